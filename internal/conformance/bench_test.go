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
	clock         func() time.Duration
	busy, longest time.Duration
	routes        int
}

func newTimedRouter(b *testing.B, id ospfv3.RouterID) *timedRouter {
	r, err := ospfv3.New(ospfv3.Config{RouterID: id, Instances: []ospfv3.Instance{{
		Areas: []ospfv3.Area{{Interfaces: []ospfv3.Interface{{Name: "wire", Type: ospfv3.PointToPoint}}}},
	}}})
	require.NoError(b, err)
	local := netip.MustParsePrefix(fmt.Sprintf("fe80::%d/64", id))
	require.NoError(b, r.SetLink(transport.Link{Name: "wire", InterfaceID: 1, Up: true, Addrs: []netip.Prefix{local}}))
	made := time.Now()
	return &timedRouter{Router: r, clock: func() time.Duration { return time.Since(made) }}
}

// runWired steps routers on one wire, in turn, from one virtual time to another.
func runWired(now, end time.Time, routers ...*timedRouter) {
	var inFlight []transport.Packet
	for now.Before(end) {
		next := end
		for _, r := range routers {
			began := r.clock()
			out := r.Step(now, inFlight...)
			took := r.clock() - began
			r.busy += took
			r.longest = max(r.longest, took)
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

// A link next to the router flaps ten times a second, in a grid of 10,000 routers with a prefix each. MinLSArrival is zero, so
// that every flap arrives. The share is the real time that the simulation takes, of the virtual time that passes.
func BenchmarkFlapStorm(b *testing.B) {
	const side, flapsPerSecond = 100, 10
	for _, externals := range []int{0, 200_000} {
		b.Run(fmt.Sprint(externals, " externals"), func(b *testing.B) {
			net := ospftest.New(b)
			router := net.AddRouter("a").Configure(configure(func(in *ospfv3.Instance) { in.MinLSArrival = new(time.Duration) }))
			grid := net.AddScripted("grid")
			link := net.AddLink("a", "grid")
			net.Run(time.Minute)

			id := func(n int) ospfv3.RouterID { return grid.ID() + ospfv3.RouterID(n) }
			build := func(n int, lsid lsa.ID, seq lsa.Seq, body lsa.Body) lsa.LSA {
				l, err := lsa.New(lsa.Header{ID: lsid, AdvRouter: id(n), Seq: seq}, body)
				require.NoError(b, err)
				return l
			}
			routerLSA := func(n int, seq lsa.Seq, cut bool) lsa.LSA {
				body := &lsa.Router{Flags: lsa.RouterE, Options: lsa.OptionV6 | lsa.OptionE | lsa.OptionR}
				add := func(to ospfv3.RouterID, near, far lsa.InterfaceID, metric uint16) {
					body.Links = append(body.Links, lsa.RouterLink{Type: lsa.LinkPointToPoint, Metric: metric, InterfaceID: near, NeighborInterfaceID: far, NeighborRouterID: to})
				}
				for _, other := range []int{n - side, n - 1, n + 1, n + side} {
					inGrid := other >= 0 && other < side*side && (other/side == n/side || other%side == n%side)
					if inGrid && (!cut || other != n+1) {
						add(id(other), lsa.InterfaceID(10+other), lsa.InterfaceID(10+n), uint16(1+other/side)) // the first row is the best
					}
				}
				if n == 0 {
					add(router.ID(), link.End("grid").InterfaceID(), link.End("a").InterfaceID(), 1)
				}
				return build(n, 0, seq, body)
			}
			prefixes := manyExternals(side*side + externals)
			for n := range side * side {
				grid.Flood(routerLSA(n, lsa.InitialSeq+1, false), build(n, 0, lsa.InitialSeq, &lsa.IntraAreaPrefix{
					Referenced: lsa.Key{Type: lsa.TypeRouter, AdvRouter: id(n)}, Prefixes: []lsa.AreaPrefix{{Prefix: prefixes[n].Prefix}},
				}))
			}
			for n, e := range prefixes[side*side:] {
				grid.Flood(build(side-1, lsa.ID(n), lsa.InitialSeq, &lsa.External{Prefix: e.Prefix}))
			}
			net.Run(time.Minute)
			require.Equal(b, side*side+externals+1, router.Routes().Len())

			seq, runs := lsa.InitialSeq+1, router.Snapshot().Counters.SPFRuns
			for b.Loop() {
				for range 2 * flapsPerSecond {
					seq++
					grid.Flood(routerLSA(0, seq, seq%3 == 0)) // not in step with the SPF delay
					net.Run(time.Second / (2 * flapsPerSecond))
				}
			}
			b.ReportMetric(100*b.Elapsed().Seconds()/float64(b.N), "%-of-the-time")
			b.ReportMetric(float64(router.Snapshot().Counters.SPFRuns-runs)/float64(b.N), "SPF-runs/s")
		})
	}
}
