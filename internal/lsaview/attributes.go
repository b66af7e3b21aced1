package lsaview

import (
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
)

// SID returns the Prefix-SID of Prefixes[i] for the shortest-path algorithm, if it has exactly one and that is an index.
// Several are all ignored (RFC 8666 §6), and a label means something only to the router that advertises it.
func (v *View) SID(i int) (sid lsa.PrefixSID, ok bool) {
	if i >= len(v.PrefixAttributes) {
		return sid, false
	}
	found := 0
	for _, each := range v.PrefixAttributes[i].SIDs {
		if each.Algorithm == lsa.AlgorithmSPF && ValidPrefixSID(each) {
			sid = each
			found++
		}
	}
	if found != 1 || sid.Flags&lsa.PrefixSIDV != 0 {
		return lsa.PrefixSID{}, false
	}
	return sid, true
}

// ValidPrefixSID is false for a SID that has only one of the V-flag and the L-flag, which is ignored (RFC 8666 §6).
func ValidPrefixSID(sid lsa.PrefixSID) bool {
	return (sid.Flags&lsa.PrefixSIDV != 0) == (sid.Flags&lsa.PrefixSIDL != 0)
}

// ValidAdjSID is [ValidPrefixSID] for an Adj-SID.
func ValidAdjSID(sid lsa.AdjSID) bool {
	return (sid.Flags&lsa.AdjSIDV != 0) == (sid.Flags&lsa.AdjSIDL != 0)
}

// IsLocator reports whether t is the type of an SRv6 Locator LSA of area or AS scope.
func IsLocator(t lsa.Type) bool { return t == lsa.TypeAreaLocator || t == lsa.TypeASLocator }

// Locators returns the locators of a live SRv6 Locator LSA, in new memory, without what RFC 9513 says to ignore: a
// locator that is repeated or has no place in the LSA's flooding scope (§7.1), and an End SID that is repeated or
// outside its locator (§8). Any other LSA has none.
func Locators(l lsa.LSA) []lsa.Locator {
	t := l.Key().Type
	if !l.Live() || !IsLocator(t) {
		return nil
	}
	body, err := l.ExtendedBody()
	if err != nil {
		return nil
	}
	seen := firstSeen{}
	return editEach(body.(*lsa.SRv6Locator).Locators, func(locator *lsa.Locator) bool {
		seenSIDs := firstSeen{}
		locator.EndSIDs = slices.DeleteFunc(locator.EndSIDs, func(end lsa.EndSID) bool {
			return !locator.Prefix.Contains(end.SID) || !seenSIDs.add(netip.PrefixFrom(end.SID, end.SID.BitLen()))
		})
		return (LocatorRole(locator.RouteType) == External) == (t == lsa.TypeASLocator) && seen.add(locator.Prefix)
	})
}

type firstSeen map[netip.Prefix]bool

func (s firstSeen) add(p netip.Prefix) (isNew bool) {
	isNew = !s[p]
	s[p] = true
	return isNew
}

// LocatorRole returns the role of the LSA whose rules a locator follows (RFC 9513 §5).
func LocatorRole(t lsa.LocatorType) Role {
	switch t {
	case lsa.LocatorIntraArea:
		return IntraAreaPrefix
	case lsa.LocatorInterArea:
		return InterAreaPrefix
	case lsa.LocatorExternal1, lsa.LocatorExternal2:
		return External
	}
	return NSSA
}

// LocatorPrefix returns a locator as the prefix of such an LSA.
func LocatorPrefix(l lsa.Locator) Prefix {
	p := Prefix{Prefix: l.Prefix, Metric: min(l.Metric, lsa.Infinity), Options: l.Options}
	if role := LocatorRole(l.RouteType); role != External && role != NSSA {
		return p
	}
	p.Type2 = l.RouteType == lsa.LocatorExternal2 || l.RouteType == lsa.LocatorNSSA2
	p.ForwardingAddr = l.ForwardingAddr
	if l.Tag != nil {
		p.Tag = *l.Tag
	}
	return p
}
