package spf

import (
	"cmp"
	"maps"
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// asbrTable are the ways to the AS boundary routers that have externals.
type asbrTable struct {
	summaries map[lsa.RouterID][]asbrSummary // by destination
	entries   map[lsa.RouterID]routeEntry    // as of the last calculation
	stale     map[lsa.RouterID]struct{}      // the entries to work out at the next
	allStale  bool
}

func newASBRTable() asbrTable {
	return asbrTable{summaries: map[lsa.RouterID][]asbrSummary{}, entries: map[lsa.RouterID]routeEntry{}, stale: map[lsa.RouterID]struct{}{}}
}

// An asbrSummary is one Inter-Area-Router-LSA.
type asbrSummary struct {
	area    lsa.AreaID
	key     lsa.Key
	metric  uint32
	options lsa.Options
}

func (c *Calculator) applyASBRSummary(change lsdb.Change) {
	b, area, key := &c.asbrs, change.Domain.AreaID, change.Key()
	if old := c.routerSummaryBody(change.Old); old != nil {
		b.markStale(old.Destination)
		rest := slices.DeleteFunc(b.summaries[old.Destination], func(s asbrSummary) bool { return s.area == area && s.key == key })
		b.summaries[old.Destination] = rest
		if len(rest) == 0 {
			delete(b.summaries, old.Destination)
		}
	}
	if body := c.routerSummaryBody(change.New); body != nil {
		b.markStale(body.Destination)
		b.summaries[body.Destination] = append(b.summaries[body.Destination], asbrSummary{area, key, body.Metric, body.Options})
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

func (b *asbrTable) markStale(router lsa.RouterID) { b.stale[router] = struct{}{} }

// pathChanged takes a router whose path has changed, with the flags that it has or had.
func (b *asbrTable) pathChanged(router lsa.RouterID, flags lsa.RouterFlags) {
	if flags&lsa.RouterE != 0 {
		b.markStale(router)
	}
	b.allStale = b.allStale || flags&lsa.RouterB != 0 && len(b.summaries) > 0
}

// updateASBRs works out the stale entries, and marks the externals of those that change.
func (c *Calculator) updateASBRs() {
	b := &c.asbrs
	if b.allStale {
		for router := range b.entries {
			b.markStale(router)
		}
	}
	for _, router := range slices.Sorted(maps.Keys(b.stale)) {
		if v, hasExternals := c.graph.vertices.Find(asbrVertex(router)); hasExternals {
			best := c.routeToASBR(router)
			if !best.equal(b.entries[router]) {
				c.markPrefixesAt(v)
			}
			b.entries[router] = best
		} else {
			delete(b.entries, router)
		}
	}
	clear(b.stale)
	b.allStale = false
}

// routeToASBR picks the preferred way to an AS boundary router (RFC 2328 §16.4 step 3).
func (c *Calculator) routeToASBR(router lsa.RouterID) (best routeEntry) {
	for _, area := range c.tree.areas { // the largest Area ID first, which wins a tie
		if !area.externalCapable { // RFC 3101 §2.5 step 3
			continue
		}
		route := c.routeToASBRInArea(area.id, router)
		if route.exists() && (!best.exists() || cmp.Or(cmp.Compare(route.preference(), best.preference()), cmp.Compare(route.metric, best.metric)) < 0) {
			best = route
		}
	}
	return best
}

// routeToASBRInArea is an AS boundary router's routing table entry for one area.
func (c *Calculator) routeToASBRInArea(area lsa.AreaID, router lsa.RouterID) routeEntry {
	var w candidatePaths
	if p := c.pathTo(area, router); p.flags&lsa.RouterE != 0 {
		w.intraArea = routeEntry{hops: p.hops, metric: p.distance, area: area, routeType: IntraArea}
	}
	for _, s := range c.asbrs.summaries[router] {
		if p := c.pathTo(s.area, s.key.AdvRouter); p.reached() {
			c.addSummary(&w, routeEntry{hops: p.hops, metric: p.distance + s.metric, area: s.area, advRouter: s.key.AdvRouter, routeType: InterArea}, p)
		}
	}
	if w.interArea.area != area {
		w.interArea = routeEntry{}
	}
	return c.bestOf(&w)
}

// preference is lower for the ways inside the AS that RFC 2328 §16.4.1 prefers, whatever they cost.
func (c routeEntry) preference() int {
	if c.routeType == IntraArea && c.area != backbone {
		return 0
	}
	return 1
}
