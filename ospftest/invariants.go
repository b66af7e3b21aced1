package ospftest

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/spf"
)

// CheckInvariants fails unless all of this holds now, as it should after [Network.Converge]:
//
//   - A guest that sends Hellos has the adjacencies that its link allows with simulated routers.
//   - Routers that adjacencies connect have the same LSAs in the AS and the area, and those on one link the same
//     LSAs there.
//   - Every request list and retransmission list is empty.
//   - No route leads into a loop.
//   - Every table has the prefixes, types, metrics and next hops that a naive model derives from the topology.
//
// The model knows nothing of guests. With one on a link, routes to prefixes that it does not know are let pass, and a
// guest must not offer a better path between simulated routers.
func (n *Network) CheckInvariants() {
	n.tb.Helper()
	if !n.started {
		n.failf("CheckInvariants before the network has run: call Converge first")
	} else if text := report(n.guestsWithoutAdjacency, n.differentLSDBs, n.pendingLists, n.loops, n.wrongRoutes); text != "" {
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
	m := n.model()
	routers := n.Routers()
	for _, prefix := range m.prefixes {
		wanted := m.routes(prefix)
		if len(wanted) == 0 && prefix.Bits() == 0 && n.hasGuests() {
			continue
		}
		for _, r := range routers {
			route, _ := r.Routes().Get(prefix)
			got := modelRoute{kind: route.Type, metric: route.Metric, type2Metric: route.Type2Metric, discard: route.Discard}
			for _, hop := range route.NextHops {
				got.hops = append(got.hops, modelHop{link: hop.Interface, addr: hop.Addr})
			}
			if want := wanted[r.node]; !want.equal(got) && !yield(fmt.Sprintf("%q to %v has %v; the model has %v", r.name, prefix, got, want)) {
				return
			}
		}
	}
	if n.hasGuests() {
		return
	}
	for _, r := range routers {
		for route := range r.Routes().All() {
			if _, known := slices.BinarySearchFunc(m.prefixes, route.Prefix, netip.Prefix.Compare); !known &&
				!yield(fmt.Sprintf("%q has a route to %v, which no running router has or was told to announce", r.name, route.Prefix)) {
				return
			}
		}
	}
}

// The zero modelRoute is no route.
type modelRoute struct {
	kind                spf.RouteType
	metric, type2Metric uint32
	area                ospfv3.AreaID // is not compared
	discard             bool
	local               bool   // the router has the prefix itself; is not compared
	advertised          uint32 // the largest metric in the summaries that it follows; is not compared
	hops                []modelHop
}

// with returns the route with more hops, sorted and each once.
func (r modelRoute) with(hops []modelHop) modelRoute {
	r.hops = slices.Concat(r.hops, hops)
	slices.SortFunc(r.hops, func(a, b modelHop) int { return cmp.Or(strings.Compare(a.link, b.link), a.addr.Compare(b.addr)) })
	r.hops = slices.Compact(r.hops)
	return r
}

func (r modelRoute) equal(other modelRoute) bool {
	return r.kind == other.kind && r.metric == other.metric && r.type2Metric == other.type2Metric && r.discard == other.discard &&
		slices.Equal(r.with(nil).hops, other.with(nil).hops)
}

func (r modelRoute) String() string {
	if r.kind == 0 {
		return "no route"
	}
	text := fmt.Sprint("metric ", r.metric)
	if r.kind != spf.IntraArea {
		text = fmt.Sprintf("%v %s (type 2: %d, discard: %t)", r.kind, text, r.type2Metric, r.discard)
	}
	for _, hop := range r.hops {
		if hop.addr != (netip.Addr{}) {
			text += fmt.Sprint(" via ", hop.addr)
		}
		text += fmt.Sprintf(" on %q", hop.link)
	}
	return text
}
