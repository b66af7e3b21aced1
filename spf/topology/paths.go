package topology

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

// A Hop is a step from one router to the next. It costs From.Cost.
type Hop struct {
	AreaID  lsa.AreaID `json:"area-id"`
	From    End        `json:"from"`
	To      End        `json:"to,omitzero"`      // zero if the segment itself is the goal
	Segment Segment    `json:"segment,omitzero"` // zero over a [Link]
}

func (h Hop) String() string {
	switch {
	case h.To == End{}:
		return fmt.Sprintf("%v onto %v", h.From, h.Segment)
	case h.Segment == Segment{}:
		return fmt.Sprintf("%v to %v/%d in area %v", h.From, h.To.RouterID, h.To.InterfaceID, h.AreaID)
	}
	return fmt.Sprintf("%v to %v/%d over %v", h.From, h.To.RouterID, h.To.InterfaceID, h.Segment)
}

// A Path is the hops from one router to another.
type Path []Hop

// Cost is the sum of its hops' costs.
func (p Path) Cost() (sum uint32) {
	for _, h := range p {
		sum += uint32(h.From.Cost)
	}
	return sum
}

// String names the routers.
func (p Path) String() string {
	if len(p) == 0 {
		return ""
	}
	routers := []string{p[0].From.RouterID.String()}
	for _, h := range p {
		routers = append(routers, h.To.RouterID.String())
	}
	return strings.Join(routers, " > ")
}

// Paths yields all shortest paths (ECMP) from one router to another, and none if it cannot be reached. Parallel links make
// separate paths. A grid has astronomically many, so each is worked out only when it is asked for.
//
// The two must share an area, since OSPF has no path to a router in another: [Topology.Explain] a prefix of it instead.
// Where links cost zero, which RFC 2328 C.3 forbids, longer detours over those are left out.
func (t *Topology) Paths(from, to lsa.RouterID) (iter.Seq[Path], error) {
	if err := t.check(from, to); err != nil {
		return nil, err
	}
	tree := t.treeOf(calculate(t.database(), from), from)
	var goals []areaRouter
	least := uint64(unreached)
	for _, r := range t.routersWithID(to) {
		if _, shared := t.router(r.AreaID, from); shared {
			goals = append(goals, areaRouter{r.AreaID, to})
			least = min(least, tree.distance(areaRouter{r.AreaID, to}))
		}
	}
	if goals == nil {
		return nil, fmt.Errorf("an area with both %v and %v is %w", from, to, ErrUnknown)
	}
	if from == to { // one empty path, and not one for each area
		goals = goals[:1]
	}
	return func(yield func(Path) bool) {
		for _, goal := range goals {
			if tree.distance(goal) == least && !tree.walkBack(goal, nil, yield) {
				return
			}
		}
	}, nil
}

// unreached is above every distance, and stays so when a cost is added.
const unreached = math.MaxUint32

// A tree finds the hops that account for the distances which spf has calculated.
type tree struct {
	*Topology
	routes   *spf.Calculator
	root     lsa.RouterID
	outgoing map[areaRouter][]Hop // those onto a segment have no far end
	depths   map[areaRouter]int   // the fewest hops on a shortest path
}

func (t *Topology) treeOf(routes *spf.Calculator, root lsa.RouterID) *tree {
	result := &tree{Topology: t, routes: routes, root: root, outgoing: t.outgoingHops(), depths: map[areaRouter]int{}}
	var queue []areaRouter
	for _, r := range t.routersWithID(root) {
		queue = append(queue, areaRouter{r.AreaID, root})
		result.depths[areaRouter{r.AreaID, root}] = 0
	}
	for ; len(queue) > 0; queue = queue[1:] {
		for h := range result.hopsFrom(queue[0]) {
			next := areaRouter{h.AreaID, h.To.RouterID}
			if _, seen := result.depths[next]; !seen && result.onShortestPath(h) {
				result.depths[next] = result.depths[queue[0]] + 1
				queue = append(queue, next)
			}
		}
	}
	return result
}

func (t *Topology) outgoingHops() map[areaRouter][]Hop {
	exits := map[areaRouter][]Hop{}
	add := func(h Hop) {
		exits[areaRouter{h.AreaID, h.From.RouterID}] = append(exits[areaRouter{h.AreaID, h.From.RouterID}], h)
	}
	for _, l := range t.Links {
		add(Hop{AreaID: l.AreaID, From: l.A, To: l.B})
		add(Hop{AreaID: l.AreaID, From: l.B, To: l.A})
	}
	for _, a := range t.Attachments {
		add(Hop{AreaID: a.Segment.AreaID, From: a.End, Segment: a.Segment})
	}
	return exits
}

func (t *tree) hopsFrom(at areaRouter) iter.Seq[Hop] {
	return func(yield func(Hop) bool) {
		for _, h := range t.outgoing[at] {
			if h.To != (End{}) && !yield(h) {
				return
			}
			for _, a := range t.attachmentsTo(h.Segment) {
				h.To = a.End
				if a.RouterID != at.router && !yield(h) {
					return
				}
			}
		}
	}
}

func (t *tree) distance(to areaRouter) uint64 {
	if d, reached := t.routes.Distance(to.area, to.router); reached {
		return uint64(d)
	}
	return unreached
}

// costThrough returns the cost from the root to the far side of a hop.
func (t *tree) costThrough(h Hop) uint64 {
	if r, _ := t.router(h.AreaID, h.From.RouterID); !r.Transit && r.ID != t.root {
		return unreached
	}
	return t.distance(areaRouter{h.AreaID, h.From.RouterID}) + uint64(h.From.Cost)
}

func (t *tree) onShortestPath(h Hop) bool {
	cost := t.costThrough(h)
	return cost < unreached && cost == t.distance(areaRouter{h.AreaID, h.To.RouterID})
}

// lastHops yields the hops with which the shortest paths to a router end. Following them always leads to the root.
func (t *tree) lastHops(to areaRouter) iter.Seq[Hop] {
	return func(yield func(Hop) bool) {
		for h := range t.hopsFrom(to) {
			h.From, h.To = h.To, h.From
			depth, reached := t.depths[areaRouter{h.AreaID, h.From.RouterID}]
			if reached && t.onShortestPath(h) && (h.From.Cost > 0 || depth < t.depths[to]) && !yield(h) {
				return
			}
		}
	}
}

// walkBack yields the paths that end with the hops of tail, which has the last one first.
func (t *tree) walkBack(at areaRouter, tail []Hop, yield func(Path) bool) bool {
	if at.router == t.root {
		path := slices.Clone(tail)
		slices.Reverse(path)
		return yield(path)
	}
	for h := range t.lastHops(at) {
		if !t.walkBack(areaRouter{h.AreaID, h.From.RouterID}, append(tail, h), yield) {
			return false
		}
	}
	return true
}

// hopsOnto returns the hops with which the shortest paths to a segment end.
func (t *tree) hopsOnto(s Segment) (hops []Hop) {
	least := uint64(unreached)
	for _, a := range t.attachmentsTo(s) {
		h := Hop{AreaID: s.AreaID, From: a.End, Segment: s}
		hops = append(hops, h)
		least = min(least, t.costThrough(h))
	}
	return slices.DeleteFunc(hops, func(h Hop) bool { return t.costThrough(h) > least || least == unreached })
}

// withHopsBefore adds to last hops all that are before them on a shortest path, and sorts them from the root outwards.
func (t *tree) withHopsBefore(hops []Hop) []Hop {
	done := map[areaRouter]bool{}
	for i := 0; i < len(hops); i++ {
		if at := (areaRouter{hops[i].AreaID, hops[i].From.RouterID}); !done[at] {
			done[at] = true
			hops = slices.AppendSeq(hops, t.lastHops(at))
		}
	}
	return sortedSet(hops, func(a, b Hop) int {
		return cmp.Or(cmp.Compare(a.AreaID, b.AreaID), cmp.Compare(t.distance(areaRouter{a.AreaID, a.From.RouterID}), t.distance(areaRouter{b.AreaID, b.From.RouterID})),
			a.From.compare(b.From), a.To.compare(b.To))
	})
}
