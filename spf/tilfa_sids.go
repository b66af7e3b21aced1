package spf

import (
	"cmp"
	"math"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
)

// This file finds the SIDs of routers and adjacencies, and writes a plan's segments as labels or SRv6 SIDs.

type dataPlane uint8

const (
	planeMPLS dataPlane = iota
	planeSRv6
)

// dataPlanes are tried in this order. With neither, that of MPLS finds no SIDs and so only the empty lists.
func (c *Calculator) dataPlanes() []dataPlane {
	switch {
	case c.sr.SRv6 && c.sr.MPLS:
		return []dataPlane{planeMPLS, planeSRv6}
	case c.sr.SRv6:
		return []dataPlane{planeSRv6}
	}
	return []dataPlane{planeMPLS}
}

// sidDepth returns one of the root's own limits, as its Router Information has it. Without one there is no limit.
func (c *Calculator) sidDepth(area lsa.AreaID, t lsa.MSDType) int {
	for _, msd := range c.information.Get(area, c.root).SR.MSDs {
		if msd.Type == t {
			return int(msd.Value)
		}
	}
	return math.MaxInt
}

// An adjacencySID is an Adj-SID that is a label, or an End.X SID.
type adjacencySID struct {
	lsID     lsa.ID
	near     lsa.InterfaceID
	neighbor lsa.RouterID
	label    lsa.Label
	endX     netip.Addr
}

// setAdjacencySIDs takes the present instance of an LSA, and passes over all but E-Router-LSAs. A SID that stands for
// several adjacencies is left out, since it may take another way.
func (c *Calculator) setAdjacencySIDs(area lsa.AreaID, key lsa.Key, l lsa.LSA) {
	f := c.frr
	if f.Method != TILFA || key.Type != lsa.TypeERouter {
		return
	}
	router := routerVertex(area, key.AdvRouter)
	old := f.adjacencies[router]
	list := slices.DeleteFunc(slices.Clone(old), func(a adjacencySID) bool { return a.lsID == key.ID })
	view := c.reader.ReadLive(l)
	for i, link := range view.Links {
		for _, sid := range view.LinkAttributes[i].AdjSIDs {
			if sid.Flags&(lsa.AdjSIDV|lsa.AdjSIDL|lsa.AdjSIDG) == lsa.AdjSIDV|lsa.AdjSIDL && lsa.Label(sid.Value) >= lsa.MinLabel {
				list = append(list, adjacencySID{key.ID, link.InterfaceID, cmp.Or(sid.Neighbor, link.NeighborRouterID), lsa.Label(sid.Value), netip.Addr{}})
			}
		}
		for _, sid := range view.LinkAttributes[i].EndXSIDs {
			if sid.Flags&lsa.EndXS == 0 && sid.Algorithm == lsa.AlgorithmSPF && isFlavorOf(sid.Behavior, lsa.BehaviorEndX) {
				list = append(list, adjacencySID{key.ID, link.InterfaceID, cmp.Or(sid.Neighbor, link.NeighborRouterID), 0, sid.SID})
			}
		}
	}
	slices.SortStableFunc(list, func(a, b adjacencySID) int { return cmp.Compare(a.lsID, b.lsID) })
	if !slices.Equal(old, list) {
		setOrDelete(f.adjacencies, router, list, len(list) > 0)
		f.allStale = true
		c.revision++
	}
}

// isFlavorOf reports whether b is End or End.X, plain or with any of PSP, USP and USD (RFC 8986 §10.2).
func isFlavorOf(b, plain lsa.Behavior) bool {
	return b >= plain && b < plain+4 || hasUSD(b, plain)
}

func hasUSD(b, plain lsa.Behavior) bool {
	const offset = 27 // how far the flavors with USD lie behind the others
	return b >= plain+offset && b < plain+offset+4
}

// decapsulates reports whether an End SID takes the outer header off an IPv6 packet (RFC 8986 §4.6, §4.8, §4.16.3).
func decapsulates(b lsa.Behavior) bool {
	const endDT46 = 20
	return b == lsa.BehaviorEndDT6 || b == endDT46 || hasUSD(b, lsa.BehaviorEnd)
}

// adjacencySID returns the SID of u's link to v, or nil.
func (c *Calculator) adjacencySID(plane dataPlane, u vertexIndex, link *edge, v vertexIndex) *adjacencySID {
	from, to := c.graph.at(u).id, c.graph.at(v).id.router
	list := c.frr.adjacencies[from]
	for i := range list {
		a := &list[i]
		if a.near != link.near || a.neighbor != to {
			continue
		}
		if plane == planeMPLS && c.sr.MPLS && a.label != 0 {
			return a
		}
		if plane == planeSRv6 && slices.ContainsFunc(c.nodeSID(c.frr.areas[from.area], u).locators, func(p netip.Prefix) bool { return p.Contains(a.endX) }) {
			return a
		}
	}
	return nil
}

// A nodeSID is how packets are steered to one router: by prefixes and locators that no other router advertises.
type nodeSID struct {
	capable   bool // it takes part in SR-MPLS
	hasIndex  bool
	index     uint32
	end       netip.Addr
	tunnelEnd netip.Addr
	locators  []netip.Prefix
}

func (c *Calculator) nodeSID(a *repairArea, v vertexIndex) nodeSID {
	n, known := a.nodeSIDs[v]
	if known {
		return n
	}
	information := c.information.Get(a.id, c.graph.at(v).id.router)
	n.capable = c.sr.MPLS && supportsSPF(&information.SR) && len(information.SR.SRGB) > 0
	for i := c.graph.at(v).firstPrefix; i != 0; i = c.prefixes.at(i).nextOfVertex {
		e := c.prefixes.at(i)
		d := c.destinations.At(e.destination)
		if b, bound := c.bindingOf(d.prefix); bound && b.node == c.graph.at(v).id && (!n.hasIndex || b.sid.Value < n.index) {
			n.hasIndex = true
			n.index = b.sid.Value
		}
		if e.isLocator() && c.soleAdvertiser(d, &d.best) == c.graph.at(v).id {
			c.addLocator(&n, d.prefix.Unpack())
		}
	}
	a.nodeSIDs[v] = n
	return n
}

func (c *Calculator) addLocator(n *nodeSID, prefix netip.Prefix) {
	locator, ok := c.Locator(prefix)
	if !ok || locator.Algorithm != lsa.AlgorithmSPF {
		return
	}
	n.locators = append(n.locators, prefix)
	for _, end := range locator.EndSIDs {
		if isFlavorOf(end.Behavior, lsa.BehaviorEnd) && (!n.end.IsValid() || end.SID.Less(n.end)) {
			n.end = end.SID
		}
		if decapsulates(end.Behavior) && (!n.tunnelEnd.IsValid() || end.SID.Less(n.tunnelEnd)) {
			n.tunnelEnd = end.SID
		}
	}
}

// soleAdvertiser returns the one router to which an intra-area route leads from anywhere in its area, or the zero value.
func (c *Calculator) soleAdvertiser(d *destination, best *routeEntry) (sole vertexID) {
	if best.routeType != IntraArea {
		return vertexID{}
	}
	for i := d.firstPrefix; i != 0; i = c.prefixes.at(i).nextOfDestination {
		e := c.prefixes.at(i)
		if !c.offers(d, e, lsaview.IntraAreaPrefix, best.area) {
			continue
		}
		id := c.graph.at(e.vertex).id
		if id.isNetwork() || sole != (vertexID{}) && sole != id {
			return vertexID{}
		}
		sole = id
	}
	return sole
}

// hasNodeSID reports whether a node segment for one router can begin at another.
func (c *Calculator) hasNodeSID(a *repairArea, plane dataPlane, from, to vertexIndex) bool {
	if plane == planeSRv6 {
		return c.nodeSID(a, to).end.IsValid()
	}
	_, ok := c.nodeLabel(a, from, to)
	return ok
}

func (c *Calculator) nodeLabel(a *repairArea, from, to vertexIndex) (_ lsa.Label, ok bool) {
	n := c.nodeSID(a, to)
	if !n.hasIndex {
		return 0, false
	}
	return c.labelAt(a.id, c.graph.at(from).id.router, n.index)
}

// A repairList is the segments that take a packet from a neighbor to the end of its repair.
type repairList struct {
	labels    []lsa.Label
	segments  []netip.Addr
	tunnelEnd netip.Addr
}

// repairList returns the list that ends at a router, and whether the root can impose it. It is nil for the neighbor itself.
func (c *Calculator) repairList(a *repairArea, pl *plan, plane dataPlane, end vertexIndex) (_ *repairList, fits bool) {
	if pl.steps[end].count == 0 {
		return nil, true
	}
	list, known := pl.lists[end]
	if !known {
		list = c.writeList(a, pl, plane, end)
		pl.lists[end] = list
	}
	return list, len(list.labels) <= a.maxLabels && len(list.segments) <= a.maxSegments
}

func (c *Calculator) writeList(a *repairArea, pl *plan, plane dataPlane, end vertexIndex) *repairList {
	list := new(repairList)
	beforeAdjacency := false
	for v := end; pl.steps[v].count > 0; v = pl.steps[v].previous {
		switch s := &pl.steps[v]; {
		case plane == planeMPLS && s.adjacency != nil:
			list.labels = append(list.labels, s.adjacency.label)
		case plane == planeMPLS:
			label, _ := c.nodeLabel(a, s.previous, v)
			list.labels = append(list.labels, label)
		case s.adjacency != nil:
			list.segments = append(list.segments, s.adjacency.endX)
		case !beforeAdjacency: // an End.X SID is routed, and so needs no node segment before it (RFC 9855 §7.2)
			list.segments = append(list.segments, c.nodeSID(a, v).end)
		}
		beforeAdjacency = pl.steps[v].adjacency != nil
	}
	slices.Reverse(list.labels)
	slices.Reverse(list.segments)
	if plane == planeSRv6 && len(list.segments) < a.maxSegments {
		list.tunnelEnd = c.nodeSID(a, end).tunnelEnd
	}
	return list
}
