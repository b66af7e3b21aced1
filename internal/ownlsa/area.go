package ownlsa

import (
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/lsa"
)

// RouterMode holds the settings for a stub router (RFC 6987), an ABR (RFC 3509) and a role that affect our LSAs.
type RouterMode struct {
	RFC3509        bool // the router is an ABR by the rules of RFC 3509
	MaxMetric      bool // its links cost MaxLinkMetric (RFC 6987 §2)
	NoTransit      bool // its R-bit is clear (RFC 6987 §2.1)
	NoABR          bool // it is no ABR, whatever its areas
	NoLinkPrefixes bool // of its interfaces it advertises only loopbacks and passive ones
	NoPrefixes     bool // it advertises no prefix at all, whatever is announced
	NoV6           bool // its V6-bit is clear (RFC 5340 A.2)
	DoNotAge       bool // it can process DoNotAge LSAs (RFC 1793 §2.1)
}

// LSAOptions returns the options of our LSAs in an area with these options.
func (m RouterMode) LSAOptions(options lsa.Options) lsa.Options {
	if m.NoV6 {
		options &^= lsa.OptionV6
	}
	if m.DoNotAge {
		options |= lsa.OptionDC
	}
	return options
}

// An Area is an area in which the router is active, with its interfaces there that are not Down.
type Area struct {
	ID         lsa.AreaID
	Options    lsa.Options
	Interfaces []Interface
	// FullVirtualLink says that a virtual link of ours across the area is Full, which sets the V-bit.
	FullVirtualLink bool
	// VirtualEndpoint is our address for the virtual links that are configured across the area, if any.
	VirtualEndpoint netip.Addr
}

// FloodsExternals reports whether an area with these options takes LSAs of AS scope: it is neither a stub area nor an NSSA.
func FloodsExternals(options lsa.Options) bool { return options&lsa.OptionE != 0 }

// IsNSSA reports whether an area with these options is an NSSA.
func IsNSSA(options lsa.Options) bool { return options&lsa.OptionN != 0 }

// Addrs returns our routable addresses in the area in the order of preference of RFC 3101 §2.3: those of loopbacks, those
// of stub links, and then those of transit networks.
func (a *Area) Addrs() []netip.Prefix {
	var loopback, stub, transit []netip.Prefix
	for _, i := range a.Interfaces {
		rank := &stub
		if i.State == iface.StateLoopback {
			rank = &loopback
		} else if active := a.activeFor(i); active.DR != 0 && len(active.Adjacent) > 0 {
			rank = &transit
		}
		for _, each := range i.Addrs {
			if each.Addr().IsGlobalUnicast() && i.advertises(each.Addr()) {
				*rank = append(*rank, each)
			}
		}
	}
	return slices.Concat(loopback, stub, transit)
}

// OwnPrefixes returns those that our interfaces advertise in the area. A network that we are on may have others.
func (a *Area) OwnPrefixes() map[netip.Prefix]bool {
	own := map[netip.Prefix]bool{}
	for _, i := range a.Interfaces {
		for _, each := range i.advertised(Interface.Prefixes) {
			own[each.Prefix] = true
		}
	}
	if a.VirtualEndpoint.IsValid() {
		own[hostPrefix(a.VirtualEndpoint).Prefix] = true
	}
	return own
}

// activeFor returns the interface that is active on the link of i. That is i itself, unless it is in state Standby.
func (a *Area) activeFor(i Interface) Interface {
	if i.State == iface.StateStandby {
		for _, active := range a.Interfaces {
			if slices.ContainsFunc(active.Standbys, func(standby Interface) bool { return standby.ID == i.ID }) {
				return active
			}
		}
	}
	return i
}
