package ownlsa

import (
	"net/netip"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// The bits that a router copies from the LSAs of others. Unknown ones, those of MOSPF among them, are cleared (RFC 5340
// A.2, A.4.1.1).
const (
	KnownOptions       = lsa.OptionV6 | lsa.OptionE | lsa.OptionN | lsa.OptionR | lsa.OptionDC | lsa.OptionAF
	KnownPrefixOptions = lsa.PrefixNU | lsa.PrefixLA | lsa.PrefixP | lsa.PrefixDN
)

// addNetworkLSA is the DR's work: the Network-LSA (RFC 5340 §4.4.3.3), and the link's prefixes from the Link-LSAs of the
// adjacent routers (§4.4.3.9).
func (b *areaBuilder) addNetworkLSA(i Interface) {
	network := &lsa.Network{Options: b.area.Options, Routers: []lsa.RouterID{b.self}}
	var prefixes []lsa.AreaPrefix
	include := func(prefix netip.Prefix, options lsa.PrefixOptions) {
		if options&(lsa.PrefixNU|lsa.PrefixLA) == 0 && lsa.Routable(prefix) && b.db.Family.Holds(prefix.Addr()) {
			prefixes = append(prefixes, lsa.AreaPrefix{Prefix: prefix, Options: options & KnownPrefixOptions})
		}
	}
	for _, each := range i.advertised(Interface.Prefixes) {
		include(each.Prefix, each.Options)
	}
	for _, n := range i.Adjacent {
		network.Routers = append(network.Routers, n.RouterID)
		entry, _ := b.db.Get(lsdb.Link(b.area.ID, i.ID), b.reader.LinkKey(n.RouterID, n.InterfaceID))
		link := b.reader.ReadLive(entry.LSA)
		network.Options |= link.Options & KnownOptions
		for _, each := range link.Prefixes {
			include(each.Prefix, each.Options)
		}
	}
	b.drafts = append(b.drafts, Draft{lsa.ID(i.ID), network})
	b.addPrefixLSAs(lsa.Key{Type: lsa.TypeNetwork, ID: lsa.ID(i.ID), AdvRouter: b.self}, prefixes)
}
