package spf

import (
	"cmp"
	"maps"
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// An asbrTable holds the routes to the AS boundary routers (ASBRs) that have AS-External-LSAs.
type asbrTable struct {
	summaries map[lsa.RouterID][]asbrSummary // by ASBR
	entries   map[lsa.RouterID]routeEntry    // as of the last calculation
	stale     map[lsa.RouterID]struct{}      // the entries to recalculate at the next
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
	b := &c.asbrs
	area := change.Domain.AreaID
	key := change.Key()
	if old := c.readASBRSummary(change.Old); old != nil {
		b.markStale(old.ASBR)
		rest := slices.DeleteFunc(b.summaries[old.ASBR], func(s asbrSummary) bool { return s.area == area && s.key == key })
		b.summaries[old.ASBR] = rest
		if len(rest) == 0 {
			delete(b.summaries, old.ASBR)
		}
	}
	if view := c.readASBRSummary(change.New); view != nil {
		b.markStale(view.ASBR)
		b.summaries[view.ASBR] = append(b.summaries[view.ASBR], asbrSummary{area, key, view.ASBRMetric, view.Options})
	}
}

// readASBRSummary returns nil for an Inter-Area-Router-LSA that the calculation skips.
func (c *Calculator) readASBRSummary(l lsa.LSA) *lsaview.View {
	// RFC 2328 §16.2 and §16.3, step 1: skip MaxAge and LSInfinity. Step 2: skip our own LSAs.
	view := c.reader.ReadLive(l)
	if view.Role == lsaview.None || view.ASBRMetric == lsa.Infinity || l.Key().AdvRouter == c.root {
		return nil
	}
	return view
}

func (b *asbrTable) markStale(router lsa.RouterID) { b.stale[router] = struct{}{} }

// pathChanged marks the entries that depend on the path to a router, given the flags that it has or had.
func (b *asbrTable) pathChanged(router lsa.RouterID, flags lsa.RouterFlags) {
	if flags&lsa.RouterE != 0 {
		b.markStale(router)
	}
	b.allStale = b.allStale || flags&lsa.RouterB != 0 && len(b.summaries) > 0
}

// updateASBRs recalculates the stale entries, and marks the externals of those that change.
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

// routeToASBR is from RFC 2328 §16.4 step 3: select the preferred one of an ASBR's routing table entries.
func (c *Calculator) routeToASBR(router lsa.RouterID) (best routeEntry) {
	for _, area := range c.tree.areas {
		// RFC 3101 §2.5 step 3: only areas that take type 5 LSAs count.
		if !area.externalCapable {
			continue
		}
		route := c.routeToASBRInArea(area.id, router)
		if !route.exists() {
			continue
		}
		// Prune by §16.4.1, then take the least cost. A tie goes to the largest Area ID, which comes first.
		order := cmp.Or(cmp.Compare(route.preference(), best.preference()), cmp.Compare(route.metric, best.metric))
		if !best.exists() || order < 0 {
			best = route
		}
	}
	return best
}

// routeToASBRInArea is an ASBR's routing table entry for one area, by RFC 2328 §16.1 step 4, §16.2 and §16.3.
func (c *Calculator) routeToASBRInArea(area lsa.AreaID, router lsa.RouterID) routeEntry {
	var paths candidatePaths
	if p := c.pathTo(area, router); p.flags&lsa.RouterE != 0 {
		paths.intraArea = routeEntry{hops: p.hops, metric: p.distance, area: area, routeType: IntraArea}
	}
	for _, s := range c.asbrs.summaries[router] {
		if p := c.pathTo(s.area, s.key.AdvRouter); p.reached() {
			c.addSummary(&paths, routeEntry{hops: p.hops, metric: p.distance + s.metric, area: s.area, advRouter: s.key.AdvRouter, routeType: InterArea}, p)
		}
	}
	if paths.interArea.area != area {
		paths.interArea = routeEntry{}
	}
	if best := c.bestOf(&paths); best.exists() {
		return best
	}
	return paths.acrossDrainedRouter()
}
