package spf_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/testenv"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

type repairFile struct {
	Topologies map[string]struct {
		Routers map[string]struct {
			SRGB, Index int
			Links       []struct {
				To     string
				Metric int
			}
		}
		Networks map[string][]string
	}
	Cases []struct {
		Topology, Kind, Root string
		Protect              struct {
			Link []string
			Node string
		}
		Primary, Backup map[string]repairRoute
		LeftOut         []string `json:"left-out"`
	}
}

type repairRoute struct {
	Cost     int
	NextHops []struct {
		Via    string
		Labels []int
		Repair []json.RawMessage
	} `json:"next-hops"`
}

// labNet returns one of the file's topologies, and the number of each name.
func (f *repairFile) labNet(name string) (*labNet, map[string]int) {
	topology := f.Topologies[name]
	n, number := newLabNet(len(topology.Routers), len(topology.Networks)), map[string]int{}
	for i, name := range append(slices.Sorted(maps.Keys(topology.Routers)), slices.Sorted(maps.Keys(topology.Networks))...) {
		number[name] = i + 1
	}
	for name, router := range topology.Routers {
		n.srgb[number[name]] = max(router.SRGB, 1000)
		for _, link := range router.Links {
			n.cost[[2]int{number[name], number[link.To]}] = link.Metric
		}
	}
	for name, members := range topology.Networks {
		for _, member := range members {
			n.cost[[2]int{number[name], number[member]}] = 0
		}
	}
	return n, number
}

// Remote LFA is no method of ours. Its cases show only their primary routes.
func TestRoutesAndBackupsAreThoseOfFRR(t *testing.T) {
	text, err := os.ReadFile(testenv.Shared(t, "expected/repair.json"))
	require.NoError(t, err)
	var file repairFile
	require.NoError(t, json.Unmarshal(text, &file))
	backups := 0
	for i, c := range file.Cases {
		t.Run(fmt.Sprint(i, " ", c.Topology, " ", c.Kind), func(t *testing.T) {
			n, number := file.labNet(c.Topology)
			r := newRig(t)
			n.load(r)
			calculator := spf.New(&r.db, lsa.RouterID(number[c.Root]))
			calculator.SetSegmentRouting(spf.SegmentRouting{MPLS: true})
			calculator.SetFastReroute(spf.FastReroute{Method: map[string]spf.RepairMethod{"lfa": spf.LFA, "ti-lfa": spf.TILFA}[c.Kind], ProtectNode: c.Protect.Node != ""})
			calculator.Calculate()
			if c.Kind == "reverse-spf" {
				for name, want := range c.Primary {
					assert.EqualValues(t, want.Cost, calculator.DistanceToRoot(lsa.RouterID(number[name])), name)
				}
				return
			}
			for name, router := range file.Topologies[c.Topology].Routers {
				route, _ := calculator.Route(loopbackOf(number[name]))
				// The model numbers SID indexes as it does routers.
				compare := func(want repairRoute, got []spf.NextHop, withLabels bool) {
					var vias []lsa.RouterID
					for _, hop := range want.NextHops {
						vias = append(vias, lsa.RouterID(number[hop.Via]))
						at := slices.IndexFunc(got, func(h spf.NextHop) bool { return int(h.RouterID) == number[hop.Via] })
						if !assert.GreaterOrEqual(t, at, 0, "%s via %s", name, hop.Via) || !withLabels || hop.Labels == nil {
							continue
						}
						var labels []lsa.Label
						if len(hop.Labels) == 0 && hop.Via != name {
							// With ECMP FRR pops towards every next hop if one is the last. RFC 8666 §6 pops only towards that one.
							hop.Labels = []int{n.srgb[number[hop.Via]] + router.Index}
						}
						for _, label := range hop.Labels {
							labels = append(labels, lsa.Label(label-router.Index+number[name]))
						}
						assert.Equal(t, labels, got[at].Labels.Labels(), name)
					}
					for _, hop := range got {
						assert.True(t, slices.Contains(vias, hop.RouterID) || leftOutSpeaksOf(c.LeftOut, name), "%s also %v", name, hop)
					}
				}
				if want, stated := c.Primary[name]; stated {
					assert.EqualValues(t, want.Cost, route.Metric, name)
					compare(want, route.NextHops, true)
				}
				onlyD := strings.HasPrefix(c.Topology, "rfc9855") // the RFC's examples speak of no other destination
				if c.Kind != "lfa" && c.Kind != "ti-lfa" || onlyD && name != "D" {
					continue
				}
				o := outage{root: number[c.Root], router: number[c.Protect.Node], wholeLAN: c.Kind == "lfa"}
				if c.Protect.Link != nil {
					o.link = number[c.Protect.Link[1]]
				}
				outages := n.outagesOf(o.root, route, spf.FastReroute{ProtectNode: o.router != 0})
				got := route.Backups
				if len(outages) == 0 || outages[0].router != o.router || o.router == 0 && outages[0].link != o.link ||
					len(got) > 0 && got[0].NodeProtecting != (o.router != 0) {
					got = nil // they are for another failure
				}
				want := c.Backup[name]
				var hops []spf.NextHop
				for j, b := range got {
					backups++
					hops = append(hops, b.NextHop)
					cost, segments := n.walk(t, o, b, number[name])
					if want.Cost != 0 && (j == 0 || c.Kind == "ti-lfa") && (c.Kind == "ti-lfa" || !leftOutSpeaksOf(c.LeftOut, name)) {
						assert.Equal(t, want.Cost, cost, name)
					}
					for _, hop := range want.NextHops {
						if number[hop.Via] == int(b.RouterID) {
							assert.LessOrEqual(t, segments, len(hop.Repair), name)
						}
					}
				}
				compare(want, hops, c.Kind == "lfa")
			}
		})
	}
	assert.Greater(t, backups, 100)
}

func leftOutSpeaksOf(notes []string, router string) bool {
	return slices.ContainsFunc(notes, regexp.MustCompile(`(gives|alternate for( rt\d+,)*) `+router+`\b`).MatchString)
}

// randomLabNet has asymmetric costs, LANs and differing SRGBs.
func randomLabNet(random *rand.Rand) *labNet {
	n := newLabNet(5+random.IntN(8), random.IntN(3))
	most := []int{2, 10, 60}[random.IntN(3)]
	link := func(v, w int) {
		n.cost[[2]int{v, w}] = 1 + random.IntN(most)
		n.cost[[2]int{w, v}] = 1 + random.IntN(most)
		if n.isLAN(w) {
			n.cost[[2]int{w, v}] = 0
		}
	}
	for v := 2; v <= n.routers; v++ {
		n.srgb[v] = 10000 * (1 + random.IntN(8))
		link(v, max(1, v-1-random.IntN(2)))
		if w := 1 + random.IntN(n.routers); w != v && random.IntN(3) == 0 {
			link(v, w)
		}
	}
	link(1, n.routers)
	for lan := n.routers + 1; n.isLAN(lan); lan++ {
		for _, v := range random.Perm(n.routers)[:3] {
			link(v+1, lan)
		}
	}
	return n
}

// addDestinations advertises prefixes of each route type from two routers, and one on each LAN.
func (n *labNet) addDestinations(r *rig, random *rand.Rand) {
	for kind := range 5 {
		n.nodes++
		prefix, id := loopbackOf(n.nodes), lsa.ID(n.nodes)
		for _, v := range random.Perm(n.routers - 1)[:2] {
			from, metric := lsa.RouterID(v+2), 1
			switch kind {
			case 0:
				r.install(from, id, &lsa.IntraAreaPrefix{Referenced: lsa.Key{Type: lsa.TypeRouter, AdvRouter: from}, Prefixes: []lsa.AreaPrefix{{Prefix: prefix}}})
				metric = 0
			case 1:
				r.install(from, id, &lsa.InterAreaPrefix{Prefix: prefix, Metric: uint32(metric)})
			case 2:
				r.install(from, id, &lsa.External{Prefix: prefix, Metric: uint32(metric)})
			case 3: // an ASBR in another area
				r.install(from, id, &lsa.InterAreaRouter{Destination: 999, Metric: uint32(metric)})
				r.install(999, id, &lsa.External{Flags: lsa.ExternalE, Prefix: prefix, Metric: 50})
			case 4: // the forwarding address is the router's loopback
				metric = 0
				r.install(from, id, &lsa.External{Flags: lsa.ExternalE, Prefix: prefix, Metric: 50, ForwardingAddr: loopbackOf(v + 2).Addr()})
			}
			n.cost[[2]int{v + 2, n.nodes}] = metric
		}
	}
	for lan := n.routers + 1; n.isLAN(lan); lan++ {
		dr := lsa.RouterID(n.next(lan)[0])
		r.install(dr, lsa.ID(lan), &lsa.IntraAreaPrefix{
			Referenced: lsa.Key{Type: lsa.TypeNetwork, ID: lsa.ID(lan), AdvRouter: dr}, Prefixes: []lsa.AreaPrefix{{Prefix: loopbackOf(lan)}},
		})
	}
	n.before = n.distances(outage{})
}

// checkBackups returns the number of routes that have any.
func (n *labNet) checkBackups(r *rig, f spf.FastReroute) (protected int) {
	for v := 2; v <= n.nodes; v++ {
		route, ok := r.Route(loopbackOf(v))
		require.True(r, ok)
		if n.isLAN(v) && slices.Contains(n.next(1), v) {
			continue // after convergence it may be attached, and a backup always leads to a router
		}
		found := false
		for _, o := range n.outagesOf(1, route, f) {
			after := n.distances(o)[1][v]
			if f.Method == spf.LFA && n.alternates(o, v) == nil || after >= noPath {
				continue
			}
			found = true
			require.NotEmpty(r, route.Backups, "%v after %v", route, o)
			if f.Method == spf.LFA {
				require.ElementsMatch(r, n.alternates(o, v), hopsOf(route.Backups), "%v after %v", route, o)
			}
			for _, b := range route.Backups {
				cost, _ := n.walk(r, o, b, v)
				require.Equal(r, o.router != 0, b.NodeProtecting)
				require.Equal(r, o.withSRLGs, b.SRLGProtecting)
				require.True(r, f.Method == spf.LFA || cost == after, "%v after %v costs %d, not %d", route, o, cost, after)
			}
			protected++
			break
		}
		require.True(r, found || route.Backups == nil, "%v", route)
		require.Equal(r, n.protectionOf(route, v), r.Protection(route.Prefix), "%v", route)
	}
	return protected
}

func (n *labNet) protectionOf(route spf.Route, destination int) spf.Protection {
	link := route.NextHops[0].InterfaceID
	switch {
	case route.Backups != nil:
		return spf.ProtectedByBackup
	case slices.ContainsFunc(route.NextHops, func(h spf.NextHop) bool { return h.InterfaceID != link }):
		return spf.ProtectedByECMP
	case n.distances(outage{root: 1, link: int(link)})[1][destination] >= noPath:
		return spf.NoOtherPath
	}
	return spf.NoLoopFreeNeighbor
}

// drawSRLGs gives a few links, the root's more often, one or two of three SRLGs, or none.
func (n *labNet) drawSRLGs(r *rig, random *rand.Rand) {
	for _, v := range []int{1, 1 + random.IntN(n.routers), 1 + random.IntN(n.routers)} {
		links := n.neighbors(v)
		n.setSRLGs(r, v, links[random.IntN(len(links))][0], [][]uint32{nil, {1}, {1}, {2}, {1, 3}, {2, 3}}[random.IntN(6)]...)
	}
}

func TestBackupsAvoidTheFailureOnRandomNetworks(t *testing.T) {
	protected := 0
	for seed := range uint64(*backupSeeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 0))
			n, r := randomLabNet(random), newRig(t)
			n.load(r)
			n.addDestinations(r, random)
			r.SetSegmentRouting(spf.SegmentRouting{MPLS: seed%2 == 0, SRv6: seed%2 == 1})
			for _, f := range []spf.FastReroute{{Method: spf.LFA}, {Method: spf.LFA, ProtectNode: true}, {Method: spf.TILFA}, {Method: spf.TILFA, ProtectNode: true}} {
				f.AvoidSRLGs = seed%4 >= 2
				r.SetFastReroute(f)
				for range 3 {
					n.drawSRLGs(r, random)
					r.Calculate()
					protected += n.checkBackups(r, f)
					v := 1 + random.IntN(n.routers)
					n.srgb[v] = 10000 * (1 + random.IntN(8))
					r.srgb(lsa.RouterID(v), lsa.Label(n.srgb[v]), 8000)
					if random.IntN(2) == 0 {
						n.cost[[2]int{v, n.next(v)[0]}] = 1 + random.IntN(20)
						n.originate(r, v)
						n.before = n.distances(outage{})
					}
				}
			}
		})
	}
	assert.Greater(t, protected, 50**backupSeeds)
}

var backupSeeds = flag.Int("backup.seeds", 40, "the number of random networks on which backups are walked")

// ring is routers 1 to size at cost 10, with SR-MPLS.
func ring(t testing.TB, size int) (*labNet, *rig) {
	n, r := newLabNet(size, 0), newRig(t)
	for v := 1; v <= size; v++ {
		n.cost[[2]int{v, v%size + 1}] = 10
		n.cost[[2]int{v%size + 1, v}] = 10
	}
	n.load(r)
	r.SetSegmentRouting(spf.SegmentRouting{MPLS: true})
	return n, r
}

func (r *rig) backups(router int) string {
	r.Calculate()
	route, _ := r.Route(loopbackOf(router))
	return fmt.Sprint(route.Backups)
}

func TestSomeNeighborsCarryNoBackup(t *testing.T) {
	for _, method := range []spf.RepairMethod{spf.LFA, spf.TILFA} {
		n, r := ring(t, 3)
		assert.Equal(t, "[]", r.backups(2), "off by default")
		r.SetFastReroute(spf.FastReroute{Method: method})
		assert.Equal(t, "[via router 0.0.0.3 on interface 3 labels [16002]]", r.backups(2))
		r.router(3, to(3, 1, math.MaxUint16), to(3, 2, math.MaxUint16))
		assert.Equal(t, "[]", r.backups(2), "drained")
		assert.Equal(t, spf.NoEligibleNeighbor, r.Protection(loopbackOf(2)))
		r.install(3, 0, &lsa.Router{Options: lsa.OptionV6, Links: []lsa.RouterLink{to(3, 1, 10), to(3, 2, 10)}})
		assert.Equal(t, "[]", r.backups(2), "no transit")
		assert.Equal(t, spf.NoOtherPath, r.Protection(loopbackOf(2)))
		n.originate(r, 3)
		r.SetFastReroute(spf.FastReroute{Method: method, Excluded: []lsa.InterfaceID{3}})
		assert.Equal(t, "[]", r.backups(2), "excluded")
		assert.NotEqual(t, "[]", r.backups(3))
		r.SetFastReroute(spf.FastReroute{})
		assert.Equal(t, "[]", r.backups(3))
		assert.Empty(t, r.LabelRoutes()[2].Backups)
	}
}

func TestRepairListsFollowTheSIDsAndFitTheDepth(t *testing.T) {
	n, r := ring(t, 6)
	r.SetFastReroute(spf.FastReroute{Method: spf.TILFA})
	assert.Equal(t, "[via router 0.0.0.6 on interface 6 labels [16004 16002]]", r.backups(2))
	assert.Equal(t, "label 16002 for 2001:db8::2/128 via router 0.0.0.2 on interface 2; backup via router 0.0.0.6 on interface 6 labels [16004 16002]",
		r.LabelRoutes()[1].String())
	r.install(5, 7, &lsa.IntraAreaPrefix{Referenced: lsa.Key{Type: lsa.TypeRouter, AdvRouter: 5}, Prefixes: []lsa.AreaPrefix{{Prefix: loopbackOf(4)}}})
	assert.Equal(t, "[via router 0.0.0.6 on interface 6 labels [16005 100404 16002]]", r.backups(2), "an anycast SID steers nowhere")
	for depth, want := range map[uint8]string{2: "[via router 0.0.0.6 on interface 6 labels [16005 100404]]", 1: "[]"} {
		tlvs, err := lsa.SRCapabilities{MSDs: []lsa.MSD{{Type: lsa.MSDBaseMPLS, Value: depth}}}.TLVs()
		require.NoError(t, err)
		r.install(1, 1, &lsa.RouterInformation{Scope: lsa.ScopeArea, Others: tlvs})
		assert.Equal(t, want, r.backups(2))
		assert.Equal(t, depth == 1, r.Protection(loopbackOf(2)) == spf.RepairListTooLong)
	}
	r.SetSegmentRouting(spf.SegmentRouting{})
	assert.Equal(t, "[]", r.backups(2))
	assert.Equal(t, spf.MissingSIDs, r.Protection(loopbackOf(2)))
	r.SetSegmentRouting(spf.SegmentRouting{SRv6: true})
	assert.Equal(t, "[via router 0.0.0.6 on interface 6 segments [fc00:4::]]", r.backups(2))
	assert.Empty(t, n.alternates(outage{root: 1, link: 2}, 2))
}

func TestBackupsComeAfterThePrimariesAndInSlices(t *testing.T) {
	_, r := ring(t, 6)
	r.SetFastReroute(spf.FastReroute{Method: spf.TILFA})
	r.Start()
	r.Continue(math.MaxInt)
	routes, _ := r.AppendChanges(nil, nil, math.MaxInt)
	require.Len(t, routes, 6)
	assert.False(t, slices.ContainsFunc(routes, func(route spf.Route) bool { return route.Backups != nil }))
	steps := 1
	for !r.ContinueBackups(1) {
		steps++
	}
	assert.Equal(t, 6, steps)
	routes, _ = r.AppendChanges(nil, nil, math.MaxInt)
	assert.Len(t, routes, 4, "all but the root's own, and the one with ECMP")

	r.install(2, 0, &lsa.InterAreaPrefix{Prefix: target})
	r.Start()
	r.Continue(math.MaxInt)
	assert.True(t, r.ContinueBackups(1), "a changed prefix recomputes only its own backup")
	routes, _ = r.AppendChanges(nil, nil, math.MaxInt)
	require.Len(t, routes, 1)
	assert.Equal(t, "[via router 0.0.0.6 on interface 6 labels [16004]]", fmt.Sprint(routes[0].Backups))
}

func TestChangedNextHopsAreGivenBeforeChangedBackups(t *testing.T) {
	_, r := ring(t, 6)
	r.Calculate()
	r.AppendChanges(nil, nil, math.MaxInt)
	r.SetFastReroute(spf.FastReroute{Method: spf.TILFA})
	r.Calculate()
	r.install(2, 0, &lsa.InterAreaPrefix{Prefix: target})
	r.Calculate()
	routes, _ := r.AppendChanges(nil, nil, 1)
	assert.Equal(t, target, routes[0].Prefix)
	routes, _ = r.AppendChanges(nil, nil, math.MaxInt)
	assert.Len(t, routes, 5, "four have gained backups, and one has ECMP")
	assert.Zero(t, r.Unreported())
}
