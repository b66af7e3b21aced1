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
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/packet"
)

// everyAreaType has a LAN in the backbone, a stub area, an NSSA with an ASBR, and in IPv6 an area behind a virtual link.
func everyAreaType(t *testing.T, family ospfv3.Family) *ospftest.Network {
	net := ospftest.New(t)
	net.SetFamily(family)
	for _, name := range []string{"a", "b", "c", "stub", "nssa", "transit", "far"} {
		net.AddRouter(name)
	}
	inFamily := func(n int) netip.Prefix {
		if family.Is4() {
			return prefix(fmt.Sprintf("192.168.%d.0/24", n))
		}
		return subnet(n)
	}
	net.SetAreaType(1, ospfv3.StubArea)
	net.SetAreaType(2, ospfv3.NSSA)
	net.AddSegment("lan", "a", "b", "c").AddPrefix(inFamily(1))
	net.AddLink("a", "stub").SetArea(1)
	net.AddLink("b", "nssa").SetArea(2)
	net.AddLink("c", "transit").SetArea(3)
	net.AddLink("transit", "far").SetArea(3)
	if family == ospfv3.IPv6Unicast {
		net.Link("transit", "far").SetArea(4)
		joinVirtually(3, net.Router("c"), net.Router("transit"))
	}
	net.Router("nssa").SetExternals(ospfv3.External{Prefix: inFamily(2), Metric: 5, Tag: 9})
	net.Router("far").SetExternals(ospfv3.External{Prefix: inFamily(3), MetricType: 1})
	for n := range 120 { // several LSAs, each of which grows when it is extended
		net.Link("a", "stub").AddPrefix(inFamily(10 + n))
	}
	return net
}

func formatsIn(net *ospftest.Network) (legacy, extended []lsa.Type) {
	for _, r := range net.Routers() {
		for _, l := range r.Database().All() {
			if kind := l.Key().Type; l.Live() && kind.Routing() {
				legacy = append(legacy, kind)
			} else if l.Live() && kind.Extended() {
				extended = append(extended, kind)
			}
		}
	}
	slices.Sort(legacy)
	slices.Sort(extended)
	return slices.Compact(legacy), slices.Compact(extended)
}

func TestNetworkMovesToExtendedLSAsAndBackWithoutChangingARoute(t *testing.T) {
	for _, family := range []ospfv3.Family{ospfv3.IPv6Unicast, ospfv3.IPv4Unicast} {
		t.Run(family.String(), func(t *testing.T) {
			net := everyAreaType(t, family)
			net.GuardRoutes()
			watchRoutes(t, net.Routers()...)
			prefixes := len(net.Router("a").Topology().Prefixes)
			for _, step := range []struct {
				mode             ospfv3.ExtendedMode
				legacy, extended int // LS types in the network
			}{
				{ospfv3.ExtendedSparse, 8, 0},
				{ospfv3.ExtendedBoth, 8, 8},
				{ospfv3.ExtendedPreferred, 8, 8},
				{ospfv3.ExtendedFull, 0, 8},
				{ospfv3.ExtendedPreferred, 8, 8},
				{ospfv3.ExtendedBoth, 8, 8},
				{ospfv3.ExtendedOff, 8, 0},
			} {
				for _, r := range net.Routers() {
					r.SetExtendedLSAs(step.mode)
					net.Converge()
					require.Len(t, net.Router("a").Topology().Prefixes, prefixes, "%s is %v", r.Name(), step.mode)
				}
				net.CheckInvariants()
				legacy, extended := formatsIn(net)
				require.Len(t, legacy, step.legacy, step.mode)
				require.Len(t, extended, step.extended, step.mode)
			}
		})
	}
}

func TestExtendedLSAsAreForeignOnlyWhileTheyAreOff(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	a := net.Router("a")
	net.Router("b").SetExtendedLSAs(ospfv3.ExtendedBoth)
	net.Converge()
	foreign := func() int { return len(slices.Collect(a.Snapshot().Instances[0].ForeignLSAs())) }
	announce := func() (err error) {
		custom := ospfv3.Announcements{LSAs: []ospfv3.CustomLSA{{Type: lsa.TypeERouter, ID: 77, Data: make([]byte, 4)}}}
		a.Use(func(r *ospfv3.Router) { err = r.Announce(ospfv3.InstanceKey{}, custom) })
		net.Converge()
		return err
	}
	assert.Equal(t, 3, foreign(), "E-Router, E-Link and E-Intra-Area-Prefix")
	require.NoError(t, announce())
	assert.Len(t, held(net.Router("b"), a.ID(), lsa.TypeERouter), 1)

	a.SetExtendedLSAs(ospfv3.ExtendedSparse)
	require.ErrorContains(t, announce(), "the router's own")
	assert.Zero(t, foreign())
	assert.Empty(t, held(net.Router("b"), a.ID(), lsa.TypeERouter))
}

// RFC 8362 §5.
func TestMalformedExtendedLSAIsCountedAndNotAcknowledged(t *testing.T) {
	for mode, accepted := range map[ospfv3.ExtendedMode]bool{ospfv3.ExtendedOff: true, ospfv3.ExtendedSparse: false} {
		net := ospftest.New(t)
		a := net.AddRouter("a").SetExtendedLSAs(mode)
		x := net.AddScripted("x")
		net.AddLink("a", "x")
		net.Converge()
		tooShort := &lsa.Unknown{LSType: lsa.TypeERouter, Data: []byte{0, 0, 0, 0x13, 0, 1, 0, 4, 0, 0, 0, 0}}
		l := build(t, lsa.Header{AdvRouter: x.ID(), Seq: lsa.InitialSeq}, tooShort)
		x.Send(&packet.Update{LSAs: []lsa.LSA{l}})
		net.Run(4 * time.Second)

		acknowledged := slices.ContainsFunc(x.Received(), func(p *packet.Packet) bool { return ackOf(l)(p.Body) })
		assert.Equal(t, accepted, acknowledged, mode)
		assert.Equal(t, accepted, len(held(a, x.ID(), lsa.TypeERouter)) == 1, mode)
		assert.Equal(t, accepted, a.Snapshot().Counters.Dropped[ospfv3.DropLSAMalformed] == 0, mode)
	}
}

func TestGracefulRestartKeepsRoutesAndSIDsWithExtendedLSAs(t *testing.T) {
	for _, mode := range []ospfv3.ExtendedMode{ospfv3.ExtendedSparse, ospfv3.ExtendedFull} {
		for _, name := range []string{"a", "b", "c"} {
			t.Run(fmt.Sprint(mode, "/", name), func(t *testing.T) {
				net := everyAreaType(t, ospfv3.IPv6Unicast)
				net.AddRouter("other")
				net.LinkNamed("lan").Join("other").End("other").SetPriority(0) // only 2-Way with a
				net.SetExtendedLSAs(mode)
				net.EnableSRMPLS()
				net.EnableSRv6()
				r := net.Router(name).Configure(configure(restarting))
				net.GuardRoutes()
				watchRoutes(t, net.Routers()...)
				sids, links := r.SIDs(), net.Router("other").Topology().LinkAttributes

				r.StopForRestart()
				net.Run(45 * time.Second) // longer than RouterDeadInterval
				r.Restart()
				for range 300 {
					net.Run(200 * time.Millisecond)
					require.Equal(t, sids, r.SIDs())
					require.Equal(t, links, net.Router("other").Topology().LinkAttributes)
				}
				require.False(t, r.Snapshot().Instances[0].Restarting)
				net.Converge()
				net.CheckInvariants()
			})
		}
	}
}

func TestTEAttributesChangeWithoutTouchingAdjacencyOrRoutes(t *testing.T) {
	net := ospftest.Line(t, "a", "b", "observer")
	net.AddSegment("lan", "a", "b")
	a, observer := net.Router("a"), net.Router("observer")
	setTE := func(te *lsa.TE) {
		net.Link("a", "b").End("a").Configure(func(i *ospfv3.Interface) { i.TE = te })
		net.Converge()
	}
	seen := func() (all []lsa.TE) {
		for _, each := range observer.Topology().LinkAttributes {
			assert.Equal(t, a.ID(), each.RouterID)
			all = append(all, each.TE.Get())
		}
		return all
	}
	onLAN := lsa.TE{Metric: new(uint32(3))}
	net.LinkNamed("lan").End("a").Configure(func(i *ospfv3.Interface) { i.TE = &onLAN })
	net.Converge()
	before := observer.Snapshot().Counters.SPFRuns

	te := lsa.TE{MaxBandwidth: new(lsa.Bandwidth(1.25e9)), Delay: new(3 * time.Millisecond), SRLGs: []uint32{4, 5}, AdminGroup: new(uint32(6))}
	setTE(&te)
	assert.Equal(t, []lsa.TE{te, onLAN}, seen())
	assert.Equal(t, a.Addr(), observer.Topology().RouterAttributes[0].TEAddr)

	slower := lsa.TE{Delay: new(9 * time.Millisecond), DelayAnomalous: true}
	setTE(&slower)
	assert.Equal(t, []lsa.TE{slower, onLAN}, seen())
	setTE(nil)
	assert.Equal(t, []lsa.TE{onLAN}, seen())
	assert.Zero(t, a.Snapshot().Counters.NeighborFlaps)
	assert.Equal(t, before, observer.Snapshot().Counters.SPFRuns)
}

func TestApplicationAddsTLVsToRouterInformation(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	tlvs := []lsa.TLV{{Type: 32768, Value: []byte("hello")}}
	a := net.Router("a").Configure(configure(func(in *ospfv3.Instance) { in.RouterInformation = tlvs }))
	net.Converge()
	bodies := bodiesOf(t, net.Router("b"), a, lsa.TypeAreaInformation)
	require.Len(t, bodies, 1)
	assert.Equal(t, tlvs, bodies[0].(*lsa.RouterInformation).Others)
}
