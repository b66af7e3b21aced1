package topology

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

type port struct {
	router lsa.RouterID
	id     lsa.InterfaceID
}

func (e End) port() port { return port{e.RouterID, e.InterfaceID} }

// A supposition writes the LSAs that the routers would originate after some faults.
type supposition struct {
	*Topology
	routersDown map[lsa.RouterID]bool
	portsDown   map[port]bool
	costs       map[port]uint16
}

// rewrite leaves Network-LSAs and their prefixes alone. A router that no longer links back is off the segment anyway,
// and a DR's stand in for those of its successor.
func (s *supposition) rewrite() (lsas []held) {
	stubs := s.stubsOnLinks()
	for _, h := range s.lsas {
		key := h.Key()
		switch key.Type {
		case lsa.TypeNetwork:
		case lsa.TypeIntraAreaPrefix:
			h = s.revisePrefixes(h, stubs)
		default:
			if s.routersDown[key.AdvRouter] || key.Type == lsa.TypeLink && s.portsDown[port{key.AdvRouter, lsa.InterfaceID(key.ID)}] {
				continue
			}
			if key.Type == lsa.TypeRouter {
				h = s.reviseLinks(h)
			}
		}
		lsas = append(lsas, held{h.domain, h.In(s.family)})
	}
	return lsas
}

func (s *supposition) reviseLinks(h held) held {
	body, _ := h.Body()
	router, ok := body.(*lsa.Router)
	if !ok {
		return h
	}
	links := router.Links
	router.Links = nil
	for _, link := range links {
		near, far := port{h.Key().AdvRouter, link.InterfaceID}, port{link.NeighborRouterID, link.NeighborInterfaceID}
		if !s.portsDown[near] && (link.Type == lsa.LinkTransit || !s.portsDown[far]) {
			link.Metric = cmp.Or(s.costs[near], link.Metric)
			router.Links = append(router.Links, link)
		}
	}
	return h.with(router)
}

// A stub is a prefix that a router advertises for itself.
type stub struct {
	place
	prefix netip.Prefix
}

// revisePrefixes gives a prefix the cost of the cheapest interface that still has it (RFC 5340 §4.4.3.9).
func (s *supposition) revisePrefixes(h held, stubs map[stub][]End) held {
	body, _ := h.Body()
	list, ok := body.(*lsa.IntraAreaPrefix)
	if !ok || list.Referenced.Type != lsa.TypeRouter {
		return h
	}
	prefixes := list.Prefixes
	list.Prefixes = nil
	for _, p := range prefixes {
		ends := stubs[stub{place{h.domain.AreaID, list.Referenced.AdvRouter}, p.Prefix}]
		var costs []uint16
		for _, e := range ends {
			if !s.portsDown[e.port()] {
				costs = append(costs, cmp.Or(s.costs[e.port()], e.Cost))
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
func (s *supposition) stubsOnLinks() map[stub][]End {
	stated := map[port][]netip.Prefix{}
	for h, body := range s.bodies(lsa.TypeLink) {
		at := port{h.Key().AdvRouter, lsa.InterfaceID(h.Key().ID)}
		stated[at] = nil
		for _, p := range body.(*lsa.Link).Prefixes {
			stated[at] = append(stated[at], p.Prefix)
		}
	}
	stubs, shared := map[stub][]End{}, s.sharedPrefixes()
	add := func(area lsa.AreaID, e End, inferred []netip.Prefix) {
		prefixes, known := stated[e.port()]
		if !known {
			prefixes = inferred
		}
		for _, prefix := range prefixes {
			at := stub{place{area, e.RouterID}, prefix}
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
func (s *supposition) sharedPrefixes() map[Link][]netip.Prefix {
	shared := map[Link][]netip.Prefix{}
	for _, p := range s.Prefixes {
		two := run(s.Prefixes, func(q Prefix) int { return cmp.Or(q.Prefix.Compare(p.Prefix), cmp.Compare(q.Type, spf.IntraArea)) })
		if len(two) == 2 && two[0] == p && two[1].AreaID == p.AreaID && !p.onSegment() && !two[1].onSegment() && !p.Prefix.IsSingleIP() {
			l := Link{AreaID: p.AreaID, A: End{RouterID: p.RouterID, Cost: uint16(p.Metric)}, B: End{RouterID: two[1].RouterID, Cost: uint16(two[1].Metric)}}
			shared[l] = append(shared[l], p.Prefix)
		}
	}
	return shared
}
