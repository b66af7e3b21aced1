package topology

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ospfv3/ospfv3/lsa"
)

// A WeightedPath is a path, and its length by the [PathOptions] that it was found with.
type WeightedPath struct {
	Path   Path  `json:"hops"`
	Weight int64 `json:"weight"`
}

// ErrNoPath is matched by every [NoPathError].
var ErrNoPath = errors.New("no path")

// A NoPathError says that no path or pair of paths is as it was asked for, and why.
type NoPathError struct {
	From, To lsa.RouterID
	// Constraints together rule it out, and without any one of them the others would not. There are none if the links of
	// the topology alone rule it out.
	Constraints []Constraint
	// Unproven says that the search for an SRLG-disjoint pair reached its limit, so there may be one.
	Unproven bool

	text string
}

func (e *NoPathError) Error() string { return e.text }

// Unwrap returns [ErrNoPath].
func (e *NoPathError) Unwrap() error { return ErrNoPath }

// BestPath returns a shortest path from one router to another that meets the constraints, or a [NoPathError].
//
// It takes the links of all areas as one network, so unlike [Topology.Paths] it need not be the way that OSPF routes a
// packet. It takes no virtual link, passes no router whose R-bit is clear, and crosses no segment twice.
func (t *Topology) BestPath(from, to lsa.RouterID, o PathOptions) (WeightedPath, error) {
	paths, err := t.BestPaths(from, to, 1, o)
	if err != nil {
		return WeightedPath{}, err
	}
	return paths[0], nil
}

// BestPaths is [Topology.BestPath] for the k shortest paths without a loop, or for as many as there are, the shortest
// first. Parallel links make separate paths.
func (t *Topology) BestPaths(from, to lsa.RouterID, k int, o PathOptions) ([]WeightedPath, error) {
	if k < 1 {
		return nil, fmt.Errorf("the number of paths is %d, and must be at least 1", k)
	}
	r, err := t.newRequest(from, to, &o)
	if err != nil {
		return nil, err
	}
	weights := r.weightsUnder(allConstraints)
	best, found := r.shortest(weights)
	if !found {
		return nil, r.noPath()
	}
	if k == 1 {
		return []WeightedPath{r.weighted(best)}, nil
	}
	return r.shortestPaths(weights, best, k), nil
}

func (r *request) shortest(weights []int64) ([]arcID, bool) {
	s := r.newSearch(weights)
	s.start(r.from)
	return s.pathTo(r.to)
}

func (r *request) connects(weights []int64) bool {
	_, found := r.shortest(weights)
	return found
}

func (r *request) weightOf(arcs []arcID) (sum int64) {
	for _, a := range arcs {
		sum += r.weights[a]
	}
	return sum
}

func (r *request) weighted(arcs []arcID) WeightedPath {
	return WeightedPath{r.pathOf(arcs), r.weightOf(arcs)}
}

// A deviation is the shortest of the paths that begin with its first arcs, and then take none of some others.
type deviation struct {
	arcs     []arcID
	weight   int64
	fixed    int // how many arcs they share
	notAfter []arcID
}

// shortestPaths is Yen's algorithm with Lawler's partition: the paths that a deviation stands for, other than itself, are
// split by the arc at which they leave it.
func (r *request) shortestPaths(weights []int64, best []arcID, k int) (paths []WeightedPath) {
	s := r.newSearch(r.detours(weights))
	waiting := []deviation{{arcs: best}}
	for len(waiting) > 0 {
		d := waiting[0]
		waiting = waiting[1:]
		paths = append(paths, r.weighted(d.arcs))
		if len(paths) == k {
			break
		}
		for at := d.fixed; at < len(d.arcs); at++ {
			next := deviation{fixed: at, notAfter: []arcID{d.arcs[at]}}
			if at == d.fixed {
				next.notAfter = append(next.notAfter, d.notAfter...)
			}
			if rest, found := s.deviate(d.arcs, next, r.to); found {
				next.arcs = slices.Concat(d.arcs[:at], rest)
				next.weight = r.weightOf(next.arcs)
				waiting = append(waiting, next)
			}
		}
		slices.SortStableFunc(waiting, func(a, b deviation) int { return cmp.Compare(a.weight, b.weight) })
		waiting = waiting[:min(len(waiting), k-len(paths))]
	}
	return paths
}

// detours weighs each arc by how much longer it makes the shortest way to the goal. A search then heads for the goal, as A* does.
func (r *request) detours(weights []int64) []int64 {
	toGoal := r.searchToward(r.to, weights)
	toGoal.runUpTo(unvisited)
	detours := slices.Repeat([]int64{barred}, len(weights))
	for a, weight := range weights {
		if rest := toGoal.distances[r.heads[a]]; weight != barred && rest != unvisited {
			detours[a] = weight + rest - toGoal.distances[r.tail(arcID(a))]
		}
	}
	return detours
}

// deviate returns the rest of a deviation from a path.
func (s *search) deviate(path []arcID, d deviation, goal vertex) ([]arcID, bool) {
	s.start(s.tail(path[d.fixed]))
	for _, a := range path[:d.fixed] {
		s.avoid(s.tail(a))
	}
	for _, a := range d.notAfter {
		weight := s.weights[a]
		s.weights[a] = barred
		defer func() { s.weights[a] = weight }()
	}
	return s.pathTo(goal)
}

// noPath explains why not even one path exists.
func (r *request) noPath() *NoPathError {
	e, _ := r.blame("path", r.connects)
	switch {
	case e.Constraints != nil:
	case r.connects(r.weightsUnder(0)):
		e.text += ": a virtual link joins them, and the links of its transit area are not in the topology"
	default:
		e.text += ": no links join them through routers that carry transit traffic"
	}
	return e
}

// blame lifts each constraint in turn, and keeps those without which there would be an answer. It also returns the weights
// under those.
func (r *request) blame(wanted string, answered func(weights []int64) bool) (*NoPathError, []int64) {
	e := &NoPathError{From: r.routerIDs[r.from], To: r.routerIDs[r.to]}
	kept := byVirtual.when(true)
	for _, broken := range r.broken {
		kept |= broken
	}
	var requirements []string
	for c := range byVirtual {
		if lifted := kept &^ c.when(true); lifted == kept || !answered(r.weightsUnder(lifted)) {
			kept = lifted
			continue
		}
		e.Constraints = append(e.Constraints, c)
		requirements = append(requirements, r.options.requirement(c))
	}
	e.text = fmt.Sprintf("no %s from %v to %v", wanted, e.From, e.To)
	if requirements != nil {
		e.text += " has " + strings.Join(requirements, " and ")
	}
	return e, r.weightsUnder(kept)
}
