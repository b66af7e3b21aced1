package spf

import (
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
)

// maxDeferred bounds the vertices that are left unparsed, and so the pause when the first adjacency comes up.
const maxDeferred = 1 << 14

// updateTree brings the tree up to date, and marks what depends on the paths that change.
func (c *Calculator) updateTree(interfacesChanged bool) {
	t := &c.tree
	rootChanged := interfacesChanged || t.rootChanged
	t.rootChanged = false
	switch {
	case t.needsFullSPF, t.isolated && rootChanged:
		c.fullSPF()
	case t.isolated && len(c.graph.stale) < maxDeferred:
		return // nothing is reachable yet, and the first LSDB is parsed much faster in one pass
	default:
		c.incrementalSPF(rootChanged)
	}
	c.markChangedPaths(interfacesChanged)
	c.graph.clearStale()
}

// incrementalSPF has the result of [Calculator.fullSPF], but leaves most of the tree alone. It drops the vertices whose
// LSAs have changed, with their subtrees, and resumes Dijkstra's algorithm from their neighbors that are still on the
// tree. A vertex that was not dropped can only come closer or gain next hops, which the algorithm finds by itself.
//
// The root is never dropped. If its links, its interfaces or a Link-LSA have changed, the vertices next to it are, if they
// have lost a next hop.
func (c *Calculator) incrementalSPF(rootChanged bool) {
	t, g := &c.tree, &c.graph
	var roots, wereAdjacent []vertexIndex
	if rootChanged {
		roots = c.roots()
		wereAdjacent = t.reachedFrom(roots)
	}
	t.cut = t.cut[:0]
	t.dropSubtrees(g.stale...) // before the reload, so along the old links
	g.reload(c.get, &c.reader, &c.formats.inUse)
	if rootChanged {
		if !c.hasSameAreas() {
			c.fullSPF()
			return
		}
		c.repairFirstHops(roots, wereAdjacent)
	}
	for _, v := range t.cut {
		for back := range parallelEdges(g.at(v).edges) { // no other link to v is usable
			parent := back[0].to
			if p := t.path(parent); p.reached() && !p.queued {
				t.makeRoom()
				t.examine(parent, g.at(parent).edgesTo(v))
			}
		}
	}
	t.visitCandidates()
}

// dropSubtrees drops these vertices and each that has a shortest path through one of them, and adds them to the cut.
func (t *tree) dropSubtrees(changed ...vertexIndex) {
	first := len(t.cut)
	for _, v := range changed {
		if !t.path(v).isRoot() {
			t.drop(v)
			t.cut = append(t.cut, v)
		}
	}
	for i := first; i < len(t.cut); i++ {
		v := t.cut[i]
		if !t.touched.Has(v) {
			continue // it was not reached
		}
		was := t.before[v]
		for _, e := range t.graph.at(v).edges {
			if p := t.path(e.to); p.hops != nil && p.distance == was.distance+uint32(e.cost) {
				t.drop(e.to)
				t.cut = append(t.cut, e.to)
			}
		}
	}
}

// hasSameAreas reports whether the root's Router-LSAs, apart from their ordinary links, are as at the last full calculation.
func (c *Calculator) hasSameAreas() bool {
	areas, isolated, hasVirtualLink := c.readRoots()
	return !isolated && !hasVirtualLink && slices.EqualFunc(areas, c.tree.areas, func(now, was attachedArea) bool {
		now.transit = was.transit // other routers decide that too
		return now == was
	})
}

// reachedFrom returns the far ends of these vertices' links that are on the tree.
func (t *tree) reachedFrom(vertices []vertexIndex) (ends []vertexIndex) {
	for _, v := range vertices {
		for edges := range parallelEdges(t.graph.at(v).edges) {
			if t.path(edges[0].to).reached() {
				ends = append(ends, edges[0].to)
			}
		}
	}
	return ends
}

// attachedNetworks returns those on the tree that the root reaches with no router in between.
func (t *tree) attachedNetworks(roots []vertexIndex) []vertexIndex {
	return slices.DeleteFunc(t.reachedFrom(roots), func(v vertexIndex) bool { return t.paths[v].isRoot() || !t.paths[v].atRoot() })
}

// repairFirstHops drops the vertices that have lost a next hop of their own (RFC 2328 §16.1.1), and offers all the current
// ones. Every other next hop in the tree is inherited from one of those.
func (c *Calculator) repairFirstHops(roots, wereAdjacent []vertexIndex) {
	t := &c.tree
	t.makeRoom()
	dropLosers := func(vertices []vertexIndex) {
		for _, v := range vertices {
			if t.paths[v].hops != nil && c.hasLostFirstHop(v) {
				t.dropSubtrees(v)
			}
		}
	}
	dropLosers(wereAdjacent)
	for _, root := range roots {
		t.dropCloserNetworks(root)
	}
	dropLosers(t.reachedFrom(t.attachedNetworks(roots)))
	for _, v := range slices.Concat(roots, t.attachedNetworks(roots)) {
		t.touched.Add(v) // the routes to its prefixes depend on the interfaces
		t.examine(v, t.graph.at(v).edges)
	}
}

// dropCloserNetworks drops the networks to which a link of the root has become the shortest path. A router on one of those
// does not come closer with it, and even loses that path, if it is no neighbor on the link.
func (t *tree) dropCloserNetworks(root vertexIndex) {
	for parallel := range parallelEdges(t.graph.at(root).edges) {
		to := parallel[0].to
		if !t.graph.at(to).id.isNetwork() || !t.paths[to].reached() {
			continue
		}
		if cost, _ := t.cheapestFromRoot(root, parallel); cost < t.paths[to].distance {
			t.dropSubtrees(to)
		}
	}
}

// hasLostFirstHop reports whether the path to a vertex has a next hop that ends there, and that the root no longer has at
// that cost.
func (c *Calculator) hasLostFirstHop(v vertexIndex) bool {
	t, w := &c.tree, c.graph.at(v)
	var current *hopSet
	for back := range parallelEdges(w.edges) {
		parent := back[0].to
		from := t.paths[parent]
		if !from.atRoot() {
			continue
		}
		edges := c.graph.at(parent).edgesTo(v)
		if from.isRoot() {
			if cost, hops := t.cheapestFromRoot(parent, edges); cost == t.paths[v].distance {
				current = t.unions.union(current, hops)
			}
		} else if len(edges) > 0 && from.distance == t.paths[v].distance {
			links := slices.DeleteFunc(slices.Clone(from.hops.hops), func(h NextHop) bool { return h.RouterID != 0 })
			current = t.unions.union(current, c.hopsAcross(newHopSet(links...), parent, v))
		}
	}
	endsHere := w.id.router
	if w.id.isNetwork() {
		endsHere = 0
	}
	return slices.ContainsFunc(t.paths[v].hops.hops, func(h NextHop) bool { return h.RouterID == endsHere && !current.has(h) })
}

// markChangedPaths marks what depends on the vertices whose paths this calculation has changed.
func (c *Calculator) markChangedPaths(interfacesChanged bool) {
	t := &c.tree
	var anyFlags lsa.RouterFlags
	for v, ok := t.touched.Pop(); ok; v, ok = t.touched.Pop() {
		was, now := t.before[v], t.paths[v]
		t.before[v] = now
		anyFlags |= was.flags | now.flags
		if now.equal(was) && (!interfacesChanged || !now.atRoot()) {
			continue
		}
		c.markPrefixesAt(v)
		c.asbrs.pathChanged(c.graph.at(v).id.router, was.flags|now.flags)
	}
	if anyFlags&lsa.RouterV != 0 {
		c.findTransitAreas()
	}
}

// findTransitAreas is from RFC 2328 §16.1 step 2: a reachable router with the V-bit sets its area's TransitCapability.
func (c *Calculator) findTransitAreas() {
	crossed := map[lsa.AreaID]bool{}
	for index, v := range c.graph.vertices.All() {
		if v.flags&lsa.RouterV != 0 && c.tree.path(index).reached() {
			crossed[v.id.area] = true
		}
	}
	c.tree.areas = slices.Clone(c.tree.areas) // the caller compares them with those before
	for i := range c.tree.areas {
		c.tree.areas[i].transit = crossed[c.tree.areas[i].id]
	}
}
