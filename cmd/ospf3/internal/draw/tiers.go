package draw

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
)

// This file recognizes leaf-and-spine fabrics of two or three tiers, and draws them in rows.

// withoutLinkSegments returns the picture with each segment of two routers as a plain link, as Ethernet fabrics have them.
func (p *picture) withoutLinkSegments() *picture {
	plain := &picture{colors: p.colors, areas: p.areas, routers: p.routers, nodes: slices.Clone(p.nodes[:p.routers])}
	first := map[int]edge{}
	for _, e := range p.edges {
		segment := e.ends[1]
		other, second := first[segment]
		switch {
		case segment < p.routers:
			plain.edges = append(plain.edges, e)
		case !second:
			first[segment] = e
		case other.ends[1] < 0: // a third router
			return nil
		default:
			plain.edges = append(plain.edges, edge{
				ends: [2]int{other.ends[0], e.ends[0]}, costs: [2]uint16{other.costs[0], e.costs[0]}, color: e.color,
				details: other.details + "\n" + e.details, mark: max(other.mark, e.mark), dr: [2]bool{other.dr[0], e.dr[0]},
			})
			first[segment] = edge{ends: [2]int{0, -1}}
		}
	}
	return plain
}

// tiers returns the nodes in rows from the top, or nil if the picture is no fabric. Nodes without a link end the last row.
func (p *picture) tiers() [][]int {
	neighbors := make([][]int, len(p.nodes))
	for _, e := range p.edges {
		neighbors[e.ends[0]] = append(neighbors[e.ends[0]], e.ends[1])
		neighbors[e.ends[1]] = append(neighbors[e.ends[1]], e.ends[0])
	}
	var lone []int
	links := 0
	for i := range neighbors {
		slices.Sort(neighbors[i])
		neighbors[i] = slices.Compact(neighbors[i])
		links += len(neighbors[i])
		if len(neighbors[i]) == 0 {
			lone = append(lone, i)
		}
	}
	sides := bipartition(neighbors)
	if len(sides[0]) > len(sides[1]) {
		slices.Reverse(sides[:])
	}
	// A ring of four with a spur is no fabric.
	small := len(sides[1]) < 5 && links/2 < len(sides[0])*len(sides[1]) && len(sides[0]) < 3
	if len(sides[0]) < 2 || len(sides[1]) < 3 || small || len(sides[0])+len(sides[1])+len(lone) < len(p.nodes) {
		return nil
	}
	rows := sides[:]
	if fullMesh := len(sides[0]) * len(sides[1]); 4*(links/2) < 3*fullMesh { // under three quarters of a full mesh
		rows = threeTiers(neighbors, sides[1])
	}
	if rows == nil {
		rows = threeTiers(neighbors, sides[0])
	}
	if rows != nil {
		rows[len(rows)-1] = append(rows[len(rows)-1], lone...)
	}
	return rows
}

// bipartition splits the part around the first link into two sides without a link inside either, or returns none.
func bipartition(neighbors [][]int) (sides [2][]int) {
	first := slices.IndexFunc(neighbors, func(n []int) bool { return len(n) > 0 })
	if first < 0 {
		return sides
	}
	side := map[int]int{first: 0}
	for queue := []int{first}; len(queue) > 0; queue = queue[1:] {
		here := queue[0]
		sides[side[here]] = append(sides[side[here]], here)
		for _, next := range neighbors[here] {
			if its, seen := side[next]; !seen {
				side[next] = 1 - side[here]
				queue = append(queue, next)
			} else if its == side[here] {
				return [2][]int{}
			}
		}
	}
	slices.Sort(sides[0])
	slices.Sort(sides[1])
	return sides
}

// threeTiers splits the outer nodes into leaves and super-spines. The leaves of a pod are several nodes with the same
// spines, which no other pod has.
func threeTiers(neighbors [][]int, outer []int) [][]int {
	byNeighbors := map[string][]int{}
	for _, i := range outer {
		key := fmt.Sprint(neighbors[i])
		byNeighbors[key] = append(byNeighbors[key], i)
	}
	groups := slices.SortedFunc(maps.Values(byNeighbors), func(a, b []int) int {
		return cmp.Or(cmp.Compare(len(b), len(a)), cmp.Compare(len(neighbors[a[0]]), len(neighbors[b[0]])), cmp.Compare(a[0], b[0]))
	})
	podOf := map[int]int{} // of each spine, from 1
	var spines, leaves [][]int
	var top []int
	for _, group := range groups {
		own := neighbors[group[0]]
		pod := podOf[own[0]]
		switch samePod := !slices.ContainsFunc(own, func(spine int) bool { return podOf[spine] != pod }); {
		case samePod && pod != 0: // leaves that have lost a link
			leaves[pod-1] = append(leaves[pod-1], group...)
		case samePod && len(group) > 1 && len(own) > 1 && slices.ContainsFunc(outer, func(i int) bool { return !shareAny(neighbors[i], own) }):
			spines = append(spines, own)
			leaves = append(leaves, group)
			for _, spine := range own {
				podOf[spine] = len(spines)
			}
		default:
			top = append(top, group...)
		}
	}
	strays := func(i int) bool {
		return slices.ContainsFunc(neighbors[i], func(spine int) bool { return podOf[spine] == 0 })
	}
	if len(spines) < 2 || len(top) == 0 || slices.ContainsFunc(top, strays) {
		return nil
	}
	bottom := slices.SortedFunc(slices.Values(slices.Concat(leaves...)), func(a, b int) int {
		return cmp.Or(cmp.Compare(spines[podOf[neighbors[a][0]]-1][0], spines[podOf[neighbors[b][0]]-1][0]), cmp.Compare(a, b))
	})
	slices.SortFunc(spines, func(a, b []int) int { return cmp.Compare(a[0], b[0]) })
	return [][]int{top, slices.Concat(spines...), bottom}
}

func shareAny(a, b []int) bool {
	return slices.ContainsFunc(a, func(i int) bool { return slices.Contains(b, i) })
}

// facingSides returns the ends of a line between two rows. They are on the sides that face each other, so that it passes
// behind no other box.
func facingSides(a, b box) (from, to point) {
	anchor := func(own, other box) point {
		d := other.center - own.center
		slant := real(d) / (math.Abs(real(d)) + math.Abs(imag(d)))
		return own.center + complex(slant*real(own.half), math.Copysign(imag(own.half), imag(d)))
	}
	return anchor(a, b), anchor(b, a)
}

// arrangeInRows spreads each row evenly over the width of the longest.
func arrangeInRows(boxes []box, rows [][]int) {
	const gap, leastHeight = 24, 170
	var slot float64
	longest := 0
	for _, row := range rows {
		longest = max(longest, len(row))
		for _, i := range row {
			slot = max(slot, 2*real(boxes[i].half)+gap)
		}
	}
	width := slot * float64(longest)
	for tier, row := range rows {
		for n, i := range row {
			boxes[i].center = complex(width*(float64(n)+0.5)/float64(len(row)), float64(tier)*max(leastHeight, width/4))
		}
	}
}
