package ospftest

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"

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

// A resolution is every router's route to a prefix, and the exit of those whose route leaves the AS.
type resolution struct {
	routes modelRoutes
	exits  map[*node]exit
}

func (m *model) routes(prefix netip.Prefix) modelRoutes { return m.resolve(prefix).routes }

func (m *model) resolve(prefix netip.Prefix) resolution {
	if known, ok := m.resolved[prefix]; ok {
		return known
	}
	routes, own := m.inside(prefix), m.announcements(prefix)
	outside := func(all []announcement) map[*node]exit {
		exits := m.exits(m.withoutEquivalents(all))
		maps.DeleteFunc(exits, func(x *node, _ exit) bool { return routes[x].kind != 0 })
		return exits
	}
	exits := outside(own)
	for range len(m.borders) { // a translation can displace the route that another is made from
		exits = outside(m.withTranslations(prefix, own, exits))
	}
	discards := m.type7Discards(prefix, routes, exits)
	for x, best := range exits {
		routes[x] = best.modelRoute
	}
	maps.Copy(routes, discards)
	m.resolved[prefix] = resolution{routes, exits}
	return m.resolved[prefix]
}

// withoutEquivalents is RFC 2328 §12.4.4.1 and RFC 3101 §2.4.
func (m *model) withoutEquivalents(all []announcement) (kept []announcement) {
	outranks := func(a, b announcement) int {
		return cmp.Or(one(b.propagates)-one(a.propagates), cmp.Compare(b.from.id, a.from.id))
	}
	for _, a := range slices.SortedStableFunc(slices.Values(all), outranks) {
		if !a.ForwardingAddr.IsValid() || !slices.ContainsFunc(kept, func(b announcement) bool {
			return b.nssa == a.nssa && b.ForwardingAddr == a.ForwardingAddr && b.Metric == a.Metric && b.type2() == a.type2() && m.toSender(b)[a.from].kind != 0
		}) {
			kept = append(kept, a)
		}
	}
	return kept
}

func (m *model) toSender(a announcement) modelRoutes {
	if a.nssa != 0 {
		return m.areas[a.nssa].toRouter(a.from)
	}
	return m.toBoundary(a.from)
}

// announcements is RFC 2328 §12.4.4 and RFC 3101 §2.4.
func (m *model) announcements(prefix netip.Prefix) (all []announcement) {
	for _, r := range m.routers {
		externals := r.ownExternals()
		at := slices.IndexFunc(externals, func(e ospfv3.External) bool { return e.Prefix == prefix })
		wide := m.in(r.node, ospfv3.NormalArea)
		if at >= 0 && wide {
			all = append(all, announcement{External: externals[at], from: r.node})
		}
		for _, id := range m.attached[r.node] {
			switch area := r.area(id); {
			case area.Type != ospfv3.NSSA:
			case prefix.Bits() == 0 && m.isBorder(r.node):
				if !area.NoSummary && !area.NSSA.NoDefault {
					all = append(all, announcement{ospfv3.External{Prefix: prefix, Metric: r.defaultCost(id), MetricType: area.NSSA.DefaultMetricType}, r.node, id, false})
				}
			case at >= 0:
				a := announcement{externals[at], r.node, id, !wide && !externals[at].NoPropagate}
				a.ForwardingAddr = m.forwardingAddr(a)
				if !a.propagates || a.ForwardingAddr.IsValid() {
					all = append(all, a)
				}
			}
		}
	}
	return all
}

// forwardingAddr is RFC 3101 §2.3.
func (m *model) forwardingAddr(a announcement) netip.Addr {
	for _, e := range a.from.addressed(a.nssa) {
		if slices.ContainsFunc(e.link.prefixes, func(p netip.Prefix) bool { return p.Contains(a.ForwardingAddr) }) {
			return a.ForwardingAddr
		}
	}
	if best := m.preferredEnd(a.from, a.nssa); best != nil && a.propagates {
		return best.hosts()[0].Addr()
	}
	return netip.Addr{}
}

// preferred is lower for an intra-area route outside the backbone (RFC 2328 §16.4.1).
func (r modelRoute) preferred() int { return one(r.kind != spf.IntraArea || r.area == 0) }

// toBoundary returns every router's preferred way to an AS boundary router.
func (m *model) toBoundary(target *node) modelRoutes {
	if known := m.boundaries[target]; known != nil {
		return known
	}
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
	routes = m.withSummaries(routes, nil, nil, func(b *Router, into ospfv3.AreaID, way modelRoute) (uint32, bool) {
		return way.metric, b.node != target && slices.Contains(normal, into) && passesOn(b, into, way)
	})
	delete(routes, target)
	m.boundaries[target] = routes
	return routes
}

// toAddr returns every router's way to a forwarding address.
func (m *model) toAddr(addr netip.Addr) modelRoutes {
	if known := m.gateways[addr]; known != nil {
		return known
	}
	routes := modelRoutes{}
	m.gateways[addr] = routes
	for _, prefix := range m.prefixes { // in whose order a longer match replaces a shorter
		if prefix.Contains(addr) {
			for x, route := range m.inside(prefix) {
				route.hops = slices.Clone(route.hops)
				for i := range route.hops {
					route.hops[i].addr = cmp.Or(route.hops[i].addr, addr)
				}
				routes[x] = route
				if route.discard || x.has(addr) {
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
			e.kind = spf.External1 + spf.RouteType(a.type2()+2*one(a.nssa != 0))
			if a.type2() == 1 {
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
	toRouter, toAddr, ways := m.toSender(a), modelRoutes(nil), modelRoutes{}
	if a.ForwardingAddr.IsValid() {
		toAddr = m.toAddr(a.ForwardingAddr)
	}
	for x, way := range toRouter {
		way.area = cmp.Or(a.nssa, way.area)
		if toAddr != nil {
			way = toAddr[x]
		}
		usable := way.kind != 0 && m.net.areaTypes[way.area] == ospfv3.NormalArea
		if a.nssa != 0 {
			ignoresDefault := !a.propagates && m.calculatesAsBorder(x) || m.isBorder(x) && x.router.borders[a.nssa].NoSummary
			usable = way.kind == spf.IntraArea && way.area == a.nssa && (a.Prefix.Bits() != 0 || !ignoresDefault)
		}
		if usable {
			ways[x] = way
		}
	}
	return ways
}
