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

// What a DR copies from Link-LSAs. Bits that we do not know, those of MOSPF among them, are cleared (RFC 5340 A.2, A.4.1.1).
const (
	knownOptions       = lsa.OptionV6 | lsa.OptionE | lsa.OptionN | lsa.OptionR | lsa.OptionDC | lsa.OptionAF
	knownPrefixOptions = lsa.PrefixNU | lsa.PrefixLA | lsa.PrefixP | lsa.PrefixDN
)

// DescribeLink returns the Link-LSAs of a port that speaks and of its standbys (RFC 5340 §4.4.3.8, §4.9). Its own has
// their prefixes too, since a Designated Router reads no other. It also returns how many prefixes do not fit that one.
func (o *Originator) DescribeLink(active Port) (lsas []lsa.LSA, leftOut int) {
	for _, p := range active.withStandbys() {
		var all []lsa.AreaPrefix
		for _, each := range p.withStandbys() {
			if !each.Hidden {
				all = append(all, each.prefixes(false)...)
			}
		}
		id, s := lsa.ID(p.Link().InterfaceID), newPrefixSplitter(maxLinkLSALen-linkLSAOverhead)
		s.hold(id, o.heldLinkPrefixes(active.Domain(), id)...)
		parts, excess := s.split(merged(all), nil)
		leftOut = max(leftOut, excess)

		body := &lsa.Link{Priority: p.Config().Priority, Options: p.Config().Options, Addr: p.Link().Gateway(p.Config().Family)}
		for _, each := range parts[0].items {
			body.Prefixes = append(body.Prefixes, lsa.LinkPrefix{Prefix: each.Prefix, Options: each.Options})
		}
		lsas = append(lsas, encode(o.self, id, body))
	}
	return lsas, leftOut
}

func (o *Originator) heldLinkPrefixes(d lsdb.Domain, id lsa.ID) (prefixes []lsa.AreaPrefix) {
	for heldID, body := range o.heldBodies(d) {
		if link, ok := body.(*lsa.Link); ok && heldID == id {
			for _, each := range link.Prefixes {
				prefixes = append(prefixes, lsa.AreaPrefix{Prefix: each.Prefix})
			}
		}
	}
	return prefixes
}

// DescribeArea returns a router's Router-LSAs, Network-LSAs and Intra-Area-Prefix-LSAs for one area.
func (o *Originator) DescribeArea(flags lsa.RouterFlags, stance Stance, a Attachment) []lsa.LSA {
	self := o.self
	d := o.newDescription(a.domain())
	if stance.NoTransit {
		a.Options &^= lsa.OptionR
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
				link.InterfaceID, link.Metric = each.Link().InterfaceID, each.Cost
				if stance.MaxMetric {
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
	d.describeRouter(flags, a.Options, links)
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
	db     *lsdb.DB
	self   lsa.RouterID
	lsas   []lsa.LSA
	bodies lsa.Decoder

	// These begin with what the LSDB has.
	links    *splitter[lsa.RouterLink, lsa.RouterLink]
	prefixes map[lsa.Key]*splitter[lsa.AreaPrefix, netip.Prefix] // by the LSA that they refer to
	taken    map[lsa.Key]bool
}

func (o *Originator) newDescription(area lsdb.Domain) *description {
	d := &description{
		db: o.db, self: o.self, links: newLinkSplitter(),
		prefixes: map[lsa.Key]*splitter[lsa.AreaPrefix, netip.Prefix]{}, taken: map[lsa.Key]bool{},
	}
	d.links.hold(0)
	d.taken[lsa.Key{Type: lsa.TypeRouter}] = true
	for id, body := range o.heldBodies(area) {
		d.taken[lsa.Key{Type: body.Type(), ID: id}] = true
		switch body := body.(type) {
		case *lsa.Router:
			d.links.hold(id, body.Links...)
		case *lsa.IntraAreaPrefix:
			// Any other ID may be that of another vertex's first LSA.
			if id == body.Referenced.ID || id >= FirstOwnID {
				d.prefixesOf(body.Referenced).hold(id, body.Prefixes...)
			}
		}
	}
	return d
}

// prefixesOf gives the first LSA of a vertex the Link State ID of what it refers to.
func (d *description) prefixesOf(vertex lsa.Key) *splitter[lsa.AreaPrefix, netip.Prefix] {
	if d.prefixes[vertex] == nil {
		d.prefixes[vertex] = newPrefixSplitter(maxSplitLen - prefixLSAOverhead)
		d.prefixes[vertex].hold(vertex.ID)
	}
	return d.prefixes[vertex]
}

// freeIDs returns a source of the Link State IDs that no LSA of a type has, from first on in steps of 1 or -1.
func (d *description) freeIDs(kind lsa.Type, first lsa.ID, step int) func() lsa.ID {
	key := lsa.Key{Type: kind, ID: first}
	return func() lsa.ID {
		for d.taken[key] {
			key.ID += lsa.ID(step)
		}
		d.taken[key] = true
		return key.ID
	}
}

// describeRouter keeps the Router-LSA with the ID 0 even if it has no links.
func (d *description) describeRouter(flags lsa.RouterFlags, options lsa.Options, links []lsa.RouterLink) {
	parts, _ := d.links.split(links, d.freeIDs(lsa.TypeRouter, 0, 1))
	for _, p := range parts {
		if p.id == 0 || len(p.items) > 0 {
			d.add(p.id, &lsa.Router{Flags: flags, Options: options, Links: p.items})
		}
	}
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
			prefixes = append(prefixes, lsa.AreaPrefix{Prefix: prefix, Options: options & knownPrefixOptions})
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
			network.Options |= link.Options & knownOptions
			for _, each := range link.Prefixes {
				include(each.Prefix, each.Options)
			}
		}
	}
	id := lsa.ID(p.Link().InterfaceID)
	d.add(id, network)
	d.describePrefixes(lsa.Key{Type: lsa.TypeNetwork, ID: id, AdvRouter: d.self}, prefixes)
}

// describePrefixes counts the IDs of further LSAs down from the highest, which no interface can have.
func (d *description) describePrefixes(vertex lsa.Key, prefixes []lsa.AreaPrefix) {
	parts, _ := d.prefixesOf(vertex).split(merged(prefixes), d.freeIDs(lsa.TypeIntraAreaPrefix, math.MaxUint32, -1))
	for _, p := range parts {
		if len(p.items) > 0 {
			d.add(p.id, &lsa.IntraAreaPrefix{Referenced: vertex, Prefixes: p.items})
		}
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
