package topology

import (
	"math"
	"slices"
)

const (
	barred    = -1 // the weight of an arc that is not to be taken
	unvisited = math.MaxInt64
)

// A search is Dijkstra's algorithm on a graph, with any weights. It can be paused, and used again from another root.
type search struct {
	*graph
	leadsTo   []vertex // by arc; the graph's own heads, unless a caller redirects some
	weights   []int64  // by arc
	distances []int64  // by vertex
	via       []arcID  // by vertex: the last arc of its shortest path
	touched   []vertex
	queue     searchQueue
	root      vertex
}

func (g *graph) newSearch(weights []int64) *search {
	size := len(g.outgoing)
	return &search{
		graph: g, leadsTo: g.heads, weights: weights,
		distances: slices.Repeat([]int64{unvisited}, size), via: make([]arcID, size), touched: make([]vertex, 0, size),
	}
}

// start forgets the last search, at a cost that follows how far that went.
func (s *search) start(root vertex) {
	for _, v := range s.touched {
		s.distances[v] = unvisited
	}
	s.touched = append(s.touched[:0], root)
	s.queue = append(s.queue[:0], queued{0, root})
	s.distances[root] = 0
	s.root = root
}

// avoid keeps the search that has just started away from a vertex.
func (s *search) avoid(v vertex) {
	s.distances[v] = barred // no path can be shorter
	s.touched = append(s.touched, v)
}

// next returns the nearest vertex that it has not returned yet, if that is no farther than limit.
func (s *search) next(limit int64) (_ vertex, ok bool) {
	for len(s.queue) > 0 && s.queue[0].distance <= limit {
		nearest := s.queue.pop()
		if nearest.distance > s.distances[nearest.vertex] {
			continue
		}
		for _, a := range s.outgoing[nearest.vertex] {
			head, distance := s.leadsTo[a], nearest.distance+s.weights[a]
			if s.weights[a] == barred || distance >= s.distances[head] {
				continue
			}
			if s.distances[head] == unvisited {
				s.touched = append(s.touched, head)
			}
			s.distances[head] = distance
			s.via[head] = a
			s.queue.push(queued{distance, head})
		}
		return nearest.vertex, true
	}
	return 0, false
}

// runUpTo settles every distance that is no greater than limit.
func (s *search) runUpTo(limit int64) {
	for more := true; more; {
		_, more = s.next(limit)
	}
}

// pathTo runs until it reaches the goal, and returns the arcs that lead there.
func (s *search) pathTo(goal vertex) (arcs []arcID, found bool) {
	for !found {
		v, more := s.next(unvisited)
		if !more {
			return nil, false
		}
		found = v == goal
	}
	for v := goal; v != s.root; v = s.tail(s.via[v]) {
		arcs = append(arcs, s.via[v])
	}
	slices.Reverse(arcs)
	return arcs, true
}

// searchToward starts a search whose distances are those to the goal.
func (g *graph) searchToward(goal vertex, weights []int64) *search {
	reversed := make([]int64, len(weights))
	for a, weight := range weights {
		reversed[arcID(a).reverse()] = weight
	}
	s := g.newSearch(reversed)
	s.start(goal)
	return s
}

type queued struct {
	distance int64
	vertex   vertex
}

// A searchQueue is a binary heap, without the calls through an interface that container/heap makes. Among equals the newest
// comes first, so a search over weights of zero goes straight ahead.
type searchQueue []queued

func (q *searchQueue) push(item queued) {
	heap := append(*q, item)
	at := len(heap) - 1
	for parent := (at - 1) / 2; at > 0 && item.distance <= heap[parent].distance; parent = (at - 1) / 2 {
		heap[at] = heap[parent]
		at = parent
	}
	heap[at] = item
	*q = heap
}

func (q *searchQueue) pop() queued {
	heap := *q
	first, size := heap[0], len(heap)-1
	last, at := heap[size], 0
	for child := 1; child < size; child = 2*at + 1 {
		if child+1 < size && heap[child+1].distance < heap[child].distance {
			child++
		}
		if last.distance <= heap[child].distance {
			break
		}
		heap[at] = heap[child]
		at = child
	}
	heap[at] = last
	*q = heap[:size]
	return first
}
