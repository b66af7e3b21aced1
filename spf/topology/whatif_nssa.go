package topology

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// ownPrefixes returns, for each ABR and ASBR in each area, the prefixes of its interfaces that are up according to some LSAs.
// They are in the order in which a forwarding address is chosen: loopbacks, stub links, and transit networks (RFC 3101 §2.3).
func (s *scenario) ownPrefixes(lsas []scopedLSA) map[areaRouter][]Prefix {
	own := map[areaRouter][]Prefix{}
	add := func(id lsa.RouterID, p Prefix) {
		if r, _ := s.router(p.AreaID, id); r.Border || r.Boundary {
			own[areaRouter{p.AreaID, id}] = append(own[areaRouter{p.AreaID, id}], p)
		}
	}
	reader := lsaview.Reader{Format: lsaview.Either}
	for _, h := range lsas {
		if s.role(h) != lsaview.IntraAreaPrefix {
			continue
		}
		for _, p := range prefixesIn(h, reader.Read(h.LSA)) {
			if !p.onSegment() {
				add(p.RouterID, p)
			}
			for _, a := range s.attachmentsTo(p.Segment) {
				if !s.interfacesDown[a.interfaceKey()] {
					add(a.RouterID, p)
				}
			}
		}
	}
	for _, prefixes := range own {
		slices.SortStableFunc(prefixes, func(p, q Prefix) int { return cmp.Compare(addrRank(p), addrRank(q)) })
	}
	return own
}

// losesAddr reports whether an address of an ABR or an ASBR is in a subnet whose interface goes down.
func (s *scenario) losesAddr(router areaRouter, addr netip.Addr) bool {
	holds := func(p Prefix) bool { return p.Prefix.Contains(addr) && !p.Prefix.IsSingleIP() }
	return slices.ContainsFunc(s.ownBefore[router], holds) && !slices.ContainsFunc(s.ownAfter[router], holds)
}

func addrRank(p Prefix) int {
	switch {
	case p.onSegment():
		return 2
	case p.Prefix.IsSingleIP():
		return 0
	}
	return 1
}

// reviseForwardingAddrs gives an NSSA-LSA another forwarding address if the interface of the old one is down (RFC 3101 §2.3). It
// sets the P-bit if the ASBR can no longer originate an AS-External-LSA itself (§2.4).
func (s *scenario) reviseForwardingAddrs(lsas []scopedLSA) (revised []scopedLSA) {
	revised = lsas[:0]
	for _, h := range lsas {
		if lsaview.Either.Role(h.Key().Type) != lsaview.NSSA {
			revised = append(revised, h)
			continue
		}
		old := externalIn(h.LSA)
		addr, options := old.ForwardingAddr, old.Options
		own := s.ownAfter[h.origin()]
		if s.losesAddr(h.origin(), addr) {
			addr = netip.Addr{}
		}
		if a := s.abrByID[h.Key().AdvRouter]; a != nil && a.lostNormalAreas() && old.Prefix.Bits() > 0 {
			options |= lsa.PrefixP
		}
		if addr != old.ForwardingAddr || options != old.Options {
			if options&lsa.PrefixP != 0 && !addr.IsValid() {
				if len(own) == 0 {
					continue
				}
				addr = own[0].Prefix.Addr()
				s.noteIf(true, UnknownForwardingAddr, h.Key().AdvRouter)
			}
			h.LSA = lsaview.SetForwarding(h.LSA, addr, options).In(s.family)
		}
		revised = append(revised, h)
	}
	return revised
}

func (a *abrState) lostNormalAreas() bool {
	return floodsExternals(a.areas) && !a.isActiveIn(lsdb.AS())
}
