package spf

import (
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
)

// maxDeferred bounds the vertices that are left unread, and so the pause when a first adjacency comes up.
const maxDeferred = 1 << 14

// updateTree brings the tree up to date, and marks what depends on the parts that move.
func (c *Calculator) updateTree(interfacesChanged bool) {
	switch {
	case interfacesChanged || c.tree.needsFullSPF: // every next hop rests on the root's own links
		c.fullSPF()
	case c.tree.isolated && len(c.graph.stale) < maxDeferred:
		return // a first database is read much faster in one go than packet by packet
	default:
		c.incrementalSPF()
	}
	c.markChangedPaths(interfacesChanged)
	c.graph.clearStale()
}

// incrementalSPF has the result of [Calculator.fullSPF] and leaves most of the tree alone. It cuts off the vertices whose
// LSAs have changed with all that lies behind them, and lets Dijkstra's algorithm go on from the edge of the cut. What
// was not cut off can only come closer or gain next hops, which that algorithm finds by itself.
func (c *Calculator) incrementalSPF() {
	t, g := &c.tree, &c.graph
	cut := t.dropSubtrees(g, g.stale) // by the links as they were
	g.reload(c.get, &c.bodies)
	for _, v := range cut {
		for _, back := range g.at(v).edges { // no other link to v is usable
			if p := t.path(back.to); p.reached() && !p.queued {
				t.makeRoom(g)
				c.examine(back.to, g.at(back.to).edgesTo(v))
			}
		}
	}
	c.visitCandidates()
}

// dropSubtrees drops these vertices and each that has a shortest path through one of them, and returns them all.
func (t *tree) dropSubtrees(g *graph, changed []vertexIndex) []vertexIndex {
	cut := append(t.cut[:0], changed...)
	for _, v := range cut {
		t.drop(v)
	}
	for i := 0; i < len(cut); i++ {
		if !t.touched.Has(cut[i]) {
			continue // it was not reached
		}
		was := t.before[cut[i]]
		for _, e := range g.at(cut[i]).edges {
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

// findTransitAreas is the TransitCapability of RFC 2328 §16.1 step 2.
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
