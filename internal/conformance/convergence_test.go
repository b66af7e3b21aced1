package conformance_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/packet"
)

// untilAllReach returns how long it takes until every router that runs has a working path to every other.
func untilAllReach(t *testing.T, net *ospftest.Network) time.Duration {
	t.Helper()
	allReach := func() bool {
		for _, from := range net.Routers() {
			for _, to := range net.Routers() {
				if from.Running() && to.Running() && net.Paths(from.Name(), to.Addr())[0].Outcome != ospftest.Delivered {
					return false
				}
			}
		}
		return true
	}
	start := net.Elapsed()
	for net.Run(time.Millisecond); !allReach(); net.Run(10 * time.Millisecond) {
		require.Less(t, net.Elapsed()-start, 2*time.Minute)
	}
	return net.Elapsed() - start
}

// requireMinLSInterval fails if any router floods two instances of one of its LSAs less than 5 s apart.
func requireMinLSInterval(t *testing.T, net *ospftest.Network) {
	type lastSeen struct {
		seq lsa.Seq
		at  time.Duration
	}
	seen := map[string]lastSeen{}
	net.Intercept(func(f *ospftest.Frame) bool {
		p, _ := f.Packet()
		if update, ok := p.Body.(*packet.Update); ok {
			for _, l := range update.LSAs {
				h := l.Header()
				key := fmt.Sprint(p.AreaID, h.Key())
				if before, known := seen[key]; h.AdvRouter == p.RouterID && l.Live() && h.Seq > before.seq || !known {
					// The first instance may have been originated long before a neighbor asked for it.
					if known && before.seq > lsa.InitialSeq {
						assert.GreaterOrEqual(t, net.Elapsed()-before.at, lsa.MinInterval, h)
					}
					assert.GreaterOrEqual(t, net.Elapsed(), time.Duration(h.Seq-lsa.InitialSeq)*lsa.MinInterval, h)
					seen[key] = lastSeen{h.Seq, net.Elapsed()}
				}
			}
		}
		return true
	})
}

func lanOf(t *testing.T, names ...string) *ospftest.Network {
	net := ospftest.New(t)
	for _, name := range names {
		net.AddRouter(name)
	}
	net.AddSegment("lan", names...)
	return net
}

func TestColdStartWithDefaultTimers(t *testing.T) {
	for _, c := range []struct {
		name   string
		build  func() *ospftest.Network
		within time.Duration
	}{
		{"line", func() *ospftest.Network { return ospftest.Line(t, "a", "b", "c", "d") }, 100 * time.Millisecond},
		{"fabric", func() *ospftest.Network { return ospftest.LeafSpine(t, 6, 3) }, 100 * time.Millisecond},
		{"a link with nobody on it", func() *ospftest.Network {
			net := ospftest.Ring(t, "a", "b", "c", "d")
			net.Router("d").Crash()
			return net
		}, 500 * time.Millisecond},
		{"links of unequal delay", func() *ospftest.Network {
			net := ospftest.Line(t, "a", "b", "c")
			net.Link("b", "c").SetDelay(30 * time.Millisecond)
			return net
		}, time.Second},
		{"three areas", func() *ospftest.Network {
			net := ospftest.Line(t, "a", "b", "c", "d")
			net.Link("a", "b").SetArea(1)
			net.Link("c", "d").SetArea(2)
			return net
		}, time.Second},
		{"a LAN, after its Wait timer", func() *ospftest.Network { return lanOf(t, "a", "b", "c", "d") }, 42 * time.Second},
	} {
		net := c.build()
		requireMinLSInterval(t, net)
		assert.Less(t, untilAllReach(t, net), c.within, c.name)
		settle(t, net)
	}
}

// Duplicate address detection keeps a link from use for one to two seconds after a host has brought it up.
func TestLinkThatComesLateDoesNotWaitForMinLSInterval(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	net.Link("a", "b").SetUp(false)
	net.Run(2 * time.Second)
	net.Link("a", "b").SetUp(true)
	assert.Less(t, untilAllReach(t, net), 300*time.Millisecond)
}

func TestRouterJoinsARunningNetworkAtOnce(t *testing.T) {
	for _, net := range []*ospftest.Network{ospftest.Ring(t, "a", "b", "c", "d"), lanOf(t, "a", "b", "c", "d")} {
		net.Router("a").Crash()
		net.Run(2 * time.Minute)
		net.Router("a").Restart()
		assert.Less(t, untilAllReach(t, net), 700*time.Millisecond)
	}
}

func TestLossIsNotHeldBackByAnAdjacencyThatForms(t *testing.T) {
	net := ospftest.Ring(t, "a", "b", "c", "d")
	net.AddRouter("new").Crash()
	net.AddRouter("never").Crash()
	net.AddLink("a", "new")
	net.AddLink("a", "never")
	net.Run(time.Minute)
	net.Router("new").Restart()
	net.Run(20 * time.Millisecond)
	before := held(net.Router("d"), net.Router("a").ID(), lsa.TypeRouter)[0].Header().Seq
	net.Link("a", "b").SetUp(false)
	net.Run(5 * time.Millisecond)
	assert.Equal(t, before+1, held(net.Router("d"), net.Router("a").ID(), lsa.TypeRouter)[0].Header().Seq)
}

// b gets the old Router-LSA of c in the exchange and floods it to a, which then discards the new one (RFC 2328 §13 step 5a).
func TestLSAThatMinLSArrivalDiscardsIsSentAgainEarly(t *testing.T) {
	net := ospftest.Line(t, "a", "b", "c", "absent") // for which c waits a moment
	net.Router("absent").Crash()
	net.Link("b", "c").SetUp(false)
	net.Run(time.Minute)
	net.Link("b", "c").SetUp(true)
	took := untilAllReach(t, net)
	assert.NotZero(t, net.Router("a").Snapshot().Counters.Dropped[ospfv3.DropLSATooSoon])
	assert.Less(t, took, 1500*time.Millisecond)
}

func TestLoweredMinLSIntervalRepairsAFlapAtOnce(t *testing.T) {
	net := ospftest.Line(t, "a", "b", "c", "d")
	for _, r := range net.Routers() {
		r.Configure(configure(func(in *ospfv3.Instance) {
			in.MinLSInterval = new(100 * time.Millisecond)
			in.MinLSArrival = new(50 * time.Millisecond)
		}))
	}
	net.Run(time.Minute)
	net.Link("b", "c").SetUp(false)
	net.Run(300 * time.Millisecond)
	net.Link("b", "c").SetUp(true)
	assert.Less(t, untilAllReach(t, net), 400*time.Millisecond)
	assert.Zero(t, net.Router("a").Snapshot().Counters.Dropped[ospfv3.DropLSATooSoon])
	settle(t, net)
}

func TestLongSPFDelayIsShortAndGrowsWithTheTable(t *testing.T) {
	for _, c := range []struct {
		externals int
		want      time.Duration
	}{{10, 200 * time.Millisecond}, {70_000, 276 * time.Millisecond}} { // 4 ms for 1,024 externals
		if testing.Short() && c.externals > 10 {
			continue
		}
		net := ospftest.Line(t, "a", "b")
		net.Router("b").SetExternals(manyExternals(c.externals)...)
		a := net.Router("a").Configure(configure(func(in *ospfv3.Instance) {
			in.MinLSInterval = new(time.Duration)
			in.MinLSArrival = new(time.Duration)
		}))
		net.Run(time.Minute)
		var last, gap time.Duration
		a.SetSink(ospfv3.RouteSinkFunc(func(context.Context, ospfv3.RouteUpdate) error {
			if net.Elapsed() > last {
				gap, last = net.Elapsed()-last, net.Elapsed()
			}
			return nil
		}))
		for n := range 150 {
			net.Link("a", "b").End("a").SetCost(uint16(20 + n))
			net.Run(10 * time.Millisecond)
		}
		assert.InDelta(t, c.want, gap, float64(15*time.Millisecond))
	}
}

func TestAnnouncementDelayGathersSingleCallsIntoFullPackets(t *testing.T) {
	updates := func(delay time.Duration) int {
		net := ospftest.Line(t, "a", "b")
		a := net.Router("a").Configure(configure(func(in *ospfv3.Instance) { in.AnnouncementDelay = delay }))
		net.Run(time.Minute)
		before := a.Snapshot().Counters.Sent[packet.TypeUpdate]
		for _, e := range manyExternals(1000) {
			a.Use(func(r *ospfv3.Router) {
				require.NoError(t, r.Announce(ospfv3.InstanceKey{}, ospfv3.Announcements{Externals: []ospfv3.External{e}}))
			})
			net.Run(50 * time.Microsecond)
		}
		net.Run(delay + time.Second)
		assert.Equal(t, 1002, net.Router("b").Routes().Len())
		return int(a.Snapshot().Counters.Sent[packet.TypeUpdate] - before)
	}
	assert.GreaterOrEqual(t, updates(0), 1000)
	assert.Less(t, updates(100*time.Millisecond), 40)
}

func TestWaitForAFirstNeighborDoesNotProlongMinLSInterval(t *testing.T) {
	for _, late := range []time.Duration{3 * time.Second, 5 * time.Second, 6 * time.Second} {
		net := ospftest.Line(t, "a", "b")
		requireMinLSInterval(t, net)
		link := net.Link("a", "b").SetUp(false)
		net.Run(late)
		link.SetUp(true)
		assert.Less(t, late+untilAllReach(t, net), max(late, 5*time.Second)+1500*time.Millisecond)
	}
}
