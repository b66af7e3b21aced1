package topology_test

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/spf/topology"
)

const undelivered = "undelivered"

func hopName(from lsa.RouterID, by lsa.InterfaceID, to lsa.RouterID) string {
	return fmt.Sprintf("%v/%d to %v", from, by, to)
}

func ratesOf(loads topology.Loads) map[string]float64 {
	rates := map[string]float64{undelivered: loads.Undelivered}
	for _, l := range loads.Hops {
		rates[hopName(l.Hop.From.RouterID, l.Hop.From.InterfaceID, l.Hop.To.RouterID)] += l.Rate
	}
	return rates
}

func (s sample) withID(id lsa.RouterID) *ospftest.Router {
	routers := s.Routers()
	return routers[slices.IndexFunc(routers, func(r *ospftest.Router) bool { return r.ID() == id })]
}

// carried pours each demand through the tables of the simulated routers. It is nil if they loop.
func (s sample) carried(demands []topology.Demand) map[string]float64 {
	rates := map[string]float64{undelivered: 0}
	var pour func(at, to *ospftest.Router, rate float64, hopLimit int) bool
	pour = func(at, to *ospftest.Router, rate float64, hopLimit int) bool {
		route, _ := at.Routes().Lookup(to.Addr())
		switch {
		case hopLimit == 0:
			return false
		case at == to && at.Running():
			return true
		case len(route.NextHops) == 0 || !at.Running() || !to.Running():
			rates[undelivered] += rate
			return true
		}
		for _, h := range route.NextHops {
			share := rate / float64(len(route.NextHops))
			rates[hopName(at.ID(), h.InterfaceID, h.RouterID)] += share
			if !pour(s.withID(h.RouterID), to, share, hopLimit-1) {
				return false
			}
		}
		return true
	}
	for _, d := range demands {
		if !pour(s.withID(d.From), s.withID(d.To), d.Rate, 32) {
			return nil
		}
	}
	return rates
}

// fail makes one of the single failures happen.
func (s sample) fail(failed topology.Element) {
	linkAt := func(router lsa.RouterID, id lsa.InterfaceID) (*ospftest.Link, *ospftest.End) {
		for _, l := range s.Links() {
			for _, e := range l.Ends() {
				if s.Router(e.Router()).ID() == router && e.InterfaceID() == id {
					return l, e
				}
			}
		}
		return nil, nil
	}
	switch e := failed.(type) {
	case topology.Router:
		s.withID(e.ID).Crash()
	case topology.Link:
		l, _ := linkAt(e.A.RouterID, e.A.InterfaceID)
		l.SetUp(false)
	case topology.Segment:
		l, _ := linkAt(e.DR, e.InterfaceID)
		l.SetUp(false)
	case topology.Attachment:
		_, end := linkAt(e.RouterID, e.InterfaceID)
		end.SetUp(false)
	}
}

func (s sample) checkLoads(t *testing.T, net *topology.Topology) {
	var demands []topology.Demand
	for range 30 {
		demands = append(demands, topology.Demand{From: pick(s, s.Routers()).ID(), To: pick(s, s.Routers()).ID(), Rate: float64(1 + s.random.IntN(1000))})
	}
	requireCarried := func(loads topology.Loads, when string) {
		if want := s.carried(demands); want != nil {
			require.InDeltaMapValues(t, want, ratesOf(loads), 1e-6, when)
		} else {
			require.Positive(t, loads.Undelivered, when)
		}
	}
	now, err := net.Loads(demands)
	require.NoError(t, err)
	requireCarried(now, "now")

	failures, err := net.LoadsAfterFailures(demands)
	require.NoError(t, err)
	impacts := net.Audit()
	chosen, n := s.random.IntN(len(impacts)), 0
	for failed, loads := range failures {
		require.Equal(t, impacts[n].Failed, failed)
		if n == chosen {
			s.fail(failed)
			s.Run(time.Minute)
			s.Converge()
			requireCarried(loads, failed.String())
			return
		}
		n++
	}
	require.Fail(t, "a failure of the audit has no loads")
}

func TestLoadsAreWhatTheRoutersCarry(t *testing.T) {
	forEachSample(t, seeds(32), func(t *testing.T, s sample) { s.checkLoads(t, seenBy(s.Routers()[0])) })
}

func TestLoadsAcrossAreas(t *testing.T) {
	forEachAreaSample(t, 8, false, func(t *testing.T, s *areaSample) { s.checkLoads(t, s.merged(t)) })
}

func TestLoadThatARangeSwallowsIsUndelivered(t *testing.T) {
	net, id := twoBorders(t)
	net.Router("x").SetLoopback(prefix("2001:db8:a:9::1/128").Addr())
	net.Link("x", "y").SetUp(false)
	net.Converge()
	merged, err := topology.Merge(net.Router("b").Topology(), net.Router("c").Topology())
	require.NoError(t, err)
	loads, err := merged.Loads([]topology.Demand{{From: id("a"), To: id("x"), Rate: 100}})
	require.NoError(t, err)
	assert.InDelta(t, 50, loads.Undelivered, 0)
}

func TestUtilizationIsThatOfTheInterface(t *testing.T) {
	s := new(sketch).link(3, 4, 1, lsa.TE{})
	s.wires = append(s.wires, wire{[]port{{1, 1, lsa.TE{MaxBandwidth: new(lsa.Bandwidth(125))}}, {router: 2, cost: 1}, {router: 3, cost: 1}}, true})
	net := s.topology(t)
	loads, err := net.Loads([]topology.Demand{{From: 1, To: 2, Rate: 100}, {From: 1, To: 4, Rate: 400}, {From: 2, To: 2, Rate: 7}})
	require.NoError(t, err)
	var got string
	for _, l := range loads.Hops {
		got += fmt.Sprint(l.Hop.To.RouterID, " ", l.Rate, l.Utilization, "; ")
	}
	assert.Equal(t, "0.0.0.2 100 0.5; 0.0.0.3 400 0.5; 0.0.0.4 400 0; ", got)

	assert.EqualError(t, errorOf(net.Loads([]topology.Demand{{From: 1, To: 9}})), "demand 0: router 0.0.0.9 is not in the topology")
	for _, rate := range []float64{-1, math.NaN(), math.Inf(1)} {
		assert.ErrorContains(t, errorOf(net.LoadsAfterFailures([]topology.Demand{{From: 1, To: 2, Rate: rate}})), "is negative or not finite")
	}
}

func TestLoadsOverLinksOfCostZeroArrive(t *testing.T) {
	var none lsa.TE
	net := new(sketch).link(1, 2, 0, none).link(2, 3, 0, none).link(3, 1, 0, none).link(3, 4, 0, none).topology(t)
	loads, err := net.Loads([]topology.Demand{{From: 1, To: 4, Rate: 8}})
	require.NoError(t, err)
	assert.InDelta(t, 8, ratesOf(loads)[hopName(3, 4, 4)], 0)
}
