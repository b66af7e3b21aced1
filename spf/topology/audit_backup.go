package topology

import (
	"container/heap"
	"math"
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
)

// This file finds the destinations to which a router has neither an equal-cost path nor a loop-free alternate (RFC 5286).

const (
	// farAway is above every distance, and two of them add up without overflow.
	farAway            = math.MaxUint64 / 4
	maxCachedDistances = 16 << 20
)

// A firstHop is a way out of a router to one neighbor.
type firstHop struct {
	link     failure // of the link or segment that it takes
	neighbor int
	cost     uint64
	virtual  bool

	fromNeighbor, fromSegment []uint64 // distances; the second is nil on a point-to-point link
}

func (a *auditor) firstHops(source int) (hops []firstHop) {
	for _, e := range a.vertices[source].arcs {
		if e.to < len(a.Routers) {
			hops = append(hops, firstHop{failure{edge: e.edge}, e.to, uint64(e.cost), e.virtual, a.distancesFrom(e.to), nil})
			continue
		}
		for _, across := range a.vertices[e.to].arcs {
			if across.to != source {
				hops = append(hops, firstHop{failure{segment: e.to}, across.to, uint64(e.cost), false, a.distancesFrom(across.to), a.distancesFrom(e.to)})
			}
		}
	}
	return hops
}

// withoutBackup returns the destinations that a router would lose for a while, by the failure next to it that does so.
func (a *auditor) withoutBackup(source int) map[failure][]lsa.RouterID {
	lost := map[failure][]lsa.RouterID{}
	hops, fromSource := a.firstHops(source), a.distancesFrom(source)
	for destination, r := range a.Routers {
		if destination == source || fromSource[destination] == farAway {
			continue
		}
		leadsThere := func(h *firstHop) bool { return h.neighbor == destination || a.vertices[h.neighbor].Transit }
		shortest := func(h *firstHop) bool {
			return h.cost+h.fromNeighbor[destination] == fromSource[destination] && leadsThere(h)
		}
		// avoids is the form of all the RFC's inequalities: the neighbor's shortest paths do not pass a vertex.
		avoids := func(h *firstHop, vertex int, fromVertex []uint64) bool {
			return h.fromNeighbor[destination] < h.fromNeighbor[vertex]+fromVertex[destination]
		}
		hasAlternate := func(protects func(*firstHop) bool) bool {
			return firstOf(hops, func(h *firstHop) bool {
				// §3.5: a link at the highest cost carries no alternate. §3.1, inequality 1: it is loop-free.
				usable := !h.virtual && leadsThere(h) && (h.cost < math.MaxUint16 || shortest(h))
				return usable && (avoids(h, source, fromSource) || !a.vertices[source].Transit) && protects(h)
			}) != nil
		}
		// Any other primary next hop is an alternate for the first, unless the two share the failed element.
		primary := firstOf(hops, shortest)
		if primary == nil || primary.virtual {
			continue
		}
		protectsLink := func(h *firstHop) bool { // §3.3, inequality 4
			return h.link != primary.link && (primary.fromSegment == nil || avoids(h, primary.link.segment, primary.fromSegment))
		}
		protectsNode := func(h *firstHop) bool { // §3.2, inequality 3
			return h.neighbor != primary.neighbor && avoids(h, primary.neighbor, primary.fromNeighbor)
		}
		if !hasAlternate(protectsLink) {
			lost[primary.link] = append(lost[primary.link], r.ID)
		}
		if primary.neighbor != destination && !hasAlternate(protectsNode) {
			node := failure{router: a.Routers[primary.neighbor].ID}
			lost[node] = append(lost[node], r.ID)
		}
	}
	return lost
}

func firstOf(hops []firstHop, wanted func(*firstHop) bool) *firstHop {
	for i := range hops {
		if wanted(&hops[i]) {
			return &hops[i]
		}
	}
	return nil
}

// A distanceCache holds the distances from some vertices to all.
type distanceCache map[int][]uint64

// distancesFrom is Dijkstra's algorithm. Package spf would also work out next hops and prefixes, and has no tree from a segment.
func (a *auditor) distancesFrom(root int) []uint64 {
	if known := a.distances[root]; known != nil {
		return known
	}
	if a.distances == nil || len(a.distances)*len(a.vertices) > maxCachedDistances {
		a.distances = distanceCache{}
	}
	distances := slices.Repeat([]uint64{farAway}, len(a.vertices))
	distances[root] = 0
	for queue := (candidateQueue{{root, 0}}); len(queue) > 0; {
		nearest := queue[0]
		heap.Pop(&queue)
		if nearest.distance > distances[nearest.vertex] || nearest.vertex != root && !a.vertices[nearest.vertex].Transit {
			continue
		}
		for _, e := range a.vertices[nearest.vertex].arcs {
			if d := nearest.distance + uint64(e.cost); d < distances[e.to] {
				distances[e.to] = d
				queue = append(queue, auditCandidate{e.to, d})
				heap.Fix(&queue, len(queue)-1)
			}
		}
	}
	a.distances[root] = distances
	return distances
}

type auditCandidate struct {
	vertex   int
	distance uint64
}

// A candidateQueue is a [heap.Interface] whose Pop returns nothing, which saves an allocation.
type candidateQueue []auditCandidate

func (q *candidateQueue) Len() int           { return len(*q) }
func (q *candidateQueue) Less(i, j int) bool { return (*q)[i].distance < (*q)[j].distance }
func (q *candidateQueue) Swap(i, j int)      { (*q)[i], (*q)[j] = (*q)[j], (*q)[i] }
func (q *candidateQueue) Push(c any)         { *q = append(*q, c.(auditCandidate)) }

func (q *candidateQueue) Pop() any {
	*q = (*q)[:len(*q)-1]
	return nil
}
