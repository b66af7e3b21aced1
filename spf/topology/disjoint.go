package topology

import (
	"fmt"
	"slices"

	"github.com/ospfv3/ospfv3/internal/enum"
	"github.com/ospfv3/ospfv3/lsa"
)

// Disjointness says what two paths may not share. They never share a link in either direction, or a segment. DisjointRouters
// and DisjointSRLGs can be combined with |.
type Disjointness uint8

// The kinds of disjointness.
const (
	DisjointLinks   Disjointness = 0
	DisjointRouters Disjointness = 1 << 0 // other than the first and the last
	DisjointSRLGs   Disjointness = 1 << 1
)

// String returns "link", "node", "srlg" or "node+srlg".
func (d Disjointness) String() string {
	if d > DisjointRouters|DisjointSRLGs {
		return fmt.Sprintf("Disjointness(%d)", uint8(d))
	}
	return [...]string{"link", "node", "srlg", "node+srlg"}[d]
}

// MarshalText writes what [Disjointness.String] returns.
func (d Disjointness) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText reads what [Disjointness.MarshalText] writes.
func (d *Disjointness) UnmarshalText(text []byte) error {
	return enum.Parse(d, text, DisjointLinks, DisjointRouters|DisjointSRLGs)
}

// A Pair is two disjoint paths.
type Pair struct {
	Paths [2]WeightedPath `json:"paths"` // the shorter one first
	// Unproven says that the search for an SRLG-disjoint pair reached its limit, so there may be a cheaper one.
	Unproven bool `json:"unproven,omitzero"`
}

// DisjointPair returns the two disjoint paths with the least sum of weights, or a [NoPathError]. Each is a path in the sense
// of [Topology.BestPath], and neither need be the best one: that may leave no room for a second.
//
// The answer is exact for links and routers. With SRLGs the problem is NP-hard, so the search has a limit, and the answer
// says if that was reached.
func (t *Topology) DisjointPair(from, to lsa.RouterID, d Disjointness, o PathOptions) (Pair, error) {
	if d > DisjointRouters|DisjointSRLGs {
		return Pair{}, fmt.Errorf("%v is no kind of disjointness", d)
	}
	r, err := t.newRequest(from, to, &o)
	if err != nil {
		return Pair{}, err
	}
	p := &pairRequest{request: r, disjointness: d}
	weights := r.weightsUnder(allConstraints)
	arcs, found, unproven := p.cheapestPair(weights)
	if !found {
		return Pair{}, p.noPair(weights, unproven)
	}
	pair := Pair{[2]WeightedPath{r.weighted(arcs[0]), r.weighted(arcs[1])}, unproven}
	if pair.Paths[0].Weight > pair.Paths[1].Weight {
		slices.Reverse(pair.Paths[:])
	}
	return pair, nil
}

type pairRequest struct {
	*request
	disjointness Disjointness
}

type arcPair [2][]arcID

func (p *pairRequest) sumOf(pair arcPair) int64 { return p.weightOf(pair[0]) + p.weightOf(pair[1]) }

// takesOnePath reports whether only one of the two paths may pass a vertex.
func (p *pairRequest) takesOnePath(v vertex) bool {
	return p.isSegment(v) || p.disjointness&DisjointRouters != 0 && v != p.from && v != p.to
}

func (p *pairRequest) cheapestPair(weights []int64) (pair arcPair, found, unproven bool) {
	pair, found = p.suurballe(weights)
	if !found || p.disjointness&DisjointSRLGs == 0 {
		return pair, found, false
	}
	return p.separateSRLGs(weights, pair)
}

// suurballe is that algorithm: it finds the shortest path, and then the shortest in a graph in which going back along the first one cancels its
// arcs. The arcs that are left form the cheapest pair.
func (p *pairRequest) suurballe(weights []int64) (pair arcPair, found bool) {
	s := p.newSearch(weights)
	s.start(p.from)
	first, found := s.pathTo(p.to)
	if !found {
		return pair, false
	}
	// Reduced by the distances, no weight is negative, and those of the first path are zero in both directions.
	potential := func(v vertex) int64 { return min(s.distances[v], s.distances[p.to]) }
	reduced := slices.Clone(weights)
	for a, weight := range weights {
		if weight != barred {
			reduced[a] += potential(p.tail(arcID(a))) - potential(p.heads[a])
		}
	}
	// Whoever enters a vertex that takes one path must go back along the first, so the arc leads there at once.
	leadsTo := slices.Clone(p.heads)
	into := map[vertex]arcID{}
	for _, a := range first {
		into[p.heads[a]] = a
		if p.takesOnePath(p.heads[a]) {
			for _, out := range p.outgoing[p.heads[a]] {
				leadsTo[out.reverse()] = p.tail(a)
			}
		}
	}
	for _, a := range first {
		reduced[a] = barred
		reduced[a.reverse()] = 0
		leadsTo[a.reverse()] = p.tail(a)
	}
	s.weights = reduced
	s.leadsTo = leadsTo
	s.start(p.from)
	second, found := s.pathTo(p.to)
	if !found {
		return pair, false
	}
	all := first
	for _, a := range second {
		all = append(all, a)
		if leadsTo[a] != p.heads[a] {
			all = append(all, into[p.heads[a]].reverse())
		}
	}
	return p.untangle(all), true
}

// untangle drops the arcs whose reverse is there too, and follows the rest twice from one end to the other.
func (p *pairRequest) untangle(arcs []arcID) (pair arcPair) {
	taken := map[arcID]bool{}
	for _, a := range arcs {
		taken[a] = true
	}
	leaving := map[vertex][]arcID{}
	for _, a := range arcs {
		if !taken[a.reverse()] {
			leaving[p.tail(a)] = append(leaving[p.tail(a)], a)
		}
	}
	for i := range pair {
		for v := p.from; v != p.to; {
			a := leaving[v][0]
			leaving[v] = leaving[v][1:]
			pair[i] = append(pair[i], a)
			v = p.heads[a]
			if loop := slices.IndexFunc(pair[i], func(a arcID) bool { return p.tail(a) == v }); loop >= 0 {
				pair[i] = pair[i][:loop] // its weight is zero
			}
		}
	}
	return pair
}

func (p *pairRequest) noPair(weights []int64, unproven bool) *NoPathError {
	if !p.connects(weights) {
		return p.noPath()
	}
	wanted := fmt.Sprintf("%v-disjoint pair of paths", p.disjointness)
	if unproven {
		from, to := p.routerIDs[p.from], p.routerIDs[p.to]
		text := fmt.Sprintf("no %s from %v to %v was found before the search reached its limit", wanted, from, to)
		return &NoPathError{From: from, To: to, Unproven: true, text: text}
	}
	e, blamed := p.blame(wanted, func(weights []int64) bool {
		_, found, unproven := p.cheapestPair(weights)
		return found || unproven
	})
	if shared, found := p.unavoidable(blamed); found && e.Constraints == nil {
		e.text += ": every path takes " + p.describe(shared)
	} else if found {
		e.text += ": every such path takes " + p.describe(shared)
	}
	return e
}
