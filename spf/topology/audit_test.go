package topology_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/internal/testenv"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/spf/topology"
)

func impactOf(t *testing.T, impacts []topology.Impact, routers ...lsa.RouterID) topology.Impact {
	slices.Sort(routers)
	at := slices.IndexFunc(impacts, func(i topology.Impact) bool {
		switch failed := i.Failed.(type) {
		case topology.Router:
			return slices.Equal(routers, []lsa.RouterID{failed.ID})
		case topology.Link:
			return slices.Equal(routers, []lsa.RouterID{failed.A.RouterID, failed.B.RouterID})
		}
		return false
	})
	require.GreaterOrEqual(t, at, 0, routers)
	return impacts[at]
}

// The oracle is the simulator: after the real failure, the routers that the largest part has no route to.
func TestAuditCutsOffWhatTheSimulatorDoes(t *testing.T) {
	for seed := range uint64(4) {
		net := ospftest.Random(t, seed, 11, 12)
		net.Converge()
		impacts := net.Router("r1").Topology().Audit()
		require.Len(t, impacts, 23)
		check := func(impact topology.Impact) {
			net.Converge()
			best := slices.MaxFunc(net.Routers(), func(a, b *ospftest.Router) int { return a.Routes().Len() - b.Routes().Len() })
			var cutOff []lsa.RouterID
			var lost []netip.Prefix
			for _, r := range net.Routers() {
				if _, routed := best.Routes().Lookup(r.Addr()); !routed {
					lost = append(lost, netip.PrefixFrom(r.Addr(), 128))
					if r.Running() {
						cutOff = append(cutOff, r.ID())
					}
				}
			}
			assert.Equal(t, cutOff, impact.CutOff, impact.Failed)
			assert.Equal(t, lost, impact.LostPrefixes, impact.Failed)
		}
		for _, l := range net.Links() {
			l.SetUp(false)
			check(impactOf(t, impacts, net.Router(l.Ends()[0].Router()).ID(), net.Router(l.Ends()[1].Router()).ID()))
			l.SetUp(true)
		}
		for _, r := range net.Routers() {
			r.Crash()
			check(impactOf(t, impacts, r.ID()))
			r.Restart()
		}
	}
}

func TestAuditKnowsAreas(t *testing.T) {
	// The backbone a - b - c - d, and area 1 from b over x and y to d.
	net := ospftest.Line(t, "a", "b", "c", "d")
	x, y := net.AddRouter("x"), net.AddRouter("y")
	for _, ends := range [][2]string{{"b", "x"}, {"x", "y"}, {"y", "d"}} {
		net.AddLink(ends[0], ends[1]).SetArea(1)
	}
	id := func(name string) lsa.RouterID { return net.Router(name).ID() }
	net.Converge()
	impacts := net.Router("b").Topology().Audit()

	split := impactOf(t, impacts, x.ID(), y.ID())
	assert.Empty(t, split.CutOff, "each half has an ABR")
	assert.Equal(t, []lsa.AreaID{1}, split.Partitioned)
	backbone := impactOf(t, impacts, id("c"), id("d"))
	assert.Equal(t, []lsa.AreaID{0}, backbone.Partitioned)
	assert.Equal(t, []netip.Prefix{netip.PrefixFrom(net.Router("d").Addr(), 128)}, backbone.LostPrefixes, "area 1 does not mend the backbone")

	for _, name := range []string{"b", "d"} {
		net.Router(name).AddPrefix(netip.PrefixFrom(netip.MustParseAddr("2001:db8:1::"+name), 128), 1).SetArea(1)
		other := map[string]string{"b": "d", "d": "b"}[name]
		net.Router(name).ConfigureArea(1, func(a *ospfv3.Area) { a.VirtualLinks = []ospfv3.VirtualLink{{RouterID: id(other)}} })
	}
	net.Converge()
	assert.Empty(t, impactOf(t, net.Router("b").Topology().Audit(), id("c"), id("d")).Partitioned, "a virtual link does")
}

// The expected backups are FRR's.
func TestAuditFindsTheLoopFreeAlternatesThatFRRDoes(t *testing.T) {
	type paths map[string]struct {
		NextHops []struct{ Via string } `json:"next-hops"`
	}
	var file struct {
		Topologies map[string]struct {
			Routers map[string]struct {
				Links []struct {
					To     string
					Metric uint16
				}
			}
			Networks map[string]json.RawMessage
		}
		Cases []struct {
			Topology, Kind, Root string
			Protect              struct{ Link []string }
			Primary, Backup      paths
			LeftOut              json.RawMessage `json:"left-out"`
		}
	}
	text, err := os.ReadFile(testenv.Shared(t, "expected/repair.json"))
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(text, &file))
	checked := 0
	for _, c := range file.Cases {
		graph := file.Topologies[c.Topology]
		if c.Kind != "lfa" || c.LeftOut != nil || graph.Networks != nil {
			continue
		}
		names := slices.Sorted(maps.Keys(graph.Routers))
		id := func(name string) lsa.RouterID { return lsa.RouterID(1 + slices.Index(names, name)) }
		links := map[lsa.RouterID][]lsa.RouterLink{}
		for name, r := range graph.Routers {
			parallel := map[string]lsa.InterfaceID{}
			for _, l := range r.Links {
				parallel[l.To] += 1000
				links[id(name)] = append(links[id(name)], linkTo(id(name), id(l.To), parallel[l.To], l.Metric))
			}
		}
		var want, got []lsa.RouterID
		for _, name := range names {
			hops := c.Primary[name].NextHops
			if _, protected := c.Backup[name]; !protected && len(hops) == 1 && hops[0].Via == c.Protect.Link[1] {
				want = append(want, id(name))
			}
		}
		impact := impactOf(t, topologyOf(t, links).Audit(), id(c.Protect.Link[0]), id(c.Protect.Link[1]))
		for _, u := range impact.Unprotected {
			if u.RouterID == id(c.Root) {
				got = u.Destinations
			}
		}
		assert.Equal(t, want, got, "%s, %v", c.Topology, c.Protect.Link)
		checked++
	}
	t.Log(checked, "cases")
	assert.GreaterOrEqual(t, checked, 8)
}

func linkTo(from, to lsa.RouterID, base lsa.InterfaceID, cost uint16) lsa.RouterLink {
	return lsa.RouterLink{
		Type: lsa.LinkPointToPoint, Metric: cost, NeighborRouterID: to,
		InterfaceID: base + lsa.InterfaceID(to), NeighborInterfaceID: base + lsa.InterfaceID(from),
	}
}

func topologyOf(t testing.TB, links map[lsa.RouterID][]lsa.RouterLink) *topology.Topology {
	return topology.FromLSAs(lsa.IPv6Unicast, func(yield func(lsdb.Domain, lsa.LSA) bool) {
		for id, own := range links {
			l, err := lsa.New(lsa.Header{AdvRouter: id}, &lsa.Router{Options: lsa.OptionV6 | lsa.OptionE | lsa.OptionR, Links: own})
			require.NoError(t, err)
			yield(lsdb.Area(0), l)
		}
	}, 0)
}

func TestAuditOfNodesAndSegments(t *testing.T) {
	// The case of RFC 5286 §3.3: S, E and N share a LAN, and N's own way to D is dearer than that through E.
	net := ospftest.New(t)
	s, n, e, d := net.AddRouter("s").ID(), net.AddRouter("n").ID(), net.AddRouter("e").ID(), net.AddRouter("d").ID()
	net.AddSegment("lan", "s", "n", "e").SetCost(5)
	net.AddLink("s", "n").SetCost(15)
	net.AddLink("e", "d").SetCost(5)
	detour := net.AddLink("n", "d").SetCost(11)
	lostAtS := func() (lost []string) {
		net.Converge()
		for _, impact := range net.Router("s").Topology().Audit() {
			for _, u := range impact.Unprotected {
				if u.RouterID == s {
					lost = append(lost, fmt.Sprint(impact.Failed, u.Destinations))
				}
			}
		}
		return lost
	}
	lan := fmt.Sprintf("segment %v/2 in area 0.0.0.0", e)
	assert.Equal(t, []string{fmt.Sprintf("router %v in area 0.0.0.0 [%v]", e, d), fmt.Sprintf("%s [%v %v]", lan, e, d)}, lostAtS())
	detour.SetCost(8) // now N avoids both the LAN and E
	assert.Equal(t, []string{fmt.Sprintf("%s [%v]", lan, e)}, lostAtS(), "N is %v", n)
}

func BenchmarkAuditOf1000Routers(b *testing.B) {
	const routers = 1000
	random := rand.New(rand.NewPCG(1, 1))
	for _, shape := range []struct {
		name  string
		peers func(id int) []int
	}{
		{"ring", func(id int) []int { return []int{id%routers + 1} }},
		{"random", func(id int) []int {
			return []int{1 + random.IntN(id), 1 + random.IntN(routers), 1 + random.IntN(routers)}
		}},
		{"leaf-spine", func(id int) []int {
			return []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16}[:16*min(id/17, 1)]
		}},
	} {
		links := map[lsa.RouterID][]lsa.RouterLink{}
		for id := 1; id <= routers; id++ {
			for _, peer := range shape.peers(id) {
				from, to, cost := lsa.RouterID(id), lsa.RouterID(peer), uint16(10+10*random.IntN(3))
				links[from] = append(links[from], linkTo(from, to, 0, cost))
				links[to] = append(links[to], linkTo(to, from, 0, cost))
			}
		}
		network := topologyOf(b, links)
		b.Run(shape.name, func(b *testing.B) {
			for b.Loop() {
				require.Len(b, network.Audit(), routers+len(network.Links))
			}
		})
	}
}
