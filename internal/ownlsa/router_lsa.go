package ownlsa

import (
	"cmp"
	"math"
	"net/netip"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// AreaLSAs returns our Router-LSAs, Network-LSAs and Intra-Area-Prefix-LSAs for one area.
func (e *Encoder) AreaLSAs(a Area, flags lsa.RouterFlags, mode RouterMode) []Draft {
	b := e.newAreaBuilder(a)
	var links []lsa.RouterLink
	var stubs []lsa.AreaPrefix
	if a.VirtualEndpoint.IsValid() {
		stubs = append(stubs, hostPrefix(a.VirtualEndpoint)) // RFC 5340 §4.4.3.9
	}
	for _, i := range a.Interfaces {
		if i.State == iface.StateStandby {
			continue // described with its active interface
		}
		links = append(links, i.describedLinks(e.self, mode)...)
		transit := i.OnTransitNetwork(e.self)
		for _, each := range i.advertised(Interface.Prefixes) {
			if !transit || each.Options&lsa.PrefixLA != 0 { // the DR advertises the others
				stubs = append(stubs, each)
			}
		}
		if transit && i.State == iface.StateDR {
			b.addNetworkLSA(i)
		}
	}
	options := a.Options
	if mode.NoTransit {
		options &^= lsa.OptionR
	}
	if a.FullVirtualLink {
		flags |= lsa.RouterV
	}
	b.addRouterLSAs(flags, options, links)
	b.addPrefixLSAs(lsa.Key{Type: lsa.TypeRouter, AdvRouter: e.self}, stubs)
	return b.drafts
}

// describedLinks returns the links of the interface, and the same again for each of its standbys (RFC 5340 §4.9).
func (i Interface) describedLinks(self lsa.RouterID, mode RouterMode) (all []lsa.RouterLink) {
	links := i.Links(self)
	if i.Type == iface.Hybrid {
		i.Standbys = nil // no neighbor has a link back to those
	}
	for _, each := range i.withStandbys() {
		for _, link := range links {
			link.InterfaceID = each.ID
			link.Metric = cmp.Or(link.Metric, each.Cost)
			if mode.MaxMetric {
				link.Metric = math.MaxUint16
			}
			all = append(all, link)
		}
	}
	return all
}

// Links is RFC 5340 §4.4.3.2. It leaves each link's Interface ID to the caller, and its metric unless the neighbor
// has a cost of its own.
func (i Interface) Links(self lsa.RouterID) (links []lsa.RouterLink) {
	to := func(t lsa.LinkType, router lsa.RouterID, far lsa.InterfaceID) lsa.RouterLink {
		return lsa.RouterLink{Type: t, NeighborInterfaceID: far, NeighborRouterID: router}
	}
	for _, n := range i.Adjacent {
		switch {
		case i.Type == iface.Virtual:
			links = append(links, to(lsa.LinkVirtual, n.RouterID, n.InterfaceID))
		case i.State == iface.StatePointToPoint || i.Type == iface.Hybrid:
			link := to(lsa.LinkPointToPoint, n.RouterID, n.InterfaceID)
			link.Metric = n.Cost
			links = append(links, link)
		case i.DR == self:
			return []lsa.RouterLink{to(lsa.LinkTransit, self, i.ID)}
		case i.DR == n.RouterID:
			return []lsa.RouterLink{to(lsa.LinkTransit, n.RouterID, n.InterfaceID)}
		}
	}
	return links
}

// An areaBuilder collects the drafts for one area. It starts from the LSAs that the LSDB has, so that each link and
// prefix stays in the LSA that it is in.
type areaBuilder struct {
	*Encoder
	area   Area
	drafts []Draft

	links    *splitter[lsa.RouterLink, lsa.RouterLink]
	prefixes map[lsa.Key]*splitter[lsa.AreaPrefix, netip.Prefix] // by referenced LSA
	takenIDs map[lsa.Key]bool
}

func (e *Encoder) newAreaBuilder(a Area) *areaBuilder {
	b := &areaBuilder{
		Encoder: e, area: a, links: e.newLinkSplitter(),
		prefixes: map[lsa.Key]*splitter[lsa.AreaPrefix, netip.Prefix]{},
		takenIDs: map[lsa.Key]bool{{Type: lsa.TypeRouter}: true},
	}
	b.links.addLSA(0)
	for each := range e.installed(lsdb.Area(a.ID)) {
		b.takenIDs[lsa.Key{Type: each.Body.Type(), ID: each.ID}] = true
		switch body := each.Body.(type) {
		case *lsa.Router:
			b.links.addLSA(each.ID, body.Links...)
		case *lsa.IntraAreaPrefix:
			// Any other ID may be needed for the first LSA of another vertex.
			if each.ID == body.Referenced.ID || each.ID >= FirstOwnID {
				b.prefixSplitter(body.Referenced).addLSA(each.ID, body.Prefixes...)
			}
		}
	}
	return b
}

// freeIDs returns a source of the Link State IDs that no LSA of a type has, from first on in steps of 1 or -1.
func (b *areaBuilder) freeIDs(t lsa.Type, first lsa.ID, step int) func() lsa.ID {
	key := lsa.Key{Type: t, ID: first}
	return func() lsa.ID {
		for b.takenIDs[key] {
			key.ID += lsa.ID(step)
		}
		b.takenIDs[key] = true
		return key.ID
	}
}

// addRouterLSAs keeps the Router-LSA with Link State ID 0 even if it has no links.
func (b *areaBuilder) addRouterLSAs(flags lsa.RouterFlags, options lsa.Options, links []lsa.RouterLink) {
	parts, _ := b.links.split(links, b.freeIDs(lsa.TypeRouter, 0, 1))
	for _, p := range parts {
		if p.id == 0 || len(p.items) > 0 {
			b.drafts = append(b.drafts, Draft{p.id, &lsa.Router{Flags: flags, Options: options, Links: p.items}})
		}
	}
}
