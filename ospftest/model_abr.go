package ospftest

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/spf"
)

// internalRoutes returns the intra-area and inter-area routes to a prefix.
func (m *model) internalRoutes(prefix netip.Prefix) modelRoutes {
	routes := m.withRanges(prefix, m.intraArea(prefix))
	var fallback modelRoutes
	if len(m.virtual) > 0 {
		fallback = m.withRanges(prefix, m.throughTransitAreas(prefix))
	}
	return m.withSummaries(routes, fallback, m.ignoredSummaries(prefix), func(b *Router, into ospfv3.AreaID, route modelRoute) (uint32, bool) {
		return m.summary(b, into, prefix, route)
	})
}

// ignoredSummaries returns which routers ignore an area's summaries of a prefix. An ABR that originates a default route
// into a stub area or an NSSA takes no other from there.
func (m *model) ignoredSummaries(prefix netip.Prefix) map[routerInArea]bool {
	ignored := m.insideTransitAreas(prefix)
	for _, b := range m.abrs {
		for _, id := range m.attached[b.node] {
			if area := b.area(id); prefix.Bits() == 0 && (area.Type == ospfv3.StubArea || area.NoSummary) {
				ignored[routerInArea{b.node, id}] = true
			}
		}
	}
	return ignored
}

// withRanges adds the discard routes of the ranges that are this prefix.
func (m *model) withRanges(prefix netip.Prefix, routes modelRoutes) modelRoutes {
	for _, b := range m.abrs {
		for _, id := range m.areaIDs {
			if cost, active := m.ranges[modelRange{b.node, id, prefix}]; active && routes[b.node].kind != spf.IntraArea {
				routes[b.node] = modelRoute{kind: spf.InterArea, metric: cost, area: id, discard: true}
			}
		}
	}
	return routes
}

// A summarizer returns the cost at which an ABR with this route advertises its destination into an area, if it does.
type summarizer func(b *Router, into ospfv3.AreaID, route modelRoute) (uint32, bool)

// withSummaries adds the inter-area routes to one destination: those of the backbone first, since they are passed on.
func (m *model) withSummaries(routes, fallback modelRoutes, ignored map[routerInArea]bool, summary summarizer) modelRoutes {
	own := maps.Clone(routes)
	for _, id := range m.areaIDs {
		for x, path := range m.viaABRs(id, routes, summary) {
			_, settled := own[x]
			if known, ok := routes[x]; !settled && !ignored[routerInArea{x, id}] && (id == 0 || !m.backboneOnly(x)) && (!ok || path.metric < known.metric) {
				routes[x] = path
			}
		}
		base := routes
		if id == 0 && len(m.virtual) > 0 {
			routes = withoutVirtualHops(base, fallback)
			for range len(m.virtual) * (len(m.abrs) + len(m.drainedABRs)) { // a shortcut changes the summaries that others find theirs in
				before := routes
				routes = m.withTransitAreaPaths(base, before, fallback, ignored, summary)
				if maps.EqualFunc(before, routes, modelRoute.equal) {
					break
				}
			}
		}
	}
	return routes
}

// viaABRs returns every router's best path through the ABRs of an area.
func (m *model) viaABRs(area ospfv3.AreaID, theirs modelRoutes, summary summarizer) modelRoutes {
	routes := modelRoutes{}
	for _, b := range slices.Concat(m.abrs, m.drainedABRs) {
		if !slices.Contains(m.attached[b.node], area) {
			continue
		}
		cost, offered := summary(b, area, theirs[b.node])
		if !offered {
			continue
		}
		for x, path := range m.areas[area].toRouter(b.node) {
			path.kind = spf.InterArea
			path.area = area
			path.metric += cost
			path.advertised = cost
			if known, ok := routes[x]; !ok || path.metric < known.metric {
				routes[x] = path
			} else if path.metric == known.metric {
				routes[x] = known.withEqual(path)
			}
		}
	}
	return routes
}

// withEqual merges two paths by summaries that cost the same.
func (r modelRoute) withEqual(other modelRoute) modelRoute {
	r.advertised = max(r.advertised, other.advertised)
	return r.with(other.hops)
}

// mayBeSummarized is what RFC 2328 §12.4.3 requires of every route that an ABR advertises into an area.
func mayBeSummarized(b *Router, into ospfv3.AreaID, route modelRoute) bool {
	return route.area != into && !route.discard && !b.leadsInto(into, route) && (route.kind == spf.IntraArea || route.kind == spf.InterArea && route.area == 0)
}

// summary is the summarizer of a prefix.
func (m *model) summary(b *Router, into ospfv3.AreaID, prefix netip.Prefix, route modelRoute) (uint32, bool) {
	area := b.area(into)
	if !b.allowsTransit() { // erratum 3351 of RFC 5340
		r, _ := rangeOf(b.areaConfigs[route.area].Ranges, prefix)
		filtered := r.Hidden || !b.areaConfigs[route.area].Export.Permits(prefix) || !area.Import.Permits(prefix)
		wouldTranslate := area.Type == ospfv3.NSSA && b.indexedExternals().isASBR
		return route.metric, route.kind == spf.IntraArea && route.local && route.area != into && !filtered && !wouldTranslate
	}
	if prefix.Bits() == 0 && area.Type != ospfv3.NormalArea {
		return b.defaultCost(into), area.Type == ospfv3.StubArea || area.NoSummary
	}
	appliesRanges := func(from ospfv3.AreaID) bool { return from != 0 || !m.isTransit(b.node, into) }
	var costs []uint32
	for _, from := range m.areaIDs {
		r, _ := rangeOf(b.areaConfigs[from].Ranges, prefix)
		if cost, active := m.ranges[modelRange{b.node, from, prefix}]; active && from != into && !r.Hidden && appliesRanges(from) && b.areaConfigs[from].Export.Permits(prefix) {
			costs = append(costs, cost)
		}
	}
	_, ranged := rangeOf(b.areaConfigs[route.area].Ranges, prefix)
	if mayBeSummarized(b, into, route) && (route.kind == spf.InterArea || !ranged || !appliesRanges(route.area)) && b.areaConfigs[route.area].Export.Permits(prefix) {
		costs = append(costs, route.metric)
	}
	if len(costs) == 0 || area.NoSummary || !area.Import.Permits(prefix) {
		return 0, false
	}
	return slices.Min(costs), true
}
