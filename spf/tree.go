package spf

import (
	"math"
	"slices"

	"github.com/ospfv3/ospfv3/internal/abr"
	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
)

const (
	unreachable = math.MaxUint32
	maxDistance = unreachable - 1<<26 // leaves room for a link's cost, a summary's and an external's
)

// A path is the way from the root to one vertex.
type path struct {
	hops     *hopSet // nil at the root
	distance uint32
	flags    lsa.RouterFlags
	queued   bool
}

func (p path) reached() bool { return p.distance != unreachable }

func (p path) equal(other path) bool {
	return p.distance == other.distance && p.flags == other.flags && p.hops.equal(other.hops)
}

func (p path) isRoot() bool { return p.reached() && p.hops == nil }

// atRoot reports whether the vertex is the root or a network that the root is attached to.
func (p path) atRoot() bool { return p.reached() && (p.hops == nil || p.hops.attached) }

// A tree is the shortest paths from the root, by vertex.
type tree struct {
	paths, before []path    // the two differ only during a calculation
	touched       table.Set // where they may
	candidates    candidates
	cut           []vertexIndex // scratch space
	unions        unionCache
	areas         []attachedArea // of the root, the backbone last
	rfc3509       bool           // RFC 3509 applies
	needsFullSPF  bool           // no part of it can be kept for the next calculation
	isolated      bool           // the root has no links
}

// An attachedArea is an area in which the root has a Router-LSA.
type attachedArea struct {
	id                lsa.AreaID
	externalCapable   bool // it takes AS-External-LSAs, so is neither a stub nor an NSSA
	transit           bool // TransitCapability: a virtual link crosses it
	virtualEndpoint   bool // one of those ends at the root
	backboneAdjacency bool // it is the backbone, with an adjacency; noted for RFC 3509 only
}

func (t *tree) area(area lsa.AreaID) attachedArea {
	for _, a := range t.areas {
		if a.id == area {
			return a
		}
	}
	return attachedArea{}
}

// isABR reports whether the root is an area border router.
func (t *tree) isABR() bool {
	definition := abr.Standard
	if t.rfc3509 {
		definition = abr.Cisco
	}
	hasBackbone := len(t.areas) > 0 && t.areas[len(t.areas)-1].id == backbone
	return abr.Is(definition, len(t.areas), hasBackbone)
}

// lacksBackbone reports whether the root takes the summaries of all its areas for want of the backbone's (RFC 3509 §2.2).
func (t *tree) lacksBackbone() bool { return t.rfc3509 && !t.area(backbone).backboneAdjacency }

func (t *tree) path(v vertexIndex) path {
	if int(v) >= len(t.paths) {
		return path{distance: unreachable}
	}
	return t.paths[v]
}

// makeRoom gives every vertex a path. That is put off until one may be reached, which is after a first exchange.
func (t *tree) makeRoom(g *graph) {
	missing := max(int(g.vertices.End())-len(t.paths), 0)
	t.paths, t.before = slices.Grow(t.paths, missing), slices.Grow(t.before, missing)
	for range missing {
		t.paths, t.before = append(t.paths, path{distance: unreachable}), append(t.before, path{distance: unreachable})
	}
}

func (t *tree) drop(v vertexIndex) {
	if t.path(v).reached() {
		t.paths[v] = path{distance: unreachable}
		t.touched.Add(v)
	}
}

// fullSPF is the first stage of RFC 2328 §16.1, for every area.
func (c *Calculator) fullSPF() {
	t, g := &c.tree, &c.graph
	g.reload(c.get, &c.bodies)
	t.makeRoom(g)
	for v := range t.paths {
		t.drop(vertexIndex(v))
	}
	clear(t.unions)
	t.areas, t.needsFullSPF, t.isolated = nil, false, true
	g.areas = slices.DeleteFunc(g.areas, func(area lsa.AreaID) bool {
		root, ok := g.vertices.Find(routerVertex(area, c.root))
		return !ok || len(g.at(root).lsIDs) == 0
	})
	for _, area := range slices.Backward(g.areas) { // the backbone's virtual links follow the other areas' trees
		root, _ := g.vertices.Find(routerVertex(area, c.root))
		own := g.at(root)
		t.areas = append(t.areas, attachedArea{
			id: area, externalCapable: own.options&lsa.OptionE != 0, transit: own.flags&lsa.RouterV != 0, virtualEndpoint: own.flags&lsa.RouterV != 0,
			backboneAdjacency: t.rfc3509 && area == backbone && len(own.edges) > 0,
		})
		t.isolated = t.isolated && len(own.edges) == 0
		// A virtual link moves with the tree of its transit area.
		t.needsFullSPF = t.needsFullSPF || slices.ContainsFunc(own.edges, func(e edge) bool { return e.virtual })
		t.paths[root].distance = 0
		t.touched.Add(root)
		c.examine(root, own.edges)
		c.visitCandidates()
	}
}

// visitCandidates is step 3, until no candidate is left.
func (c *Calculator) visitCandidates() {
	for t := &c.tree; len(t.candidates) > 0; {
		if index := t.candidates.pop(); t.paths[index].queued {
			v := c.graph.at(index)
			t.paths[index].queued, t.paths[index].flags = false, v.flags
			c.examine(index, v.edges)
		}
	}
}

// examine is step 2, for links of a vertex that is on the tree.
func (c *Calculator) examine(from vertexIndex, edges []edge) {
	t, g := &c.tree, &c.graph
	v, here := g.at(from), t.paths[from]
	if here.isRoot() {
		for _, e := range edges {
			if e.to != from && g.usable(from, &e) {
				t.relax(g, e.to, uint32(e.cost), c.hopFromRoot(e))
			}
		}
		return
	}
	if !v.id.isNetwork() && v.options&lsa.OptionR == 0 || here.distance > maxDistance {
		return // a router without the R-bit is reached, and nothing through it (RFC 5340 erratum 2078)
	}
	for i := range edges {
		e := &edges[i]
		distance, known := here.distance+uint32(e.cost), &t.paths[e.to]
		if distance > known.distance || distance == known.distance && known.hops == here.hops && !here.hops.attached {
			continue
		}
		if known.isRoot() || !g.usable(from, e) {
			continue
		}
		hops := here.hops
		if hops.attached {
			hops = c.hopsAcross(hops, from, e.to)
		}
		t.relax(g, e.to, distance, hops)
	}
}

// usable is step 2b: the far end links back, and takes part in the family.
func (g *graph) usable(from vertexIndex, e *edge) bool {
	if !e.usable {
		w := g.at(e.to)
		e.usable = (w.id.isNetwork() || w.options&g.requiredOptions == g.requiredOptions) && len(w.edgesTo(from)) > 0
	}
	return e.usable
}

// relax is step 2d. A vertex that gains next hops after its visit is visited again, which a link of cost zero or a
// repair can cause. That keeps the result free of the order of ties.
func (t *tree) relax(g *graph, v vertexIndex, distance uint32, hops *hopSet) {
	p := &t.paths[v]
	switch {
	case hops == nil || distance > p.distance:
		return
	case distance == p.distance:
		merged := t.unions.union(p.hops, hops)
		revisit := merged != p.hops && !p.queued
		p.hops = merged
		if !revisit {
			return
		}
	default:
		p.distance, p.hops = distance, hops
	}
	p.queued = true
	t.touched.Add(v)
	t.candidates.push(distance, g.at(v).id.isNetwork(), v)
}
