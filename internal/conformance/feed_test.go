package conformance_test

import (
	"context"
	"net/netip"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/spf/topology"
)

func topologyFeed(t testing.TB, r *ospftest.Router, filter topology.Filter) (feed *ospfv3.TopologyFeed) {
	r.Use(func(r *ospfv3.Router) {
		var err error
		feed, err = r.WatchFilteredTopology(t.Context(), ospfv3.InstanceKey{}, filter)
		require.NoError(t, err)
	})
	return feed
}

func lsaFeed(t *testing.T, r *ospftest.Router, types ...lsa.Type) (feed *ospfv3.LSAFeed) {
	r.Use(func(r *ospfv3.Router) {
		var err error
		feed, err = r.WatchLSAs(t.Context(), ospfv3.InstanceKey{}, types...)
		require.NoError(t, err)
	})
	return feed
}

// requireFeedCatchesUp holds the changes against two topologies that are built from the whole LSDB.
func requireFeedCatchesUp(t *testing.T, feed *ospfv3.TopologyFeed, r *ospftest.Router, change func()) {
	t.Helper()
	before := r.Topology()
	change()
	require.Equal(t, topology.Diff(before, r.Topology()), feed.Changes())
	require.Empty(t, topology.Diff(r.Topology(), feed.Topology()))
}

func TestTopologyFeedSaysWhenTheFirstTopologyIsComplete(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // a Wait that blocks is a deadlock
		net := ospftest.Line(t, "a", "b", "c")
		net.AddSegment("empty", "a")
		feed := topologyFeed(t, net.Router("a"), topology.Filter{})
		assert.False(t, feed.Complete())

		net.Run(39 * time.Second)
		assert.NotEmpty(t, feed.Changes())
		assert.False(t, feed.Complete(), "a neighbor may yet appear on the segment")
		net.Run(5 * time.Second)
		assert.False(t, feed.Complete(), "it goes with the changes")
		require.True(t, feed.Wait())
		assert.Empty(t, feed.Changes())
		assert.True(t, feed.Complete())
		assert.Len(t, feed.Topology().Routers, 3)
		assert.True(t, topologyFeed(t, net.Router("a"), topology.Filter{}).Complete())
	})
}

func TestFilteredFeedSleepsThroughWhatItDoesNotWant(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		net := ospftest.Line(t, "a", "b", "c")
		net.Router("b").SetExternals(manyExternals(1)...)
		net.AddRouter("d")
		net.AddLink("a", "d").SetArea(1)
		settle(t, net)
		feed := topologyFeed(t, net.Router("a"), topology.Filter{Areas: []lsa.AreaID{0}, NoExternalPrefixes: true})
		assert.Equal(t, []topology.Area{{ID: 0}}, feed.Topology().Areas)
		assert.Len(t, feed.Topology().Routers, 3)
		assert.Len(t, feed.Topology().Prefixes, 4, "three loopbacks, and the summary of d's")
		woken := make(chan []topology.Change, 10)
		go func() {
			for feed.Wait() {
				woken <- feed.Changes()
			}
		}()

		net.Router("b").SetExternals(manyExternals(5)...)
		net.Link("a", "d").End("d").SetCost(4)
		net.Run(time.Minute)
		synctest.Wait()
		assert.Empty(t, woken)
		net.Link("b", "c").End("c").SetCost(4)
		net.Run(time.Minute)
		assert.Len(t, <-woken, 1)
	})
}

func TestTopologyFeedOfAReaderFarBehindHasNoGap(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	a, b := net.Router("a"), net.Router("b")
	settle(t, net)
	feed := topologyFeed(t, a, topology.Filter{})
	externals := manyExternals(2000)
	for _, now := range [][]ospfv3.External{externals, externals[1:], externals[:1]} {
		requireFeedCatchesUp(t, feed, a, func() {
			b.SetExternals(now...)
			net.Run(time.Minute)
		})
	}
}

func TestTopologyFeedFollowsAMigrationToExtendedLSAs(t *testing.T) {
	net := ospftest.Line(t, "a", "b", "c")
	net.Router("c").SetExternals(manyExternals(1)...)
	settle(t, net)
	a := net.Router("a")
	feed := topologyFeed(t, a, topology.Filter{})
	for _, mode := range []ospfv3.ExtendedMode{ospfv3.ExtendedPreferred, ospfv3.ExtendedBoth, ospfv3.ExtendedFull, ospfv3.ExtendedOff} {
		for _, r := range net.Routers() {
			requireFeedCatchesUp(t, feed, a, func() {
				r.Configure(configure(func(in *ospfv3.Instance) { in.ExtendedLSAs = mode }))
				net.Run(10 * time.Second)
			})
		}
		assert.Len(t, feed.Topology().Prefixes, 4, mode)
	}
}

func TestFeedShowsARoutersOptionsAndCapabilities(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	settle(t, net)
	feed := topologyFeed(t, net.Router("a"), topology.Filter{})
	ofB := func() topology.RouterAttributes {
		return feed.Topology().RouterAttributesOf(feed.Topology().Routers[1])
	}
	assert.Equal(t, lsa.OptionV6|lsa.OptionE|lsa.OptionR, ofB().Options&(lsa.OptionV6|lsa.OptionE|lsa.OptionR|lsa.OptionN))
	assert.Zero(t, ofB().Capabilities&lsa.CanRestartGracefully)

	net.Router("b").Configure(func(c *ospfv3.Config) {
		c.Hostname = "b"
		c.Instances[0].GracefulRestart.Enabled = true
	})
	settle(t, net)
	changes := feed.Changes()
	assert.NotZero(t, ofB().Capabilities&lsa.CanRestartGracefully)
	assert.True(t, slices.ContainsFunc(changes, func(c topology.Change) bool { return c.New == ofB() }), "%v", changes)
}

func TestFeedShowsAClearV6Bit(t *testing.T) {
	net := ospftest.New(t)
	a, x := net.AddRouter("a"), net.AddScripted("x")
	net.AddLink("a", "x")
	net.Run(time.Minute)
	feed := topologyFeed(t, a, topology.Filter{})
	flooded := floodedGrid{t, map[lsa.Key]lsa.Seq{}}
	x.Flood(flooded.next(x.ID(), 0, &lsa.Router{Options: lsa.OptionE | lsa.OptionR, Links: []lsa.RouterLink{linkBackTo(t, a)}}))
	net.Run(time.Second)
	assert.Contains(t, feed.Changes(), topology.Change{New: topology.RouterAttributes{ID: x.ID(), Options: lsa.OptionE | lsa.OptionR}})
}

// linkBackTo returns the far end's view of a router's only link.
func linkBackTo(t testing.TB, r *ospftest.Router) lsa.RouterLink {
	l := bodyOf(t, held(r, r.ID(), lsa.TypeRouter)[0]).(*lsa.Router).Links[0]
	return lsa.RouterLink{Type: l.Type, Metric: 10, InterfaceID: l.NeighborInterfaceID, NeighborInterfaceID: l.InterfaceID, NeighborRouterID: r.ID()}
}

const followedType, otherType lsa.Type = 0xbff0, 0xbff1

func customLSAs(t lsa.Type, count int, data byte) (a ospfv3.Announcements) {
	for id := range lsa.ID(count) {
		a.LSAs = append(a.LSAs, ospfv3.CustomLSA{Type: t, ID: id, Data: []byte{data, 0, 0, 0}})
	}
	return a
}

func TestLSAFeedHasNoGap(t *testing.T) {
	for _, count := range []int{1005, 1500} { // the second outgrows the backlog
		net := ospftest.Line(t, "a", "b", "c")
		a := net.Router("a")
		announce := func(name string, announcements ospfv3.Announcements) {
			net.Router(name).Use(func(r *ospfv3.Router) {
				require.NoError(t, r.ReplaceAnnouncements(ospfv3.InstanceKey{}, announcements))
			})
			net.Run(time.Minute)
		}
		announce("a", customLSAs(followedType, 1, 1))
		announce("b", customLSAs(otherType, 1, 1))
		announce("c", customLSAs(followedType, 2, 1))
		feed, unfiltered := lsaFeed(t, a, followedType), lsaFeed(t, a)
		assert.True(t, feed.Complete())
		known := map[lsa.Key]ospfv3.ForeignLSA{}
		for _, l := range feed.LSAs() {
			known[l.LSA.Key()] = l
		}
		require.Len(t, known, 2)
		expect := func(changes, held int, data byte, reachable bool) {
			t.Helper()
			got := feed.Changes()
			require.Len(t, got, changes)
			for _, c := range got {
				require.Equal(t, known[c.Old.LSA.Key()], c.Old)
				delete(known, c.Old.LSA.Key())
				if !c.New.LSA.IsZero() {
					known[c.New.LSA.Key()] = c.New
				}
			}
			require.Len(t, known, held)
			require.Len(t, feed.LSAs(), held)
			for id, l := range feed.LSAs() {
				require.Equal(t, lsa.Key{Type: followedType, ID: lsa.ID(id), AdvRouter: net.Router("c").ID()}, l.LSA.Key())
				require.Equal(t, known[l.LSA.Key()], l)
				require.Equal(t, data, bodyOf(t, l.LSA).(*lsa.Unknown).Data[0])
				require.Equal(t, reachable, l.Reachable)
			}
		}

		announce("c", customLSAs(followedType, count, 1))
		expect(count-2, count, 1, true)
		announce("b", customLSAs(otherType, 1, 2))
		announce("c", customLSAs(followedType, count, 2))
		expect(count, count, 2, true)
		net.Link("b", "c").SetUp(false)
		net.Run(time.Minute)
		expect(count, count, 2, false)
		net.Link("b", "c").SetUp(true)
		announce("c", customLSAs(followedType, 1, 2))
		expect(count, 1, 2, true)
		net.Run(time.Hour)
		expect(0, 1, 2, true)

		unfiltered.Changes()
		assert.Len(t, unfiltered.LSAs(), len(slices.Collect(a.Snapshot().Instances[0].ForeignLSAs())))
		assert.Greater(t, len(unfiltered.LSAs()), 1)
	}
}

func TestLSAFeedEndsWithItsContextOrItsRouter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		net := ospftest.Line(t, "a", "b")
		net.Router("a").Use(func(r *ospfv3.Router) {
			_, err := r.WatchLSAs(t.Context(), ospfv3.InstanceKey{InstanceID: 7})
			assert.ErrorContains(t, err, "ipv6-unicast/7")
			ctx, cancel := context.WithCancel(t.Context())
			canceled, err := r.WatchLSAs(ctx, ospfv3.InstanceKey{})
			require.NoError(t, err)
			time.AfterFunc(time.Second, cancel)
			assert.False(t, canceled.Wait())
		})
		feed := lsaFeed(t, net.Router("a"))
		net.Converge()
		assert.True(t, feed.Wait())
		net.Router("a").Crash()
		assert.False(t, feed.Wait())
	})
}

// A floodedGrid is 100 by 100 routers that exist only as LSAs, behind a scripted neighbor of a real router.
type floodedGrid struct {
	t   testing.TB
	seq map[lsa.Key]lsa.Seq
}

const (
	gridSide  = 100
	gridFirst = lsa.RouterID(1)
	gridLast  = gridFirst + gridSide*gridSide - 1
)

func (g floodedGrid) next(router lsa.RouterID, id lsa.ID, body lsa.Body) lsa.LSA {
	key := lsa.Key{Type: body.Type(), ID: id, AdvRouter: router}
	g.seq[key]++
	l, err := lsa.New(lsa.Header{AdvRouter: router, ID: id, Seq: g.seq[key]}, body)
	require.NoError(g.t, err)
	return l
}

// routerLSA has no link to the next router if the cost of that is zero.
func (g floodedGrid) routerLSA(id lsa.RouterID, costToNext uint16, links ...lsa.RouterLink) lsa.LSA {
	for _, to := range []lsa.RouterID{id - gridSide, id - 1, id + 1, id + gridSide} {
		link := lsa.RouterLink{Type: lsa.LinkPointToPoint, Metric: 10, InterfaceID: lsa.InterfaceID(to), NeighborInterfaceID: lsa.InterfaceID(id), NeighborRouterID: to}
		if to == id+1 {
			link.Metric = costToNext
		}
		if gridFirst <= to && to <= gridLast && link.Metric > 0 {
			links = append(links, link)
		}
	}
	return g.next(id, 0, &lsa.Router{Flags: lsa.RouterE, Options: lsa.OptionV6 | lsa.OptionE | lsa.OptionR, Links: links})
}

func (g floodedGrid) prefixLSA(id lsa.RouterID, metric uint16) lsa.LSA {
	own := netip.PrefixFrom(netip.AddrFrom16([16]byte{0x20, 1, 14: byte(id >> 8), byte(id)}), 128)
	return g.next(id, 0, &lsa.IntraAreaPrefix{Referenced: lsa.Key{Type: lsa.TypeRouter, AdvRouter: id}, Prefixes: []lsa.AreaPrefix{{Prefix: own, Metric: metric}}})
}

// The network has 10,000 routers and 100,000 externals. The metric feed-ns is what the reader's call takes. The time of an
// operation adds what the simulator and the router do to flood and install the LSA, and a share of the route calculations.
func BenchmarkTopologyFeed(b *testing.B) {
	net := ospftest.New(b)
	observer, corner := net.AddRouter("observer"), net.AddScripted("corner").SetID(gridFirst)
	net.AddLink("observer", "corner")
	observer.Configure(configure(func(in *ospfv3.Instance) { // so that the rounds are over before the LSAs age out
		in.MinLSArrival = new(time.Duration(0))
	}))
	net.Run(time.Minute)
	g, externals := floodedGrid{b, map[lsa.Key]lsa.Seq{}}, manyExternals(100_000)
	external := func(n int, metric uint32) lsa.LSA {
		return g.next(gridFirst+lsa.RouterID(n%10), lsa.ID(n), &lsa.External{Prefix: externals[n].Prefix, Metric: metric})
	}
	for id := gridFirst; id <= gridLast; id++ {
		corner.Flood(g.prefixLSA(id, 0))
		if id > gridFirst {
			corner.Flood(g.routerLSA(id, 10))
		}
	}
	corner.Flood(g.routerLSA(gridFirst, 10, linkBackTo(b, observer)))
	for n := range externals {
		corner.Flood(external(n, 1))
	}
	net.Run(time.Minute)
	before := liveHeap()
	feed := topologyFeed(b, observer, topology.Filter{})
	require.Len(b, feed.Topology().Prefixes, 110_001)
	heap := liveHeap() - before

	const middle = gridFirst + gridSide*gridSide/2 + gridSide/2
	run := func(name string, change func(round uint16) lsa.LSA, read func() int) {
		b.Run(name, func(b *testing.B) {
			var reading time.Duration
			for round := uint16(1); b.Loop(); round++ {
				corner.Flood(change(round))
				net.Run(2 * time.Millisecond)
				began := time.Now()
				changes := read()
				reading += time.Since(began)
				require.Equal(b, 1, changes)
			}
			b.ReportMetric(float64(reading)/float64(b.N), "feed-ns")
		})
	}
	changes := func() int { return len(feed.Changes()) }
	cost := uint16(10)
	nextCost := func(uint16) lsa.LSA {
		cost = 11 + cost%10
		return g.routerLSA(middle, cost)
	}
	run("prefix", func(round uint16) lsa.LSA { return g.prefixLSA(middle, round) }, changes)
	run("external", func(round uint16) lsa.LSA { return external(5000, 1+uint32(round)) }, changes)
	run("cost", nextCost, changes)
	run("link down or up", func(round uint16) lsa.LSA { return g.routerLSA(middle+2, 10-10*(round%2)) }, changes)
	run("cost and Topology", nextCost, func() int {
		defer feed.Topology()
		return changes()
	})
	last := observer.Topology()
	run("cost by a full rebuild", nextCost, func() int {
		before := last
		last = observer.Topology()
		return len(topology.Diff(before, last))
	})
	b.Run("start", func(b *testing.B) {
		for b.Loop() {
			topologyFeed(b, observer, topology.Filter{}).Topology()
		}
		b.ReportMetric(float64(heap), "heap-B")
	})
}
