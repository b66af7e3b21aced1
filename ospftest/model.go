package ospftest

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/spf"
)

// The model is the oracle for routes. It works from the topology alone, shares no code with package spf, and prefers
// being obvious to being fast.

// A circle is the routers on one link that all hear each other. A partition can make several of one link.
type circle []*End

// speaks reports whether a simulated router sends Hellos on this end.
func (e *End) speaks() bool {
	r := e.node.router
	return r != nil && r.Running() && !r.stopping && e.up() && !e.config.Passive && e.link.kind <= segment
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

// joined reports whether the circle can form adjacencies, which on a segment takes a Designated Router.
func (c circle) joined() bool {
	eligible := func(e *End) bool { return e.config.Priority == nil || *e.config.Priority > 0 }
	return len(c) > 1 && (c[0].link.kind == pointToPoint || slices.ContainsFunc(c, eligible))
}

// A step is a way from one router to a neighbour.
type step struct{ from, to *End }

// An areaModel is the links of one area, or of several.
type areaModel struct {
	steps      map[*node][]step // by the router that they leave
	arrivals   map[*node][]step // by the router that they reach
	interfaces map[netip.Prefix][]*End
	toRouters  map[*node]modelRoutes // as far as they were asked for
}

func (n *Network) areaModel(in func(ospfv3.AreaID) bool) *areaModel {
	m := &areaModel{steps: map[*node][]step{}, arrivals: map[*node][]step{}, interfaces: map[netip.Prefix][]*End{}, toRouters: map[*node]modelRoutes{}}
	for _, c := range n.circles() {
		for _, from := range c {
			for _, to := range c {
				if from != to && c.joined() && in(from.Area()) {
					m.steps[from.node] = append(m.steps[from.node], step{from, to})
					m.arrivals[to.node] = append(m.arrivals[to.node], step{from, to})
				}
			}
		}
	}
	for _, l := range n.links {
		for _, prefix := range l.prefixes {
			for _, e := range l.ends {
				if r := e.node.router; r != nil && r.Running() && e.up() && in(e.Area()) {
					m.interfaces[prefix] = append(m.interfaces[prefix], e)
				}
			}
		}
	}
	return m
}

func (e *End) prefixCost() uint32 {
	if e.link.loopback {
		return 0
	}
	return e.cost()
}

func (m *areaModel) toPrefix(prefix netip.Prefix) modelRoutes {
	goals := map[*node]uint32{}
	for _, e := range m.interfaces[prefix] {
		if known, ok := goals[e.node]; !ok || e.prefixCost() < known {
			goals[e.node] = e.prefixCost()
		}
	}
	routes := m.towards(goals)
	for _, e := range m.interfaces[prefix] {
		if route := routes[e.node]; e.prefixCost() == route.metric {
			routes[e.node] = route.with([]modelHop{{link: e.link.name}})
		}
	}
	return routes
}

// toRouter returns the ways of all other routers to one. The caller must not change them.
func (m *areaModel) toRouter(x *node) modelRoutes {
	if m.toRouters[x] == nil {
		m.toRouters[x] = m.towards(map[*node]uint32{x: 0})
		delete(m.toRouters[x], x)
	}
	return m.toRouters[x]
}

// towards extends some routers' distances to all, by relaxing until nothing improves, and gives each router every
// first step that lies on a shortest path.
func (m *areaModel) towards(distance map[*node]uint32) modelRoutes {
	for improved := slices.Collect(maps.Keys(distance)); len(improved) > 0; improved = improved[1:] {
		for _, s := range m.arrivals[improved[0]] {
			d := s.from.cost() + distance[improved[0]]
			if known, ok := distance[s.from.node]; !ok || d < known {
				distance[s.from.node], improved = d, append(improved, s.from.node)
			}
		}
	}
	routes := modelRoutes{}
	for x, d := range distance {
		route := modelRoute{kind: spf.IntraArea, metric: d}
		for _, s := range m.steps[x] {
			if s.from.cost()+distance[s.to.node] == d {
				route.hops = append(route.hops, modelHop{s.from.link.name, s.to.addr})
			}
		}
		routes[x] = route
	}
	return routes
}

// A modelHop is a next hop as both the model and a router can state it.
type modelHop struct {
	link string
	addr netip.Addr
}

// components returns the sets of running routers that adjacencies connect.
func (m *areaModel) components(routers []*Router) (components [][]*Router) {
	seen := map[*node]bool{}
	for _, r := range routers {
		if seen[r.node] || !r.Running() {
			continue
		}
		seen[r.node] = true
		members := []*Router{r}
		for i := 0; i < len(members); i++ {
			for _, s := range m.steps[members[i].node] {
				if !seen[s.to.node] {
					seen[s.to.node], members = true, append(members, s.to.node.router)
				}
			}
		}
		components = append(components, members)
	}
	return components
}
