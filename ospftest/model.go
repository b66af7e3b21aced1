package ospftest

import (
	"cmp"
	"maps"
	"math"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/spf"
)

// The model is the oracle for routes. It works from the topology alone, shares no code with package spf, and prefers
// being obvious to being fast.

// A linkGroup is the interfaces on one link that all hear each other. A partition can make several of one link.
type linkGroup []*End

// runsOSPF reports whether a simulated router sends Hellos on this end, or is in Standby there.
func (e *End) runsOSPF() bool {
	r := e.node.router
	return r != nil && r.Running() && !r.stopping && e.up() && !e.config.Passive && e.link.kind <= segment
}

// isStandby is RFC 5340 §4.9, which leaves the choice of the active interface open. It is the last that sent a Hello.
func (e *End) isStandby() bool {
	return e.runsOSPF() && slices.ContainsFunc(e.link.ends, func(other *End) bool {
		return other.node == e.node && other.runsOSPF() && other.reaches(e) &&
			cmp.Or(other.lastHello.Compare(e.lastHello), cmp.Compare(other.id, e.id)) > 0
	})
}

func (n *Network) linkGroups() (groups []linkGroup) {
	for _, l := range n.links {
		first := len(groups)
		for _, e := range l.ends {
			if !e.runsOSPF() {
				continue
			}
			at := slices.IndexFunc(groups[first:], func(c linkGroup) bool { return e.reaches(c[0]) && c[0].reaches(e) })
			if at < 0 {
				groups = append(groups, linkGroup{e})
			} else {
				groups[first+at] = append(groups[first+at], e)
			}
		}
	}
	return groups
}

// formsAdjacencies reports whether the group can form adjacencies, which on some links takes a DR.
func (c linkGroup) formsAdjacencies() bool {
	return slices.ContainsFunc(c, func(e *End) bool { return e.node != c[0].node }) &&
		(!c[0].electsDR() || slices.ContainsFunc(c, func(e *End) bool { return e.eligible() && !e.isStandby() }))
}

// stubRouterMode is RFC 6987 §2 and §2.1, as they apply now.
func (r *Router) stubRouterMode() (maxMetric, noTransit bool) {
	stub := r.instance.StubRouter
	nonForwarder := r.instance.Role != ospfv3.Forwarder
	if stub.OnStartup > 0 && r.net.now.Sub(r.startedAt) >= stub.OnStartup {
		stub = ospfv3.StubRouter{}
	}
	return nonForwarder || stub.MaxMetric, nonForwarder && !r.instance.LastResort || stub.NoTransit
}

func (x *node) allowsTransit() bool {
	_, noTransit := x.router.stubRouterMode()
	return !noTransit
}

// costTo is the cost of the link to one neighbor.
func (e *End) costTo(neighbor *node) uint32 {
	if maxMetric, _ := e.node.router.stubRouterMode(); !maxMetric && e.config.NeighborCosts[neighbor.id] != 0 {
		return uint32(e.config.NeighborCosts[neighbor.id])
	}
	return e.linkCost()
}

func (e *End) linkCost() uint32 {
	if maxMetric, _ := e.node.router.stubRouterMode(); maxMetric {
		return math.MaxUint16
	}
	return e.cost()
}

// An edge leads from one router to a neighbor.
type edge struct {
	from, to *node
	cost     uint32
	hops     []modelHop
}

// An attachedPrefix is a prefix as one router advertises it in an area.
type attachedPrefix struct {
	at      *node
	cost    uint32
	hops    []modelHop
	transit bool // it belongs to a transit network, so other routers' paths to it lead through this router
	foreign bool // only other routers on that network have it
}

// An areaModel is the links of one area, or of several.
type areaModel struct {
	edgesFrom        map[*node][]edge // by the router that they leave
	edgesTo          map[*node][]edge // by the router that they reach
	onTransitNetwork map[*End]bool    // the ends on links that have a Designated Router
	attachedPrefixes map[netip.Prefix][]attachedPrefix
	toRouters        map[*node]modelRoutes // as far as they were asked for
}

func newAreaModel(groups []linkGroup, in func(ospfv3.AreaID) bool) *areaModel {
	m := &areaModel{map[*node][]edge{}, map[*node][]edge{}, map[*End]bool{}, map[netip.Prefix][]attachedPrefix{}, map[*node]modelRoutes{}}
	for _, c := range groups {
		if !c.formsAdjacencies() || !in(c[0].Area()) {
			continue
		}
		for _, from := range c {
			m.onTransitNetwork[from] = from.electsDR() && from.config.Type != ospfv3.Hybrid
			for _, to := range c {
				if from.node != to.node {
					m.add(edge{from.node, to.node, from.costTo(to.node), []modelHop{{link: from.name, addr: to.nextHopAddr()}}})
				}
			}
		}
	}
	return m
}

func (m *areaModel) add(s edge) {
	m.edgesFrom[s.from] = append(m.edgesFrom[s.from], s)
	m.edgesTo[s.to] = append(m.edgesTo[s.to], s)
}

// addPrefixes is RFC 5340 §4.4.3.9 for one working interface.
func (m *areaModel) addPrefixes(e *End) {
	add := func(prefix netip.Prefix, cost uint32) {
		s := attachedPrefix{at: e.node, cost: cost, hops: []modelHop{{link: e.name}}, transit: m.onTransitNetwork[e]}
		s.foreign = s.transit && !slices.Contains(e.linkPrefixes(), prefix)
		if cost == math.MaxUint16 && !s.transit {
			s.hops = append(s.hops, e.node.hopsThatHide(prefix)...)
		}
		m.attachedPrefixes[prefix] = append(m.attachedPrefixes[prefix], s)
	}
	if m.onTransitNetwork[e] { // whose DR collects the prefixes of all its routers
		var all []netip.Prefix
		for _, other := range e.link.ends {
			if other == e || other.runsOSPF() && other.reaches(e) {
				all = append(all, other.linkPrefixes()...)
			}
		}
		slices.SortFunc(all, netip.Prefix.Compare)
		for _, prefix := range slices.Compact(all) {
			add(prefix, e.linkCost())
		}
		return
	}
	asHosts := len(e.config.Prefixes) == 0 && (e.link.loopback || e.config.Type == ospfv3.PointToMultipoint)
	for _, prefix := range e.linkPrefixes() {
		if !asHosts {
			add(prefix, e.cost())
		}
	}
	for _, host := range e.familyAddrs() {
		if e.advertisesHostRoutes() {
			add(netip.PrefixFrom(host.Addr(), host.Addr().BitLen()), 0)
		}
	}
}

// hopsThatHide returns the interfaces that have a prefix and do not advertise it. They count as having the highest cost.
func (x *node) hopsThatHide(prefix netip.Prefix) (hops []modelHop) {
	for _, e := range x.ends {
		if e.up() && e.hidesPrefixes() && slices.ContainsFunc(e.familyAddrs(), func(host netip.Prefix) bool { return host.Masked() == prefix }) {
			hops = append(hops, modelHop{link: e.name})
		}
	}
	return hops
}

func (e *End) hidesPrefixes() bool {
	role := e.node.router.instance.Role
	return e.config.HidePrefixes || role == ospfv3.Listener || role == ospfv3.Speaker && !e.config.Passive
}

func (e *End) advertisesHostRoutes() bool {
	asHosts := e.link.loopback || e.config.Type == ospfv3.PointToMultipoint || e.config.Type == ospfv3.Hybrid
	return asHosts && len(e.config.Prefixes) == 0 && !e.hidesPrefixes()
}

// linkPrefixes returns those that an interface gives for its link.
func (e *End) linkPrefixes() (all []netip.Prefix) {
	if e.hidesPrefixes() {
		return nil
	}
	if len(e.config.Prefixes) > 0 {
		return e.config.Prefixes
	}
	for _, host := range e.familyAddrs() {
		all = append(all, host.Masked())
	}
	return all
}

// toRouter returns the routes of all other routers to one. The caller must not change them.
func (m *areaModel) toRouter(x *node) modelRoutes {
	if m.toRouters[x] == nil {
		m.toRouters[x] = m.routesTo([]attachedPrefix{{at: x}})
		delete(m.toRouters[x], x)
	}
	return m.toRouters[x]
}

// routesTo returns every router's intra-area route to a prefix. It relaxes edges until no distance improves, and gives
// each router every first hop that lies on a shortest path (ECMP).
func (m *areaModel) routesTo(advertised []attachedPrefix) modelRoutes {
	distance := map[*node]uint32{}
	offered := map[*node]uint32{} // a router's own, and what others get through it
	for _, s := range advertised {
		lower(distance, s.at, s.cost)
		if (!s.transit || s.at.allowsTransit()) && !s.at.router.instance.ClearV6Bit {
			lower(offered, s.at, s.cost)
		}
	}
	for improved := slices.Collect(maps.Keys(offered)); len(improved) > 0; improved = improved[1:] {
		for _, s := range m.edgesTo[improved[0]] {
			d := s.cost + offered[s.to]
			lower(distance, s.from, d)
			if s.from.allowsTransit() && !s.from.router.instance.ClearV6Bit && lower(offered, s.from, d) {
				improved = append(improved, s.from)
			}
		}
	}
	routes := modelRoutes{}
	for x, d := range distance {
		route := modelRoute{kind: spf.IntraArea, metric: d}
		for _, s := range m.edgesFrom[x] {
			if rest, ok := offered[s.to]; ok && s.cost+rest == d {
				route.hops = append(route.hops, s.hops...)
			}
		}
		routes[x] = route
	}
	for _, s := range advertised {
		if route := routes[s.at]; s.cost == route.metric {
			route.local = route.local || !s.foreign
			routes[s.at] = route.with(s.hops)
		}
	}
	return routes
}

func lower(distance map[*node]uint32, x *node, d uint32) (lowered bool) {
	if known, ok := distance[x]; ok && known <= d {
		return false
	}
	distance[x] = d
	return true
}

// A modelHop is a next hop as both the model and a router can state it.
type modelHop struct {
	link    string
	addr    netip.Addr
	virtual bool // it stands for a virtual link, and is unresolved (RFC 2328 §16.3)
}

// spanningEdges returns just enough edges to connect the running routers that adjacencies connect.
func (m *areaModel) spanningEdges(routers []*Router) (edges []edge) {
	seen := map[*node]bool{}
	for _, r := range routers {
		if seen[r.node] || !r.Running() {
			continue
		}
		seen[r.node] = true
		for reached := []*node{r.node}; len(reached) > 0; reached = reached[1:] {
			for _, s := range m.edgesFrom[reached[0]] {
				if !seen[s.to] {
					seen[s.to] = true
					reached = append(reached, s.to)
					edges = append(edges, s)
				}
			}
		}
	}
	return edges
}
