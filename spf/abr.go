package spf

import (
	"iter"
	"maps"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// This file is what an area border router (ABR) needs from the routing table to originate its LSAs.
// All of it is as of the last calculation.

// A RouterRoute is the routing table entry for a router (RFC 2328 §11).
type RouterRoute struct {
	RouterID lsa.RouterID
	AreaID   lsa.AreaID
	Type     RouteType // [IntraArea] or [InterArea]
	Metric   uint32
	Flags    lsa.RouterFlags // zero from [Calculator.Boundaries]
	Options  lsa.Options
	NextHops []NextHop // shared, so it must not be changed
}

// Routers yields the other routers that are reached inside an area.
func (c *Calculator) Routers(area lsa.AreaID) iter.Seq[RouterRoute] {
	return func(yield func(RouterRoute) bool) {
		for index, v := range c.graph.vertices.All() {
			p := c.tree.path(index)
			if p.hops == nil || v.id != routerVertex(area, v.id.router) {
				continue
			}
			if !yield(RouterRoute{v.id.router, area, IntraArea, p.distance, p.flags, v.options, p.hops.slice()}) {
				return
			}
		}
	}
}

// Boundaries returns the preferred route to each ASBR (RFC 2328 §16.4 step 3), by Router ID.
func (c *Calculator) Boundaries() (found []RouterRoute) {
	routers := slices.Collect(maps.Keys(c.asbrs.summaries))
	for _, area := range c.tree.areas {
		for r := range c.Routers(area.id) {
			if r.Flags&lsa.RouterE != 0 {
				routers = append(routers, r.RouterID)
			}
		}
	}
	slices.Sort(routers)
	for _, router := range slices.Compact(routers) {
		if route := c.routeToASBR(router); route.exists() && router != c.root {
			found = append(found, RouterRoute{router, route.area, route.routeType, route.metric, 0, c.optionsOf(router, route), route.hops.slice()})
		}
	}
	return found
}

// optionsOf reads only the LSA that the route comes from. Any other may be derived from our own summary.
func (c *Calculator) optionsOf(router lsa.RouterID, route routeEntry) (options lsa.Options) {
	if route.routeType == IntraArea {
		v, _ := c.graph.vertices.Find(routerVertex(route.area, router))
		return c.graph.at(v).options
	}
	for _, s := range c.asbrs.summaries[router] {
		if s.area == route.area && s.key.AdvRouter == route.advRouter {
			options |= s.options
		}
	}
	return options
}

// Address returns the lowest address that a router advertises as its own in an area, which is where a virtual link to
// it ends (RFC 5340 §4.8.1). It is the zero value if there is none.
func (c *Calculator) Address(area lsa.AreaID, router lsa.RouterID) (lowest netip.Addr) {
	v, ok := c.graph.vertices.Find(routerVertex(area, router))
	if !ok {
		return lowest
	}
	for i := c.graph.at(v).firstPrefix; i != 0; i = c.prefixes.at(i).nextOfVertex {
		a := c.prefixes.at(i)
		prefix := c.destinations.At(a.destination).prefix.Unpack()
		if a.routeType == IntraArea && a.options&lsa.PrefixLA != 0 && prefix.IsSingleIP() && (!lowest.IsValid() || prefix.Addr().Less(lowest)) {
			lowest = prefix.Addr()
		}
	}
	return lowest
}

// Transit reports whether a virtual link crosses an area: the TransitCapability of RFC 2328 §6.
func (c *Calculator) Transit(area lsa.AreaID) bool { return c.tree.area(area).transit }

// Route returns the route to exactly this prefix, without the cost of a [Table].
func (c *Calculator) Route(prefix netip.Prefix) (Route, bool) {
	if d := c.find(prefix); d != nil && d.best.exists() {
		return d.route(), true
	}
	return Route{}, false
}

func (c *Calculator) find(prefix netip.Prefix) *destination {
	if slot, ok := c.destinations.Find(table.PackPrefix(prefix)); ok && prefix.IsValid() {
		return c.destinations.At(slot)
	}
	return nil
}

// Source returns the AS-External-LSA or the NSSA-LSA that the route to a prefix comes from, or the zero LSA. It may be
// an extended one, and with SRv6 a Locator LSA.
func (c *Calculator) Source(prefix netip.Prefix) lsa.LSA {
	d := c.find(prefix)
	if d == nil || d.internal || d.best.discards() {
		return lsa.LSA{}
	}
	best := c.bestExternalPath(d)
	if !best.exists() {
		return lsa.LSA{}
	}
	_, l := c.lsaInArea(best.area, lsa.Key{Type: best.lsType, ID: best.id, AdvRouter: best.advRouter})
	return l
}

// Rivals yields the AS-External-LSAs and NSSA-LSAs for a prefix that have a forwarding address and come from other
// routers that are reachable, with their domains. If one is functionally equivalent to an LSA of the root, only one of
// the two is originated (RFC 2328
// §12.4.4.1).
func (c *Calculator) Rivals(prefix netip.Prefix) iter.Seq2[lsdb.Domain, lsa.LSA] {
	return func(yield func(lsdb.Domain, lsa.LSA) bool) {
		d := c.find(prefix)
		if d == nil {
			return
		}
		for i := d.firstPrefix; i != 0; i = c.prefixes.at(i).nextOfDestination {
			a := c.prefixes.at(i)
			reachable := c.asbrs.entries[a.advRouter].exists()
			if a.routeType.isNSSA() {
				reachable = c.tree.path(a.vertex).reached()
			}
			if a.forwardingAddr == 0 || !reachable || a.isLocator() {
				continue
			}
			if !yield(c.lsaInArea(c.graph.at(a.vertex).id.area, a.key())) {
				return
			}
		}
	}
}

func (c *Calculator) lsaInArea(area lsa.AreaID, key lsa.Key) (lsdb.Domain, lsa.LSA) {
	domain, _ := lsdb.Area(area).For(key.Type)
	return domain, c.get(domain, key)
}

// SetAlternativeBorder turns the alternative ABR behavior of RFC 3509 (ABR type Cisco) on or off: a root with no adjacency
// in the backbone takes the summaries of all its areas.
func (c *Calculator) SetAlternativeBorder(on bool) {
	if c.tree.rfc3509 != on {
		c.tree.rfc3509 = on
		c.tree.needsFullSPF = true
		c.treeStale = true
		c.asbrs.allStale = true
		for slot := range c.destinations.All() {
			c.dirty.Add(slot)
		}
		c.revision++
	}
}

// OnEvaluate sets a function that is told of each prefix whose route, or its source, may have changed. It must not
// call the calculator. Nil is none.
func (c *Calculator) OnEvaluate(f func(netip.Prefix)) { c.onEvaluate = f }

// A Range is an active address range of the root: one that holds a reachable prefix, with the largest cost among those.
type Range struct {
	Prefix netip.Prefix
	AreaID lsa.AreaID
	Metric uint32
	// Type is zero for an area's range. For a type 7 range (RFC 3101 §3.2) it is [External1] or [External2], and Metric is
	// that of the AS-External-LSA which the root originates for it.
	Type RouteType
}

// SetRanges gives the calculator the root's active ranges. From the next calculation on each has a route that
// discards (RFC 2328 §11.1). That of an area's range takes the place of other routers' summaries (§16.2 step 3), but not
// of an intra-area route. That of a type 7 range takes the place of other routers' AS-External-LSAs alone.
func (c *Calculator) SetRanges(active []Range) {
	ranges := map[table.Prefix]routeEntry{}
	type7Ranges := map[table.Prefix]routeEntry{}
	for _, r := range active {
		switch prefix := r.Prefix.Masked(); {
		case !prefix.IsValid():
		case r.Type == External1:
			type7Ranges[table.PackPrefix(prefix)] = routeEntry{routeType: External1, metric: r.Metric, advRouter: c.root}
		case r.Type == External2:
			type7Ranges[table.PackPrefix(prefix)] = routeEntry{routeType: External2, type2Metric: r.Metric, advRouter: c.root}
		default:
			ranges[table.PackPrefix(prefix)] = routeEntry{routeType: InterArea, metric: r.Metric, area: r.AreaID, advRouter: c.root}
		}
	}
	c.replaceRanges(&c.ranges, ranges)
	c.replaceRanges(&c.type7Ranges, type7Ranges)
}

func (c *Calculator) replaceRanges(current *map[table.Prefix]routeEntry, next map[table.Prefix]routeEntry) {
	if maps.Equal(*current, next) {
		return
	}
	touched := slices.AppendSeq(slices.Collect(maps.Keys(next)), maps.Keys(*current))
	slices.SortFunc(touched, table.Prefix.Compare)
	for _, prefix := range touched {
		slot, _ := c.destinations.Insert(destination{prefix: prefix})
		c.dirty.Add(slot)
	}
	*current = next
	c.revision++
}
