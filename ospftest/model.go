package ospftest

import (
	"net/netip"
	"slices"
)

// This file is the oracle for routes. It works from the topology alone, shares no code with package spf, and prefers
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

type model struct {
	steps      map[*node][]step // by the router that they leave
	arrivals   map[*node][]step // by the router that they reach
	prefixes   []netip.Prefix
	interfaces map[netip.Prefix][]*End
}

func (n *Network) model() *model {
	m := &model{steps: map[*node][]step{}, arrivals: map[*node][]step{}, interfaces: map[netip.Prefix][]*End{}}
	for _, c := range n.circles() {
		for _, from := range c {
			for _, to := range c {
				if from != to && c.joined() {
					m.steps[from.node] = append(m.steps[from.node], step{from, to})
					m.arrivals[to.node] = append(m.arrivals[to.node], step{from, to})
				}
			}
		}
	}
	for _, l := range n.links {
		for _, prefix := range l.prefixes {
			if _, known := m.interfaces[prefix]; !known {
				m.prefixes, m.interfaces[prefix] = append(m.prefixes, prefix), nil
			}
			for _, e := range l.ends {
				if r := e.node.router; r != nil && r.Running() && e.up() {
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

// distances returns every router's cost to a prefix, by relaxing until nothing improves.
func (m *model) distances(prefix netip.Prefix) map[*node]uint32 {
	distance := map[*node]uint32{}
	var improved []*node
	offer := func(x *node, d uint32) {
		if known, ok := distance[x]; !ok || d < known {
			distance[x], improved = d, append(improved, x)
		}
	}
	for _, e := range m.interfaces[prefix] {
		offer(e.node, e.prefixCost())
	}
	for ; len(improved) > 0; improved = improved[1:] {
		for _, s := range m.arrivals[improved[0]] {
			offer(s.from.node, s.from.cost()+distance[improved[0]])
		}
	}
	return distance
}

// A modelHop is a next hop as both the model and a router can state it.
type modelHop struct {
	link string
	addr netip.Addr
}

// hops returns every first step that lies on a shortest path.
func (m *model) hops(x *node, prefix netip.Prefix, distance map[*node]uint32) (hops []modelHop) {
	for _, e := range m.interfaces[prefix] {
		if e.node == x && e.prefixCost() == distance[x] {
			hops = append(hops, modelHop{link: e.link.name})
		}
	}
	for _, s := range m.steps[x] {
		if s.from.cost()+distance[s.to.node] == distance[x] {
			hops = append(hops, modelHop{s.from.link.name, s.to.addr})
		}
	}
	return hops
}

// components returns the sets of running routers that adjacencies connect.
func (m *model) components(routers []*Router) (components [][]*Router) {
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
