package topology_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/spf"
	"github.com/ospfv3/ospfv3/spf/topology"
)

// A sample is a seeded area with numbered and unnumbered links, parallel ones, segments, anycast and externals.
type sample struct {
	*ospftest.Network
	random *rand.Rand
}

func pick[T any](s sample, items []T) T { return items[s.random.IntN(len(items))] }

func forEachSample(t *testing.T, count uint64, test func(*testing.T, sample)) {
	for seed := range count {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			t.Parallel()
			random := rand.New(rand.NewPCG(seed, 7))
			size := 4 + random.IntN(8)
			s := sample{ospftest.Random(t, seed, size, size-1+random.IntN(size-1)), random}
			s.populate()
			s.Converge()
			test(t, s)
		})
	}
}

func (s sample) populate() {
	subnet := func(kind, n int) netip.Prefix {
		return netip.MustParsePrefix(fmt.Sprintf("2001:db8:%d:%x::/64", kind, n))
	}
	for n, l := range s.Links() {
		if s.random.IntN(2) == 0 {
			l.AddPrefix(subnet(1, n))
		}
		ends := l.Ends()
		if s.random.IntN(6) == 0 { // at costs that tell its prefix from that of the first
			s.AddParallelLink(fmt.Sprint("twin", n), ends[0].Router(), ends[1].Router()).SetCost(15).AddPrefix(subnet(2, n))
		}
	}
	routers := s.Routers()
	for n := range s.random.IntN(3) {
		lan := s.AddSegment(fmt.Sprint("lan", n)).AddPrefix(subnet(3, n))
		for _, i := range s.random.Perm(len(routers))[:2+s.random.IntN(3)] {
			lan.Join(routers[i].Name()).End(routers[i].Name()).SetCost(pick(s, []uint16{10, 20}))
		}
	}
	for range 3 {
		pick(s, routers).AddPrefix(subnet(4, 0), 1)
		pick(s, routers).SetExternals(ospfv3.External{Prefix: subnet(5, 0), Metric: 10, MetricType: pick(s, []uint8{1, 2})})
	}
}

func seenBy(r *ospftest.Router) *topology.Topology { return topology.New(r.Database(), r.ID()) }

// fault makes something happen, and returns the same as a supposition.
func (s sample) fault() topology.Fault {
	link := pick(s, s.Links())
	end := pick(s, link.Ends())
	router := s.Router(end.Router())
	switch kind := s.random.IntN(4); {
	case kind == 0:
		router.Crash()
		return topology.RouterDown(router.ID())
	case kind == 1:
		cost := pick(s, []uint16{1, 10, 20, 100})
		end.SetCost(cost)
		return topology.InterfaceCost(router.ID(), end.InterfaceID(), cost)
	case kind == 2 && len(link.Ends()) == 2:
		names := func(l *ospftest.Link) (all []string) {
			for _, e := range l.Ends() {
				all = append(all, e.Router())
			}
			return slices.Sorted(slices.Values(all))
		}
		for _, l := range s.Links() {
			if slices.Equal(names(l), names(link)) {
				l.SetUp(false)
			}
		}
		return topology.LinksDown(s.Router(names(link)[0]).ID(), s.Router(names(link)[1]).ID())
	}
	end.SetUp(false)
	return topology.InterfaceDown(router.ID(), end.InterfaceID())
}

// forwarding leaves out what only the router itself knows: its neighbors' addresses, and its own links.
func forwarding(table *spf.Table) map[string]string {
	entries := map[string]string{}
	for r := range table.All() {
		entries[r.Prefix.String()] = fmt.Sprint(r.Type, r.Metric, r.Type2Metric, r.Attached)
		for _, hop := range r.NextHops {
			if hop.RouterID != 0 {
				entries[r.Prefix.String()] += fmt.Sprintf(" %v/%d", hop.RouterID, hop.InterfaceID)
			}
		}
	}
	return entries
}

func TestWhatIfEqualsWhatHappens(t *testing.T) {
	forEachSample(t, 300, func(t *testing.T, s sample) {
		now := seenBy(pick(s, s.Routers()))
		tables := map[*ospftest.Router]map[string]string{}
		for _, r := range s.Routers() {
			tables[r] = forwarding(r.Routes())
		}
		var faults []topology.Fault
		for range 1 + s.random.IntN(3) {
			faults = append(faults, s.fault())
		}
		then, err := now.WhatIf(faults...)
		require.NoError(t, err)
		s.Converge()
		for _, r := range s.Routers() {
			before, err := now.Routes(r.ID())
			require.NoError(t, err)
			require.Equal(t, tables[r], forwarding(before), r.Name())
			after, err := then.Routes(r.ID())
			if !r.Running() {
				require.ErrorIs(t, err, topology.ErrUnknown)
				continue
			}
			require.NoError(t, err)
			happened := forwarding(r.Routes())
			require.Equal(t, happened, forwarding(after), r.Name())

			lost := map[string]bool{}
			for _, c := range topology.DiffRoutes(before, after) {
				lost[c.Prefix.String()] = c.Lost()
			}
			for prefix, old := range tables[r] {
				isLost, changed := lost[prefix]
				assert.Equal(t, []bool{happened[prefix] == "", happened[prefix] != old}, []bool{isLost, changed}, "%s to %v", r.Name(), prefix)
			}
		}
	})
}

// The routers' own tables, followed hop by hop, are the oracle.
func TestPathsAreThoseThatPacketsTake(t *testing.T) {
	forEachSample(t, 60, func(t *testing.T, s sample) {
		net, from := seenBy(pick(s, s.Routers())), pick(s, s.Routers())
		for _, to := range s.Routers() {
			want, got := map[string]bool{}, map[string]bool{}
			for _, p := range s.Paths(from.Name(), to.Addr()) {
				var ids []ospfv3.RouterID
				for _, name := range p.Routers {
					ids = append(ids, s.Router(name).ID())
				}
				want[fmt.Sprint(ids)] = true
			}
			route, _ := from.Routes().Lookup(to.Addr())
			paths, err := net.Paths(from.ID(), to.ID())
			require.NoError(t, err)
			hops := map[topology.Hop]bool{}
			for p := range paths {
				ids := []ospfv3.RouterID{from.ID()}
				for _, hop := range p {
					ids = append(ids, hop.To.RouterID)
					hops[hop] = true
				}
				got[fmt.Sprint(ids)] = true
				assert.Equal(t, route.Metric, p.Cost())
			}
			assert.Equal(t, want, got)

			why, err := net.Explain(from.ID(), route.Prefix)
			require.NoError(t, err)
			assert.ElementsMatch(t, slices.Collect(maps.Keys(hops)), why.Hops)
		}
	})
}

// The LSAs of an explanation are enough to give the route, in a database that has no others.
func TestExplanationsSuffice(t *testing.T) {
	forEachSample(t, 30, func(t *testing.T, s sample) {
		net, r := seenBy(pick(s, s.Routers())), pick(s, s.Routers())
		for text, want := range forwarding(r.Routes()) {
			why, err := net.Explain(r.ID(), prefix(text))
			require.NoError(t, err)
			table, err := topology.New(snapshotOf(why.LSAs...), 0).Routes(r.ID())
			require.NoError(t, err)
			assert.Equal(t, want, forwarding(table)[text], text)
		}
	})
}
