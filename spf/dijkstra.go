package spf

import (
	"math"
	"slices"

	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
)

// This file is the first stage of RFC 2328 §16.1, Dijkstra's algorithm, with the changes of RFC 5340 §4.8.1. It knows the
// graph, and nothing of prefixes or of the Calculator.

const (
	unreachable = math.MaxUint32
	maxDistance = unreachable - 1<<26 // leaves room for a link's cost, a summary's and an external's
)

// A path stands for all the equal-cost shortest paths between the root and one vertex.
type path struct {
	hops     *hopSet // nil at the root
	distance uint32
	flags    lsa.RouterFlags
	queued   bool // the vertex is on the candidate list
}

func (p path) reached() bool { return p.distance != unreachable }

func (p path) equal(other path) bool {
	return p.distance == other.distance && p.flags == other.flags && p.hops.equal(other.hops)
}

func (p path) isRoot() bool { return p.reached() && p.hops == nil }

// atRoot reports whether the vertex is the root or a network that the root is attached to.
func (p path) atRoot() bool { return p.reached() && (p.hops == nil || p.hops.attached) }

// A nextHopSource is the two cases of RFC 2328 §16.1.1 in which a vertex does not inherit the next hops of its parent.
// A result of nil makes the link unusable.
type nextHopSource interface {
	// hopFromRoot is for a vertex whose parent is the root.
	hopFromRoot(e edge) *hopSet
	// hopsAcross is for a router whose parent is a network that the root is attached to.
	hopsAcross(toNetwork *hopSet, network, router vertexIndex) *hopSet
}

// A direction says which way the costs of links count.
type direction uint8

const (
	forward direction = iota // from the root to each vertex
	reverse                  // from each vertex to the root, as for the Q-space of RFC 7490 §5.2.1.3
)

// A dijkstra is the state of a shortest-path calculation. Any number of them can share a graph, in one goroutine.
type dijkstra struct {
	graph     *graph
	nextHops  nextHopSource // only a forward calculation has real next hops
	direction direction
	excluded  *exclusions // nil for none

	paths      []path    // by vertex
	touched    table.Set // the vertices whose paths were written
	candidates candidates
	unions     unionCache
}

// shortestDistances runs a calculation without next hops, on the graph as of its last reload. The root is any router or
// transit network.
func shortestDistances(g *graph, root vertexIndex, dir direction, excluded *exclusions) *dijkstra {
	d := &dijkstra{graph: g, nextHops: noNextHops{new(hopSet)}, direction: dir, excluded: excluded}
	d.run(root)
	return d
}

// noNextHops gives every vertex the same placeholder.
type noNextHops struct{ placeholder *hopSet }

func (n noNextHops) hopFromRoot(edge) *hopSet                             { return n.placeholder }
func (n noNextHops) hopsAcross(*hopSet, vertexIndex, vertexIndex) *hopSet { return n.placeholder }

func (d *dijkstra) path(v vertexIndex) path {
	if int(v) >= len(d.paths) {
		return path{distance: unreachable}
	}
	return d.paths[v]
}

// extendPaths adds an unreachable path for each vertex that has none.
func extendPaths(paths []path, g *graph) []path {
	missing := max(int(g.vertices.End())-len(paths), 0)
	paths = slices.Grow(paths, missing)
	for range missing {
		paths = append(paths, path{distance: unreachable})
	}
	return paths
}

// drop takes a vertex off the tree.
func (d *dijkstra) drop(v vertexIndex) {
	if d.path(v).reached() {
		d.paths[v] = path{distance: unreachable}
		d.touched.Add(v)
	}
}

// run builds the shortest-path tree of the root's area, no vertex of which may have a path yet.
func (d *dijkstra) run(root vertexIndex) {
	// §16.1 step 1: the tree starts as the root alone.
	d.paths = extendPaths(d.paths, d.graph)
	d.paths[root].distance = 0
	d.touched.Add(root)
	d.examine(root, d.graph.at(root).edges)
	d.visitCandidates()
}

// visitCandidates is §16.1 steps 3 and 5: move the closest candidate to the tree and go back to step 2, until none is
// left. Step 4, the routing table entries, is left to the caller.
func (d *dijkstra) visitCandidates() {
	for len(d.candidates) > 0 {
		index := d.candidates.pop()
		p := &d.paths[index]
		if !p.queued {
			continue // an older entry of a vertex that has come closer since
		}
		v := d.graph.at(index)
		p.queued = false
		p.flags = v.flags
		d.examine(index, v.edges)
	}
}

// examine is §16.1 step 2: examine the links of a vertex that is on the tree. Step 2a, skip links to stub networks, has
// no place in OSPFv3, where prefixes are in LSAs of their own.
func (d *dijkstra) examine(from vertexIndex, edges []edge) {
	here := d.paths[from]
	switch {
	case !here.isRoot() && !d.graph.at(from).carriesTransit(), here.distance > maxDistance:
		// The vertex is reached, but nothing through it.
	case d.direction == reverse:
		d.examineIncoming(from, edges)
	case here.isRoot():
		for parallel := range parallelEdges(edges) {
			if to := parallel[0].to; to != from {
				cost, hops := d.cheapestFromRoot(from, parallel)
				d.relax(to, cost, hops)
			}
		}
	default:
		d.examineOutgoing(from, here, edges)
	}
}

// cheapestFromRoot returns the lowest cost of the root's usable links to one vertex, and the next hops of that cost.
func (d *dijkstra) cheapestFromRoot(root vertexIndex, parallel []edge) (uint32, *hopSet) {
	cost := uint32(unreachable)
	cheapest := make([]*hopSet, 0, 4)
	for i := range parallel {
		e := &parallel[i]
		if uint32(e.cost) > cost || !d.usable(root, e) {
			continue
		}
		hops := d.nextHops.hopFromRoot(*e)
		if hops == nil {
			continue
		}
		if uint32(e.cost) < cost {
			cost = uint32(e.cost)
			cheapest = cheapest[:0]
		}
		cheapest = append(cheapest, hops)
	}
	return cost, d.unions.unionOf(cheapest)
}

func (d *dijkstra) examineOutgoing(from vertexIndex, here path, edges []edge) {
	for i := range edges {
		e := &edges[i]
		known := &d.paths[e.to]
		distance := here.distance + uint32(e.cost)
		// Step 2c: skip a vertex that has a shorter path already, or the same one. It is cheaper than 2b, so it goes first.
		if distance > known.distance || distance == known.distance && known.hops == here.hops && !here.hops.attached {
			continue
		}
		if known.isRoot() || !d.usable(from, e) {
			continue
		}
		hops := here.hops // §16.1.1: with a router in between, the next hops are the parent's
		if hops.attached {
			hops = d.nextHops.hopsAcross(hops, from, e.to)
		}
		d.relax(e.to, distance, hops)
	}
}

// examineIncoming is step 2 in reverse. Every usable link into a vertex has one back, so its own edges lead to them.
func (d *dijkstra) examineIncoming(to vertexIndex, edges []edge) {
	here := d.paths[to]
	for n, out := range edges {
		from := out.to
		if d.paths[from].isRoot() || n > 0 && edges[n-1].to == from {
			continue
		}
		incoming := d.graph.at(from).edgesTo(to)
		for i := range incoming {
			e := &incoming[i]
			if !d.usable(from, e) {
				continue
			}
			hops := here.hops
			if here.isRoot() {
				hops = d.nextHops.hopFromRoot(out)
			}
			d.relax(from, here.distance+uint32(e.cost), hops)
		}
	}
}

// usable is §16.1 step 2b: the far end has an LSA with a link back. It must also take part in the address family, and
// the link must not be excluded.
func (d *dijkstra) usable(from vertexIndex, e *edge) bool {
	if !e.usable {
		w := d.graph.at(e.to)
		e.usable = d.graph.inFamily(w) && len(w.edgesTo(from)) > 0
	}
	return e.usable && (d.excluded == nil || !d.excluded.hasEdge(d.graph, from, e))
}

// relax is §16.1 step 2d: a shorter path replaces the known one, and one of equal cost adds its next hops (ECMP).
//
// A vertex that gains next hops after its visit is visited again, which a link of cost zero or an incremental
// calculation can cause. That keeps the result independent of the order of ties.
func (d *dijkstra) relax(v vertexIndex, distance uint32, hops *hopSet) {
	p := &d.paths[v]
	switch {
	case hops == nil || distance > p.distance:
		return
	case distance == p.distance:
		merged := d.unions.union(p.hops, hops)
		revisit := merged != p.hops && !p.queued
		p.hops = merged
		if !revisit {
			return
		}
	default:
		p.distance = distance
		p.hops = hops
	}
	p.queued = true
	d.touched.Add(v)
	d.candidates.push(distance, d.graph.at(v).id.isNetwork(), v)
}
