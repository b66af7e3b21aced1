package instance

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/spf"
)

// This file gives each neighbor an Adj-SID (RFC 8666 §7, §8.4) and an End.X SID (RFC 9513 §9).

// The function is the bits of an SRv6 SID that follow the locator (RFC 8986 §3.1). The others are left to the
// application.
const (
	FunctionBits      = 16
	EndFunction       = 1
	EndDT6Function    = 6
	firstEndXFunction = 0xe000
)

// SIDOf returns the SID with a function in a locator.
func SIDOf(locator netip.Prefix, function uint32) netip.Addr {
	addr := locator.Addr().As16()
	for n := range FunctionBits {
		at := locator.Bits() + n
		addr[at/8] |= byte(function>>(FunctionBits-1-n)&1) << (7 - at%8)
	}
	return netip.AddrFrom16(addr)
}

func functionOf(locator netip.Prefix, sid netip.Addr) (function uint32) {
	addr := sid.As16()
	for at := locator.Bits(); at < locator.Bits()+FunctionBits; at++ {
		function = function<<1 | uint32(addr[at/8]>>(7-at%8)&1)
	}
	return function
}

type adjacencySIDs struct {
	hop   spf.NextHop
	label lsa.Label  // zero if there is none
	endX  netip.Addr // likewise
}

// A numbering gives each adjacency a number of its own.
type numbering map[adjacency]uint32

// assign returns numbers from a range. An adjacency keeps the one that it has. A new one starts its search at its hash, so
// it mostly has the same number when it returns, and a number that has just become free seldom leads elsewhere at once.
func (old numbering) assign(wanted []adjacency, first, size uint32) numbering {
	next, taken := numbering{}, map[uint32]bool{}
	for _, a := range wanted {
		if number, had := old[a]; had && number-first < size && !taken[number] {
			next[a] = number
			taken[number] = true
		}
	}
	for _, a := range wanted {
		if _, has := next[a]; has || len(taken) == int(size) {
			continue
		}
		offset := a.hash() % size
		for taken[first+offset] {
			offset = (offset + 1) % size
		}
		next[a] = first + offset
		taken[first+offset] = true
	}
	return next
}

// assignAdjacencySIDs comes when the interfaces have been described, and before our LSAs are built.
func (in *Instance) assignAdjacencySIDs() {
	s, settings := &in.sr, &in.settings.SR
	if !settings.enabled() {
		*s = srState{changed: s.changed}
		return
	}
	hops := map[adjacency]spf.NextHop{}
	for _, i := range in.interfaces {
		for n := range i.Neighbors() {
			if hop := in.hopTo(i, n); hop.Addr.IsValid() && needsSID(i, n) {
				hops[adjacency{i.id, hop.RouterID}] = hop
			}
		}
	}
	wanted := slices.SortedFunc(maps.Keys(hops), func(a, b adjacency) int {
		return cmp.Or(cmp.Compare(a.on, b.on), cmp.Compare(a.neighbor, b.neighbor))
	})
	s.labels = s.labels.assign(wanted, uint32(settings.SRLB.First), settings.SRLB.Size)
	var functions uint32
	if settings.SRv6() {
		functions = 1<<FunctionBits - firstEndXFunction
	}
	s.functions = s.functions.assign(wanted, firstEndXFunction, functions)

	before := s.adjacencies
	s.adjacencies = nil
	s.byInterface = map[lsa.InterfaceID][]adjacencySIDs{}
	s.withoutSID = 0
	for _, a := range wanted {
		sids := adjacencySIDs{hop: hops[a], label: lsa.Label(s.labels[a])}
		if function, ok := s.functions[a]; ok {
			sids.endX = SIDOf(settings.Locators[0].Prefix, function)
		}
		if settings.MPLS() && sids.label == 0 {
			s.withoutSID++
		}
		s.adjacencies = append(s.adjacencies, sids)
		s.byInterface[a.on] = append(s.byInterface[a.on], sids)
	}
	s.changed = s.changed || !slices.Equal(before, s.adjacencies)
}

// AdjacenciesWithoutSID is the number of neighbors for which the SRLB has no label left.
func (in *Instance) AdjacenciesWithoutSID() int { return in.sr.withoutSID }

func needsSID(i *Interface, n *neighbor.Neighbor) bool {
	return !i.IsVirtual() && (isTwoWay(n) || n.Adjacent())
}

// hopTo has no address while that of an IPv4 neighbor is unknown (RFC 5838 §2.5).
func (in *Instance) hopTo(i *Interface, n *neighbor.Neighbor) spf.NextHop {
	info := n.Info()
	hop := spf.NextHop{Addr: info.Addr, RouterID: info.RouterID, InterfaceID: i.id, Interface: i.Name}
	if in.config.Family.Is4() {
		hop.Addr = in.read(i.domain, in.reader.LinkKey(info.RouterID, info.InterfaceID)).Addr
	}
	if hop.Addr.IsUnspecified() {
		hop.Addr = netip.Addr{}
	}
	return hop
}

// LinkAttributes implements [ownlsa.Attributes]. On a transit network the DR has a plain SID, and each other neighbor a LAN SID.
func (in *Instance) LinkAttributes(link lsa.RouterLink) (a lsa.LinkAttributes) {
	for _, each := range in.sr.byInterface[link.InterfaceID] {
		onLAN := each.hop.RouterID
		if onLAN == link.NeighborRouterID {
			onLAN = 0
		} else if link.Type != lsa.LinkTransit {
			continue
		}
		if each.label != 0 {
			a.AdjSIDs = append(a.AdjSIDs, lsa.AdjSID{Flags: lsa.AdjSIDV | lsa.AdjSIDL, Neighbor: onLAN, Value: uint32(each.label)})
		}
		if each.endX.IsValid() {
			a.EndXSIDs = append(a.EndXSIDs, lsa.EndXSID{Behavior: lsa.BehaviorEndX, Neighbor: onLAN, SID: each.endX})
		}
	}
	return a
}

// adoptAdjacencySIDs takes the SIDs from our LSAs from before a graceful restart, since packets still carry those.
func (in *Instance) adoptAdjacencySIDs() {
	settings := &in.settings.SR
	if !settings.enabled() {
		return
	}
	in.sr.labels = numbering{}
	in.sr.functions = numbering{}
	reader := lsaview.Reader{Format: lsaview.Extended}
	for store := range in.DB.Stores() {
		for entry := range store.All() {
			if key := entry.LSA.Key(); key.AdvRouter != in.config.RouterID || key.Type != lsa.TypeERouter {
				continue
			}
			view := reader.ReadLive(entry.LSA)
			for n, link := range view.Links {
				in.adoptSIDsOf(link, view.LinkAttributes[n])
			}
		}
	}
}

func (in *Instance) adoptSIDsOf(link lsa.RouterLink, a lsa.LinkAttributes) {
	to := func(onLAN lsa.RouterID) adjacency {
		return adjacency{link.InterfaceID, cmp.Or(onLAN, link.NeighborRouterID)}
	}
	for _, sid := range a.AdjSIDs {
		in.sr.labels[to(sid.Neighbor)] = sid.Value
	}
	for _, sid := range a.EndXSIDs {
		if settings := &in.settings.SR; settings.SRv6() {
			in.sr.functions[to(sid.Neighbor)] = functionOf(settings.Locators[0].Prefix, sid.SID)
		}
	}
}
