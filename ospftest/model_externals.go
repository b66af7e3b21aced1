package ospftest

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/spf"
)

// An announcement is an external as it is shown to the whole AS, or to one NSSA.
type announcement struct {
	ospfv3.External
	from       *node
	nssa       ospfv3.AreaID // zero for the AS
	propagates bool
}

func (a announcement) type2() int { return one(a.MetricType != 1) }

func one(b bool) int {
	if b {
		return 1
	}
	return 0
}

// routes returns every router's route to a prefix.
func (m *model) routes(prefix netip.Prefix) modelRoutes {
	routes, own := m.inside(prefix), m.announcements(prefix)
	all := own
	for range len(m.borders) { // a translation can displace the route that another is made from
		all = m.withTranslations(own, all, routes)
	}
	for x, best := range m.exits(all) {
		if _, inside := routes[x]; !inside {
			routes[x] = best.modelRoute
		}
	}
	return routes
}

// announcements is RFC 2328 §12.4.4 and RFC 3101 §2.4.
func (m *model) announcements(prefix netip.Prefix) (all []announcement) {
	for _, r := range m.routers {
		at := slices.IndexFunc(r.externals, func(e ospfv3.External) bool { return e.Prefix == prefix })
		wide := m.in(r.node, ospfv3.NormalArea)
		if at >= 0 && wide {
			all = append(all, announcement{External: r.externals[at], from: r.node})
		}
		for _, id := range m.attached[r.node] {
			switch area := r.area(id); {
			case area.Type != ospfv3.NSSA:
			case prefix == defaultRoute() && m.isBorder(r.node):
				if !area.NoSummary {
					all = append(all, announcement{ospfv3.External{Prefix: prefix, Metric: r.defaultCost(id)}, r.node, id, false})
				}
			case at >= 0:
				a := announcement{r.externals[at], r.node, id, !wide}
				if a.ForwardingAddr = m.forwardingAddr(a); wide || a.ForwardingAddr.IsValid() {
					all = append(all, a)
				}
			}
		}
	}
	return all
}

// forwardingAddr is RFC 3101 §2.3.
func (m *model) forwardingAddr(a announcement) netip.Addr {
	ends := slices.DeleteFunc(slices.Clone(a.from.ends), func(e *End) bool { return !e.up() || e.Area() != a.nssa || len(e.link.prefixes) == 0 })
	for _, e := range ends {
		if slices.ContainsFunc(e.link.prefixes, func(p netip.Prefix) bool { return p.Contains(a.ForwardingAddr) }) {
			return a.ForwardingAddr
		}
	}
	if !a.propagates || len(ends) == 0 {
		return netip.Addr{}
	}
	rank := func(e *End) int {
		transit := e.link.kind == segment && slices.ContainsFunc(m.areas[a.nssa].steps[a.from], func(s step) bool { return s.from == e })
		return one(transit) - one(e.link.loopback)
	}
	best := slices.MinFunc(ends, func(a, b *End) int { return cmp.Or(rank(a)-rank(b), strings.Compare(a.link.name, b.link.name)) })
	return withHost(best.link.prefixes[0], a.from.number)
}

// withTranslations adds to own what the translators make of the routes that before gives them (RFC 3101 §3.2).
func (m *model) withTranslations(own, before []announcement, inside modelRoutes) []announcement {
	all, exits := slices.Clone(own), m.exits(before)
	for _, b := range m.borders {
		t := exits[b.node].announcement
		if _, ok := inside[b.node]; ok || !t.propagates || !m.in(b.node, ospfv3.NormalArea) || !m.translates(b.node, t.nssa) {
			continue
		}
		translation := announcement{External: t.External, from: b.node}
		if at := slices.IndexFunc(all, func(a announcement) bool { return a.from == b.node && a.nssa == 0 }); at < 0 {
			all = append(all, translation)
		} else if cmp.Or(t.type2()-all[at].type2(), cmp.Compare(t.Metric, all[at].Metric)) < 0 {
			all[at] = translation
		}
	}
	return all
}

// translates is RFC 3101 §3.1.
func (m *model) translates(x *node, nssa ospfv3.AreaID) bool {
	return !slices.ContainsFunc(m.borders, func(b *Router) bool {
		return b.id > x.id && m.areas[nssa].toRouter(b.node)[x].kind != 0 && m.toBoundary(b.node)[x].kind != 0
	})
}

// preferred is lower for an intra-area route outside the backbone (RFC 2328 §16.4.1).
func (r modelRoute) preferred() int { return one(r.kind != spf.IntraArea || r.area == 0) }

// toBoundary returns every router's preferred way to an AS boundary router.
func (m *model) toBoundary(target *node) modelRoutes {
	routes := modelRoutes{}
	normal := slices.DeleteFunc(slices.Clone(m.ids), func(id ospfv3.AreaID) bool { return m.net.areaTypes[id] != ospfv3.NormalArea })
	for _, id := range normal {
		for x, way := range m.areas[id].toRouter(target) {
			way.area = id
			if known, ok := routes[x]; !ok || cmp.Or(way.preferred()-known.preferred(), cmp.Compare(way.metric, known.metric)) <= 0 {
				routes[x] = way
			}
		}
	}
	for _, id := range normal {
		offers := m.viaBorders(id, func(b *Router) (uint32, bool) {
			way, ok := routes[b.node]
			return way.metric, ok && way.area != id
		})
		for x, way := range offers {
			if _, known := routes[x]; !known && x != target {
				routes[x] = way
			}
		}
	}
	return routes
}

// toAddr returns every router's way to a forwarding address.
func (m *model) toAddr(addr netip.Addr) modelRoutes {
	routes := modelRoutes{}
	for bits := range addr.BitLen() + 1 { // a longer match replaces a shorter
		if prefix, _ := addr.Prefix(bits); slices.Contains(m.prefixes, prefix) {
			for x, route := range m.inside(prefix) {
				route.hops = slices.Clone(route.hops)
				for i := range route.hops {
					route.hops[i].addr = cmp.Or(route.hops[i].addr, addr)
				}
				if routes[x] = route; route.discard || x.has(addr) {
					delete(routes, x)
				}
			}
		}
	}
	return routes
}

// An exit is a route, and the announcement that it is named after.
type exit struct {
	modelRoute
	announcement
	rank int
}

// exits is RFC 3101 §2.5.
func (m *model) exits(all []announcement) map[*node]exit {
	exits := map[*node]exit{}
	for _, a := range all {
		for x, way := range m.waysOut(a) {
			e := exit{way, a, way.preferred()}
			if e.kind = spf.External1 + spf.RouteType(a.type2()+2*one(a.nssa != 0)); a.type2() == 1 {
				e.type2Metric = a.Metric
			} else {
				e.metric += a.Metric
			}
			known, ok := exits[x]
			order := cmp.Or(e.type2()-known.type2(), cmp.Compare(e.type2Metric, known.type2Metric), e.rank-known.rank, cmp.Compare(e.metric, known.metric))
			if ok && order == 0 {
				hops := e.with(known.hops).hops
				if cmp.Or(one(e.propagates)-one(known.propagates), one(e.nssa == 0)-one(known.nssa == 0), cmp.Compare(e.from.id, known.from.id)) < 0 {
					e = known
				}
				e.hops = hops
			}
			if !ok || order <= 0 {
				exits[x] = e
			}
		}
	}
	return exits
}

func (m *model) waysOut(a announcement) modelRoutes {
	toRouter, toAddr, ways := m.toBoundary(a.from), modelRoutes(nil), modelRoutes{}
	if a.nssa != 0 {
		toRouter = m.areas[a.nssa].toRouter(a.from)
	}
	if a.ForwardingAddr.IsValid() {
		toAddr = m.toAddr(a.ForwardingAddr)
	}
	for x, way := range toRouter {
		if way.area = cmp.Or(a.nssa, way.area); toAddr != nil {
			way = toAddr[x]
		}
		usable := way.kind != 0 && m.net.areaTypes[way.area] == ospfv3.NormalArea
		if a.nssa != 0 {
			usable = way.kind == spf.IntraArea && way.area == a.nssa && (a.propagates || a.Prefix != defaultRoute() || !m.isBorder(x))
		}
		if usable {
			ways[x] = way
		}
	}
	return ways
}
