package conformance_test

import (
	"fmt"
	"net/netip"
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
	"github.com/ospfv3/ospfv3/spf"
)

// cloud is a segment of routers with these priorities, named a, b and so on, each of which lists all the others.
func cloud(t *testing.T, kind ospfv3.InterfaceType, priorities ...uint8) *ospftest.Network {
	net := ospftest.New(t)
	link := net.AddSegment("cloud").AddPrefix(prefix("2001:db8:c::/64"))
	for n, priority := range priorities {
		name := net.AddRouter(string(rune('a' + n))).Name()
		link.Join(name).End(name).SetPriority(priority)
	}
	for n, r := range net.Routers() {
		r.Configure(func(c *ospfv3.Config) {
			i := &c.Instances[0].Areas[0].Interfaces[1]
			i.Type = kind
			for other, e := range link.Ends() {
				if other != n {
					i.Neighbors = append(i.Neighbors, ospfv3.StaticNeighbor{Addr: e.Addr(), Eligible: priorities[other] > 0})
				}
			}
		})
	}
	net.Intercept(func(f *ospftest.Frame) bool { return assert.False(t, f.Dst.IsMulticast()) })
	return net
}

func states(r *ospftest.Router) (all []string) {
	for _, n := range r.Neighbors() {
		all = append(all, fmt.Sprint(n.RouterID, " ", n.State))
	}
	return all
}

func TestNonBroadcastRoutersThatAreNotEligibleHearOnlyTheDesignatedOnes(t *testing.T) {
	net := cloud(t, ospfv3.NonBroadcast, 2, 1, 0, 0)
	net.Run(2 * time.Minute)
	assert.Equal(t, []string{"10.0.0.2 full", "10.0.0.3 full", "10.0.0.4 full"}, states(net.Router("a")))
	assert.Equal(t, []string{"10.0.0.1 full", "10.0.0.2 full"}, states(net.Router("c")))
	net.CheckInvariants()
}

func TestSilentNeighborIsTriedForADeadIntervalAndThenPolled(t *testing.T) {
	net := cloud(t, ospfv3.NonBroadcast, 1, 1)
	net.Router("b").Crash()
	var seconds []int
	net.Intercept(func(*ospftest.Frame) bool {
		seconds = append(seconds, int(net.Elapsed()/time.Second))
		return true
	})
	net.Run(5 * time.Minute)
	assert.Equal(t, []int{0, 10, 20, 30, 150, 270}, seconds)
}

func TestSpokesOfAPointToMultipointLinkGoThroughItsHub(t *testing.T) {
	net := cloud(t, ospfv3.PointToMultipoint, 1, 1, 1)
	net.Intercept(func(f *ospftest.Frame) bool { return f.From == "a" || f.To == "a" })
	net.Run(time.Minute)
	assert.Equal(t, []string{"a"}, net.NextHops("b", "c"))
	route, _ := net.Router("b").Routes().Lookup(addr("2001:db8:c::3"))
	assert.Equal(t, "2001:db8:c::3/128 20", fmt.Sprint(route.Prefix, route.Metric))
	assert.Empty(t, held(net.Router("a"), net.Router("c").ID(), lsa.TypeNetwork))
}

func TestOwnEndOfAVirtualLinkIsNeverRoutedAway(t *testing.T) {
	net := ospftest.Line(t, "core", "near", "far")
	net.Link("near", "far").SetArea(1).AddPrefix(prefix("2001:db8:1::/64"))
	near, far := net.Router("near"), net.Router("far")
	joinVirtually(1, near, far)
	net.Converge()
	own, _ := near.Routes().Get(prefix("2001:db8:1::2/128"))
	assert.True(t, own.Local, own)
}

func TestVirtualLinkFollowsItsTransitArea(t *testing.T) {
	net := ospftest.Line(t, "core", "near", "middle", "far", "remote")
	core, near, far := net.Router("core"), net.Router("near"), net.Router("far")
	net.Link("near", "middle").SetArea(1)
	transit := net.Link("middle", "far").SetArea(1)
	net.Link("far", "remote").SetArea(2)
	core.SetExternals(externals(1)...)
	for from, to := range map[*ospftest.Router]*ospftest.Router{near: far, far: near} {
		from.ConfigureArea(1, func(a *ospfv3.Area) { a.VirtualLinks = []ospfv3.VirtualLink{{RouterID: to.ID()}} })
	}
	descriptions := 0
	net.Intercept(func(f *ospftest.Frame) bool {
		p, err := f.Packet()
		require.NoError(t, err)
		if d, ok := p.Body.(*packet.Description); ok && f.Dst.IsGlobalUnicast() {
			descriptions++
			assert.Zero(t, d.MTU)
			assert.False(t, slices.ContainsFunc(d.Headers, func(h lsa.Header) bool { return h.Type == lsa.TypeExternal || h.Type == lsa.TypeLink }))
		}
		return true
	})
	metric := func() uint32 {
		net.Converge()
		route, _ := core.Routes().Lookup(net.Router("remote").Addr())
		return route.Metric
	}
	assert.EqualValues(t, 40, metric())
	assert.NotZero(t, descriptions)
	own, _ := near.Routes().Lookup(near.Addr()) // its loopback is in the backbone, and stands in for an address in area 1
	assert.True(t, own.Local)
	assert.Equal(t, ospftest.Delivered, net.Paths("remote", addr("2001:db8:e000::1"))[0].Outcome)
	transit.SetCost(25)
	assert.EqualValues(t, 55, metric())

	transit.SetUp(false)
	net.Run(15 * time.Second) // well within RouterDeadInterval
	assert.False(t, slices.ContainsFunc(near.Neighbors(), func(n ospfv3.NeighborStatus) bool { return n.RouterID == far.ID() && n.State > neighbor.Down }))
	assert.Zero(t, metric())
	transit.SetUp(true)
	assert.EqualValues(t, 55, metric())
}

func TestNeighborInAttemptIsShownAndAnotherRouterIDAtItsAddressIsRefused(t *testing.T) {
	net := cloud(t, ospfv3.NonBroadcast, 1, 1)
	a := net.Router("a").Configure(func(c *ospfv3.Config) { c.Instances[0].Areas[0].Interfaces[1].Neighbors[0].RouterID = 9 })
	net.Run(39 * time.Second)
	assert.Equal(t, []string{"0.0.0.9 attempt"}, states(a))
	assert.EqualError(t, a.Snapshot().Instances[0].Interfaces[0].Refusals[0].Err, "unusable router ID: 10.0.0.2, and 0.0.0.9 is configured for that address")
	net.Run(time.Second)
	assert.Empty(t, states(a))
}

func TestSuppressedLinkLSALeavesTheNextHopToTheHello(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	settle(t, net)
	net.Link("a", "b").End("b").Configure(func(i *ospfv3.Interface) { i.SuppressLinkLSA = true })
	settle(t, net)
	assert.Empty(t, held(net.Router("a"), net.Router("b").ID(), lsa.TypeLink))
}

// RFC 5340 §4.9.
func TestSecondInterfaceOnALinkStandsByAndCarriesTraffic(t *testing.T) {
	for _, family := range []ospfv3.Family{ospfv3.IPv6Unicast, ospfv3.IPv4Unicast} {
		net := ospftest.New(t)
		net.SetFamily(family)
		twice, other := net.AddRouter("twice"), net.AddRouter("other")
		lan := net.AddSegment("lan", "twice", "other")
		active := lan.JoinAgain("twice")
		hops := func(from, to *ospftest.Router) int {
			settle(t, net)
			route, _ := from.Routes().Lookup(to.Addr())
			return len(route.NextHops)
		}
		assert.Equal(t, 2, hops(twice, other))
		assert.Len(t, held(other, twice.ID(), lsa.TypeLink), 2)
		assert.Len(t, bodiesOf(t, other, twice, lsa.TypeRouter)[0].(*lsa.Router).Links, 2)
		assert.Equal(t, iface.StateStandby, twice.Snapshot().Instances[0].Interfaces[0].State)
		stop := net.Intercept(func(f *ospftest.Frame) bool { return assert.NotEqual(t, lan.End("twice").Addr(), f.Src) })
		net.Run(time.Hour)
		stop()

		lan.End("twice").SetUp(false)
		assert.Equal(t, 1, hops(twice, other))
		assert.Len(t, held(other, twice.ID(), lsa.TypeLink), 1)
		lan.End("twice").SetUp(true)
		assert.Equal(t, 2, hops(twice, other))
		active.SetMuted(true) // only the standby's timer can tell
		net.Run(3 * time.Minute)
		assert.NotEqual(t, iface.StateStandby, twice.Snapshot().Instances[0].Interfaces[0].State)
		active.SetUp(false)
		assert.Equal(t, 1, hops(other, twice))
	}
}

// While two interfaces of one router do not hear each other, both are active. Their neighbor takes them for one.
func TestInterfaceThatStaysActiveRepeatsTheExchangesOfTheOther(t *testing.T) {
	net := ospftest.New(t)
	twice, once := net.AddRouter("twice"), net.AddRouter("once")
	lan := net.AddSegment("lan", "twice", "once")
	lan.JoinAgain("twice").SetUp(false)
	lower, higher := lan.Ends()[0].SetUp(false), lan.Ends()[2].SetUp(true)
	net.Converge()

	// The higher goes on hearing Hellos, and so stays Full while the neighbor restarts and meets the lower.
	heal := net.Intercept(func(f *ospftest.Frame) bool {
		p, err := f.Packet()
		require.NoError(t, err)
		hello, isHello := p.Body.(*packet.Hello)
		forgetsUs := isHello && f.From == "once" && len(hello.Neighbors) == 0
		return f.From != f.To && f.Src != higher.Addr() && f.Dst != higher.Addr() && !forgetsUs
	})
	once.Restart()
	lower.SetUp(true)
	net.Run(90 * time.Second)
	require.Len(t, twice.Neighbors(), 2)
	heal()
	settle(t, net)
}

func TestPrefixesOfAStandbyInterfaceFollowItsConfiguration(t *testing.T) {
	net := ospftest.New(t)
	net.AddRouter("twice")
	other := net.AddRouter("other")
	lan := net.AddSegment("lan", "twice", "other")
	lan.JoinAgain("twice")
	for _, listed := range [][]netip.Prefix{nil, {prefix("2001:db8:5::/64")}, nil} {
		lan.End("twice").Configure(func(i *ospfv3.Interface) { i.Prefixes = listed })
		settle(t, net)
		_, routed := other.Routes().Get(prefix("2001:db8:5::/64"))
		assert.Equal(t, listed != nil, routed)
	}
}

func TestVirtualLinkWhoseEndIsRoutedThroughAnotherAreaComesUp(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	net.AddParallelLink("transit", "a", "b").SetArea(1).SetCost(50)
	a, b := net.Router("a"), net.Router("b")
	for from, to := range map[*ospftest.Router]*ospftest.Router{a: b, b: a} {
		from.ConfigureArea(1, func(a *ospfv3.Area) {
			a.VirtualLinks = []ospfv3.VirtualLink{{RouterID: to.ID(), InstanceID: new(ospfv3.InstanceID(7))}}
		})
	}
	settle(t, net)
	assert.Len(t, a.Neighbors(), 3)
}

func TestVirtualLinksToOneRouterAreToldApartByTheirAddresses(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	net.Link("a", "b").SetArea(1)
	net.AddParallelLink("dear", "a", "b").SetArea(2).SetCost(50)
	a, b := net.Router("a"), net.Router("b")
	a.AddPrefix(prefix("2001:db8:1::/64"), 1).SetArea(1)
	a.AddPrefix(prefix("2001:db8:2::/64"), 1).SetArea(2) // and b has one address for both
	joinVirtually(1, a, b)
	joinVirtually(2, a, b)
	settle(t, net)
	assert.Len(t, b.Neighbors(), 4)
}

func TestVirtualLinkLeadsThroughItsOwnTransitAreaThoughAnotherIsNearer(t *testing.T) {
	net, whole := ospftest.Line(t, "a", "b", "c"), prefix("2001:db8:100::/40")
	a, b, c := net.Router("a"), net.Router("b"), net.Router("c")
	net.Link("a", "b").SetArea(1)
	net.Link("b", "c").SetArea(1).SetCost(100)
	dear := net.AddParallelLink("dear", "a", "b").SetArea(2).SetCost(50)
	b.AddPrefix(prefix("2001:db8:101::/64"), 1).SetArea(1)
	b.ConfigureArea(1, func(a *ospfv3.Area) { a.Ranges = []ospfv3.Range{{Prefix: whole}} }) // so area 1 has no shortcut to it
	joinVirtually(2, a, b)
	joinVirtually(1, b, c)
	check := func() {
		net.Converge()
		fromDatabase, err := a.Topology().Routes(a.ID())
		require.NoError(t, err)
		for _, table := range []*spf.Table{a.Routes(), fromDatabase} {
			route, _ := table.Get(whole)
			require.Len(t, route.NextHops, 1)
			assert.Equal(t, dear.End("a").InterfaceID(), route.NextHops[0].InterfaceID)
		}
	}
	check()
	joinVirtually(1, a, c) // both ends now have the V-bit in both areas
	check()
}

func TestVirtualLinkWithTheSameAddressesAsAnotherIsASpare(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	first := net.Link("a", "b").SetArea(1).SetCost(50)
	net.AddParallelLink("near", "a", "b").SetArea(2) // which the packets of either take
	a, b := net.Router("a"), net.Router("b")
	joinVirtually(1, a, b)
	joinVirtually(2, a, b)
	whyDown := func() (causes []string) {
		settle(t, net)
		for _, i := range a.Snapshot().Instances[0].Interfaces {
			if i.Type == iface.Virtual {
				causes = append(causes, i.WhyDown)
			}
		}
		return causes
	}
	assert.Equal(t, []string{"", "another virtual link has the same two addresses and Instance ID"}, whyDown())
	first.SetUp(false)
	assert.Empty(t, whyDown()[1])
	assert.Len(t, a.Neighbors(), 2)
}

func joinVirtually(area ospfv3.AreaID, x, y *ospftest.Router) {
	for from, to := range map[*ospftest.Router]*ospftest.Router{x: y, y: x} {
		from.ConfigureArea(area, func(a *ospfv3.Area) { a.VirtualLinks = append(a.VirtualLinks, ospfv3.VirtualLink{RouterID: to.ID()}) })
	}
}

// With a shortcut by the summary of "side", "near" would send to "middle", whose intra-area route leads back.
func TestNoShortcutLeadsToTheEndOfAVirtualLink(t *testing.T) {
	net := ospftest.Line(t, "far", "near", "middle", "side")
	for _, l := range [][2]string{{"far", "near"}, {"near", "middle"}, {"middle", "side"}} {
		net.Link(l[0], l[1]).SetArea(1)
	}
	net.Link("far", "near").SetCost(30)
	net.AddLink("side", "far").SetCost(1)
	joinVirtually(1, net.Router("near"), net.Router("far"))
	settle(t, net)
	assert.Equal(t, []string{"far"}, net.NextHops("near", "far"))
}
