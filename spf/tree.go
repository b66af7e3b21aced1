package spf

import (
	"math"
	"slices"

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

// atRoot reports whether the vertex is the root or a network that the root is attached to.
func (p path) atRoot() bool { return p.reached() && (p.hops == nil || p.hops.attached) }

// A tree is the shortest paths of this calculation and of the one before, by vertex.
type tree struct {
	paths, before []path
	candidates    candidates
	unions        unions
	areas         []attachment // of the root, the backbone last
	alternative   bool         // RFC 3509 applies
}

// An attachment is an area in which the root has a Router-LSA.
type attachment struct {
	id        lsa.AreaID
	externals bool // it takes AS-External-LSAs, so is neither a stub nor an NSSA
	transit   bool // TransitCapability: a virtual link crosses it
	connected bool // it is the backbone, with an adjacency; noted for RFC 3509 only
}

func (t *tree) attachment(area lsa.AreaID) attachment {
	for _, a := range t.areas {
		if a.id == area {
			return a
		}
	}
	return attachment{}
}

// border reports whether the root is an area border router.
func (t *tree) border() bool {
	return len(t.areas) > 1 && (!t.alternative || t.areas[len(t.areas)-1].id == backbone)
}

// stranded reports whether the root takes the summaries of all its areas for want of the backbone's (RFC 3509 §2.2).
func (t *tree) stranded() bool { return t.alternative && !t.attachment(backbone).connected }

func (t *tree) path(v vertexIndex) path     { return pathAt(t.paths, v) }
func (t *tree) previous(v vertexIndex) path { return pathAt(t.before, v) }

func pathAt(paths []path, v vertexIndex) path {
	if int(v) >= len(paths) {
		return path{distance: unreachable}
	}
	return paths[v]
}

// growTree is the first stage of RFC 2328 §16.1, for every area.
func (c *Calculator) growTree() {
	t, g := &c.tree, &c.graph
	t.before, t.paths = t.paths, slices.Grow(t.before[:0], len(g.vertices))[:len(g.vertices)]
	for v := range t.paths {
		t.paths[v] = path{distance: unreachable}
	}
	clear(t.unions)
	t.areas = nil
	for _, area := range slices.Backward(g.areas) { // the backbone's virtual links follow the other areas' trees
		root, ok := g.index[routerVertex(area, c.root)]
		if !ok || len(g.vertices[root].lsas) == 0 {
			continue
		}
		own := &g.vertices[root]
		t.areas = append(t.areas, attachment{
			id: area, externals: own.options&lsa.OptionE != 0, transit: own.flags&lsa.RouterV != 0,
			connected: t.alternative && area == backbone && len(own.edges) > 0,
		})
		t.paths[root].distance = 0
		for _, e := range own.edges {
			if e.to != root && g.usable(root, e) {
				t.offer(g, e.to, uint32(e.cost), c.hopFromRoot(e))
			}
		}
		for len(t.candidates) > 0 {
			if v := t.candidates.pop(); t.paths[v].queued {
				c.visit(root, v)
			}
		}
	}
}

// visit is step 2: it examines the links of a vertex that was just added to the tree.
func (c *Calculator) visit(root, index vertexIndex) {
	t, g := &c.tree, &c.graph
	v := &g.vertices[index]
	t.paths[index].queued, t.paths[index].flags = false, v.flags
	here := t.paths[index]
	if v.flags&lsa.RouterV != 0 {
		t.areas[len(t.areas)-1].transit = true
	}
	if !v.id.network && v.options&lsa.OptionR == 0 || here.distance > maxDistance {
		return // a router without the R-bit is reached, and nothing through it (RFC 5340 erratum 2078)
	}
	for _, e := range v.edges {
		distance, known := here.distance+uint32(e.cost), &t.paths[e.to]
		if distance > known.distance || distance == known.distance && known.hops == here.hops && !here.hops.attached {
			continue
		}
		if e.to == root || !g.usable(index, e) {
			continue
		}
		hops := here.hops
		if hops.attached {
			hops = c.hopsAcross(hops, index, e.to)
		}
		t.offer(g, e.to, distance, hops)
	}
}

// usable is step 2b: the far end links back, and takes part in the family.
func (g *graph) usable(from vertexIndex, e edge) bool {
	w := &g.vertices[e.to]
	return (w.id.network || w.options&g.required == g.required) && len(w.edgesTo(from)) > 0
}

// offer is step 2d. A vertex that gains next hops after its visit is visited again, which only a link of cost zero
// can cause. That keeps the result free of the order of ties.
func (t *tree) offer(g *graph, v vertexIndex, distance uint32, hops *hopSet) {
	p := &t.paths[v]
	switch {
	case hops == nil || distance > p.distance:
		return
	case distance == p.distance:
		merged := t.unions.of(p.hops, hops)
		revisit := merged != p.hops && !p.queued
		if p.hops = merged; !revisit {
			return
		}
	default:
		p.distance, p.hops = distance, hops
	}
	p.queued = true
	t.candidates.push(distance, g.vertices[v].id.network, v)
}

// candidates is a binary heap, ordered by distance and with networks before routers (step 3). A vertex that comes
// closer is pushed again, and its older entry is skipped.
type candidates []uint64

const routerBit = 1 << 31

func (h *candidates) push(distance uint32, network bool, v vertexIndex) {
	item := uint64(distance)<<32 | uint64(v)
	if !network {
		item |= routerBit
	}
	s := append(*h, item)
	i := len(s) - 1
	for ; i > 0 && s[(i-1)/2] > item; i = (i - 1) / 2 {
		s[i] = s[(i-1)/2]
	}
	s[i], *h = item, s
}

func (h *candidates) pop() vertexIndex {
	s := *h
	top, item := s[0], s[len(s)-1]
	s = s[:len(s)-1]
	if *h = s; len(s) > 0 {
		i := 0
		for child := 1; child < len(s); i, child = child, 2*child+1 {
			if child+1 < len(s) && s[child+1] < s[child] {
				child++
			}
			if item <= s[child] {
				break
			}
			s[i] = s[child]
		}
		s[i] = item
	}
	return vertexIndex(top & (routerBit - 1))
}
