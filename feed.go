package ospfv3

import (
	"cmp"
	"context"
	"iter"
	"maps"
	"slices"

	"github.com/ospfv3/ospfv3/internal/instance"
	"github.com/ospfv3/ospfv3/internal/mailbox"
	"github.com/ospfv3/ospfv3/internal/ownlsa"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// A backlog may hold this many LSAs and a quarter of the LSDB. Beyond that it is no dearer to read the whole LSDB again.
const minBacklog = 1024

// A feed is what a [TopologyFeed] and an [LSAFeed] have in common: the LSAs that have changed since the reader last came.
type feed struct {
	router  *Router
	key     InstanceKey
	opaque  bool // it takes [ForeignLSA]s, and not the changes of the LSDB
	wants   func(lsdb.Domain, lsa.Type) bool
	stale   chan struct{} // holds a value while there is something to read
	closed  chan struct{} // by [Router.CloseSubscriptions]
	ctxDone <-chan struct{}

	// The router's lock guards these.
	state   feedState
	backlog map[ownlsa.Name]ForeignLSA // the latest instance of each; nil while the reader has to read the whole LSDB
}

// A feedState is what a feed depends on besides LSAs.
type feedState struct {
	instance        *instance.Instance // nil if there is none
	extended        ownlsa.ExtendedMode
	complete        bool
	delayedRevision uint64
}

func (r *Router) newFeed(ctx context.Context, key InstanceKey, opaque bool, wants func(lsdb.Domain, lsa.Type) bool) (*feed, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if _, err := r.configOf(key); err != nil {
		return nil, err
	}
	f := &feed{
		router: r, key: key.resolved(), opaque: opaque, wants: wants,
		stale: make(chan struct{}, 1), closed: make(chan struct{}), ctxDone: ctx.Done(),
	}
	if r.subscriptionsClosed {
		close(f.closed)
	}
	f.checkState()
	mailbox.Signal(f.stale)
	r.feeds = append(r.feeds, f)
	context.AfterFunc(ctx, func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.feeds = slices.DeleteFunc(r.feeds, func(each *feed) bool { return each == f })
	})
	return f, nil
}

// checkFeeds comes after each step.
func (r *Router) checkFeeds() {
	for _, f := range r.feeds {
		f.checkState()
	}
}

func (f *feed) checkState() {
	var now feedState
	if in := f.router.instance(f.key); in != nil {
		now = feedState{instance: in.Instance, extended: in.Extended(), complete: in.Complete()}
		if !f.opaque {
			now.delayedRevision = in.DelayedRevision()
		}
	}
	if now.instance != f.state.instance || now.extended != f.state.extended {
		f.backlog = nil
	}
	if now != f.state {
		f.state = now
		mailbox.Signal(f.stale)
	}
}

// tellFeeds puts the present instance of an LSA into the backlogs.
func (in *instanceSlot) tellFeeds(opaque bool, l ForeignLSA) {
	for _, f := range in.router.feeds {
		if f.key != in.key || f.opaque != opaque || f.backlog == nil || !f.wants(l.Domain, l.LSA.Key().Type) {
			continue
		}
		f.backlog[l.name()] = l
		if held, _ := in.DB.Size(); len(f.backlog) > minBacklog+held/4 {
			f.backlog = nil
		}
		mailbox.Signal(f.stale)
	}
}

func (l ForeignLSA) name() ownlsa.Name { return ownlsa.Name{Domain: l.Domain, Key: l.LSA.Key()} }

func (f *feed) wait() bool {
	if f.hasEnded() {
		return false
	}
	select {
	case <-f.ctxDone:
		return false
	case <-f.closed:
		return false
	case <-f.stale:
		mailbox.Signal(f.stale)
		return true
	}
}

func (f *feed) hasEnded() bool { return tryReceive(f.ctxDone) || tryReceive(f.closed) }

// tryReceive receives from a channel, if that does not block.
func tryReceive(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// take calls read under the router's lock, if there is something to read. The instance is nil if there is none, and
// the backlog if the reader has to start over.
func (f *feed) take(read func(in *instanceSlot, backlog map[ownlsa.Name]ForeignLSA)) (taken bool) {
	if len(f.stale) == 0 {
		return false
	}
	f.router.mu.Lock()
	defer f.router.mu.Unlock()
	f.checkState()
	tryReceive(f.stale)
	read(f.router.instance(f.key), f.backlog)
	f.backlog = map[ownlsa.Name]ForeignLSA{}
	return true
}

// An LSAFeed is the [ForeignLSA]s of one instance and the changes that follow them, for one goroutine at a time. As with a
// [TopologyFeed] there is never a gap, however many LSAs change at once and however slow the reader is.
type LSAFeed struct {
	feed     *feed
	known    map[ownlsa.Name]ForeignLSA
	complete bool
}

// An LSAChange is a [ForeignLSA] that has come, gone or changed, or whose advertising router has become reachable or
// unreachable. A refresh is no change.
type LSAChange struct {
	Old ForeignLSA // zero if it is new
	New ForeignLSA // zero if it is flushed
}

// WatchLSAs starts a feed of other routers' opaque LSAs of these types, or of all types if none is given. It lasts until ctx
// ends. The instance must be in the configuration. While a later one lacks it, it has no LSAs.
func (r *Router) WatchLSAs(ctx context.Context, key InstanceKey, types ...lsa.Type) (*LSAFeed, error) {
	types = slices.Clone(types)
	source, err := r.newFeed(ctx, key, true, func(_ lsdb.Domain, t lsa.Type) bool { return len(types) == 0 || slices.Contains(types, t) })
	if err != nil {
		return nil, err
	}
	f := &LSAFeed{feed: source, known: map[ownlsa.Name]ForeignLSA{}}
	f.Changes()
	return f, nil
}

// LSAs returns the first LSAs, and later those that the last call of [LSAFeed.Changes] has led to. They are sorted by
// domain and key.
func (f *LSAFeed) LSAs() []ForeignLSA {
	return slices.SortedFunc(maps.Values(f.known), func(a, b ForeignLSA) int { return compareNames(a.name(), b.name()) })
}

// Wait is as [TopologyFeed.Wait].
func (f *LSAFeed) Wait() bool { return f.feed.wait() }

// Complete is as [TopologyFeed.Complete].
func (f *LSAFeed) Complete() bool { return f.complete }

// Changes returns at once with what has changed since the last call, sorted by domain and key.
func (f *LSAFeed) Changes() (changes []LSAChange) {
	var latest map[ownlsa.Name]ForeignLSA
	var all iter.Seq[ForeignLSA]
	f.feed.take(func(in *instanceSlot, backlog map[ownlsa.Name]ForeignLSA) {
		f.complete = f.feed.state.complete
		latest = backlog
		if backlog == nil {
			all = in.foreignLSAs()
		}
	})
	if all != nil {
		latest = f.startOver(all)
	}
	for _, name := range slices.SortedFunc(maps.Keys(latest), compareNames) {
		c := LSAChange{Old: f.known[name]}
		if latest[name].LSA.Live() {
			c.New = latest[name]
		}
		if c.Old.Reachable == c.New.Reachable && !(lsdb.Change{Old: c.Old.LSA, New: c.New.LSA}).Significant() {
			continue
		}
		changes = append(changes, c)
		if c.New.LSA.IsZero() {
			delete(f.known, name)
		} else {
			f.known[name] = c.New
		}
	}
	return changes
}

// startOver returns the backlog that leads from the known LSAs to these.
func (f *LSAFeed) startOver(all iter.Seq[ForeignLSA]) map[ownlsa.Name]ForeignLSA {
	backlog := map[ownlsa.Name]ForeignLSA{}
	for name := range f.known {
		backlog[name] = ForeignLSA{}
	}
	for l := range all {
		if f.feed.wants(l.Domain, l.LSA.Key().Type) {
			backlog[l.name()] = l
		}
	}
	return backlog
}

// foreignLSAs returns those of now, to be read without the lock. A nil instance has none.
func (in *instanceSlot) foreignLSAs() iter.Seq[ForeignLSA] {
	s := InstanceSnapshot{Database: new(lsdb.Snapshot)}
	if in != nil {
		s = InstanceSnapshot{Database: in.DB.Snapshot(in.router.now), self: in.config.routerID, extended: in.Extended(), unreachable: in.Unreachable()}
	}
	return s.ForeignLSAs()
}

func compareNames(a, b ownlsa.Name) int {
	return cmp.Or(a.Domain.Compare(b.Domain), a.Key.Compare(b.Key))
}
