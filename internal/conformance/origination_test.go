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
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/transport"
)

var (
	prefix = netip.MustParsePrefix
	addr   = netip.MustParseAddr
)

// These are the options that RFC 5340 prints, and the AF-bit that RFC 5838 §2.2 has since required.
const v6er = lsa.OptionV6 | lsa.OptionE | lsa.OptionR | lsa.OptionAF

// held returns the live LSAs of one type that a router has from another.
func held(at *ospftest.Router, from ospfv3.RouterID, kind lsa.Type) (lsas []lsa.LSA) {
	for _, l := range at.Database().All() {
		if l.Live() && l.Key().AdvRouter == from && l.Key().Type == kind {
			lsas = append(lsas, l)
		}
	}
	return lsas
}

func bodyOf(t testing.TB, l lsa.LSA) lsa.Body {
	t.Helper()
	body, err := l.Body()
	require.NoError(t, err)
	return body
}

func build(t *testing.T, h lsa.Header, body lsa.Body) lsa.LSA {
	t.Helper()
	l, err := lsa.New(h, body)
	require.NoError(t, err)
	return l
}

// A figureRouter is a router of RFC 5340 Figure 1. It takes the Interface IDs and addresses of Table 2 in place of
// those that ospftest offers.
type figureRouter struct {
	*ospfv3.Router
	n3 transport.Link
}

func (f figureRouter) SetLink(transport.Link) error { return f.Router.SetLink(f.n3) }

// The RFC's Link State IDs 5 and 177 are arbitrary.
func TestLSAsOfRFC5340Figure1(t *testing.T) {
	net, routers := ospftest.New(t), map[int]*ospfv3.Router{}
	n3 := net.AddSegment("N3")
	for i, each := range []struct {
		n3ID, stubID lsa.InterfaceID
		stub         string
		stubCost     uint16
	}{{2, 1, "2001:db8:c001:200::1/56", 3}, {2, 1, "2001:db8:c001:300::1/56", 3}, {1, 2, "2001:db8:c001:400::1/56", 2}, {n3ID: 1}} {
		n, interfaces := i+1, []ospfv3.Interface{{Name: "N3", Cost: 1}}
		if each.stub != "" {
			interfaces = append(interfaces, ospfv3.Interface{Name: "stub", Cost: each.stubCost, Passive: true})
		}
		config := configOf(fmt.Sprint("192.0.2.", n))
		config.Instances[0].Areas[0].Interfaces = []ospfv3.Interface{{Name: "backbone", Passive: true}}
		config.Instances[0].Areas = append(config.Instances[0].Areas,
			ospfv3.Area{ID: 1, Interfaces: interfaces, Ranges: []ospfv3.Range{{Prefix: prefix("2001:db8:c001::/48")}}})
		r, err := ospfv3.New(config)
		require.NoError(t, err)
		require.NoError(t, r.SetLink(transport.Link{Name: "backbone", InterfaceID: 9, Up: n >= 3}))
		if each.stub != "" {
			require.NoError(t, r.SetLink(transport.Link{Name: "stub", InterfaceID: each.stubID, Up: true, Addrs: []netip.Prefix{prefix(each.stub)}}))
		}
		link := transport.Link{Name: "N3", InterfaceID: each.n3ID, Up: true, Addrs: []netip.Prefix{prefix(fmt.Sprintf("fe80:%d::%d/64", each.n3ID, n))}}
		if n == 3 { // the others learn the prefix from RT3
			link.Addrs = append(link.Addrs, prefix("2001:db8:c001:100::3/56"))
		}
		routers[n] = r
		net.AddNode(fmt.Sprint("RT", n), figureRouter{r, link})
		n3.Join(fmt.Sprint("RT", n)).End(fmt.Sprint("RT", n)).SetAddr(link.Addrs[0].Addr())
	}
	net.Run(time.Minute)

	const rt1, rt2, rt3, rt4 = 0xc0000201, 0xc0000202, 0xc0000203, 0xc0000204
	n3Prefix, network := prefix("2001:db8:c001:100::/56"), lsa.Key{Type: lsa.TypeNetwork, ID: 1, AdvRouter: rt4}
	database := routers[1].Snapshot().Instances[0].Database
	for key, want := range map[lsa.Key]lsa.Body{
		{Type: lsa.TypeRouter, AdvRouter: rt3}: &lsa.Router{Flags: lsa.RouterB, Options: v6er, Links: []lsa.RouterLink{
			{Type: 2, Metric: 1, InterfaceID: 1, NeighborInterfaceID: 1, NeighborRouterID: rt4},
		}},
		network: &lsa.Network{Options: v6er, Routers: []lsa.RouterID{rt4, rt1, rt2, rt3}},
		{Type: lsa.TypeLink, ID: 1, AdvRouter: rt3}: &lsa.Link{
			Priority: 1, Options: v6er, Addr: addr("fe80:1::3"), Prefixes: []lsa.LinkPrefix{{Prefix: n3Prefix}},
		},
		{Type: lsa.TypeIntraAreaPrefix, ID: 1, AdvRouter: rt4}: &lsa.IntraAreaPrefix{Referenced: network, Prefixes: []lsa.AreaPrefix{{Prefix: n3Prefix}}},
		{Type: lsa.TypeIntraAreaPrefix, AdvRouter: rt3}: &lsa.IntraAreaPrefix{
			Referenced: lsa.Key{Type: lsa.TypeRouter, AdvRouter: rt3},
			Prefixes:   []lsa.AreaPrefix{{Prefix: prefix("2001:db8:c001:400::/56"), Metric: 2}},
		},
	} {
		domain, _ := lsdb.Link(1, 2).For(key.Type)
		l, ok := database.Get(domain, key)
		require.True(t, ok, key)
		assert.Equal(t, want, bodyOf(t, l))
	}
	assert.Equal(t, 4+1+4+4, database.Len(), "Router, Network, Link and Intra-Area-Prefix LSAs")

	var summaries []lsa.Body
	for l := range routers[4].Snapshot().Instances[0].Database.In(lsdb.Area(0)) {
		if l.Key().Type == lsa.TypeInterAreaPrefix {
			summaries = append(summaries, bodyOf(t, l))
		}
	}
	assert.Equal(t, []lsa.Body{&lsa.InterAreaPrefix{Metric: 4, Prefix: prefix("2001:db8:c001::/48")}}, summaries)
}

func TestLoopbackIsAHostRouteAndAPassivePrefixHasItsCost(t *testing.T) {
	r, err := ospfv3.New(configOf("192.0.2.1", ospfv3.Interface{Name: "lo"}, ospfv3.Interface{Name: "lan", Passive: true, Cost: 7}))
	require.NoError(t, err)
	require.NoError(t, r.SetLink(transport.Link{Name: "lo", InterfaceID: 1, Up: true, Loopback: true, Addrs: []netip.Prefix{
		prefix("::1/128"), prefix("127.0.0.1/8"), prefix("2001:db8::1/64"),
	}}))
	require.NoError(t, r.SetLink(transport.Link{Name: "lan", InterfaceID: 2, Up: true, Addrs: []netip.Prefix{
		prefix("192.0.2.1/24"), prefix("2001:db8:1::1/64"), prefix("2001:db8:1::2/64"),
	}}))
	out := r.Step(time.Unix(0, 0))
	assert.Empty(t, out.Packets)
	assert.Empty(t, out.Groups)
	l, _ := r.Snapshot().Instances[0].Database.Get(lsdb.Area(0), lsa.Key{Type: lsa.TypeIntraAreaPrefix, AdvRouter: 0xc0000201})
	assert.Equal(t, []lsa.AreaPrefix{{Prefix: prefix("2001:db8::1/128"), Options: lsa.PrefixLA}, {Prefix: prefix("2001:db8:1::/64"), Metric: 7}},
		bodyOf(t, l).(*lsa.IntraAreaPrefix).Prefixes)
}

func TestDesignatedRouterMergesTheLinkLSAsOfItsFullNeighbors(t *testing.T) {
	net := ospftest.Line(t, "dr")
	peer, dr := net.AddScripted("peer"), net.Router("dr")
	lan := net.AddSegment("lan", "dr", "peer").AddPrefix(prefix("2001:db8:1::/64"))
	link := func(id lsa.InterfaceID, prefixes ...lsa.LinkPrefix) lsa.LSA {
		return build(t, lsa.Header{ID: lsa.ID(id), AdvRouter: peer.ID(), Seq: 1}, &lsa.Link{Options: lsa.OptionDC, Prefixes: prefixes})
	}
	id := lan.End("peer").InterfaceID()
	peer.Flood(link(id+1, lsa.LinkPrefix{Prefix: prefix("2001:db8:bad::/64")}), link(id,
		lsa.LinkPrefix{Prefix: prefix("2001:db8:1::/64"), Options: lsa.PrefixDN}, lsa.LinkPrefix{Prefix: prefix("2001:db8:2::/64")},
		lsa.LinkPrefix{Prefix: prefix("2001:db8:3::/64"), Options: lsa.PrefixNU}, lsa.LinkPrefix{Prefix: prefix("2001:db8::9/128"), Options: lsa.PrefixLA},
		lsa.LinkPrefix{Prefix: prefix("fe80::/64")}))
	net.Run(time.Minute)

	assert.Equal(t, v6er|lsa.OptionDC, bodyOf(t, held(dr, dr.ID(), lsa.TypeNetwork)[0]).(*lsa.Network).Options)
	assert.Equal(t, []lsa.AreaPrefix{{Prefix: prefix("2001:db8:1::/64"), Options: lsa.PrefixDN}, {Prefix: prefix("2001:db8:2::/64")}},
		bodyOf(t, held(dr, dr.ID(), lsa.TypeIntraAreaPrefix)[1]).(*lsa.IntraAreaPrefix).Prefixes)
}

func TestLargeLSAsAreSplitAndTheSpareOnesFlushed(t *testing.T) {
	net := ospftest.LeafSpine(t, 70, 1)
	spine, leaf := net.Router("spine1"), net.Router("leaf1")
	var stubs []*ospftest.Link
	for i := range 120 {
		stubs = append(stubs, spine.AddPrefix(prefix(fmt.Sprintf("2001:db8:1::%x:0/112", i)), 1))
	}
	net.Converge()
	net.CheckInvariants()
	parts := append(held(leaf, spine.ID(), lsa.TypeRouter), held(leaf, spine.ID(), lsa.TypeIntraAreaPrefix)...)
	require.Len(t, parts, 2+3)
	for _, l := range parts {
		assert.LessOrEqual(t, 40+packet.HeaderLen+4+l.Len(), 1280)
	}

	for _, link := range bodyOf(t, parts[1]).(*lsa.Router).Links {
		net.Links()[link.InterfaceID-2].SetUp(false)
	}
	for _, l := range stubs {
		l.SetUp(false)
	}
	net.Converge()
	net.CheckInvariants()
	assert.Len(t, held(leaf, spine.ID(), lsa.TypeRouter), 1)
	assert.Len(t, held(leaf, spine.ID(), lsa.TypeIntraAreaPrefix), 1)
}

// An instance is one LSA as it first left its originator.
type instance struct {
	at time.Duration
	lsa.Header
}

func watchRouterLSA(net *ospftest.Network, from *ospftest.Router) *[]instance {
	var seen []instance
	net.Intercept(func(f *ospftest.Frame) bool {
		if p, err := f.Packet(); err == nil && f.From == from.Name() && p.Body.Type() == packet.TypeUpdate {
			for _, l := range p.Body.(*packet.Update).LSAs {
				h := l.Header()
				if h.Type == lsa.TypeRouter && h.AdvRouter == from.ID() && (len(seen) == 0 || lsa.Compare(h, seen[len(seen)-1].Header) != 0) {
					seen = append(seen, instance{net.Elapsed(), h})
				}
			}
		}
		return true
	})
	return &seen
}

func TestChangesWithinMinLSIntervalAreMerged(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	net.Run(time.Minute)
	seen := watchRouterLSA(net, net.Router("a"))
	for cost := range uint16(7) {
		net.Link("a", "b").End("a").SetCost(cost + 1)
		net.Run(time.Second)
	}
	net.Converge()
	net.CheckInvariants()
	var times []time.Duration
	for _, each := range *seen {
		times = append(times, each.at)
	}
	assert.Equal(t, []time.Duration{60 * time.Second, 65 * time.Second, 70 * time.Second}, times)
}

func TestChangeThatIsUndoneInTimeIsNeverSaid(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	net.Run(time.Second)
	seen := watchRouterLSA(net, net.Router("a"))
	net.Link("a", "b").SetCost(20)
	net.Run(time.Second)
	net.Link("a", "b").SetCost(10)
	net.Run(time.Minute)
	assert.Empty(t, *seen)
}

func TestRefresh(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	net.Converge()
	seen := watchRouterLSA(net, net.Router("a"))
	net.Run(3 * time.Hour)
	require.GreaterOrEqual(t, len(*seen), 6)
	for i, each := range (*seen)[1:] {
		before := (*seen)[i]
		assert.Equal(t, before.Seq+1, each.Seq)
		assert.InDelta(t, 28.5, (each.at - before.at).Minutes(), 1.5)
	}
}

func TestOurOwnLSAsFromAnEarlierLife(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	peer, a, b := net.AddScripted("peer"), net.Router("a"), net.Router("b")
	net.AddLink("a", "peer")
	net.Run(100 * time.Millisecond) // within MinLSArrival of our first instance
	peer.Flood(
		build(t, lsa.Header{AdvRouter: a.ID(), Seq: lsa.InitialSeq + 0x1f, Age: lsa.MaxAge}, &lsa.IntraAreaPrefix{}),
		build(t, lsa.Header{AdvRouter: a.ID(), Seq: 77}, &lsa.Router{}),
		build(t, lsa.Header{AdvRouter: a.ID(), ID: 9, Seq: 5}, &lsa.Network{}),
		build(t, lsa.Header{AdvRouter: a.ID(), Seq: 5}, &lsa.Unknown{LSType: 0xc020}),
	)
	net.Converge()
	net.CheckInvariants()
	assert.Equal(t, lsa.InitialSeq+0x20, held(b, a.ID(), lsa.TypeIntraAreaPrefix)[0].Header().Seq)
	assert.Equal(t, lsa.Seq(78), held(b, a.ID(), lsa.TypeRouter)[0].Header().Seq)
	for _, l := range peer.Database().All() {
		assert.NotContains(t, []lsa.Type{lsa.TypeNetwork, 0xc020}, l.Key().Type, "what we no longer say is flushed")
	}
}

func TestSequenceNumberWraps(t *testing.T) {
	net := ospftest.Line(t, "a", "b", "c")
	peer, a := net.AddScripted("peer"), net.Router("a")
	net.AddLink("a", "peer")
	net.Converge()
	seen := watchRouterLSA(net, a)
	peer.Flood(build(t, lsa.Header{AdvRouter: a.ID(), Seq: lsa.MaxSeq - 1}, &lsa.Router{}))
	net.Converge()

	net.Link("a", "b").End("a").SetCost(5)
	stop := net.Intercept(func(f *ospftest.Frame) bool { return f.From != "b" || packet.Type(f.Data[1]) != packet.TypeAck })
	net.Run(20 * time.Second)
	require.Len(t, *seen, 2, "the first number must wait until the flush is acknowledged")
	stop()
	net.Converge()
	net.CheckInvariants()
	got := make([]string, len(*seen))
	for i, each := range *seen {
		got[i] = fmt.Sprint(each.Seq, each.Age == lsa.MaxAge)
	}
	assert.Equal(t, []string{"0x7fffffff false", "0x7fffffff true", "0x80000001 false"}, got)
}

func TestNetworkLSAOfAnEarlierLifeReturnsWhileWeAreElected(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	peer, a := net.AddScripted("peer"), net.Router("a")
	net.AddLink("a", "peer")
	lan := net.AddSegment("lan", "a", "b")
	lan.End("b").SetPriority(0)
	old := build(t, lsa.Header{AdvRouter: a.ID(), ID: lsa.ID(lan.End("a").InterfaceID()), Seq: 0x20}, &lsa.Network{})
	stop := net.Intercept(func(f *ospftest.Frame) bool { return f.From != "b" || packet.Type(f.Data[1]) != packet.TypeAck })
	net.Run(38 * time.Second)
	peer.Send(&packet.Update{LSAs: []lsa.LSA{old}})
	net.Run(3 * time.Second)
	peer.Send(&packet.Update{LSAs: []lsa.LSA{old}})
	stop()
	net.Converge()
	net.CheckInvariants()
	assert.Equal(t, lsa.Seq(0x21), held(net.Router("b"), a.ID(), lsa.TypeNetwork)[0].Header().Seq)
}

func TestExternalOfAnEarlierLifeReturnsWhileTheHostAnnouncesItLate(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	peer, a := net.AddScripted("peer"), net.Router("a")
	net.AddLink("a", "peer")
	late := ospfv3.External{Prefix: prefix("2001:db8:e::/48")}
	a.SetExternals(late)
	net.Converge()
	header := held(a, a.ID(), lsa.TypeExternal)[0].Header()
	header.Seq = 0x20
	old := build(t, header, &lsa.External{Prefix: late.Prefix})
	a.SetExternals()
	net.Converge()

	stop := net.Intercept(func(f *ospftest.Frame) bool { return f.From != "b" || packet.Type(f.Data[1]) != packet.TypeAck })
	peer.Send(&packet.Update{LSAs: []lsa.LSA{old}})
	net.Run(2 * time.Second)
	require.True(t, slices.ContainsFunc(a.Neighbors(), func(n ospfv3.NeighborStatus) bool { return n.Unacknowledged > 0 }), "the flush")
	a.SetExternals(late)
	net.Run(time.Second)
	peer.Send(&packet.Update{LSAs: []lsa.LSA{old}})
	stop()
	net.Converge()
	net.CheckInvariants()
	assert.Equal(t, lsa.Seq(0x21), held(net.Router("b"), a.ID(), lsa.TypeExternal)[0].Header().Seq)
}

func TestDesignatedRouterWhosePriorityFallsToZero(t *testing.T) {
	net := ospftest.New(t)
	a, b, c := net.AddRouter("a"), net.AddRouter("b"), net.AddRouter("c")
	lan := net.AddSegment("lan", "a", "b", "c").AddPrefix(prefix("2001:db8:1::/64"))
	net.Converge()
	require.Len(t, held(a, c.ID(), lsa.TypeNetwork), 1)
	for _, priority := range []uint8{0, 200} {
		lan.End("c").SetPriority(priority)
		net.Converge()
		net.CheckInvariants()
		assert.Empty(t, held(a, c.ID(), lsa.TypeNetwork))
		assert.Len(t, held(a, b.ID(), lsa.TypeNetwork), 1)
		assert.Equal(t, priority, bodyOf(t, held(a, c.ID(), lsa.TypeLink)[0]).(*lsa.Link).Priority)
	}
}

func TestCleanStopFlushesEvenAChangeThatWasJustFlooded(t *testing.T) {
	net := ospftest.Ring(t, "a", "b", "c")
	net.AddSegment("lan", "a", "b", "c").AddPrefix(prefix("2001:db8:1::/64"))
	net.Converge()
	c := net.Router("c")
	net.Link("c", "a").End("c").SetCost(3)
	net.Run(100 * time.Millisecond)
	c.Stop()
	net.Run(1200 * time.Millisecond)
	require.False(t, c.Running())
	for _, r := range net.Routers() {
		for _, l := range r.Database().All() {
			assert.False(t, l.Live() && l.Key().AdvRouter == c.ID(), "%s still has %v", r.Name(), l)
		}
		assert.False(t, slices.ContainsFunc(r.Neighbors(), func(n ospfv3.NeighborStatus) bool { return n.RouterID == c.ID() && n.State.String() != "init" }))
	}
}

func TestWrapOnALossySegmentEnds(t *testing.T) {
	for seed := range uint64(200) {
		net := ospftest.Line(t, "a")
		net.SetSeed(seed)
		peer, lan := net.AddScripted("peer"), net.AddSegment("lan", "a")
		net.AddLink("a", "peer")
		for _, name := range []string{"b", "c", "d"} {
			lan.Join(net.AddRouter(name).Name())
		}
		net.Converge()
		lan.SetLoss(0.1).SetDelay(time.Duration(1+seed%20) * time.Millisecond)
		peer.Flood(build(t, lsa.Header{AdvRouter: net.Routers()[seed%4].ID(), Seq: lsa.MaxSeq}, &lsa.Router{}))
		net.Run(30 * time.Second)
		net.Heal()
		net.Converge()
		net.CheckInvariants()
	}
}

func TestNeighborStuckInLoadingDoesNotBlockAWrap(t *testing.T) {
	net := ospftest.Line(t, "b", "a", "stuck")
	peer := net.AddScripted("peer")
	net.AddLink("a", "peer")
	net.Intercept(func(f *ospftest.Frame) bool { return f.From != "stuck" || packet.Type(f.Data[1]) != packet.TypeUpdate })
	net.Run(time.Minute)
	peer.Flood(build(t, lsa.Header{AdvRouter: net.Router("a").ID(), Seq: lsa.MaxSeq}, &lsa.Router{}))
	net.Run(time.Minute)
	assert.Equal(t, []string{"a"}, net.NextHops("b", "a"))
}

func TestMalformedLSAInOurNameIsSuperseded(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	peer, a := net.AddScripted("peer"), net.Router("a")
	net.AddLink("a", "peer")
	net.Converge()
	peer.Flood(build(t, lsa.Header{AdvRouter: a.ID(), Seq: 500}, &lsa.Unknown{LSType: lsa.TypeIntraAreaPrefix}))
	net.Converge()
	net.CheckInvariants()
	l, _ := peer.Database().Get(lsdb.Area(0), lsa.Key{Type: lsa.TypeIntraAreaPrefix, AdvRouter: a.ID()})
	assert.Equal(t, lsa.Seq(501), l.Header().Seq)
}
