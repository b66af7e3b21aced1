package topology

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

type interfaceKey struct {
	router lsa.RouterID
	id     lsa.InterfaceID
}

func (e End) interfaceKey() interfaceKey { return interfaceKey{e.RouterID, e.InterfaceID} }

// A scenario writes the LSAs that the routers would originate after some faults.
type scenario struct {
	*Topology
	routersDown    map[lsa.RouterID]bool
	interfacesDown map[interfaceKey]bool
	costs          map[interfaceKey]uint16

	// These follow from the faults, where there are ABRs.
	abrs                []*abrState // those that are not down, by Router ID
	abrByID             map[lsa.RouterID]*abrState
	virtualEnds         map[areaRouter]bool     // in their transit areas; true while one of the router's virtual links there is up
	ownBefore, ownAfter map[areaRouter][]Prefix // see ownPrefixes
	uncertainties       []Uncertainty
}

func (t *Topology) newScenario() *scenario {
	return &scenario{
		Topology: t, routersDown: map[lsa.RouterID]bool{}, interfacesDown: map[interfaceKey]bool{}, costs: map[interfaceKey]uint16{},
		abrByID: map[lsa.RouterID]*abrState{}, virtualEnds: map[areaRouter]bool{}, uncertainties: t.Uncertainties(),
	}
}

// outcome can be called once, after the faults are applied.
func (s *scenario) outcome() *Topology {
	after := read(s.family, s.converge(), 0)
	after.inheritFrom(s.Topology)
	after.derived.uncertainties = s.uncertainties
	return after
}

func (s *scenario) converge() []scopedLSA {
	if !s.HasBorders() {
		return s.rewrite()
	}
	s.reviseVirtualLinks()
	return s.reviseABRs(s.rewrite())
}

// rewrite returns the LSAs after the faults. It keeps Network-LSAs and their prefixes: a router that no longer links back
// is off the network anyway, and the LSAs of a failed DR stand in for those of the next DR.
func (s *scenario) rewrite() (lsas []scopedLSA) {
	stubs := s.stubsOnLinks()
	reader := lsaview.Reader{Format: lsaview.Either}
	for _, h := range s.lsas {
		key := h.Key()
		switch role := s.role(h); {
		case role == lsaview.Network:
		case role == lsaview.IntraAreaPrefix:
			if at := reader.Read(h.LSA).Referenced; at.Role == lsaview.Router {
				h.LSA = s.revisePrefixes(h.LSA, areaRouter{h.domain.AreaID, at.RouterID}, stubs)
			}
		case s.routersDown[key.AdvRouter]:
			continue
		case role == lsaview.Link && s.interfacesDown[interfaceKey{key.AdvRouter, lsa.InterfaceID(key.ID)}]:
			continue
		case role == lsaview.Router:
			h.LSA = s.reviseLinks(h.LSA)
		}
		lsas = append(lsas, scopedLSA{h.domain, h.In(s.family)})
	}
	return lsas
}

// reviseLinks takes the failed links out of a Router-LSA, and gives the others their new costs.
func (s *scenario) reviseLinks(l lsa.LSA) lsa.LSA {
	return lsaview.Either.EditLinks(l, func(link lsa.RouterLink) (metric uint16, keep bool) {
		near := interfaceKey{l.Key().AdvRouter, link.InterfaceID}
		far := interfaceKey{link.NeighborRouterID, link.NeighborInterfaceID}
		down := s.interfacesDown[near] || link.Type != lsa.LinkTransit && s.interfacesDown[far]
		return cmp.Or(s.costs[near], link.Metric), !down
	})
}

// A stubPrefix is a prefix that a router advertises for itself.
type stubPrefix struct {
	areaRouter
	prefix netip.Prefix
}

// revisePrefixes gives each prefix of a router the cost of the cheapest interface that still has it (RFC 5340 §4.4.3.9).
func (s *scenario) revisePrefixes(l lsa.LSA, router areaRouter, stubs map[stubPrefix][]End) lsa.LSA {
	return lsaview.Either.EditPrefixes(l, func(p lsaview.Prefix) (metric uint32, keep bool) {
		ends := stubs[stubPrefix{router, p.Prefix}]
		var costs []uint16
		for _, e := range ends {
			if !s.interfacesDown[e.interfaceKey()] {
				costs = append(costs, cmp.Or(s.costs[e.interfaceKey()], e.Cost))
			}
		}
		switch {
		case len(ends) > 0 && len(costs) == 0: // all its interfaces are down
			return 0, false
		case slices.ContainsFunc(ends, func(e End) bool { return uint32(e.Cost) == p.Metric }): // its metric is an interface's cost
			return uint32(slices.Min(costs)), true
		}
		return p.Metric, true
	})
}

// stubsOnLinks returns the interfaces that each stub prefix is on. A Link-LSA states that, and without one it is inferred.
func (s *scenario) stubsOnLinks() map[stubPrefix][]End {
	stated := map[interfaceKey][]netip.Prefix{}
	for h, view := range s.views(lsaview.Link) {
		at := interfaceKey{h.Key().AdvRouter, lsa.InterfaceID(h.Key().ID)}
		stated[at] = nil
		for _, p := range view.Prefixes {
			stated[at] = append(stated[at], p.Prefix)
		}
	}
	stubs := map[stubPrefix][]End{}
	shared := s.sharedPrefixes()
	add := func(area lsa.AreaID, e End, inferred []netip.Prefix) {
		prefixes, known := stated[e.interfaceKey()]
		if !known {
			prefixes = inferred
		}
		for _, prefix := range prefixes {
			at := stubPrefix{areaRouter{area, e.RouterID}, prefix}
			stubs[at] = append(stubs[at], e)
		}
	}
	for _, l := range s.Links {
		inferred := shared[Link{l.AreaID, End{RouterID: l.A.RouterID, Cost: l.A.Cost}, End{RouterID: l.B.RouterID, Cost: l.B.Cost}, l.Virtual}]
		add(l.AreaID, l.A, inferred)
		add(l.AreaID, l.B, inferred)
	}
	for _, a := range s.Attachments {
		add(a.Segment.AreaID, a.End, nil)
	}
	return stubs
}

// sharedPrefixes returns the subnets that exactly two routers advertise. Each is filed under the link that it would be
// on: those two routers at those costs, with Interface IDs of zero.
func (s *scenario) sharedPrefixes() map[Link][]netip.Prefix {
	shared := map[Link][]netip.Prefix{}
	for _, p := range s.Prefixes {
		if p.Type != spf.IntraArea {
			continue
		}
		two := s.intraAreaAdvertisementsOf(p.Prefix)
		if len(two) == 2 && two[0] == p && two[1].AreaID == p.AreaID && !p.onSegment() && !two[1].onSegment() && !p.Prefix.IsSingleIP() {
			l := Link{AreaID: p.AreaID, A: End{RouterID: p.RouterID, Cost: uint16(p.Metric)}, B: End{RouterID: two[1].RouterID, Cost: uint16(two[1].Metric)}}
			shared[l] = append(shared[l], p.Prefix)
		}
	}
	return shared
}
