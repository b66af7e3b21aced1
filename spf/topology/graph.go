package topology

import (
	"iter"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/ospfv3/ospfv3/lsa"
)

// This file numbers the routers, segments and links of all areas as one graph, for paths, segment lists and loads.

// A vertex is a router, which is there once whatever its areas, or a segment. The routers come first.
type vertex int32

// An arcID is one direction of an edge. The edges are numbered as Topology.Links and then Topology.Attachments. Edge n has
// the arcs 2n, from A to B or onto the segment, and 2n+1.
type arcID int32

func (a arcID) edge() int      { return int(a / 2) }
func (a arcID) reverse() arcID { return a ^ 1 }

// A graph is built once for a topology, when the first question needs it.
type graph struct {
	*Topology
	routerIDs []lsa.RouterID // by vertex
	heads     []vertex       // by arc: where it leads
	costs     []int64        // by arc
	outgoing  [][]arcID      // by vertex

	// By vertex: it has the R-bit clear, or in IPv6 unicast the V6-bit (RFC 5340 A.2).
	noTransit, outsideFamily []bool

	// These are decoded when they are first needed.
	te          func() []arcTE // by arc
	srlgMembers func() map[uint32][]arcID
	nodeSIDs    func() map[areaRouter][]uint32
}

// derived is what a topology holds beside its LSAs and their elements.
type derived struct {
	uncertainties []Uncertainty

	graphOnce sync.Once
	graph     *graph
	te        atomic.Pointer[decodedTE]

	policiesOnce sync.Once
	policies     []*abrPolicy
}

func (t *Topology) graph() *graph {
	t.derived.graphOnce.Do(func() { t.derived.graph = newGraph(t) })
	return t.derived.graph
}

func newGraph(t *Topology) *graph {
	g := &graph{Topology: t}
	g.te = sync.OnceValue(g.decodeTE)
	g.srlgMembers = sync.OnceValue(g.findSRLGMembers)
	g.nodeSIDs = sync.OnceValue(t.findNodeSIDs)
	for _, r := range t.Routers {
		g.routerIDs = append(g.routerIDs, r.ID)
	}
	g.routerIDs = slices.Compact(g.routerIDs)
	size := len(g.routerIDs) + len(t.Segments)
	g.noTransit = make([]bool, size)
	g.outsideFamily = make([]bool, size)
	for _, r := range t.Routers {
		v := g.routerVertex(r.ID)
		g.noTransit[v] = g.noTransit[v] || !r.Transit
		g.outsideFamily[v] = g.outsideFamily[v] || t.family == lsa.IPv6Unicast && t.RouterAttributesOf(r).Options&lsa.OptionV6 == 0
	}
	g.heads = make([]vertex, 0, 2*(len(t.Links)+len(t.Attachments)))
	g.costs = make([]int64, 0, cap(g.heads))
	for _, l := range t.Links {
		g.addEdge(g.routerVertex(l.A.RouterID), g.routerVertex(l.B.RouterID), l.A.Cost, l.B.Cost)
	}
	for _, a := range t.Attachments {
		g.addEdge(g.routerVertex(a.RouterID), g.segmentVertex(a.Segment), a.Cost, 0)
	}
	g.listOutgoing(size)
	return g
}

func (g *graph) addEdge(from, to vertex, cost, back uint16) {
	g.heads = append(g.heads, to, from)
	g.costs = append(g.costs, int64(cost), int64(back))
}

// listOutgoing puts all lists into one array, which is kinder to the cache.
func (g *graph) listOutgoing(size int) {
	degrees := make([]int, size)
	for _, head := range g.heads {
		degrees[head]++
	}
	g.outgoing = make([][]arcID, size)
	room := make([]arcID, len(g.heads))
	for v, degree := range degrees {
		g.outgoing[v] = room[:0:degree]
		room = room[degree:]
	}
	for a := range arcID(len(g.heads)) {
		g.outgoing[g.tail(a)] = append(g.outgoing[g.tail(a)], a)
	}
}

// routerVertex needs a router that is in the topology, and segmentVertex such a segment.
func (g *graph) routerVertex(id lsa.RouterID) vertex {
	at, _ := slices.BinarySearch(g.routerIDs, id)
	return vertex(at)
}

func (g *graph) segmentVertex(s Segment) vertex {
	at, _ := slices.BinarySearchFunc(g.Segments, s, Segment.compare)
	return vertex(len(g.routerIDs) + at)
}

func (g *graph) isSegment(v vertex) bool { return int(v) >= len(g.routerIDs) }
func (g *graph) tail(a arcID) vertex     { return g.heads[a.reverse()] }
func (g *graph) isLink(a arcID) bool     { return a.edge() < len(g.Links) }
func (g *graph) isVirtual(a arcID) bool  { return g.isLink(a) && g.Links[a.edge()].Virtual }

// admits reports whether a packet for the goal may take an arc.
func (g *graph) admits(a arcID, goal vertex) bool {
	head := g.heads[a]
	return !g.outsideFamily[head] && (!g.noTransit[head] || head == goal)
}

// hopOf returns half a hop for the arc of an attachment: without To onto the segment, and without From off it.
func (g *graph) hopOf(a arcID) (h Hop) {
	if g.isLink(a) {
		l := &g.Links[a.edge()]
		h = Hop{AreaID: l.AreaID, From: l.A, To: l.B}
	} else {
		attachment := &g.Attachments[a.edge()-len(g.Links)]
		h = Hop{AreaID: attachment.Segment.AreaID, From: attachment.End, Segment: attachment.Segment}
	}
	if a%2 == 1 {
		h.From, h.To = h.To, h.From
	}
	return h
}

// pathOf takes arcs that begin at a router.
func (g *graph) pathOf(arcs []arcID) Path {
	path := Path{}
	for _, a := range arcs {
		if g.isSegment(g.tail(a)) {
			path[len(path)-1].To = g.hopOf(a).To
		} else {
			path = append(path, g.hopOf(a))
		}
	}
	return path
}

// hopArcs are the arcs that a hop begins and ends with. Over a link they are the same.
type hopArcs struct{ first, last arcID }

// hopsFrom yields the ways from a router to its neighbors.
func (g *graph) hopsFrom(v vertex) iter.Seq[hopArcs] {
	return func(yield func(hopArcs) bool) {
		for _, first := range g.outgoing[v] {
			if g.isLink(first) {
				if !yield(hopArcs{first, first}) {
					return
				}
				continue
			}
			for _, last := range g.outgoing[g.heads[first]] {
				if g.heads[last] != v && !yield(hopArcs{first, last}) {
					return
				}
			}
		}
	}
}

func (g *graph) wholeHop(arcs hopArcs) Hop {
	h := g.hopOf(arcs.first)
	h.To = g.hopOf(arcs.last).To
	return h
}
