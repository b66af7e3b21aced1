package ospftest

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/spf"
)

// An externalLSA is an external route as it is advertised: in an AS-External-LSA, or in the NSSA-LSA of one area.
type externalLSA struct {
	ospfv3.External
	from       *node
	nssa       ospfv3.AreaID // zero for the AS
	propagates bool
}

func (a externalLSA) type2() int { return boolToInt(a.MetricType != 1) }

func boolToInt(b bool) int {
	if b {
		return 1
	}
	return 0
}

// A resolution is every router's route to a prefix, and the external path of those whose route leaves the AS.
type resolution struct {
	routes        modelRoutes
	externalPaths map[*node]externalPath
}

func (m *model) routes(prefix netip.Prefix) modelRoutes { return m.resolve(prefix).routes }

func (m *model) resolve(prefix netip.Prefix) resolution {
	if known, ok := m.resolved[prefix]; ok {
		return known
	}
	routes := m.internalRoutes(prefix)
	own := m.externalLSAs(prefix)
	outside := func(all []externalLSA) map[*node]externalPath {
		paths := m.externalPaths(m.withoutEquivalents(all))
		maps.DeleteFunc(paths, func(x *node, _ externalPath) bool { return routes[x].kind != 0 })
		return paths
	}
	paths := outside(own)
	for range len(m.abrs) { // a translation can displace the route that another is made from
		paths = outside(m.withTranslations(prefix, own, paths))
	}
	discards := m.type7Discards(prefix, routes, paths)
	maps.Copy(discards, m.summaryDiscards(prefix, routes, paths))
	for x, best := range paths {
		routes[x] = best.modelRoute
	}
	maps.Copy(routes, discards)
	m.resolved[prefix] = resolution{routes, paths}
	return m.resolved[prefix]
}

// summaryDiscards is [model.type7Discards] for the ASBRs that advertise this prefix as a summary address.
func (m *model) summaryDiscards(prefix netip.Prefix, inside modelRoutes, paths map[*node]externalPath) modelRoutes {
	discards := modelRoutes{}
	for _, r := range m.routers {
		_, own := r.ownExternals()[prefix]
		summary, advertised := r.advertisedExternals()[prefix]
		if advertised && !own && len(m.attached[r.node]) > 0 && inside[r.node].kind == 0 && paths[r.node].nssa == 0 {
			discards[r.node] = discardRoute(summary)
		}
	}
	return discards
}

func discardRoute(advertised ospfv3.External) modelRoute {
	if advertised.MetricType == 1 {
		return modelRoute{kind: spf.External1, metric: advertised.Metric, discard: true}
	}
	return modelRoute{kind: spf.External2, type2Metric: advertised.Metric, discard: true}
}

func compareExternalCost(a, b ospfv3.External) int {
	return cmp.Or(boolToInt(a.MetricType != 1)-boolToInt(b.MetricType != 1), cmp.Compare(a.Metric, b.Metric))
}

// withoutEquivalents is RFC 2328 §12.4.4.1 and RFC 3101 §2.4.
func (m *model) withoutEquivalents(all []externalLSA) (kept []externalLSA) {
	outranks := func(a, b externalLSA) int {
		return cmp.Or(boolToInt(b.propagates)-boolToInt(a.propagates), cmp.Compare(b.from.id, a.from.id))
	}
	for _, a := range slices.SortedStableFunc(slices.Values(all), outranks) {
		if !a.ForwardingAddr.IsValid() || !slices.ContainsFunc(kept, func(b externalLSA) bool {
			return b.nssa == a.nssa && b.ForwardingAddr == a.ForwardingAddr && b.Metric == a.Metric && b.type2() == a.type2() && m.toAdvRouter(b)[a.from].kind != 0
		}) {
			kept = append(kept, a)
		}
	}
	return kept
}

func (m *model) toAdvRouter(a externalLSA) modelRoutes {
	if a.nssa != 0 {
		return m.areas[a.nssa].toRouter(a.from)
	}
	return m.toASBR(a.from)
}

// externalLSAs is RFC 2328 §12.4.4 and RFC 3101 §2.4.
func (m *model) externalLSAs(prefix netip.Prefix) (all []externalLSA) {
	for _, r := range m.routers {
		external, advertised := r.advertisedExternals()[prefix]
		wide := m.inAreaOfType(r.node, ospfv3.NormalArea)
		if advertised && wide {
			all = append(all, externalLSA{External: external, from: r.node})
		}
		for _, id := range m.attached[r.node] {
			switch area := r.area(id); {
			case area.Type != ospfv3.NSSA:
			case prefix.Bits() == 0 && m.isABR(r.node):
				if !area.NoSummary && !area.NSSA.NoDefault {
					all = append(all, externalLSA{ospfv3.External{Prefix: prefix, Metric: r.defaultCost(id), MetricType: area.NSSA.DefaultMetricType}, r.node, id, false})
				}
			case advertised && (!wide || !area.NSSA.NoRedistribution):
				a := externalLSA{external, r.node, id, !wide && !external.NoPropagate}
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
func (m *model) forwardingAddr(a externalLSA) netip.Addr {
	for _, e := range a.from.addressed(a.nssa) {
		if slices.ContainsFunc(e.link.prefixes, func(p netip.Prefix) bool { return p.Contains(a.ForwardingAddr) }) {
			return a.ForwardingAddr
		}
	}
	if best := m.preferredEnd(a.from, a.nssa); best != nil && a.propagates {
		return best.familyAddrs()[0].Addr()
	}
	return netip.Addr{}
}

// preference is lower for an intra-area route outside the backbone (RFC 2328 §16.4.1).
func (r modelRoute) preference() int { return boolToInt(r.kind != spf.IntraArea || r.area == 0) }

// toASBR returns every router's preferred path to an ASBR.
func (m *model) toASBR(target *node) modelRoutes {
	if known := m.toASBRs[target]; known != nil {
		return known
	}
	routes := modelRoutes{}
	normal := slices.DeleteFunc(slices.Clone(m.areaIDs), func(id ospfv3.AreaID) bool { return m.net.areaTypes[id] != ospfv3.NormalArea })
	for _, id := range normal {
		for x, path := range m.areas[id].toRouter(target) {
			path.area = id
			if known, ok := routes[x]; !ok || cmp.Or(path.preference()-known.preference(), cmp.Compare(path.metric, known.metric)) <= 0 {
				routes[x] = path
			}
		}
	}
	routes = m.withSummaries(routes, nil, nil, func(b *Router, into ospfv3.AreaID, path modelRoute) (uint32, bool) {
		return path.metric, b.node != target && b.allowsTransit() && slices.Contains(normal, into) && mayBeSummarized(b, into, path)
	})
	delete(routes, target)
	m.toASBRs[target] = routes
	return routes
}

// toForwardingAddr returns every router's path to a forwarding address.
func (m *model) toForwardingAddr(addr netip.Addr) modelRoutes {
	if known := m.toForwardingAddrs[addr]; known != nil {
		return known
	}
	routes := modelRoutes{}
	m.toForwardingAddrs[addr] = routes
	for _, prefix := range m.prefixes { // in whose order a longer match replaces a shorter
		if prefix.Contains(addr) {
			for x, route := range m.internalRoutes(prefix) {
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

// An externalPath is an external route, and the LSA that it was calculated from.
type externalPath struct {
	modelRoute
	externalLSA
	rank int
}

// externalPaths is RFC 3101 §2.5.
func (m *model) externalPaths(all []externalLSA) map[*node]externalPath {
	hasType5Default := modelRoutes{}
	for _, a := range all {
		if a.nssa == 0 && a.Prefix.Bits() == 0 {
			maps.Copy(hasType5Default, m.routesToExit(a))
		}
	}
	paths := map[*node]externalPath{}
	for _, a := range all {
		for x, path := range m.routesToExit(a) {
			if a.nssa != 0 && !a.propagates && hasType5Default[x].kind != 0 {
				continue
			}
			e := externalPath{path, a, path.preference()}
			e.kind = spf.External1 + spf.RouteType(a.type2()+2*boolToInt(a.nssa != 0))
			if a.type2() == 1 {
				e.type2Metric = a.Metric
			} else {
				e.metric += a.Metric
			}
			known, ok := paths[x]
			order := cmp.Or(e.type2()-known.type2(), cmp.Compare(e.type2Metric, known.type2Metric), e.rank-known.rank, cmp.Compare(e.metric, known.metric))
			if ok && order == 0 {
				hops := e.with(known.hops).hops
				if cmp.Or(boolToInt(e.propagates)-boolToInt(known.propagates), boolToInt(e.nssa == 0)-boolToInt(known.nssa == 0), cmp.Compare(e.from.id, known.from.id)) < 0 {
					e = known
				}
				e.hops = hops
			}
			if !ok || order <= 0 {
				paths[x] = e
			}
		}
	}
	return paths
}

func (m *model) routesToExit(a externalLSA) modelRoutes {
	toRouter := m.toAdvRouter(a)
	toAddr := modelRoutes(nil)
	routes := modelRoutes{}
	if a.ForwardingAddr.IsValid() {
		toAddr = m.toForwardingAddr(a.ForwardingAddr)
	}
	for x, path := range toRouter {
		path.area = cmp.Or(a.nssa, path.area)
		if toAddr != nil {
			path = toAddr[x]
		}
		usable := path.kind != 0 && m.net.areaTypes[path.area] == ospfv3.NormalArea
		if a.nssa != 0 {
			ignoresDefault := !a.propagates && m.calculatesAsABR(x) || m.isABR(x) && x.router.areaConfigs[a.nssa].NoSummary
			usable = path.kind == spf.IntraArea && path.area == a.nssa && (a.Prefix.Bits() != 0 || !ignoresDefault)
		}
		if usable {
			routes[x] = path
		}
	}
	return routes
}
