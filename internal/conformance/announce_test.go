package conformance_test

import (
	"bytes"
	"errors"
	"fmt"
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
)

// way describes a router's route to a prefix.
func way(r *ospftest.Router, to string) string {
	route, ok := r.Routes().Get(prefix(to))
	if !ok {
		return "none"
	}
	return fmt.Sprint(route.Type, " ", route.Metric, " ", route.Type2Metric)
}

// eventsOf returns a function that gives the events of one kind since its last call.
func eventsOf[E ospfv3.Event](t *testing.T, r *ospftest.Router) func() []E {
	var events <-chan ospfv3.Event
	r.Use(func(r *ospfv3.Router) { events = r.Events(t.Context()) })
	return func() (found []E) {
		for len(events) > 0 {
			if e, ok := (<-events).(E); ok {
				found = append(found, e)
			}
		}
		return found
	}
}

// updatesFrom counts the LSAs of a type that a router sends from now on.
func updatesFrom(t *testing.T, net *ospftest.Network, from string, kind lsa.Type) *int {
	count := new(int)
	net.Intercept(func(f *ospftest.Frame) bool {
		p, err := f.Packet()
		require.NoError(t, err)
		if update, ok := p.Body.(*packet.Update); ok && f.From == from {
			for _, l := range update.LSAs {
				if l.Key().Type == kind {
					*count++
				}
			}
		}
		return true
	})
	return count
}

func TestAnnounceWithdrawAndReplace(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	a, b, all := net.Router("a"), net.Router("b"), externals(4000)
	call := func(method func(*ospfv3.Router, ospfv3.InstanceKey, ospfv3.Announcements) error, externals ...ospfv3.External) {
		a.Use(func(r *ospfv3.Router) {
			require.NoError(t, method(r, ospfv3.InstanceKey{}, ospfv3.Announcements{Externals: externals}))
		})
		net.Converge()
	}
	a.SetExternals(ospfv3.External{Prefix: all[0].Prefix, Metric: 7})
	call((*ospfv3.Router).Announce, all[:3000]...)
	assert.Equal(t, 3002, b.Routes().Len())
	assert.Equal(t, "external-2 10 20", way(b, "2001:db8:e000::/48"), "it stands over the configuration")

	net.Link("a", "b").SetCost(5)
	sent := updatesFrom(t, net, "a", lsa.TypeExternal)
	call((*ospfv3.Router).ReplaceAnnouncements, all[1:3001]...)
	assert.Equal(t, 2, *sent, "one is new, and the configured one shows again")
	assert.Equal(t, "external-2 5 7", way(b, "2001:db8:e000::/48"))

	call((*ospfv3.Router).Withdraw, ospfv3.External{Prefix: all[1].Prefix}, all[3999])
	assert.Equal(t, "none", way(b, "2001:db8:e001::/48"))
	a.SetExternals()
	call((*ospfv3.Router).ReplaceAnnouncements)
	net.CheckInvariants()
	assert.Zero(t, bodyOf(t, held(b, a.ID(), lsa.TypeRouter)[0]).(*lsa.Router).Flags)
}

func TestBadAnnouncementNamesItsFieldAndChangesNothing(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	custom := func(l ospfv3.CustomLSA) ospfv3.Announcements {
		return ospfv3.Announcements{Externals: externals(1), LSAs: []ospfv3.CustomLSA{l}}
	}
	net.Router("a").Use(func(r *ospfv3.Router) {
		for field, a := range map[string]ospfv3.Announcements{
			"external[1].prefix": {Externals: append(externals(1), ospfv3.External{Prefix: prefix("10.0.0.0/8")})},
			"internal[0].area":   {Internals: []ospfv3.Internal{{Prefix: prefix("::/0"), AreaID: 9}}},
			"lsas[0].type":       custom(ospfv3.CustomLSA{Type: lsa.TypeRouter}),
			"lsas[0].id":         custom(ospfv3.CustomLSA{Type: lsa.TypeAreaInformation}),
			"lsas[0].data":       custom(ospfv3.CustomLSA{Type: 0xa020, Data: []byte{1}}),
			"lsas[0].interface":  custom(ospfv3.CustomLSA{Type: 0x2020}),
			"lsas[0].area":       custom(ospfv3.CustomLSA{Type: 0xa020, AreaID: 9}),
		} {
			fault, ok := errors.AsType[*ospfv3.ConfigError](r.Announce(ospfv3.InstanceKey{}, a))
			require.True(t, ok, field)
			assert.Equal(t, field, fault.Field)
		}
		assert.ErrorContains(t, r.Withdraw(ospfv3.InstanceKey{Family: ospfv3.IPv4Unicast}, ospfv3.Announcements{}), "no instance ipv4-unicast/64")
	})
	settle(t, net)
}

func TestInternalIsAnIntraAreaRouteThatBorderRoutersPassOn(t *testing.T) {
	const service = "2001:db8:a::1/128"
	net, out, border, in := bordered(t)
	border.SetAnnouncements(ospfv3.Announcements{Internals: []ospfv3.Internal{{Prefix: prefix(service), AreaID: 1, Metric: 3}}})
	settle(t, net)
	assert.Equal(t, "intra-area 13 0", way(in, service))
	assert.Equal(t, "inter-area 13 0", way(out, service))
	own, _ := border.Routes().Get(prefix(service))
	assert.True(t, own.Local && own.NextHops == nil, own)

	net.Run(lsa.MinArrival) // which a flush has to keep
	border.SetAnnouncements(ospfv3.Announcements{})
	net.Run(100 * time.Millisecond)
	assert.Empty(t, held(in, border.ID(), lsa.TypeIntraAreaPrefix), "MinLSInterval does not hold it back")
	settle(t, net)
}

func TestDNBitAndReferenceReachTheWire(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	a, b, to := net.Router("a"), net.Router("b"), prefix("2001:db8:e::/48")
	a.SetExternals(ospfv3.External{Prefix: to, DN: true, ReferencedType: 0xc020, ReferencedID: 9})
	settle(t, net)
	assert.Equal(t, []lsa.Body{&lsa.External{Flags: lsa.ExternalE, Prefix: to, Options: lsa.PrefixDN, ReferencedType: 0xc020, ReferencedID: 9}},
		bodiesOf(t, b, a, lsa.TypeExternal))
	route, _ := b.Routes().Get(to)
	assert.Equal(t, lsa.PrefixDN, route.Options)
}

func TestForwardingAddressThatNothingCoversIsLogged(t *testing.T) {
	var log bytes.Buffer
	net := ospftest.Line(t, "a", "b")
	net.Router("b").AddPrefix(prefix("2001:db8:1::/64"), 1)
	a := net.Router("a").Configure(logTo(&log)).SetExternals(ospfv3.External{Prefix: prefix("2001:db8:e::/48"), ForwardingAddr: addr("2001:db8:1::9")})
	net.Run(time.Minute)
	assert.NotContains(t, log.String(), "WARN", "the prefix was only yet to be learned")
	a.SetExternals(ospfv3.External{Prefix: prefix("2001:db8:e::/48"), ForwardingAddr: addr("2001:db8:2::9")})
	net.Run(time.Minute)
	assert.Contains(t, log.String(), "every router ignores it\" instance=ipv6-unicast/0 address=2001:db8:2::9")
}

func TestOfTwoEquivalentExternalsOnlyThatOfTheHigherRouterIDStays(t *testing.T) {
	for kind, lsType := range map[ospfv3.AreaType]lsa.Type{ospfv3.NormalArea: lsa.TypeExternal, ospfv3.NSSA: lsa.TypeNSSA} {
		net := ospftest.New(t)
		low, high, other := net.AddRouter("low"), net.AddRouter("high"), net.AddRouter("other")
		net.AddSegment("lan", "low", "high", "other").AddPrefix(prefix("2001:db8:1::/64")).SetArea(1)
		net.SetAreaType(1, kind)
		e := ospfv3.External{Prefix: prefix("2001:db8:e::/48"), Metric: 5, ForwardingAddr: addr("2001:db8:1::99")}
		low.SetExternals(e)
		high.SetExternals(e)
		fromLow := func() int {
			settle(t, net)
			return len(held(other, low.ID(), lsType))
		}
		assert.Zero(t, fromLow())
		high.Crash()
		assert.Equal(t, 1, fromLow())
		high.Restart()
		assert.Zero(t, fromLow())
		e.Metric++
		high.SetExternals(e)
		assert.Equal(t, 1, fromLow())
	}
}

// In an NSSA the loopback's address becomes the forwarding address, so routers that share it have equivalent LSAs.
func TestEquivalentNSSALSAWithoutAConfiguredForwardingAddressComesBack(t *testing.T) {
	for name, summaries := range map[string][]ospfv3.Range{"external": nil, "summary address": {{Prefix: prefix("2001:db8:e000::/36")}}} {
		t.Run(name, func(t *testing.T) {
			net := ospftest.Line(t, "low", "other", "high")
			net.SetAreaType(1, ospfv3.NSSA)
			for _, l := range net.Links() {
				l.SetArea(1)
			}
			low, other, high := net.Router("low"), net.Router("other"), net.Router("high")
			for _, r := range []*ospftest.Router{low, high} {
				r.SetLoopback(addr("2001:db8::aa")).SetExternals(externals(1)...)
				r.Configure(func(c *ospfv3.Config) { c.Instances[0].SummaryAddresses = summaries })
			}
			net.Converge()
			assert.Empty(t, held(other, low.ID(), lsa.TypeNSSA))
			assert.Len(t, held(other, high.ID(), lsa.TypeNSSA), 1)
			high.Crash()
			net.Converge()
			assert.Len(t, held(other, low.ID(), lsa.TypeNSSA), 1)
		})
	}
}

func TestCustomLSAsReachTheirScopeAndComeWithTheirOriginatorsReach(t *testing.T) {
	net := ospftest.Line(t, "a", "b", "c", "d")
	net.Link("c", "d").SetArea(1)
	a, d := net.Router("a"), net.Router("d")
	events := eventsOf[ospfv3.LSAEvent](t, d)
	told := func() (all []string) {
		net.Converge()
		for _, e := range events() {
			all = append(all, fmt.Sprint(e.Domain, " ", e.LSA.Key().Type, " live ", e.LSA.Live(), " reachable ", e.Reachable))
		}
		return all
	}
	told()
	a.SetAnnouncements(ospfv3.Announcements{LSAs: []ospfv3.CustomLSA{
		{Type: 0x0020, Interface: "a-b"}, {Type: 0xa020, Data: []byte("area")}, {Type: 0xc020, ID: 7, Data: []byte("wide")},
	}})
	assert.Equal(t, []string{"AS 0xc020 live true reachable false", "AS 0xc020 live true reachable true"}, told(), "it has to become an AS boundary router")
	types := func(r *ospftest.Router) (all []lsa.Type) {
		for l := range r.Snapshot().Instances[0].ForeignLSAs() {
			all = append(all, l.LSA.Key().Type)
			assert.True(t, l.Reachable)
		}
		return all
	}
	assert.Equal(t, []lsa.Type{0xc020, 0xa020, 0x0020}, types(net.Router("b")))
	assert.Equal(t, []lsa.Type{0xc020, 0xa020}, types(net.Router("c")))
	assert.Empty(t, types(a))
	assert.Equal(t, []lsa.Body{&lsa.Unknown{LSType: 0xc020, Data: []byte("wide")}}, bodiesOf(t, d, a, 0xc020))

	net.Run(time.Hour)
	assert.Empty(t, told(), "a refresh")
	net.Link("a", "b").SetUp(false)
	assert.Equal(t, []string{"AS 0xc020 live true reachable false"}, told())
	for l := range d.Snapshot().Instances[0].ForeignLSAs() {
		assert.False(t, l.Reachable)
	}
	net.Link("a", "b").SetUp(true)
	assert.Equal(t, []string{"AS 0xc020 live true reachable true"}, told())
	a.SetAnnouncements(ospfv3.Announcements{})
	assert.Equal(t, []string{"AS 0xc020 live false reachable true"}, told())
}

func TestUnknownLSAOfAreaScopeEntersAStubAreaAndOneOfASScopeDoesNot(t *testing.T) { // RFC 5340 §3.4
	net, _, border, in := bordered(t)
	net.SetAreaType(1, ospfv3.StubArea)
	border.SetAnnouncements(ospfv3.Announcements{LSAs: []ospfv3.CustomLSA{{Type: 0xa020, AreaID: 1}, {Type: 0xc020}}})
	settle(t, net)
	assert.Len(t, held(in, border.ID(), 0xa020), 1)
	assert.Empty(t, held(in, border.ID(), 0xc020))
}

func TestHostnameHasAreaScopeUntilItsRouterBringsInRoutes(t *testing.T) {
	net, out, _, in := bordered(t)
	out.Configure(func(c *ospfv3.Config) { c.Hostname = "out.example" })
	settle(t, net)
	want := map[ospfv3.RouterID]string{out.ID(): "out.example"}
	assert.Equal(t, want, net.Router("border").Snapshot().Instances[0].Hostnames())
	assert.Empty(t, in.Snapshot().Instances[0].Hostnames())
	out.SetExternals(externals(1)...)
	settle(t, net)
	assert.Equal(t, want, in.Snapshot().Instances[0].Hostnames())
	assert.Empty(t, held(out, out.ID(), lsa.TypeAreaInformation))
}

// RFC 1793 §2.2 and §2.3.
func TestDoNotAgeLSAStaysUntilItsOriginatorHasBeenLostForMaxAge(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	a, b, peer := net.Router("a"), net.Router("b"), net.AddScripted("peer")
	link := net.AddLink("a", "peer")
	peer.Flood(build(t, lsa.Header{AdvRouter: peer.ID(), Seq: 1, DoNotAge: true}, &lsa.Router{Options: v6er, Links: []lsa.RouterLink{{
		Type: lsa.LinkPointToPoint, InterfaceID: 1, NeighborInterfaceID: link.End("a").InterfaceID(), NeighborRouterID: a.ID(),
	}}}))
	net.Run(3 * time.Hour)
	kept, _ := b.Database().Get(lsdb.Area(0), lsa.Key{Type: lsa.TypeRouter, AdvRouter: peer.ID()})
	assert.True(t, kept.DoNotAge())
	assert.Equal(t, 2*time.Second, kept.Age(), "the delays of two links")
	assert.Zero(t, a.Neighbors()[0].Options&lsa.OptionDC)

	link.SetUp(false)
	net.Run(59 * time.Minute)
	assert.Len(t, held(b, peer.ID(), lsa.TypeRouter), 1)
	net.Run(3 * time.Minute)
	assert.Empty(t, held(a, peer.ID(), lsa.TypeRouter))
	assert.Empty(t, held(b, peer.ID(), lsa.TypeRouter))
}

// The edits are larger than the slices that they are applied in.
func TestLargeEditsOfAnnouncementsApplyInOrderAndOnlyTheirSumIsOriginated(t *testing.T) {
	r := newLone(t, configOf("1.1.1.1", pointToPoint("port0")))
	require.NoError(t, r.SetLink(port(0)))
	all := manyExternals(12_000)
	edit := func(change func(ospfv3.InstanceKey, ospfv3.Announcements) error, externals []ospfv3.External) {
		require.NoError(t, change(ospfv3.InstanceKey{}, ospfv3.Announcements{Externals: externals}))
	}
	edit(r.Announce, all[:9000])
	r.run(time.Minute)
	before := r.Snapshot().Counters.Originations

	edit(r.Withdraw, all[4000:9000])
	edit(r.Announce, all[11_000:])
	edit(r.ReplaceAnnouncements, all[3000:10_000])
	edit(r.Announce, all[:10])
	r.run(time.Minute)
	var originated []ospfv3.External
	for l := range first(r.Router).Database.In(lsdb.AS()) {
		originated = append(originated, ospfv3.External{Prefix: bodyOf(t, l).(*lsa.External).Prefix})
	}
	slices.SortFunc(originated, func(a, b ospfv3.External) int { return a.Prefix.Compare(b.Prefix) })
	assert.True(t, slices.Equal(slices.Concat(all[:10], all[3000:10_000]), originated))
	assert.EqualValues(t, 1000, r.Snapshot().Counters.Originations-before)
}

func TestCustomTELSATakesItsIDFromOursAndGivesItBack(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	a, b := net.Router("a"), net.Router("b")
	end := net.Link("a", "b").End("a").Configure(func(i *ospfv3.Interface) { i.TE = new(lsa.TE) })
	id, data := lsa.ID(end.InterfaceID()), []byte{0, 99, 0, 0}
	ids := func() (ours, custom []lsa.ID) {
		net.Converge()
		for _, l := range held(b, a.ID(), lsa.TypeIntraAreaTE) {
			if bytes.Equal(l.Append(nil)[lsa.HeaderLen:], data) {
				custom = append(custom, l.Key().ID)
			} else {
				ours = append(ours, l.Key().ID)
			}
		}
		return ours, custom
	}
	ids()
	a.SetAnnouncements(ospfv3.Announcements{LSAs: []ospfv3.CustomLSA{{Type: lsa.TypeIntraAreaTE, Data: data}, {Type: lsa.TypeIntraAreaTE, ID: id, Data: data}}})
	ours, custom := ids()
	assert.Equal(t, []lsa.ID{id + 1}, ours)
	assert.Equal(t, []lsa.ID{0, id}, custom)

	a.SetAnnouncements(ospfv3.Announcements{})
	ours, custom = ids()
	assert.Equal(t, []lsa.ID{0, id}, ours)
	assert.Empty(t, custom)
}

func TestOneStepOriginatesOnlyASliceAlthoughANeighborTakesIt(t *testing.T) {
	p := newHostPair(t, configOf("1.1.1.1", pointToPoint("eth0")), configOf("2.2.2.2", pointToPoint("eth0")))
	p.setLink(p.a, eth0("fe80::1/64"))
	p.setLink(p.b, eth0("fe80::2/64"))
	p.run(10 * time.Second)
	require.Equal(t, []string{"fe80::2 full"}, neighborAddrs(p.a))
	require.NoError(t, p.a.Announce(ospfv3.InstanceKey{}, ospfv3.Announcements{Externals: manyExternals(10_000)}))
	for range 100 {
		before := first(p.a).Database.Len()
		p.a.Step(p.now)
		require.Less(t, first(p.a).Database.Len()-before, 1000)
	}
	assert.Greater(t, first(p.a).Database.Len(), 10_000)
}
