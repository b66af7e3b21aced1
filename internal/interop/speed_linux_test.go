package interop

import (
	"flag"
	"fmt"
	"net/netip"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/lsa"
)

var speedRuns = flag.Int("speed.runs", 0, "how often TestSpeedBesidePeers and TestColdStartBesidePeers measure each router")

// figures are the samples of some rows, by the kind of router.
type figures struct {
	rows    []string
	samples map[string]map[kind][]float64
}

func (f *figures) add(row string, k kind, sample float64) {
	if f.samples[row] == nil {
		f.rows = append(f.rows, row)
		f.samples[row] = map[kind][]float64{}
	}
	f.samples[row][k] = append(f.samples[row][k], sample)
}

// compare measures the three routers in turns, and logs the medians as a table. It asserts no time.
func compare(t *testing.T, measure func(*testing.T, kind, *figures)) {
	if *speedRuns == 0 {
		t.Skip("a measurement, which -speed.runs asks for")
	}
	kinds := []kind{frr, bird, us}
	f := &figures{samples: map[string]map[kind][]float64{}}
	for range *speedRuns {
		for _, k := range kinds {
			t.Run(string(k), func(t *testing.T) { measure(t, k, f) })
		}
	}
	table := "\n| | FRR | BIRD | ospf3 |"
	for _, row := range f.rows {
		table += "\n| " + row + " |"
		for _, k := range kinds {
			if samples := slices.Sorted(slices.Values(f.samples[row][k])); len(samples) > 0 {
				table += fmt.Sprintf(" %.3g", samples[len(samples)/2])
			}
			table += " |"
		}
	}
	t.Log(table)
}

func TestSpeedBesidePeers(t *testing.T) {
	for _, load := range []struct {
		name  string
		build func(int) *presentedNetwork
		size  int
	}{{"mesh", newMesh, 10_000}, {"fabric", newFabric, 1000}, {"externals", newExternals, 100_000}} {
		t.Run(load.name, func(t *testing.T) {
			compare(t, func(t *testing.T, k kind, f *figures) { measureSpeed(t, k, load.build(load.size), f) })
		})
	}
}

// The measurement checks the routes too, and this keeps it working.
func TestInteropPresentedNetwork(t *testing.T) {
	t.Parallel()
	measureSpeed(t, us, newExternals(1000), &figures{samples: map[string]map[kind][]float64{}})
}

// startWithoutDelays starts a router whose delays before a calculation are as short as it allows.
func (r *router) startWithoutDelays() {
	r.defaultTimers = true
	r.add(port{name: presenterLink, options: map[kind]string{
		us:   "hello-interval: 1, dead-interval: 60, retransmit-interval: 2",
		bird: "hello 1; dead 60; retransmit 2;",
		frr:  "hello-interval 1\n ipv6 ospf6 dead-interval 60\n ipv6 ospf6 retransmit-interval 2",
	}[r.kind]})
	r.inProtocol = map[kind]string{
		us:   "spf: {initial-delay: 0s, short-delay: 0s, long-delay: 0s}",
		bird: "debug off; tick 1;",
		frr:  " timers throttle spf 0 0 0\n write-multiplier 100",
	}[r.kind]
	r.awaitLinkLocal(presenterLink)
	start(r)
	if r.kind == frr {
		r.Run("vtysh", "--vty_socket", r.Dir, "-d", "zebra", "-c", "configure", "-c", "zebra work-queue 0",
			"-c", "zebra zapi-packets 10000", "-c", "zebra dplane limit 10000")
	}
}

func measureSpeed(t *testing.T, k kind, network *presentedNetwork, f *figures) {
	r := newRouter(t, k, 1)
	p := newPresenter(t, r)
	routes := r.meterRoutes(func(prefix netip.Prefix) bool { return presentedRange.Contains(prefix.Addr()) })
	r.startWithoutDelays()
	network.load(p)
	if k == bird { // 2.0 overflows a stack of 8 MiB at about 87,000 routes
		r.Run("prlimit", "--stack=unlimited", "--pid", fmt.Sprint(r.daemons()[0]))
	}
	runtime.GC()
	time.Sleep(lsa.MinInterval) // or its next Router-LSA would have to wait

	cpu := r.cpuTime()
	p.begin()
	loaded := routes.await(network.prefixes)
	began, exchanged := p.exchange()
	time.Sleep(3 * time.Second) // for its delayed acknowledgments
	f.add("to the end of the exchange, s", k, exchanged.Sub(began).Seconds())
	f.add("to the last route, s", k, loaded.Sub(began).Seconds())
	f.add("CPU for that, s", k, (r.cpuTime() - cpu).Seconds())

	timeChanges := func(what string, change func(router int) time.Time) {
		cpu := r.cpuTime()
		for router := 1; router <= edgeRouters; router++ {
			if k == bird { // each at another point of its tick
				time.Sleep(time.Duration(router) * time.Second / edgeRouters)
			}
			sent := change(router)
			f.add("a "+what+" changes, ms", k, routes.await(network.prefixes).Sub(sent).Seconds()*1000)
		}
		f.add("CPU for each "+what+", ms", k, (r.cpuTime()-cpu).Seconds()*1000/edgeRouters)
	}
	timeChanges("prefix", network.addPrefix)
	timeChanges("link", network.cutLink)
	f.add("peak RSS, MiB", k, r.peakMiB())

	table := r.Run("ip", "-6", "route", "show", "root", presentedRange.String())
	require.Equal(t, network.prefixes, strings.Count(table, "via "+linkLocal(2)+" dev "+presenterLink))
}

// A ring of five routers of one kind starts at once, with no timer set.
func TestColdStartBesidePeers(t *testing.T) {
	compare(t, func(t *testing.T, k kind, f *figures) {
		const size = 5
		var ring []*router
		var meters []*routeMeter
		for number := 1; number <= size; number++ {
			r := newRouter(t, k, number)
			r.defaultTimers = true
			ring = append(ring, r)
			meters = append(meters, r.meterRoutes(func(prefix netip.Prefix) bool {
				return prefix.Bits() == 64 && prefix.Addr().IsGlobalUnicast() && prefix.String() != r.prefix()
			}))
		}
		for n, r := range ring {
			connect(fmt.Sprint("link", n), r, ring[(n+1)%size])
		}
		for _, r := range ring {
			for _, p := range r.ports {
				r.awaitLinkLocal(p.name)
			}
		}
		started := time.Now()
		start(ring...)
		var times []time.Time
		for _, m := range meters {
			times = append(times, m.await(size-1))
		}
		f.add("from the first start to the last route, s", k, slices.MaxFunc(times, time.Time.Compare).Sub(started).Seconds())
		netlab.Eventually(t, func(c *assert.CollectT) { ring[0].ping(c, ring[2]) })
	})
}
