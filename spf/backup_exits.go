package spf

import (
	"github.com/ospfv3/ospfv3/lsa"
)

// This file turns the destination of a route into one more vertex of its area, linked to every router that advertises it
// (RFC 5286 §6.1, RFC 8518). A neighbor's distance to that vertex is then its own cost for the prefix.

// An exit is a router at which a packet leaves the area's graph, and the cost from there on.
type exit struct {
	router vertexIndex
	cost   uint32
	// originates says that the router has the prefix itself, and so sends the packet to no other exit (RFC 8518 §3).
	originates bool
	network    vertexIndex // that has the prefix, or noVertex
}

// A target is the destination of one route.
type target struct {
	exits    []exit
	lost     []exit // those onto a network whose links fail by an SRLG
	fromRoot uint64
}

// ownCost is the least cost at which a router originates the prefix, or infinite.
func (to target) ownCost(router vertexIndex) uint64 {
	least := infinite
	for _, e := range to.exits {
		if e.router == router && e.originates {
			least = min(least, uint64(e.cost))
		}
	}
	return least
}

// target returns the destination whose exits findExits has found.
func (c *Calculator) target() target {
	to := target{exits: c.frr.exits, fromRoot: infinite}
	for _, e := range to.exits {
		to.fromRoot = min(to.fromRoot, distanceIn(c.tree.paths, e.router)+uint64(e.cost))
	}
	return to
}

// findExits fills frr.exits with those of a route, and returns their area.
func (c *Calculator) findExits(d *destination) (area lsa.AreaID, protectable bool) {
	c.frr.exits = c.frr.exits[:0]
	if d.best.hops == nil || d.best.hops.attached {
		return 0, false
	}
	area = d.best.area
	if d.internal {
		c.addInternalExits(d, 0, true)
	} else {
		area = c.addExternalExits(d)
	}
	return area, len(c.frr.exits) > 0
}

func (c *Calculator) addInternalExits(d *destination, beyond uint32, originates bool) {
	for i := d.firstPrefix; i != 0; i = c.prefixes.at(i).nextOfDestination {
		e := c.prefixes.at(i)
		if c.offers(d, e, d.best.routeType.role(), d.best.area) && (!e.isLocator() || !c.outranked(d, e)) {
			c.addExit(e.vertex, e.metric+beyond, originates)
		}
	}
}

// addExit takes a prefix on a transit network as one at each of the network's routers.
func (c *Calculator) addExit(v vertexIndex, cost uint32, originates bool) {
	vertex := c.graph.at(v)
	if !vertex.id.isNetwork() {
		if vertex.id.router != c.root {
			c.frr.exits = append(c.frr.exits, exit{v, cost, originates, noVertex})
		}
		return
	}
	for _, e := range vertex.edges {
		if router := c.graph.at(e.to); router.carriesTransit() && c.tree.path(e.to).reached() && router.id.router != c.root {
			for _, back := range router.edgesTo(v) {
				c.frr.exits = append(c.frr.exits, exit{e.to, cost + uint32(back.cost), originates, v})
			}
		}
	}
}

// addExternalExits takes the LSAs that compete with the best one by cost alone (RFC 8518 §4.2), and whose paths begin in
// its area.
func (c *Calculator) addExternalExits(d *destination) (area lsa.AreaID) {
	best := c.bestExternalPath(d)
	for i := d.firstPrefix; i != 0; i = c.prefixes.at(i).nextOfDestination {
		if e := c.prefixes.at(i); e.key() == (lsa.Key{Type: best.lsType, ID: best.id, AdvRouter: best.advRouter}) && c.graph.at(e.vertex).id.area == best.area {
			area = c.intraASPath(d, e).area
		}
	}
	for i := d.firstPrefix; i != 0; i = c.prefixes.at(i).nextOfDestination {
		e := c.prefixes.at(i)
		type2 := e.routeType.isType2()
		if !e.routeType.isExternal() || type2 != best.routeType.isType2() || type2 && e.metric != best.type2Metric || e.isLocator() && c.outranked(d, e) {
			continue
		}
		intraAS := c.intraASPath(d, e)
		if !intraAS.exists() || intraAS.area != area || intraAS.preference() != best.preference {
			continue
		}
		beyond := e.metric
		if type2 {
			beyond = 0
		}
		c.addExitsToASBR(e, intraAS, beyond)
	}
	return area
}

// addExitsToASBR adds those of the path to an LSA's ASBR, or to its forwarding address.
func (c *Calculator) addExitsToASBR(e *prefixEntry, intraAS routeEntry, beyond uint32) {
	if e.forwardingAddr != 0 {
		if covering := c.longestInternalMatch(c.forwardingAddrs.all[e.forwardingAddr].addr); covering != nil {
			c.frr.covering[covering.prefix] = true
			c.addInternalExits(covering, beyond, false)
		}
		return
	}
	if intraAS.routeType == IntraArea {
		if v, found := c.graph.vertices.Find(routerVertex(intraAS.area, e.advRouter)); found {
			c.addExit(v, beyond, true)
		}
		return
	}
	for _, s := range c.asbrs.summaries[e.advRouter] {
		if v, found := c.graph.vertices.Find(routerVertex(s.area, s.key.AdvRouter)); found && s.area == intraAS.area && c.tree.path(v).flags&lsa.RouterB != 0 {
			c.addExit(v, s.metric+beyond, false)
		}
	}
}
