package topology

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

// This file finds the label or the SRv6 SID for one segment of a path.

func (t *Topology) advertisementsOf(prefix netip.Prefix) []Prefix {
	return equalRange(t.Prefixes, func(p Prefix) int { return p.Prefix.Compare(prefix) })
}

func (t *Topology) intraAreaAdvertisementsOf(prefix netip.Prefix) []Prefix {
	return equalRange(t.advertisementsOf(prefix), func(p Prefix) int { return cmp.Compare(p.Type, spf.IntraArea) })
}

// soleOrigin returns the one intra-area advertisement of a prefix, if there is no other and it is a router's own and routed.
func (t *Topology) soleOrigin(prefix netip.Prefix) (Prefix, bool) {
	own := t.intraAreaAdvertisementsOf(prefix)
	if len(own) != 1 {
		return Prefix{}, false
	}
	return own[0], !own[0].onSegment() && own[0].Options&lsa.PrefixNU == 0 && own[0].Metric < lsa.Infinity
}

// findNodeSIDs returns the indexes that lead to each router alone. It leaves out both sides of a conflict, since routers may
// settle one differently (RFC 8660 §2.5).
func (t *Topology) findNodeSIDs() map[areaRouter][]uint32 {
	sids := slices.DeleteFunc(slices.Clone(t.PrefixSIDs), func(p PrefixSID) bool { return p.SID.Flags&lsa.PrefixSIDV != 0 })
	prefixOf, disputed := map[uint32]netip.Prefix{}, map[netip.Prefix]bool{}
	indexOf := map[netip.Prefix]uint32{}
	for _, p := range sids {
		setFirst(prefixOf, p.SID.Value, p.Prefix)
		if rival := prefixOf[p.SID.Value]; rival != p.Prefix {
			disputed[rival] = true
			disputed[p.Prefix] = true
		}
		if p.SID.Algorithm == lsa.AlgorithmSPF {
			setFirst(indexOf, p.Prefix, p.SID.Value)
			disputed[p.Prefix] = disputed[p.Prefix] || indexOf[p.Prefix] != p.SID.Value
		}
	}
	indexes := map[areaRouter][]uint32{}
	for _, p := range sids {
		if p.Type != spf.IntraArea || p.SID.Algorithm != lsa.AlgorithmSPF || disputed[p.Prefix] || !p.Prefix.IsSingleIP() {
			continue
		}
		if _, sole := t.soleOrigin(p.Prefix); sole {
			at := areaRouter{p.AreaID, p.RouterID}
			indexes[at] = append(indexes[at], p.SID.Value)
		}
	}
	return indexes
}

// label is the sidFinder of SR-MPLS.
func (w *walk) label(from, to, routed int) (lsa.Label, bool) {
	last := w.path[to-1]
	for _, index := range w.nodeSIDs()[areaRouter{last.AreaID, last.To.RouterID}] {
		lacksLabel := func(sr lsa.SRCapabilities) bool {
			_, inBlock := sr.SRGB.Label(index)
			return !inBlock || !lsaview.SupportsSPF(&sr)
		}
		if to <= routed && !slices.ContainsFunc(w.capabilities[from:to+1], lacksLabel) {
			return w.capabilities[from].SRGB.Label(index)
		}
	}
	if to == from+1 {
		for _, sid := range w.attributesOf(last).AdjSIDs.Get() {
			if sid.Neighbor == last.To.RouterID && lsaview.SteersByLabel(sid) {
				return lsa.Label(sid.Value), true
			}
		}
	}
	return 0, false
}

// srv6SID is the sidFinder of SRv6. An End.X SID is routed, and so needs no End SID before it (RFC 9855 §7.2).
func (w *walk) srv6SID(from, to, routed int) (netip.Addr, bool) {
	last := w.path[to-1]
	for _, l := range w.locatorsOf(last.To.RouterID) {
		for _, sid := range l.EndSIDs.Get() {
			if to <= routed && lsaview.SteersByEnd(sid) && w.routesTo(sid.SID, from, to) {
				return sid.SID, true
			}
		}
	}
	for _, sid := range w.attributesOf(last).EndXSIDs.Get() {
		if sid.Neighbor == last.To.RouterID && lsaview.SteersByEndX(sid) && (from == to-1 || w.routesTo(sid.SID, from, to-1)) {
			return sid.SID, true
		}
	}
	return netip.Addr{}, false
}

// routesTo reports whether the routers from one position on send a SID toward the router at another, by an intra-area route.
func (w *walk) routesTo(sid netip.Addr, from, to int) bool {
	owner := areaRouter{w.path[from].AreaID, w.routerIDs[w.routers[to]]}
	var longest Locator
	var rivals []Locator
	for _, l := range w.Locators {
		switch {
		case !l.Prefix.Contains(sid):
		case l.Type == spf.IntraArea && (areaRouter{l.AreaID, l.RouterID}) == owner:
			longest = l // they are sorted by prefix
		default:
			rivals = append(rivals, l)
		}
	}
	outranks := func(l Locator) bool {
		return l.Prefix.Bits() > longest.Prefix.Bits() || l.Prefix == longest.Prefix && l.Type == spf.IntraArea
	}
	if !longest.Prefix.IsValid() || longest.Algorithm != lsa.AlgorithmSPF || slices.ContainsFunc(rivals, outranks) {
		return false
	}
	for bits := sid.BitLen(); bits > longest.Prefix.Bits(); bits-- {
		if longer, _ := sid.Prefix(bits); len(w.advertisementsOf(longer)) > 0 {
			return w.isOwnedBy(longer, owner)
		}
	}
	if len(w.intraAreaAdvertisementsOf(longest.Prefix)) > 0 {
		return w.isOwnedBy(longest.Prefix, owner)
	}
	// Only routers with SRv6 route a locator that is not advertised as a plain prefix too (RFC 9513 §5).
	return !slices.ContainsFunc(w.capabilities[from:to], func(sr lsa.SRCapabilities) bool { return !sr.SRv6 })
}

func (t *Topology) isOwnedBy(prefix netip.Prefix, owner areaRouter) bool {
	p, sole := t.soleOrigin(prefix)
	return sole && (areaRouter{p.AreaID, p.RouterID}) == owner
}
