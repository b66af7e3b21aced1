package conformance_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/packet"
)

// These are changes that must cost no route. GuardRoutes fails the test at the step that loses one.

func TestGracefulRestartKeepsTheSummariesOfAnAreaWithoutANeighbor(t *testing.T) {
	for _, lonely := range []ospfv3.AreaID{0, 1} {
		net := ospftest.Line(t, "other", "abr")
		net.Link("other", "abr").SetArea(1 - lonely)
		abr := net.Router("abr").Configure(configure(restarting))
		abr.AddPrefix(prefix("2001:db8:1::/64"), 10).SetArea(lonely)
		abr.AddPrefix(prefix("2001:db8:201::/64"), 10).SetArea(lonely)
		abr.ConfigureArea(lonely, func(a *ospfv3.Area) { a.Ranges = []ospfv3.Range{{Prefix: prefix("2001:db8:200::/40")}} })
		abr.SetAnnouncements(ospfv3.Announcements{Internals: []ospfv3.Internal{{Prefix: prefix("2001:db8:53::/48"), AreaID: lonely}}})
		net.GuardRoutes()
		before := contents(t, net.Router("other"))
		require.Len(t, held(net.Router("other"), abr.ID(), lsa.TypeInterAreaPrefix), 3)

		abr.StopForRestart()
		net.Run(5 * time.Second)
		abr.Restart()
		settle(t, net)
		assert.Equal(t, before, contents(t, net.Router("other")))
	}
}

func TestSecondInterfaceComesAndGoesWithoutDisturbingAnAdjacency(t *testing.T) {
	for _, name := range []string{"other", "bdr", "dr"} {
		t.Run(name, func(t *testing.T) {
			net := ospftest.New(t)
			witness := net.AddRouter("witness")
			for _, each := range []string{"other", "bdr", "dr"} {
				net.AddRouter(each)
			}
			lan := net.AddSegment("lan", "witness", "other", "bdr", "dr").AddPrefix(prefix("2001:db8:1::/64"))
			net.Converge()
			check := undisturbed(t, witness)
			net.GuardRoutes()
			nextHops := func() int {
				settle(t, net)
				route, _ := witness.Routes().Lookup(net.Router(name).Addr())
				return len(route.NextHops)
			}

			second := lan.JoinAgain(name)
			assert.Equal(t, 2, nextHops())
			assert.Equal(t, iface.StateStandby, net.Router(name).Snapshot().Instances[0].Interfaces[1].State)
			second.SetUp(false)
			assert.Equal(t, 1, nextHops())
			second.SetUp(true)
			net.Run(100 * time.Millisecond)
			second.SetUp(false) // before it has spoken
			assert.Equal(t, 1, nextHops())
			check()
		})
	}
}

func TestInterfaceOnAnotherLANStartsWithinAMoment(t *testing.T) {
	net := ospftest.New(t)
	for _, name := range []string{"a", "b", "c"} {
		net.AddRouter(name)
	}
	net.AddSegment("first", "a", "b")
	net.Converge()
	began, spoke := net.Now(), time.Time{}
	net.Intercept(func(f *ospftest.Frame) bool {
		if f.Link == "second" && f.From == "a" && spoke.IsZero() {
			spoke = f.Time
		}
		return true
	})
	net.AddSegment("second", "a", "c")
	settle(t, net)
	assert.Equal(t, 300*time.Millisecond, spoke.Sub(began))
}

// RFC 2328 §10.6 compares MTUs in DD packets alone.
func TestMTUChangeThatTheNeighborCanLiveWithKeepsTheAdjacency(t *testing.T) {
	for _, c := range []struct {
		ignore bool
		mtus   []int
	}{
		{false, []int{9000}},
		{false, []int{9000, 1500}},
		{true, []int{9000}},
		{true, []int{1280}},
	} {
		for _, family := range []ospfv3.Family{ospfv3.IPv6Unicast, ospfv3.IPv4Unicast} {
			t.Run(fmt.Sprint(c, family), func(t *testing.T) {
				net := ospftest.Line(t, "a", "b")
				net.SetFamily(family)
				net.ConfigureInterfaces(func(i *ospfv3.Interface) { i.MTUIgnore = c.ignore })
				net.Converge()
				check := undisturbed(t, net.Router("b"))
				for _, mtu := range c.mtus {
					net.Link("a", "b").End("a").SetMTU(mtu)
					net.Run(time.Second)
				}
				for n, r := range net.Routers() { // enough for full packets, in both directions
					var many []ospfv3.External
					for i := range 200 {
						text := fmt.Sprintf("2001:db8:e%x:%x::/64", n, i)
						if family.Is4() {
							text = fmt.Sprintf("172.%d.%d.0/24", 16+n, i)
						}
						many = append(many, ospfv3.External{Prefix: prefix(text)})
					}
					r.SetExternals(many...)
				}
				settle(t, net)
				check()
			})
		}
	}
}

// RFC 2328 §12.1.6.
func TestSequenceWrapKeepsItsOwnRoutesAndDelaysNoRepair(t *testing.T) {
	repair := func(wrapping lsa.Type) time.Duration {
		net := ospftest.Ring(t, "a", "b", "c", "d")
		peer := net.AddScripted("peer")
		link := net.AddLink("peer", "c")
		net.Converge()
		header := lsa.Header{AdvRouter: peer.ID(), Seq: lsa.MaxSeq}
		lsas := map[lsa.Type]lsa.LSA{
			lsa.TypeRouter:   build(t, header, routerLSAOf(link, "peer", net.Router("c"))),
			lsa.TypeExternal: build(t, header, &lsa.External{Prefix: prefix("2001:db8:e::/48")}),
		}
		peer.Flood(lsas[lsa.TypeRouter], lsas[lsa.TypeExternal])
		net.Run(time.Minute)
		if wrapping != 0 {
			peer.Flood(lsas[wrapping].WithAge(lsa.MaxAge))
		}
		net.Run(100 * time.Millisecond)

		net.Link("a", "b").SetUp(false)
		began := net.Now()
		for len(net.BlackHoles())+len(net.Loops()) > 0 && net.Now().Sub(began) < time.Minute {
			net.Run(10 * time.Millisecond)
		}
		took := net.Now().Sub(began)
		assert.NotEqual(t, "none", way(net.Router("a"), "2001:db8:e::/48"))
		net.Run(90 * time.Second)
		assert.Equal(t, wrapping != 0, way(net.Router("a"), "2001:db8:e::/48") == "none", "no successor has come")
		return took
	}
	usual := repair(0)
	require.Less(t, usual, time.Second)
	assert.Equal(t, usual, repair(lsa.TypeExternal))
	assert.Equal(t, usual, repair(lsa.TypeRouter))
}

// "b" keeps the flush until its crashed neighbor is Down, and discards the successor for so long (RFC 2328 §13, step 8).
// The longer that lasts, the further the successor's retransmissions have backed off.
func TestSequenceWrapBesideACrashedRouterLosesNoRoute(t *testing.T) {
	for phase := time.Duration(0); phase < 10*time.Second; phase += time.Second { // in the HelloInterval
		t.Run(phase.String(), func(t *testing.T) { wrapBesideACrash(t, phase, func(*ospfv3.Interface) {}) })
	}
	t.Run("on a demand circuit", func(t *testing.T) {
		wrapBesideACrash(t, time.Minute, func(i *ospfv3.Interface) { i.DemandCircuit, i.DemandProbeInterval = true, time.Hour })
	})
}

func wrapBesideACrash(t *testing.T, after time.Duration, toCrashed func(*ospfv3.Interface)) {
	net := ospftest.Line(t, "a", "b", "c")
	net.AddRouter("crashed")
	for _, e := range net.AddLink("b", "crashed").Ends() {
		e.Configure(toCrashed)
	}
	peer := net.AddScripted("peer")
	net.AddLink("peer", "a")
	net.GuardRoutes()
	a := net.Router("a")
	net.Run(after)
	net.Router("crashed").Crash()
	last := build(t, lsa.Header{AdvRouter: a.ID(), Seq: lsa.MaxSeq}, bodyOf(t, held(a, a.ID(), lsa.TypeRouter)[0]))
	peer.Send(&packet.Update{LSAs: []lsa.LSA{last}})
	net.Run(30 * time.Second)
	assert.Empty(t, held(net.Router("c"), a.ID(), lsa.TypeRouter), "the successor is still held back")
	assert.Equal(t, []string{"b"}, net.NextHops("c", "a"))
	net.Converge()
}

// routerLSAOf returns the body that joins a scripted neighbor, as an ASBR, to the router across its link.
func routerLSAOf(link *ospftest.Link, scripted string, router *ospftest.Router) *lsa.Router {
	return &lsa.Router{Flags: lsa.RouterE, Options: lsa.OptionV6 | lsa.OptionR | lsa.OptionE, Links: []lsa.RouterLink{{
		Type: lsa.LinkPointToPoint, Metric: 1, InterfaceID: link.End(scripted).InterfaceID(),
		NeighborInterfaceID: link.End(router.Name()).InterfaceID(), NeighborRouterID: router.ID(),
	}}}
}

func TestTopologyAndItsFeedDropOurOwnDeadLinkAtOnce(t *testing.T) {
	net := ospftest.Line(t, "a", "observer", "b")
	observer := net.Router("observer")
	net.Link("observer", "b").AddPrefix(prefix("2001:db8:1::/64"))
	net.Converge()
	net.Run(time.Minute)
	net.Link("a", "observer").SetUp(false)
	net.Run(100 * time.Millisecond)
	var feed *ospfv3.TopologyFeed
	observer.Use(func(r *ospfv3.Router) {
		var err error
		feed, err = r.WatchTopology(t.Context(), ospfv3.InstanceKey{})
		require.NoError(t, err)
	})
	require.Len(t, feed.Topology().Links, 1)

	net.Link("observer", "b").SetUp(false)
	net.Run(time.Millisecond)
	require.Len(t, bodyOf(t, held(observer, observer.ID(), lsa.TypeRouter)[0]).(*lsa.Router).Links, 1, "MinLSInterval holds the LSA back")
	assert.NotEmpty(t, feed.Changes())
	assert.Empty(t, feed.Topology().Links)
	assert.Len(t, feed.Topology().Routers, 1)
	assert.Len(t, feed.Topology().Prefixes, 1)
	assert.Equal(t, feed.Topology().Routers, observer.Topology().Routers)

	net.Converge()
	assert.Empty(t, feed.Changes())
}

// RFC 2328 §9.5.
func TestPointToMultipointHubWithoutAListAnswersItsSpokes(t *testing.T) {
	net := ospftest.New(t)
	hub := net.AddRouter("hub")
	net.AddRouter("a")
	net.AddRouter("b")
	net.AddSegment("cloud", "hub", "a", "b").SetType(ospfv3.PointToMultipoint)
	hub.Configure(configure(func(in *ospfv3.Instance) { in.Areas[0].Interfaces[1].Neighbors = nil }))
	multicasts := 0
	net.Intercept(func(f *ospftest.Frame) bool {
		if f.Dst == packet.AllSPFRouters() {
			multicasts++
		}
		return !f.Dst.IsMulticast()
	})
	settle(t, net)
	assert.Len(t, hub.Neighbors(), 2)
	assert.NotZero(t, multicasts, "a link that has multicast needs no list at either end")
}
