package spf

import (
	"cmp"
	"math"

	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
)

// This file chooses the intra-area or inter-area route to one destination: the second stage of RFC 2328 §16.1, §16.2 and
// §16.3. The RFC walks all LSAs once for each section; we walk the LSAs of one destination. Steps 1 and 2 of §16.2 and
// §16.3 are done when an LSA is read, in prefix.go and asbr.go.

// candidatePaths are the best paths to a prefix or to an ASBR that each section finds.
type candidatePaths struct {
	intraArea routeEntry // §16.1
	interArea routeEntry // §16.2
	transit   routeEntry // §16.3

	transitAdvertised uint32 // the largest metric in the summaries of the transit paths
}

// bestInternalPath returns the intra-area or inter-area route to a prefix, if there is one.
func (c *Calculator) bestInternalPath(d *destination) routeEntry {
	var paths candidatePaths
	c.collectPaths(&paths, d, false)
	var best routeEntry
	// §16.2 step 3: ignore the summaries for one of our own active area ranges.
	considered := paths.intraArea.exists() || !c.ranges[d.prefix].exists()
	if considered {
		best = c.bestOf(&paths)
	}
	if paths.intraArea.exists() && !best.exists() {
		// §16.3 has discarded the backbone's path, but a transit area may have an intra-area path of its own.
		var inTransitAreas candidatePaths
		c.collectPaths(&inTransitAreas, d, true)
		best = inTransitAreas.intraArea
	}
	if !best.exists() && considered {
		best = paths.acrossDrainedRouter()
	}
	if !best.exists() {
		return c.ranges[d.prefix] // §11.1: an active range has a discard entry
	}
	return best
}

// collectPaths looks at each Intra-Area-Prefix-LSA and Inter-Area-Prefix-LSA that advertises d.
func (c *Calculator) collectPaths(paths *candidatePaths, d *destination, transitAreasOnly bool) {
	for i := d.firstPrefix; i != 0; i = c.prefixes.at(i).nextOfDestination {
		e := c.prefixes.at(i)
		// §16.1 stage 2 step 1, and step 4 of §16.2 and §16.3: skip the prefix if its vertex is unreachable. Otherwise
		// the cost is the distance to the vertex plus the advertised metric.
		toVertex := c.tree.path(e.vertex)
		if !toVertex.reached() || e.isLocator() && c.outranked(d, e) {
			continue
		}
		area := c.graph.at(e.vertex).id.area
		if transitAreasOnly && (area == backbone || !c.Transit(area)) {
			continue
		}
		var route routeEntry // filled in place, since a copy of fields just written stalls the processor
		route.hops = toVertex.hops
		route.metric = toVertex.distance + e.metric
		route.area = area
		route.advRouter = e.advRouter
		route.routeType = e.routeType
		route.options = e.options
		switch e.routeType {
		case IntraArea:
			// §16.1 stage 2 step 2: keep the cheapest paths.
			if !toVertex.atRoot() || c.attach(&route, d) {
				c.keepCheaper(&paths.intraArea, route)
			}
		case InterArea:
			if !c.mayEndVirtualLink(d, area) && !c.isOwnStubDefault(d, area) {
				c.addSummary(paths, route, toVertex)
			}
		}
	}
}

// addSummary takes the path that a summary describes, given the path to the ABR that originated it.
func (c *Calculator) addSummary(paths *candidatePaths, route routeEntry, toABR path) {
	// Step 4 of §16.2 and §16.3: look up the ABR. A router without the B-bit has no such routing table entry.
	if toABR.flags&lsa.RouterB == 0 {
		return
	}
	switch {
	case route.area == backbone || !c.tree.isABR() || c.tree.lacksBackbone():
		// §16.2: an ABR examines only the backbone's summaries. Steps 5 and 7: keep the cheapest inter-area paths.
		c.keepCheaper(&paths.interArea, route)
	case c.tree.area(route.area).transit:
		// §16.3: an ABR also examines the summaries of its transit areas, which all compete as backbone paths.
		route.area = backbone
		if route.metric < paths.transit.metric {
			paths.transitAdvertised = 0
		}
		c.keepCheaper(&paths.transit, route)
		if route.metric == paths.transit.metric {
			paths.transitAdvertised = max(paths.transitAdvertised, route.metric-toABR.distance)
		}
	}
}

// preferred is §16.2 step 6: intra-area paths are always preferred.
func (p *candidatePaths) preferred() routeEntry {
	if p.intraArea.exists() {
		return p.intraArea
	}
	return p.interArea
}

// acrossDrainedRouter is the last resort for a path that §16.3 has discarded. A virtual link across a drained router costs
// more than its Router-LSA can state, so no summary is as cheap. The path takes the next hops of the best summary, unless
// that ABR is as far from the destination as we are: its route may then lead through us.
func (p *candidatePaths) acrossDrainedRouter() routeEntry {
	best := p.preferred()
	if best.metric < math.MaxUint16 || !p.transit.exists() || p.transitAdvertised >= best.metric {
		return routeEntry{}
	}
	best.hops = p.transit.hops
	return best
}

// bestOf combines the results of the three sections.
func (c *Calculator) bestOf(paths *candidatePaths) routeEntry {
	best := paths.preferred()
	// §16.3 step 3: a transit area can only improve a route that exists and belongs to the backbone.
	if !best.exists() || best.area != backbone {
		return best
	}
	wasVirtual := best.hops.isVirtual()
	best.hops = best.hops.withoutVirtual()
	// §16.3 step 5: a cheaper path through a transit area replaces the next hops and the cost, and one of equal cost adds
	// its next hops. The area and the path type stay.
	switch transit := &paths.transit; {
	case !transit.exists():
	case transit.metric < best.metric:
		best.metric = transit.metric
		best.hops = transit.hops
		best.attached = false
		best.local = false
	case transit.metric == best.metric:
		best.hops = c.tree.unions.union(best.hops, transit.hops)
	}
	// §16.3, third paragraph: discard a path whose virtual next hop is still unresolved.
	if wasVirtual && best.hops == nil && !best.local {
		return routeEntry{}
	}
	return best
}

// keepCheaper keeps the cheaper of two paths. Those of equal cost are merged (ECMP), but only within one area (§16.8).
func (c *Calculator) keepCheaper(best *routeEntry, route routeEntry) {
	switch order := cmp.Or(cmp.Compare(route.metric, best.metric), cmp.Compare(route.area, best.area)); {
	case !best.exists() || order < 0:
		*best = route
	case order == 0:
		best.hops = c.tree.unions.union(best.hops, route.hops)
		best.advRouter = min(best.advRouter, route.advRouter)
		best.options |= route.options
		best.attached = best.attached || route.attached
		best.local = best.local || route.local
	}
}

// attach completes the route to a prefix at the root or on one of its networks, and reports whether it is usable.
func (c *Calculator) attach(route *routeEntry, d *destination) bool {
	prefix := d.prefix.Unpack()
	local, configured := c.interfaces.local[prefix]
	own := route.hops == nil
	route.attached = true
	route.local = configured || own
	if own {
		route.hops = local.hops
	}
	// Our own LSA may still list the prefix of an interface that is gone.
	return !own || configured || !c.interfaces.live || c.interfaces.announced[prefix]
}

// mayEndVirtualLink reports whether an area is a transit area and d a single address inside it. Its summaries for d are
// then ignored, which the RFC does not do: the area's routers prefer their intra-area route to any summary, so the
// shorter path of §16.3 could be a loop, and take the virtual link down.
func (c *Calculator) mayEndVirtualLink(d *destination, area lsa.AreaID) bool {
	if area == backbone || !c.Transit(area) || !d.prefix.Unpack().IsSingleIP() {
		return false
	}
	for i := d.firstPrefix; i != 0; i = c.prefixes.at(i).nextOfDestination {
		e := c.prefixes.at(i)
		if e.routeType == IntraArea && c.graph.at(e.vertex).id.area == area && c.tree.path(e.vertex).reached() {
			return true
		}
	}
	return false
}

// isOwnStubDefault reports whether d is the default route, and the root originates it into this stub area or NSSA. Other
// ABRs' defaults are then ignored: under RFC 3509, two ABRs without a backbone would otherwise route to each other.
func (c *Calculator) isOwnStubDefault(d *destination, area lsa.AreaID) bool {
	return c.ownDefaults[area] > 0 && d.prefix.Unpack().Bits() == 0 && !c.tree.area(area).externalCapable
}

// countOwnDefault counts one of the root's Inter-Area-Prefix-LSAs as it comes or goes, if it has the default route.
func (c *Calculator) countOwnDefault(area lsa.AreaID, l lsa.LSA, delta int) {
	prefixes := c.reader.ReadLive(l).Prefixes
	if len(prefixes) == 0 || prefixes[0].Prefix.Bits() != 0 {
		return
	}
	c.ownDefaults[area] += delta
	if c.ownDefaults[area] == 0 {
		delete(c.ownDefaults, area)
	}
	if slot, found := c.destinations.Find(table.PackPrefix(prefixes[0].Prefix)); found {
		c.dirty.Add(slot)
	}
}
