package ospftest

import (
	"cmp"
	"maps"
	"math"
	"net/netip"
	"slices"
	"strings"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/spf"
)

// A virtualEdge is one direction of a virtual link that is up.
type virtualEdge struct {
	edge
	transit ospfv3.AreaID
}

// virtualLinks is RFC 2328 §15.
func (m *model) virtualLinks() (up []virtualEdge) {
	for _, r := range m.routers {
		for _, v := range m.virtualInterfaces(r) {
			back := func(other virtualEdge) bool { return other.to == r.node && other.transit == v.transit }
			if slices.ContainsFunc(m.virtualInterfaces(v.to.router), back) {
				up = append(up, v)
			}
		}
	}
	return up
}

// virtualInterfaces returns a router's ends of virtual links that are up. Of those that have the same two addresses and
// Instance ID, only the first is.
func (m *model) virtualInterfaces(r *Router) (up []virtualEdge) {
	type identity struct {
		near, far  netip.Addr
		instanceID ospfv3.InstanceID
	}
	taken := map[identity]bool{}
	byName := func(a, b ospfv3.AreaID) int { return strings.Compare(a.String()+":", b.String()+":") }
	for _, id := range slices.SortedFunc(slices.Values(m.attached[r.node]), byName) {
		for _, v := range r.areaConfigs[id].VirtualLinks {
			far := m.net.ids[v.RouterID]
			if far == nil || far.router == nil {
				continue
			}
			path, reached := m.areas[id].toRouter(far)[r.node]
			key := identity{m.endpoint(r.node, id), m.lowestAddress(far, id), *cmp.Or(v.InstanceID, &r.instance.InstanceID)}
			if reached && (path.metric <= math.MaxUint16 || m.areas[id].hasDrainedRouter()) && key.near.IsValid() && key.far.IsValid() && !taken[key] {
				taken[key] = true
				up = append(up, virtualEdge{edge{r.node, far, min(path.metric, math.MaxUint16), []modelHop{{virtual: true}}}, id})
			}
		}
	}
	return up
}

func (m *areaModel) hasDrainedRouter() bool {
	for _, edges := range m.edgesFrom {
		if slices.ContainsFunc(edges, func(s edge) bool { return s.cost == math.MaxUint16 }) {
			return true
		}
	}
	return false
}

// lowestAddress is where others send a virtual link's packets: the lowest that the router advertises with the LA-bit in
// the transit area (RFC 5340 §4.8.1).
func (m *model) lowestAddress(x *node, transit ospfv3.AreaID) (lowest netip.Addr) {
	if len(x.router.areaConfigs[transit].VirtualLinks) > 0 {
		lowest = m.endpoint(x, transit)
	}
	for _, e := range x.addressed(transit) {
		for _, host := range e.familyAddrs() {
			own := host.IsSingleIP() && len(e.config.Prefixes) == 0 || e.advertisesHostRoutes()
			if own && (!lowest.IsValid() || host.Addr().Less(lowest)) {
				lowest = host.Addr()
			}
		}
	}
	return lowest
}

func (m *areaModel) addVirtualLinks(links []virtualEdge) {
	for _, v := range links {
		m.add(v.edge)
	}
}

// endpoint is the address that a router advertises in an area for its virtual links (RFC 5340 §4.4.3.9).
func (m *model) endpoint(x *node, transit ospfv3.AreaID) netip.Addr {
	for _, id := range slices.Concat([]ospfv3.AreaID{transit}, m.attached[x]) {
		if e := m.preferredEnd(x, id); e != nil {
			return e.familyAddrs()[0].Addr()
		}
	}
	return netip.Addr{}
}

func (m *model) addEndpoint(x *node, transit ospfv3.AreaID) {
	addr := m.endpoint(x, transit)
	advertised := m.areas[transit].attachedPrefixes
	prefix := netip.PrefixFrom(addr, addr.BitLen())
	for _, owner := range x.ends {
		if owner.up() && owner.owns(addr) {
			advertised[prefix] = append(advertised[prefix], attachedPrefix{at: x, hops: []modelHop{{link: owner.name}}})
		}
	}
}

// addressed returns a router's working interfaces in an area that have an address.
func (x *node) addressed(area ospfv3.AreaID) []*End {
	return slices.DeleteFunc(slices.Clone(x.ends), func(e *End) bool {
		covers := func(p netip.Prefix) bool { return p.Contains(e.familyAddrs()[0].Addr()) }
		return !e.up() || e.Area() != area || len(e.familyAddrs()) == 0 || !slices.ContainsFunc(e.linkPrefixes(), covers)
	})
}

// preferredEnd is the order of RFC 3101 §2.3. It is nil if the router has no address in the area.
func (m *model) preferredEnd(x *node, area ospfv3.AreaID) *End {
	ends := x.addressed(area)
	if len(ends) == 0 {
		return nil
	}
	rank := func(e *End) int { return boolToInt(m.areas[area].onTransitNetwork[e]) - boolToInt(e.link.loopback) }
	return slices.MinFunc(ends, func(a, b *End) int { return cmp.Or(rank(a)-rank(b), strings.Compare(a.name, b.name)) })
}

// isTransit reports whether a router sees a virtual link cross an area.
func (m *model) isTransit(x *node, area ospfv3.AreaID) bool {
	return slices.ContainsFunc(m.virtual, func(v virtualEdge) bool {
		return v.transit == area && (v.from == x || m.areas[area].toRouter(v.from)[x].kind != 0)
	})
}

type routerInArea struct {
	router *node
	area   ospfv3.AreaID
}

// insideTransitAreas returns who reaches a single address inside a transit area. They take no shortcut to it there.
func (m *model) insideTransitAreas(prefix netip.Prefix) map[routerInArea]bool {
	inside := map[routerInArea]bool{}
	for _, v := range m.virtual {
		area := m.areas[v.transit]
		if prefix.IsSingleIP() {
			for x := range area.routesTo(area.attachedPrefixes[prefix]) {
				inside[routerInArea{x, v.transit}] = true
			}
		}
	}
	return inside
}

// throughTransitAreas returns the intra-area routes to a prefix that lie in an area which the router knows to be transit.
func (m *model) throughTransitAreas(prefix netip.Prefix) modelRoutes {
	return m.intraAreaWhere(prefix, m.isTransit)
}

// withTransitAreaPaths is RFC 2328 §16.3: it returns base with the better paths that transit areas give, where the ABRs
// summarize the routes in now. A router whose next hops are all virtual after that has the route of fallback, if any.
func (m *model) withTransitAreaPaths(base, now, fallback modelRoutes, ignored map[routerInArea]bool, summary summarizer) modelRoutes {
	routes := maps.Clone(base)
	costlier := modelRoutes{} // the best of the paths that improve nothing
	for _, id := range m.areaIDs {
		if !slices.ContainsFunc(m.virtual, func(v virtualEdge) bool { return v.transit == id }) {
			continue
		}
		for x, path := range m.viaABRs(id, now, summary) {
			switch route, ok := routes[x]; {
			case !ok || ignored[routerInArea{x, id}] || route.area != 0 || route.discard || !m.backboneOnly(x) || !m.isTransit(x, id):
			case path.metric < route.metric:
				route.metric = path.metric
				route.hops = path.hops
				routes[x] = route
			case path.metric == route.metric:
				routes[x] = route.with(path.hops)
			case costlier[x].kind == 0 || path.metric < costlier[x].metric:
				costlier[x] = path
			case path.metric == costlier[x].metric:
				costlier[x] = costlier[x].withEqual(path)
			}
		}
	}
	for x, path := range costlier { // a virtual link across a drained router understates its cost
		route := routes[x]
		allVirtual := len(route.hops) > 0 && !slices.ContainsFunc(route.hops, func(h modelHop) bool { return !h.virtual })
		if allVirtual && route.metric >= math.MaxUint16 && path.advertised < route.metric && fallback[x].kind != spf.IntraArea {
			routes[x] = route.with(path.hops)
		}
	}
	return withoutVirtualHops(routes, fallback)
}

func withoutVirtualHops(routes, fallback modelRoutes) modelRoutes {
	resolved := modelRoutes{}
	for x, route := range routes {
		hops := slices.DeleteFunc(slices.Clone(route.hops), func(h modelHop) bool { return h.virtual })
		if len(hops) > 0 || len(route.hops) == 0 || route.local {
			route.hops = hops
			resolved[x] = route
		} else if other, ok := fallback[x]; ok {
			resolved[x] = other
		}
	}
	return resolved
}

// leadsInto reports whether any next hop of a router's route is in an area.
func (x *node) leadsInto(area ospfv3.AreaID, route modelRoute) bool {
	return slices.ContainsFunc(route.hops, func(h modelHop) bool { return !h.virtual && x.end(h.link).Area() == area })
}
