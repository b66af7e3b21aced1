package origin

import (
	"math"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/neighbor"
)

// These keep an LSA within one packet at IPv6's minimum MTU, with room for an authentication trailer.
const (
	linksPerLSA    = 68
	prefixesPerLSA = 54
)

// A Link-LSA cannot be split, and must fit the largest packet.
const maxLinkPrefixes = 3200

// DescribeLink returns the Link-LSAs of a port that speaks and of its standbys (RFC 5340 §4.4.3.8, §4.9). Its own has
// their prefixes too, since a Designated Router reads no other.
func DescribeLink(self lsa.RouterID, active Port) (lsas []lsa.LSA) {
	for _, p := range active.withStandbys() {
		body := &lsa.Link{Priority: p.Config().Priority, Options: p.Config().Options, Addr: p.Link().Gateway(p.Config().Family)}
		var all []lsa.AreaPrefix
		for _, each := range p.withStandbys() {
			if !each.Hidden {
				all = append(all, each.prefixes(false)...)
			}
		}
		all = merged(all)
		for _, each := range all[:min(len(all), maxLinkPrefixes)] {
			body.Prefixes = append(body.Prefixes, lsa.LinkPrefix{Prefix: each.Prefix, Options: each.Options})
		}
		lsas = append(lsas, encode(self, lsa.ID(p.Link().InterfaceID), body))
	}
	return lsas
}

// DescribeArea returns a router's Router-LSAs, Network-LSAs and Intra-Area-Prefix-LSAs for one area.
func DescribeArea(db *lsdb.DB, self lsa.RouterID, flags lsa.RouterFlags, stance Stance, a Attachment) []lsa.LSA {
	d := description{db: db, self: self, spareID: math.MaxUint32, taken: map[lsa.ID]bool{}}
	if stance.NoTransit {
		a.Options &^= lsa.OptionR
	}
	for _, p := range a.Ports {
		d.taken[lsa.ID(p.Link().InterfaceID)] = true
	}
	var links []lsa.RouterLink
	var stubs []lsa.AreaPrefix
	if a.Endpoint.IsValid() {
		stubs = append(stubs, hostPrefix(a.Endpoint))
	}
	if a.Transit {
		flags |= lsa.RouterV
	}
	for _, p := range a.Ports {
		if p.State() == iface.StateStandby {
			continue // its active interface speaks for it
		}
		full := p.adjacent()
		described := routerLinks(p, self, full)
		transit := isTransit(described)
		for _, each := range p.withStandbys() {
			for _, link := range described {
				if link.InterfaceID, link.Metric = each.Link().InterfaceID, each.Cost; stance.MaxMetric {
					link.Metric = math.MaxUint16
				}
				links = append(links, link)
			}
		}
		for _, each := range p.advertised() {
			if !transit || each.Options&lsa.PrefixLA != 0 {
				stubs = append(stubs, each)
			}
		}
		if transit && p.State() == iface.StateDR {
			d.describeNetwork(p, full)
		}
	}
	for id := lsa.ID(0); id == 0 || len(links) > 0; id++ {
		part := links[:min(len(links), linksPerLSA)]
		d.add(id, &lsa.Router{Flags: flags, Options: a.Options, Links: part})
		links = links[len(part):]
	}
	d.describePrefixes(lsa.Key{Type: lsa.TypeRouter, AdvRouter: self}, stubs)
	return d.lsas
}

// routerLinks is RFC 5340 §4.4.3.2, but for the near end of each link.
func routerLinks(p Port, self lsa.RouterID, full []neighbor.Info) (links []lsa.RouterLink) {
	to := func(kind lsa.LinkType, router lsa.RouterID, far lsa.InterfaceID) lsa.RouterLink {
		return lsa.RouterLink{Type: kind, NeighborInterfaceID: far, NeighborRouterID: router}
	}
	dr, _ := p.Designated()
	for _, n := range full {
		switch {
		case p.Config().Type == iface.Virtual:
			links = append(links, to(lsa.LinkVirtual, n.RouterID, n.InterfaceID))
		case p.State() == iface.StatePointToPoint:
			links = append(links, to(lsa.LinkPointToPoint, n.RouterID, n.InterfaceID))
		case dr == self:
			return []lsa.RouterLink{to(lsa.LinkTransit, self, p.Link().InterfaceID)}
		case dr == n.RouterID:
			return []lsa.RouterLink{to(lsa.LinkTransit, dr, n.InterfaceID)}
		}
	}
	return links
}

type description struct {
	db      *lsdb.DB
	self    lsa.RouterID
	lsas    []lsa.LSA
	bodies  lsa.Decoder
	spareID lsa.ID
	taken   map[lsa.ID]bool
}

func (d *description) add(id lsa.ID, body lsa.Body) {
	d.lsas = append(d.lsas, encode(d.self, id, body))
}

// describeNetwork is the Designated Router's work: RFC 5340 §4.4.3.3, and the first half of §4.4.3.9.
func (d *description) describeNetwork(p Port, full []neighbor.Info) {
	network := &lsa.Network{Options: p.Config().Options, Routers: []lsa.RouterID{d.self}}
	var prefixes []lsa.AreaPrefix
	include := func(prefix netip.Prefix, options lsa.PrefixOptions) {
		if options&(lsa.PrefixNU|lsa.PrefixLA) == 0 && lsa.Routable(prefix) && d.db.Family.Holds(prefix.Addr()) {
			prefixes = append(prefixes, lsa.AreaPrefix{Prefix: prefix, Options: options})
		}
	}
	for _, each := range p.advertised() {
		include(each.Prefix, each.Options)
	}
	for _, n := range full {
		network.Routers = append(network.Routers, n.RouterID)
		held, _ := d.db.Get(p.Domain(), lsa.Key{Type: lsa.TypeLink, ID: lsa.ID(n.InterfaceID), AdvRouter: n.RouterID})
		body, _ := d.bodies.Decode(held.LSA)
		if link, ok := body.(*lsa.Link); ok && held.LSA.Live() {
			network.Options |= link.Options
			for _, each := range link.Prefixes {
				include(each.Prefix, each.Options)
			}
		}
	}
	id := lsa.ID(p.Link().InterfaceID)
	d.add(id, network)
	d.describePrefixes(lsa.Key{Type: lsa.TypeNetwork, ID: id, AdvRouter: d.self}, prefixes)
}

// describePrefixes gives the first LSA the Link State ID of what it refers to, which is the same after a restart.
// Further ones count down from the highest ID, past any that an interface has.
func (d *description) describePrefixes(at lsa.Key, prefixes []lsa.AreaPrefix) {
	first := true
	for part := range slices.Chunk(merged(prefixes), prefixesPerLSA) {
		id := at.ID
		if !first {
			for d.taken[d.spareID] {
				d.spareID--
			}
			id, d.taken[d.spareID] = d.spareID, true
		}
		d.add(id, &lsa.IntraAreaPrefix{Referenced: at, Prefixes: part})
		first = false
	}
}

// encode cannot fail here: every list and every metric is bounded.
func encode(self lsa.RouterID, id lsa.ID, body lsa.Body) lsa.LSA {
	l, _ := lsa.New(lsa.Header{ID: id, AdvRouter: self}, body)
	return l
}

// merged sorts prefixes in place and merges duplicates: their options are joined, and the lowest metric stays.
func merged(prefixes []lsa.AreaPrefix) []lsa.AreaPrefix {
	slices.SortFunc(prefixes, func(a, b lsa.AreaPrefix) int { return a.Prefix.Compare(b.Prefix) })
	kept := prefixes[:0]
	for _, p := range prefixes {
		if last := len(kept) - 1; last >= 0 && kept[last].Prefix == p.Prefix {
			kept[last].Options, kept[last].Metric = p.Options|kept[last].Options, min(p.Metric, kept[last].Metric)
		} else {
			kept = append(kept, p)
		}
	}
	return kept
}
