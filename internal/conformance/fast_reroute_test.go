package conformance_test

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/spf"
)

var rerouteSeeds = flag.Int("reroute.seeds", 24, "the number of random networks in which every link is failed")

func backupsTo(from, to *ospftest.Router) (interfaces []string) {
	route, _ := from.Routes().Lookup(to.Addr())
	for _, b := range route.Backups {
		interfaces = append(interfaces, b.Interface)
	}
	return interfaces
}

func recordUpdates(r *ospftest.Router) *[]ospfv3.RouteUpdate {
	updates := new([]ospfv3.RouteUpdate)
	r.SetSink(ospfv3.RouteSinkFunc(func(_ context.Context, u ospfv3.RouteUpdate) error {
		*updates = append(*updates, u)
		return nil
	}))
	return updates
}

func TestBackupsFollowTheConfiguration(t *testing.T) {
	net := ospftest.Ring(t, "a", "b", "c")
	net.Converge()
	net.GuardRoutes()
	a, b, spare := net.Router("a"), net.Router("b"), net.Link("a", "c")
	assert.Empty(t, backupsTo(a, b), "off by default")
	net.SetFastReroute(ospfv3.FastReroute{Method: spf.LFA})
	net.Converge()
	assert.Equal(t, []string{spare.Name()}, backupsTo(a, b))

	flaps := a.Snapshot().Counters.NeighborFlaps
	spare.End("a").Configure(func(i *ospfv3.Interface) { i.NoBackups = true })
	net.Converge()
	assert.Empty(t, backupsTo(a, b))
	assert.NotEmpty(t, backupsTo(a, net.Router("c")), "its own routes are still protected")
	assert.Equal(t, flaps, a.Snapshot().Counters.NeighborFlaps)
	spare.End("a").Configure(func(i *ospfv3.Interface) { i.NoBackups = false })

	for _, stub := range []ospfv3.StubRouter{{MaxMetric: true}, {}, {NoTransit: true}, {}} {
		net.Router("c").Configure(configure(func(in *ospfv3.Instance) { in.StubRouter = stub }))
		net.Converge()
		assert.Equal(t, stub == ospfv3.StubRouter{}, backupsTo(a, b) != nil, "%+v", stub)
	}
	net.SetFastReroute(ospfv3.FastReroute{})
	net.Converge()
	assert.Empty(t, backupsTo(a, b))
}

func TestSinkHearsOfAFailureBeforeAnyCalculation(t *testing.T) {
	net := ospftest.Ring(t, "a", "b", "c")
	net.ConfigureInterfaces(func(i *ospfv3.Interface) { i.BFD = ospfv3.BFD{Enabled: true, MinInterval: 50 * time.Millisecond} })
	net.SetFastReroute(ospfv3.FastReroute{Method: spf.LFA})
	net.Converge()
	net.Run(time.Minute)
	a, b, link := net.Router("a"), net.Router("b"), net.Link("a", "b")
	updates, runs := recordUpdates(a), a.Snapshot().Counters.SPFRuns

	link.SetLoss(1)
	for range 151 {
		if len(*updates) == 0 {
			net.Run(time.Millisecond)
		}
	}
	failed := []ospfv3.NextHop{{RouterID: b.ID(), InterfaceID: link.End("a").InterfaceID(), Interface: link.Name()}}
	require.Equal(t, []ospfv3.RouteUpdate{{FastReroute: true, Failed: failed}}, *updates, "within the detection time")
	assert.Equal(t, runs, a.Snapshot().Counters.SPFRuns)
	assert.Equal(t, []string{"[a c b] delivered"}, walked(net.Paths("a", b.Addr())))
	assert.Equal(t, []string{"b"}, net.NextHops("a", "b"), "the route is as it was")

	net.Run(time.Second)
	assert.Equal(t, []string{"c"}, net.NextHops("a", "b"))
	assert.Equal(t, failed, (*updates)[1].Failed, "for as long as routes name it")
	link.SetLoss(0)
	net.Converge()
	assert.Empty(t, (*updates)[len(*updates)-1].Failed)
	assert.Equal(t, []string{"[a b] delivered"}, walked(net.Paths("a", b.Addr())))
}

func TestNeighborThatOnlyWeHaveLostStaysFailedOnALAN(t *testing.T) {
	net := ospftest.New(t)
	for _, name := range []string{"a", "b", "dr", "bdr"} {
		net.AddRouter(name)
	}
	lan := net.AddSegment("lan", "a", "b", "dr", "bdr")
	lan.End("a").SetPriority(0)
	lan.End("b").SetPriority(0)
	net.AddLink("a", "b").SetCost(50)
	net.SetFastReroute(ospfv3.FastReroute{Method: spf.LFA})
	net.Converge()
	a, b := net.Router("a"), net.Router("b")
	updates := recordUpdates(a)
	stop := net.Intercept(func(f *ospftest.Frame) bool { return f.From != "b" || f.To != "a" || f.Link != "lan" })
	net.Run(time.Minute)
	net.Router("dr").AddPrefix(netip.MustParsePrefix("2001:db8:9::/64"), 1)
	net.Run(time.Minute)
	route, _ := a.Routes().Lookup(b.Addr())
	assert.Equal(t, "lan", route.NextHops[0].Interface, "the Network-LSA still lists it")
	assert.Len(t, (*updates)[len(*updates)-1].Failed, 1)
	stop()
	net.Run(time.Minute)
	assert.Empty(t, (*updates)[len(*updates)-1].Failed)
}

func TestFormerDROfAnNBMANetworkHasNotFailed(t *testing.T) {
	net := cloud(t, ospfv3.NonBroadcast, 3, 2, 1, 0)
	net.SetFastReroute(ospfv3.FastReroute{Method: spf.LFA})
	net.Converge()
	dr, ineligible := net.Routers()[0], net.Routers()[3]
	updates, neighbors := recordUpdates(ineligible), ineligible.Neighbors()
	require.Equal(t, dr.ID(), neighbors[0].RouterID)
	net.Links()[0].End(dr.Name()).SetPriority(0)
	net.Run(5 * time.Minute)
	require.NotEqual(t, dr.ID(), ineligible.Neighbors()[0].RouterID, "it is heard no more")
	for _, u := range *updates {
		assert.Empty(t, u.Failed)
	}
}

func TestGracefulRestartIsNoFailure(t *testing.T) {
	net := ospftest.Ring(t, "a", "b", "c")
	net.SetFastReroute(ospfv3.FastReroute{Method: spf.LFA})
	b := net.Router("b").Configure(configure(func(in *ospfv3.Instance) { in.GracefulRestart.Enabled = true }))
	net.Converge()
	ofHelper, ofRestarter := recordUpdates(net.Router("a")), recordUpdates(b)
	b.StopForRestart()
	net.Run(time.Minute)
	b.Restart()
	net.Converge()
	for _, u := range slices.Concat(*ofHelper, *ofRestarter) {
		assert.Empty(t, u.Failed)
	}
	assert.NotEmpty(t, backupsTo(b, net.Router("a")))
}

func TestRingIsRepairedByLabelsAndBySRv6(t *testing.T) {
	for name, enable := range map[string]func(*ospftest.Network){"labels": (*ospftest.Network).EnableSRMPLS, "srv6": (*ospftest.Network).EnableSRv6} {
		net := ospftest.Ring(t, "a", "b", "c", "d", "e", "f")
		enable(net)
		net.SetFastReroute(ospfv3.FastReroute{Method: spf.LFA})
		net.Converge()
		b, link := net.Router("b").Addr(), net.Link("a", "b")
		link.SetUp(false)
		assert.Equal(t, []string{"[a] black hole"}, walked(net.Paths("a", b)), "a ring has no LFA")
		link.SetUp(true)
		net.SetFastReroute(ospfv3.FastReroute{Method: spf.TILFA})
		net.Converge()

		link.SetUp(false)
		for range 2 { // before the router knows of it, and before it calculates
			assert.Equal(t, []string{"[f a f e d c b] delivered"}, walked(net.Paths("f", b)), name)
			assert.Equal(t, []string{"[f a f e d c b] delivered"}, walked(net.LabelPaths("f", b)), name)
			assert.Empty(t, net.Loops(), name)
			assert.Empty(t, net.Unreachable(), name)
			net.Run(time.Millisecond)
		}
		if name == "labels" {
			labels := net.Router("a").SIDs().Labels
			entry := labels[slices.IndexFunc(labels, func(l spf.LabelRoute) bool { return l.Label == 16002 })]
			assert.Equal(t, []lsa.Label{16004, 16002}, entry.NextHops[0].Labels.Labels(), "the label table has failed over")
		}
	}
}

func TestBackupAvoidsSRLGsThatOtherRoutersAdvertise(t *testing.T) {
	net := ospftest.Ring(t, "a", "b", "near")
	net.AddRouter("far")
	net.AddLink("a", "far").SetCost(15)
	net.AddLink("far", "b").SetCost(15)
	net.SetFastReroute(ospfv3.FastReroute{Method: spf.LFA, AvoidSRLGs: true})
	net.Converge()
	a, b := net.Router("a"), net.Router("b")
	assert.Equal(t, []string{net.Link("a", "near").Name(), net.Link("a", "far").Name()}, backupsTo(a, b))
	for _, from := range []string{"a", "near"} {
		net.Link(from, "b").End(from).Configure(func(i *ospfv3.Interface) { i.TE = &lsa.TE{SRLGs: []uint32{7}} })
	}
	net.Converge()
	assert.Equal(t, []string{net.Link("a", "far").Name()}, backupsTo(a, b))
}

func TestTILFAWithoutSegmentRoutingIsRefused(t *testing.T) {
	in := ospfv3.Instance{FastReroute: ospfv3.FastReroute{Method: spf.TILFA}, Areas: []ospfv3.Area{{Interfaces: []ospfv3.Interface{{Name: "a"}}}}}
	assert.ErrorContains(t, ospfv3.Config{RouterID: 1, Instances: []ospfv3.Instance{in}}.Validate(), "fast-reroute.method: ti-lfa needs Segment Routing")
}

// randomAreas has a backbone and two areas around it, with LANs, and externals in each.
func randomAreas(t *testing.T, seed uint64) *ospftest.Network {
	random := rand.New(rand.NewPCG(seed, 3))
	net := ospftest.Random(t, seed, 5, 5+random.IntN(3))
	link := func(a, b string, area ospfv3.AreaID) {
		for _, e := range net.AddParallelLink(fmt.Sprint("link", len(net.Links())), a, b).SetArea(area).Ends() {
			e.SetCost(uint16(10 * (1 + random.IntN(4))))
		}
	}
	net.AddSegment("lan", "r1", "r3", "r4").SetCost(20)
	for area := ospfv3.AreaID(1); area <= 2; area++ {
		var members []string
		for _, n := range random.Perm(5)[:2] {
			members = append(members, fmt.Sprint("r", n+1))
		}
		for n := range 3 {
			members = append(members, net.AddRouter(fmt.Sprintf("area%d-%d", uint32(area), n)).Name())
			link(members[len(members)-1], members[random.IntN(len(members)-1)], area)
		}
		link(members[0], members[4], area)
		link(members[1], members[3], area)
	}
	for n := range 4 {
		prefix := netip.MustParsePrefix(fmt.Sprintf("2001:db8:e%d::/48", n/2))
		r := net.Routers()[random.IntN(len(net.Routers()))]
		r.SetExternals(ospfv3.External{Prefix: prefix, Metric: 10, MetricType: uint8(1 + n/2)})
	}
	return net
}

// No router is stepped between the failure and the walk, so all others forward as they did before.
func TestBackupsDeliverInRandomNetworksOfAreas(t *testing.T) {
	repaired := 0
	for seed := range uint64(*rerouteSeeds) {
		net := randomAreas(t, seed)
		method := []spf.RepairMethod{spf.LFA, spf.TILFA, spf.TILFA}[seed%3]
		[]func(){func() {}, net.EnableSRMPLS, net.EnableSRv6}[seed%3]()
		net.SetFastReroute(ospfv3.FastReroute{Method: method, ProtectNode: seed%2 == 0})
		net.Converge()
		for _, link := range net.Links() {
			for _, end := range link.Ends() {
				routes := net.Router(end.Router()).Routes()
				end.SetUp(false)
				for route := range routes.All() {
					if len(route.Backups) == 0 || route.NextHops[0].Interface != link.Name() {
						continue
					}
					for _, p := range net.Paths(end.Router(), route.Prefix.Addr()) {
						assert.Equal(t, ospftest.Delivered, p.Outcome, "seed %d, %s is down: %v\n%v", seed, link.Name(), p, route)
					}
					repaired++
				}
				end.SetUp(true)
			}
		}
	}
	assert.Greater(t, repaired, 50**rerouteSeeds)
}

func TestNeighborThatReturnsInAnotherAreaIsNoLongerFailed(t *testing.T) {
	net := ospftest.Ring(t, "a", "b", "c")
	net.SetFastReroute(ospfv3.FastReroute{Method: spf.LFA})
	net.Converge()
	var failed []ospfv3.NextHop
	net.Router("a").SetSink(ospfv3.RouteSinkFunc(func(_ context.Context, u ospfv3.RouteUpdate) error {
		failed = u.Failed
		return nil
	}))
	net.Link("a", "b").SetArea(1)
	net.Run(20 * time.Millisecond)
	require.Len(t, net.Router("a").Neighbors(), 2)
	assert.Empty(t, failed)
}
