// Package bgpls turns a topology and its changes into the routes of BGP-LS (RFC 9552), as bytes for any BGP speaker.
//
// Routers and segments become Node NLRIs, each direction of a link or an attachment a Link NLRI, prefixes and locators
// Prefix NLRIs, and End SIDs SRv6 SID NLRIs. They have the attributes of traffic engineering (RFC 8571, RFC 9104), SR-MPLS
// (RFC 8814, RFC 9085) and SRv6 (RFC 9514).
//
// Virtual links are left out, since RFC 9552 §5.7 has no form for them. So are Flexible Algorithm definitions, and a link's
// attributes for single applications: it has those of [topology.LinkAttributes.TE].
package bgpls

import (
	"bytes"
	"maps"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
	"github.com/ospfv3/ospfv3/spf/topology"
)

// An Update advertises or withdraws one route of AFI 16388 and SAFI 71.
type Update struct {
	NLRI      []byte // with its type and length, as in MP_REACH_NLRI
	Withdrawn bool
	// Attribute is the value of the BGP-LS Attribute, path attribute 29, and is empty if there is none. TLVs that
	// would not fit into a BGP message of 4,096 bytes are left out (§5.3).
	Attribute []byte
}

// A Producer keeps the routes of one instance's topology. Set its fields before the first call. It is for one goroutine at a time.
type Producer struct {
	Family     lsa.Family // of the instance
	ASN        uint32     // for the node descriptors; zero is none
	Identifier uint64     // the BGP-LS Instance-ID, which tells one OSPF instance from another (§5.2)

	// These hold the elements, in groups. No NLRI can come from two groups.
	nodes    map[node][]topology.Element                  // with its segments and its own locators
	links    map[node]map[lsa.RouterID][]topology.Element // by the far end, or by the DR
	prefixes map[prefixName][]topology.Element
}

// A node is a router in one area.
type node struct {
	area   lsa.AreaID
	router lsa.RouterID
}

type nodePair struct {
	node
	neighbor lsa.RouterID
}

type prefixName struct {
	node
	prefix    netip.Prefix
	routeType spf.RouteType
}

// A group is the key of some elements in a [Producer], which are encoded together.
type group interface {
	edit(*Producer, func([]topology.Element) []topology.Element)
	encode(*Producer, routes)
}

// routes has the attribute of each NLRI.
type routes map[string][]byte

// Apply takes the next changes of a topology, and returns the routes that they change, at a cost that follows the changes.
// The first ones must lead from the empty topology:
//
//	producer.Apply(topology.Diff(new(topology.Topology), feed.Topology()))
//
// Nodes are advertised before links and prefixes, and withdrawn after them.
func (p *Producer) Apply(changes []topology.Change) (updates []Update) {
	if p.nodes == nil {
		p.nodes = map[node][]topology.Element{}
		p.links = map[node]map[lsa.RouterID][]topology.Element{}
		p.prefixes = map[prefixName][]topology.Element{}
	}
	stale, come, gone := map[group]bool{}, map[group][]topology.Element{}, map[topology.Element]bool{}
	for _, c := range changes {
		gone[c.Old] = true
		for _, g := range append(groupsOf(c.Old), p.linksWithTEAddr(c)...) {
			stale[g] = true
		}
		for _, g := range groupsOf(c.New) {
			stale[g] = true
			come[g] = append(come[g], c.New)
		}
	}
	before, after := routes{}, routes{}
	for g := range stale {
		g.encode(p, before)
	}
	for g := range stale {
		g.edit(p, func(held []topology.Element) []topology.Element {
			return append(slices.DeleteFunc(held, func(e topology.Element) bool { return gone[e] }), come[g]...)
		})
	}
	for g := range stale {
		g.encode(p, after)
	}

	for _, nlri := range slices.Sorted(maps.Keys(after)) {
		if old, had := before[nlri]; !had || !bytes.Equal(old, after[nlri]) {
			updates = append(updates, Update{NLRI: []byte(nlri), Attribute: after[nlri]})
		}
		delete(before, nlri)
	}
	for _, nlri := range slices.Backward(slices.Sorted(maps.Keys(before))) {
		updates = append(updates, Update{NLRI: []byte(nlri), Withdrawn: true})
	}
	return updates
}

func groupsOf(element topology.Element) []group {
	switch e := element.(type) {
	case topology.Router:
		return []group{node{e.AreaID, e.ID}}
	case topology.RouterAttributes:
		return []group{node{e.AreaID, e.ID}}
	case topology.Segment:
		return []group{node{e.AreaID, e.DR}}
	case topology.Link:
		return []group{nodePair{node{e.AreaID, e.A.RouterID}, e.B.RouterID}, nodePair{node{e.AreaID, e.B.RouterID}, e.A.RouterID}}
	case topology.Attachment:
		return []group{nodePair{node{e.Segment.AreaID, e.RouterID}, e.Segment.DR}}
	case topology.LinkAttributes:
		return []group{nodePair{node{e.AreaID, e.RouterID}, e.Neighbor}}
	case topology.Prefix:
		return []group{prefixName{node{e.AreaID, e.RouterID}, e.Prefix, e.Type}}
	case topology.PrefixSID:
		return []group{prefixName{node{e.AreaID, e.RouterID}, e.Prefix, e.Type}}
	case topology.Locator:
		groups := []group{prefixName{node{e.AreaID, e.RouterID}, e.Prefix, e.Type}}
		if e.Type == spf.IntraArea { // the End SIDs of any other are not this router's
			groups = append(groups, node{e.AreaID, e.RouterID})
		}
		return groups
	}
	return nil
}

// linksWithTEAddr returns the links of a router whose TE address changes, since each of them carries it (§5.3.2.1).
func (p *Producer) linksWithTEAddr(c topology.Change) (groups []group) {
	old, _ := c.Old.(topology.RouterAttributes)
	now, _ := c.New.(topology.RouterAttributes)
	if old.TEAddr == now.TEAddr {
		return nil
	}
	at := node{old.AreaID, old.ID}
	if c.Old == nil {
		at = node{now.AreaID, now.ID}
	}
	for neighbor := range p.links[at] {
		groups = append(groups, nodePair{at, neighbor}, nodePair{node{at.area, neighbor}, at.router})
	}
	return groups
}

func (n node) edit(p *Producer, change func([]topology.Element) []topology.Element) {
	store(p.nodes, n, change(p.nodes[n]))
}

func (n prefixName) edit(p *Producer, change func([]topology.Element) []topology.Element) {
	store(p.prefixes, n, change(p.prefixes[n]))
}

func (n nodePair) edit(p *Producer, change func([]topology.Element) []topology.Element) {
	if p.links[n.node] == nil {
		p.links[n.node] = map[lsa.RouterID][]topology.Element{}
	}
	store(p.links[n.node], n.neighbor, change(p.links[n.node][n.neighbor]))
	if len(p.links[n.node]) == 0 {
		delete(p.links, n.node)
	}
}

func store[K comparable](groups map[K][]topology.Element, key K, elements []topology.Element) {
	if len(elements) == 0 {
		delete(groups, key)
	} else {
		groups[key] = elements
	}
}

// only returns the elements of one kind.
func only[E topology.Element](elements []topology.Element) (some []E) {
	for _, element := range elements {
		if e, ok := element.(E); ok {
			some = append(some, e)
		}
	}
	return some
}
