package origin

import (
	"maps"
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

// A Port is an interface and its output cost.
type Port struct {
	*iface.Interface
	Cost uint16
}

// Domain is where the LSAs of the port's link are held.
func (p Port) Domain() lsdb.Domain { return lsdb.Link(p.Config().AreaID, p.Link().InterfaceID) }

// Prefixes returns what the port would advertise if it were a stub link (RFC 5340 §4.4.3.9).
func (p Port) Prefixes() []lsa.AreaPrefix {
	return p.prefixes(p.State() == iface.StateLoopback || p.Config().Type == iface.PointToMultipoint)
}

func (p Port) prefixes(asHosts bool) []lsa.AreaPrefix {
	if p.State() == iface.StateDown || p.Config().Type == iface.Virtual {
		return nil
	}
	set := prefixSet{}
	for _, each := range p.Link().Addrs {
		addr := each.Addr()
		switch {
		case !addr.Is6() || !lsa.Routable(each):
		case asHosts:
			set.add(hostPrefix(addr))
		case each.IsSingleIP():
			set.add(lsa.AreaPrefix{Prefix: each, Options: lsa.PrefixLA, Metric: p.Cost}) // A.4.1.1
		default:
			set.add(lsa.AreaPrefix{Prefix: each.Masked(), Metric: p.Cost})
		}
	}
	return set.sorted()
}

func hostPrefix(addr netip.Addr) lsa.AreaPrefix {
	return lsa.AreaPrefix{Prefix: netip.PrefixFrom(addr, addr.BitLen()), Options: lsa.PrefixLA}
}

func (p Port) fullNeighbors() (full []neighbor.Info) {
	for n := range p.Neighbors() {
		if n.State() == neighbor.Full {
			full = append(full, n.Info())
		}
	}
	return full
}

// DescribeLink returns the Link-LSA of a port that speaks (RFC 5340 §4.4.3.8).
func DescribeLink(self lsa.RouterID, p Port) lsa.LSA {
	body := &lsa.Link{Priority: p.Config().Priority, Options: p.Config().Options, Addr: p.Link().Source()}
	prefixes := p.prefixes(false)
	for _, each := range prefixes[:min(len(prefixes), maxLinkPrefixes)] {
		body.Prefixes = append(body.Prefixes, lsa.LinkPrefix{Prefix: each.Prefix, Options: each.Options})
	}
	return encode(self, lsa.ID(p.Link().InterfaceID), body)
}

// DescribeArea returns a router's Router-LSAs, Network-LSAs and Intra-Area-Prefix-LSAs for one area.
func DescribeArea(db *lsdb.DB, self lsa.RouterID, flags lsa.RouterFlags, a Attachment) []lsa.LSA {
	d := description{db: db, self: self, spareID: math.MaxUint32, taken: map[lsa.ID]bool{}}
	for _, p := range a.Ports {
		d.taken[lsa.ID(p.Link().InterfaceID)] = true
	}
	var links []lsa.RouterLink
	stubs := prefixSet{}
	if a.Endpoint.IsValid() {
		stubs.add(hostPrefix(a.Endpoint))
	}
	if a.Transit {
		flags |= lsa.RouterV
	}
	for _, p := range a.Ports {
		full := p.fullNeighbors()
		described := routerLinks(p, self, full)
		transit := len(described) > 0 && described[0].Type == lsa.LinkTransit
		links = append(links, described...)
		for _, each := range p.Prefixes() {
			if !transit || each.Options&lsa.PrefixLA != 0 {
				stubs.add(each)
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

// routerLinks is RFC 5340 §4.4.3.2.
func routerLinks(p Port, self lsa.RouterID, full []neighbor.Info) (links []lsa.RouterLink) {
	own := p.Link().InterfaceID
	to := func(kind lsa.LinkType, router lsa.RouterID, far lsa.InterfaceID) lsa.RouterLink {
		return lsa.RouterLink{Type: kind, Metric: p.Cost, InterfaceID: own, NeighborInterfaceID: far, NeighborRouterID: router}
	}
	dr, _ := p.Designated()
	for _, n := range full {
		switch {
		case p.Config().Type == iface.Virtual:
			links = append(links, to(lsa.LinkVirtual, n.RouterID, n.InterfaceID))
		case p.State() == iface.StatePointToPoint:
			links = append(links, to(lsa.LinkPointToPoint, n.RouterID, n.InterfaceID))
		case dr == self:
			return []lsa.RouterLink{to(lsa.LinkTransit, self, own)}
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
	prefixes := prefixSet{}
	include := func(prefix netip.Prefix, options lsa.PrefixOptions) {
		if options&(lsa.PrefixNU|lsa.PrefixLA) == 0 && lsa.Routable(prefix) {
			prefixes.add(lsa.AreaPrefix{Prefix: prefix, Options: options})
		}
	}
	for _, each := range p.Prefixes() {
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
func (d *description) describePrefixes(at lsa.Key, set prefixSet) {
	first := true
	for part := range slices.Chunk(set.sorted(), prefixesPerLSA) {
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

// encode cannot fail here: every list is bounded, and every prefix and address is IPv6.
func encode(self lsa.RouterID, id lsa.ID, body lsa.Body) lsa.LSA {
	l, _ := lsa.New(lsa.Header{ID: id, AdvRouter: self}, body)
	return l
}

// A prefixSet merges duplicates: their options are joined, and the lowest metric stays.
type prefixSet map[netip.Prefix]lsa.AreaPrefix

func (s prefixSet) add(p lsa.AreaPrefix) {
	if other, ok := s[p.Prefix]; ok {
		p.Options, p.Metric = p.Options|other.Options, min(p.Metric, other.Metric)
	}
	s[p.Prefix] = p
}

func (s prefixSet) sorted() []lsa.AreaPrefix {
	return slices.SortedFunc(maps.Values(s), func(a, b lsa.AreaPrefix) int { return a.Prefix.Compare(b.Prefix) })
}
