package topology_test

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/spf/topology"
)

var moreSeeds = flag.Uint64("paths.times", 1, "how many times as many seeded networks the tests of paths, loads and what-if take")

func seeds(count uint64) uint64 {
	if testing.Short() {
		count /= 4
	}
	return count * *moreSeeds
}

// A sketch is a network as wires, from which a test makes LSAs and searches by brute force.
type sketch struct {
	routers   int
	wires     []wire
	noTransit lsa.RouterID
}

// A wire is a link or a segment. Each of its routers has the wire's number, from 1, as its Interface ID.
type wire struct {
	ports     []port
	isSegment bool
}

type port struct {
	router lsa.RouterID
	cost   uint16
	te     lsa.TE
}

func (s *sketch) link(a, b lsa.RouterID, cost uint16, te lsa.TE) *sketch {
	s.routers = max(s.routers, int(a), int(b))
	s.wires = append(s.wires, wire{ports: []port{{a, cost, te}, {b, cost, te}}})
	return s
}

func (s *sketch) lsas(t testing.TB) (lsas []lsa.LSA) {
	add := func(router lsa.RouterID, id int, body lsa.Body) {
		l, err := lsa.New(lsa.Header{AdvRouter: router, ID: lsa.ID(id)}, body)
		require.NoError(t, err)
		lsas = append(lsas, l)
	}
	links := map[lsa.RouterID][]lsa.RouterLink{}
	for n, w := range s.wires {
		id := lsa.InterfaceID(n + 1)
		var attached []lsa.RouterID
		for i, p := range w.ports {
			l := lsa.RouterLink{Type: lsa.LinkTransit, Metric: p.cost, InterfaceID: id, NeighborInterfaceID: id, NeighborRouterID: w.ports[0].router}
			if !w.isSegment {
				l.Type = lsa.LinkPointToPoint
				l.NeighborRouterID = w.ports[1-i].router
			}
			links[p.router] = append(links[p.router], l)
			attached = append(attached, p.router)
			add(p.router, n+1, &lsa.IntraAreaTE{Links: []lsa.TELink{{Type: l.Type, NeighborInterfaceID: id, NeighborRouterID: l.NeighborRouterID, TE: p.te}}})
		}
		if w.isSegment {
			add(attached[0], n+1, &lsa.Network{Routers: attached})
		}
	}
	for id := lsa.RouterID(1); int(id) <= s.routers; id++ {
		body := &lsa.Router{Options: forwards, Links: links[id]}
		if id == s.noTransit {
			body.Options &^= lsa.OptionR
		}
		add(id, 0, body)
	}
	return lsas
}

func (s *sketch) topology(t testing.TB) *topology.Topology {
	return topology.New(snapshotOf(s.lsas(t)...), 0)
}

func randomSketch(random *rand.Rand) *sketch {
	s := &sketch{routers: 3 + random.IntN(5), noTransit: lsa.RouterID(random.IntN(30))}
	mostly := func() bool { return random.IntN(8) > 0 }
	for range s.routers + random.IntN(7) {
		w := wire{isSegment: random.IntN(6) == 0}
		size := 2
		if w.isSegment {
			size = min(s.routers, 2+random.IntN(3))
		}
		for _, n := range random.Perm(s.routers)[:size] {
			p := port{router: lsa.RouterID(n + 1), cost: uint16(1 + random.IntN(4))}
			p.te.ExtendedAdminGroup = []uint32{random.Uint32() | random.Uint32(), random.Uint32() & random.Uint32()}
			if mostly() {
				p.te.Metric = new(random.Uint32N(3)) // often zero
			}
			if mostly() {
				p.te.Delay = new(time.Duration(random.IntN(50)) * time.Microsecond)
			}
			if mostly() {
				p.te.MaxBandwidth = new(lsa.Bandwidth(1 + random.IntN(8)))
			}
			if random.IntN(3) == 0 {
				p.te.SRLGs = []uint32{random.Uint32N(5)}
			}
			w.ports = append(w.ports, p)
		}
		s.wires = append(s.wires, w)
	}
	return s
}

// A question is asked of the library and of the brute force alike.
type question struct {
	*sketch
	from, to     lsa.RouterID
	options      topology.PathOptions
	excludedWire int
}

func ownWeight(cost uint16, wire int) (weight int64, usable bool) {
	return int64(cost) * int64(wire%3), wire != 5
}

func randomQuestion(random *rand.Rand, s *sketch, net *topology.Topology) question {
	ends := random.Perm(s.routers)
	q := question{sketch: s, from: lsa.RouterID(ends[0] + 1), to: lsa.RouterID(ends[1] + 1)}
	o := &q.options
	o.Metric = topology.Metric(random.IntN(3))
	for range random.IntN(3) {
		switch random.IntN(8) {
		case 0:
			o.Metric = topology.MetricIGP
			o.Weight = func(h topology.Hop, _ lsa.TE) (int64, bool) { return ownWeight(h.From.Cost, int(h.From.InterfaceID)) }
		case 1:
			o.MinBandwidth = lsa.Bandwidth(1 + random.IntN(3))
		case 2:
			o.ExcludeGroups = []uint32{32 + random.Uint32N(40)}
		case 3:
			o.IncludeAnyGroup = []uint32{random.Uint32N(32), 40}
		case 4:
			o.IncludeAllGroups = []uint32{random.Uint32N(32), random.Uint32N(32)}
		case 5:
			o.ExcludeSRLGs = []uint32{random.Uint32N(5)}
		case 6:
			o.ExcludeRouters = []lsa.RouterID{lsa.RouterID(ends[2] + 1)}
		case 7:
			for _, l := range net.Links[:min(1, len(net.Links))] {
				q.excludedWire = int(l.A.InterfaceID)
				o.ExcludeLinks = []topology.Element{topology.Hop{From: l.B, To: l.A}.Over()}
			}
		}
	}
	return q
}

// A trail is a path as the brute force sees it.
type trail struct {
	routers []lsa.RouterID
	wires   []int
	srlgs   []uint32
	weight  int64
}

func (t trail) String() string { return fmt.Sprint(t.routers, t.wires, t.weight) }

// step weighs one hop, under the constraints that are in force.
func (q question) step(wire int, from, to port, inForce func(topology.Constraint) bool) (weight int64, allowed bool) {
	o, te := q.options, from.te
	in := func(group uint32) bool { return group < 64 && te.ExtendedAdminGroup[group/32]&(1<<(group%32)) != 0 }
	weight, usable := int64(from.cost), true
	switch {
	case o.Weight != nil:
		weight, usable = ownWeight(from.cost, wire)
	case o.Metric == topology.MetricTE && te.Metric != nil:
		weight = int64(*te.Metric)
	case o.Metric == topology.MetricDelay && te.Delay != nil:
		weight = int64(*te.Delay)
	}
	for c, broken := range []bool{
		topology.ByMetric:           o.Metric == topology.MetricDelay && te.Delay == nil,
		topology.ByWeight:           !usable,
		topology.ByMinBandwidth:     o.MinBandwidth > 0 && (te.MaxBandwidth == nil || *te.MaxBandwidth < o.MinBandwidth),
		topology.ByExcludeGroups:    slices.ContainsFunc(o.ExcludeGroups, in),
		topology.ByIncludeAnyGroup:  o.IncludeAnyGroup != nil && !slices.ContainsFunc(o.IncludeAnyGroup, in),
		topology.ByIncludeAllGroups: slices.ContainsFunc(o.IncludeAllGroups, func(group uint32) bool { return !in(group) }),
		topology.ByExcludeSRLGs:     overlap(o.ExcludeSRLGs, slices.Concat(te.SRLGs, to.te.SRLGs)),
		topology.ByExcludeRouters:   slices.Contains(o.ExcludeRouters, to.router),
		topology.ByExcludeLinks:     wire == q.excludedWire,
	} {
		if broken && inForce(topology.Constraint(c)) {
			return 0, false
		}
	}
	return weight, to.router != q.noTransit || to.router == q.to
}

func overlap[T comparable](a, b []T) bool {
	return slices.ContainsFunc(a, func(each T) bool { return slices.Contains(b, each) })
}

func always(topology.Constraint) bool { return true }

// trails lists every path that takes no router and no wire twice, the shortest first.
func (q question) trails(inForce func(topology.Constraint) bool) (all []trail) {
	var extend func(t trail)
	extend = func(t trail) {
		at := t.routers[len(t.routers)-1]
		if at == q.to {
			all = append(all, t)
			return
		}
		for n, w := range q.wires {
			near := slices.IndexFunc(w.ports, func(p port) bool { return p.router == at })
			for _, far := range w.ports {
				if near < 0 || slices.Contains(t.wires, n+1) || slices.Contains(t.routers, far.router) {
					continue
				}
				if weight, allowed := q.step(n+1, w.ports[near], far, inForce); allowed {
					srlgs := slices.Concat(t.srlgs, w.ports[near].te.SRLGs, far.te.SRLGs)
					extend(trail{append(slices.Clip(t.routers), far.router), append(slices.Clip(t.wires), n+1), srlgs, t.weight + weight})
				}
			}
		}
	}
	extend(trail{routers: []lsa.RouterID{q.from}})
	slices.SortStableFunc(all, func(a, b trail) int { return cmp.Compare(a.weight, b.weight) })
	return all
}

// trailOf fails unless the brute force has the path, with its weight.
func trailOf(t *testing.T, all []trail, p topology.WeightedPath) trail {
	want := trail{routers: []lsa.RouterID{p.Path[0].From.RouterID}, weight: p.Weight}
	for _, h := range p.Path {
		want.routers = append(want.routers, h.To.RouterID)
		want.wires = append(want.wires, int(h.From.InterfaceID))
	}
	at := slices.IndexFunc(all, func(each trail) bool {
		return each.weight == want.weight && slices.Equal(each.routers, want.routers) && slices.Equal(each.wires, want.wires)
	})
	require.GreaterOrEqual(t, at, 0, "%v is none of %v", want, all)
	return all[at]
}

func areDisjoint(a, b trail, d topology.Disjointness) bool {
	return !overlap(a.wires, b.wires) &&
		(d&topology.DisjointRouters == 0 || !overlap(a.routers[1:len(a.routers)-1], b.routers)) &&
		(d&topology.DisjointSRLGs == 0 || !overlap(a.srlgs, b.srlgs))
}

const noPair = int64(math.MaxInt64)

func cheapestPair(all []trail, d topology.Disjointness) int64 {
	least := noPair
	for i, a := range all {
		for _, b := range all[:i] {
			if a.weight+b.weight < least && areDisjoint(a, b, d) {
				least = a.weight + b.weight
			}
		}
	}
	return least
}

// requireBlame checks that the named constraints rule the answer out, and that each of them is needed for that.
func (q question) requireBlame(t *testing.T, err error, answers func([]trail) bool) []topology.Constraint {
	require.ErrorIs(t, err, topology.ErrNoPath)
	e, _ := errors.AsType[*topology.NoPathError](err)
	require.False(t, e.Unproven)
	require.False(t, answers(q.trails(func(c topology.Constraint) bool { return slices.Contains(e.Constraints, c) })), err)
	for _, lifted := range e.Constraints {
		require.True(t, answers(q.trails(func(c topology.Constraint) bool { return c != lifted && slices.Contains(e.Constraints, c) })), err)
	}
	return e.Constraints
}

func forEachQuestion(t *testing.T, count uint64, test func(*testing.T, question, *topology.Topology)) {
	for seed := range seeds(count) {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 11))
			s := randomSketch(random)
			net := s.topology(t)
			for range 4 {
				test(t, randomQuestion(random, s, net), net)
			}
		})
	}
}

func TestBestPathsEqualBruteForce(t *testing.T) {
	blamed := map[topology.Constraint]bool{}
	forEachQuestion(t, 600, func(t *testing.T, q question, net *topology.Topology) {
		all := q.trails(always)
		for _, k := range []int{1, 3, 40} {
			paths, err := net.BestPaths(q.from, q.to, k, q.options)
			if len(all) == 0 {
				for _, c := range q.requireBlame(t, err, func(all []trail) bool { return len(all) > 0 }) {
					blamed[c] = true
				}
				return
			}
			require.NoError(t, err)
			require.Len(t, paths, min(k, len(all)))
			distinct := map[string]bool{}
			for i, p := range paths {
				require.Equal(t, all[i].weight, p.Weight)
				distinct[trailOf(t, all, p).String()] = true
			}
			require.Len(t, distinct, len(paths))
		}
	})
	assert.Len(t, blamed, int(topology.ByExcludeLinks)+1, "each constraint rules some path out: %v", slices.Sorted(maps.Keys(blamed)))
}

func TestDisjointPairsEqualBruteForce(t *testing.T) {
	forEachQuestion(t, 400, func(t *testing.T, q question, net *topology.Topology) {
		all := q.trails(always)
		for d := range topology.DisjointRouters | topology.DisjointSRLGs + 1 {
			pair, err := net.DisjointPair(q.from, q.to, d, q.options)
			least := cheapestPair(all, d)
			if least == noPair {
				q.requireBlame(t, err, func(some []trail) bool { return len(all) == 0 && len(some) > 0 || cheapestPair(some, d) != noPair })
				continue
			}
			require.NoError(t, err, d)
			first, second := trailOf(t, all, pair.Paths[0]), trailOf(t, all, pair.Paths[1])
			require.True(t, areDisjoint(first, second, d), "%v: %v and %v", d, first, second)
			require.Equal(t, least, first.weight+second.weight, d)
			require.LessOrEqual(t, first.weight, second.weight)
			require.False(t, pair.Unproven)
		}
	})
}

// The shortest path takes a link of each of the two others, so to fail it and search again finds nothing.
func TestPairIsFoundWhereTheBestPathHasNoBackup(t *testing.T) {
	var none lsa.TE
	net := new(sketch).link(1, 2, 1, none).link(2, 3, 1, none).link(3, 4, 1, none).link(1, 3, 3, none).link(2, 4, 4, none).topology(t)
	best, err := net.BestPath(1, 4, topology.PathOptions{})
	require.NoError(t, err)
	var without topology.PathOptions
	for _, h := range best.Path {
		without.ExcludeLinks = append(without.ExcludeLinks, h.Over())
	}
	_, err = net.BestPath(1, 4, without)
	require.EqualError(t, err, "no path from 0.0.0.1 to 0.0.0.4 has none of the excluded links")
	pair, err := net.DisjointPair(1, 4, topology.DisjointRouters, topology.PathOptions{})
	require.NoError(t, err)
	assert.Equal(t, "[{0.0.0.1 > 0.0.0.3 > 0.0.0.4 4} {0.0.0.1 > 0.0.0.2 > 0.0.0.4 5}]", fmt.Sprint(pair.Paths))
}

func errorOf[T any](_ T, err error) error { return err }

func TestNoPathSaysWhy(t *testing.T) {
	fast := lsa.TE{MaxBandwidth: new(lsa.Bandwidth(1.25e9)), AdminGroup: new(uint32(1)), SRLGs: []uint32{77}}
	busy := lsa.TE{MaxBandwidth: new(lsa.Bandwidth(1.25e9)), AvailableBandwidth: new(lsa.Bandwidth(1e3)), SRLGs: []uint32{77}}
	s := new(sketch).link(1, 2, 1, fast).link(1, 2, 1, busy).link(2, 3, 1, fast).link(2, 3, 1, fast).link(3, 4, 1, fast).link(5, 6, 1, fast)
	net := s.topology(t)
	type options = topology.PathOptions
	for want, err := range map[string]error{
		"no path from 0.0.0.1 to 0.0.0.5: no links join them through routers that carry transit traffic": errorOf(net.BestPath(1, 5, options{MinBandwidth: 2e9})),
		"no path from 0.0.0.1 to 0.0.0.2 has a bandwidth of at least 8Mbit/s and no link in the admin groups [0]": errorOf(
			net.BestPath(1, 2, options{MinBandwidth: 1e6, ExcludeGroups: []uint32{0}, ExcludeRouters: []lsa.RouterID{3}})),
		"no path from 0.0.0.1 to 0.0.0.2 has an advertised delay on every link":      errorOf(net.DisjointPair(1, 2, 0, options{Metric: topology.MetricDelay})),
		"no path from 0.0.0.1 to 0.0.0.2 has none of the excluded routers [0.0.0.1]": errorOf(net.BestPath(1, 2, options{ExcludeRouters: []lsa.RouterID{1}})),
		"no path from 0.0.0.1 to 0.0.0.2 has none of the excluded links":             errorOf(net.BestPath(1, 2, options{ExcludeLinks: []topology.Element{topology.Area{}}})),
		"no node-disjoint pair of paths from 0.0.0.1 to 0.0.0.3: every path takes router 0.0.0.2": errorOf(
			net.DisjointPair(1, 3, topology.DisjointRouters, options{})),
		"no srlg-disjoint pair of paths from 0.0.0.1 to 0.0.0.3: every path takes SRLG 77": errorOf(net.DisjointPair(1, 3, topology.DisjointSRLGs, options{})),
		"no link-disjoint pair of paths from 0.0.0.1 to 0.0.0.3 has a bandwidth of at least 8Mbit/s: " +
			"every such path takes link 0.0.0.1/1 cost 1 and 0.0.0.2/1 cost 1 in area 0.0.0.0": errorOf(net.DisjointPair(1, 3, 0, options{MinBandwidth: 1e6})),
	} {
		assert.EqualError(t, err, want)
		assert.ErrorIs(t, err, topology.ErrNoPath)
	}

	weigh := func(weight int64) options {
		return options{Weight: func(topology.Hop, lsa.TE) (int64, bool) { return weight, true }}
	}
	for want, err := range map[string]error{
		"the weight -1 of the hop from 0.0.0.1/1 cost 1 to 0.0.0.2/1": errorOf(net.BestPath(1, 2, weigh(-1))),
		"is negative or above":                       errorOf(net.BestPath(1, 2, weigh(math.MaxInt64))),
		"router 0.0.0.9 is not in the topology":      errorOf(net.DisjointPair(1, 9, 0, options{})),
		"router 0.0.0.8 is not in the topology":      errorOf(net.BestPath(1, 2, options{ExcludeRouters: []lsa.RouterID{8}})),
		`link "area 0.0.0.7" is not in the topology`: errorOf(net.BestPath(1, 2, options{ExcludeLinks: []topology.Element{topology.Area{ID: 7}}})),
		`link "<nil>" is not in the topology`:        errorOf(net.BestPath(1, 2, options{ExcludeLinks: []topology.Element{nil}})),
		"the number of paths is 0":                   errorOf(net.BestPaths(1, 2, 0, options{})),
		"Metric(3) is no metric":                     errorOf(net.BestPath(1, 2, options{Metric: 3})),
		"both the metric te and a weight function":   errorOf(net.BestPath(1, 2, options{Metric: topology.MetricTE, Weight: weigh(1).Weight})),
		"negative or not a number":                   errorOf(net.BestPath(1, 2, options{MinBandwidth: lsa.Bandwidth(math.NaN())})),
		"Disjointness(4) is no kind":                 errorOf(net.DisjointPair(1, 2, 4, options{})),
	} {
		assert.ErrorContains(t, err, want)
		assert.NotErrorIs(t, err, topology.ErrNoPath)
	}

	paths, err := net.BestPaths(1, 1, 3, options{})
	require.NoError(t, err)
	assert.Equal(t, []topology.WeightedPath{{Path: topology.Path{}}}, paths)
}

func TestExcludedSegmentsAndAttachments(t *testing.T) {
	s := new(sketch).link(1, 2, 5, lsa.TE{}).link(2, 3, 9, lsa.TE{})
	s.wires = append(s.wires, wire{[]port{{router: 1, cost: 1}, {router: 2, cost: 1}, {router: 3, cost: 1}}, true})
	net := s.topology(t)
	for excluded, want := range map[topology.Element]int64{net.Links[0]: 1, net.Attachments[0]: 5 + 1, net.Attachments[2]: 1 + 9, net.Segments[0]: 5 + 9} {
		best, err := net.BestPath(1, 3, topology.PathOptions{ExcludeLinks: []topology.Element{excluded}})
		require.NoError(t, err)
		assert.Equal(t, want, best.Weight, excluded)
	}
}

func TestLaterTopologyOfAFeedHasItsOwnAttributes(t *testing.T) {
	withMetrics := func(first, second uint32) *sketch {
		return new(sketch).link(1, 2, 1, lsa.TE{Metric: &first}).link(2, 3, 1, lsa.TE{Metric: &second})
	}
	tracker := topology.NewTracker(lsa.IPv6Unicast, snapshotOf().All(), 1, topology.Filter{})
	for _, metrics := range [][2]uint32{{5, 7}, {5, 9}, {9, 5}} {
		for _, l := range withMetrics(metrics[0], metrics[1]).lsas(t) {
			tracker.Set(lsdb.Area(0), l.Key(), l)
		}
		tracker.Changes()
		for i, want := range metrics {
			best, err := tracker.Topology().BestPath(lsa.RouterID(i+1), lsa.RouterID(i+2), topology.PathOptions{Metric: topology.MetricTE})
			require.NoError(t, err)
			assert.Equal(t, int64(want), best.Weight)
		}
	}
}

// gridSketch has every attribute on every link, and few links alike.
func gridSketch(side int, srlgs uint32) *sketch {
	random := rand.New(rand.NewPCG(1, 1))
	s := new(sketch)
	for n := range side * side {
		for _, next := range []int{n + 1, n + side} {
			if next >= side*side || next == n+1 && next%side == 0 {
				continue
			}
			s.link(lsa.RouterID(n+1), lsa.RouterID(next+1), uint16(1+random.IntN(20)), lsa.TE{
				Metric: new(1 + random.Uint32N(20)), Delay: new(time.Duration(1+random.IntN(5000)) * time.Microsecond),
				MaxBandwidth: new(lsa.Bandwidth(1 + random.IntN(50))), AdminGroup: new(uint32(1) << random.IntN(32)), SRLGs: []uint32{random.Uint32N(srlgs)},
			})
		}
	}
	return s
}

func TestSRLGSearchSaysWhenItGivesUp(t *testing.T) {
	// The three steps at the end leave no way to keep three SRLGs apart. Their cheapest links are a decoy, so that this shows only
	// after all choices before them are tried.
	s := new(sketch)
	in := func(ids ...uint32) lsa.TE { return lsa.TE{SRLGs: ids} }
	for id := range lsa.RouterID(14) {
		s.link(id+1, id+2, 1, in(100+uint32(id))).link(id+1, id+2, 2, in(200+uint32(id)))
	}
	s.link(15, 16, 1, in(1)).link(15, 16, 2, in(2)).link(16, 17, 1, in(2)).link(16, 17, 2, in(3)).link(17, 18, 1, in(3)).link(17, 18, 2, in(1))
	s.link(1, 19, 1, in(8)).link(1, 19, 1, in(9))
	for id := lsa.RouterID(15); id < 18; id++ {
		s.link(id, id+1, 0, in(8, 9)).link(id, id+1, 0, in(8, 9))
	}
	_, err := s.topology(t).DisjointPair(19, 18, topology.DisjointSRLGs, topology.PathOptions{})
	e, is := errors.AsType[*topology.NoPathError](err)
	require.True(t, is, err)
	assert.True(t, e.Unproven)
	assert.ErrorContains(t, err, "before the search reached its limit")

	// Without the links of SRLG 8 and 9 at the start, one path can take the decoys. No cheaper pair is ruled out in time.
	pair, err := s.topology(t).DisjointPair(1, 18, topology.DisjointSRLGs, topology.PathOptions{})
	require.NoError(t, err)
	assert.True(t, pair.Unproven)
}

// BenchmarkPaths goes from corner to corner of a grid of 10,000 routers, which have 100,000 externals.
func BenchmarkPaths(b *testing.B) {
	const side = 100
	lsas := gridSketch(side, 5000).lsas(b)
	for n := range 100_000 {
		p := netip.PrefixFrom(netip.AddrFrom16([16]byte{0x20, 1, 5: byte(n >> 16), byte(n >> 8), byte(n)}), 64)
		l, err := lsa.New(lsa.Header{AdvRouter: lsa.RouterID(1 + n%side), ID: lsa.ID(n)}, &lsa.External{Prefix: p})
		require.NoError(b, err)
		lsas = append(lsas, l)
	}
	db := snapshotOf(lsas...)
	net := topology.New(db, 1)
	o := topology.PathOptions{Metric: topology.MetricDelay, MinBandwidth: 2, ExcludeGroups: []uint32{7}, ExcludeSRLGs: []uint32{77}}
	for _, c := range []struct {
		name string
		ask  func() error
	}{
		{"constrained", func() error { return errorOf(net.BestPath(1, side*side, o)) }},
		{"10-best", func() error { return errorOf(net.BestPaths(1, side*side, 10, o)) }},
		{"link-disjoint", func() error { return errorOf(net.DisjointPair(1, side*side, topology.DisjointLinks, o)) }},
		{"node-disjoint", func() error { return errorOf(net.DisjointPair(1, side*side, topology.DisjointRouters, o)) }},
		{"srlg-disjoint", func() error { return errorOf(net.DisjointPair(1, side*side, topology.DisjointSRLGs, o)) }},
	} {
		b.Run(c.name, func(b *testing.B) {
			require.NoError(b, c.ask())
			for b.Loop() {
				_ = c.ask()
			}
		})
	}
	firstQuestionTo := func(next func() *topology.Topology) func(*testing.B) {
		return func(b *testing.B) {
			for b.Loop() {
				b.StopTimer()
				fresh := next()
				b.StartTimer()
				require.NoError(b, errorOf(fresh.BestPath(1, side*side, o)))
			}
		}
	}
	b.Run("first", firstQuestionTo(func() *topology.Topology { return topology.New(db, 1) }))
	tracker := topology.NewTracker(lsa.IPv6Unicast, db.All(), 1, topology.Filter{})
	require.NoError(b, errorOf(tracker.Topology().BestPath(1, side*side, o)))
	last := lsas[len(lsas)-1]
	b.Run("first-after-a-change", firstQuestionTo(func() *topology.Topology {
		last = last.WithAge(lsa.MaxAge - last.Age())
		tracker.Set(lsdb.AS(), last.Key(), last)
		tracker.Changes()
		return tracker.Topology()
	}))
}
