package conformance_test

import (
	"fmt"
	"math"
	"net/netip"
	"runtime"
	"runtime/debug"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/transport"
)

func cpuTime() time.Duration {
	var t unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &t) // it cannot fail for this clock
	return time.Duration(t.Nano())
}

// cpuFor leaves out the garbage collector, whose cost follows the heap and not the work.
func cpuFor(work func()) time.Duration {
	runtime.GC()
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	before := cpuTime()
	work()
	return cpuTime() - before
}

// A grower is a lone router for the benchmarks of this file. It is stepped for a millisecond after each call.
type grower struct {
	*lone
	b      *testing.B
	config ospfv3.Config
}

func newGrower(b *testing.B) *grower {
	g := &grower{b: b, config: configOf("1.1.1.1")}
	g.lone = newLone(b, g.config)
	g.addPorts(1)
	return g
}

func (g *grower) did(err error) {
	require.NoError(g.b, err)
	g.run(time.Millisecond)
}

func (g *grower) addPorts(count int) {
	area := &g.config.Instances[0].Areas[0]
	area.Interfaces = nil
	for n := range count {
		area.Interfaces = append(area.Interfaces, pointToPoint(port(n).Name))
		require.NoError(g.b, g.SetLink(port(n)))
	}
	g.did(g.Reconfigure(g.config))
}

func (g *grower) announce(a ospfv3.Announcements) { g.did(g.Announce(ospfv3.InstanceKey{}, a)) }

func (g *grower) announceExternals(count int) {
	g.announce(ospfv3.Announcements{Externals: manyExternals(count)})
}

func each(do func(*grower, int)) func(*grower, int) {
	return func(g *grower, count int) {
		for n := range count {
			do(g, n)
		}
	}
}

func setPortOfType(t ospfv3.InterfaceType) func(*grower, int) {
	return each(func(g *grower, n int) {
		g.did(g.SetInterface(ospfv3.InstanceKey{}, 0, ospfv3.Interface{Name: port(n).Name, Type: t}))
		g.did(g.SetLink(port(n)))
	})
}

func oneExternal(n int) ospfv3.Announcements {
	return ospfv3.Announcements{Externals: []ospfv3.External{{Prefix: port(n).Addrs[1].Masked()}}}
}

// Each operation runs at a size and at ten times that, with the origination and calculation that follow from it. The
// ratio of their CPU times is 10 if the cost follows the work.
func BenchmarkGrowth(b *testing.B) {
	var key ospfv3.InstanceKey
	announceEach := each(func(g *grower, n int) { g.announce(oneExternal(n)) })
	for _, c := range []struct {
		name        string
		size        int
		setUp, work func(*grower, int)
	}{
		{"SetInterface and SetLink", 200, nil, setPortOfType(ospfv3.PointToPoint)},
		{"the same for broadcast", 200, nil, setPortOfType(ospfv3.Broadcast)},
		{"RemoveInterface", 200, (*grower).addPorts, each(func(g *grower, n int) { g.did(g.RemoveInterface(key, 0, port(n).Name)) })},
		{"SetLink to down", 200, (*grower).addPorts, each(func(g *grower, n int) { g.did(g.SetLink(transport.Link{Name: port(n).Name})) })},
		{"NeighborDown", 200, (*grower).addPorts, each(func(g *grower, n int) {
			g.NeighborDown(port(n).Name, 2)
			g.ClearNeighbors(port(n).Name, 2)
			g.did(nil)
		})},
		{"Reconfigure that adds ports", 200, nil, (*grower).addPorts},
		{"Reconfigure that restarts ports beside externals", 200, func(g *grower, size int) {
			g.addPorts(size)
			g.announceExternals(50 * size)
		}, func(g *grower, size int) {
			for n := range size {
				g.config.Instances[0].Areas[0].Interfaces[n].DeadInterval = time.Minute
			}
			g.did(g.Reconfigure(g.config))
		}},
		{"SetLink with many addresses", 2000, nil, func(g *grower, size int) {
			link := port(0)
			link.Loopback = true
			for n := range size {
				link.Addrs = append(link.Addrs, netip.PrefixFrom(port(n + 1).Addrs[1].Addr(), 128))
			}
			g.did(g.SetLink(link))
		}},
		{"Announce of many", 10_000, nil, (*grower).announceExternals},
		{"Announce of each external", 1000, nil, announceEach},
		{"Announce of each internal", 1000, nil, each(func(g *grower, n int) {
			g.announce(ospfv3.Announcements{Internals: []ospfv3.Internal{{Prefix: port(n + 1).Addrs[1].Masked()}}})
		})},
		{"Announce of each LSA", 1000, nil, each(func(g *grower, n int) {
			g.announce(ospfv3.Announcements{LSAs: []ospfv3.CustomLSA{{Type: 0xbff0, ID: lsa.ID(n)}}})
		})},
		{"Withdraw of each", 1000, announceEach, each(func(g *grower, n int) { g.did(g.Withdraw(key, oneExternal(n))) })},
		{"ReplaceAnnouncements", 10_000, (*grower).announceExternals, func(g *grower, size int) {
			g.did(g.ReplaceAnnouncements(key, ospfv3.Announcements{Externals: manyExternals(size * 3 / 2)[size/2:]}))
		}},
		{"Snapshot", 200, (*grower).addPorts, func(g *grower, _ int) {
			for range 10 {
				g.Snapshot()
			}
		}},
		{"Topology", 10_000, (*grower).announceExternals, func(g *grower, _ int) {
			_, err := g.Topology(key)
			g.did(err)
		}},
		{"Stop", 10_000, (*grower).announceExternals, func(g *grower, _ int) { g.Stop() }},
	} {
		b.Run(c.name, func(b *testing.B) {
			cost := func(size int) time.Duration {
				g := newGrower(b)
				if c.setUp != nil {
					c.setUp(g, size)
				}
				g.run(time.Minute)
				return cpuFor(func() {
					c.work(g, size)
					g.run(2 * lsa.MinInterval)
				})
			}
			small, large := time.Duration(math.MaxInt64), time.Duration(math.MaxInt64)
			for b.Loop() {
				small = min(small, cost(c.size))
				large = min(large, cost(10*c.size))
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(large.Seconds()*1000, fmt.Sprint("ms/", 10*c.size))
			b.ReportMetric(float64(large)/float64(small), "ratio")
		})
	}
}

// A router has a million externals, and its neighbor learns them. The figures are the CPU time of the longest step that each
// takes after a call, without the garbage collector.
func BenchmarkLongestStep(b *testing.B) {
	const count = 1_000_000
	var key ospfv3.InstanceKey
	all := manyExternals(count * 3 / 2)
	for b.Loop() {
		source, learner := newTimedRouter(b, 1), newTimedRouter(b, 2)
		source.clock, learner.clock = cpuTime, cpuTime
		now := time.Unix(0, 0)
		measure := func(name string, err error) {
			require.NoError(b, err)
			source.longest, learner.longest = 0, 0
			cpuFor(func() { runWired(now, now.Add(2*time.Minute), source, learner) })
			now = now.Add(2 * time.Minute)
			b.Logf("%-20s %6.1f ms, and %6.1f at the neighbor", name, source.longest.Seconds()*1000, learner.longest.Seconds()*1000)
		}
		config := configOf("0.0.0.1", pointToPoint("wire"))
		in := &config.Instances[0]
		measure("start", nil)
		measure("announce", source.Announce(key, ospfv3.Announcements{Externals: all[:count]}))
		require.Equal(b, count, learner.routes)
		in.Areas[0].Interfaces[0].RetransmitInterval = 4 * time.Second
		measure("restart interface", source.Reconfigure(config))
		in.SummaryAddresses = []ospfv3.Range{{Prefix: netip.PrefixFrom(all[0].Prefix.Addr(), 46)}}
		measure("summarize a quarter", source.Reconfigure(config))
		measure("replace a half", source.ReplaceAnnouncements(key, ospfv3.Announcements{Externals: all[count/2:]}))
		measure("withdraw", source.Withdraw(key, ospfv3.Announcements{Externals: all[count/2:]}))
		in.SummaryAddresses = nil
		in.Externals = all[:count]
		measure("configure", source.Reconfigure(config))
		source.Stop()
		measure("stop", nil)
		require.Zero(b, learner.routes)
	}
}
