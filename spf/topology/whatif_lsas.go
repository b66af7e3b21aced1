package topology

import (
	"cmp"
	"net/netip"
	"slices"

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
}

// rewrite leaves Network-LSAs and their prefixes alone. A router that no longer links back is off the segment anyway,
// and a DR's stand in for those of its successor.
func (s *scenario) rewrite() (lsas []scopedLSA) {
	stubs := s.stubsOnLinks()
	for _, h := range s.lsas {
		key := h.Key()
		switch key.Type {
		case lsa.TypeNetwork:
		case lsa.TypeIntraAreaPrefix:
			h = s.revisePrefixes(h, stubs)
		default:
			if s.routersDown[key.AdvRouter] || key.Type == lsa.TypeLink && s.interfacesDown[interfaceKey{key.AdvRouter, lsa.InterfaceID(key.ID)}] {
				continue
			}
			if key.Type == lsa.TypeRouter {
				h = s.reviseLinks(h)
			}
		}
		lsas = append(lsas, scopedLSA{h.domain, h.In(s.family)})
	}
	return lsas
}

func (s *scenario) reviseLinks(h scopedLSA) scopedLSA {
	body, _ := h.Body()
	router, ok := body.(*lsa.Router)
	if !ok {
		return h
	}
	links := router.Links
	router.Links = nil
	for _, link := range links {
		near, far := interfaceKey{h.Key().AdvRouter, link.InterfaceID}, interfaceKey{link.NeighborRouterID, link.NeighborInterfaceID}
		if !s.interfacesDown[near] && (link.Type == lsa.LinkTransit || !s.interfacesDown[far]) {
			link.Metric = cmp.Or(s.costs[near], link.Metric)
			router.Links = append(router.Links, link)
		}
	}
	return h.with(router)
}

// A stubPrefix is a prefix that a router advertises for itself.
type stubPrefix struct {
	areaRouter
	prefix netip.Prefix
}

// revisePrefixes gives a prefix the cost of the cheapest interface that still has it (RFC 5340 §4.4.3.9).
func (s *scenario) revisePrefixes(h scopedLSA, stubs map[stubPrefix][]End) scopedLSA {
	body, _ := h.Body()
	list, ok := body.(*lsa.IntraAreaPrefix)
	if !ok || list.Referenced.Type != lsa.TypeRouter {
		return h
	}
	prefixes := list.Prefixes
	list.Prefixes = nil
	for _, p := range prefixes {
		ends := stubs[stubPrefix{areaRouter{h.domain.AreaID, list.Referenced.AdvRouter}, p.Prefix}]
		var costs []uint16
		for _, e := range ends {
			if !s.interfacesDown[e.interfaceKey()] {
				costs = append(costs, cmp.Or(s.costs[e.interfaceKey()], e.Cost))
			}
		}
		switch {
		case len(ends) > 0 && len(costs) == 0:
			continue
		case slices.ContainsFunc(ends, func(e End) bool { return e.Cost == p.Metric }):
			p.Metric = slices.Min(costs)
		}
		list.Prefixes = append(list.Prefixes, p)
	}
	return h.with(list)
}

// stubsOnLinks returns the interfaces that each stub is on, as far as that is stated or can be inferred.
func (s *scenario) stubsOnLinks() map[stubPrefix][]End {
	stated := map[interfaceKey][]netip.Prefix{}
	for h, body := range s.bodies(lsa.TypeLink) {
		at := interfaceKey{h.Key().AdvRouter, lsa.InterfaceID(h.Key().ID)}
		stated[at] = nil
		for _, p := range body.(*lsa.Link).Prefixes {
			stated[at] = append(stated[at], p.Prefix)
		}
	}
	stubs, shared := map[stubPrefix][]End{}, s.sharedPrefixes()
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

// sharedPrefixes returns the subnets that exactly two routers advertise, by the link without Interface IDs that they
// would fit.
func (s *scenario) sharedPrefixes() map[Link][]netip.Prefix {
	shared := map[Link][]netip.Prefix{}
	for _, p := range s.Prefixes {
		two := equalRange(s.Prefixes, func(q Prefix) int { return cmp.Or(q.Prefix.Compare(p.Prefix), cmp.Compare(q.Type, spf.IntraArea)) })
		if len(two) == 2 && two[0] == p && two[1].AreaID == p.AreaID && !p.onSegment() && !two[1].onSegment() && !p.Prefix.IsSingleIP() {
			l := Link{AreaID: p.AreaID, A: End{RouterID: p.RouterID, Cost: uint16(p.Metric)}, B: End{RouterID: two[1].RouterID, Cost: uint16(two[1].Metric)}}
			shared[l] = append(shared[l], p.Prefix)
		}
	}
	return shared
}
