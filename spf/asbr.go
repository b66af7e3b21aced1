package spf

import (
	"cmp"
	"maps"
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// boundaries are the ways to the AS boundary routers that have externals.
type boundaries struct {
	summaries map[lsa.RouterID][]routerSummary // by destination
	entries   map[lsa.RouterID]choice          // as of the last calculation
	stale     map[lsa.RouterID]struct{}        // the entries to work out at the next
	allStale  bool
}

func newBoundaries() boundaries {
	return boundaries{summaries: map[lsa.RouterID][]routerSummary{}, entries: map[lsa.RouterID]choice{}, stale: map[lsa.RouterID]struct{}{}}
}

// A routerSummary is one Inter-Area-Router-LSA.
type routerSummary struct {
	area    lsa.AreaID
	key     lsa.Key
	metric  uint32
	options lsa.Options
}

func (c *Calculator) followRouterSummary(change lsdb.Change) {
	b, area, key := &c.boundaries, change.Domain.AreaID, change.Key()
	if old := c.routerSummaryBody(change.Old); old != nil {
		b.touch(old.Destination)
		rest := slices.DeleteFunc(b.summaries[old.Destination], func(s routerSummary) bool { return s.area == area && s.key == key })
		b.summaries[old.Destination] = rest
		if len(rest) == 0 {
			delete(b.summaries, old.Destination)
		}
	}
	if body := c.routerSummaryBody(change.New); body != nil {
		b.touch(body.Destination)
		b.summaries[body.Destination] = append(b.summaries[body.Destination], routerSummary{area, key, body.Metric, body.Options})
	}
}

// routerSummaryBody returns nil for an LSA that steps 1 and 2 of RFC 2328 §16.2 pass over.
func (c *Calculator) routerSummaryBody(l lsa.LSA) *lsa.InterAreaRouter {
	if !l.Live() || l.Key().AdvRouter == c.root {
		return nil
	}
	decoded, _ := c.bodies.Decode(l)
	if body, ok := decoded.(*lsa.InterAreaRouter); ok && body.Metric != lsa.Infinity {
		return body
	}
	return nil
}

func (b *boundaries) touch(router lsa.RouterID) { b.stale[router] = struct{}{} }

// routerMoved takes a router whose path has changed, with the flags that it has or had.
func (b *boundaries) routerMoved(router lsa.RouterID, flags lsa.RouterFlags) {
	if flags&lsa.RouterE != 0 {
		b.touch(router)
	}
	b.allStale = b.allStale || flags&lsa.RouterB != 0 && len(b.summaries) > 0
}

// locateBoundaries works out the stale entries, and marks the externals of those that change.
func (c *Calculator) locateBoundaries() {
	b := &c.boundaries
	if b.allStale {
		for router := range b.entries {
			b.touch(router)
		}
	}
	for _, router := range slices.Sorted(maps.Keys(b.stale)) {
		if v, hasExternals := c.graph.vertices.Find(boundaryVertex(router)); hasExternals {
			best := c.wayToBoundary(router)
			if !best.equal(b.entries[router]) {
				c.markAdverts(v)
			}
			b.entries[router] = best
		} else {
			delete(b.entries, router)
		}
	}
	clear(b.stale)
	b.allStale = false
}

// wayToBoundary picks the preferred way to an AS boundary router (RFC 2328 §16.4 step 3).
func (c *Calculator) wayToBoundary(router lsa.RouterID) (best choice) {
	for _, area := range c.tree.areas { // the largest Area ID first, which wins a tie
		if !area.externals { // RFC 3101 §2.5 step 3
			continue
		}
		way := c.wayToRouter(area.id, router)
		if way.exists() && (!best.exists() || cmp.Or(cmp.Compare(way.rank(), best.rank()), cmp.Compare(way.metric, best.metric)) < 0) {
			best = way
		}
	}
	return best
}

// wayToRouter is an AS boundary router's routing table entry for one area.
func (c *Calculator) wayToRouter(area lsa.AreaID, router lsa.RouterID) choice {
	var w ways
	if p := c.pathTo(area, router); p.flags&lsa.RouterE != 0 {
		w.intraArea = choice{hops: p.hops, metric: p.distance, area: area, kind: IntraArea}
	}
	for _, s := range c.boundaries.summaries[router] {
		if p := c.pathTo(s.area, s.key.AdvRouter); p.reached() {
			c.addSummary(&w, choice{hops: p.hops, metric: p.distance + s.metric, area: s.area, advRouter: s.key.AdvRouter, kind: InterArea}, p)
		}
	}
	if w.interArea.area != area {
		w.interArea = choice{}
	}
	return c.bestOf(&w)
}

// rank is lower for the ways inside the AS that RFC 2328 §16.4.1 prefers, whatever they cost.
func (c choice) rank() int {
	if c.kind == IntraArea && c.area != backbone {
		return 0
	}
	return 1
}
