package topology

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
)

// This file cuts a path into the fewest segments. What each is written as is in segment_sids.go.

// ErrNoSID is matched by the error for a path that the advertised SIDs cannot hold a packet to.
var ErrNoSID = errors.New("no SID")

// Labels returns the shortest SR-MPLS segment list that holds a packet to a path, the top label first. The path's first router
// is the one that looks that label up, and the packet reaches the last router without any.
//
// A Node-SID stands for a stretch that is the only shortest path of its area, so that neither ECMP nor a parallel link can
// take the packet off it. Elsewhere there are Adj-SIDs. The list is not checked against the first router's SID depth.
func (t *Topology) Labels(path Path) ([]lsa.Label, error) {
	w, err := t.newWalk(path)
	if err != nil {
		return nil, err
	}
	return shortestList(w, w.label)
}

// SRv6Segments is [Topology.Labels] for End and End.X SIDs, in the order in which the packet visits them.
func (t *Topology) SRv6Segments(path Path) ([]netip.Addr, error) {
	w, err := t.newWalk(path)
	if err != nil {
		return nil, err
	}
	return shortestList(w, w.srv6SID)
}

// A walk is a path in the graph. Position n is the router that hop n leaves, and the last position is the end.
type walk struct {
	*graph
	path         Path
	hops         []hopArcs
	routers      []vertex             // by position
	capabilities []lsa.SRCapabilities // by position
	searches     map[lsa.AreaID]*search
}

func (t *Topology) newWalk(path Path) (*walk, error) {
	if err := t.check(); err != nil {
		return nil, err
	}
	w := &walk{graph: t.graph(), searches: map[lsa.AreaID]*search{}}
	for n, h := range path {
		if n > 0 && path[n-1].To.RouterID != h.From.RouterID {
			return nil, fmt.Errorf("the hop from %v does not begin where the one before it ends", h)
		}
		arcs, found := w.findHop(h)
		if !found {
			return nil, fmt.Errorf("the hop from %v is %w", h, ErrUnknown)
		}
		if w.isVirtual(arcs.first) {
			return nil, fmt.Errorf("%w stands for the hop from %v, which is a virtual link", ErrNoSID, h)
		}
		if n == 0 {
			w.addRouter(h.AreaID, h.From.RouterID)
		}
		w.addRouter(h.AreaID, h.To.RouterID)
		w.hops = append(w.hops, arcs)
		w.path = append(w.path, w.wholeHop(arcs))
	}
	return w, nil
}

func (w *walk) addRouter(area lsa.AreaID, id lsa.RouterID) {
	w.routers = append(w.routers, w.routerVertex(id))
	w.capabilities = append(w.capabilities, w.RouterAttributesOf(Router{ID: id, AreaID: area}).SR.Get())
}

// findHop does not mind costs, so a path stays valid in a later topology.
func (g *graph) findHop(wanted Hop) (_ hopArcs, found bool) {
	if _, known := g.router(wanted.AreaID, wanted.From.RouterID); !known {
		return hopArcs{}, false
	}
	for arcs := range g.hopsFrom(g.routerVertex(wanted.From.RouterID)) {
		h := g.wholeHop(arcs)
		if h.AreaID == wanted.AreaID && h.Segment == wanted.Segment && h.From.compare(wanted.From) == 0 && h.To.compare(wanted.To) == 0 {
			return arcs, true
		}
	}
	return hopArcs{}, false
}

// A sidFinder returns one SID that takes a packet from one position to a later one. OSPF alone holds the packet to the
// path up to the position routed, which is not before to-1.
type sidFinder[SID any] func(from, to, routed int) (SID, bool)

// shortestList is a breadth-first search over the positions.
func shortestList[SID any](w *walk, sidFor sidFinder[SID]) ([]SID, error) {
	end := len(w.hops)
	lists := map[int][]SID{0: {}}
	farthest := 0
	for queue := []int{0}; len(queue) > 0 && farthest < end; queue = queue[1:] {
		from := queue[0]
		routed := w.routedFrom(from)
		for to := min(routed+1, end); to > from; to-- {
			if lists[to] != nil {
				continue
			}
			if sid, found := sidFor(from, to, routed); found {
				lists[to] = append(slices.Clip(lists[from]), sid)
				queue = append(queue, to)
				farthest = max(farthest, to)
			}
		}
	}
	if farthest < end {
		return nil, fmt.Errorf("%w holds a packet to the hop from %v", ErrNoSID, w.path[farthest])
	}
	return lists[end], nil
}

// routedFrom returns the last position to which the path from another is the only shortest one of an area.
func (w *walk) routedFrom(from int) int {
	area := w.path[from].AreaID
	s := w.searchIn(area)
	s.start(w.routers[from])
	var distance int64
	for at := from; at < len(w.hops); at++ {
		hop := w.hops[at]
		distance += w.costs[hop.first]
		s.runUpTo(distance)
		if !s.onlyWayIn(hop.first, distance) || !s.onlyWayIn(hop.last, distance) || w.mayShortcut(area, w.path[at].From.RouterID) {
			return at
		}
	}
	return len(w.hops)
}

func (w *walk) searchIn(area lsa.AreaID) *search {
	if w.searches[area] == nil {
		w.searches[area] = w.newSearch(w.costsIn(area, w.routers[len(w.hops)]))
	}
	return w.searches[area]
}

// costsIn returns the weights by which an area routes toward a goal.
func (g *graph) costsIn(area lsa.AreaID, goal vertex) []int64 {
	weights := slices.Clone(g.costs)
	for a := range arcID(len(weights)) {
		if !g.admits(a, goal) || len(g.Areas) > 1 && g.hopOf(a).AreaID != area {
			weights[a] = barred
		}
	}
	return weights
}

// onlyWayIn reports whether an arc's head has this distance, and all shortest paths to it end with the arc.
func (s *search) onlyWayIn(a arcID, distance int64) bool {
	isShortest := func(in arcID) bool {
		return s.weights[in] != barred && s.distances[s.tail(in)] == distance-s.weights[in]
	}
	return s.distances[s.heads[a]] == distance && isShortest(a) &&
		!slices.ContainsFunc(s.outgoing[s.heads[a]], func(out arcID) bool { return out.reverse() != a && isShortest(out.reverse()) })
}

// mayShortcut reports whether a router may send a packet for the backbone across a transit area (RFC 2328 §16.3).
func (w *walk) mayShortcut(area lsa.AreaID, id lsa.RouterID) bool {
	r, _ := w.router(area, id)
	return area == 0 && r.Border && slices.ContainsFunc(w.Links, func(l Link) bool { return l.Virtual })
}
