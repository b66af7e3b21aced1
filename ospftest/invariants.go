package ospftest

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"
)

// CheckInvariants fails unless all of this holds now, as it should after [Network.Converge]:
//
//   - Routers that adjacencies connect have the same LSAs in the AS and the area, and those on one link the same
//     LSAs there.
//   - Every request list and retransmission list is empty.
//   - No route leads into a loop.
//   - Every table has the prefixes, metrics and next hops that a naive model derives from the topology.
//
// The model knows nothing of guests. With one on a link, routes to prefixes that it does not know are let pass, and a
// guest must not offer a better path between simulated routers.
func (n *Network) CheckInvariants() {
	n.tb.Helper()
	if text := report(n.differentDatabases, n.pendingLists, n.loops, n.wrongRoutes); text != "" {
		n.failf("broken invariants at %v:%s", n.Elapsed(), text)
	}
}

func (n *Network) pendingLists(yield func(string) bool) {
	for _, r := range n.Routers() {
		for _, nb := range r.Neighbors() {
			if nb.Requests+nb.Unacknowledged > 0 && !yield(fmt.Sprintf("%q has %d requests and %d retransmissions for %s on %q",
				r.name, nb.Requests, nb.Unacknowledged, n.nameOf(nb.RouterID), nb.Interface)) {
				return
			}
		}
	}
}

func (n *Network) loops(yield func(string) bool) {
	for _, p := range n.Loops() {
		if !yield(p.String()) {
			return
		}
	}
}

func (n *Network) wrongRoutes(yield func(string) bool) {
	m, routers := n.model(), n.Routers()
	for _, prefix := range m.prefixes {
		distance := m.distances(prefix)
		for _, r := range routers {
			var want, got modelRoute
			if want.metric, want.exists = distance[r.node]; want.exists {
				want.hops = m.hops(r.node, prefix, distance)
			}
			if route, ok := r.Routes().Get(prefix); ok {
				got = modelRoute{exists: true, metric: route.Metric}
				for _, hop := range route.NextHops {
					got.hops = append(got.hops, modelHop{hop.Interface, hop.Addr})
				}
			}
			if !want.equal(got) && !yield(fmt.Sprintf("%q to %v has %v; the model has %v", r.name, prefix, got, want)) {
				return
			}
		}
	}
	if n.hasGuests() {
		return
	}
	for _, r := range routers {
		for route := range r.Routes().All() {
			if _, known := m.interfaces[route.Prefix]; !known && !yield(fmt.Sprintf("%q has a route to %v, which is nowhere", r.name, route.Prefix)) {
				return
			}
		}
	}
}

type modelRoute struct {
	exists bool
	metric uint32
	hops   []modelHop
}

func (r modelRoute) equal(other modelRoute) bool {
	order := func(a, b modelHop) int { return cmp.Or(strings.Compare(a.link, b.link), a.addr.Compare(b.addr)) }
	slices.SortFunc(r.hops, order)
	slices.SortFunc(other.hops, order)
	return r.exists == other.exists && r.metric == other.metric && slices.Equal(r.hops, other.hops)
}

func (r modelRoute) String() string {
	if !r.exists {
		return "no route"
	}
	text := fmt.Sprint("metric ", r.metric)
	for _, hop := range r.hops {
		if hop.addr != (netip.Addr{}) {
			text += fmt.Sprint(" via ", hop.addr)
		}
		text += fmt.Sprintf(" on %q", hop.link)
	}
	return text
}
