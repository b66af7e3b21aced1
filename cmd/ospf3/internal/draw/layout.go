package draw

import (
	"cmp"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
)

// This file places nodes so that their distances on the page follow those in hops: stress majorization by stochastic
// gradient descent. It then clears boxes of each other and of the edges that do not end at them.

const (
	maxSprings = 400_000 // above this, distances are kept only to a sample of the nodes
	rounds     = 40
	attempts   = 8 // at the most, from different starts
	tidyBudget = 200_000_000
)

type layout struct {
	boxes     []box
	neighbors [][]int
	random    *rand.Rand
}

// arrange moves the boxes of a picture's nodes. The same picture always gives the same places.
func arrange(boxes []box, edges []edge) {
	l := &layout{boxes: boxes, neighbors: make([][]int, len(boxes)), random: rand.New(rand.NewPCG(1, 2))}
	for _, e := range edges {
		a, b := e.ends[0], e.ends[1]
		l.neighbors[a], l.neighbors[b] = append(l.neighbors[a], b), append(l.neighbors[b], a)
	}
	springs := l.springs()
	var best []point
	least := math.Inf(1)
	for range min(max(maxSprings/(len(springs)+1)/4, 1), attempts) {
		if places, stress := l.relax(springs); stress < least {
			best, least = places, stress
		}
	}
	l.spread(best)
	l.separate()
	l.tidy()
}

type spring struct {
	a, b   int32
	length float64
}

func (l *layout) springs() (all []spring) {
	n := len(l.boxes)
	pivots := l.random.Perm(n)[:min(n, max(maxSprings/n, 8))]
	for _, from := range pivots {
		for to, hops := range l.hopsFrom(from) {
			if to > from || len(pivots) < n && to != from {
				all = append(all, spring{int32(from), int32(to), float64(hops)})
			}
		}
	}
	if len(pivots) < n {
		for from, near := range l.neighbors {
			for _, to := range near {
				all = append(all, spring{int32(from), int32(to), 1})
			}
		}
	}
	return all
}

// hopsFrom returns the distance to each node. One that is unreachable gets that of the farthest, and at least 2.
func (l *layout) hopsFrom(start int) []int {
	hops, farthest := make([]int, len(l.boxes)), 0
	for open := []int{start}; len(open) > 0; open = open[1:] {
		for _, next := range l.neighbors[open[0]] {
			if hops[next] == 0 && next != start {
				farthest = hops[open[0]] + 1
				hops[next], open = farthest, append(open, next)
			}
		}
	}
	for i := range hops {
		hops[i] = cmp.Or(hops[i], max(farthest, 2))
	}
	return hops
}

// relax returns places in units of one hop, and the stress: how far their distances are from the springs' lengths.
func (l *layout) relax(springs []spring) (places []point, stress float64) {
	longest := 1.0
	for _, s := range springs {
		longest = max(longest, s.length)
	}
	for range l.boxes {
		places = append(places, complex(l.random.Float64(), l.random.Float64()))
	}
	const lastStep = 0.05
	for round := range rounds {
		step := lastStep * math.Pow(longest*longest/lastStep, 1-float64(round)/(rounds-1))
		l.random.Shuffle(len(springs), func(i, j int) { springs[i], springs[j] = springs[j], springs[i] })
		stress = 0
		for _, s := range springs {
			d := places[s.b] - places[s.a]
			distance, weight := max(cmplx.Abs(d), 1e-9), 1/(s.length*s.length)
			pull := d * complex(min(step*weight, 1)*(distance-s.length)/distance/2, 0)
			places[s.a], places[s.b] = places[s.a]+pull, places[s.b]-pull
			stress += weight * (distance - s.length) * (distance - s.length)
		}
	}
	return places, stress
}

// spread lays the longer axis flat, and scales to pixels: each edge has room for its costs, and all boxes fit.
func (l *layout) spread(places []point) {
	count := float64(len(places))
	var middle, axis point
	var width, filled, spreadOut float64
	for i, p := range places {
		half := l.boxes[i].half
		middle, width, filled = middle+p/complex(count, 0), width+2*real(half)/count, filled+4*real(half)*imag(half)
	}
	for _, p := range places {
		d := p - middle
		axis, spreadOut = axis+d*d, spreadOut+real(d*cmplx.Conj(d))/count
	}
	const roomForCosts, pagePerBox = 90, 14
	disc := max(2*math.Pi*spreadOut, 1) // the area of an even disc with that spread
	turn := cmplx.Rect(max(width+roomForCosts, math.Sqrt(pagePerBox*filled/disc)), -cmplx.Phase(axis)/2)
	for i, p := range places {
		l.boxes[i].center = (p - middle) * turn
	}
}

// separate pushes boxes apart that are too close.
func (l *layout) separate() {
	const gap = 16
	order, widest := l.random.Perm(len(l.boxes)), 0.0
	for _, b := range l.boxes {
		widest = max(widest, real(b.half))
	}
	for round, crowded := 0, true; crowded && round < 5*rounds; round++ {
		crowded = false
		slices.SortFunc(order, func(a, b int) int { return cmp.Compare(real(l.boxes[a].center), real(l.boxes[b].center)) })
		for n, i := range order {
			for _, j := range order[n+1:] {
				a, b := &l.boxes[i], &l.boxes[j]
				if real(b.center-a.center) > 2*widest+gap {
					break
				}
				if depth := min(a.grown(gap).overlap(*b)); depth > 0 {
					push := cmplx.Rect(depth/2+1, cmplx.Phase(b.center-a.center))
					a.center, b.center, crowded = a.center-push, b.center+push, true
				}
			}
		}
	}
}

// tidy nudges nodes while that leaves fewer edges behind boxes, where they would seem to end. It stops at a budget.
func (l *layout) tidy() {
	work := 0
	for round := 0; round < rounds && work < tidyBudget; round++ {
		for i := 0; i < len(l.boxes) && work < tidyBudget; i++ {
			least := l.clashes(i, &work)
			for try := 0; try < 8 && least > 0; try++ {
				was := l.boxes[i].center
				l.boxes[i].center += cmplx.Rect(10+70*l.random.Float64(), 2*math.Pi*l.random.Float64())
				if now := l.clashes(i, &work); now < least {
					least = now
				} else {
					l.boxes[i].center = was
				}
			}
		}
	}
}

// clashes counts the edges behind a node's box and the boxes over its edges. A box that it is too near outweighs all.
func (l *layout) clashes(i int, work *int) (count int) {
	const margin, gap, tooNear = 4, 14, 1 << 16
	own := l.boxes[i]
	for j, other := range l.boxes {
		if j == i {
			continue
		}
		*work += 1 + len(l.neighbors[j]) + len(l.neighbors[i])
		if own.grown(gap).touches(other) {
			count += tooNear
		}
		for _, k := range l.neighbors[j] {
			if k > j && k != i && own.grown(margin).crossedBy(other.center, l.boxes[k].center) {
				count++
			}
		}
		for _, k := range l.neighbors[i] {
			if k != j && other.grown(margin).crossedBy(own.center, l.boxes[k].center) {
				count++
			}
		}
	}
	return count
}
