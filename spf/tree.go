package spf

import (
	"slices"

	"github.com/ospfv3/ospfv3/internal/abr"
	"github.com/ospfv3/ospfv3/lsa"
)

// A tree is the shortest-path tree of the calculator's root in each of its areas, kept from one calculation to the next.
type tree struct {
	dijkstra
	before []path        // the paths of the last calculation, which differ from the new ones only where touched
	cut    []vertexIndex // scratch space for dropSubtrees

	areas        []attachedArea // by falling Area ID, so the backbone is last
	rfc3509      bool           // the alternative ABR behavior applies
	needsFullSPF bool           // no part of the tree can be kept for the next calculation
	rootChanged  bool           // a Router-LSA of the root has, since the last calculation
	isolated     bool           // the root has no links
}

// An attachedArea is an area in which the root has a Router-LSA.
type attachedArea struct {
	id                lsa.AreaID
	externalCapable   bool // ExternalRoutingCapability: it is neither a stub area nor an NSSA
	transit           bool // TransitCapability: a virtual link crosses it
	virtualEndpoint   bool // such a virtual link ends at the root
	backboneAdjacency bool // it is the backbone, and the root has an adjacency in it; set under RFC 3509 only
}

// area returns the zero value if the root is not attached to the area.
func (t *tree) area(id lsa.AreaID) attachedArea {
	for _, a := range t.areas {
		if a.id == id {
			return a
		}
	}
	return attachedArea{}
}

// isABR reports whether the root is an area border router, judging by its Router-LSAs.
func (t *tree) isABR() bool {
	definition := abr.Standard
	if t.rfc3509 {
		definition = abr.Cisco
	}
	hasBackbone := len(t.areas) > 0 && t.areas[len(t.areas)-1].id == backbone
	return abr.Is(definition, len(t.areas), hasBackbone)
}

// lacksBackbone reports whether the root has no backbone adjacency, and so uses the summaries of all its areas
// (RFC 3509 §2.2).
func (t *tree) lacksBackbone() bool { return t.rfc3509 && !t.area(backbone).backboneAdjacency }

// makeRoom gives every vertex a path. To save memory during the first database exchange, that waits until a vertex
// may be reached.
func (t *tree) makeRoom() {
	t.paths = extendPaths(t.paths, t.graph)
	t.before = extendPaths(t.before, t.graph)
}

// fullSPF is the first stage of RFC 2328 §16.1, from scratch and for every attached area.
func (c *Calculator) fullSPF() {
	t, g := &c.tree, &c.graph
	g.reload(c.get, &c.reader, &c.formats.inUse)
	t.makeRoom()
	for v := range t.paths {
		t.drop(vertexIndex(v))
	}
	clear(t.unions)
	t.areas, t.isolated, t.needsFullSPF = c.readRoots()
	// The backbone goes last, since its virtual links take their next hops from the transit areas' trees.
	for _, root := range c.roots() {
		t.run(root)
	}
}

// roots returns the root's vertex in each attached area.
func (c *Calculator) roots() []vertexIndex {
	roots := make([]vertexIndex, len(c.tree.areas))
	for n, area := range c.tree.areas {
		roots[n], _ = c.graph.vertices.Find(routerVertex(area.id, c.root))
	}
	return roots
}

// readRoots returns what the root's Router-LSAs say. If it has a virtual link, no part of the tree can be kept from one
// calculation to the next, since any change in the transit area can change that link's next hops.
func (c *Calculator) readRoots() (areas []attachedArea, isolated, hasVirtualLink bool) {
	g := &c.graph
	g.areas = slices.DeleteFunc(g.areas, func(area lsa.AreaID) bool {
		root, ok := g.vertices.Find(routerVertex(area, c.root))
		return !ok || !g.at(root).hasLSAs()
	})
	isolated = true
	for _, area := range slices.Backward(g.areas) {
		root, _ := g.vertices.Find(routerVertex(area, c.root))
		own := g.at(root)
		areas = append(areas, attachedArea{
			id:                area,
			externalCapable:   own.options&lsa.OptionE != 0,
			transit:           own.flags&lsa.RouterV != 0,
			virtualEndpoint:   own.flags&lsa.RouterV != 0,
			backboneAdjacency: c.tree.rfc3509 && area == backbone && len(own.edges) > 0,
		})
		isolated = isolated && len(own.edges) == 0
		hasVirtualLink = hasVirtualLink || slices.ContainsFunc(own.edges, func(e edge) bool { return e.virtual })
	}
	return areas, isolated, hasVirtualLink
}
