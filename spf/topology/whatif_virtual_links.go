package topology

import (
	"math"
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// reviseVirtualLinks adds the faults that follow for virtual links, whose state and cost are those of the path across their
// transit area (RFC 2328 §15).
func (s *scenario) reviseVirtualLinks() {
	type crossing struct {
		area lsa.AreaID
		a, b lsa.RouterID
	}
	unchanged := &scenario{Topology: s.Topology}
	taken := map[crossing]bool{} // two routers have at most one virtual link across an area
	for _, l := range s.Links {
		if !l.Virtual {
			continue
		}
		a, b := l.A.RouterID, l.B.RouterID
		at := slices.IndexFunc(s.Areas, func(area Area) bool {
			return !taken[crossing{area.ID, a, b}] && s.hasVBit(area.ID, a) && s.hasVBit(area.ID, b) &&
				unchanged.costsAcross(area.ID, l) == [2]uint16{l.A.Cost, l.B.Cost}
		})
		if at < 0 {
			down := s.routersDown[a] || s.routersDown[b]
			s.setVirtualLink(l, [2]uint16{l.A.Cost, l.B.Cost}, down)
			s.noteIf(!s.interfacesDown[l.A.interfaceKey()], UnknownTransitArea, a, b)
			continue
		}
		transit := s.Areas[at].ID
		taken[crossing{transit, a, b}] = true
		costs := s.costsAcross(transit, l)
		s.setVirtualLink(l, costs, costs[0] == 0 || costs[1] == 0)
		for _, end := range []areaRouter{{transit, a}, {transit, b}} {
			s.virtualEnds[end] = s.virtualEnds[end] || !s.interfacesDown[l.A.interfaceKey()]
		}
	}
}

// setVirtualLink gives way to the faults that name the link itself.
func (s *scenario) setVirtualLink(l Link, costs [2]uint16, down bool) {
	down = down || s.interfacesDown[l.A.interfaceKey()] || s.interfacesDown[l.B.interfaceKey()]
	for i, end := range []End{l.A, l.B} {
		s.interfacesDown[end.interfaceKey()] = down
		setFirst(s.costs, end.interfaceKey(), costs[i])
	}
}

func (s *scenario) hasVBit(area lsa.AreaID, router lsa.RouterID) bool {
	return slices.ContainsFunc(s.abrPolicies(), func(p *abrPolicy) bool { return p.id == router && p.flags[area]&lsa.RouterV != 0 })
}

// costsAcross returns the costs from each end of a virtual link to the other in an area, after the faults. Zero stands for no
// path, or for one that costs more than a link can. Beside a stub router (RFC 6987) such a path is still the last resort.
func (s *scenario) costsAcross(area lsa.AreaID, l Link) (costs [2]uint16) {
	db := &lsdb.DB{Family: s.family}
	drained := false
	reader := lsaview.Reader{Format: lsaview.Either}
	for _, h := range s.lsas {
		switch role := s.role(h); {
		case h.domain != lsdb.Area(area):
		case role == lsaview.Network:
			h.install(db)
		case role == lsaview.Router && !s.routersDown[h.Key().AdvRouter]:
			h.LSA = s.reviseLinks(h.LSA)
			h.install(db)
			drained = drained || slices.ContainsFunc(reader.Read(h.LSA).Links, func(l lsa.RouterLink) bool { return l.Metric == math.MaxUint16 })
		}
	}
	for i, ends := range [][2]End{{l.A, l.B}, {l.B, l.A}} {
		distance, reached := calculate(db, ends[0].RouterID).Distance(area, ends[1].RouterID)
		if reached && (distance <= math.MaxUint16 || drained) {
			costs[i] = uint16(min(distance, math.MaxUint16))
		}
	}
	return costs
}

// withdrawVirtualEndpoints drops the host route to the address of a virtual link if its interface goes down. The RFCs leave open
// which address takes its place, and some routers take one of another area.
func (s *scenario) withdrawVirtualEndpoints(lsas []scopedLSA) {
	for i, h := range lsas {
		at := h.origin()
		if _, isEnd := s.virtualEnds[at]; !isEnd || s.routersDown[at.router] || s.role(h) != lsaview.IntraAreaPrefix {
			continue
		}
		lsas[i].LSA = lsaview.Either.EditPrefixes(h.LSA, func(p lsaview.Prefix) (metric uint32, keep bool) {
			lost := p.Prefix.IsSingleIP() && s.losesAddr(at, p.Prefix.Addr())
			s.noteIf(lost, UnknownVirtualLinkAddr, at.router)
			return p.Metric, !lost
		}).In(s.family)
	}
}

// isVirtualEndpoint reports whether a host route is advertised only as the address of a virtual link (RFC 5340 §4.4.3.9), and so
// is no sign of an interface of its own: it is in a subnet of the area, or the router has it in another area.
func (s *scenario) isVirtualEndpoint(p Prefix) bool {
	if !p.Prefix.IsSingleIP() || !s.hasVBit(p.AreaID, p.RouterID) {
		return false
	}
	for covering := range prefixesAround(p.Prefix) {
		for _, other := range s.intraAreaAdvertisementsOf(covering) {
			if covering != p.Prefix && other.AreaID == p.AreaID || other.RouterID == p.RouterID && other.AreaID != p.AreaID {
				return true
			}
		}
	}
	return false
}
