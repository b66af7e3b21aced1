package conformance_test

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/transport"
)

func logTo(log *bytes.Buffer) func(*ospfv3.Config) {
	logger := slog.New(slog.NewTextHandler(log, nil))
	return func(c *ospfv3.Config) { c.Logger = logger }
}

func TestSilentLinkIsAvoidedAfterDeadInterval(t *testing.T) {
	net := ospftest.Ring(t, "a", "b", "c", "d")
	net.Converge()
	net.Link("a", "b").SetLoss(1)
	net.Run(25 * time.Second)
	require.Equal(t, []string{"b"}, net.NextHops("a", "b"))
	net.Run(20 * time.Second)
	require.Equal(t, []string{"d"}, net.NextHops("a", "b"))
	net.CheckInvariants()
}

func TestLostCarrierIsAvoidedEvenWhileMinLSIntervalHoldsOurLSA(t *testing.T) {
	net := ospftest.Ring(t, "a", "b", "c")
	net.Router("a").Configure(func(c *ospfv3.Config) { c.Instances[0].SPF.ShortDelay = new(time.Duration) })
	net.Run(time.Minute)
	net.Link("a", "b").End("a").SetCost(9)
	net.Run(100 * time.Millisecond)
	net.Link("a", "b").SetUp(false)
	net.Run(0)
	assert.Equal(t, []string{"c"}, net.NextHops("a", "b"))
}

func TestFifthOfAllPacketsLost(t *testing.T) {
	for seed := range uint64(20) {
		net := ospftest.Random(t, seed, 6, 8)
		net.AddSegment("lan", "r1", "r2", "r3", "r4").AddPrefix(prefix("2001:db8:1::/64"))
		net.ConfigureInterfaces(func(i *ospfv3.Interface) { i.DeadInterval = 100 * time.Second })
		for _, l := range net.Links() {
			l.SetLoss(0.2)
		}
		net.Converge()
		net.CheckInvariants()
	}
}

func TestNeighborThatChangesItsAddressStaysTheSameNeighbor(t *testing.T) {
	net := ospftest.New(t)
	a := net.AddRouter("a")
	net.AddRouter("b")
	lan := net.AddSegment("lan", "a", "b")
	net.Converge()
	before := a.Snapshot().Counters.Sent[packet.TypeDescription]
	lan.End("b").SetAddr(addr("fe80::bb"))
	net.Converge()
	net.CheckInvariants()
	route, _ := a.Routes().Lookup(net.Router("b").Addr())
	assert.Equal(t, addr("fe80::bb"), route.NextHops[0].Addr)
	assert.Equal(t, before, a.Snapshot().Counters.Sent[packet.TypeDescription])
}

func TestLoweredMTUShowsAsAMismatchWithBothValues(t *testing.T) {
	var log bytes.Buffer
	net := ospftest.Line(t, "a", "b")
	a := net.Router("a").Configure(logTo(&log))
	net.Converge()
	net.Link("a", "b").End("a").SetMTU(1400)
	net.Run(time.Minute)
	assert.Equal(t, neighbor.ExStart, net.Router("b").Neighbors()[0].State)
	assert.Contains(t, log.String(), "MTU 1500, ours 1400")

	for i := range 200 {
		net.Router("b").AddPrefix(prefix(fmt.Sprintf("2001:db8:%x::/64", i+1)), 1)
	}
	net.Link("a", "b").End("a").Configure(func(i *ospfv3.Interface) { i.MTUIgnore = true })
	net.Converge()
	net.CheckInvariants()
	assert.Equal(t, 202, a.Routes().Len(), "b packs for the smaller MTU")
}

func TestUnknownLSAsTravelByTheirUBitAndScope(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	peer := net.AddScripted("peer")
	net.AddLink("a", "peer")
	sent := map[lsa.Type]lsa.LSA{}
	for _, kind := range []lsa.Type{0x2020, 0x8020, 0xa020, 0xc020} {
		sent[kind] = build(t, lsa.Header{AdvRouter: peer.ID(), Seq: 1}, &lsa.Unknown{LSType: kind, Data: bytes.Repeat([]byte{0xab}, 20_000)})
		peer.Flood(sent[kind])
	}
	net.Converge()
	for kind, l := range sent {
		assert.Len(t, held(net.Router("a"), peer.ID(), kind), 1)
		far := held(net.Router("b"), peer.ID(), kind)
		if kind.Scope() == lsa.ScopeLink {
			assert.Empty(t, far)
		} else {
			assert.Equal(t, l.Append(nil)[2:], far[0].Append(nil)[2:])
		}
	}
}

func TestBadInputIsDroppedCountedAndLoggedAtALimitedRate(t *testing.T) {
	hello := func(change func(*packet.Packet, *packet.Hello)) func(*ospftest.Scripted) {
		return func(s *ospftest.Scripted) {
			h := &packet.Hello{Options: v6er, HelloInterval: 10 * time.Second, DeadInterval: 40 * time.Second}
			p := &packet.Packet{RouterID: s.ID(), Body: h}
			change(p, h)
			s.SendPacket(p, lsa.Override{})
		}
	}
	forged := func(body packet.Body, o lsa.Override) func(*ospftest.Scripted) {
		return func(s *ospftest.Scripted) { s.SendPacket(&packet.Packet{RouterID: s.ID(), Body: body}, o) }
	}
	raw := func(b []byte) func(*ospftest.Scripted) { return func(s *ospftest.Scripted) { s.SendBytes(b) } }
	update := func(body lsa.Body, o lsa.Override) func(*ospftest.Scripted) {
		l, err := lsa.Forge(lsa.Header{AdvRouter: 9, Seq: 1}, body, o)
		require.NoError(t, err)
		return forged(&packet.Update{LSAs: []lsa.LSA{l}}, lsa.Override{})
	}
	for _, c := range []struct {
		reason ospfv3.DropReason
		logged string
		send   func(*ospftest.Scripted)
	}{
		{ospfv3.DropTruncated, "0 of 16 bytes", raw(nil)},
		{ospfv3.DropTruncated, "16 of 99 bytes", forged(&packet.Ack{}, lsa.Override{Length: new(uint16(99))})},
		{ospfv3.DropOversized, "70000 bytes, at most 65535", raw(make([]byte, 70_000))},
		{ospfv3.DropMalformed, "3, less than the header's 16", forged(&packet.Ack{}, lsa.Override{Length: new(uint16(3))})},
		{ospfv3.DropVersion, "not OSPF version 3: 2", raw([]byte{2, 15: 0})},
		{ospfv3.DropChecksum, "0x0bad, should be 0x", forged(&packet.Ack{}, lsa.Override{Checksum: new(uint16(0xbad))})},
		{ospfv3.DropHelloInterval, "hello interval 5s, ours 10s", hello(func(_ *packet.Packet, h *packet.Hello) { h.HelloInterval /= 2 })},
		{ospfv3.DropDeadInterval, "dead interval 20s, ours 40s", hello(func(_ *packet.Packet, h *packet.Hello) { h.DeadInterval /= 2 })},
		{ospfv3.DropOptions, "options V6|R|AF, ours V6|E|R|AF", hello(func(_ *packet.Packet, h *packet.Hello) { h.Options &^= lsa.OptionE })},
		{ospfv3.DropArea, "area 0.0.0.1, ours 0.0.0.0", hello(func(p *packet.Packet, _ *packet.Hello) { p.AreaID = 1 })},
		{ospfv3.DropRouterID, "10.0.0.1 is ours too", hello(func(p *packet.Packet, _ *packet.Hello) { p.RouterID = 0x0a000001 })},
		{ospfv3.DropInstance, "", hello(func(p *packet.Packet, _ *packet.Hello) { p.InstanceID = 64 })},
		{ospfv3.DropUnknownNeighbor, "", hello(func(p *packet.Packet, _ *packet.Hello) { p.RouterID, p.Body = 77, &packet.Ack{} })},
		{ospfv3.DropMTU, "MTU 9000, ours 1500", forged(&packet.Description{MTU: 9000}, lsa.Override{})},
		{ospfv3.DropLSAChecksum, "0x0001, should be 0x", update(&lsa.Router{}, lsa.Override{Checksum: new(uint16(1))})},
		{ospfv3.DropLSAMalformed, "prefix at offset 44", update(&lsa.Link{}, lsa.Override{Count: new(uint32(1))})},
		{ospfv3.DropLSAMalformed, "24 of 999 bytes", update(&lsa.Router{}, lsa.Override{Length: new(uint16(999))})},
		{ospfv3.DropLSAScope, "0x6001", update(&lsa.Unknown{LSType: 0x6001}, lsa.Override{})},
	} {
		t.Run(string(c.reason), func(t *testing.T) {
			var log bytes.Buffer
			net := ospftest.Line(t, "a")
			a, peer := net.Router("a").Configure(logTo(&log)), net.AddScripted("peer")
			net.AddLink("a", "peer")
			net.Converge()
			before := a.Database().Len()
			log.Reset()
			for range 150 {
				c.send(peer)
				net.Run(100 * time.Millisecond)
			}
			assert.Equal(t, map[ospfv3.DropReason]uint64{c.reason: 150}, a.Snapshot().Counters.Dropped)
			assert.Equal(t, neighbor.Full, a.Neighbors()[0].State)
			assert.Equal(t, before, a.Database().Len())
			if c.logged == "" {
				assert.Empty(t, log.String(), "this is normal operation")
				return
			}
			lines := slices.Collect(strings.Lines(log.String()))
			require.Len(t, lines, 2)
			assert.Contains(t, lines[0], c.logged)
			assert.Contains(t, lines[1], "suppressed=99")
		})
	}
}

func TestUpdateThatBreaksOffKeepsItsFirstLSAs(t *testing.T) {
	net := ospftest.Line(t, "a")
	peer := net.AddScripted("peer")
	net.AddLink("a", "peer")
	net.Converge()
	good := build(t, lsa.Header{AdvRouter: 9, Seq: 1}, &lsa.Router{})
	peer.SendPacket(&packet.Packet{RouterID: peer.ID(), Body: &packet.Update{LSAs: []lsa.LSA{good}}}, lsa.Override{Count: new(uint32(2))})
	net.Run(time.Second)
	assert.Len(t, held(net.Router("a"), 9, lsa.TypeRouter), 1)
}

func TestTwoInstancesShareALinkAndNothingElse(t *testing.T) {
	net := ospftest.Line(t, "zero", "one")
	net.Link("zero", "one").SetUp(false)
	config := configOf("192.0.2.1", ospfv3.Interface{Name: "lan"})
	config.Instances = append(config.Instances, ospfv3.Instance{InstanceID: 1, Areas: []ospfv3.Area{{Interfaces: []ospfv3.Interface{{Name: "lan"}}}}})
	both, err := ospfv3.New(config)
	require.NoError(t, err)
	net.AddNode("both", both)
	lan := net.AddSegment("lan", "zero", "one", "both")
	lan.End("one").Configure(func(i *ospfv3.Interface) { i.InstanceID = new(ospfv3.InstanceID(1)) })
	net.Run(time.Minute)
	for i, name := range []string{"zero", "one"} {
		in := both.Snapshot().Instances[i]
		assert.Equal(t, ospfv3.InstanceKey{InstanceID: ospfv3.InstanceID(i)}, in.Instance)
		require.Len(t, in.Neighbors, 1)
		assert.Equal(t, net.Router(name).ID(), in.Neighbors[0].RouterID)
		routes := slices.Collect(in.Routes.All())
		require.Len(t, routes, 1)
		assert.Equal(t, net.Router(name).Addr(), routes[0].Prefix.Addr())
	}
}

func TestInterfaceWithoutALinkLocalAddressSaysSoAndWaits(t *testing.T) {
	var log bytes.Buffer
	config, now := configOf("192.0.2.1", ospfv3.Interface{Name: "tun0"}), time.Unix(0, 0)
	logTo(&log)(&config)
	r, err := ospfv3.New(config)
	require.NoError(t, err)
	link := transport.Link{Name: "tun0", InterfaceID: 4, Up: true, Addrs: []netip.Prefix{prefix("2001:db8::1/64")}}
	require.NoError(t, r.SetLink(link))
	assert.Empty(t, r.Step(now).Packets)
	assert.Equal(t, "no usable link-local address", r.Snapshot().Instances[0].Interfaces[0].WhyDown)
	assert.Contains(t, log.String(), "no usable link-local address")

	link.Addrs = append(link.Addrs, prefix("fe80::1/64"))
	require.NoError(t, r.SetLink(link))
	out := r.Step(now)
	require.Len(t, out.Packets, 1)
	assert.Equal(t, transport.Packet{Link: "tun0", Src: addr("fe80::1"), Dst: addr("ff02::5"), HopLimit: 1, Data: out.Packets[0].Data}, out.Packets[0])
}

func TestGroupsFollowTheInterfaceAndItsRole(t *testing.T) {
	with, start := configOf("192.0.2.1", ospfv3.Interface{Name: "eth0"}), time.Unix(0, 0)
	r, err := ospfv3.New(with)
	require.NoError(t, err)
	require.NoError(t, r.SetLink(transport.Link{Name: "eth0", InterfaceID: 2, Up: true, Addrs: []netip.Prefix{prefix("fe80::1/64")}}))
	step := func(after time.Duration) string { return fmt.Sprint(r.Step(start.Add(after)).Groups) }
	assert.Equal(t, "[{eth0 ff02::5 true}]", step(0))
	assert.Equal(t, "[{eth0 ff02::6 true}]", step(40*time.Second))
	require.NoError(t, r.Reconfigure(configOf("192.0.2.1")))
	require.NoError(t, r.Reconfigure(with))
	assert.Equal(t, "[{eth0 ff02::5 false} {eth0 ff02::6 false} {eth0 ff02::5 true}]", step(41*time.Second))
}

func TestRemovedInterfaceTakesLeave(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	net.Converge()
	net.Router("a").Configure(func(c *ospfv3.Config) { c.Instances[0].Areas[0].Interfaces = c.Instances[0].Areas[0].Interfaces[:1] })
	net.Run(10 * time.Millisecond)
	assert.Equal(t, neighbor.Init, net.Router("b").Neighbors()[0].State)
	assert.Empty(t, held(net.Router("b"), net.Router("a").ID(), lsa.TypeLink))
	assert.Equal(t, []lsdb.Domain{lsdb.AS(), lsdb.Area(0)}, net.Router("a").Database().Domains())
}

func TestBadLinkFactsAreRefused(t *testing.T) {
	r, err := ospfv3.New(configOf("192.0.2.1"))
	require.NoError(t, err)
	require.NoError(t, r.SetLink(transport.Link{Name: "a", InterfaceID: 1}))
	for text, link := range map[string]transport.Link{
		"needs a name":           {InterfaceID: 2},
		"has no Interface ID":    {Name: "b", Up: true},
		`which is that of "a"`:   {Name: "b", InterfaceID: 1},
		"has an invalid address": {Name: "b", InterfaceID: 2, Addrs: []netip.Prefix{{}}},
	} {
		assert.ErrorContains(t, r.SetLink(link), text)
	}
	require.NoError(t, r.SetLink(transport.Link{Name: "a"}))
	assert.NoError(t, r.SetLink(transport.Link{Name: "b", InterfaceID: 1}))
}

func TestFirstTableIsCompleteOnlyWithTheRoutesOfTheNetwork(t *testing.T) {
	for name, c := range map[string]struct {
		prepare      func(*ospftest.Network)
		routes       int
		from, before time.Duration
	}{
		"adjacent":        {func(*ospftest.Network) {}, 3, 0, time.Second},
		"nobody is there": {func(n *ospftest.Network) { n.Router("b").Crash() }, 1, 40 * time.Second, 42 * time.Second},
		"never adjacent":  {func(n *ospftest.Network) { n.Link("a", "b").End("b").SetMTU(9000) }, 1, 110 * time.Second, 112 * time.Second},
	} {
		net := ospftest.Line(t, "a", "b", "c")
		c.prepare(net)
		routes, completions := 0, 0
		net.Router("a").SetSink(ospfv3.RouteSinkFunc(func(_ context.Context, u ospfv3.RouteUpdate) error {
			routes += len(u.Routes)
			if u.Complete {
				completions++
				assert.Equal(t, c.routes, routes, name)
				assert.True(t, c.from <= net.Elapsed() && net.Elapsed() < c.before, "%s: complete at %v", name, net.Elapsed())
			}
			return nil
		}))
		net.Run(5 * time.Minute)
		assert.Equal(t, 1, completions, name)
	}
}

// Every 5 s one router passes the live instance on just before the flush reaches it, so that MinLSArrival holds the
// flush back at the next. If the third router meanwhile removes its flush, that goes on until MaxAge.
func TestFlushAndLiveInstanceDoNotChaseEachOtherRoundACycle(t *testing.T) {
	net := ospftest.Ring(t, "a", "b", "c")
	atA, atB := net.AddScripted("at a"), net.AddScripted("at b")
	net.AddLink("a", "at a")
	net.AddLink("b", "at b")
	live := build(t, lsa.Header{AdvRouter: 99, Seq: 1}, &lsa.Router{})
	atA.Flood(live)
	net.Converge()
	lose := func(from, to string, d time.Duration) {
		defer net.Intercept(func(f *ospftest.Frame) bool { return f.From != from || f.To != to })()
		net.Run(d)
	}

	atA.Flood(live.WithAge(lsa.MaxAge))
	lose("b", "a", 4900*time.Millisecond) // so a alone keeps the flush
	atB.Send(&packet.Update{LSAs: []lsa.LSA{live}})
	lose("b", "c", time.Second)
	net.ConvergeWithin(time.Minute)
	assert.Empty(t, held(net.Router("c"), 99, lsa.TypeRouter))
}

func TestStreamOfWrapsCannotHoldTheCalculationBack(t *testing.T) {
	net := ospftest.Ring(t, "a", "b", "c")
	peer := net.AddScripted("peer")
	net.AddLink("a", "peer")
	net.Converge()
	for id := range lsa.ID(10) {
		l := build(t, lsa.Header{ID: id, AdvRouter: 99, Seq: lsa.MaxSeq}, &lsa.Router{})
		peer.Flood(l)
		net.Run(1100 * time.Millisecond)
		peer.Flood(l.WithAge(lsa.MaxAge))
		if id == 0 {
			net.Link("a", "b").SetUp(false)
		}
	}
	assert.Equal(t, []string{"c"}, net.NextHops("a", "b"))
}

func TestRoutesComeAgainAfterAFlapThatTheCalculationNeverSaw(t *testing.T) {
	net := ospftest.Line(t, "a", "b", "c")
	net.Converge()
	var again []netip.Prefix
	net.Router("b").SetSink(ospfv3.RouteSinkFunc(func(_ context.Context, u ospfv3.RouteUpdate) error {
		require.Empty(t, u.Withdrawn)
		for _, r := range u.Routes {
			again = append(again, r.Prefix)
		}
		return nil
	}))
	net.Router("b").Configure(func(c *ospfv3.Config) { c.Instances[0].SPF.InitialDelay = new(10 * time.Second) })
	net.Run(time.Minute)
	net.Link("a", "b").SetUp(false).SetUp(true)
	net.Converge()
	assert.Equal(t, []netip.Prefix{prefix("2001:db8::1/128")}, again)
}

func TestNewInterfaceIDJoinsTheGroupsAgainWithTwoInstances(t *testing.T) {
	config := configOf("192.0.2.1", ospfv3.Interface{Name: "eth0"})
	config.Instances = append(config.Instances, ospfv3.Instance{InstanceID: 1, Areas: config.Instances[0].Areas})
	r, err := ospfv3.New(config)
	require.NoError(t, err)
	for id, want := range []string{"[{eth0 ff02::5 true}]", "[{eth0 ff02::5 false} {eth0 ff02::5 true}]"} {
		require.NoError(t, r.SetLink(transport.Link{Name: "eth0", InterfaceID: lsa.InterfaceID(id + 1), Up: true, Addrs: []netip.Prefix{prefix("fe80::1/64")}}))
		assert.Equal(t, want, fmt.Sprint(r.Step(time.Unix(0, 0)).Groups))
	}
}

func TestInstanceThatItsOwnFlushOvertakesLeavesNoDifference(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	peer := net.AddScripted("peer")
	net.AddLink("a", "peer")
	net.Converge()
	live := build(t, lsa.Header{AdvRouter: 99, Seq: 1}, &lsa.Router{})
	net.Link("a", "b").SetDelay(3 * time.Second)
	peer.Flood(live)
	net.Run(1100 * time.Millisecond)
	net.Link("a", "b").SetDelay(time.Millisecond)
	peer.Flood(live.WithAge(lsa.MaxAge))
	net.ConvergeWithin(time.Minute)
}

func TestNSSANeighborNeedsTheNBitInItsHellosAlone(t *testing.T) {
	for _, bit := range []lsa.Options{0, lsa.OptionN} {
		net := ospftest.Line(t, "a", "b")
		net.SetAreaType(1, ospfv3.NSSA)
		net.Link("a", "b").SetArea(1)
		a := net.Router("a")
		a.SetExternals(ospfv3.External{Prefix: prefix("2001:db8:e::/48"), NoPropagate: true})
		net.Intercept(func(f *ospftest.Frame) bool {
			p, err := f.Packet()
			require.NoError(t, err)
			if d, ok := p.Body.(*packet.Description); ok && f.From == "b" {
				d.Options = d.Options&^lsa.OptionN | bit
				require.NoError(t, f.SetPacket(p))
			}
			return true
		})
		net.Converge()
		assert.Len(t, held(net.Router("b"), a.ID(), lsa.TypeNSSA), 1)
	}
}

func TestStubAreaAndNSSATakeTheirOwnKindOfNeighborAndNoLSAOfASScope(t *testing.T) {
	for kind, options := range map[ospfv3.AreaType]lsa.Options{ospfv3.StubArea: 0, ospfv3.NSSA: lsa.OptionN} {
		net := ospftest.Line(t, "a", "b")
		net.SetAreaType(1, kind)
		net.Link("a", "b").SetArea(1)
		net.Converge()
		net.CheckInvariants()
		a := net.Router("a")
		assert.Equal(t, lsa.OptionV6|lsa.OptionR|lsa.OptionAF|options, a.Neighbors()[0].Options)

		external := build(t, lsa.Header{AdvRouter: 9, Seq: 1}, &lsa.External{Prefix: prefix("::/0")})
		forgeries := []packet.Body{&packet.Update{LSAs: []lsa.LSA{external}}}
		for _, other := range []lsa.Options{lsa.OptionE, options ^ lsa.OptionN} {
			forgeries = append(forgeries, &packet.Hello{Options: other, HelloInterval: 10 * time.Second, DeadInterval: 40 * time.Second})
		}
		net.Intercept(func(f *ospftest.Frame) bool {
			if f.To == "a" && len(forgeries) > 0 {
				require.NoError(t, f.SetPacket(&packet.Packet{RouterID: net.Router("b").ID(), AreaID: 1, Body: forgeries[0]}))
				forgeries = forgeries[1:]
			}
			return true
		})
		net.Run(35 * time.Second)
		assert.Equal(t, map[ospfv3.DropReason]uint64{ospfv3.DropLSAScope: 1, ospfv3.DropOptions: 2}, a.Snapshot().Counters.Dropped)
	}
}

func TestInterfaceWhoseLinkNeverComesIsLoggedOnce(t *testing.T) {
	var log bytes.Buffer
	config := configOf("192.0.2.1", ospfv3.Interface{Name: "eht0"})
	config.Instances[0].Family = ospfv3.IPv4Unicast
	logTo(&log)(&config)
	r, err := ospfv3.New(config)
	require.NoError(t, err)
	for minute := range int64(5) {
		r.Step(time.Unix(60*minute, 0))
	}
	area := &config.Instances[0].Areas[0]
	area.Interfaces = append(area.Interfaces, ospfv3.Interface{Name: "eht1"})
	require.NoError(t, r.Reconfigure(config))
	for minute := range int64(5) {
		r.Step(time.Unix(300+60*minute, 0))
	}
	assert.Equal(t, 1, strings.Count(log.String(), `interface=eht0 cause="no such link"`))
	assert.Equal(t, 1, strings.Count(log.String(), `interface=eht1 cause="no such link"`))
	assert.Equal(t, r.Snapshot().Instances[0].Instance, config.Instances[0].Key())
}
