package conformance_test

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/ospftest"
)

func walked(paths []ospftest.Path) (all []string) {
	for _, p := range paths {
		all = append(all, fmt.Sprint(p.Routers, " ", p.Outcome))
	}
	return all
}

func labelsTo(from, to *ospftest.Router) []lsa.Label {
	route, _ := from.Routes().Lookup(to.Addr())
	return route.NextHops[0].Labels.Labels()
}

// adjacencySIDs returns what an observer knows of the way from one router to its neighbor.
func adjacencySIDs(t *testing.T, observer, from, to *ospftest.Router) (label lsa.Label, endX netip.Addr) {
	for _, l := range observer.Topology().LinkAttributes {
		for _, sid := range l.AdjSIDs.Get() {
			if l.RouterID == from.ID() && sid.Neighbor == to.ID() {
				label = lsa.Label(sid.Value)
			}
		}
		for _, sid := range l.EndXSIDs.Get() {
			if l.RouterID == from.ID() && sid.Neighbor == to.ID() {
				endX = sid.SID
			}
		}
	}
	require.True(t, label != 0 || endX.IsValid())
	return label, endX
}

func TestPrefixSIDsCrossAreas(t *testing.T) {
	for _, family := range []ospfv3.Family{ospfv3.IPv6Unicast, ospfv3.IPv4Unicast} {
		for _, mode := range []ospfv3.ExtendedMode{ospfv3.ExtendedSparse, ospfv3.ExtendedFull} {
			net := everyAreaType(t, family)
			net.SetExtendedLSAs(mode)
			net.EnableSRMPLS()
			net.Router("a").Configure(configure(func(in *ospfv3.Instance) { in.SRMPLS.SRGB = lsa.LabelRange{First: 800, Size: 100} }))
			net.Converge()
			net.CheckInvariants()
			stub, far := net.Router("stub"), net.Router("far")
			assert.Equal(t, []lsa.Label{807}, labelsTo(stub, far), "the seventh router, in the SRGB of a")
			assert.Equal(t, []lsa.Label{16007}, labelsTo(net.Router("a"), far))
			assert.Empty(t, labelsTo(net.Router("transit"), far), "the penultimate hop pops")
			assert.Equal(t, []string{"[stub a c transit far] delivered"}, walked(net.LabelPaths("stub", far.Addr())))
			for _, sid := range stub.Topology().PrefixSIDs {
				assert.True(t, sid.Node, "the N-bit of %v", sid)
			}
		}
	}
}

func TestNoPHPAndExplicitNull(t *testing.T) {
	for _, each := range []struct {
		family ospfv3.Family
		change func(*ospfv3.PrefixSID)
		want   lsa.Label
	}{
		{ospfv3.IPv6Unicast, func(p *ospfv3.PrefixSID) { p.NoPHP = true }, 16003},
		{ospfv3.IPv6Unicast, func(p *ospfv3.PrefixSID) { p.ExplicitNull = true }, 2},
		{ospfv3.IPv4Unicast, func(p *ospfv3.PrefixSID) { p.ExplicitNull = true }, 0},
	} {
		net := ospftest.Line(t, "a", "b", "c")
		net.SetFamily(each.family)
		net.EnableSRMPLS()
		net.Converge()
		c := net.Router("c").Configure(configure(func(in *ospfv3.Instance) { each.change(&in.SRMPLS.PrefixSIDs[0]) }))
		net.Converge()
		assert.Equal(t, []lsa.Label{each.want}, labelsTo(net.Router("b"), c))
		assert.Equal(t, []string{"[a b c] delivered"}, walked(net.LabelPaths("a", c.Addr())))
	}
}

func TestSIDsSteerOffTheShortestPath(t *testing.T) {
	net := ospftest.Ring(t, "a", "b", "c", "d")
	net.Link("c", "d").SetCost(100)
	net.AddSegment("lan", "b", "c", "d").SetCost(200)
	net.EnableSRMPLS()
	net.EnableSRv6()
	net.Converge()
	a, b, c, d := net.Router("a"), net.Router("b"), net.Router("c"), net.Router("d")
	endOfC := netip.MustParseAddr("5f00:0:3:1::")
	assert.Equal(t, []string{"[a d] delivered"}, walked(net.LabelPaths("a", d.Addr())))
	assert.Equal(t, []string{"[a b c b a d] delivered"}, walked(net.LabelPaths("a", d.Addr(), 16003)))
	assert.Equal(t, []string{"[a b c b a d] delivered"}, walked(net.SRv6Paths("a", d.Addr(), endOfC)))
	assert.Equal(t, []string{"[a] black hole"}, walked(net.LabelPaths("a", d.Addr(), 999)))
	assert.Equal(t, []string{"[a b c] black hole"}, walked(net.SRv6Paths("a", d.Addr(), netip.MustParseAddr("5f00:0:3:2::"))))

	label, endX := adjacencySIDs(t, a, c, d)
	assert.Equal(t, []string{"[a b c d] delivered"}, walked(net.LabelPaths("a", d.Addr(), 16003, label)))
	assert.Equal(t, []string{"[a b c d] delivered"}, walked(net.SRv6Paths("a", d.Addr(), endX)))
	label, endX = adjacencySIDs(t, a, d, b) // from the DR, so these are LAN SIDs
	assert.Equal(t, []string{"[a d b] delivered"}, walked(net.LabelPaths("a", b.Addr(), 16004, label)))
	assert.Equal(t, []string{"[a d b] delivered"}, walked(net.SRv6Paths("a", b.Addr(), endX)))

	net.LinkNamed("lan").SetUp(false)
	net.Converge()
	assert.Equal(t, []string{"[a d] black hole"}, walked(net.LabelPaths("a", b.Addr(), 16004, label)))
	assert.Len(t, d.SIDs().SRv6, 4, "End, End.DT6, and End.X to a and c")
}

func TestLocatorsCrossAreasAndRoutersWithoutSRv6(t *testing.T) {
	net := everyAreaType(t, ospfv3.IPv6Unicast)
	net.EnableSRv6()
	net.Router("b").Configure(configure(func(in *ospfv3.Instance) {
		in.ExtendedLSAs = ospfv3.ExtendedOff
		in.SRv6 = ospfv3.SRv6{}
	}))
	net.Converge()
	net.CheckInvariants()
	endOfFar := netip.MustParseAddr("5f00:0:7:1::")
	locators := func() (all []string) {
		for _, l := range net.Router("stub").Topology().Locators {
			if l.Prefix.Contains(endOfFar) {
				all = append(all, fmt.Sprint(l.Type, " ", l.RouterID, " ", l.Metric, " ", l.EndSIDs.Get()[0].SID))
			}
		}
		return all
	}
	assert.Equal(t, []string{"inter-area 10.0.0.1 30 5f00:0:7:1::"}, locators())
	assert.Equal(t, []string{"[nssa b c transit far transit c a] delivered"}, walked(net.SRv6Paths("nssa", net.Router("a").Addr(), endOfFar)))

	net.Router("far").Stop()
	net.Converge()
	assert.Empty(t, locators())
}

func TestAdjSIDThatIsNotTheFirstChoiceSurvivesGracefulRestart(t *testing.T) {
	net := ospftest.New(t)
	net.EnableSRMPLS()
	hub := net.AddRouter("hub").Configure(configure(func(in *ospfv3.Instance) {
		restarting(in)
		in.SRMPLS.SRLB = lsa.LabelRange{First: 100, Size: 8}
	}))
	var links []*ospftest.Link
	for n := range 9 {
		links = append(links, net.AddLink("hub", net.AddRouter(fmt.Sprint("spoke", n)).Name()).SetUp(false))
	}
	for n := 8; n > 0; n-- { // the reverse of the order in which a fresh start would assign them
		links[n].SetUp(true)
		net.Converge()
	}
	before := hub.SIDs()
	hub.StopForRestart()
	net.Run(5 * time.Second)
	hub.Restart()
	net.Converge()
	assert.Equal(t, before, hub.SIDs())
	assert.Empty(t, problemsOf(hub))

	links[0].SetUp(true)
	net.Converge()
	assert.Equal(t, []ospfv3.ProblemKind{ospfv3.ProblemSRLBFull}, problemsOf(hub))
}

func TestSIDConflictIsAProblemAndLosesNoPacket(t *testing.T) {
	net := ospftest.Line(t, "a", "b", "c", "d")
	net.EnableSRMPLS()
	a, d := net.Router("a"), net.Router("d")
	d.Configure(configure(func(in *ospfv3.Instance) { in.SRMPLS.PrefixSIDs[0].Index = 3 }))
	net.Converge()
	assert.Equal(t, []ospfv3.ProblemKind{ospfv3.ProblemSIDConflict}, problemsOf(a))
	assert.Equal(t, []string{"[a b c d] delivered"}, walked(net.LabelPaths("a", d.Addr())))

	d.Configure(configure(func(in *ospfv3.Instance) { in.SRMPLS.PrefixSIDs[0].Index = 4 }))
	net.Converge()
	assert.Empty(t, problemsOf(a))

	a.Configure(configure(func(in *ospfv3.Instance) { in.SRMPLS = ospfv3.SRMPLS{} }))
	net.Converge()
	assert.Zero(t, a.SIDs())
	assert.Empty(t, labelsTo(a, d))
	assert.Empty(t, held(d, a.ID(), lsa.TypeERouter))
}

// A flakySIDSink fails until it is told not to.
type flakySIDSink struct {
	ospfv3.RouteSinkFunc
	mu    sync.Mutex
	works bool
	table ospfv3.SIDTable
}

func (s *flakySIDSink) ReplaceSIDs(_ context.Context, t ospfv3.SIDTable) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.works {
		return errors.New("not now")
	}
	s.table = t
	return nil
}

func (s *flakySIDSink) repair() ospfv3.SIDTable {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.works = true
	return s.table
}

func TestRunRetriesSIDSinkAndEmptiesItAtTheEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		sink := &flakySIDSink{RouteSinkFunc: func(context.Context, ospfv3.RouteUpdate) error { return nil }}
		net := ospftest.New(t)
		net.AddRouter("a")
		config := configOf("192.0.2.1", pointToPoint("a-x"))
		config.Sink = sink
		config.Transport = net.AddTransport("x")
		config.Instances[0].ExtendedLSAs = ospfv3.ExtendedSparse
		config.Instances[0].SRMPLS.Enabled = true
		net.AddLink("a", "x")
		net.EnableSRMPLS()
		r, err := ospfv3.New(config)
		require.NoError(t, err)
		stop := start(r)
		net.Run(time.Minute)
		require.Zero(t, sink.repair())
		net.Run(31 * time.Second)
		assert.Len(t, sink.repair().Labels, 2, "the Adj-SID, and the Node-SID of a")
		assert.Equal(t, first(r).SIDs, sink.repair())
		require.NoError(t, stop())
		assert.Zero(t, sink.repair())
	})
}

func TestBadExtensionsAreRefused(t *testing.T) {
	host := prefix("2001:db8::1/128")
	locator := func(p string) func(*ospfv3.Instance) {
		return func(in *ospfv3.Instance) {
			in.SRv6.Locators = []ospfv3.Locator{{Prefix: prefix("5f00:1::/48")}, {Prefix: prefix(p)}}
		}
	}
	for want, change := range map[string]func(*ospfv3.Instance){
		"extended-lsa: unknown":          func(in *ospfv3.Instance) { in.ExtendedLSAs = 9 },
		"Segment Routing needs them":     func(in *ospfv3.Instance) { in.ExtendedLSAs = ospfv3.ExtendedOff },
		"a listener has no SIDs":         func(in *ospfv3.Instance) { in.Role = ospfv3.Listener },
		"it is for unicast":              func(in *ospfv3.Instance) { in.Family = ospfv3.IPv6Multicast },
		"segment-routing.srgb":           func(in *ospfv3.Instance) { in.SRMPLS.SRGB = lsa.LabelRange{First: 3, Size: 100} },
		"segment-routing.srlb: 0 labels": func(in *ospfv3.Instance) { in.SRMPLS.SRLB = lsa.LabelRange{First: 100} },
		"overlaps the SRGB":              func(in *ospfv3.Instance) { in.SRMPLS.SRLB = lsa.LabelRange{First: 15_999, Size: 2} },
		"8000 is outside the SRGB":       func(in *ospfv3.Instance) { in.SRMPLS.PrefixSIDs = []ospfv3.PrefixSID{{Prefix: host, Index: 8000}} },
		"0 is that of 2001:db8::1/128": func(in *ospfv3.Instance) {
			in.SRMPLS.PrefixSIDs = []ospfv3.PrefixSID{{Prefix: host}, {Prefix: subnet(1)}}
		},
		"is not from 1 to 112 bits long": locator("5f00::/113"),
		"overlaps another locator":       locator("5f00:1::/64"),
		"router-information[0].type":     func(in *ospfv3.Instance) { in.RouterInformation = []lsa.TLV{{Type: 9}} },
		"te-router-address":              func(in *ospfv3.Instance) { in.TERouterAddress = netip.MustParseAddr("fe80::1") },
		"interfaces[0].te":               func(in *ospfv3.Instance) { in.Areas[0].Interfaces[0].TE = &lsa.TE{SRLGs: make([]uint32, 20_000)} },
	} {
		config := configOf("192.0.2.1", pointToPoint("eth0"))
		config.Instances[0].ExtendedLSAs = ospfv3.ExtendedSparse
		config.Instances[0].SRMPLS.Enabled = true
		require.NoError(t, config.Validate())
		change(&config.Instances[0])
		assert.ErrorContains(t, config.Validate(), want)
	}
}

func TestPrefixSIDOfAnExternalSurvivesTranslation(t *testing.T) {
	prefix := netip.MustParsePrefix("2001:db8:e::/48")
	for _, mode := range []ospfv3.ExtendedMode{ospfv3.ExtendedSparse, ospfv3.ExtendedFull} {
		net := ospftest.Line(t, "far", "core", "abr", "inner", "asbr")
		net.Link("abr", "inner").SetArea(1)
		net.Link("inner", "asbr").SetArea(1)
		net.SetAreaType(1, ospfv3.NSSA)
		net.SetExtendedLSAs(mode)
		net.EnableSRMPLS()
		asbr := net.Router("asbr").Configure(configure(func(in *ospfv3.Instance) {
			in.SRMPLS.PrefixSIDs = append(in.SRMPLS.PrefixSIDs, ospfv3.PrefixSID{Prefix: prefix, Index: 77})
		}))
		net.Converge()
		assert.Equal(t, []string{"[asbr] black hole"}, walked(net.LabelPaths("asbr", prefix.Addr(), 16077)), "nothing is advertised yet")

		asbr.SetAnnouncements(ospfv3.Announcements{Externals: []ospfv3.External{{Prefix: prefix}}})
		net.Converge()
		for _, name := range []string{"far", "core", "abr", "inner"} {
			route, _ := net.Router(name).Routes().Get(prefix)
			assert.Equal(t, []lsa.Label{16077}, route.NextHops[0].Labels.Labels(), "%s in mode %v", name, mode)
		}
		assert.Equal(t, []string{"[far core abr inner asbr] delivered"}, walked(net.LabelPaths("far", prefix.Addr())))

		asbr.SetAnnouncements(ospfv3.Announcements{})
		net.Converge()
		assert.Equal(t, []string{"[asbr] black hole"}, walked(net.LabelPaths("asbr", prefix.Addr(), 16077)))
	}
}
