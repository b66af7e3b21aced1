package ospftest

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/iface"
)

// A virtualStep is one direction of a virtual link that is up.
type virtualStep struct {
	step
	transit ospfv3.AreaID
}

// virtualLinks is RFC 2328 §15.
func (n *Network) virtualLinks() (up []virtualStep) {
	for _, r := range n.Routers() {
		for _, id := range slices.Sorted(maps.Keys(r.borders)) {
			for _, v := range r.borders[id].VirtualLinks {
				far := n.ids[v.RouterID]
				back := func(v ospfv3.VirtualLink) bool { return v.RouterID == r.id }
				if far == nil || far.router == nil || !slices.ContainsFunc(far.router.borders[id].VirtualLinks, back) {
					continue
				}
				if slices.ContainsFunc(up, func(v virtualStep) bool { return v.from == r.node && v.to == far }) && r.virtualLinkIsDown(id, far) {
					continue // a spare, which may rest while another joins the two routers
				}
				transit := n.areaModel(func(area ospfv3.AreaID) bool { return area == id })
				if way, ok := transit.toRouter(far)[r.node]; ok {
					up = append(up, virtualStep{step{r.node, far, way.metric, way.hops}, id})
				}
			}
		}
	}
	return up
}

func (r *Router) virtualLinkIsDown(transit ospfv3.AreaID, far *node) bool {
	name := fmt.Sprintf("virtual:%v:%v", transit, far.id)
	return slices.ContainsFunc(r.state().Interfaces, func(i ospfv3.InterfaceStatus) bool { return i.Name == name && i.State == iface.StateDown })
}

func (m *areaModel) addVirtualLinks(links []virtualStep) {
	for _, v := range links {
		m.add(v.step)
	}
}

// addEndpoint is the address that a router advertises in an area for its virtual links (RFC 5340 §4.4.3.9).
func (m *model) addEndpoint(x *node, transit ospfv3.AreaID) {
	for _, id := range slices.Concat([]ospfv3.AreaID{transit}, m.attached[x]) {
		if e := m.preferredEnd(x, id); e != nil {
			addr, stakes := e.hosts()[0].Addr(), m.areas[transit].stakes
			prefix := netip.PrefixFrom(addr, addr.BitLen())
			for _, owner := range x.ends {
				if owner.up() && owner.owns(addr) {
					stakes[prefix] = append(stakes[prefix], stake{at: x, hops: []modelHop{{link: owner.name}}})
				}
			}
			return
		}
	}
}

// addressed returns a router's working interfaces in an area that have an address.
func (x *node) addressed(area ospfv3.AreaID) []*End {
	return slices.DeleteFunc(slices.Clone(x.ends), func(e *End) bool { return !e.up() || e.Area() != area || len(e.hosts()) == 0 })
}

// preferredEnd is the order of RFC 3101 §2.3. It is nil if the router has no address in the area.
func (m *model) preferredEnd(x *node, area ospfv3.AreaID) *End {
	ends := x.addressed(area)
	if len(ends) == 0 {
		return nil
	}
	rank := func(e *End) int { return one(m.areas[area].networks[e] && !e.standsBy()) - one(e.link.loopback) }
	return slices.MinFunc(ends, func(a, b *End) int { return cmp.Or(rank(a)-rank(b), strings.Compare(a.name, b.name)) })
}

// isTransit reports whether a router sees a virtual link cross an area.
func (m *model) isTransit(x *node, area ospfv3.AreaID) bool {
	return slices.ContainsFunc(m.virtual, func(v virtualStep) bool {
		return v.transit == area && (v.from == x || m.areas[area].toRouter(v.from)[x].kind != 0)
	})
}

// insideTransitAreas returns the routers that reach a single address inside a transit area. They take no shortcut to it.
func (m *model) insideTransitAreas(prefix netip.Prefix) map[*node]bool {
	routers := map[*node]bool{}
	for _, v := range m.virtual {
		if area := m.areas[v.transit]; prefix.IsSingleIP() {
			for x := range area.towards(area.stakes[prefix]) {
				routers[x] = routers[x] || m.isTransit(x, v.transit)
			}
		}
	}
	return routers
}

// shortcuts is RFC 2328 §16.3: it returns base with the better ways that the summaries of now give in transit areas.
func (m *model) shortcuts(base, now modelRoutes, noShortcut map[*node]bool, summary summarizer) modelRoutes {
	routes := maps.Clone(base)
	for _, id := range m.ids {
		for x, way := range m.viaBorders(id, now, summary) {
			switch route, ok := routes[x]; {
			case !ok || noShortcut[x] || route.area != 0 || route.discard || !m.backboneOnly(x) || !m.isTransit(x, id):
			case way.metric < route.metric:
				route.metric, route.hops = way.metric, way.hops
				routes[x] = route
			case way.metric == route.metric:
				routes[x] = route.with(way.hops)
			}
		}
	}
	return routes
}

// leadsInto reports whether any next hop of a router's route is in an area.
func (x *node) leadsInto(area ospfv3.AreaID, route modelRoute) bool {
	return slices.ContainsFunc(route.hops, func(h modelHop) bool { return x.end(h.link).Area() == area })
}
