package instance

import (
	"cmp"
	"net/netip"
	"reflect"
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

// SegmentRouting holds the settings of SR-MPLS (RFC 8666) and SRv6 (RFC 9513).
type SegmentRouting struct {
	SRGB, SRLB lsa.LabelRange // empty without SR-MPLS
	PrefixSIDs map[netip.Prefix]PrefixSID
	Locators   []lsa.Locator // the End.X SIDs are in the first
	TLVs       []lsa.TLV     // for Router Information
}

// A PrefixSID is that of one of our own prefixes.
type PrefixSID struct {
	SID  lsa.PrefixSID
	Node bool
}

// MPLS reports whether SR-MPLS is on.
func (s *SegmentRouting) MPLS() bool { return s.SRGB.Size > 0 }

// SRv6 reports whether SRv6 is on.
func (s *SegmentRouting) SRv6() bool { return len(s.Locators) > 0 }

func (s *SegmentRouting) enabled() bool { return s.MPLS() || s.SRv6() }

// A LocalSID is one of our SRv6 SIDs.
type LocalSID struct {
	SID      netip.Addr
	Behavior lsa.Behavior
	NextHop  spf.NextHop
}

// srState is all that Segment Routing keeps outside the calculator.
type srState struct {
	labels, functions numbering // of the Adj-SIDs, and of the End.X SIDs
	adjacencies       []adjacencySIDs
	byInterface       map[lsa.InterfaceID][]adjacencySIDs
	withoutSID        int
	changed           bool // since [Instance.SIDsChanged] was last called
}

func (in *Instance) setSegmentRouting(sr SegmentRouting) {
	if reflect.DeepEqual(sr, in.settings.SR) {
		return
	}
	var locators map[netip.Prefix]lsa.Locator
	if sr.SRv6() {
		locators = map[netip.Prefix]lsa.Locator{}
	}
	for _, l := range sr.Locators {
		locators[l.Prefix] = l
	}
	in.exporter.SetLocators(locators)
	in.exporter.Reset()
	in.Routes.SetSegmentRouting(spf.SegmentRouting{MPLS: sr.MPLS(), SRv6: sr.SRv6()})
	in.sr.changed = true
}

// PrefixAttributes implements [ownlsa.Attributes]. An ABR passes on the SID of each route that it summarizes or
// translates (RFC 8666 §8.2, §8.3).
func (in *Instance) PrefixAttributes(role lsaview.Role, prefix netip.Prefix) (a lsa.PrefixAttributes) {
	if !in.settings.SR.MPLS() {
		return a
	}
	own, configured := in.settings.SR.PrefixSIDs[prefix]
	switch {
	case role == lsaview.IntraAreaPrefix && !configured:
		return a
	case role == lsaview.IntraAreaPrefix:
		return lsa.PrefixAttributes{SIDs: []lsa.PrefixSID{own.SID}}
	case role != lsaview.InterAreaPrefix && configured && in.config.Sources.HasExternal(prefix):
		// RFC 8666 §6: a redistributed prefix has the NP-flag set and the E-flag clear.
		return lsa.PrefixAttributes{SIDs: []lsa.PrefixSID{{Flags: lsa.PrefixSIDNP, Value: own.SID.Value}}}
	}
	sid, ok := in.Routes.PrefixSID(prefix)
	if !ok {
		return a
	}
	route, _ := in.Routes.Route(prefix)
	summarized := role == lsaview.InterAreaPrefix && (route.Type == spf.IntraArea || route.Type == spf.InterArea)
	translated := role == lsaview.External && (route.Type == spf.NSSA1 || route.Type == spf.NSSA2)
	if summarized || translated {
		a.SIDs = []lsa.PrefixSID{sid}
	}
	return a
}

// IsNodeAddr implements [ownlsa.Attributes].
func (in *Instance) IsNodeAddr(prefix netip.Prefix) bool {
	return in.settings.SR.PrefixSIDs[prefix].Node
}

// noteLabelChanges comes after each calculation.
func (in *Instance) noteLabelChanges() {
	if changed, withdrawn := in.Routes.AppendLabelChanges(nil, nil); len(changed)+len(withdrawn) > 0 {
		in.sr.changed = true
	}
}

// SIDsChanged reports whether the result of [Instance.SIDs] may have changed since the last call.
func (in *Instance) SIDsChanged() bool {
	changed := in.sr.changed
	in.sr.changed = false
	return changed
}

// SIDs returns the label table and our SRv6 SIDs, sorted and in new memory. A clean stop leaves none.
func (in *Instance) SIDs() (labels []spf.LabelRoute, sids []LocalSID) {
	if !in.settings.SR.enabled() || in.Stopped() && in.shutdown.grace == nil {
		return nil, nil
	}
	labels = in.labelsOfExternals()
	for _, route := range in.Routes.LabelRoutes() {
		labels = append(labels, in.failOver(route))
	}
	for _, l := range in.settings.SR.Locators {
		for _, end := range l.EndSIDs {
			sids = append(sids, LocalSID{SID: end.SID, Behavior: end.Behavior})
		}
	}
	for _, a := range in.sr.adjacencies {
		if a.label != 0 {
			labels = append(labels, spf.LabelRoute{Label: a.label, NextHops: []spf.NextHop{a.hop}})
		}
		if a.endX.IsValid() {
			sids = append(sids, LocalSID{SID: a.endX, Behavior: lsa.BehaviorEndX, NextHop: a.hop})
		}
	}
	slices.SortStableFunc(labels, func(a, b spf.LabelRoute) int { return cmp.Compare(a.Label, b.Label) })
	labels = slices.CompactFunc(labels, func(a, b spf.LabelRoute) bool { return a.Label == b.Label })
	slices.SortFunc(sids, func(a, b LocalSID) int { return a.SID.Compare(b.SID) })
	return labels, sids
}

// labelsOfExternals are those of the Prefix-SIDs of our own externals, to which the calculator has no route.
func (in *Instance) labelsOfExternals() (labels []spf.LabelRoute) {
	for prefix, own := range in.settings.SR.PrefixSIDs {
		if in.config.Sources.HasExternal(prefix) {
			labels = append(labels, spf.LabelRoute{Label: in.settings.SR.SRGB.First + lsa.Label(own.SID.Value), Prefix: prefix, Local: true})
		}
	}
	return labels
}

// noteExternals comes when some of our own externals have changed.
func (in *Instance) noteExternals(changed []netip.Prefix) {
	if len(in.settings.SR.PrefixSIDs) == 0 {
		return
	}
	for _, prefix := range changed {
		if _, hasSID := in.settings.SR.PrefixSIDs[prefix]; hasSID {
			in.sr.changed = true
		}
	}
}
