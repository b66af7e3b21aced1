package conformance_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/ospftest"
)

func hasRouteTo(from, to *ospftest.Router) bool { return hasRoute(from, to.Addr().String()+"/128") }

// RFC 5340 §4.8.1 and A.2.
func TestRouterThatClearsItsV6BitIsLeftOutOfTheCalculation(t *testing.T) {
	net := ospftest.Ring(t, "a", "b", "c", "d", "e")
	a, b := net.Router("a"), net.Router("b")
	settle(t, net)
	require.Equal(t, []string{"b"}, net.NextHops("a", "c"))

	b.Configure(configure(func(in *ospfv3.Instance) { in.ClearV6Bit = true }))
	settle(t, net)
	assert.Zero(t, bodyOf(t, routerLSAAt(net, "a", "b")).(*lsa.Router).Options&lsa.OptionV6)
	assert.Equal(t, []string{"e"}, net.NextHops("a", "c"))
	assert.False(t, hasRouteTo(a, b))
	assert.True(t, hasRouteTo(b, a))
}

func prefixOptionsOf(t *testing.T, at, from *ospftest.Router) map[string]lsa.PrefixOptions {
	options := map[string]lsa.PrefixOptions{}
	for _, body := range bodiesOf(t, at, from, lsa.TypeIntraAreaPrefix) {
		for _, p := range body.(*lsa.IntraAreaPrefix).Prefixes {
			options[p.Prefix.String()] = p.Options
		}
	}
	for _, body := range bodiesOf(t, at, from, lsa.TypeExternal) {
		options[body.(*lsa.External).Prefix.String()] = body.(*lsa.External).Options
	}
	return options
}

// RFC 5340 A.4.1.1.
func TestPrefixesAreOriginatedWithTheNUBitAndTheLABit(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	a, b := net.Router("a"), net.Router("b")
	a.SetAnnouncements(ospfv3.Announcements{
		Internals: []ospfv3.Internal{{Prefix: prefix("2001:db8:1::/64"), NoUnicast: true}, {Prefix: prefix("2001:db8:2::1/128"), LocalAddress: true}},
		Externals: []ospfv3.External{{Prefix: prefix("2001:db8:3::/64"), NoUnicast: true}},
	})
	settle(t, net)
	want := map[string]lsa.PrefixOptions{"2001:db8:1::/64": lsa.PrefixNU, "2001:db8:2::1/128": lsa.PrefixLA, "2001:db8:3::/64": lsa.PrefixNU}
	assert.Subset(t, prefixOptionsOf(t, b, a), want)
	for p, options := range want {
		assert.Equal(t, options != lsa.PrefixNU, hasRoute(b, p), p)
	}
}

// RFC 5340 C.3.
func TestInterfaceAdvertisesListedPrefixesOrNone(t *testing.T) {
	for _, kind := range []string{"point-to-point", "LAN"} {
		net := ospftest.Line(t, "far", "a")
		far := net.Router("far")
		net.AddRouter("b")
		var link *ospftest.Link
		if kind == "LAN" {
			link = net.AddSegment("lan", "a", "b")
		} else {
			link = net.AddLink("a", "b")
		}
		link.AddPrefix(prefix("2001:db8:1::/64"))
		settle(t, net)
		net.GuardRoutes()
		require.True(t, hasRoute(far, "2001:db8:1::/64"), kind)

		link.End("a").Configure(func(i *ospfv3.Interface) { i.Prefixes = prefixes("2001:db8:2::/48") })
		link.End("b").Configure(func(i *ospfv3.Interface) { i.HidePrefixes = true })
		settle(t, net)
		assert.False(t, hasRoute(far, "2001:db8:1::/64"), kind)
		assert.True(t, hasRoute(far, "2001:db8:2::/48"), kind)

		link.End("a").Configure(func(i *ospfv3.Interface) { i.Prefixes, i.HidePrefixes = nil, true })
		settle(t, net)
		assert.False(t, hasRoute(far, "2001:db8:1::/64") || hasRoute(far, "2001:db8:2::/48"), kind)
		assert.True(t, hasRouteTo(far, net.Router("b")), kind)
	}
}

func TestNSSAABRKeepsItsOwnExternalsOut(t *testing.T) {
	net, out, abr, in := bordered(t)
	net.SetAreaType(1, ospfv3.NSSA)
	abr.SetExternals(ospfv3.External{Prefix: prefix("2001:db8:e::/48")})
	settle(t, net)
	require.True(t, hasRoute(in, "2001:db8:e::/48"))

	abr.ConfigureArea(1, func(a *ospfv3.Area) { a.NSSA.NoRedistribution = true })
	settle(t, net)
	assert.False(t, hasRoute(in, "2001:db8:e::/48"))
	assert.True(t, hasRoute(in, "::/0"))
	assert.True(t, hasRoute(out, "2001:db8:e::/48"))
}

func TestExternalWithTheNUBitDisplacesNoTranslation(t *testing.T) {
	net, out, abr, in := bordered(t)
	net.SetAreaType(1, ospfv3.NSSA)
	in.SetExternals(ospfv3.External{Prefix: prefix("2001:db8:e::/48"), Metric: 20})
	abr.SetExternals(ospfv3.External{Prefix: prefix("2001:db8:e::/48"), Metric: 10, NoUnicast: true})
	settle(t, net)
	assert.True(t, hasRoute(out, "2001:db8:e::/48"))
}

// Erratum 3351 of RFC 5340.
func TestDrainedABRStaysReachableFromAllItsAreas(t *testing.T) {
	for _, stub := range []ospfv3.StubRouter{{MaxMetric: true}, {NoTransit: true}} {
		net, out, abr, in := bordered(t)
		abr.Configure(configure(func(in *ospfv3.Instance) { in.StubRouter = stub }))
		settle(t, net)
		assert.True(t, hasRouteTo(out, abr), "%+v", stub)
		assert.True(t, hasRouteTo(in, abr), "%+v", stub)
		assert.Equal(t, !stub.NoTransit, hasRouteTo(in, out), "%+v", stub)
	}
}

func TestDrainedABRSummarizesNoPrefixThatItHides(t *testing.T) {
	net := ospftest.Line(t, "out", "abr")
	net.AddRouter("in")
	lan := net.AddSegment("lan", "abr", "in").SetArea(1).AddPrefix(prefix("2001:db8:1::/64"))
	net.Router("abr").Configure(configure(func(in *ospfv3.Instance) { in.StubRouter.NoTransit = true }))
	for _, hidden := range []bool{false, true, false} {
		lan.End("abr").Configure(func(i *ospfv3.Interface) { i.HidePrefixes = hidden })
		settle(t, net)
		assert.Equal(t, !hidden, hasRoute(net.Router("out"), "2001:db8:1::/64"))
	}
}

// "far" summarizes no range into the range's own area. "side" does, and its route leads through "near".
func TestDrainedEndOfAVirtualLinkFollowsNoSummaryThatRestsOnIt(t *testing.T) {
	net := ospftest.Line(t, "side", "near", "far")
	near, far := net.Router("near"), net.Router("far")
	net.Link("near", "far").SetArea(1).AddPrefix(prefix("2001:db8:1::/64"))
	net.AddParallelLink("transit", "side", "near").SetArea(1)
	far.AddPrefix(prefix("2001:db8:100::/64"), 10).SetArea(1)
	far.ConfigureArea(1, func(a *ospfv3.Area) { a.Ranges = []ospfv3.Range{{Prefix: prefix("2001:db8:100::/40")}} })
	joinVirtually(1, near, far)
	near.Configure(configure(func(in *ospfv3.Instance) { in.StubRouter.MaxMetric = true }))
	settle(t, net)
	assert.True(t, hasRoute(net.Router("side"), "2001:db8:100::/40"))
	assert.False(t, hasRoute(near, "2001:db8:100::/40"))
}

// The summary that "other" has for the address of "far" would take the virtual link's own packets out of its transit area.
func TestDrainedEndOfAVirtualLinkReachesTheFarEndInsideTheTransitArea(t *testing.T) {
	net := ospftest.Ring(t, "near", "far", "other")
	near, far := net.Router("near"), net.Router("far")
	net.Link("near", "far").SetArea(1)
	net.Link("other", "near").SetArea(2)
	joinVirtually(1, near, far)
	joinVirtually(2, near, net.Router("other"))
	near.Configure(configure(func(in *ospfv3.Instance) { in.StubRouter.MaxMetric = true }))
	settle(t, net)
	assert.Equal(t, []string{"far"}, net.NextHops("near", "far"))
}

func TestDrainingTakesNoVirtualLinkDown(t *testing.T) {
	for _, drained := range []string{"near", "middle", "far"} {
		net := ospftest.Line(t, "core", "near", "middle", "far", "beyond")
		net.Link("near", "middle").SetArea(1).AddPrefix(prefix("2001:db8:1::/64"))
		net.Link("middle", "far").SetArea(1).AddPrefix(prefix("2001:db8:2::/64"))
		net.Link("far", "beyond").SetArea(2)
		joinVirtually(1, net.Router("near"), net.Router("far"))
		settle(t, net)
		stillUp := undisturbed(t, net.Router("near"))

		net.Router(drained).Configure(configure(func(in *ospfv3.Instance) { in.StubRouter.MaxMetric = true }))
		net.Run(time.Minute)
		settle(t, net)
		stillUp()
		assert.True(t, hasRouteTo(net.Router("beyond"), net.Router("core")), drained)
	}
}

// RFC 6845 §4.
func TestHybridInterfaceElectsADRAndHasACostForEachNeighbor(t *testing.T) {
	net := lanOf(t, "a", "b", "c", "d")
	lan := net.LinkNamed("lan").SetType(ospfv3.Hybrid).AddPrefix(prefix("2001:db8:1::/64"))
	a, b := net.Router("a"), net.Router("b")
	settle(t, net)
	assert.Equal(t, neighbor.TwoWay, a.Neighbors()[0].State, "with b, since neither is DR or Backup")
	assert.Empty(t, held(a, net.Router("d").ID(), lsa.TypeNetwork), "§4.4")
	links := bodyOf(t, routerLSAAt(net, "d", "a")).(*lsa.Router).Links
	require.Len(t, links, 3, "§4.6")
	for _, link := range links {
		assert.Equal(t, lsa.LinkPointToPoint, link.Type)
	}
	assert.Equal(t, []string{"b"}, net.NextHops("a", "b"))

	stillUp := undisturbed(t, a)
	lan.End("a").Configure(func(i *ospfv3.Interface) {
		i.NeighborCosts = map[ospfv3.RouterID]uint16{b.ID(): 100, net.Router("c").ID(): 5}
	})
	settle(t, net)
	stillUp()
	assert.Equal(t, []string{"c"}, net.NextHops("a", "b"))
	assert.Equal(t, []string{"a"}, net.NextHops("b", "a"))

	net.Router("d").Crash() // the DR
	settle(t, net)
	assert.Equal(t, []string{"c"}, net.NextHops("a", "b"))
}

func TestGracefulRestartOnAHybridLinkChangesNoRoute(t *testing.T) {
	net := lanOf(t, "a", "b", "c", "d")
	net.LinkNamed("lan").SetType(ospfv3.Hybrid)
	a := net.Router("a").Configure(configure(restarting)) // it stays in state 2-Way with b
	settle(t, net)
	net.Run(time.Minute)
	watchRoutes(t, net.Router("b"), net.Router("c"))
	a.StopForRestart()
	net.Run(4 * time.Second)
	a.Restart()
	settle(t, net)
}

func TestPointToMultipointHasACostForEachNeighbor(t *testing.T) {
	net := lanOf(t, "a", "b", "c")
	net.LinkNamed("lan").SetType(ospfv3.PointToMultipoint).End("a").Configure(func(i *ospfv3.Interface) {
		i.NeighborCosts = map[ospfv3.RouterID]uint16{net.Router("b").ID(): 100}
	})
	settle(t, net)
	assert.Equal(t, []string{"c"}, net.NextHops("a", "b"))
	assert.Equal(t, []string{"a"}, net.NextHops("b", "a"))
}

func TestOptionsThatCannotWorkAreRefused(t *testing.T) {
	for field, i := range map[string]ospfv3.Interface{
		"neighbor-costs":        {NeighborCosts: map[ospfv3.RouterID]uint16{1: 1}},
		"prefixes":              {Prefixes: prefixes("2001:db8::/64"), HidePrefixes: true},
		"prefixes[1]":           {Prefixes: prefixes("2001:db8::/64", "192.0.2.0/24")},
		"demand-probe-interval": {DemandProbeInterval: time.Millisecond},
	} {
		i.Name = "eth0"
		assert.ErrorContains(t, configOf("192.0.2.1", i).Validate(), field)
	}
	config := configOf("192.0.2.1", ospfv3.Interface{Name: "eth0"})
	config.Instances[0].Internals = []ospfv3.Internal{{Prefix: prefix("2001:db8::/64"), LocalAddress: true}}
	require.ErrorContains(t, config.Validate(), "local-address")
	config.Instances[0] = ospfv3.Instance{Family: ospfv3.IPv4Unicast, ClearV6Bit: true, Areas: config.Instances[0].Areas}
	assert.ErrorContains(t, config.Validate(), "v6-bit")
}

func TestVirtualLinkIsDownWhileTheV6BitIsClear(t *testing.T) {
	net := ospftest.Line(t, "core", "a", "b", "beyond")
	net.Link("a", "b").SetArea(1).AddPrefix(netip.MustParsePrefix("2001:db8:1::/64"))
	net.Link("b", "beyond").SetArea(2)
	a, b := net.Router("a"), net.Router("b")
	a.ConfigureArea(1, func(area *ospfv3.Area) { area.VirtualLinks = []ospfv3.VirtualLink{{RouterID: b.ID()}} })
	b.ConfigureArea(1, func(area *ospfv3.Area) { area.VirtualLinks = []ospfv3.VirtualLink{{RouterID: a.ID()}} })
	for _, why := range []string{"", "the router's V6-bit is clear, so the far end does not reach it", ""} {
		a.Configure(configure(func(in *ospfv3.Instance) { in.ClearV6Bit = why != "" }))
		net.Converge()
		interfaces := a.Snapshot().Instances[0].Interfaces
		assert.Equal(t, why, interfaces[len(interfaces)-1].WhyDown)
	}
}
