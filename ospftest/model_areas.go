package ospftest

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/spf"
)

// A model is the whole network: an areaModel for each area, joined by RFC 2328 §12.4.3 and §16.2.
type model struct {
	net      *Network
	routers  []*Router
	ids      []ospfv3.AreaID // sorted
	areas    map[ospfv3.AreaID]*areaModel
	attached map[*node][]ospfv3.AreaID
	borders  []*Router
	ranges   map[modelRange]uint32 // the active ones, and their costs
	prefixes []netip.Prefix        // all that could have a route
}

type modelRange struct {
	at     *node
	area   ospfv3.AreaID
	prefix netip.Prefix
}

// modelRoutes are every router's route to one destination.
type modelRoutes map[*node]modelRoute

func defaultRoute() netip.Prefix { return netip.PrefixFrom(netip.IPv6Unspecified(), 0) }

func (n *Network) model() *model {
	m := &model{net: n, routers: n.Routers(), areas: map[ospfv3.AreaID]*areaModel{}, attached: map[*node][]ospfv3.AreaID{}, ranges: map[modelRange]uint32{}}
	m.prefixes = []netip.Prefix{defaultRoute()}
	for _, r := range m.routers {
		for _, e := range r.ends {
			if id := e.Area(); r.Running() && e.up() && !slices.Contains(m.attached[r.node], id) {
				m.attached[r.node], m.areas[id] = append(m.attached[r.node], id), nil
			}
			m.prefixes = append(m.prefixes, e.link.prefixes...)
		}
		for _, external := range r.externals {
			m.prefixes = append(m.prefixes, external.Prefix)
		}
		if m.isBorder(r.node) {
			m.borders = append(m.borders, r)
		}
	}
	m.ids = slices.Sorted(maps.Keys(m.areas))
	for _, id := range m.ids {
		m.areas[id] = n.areaModel(func(area ospfv3.AreaID) bool { return area == id })
	}
	m.activateRanges()
	slices.SortFunc(m.prefixes, netip.Prefix.Compare)
	m.prefixes = slices.Compact(m.prefixes)
	return m
}

func (m *model) isBorder(x *node) bool { return len(m.attached[x]) > 1 }

func (m *model) in(x *node, kind ospfv3.AreaType) bool {
	return slices.ContainsFunc(m.attached[x], func(id ospfv3.AreaID) bool { return m.net.areaTypes[id] == kind })
}

func (m *model) activateRanges() {
	for _, prefix := range slices.Clone(m.prefixes) {
		if len(m.borders) == 0 {
			return
		}
		routes := m.intraArea(prefix)
		for _, b := range m.borders {
			route, ok := routes[b.node]
			if r, within := b.rangeOf(route.area, prefix); ok && within {
				key := modelRange{b.node, route.area, r.Prefix}
				m.ranges[key], m.prefixes = max(m.ranges[key], route.metric), append(m.prefixes, r.Prefix)
			}
		}
	}
}

func (r *Router) rangeOf(area ospfv3.AreaID, prefix netip.Prefix) (longest ospfv3.Range, found bool) {
	for _, each := range r.borders[area].Ranges {
		if each.Prefix.Contains(prefix.Addr()) && each.Prefix.Bits() <= prefix.Bits() && each.Prefix.Bits() > longest.Prefix.Bits() {
			longest, found = each, true
		}
	}
	return longest, found
}

func (r *Router) defaultCost(area ospfv3.AreaID) uint32 {
	return *cmp.Or(r.borders[area].DefaultCost, new(uint32(1)))
}

func (m *model) intraArea(prefix netip.Prefix) modelRoutes {
	routes := modelRoutes{}
	for _, id := range m.ids {
		for x, route := range m.areas[id].toPrefix(prefix) {
			if known, ok := routes[x]; !ok || route.metric < known.metric {
				route.area = id
				routes[x] = route
			}
		}
	}
	return routes
}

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
	for _, id := range m.ids { // the backbone first, whose routes the others get
		offers := m.viaBorders(id, func(b *Router) (uint32, bool) { return m.summary(b, id, prefix, routes[b.node]) })
		for x, route := range offers {
			if _, known := routes[x]; !known {
				routes[x] = route
			}
		}
	}
	return routes
}

// viaBorders returns the best ways through the border routers of an area, for the routers that listen to them.
func (m *model) viaBorders(area ospfv3.AreaID, offer func(*Router) (uint32, bool)) modelRoutes {
	routes := modelRoutes{}
	for _, b := range m.borders {
		cost, offered := offer(b)
		for x, way := range m.areas[area].toRouter(b.node) {
			if !offered || area != 0 && m.isBorder(x) {
				continue
			}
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

// summary returns the cost at which a border router shows a prefix to an area.
func (m *model) summary(b *Router, into ospfv3.AreaID, prefix netip.Prefix, route modelRoute) (uint32, bool) {
	area := b.area(into)
	if prefix == defaultRoute() && area.Type != ospfv3.NormalArea {
		return b.defaultCost(into), area.Type == ospfv3.StubArea || area.NoSummary
	}
	var costs []uint32
	for _, from := range m.ids {
		r, _ := b.rangeOf(from, prefix)
		if cost, active := m.ranges[modelRange{b.node, from, prefix}]; active && from != into && !r.Hidden {
			costs = append(costs, cost)
		}
	}
	_, condensed := b.rangeOf(route.area, prefix)
	if route.area != into && (route.kind == spf.IntraArea && !condensed || route.kind == spf.InterArea && !route.discard) {
		costs = append(costs, route.metric)
	}
	if len(costs) == 0 || area.NoSummary {
		return 0, false
	}
	return slices.Min(costs), true
}
