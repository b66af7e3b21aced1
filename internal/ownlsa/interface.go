package ownlsa

import (
	"net/netip"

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

	Addrs        []netip.Prefix // the routable ones of the instance's family, with their prefix lengths
	HidePrefixes bool           // none of those is advertised
	NextHop      netip.Addr     // for the Link-LSA

	TwoWay   []Neighbor  // the neighbors in state 2-Way or beyond
	Adjacent []Neighbor  // those that are Full, or that we help to restart
	Standbys []Interface // the router's other interfaces on this link (RFC 5340 §4.9)
}

// A Neighbor is a router at the other end of an interface.
type Neighbor struct {
	RouterID    lsa.RouterID
	InterfaceID lsa.InterfaceID
	Addr        netip.Addr
}

// Prefixes returns what the interface advertises as a stub link (RFC 5340 §4.4.3.9).
func (i Interface) Prefixes() []lsa.AreaPrefix {
	if i.State != iface.StateLoopback && i.Type != iface.PointToMultipoint {
		return i.linkPrefixes()
	}
	var hosts []lsa.AreaPrefix
	for _, each := range i.Addrs {
		hosts = append(hosts, hostPrefix(each.Addr()))
	}
	return mergeDuplicates(hosts)
}

// linkPrefixes returns the prefixes of the link itself.
func (i Interface) linkPrefixes() (all []lsa.AreaPrefix) {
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
	links := i.routerLinks(self)
	return len(links) > 0 && links[0].Type == lsa.LinkTransit
}
