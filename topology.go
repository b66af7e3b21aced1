package ospfv3

import (
	"context"
	"iter"
	"slices"

	"github.com/ospfv3/ospfv3/internal/mailbox"
	"github.com/ospfv3/ospfv3/internal/ownlsa"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/spf/topology"
)

// Topology returns the network as one instance knows it now, without the routers that it has lost contact with. Its
// own links are as they are now, even while MinLSInterval holds its LSAs back.
// The work is done on the caller's goroutine and does not hold up the protocol.
func (r *Router) Topology(key InstanceKey) (*topology.Topology, error) {
	if err := r.checkInstance(key); err != nil {
		return nil, err
	}
	return r.topologyOf(key.resolved()), nil
}

func (r *Router) checkInstance(key InstanceKey) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	_, err := r.configOf(key)
	return err
}

// topologyOf is empty for an instance that is gone, or is yet to start.
func (r *Router) topologyOf(key InstanceKey) *topology.Topology {
	db, observer := new(lsdb.Snapshot), RouterID(0)
	var delayed map[ownlsa.Name]lsa.LSA
	var ignoresLegacy bool
	r.mu.Lock()
	if in := r.instance(key); in != nil {
		db = in.DB.Snapshot(r.now)
		observer = in.config.routerID
		delayed = in.Delayed()
		ignoresLegacy = in.Extended() >= ownlsa.ExtendedPreferred
	}
	r.mu.Unlock()
	if ignoresLegacy {
		return topology.FromLSAs(db.Family(), withoutLegacy(withDelayed(db, delayed)), observer)
	}
	if len(delayed) == 0 {
		return topology.New(db, observer)
	}
	return topology.FromLSAs(db.Family(), withDelayed(db, delayed), observer)
}

// withDelayed yields an LSDB as it will be once MinLSInterval lets our own LSAs catch up with our interfaces.
func withDelayed(db *lsdb.Snapshot, delayed map[ownlsa.Name]lsa.LSA) iter.Seq2[lsdb.Domain, lsa.LSA] {
	return func(yield func(lsdb.Domain, lsa.LSA) bool) {
		for domain, l := range db.All() {
			if _, replaced := delayed[ownlsa.Name{Domain: domain, Key: l.Key()}]; !replaced && !yield(domain, l) {
				return
			}
		}
		for name, l := range delayed {
			if !yield(name.Domain, l) {
				return
			}
		}
	}
}

// signalDelayed tells the feeds of a change that the LSDB does not show yet. It comes after each step.
func (r *Router) signalDelayed(in *instanceSlot) {
	if in.delayedRevision == in.DelayedRevision() {
		return
	}
	in.delayedRevision = in.DelayedRevision()
	for _, f := range r.feeds {
		if f.key == in.key {
			mailbox.Signal(f.stale)
		}
	}
}

// A TopologyFeed is a topology and the changes that follow it, for one goroutine at a time.
//
// Nothing is queued: each call of [TopologyFeed.Changes] compares what it gave last with the network as it is by then.
// So there is never a gap, and a slow reader costs the router nothing and only misses what came and went in between.
type TopologyFeed struct {
	router  *Router
	key     InstanceKey
	current *topology.Topology
	stale   chan struct{} // holds a value while the LSDB is ahead of current
	events  <-chan Event  // for their end, and because an instance that starts afresh makes some

	// The router's lock guards these.
	watched *lsdb.DB
	unwatch func()
	ended   bool
}

// WatchTopology starts a feed, which lasts until ctx ends. The instance must be in the configuration. While a later one
// lacks it, its topology is empty.
//
//	show(feed.Topology())
//	for feed.Wait() {
//		apply(feed.Changes())
//	}
func (r *Router) WatchTopology(ctx context.Context, key InstanceKey) (*TopologyFeed, error) {
	if err := r.checkInstance(key); err != nil {
		return nil, err
	}
	f := &TopologyFeed{router: r, key: key.resolved(), stale: make(chan struct{}, 1), events: r.Events(ctx), unwatch: func() {}}
	r.mu.Lock()
	r.feeds = append(r.feeds, f)
	r.mu.Unlock()
	f.watch()
	f.takeStale()
	f.current = r.topologyOf(f.key)
	context.AfterFunc(ctx, func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		f.unwatch()
		f.ended = true
		r.feeds = slices.DeleteFunc(r.feeds, func(each *TopologyFeed) bool { return each == f })
	})
	return f, nil
}

// watch follows the instance to its current LSDB, which a new configuration may have replaced.
func (f *TopologyFeed) watch() {
	f.router.mu.Lock()
	defer f.router.mu.Unlock()
	var db *lsdb.DB
	if in := f.router.instance(f.key); in != nil {
		db = in.DB
	}
	if db == f.watched || f.ended {
		return
	}
	f.unwatch()
	mailbox.Signal(f.stale)
	f.watched = db
	if db != nil {
		f.unwatch = db.Watch(func(c lsdb.Change) {
			if c.Significant() {
				mailbox.Signal(f.stale)
			}
		})
	}
}

// Topology returns the first topology, and later the one that the last call of [TopologyFeed.Changes] has led to.
func (f *TopologyFeed) Topology() *topology.Topology { return f.current }

// Wait blocks until there may be changes. It returns false once the feed has ended, or [Router.Run] has returned.
// A host that calls [Router.Step] has no need of it.
func (f *TopologyFeed) Wait() bool {
	for {
		f.watch()
		select {
		case _, open := <-f.events:
			if !open {
				return false
			}
		case <-f.stale:
			mailbox.Signal(f.stale)
			return true
		}
	}
}

// Changes returns at once with what has changed since the last call, in the order of [topology.Diff]. It costs next to
// nothing if the LSDB is as it was, and else as much as [Router.Topology].
func (f *TopologyFeed) Changes() []topology.Change {
	f.watch()
	if !f.takeStale() {
		return nil
	}
	before := f.current
	f.current = f.router.topologyOf(f.key)
	return topology.Diff(before, f.current)
}

func (f *TopologyFeed) takeStale() bool {
	select {
	case <-f.stale:
		return true
	default:
		return false
	}
}
