package spf

import (
	"math"
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
)

// This file has the root's neighbors in an area, and the distances that both methods ask for.

const (
	noVertex vertexIndex = -1
	// infinite is the distance to what cannot be reached. Sums of a few do not overflow.
	infinite uint64 = 1 << 60
	// maxLinkMetric marks the links of a drained router (RFC 6987).
	maxLinkMetric = math.MaxUint16
)

func distanceIn(paths []path, v vertexIndex) uint64 {
	if int(v) >= len(paths) || !paths[v].reached() {
		return infinite
	}
	return uint64(paths[v].distance)
}

// distances are those of one shortest-path tree, in a quarter of its memory.
type distances []uint32

func (d distances) of(v vertexIndex) uint64 {
	if int(v) >= len(d) || d[v] == unreachable {
		return infinite
	}
	return uint64(d[v])
}

// toTarget is the distance to a destination, through the nearest of its exits.
func (d distances) toTarget(to target) uint64 {
	best := infinite
	for _, e := range to.exits {
		best = min(best, d.of(e.router)+uint64(e.cost))
	}
	return best
}

// A neighbor is one next hop that the root has in an area.
type neighbor struct {
	hop      NextHop
	link     edge // of the root
	router   vertexIndex
	network  vertexIndex // that it lies across, or noVertex
	eligible bool        // it may carry a backup
	from     distances   // from the router; nil until they are needed
}

func (n *neighbor) cost() uint64 { return uint64(n.link.cost) }

// A repairArea holds what is calculated once for all the backups in an area.
type repairArea struct {
	graph                  *graph
	id                     lsa.AreaID
	root                   vertexIndex
	neighbors              []neighbor
	protectNode            bool
	maxLabels, maxSegments int                 // the root's SID depths
	riskGroups             map[uint32][]linkID // empty unless they are avoided

	trees     map[treeName]distances
	failures  map[failureName]*failure
	byPrimary map[*hopSet][]*failure
	nodeSIDs  map[vertexIndex]nodeSID
	prepared  int // neighbors whose distances are there
	work      int // counts the vertices of all trees
}

type treeName struct {
	root      vertexIndex
	direction direction
}

func (c *Calculator) repairArea(id lsa.AreaID) *repairArea {
	if a, known := c.frr.areas[id]; known {
		return a
	}
	root, _ := c.graph.vertices.Find(routerVertex(id, c.root))
	a := &repairArea{
		graph: &c.graph, id: id, root: root, protectNode: c.frr.ProtectNode, riskGroups: c.riskGroups(id),
		maxLabels: c.sidDepth(id, lsa.MSDBaseMPLS), maxSegments: max(c.sidDepth(id, lsa.MSDMaxHEncaps), 1), // RFC 9513 §4.3
		trees: map[treeName]distances{}, failures: map[failureName]*failure{}, byPrimary: map[*hopSet][]*failure{}, nodeSIDs: map[vertexIndex]nodeSID{},
	}
	for _, e := range c.graph.at(root).edges {
		if !e.virtual && e.to != root && c.tree.usable(root, &e) {
			c.addNeighbors(a, e)
		}
	}
	slices.SortStableFunc(a.neighbors, func(x, y neighbor) int { return compareHops(x.hop, y.hop) })
	c.frr.areas[id] = a
	return a
}

// addNeighbors adds the routers that one of the root's links leads to.
func (c *Calculator) addNeighbors(a *repairArea, link edge) {
	add := func(hops *hopSet, router, network, backTo vertexIndex) {
		v := c.graph.at(router)
		// RFC 5286 §3.5: neither direction of the link may have the greatest cost.
		inService := link.cost != maxLinkMetric && slices.ContainsFunc(v.edgesTo(backTo), func(back edge) bool { return back.cost != maxLinkMetric })
		eligible := inService && v.carriesTransit() && !slices.Contains(c.frr.Excluded, link.near)
		for _, hop := range hops.slice() {
			a.neighbors = append(a.neighbors, neighbor{hop: hop, link: link, router: router, network: network, eligible: eligible})
		}
	}
	hops := c.hopFromRoot(link)
	far := c.graph.at(link.to)
	switch {
	case hops == nil:
	case !far.id.isNetwork():
		add(hops, link.to, noVertex, a.root)
	default:
		for _, e := range far.edges {
			if e.to != a.root && c.tree.usable(link.to, &e) {
				add(c.hopsAcross(hops, link.to, e.to), e.to, link.to, link.to)
			}
		}
	}
}

func (a *repairArea) tree(root vertexIndex, dir direction) distances {
	d, known := a.trees[treeName{root, dir}]
	if !known {
		d = a.keep(shortestDistances(a.graph, root, dir, nil))
		a.trees[treeName{root, dir}] = d
	}
	return d
}

func (a *repairArea) keep(tree *dijkstra) distances {
	a.work += len(tree.paths)
	d := make(distances, len(tree.paths))
	for v := range d {
		d[v] = tree.paths[v].distance
	}
	return d
}

func (a *repairArea) distancesFrom(n *neighbor) distances {
	if n.from == nil {
		n.from = a.tree(n.router, forward)
	}
	return n.from
}

// prepareNextNeighbor calculates the tree of one more neighbor, so that no step has to calculate them all.
func (a *repairArea) prepareNextNeighbor() (didWork bool) {
	for ; a.prepared < len(a.neighbors); a.prepared++ {
		if n := &a.neighbors[a.prepared]; n.eligible && n.from == nil {
			a.distancesFrom(n)
			return true
		}
	}
	return false
}
