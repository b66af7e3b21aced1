package conformance_test

import (
	"bytes"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/transport"
)

// A hostPair is two routers on the link "eth0", for tests that state more of a link than the simulator does.
type hostPair struct {
	t    *testing.T
	now  time.Time
	a, b *ospfv3.Router
	log  bytes.Buffer // of a
}

func newHostPair(t *testing.T, a, b ospfv3.Config) *hostPair {
	p := &hostPair{t: t, now: time.Unix(1e9, 0)}
	a.Logger = slog.New(slog.NewTextHandler(&p.log, nil))
	var err error
	p.a, err = ospfv3.New(a)
	require.NoError(t, err)
	p.b, err = ospfv3.New(b)
	require.NoError(t, err)
	return p
}

func (p *hostPair) setLink(r *ospfv3.Router, l transport.Link) { require.NoError(p.t, r.SetLink(l)) }

func (p *hostPair) run(d time.Duration) {
	var toA []transport.Packet
	for end := p.now.Add(d); p.now.Before(end); p.now = p.now.Add(20 * time.Millisecond) {
		toB := overEth0(p.a.Step(p.now, toA...).Packets)
		toA = overEth0(p.b.Step(p.now, toB...).Packets)
	}
}

func overEth0(sent []transport.Packet) (received []transport.Packet) {
	for _, each := range sent {
		if each.Link == "eth0" || each.Link == "enp0s1" {
			each.Link = "eth0"
			each.Data = bytes.Clone(each.Data)
			received = append(received, each)
		}
	}
	return received
}

func eth0(addrs ...string) transport.Link {
	return transport.Link{Name: "eth0", InterfaceID: 2, Up: true, Addrs: prefixes(addrs...)}
}

func loopback(addrs ...string) transport.Link {
	return transport.Link{Name: "lo", InterfaceID: 1, Up: true, Loopback: true, Addrs: prefixes(addrs...)}
}

func pointToPoint(name string) ospfv3.Interface {
	return ospfv3.Interface{Name: name, Type: ospfv3.PointToPoint}
}

func first(r *ospfv3.Router) ospfv3.InstanceSnapshot { return r.Snapshot().Instances[0] }

func problemKinds(r *ospfv3.Router) (kinds []ospfv3.ProblemKind) {
	for _, p := range first(r).Problems {
		kinds = append(kinds, p.Kind)
	}
	return kinds
}

func neighborAddrs(r *ospfv3.Router) (addrs []string) {
	for _, n := range first(r).Neighbors {
		addrs = append(addrs, n.Addr.String()+" "+n.State.String())
	}
	return addrs
}

func TestSourceAddressIsUsedOrTheInterfaceSaysWhyItIsDown(t *testing.T) {
	pinned := pointToPoint("eth0")
	pinned.SourceAddress = netip.MustParseAddr("fe80::a")
	p := newHostPair(t, configOf("1.1.1.1", pinned), configOf("2.2.2.2", pointToPoint("eth0")))
	p.setLink(p.a, eth0("fe80::1/64"))
	p.setLink(p.b, eth0("fe80::2/64"))
	p.run(time.Second)
	assert.Contains(t, first(p.a).Interfaces[0].WhyDown, "source-address")
	assert.Equal(t, 1, strings.Count(p.log.String(), "source-address"))
	assert.Empty(t, neighborAddrs(p.b))

	p.setLink(p.a, eth0("fe80::1/64", "fe80::a/64"))
	p.run(time.Second)
	assert.Equal(t, []string{"fe80::a full"}, neighborAddrs(p.b))

	require.NoError(t, p.a.Reconfigure(configOf("1.1.1.1", pointToPoint("eth0"))))
	p.run(time.Second)
	assert.Equal(t, []string{"fe80::1 full"}, neighborAddrs(p.b))
	assert.NotContains(t, p.log.String(), "from=full")
}

func TestAutoTypeFollowsTheLink(t *testing.T) {
	p := newHostPair(t, configOf("1.1.1.1", ospfv3.Interface{Name: "eth0", AutoType: true}), configOf("2.2.2.2", pointToPoint("eth0")))
	tunnel := eth0("fe80::1/64")
	tunnel.PointToPoint = true
	p.setLink(p.a, tunnel)
	p.setLink(p.b, eth0("fe80::2/64"))
	p.run(time.Second)
	assert.Equal(t, ospfv3.PointToPoint, first(p.a).Interfaces[0].Type)
	assert.Equal(t, []string{"fe80::1 full"}, neighborAddrs(p.b))

	require.NoError(t, p.a.Reconfigure(configOf("1.1.1.1", pointToPoint("eth0"))))
	p.run(time.Second)
	require.NoError(t, p.a.Reconfigure(configOf("1.1.1.1", ospfv3.Interface{Name: "eth0", AutoType: true})))
	p.run(time.Second)
	assert.NotContains(t, p.log.String(), "from=full", "the type has stayed the same")

	ethernet := eth0("fe80::1/64")
	ethernet.InterfaceID = 3
	p.setLink(p.a, ethernet)
	p.run(time.Second)
	assert.Equal(t, iface.StateWaiting, first(p.a).Interfaces[0].State)

	require.NoError(t, p.a.Reconfigure(configOf("1.1.1.1", ospfv3.Interface{Name: "eth0"})))
	p.setLink(p.a, tunnel)
	p.run(time.Second)
	assert.Equal(t, ospfv3.Broadcast, first(p.a).Interfaces[0].Type, "the default")
}

func TestInterfaceIsFoundByItsAltName(t *testing.T) {
	p := newHostPair(t, configOf("1.1.1.1", pointToPoint("enp0s1")), configOf("2.2.2.2", pointToPoint("eth0")))
	named := eth0("fe80::1/64")
	named.AltNames = []string{"enp0s1"}
	p.setLink(p.a, named)
	p.setLink(p.b, eth0("fe80::2/64"))
	p.run(time.Second)
	assert.Equal(t, []string{"fe80::1 full"}, neighborAddrs(p.b))

	require.NoError(t, p.a.Reconfigure(configOf("1.1.1.1", pointToPoint("enp0s1"), pointToPoint("eth0"))))
	p.run(time.Minute)
	assert.Contains(t, first(p.a).Interfaces[1].WhyDown, "another of its names")
	assert.NotContains(t, p.log.String(), "from=full")

	p.setLink(p.a, eth0("fe80::1/64"))
	p.run(time.Second)
	assert.Equal(t, "no such link", first(p.a).Interfaces[0].WhyDown)
	assert.Equal(t, iface.StatePointToPoint, first(p.a).Interfaces[1].State)
	assert.Equal(t, []string{"fe80::1 full"}, neighborAddrs(p.b))
}

func TestForwardingThatIsOffIsAProblemOnlyForATransitRouter(t *testing.T) {
	for _, c := range []struct {
		name    string
		change  func(*ospfv3.Instance)
		problem bool
	}{
		{"transit", func(*ospfv3.Instance) {}, true},
		{"one link", func(in *ospfv3.Instance) { in.Areas[0].Interfaces = in.Areas[0].Interfaces[:2] }, false},
		{"speaker", func(in *ospfv3.Instance) { in.Role = ospfv3.Speaker }, false},
		{"no transit", func(in *ospfv3.Instance) { in.StubRouter.NoTransit = true }, false},
		{"other family", func(in *ospfv3.Instance) { in.Family = ospfv3.IPv4Unicast }, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			config := configOf("1.1.1.1", ospfv3.Interface{Name: "lo"}, pointToPoint("eth0"), pointToPoint("eth1"))
			c.change(&config.Instances[0])
			p := newHostPair(t, config, configOf("2.2.2.2", pointToPoint("eth0")))
			setForwarding := func(on bool) {
				p.setLink(p.a, loopback("192.0.2.1/32"))
				p.setLink(p.a, transport.Link{Name: "eth0", InterfaceID: 2, Up: true, Addrs: prefixes("fe80::1/64"), NoIPv6Forwarding: !on})
				p.setLink(p.a, transport.Link{Name: "eth1", InterfaceID: 3, Up: true, Addrs: prefixes("fe80::1/64"), NoIPv6Forwarding: !on})
				p.run(time.Minute)
			}
			setForwarding(false)
			setForwarding(false)
			if c.problem {
				assert.Equal(t, []ospfv3.ProblemKind{ospfv3.ProblemForwardingOff}, problemKinds(p.a))
				assert.Equal(t, 1, strings.Count(p.log.String(), "net.ipv6.conf.all.forwarding=1"))
				setForwarding(true)
			}
			assert.Empty(t, problemKinds(p.a))
		})
	}
}

func unnumberedPair(t *testing.T) *hostPair {
	config := func(id string) ospfv3.Config {
		c := configOf(id, ospfv3.Interface{Name: "lo"}, pointToPoint("eth0"))
		c.Instances[0].Family = ospfv3.IPv4Unicast
		return c
	}
	p := newHostPair(t, config("1.1.1.1"), config("2.2.2.2"))
	p.setLink(p.a, eth0("fe80::1/64"))
	p.setLink(p.b, eth0("fe80::2/64"))
	return p
}

func gateways(r *ospfv3.Router) (addrs []string) {
	for route := range first(r).Routes.All() {
		for _, hop := range route.NextHops {
			if hop.Addr.IsValid() && !slices.Contains(addrs, hop.Addr.String()) {
				addrs = append(addrs, hop.Addr.String())
			}
		}
	}
	return addrs
}

func TestReversePathFilterIsAProblemOnlyOnALinkWithoutAnAddress(t *testing.T) {
	p := unnumberedPair(t)
	p.setLink(p.a, loopback("198.51.100.1/32"))
	for _, c := range []struct {
		addrs  []string
		filter bool
		want   []ospfv3.ProblemKind
	}{
		{[]string{"fe80::1/64"}, false, nil},
		{[]string{"fe80::1/64"}, true, []ospfv3.ProblemKind{ospfv3.ProblemReversePathFilter}},
		{[]string{"fe80::1/64", "203.0.113.1/24"}, true, nil},
	} {
		l := eth0(c.addrs...)
		l.ReversePathFilter = c.filter
		p.setLink(p.a, l)
		p.run(time.Second)
		assert.Equal(t, c.want, problemKinds(p.a), c)
	}
}

func TestBorrowedAddressIsStableAndNotTheNeighbors(t *testing.T) {
	const anycast = "192.0.2.53/32"
	t.Run("a lower address comes later", func(t *testing.T) {
		p := unnumberedPair(t)
		p.setLink(p.a, loopback("198.51.100.1/32"))
		p.setLink(p.b, loopback("198.51.100.2/32"))
		p.run(time.Minute)
		p.setLink(p.a, loopback("198.51.100.1/32", anycast))
		for range 20 {
			p.run(time.Second)
			require.Equal(t, []string{"198.51.100.1"}, gateways(p.b))
		}
	})
	t.Run("both start with it", func(t *testing.T) {
		p := unnumberedPair(t)
		p.setLink(p.a, loopback(anycast, "198.51.100.1/32"))
		p.setLink(p.b, loopback(anycast, "198.51.100.2/32"))
		p.run(time.Minute)
		assert.Equal(t, []string{"198.51.100.2"}, gateways(p.a))
		assert.Equal(t, []string{"198.51.100.1"}, gateways(p.b))
		assert.Empty(t, problemKinds(p.a))
	})
	t.Run("the neighbor gains it", func(t *testing.T) {
		p := unnumberedPair(t)
		p.setLink(p.a, loopback(anycast, "198.51.100.1/32"))
		p.setLink(p.b, loopback("198.51.100.2/32"))
		p.run(time.Minute)
		assert.Equal(t, []string{"192.0.2.53"}, gateways(p.b))
		p.setLink(p.b, loopback(anycast, "198.51.100.2/32"))
		p.run(time.Second)
		assert.Equal(t, []string{"198.51.100.1"}, gateways(p.b))
	})
	t.Run("there is no other", func(t *testing.T) {
		p := unnumberedPair(t)
		p.setLink(p.a, loopback(anycast))
		p.setLink(p.b, loopback(anycast, "198.51.100.2/32"))
		p.run(time.Minute)
		assert.Equal(t, []ospfv3.ProblemKind{ospfv3.ProblemSharedAddress}, problemKinds(p.a))
		p.setLink(p.a, loopback(anycast, "198.51.100.1/32"))
		p.run(time.Minute)
		assert.Empty(t, problemKinds(p.a))
		assert.Equal(t, []string{"198.51.100.1"}, gateways(p.b))
	})
}

func TestNetworkTypeMismatchIsAProblemAtBothEndsUntilItIsMended(t *testing.T) {
	p := newHostPair(t, configOf("1.1.1.1", ospfv3.Interface{Name: "eth0"}), configOf("2.2.2.2", pointToPoint("eth0")))
	tunnel := eth0("fe80::1/64")
	tunnel.PointToPoint = true
	p.setLink(p.a, tunnel)
	p.setLink(p.b, eth0("fe80::2/64"))
	p.run(5 * time.Minute)
	for _, r := range []*ospfv3.Router{p.a, p.b} {
		assert.Equal(t, []ospfv3.ProblemKind{ospfv3.ProblemNetworkType}, problemKinds(r))
	}
	assert.Equal(t, 1, strings.Count(p.log.String(), "set type to point-to-point or auto"))

	require.NoError(t, p.b.Reconfigure(configOf("2.2.2.2", ospfv3.Interface{Name: "eth0"})))
	p.run(15 * time.Second)
	assert.Empty(t, append(problemKinds(p.a), problemKinds(p.b)...))
}

func TestAnotherInstanceIDIsAProblemOnlyWithoutANeighbor(t *testing.T) {
	other := pointToPoint("eth0")
	other.InstanceID = new(ospfv3.InstanceID(1))
	theirs := configOf("2.2.2.2", other)
	p := newHostPair(t, configOf("1.1.1.1", pointToPoint("eth0")), theirs)
	p.setLink(p.a, eth0("fe80::1/64"))
	p.setLink(p.b, eth0("fe80::2/64"))
	p.run(5 * time.Second)
	assert.Empty(t, problemKinds(p.a), "the Hello of a matching instance may be about to follow")
	p.run(time.Minute)
	assert.Equal(t, []ospfv3.ProblemKind{ospfv3.ProblemInstanceID}, problemKinds(p.a))

	theirs.Instances[0].InstanceID = 1
	theirs.Instances = append(theirs.Instances, configOf("2.2.2.2", pointToPoint("eth0")).Instances[0])
	require.NoError(t, p.b.Reconfigure(theirs))
	for range 60 {
		p.run(time.Second)
		require.Empty(t, problemKinds(p.a))
	}
	assert.Equal(t, 1, strings.Count(p.log.String(), "Instance ID 1 where ours is 0"))
}

func TestLargerMTUIsAProblemWhileTheNeighborRefusesIt(t *testing.T) {
	for _, larger := range []string{"a", "b"} { // as slave and as master
		for _, ignored := range []bool{false, true} {
			net := ospftest.Line(t, "a", "b")
			net.ConfigureInterfaces(func(i *ospfv3.Interface) { i.MTUIgnore = ignored })
			end := net.Link("a", "b").End(larger).SetMTU(9000)
			net.Run(time.Minute)
			if !ignored {
				assert.Equal(t, []ospfv3.ProblemKind{ospfv3.ProblemMTU}, problemsOf(net.Router(larger)))
				end.SetMTU(1500)
				net.Run(6 * time.Second)
			}
			assert.Empty(t, problemsOf(net.Router(larger)))
		}
	}
}

func TestOrdinaryChangesOnALANAreNoProblem(t *testing.T) {
	var log bytes.Buffer
	net := ospftest.New(t)
	for _, name := range []string{"a", "b", "c"} {
		net.AddRouter(name).Configure(logTo(&log)).Configure(configure(restarting))
	}
	lan := net.AddSegment("lan", "a", "b", "c")
	for _, change := range []func(){
		func() {},
		func() { net.Router("c").StopForRestart(); net.Run(5 * time.Second); net.Router("c").Restart() },
		func() { net.Router("c").Crash(); net.Router("c").Restart() },
		func() { lan.End("b").SetPriority(0) },
		func() { lan.End("a").SetPriority(0); lan.End("c").SetPriority(0) },
	} {
		change()
		net.Run(3 * time.Minute)
	}
	assert.NotContains(t, log.String(), "problem")
}
