package ospfv3

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/export"
	"github.com/ospfv3/ospfv3/internal/instance"
	"github.com/ospfv3/ospfv3/lsa"
)

// SRMPLS holds the parameters of Segment Routing over MPLS (RFC 8666, RFC 8660). Next hops then have labels, each neighbor
// has an Adj-SID, and a [SIDSink] gets the label table.
type SRMPLS struct {
	Enabled bool
	// SRGB has the labels of Prefix-SIDs. Zero is 8,000 from 16,000. Instances may share it if they use different indexes.
	SRGB lsa.LabelRange
	// SRLB has the labels of Adj-SIDs, and is for one instance alone. Zero is 1,000 from 15,000, or in IPv4 from 14,000.
	SRLB       lsa.LabelRange
	PrefixSIDs []PrefixSID
	// MaxSIDDepth is how many labels the forwarding plane can push (RFC 8476). Zero is not advertised.
	MaxSIDDepth uint8
}

// A PrefixSID is advertised with a prefix of an interface, an [Internal] or an [External], for as long as that is
// advertised. That of a host address is a Node-SID, unless it is Anycast. That of an external is never popped early.
type PrefixSID struct {
	Prefix       netip.Prefix
	Index        uint32 // into the SRGB
	NoPHP        bool   // the penultimate hop does not pop the label
	ExplicitNull bool   // it swaps the label for Explicit NULL; this implies NoPHP
	Anycast      bool   // other routers have the prefix too, with the same index
}

// SRv6 holds the parameters of Segment Routing over IPv6 (RFC 9513). It is on if there is a locator.
type SRv6 struct {
	// Locators have an End and an End.DT6 SID each. The first also has an End.X SID for each neighbor. A [SIDSink] gets those.
	Locators []Locator
}

// A Locator is the prefix of a router's SRv6 SIDs. It is also advertised as an [Internal], for the routers without SRv6.
//
// The 16 bits that follow it are a SID's function. The End SID has 1, the End.DT6 SID 6, and the End.X SIDs have those
// from 0xe000.
type Locator struct {
	Prefix netip.Prefix // of at most 112 bits
	AreaID AreaID
	Metric uint16
}

func (c *instanceConfig) setSegmentRouting(in Instance) *ConfigError {
	mpls, hasLocators := in.SRMPLS, len(in.SRv6.Locators) > 0
	switch {
	case !mpls.Enabled && len(mpls.PrefixSIDs) > 0:
		return configErrorf("segment-routing.prefix-sids", "they need SR-MPLS to be enabled")
	case !mpls.Enabled && !hasLocators:
		return nil
	case in.ExtendedLSAs == ExtendedOff:
		return configErrorf("extended-lsa", "Segment Routing needs them: sparse works beside routers that have none (RFC 8362 §6.2)")
	case in.Role == Listener:
		return configErrorf("role", "a listener has no SIDs of its own, and sees those of others without Segment Routing")
	case mpls.Enabled && in.Family != IPv6Unicast && in.Family != IPv4Unicast:
		return configErrorf("segment-routing", "it is for unicast, not for %v", in.Family)
	case hasLocators && in.Family != IPv6Unicast:
		return configErrorf("srv6", "it is for %v, not for %v", IPv6Unicast, in.Family)
	}
	if err := cmp.Or(c.setMPLS(mpls), c.setLocators(in.SRv6.Locators)); err != nil {
		return err
	}
	sr := &c.settings.SR
	capabilities := lsa.SRCapabilities{Algorithms: []lsa.Algorithm{lsa.AlgorithmSPF}, SRv6: hasLocators}
	if mpls.Enabled {
		capabilities.SRGB = lsa.LabelBlock{sr.SRGB}
		capabilities.SRLB = lsa.LabelBlock{sr.SRLB}
	}
	if mpls.Enabled && mpls.MaxSIDDepth > 0 {
		capabilities.MSDs = []lsa.MSD{{Type: lsa.MSDBaseMPLS, Value: mpls.MaxSIDDepth}}
	}
	tlvs, err := capabilities.TLVs()
	if err != nil {
		return configErrorf("segment-routing", "%w", err)
	}
	sr.TLVs = tlvs
	return nil
}

func (c *instanceConfig) setMPLS(m SRMPLS) *ConfigError {
	if !m.Enabled {
		return nil
	}
	sr := &c.settings.SR
	defaultSRLB := lsa.LabelRange{First: 15_000, Size: 1000}
	if c.key.Family.Is4() {
		defaultSRLB.First = 14_000
	}
	sr.SRGB = cmp.Or(m.SRGB, lsa.LabelRange{First: 16_000, Size: 8000})
	sr.SRLB = cmp.Or(m.SRLB, defaultSRLB)
	switch {
	case !lsa.LabelBlock{sr.SRGB}.Valid():
		return configErrorf("segment-routing.srgb", "%d labels from %d are not some from 16 to %d", sr.SRGB.Size, sr.SRGB.First, lsa.MaxLabel)
	case !lsa.LabelBlock{sr.SRLB}.Valid():
		return configErrorf("segment-routing.srlb", "%d labels from %d are not some from 16 to %d", sr.SRLB.Size, sr.SRLB.First, lsa.MaxLabel)
	case overlap(sr.SRGB, sr.SRLB):
		return configErrorf("segment-routing.srlb", "%v overlaps the SRGB, %v", sr.SRLB, sr.SRGB)
	}
	sr.PrefixSIDs = map[netip.Prefix]instance.PrefixSID{}
	owners := map[uint32]netip.Prefix{}
	for n, p := range m.PrefixSIDs {
		_, twice := sr.PrefixSIDs[p.Prefix]
		err := checkPrefix(p.Prefix, c.key.Family, twice)
		if owner, taken := owners[p.Index]; err == nil && taken {
			err = configErrorf("index", "%d is that of %v", p.Index, owner)
		}
		if err == nil && p.Index >= sr.SRGB.Size {
			err = configErrorf("index", "%d is outside the SRGB, which has %d labels", p.Index, sr.SRGB.Size)
		}
		if err != nil {
			return err.within("segment-routing.prefix-sids", n)
		}
		owners[p.Index] = p.Prefix
		sr.PrefixSIDs[p.Prefix] = p.resolve()
	}
	return nil
}

func (p PrefixSID) resolve() instance.PrefixSID {
	sid := lsa.PrefixSID{Value: p.Index}
	if p.NoPHP {
		sid.Flags = lsa.PrefixSIDNP
	}
	if p.ExplicitNull {
		sid.Flags = lsa.PrefixSIDNP | lsa.PrefixSIDE
	}
	return instance.PrefixSID{SID: sid, Node: p.Prefix.IsSingleIP() && !p.Anycast}
}

func overlap(a, b lsa.LabelRange) bool {
	return a.Size > 0 && b.Size > 0 && a.First < b.First+lsa.Label(b.Size) && b.First < a.First+lsa.Label(a.Size)
}

func (c *instanceConfig) setLocators(locators []Locator) *ConfigError {
	for n, l := range locators {
		internal := export.Named[netip.Prefix, export.Internal]{Name: l.Prefix, Value: export.Internal{Area: l.AreaID, Metric: l.Metric}}
		twice := slices.ContainsFunc(c.announcements.Internals, func(other export.Named[netip.Prefix, export.Internal]) bool { return other.Name == l.Prefix })
		err := cmp.Or(checkPrefix(l.Prefix, IPv6Unicast, twice), c.checkArea(l.AreaID))
		if longest := 128 - instance.FunctionBits; err == nil && (l.Prefix.Bits() == 0 || l.Prefix.Bits() > longest) {
			err = configErrorf("prefix", "%v is not from 1 to %d bits long", l.Prefix, longest)
		}
		if err == nil && slices.ContainsFunc(locators[:n], func(other Locator) bool { return other.Prefix.Overlaps(l.Prefix) }) {
			err = configErrorf("prefix", "%v overlaps another locator", l.Prefix)
		}
		if err != nil {
			return err.within("srv6.locators", n)
		}
		c.announcements.Internals = append(c.announcements.Internals, internal)
		c.settings.SR.Locators = append(c.settings.SR.Locators, lsa.Locator{
			RouteType: lsa.LocatorIntraArea, Prefix: l.Prefix, Metric: uint32(l.Metric),
			EndSIDs: []lsa.EndSID{
				{Behavior: lsa.BehaviorEnd, SID: instance.SIDOf(l.Prefix, instance.EndFunction)},
				{Behavior: lsa.BehaviorEndDT6, SID: instance.SIDOf(l.Prefix, instance.EndDT6Function)},
			},
		})
	}
	return nil
}

// checkSharedSIDs finds SIDs that another instance could give out too. A router has one table of them.
func (c *instanceConfig) checkSharedSIDs(others []*instanceConfig) *ConfigError {
	ours := &c.settings.SR
	for _, other := range others {
		theirs := &other.settings.SR
		if overlap(ours.SRLB, theirs.SRLB) || overlap(ours.SRLB, theirs.SRGB) || overlap(ours.SRGB, theirs.SRLB) {
			return configErrorf("segment-routing.srlb", "each instance needs its own, outside every SRGB; see instance %v", other.key)
		}
		for n, l := range ours.Locators {
			if slices.ContainsFunc(theirs.Locators, func(t lsa.Locator) bool { return t.Prefix.Overlaps(l.Prefix) }) {
				return configErrorf("prefix", "%v overlaps a locator of instance %v", l.Prefix, other.key).within("srv6.locators", n)
			}
		}
	}
	return nil
}

// checkSIDs comes after each step.
func (in *instanceSlot) checkSIDs() {
	conflicts := in.Routes.SIDConflicts()
	conflict := datedProblem{remedy: "give each prefix one index, and each index to one prefix"}
	if len(conflicts) > 0 {
		conflict.cause = fmt.Sprintf("%v, and is routed without labels; conflicts in all: %d", conflicts[0], len(conflicts))
	}
	in.setProblem(problemKey{kind: ProblemSIDConflict}, len(conflicts) > 0, conflict)
	in.setProblem(problemKey{kind: ProblemSRLBFull}, in.AdjacenciesWithoutSID() > 0, datedProblem{
		cause:  "there are more neighbors than labels in the SRLB, so some have no Adj-SID",
		remedy: "enlarge the SRLB",
	})
}
