package spf

import (
	"cmp"

	"github.com/ospfv3/ospfv3/lsa"
)

// chooseInside is RFC 2328 §16.1 to §16.3 for one prefix.
func (c *Calculator) chooseInside(d *destination) choice {
	var w ways
	c.collectWays(&w, d, false)
	var best choice
	if w.intraArea.exists() || !c.ranges[d.prefix].exists() {
		best = c.bestOf(&w)
	}
	if w.intraArea.exists() && !best.exists() { // the backbone's path was discarded, but a transit area may have one
		w = ways{}
		c.collectWays(&w, d, true)
		best = w.intraArea
	}
	if !best.exists() {
		return c.ranges[d.prefix]
	}
	return best
}

func (c *Calculator) collectWays(w *ways, d *destination, transitAreasOnly bool) {
	for i := d.adverts; i != 0; i = c.adverts.at(i).nextOfDestination {
		a := c.adverts.at(i)
		p := c.tree.path(a.vertex)
		if !p.reached() {
			continue
		}
		var way choice // filled in place, since a copy of fields just written stalls the processor
		way.hops, way.metric, way.area = p.hops, p.distance+a.metric, c.graph.at(a.vertex).id.area
		way.advRouter, way.kind, way.options = a.advRouter, a.kind, a.options
		switch {
		case transitAreasOnly && (way.area == backbone || !c.Transit(way.area)):
		case a.kind == InterArea && c.mayEndVirtualLink(d, way.area):
		case a.kind == InterArea && c.ownDefaults[way.area] > 0 && c.isStubDefault(d, way.area):
		case a.kind == InterArea:
			c.addSummary(w, way, p)
		case a.kind == IntraArea && (!p.atRoot() || c.attach(&way, d)):
			c.merge(&w.intraArea, way)
		}
	}
}

// mayEndVirtualLink reports whether an area is a transit area and d a single address inside it. The routers there prefer
// their intra-area route to any summary, so a shortcut of §16.3 could lead into a loop, and take the virtual link down.
func (c *Calculator) mayEndVirtualLink(d *destination, area lsa.AreaID) bool {
	if area == backbone || !c.Transit(area) || !d.prefix.Unpack().IsSingleIP() {
		return false
	}
	for i := d.adverts; i != 0; i = c.adverts.at(i).nextOfDestination {
		a := c.adverts.at(i)
		if a.kind == IntraArea && c.graph.at(a.vertex).id.area == area && c.tree.path(a.vertex).reached() {
			return true
		}
	}
	return false
}

// isStubDefault reports whether d is the default route, and the area one into which ABRs originate it. Under RFC 3509 two
// of those without a backbone would otherwise take each other's.
func (c *Calculator) isStubDefault(d *destination, area lsa.AreaID) bool {
	return d.prefix.Unpack().Bits() == 0 && !c.tree.attachment(area).externals
}

// attach completes a way to a prefix at the root or on one of its networks, and reports whether it is still good.
func (c *Calculator) attach(way *choice, d *destination) bool {
	local, configured := c.firstHops.local[d.prefix.Unpack()]
	own := way.hops == nil
	way.attached, way.local = true, configured || own
	if own {
		way.hops = local.hops
	}
	// Our own LSA may not have caught up with an interface that is gone.
	return !own || configured || !c.firstHops.firstHand || c.firstHops.announced[d.prefix.Unpack()]
}

// ways are the best of each kind to a prefix or to an AS boundary router.
type ways struct {
	intraArea, interArea, transit choice
}

// addSummary takes a way that an area border router offers, given the path to that router.
func (c *Calculator) addSummary(w *ways, way choice, to path) {
	switch {
	case to.flags&lsa.RouterB == 0:
	case way.area == backbone || !c.tree.border() || c.tree.stranded(): // §16.2
		c.merge(&w.interArea, way)
	case c.tree.attachment(way.area).transit: // §16.3
		way.area = backbone
		c.merge(&w.transit, way)
	}
}

func (c *Calculator) bestOf(w *ways) choice {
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
		best.hops = c.tree.unions.of(best.hops, w.transit.hops)
	}
	if virtual && best.hops == nil && !best.local { // a path whose virtual next hop is still unresolved is discarded
		return choice{}
	}
	return best
}

// merge keeps the cheaper of two ways. Those of equal cost join only within one area (RFC 2328 §16.8).
func (c *Calculator) merge(best *choice, way choice) {
	switch order := cmp.Or(cmp.Compare(way.metric, best.metric), cmp.Compare(way.area, best.area)); {
	case !best.exists() || order < 0:
		*best = way
	case order == 0:
		best.hops = c.tree.unions.of(best.hops, way.hops)
		best.advRouter = min(best.advRouter, way.advRouter)
		best.options |= way.options
		best.attached, best.local = best.attached || way.attached, best.local || way.local
	}
}
