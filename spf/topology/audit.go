package topology

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

// An Impact is what one failure would do.
type Impact struct {
	Failed Element // a [Router], in the first of its areas; a [Link]; a [Segment]; or an [Attachment]

	// CutOff are the other routers that the rest of the network could no longer reach, and LostPrefixes the prefixes
	// that only they or the failed router advertise.
	CutOff       []lsa.RouterID
	LostPrefixes []netip.Prefix
	// Partitioned are the areas that would fall into more parts.
	Partitioned []lsa.AreaID
	// BlackHoled are prefixes that are still connected, but lie in a range which an ABR in another part of the area goes on
	// advertising. That ABR discards their traffic (RFC 2328 §3.7).
	BlackHoled []netip.Prefix
	// Unprotected are the routers next to the failure that would lose traffic until the network has converged.
	Unprotected []Unprotected
}

// Unprotected lists the destinations to which a router has no backup: every shortest path takes the failed element, and no
// neighbor is a loop-free alternate (RFC 5286) that avoids it. The destinations are routers in the same area that would
// still be connected.
type Unprotected struct {
	RouterID     lsa.RouterID   `json:"router-id"`
	Destinations []lsa.RouterID `json:"destinations"`
}

// Harmless reports whether the failure cuts nothing off and has a backup everywhere.
func (i Impact) Harmless() bool {
	return len(i.CutOff)+len(i.LostPrefixes)+len(i.Partitioned)+len(i.Unprotected) == 0
}

// Audit fails every router, link and segment in turn, and every attachment to a segment of more than two routers. It
// returns the impacts in that order. It judges by the topology, whether or not the routers run fast reroute.
//
// The rest of the network is the largest part of the backbone, and each part of another area that has an ABR in it.
// Without the backbone it is the parts that have an ABR, or in an area without any the largest part. What is cut off already
// is not reported. A virtual link is not failed by itself, but goes down with the path across its transit area.
func (t *Topology) Audit() []Impact {
	a := newAuditor(t)
	var impacts []Impact
	at := map[failure]int{}
	for failed := range t.singleFailures() {
		f := a.failureOf(failed)
		at[f] = len(impacts)
		impacts = append(impacts, a.impactOf(failed, f))
	}
	t.addBlackHoles(impacts)
	for source := range t.Routers {
		for f, destinations := range a.withoutBackup(source) {
			impacts[at[f]].addUnprotected(t.Routers[source].ID, destinations)
		}
	}
	return impacts
}

func (a *auditor) failureOf(failed Element) (f failure) {
	switch e := failed.(type) {
	case Router:
		f.router = e.ID
	case Segment:
		f.segment = a.segmentVertex(e)
	case Link:
		at, _ := slices.BinarySearchFunc(a.Links, e, Link.compare)
		f.edge = 1 + at
	case Attachment:
		at, _ := slices.BinarySearchFunc(a.Attachments, e, Attachment.compare)
		f.edge = 1 + len(a.Links) + at
	}
	return f
}

// addBlackHoles runs a what-if for each failure that partitions an area with ranges.
func (t *Topology) addBlackHoles(impacts []Impact) {
	hasRanges := map[lsa.AreaID]bool{}
	for _, p := range t.abrPolicies() {
		for r := range p.ranges {
			hasRanges[r.area] = true
		}
	}
	if len(hasRanges) == 0 {
		return
	}
	already := t.newScenario().blackHoles()
	for i, impact := range impacts {
		if slices.ContainsFunc(impact.Partitioned, func(area lsa.AreaID) bool { return hasRanges[area] }) {
			impacts[i].BlackHoled = slices.DeleteFunc(t.failing(impact.Failed).blackHoles(), func(p netip.Prefix) bool {
				return slices.Contains(already, p) || slices.Contains(impact.LostPrefixes, p)
			})
		}
	}
}

// addUnprotected relies on being called in the order of the routers.
func (i *Impact) addUnprotected(router lsa.RouterID, destinations []lsa.RouterID) {
	cutOff := func(id lsa.RouterID) bool {
		_, found := slices.BinarySearch(i.CutOff, id)
		return found
	}
	if cutOff(router) {
		return
	}
	if last := len(i.Unprotected) - 1; last >= 0 && i.Unprotected[last].RouterID == router { // in another area
		destinations = append(destinations, i.Unprotected[last].Destinations...)
		i.Unprotected = i.Unprotected[:last]
	}
	slices.Sort(destinations)
	destinations = slices.DeleteFunc(slices.Compact(destinations), cutOff)
	if len(destinations) > 0 {
		i.Unprotected = append(i.Unprotected, Unprotected{router, destinations})
	}
}

// A failure has one of its fields set. The zero value fails nothing.
type failure struct {
	router  lsa.RouterID
	segment int // a vertex; those of routers come first, so it is not zero
	edge    int
}

// An auditVertex is a router in one area, or a segment. They are numbered as Topology.Routers and then Topology.Segments.
type auditVertex struct {
	Router // of a segment, only AreaID and Transit
	arcs   []arc
}

// An arc is one direction of an edge. Edges are numbered from 1, as Topology.Links and then Topology.Attachments.
type arc struct {
	to, edge int
	cost     uint32
	virtual  bool
}

type auditor struct {
	*Topology
	vertices  []auditVertex
	areaSizes map[lsa.AreaID]int
	prefixes  map[netip.Prefix][]int // the vertices that advertise each
	offers    [][]netip.Prefix       // by vertex

	before    parts
	spanning  map[int]bool // the edges that connected the parts; no other can split one
	distances distanceCache
}

func newAuditor(t *Topology) *auditor {
	a := &auditor{Topology: t, areaSizes: map[lsa.AreaID]int{}, spanning: map[int]bool{}}
	for _, r := range t.Routers {
		a.vertices = append(a.vertices, auditVertex{Router: r})
		a.areaSizes[r.AreaID]++
	}
	for _, s := range t.Segments {
		a.vertices = append(a.vertices, auditVertex{Router: Router{AreaID: s.AreaID, Transit: true}})
	}
	join := func(from, to, edge int, cost, back uint16, virtual bool) {
		if from >= 0 && to >= 0 {
			a.vertices[from].arcs = append(a.vertices[from].arcs, arc{to, edge, uint32(cost), virtual})
			a.vertices[to].arcs = append(a.vertices[to].arcs, arc{from, edge, uint32(back), virtual})
		}
	}
	for i, l := range t.Links {
		join(a.routerVertex(l.AreaID, l.A.RouterID), a.routerVertex(l.AreaID, l.B.RouterID), 1+i, l.A.Cost, l.B.Cost, l.Virtual)
	}
	for i, at := range t.Attachments {
		join(a.routerVertex(at.Segment.AreaID, at.RouterID), a.segmentVertex(at.Segment), 1+len(t.Links)+i, at.Cost, 0, false)
	}
	a.indexPrefixes()
	a.before = a.partsAfter(failure{}, a.spanning)
	return a
}

// routerVertex returns -1 for a router that is not in the area.
func (a *auditor) routerVertex(area lsa.AreaID, id lsa.RouterID) int {
	if i, found := slices.BinarySearchFunc(a.Routers, Router{ID: id, AreaID: area}, Router.compare); found {
		return i
	}
	return -1
}

func (a *auditor) segmentVertex(s Segment) int {
	if i, found := slices.BinarySearchFunc(a.Segments, s, Segment.compare); found {
		return len(a.Routers) + i
	}
	return -1
}

// verticesOf returns a router in each of its areas.
func (a *auditor) verticesOf(id lsa.RouterID) (vertices []int) {
	for _, r := range a.routersWithID(id) {
		vertices = append(vertices, a.routerVertex(r.AreaID, id))
	}
	return vertices
}

// indexPrefixes leaves out the summaries and translations of prefixes whose origin is known, since they go with it.
func (a *auditor) indexPrefixes() {
	origins := map[netip.Prefix]spf.RouteType{}
	for _, p := range a.Prefixes {
		if p.Type == spf.IntraArea || p.Type >= spf.NSSA1 && origins[p.Prefix] == 0 {
			origins[p.Prefix] = p.Type
		}
	}
	borders := map[lsa.RouterID][]int{} // in front of each ASBR of another area
	for h, view := range a.views(lsaview.InterAreaRouter) {
		borders[view.ASBR] = append(borders[view.ASBR], a.routerVertex(h.domain.AreaID, h.Key().AdvRouter))
	}
	a.prefixes = map[netip.Prefix][]int{}
	a.offers = make([][]netip.Prefix, len(a.vertices))
	for _, p := range a.Prefixes {
		at := []int{a.routerVertex(p.AreaID, p.RouterID)}
		switch {
		case p.Type == spf.InterArea && origins[p.Prefix] == spf.IntraArea, p.external() && origins[p.Prefix] >= spf.NSSA1 && p.ForwardingAddr.IsValid():
			continue
		case p.onSegment():
			at = []int{a.segmentVertex(p.Segment)}
		case p.external() && len(a.routersWithID(p.RouterID)) > 0:
			at = a.verticesOf(p.RouterID)
		case p.external():
			at = borders[p.RouterID]
		}
		for _, v := range at {
			if v >= 0 {
				a.prefixes[p.Prefix] = append(a.prefixes[p.Prefix], v)
				a.offers[v] = append(a.offers[v], p.Prefix)
			}
		}
	}
}

func (a *auditor) impactOf(e Element, f failure) Impact {
	impact := Impact{Failed: e}
	if f.edge != 0 && !a.spanning[f.edge] {
		return impact
	}
	after := a.partsAfter(f, nil)
	reached := func(v int) bool { return after.reached[v] }
	for v, vertex := range a.vertices {
		if after.reached[v] || !a.before.reached[v] {
			continue
		}
		if vertex.ID != 0 && vertex.ID != f.router && !slices.ContainsFunc(a.verticesOf(vertex.ID), reached) {
			impact.CutOff = append(impact.CutOff, vertex.ID)
		}
		for _, prefix := range a.offers[v] {
			// That a segment's own prefix goes with it is no finding.
			if (f.segment == 0 || v != f.segment) && !slices.ContainsFunc(a.prefixes[prefix], reached) {
				impact.LostPrefixes = append(impact.LostPrefixes, prefix)
			}
		}
	}
	impact.CutOff = slices.Compact(impact.CutOff)
	impact.LostPrefixes = sortedSet(impact.LostPrefixes, netip.Prefix.Compare)
	for _, area := range slices.Sorted(maps.Keys(after.count)) {
		if after.count[area] > a.before.count[area] {
			impact.Partitioned = append(impact.Partitioned, area)
		}
	}
	return impact
}

// parts are the connected parts of each area.
type parts struct {
	of      []int // by vertex, from 1; zero for one that has failed or carries no transit traffic
	routers []int // by part
	count   map[lsa.AreaID]int
	reached []bool // by vertex: from the rest of the network
}

// partsAfter finds the parts, and if spanning is not nil adds the edges to it that hold them together.
func (a *auditor) partsAfter(f failure, spanning map[int]bool) parts {
	p := parts{of: make([]int, len(a.vertices)), routers: []int{0}, count: map[lsa.AreaID]int{}, reached: make([]bool, len(a.vertices))}
	alive := func(v int) bool {
		return (f.segment == 0 || v != f.segment) && (f.router == 0 || a.vertices[v].ID != f.router)
	}
	usable := func(from int, e arc) bool {
		return e.edge != f.edge && alive(e.to) && (!e.virtual || a.crossesTransitArea(&p, from, e.to))
	}
	// The backbone comes last, since its virtual links depend on the other areas.
	for _, backbone := range []bool{false, true} {
		for first, vertex := range a.vertices[:len(a.Routers)] {
			if p.of[first] != 0 || !alive(first) || !vertex.Transit || (vertex.AreaID == 0) != backbone {
				continue
			}
			part := len(p.routers)
			p.routers = append(p.routers, 0)
			p.count[vertex.AreaID]++
			p.of[first] = part
			for queue := []int{first}; len(queue) > 0; queue = queue[1:] {
				// An island of stale LSAs must not become the largest part.
				if queue[0] < len(a.Routers) && (a.before.reached == nil || a.before.reached[queue[0]]) {
					p.routers[part]++
				}
				for _, e := range a.vertices[queue[0]].arcs {
					if p.of[e.to] != 0 || !usable(queue[0], e) {
						continue
					}
					if spanning != nil {
						spanning[e.edge] = true
					}
					if a.vertices[e.to].Transit {
						p.of[e.to] = part
						queue = append(queue, e.to)
					}
				}
			}
		}
	}
	main := a.mainParts(&p)
	for v, vertex := range a.vertices {
		p.reached[v] = main[p.of[v]]
		if !vertex.Transit && alive(v) {
			p.reached[v] = slices.ContainsFunc(vertex.arcs, func(e arc) bool { return usable(v, e) && main[p.of[e.to]] })
		}
	}
	return p
}

// crossesTransitArea reports whether the ends of a virtual link are connected in another area. If they share none that is
// known, they are taken to be.
func (a *auditor) crossesTransitArea(p *parts, from, to int) bool {
	shared := false
	for _, near := range a.verticesOf(a.vertices[from].ID) {
		area := a.vertices[near].AreaID
		if far := a.routerVertex(area, a.vertices[to].ID); area != 0 && far >= 0 {
			shared = true
			if p.of[near] != 0 && p.of[near] == p.of[far] {
				return true
			}
		}
	}
	return !shared
}

// mainParts says which parts are the rest of the network.
func (a *auditor) mainParts(p *parts) []bool {
	largest, hasABR := map[lsa.AreaID]int{}, map[lsa.AreaID]bool{}
	for v, r := range a.Routers {
		if p.routers[p.of[v]] > p.routers[largest[r.AreaID]] {
			largest[r.AreaID] = p.of[v]
		}
		hasABR[r.AreaID] = hasABR[r.AreaID] || r.Border
	}
	main := make([]bool, len(p.routers))
	for area, part := range largest {
		main[part] = area == 0 || !hasABR[area]
	}
	for v, r := range a.Routers {
		if !r.Border || r.AreaID == 0 || p.of[v] == 0 {
			continue
		}
		inBackbone := a.routerVertex(0, r.ID)
		if a.areaSizes[0] == 0 || inBackbone >= 0 && p.of[inBackbone] == cmp.Or(largest[0], -1) {
			main[p.of[v]] = true
		}
	}
	return main
}
