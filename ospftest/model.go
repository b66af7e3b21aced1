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

// A circle is the interfaces on one link that all hear each other. A partition can make several of one link.
type circle []*End

// speaks reports whether a simulated router sends Hellos on this end, or stands by to.
func (e *End) speaks() bool {
	r := e.node.router
	return r != nil && r.Running() && !r.stopping && e.up() && !e.config.Passive && e.link.kind <= segment
}

// standsBy is RFC 5340 §4.9, which leaves the choice of the active interface open. It is the last that sent a Hello.
func (e *End) standsBy() bool {
	return e.speaks() && slices.ContainsFunc(e.link.ends, func(other *End) bool {
		return other.node == e.node && other.speaks() && other.reaches(e) &&
			cmp.Or(other.lastHello.Compare(e.lastHello), cmp.Compare(other.id, e.id)) > 0
	})
}

func (n *Network) circles() (circles []circle) {
	for _, l := range n.links {
		first := len(circles)
		for _, e := range l.ends {
			if !e.speaks() {
				continue
			}
			at := slices.IndexFunc(circles[first:], func(c circle) bool { return e.reaches(c[0]) && c[0].reaches(e) })
			if at < 0 {
				circles = append(circles, circle{e})
			} else {
				circles[first+at] = append(circles[first+at], e)
			}
		}
	}
	return circles
}

// joined reports whether the circle can form adjacencies, which on some links takes a Designated Router.
func (c circle) joined() bool {
	return slices.ContainsFunc(c, func(e *End) bool { return e.node != c[0].node }) &&
		(!c[0].elects() || slices.ContainsFunc(c, func(e *End) bool { return e.eligible() && !e.standsBy() }))
}

// stance is RFC 6987 §2 and §2.1, as they apply now.
func (r *Router) stance() (maxMetric, noTransit bool) {
	stub, aside := r.instance.StubRouter, r.instance.Role != ospfv3.Forwarder
	if stub.OnStartup > 0 && r.net.now.Sub(r.startedAt) >= stub.OnStartup {
		stub = ospfv3.StubRouter{}
	}
	return aside || stub.MaxMetric, aside && !r.instance.LastResort || stub.NoTransit
}

func (x *node) transits() bool {
	_, noTransit := x.router.stance()
	return !noTransit
}

func (e *End) linkCost() uint32 {
	if maxMetric, _ := e.node.router.stance(); maxMetric {
		return math.MaxUint16
	}
	return e.cost()
}

// A step is a way from one router to a neighbor.
type step struct {
	from, to *node
	cost     uint32
	hops     []modelHop
}

// A stake is a router's own way to a prefix.
type stake struct {
	at      *node
	cost    uint32
	hops    []modelHop
	transit bool // for others it leads through the router, and does not end there
}

// An areaModel is the links of one area, or of several.
type areaModel struct {
	steps     map[*node][]step // by the router that they leave
	arrivals  map[*node][]step // by the router that they reach
	networks  map[*End]bool    // the ends on links that have a Designated Router
	stakes    map[netip.Prefix][]stake
	toRouters map[*node]modelRoutes // as far as they were asked for
}

func newAreaModel(circles []circle, in func(ospfv3.AreaID) bool) *areaModel {
	m := &areaModel{map[*node][]step{}, map[*node][]step{}, map[*End]bool{}, map[netip.Prefix][]stake{}, map[*node]modelRoutes{}}
	for _, c := range circles {
		if !c.joined() || !in(c[0].Area()) {
			continue
		}
		for _, from := range c {
			m.networks[from] = from.elects()
			for _, to := range c {
				if from.node != to.node {
					m.add(step{from.node, to.node, from.linkCost(), []modelHop{{link: from.name, addr: to.gateway()}}})
				}
			}
		}
	}
	return m
}

func (m *areaModel) add(s step) {
	m.steps[s.from], m.arrivals[s.to] = append(m.steps[s.from], s), append(m.arrivals[s.to], s)
}

// addPrefixes is RFC 5340 §4.4.3.9 for one working interface.
func (m *areaModel) addPrefixes(e *End) {
	role := e.node.router.instance.Role
	hidden := role == ospfv3.Listener || role == ospfv3.Speaker && !e.config.Passive
	for _, host := range e.hosts() {
		prefix, s := host.Masked(), stake{at: e.node, cost: e.cost(), hops: []modelHop{{link: e.name}}}
		switch {
		case m.networks[e]:
			s.cost, s.transit = e.linkCost(), true
		case hidden:
			continue
		case e.link.loopback || e.config.Type == ospfv3.PointToMultipoint:
			prefix, s.cost = netip.PrefixFrom(host.Addr(), host.Addr().BitLen()), 0
		}
		m.stakes[prefix] = append(m.stakes[prefix], s)
	}
}

// toRouter returns the ways of all other routers to one. The caller must not change them.
func (m *areaModel) toRouter(x *node) modelRoutes {
	if m.toRouters[x] == nil {
		m.toRouters[x] = m.towards([]stake{{at: x}})
		delete(m.toRouters[x], x)
	}
	return m.toRouters[x]
}

// towards extends some routers' distances to all, by relaxing until nothing improves, and gives each router every
// first step that lies on a shortest path.
func (m *areaModel) towards(stakes []stake) modelRoutes {
	distance, offered := map[*node]uint32{}, map[*node]uint32{} // a router's own, and what others get through it
	for _, s := range stakes {
		lower(distance, s.at, s.cost)
		if !s.transit || s.at.transits() {
			lower(offered, s.at, s.cost)
		}
	}
	for improved := slices.Collect(maps.Keys(offered)); len(improved) > 0; improved = improved[1:] {
		for _, s := range m.arrivals[improved[0]] {
			d := s.cost + offered[s.to]
			lower(distance, s.from, d)
			if s.from.transits() && lower(offered, s.from, d) {
				improved = append(improved, s.from)
			}
		}
	}
	routes := modelRoutes{}
	for x, d := range distance {
		route := modelRoute{kind: spf.IntraArea, metric: d}
		for _, s := range m.steps[x] {
			if rest, ok := offered[s.to]; ok && s.cost+rest == d {
				route.hops = append(route.hops, s.hops...)
			}
		}
		routes[x] = route
	}
	for _, s := range stakes {
		if route := routes[s.at]; s.cost == route.metric {
			route.local = true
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

// spanningSteps returns just enough steps to connect the running routers that adjacencies connect.
func (m *areaModel) spanningSteps(routers []*Router) (steps []step) {
	seen := map[*node]bool{}
	for _, r := range routers {
		if seen[r.node] || !r.Running() {
			continue
		}
		seen[r.node] = true
		for reached := []*node{r.node}; len(reached) > 0; reached = reached[1:] {
			for _, s := range m.steps[reached[0]] {
				if !seen[s.to] {
					seen[s.to], reached, steps = true, append(reached, s.to), append(steps, s)
				}
			}
		}
	}
	return steps
}
