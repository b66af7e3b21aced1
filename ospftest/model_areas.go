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
	net         *Network
	routers     []*Router
	linkGroups  []linkGroup
	areaIDs     []ospfv3.AreaID // sorted
	areas       map[ospfv3.AreaID]*areaModel
	attached    map[*node][]ospfv3.AreaID
	abrs        []*Router
	drainedABRs []*Router // whose R-bit is clear
	virtual     []virtualEdge

	// These hold what has been asked for.
	resolved          map[netip.Prefix]resolution
	toASBRs           map[*node]modelRoutes
	toForwardingAddrs map[netip.Addr]modelRoutes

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

func everyRouter(*node) bool { return true }
func everyLink(*Link) bool   { return true }

func (n *Network) model() *model { return n.modelOf(everyRouter, everyLink) }

// linkModel is the part of [Network.modelOf] that finds the links, the virtual ones included. The links of a router that is
// left out must be left out too.
func (n *Network) linkModel(hasRouter func(*node) bool, hasLink func(*Link) bool) *model {
	m := &model{
		net: n, prefixes: []netip.Prefix{n.family.Default()},
		routers:    slices.DeleteFunc(n.Routers(), func(r *Router) bool { return !hasRouter(r.node) }),
		linkGroups: slices.DeleteFunc(n.linkGroups(), func(c linkGroup) bool { return !hasLink(c[0].link) }),
		areas:      map[ospfv3.AreaID]*areaModel{}, attached: map[*node][]ospfv3.AreaID{}, ranges: map[modelRange]uint32{}, resolved: map[netip.Prefix]resolution{},
		toASBRs: map[*node]modelRoutes{}, toForwardingAddrs: map[netip.Addr]modelRoutes{},
	}
	for _, r := range m.routers {
		for _, e := range r.ends {
			if r.Running() && e.up() {
				m.attach(r.node, e.Area())
			}
		}
	}
	m.virtual = m.virtualLinks()
	for _, v := range m.virtual {
		m.attach(v.from, 0)
	}
	return m
}

// modelOf returns the model of a part of the network.
func (n *Network) modelOf(hasRouter func(*node) bool, hasLink func(*Link) bool) *model {
	m := n.linkModel(hasRouter, hasLink)
	for _, r := range m.routers {
		for _, e := range r.ends {
			if r.Running() && e.up() && hasLink(e.link) {
				m.areas[e.Area()].addPrefixes(e)
			}
		}
	}
	if m.areas[0] != nil {
		m.areas[0].addVirtualLinks(m.virtual)
	}
	for _, r := range m.routers {
		m.addAnnouncements(r)
		if m.isABR(r.node) {
			m.abrs = append(m.abrs, r)
		} else if m.bordersAreas(r.node) {
			m.drainedABRs = append(m.drainedABRs, r)
		}
	}
	m.areaIDs = slices.Sorted(maps.Keys(m.areas))
	for _, area := range m.areas {
		m.prefixes = slices.AppendSeq(m.prefixes, maps.Keys(area.attachedPrefixes))
	}
	m.activateRanges()
	slices.SortFunc(m.prefixes, netip.Prefix.Compare)
	m.prefixes = slices.Compact(m.prefixes)
	return m
}

func (m *model) attach(x *node, id ospfv3.AreaID) {
	if at, listed := slices.BinarySearch(m.attached[x], id); !listed {
		m.attached[x] = slices.Insert(m.attached[x], at, id)
	}
	if m.areas[id] == nil {
		m.areas[id] = newAreaModel(m.linkGroups, func(area ospfv3.AreaID) bool { return area == id })
	}
}

// addAnnouncements takes the prefixes that are on no interface.
func (m *model) addAnnouncements(r *Router) {
	for _, external := range r.advertisedExternals() {
		m.prefixes = append(m.prefixes, external.Prefix)
	}
	for _, id := range m.attached[r.node] {
		for _, internal := range r.ownInternals() {
			advertised := m.areas[id].attachedPrefixes
			if internal.AreaID == id {
				advertised[internal.Prefix] = append(advertised[internal.Prefix], attachedPrefix{at: r.node, cost: uint32(internal.Metric)})
			}
		}
		if len(r.areaConfigs[id].VirtualLinks) > 0 {
			m.addEndpoint(r.node, id)
		}
		for _, each := range r.areaConfigs[id].NSSA.Ranges {
			m.prefixes = append(m.prefixes, each.Prefix)
		}
	}
}

// An externalIndex holds a router's externals, until its configuration or its announcements change.
type externalIndex struct {
	own        map[netip.Prefix]ospfv3.External
	advertised map[netip.Prefix]ospfv3.External // with the summary addresses in place of the externals within them
	lengths    map[int]bool                     // of the prefixes of its own
	isASBR     bool                             // externals with the NU-bit count too
}

func (r *Router) indexedExternals() *externalIndex {
	if r.externalIndex != nil {
		return r.externalIndex
	}
	x := &externalIndex{own: map[netip.Prefix]ospfv3.External{}, advertised: map[netip.Prefix]ospfv3.External{}, lengths: map[int]bool{}}
	for _, e := range mergeAnnounced(r, r.announced.Externals, r.instance.Externals, func(e ospfv3.External) netip.Prefix { return e.Prefix }) {
		x.isASBR = true
		if e.NoUnicast {
			continue
		}
		x.own[e.Prefix] = e
		x.lengths[e.Prefix.Bits()] = true
		summary, summarized := rangeOf(r.instance.SummaryAddresses, e.Prefix)
		if summarized {
			e = ospfv3.External{Prefix: summary.Prefix, Metric: e.Metric, MetricType: e.MetricType, Tag: summary.Tag}
		}
		if worst, known := x.advertised[e.Prefix]; !summary.Hidden && (!known || compareExternalCost(e, worst) > 0) {
			x.advertised[e.Prefix] = e
		}
	}
	r.externalIndex = x
	return x
}

// ownExternals returns them by prefix. The caller must not change the map.
func (r *Router) ownExternals() map[netip.Prefix]ospfv3.External { return r.indexedExternals().own }

// advertisedExternals is the same for those that are in LSAs.
func (r *Router) advertisedExternals() map[netip.Prefix]ospfv3.External {
	return r.indexedExternals().advertised
}

// hasExternalFor reports whether one of the router's own externals holds an address, with a prefix of at least this length.
func (r *Router) hasExternalFor(addr netip.Addr, shortest int) bool {
	x := r.indexedExternals()
	for bits := range x.lengths {
		prefix, _ := addr.Prefix(bits)
		if _, own := x.own[prefix]; own && bits >= shortest {
			return true
		}
	}
	return false
}

func (r *Router) ownInternals() []ospfv3.Internal {
	configured := slices.Clone(r.instance.Internals)
	for _, l := range r.instance.SRv6.Locators {
		configured = append(configured, ospfv3.Internal{Prefix: l.Prefix, AreaID: l.AreaID, Metric: l.Metric})
	}
	all := mergeAnnounced(r, r.announced.Internals, configured, func(i ospfv3.Internal) netip.Prefix { return i.Prefix })
	return slices.DeleteFunc(all, func(i ospfv3.Internal) bool { return i.NoUnicast })
}

func mergeAnnounced[T any](r *Router, announced, configured []T, prefix func(T) netip.Prefix) []T {
	if r.instance.Role == ospfv3.Listener {
		return nil
	}
	overridden := map[netip.Prefix]bool{}
	for _, a := range announced {
		overridden[prefix(a)] = true
	}
	return append(slices.DeleteFunc(slices.Clone(configured), func(c T) bool { return overridden[prefix(c)] }), announced...)
}

// bordersAreas is RFC 2328 §3.3, or RFC 3509 §2.1 and §3.
func (m *model) bordersAreas(x *node) bool {
	virtual := func(id ospfv3.AreaID) bool { return len(x.router.areaConfigs[id].VirtualLinks) > 0 }
	return len(m.attached[x]) > 1 && x.router.instance.Role == ospfv3.Forwarder && !x.router.instance.ClearV6Bit &&
		(!x.router.instance.AlternativeBorder || m.attached[x][0] == 0 || slices.ContainsFunc(m.attached[x], virtual))
}

func (m *model) isABR(x *node) bool { return m.bordersAreas(x) && x.allowsTransit() }

func (x *node) mayBeABR() bool {
	return x.allowsTransit() && x.router.instance.Role == ospfv3.Forwarder && !x.router.instance.ClearV6Bit
}

func (m *model) isAlternativeABR(x *node) bool {
	return x.router.instance.AlternativeBorder || !x.mayBeABR()
}

// calculatesAsABR is what counts for a router's own table.
func (m *model) calculatesAsABR(x *node) bool {
	return len(m.attached[x]) > 1 && (!m.isAlternativeABR(x) || m.attached[x][0] == 0)
}

// backboneOnly reports whether a router passes over the summaries of other areas (RFC 2328 §16.2, RFC 3509 §2.2).
func (m *model) backboneOnly(x *node) bool {
	return m.calculatesAsABR(x) && (!m.isAlternativeABR(x) || len(m.areas[0].edgesFrom[x]) > 0)
}

func (m *model) inAreaOfType(x *node, kind ospfv3.AreaType) bool {
	return slices.ContainsFunc(m.attached[x], func(id ospfv3.AreaID) bool { return m.net.areaTypes[id] == kind })
}

// activateRanges goes round again with virtual links, since a shortcut lowers the cost of a backbone prefix.
func (m *model) activateRanges() {
	if len(m.abrs) == 0 {
		return
	}
	prefixes := slices.Clone(m.prefixes)
	passes := []func(netip.Prefix) modelRoutes{m.intraArea}
	if len(m.virtual) > 0 {
		passes = append(passes, m.internalRoutes)
	}
	for _, routesTo := range passes {
		ranges := map[modelRange]uint32{}
		for _, prefix := range prefixes {
			routes := routesTo(prefix)
			for _, b := range m.abrs {
				route := routes[b.node]
				if r, within := rangeOf(b.areaConfigs[route.area].Ranges, prefix); within && route.kind == spf.IntraArea {
					key := modelRange{b.node, route.area, r.Prefix}
					ranges[key] = max(ranges[key], route.metric)
					m.prefixes = append(m.prefixes, r.Prefix)
				}
			}
		}
		m.ranges = ranges
	}
}

func rangeOf(ranges []ospfv3.Range, prefix netip.Prefix) (longest ospfv3.Range, found bool) {
	for _, each := range ranges {
		if each.Prefix.Contains(prefix.Addr()) && each.Prefix.Bits() <= prefix.Bits() && each.Prefix.Bits() > longest.Prefix.Bits() {
			longest = each
			found = true
		}
	}
	return longest, found
}

func (r *Router) defaultCost(area ospfv3.AreaID) uint32 {
	return *cmp.Or(r.areaConfigs[area].DefaultCost, new(uint32(1)))
}

func (m *model) intraArea(prefix netip.Prefix) modelRoutes {
	return m.intraAreaWhere(prefix, func(*node, ospfv3.AreaID) bool { return true })
}

func (m *model) intraAreaWhere(prefix netip.Prefix, counts func(*node, ospfv3.AreaID) bool) modelRoutes {
	routes := modelRoutes{}
	for _, id := range m.areaIDs {
		if len(m.areas[id].attachedPrefixes[prefix]) == 0 {
			continue
		}
		for x, route := range m.areas[id].routesTo(m.areas[id].attachedPrefixes[prefix]) {
			if known, ok := routes[x]; counts(x, id) && (!ok || route.metric < known.metric) {
				route.area = id
				routes[x] = route
			}
		}
	}
	return routes
}
