package spf

import (
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
)

// maxDeferred bounds the vertices that are left unparsed, and so the pause when the first adjacency comes up.
const maxDeferred = 1 << 14

// updateTree brings the tree up to date, and marks what depends on the paths that change.
func (c *Calculator) updateTree(interfacesChanged bool) {
	switch {
	case interfacesChanged || c.tree.needsFullSPF: // every next hop depends on the root's own links
		c.fullSPF()
	case c.tree.isolated && len(c.graph.stale) < maxDeferred:
		return // nothing is reachable yet, and the first LSDB is parsed much faster in one pass
	default:
		c.incrementalSPF()
	}
	c.markChangedPaths(interfacesChanged)
	c.graph.clearStale()
}

// incrementalSPF has the result of [Calculator.fullSPF], but leaves most of the tree alone. It drops the vertices whose
// LSAs have changed, with their subtrees, and resumes Dijkstra's algorithm from their neighbors that are still on the
// tree. A vertex that was not dropped can only come closer or gain next hops, which the algorithm finds by itself.
func (c *Calculator) incrementalSPF() {
	t, g := &c.tree, &c.graph
	cut := t.dropSubtrees(g.stale) // before the reload, so along the old links
	g.reload(c.get, &c.reader, &c.formats.inUse)
	for _, v := range cut {
		for _, back := range g.at(v).edges { // no other link to v is usable
			if p := t.path(back.to); p.reached() && !p.queued {
				t.makeRoom()
				t.examine(back.to, g.at(back.to).edgesTo(v))
			}
		}
	}
	t.visitCandidates()
}

// dropSubtrees drops these vertices and each that has a shortest path through one of them, and returns them all.
func (t *tree) dropSubtrees(changed []vertexIndex) []vertexIndex {
	cut := append(t.cut[:0], changed...)
	for _, v := range cut {
		t.drop(v)
	}
	for i := 0; i < len(cut); i++ {
		if !t.touched.Has(cut[i]) {
			continue // it was not reached
		}
		was := t.before[cut[i]]
		for _, e := range t.graph.at(cut[i]).edges {
			if p := t.path(e.to); p.hops != nil && p.distance == was.distance+uint32(e.cost) {
				t.drop(e.to)
				cut = append(cut, e.to)
			}
		}
	}
	t.cut = cut
	return cut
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
