package conformance_test

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/transport"
)

func costs(r *ospfv3.Router) (all []string) {
	for _, i := range first(r).Interfaces {
		all = append(all, fmt.Sprint(i.Name, " ", i.Cost))
	}
	return all
}

func TestPatternsFollowLinks(t *testing.T) {
	pattern := func(name string, cost uint16) ospfv3.Interface {
		return ospfv3.Interface{Name: name, Pattern: true, Type: ospfv3.PointToPoint, Cost: cost}
	}
	config := configOf("1.1.1.1", pattern("eth[0-4]", 1), pattern("e*", 2), ospfv3.Interface{Name: "eth1", Cost: 3})
	p := newHostPair(t, config, configOf("2.2.2.2", ospfv3.Interface{Name: "lo"}, pointToPoint("eth0")))
	p.run(40 * time.Millisecond) // a transport states its links after the first step
	p.setLink(p.a, eth0("fe80::1/64"))
	p.setLink(p.b, eth0("fe80::2/64"))
	p.setLink(p.b, loopback("2001:db8::2/128"))
	for n, name := range []string{"eth1", "eth7", "wlan0"} {
		p.setLink(p.a, transport.Link{Name: name, InterfaceID: lsa.InterfaceID(10 + n)})
	}
	p.run(time.Second)
	assert.Equal(t, []string{"eth0 1", "eth1 3", "eth7 2"}, costs(p.a))
	assert.Equal(t, []string{"fe80::2"}, gateways(p.a), "without a wait for MinLSInterval")

	p.setLink(p.a, transport.Link{Name: "eth7"})
	require.NoError(t, p.a.Reconfigure(configOf("1.1.1.1", pattern("*", 5))))
	p.run(time.Second)
	assert.Equal(t, []string{"eth0 5", "eth1 5", "wlan0 5"}, costs(p.a))
	assert.Zero(t, first(p.a).Neighbors[0].Flaps)

	p.setLink(p.a, transport.Link{Name: "eth0"})
	p.run(time.Second)
	assert.Equal(t, []string{"eth1 5", "wlan0 5"}, costs(p.a))
	assert.Empty(t, gateways(p.a))

	assert.ErrorContains(t, configOf("1.1.1.1", pattern("eth[", 1)).Validate(), "interfaces[0].name")
	assert.NoError(t, configOf("1.1.1.1", ospfv3.Interface{Name: "eth["}).Validate(), "a name is no pattern unless it says so")
}

func TestCostFollowsTheLinksSpeedIfAskedTo(t *testing.T) {
	config := configOf("1.1.1.1", pointToPoint("eth0"), ospfv3.Interface{Name: "eth1", Cost: 7})
	p := newHostPair(t, config, configOf("2.2.2.2", pointToPoint("eth0")))
	setSpeed := func(bits uint64) []string {
		p.setLink(p.a, transport.Link{Name: "eth0", InterfaceID: 2, Up: true, Speed: bits})
		p.setLink(p.a, transport.Link{Name: "eth1", InterfaceID: 3, Up: true, Speed: bits})
		p.run(time.Second)
		return costs(p.a)
	}
	assert.Equal(t, []string{"eth0 10", "eth1 7"}, setSpeed(1e9))
	config.Instances[0].ReferenceBandwidth = 100e9
	require.NoError(t, p.a.Reconfigure(config))
	for _, c := range []struct {
		speed uint64
		want  string
	}{{1e9, "eth0 100"}, {400e9, "eth0 1"}, {1e6, "eth0 65535"}, {0, "eth0 10"}} {
		assert.Equal(t, []string{c.want, "eth1 7"}, setSpeed(c.speed))
	}
}

func TestClearedNeighborComesBackWithAFlapOnRecord(t *testing.T) {
	net := lanOf(t, "a", "b", "c")
	a := net.Router("a")
	net.Run(time.Minute)
	before := a.Neighbors()
	a.Use(func(r *ospfv3.Router) {
		assert.Zero(t, r.ClearNeighbors("other", 0))
		assert.Equal(t, 1, r.ClearNeighbors("", net.Router("b").ID()))
	})
	net.Run(time.Second)
	b, c := a.Neighbors()[0], a.Neighbors()[1]
	assert.Equal(t, neighbor.Full, b.State)
	assert.Equal(t, 1, b.Flaps)
	assert.Equal(t, neighbor.KillNbr, b.LastFlap)
	assert.Less(t, net.Now().Sub(b.Since), time.Second)
	assert.Equal(t, iface.StateBackup, b.Role)
	assert.Equal(t, iface.StateDR, c.Role)
	assert.Equal(t, before[1].Since, c.Since)
	assert.Equal(t, uint64(1), a.Snapshot().Counters.NeighborFlaps)
	settle(t, net)
}

func TestSPFLogAndCountersTellWhatHappened(t *testing.T) {
	net := ospftest.Line(t, "a", "b", "c")
	a, c := net.Router("a"), net.Router("c")
	net.Run(time.Minute)
	before := c.Snapshot().Counters
	lose := net.Intercept(func(f *ospftest.Frame) bool { return f.From != "c" || packet.Type(f.Data[1]) != packet.TypeUpdate })
	c.AddPrefix(prefix("2001:db8:1::/64"), 1)
	net.Run(time.Second)
	lose()
	net.Run(time.Minute)
	after := c.Snapshot().Counters
	assert.Equal(t, before.Originations+1, after.Originations)
	assert.Equal(t, before.Retransmissions+1, after.Retransmissions)

	runs := a.Snapshot().Instances[0].SPFRuns
	assert.Len(t, runs, int(a.Snapshot().Counters.SPFRuns))
	last := runs[len(runs)-1]
	assert.Equal(t, ospfv3.SPFRun{Time: last.Time, Trigger: lsa.Key{Type: lsa.TypeIntraAreaPrefix, AdvRouter: c.ID()}, ChangedLSAs: 1}, last)

	for n := range 40 {
		net.Link("b", "c").SetCost(uint16(20 + n))
		net.Run(6 * time.Second)
	}
	runs = a.Snapshot().Instances[0].SPFRuns
	assert.Len(t, runs, 32)
	assert.True(t, runs[31].Tree)
}

func TestSnapshotSaysWhetherTheRouterIsAStubRouterNow(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	a := net.Router("a").Configure(configure(func(in *ospfv3.Instance) { in.StubRouter = ospfv3.StubRouter{MaxMetric: true, OnStartup: time.Minute} }))
	net.Run(59 * time.Second)
	assert.Equal(t, ospfv3.StubRouter{MaxMetric: true}, a.Snapshot().Instances[0].StubRouter)
	net.Run(2 * time.Second)
	assert.Zero(t, a.Snapshot().Instances[0].StubRouter)
}

// watched returns what a watcher of a gets who reads only after change has run.
func watched(net *ospftest.Network, options ospfv3.WatchOptions, change func()) (events []ospfv3.Event) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	var all func(func(ospfv3.Event) bool)
	net.Router("a").Use(func(r *ospfv3.Router) { all = r.Watch(ctx, options) })
	change()
	net.Run(time.Second)
	cancel()
	return slices.Collect(all)
}

func TestWatchGivesChangesAndPacketsAndCountsWhatASlowReaderMisses(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	net.Run(time.Minute)
	kinds := func(events []ospfv3.Event) (all []string) {
		for _, e := range events {
			all = append(all, fmt.Sprintf("%T", e))
		}
		return all
	}
	events := watched(net, ospfv3.WatchOptions{}, func() { net.Router("b").AddPrefix(prefix("2001:db8:1::/64"), 1) })
	require.Equal(t, []string{"ospfv3.LSDBEvent", "ospfv3.RouteEvent"}, kinds(events))
	assert.Equal(t, prefix("2001:db8:1::/64"), events[1].(ospfv3.RouteEvent).Route.Prefix)

	events = watched(net, ospfv3.WatchOptions{Packets: true}, func() { net.Run(9 * time.Second) })
	require.Equal(t, []string{"ospfv3.PacketEvent", "ospfv3.PacketEvent"}, kinds(events))
	hello, err := packet.Decode(events[0].(ospfv3.PacketEvent).Packet.Data)
	require.NoError(t, err)
	assert.Equal(t, net.Router("a").ID(), hello.RouterID)

	events = watched(net, ospfv3.WatchOptions{}, func() { net.Router("b").SetExternals(manyExternals(3000)...) })
	require.Len(t, events, 4097)
	assert.Equal(t, ospfv3.MissedEvent{Count: 1 + 2*3000 - 4096}, events[4096], "the Router-LSA, and each external's LSA and route")
}
