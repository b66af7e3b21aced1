package ospftest

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/spf"
)

// inside returns the intra-area and inter-area routes to a prefix.
func (m *model) inside(prefix netip.Prefix) modelRoutes {
	routes := m.intraArea(prefix)
	for _, b := range m.borders {
		for _, id := range m.ids {
			if cost, active := m.ranges[modelRange{b.node, id, prefix}]; active && routes[b.node].kind != spf.IntraArea {
				routes[b.node] = modelRoute{kind: spf.InterArea, metric: cost, area: id, discard: true}
			}
		}
	}
	return m.withSummaries(routes, m.insideTransitAreas(prefix), func(b *Router, into ospfv3.AreaID, route modelRoute) (uint32, bool) {
		return m.summary(b, into, prefix, route)
	})
}

// A summarizer returns the cost at which a border router with this route shows its destination to an area.
type summarizer func(b *Router, into ospfv3.AreaID, route modelRoute) (uint32, bool)

// withSummaries adds the inter-area routes to one destination: those of the backbone first, since they are passed on.
func (m *model) withSummaries(routes modelRoutes, noShortcut map[*node]bool, summary summarizer) modelRoutes {
	own := maps.Clone(routes)
	for _, id := range m.ids {
		for x, way := range m.viaBorders(id, routes, summary) {
			_, settled := own[x]
			if known, ok := routes[x]; !settled && (id == 0 || !m.backboneOnly(x)) && (!ok || way.metric < known.metric) {
				routes[x] = way
			}
		}
		if base := routes; id == 0 {
			for range len(m.virtual) * len(m.borders) { // a shortcut changes the summaries that others find theirs in
				routes = m.shortcuts(base, routes, noShortcut, summary)
			}
		}
	}
	return routes
}

// viaBorders returns every router's best way through the border routers of an area.
func (m *model) viaBorders(area ospfv3.AreaID, theirs modelRoutes, summary summarizer) modelRoutes {
	routes := modelRoutes{}
	for _, b := range m.borders {
		cost, offered := summary(b, area, theirs[b.node])
		if !offered {
			continue
		}
		for x, way := range m.areas[area].toRouter(b.node) {
			way.kind, way.area, way.metric = spf.InterArea, area, way.metric+cost
			if known, ok := routes[x]; !ok || way.metric < known.metric {
				routes[x] = way
			} else if way.metric == known.metric {
				routes[x] = known.with(way.hops)
			}
		}
	}
	return routes
}

// passesOn is what RFC 2328 §12.4.3 asks of every route that a border router shows to an area.
func passesOn(b *Router, into ospfv3.AreaID, route modelRoute) bool {
	return route.area != into && !route.discard && !b.leadsInto(into, route) && (route.kind == spf.IntraArea || route.kind == spf.InterArea && route.area == 0)
}

// summary is the summarizer of a prefix.
func (m *model) summary(b *Router, into ospfv3.AreaID, prefix netip.Prefix, route modelRoute) (uint32, bool) {
	area := b.area(into)
	if prefix.Bits() == 0 && area.Type != ospfv3.NormalArea {
		return b.defaultCost(into), area.Type == ospfv3.StubArea || area.NoSummary
	}
	condenses := func(from ospfv3.AreaID) bool { return from != 0 || !m.isTransit(b.node, into) }
	var costs []uint32
	for _, from := range m.ids {
		r, _ := rangeOf(b.borders[from].Ranges, prefix)
		if cost, active := m.ranges[modelRange{b.node, from, prefix}]; active && from != into && !r.Hidden && condenses(from) {
			costs = append(costs, cost)
		}
	}
	_, ranged := rangeOf(b.borders[route.area].Ranges, prefix)
	if passesOn(b, into, route) && (route.kind == spf.InterArea || !ranged || !condenses(route.area)) {
		costs = append(costs, route.metric)
	}
	if len(costs) == 0 || area.NoSummary {
		return 0, false
	}
	return slices.Min(costs), true
}
