package spf

import (
	"cmp"
	"slices"
)

// appendLFA appends the loop-free alternates of a destination, the cheapest first.
func (f *failure) appendLFA(repairs []repair, to target) []repair {
	for i := range f.area.neighbors {
		n := &f.area.neighbors[i]
		if !f.spares(n) {
			continue
		}
		if own := to.ownCost(n.router); own < infinite {
			repairs = append(repairs, repair{neighbor: i, cost: n.cost() + own, end: n.router})
			continue
		}
		from := f.area.distancesFrom(n)
		distance := from.toTarget(to)
		// RFC 5286 inequalities 1, 4 and 3, for the root, the network and the router: the neighbor's shortest paths are all
		// shorter than any through the guard. A guard lies on the primary path, which gives its distance to the destination.
		crosses := func(g guard) bool { return distance+g.fromRoot >= from.of(g.vertex)+to.fromRoot }
		if distance < infinite && !slices.ContainsFunc(f.guards, crosses) && !f.crossesArc(n.router, to, distance) {
			repairs = append(repairs, repair{neighbor: i, cost: n.cost() + distance, end: n.router})
		}
	}
	slices.SortStableFunc(repairs, func(a, b repair) int { return cmp.Compare(a.cost, b.cost) })
	return repairs
}
