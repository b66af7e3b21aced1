package spf

import (
	"cmp"
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
)

// This file finds the repair lists of TI-LFA (RFC 9855). tilfa_sids.go has the SIDs that they are made of.
//
// Take two routers A and B on a path after convergence, so that the path between them avoids the failure and has a known
// cost. A node segment takes a packet from A to B safely if that cost is below that of every path through a guard, the
// root or what has failed. With the first hop as A this is the P-space, and with the destination as B the Q-space. So a
// tree from and a tree to each guard answer for all pairs, and one pass over the tree after convergence gives the lists
// of all destinations.

// postConvergence is the network after one failure.
type postConvergence struct {
	fromRoot  distances
	order     []vertexIndex // the routers that are reached, the nearest first
	firstHops []int         // the neighbors at which its shortest paths begin
	guards    []guardTrees
	plans     map[planName]*plan
}

type guardTrees struct {
	guard
	from, to distances
}

func (f *failure) converge() *postConvergence {
	if f.after != nil {
		return f.after
	}
	a := f.area
	p := &postConvergence{plans: map[planName]*plan{}}
	for _, g := range f.guards {
		if g.vertex != f.network { // only the root's link to that fails, and the network converges on that
			p.guards = append(p.guards, guardTrees{g, a.tree(g.vertex, forward), a.tree(g.vertex, reverse)})
		}
	}
	p.fromRoot = f.distancesAfter(f.spares)
	for i := range a.neighbors {
		if n := &a.neighbors[i]; f.spares(n) && n.cost() == p.fromRoot.of(n.router) {
			p.firstHops = append(p.firstHops, i)
		}
	}
	for index, v := range a.graph.vertices.All() {
		if !v.id.isNetwork() && p.fromRoot.of(index) < infinite {
			p.order = append(p.order, index)
		}
	}
	slices.SortFunc(p.order, func(x, y vertexIndex) int {
		return cmp.Or(cmp.Compare(p.fromRoot[x], p.fromRoot[y]), cmp.Compare(a.graph.at(x).id.router, a.graph.at(y).id.router))
	})
	f.after = p
	return p
}

// distancesAfter grows a tree from some of the root's neighbors, since not every link of the root may carry a backup.
func (f *failure) distancesAfter(usable func(*neighbor) bool) distances {
	a := f.area
	excluded := exclusions{links: f.shared.links}
	excluded.vertices.Add(a.root)
	if f.router != noVertex {
		excluded.vertices.Add(f.router)
	}
	placeholder := new(hopSet)
	tree := &dijkstra{graph: a.graph, nextHops: noNextHops{placeholder}, excluded: &excluded, paths: extendPaths(nil, a.graph)}
	for i := range a.neighbors {
		if n := &a.neighbors[i]; usable(n) {
			tree.relax(n.router, uint32(n.link.cost), placeholder)
		}
	}
	tree.visitCandidates()
	return a.keep(tree)
}

// safe reports whether all shortest paths from a router to one behind it, as they were before the failure, avoid it.
func (f *failure) safe(from, to vertexIndex) bool {
	p := f.after
	cost := p.fromRoot.of(to) - p.fromRoot.of(from)
	for i := range p.guards {
		if g := &p.guards[i]; cost >= g.to.of(from)+g.from.of(to) {
			return false
		}
	}
	return !f.crossesArc(from, target{exits: []exit{{router: to}}}, cost)
}

// safeToTarget is safe for a destination that costs so much after convergence.
func (f *failure) safeToTarget(from vertexIndex, to target, cost uint64) bool {
	p := f.after
	cost -= p.fromRoot.of(from)
	for i := range p.guards {
		if g := &p.guards[i]; cost+g.fromRoot >= g.to.of(from)+to.fromRoot {
			return false
		}
	}
	return !f.crossesArc(from, to, cost)
}

// A plan says how a packet that is sent to one neighbor gets to each router behind it with the fewest segments.
type plan struct {
	steps []step // by vertex
	lists map[vertexIndex]*repairList
}

type planName struct {
	neighbor vertexIndex
	plane    dataPlane
}

// A step is what a plan knows of one router.
type step struct {
	// A list can end at the router. Its last segment begins at previous, and is an adjacency or else a node segment.
	arrives   bool
	count     int
	previous  vertexIndex
	adjacency *adjacencySID

	// The router lies on the safe shortest path from the end of a list, which is at anchor.
	passed  bool
	anchor  vertexIndex
	carries bool // all routers from there to here can forward a node segment
}

func (c *Calculator) plan(f *failure, name planName) *plan {
	p := f.converge()
	if known, ok := p.plans[name]; ok {
		return known
	}
	f.area.work += len(p.order)
	pl := &plan{steps: make([]step, len(p.fromRoot)), lists: map[vertexIndex]*repairList{}}
	pl.steps[name.neighbor].arrives = true
	for _, u := range p.order {
		if s := &pl.steps[u]; (s.arrives || s.passed) && c.graph.at(u).carriesTransit() {
			c.eachChild(f, u, func(link *edge, v vertexIndex) { c.extendPlan(f, pl, name.plane, u, link, v) })
		}
	}
	p.plans[name] = pl
	return pl
}

// eachChild calls visit for the routers that follow u on the shortest paths after convergence, with u's link to each.
func (c *Calculator) eachChild(f *failure, u vertexIndex, visit func(link *edge, v vertexIndex)) {
	p := f.after
	follows := func(from vertexIndex, e *edge) bool {
		return p.fromRoot.of(from)+uint64(e.cost) == p.fromRoot.of(e.to) && c.tree.usable(from, e) && !f.shared.hasEdge(&c.graph, from, e)
	}
	edges := c.graph.at(u).edges
	for i := range edges {
		link := &edges[i]
		far := c.graph.at(link.to)
		switch {
		case link.cost == 0 || !follows(u, link): // a link of cost zero would not keep the routers in order
		case !far.id.isNetwork():
			visit(link, link.to)
		default:
			for j := range far.edges {
				if follows(link.to, &far.edges[j]) {
					visit(link, far.edges[j].to)
				}
			}
		}
	}
}

// extendPlan offers v the ways that lead through its parent u.
func (c *Calculator) extendPlan(f *failure, pl *plan, plane dataPlane, u vertexIndex, link *edge, v vertexIndex) {
	p, parent, child := f.after, pl.steps[u], &pl.steps[v]
	arrive := func(previous vertexIndex, adjacency *adjacencySID) {
		count := pl.steps[previous].count + 1
		// Of parallel links the lowest Interface ID wins, so that the order of the edges decides no tie.
		lowerParallel := adjacency != nil && child.adjacency != nil && previous == child.previous && adjacency.near < child.adjacency.near
		if !child.arrives || count < child.count || lowerParallel {
			child.arrives = true
			child.count = count
			child.previous = previous
			child.adjacency = adjacency
		}
	}
	pass := func(anchor vertexIndex, carries bool) {
		if !f.safe(anchor, v) {
			return
		}
		if !child.passed || pl.better(p, anchor, child.anchor) {
			child.passed = true
			child.anchor = anchor
			child.carries = carries
		}
		if carries && c.hasNodeSID(f.area, plane, anchor, v) {
			arrive(anchor, nil)
		}
	}
	forwards := plane == planeSRv6 || c.nodeSID(f.area, u).capable // any router forwards IPv6
	if parent.passed {
		pass(parent.anchor, parent.carries && forwards)
	}
	if parent.arrives {
		pass(u, forwards)
		if adjacency := c.adjacencySID(plane, u, link, v); adjacency != nil {
			arrive(u, adjacency)
		}
	}
}

// better prefers the anchor with the shorter list, and then the one that is safe for more of what lies behind it.
func (pl *plan) better(p *postConvergence, a, b vertexIndex) bool {
	innermost := &p.guards[len(p.guards)-1]
	reach := func(v vertexIndex) uint64 { return p.fromRoot.of(v) + innermost.to.of(v) }
	return cmp.Or(cmp.Compare(pl.steps[a].count, pl.steps[b].count), cmp.Compare(reach(b), reach(a))) < 0
}

// appendTILFA appends a repair for each first hop of the paths after convergence that has one.
func (c *Calculator) appendTILFA(repairs []repair, f *failure, to target) []repair {
	p := f.converge()
	cost := p.fromRoot.toTarget(to)
	if cost >= infinite {
		return repairs
	}
	for _, i := range p.firstHops {
		for _, plane := range c.dataPlanes() {
			pl := c.plan(f, planName{f.area.neighbors[i].router, plane})
			end := pl.endFor(f, to, cost)
			if end == noVertex {
				continue
			}
			if list, fits := c.repairList(f.area, pl, plane, end); fits {
				repairs = append(repairs, repair{neighbor: i, cost: cost, end: end, list: list})
				break
			}
		}
	}
	return repairs
}

// endFor returns the router at which the shortest list for a destination ends, or noVertex.
func (pl *plan) endFor(f *failure, to target, cost uint64) vertexIndex {
	p, end := f.after, noVertex
	idOf := func(v vertexIndex) lsa.RouterID { return f.area.graph.at(v).id.router } // so that history decides no tie
	consider := func(v vertexIndex) {
		if end == noVertex || cmp.Or(cmp.Compare(pl.steps[v].count, pl.steps[end].count), cmp.Compare(idOf(v), idOf(end))) < 0 {
			end = v
		}
	}
	for _, e := range to.exits {
		if p.fromRoot.of(e.router)+uint64(e.cost) != cost {
			continue
		}
		s := &pl.steps[e.router]
		if s.arrives && (e.originates || f.safeToTarget(e.router, to, cost)) {
			consider(e.router)
		}
		if s.passed && f.safeToTarget(s.anchor, to, cost) {
			consider(s.anchor)
		}
	}
	return end
}
