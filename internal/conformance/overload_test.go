package conformance_test

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"net/netip"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/packet"
)

func storm(t *testing.T, from ospfv3.RouterID, count int, age time.Duration) (lsas []lsa.LSA) {
	for n := range count {
		to := netip.PrefixFrom(netip.AddrFrom16([16]byte{0x20, 1, 0xd, 0xb8, 0xe, byte(n >> 16), byte(n >> 8), byte(n)}), 64)
		lsas = append(lsas, build(t, lsa.Header{AdvRouter: from, ID: lsa.ID(n), Seq: 1, Age: age}, &lsa.External{Prefix: to}))
	}
	return lsas
}

func liveHeap() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

func TestTenTimesTheLimitOfLSAsCostsNoAdjacencyAndPassesByItself(t *testing.T) {
	const limit = 2000
	for _, inExchange := range []bool{false, true} {
		var log bytes.Buffer
		net := ospftest.Line(t, "a", "b")
		a, rogue := net.Router("a").Configure(logTo(&log)).Configure(func(c *ospfv3.Config) { c.Limits.LSAs = limit }), net.AddScripted("rogue")
		link := net.AddLink("a", "rogue").SetUp(!inExchange)
		net.Converge()
		rogue.Flood(storm(t, rogue.ID(), 10*limit, 0)...)
		net.Run(time.Second)
		link.SetUp(true)
		for range 100 {
			net.Run(3 * time.Second)
			require.LessOrEqual(t, a.Database().Len(), limit)
		}
		assert.Equal(t, []string{"10.0.0.2 full", "10.0.0.3 full"}, states(a))
		assert.True(t, a.Snapshot().Instances[0].Overflowing)
		assert.Equal(t, 1, strings.Count(log.String(), "WARN"), log.String())

		net.AddRouter("new")
		net.AddLink("b", "new")
		net.Run(time.Minute)
		assert.Equal(t, []string{"b"}, net.NextHops("a", "new"), "there is room for routers still")

		// What stays is what was refused.
		rogue.Flood(storm(t, rogue.ID(), 10*limit-100, lsa.MaxAge)...)
		net.Run(10 * time.Minute)
		assert.Len(t, held(net.Router("b"), rogue.ID(), lsa.TypeExternal), 100)
		assert.False(t, a.Snapshot().Instances[0].Overflowing)
		assert.NotContains(t, log.String(), "neighbor=10.0.0.2 from=full")
	}
}

// The neighbor here keeps nothing, so that all growth is the router's.
func TestMemoryFollowsTheLimitAndNotWhatANeighborSends(t *testing.T) {
	const limit, statedBytesPerLSA = 20_000, 1000
	net := ospftest.New(t)
	net.AddRouter("a").Configure(func(c *ospfv3.Config) { c.Limits.LSAs = limit })
	rogue := net.AddScripted("rogue")
	net.AddLink("a", "rogue")
	net.Converge()
	live, flushes := storm(t, 9, 10*limit, 0), storm(t, 8, 10*limit, lsa.MaxAge)
	before := liveHeap()
	for _, all := range [][]lsa.LSA{live, flushes} {
		for part := range slices.Chunk(all, 1000) {
			rogue.Send(&packet.Update{LSAs: part})
			net.Run(5 * time.Millisecond)
			rogue.Received()
		}
	}
	assert.Greater(t, net.Router("a").Database().Len(), limit*8/10)
	assert.Less(t, liveHeap()-before, limit*statedBytesPerLSA)
	runtime.KeepAlive([][]lsa.LSA{live, flushes})
}

func TestNeighborsPastTheLimitAreRefusedAndTheOthersKept(t *testing.T) {
	net := ospftest.New(t)
	a := net.AddRouter("a").Configure(func(c *ospfv3.Config) { c.Limits.Neighbors = 1 })
	net.AddRouter("b")
	lan := net.AddSegment("lan", "a", "b")
	settle(t, net)
	net.AddRouter("c")
	lan.Join("c")
	net.Run(time.Minute)
	assert.Equal(t, []string{"10.0.0.2 full"}, states(a))
	assert.Equal(t, ospfv3.DropTooManyNeighbors, a.Snapshot().Instances[0].Interfaces[0].Refusals[0].Reason)
	net.Router("b").Crash()
	settle(t, net)
	assert.Empty(t, a.Snapshot().Instances[0].Interfaces[0].Refusals)
}

func TestDuplicateRouterIDIsReportedAndFoughtSlowly(t *testing.T) {
	var log bytes.Buffer
	net := ospftest.Line(t, "a", "b", "c", "twin")
	a, twin := net.Router("a").Configure(logTo(&log)), net.Router("twin").DuplicateID("a")
	events := eventsOf[ospfv3.DuplicateIDEvent](t, a)
	net.Run(2 * time.Minute)
	assert.NotEmpty(t, events())
	assert.Contains(t, log.String(), "another router has our Router ID")
	sent := updatesFrom(t, net, "a", lsa.TypeRouter)
	net.Run(10 * time.Minute)
	assert.InDelta(t, 10, *sent, 1, "120 at MinLSInterval")
	twin.SetID(99)
	settle(t, net)
}

func TestHostIsToldWhomToWatchAndItsReportActsAtOnce(t *testing.T) {
	net := ospftest.Ring(t, "a", "b", "c")
	a, b := net.Router("a"), net.Router("b")
	events := eventsOf[ospfv3.NeighborWatchEvent](t, a)
	told := func() (all []string) {
		for _, e := range events() {
			all = append(all, fmt.Sprint(e.Interface, " ", e.RouterID, " ", e.Addr, " ", e.Watch))
		}
		return all
	}
	net.Run(time.Minute)
	assert.ElementsMatch(t, []string{"a-b 10.0.0.2 fe80::2:2 true", "c-a 10.0.0.3 fe80::3:3 true"}, told())
	net.Link("a", "b").End("b").SetAddr(addr("fe80::b"))
	net.Run(65 * time.Second)
	assert.Equal(t, []string{"a-b 10.0.0.2 fe80::2:2 false", "a-b 10.0.0.2 fe80::b true"}, told())

	net.Link("a", "b").SetLoss(1)
	a.Use(func(r *ospfv3.Router) { r.NeighborDown("a-b", b.ID()) })
	net.Run(50 * time.Millisecond)
	assert.Equal(t, []string{"c"}, net.NextHops("a", "b"))
	assert.Equal(t, []string{"a-b 10.0.0.2 fe80::b false"}, told())
}

func TestNeighborsRestartMovesThousandsOfRoutesOnceEachAndDropsNoOtherAdjacency(t *testing.T) {
	net := ospftest.Ring(t, "a", "near", "source", "far")
	net.Link("a", "far").SetCost(100)
	net.ConfigureInterfaces(func(i *ospfv3.Interface) { i.HelloInterval = time.Second })
	var own ospfv3.Announcements
	for n := range 8000 {
		own.Externals = append(own.Externals, ospfv3.External{Prefix: prefix(fmt.Sprintf("2001:db8:e:%x::/64", n)), ForwardingAddr: addr(fmt.Sprintf("2001:db8:a:%x::1", n%5000))})
		if n < 5000 {
			own.Internals = append(own.Internals, ospfv3.Internal{Prefix: prefix(fmt.Sprintf("2001:db8:a:%x::/64", n))})
		}
	}
	net.Router("source").SetAnnouncements(own)
	net.Run(time.Minute)
	a, changes := net.Router("a"), map[netip.Prefix]int{}
	a.SetSink(ospfv3.RouteSinkFunc(func(_ context.Context, u ospfv3.RouteUpdate) error {
		for _, route := range u.Routes {
			changes[route.Prefix]++
		}
		return nil
	}))
	events := eventsOf[ospfv3.NeighborEvent](t, a)
	net.Router("near").Crash()
	net.Run(20 * time.Second)
	assert.Len(t, changes, 13_002, "and two loopbacks")
	assert.Equal(t, 1, slices.Max(slices.Collect(maps.Values(changes))))
	net.Router("near").Restart()
	net.Run(time.Minute)
	assert.Equal(t, []string{"near"}, net.NextHops("a", "source"))
	assert.False(t, slices.ContainsFunc(events(), func(e ospfv3.NeighborEvent) bool { return e.Interface != "a-near" }))
}

func TestLostRouterLSAIsRetransmittedAheadOfWhatAFullNeighborRefuses(t *testing.T) {
	net := ospftest.Line(t, "a", "b", "c")
	net.Router("a").Configure(func(c *ospfv3.Config) { c.Limits.LSAs = 1000 })
	settle(t, net)
	net.Router("b").SetExternals(manyExternals(10_000)...)
	net.Run(2 * time.Minute)
	net.Link("a", "b").SetLoss(1)
	net.Link("b", "c").SetUp(false)
	net.Run(time.Second)
	net.Link("a", "b").SetLoss(0)
	require.NotEmpty(t, net.NextHops("a", "c"))
	net.Run(10 * time.Second)
	assert.Empty(t, net.NextHops("a", "c"))
}

func TestCleanStopFlushesThousandsOfLSAsThatWereJustFlooded(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	net.Link("a", "b").SetDelay(20 * time.Millisecond)
	settle(t, net)
	a, b := net.Router("a"), net.Router("b").SetExternals(manyExternals(10_000)...)
	net.Run(300 * time.Millisecond)
	require.Len(t, held(a, b.ID(), lsa.TypeExternal), 10_000)
	b.Stop()
	net.Run(1200 * time.Millisecond)
	assert.False(t, b.Running())
	assert.Zero(t, len(held(a, b.ID(), lsa.TypeExternal))) //nolint:testifylint // Empty would print them all
}

func TestRemovedAreaLeavesNoMemoryBehind(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	a := net.Router("a")
	net.Converge()
	before := liveHeap()
	for id := range ospfv3.AreaID(3) {
		name := fmt.Sprint("peer", id)
		peer := net.AddScripted(name)
		link := net.AddLink(name, "a").SetArea(1 + id)
		header := lsa.Header{AdvRouter: peer.ID(), Seq: lsa.InitialSeq}
		net.Converge()
		peer.Send(&packet.Update{LSAs: []lsa.LSA{build(t, header, routerLSAOf(link, name, a))}})
		for header.ID = range 20_000 {
			peer.Send(&packet.Update{LSAs: []lsa.LSA{build(t, header, &lsa.IntraAreaPrefix{
				Referenced: lsa.Key{Type: lsa.TypeRouter, AdvRouter: peer.ID()}, Prefixes: []lsa.AreaPrefix{{Prefix: subnet(int(id)*20_000 + int(header.ID))}},
			})}})
			if header.ID%100 == 0 {
				net.Run(time.Millisecond)
			}
		}
		net.Converge()
		require.Greater(t, net.Router("b").Routes().Len(), 20_000)
		peer.Received()
		full := liveHeap() - before

		link.SetUp(false).SetArea(0)
		net.Run(2 * time.Minute)
		net.Converge()
		assert.Less(t, liveHeap()-before, full/4, "lists of free slots stay, and are used again")
	}
	runtime.KeepAlive(net)
}

// The neighbor takes only so many updates in a second, and loses the rest, as a slow router's socket does.
func TestCleanStopGoesOnWhileASlowNeighborTakesFlushes(t *testing.T) {
	const count = 30_000
	for _, perSecond := range []int{150, 0} {
		net := ospftest.Line(t, "a", "b")
		a, b := net.Router("a"), net.Router("b").SetExternals(manyExternals(count)...)
		net.Converge()
		net.Run(time.Minute)
		var busyUntil time.Time
		net.Intercept(func(f *ospftest.Frame) bool {
			if f.To != "a" || packet.Type(f.Data[1]) != packet.TypeUpdate {
				return true
			}
			if perSecond == 0 || busyUntil.Sub(f.Time) > 500*time.Millisecond {
				return false
			}
			busyUntil = f.Time.Add(max(busyUntil.Sub(f.Time), 0) + time.Second/time.Duration(perSecond))
			return true
		})
		b.Stop()
		began := net.Now()
		for b.Running() {
			net.Run(100 * time.Millisecond)
		}
		if perSecond == 0 {
			assert.Less(t, net.Now().Sub(began), 2500*time.Millisecond, "one that takes none does not hold up the stop")
		} else {
			assert.Zero(t, len(held(a, b.ID(), lsa.TypeExternal))) //nolint:testifylint // Empty would print them all
		}
	}
}
