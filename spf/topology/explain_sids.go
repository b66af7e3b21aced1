package topology

import (
	"iter"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
)

// This file is the part of an explanation that is about Segment Routing.

// advertisedLocators yields the locators of the topology that have a prefix, with their LSAs.
func (t *Topology) advertisedLocators(prefix netip.Prefix) iter.Seq2[scopedLSA, Locator] {
	return func(yield func(scopedLSA, Locator) bool) {
		for _, h := range t.lsas {
			for _, l := range locatorsIn(h) {
				if l.Prefix == prefix && slices.Contains(t.locatorsOf(l.RouterID), l) && !yield(h, l) {
					return
				}
			}
		}
	}
}

// addRouteAndSIDs comes last, since it turns labels on.
func (x *explainer) addRouteAndSIDs(e *Explanation, prefix netip.Prefix) {
	x.routes.SetSegmentRouting(x.segmentRoutingOf(x.root))
	x.routes.Calculate()
	e.Route, _ = x.routes.Route(prefix)
	e.SIDs = append(e.SIDs, equalRange(x.PrefixSIDs, func(p PrefixSID) int { return p.Prefix.Compare(prefix) })...)
	for _, conflict := range x.routes.SIDConflicts() {
		if conflict.Prefix == prefix {
			e.SIDConflicts = append(e.SIDConflicts, conflict)
		}
	}
	if e.SIDs == nil || !e.Route.Prefix.IsValid() || !x.segmentRoutingOf(x.root).MPLS {
		return
	}
	involved := map[lsa.RouterID]bool{x.root: true}
	for _, hop := range e.Route.NextHops {
		involved[hop.RouterID] = true
	}
	for _, sid := range e.SIDs {
		involved[sid.RouterID] = true
	}
	reader := lsaview.Reader{Format: lsaview.Extended}
	for _, h := range x.lsas {
		key := h.Key()
		if involved[key.AdvRouter] && hasSRGB(h.LSA) || hasSIDFor(reader.Read(h.LSA), prefix) {
			x.cited[x.citationOf(h.domain.AreaID, key)] = true
		}
	}
}

func hasSRGB(l lsa.LSA) bool {
	body, _ := l.Body()
	information, is := body.(*lsa.RouterInformation)
	if !is {
		return false
	}
	sr, _ := information.SR() // a malformed one has none
	return len(sr.SRGB) > 0
}

func hasSIDFor(view *lsaview.View, prefix netip.Prefix) bool {
	for i, attributes := range view.PrefixAttributes {
		if view.Prefixes[i].Prefix == prefix && len(attributes.SIDs) > 0 {
			return true
		}
	}
	return false
}
