package ospftest_test

import (
	"context"
	"fmt"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/packet"
)

func liveHeap() uint64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}

// Every LSA is refreshed some 350 times, those of a crashed router and a new stranger's each hour reach MaxAge, and the
// sequence numbers of the Designated Router wrap.
func TestAWeekPassesWithNoFlapAndFlatMemory(t *testing.T) {
	net := ospftest.Ring(t, "a", "b", "c", "d")
	net.AddSegment("lan", "a", "b", "c").AddPrefix(prefix("2001:db8:1::/64"))
	net.AddRouter("gone")
	net.AddLink("d", "gone")
	peer, a := net.AddScripted("peer"), net.Router("a")
	net.AddLink("b", "peer")
	net.ConfigureInterfaces(func(i *ospfv3.Interface) { i.HelloInterval = time.Minute })
	net.Converge()
	net.Router("gone").Crash()
	net.Converge()

	dr, refreshesLeft := net.Router("c").ID(), map[lsa.Key]lsa.Seq{}
	for l := range a.Database().In(lsdb.Area(0)) {
		if l.Key().AdvRouter == dr {
			refreshesLeft[l.Key()] = lsa.Seq(50 * (1 + len(refreshesLeft)))
			peer.Send(&packet.Update{LSAs: []lsa.LSA{l.WithSeq(lsa.MaxSeq - refreshesLeft[l.Key()])}})
		}
	}
	require.Len(t, refreshesLeft, 4, "a Router-LSA, a Network-LSA and the prefixes of each")
	net.Converge()
	var flaps []string
	for _, r := range net.Routers() {
		r.SetSink(ospfv3.RouteSinkFunc(func(_ context.Context, u ospfv3.RouteUpdate) error {
			if len(u.Routes)+len(u.Withdrawn) > 0 {
				flaps = append(flaps, fmt.Sprint(net.Elapsed(), " ", r.Name(), u.Routes, u.Withdrawn))
			}
			return nil
		}))
	}

	var heap []uint64
	for hour := range 7 * 24 {
		var orphans []lsa.LSA
		for id := range lsa.ID(20) {
			l, err := lsa.New(lsa.Header{ID: id, AdvRouter: lsa.RouterID(1 + hour), Seq: 1}, &lsa.Router{Links: []lsa.RouterLink{
				{Type: lsa.LinkPointToPoint, NeighborRouterID: lsa.RouterID(1000+20*hour) + lsa.RouterID(id)},
			}})
			require.NoError(t, err)
			orphans = append(orphans, l)
		}
		peer.Flood(orphans...)
		net.Run(time.Hour)
		peer.Received()
		if hour%24 == 23 {
			heap = append(heap, liveHeap())
		}
	}
	net.Run(time.Hour)
	net.Converge()
	net.CheckInvariants()

	assert.Empty(t, flaps)
	for key, left := range refreshesLeft {
		l, _ := a.Database().Get(lsdb.Area(0), key)
		assert.InDelta(t, 355-int(left), int(l.Header().Seq-lsa.InitialSeq), 10, "%v has wrapped and gone on", key)
	}
	for _, l := range a.Database().All() {
		assert.Contains(t, []lsa.RouterID{0x0a000001, 0x0a000002, 0x0a000003, 0x0a000004}, l.Key().AdvRouter)
	}
	t.Logf("live heap at the end of each day: %v", heap)
	assert.Less(t, heap[6], heap[1]+32<<10, "a leak of four bytes for each orphan at each router would show")
}

func BenchmarkColdStart(b *testing.B) {
	for _, size := range [][2]int{{2, 5}, {10, 10}, {25, 40}} {
		b.Run(fmt.Sprint("grid of ", size[0]*size[1]), func(b *testing.B) {
			b.ReportAllocs()
			before := liveHeap()
			var net *ospftest.Network
			for b.Loop() {
				net = ospftest.Grid(nil, size[0], size[1])
				net.Converge()
			}
			b.ReportMetric(float64(int64(liveHeap()-before))/(1<<20), "live-MiB")
			net.CheckInvariants()
			require.NoError(b, net.Err())
		})
	}
}
