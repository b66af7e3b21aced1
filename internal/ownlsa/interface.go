package ownlsa

import (
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/lsa"
)

// An Interface is what our LSAs need to know of one interface that is not Down.
type Interface struct {
	ID       lsa.InterfaceID
	Type     iface.Type
	State    iface.State
	Cost     uint16
	Priority uint8
	DR       lsa.RouterID

	Addrs              []netip.Prefix // the routable ones of the instance's family, with their prefix lengths
	ConfiguredPrefixes []netip.Prefix // if any, these are advertised in place of those (RFC 5340 C.3)
	HidePrefixes       bool           // no prefix is advertised
	NextHop            netip.Addr     // for the Link-LSA

	TwoWay   []Neighbor  // the neighbors in state 2-Way or beyond
	Adjacent []Neighbor  // those that are Full, or that we help to restart
	Standbys []Interface // the router's other interfaces on this link (RFC 5340 §4.9)
}

// A Neighbor is a router at the other end of an interface.
type Neighbor struct {
	RouterID    lsa.RouterID
	InterfaceID lsa.InterfaceID
	Addr        netip.Addr
	Cost        uint16 // zero is that of the interface (RFC 6845 §4.2)
}

// Prefixes returns what the interface advertises as a stub link (RFC 5340 §4.4.3.9).
func (i Interface) Prefixes() []lsa.AreaPrefix {
	asHosts := i.State == iface.StateLoopback || i.Type == iface.PointToMultipoint
	if len(i.ConfiguredPrefixes) > 0 || !asHosts && i.Type != iface.Hybrid {
		return i.linkPrefixes()
	}
	var all []lsa.AreaPrefix
	if !asHosts {
		all = i.linkPrefixes() // a hybrid interface has both (RFC 6845 §4.6.2)
	}
	for _, each := range i.Addrs {
		all = append(all, hostPrefix(each.Addr()))
	}
	return mergeDuplicates(all)
}

// advertises reports whether other routers get a route to one of the interface's addresses from us.
func (i Interface) advertises(addr netip.Addr) bool {
	covers := func(p netip.Prefix) bool { return p.Contains(addr) }
	return !i.HidePrefixes && (len(i.ConfiguredPrefixes) == 0 || slices.ContainsFunc(i.ConfiguredPrefixes, covers))
}

// linkPrefixes returns the prefixes of the link itself.
func (i Interface) linkPrefixes() (all []lsa.AreaPrefix) {
	for _, each := range i.ConfiguredPrefixes {
		all = append(all, lsa.AreaPrefix{Prefix: each, Metric: i.Cost})
	}
	if len(all) > 0 {
		return mergeDuplicates(all)
	}
	for _, each := range i.Addrs {
		prefix := lsa.AreaPrefix{Prefix: each.Masked(), Metric: i.Cost}
		if each.IsSingleIP() {
			prefix.Options = lsa.PrefixLA // A.4.1.1
		}
		all = append(all, prefix)
	}
	return mergeDuplicates(all)
}

func hostPrefix(addr netip.Addr) lsa.AreaPrefix {
	return lsa.AreaPrefix{Prefix: netip.PrefixFrom(addr, addr.BitLen()), Options: lsa.PrefixLA}
}

func (i Interface) withStandbys() []Interface { return append([]Interface{i}, i.Standbys...) }

// advertised collects prefixes from the interface and its standbys, except from those that hide them.
func (i Interface) advertised(prefixes func(Interface) []lsa.AreaPrefix) (all []lsa.AreaPrefix) {
	for _, each := range i.withStandbys() {
		if !each.HidePrefixes {
			all = append(all, prefixes(each)...)
		}
	}
	return all
}

// OnTransitNetwork reports whether the router self describes the interface's link as a transit network: it is the DR
// with an adjacency, or it is adjacent to the DR (RFC 2328 §12.4.1.2).
func (i Interface) OnTransitNetwork(self lsa.RouterID) bool {
	links := i.Links(self)
	return len(links) > 0 && links[0].Type == lsa.LinkTransit
}
