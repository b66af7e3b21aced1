package ospfv3

import (
	"context"
	"slices"

	"github.com/ospfv3/ospfv3/internal/ownlsa"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/spf/topology"
)

// Topology returns the network as one instance knows it now, without the routers that it has lost contact with. Its
// own links are as they are now, even while MinLSInterval holds its LSAs back.
// The work is done on the caller's goroutine and does not hold up the protocol.
func (r *Router) Topology(key InstanceKey) (*topology.Topology, error) {
	source, err := r.topologySource(key)
	if err != nil {
		return nil, err
	}
	if len(source.delayed) == 0 && !source.ignoresLegacy {
		return topology.New(source.db, source.observer), nil
	}
	return topology.FromLSAs(source.db.Family(), source.all, source.observer), nil
}

func (r *Router) topologySource(key InstanceKey) (topologySource, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if _, err := r.configOf(key); err != nil {
		return topologySource{}, err
	}
	return r.instance(key.resolved()).topologySource(), nil
}

// A topologySource is all that a topology is made from. It is read without the lock.
type topologySource struct {
	db            *lsdb.Snapshot
	observer      RouterID
	delayed       map[ownlsa.Name]lsa.LSA
	ignoresLegacy bool // the instance calculates from extended LSAs
}

// topologySource is empty for a nil instance: one that is gone, or is yet to start.
func (in *instanceSlot) topologySource() topologySource {
	if in == nil {
		return topologySource{db: new(lsdb.Snapshot)}
	}
	return topologySource{in.DB.Snapshot(in.router.now), in.config.routerID, in.Delayed(), in.Extended() >= ownlsa.ExtendedPreferred}
}

func (s topologySource) uses(t lsa.Type) bool { return !s.ignoresLegacy || !t.Routing() }

// all yields the LSDB as it will be once MinLSInterval lets our own LSAs catch up with our interfaces.
func (s topologySource) all(yield func(lsdb.Domain, lsa.LSA) bool) {
	for domain, l := range s.db.All() {
		_, replaced := s.delayed[ownlsa.Name{Domain: domain, Key: l.Key()}]
		if !replaced && s.uses(l.Key().Type) && !yield(domain, l) {
			return
		}
	}
	for name, l := range s.delayed {
		if !l.IsZero() && s.uses(name.Key.Type) && !yield(name.Domain, l) {
			return
		}
	}
}

// A TopologyFeed is a topology and the changes that follow it, for one goroutine at a time.
//
// The router only notes which LSAs have changed, and each call of [TopologyFeed.Changes] compares what it gave last with the
// network as it is by then. So there is never a gap, and a slow reader only misses what came and went in between.
type TopologyFeed struct {
	feed     *feed
	filter   topology.Filter
	source   topologySource // without its db, which the tracker holds
	tracker  *topology.Tracker
	complete bool
}

// WatchTopology starts a feed, which lasts until ctx ends. The instance must be in the configuration. While a later one
// lacks it, its topology is empty.
//
//	show(feed.Topology())
//	for feed.Wait() {
//		apply(feed.Changes())
//	}
func (r *Router) WatchTopology(ctx context.Context, key InstanceKey) (*TopologyFeed, error) {
	return r.WatchFilteredTopology(ctx, key, topology.Filter{})
}

// WatchFilteredTopology is [Router.WatchTopology] for a part of the topology. The LSAs that the filter stops take up no memory
// in the feed, and do not wake its reader.
func (r *Router) WatchFilteredTopology(ctx context.Context, key InstanceKey, filter topology.Filter) (*TopologyFeed, error) {
	filter.Areas = slices.Clone(filter.Areas)
	source, err := r.newFeed(ctx, key, false, filter.Passes)
	if err != nil {
		return nil, err
	}
	f := &TopologyFeed{feed: source, filter: filter}
	f.Changes()
	return f, nil
}

// Topology returns the first topology, and later the one that the last call of [TopologyFeed.Changes] has led to. After a
// change it has to copy some lists, so a reader that needs only the changes should not call it.
func (f *TopologyFeed) Topology() *topology.Topology { return f.tracker.Topology() }

// Complete reports whether [TopologyFeed.Topology] is the whole network: whether the instance had finished its first table,
// as for [RouteUpdate.Complete], by the last call of [TopologyFeed.Changes]. [TopologyFeed.Wait] returns when that comes about,
// even if nothing else changes. It is false again while an instance starts afresh, as under a new Router ID.
func (f *TopologyFeed) Complete() bool { return f.complete }

// Wait blocks until there may be changes. It returns false once the feed has ended, or [Router.Run] has returned.
// A host that calls [Router.Step] has no need of it.
func (f *TopologyFeed) Wait() bool { return f.feed.wait() }

// Changes returns at once with what has changed since the last call, in the order of [topology.Diff]. Its cost follows
// the change. It reads the whole LSDB again only if over a quarter of that has changed, or the format of LSAs has.
func (f *TopologyFeed) Changes() []topology.Change {
	var latest map[ownlsa.Name]ForeignLSA
	taken := f.feed.take(func(in *instanceSlot, backlog map[ownlsa.Name]ForeignLSA) {
		f.complete = f.feed.state.complete
		latest = backlog
		if backlog == nil {
			f.source = in.topologySource()
		} else if in != nil {
			f.addDelayed(in, backlog)
		}
	})
	switch {
	case !taken:
		return nil
	case latest == nil:
		return f.startOver()
	}
	for name, l := range latest {
		if f.source.uses(name.Key.Type) {
			f.tracker.Set(name.Domain, name.Key, l.LSA)
		}
	}
	return f.tracker.Changes()
}

// addDelayed lets our delayed LSAs stand in for those of the LSDB, and no longer once they have ceased to be delayed.
func (f *TopologyFeed) addDelayed(in *instanceSlot, backlog map[ownlsa.Name]ForeignLSA) {
	for name := range f.source.delayed {
		entry, _ := in.DB.Get(name.Domain, name.Key)
		backlog[name] = ForeignLSA{LSA: entry.LSA}
	}
	f.source.delayed = in.Delayed()
	for name, l := range f.source.delayed {
		backlog[name] = ForeignLSA{LSA: l}
	}
}

func (f *TopologyFeed) startOver() []topology.Change {
	before := f.tracker
	f.tracker = topology.NewTracker(f.source.db.Family(), f.source.all, f.source.observer, f.filter)
	f.source.db = nil
	if before == nil {
		return nil
	}
	return topology.Diff(before.Topology(), f.tracker.Topology())
}
