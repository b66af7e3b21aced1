package spf

import (
	"math"
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
)

// This file has the root's neighbors in an area, the failures among them, and the distances that both methods ask for.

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
	router   vertexIndex
	network  vertexIndex // that it lies across, or noVertex
	cost     uint32
	eligible bool      // it may carry a backup
	from     distances // from the router; nil until they are needed
}

// A repairArea holds what is calculated once for all the backups in an area.
type repairArea struct {
	graph                  *graph
	id                     lsa.AreaID
	root                   vertexIndex
	neighbors              []neighbor
	protectNode            bool
	maxLabels, maxSegments int // the root's SID depths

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
		graph: &c.graph, id: id, root: root, protectNode: c.frr.ProtectNode,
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
			a.neighbors = append(a.neighbors, neighbor{hop: hop, router: router, network: network, cost: uint32(link.cost), eligible: eligible})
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

// A failureName says what fails: one of the root's interfaces, a router, or both.
type failureName struct {
	hasLink bool
	iface   lsa.InterfaceID
	network vertexIndex // behind the interface, or noVertex
	router  vertexIndex // or noVertex
}

// A failure takes away all the next hops of some routes.
type failure struct {
	failureName
	area *repairArea
	// guards are the vertices that a backup must not cross: the root, and the network and the router that fail. All lie on
	// every primary path.
	guards []guard
	after  *postConvergence // for TI-LFA; nil until it is needed
}

type guard struct {
	vertex   vertexIndex
	fromRoot uint64
}

// failuresOf returns the failures that take all of these next hops away, the one with the router first.
func (a *repairArea) failuresOf(primary *hopSet) []*failure {
	failures, known := a.byPrimary[primary]
	if known {
		return failures
	}
	var first *neighbor
	sameLink, sameRouter := true, true
	for _, hop := range primary.hops {
		at := slices.IndexFunc(a.neighbors, func(n neighbor) bool { return n.hop == hop })
		if at < 0 { // it lies in a transit area, or is a forwarding address
			a.byPrimary[primary] = nil
			return nil
		}
		n := &a.neighbors[at]
		if first == nil {
			first = n
		}
		sameLink = sameLink && n.onLink(first.hop.InterfaceID, first.network)
		sameRouter = sameRouter && n.router == first.router
	}
	link := failureName{network: noVertex, router: noVertex}
	if sameLink {
		link = failureName{true, first.hop.InterfaceID, first.network, noVertex}
	}
	if sameRouter && a.protectNode {
		node := link
		node.router = first.router
		failures = append(failures, a.failure(node, first.cost))
	}
	if sameLink {
		failures = append(failures, a.failure(link, first.cost))
	}
	a.byPrimary[primary] = failures
	return failures
}

func (n *neighbor) onLink(iface lsa.InterfaceID, network vertexIndex) bool {
	return n.hop.InterfaceID == iface || network != noVertex && n.network == network
}

func (a *repairArea) failure(name failureName, cost uint32) *failure {
	f, known := a.failures[name]
	if known {
		return f
	}
	f = &failure{failureName: name, area: a, guards: []guard{{a.root, 0}}}
	for _, v := range [...]vertexIndex{name.network, name.router} {
		if v != noVertex {
			f.guards = append(f.guards, guard{v, uint64(cost)})
		}
	}
	a.failures[name] = f
	return f
}

// spares reports whether a neighbor can carry a backup after the failure.
func (f *failure) spares(n *neighbor) bool {
	return n.eligible && n.router != f.router && (!f.hasLink || !n.onLink(f.iface, f.network))
}
