package spf

import (
	"cmp"

	"github.com/ospfv3/ospfv3/lsa"
)

// bestInternalPath is RFC 2328 §16.1 to §16.3 for one prefix.
func (c *Calculator) bestInternalPath(d *destination) routeEntry {
	var w candidatePaths
	c.collectPaths(&w, d, false)
	var best routeEntry
	if w.intraArea.exists() || !c.ranges[d.prefix].exists() {
		best = c.bestOf(&w)
	}
	if w.intraArea.exists() && !best.exists() { // the backbone's path was discarded, but a transit area may have one
		w = candidatePaths{}
		c.collectPaths(&w, d, true)
		best = w.intraArea
	}
	if !best.exists() {
		return c.ranges[d.prefix]
	}
	return best
}

func (c *Calculator) collectPaths(w *candidatePaths, d *destination, transitAreasOnly bool) {
	for i := d.firstPrefix; i != 0; i = c.prefixes.at(i).nextOfDestination {
		a := c.prefixes.at(i)
		p := c.tree.path(a.vertex)
		if !p.reached() {
			continue
		}
		var route routeEntry // filled in place, since a copy of fields just written stalls the processor
		route.hops, route.metric, route.area = p.hops, p.distance+a.metric, c.graph.at(a.vertex).id.area
		route.advRouter, route.routeType, route.options = a.advRouter, a.routeType, a.options
		switch {
		case transitAreasOnly && (route.area == backbone || !c.Transit(route.area)):
		case a.routeType == InterArea && c.mayEndVirtualLink(d, route.area):
		case a.routeType == InterArea && c.ownDefaults[route.area] > 0 && c.isStubDefault(d, route.area):
		case a.routeType == InterArea:
			c.addSummary(w, route, p)
		case a.routeType == IntraArea && (!p.atRoot() || c.attach(&route, d)):
			c.merge(&w.intraArea, route)
		}
	}
}

// mayEndVirtualLink reports whether an area is a transit area and d a single address inside it. The routers there prefer
// their intra-area route to any summary, so a shortcut of §16.3 could lead into a loop, and take the virtual link down.
func (c *Calculator) mayEndVirtualLink(d *destination, area lsa.AreaID) bool {
	if area == backbone || !c.Transit(area) || !d.prefix.Unpack().IsSingleIP() {
		return false
	}
	for i := d.firstPrefix; i != 0; i = c.prefixes.at(i).nextOfDestination {
		a := c.prefixes.at(i)
		if a.routeType == IntraArea && c.graph.at(a.vertex).id.area == area && c.tree.path(a.vertex).reached() {
			return true
		}
	}
	return false
}

// isStubDefault reports whether d is the default route, and the area one into which ABRs originate it. Under RFC 3509 two
// of those without a backbone would otherwise take each other's.
func (c *Calculator) isStubDefault(d *destination, area lsa.AreaID) bool {
	return d.prefix.Unpack().Bits() == 0 && !c.tree.area(area).externalCapable
}

// attach completes a way to a prefix at the root or on one of its networks, and reports whether it is still good.
func (c *Calculator) attach(route *routeEntry, d *destination) bool {
	local, configured := c.interfaces.local[d.prefix.Unpack()]
	own := route.hops == nil
	route.attached, route.local = true, configured || own
	if own {
		route.hops = local.hops
	}
	// Our own LSA may not have caught up with an interface that is gone.
	return !own || configured || !c.interfaces.live || c.interfaces.announced[d.prefix.Unpack()]
}

// candidatePaths are the best of each kind to a prefix or to an AS boundary router.
type candidatePaths struct {
	intraArea, interArea, transit routeEntry
}

// addSummary takes a way that an area border router offers, given the path to that router.
func (c *Calculator) addSummary(w *candidatePaths, route routeEntry, to path) {
	switch {
	case to.flags&lsa.RouterB == 0:
	case route.area == backbone || !c.tree.isABR() || c.tree.lacksBackbone(): // §16.2
		c.merge(&w.interArea, route)
	case c.tree.area(route.area).transit: // §16.3
		route.area = backbone
		c.merge(&w.transit, route)
	}
}

func (c *Calculator) bestOf(w *candidatePaths) routeEntry {
	best := w.intraArea
	if !best.exists() { // §16.2 step 6
		best = w.interArea
	}
	if !best.exists() || best.area != backbone { // §16.3 step 3
		return best
	}
	virtual := best.hops.isVirtual()
	best.hops = best.hops.withoutVirtual()
	switch { // step 5
	case !w.transit.exists():
	case w.transit.metric < best.metric:
		best.metric, best.hops, best.attached, best.local = w.transit.metric, w.transit.hops, false, false
	case w.transit.metric == best.metric:
		best.hops = c.tree.unions.union(best.hops, w.transit.hops)
	}
	if virtual && best.hops == nil && !best.local { // a path whose virtual next hop is still unresolved is discarded
		return routeEntry{}
	}
	return best
}

// merge keeps the cheaper of two ways. Those of equal cost join only within one area (RFC 2328 §16.8).
func (c *Calculator) merge(best *routeEntry, route routeEntry) {
	switch order := cmp.Or(cmp.Compare(route.metric, best.metric), cmp.Compare(route.area, best.area)); {
	case !best.exists() || order < 0:
		*best = route
	case order == 0:
		best.hops = c.tree.unions.union(best.hops, route.hops)
		best.advRouter = min(best.advRouter, route.advRouter)
		best.options |= route.options
		best.attached, best.local = best.attached || route.attached, best.local || route.local
	}
}
