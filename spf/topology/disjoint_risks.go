package topology

import (
	"cmp"
	"fmt"
	"slices"
)

// This file finds pairs that share no SRLG, and what it is that two paths cannot avoid sharing.

// A risk is something that the two paths of a pair may not share.
type risk struct {
	kind riskKind
	id   uint32 // an SRLG, a vertex or an edge
}

type riskKind uint8

const (
	srlgRisk riskKind = iota
	vertexRisk
	linkRisk
)

// risksOf returns those of a path. The SRLGs come first, since to avoid one settles the most.
func (p *pairRequest) risksOf(path []arcID) (risks []risk) {
	for _, a := range path {
		if p.isLink(a) {
			risks = append(risks, risk{linkRisk, uint32(a.edge())})
		}
		if p.takesOnePath(p.heads[a]) {
			risks = append(risks, risk{vertexRisk, uint32(p.heads[a])})
		}
		if p.disjointness&DisjointSRLGs != 0 {
			for _, id := range p.srlgsOf(a) {
				risks = append(risks, risk{srlgRisk, id})
			}
		}
	}
	slices.SortStableFunc(risks, func(a, b risk) int { return cmp.Compare(a.kind, b.kind) })
	return risks
}

// onPath returns those of the risks that a path has.
func (p *pairRequest) onPath(risks []risk, path []arcID) []risk {
	has := map[risk]bool{}
	for _, r := range p.risksOf(path) {
		has[r] = true
	}
	return slices.DeleteFunc(risks, func(r risk) bool { return !has[r] })
}

func (p *pairRequest) sharedRisks(pair arcPair) []risk { return p.onPath(p.risksOf(pair[0]), pair[1]) }

// arcsAt returns at least one direction of each edge that has a risk.
func (p *pairRequest) arcsAt(r risk) []arcID {
	switch r.kind {
	case linkRisk:
		return []arcID{arcID(2 * r.id)}
	case vertexRisk:
		return p.outgoing[r.id]
	}
	return p.srlgMembers()[r.id]
}

func (p *pairRequest) describe(r risk) string {
	switch {
	case r.kind == srlgRisk:
		return fmt.Sprint("SRLG ", r.id)
	case r.kind == linkRisk:
		return p.Links[r.id].String()
	case p.isSegment(vertex(r.id)):
		return p.Segments[int(r.id)-len(p.routerIDs)].String()
	}
	return fmt.Sprint("router ", p.routerIDs[r.id])
}

func (p *pairRequest) shortestWithout(weights []int64, risks []risk) ([]arcID, bool) {
	weights = slices.Clone(weights)
	for _, r := range risks {
		for _, a := range p.arcsAt(r) {
			weights[a] = barred
			weights[a.reverse()] = barred
		}
	}
	return p.shortest(weights)
}

// unavoidable returns a risk that every path has.
func (p *pairRequest) unavoidable(weights []int64) (_ risk, found bool) {
	path, _ := p.shortest(weights)
	for suspects := p.risksOf(path); len(suspects) > 0; suspects = p.onPath(suspects, path) {
		var avoidable bool
		path, avoidable = p.shortestWithout(weights, suspects[:1])
		if !avoidable {
			return suspects[0], true
		}
	}
	return risk{}, false
}

// A branch is the shortest two paths that each avoid some risks. No pair that avoids those is cheaper.
type branch struct {
	avoided [2][]risk
	pair    arcPair
	sum     int64
}

// branchLimit keeps the work about the same in graphs of any size, since each branch takes four searches.
func (p *pairRequest) branchLimit() int { return min(max((1<<18)/len(p.heads), 4), 4096) }

// separateSRLGs is a branch and bound: where two paths share a risk, one or the other must avoid it. It starts from the
// cheapest pair that need not mind SRLGs, which no answer can beat.
func (p *pairRequest) separateSRLGs(weights []int64, floor arcPair) (best arcPair, found, unproven bool) {
	urgent := p.sharedRisks(floor) // to part at any other risk may be easy
	if len(urgent) == 0 {
		return floor, true, false
	}
	bestSum := int64(unvisited)
	complete := func(pair arcPair) {
		for _, path := range pair {
			other, exists := p.shortestWithout(weights, p.risksOf(path))
			if whole := (arcPair{path, other}); exists && p.sumOf(whole) < bestSum {
				best = whole
				bestSum = p.sumOf(whole)
				found = true
			}
		}
	}
	complete(floor)
	shortest, _ := p.shortest(weights)
	open := []branch{{pair: arcPair{shortest, shortest}, sum: 2 * p.weightOf(shortest)}}
	for count := 0; len(open) > 0 && max(open[0].sum, p.sumOf(floor)) < bestSum; count++ {
		if count == p.branchLimit() {
			return best, found, true
		}
		b := open[0]
		open = open[1:]
		shared := p.sharedRisks(b.pair)
		if len(shared) == 0 {
			return b.pair, true, false
		}
		complete(b.pair)
		first := max(slices.IndexFunc(shared, func(r risk) bool { return slices.Contains(urgent, r) }), 0)
		for side := range min(count+1, 2) { // in the first branch the two sides are alike
			if next, exists := p.avoiding(weights, b, side, shared[first]); exists {
				at, _ := slices.BinarySearchFunc(open, next, func(a, b branch) int { return cmp.Compare(a.sum, b.sum) })
				open = slices.Insert(open, at, next)
			}
		}
	}
	return best, found, false
}

// avoiding returns the branch in which one side avoids one more risk.
func (p *pairRequest) avoiding(weights []int64, b branch, side int, r risk) (_ branch, exists bool) {
	b.avoided[side] = append(slices.Clip(b.avoided[side]), r)
	b.pair[side], exists = p.shortestWithout(weights, b.avoided[side])
	b.sum = p.sumOf(b.pair)
	return b, exists
}
