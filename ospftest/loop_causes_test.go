package ospftest_test

import (
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/spf"
	"github.com/ospfv3/ospfv3/spf/topology"
)

// A loopCause is a rule by which OSPF itself makes a loop in a converged network. Each has an example in loopExamples, in
// which BIRD makes the same loop.
type loopCause struct {
	name     string
	explains func(loopHop) bool
}

var loopCauses = []loopCause{
	// RFC 2328 §16.2: an ABR examines the backbone's summaries alone. The other routers of its area still send through it
	// what they have from summaries there, and it falls back on a shorter prefix or a worse type of route.
	{"abr-ignores-summary", func(h loopHop) bool {
		return h.area != 0 && h.to.inSeveralAreas() && (h.from.restsOnSummary() || h.followsTransitSummary()) && h.changesDestination()
	}},
	// RFC 2328 §16.3: the end of a virtual link discards a path that no summary of the transit area resolves. The rest of the
	// backbone still counts on that path.
	{"virtual-path-discarded", func(h loopHop) bool {
		return h.area == 0 && h.to.endsVirtualLink() && h.changesDestination()
	}},
	// RFC 2328 §16.1, §16.3: the routers of a transit area prefer their intra-area route to any summary. So a prefix that
	// is in that area too does not follow the path of the virtual link.
	{"transit-area-has-the-prefix", func(h loopHop) bool {
		from, to := h.from.route, h.to.route
		return h.area != 0 && from.AreaID == 0 && from.Type == spf.IntraArea && to.Prefix == from.Prefix && to.AreaID == h.area && to.Type == spf.IntraArea
	}},
	// RFC 2328 §16.4 step 3, RFC 3101 §2.5: a router ignores an external whose forwarding address it does not reach in an area
	// that takes such LSAs. The router before it may reach the address by its range, or in another way.
	{"forwarding-address-unusable", func(h loopHop) bool {
		return slices.ContainsFunc(h.from.Topology().Prefixes, func(p topology.Prefix) bool {
			tied := len(h.from.route.NextHops) > 1 && p.RouterID != h.from.route.AdvRouter // a route names only one of equal LSAs
			return p.Prefix == h.from.route.Prefix && p.ForwardingAddr.IsValid() && h.from.mayForwardTo(p) && !h.to.mayForwardTo(p) &&
				(tied || h.changesDestination())
		})
	}},
	// RFC 3101 §2.5 step 3: an ABR takes the type 7 default of an ASBR inside its NSSA. The routers between the two may prefer
	// the ABR's own default.
	{"nssa-has-two-defaults", func(h loopHop) bool {
		from, to := h.from.route, h.to.route
		return from.Prefix.Bits() == 0 && from.Type >= spf.NSSA1 && to.Prefix == from.Prefix && to.Type >= spf.NSSA1 && h.to.inSeveralAreas() &&
			from.AdvRouter == h.to.ID() && to.AreaID == from.AreaID
	}},
}

// causeOf returns the first cause that explains a hop of the loop, or "".
func causeOf(net *ospftest.Network, loop ospftest.Path) string {
	cycle := loop.Routers[slices.Index(loop.Routers, loop.Routers[len(loop.Routers)-1]):]
	for _, cause := range loopCauses {
		for i := range len(cycle) - 1 {
			from, to := choiceAt(net, cycle[i], loop.Dst), choiceAt(net, cycle[i+1], loop.Dst)
			for _, area := range from.areasTowards(to) {
				if hop := (loopHop{from, to, area}); cause.explains(hop) || cause.explains(hop.toForwardingAddr()) {
					return cause.name
				}
			}
		}
	}
	return ""
}

// A choice is a router on a loop, and the route that it takes.
type choice struct {
	*ospftest.Router
	route      ospfv3.Route
	interfaces []ospfv3.InterfaceStatus
}

func choiceAt(net *ospftest.Network, router string, dst netip.Addr) choice {
	r := net.Router(router)
	route, _ := r.Routes().Lookup(dst)
	return choice{r, route, r.Snapshot().Instances[0].Interfaces}
}

type loopHop struct {
	from, to choice
	area     ospfv3.AreaID // of the link between them
}

// toForwardingAddr returns the hop with the routes that decide it. Where both routers follow one external that has a
// forwarding address, those are their routes to that address.
func (h loopHop) toForwardingAddr() loopHop {
	route := h.from.route
	if route.Type <= spf.InterArea || h.changesDestination() {
		return h
	}
	for _, p := range h.from.Topology().Prefixes {
		if p.Prefix == route.Prefix && p.RouterID == route.AdvRouter && p.ForwardingAddr.IsValid() {
			h.from.route = h.from.internalRouteTo(p.ForwardingAddr)
			h.to.route = h.to.internalRouteTo(p.ForwardingAddr)
			break
		}
	}
	return h
}

// internalRouteTo returns the longest intra-area or inter-area match.
func (c choice) internalRouteTo(addr netip.Addr) (longest ospfv3.Route) {
	for route := range c.Routes().All() {
		if route.Type <= spf.InterArea && route.Prefix.Contains(addr) && route.Prefix.Bits() > longest.Prefix.Bits() {
			longest = route
		}
	}
	return longest
}

func (c choice) areasTowards(next choice) (areas []ospfv3.AreaID) {
	for _, hop := range c.route.NextHops {
		for _, i := range c.interfaces {
			if i.Name == hop.Interface && (hop.RouterID == next.ID() || hop.RouterID == 0) {
				areas = append(areas, i.AreaID)
			}
		}
	}
	return areas
}

func (c choice) inSeveralAreas() bool {
	areas := map[ospfv3.AreaID]bool{}
	for _, i := range c.interfaces {
		if i.State != iface.StateDown {
			areas[i.AreaID] = true
		}
	}
	return len(areas) > 1
}

func (c choice) endsVirtualLink() bool {
	return slices.ContainsFunc(c.interfaces, func(i ospfv3.InterfaceStatus) bool { return i.Type == iface.Virtual && i.State != iface.StateDown })
}

// restsOnSummary reports whether the route is an inter-area one, or an external one whose ASBR or forwarding address is.
func (c choice) restsOnSummary() bool {
	why, _ := c.Topology().Explain(c.ID(), c.route.Prefix)
	if len(why.LSAs) == 0 { // no LSA shows that a router takes the summaries of all its areas (RFC 3509), so only it has this route
		return c.inSeveralAreas()
	}
	return c.route.Type == spf.InterArea || slices.ContainsFunc(why.LSAs, func(l lsa.LSA) bool {
		return slices.Contains([]lsa.Type{lsa.TypeInterAreaPrefix, lsa.TypeInterAreaRouter, lsa.TypeEInterAreaPrefix, lsa.TypeEInterAreaRouter}, l.Key().Type)
	})
}

// followsTransitSummary reports whether the route is to something outside the area of the hop, where only RFC 2328 §16.3 leads.
func (h loopHop) followsTransitSummary() bool {
	route := h.from.route
	if route.Type <= spf.InterArea {
		return route.AreaID != h.area
	}
	return !slices.ContainsFunc(h.from.Topology().Routers, func(r topology.Router) bool { return r.ID == route.AdvRouter && r.AreaID == h.area }) &&
		h.from.seesVirtualLinkAcross(h.area)
}

func (c choice) seesVirtualLinkAcross(area ospfv3.AreaID) bool {
	reader := lsaview.Reader{Format: lsaview.Either}
	for l := range c.Database().In(lsdb.Area(area)) {
		if view := reader.Read(l); view.Role == lsaview.Router && view.Flags&lsa.RouterV != 0 {
			return true
		}
	}
	return false
}

// mayForwardTo reports whether the router has the route to an external's forwarding address that it needs.
func (c choice) mayForwardTo(external topology.Prefix) bool {
	longest := c.internalRouteTo(external.ForwardingAddr)
	if longest.Type == 0 || longest.Discard {
		return false
	}
	if external.Type >= spf.NSSA1 {
		return longest.Type == spf.IntraArea && longest.AreaID == external.AreaID
	}
	return !slices.ContainsFunc(c.Topology().Areas, func(a topology.Area) bool { return a.ID == longest.AreaID && a.Stub })
}

// changesDestination reports whether the next router routes by another advertisement than the one that the packet was sent
// to it for.
func (h loopHop) changesDestination() bool {
	a, b := h.from.route, h.to.route
	if a.Type <= spf.InterArea {
		return a.Prefix != b.Prefix || b.Type > spf.InterArea
	}
	return a.Prefix != b.Prefix || a.AdvRouter != b.AdvRouter
}
