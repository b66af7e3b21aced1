package topology

import (
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/abr"
	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// This file has the ABRs originate their LSAs again after the faults.

// maxRounds is well above the three or four in which summaries cross the backbone and a transit area.
const maxRounds = 32

// An abrState is one ABR after the faults.
type abrState struct {
	*abrPolicy
	active []Area // in which it still has an interface
	isABR  bool

	summaries []summary
	lsas      map[summaryKey]*advertisedSummary // of those
	usedIDs   map[lsa.ID]bool
	lastID    lsa.ID
	stale     bool // another ABR's LSAs have changed since it calculated
	// lostBackbone says that it had an adjacency there, and has none.
	lostBackbone bool
	// translatesMore says that it has new NSSA-LSAs to translate, for which it cannot have shown its type 7 ranges.
	translatesMore bool
}

func (a *abrState) isActiveIn(d lsdb.Domain) bool {
	if d == lsdb.AS() {
		return a.hasUnknown || floodsExternals(a.active)
	}
	return slices.ContainsFunc(a.active, func(area Area) bool { return area.ID == d.AreaID })
}

// reviseABRs takes the LSAs that [scenario.rewrite] returns.
func (s *scenario) reviseABRs(lsas []scopedLSA) []scopedLSA {
	s.ownBefore = (&scenario{Topology: s.Topology}).ownPrefixes(s.lsas)
	s.ownAfter = s.ownPrefixes(lsas)
	s.findActiveAreas()
	lsas = s.withdrawByABRs(lsas)
	s.withdrawVirtualEndpoints(lsas)
	lsas = s.reviseForwardingAddrs(lsas)
	s.clearFlags(lsas)
	s.settle(s.inputsOf(lsas))
	for _, a := range s.abrs {
		for _, each := range a.summaries {
			lsas = append(lsas, a.lsas[each.summaryKey].lsas...)
		}
		s.noteUncertainties(a)
	}
	slices.SortFunc(lsas, scopedLSA.compare)
	return lsas
}

func (s *scenario) findActiveAreas() {
	isStub := func(p Prefix) bool { return !p.onSegment() && !s.isVirtualEndpoint(p) }
	for _, p := range s.abrPolicies() {
		if s.routersDown[p.id] {
			continue
		}
		hadInterface, hasInterface := map[lsa.AreaID]bool{}, map[lsa.AreaID]bool{}
		for i := range p.interfaces {
			hadInterface[i.area] = true
			hasInterface[i.area] = hasInterface[i.area] || !s.interfacesDown[interfaceKey{p.id, i.id}]
		}
		a := &abrState{abrPolicy: p, usedIDs: map[lsa.ID]bool{}}
		a.active = slices.DeleteFunc(slices.Clone(p.areas), func(area Area) bool {
			return hadInterface[area.ID] && !hasInterface[area.ID] && !slices.ContainsFunc(s.ownAfter[areaRouter{area.ID, p.id}], isStub)
		})
		a.isABR = abr.Is(abr.Standard, len(a.active), true) || p.hasUnknown
		if len(a.active) == 0 {
			a.active = p.areas[:1] // a router that is cut off stays in the topology
		}
		s.abrs = append(s.abrs, a)
		s.abrByID[p.id] = a
	}
}

// withdrawByABRs drops what an ABR has in an area that it has left, and all that it will originate again.
func (s *scenario) withdrawByABRs(lsas []scopedLSA) []scopedLSA {
	withdrawn := map[lsaName]bool{}
	for _, a := range s.abrs {
		for key, advertised := range a.advertised {
			for _, h := range advertised.lsas {
				withdrawn[h.name()] = advertised.explained || !a.isABR && !key.isTranslation()
				a.usedIDs[h.Key().ID] = true
			}
		}
	}
	return slices.DeleteFunc(lsas, func(h scopedLSA) bool {
		a := s.abrByID[h.Key().AdvRouter]
		if a == nil {
			return false
		}
		a.usedIDs[h.Key().ID] = true
		switch lsaview.Either.Role(h.Key().Type) {
		case lsaview.Network, lsaview.IntraAreaPrefix: // as in rewrite
			return false
		case lsaview.NSSA: // RFC 3101 §2.7: the default route of an ABR
			if !a.isABR && externalIn(h.LSA).Prefix.Bits() == 0 {
				return true
			}
		}
		return withdrawn[h.name()] || !a.isActiveIn(h.domain)
	})
}

// clearFlags takes from each ABR's Router-LSAs the bits that no longer hold (RFC 2328 §12.4.1, RFC 3101 §3.1).
func (s *scenario) clearFlags(lsas []scopedLSA) {
	hasExternals := map[lsa.RouterID]bool{}
	for _, h := range lsas {
		if role := s.role(h); role == lsaview.External || role == lsaview.NSSA {
			hasExternals[h.Key().AdvRouter] = true
		}
	}
	isNSSA := func(a Area) bool { return a.NSSA }
	for i, h := range lsas {
		a := s.abrByID[h.Key().AdvRouter]
		if a == nil || lsaview.Either.Role(h.Key().Type) != lsaview.Router {
			continue
		}
		var gone lsa.RouterFlags
		if !a.isABR {
			gone |= lsa.RouterB | lsa.RouterNt
		}
		mayTranslate := a.isABR && slices.ContainsFunc(a.active, isNSSA)
		if slices.ContainsFunc(a.areas, isNSSA) && !mayTranslate && !hasExternals[a.id] && a.ownExternals == nil {
			gone |= lsa.RouterE
		}
		if holds, had := s.virtualEnds[h.origin()]; had && !holds {
			gone |= lsa.RouterV
		}
		if gone != 0 {
			lsas[i].LSA = lsaview.ClearFlags(h.LSA, gone).In(s.family)
		}
	}
}

// settle has the ABRs calculate and originate in turn, until none hears anything new. They start without summaries, so that none
// of those can keep another alive.
func (s *scenario) settle(inputs *abrInputs) {
	calculating := slices.DeleteFunc(slices.Clone(s.abrs), func(a *abrState) bool { return len(a.areas) < 2 })
	for _, a := range calculating {
		a.stale = true
	}
	for range maxRounds {
		for _, a := range calculating {
			if !a.stale {
				continue
			}
			a.stale = false
			for domain := range s.originate(a, inputs.tableOf(a.abrPolicy, a.active, s.summariesHeardBy(a))) {
				for _, other := range calculating {
					other.stale = other.stale || other != a && other.isActiveIn(domain)
				}
			}
		}
	}
}

func (s *scenario) summariesHeardBy(a *abrState) map[lsdb.Domain][]scopedLSA {
	heard := map[lsdb.Domain][]scopedLSA{}
	for _, other := range s.abrs {
		for _, each := range other.summaries {
			if a.isActiveIn(each.into) {
				heard[each.into] = append(heard[each.into], other.lsas[each.summaryKey].lsas...)
			}
		}
	}
	return heard
}

// originate returns the domains in which the ABR's summaries have changed.
func (s *scenario) originate(a *abrState, table abrTable) (changed map[lsdb.Domain]bool) {
	changed = map[lsdb.Domain]bool{}
	before := a.lsas
	a.lostBackbone = a.hadBackbone && !table.hasBackbone()
	a.lsas = map[summaryKey]*advertisedSummary{}
	byRule := table.summaries()
	a.translatesMore = false
	for prefix := range translationsIn(byRule) {
		a.translatesMore = a.translatesMore || !a.translated[prefix]
	}
	a.summaries = slices.DeleteFunc(table.configured(byRule), func(each summary) bool {
		original := a.advertised[each.summaryKey]
		return original != nil && !original.explained
	})
	for _, each := range a.summaries {
		last := before[each.summaryKey]
		delete(before, each.summaryKey)
		switch {
		case last != nil && last.summaryContent == each.summaryContent:
			a.lsas[each.summaryKey] = last
			continue
		case a.advertises(each):
			a.lsas[each.summaryKey] = a.advertised[each.summaryKey]
		default:
			lsas := table.lsasFor(each, a.freeID(), s.formats.In(each.into), s.family)
			a.lsas[each.summaryKey] = &advertisedSummary{summaryContent: each.summaryContent, lsas: lsas}
		}
		changed[each.into] = true
	}
	for gone := range before {
		changed[gone.into] = true
	}
	return changed
}

func (a *abrState) freeID() lsa.ID {
	a.lastID++
	for a.usedIDs[a.lastID] {
		a.lastID++
	}
	return a.lastID
}

func (s *scenario) noteUncertainties(a *abrState) {
	isNew := func(each summary) bool { return a.advertised[each.summaryKey] == nil }
	s.noteIf(a.hasUnknown, UnknownAreas, a.id)
	s.noteIf(a.translatesMore || len(a.withheld) > 0 && slices.ContainsFunc(a.summaries, isNew), UnknownFilters, a.id)
	s.noteIf(a.lostBackbone, UnknownABRBehavior, a.id)
	s.noteIf(a.stale, Unsettled, a.id)
}

func (s *scenario) noteIf(holds bool, kind UncertaintyKind, routers ...lsa.RouterID) {
	if holds {
		s.uncertainties = withUncertainty(s.uncertainties, kind, routers...)
	}
}

// blackHoles returns the prefixes that one ABR reaches and another does not, while both advertise a range for them. Traffic that
// takes the second is discarded there (RFC 2328 §3.7).
func (s *scenario) blackHoles() (prefixes []netip.Prefix) {
	s.converge()
	advertisers, reaching := map[sourcedKey]int{}, map[sourcedKey]map[netip.Prefix]int{}
	for _, a := range s.abrs {
		for _, each := range a.summaries {
			if each.members == nil {
				continue
			}
			key := sourcedKey{each.summaryKey, each.from}
			advertisers[key]++
			setFirst(reaching, key, map[netip.Prefix]int{})
			for _, member := range each.members {
				reaching[key][member]++
			}
		}
	}
	for key, members := range reaching {
		for member, count := range members {
			if count < advertisers[key] {
				prefixes = append(prefixes, member)
			}
		}
	}
	return sortedSet(prefixes, netip.Prefix.Compare)
}
