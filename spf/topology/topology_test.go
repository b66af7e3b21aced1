package topology_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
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
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/spf/topology"
)

var prefix = netip.MustParsePrefix

// snapshotOf puts LSAs into the backbone.
func snapshotOf(lsas ...lsa.LSA) *lsdb.Snapshot { return snapshotIn(lsa.IPv6Unicast, lsas...) }

func snapshotIn(family lsa.Family, lsas ...lsa.LSA) *lsdb.Snapshot {
	db := lsdb.DB{Family: family}
	for _, l := range lsas {
		domain, _ := lsdb.Link(0, 1).For(l.Key().Type)
		db.Store(domain).Install(lsdb.Entry{LSA: l})
	}
	return db.Snapshot(time.Time{})
}

func from(router lsa.RouterID, body lsa.Body) lsa.LSA {
	l, _ := lsa.New(lsa.Header{AdvRouter: router}, body)
	return l
}

const forwards = lsa.OptionV6 | lsa.OptionR | lsa.OptionE | lsa.OptionAF

// routerLSA links a router to others. Its interface to router n has the ID n.
func routerLSA(id lsa.RouterID, options lsa.Options, cost uint16, neighbors ...lsa.RouterID) lsa.LSA {
	body := &lsa.Router{Options: options}
	for _, n := range neighbors {
		body.Links = append(body.Links, lsa.RouterLink{
			Type: lsa.LinkPointToPoint, Metric: cost, InterfaceID: lsa.InterfaceID(n), NeighborInterfaceID: lsa.InterfaceID(id), NeighborRouterID: n,
		})
	}
	return from(id, body)
}

func lines[T fmt.Stringer](items []T) string {
	var b strings.Builder
	for _, item := range items {
		fmt.Fprintf(&b, "\n%v", item)
	}
	return b.String()
}

func TestElementsAndTheirChanges(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	net.AddRouter("c")
	net.Link("a", "b").End("b").SetCost(7)
	net.AddSegment("lan", "b", "c").SetArea(1).AddPrefix(prefix("2001:db8:f::/64"))
	net.SetAreaType(1, ospfv3.StubArea)
	net.Router("a").SetExternals(ospfv3.External{Prefix: prefix("2001:db8:e::/48"), Metric: 20, Tag: 5})
	net.Converge()
	b := net.Router("b")
	before := seenBy(b)
	assert.Equal(t, `
area 0.0.0.0
area 0.0.0.1 (stub)
router 10.0.0.1 in area 0.0.0.0 (AS boundary)
router 10.0.0.2 in area 0.0.0.0 (border)
router 10.0.0.2 in area 0.0.0.1 (border)
router 10.0.0.3 in area 0.0.0.1
segment 10.0.0.3/2 in area 0.0.0.1
attachment 10.0.0.2/3 cost 10 to segment 10.0.0.3/2 in area 0.0.0.1
attachment 10.0.0.3/2 cost 10 to segment 10.0.0.3/2 in area 0.0.0.1
link 10.0.0.1/2 cost 10 and 10.0.0.2/2 cost 7 in area 0.0.0.0
prefix ::/0 inter-area metric 1 at 10.0.0.2 in area 0.0.0.1
prefix 2001:db8::1/128 intra-area metric 0 at 10.0.0.1 in area 0.0.0.0 (LA)
prefix 2001:db8::1/128 inter-area metric 7 at 10.0.0.2 in area 0.0.0.1
prefix 2001:db8::2/128 intra-area metric 0 at 10.0.0.2 in area 0.0.0.0 (LA)
prefix 2001:db8::2/128 inter-area metric 0 at 10.0.0.2 in area 0.0.0.1
prefix 2001:db8::3/128 intra-area metric 0 at 10.0.0.3 in area 0.0.0.1 (LA)
prefix 2001:db8::3/128 inter-area metric 10 at 10.0.0.2 in area 0.0.0.0
prefix 2001:db8:e::/48 external-2 metric 20 at 10.0.0.1 (tag 5)
prefix 2001:db8:f::/64 intra-area metric 0 on segment 10.0.0.3/2 in area 0.0.0.1
prefix 2001:db8:f::/64 inter-area metric 10 at 10.0.0.2 in area 0.0.0.0`, lines(slices.Collect(before.All())))
	assert.True(t, before.HasBorders())

	net.Router("a").Crash()
	net.LinkNamed("lan").End("c").SetCost(3)
	net.Converge()
	assert.Equal(t, `
~ attachment 10.0.0.3/2 cost 3 to segment 10.0.0.3/2 in area 0.0.0.1, was attachment 10.0.0.3/2 cost 10 to segment 10.0.0.3/2 in area 0.0.0.1
- prefix 2001:db8:e::/48 external-2 metric 20 at 10.0.0.1 (tag 5)
- prefix 2001:db8::1/128 inter-area metric 7 at 10.0.0.2 in area 0.0.0.1
- prefix 2001:db8::1/128 intra-area metric 0 at 10.0.0.1 in area 0.0.0.0 (LA)
- link 10.0.0.1/2 cost 10 and 10.0.0.2/2 cost 7 in area 0.0.0.0
- router 10.0.0.1 in area 0.0.0.0 (AS boundary)`, lines(topology.Diff(before, seenBy(b))))
	assert.Len(t, topology.New(b.Database(), 0).Routers, 4, "without an observer the dead router stays")
}

func TestIPv4AndHostnames(t *testing.T) {
	subnet := func(id lsa.RouterID) lsa.LSA {
		return from(id, &lsa.IntraAreaPrefix{Referenced: lsa.Key{Type: lsa.TypeRouter, AdvRouter: id}, Prefixes: []lsa.AreaPrefix{
			{Prefix: prefix("192.0.2.0/31"), Metric: 10}, {Prefix: prefix(fmt.Sprintf("198.51.100.%d/32", id))},
		}})
	}
	net := topology.New(snapshotIn(lsa.IPv4Unicast, routerLSA(1, forwards, 10, 2), routerLSA(2, forwards, 10, 1), subnet(1), subnet(2),
		from(2, &lsa.RouterInformation{Scope: lsa.ScopeArea, Hostname: "core\x1b"})), 1)
	assert.Equal(t, `router 0.0.0.2 "core\x1b" in area 0.0.0.0`, net.Routers[1].String())
	why, err := net.Explain(1, prefix("198.51.100.2/32"))
	require.NoError(t, err)
	assert.EqualValues(t, 10, why.Route.Metric)
	cut, err := net.WhatIf(topology.LinksDown(2, 1))
	require.NoError(t, err)
	assert.Equal(t, `
prefix 198.51.100.1/32 intra-area metric 0 at 0.0.0.1 in area 0.0.0.0
prefix 198.51.100.2/32 intra-area metric 0 at 0.0.0.2 in area 0.0.0.0`, lines(cut.Prefixes))
}

func TestVerdictsAcrossAreas(t *testing.T) {
	// The area borders are at b and d. Router a sees only the backbone, and e only area 1.
	net := ospftest.Ring(t, "a", "b", "e", "d")
	outside := prefix("2001:db8:e::/48")
	net.Link("b", "e").SetArea(1)
	net.Link("e", "d").SetArea(1).SetCost(30)
	net.Router("e").AddPrefix(prefix("2001:db8:9::/64"), 1)
	net.Router("e").SetExternals(
		ospfv3.External{Prefix: outside, Metric: 5, MetricType: 1},
		ospfv3.External{Prefix: prefix("2001:db8:f::/48"), ForwardingAddr: netip.MustParseAddr("2001:db8:9::99")},
		ospfv3.External{Prefix: prefix("2001:db8:d::/48"), ForwardingAddr: netip.MustParseAddr("2001:db8:8::99")})
	net.Router("d").SetExternals(ospfv3.External{Prefix: outside, Metric: 1, MetricType: 2})
	net.Router("a").SetExternals(ospfv3.External{Prefix: outside, Metric: 1, MetricType: 1})
	net.Converge()
	explain := func(router, text string) (s string) {
		r := net.Router(router)
		why, err := seenBy(r).Explain(r.ID(), prefix(text))
		require.NoError(t, err)
		for _, o := range why.Offers {
			s += fmt.Sprintf("%v %v %d; ", o.Prefix.RouterID, o.Verdict, o.Alone.Metric)
		}
		for _, l := range why.LSAs {
			s += fmt.Sprintf("%v %v, ", l.Key().Type, l.Key().AdvRouter)
		}
		return s
	}
	const toB = "Router 10.0.0.1, Router 10.0.0.2, "
	assert.Equal(t, "10.0.0.2 chosen 21; 10.0.0.4 costlier 41; "+toB+"Inter-Area-Prefix 10.0.0.2, ", explain("a", "2001:db8:9::/64"))
	assert.Equal(t, "10.0.0.3 chosen 25; 10.0.0.4 worse-type 10; 10.0.0.1 own 0; AS-External 10.0.0.3, "+toB+"Inter-Area-Router 10.0.0.2, ",
		explain("a", "2001:db8:e::/48"))
	assert.Equal(t, "10.0.0.3 chosen 21; AS-External 10.0.0.3, "+toB+"Inter-Area-Prefix 10.0.0.2, Inter-Area-Router 10.0.0.2, ", explain("a", "2001:db8:f::/48"))
	assert.Equal(t, "10.0.0.3 unreachable 0; ", explain("a", "2001:db8:d::/48"))
	assert.Contains(t, explain("b", "2001:db8:e::/48"), "10.0.0.3 chosen 15; 10.0.0.1 less-preferred 11; ")
	assert.Contains(t, explain("b", "2001:db8::1/128"), "10.0.0.2 own 0; 10.0.0.4 unusable 0; ")

	assert.Equal(t, "\n", pathsIn(t, seenBy(net.Router("b")), net.Router("b").ID(), net.Router("b").ID()))
	_, err := seenBy(net.Router("b")).Paths(net.Router("a").ID(), net.Router("e").ID())
	assert.EqualError(t, err, "an area with both 10.0.0.1 and 10.0.0.3 is not in the topology")
}

func TestQuestionsNameWhatIsUnknown(t *testing.T) {
	net := topology.New(snapshotOf(routerLSA(1, forwards, 1, 2, 3), routerLSA(2, forwards, 1, 1), routerLSA(3, forwards, 1)), 0)
	second := func(_ any, err error) error { return err }
	for _, c := range []struct {
		err  error
		want string
	}{
		{second(net.Routes(9)), "router 0.0.0.9"},
		{second(net.Paths(1, 9)), "router 0.0.0.9"},
		{second(net.Explain(9, prefix("::/0"))), "router 0.0.0.9"},
		{second(net.Explain(1, prefix("::/0"))), "prefix ::/0"},
		{second(net.WhatIf(topology.RouterDown(9))), "router 0.0.0.9"},
		{second(net.WhatIf(topology.LinksDown(1, 3))), "a link between 0.0.0.1 and 0.0.0.3"}, // only one side has it
		{second(net.WhatIf(topology.InterfaceDown(1, 7))), "a link at interface 7 of router 0.0.0.1"},
	} {
		assert.ErrorIs(t, c.err, topology.ErrUnknown)
		assert.EqualError(t, c.err, c.want+" is not in the topology")
	}
	assert.ErrorContains(t, second(net.WhatIf(topology.InterfaceCost(1, 2, 0))), "cannot cost 0")
	assert.ErrorContains(t, second(net.WhatIf(topology.Fault{})), "supposes nothing")
}

func pathsIn(t *testing.T, net *topology.Topology, a, b lsa.RouterID) string {
	paths, err := net.Paths(a, b)
	require.NoError(t, err)
	return lines(slices.Collect(paths))
}

func TestNoPathLeadsThroughARouterWithoutTransit(t *testing.T) {
	net := topology.New(snapshotOf(routerLSA(1, forwards, 1, 2, 3), routerLSA(2, forwards&^lsa.OptionR, 1, 1, 4, 5),
		routerLSA(3, forwards, 1, 1, 4), routerLSA(4, forwards, 1, 2, 3), routerLSA(5, forwards, 1, 2)), 1)
	assert.Equal(t, "\n0.0.0.1 > 0.0.0.3 > 0.0.0.4", pathsIn(t, net, 1, 4))
	assert.Equal(t, "\n0.0.0.2 > 0.0.0.5", pathsIn(t, net, 2, 5))
	assert.Empty(t, pathsIn(t, net, 1, 5))
}

func TestLinksOfCostZeroEndToo(t *testing.T) {
	var all []lsa.RouterID
	for id := range lsa.RouterID(40) {
		all = append(all, id+1)
	}
	var mesh []lsa.LSA
	for _, id := range all {
		mesh = append(mesh, routerLSA(id, forwards, 0, all...))
	}
	assert.Equal(t, "\n0.0.0.1 > 0.0.0.40", pathsIn(t, topology.New(snapshotOf(mesh...), 1), 1, 40))
}

// LSAs from few values contradict each other in every way. Every route is still explained by an offer.
func TestNonsenseIsAnswered(t *testing.T) {
	for seed := range uint64(1000) {
		random := rand.New(rand.NewPCG(seed, 1))
		few := func() uint32 { return random.Uint32N(3) }
		var lsas []lsa.LSA
		for range 30 {
			p := prefix([]string{"::/0", "2001:db8::/32", "2001:db8::/64"}[few()])
			router := &lsa.Router{Options: forwards, Flags: lsa.RouterFlags(random.Uint32())}
			for range 8 {
				router.Links = append(router.Links, lsa.RouterLink{
					Type: 1 << few(), Metric: uint16(few()), InterfaceID: lsa.InterfaceID(few() / 2), NeighborRouterID: lsa.RouterID(few() + few()),
				})
			}
			bodies := []lsa.Body{
				router, router, &lsa.Network{Routers: []lsa.RouterID{1, 2, 0, 2}}, &lsa.InterAreaPrefix{Prefix: p, Metric: few()},
				&lsa.IntraAreaPrefix{Referenced: lsa.Key{Type: lsa.TypeRouter + lsa.Type(few()), AdvRouter: lsa.RouterID(few())}, Prefixes: []lsa.AreaPrefix{{Prefix: p}}},
				&lsa.External{Prefix: p, ForwardingAddr: p.Addr().Next()}, &lsa.NSSA{Prefix: p}, &lsa.InterAreaRouter{Destination: 4},
				&lsa.Unknown{LSType: lsa.TypeRouter + lsa.Type(random.IntN(9))},
			}
			l, err := lsa.New(lsa.Header{AdvRouter: lsa.RouterID(1 + random.IntN(4)), ID: lsa.ID(few())}, bodies[random.IntN(len(bodies))])
			require.NoError(t, err)
			lsas = append(lsas, l)
		}
		net := topology.New(snapshotOf(lsas...), 0)
		for _, r := range net.Routers {
			pathsIn(t, net, r.ID, net.Routers[0].ID)
			_, err := net.WhatIf(topology.RouterDown(r.ID))
			require.NoError(t, err)
			for _, p := range net.Prefixes {
				why, err := net.Explain(r.ID, p.Prefix)
				require.NoError(t, err)
				require.Equal(t, why.Route.Prefix.IsValid(), why.Offers[0].Verdict == topology.Chosen, "seed %d: %+v", seed, why)
			}
		}
	}
}

func BenchmarkNew(b *testing.B) {
	const side = 100
	var lsas []lsa.LSA
	for id := lsa.RouterID(1); id <= side*side; id++ {
		own := netip.PrefixFrom(netip.AddrFrom16([16]byte{0x20, 1, 14: byte(id >> 8), byte(id)}), 128)
		lsas = append(lsas, routerLSA(id, forwards, 10, id-1, id+1, id-side, id+side),
			from(id, &lsa.IntraAreaPrefix{Referenced: lsa.Key{Type: lsa.TypeRouter, AdvRouter: id}, Prefixes: []lsa.AreaPrefix{{Prefix: own}}}))
	}
	db := snapshotOf(lsas...)
	for b.Loop() {
		topology.New(db, 1)
	}
}

func TestTopologyFromJSONHasItsElementsAndRefusesQuestions(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	net.Converge()
	a, b, live := net.Router("a").ID(), net.Router("b").ID(), net.Router("a").Topology()
	text, err := json.Marshal(live)
	require.NoError(t, err)
	for _, decoded := range []*topology.Topology{{}, net.Router("b").Topology()} {
		require.NoError(t, json.Unmarshal(text, decoded))
		assert.Empty(t, topology.Diff(live, decoded))
		_, err = decoded.Routes(a)
		assert.ErrorIs(t, err, topology.ErrNoLSAs)
		_, err = decoded.Paths(a, b)
		assert.ErrorIs(t, err, topology.ErrNoLSAs)
		_, err = decoded.Explain(a, live.Prefixes[0].Prefix)
		assert.ErrorIs(t, err, topology.ErrNoLSAs)
		_, err = decoded.WhatIf()
		assert.ErrorIs(t, err, topology.ErrNoLSAs)
	}
}
