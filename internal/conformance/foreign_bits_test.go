package conformance_test

import (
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
)

// RFC 3101 §2.3, erratum 3746 of RFC 2328, RFC 5340 §4.5.1.
func TestAreaTakesOnlyTheLSAsOfItsType(t *testing.T) {
	bodies := []lsa.Body{&lsa.NSSA{Prefix: prefix("2001:db8:7::/48")}, &lsa.InterAreaRouter{Destination: 9}, &lsa.Unknown{LSType: 0x4020}}
	for _, c := range []struct {
		kind  ospfv3.AreaType
		takes [3]bool
	}{
		{ospfv3.NormalArea, [3]bool{false, true, true}},
		{ospfv3.StubArea, [3]bool{false, false, false}},
		{ospfv3.NSSA, [3]bool{true, false, false}},
	} {
		net := ospftest.New(t)
		a, peer := net.AddRouter("a"), net.AddScripted("peer")
		net.SetAreaType(1, c.kind)
		net.AddLink("peer", "a").SetArea(1)
		net.Converge()
		for n, body := range bodies {
			peer.Send(&packet.Update{LSAs: []lsa.LSA{build(t, lsa.Header{AdvRouter: peer.ID(), Seq: lsa.InitialSeq}, body)}})
			net.Run(time.Second)
			assert.Equal(t, c.takes[n], held(a, peer.ID(), body.Type()) != nil, "%v in a %v area", body.Type(), c.kind)
		}
	}
}

func TestNeighborThatDescribesAnLSAOfAnotherTypeOfAreaStillBecomesFull(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	net.SetAreaType(1, ospfv3.StubArea)
	net.Link("a", "b").SetArea(1)
	described := 0
	net.Intercept(func(f *ospftest.Frame) bool {
		p, err := f.Packet()
		require.NoError(t, err)
		if dd, ok := p.Body.(*packet.Description); ok && f.From == "b" && len(dd.Headers) > 0 {
			dd.Headers = append(dd.Headers, lsa.Header{Type: lsa.TypeNSSA, AdvRouter: 9, Seq: lsa.InitialSeq, Length: 28})
			require.NoError(t, f.SetPacket(p))
			described++
		}
		return true
	})
	settle(t, net)
	assert.Equal(t, 1, described)
	assert.Equal(t, neighbor.Full, net.Router("a").Neighbors()[0].State)
}

func TestAreaThatGoesOrChangesItsTypeLeavesNoLSAs(t *testing.T) {
	net, _, border, in := bordered(t)
	net.SetAreaType(1, ospfv3.NSSA)
	in.SetExternals(externals(10)...)
	settle(t, net)
	require.Len(t, held(border, in.ID(), lsa.TypeNSSA), 10)
	in.Crash()
	net.SetAreaType(1, ospfv3.NormalArea)
	settle(t, net)
	assert.Empty(t, held(border, in.ID(), lsa.TypeNSSA))

	in.Restart()
	for id := range ospfv3.AreaID(20) {
		net.Link("border", "in").SetArea(2 + id)
		net.Run(20 * time.Second)
	}
	settle(t, net)
	assert.Equal(t, []lsdb.Domain{lsdb.AS(), lsdb.Area(0), lsdb.Area(21), lsdb.Link(0, 2), lsdb.Link(21, 3)}, border.Database().Domains())

	in.SetExternals()
	border.SetExternals(externals(10)...)
	settle(t, net)
	require.Len(t, held(in, border.ID(), lsa.TypeExternal), 10)
	net.SetAreaType(21, ospfv3.StubArea)
	settle(t, net)
	assert.NotContains(t, in.Database().Domains(), lsdb.AS())
}

// RFC 2328 §12.4.4.1.
func TestPBitOfAnASExternalLSADecidesNothing(t *testing.T) {
	for _, rival := range []ospfv3.RouterID{1, 0xffffffff} {
		net := ospftest.Line(t, "a", "b")
		a, peer := net.Router("a"), net.AddScripted("peer").SetID(rival)
		link, gateway := net.AddLink("peer", "a"), net.Router("b").Addr()
		a.SetExternals(ospfv3.External{Prefix: prefix("2001:db8:e::/48"), Metric: 20, ForwardingAddr: gateway})
		header := lsa.Header{AdvRouter: rival, Seq: lsa.InitialSeq}
		peer.Flood(build(t, header, routerLSAOf(link, "peer", a)), build(t, header, &lsa.External{
			Flags: lsa.ExternalE, Prefix: prefix("2001:db8:e::/48"), Metric: 20, ForwardingAddr: gateway, Options: lsa.PrefixP,
		}))
		net.Converge()
		assert.Equal(t, rival < a.ID(), held(a, a.ID(), lsa.TypeExternal) != nil)
	}
}

// RFC 5340 A.2 and A.4.1.1.
func TestBitsOfMOSPFAndUnknownOnesAreNotCopiedIntoOurLSAs(t *testing.T) {
	const unknownOptions, unknownPrefixOptions = 0x04 | 0x8000, 0x04 | 0x80
	net := ospftest.New(t)
	dr, old := net.AddRouter("dr"), net.AddScripted("old")
	end := net.AddSegment("lan", "dr", "old").End("old")
	dr.AddPrefix(prefix("2001:db8:9::/64"), 1).SetArea(1)
	net.Converge()
	options := lsa.OptionV6 | lsa.OptionE | lsa.OptionR
	old.Flood(
		build(t, lsa.Header{AdvRouter: old.ID(), ID: lsa.ID(end.InterfaceID()), Seq: lsa.InitialSeq}, &lsa.Link{
			Options: options | unknownOptions, Addr: end.Addr(),
			Prefixes: []lsa.LinkPrefix{{Prefix: prefix("2001:db8:5::/64"), Options: lsa.PrefixDN | unknownPrefixOptions}},
		}),
		build(t, lsa.Header{AdvRouter: old.ID(), Seq: lsa.InitialSeq}, &lsa.Router{Flags: lsa.RouterE, Options: options | unknownOptions, Links: []lsa.RouterLink{{
			Type: lsa.LinkTransit, Metric: 1, InterfaceID: end.InterfaceID(), NeighborInterfaceID: 2, NeighborRouterID: dr.ID(),
		}}}),
	)
	net.Converge()
	assert.Equal(t, options|lsa.OptionAF, bodiesOf(t, dr, dr, lsa.TypeNetwork)[0].(*lsa.Network).Options)
	assert.Equal(t, options, bodiesOf(t, dr, dr, lsa.TypeInterAreaRouter)[0].(*lsa.InterAreaRouter).Options)
	assert.Equal(t, []lsa.AreaPrefix{{Prefix: prefix("2001:db8:5::/64"), Options: lsa.PrefixDN}},
		bodiesOf(t, dr, dr, lsa.TypeIntraAreaPrefix)[1].(*lsa.IntraAreaPrefix).Prefixes)
}

// RFC 5340 §2.4. Both ABRs are on the one link in both areas.
func TestOneLinkInTwoAreas(t *testing.T) {
	areas := []ospfv3.Area{
		{ID: 0, Interfaces: []ospfv3.Interface{{Name: "lan"}}},
		{ID: 1, Interfaces: []ospfv3.Interface{{Name: "lan", Cost: 5, InstanceID: new(ospfv3.InstanceID(1))}}},
	}
	net, routers := ospftest.New(t), map[string]*ospfv3.Router{}
	configs := map[string]ospfv3.Config{}
	for n, name := range []string{"zero", "one", "abr1", "abr2"} {
		own := [][]ospfv3.Area{areas[:1], areas[1:], areas, areas}[n]
		configs[name] = ospfv3.Config{RouterID: ospfv3.RouterID(n + 1), Instances: []ospfv3.Instance{{
			Areas: own, Internals: []ospfv3.Internal{{Prefix: subnet(n), AreaID: own[0].ID}},
		}}}
		r, err := ospfv3.New(configs[name])
		require.NoError(t, err)
		routers[name] = r
		net.AddNode(name, r)
	}
	lan := net.AddSegment("lan", "zero", "one", "abr1", "abr2")
	route := func(from string, to int) ospfv3.Route {
		found, _ := routers[from].Snapshot().Instances[0].Routes.Get(subnet(to))
		return found
	}
	net.Run(2 * time.Minute)
	assert.Len(t, routers["abr1"].Snapshot().Instances[0].Neighbors, 4)
	assert.Equal(t, uint32(5), route("abr1", 1).Metric)
	assert.Equal(t, lan.End("one").Addr(), route("abr1", 1).NextHops[0].Addr)
	assert.Equal(t, uint32(10+5), route("zero", 1).Metric)
	assert.Len(t, route("zero", 1).NextHops, 2)
	assert.Len(t, route("one", 0).NextHops, 2)

	configs["abr1"].Instances[0].Areas = areas[:1]
	require.NoError(t, routers["abr1"].Reconfigure(configs["abr1"]))
	net.Run(time.Minute)
	assert.Len(t, routers["abr1"].Snapshot().Instances[0].Neighbors, 2)
	assert.Len(t, route("zero", 1).NextHops, 1)

	areas[1].Interfaces[0].InstanceID = nil
	assert.ErrorContains(t, configs["abr2"].Validate(), "needs another instance-id in each area")
}

func TestHostnamesAndTheTopologyPreferTheWidestScope(t *testing.T) {
	net := ospftest.New(t)
	a, peer := net.AddRouter("a"), net.AddScripted("peer")
	link, header := net.AddLink("peer", "a"), lsa.Header{AdvRouter: peer.ID(), Seq: lsa.InitialSeq}
	peer.Flood(build(t, header, routerLSAOf(link, "peer", a)))
	for _, scope := range []lsa.Scope{lsa.ScopeLink, lsa.ScopeArea, lsa.ScopeAS} {
		peer.Flood(build(t, header, &lsa.RouterInformation{Scope: scope, Hostname: scope.String()}))
		net.Converge()
		assert.Equal(t, scope.String(), a.Snapshot().Instances[0].Hostnames()[peer.ID()])
		assert.Equal(t, scope.String(), a.Topology().Routers[1].Hostname)
	}
}
