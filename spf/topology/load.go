package topology

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"math"
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
)

// A Demand is one entry of a traffic matrix.
type Demand struct {
	From lsa.RouterID `json:"from"`
	To   lsa.RouterID `json:"to"`
	Rate float64      `json:"rate"` // in bits per second
}

// Loads are what the links carry of a traffic matrix.
type Loads struct {
	Hops []HopLoad `json:"hops"` // those that carry any, by the interface that sends
	// Undelivered is the rate that does not arrive: it has no route, it loops, or one of its routers has failed.
	Undelivered float64 `json:"undelivered"`
	// Uncertainties are those of the what-if behind these loads.
	Uncertainties []Uncertainty `json:"uncertainties,omitempty"`
}

// A HopLoad is the traffic from one router to a neighbor.
type HopLoad struct {
	Hop  Hop     `json:"hop"`
	Rate float64 `json:"rate"`
	// Utilization is all that the interface sends, to any neighbor, as a share of its maximum bandwidth. It is zero if it
	// advertises none.
	Utilization float64 `json:"utilization,omitzero"`
}

// Loads routes a traffic matrix as OSPF does, where each router splits what it forwards evenly among its next hops (ECMP).
//
// In a topology of several areas, traffic follows the routers' tables to an address of its destination: a host route that
// only that router advertises, or else such a subnet. A router without one can be a destination only within its first area.
func (t *Topology) Loads(demands []Demand) (Loads, error) {
	if err := t.checkDemands(demands); err != nil {
		return Loads{}, err
	}
	return t.loadsOf(demands), nil
}

// LoadsAfterFailures yields the [Topology.Loads] after each single failure, with the elements and in the order of
// [Topology.Audit]. Each takes a [Topology.WhatIf], and is worked out only when it is asked for.
func (t *Topology) LoadsAfterFailures(demands []Demand) (iter.Seq2[Element, Loads], error) {
	if err := t.checkDemands(demands); err != nil {
		return nil, err
	}
	demands = slices.Clone(demands)
	internal := read(t.family, t.lsasToward(t.routerAddrs()), 0)
	internal.graph().te() // each what-if inherits them
	internal.derived.uncertainties = t.Uncertainties()
	return func(yield func(Element, Loads) bool) {
		for failed := range t.singleFailures() {
			if !yield(failed, internal.failing(failed).outcome().loadsOf(demands)) {
				return
			}
		}
	}, nil
}

func (t *Topology) checkDemands(demands []Demand) error {
	if err := t.check(); err != nil {
		return err
	}
	addrs := t.routerAddrs()
	for i, d := range demands {
		if err := t.check(d.From, d.To); err != nil {
			return fmt.Errorf("demand %d: %w", i, err)
		}
		if !(d.Rate >= 0) || math.IsInf(d.Rate, 0) {
			return fmt.Errorf("demand %d: its rate %v is negative or not finite", i, d.Rate)
		}
		area := t.routersWithID(d.To)[0].AreaID
		if _, inArea := t.router(area, d.From); !inArea && !addrs[d.To].IsValid() {
			return fmt.Errorf("demand %d: router %v has no prefix of its own, and %v is outside its area %v", i, d.To, d.From, area)
		}
	}
	return nil
}

// loadsOf takes demands whose routers may have failed.
func (t *Topology) loadsOf(demands []Demand) Loads {
	g := t.graph()
	f := &flow{graph: g, rates: map[hopArcs]float64{}}
	sources := map[lsa.RouterID][]Demand{}
	for _, d := range demands {
		if t.check(d.From, d.To) != nil {
			f.undelivered += d.Rate
		} else if d.Rate > 0 {
			sources[d.To] = append(sources[d.To], d)
		}
	}
	routing := newRouting(g)
	for _, to := range slices.Sorted(maps.Keys(sources)) {
		f.spread(sources[to], g.routerVertex(to), routing.toward(to))
	}
	return Loads{f.hopLoads(), f.undelivered, t.Uncertainties()}
}

type flow struct {
	*graph
	rates       map[hopArcs]float64
	undelivered float64
}

// spread adds the traffic to one router. Each router forwards after all that send to it have.
func (f *flow) spread(demands []Demand, goal vertex, nextHops func(vertex) []hopArcs) {
	arriving := make([]float64, len(f.routerIDs))
	hops := make([][]hopArcs, len(f.routerIDs))
	pending := make([]bool, len(f.routerIDs))
	var order []vertex // downstream first
	var visit func(vertex)
	visit = func(v vertex) {
		if pending[v] || v == goal {
			return
		}
		pending[v] = true
		hops[v] = nextHops(v)
		for _, h := range hops[v] {
			visit(f.heads[h.last])
		}
		order = append(order, v)
	}
	for _, d := range demands {
		arriving[f.routerVertex(d.From)] += d.Rate
		visit(f.routerVertex(d.From))
	}
	for _, v := range slices.Backward(order) {
		pending[v] = false
		if len(hops[v]) == 0 {
			f.undelivered += arriving[v]
		}
		for _, h := range hops[v] {
			share, next := arriving[v]/float64(len(hops[v])), f.heads[h.last]
			f.rates[h] += share
			arriving[next] += share
			if !pending[next] && next != goal { // it has come round in a loop
				f.undelivered += share
			}
		}
	}
}

func (f *flow) hopLoads() []HopLoad {
	order := slices.SortedFunc(maps.Keys(f.rates), func(a, b hopArcs) int {
		return cmp.Or(f.hopOf(a.first).From.compare(f.hopOf(b.first).From), cmp.Compare(a.first, b.first), cmp.Compare(a.last, b.last))
	})
	loads := make([]HopLoad, len(order))
	sent := map[interfaceKey]float64{}
	for i, arcs := range order {
		loads[i] = HopLoad{Hop: f.wholeHop(arcs), Rate: f.rates[arcs]}
		sent[loads[i].Hop.From.interfaceKey()] += loads[i].Rate
	}
	for i, arcs := range order {
		if capacity := f.te()[arcs.first].all.MaxBandwidth; capacity != nil && *capacity > 0 {
			loads[i].Utilization = sent[loads[i].Hop.From.interfaceKey()] / capacity.BitsPerSecond()
		}
	}
	return loads
}
