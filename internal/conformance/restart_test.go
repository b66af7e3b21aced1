package conformance_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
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

func restarting(in *ospfv3.Instance) { in.GracefulRestart.Enabled = true }

// watchRoutes fails if any route of these routers changes from now on, as their sinks see it.
func watchRoutes(t *testing.T, routers ...*ospftest.Router) {
	for _, r := range routers {
		before := r.Routes()
		r.SetSink(ospfv3.RouteSinkFunc(func(_ context.Context, u ospfv3.RouteUpdate) error {
			assert.Empty(t, u.Withdrawn, r.Name())
			for _, route := range u.Routes {
				old, _ := before.Get(route.Prefix)
				assert.Equal(t, old, route, r.Name())
			}
			return nil
		}))
	}
}

// contents returns what the LSAs in a router's database say.
func contents(t *testing.T, r *ospftest.Router) map[string]string {
	all := map[string]string{}
	for domain, l := range r.Database().All() {
		all[fmt.Sprint(domain, l.Key())] = bodyOf(t, l).String()
	}
	return all
}

func TestGracefulRestartOfABorderRouterChangesNoRouteAndNoLSA(t *testing.T) {
	net, out, border, in := bordered(t)
	net.SetAreaType(1, ospfv3.NSSA)
	far := net.AddRouter("far")
	net.AddLink("out", "far").SetArea(2)
	net.AddLink("border", "far").SetArea(2)
	for from, to := range map[*ospftest.Router]*ospftest.Router{border: far, far: border} {
		from.ConfigureArea(2, func(a *ospfv3.Area) { a.VirtualLinks = []ospfv3.VirtualLink{{RouterID: to.ID()}} })
	}
	in.SetExternals(externals(1)...).AddPrefix(prefix("2001:db8:101::/64"), 1)
	border.Configure(configure(restarting)).ConfigureArea(1, func(a *ospfv3.Area) { a.Ranges = []ospfv3.Range{{Prefix: prefix("2001:db8:100::/40")}} })
	// The first two want the same Link State ID, and the later to come is the earlier in order.
	own := ospfv3.Announcements{Externals: []ospfv3.External{{Prefix: prefix("2001:db8:fea4:6a6b::/64")}}, Internals: []ospfv3.Internal{{Prefix: prefix("2001:db8:a::/64")}}}
	border.SetAnnouncements(own)
	settle(t, net)
	own.Externals = slices.Concat(own.Externals, []ospfv3.External{{Prefix: prefix("2001:db8:25e7:6980::/64")}}, externals(20)[1:])
	border.SetAnnouncements(own)
	settle(t, net)
	before := contents(t, out)
	watchRoutes(t, net.Routers()...)

	border.StopForRestart()
	net.Run(90 * time.Second)
	require.False(t, border.Running())
	assert.True(t, in.Neighbors()[0].Helped)
	assert.Equal(t, ospftest.Delivered, net.Paths("in", out.Addr())[0].Outcome)
	slices.Reverse(own.Externals)
	border.SetAnnouncements(own).Restart()
	net.Run(20 * time.Second)
	assert.False(t, border.Snapshot().Instances[0].Restarting || in.Neighbors()[0].Helped)
	settle(t, net)
	assert.Equal(t, before, contents(t, out))
	net.Run(2 * time.Hour)
	assert.Equal(t, before, contents(t, out))
}

func TestRestartingRouterTakesItsRoleOnALANBack(t *testing.T) {
	for want, priorities := range map[iface.State][3]uint8{iface.StateDR: {1, 0, 0}, iface.StateBackup: {2, 3, 1}, iface.StateDROther: {1, 3, 2}} {
		net := ospftest.New(t)
		lan := net.AddSegment("lan").AddPrefix(prefix("2001:db8:1::/64"))
		for n, name := range []string{"a", "b", "c"} {
			net.AddRouter(name).Configure(configure(restarting))
			lan.Join(name).End(name).SetPriority(priorities[n])
		}
		settle(t, net)
		a, before := net.Router("a"), contents(t, net.Router("b"))
		watchRoutes(t, net.Routers()...)
		a.StopForRestart()
		net.Run(time.Minute)
		a.Restart()
		net.Run(5 * time.Second) // far less than the wait of a dead interval
		assert.Equal(t, want, a.Snapshot().Instances[0].Interfaces[0].State)
		assert.Equal(t, []string{"10.0.0.2 full", "10.0.0.3 full"}, states(a))
		settle(t, net)
		assert.Equal(t, before, contents(t, net.Router("b")))
	}
}

func TestWhatEndsOurHelpAndWhatDoesNot(t *testing.T) {
	for name, c := range map[string]struct {
		event func(*ospftest.Network, *ospftest.Scripted, lsa.LSA)
		ends  bool
	}{
		"a flush":   {func(_ *ospftest.Network, s *ospftest.Scripted, l lsa.LSA) { s.Flood(l.WithAge(lsa.MaxAge)) }, true},
		"a refresh": {func(_ *ospftest.Network, s *ospftest.Scripted, l lsa.LSA) { s.Flood(l.WithSeq(2)) }, false},
		"a prefix": {func(net *ospftest.Network, _ *ospftest.Scripted, _ lsa.LSA) {
			net.Router("helper").AddPrefix(prefix("2001:db8:1::/64"), 1)
		}, true},
		"an LSA that routing ignores": {func(_ *ospftest.Network, s *ospftest.Scripted, _ lsa.LSA) {
			s.Flood(build(t, lsa.Header{AdvRouter: 9, Seq: 1}, &lsa.Unknown{LSType: 0xa020}))
		}, false},
		"the end of the grace period": {func(net *ospftest.Network, _ *ospftest.Scripted, _ lsa.LSA) { net.Run(time.Minute) }, true},
		"a report from BFD": {func(net *ospftest.Network, _ *ospftest.Scripted, _ lsa.LSA) {
			net.Router("helper").Use(func(r *ospfv3.Router) { r.NeighborDown("a-helper", net.Router("a").ID()) })
		}, true},
	} {
		net := ospftest.Line(t, "a", "helper")
		a, other := net.Router("a").Configure(configure(restarting)), net.AddScripted("other")
		net.AddLink("helper", "other")
		l := build(t, lsa.Header{AdvRouter: 9, Seq: 1}, &lsa.Router{})
		other.Flood(l)
		net.Converge()
		a.StopForRestart()
		net.Run(time.Minute)
		c.event(net, other, l)
		net.Run(10 * time.Second)
		assert.Equal(t, c.ends, net.NextHops("helper", "a") == nil, name)
	}
}

func TestGraceLSAIsHonoredOnlyFromANeighborThatKnowsAllAndIsRenewed(t *testing.T) {
	net := ospftest.New(t)
	a, peer := net.AddRouter("a"), net.AddScripted("peer")
	link := net.AddLink("a", "peer")
	seq := lsa.Seq(0)
	helpedAfter := func(age, wait time.Duration) bool {
		seq++
		peer.Flood(build(t, lsa.Header{AdvRouter: peer.ID(), ID: 1, Seq: seq, Age: age}, &lsa.Grace{Seconds: 20}))
		net.Run(wait)
		return a.Neighbors()[0].Helped
	}
	net.Converge()
	assert.False(t, helpedAfter(20*time.Second, 2*time.Second), "it has expired")
	assert.True(t, helpedAfter(0, 15*time.Second))
	assert.True(t, helpedAfter(0, 15*time.Second))
	assert.False(t, helpedAfter(0, 20*time.Second))
	link.End("a").SetMuted(true)
	a.AddPrefix(prefix("2001:db8:1::/64"), 1)
	net.Run(time.Second)
	assert.False(t, helpedAfter(0, 2*time.Second), "it lacks a change")
}

func TestRouterLSAThatIsFlushedForASecondAtTheEndOfARestartMovesNoRoute(t *testing.T) {
	net := ospftest.New(t)
	a, peer := net.AddRouter("a"), net.AddScripted("peer")
	link := net.AddLink("a", "peer")
	h := lsa.Header{AdvRouter: peer.ID(), Seq: 1}
	router := build(t, h, &lsa.Router{Options: v6er, Links: []lsa.RouterLink{{
		Type: lsa.LinkPointToPoint, InterfaceID: 1, NeighborInterfaceID: link.End("a").InterfaceID(), NeighborRouterID: a.ID(),
	}}})
	grace := build(t, h, &lsa.Grace{Seconds: 120})
	peer.Flood(router, build(t, h, &lsa.IntraAreaPrefix{Referenced: router.Key(), Prefixes: []lsa.AreaPrefix{{Prefix: prefix("2001:db8:1::/64")}}}))
	net.Run(time.Minute)
	require.Equal(t, 2, a.Routes().Len())
	watchRoutes(t, a)
	for _, lsas := range [][]lsa.LSA{{grace}, {grace.WithAge(lsa.MaxAge), router.WithAge(lsa.MaxAge)}, {router.WithSeq(2)}} {
		peer.Flood(lsas...)
		net.Run(1100 * time.Millisecond)
	}
	net.Converge()
}

func TestNeighborThatEndsItsRestartBeforeItsNextHelloStaysFull(t *testing.T) {
	net := ospftest.Line(t, "a", "b", "c")
	a := net.Router("a").Configure(configure(restarting))
	settle(t, net)
	watchRoutes(t, net.Router("c"))
	a.StopForRestart()
	net.Run(45 * time.Second) // longer than RouterDeadInterval
	stop := net.Intercept(func(f *ospftest.Frame) bool { return f.From != "a" || packet.Type(f.Data[1]) != packet.TypeHello })
	a.Restart()
	net.Run(15 * time.Second)
	require.False(t, a.Snapshot().Instances[0].Restarting)
	stop()
	settle(t, net)
}

func TestRestartEndsAtOnceIfANeighborDoesNotHelp(t *testing.T) {
	var log bytes.Buffer
	net := ospftest.Ring(t, "helper", "a", "other")
	a := net.Router("a").Configure(configure(restarting)).Configure(logTo(&log))
	net.Router("other").Configure(configure(func(in *ospfv3.Instance) { in.GracefulRestart.NoHelper = true }))
	settle(t, net)
	a.StopForRestart()
	net.Run(time.Minute)
	net.Link("a", "other").SetLoss(1)
	a.Restart()
	net.Run(time.Second)
	assert.Contains(t, log.String(), "a neighbor has stopped helping")
	net.Heal()
	settle(t, net)
}

func TestRoutesWaitForTheEndOfTheRestartWhichTheGracePeriodBounds(t *testing.T) {
	net := ospftest.Line(t, "near", "a", "gone")
	a := net.Router("a").Configure(configure(restarting))
	settle(t, net)
	a.StopForRestart()
	net.Run(5 * time.Second)
	net.Router("gone").Crash()
	var routes []netip.Prefix
	a.SetSink(ospfv3.RouteSinkFunc(func(_ context.Context, u ospfv3.RouteUpdate) error {
		for _, route := range u.Routes {
			routes = append(routes, route.Prefix)
		}
		return nil
	})).Restart()
	net.Run(114 * time.Second)
	assert.Equal(t, neighbor.Full, a.Neighbors()[0].State)
	assert.Empty(t, routes)
	net.Run(2 * time.Second)
	assert.ElementsMatch(t, prefixes("2001:db8::1/128", "2001:db8::2/128"), routes)
	settle(t, net)
}

// This is a state of format 1, which every later version must read.
const storedState = `{"version":1,"router-id":"10.0.0.1","sequence":"7","restarts":[{"family":"ipv6-unicast","instance-id":0,"until":"2000-01-01T00:02:00Z","areas":["0.0.0.0"]}],"crc":2053876966}`

func TestStoredStateIsUsedOnceAndOnlyWhileItIsGood(t *testing.T) {
	const until = 2 * time.Minute
	for _, c := range []struct {
		state, id string
		after     time.Duration
		logged    string
	}{
		{storedState, "10.0.0.1", 0, "graceful restart begins"},
		{storedState, "10.0.0.1", until, "the grace period is over"},
		{storedState, "10.0.0.1", -time.Hour, "the grace period is over"},
		{storedState, "10.0.0.2", 0, "the configuration has changed"},
		{storedState[:40], "10.0.0.1", 0, "it is damaged"},
		{strings.Replace(storedState, "00:02:00", "00:03:00", 1), "10.0.0.1", 0, "wrong checksum"},
		{`{"version": 3, "sequence": []}`, "10.0.0.1", 0, "its format 3 is newer"},
	} {
		var log bytes.Buffer
		config := configOf(c.id, ospfv3.Interface{Name: "a"})
		config.State, config.Instances[0].GracefulRestart.Enabled = []byte(c.state), true
		logTo(&log)(&config)
		r, err := ospfv3.New(config)
		require.NoError(t, err)
		out := r.Step(time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC).Add(c.after))
		assert.Contains(t, log.String(), c.logged)
		assert.Equal(t, c.logged == "graceful restart begins", r.Snapshot().Instances[0].Restarting)
		assert.Contains(t, string(out.State), `"version":1`)
		assert.NotContains(t, string(out.State), "restarts")
	}
}

func TestRestartIsHelpedHoweverSoonItFollowsAChangeOrAnother(t *testing.T) {
	for name, before := range map[string]func(*ospftest.Network){
		"a change that MinLSInterval holds back": func(net *ospftest.Network) {
			net.Link("b", "c").End("b").SetCost(11)
			net.Run(time.Second)
			net.Link("b", "c").End("b").SetCost(12)
		},
		"a restart": func(net *ospftest.Network) {
			net.Router("b").StopForRestart()
			net.Run(5 * time.Second)
			net.Router("b").Restart()
		},
	} {
		for gap := 100 * time.Millisecond; gap < 7*time.Second; gap += 450 * time.Millisecond {
			net := ospftest.Line(t, "a", "b", "c")
			b := net.Router("b").Configure(configure(restarting))
			settle(t, net)
			net.Run(time.Minute)
			before(net)
			net.Run(gap)
			b.StopForRestart()
			net.Run(time.Minute)
			assert.Equal(t, []string{"b"}, net.NextHops("a", "c"), "%v after %s", gap, name)
			b.Restart()
			settle(t, net)
		}
	}
}

func TestVirtualLinksKeepTheirInterfaceIDsOverARestartWhateverOrderTheyCameIn(t *testing.T) {
	net := ospftest.Line(t, "x", "hub", "y")
	x, hub, y, core := net.Router("x"), net.Router("hub").Configure(configure(restarting)), net.Router("y"), net.AddRouter("core")
	net.Link("x", "hub").SetArea(1)
	net.Link("hub", "y").SetArea(1)
	net.AddLink("hub", "core")
	for _, ends := range [][2]*ospftest.Router{{x, hub}, {y, hub}, {hub, y}, {hub, x}} {
		ends[0].ConfigureArea(1, func(a *ospfv3.Area) {
			a.VirtualLinks = append([]ospfv3.VirtualLink{{RouterID: ends[1].ID()}}, a.VirtualLinks...)
		})
		net.Run(time.Minute)
	}
	before := contents(t, core)
	hub.StopForRestart()
	net.Run(10 * time.Second)
	hub.Restart()
	settle(t, net)
	assert.Equal(t, before, contents(t, core))
}

func TestRunFailsIfItsLastStateIsNotStored(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		config, full := configOf("192.0.2.1"), errors.New("disk full")
		config.Transport, config.SaveState = new(transport.Memory), func([]byte) error { return full }
		restarting(&config.Instances[0])
		r, err := ospfv3.New(config)
		require.NoError(t, err)
		time.AfterFunc(time.Minute, r.StopForRestart)
		assert.ErrorIs(t, r.Run(t.Context()), full)
	})
}
