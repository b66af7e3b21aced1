package spf

import (
	"cmp"

	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
)

// An externalPath is one external's way out of the AS.
type externalPath struct {
	routeEntry
	preference int // of its way inside the AS
	id         lsa.ID
}

// bestExternalPath is RFC 2328 §16.4 for one prefix, as RFC 3101 §2.5 extends it.
func (c *Calculator) bestExternalPath(d *destination) externalPath {
	var best externalPath
	for i := d.firstPrefix; i != 0; i = c.prefixes.at(i).nextOfDestination {
		a := c.prefixes.at(i)
		if a.routeType < External1 {
			continue
		}
		inside := c.intraASPath(d, a)
		if !inside.exists() {
			continue
		}
		e := externalPath{preference: inside.preference(), id: a.id, routeEntry: routeEntry{
			hops: inside.hops, metric: inside.metric, tag: a.tag, area: c.graph.at(a.vertex).id.area,
			advRouter: a.advRouter, routeType: a.routeType, options: a.options,
		}}
		if e.type2() { // step 5
			e.type2Metric = a.metric
		} else {
			e.metric += a.metric
		}
		switch order := e.compare(best); {
		case !best.exists() || order < 0:
			best = e
		case order == 0:
			hops := c.tree.unions.union(best.hops, e.hops)
			if e.winsTie(best) {
				best = e
			}
			best.hops = hops
		}
	}
	return best
}

// intraASPath is step 3: the way to the AS boundary router, or to its forwarding address.
func (c *Calculator) intraASPath(d *destination, a *prefixEntry) routeEntry {
	area, nssa := c.graph.at(a.vertex).id.area, a.routeType >= NSSA1
	toRouter := c.asbrs.entries[a.advRouter]
	if nssa {
		p := c.tree.path(a.vertex)
		if p.flags&lsa.RouterE == 0 || c.tree.area(area).externalCapable || d.prefix.Unpack().Bits() == 0 && c.ignoresType7Default(area, a) {
			return routeEntry{}
		}
		toRouter = routeEntry{hops: p.hops, metric: p.distance, area: area, routeType: IntraArea}
	}
	if a.forwardingAddr == 0 || !toRouter.exists() {
		return toRouter
	}
	route := c.forwardingAddrs.all[a.forwardingAddr].route
	if nssa && (route.routeType != IntraArea || route.area != area) || !nssa && !c.tree.area(route.area).externalCapable {
		return routeEntry{}
	}
	return route
}

// ignoresType7Default is the two rules for an ABR in RFC 3101 §2.5 step 3. One that sends no summaries into the NSSA
// originates its own default there as a summary (§2.7), which the NSSA's routers prefer and follow back to it.
func (c *Calculator) ignoresType7Default(area lsa.AreaID, a *prefixEntry) bool {
	return c.tree.isABR() && a.options&lsa.PrefixP == 0 || c.ownDefaults[area] > 0
}

// countOwnDefault takes one of the root's Inter-Area-Prefix-LSAs as it comes or goes.
func (c *Calculator) countOwnDefault(area lsa.AreaID, l lsa.LSA, delta int) {
	if !l.Live() {
		return
	}
	decoded, _ := c.bodies.Decode(l)
	body, ok := decoded.(*lsa.InterAreaPrefix)
	if !ok || body.Prefix.Bits() != 0 {
		return
	}
	c.ownDefaults[area] += delta
	if c.ownDefaults[area] == 0 {
		delete(c.ownDefaults, area)
	}
	if slot, found := c.destinations.Find(table.PackPrefix(body.Prefix)); found {
		c.dirty.Add(slot)
	}
}

func (e externalPath) type2() bool { return e.routeType == External2 || e.routeType == NSSA2 }

// compare is steps 6b to 6d. The lower is preferred.
func (e externalPath) compare(other externalPath) int {
	if e.type2() != other.type2() {
		if e.type2() {
			return 1
		}
		return -1
	}
	return cmp.Or(cmp.Compare(e.type2Metric, other.type2Metric), cmp.Compare(e.preference, other.preference), cmp.Compare(e.metric, other.metric))
}

// winsTie says which of two equal exits the route is named after: step 6e, and then whatever makes the order of
// their arrival not matter.
func (e externalPath) winsTie(other externalPath) bool {
	priority := func(e externalPath) int {
		switch {
		case e.routeType < NSSA1:
			return 1
		case e.options&lsa.PrefixP != 0:
			return 2
		}
		return 0
	}
	return cmp.Or(cmp.Compare(priority(e), priority(other)), cmp.Compare(e.advRouter, other.advRouter),
		cmp.Compare(e.tag, other.tag), cmp.Compare(e.options, other.options), cmp.Compare(e.area, other.area), cmp.Compare(e.id, other.id)) > 0
}
