package conformance_test

import (
	"fmt"
	"net/netip"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/transport"
)

// A timedRouter counts the real time that its steps take.
type timedRouter struct {
	*ospfv3.Router
	busy   time.Duration
	routes int
}

func newTimedRouter(b *testing.B, id ospfv3.RouterID) *timedRouter {
	r, err := ospfv3.New(ospfv3.Config{RouterID: id, Instances: []ospfv3.Instance{{
		Areas: []ospfv3.Area{{Interfaces: []ospfv3.Interface{{Name: "wire", Type: ospfv3.PointToPoint}}}},
	}}})
	require.NoError(b, err)
	local := netip.MustParsePrefix(fmt.Sprintf("fe80::%d/64", id))
	require.NoError(b, r.SetLink(transport.Link{Name: "wire", InterfaceID: 1, Up: true, Addrs: []netip.Prefix{local}}))
	return &timedRouter{Router: r}
}

// runWired steps routers on one wire, in turn, from one virtual time to another.
func runWired(now, end time.Time, routers ...*timedRouter) {
	var inFlight []transport.Packet
	for now.Before(end) {
		next := end
		for _, r := range routers {
			began := time.Now()
			out := r.Step(now, inFlight...)
			r.busy += time.Since(began)
			for _, u := range out.Routes {
				r.routes += len(u.Routes) - len(u.Withdrawn)
			}
			inFlight, next = out.Packets, timer.Earliest(next, out.Deadline)
			if len(inFlight) > 0 {
				next = now
			}
		}
		now = next
	}
}

func manyExternals(count int) []ospfv3.External {
	externals := make([]ospfv3.External, count)
	for i := range externals {
		externals[i].Prefix = netip.PrefixFrom(netip.AddrFrom16([16]byte{0x3f, 0xff, 5: byte(i >> 16), byte(i >> 8), byte(i)}), 64)
	}
	return externals
}

// One router originates the externals. Another learns them in an exchange, calculates, and sees each refreshed once.
func BenchmarkExternals(b *testing.B) {
	for _, count := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			report := func(r *timedRouter, unit string) {
				b.ReportMetric(float64(r.busy)/float64(count), unit)
				r.busy = 0
			}
			for b.Loop() {
				at := func(d time.Duration) time.Time { return time.Unix(0, 0).Add(d) }
				before, source, learner := liveHeap(), newTimedRouter(b, 1), newTimedRouter(b, 2)
				require.NoError(b, source.Announce(ospfv3.InstanceKey{}, ospfv3.Announcements{Externals: manyExternals(count)}))
				runWired(at(0), at(time.Minute), source)
				report(source, "originate-ns/LSA")
				runWired(at(time.Minute), at(2*time.Minute), source, learner)
				require.Equal(b, count, learner.routes)
				report(learner, "learn-ns/LSA")
				source.busy = 0
				runWired(at(2*time.Minute), at(lsa.RefreshTime+time.Minute), source, learner)
				require.Equal(b, count, learner.routes)
				report(source, "refresh-ns/LSA")
				report(learner, "refreshed-ns/LSA")
				b.ReportMetric(float64(liveHeap()-before)/float64(count), "heap-B/LSA")
				runtime.KeepAlive(learner)
			}
		})
	}
}

// The time is that of a whole simulated network: the prefix changes at a, and the border router b tells c. The median
// leaves out the rounds in which the other LSAs are refreshed.
func BenchmarkPrefixChangesAtABorderRouter(b *testing.B) {
	for _, count := range []int{100, 100_000} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			net := ospftest.Line(b, "a", "b", "c")
			net.Link("a", "b").SetArea(1)
			internals := make([]ospfv3.Internal, count)
			for i, e := range manyExternals(count) {
				internals[i] = ospfv3.Internal{Prefix: e.Prefix, AreaID: 1}
			}
			announce := func(internals []ospfv3.Internal) {
				net.Router("a").Use(func(r *ospfv3.Router) {
					require.NoError(b, r.Announce(ospfv3.InstanceKey{}, ospfv3.Announcements{Internals: internals}))
				})
			}
			net.Converge()
			announce(internals)
			net.Run(time.Minute)
			require.Greater(b, net.Router("c").Routes().Len(), count)
			var times []time.Duration
			runtime.GC() // of the set-up's garbage, which would else run beside the few milliseconds that are timed
			for b.Loop() {
				began := time.Now()
				internals[0].Metric++
				announce(internals[:1])
				net.Run(lsa.MinInterval)
				times = append(times, time.Since(began))
			}
			slices.Sort(times)
			b.ReportMetric(float64(times[len(times)/2]), "median-ns")
		})
	}
}
