package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/osrg/gobgp/v4/pkg/packet/bgp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/internal/testenv"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/transport"
)

const (
	exampleAddr, collectorAddr = "2001:db8:b::3", "2001:db8:b::9"

	fromBGP, markedInBGP   = "2001:db8:b1::/48", "2001:db8:b2::/48"
	fromOSPF, markedInOSPF = "2001:db8:e1::/48", "2001:db8:e2::/48"
)

// newRouter returns the host of router 192.0.2.n, which has 2001:db8:n::/64 on the interface "stub".
func newRouter(t *testing.T, n int) *netlab.Namespace {
	host := netlab.NewHost(t, n)
	host.Connect("stub", host, "stub-far")
	host.Address("stub", fmt.Sprintf("2001:db8:%d::1/64", n))
	return host
}

// connect gives both ends the same Interface ID.
func connect(a, b *netlab.Namespace, name string, id int) {
	a.IP(fmt.Sprintf("link add name %s index %d address %s type veth peer name %[1]s index %[2]d address %[4]s netns %[5]s", name, id, a.MAC, b.MAC, b.Name))
	a.IP("link set up dev " + name)
	b.IP("link set up dev " + name)
}

func startFRR(host *netlab.Namespace) {
	config := "router ospf6\n ospf6 router-id 192.0.2.1\nexit\n"
	for name, option := range map[string]string{"stub": "passive", "wire": "network point-to-point"} {
		lines := []string{"interface " + name, option, "cost 10", "hello-interval 1", "dead-interval 40", "retransmit-interval 2", "area 0.0.0.0"}
		config += strings.Join(lines, "\n ipv6 ospf6 ") + "\nexit\n"
	}
	host.StartFRR(config)
}

// BIRD is the only router of the LAN that can be its DR.
const birdConfig = `router id 192.0.2.2; log stderr all; protocol device {} protocol kernel { ipv6 { export all; }; }
protocol ospf v3 { area 0 {
	interface "stub" { stub; cost 10; };
	interface "wire", "te" { type ptp; cost 10; hello 1; dead 40; retransmit 2; };
	interface "lan" { type broadcast; cost 10; hello 1; dead 40; wait 2; retransmit 2; };
}; }`

// startTERouter runs the library, since neither FRR 8 nor BIRD has TE or Segment Routing in OSPFv3. Its second external is
// what another router that redistributes BGP would originate.
func startTERouter(t *testing.T, host *netlab.Namespace) {
	router, err := ospfv3.New(ospfv3.Config{
		RouterID: ospfv3.MustParseRouterID("192.0.2.4"), Hostname: "te", Transport: &transport.Raw{Namespace: host.Path()},
		Instances: []ospfv3.Instance{{
			ExtendedLSAs: ospfv3.ExtendedSparse, TERouterAddress: netip.MustParseAddr("2001:db8:4::1"),
			SRMPLS:    ospfv3.SRMPLS{Enabled: true, PrefixSIDs: []ospfv3.PrefixSID{{Prefix: netip.MustParsePrefix("2001:db8:4::/64"), Index: 4}}},
			SRv6:      ospfv3.SRv6{Locators: []ospfv3.Locator{{Prefix: netip.MustParsePrefix("2001:db8:a4::/48")}}},
			Externals: []ospfv3.External{{Prefix: netip.MustParsePrefix(fromOSPF)}, {Prefix: netip.MustParsePrefix(markedInOSPF), Tag: 179}},
			Areas: []ospfv3.Area{{Interfaces: []ospfv3.Interface{{Name: "stub", Passive: true}, {
				Name: "te", Type: ospfv3.PointToPoint, HelloInterval: time.Second, DeadInterval: 40 * time.Second,
				TE: &lsa.TE{Metric: new(uint32(77)), MaxBandwidth: new(lsa.Bandwidth(125e6)), SRLGs: []uint32{5}, Delay: new(2 * time.Millisecond)},
			}}}},
		}},
	})
	require.NoError(t, err)
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	running.Go(func() { assert.NoError(t, router.Run(t.Context())) })
}

func node(id string) string {
	return "NLRI { NODE { AS:64500 BGP-LS ID:0 " + id + " OSPFv3:0 } }"
}

func link(from, to string, id int) string {
	return fmt.Sprintf("NLRI { LINK { LOCAL_NODE: %s REMOTE_NODE: %s LINK: %d->%[3]d OSPFv3:0} }", from, to, id)
}

func prefix(at, p, routeType string) string {
	return fmt.Sprintf("NLRI { PREFIXv6 { LOCAL_NODE: %s PREFIX: [%s] OSPF_ROUTE_TYPE:%s  OSPFv3:0} }", at, p, routeType)
}

func endSID(sid string) string {
	return "NLRI { SRv6SID { LOCAL_NODE: {ASN: 64500, BGP LS ID: 0, OSPF AREA: 0, IGP ROUTER ID: 192.0.2.4} SRv6_SID: {SIDs: " + sid + "}} }"
}

// BIRD is joined to FRR by "wire", to a router with TE and Segment Routing by "te", and to the example by "lan".
func TestCollectorFollowsANetworkWithFRRAndBIRD(t *testing.T) {
	const frrID, birdID, exampleID, teID, lanID = "192.0.2.1", "192.0.2.2", "192.0.2.3", "192.0.2.4", "192.0.2.2:0.0.0.23"
	frr, bird, te := newRouter(t, 1), newRouter(t, 2), newRouter(t, 4)
	example, collector := netlab.NewHost(t, 3), netlab.NewHost(t, 9)
	connect(frr, bird, "wire", 12)
	connect(bird, example, "lan", 23)
	connect(bird, te, "te", 24)
	connect(example, collector, "bgp", 39)
	bird.Address("lan", "2001:db8:f::2/64")
	example.Address("bgp", exampleAddr+"/64")
	collector.Address("bgp", collectorAddr+"/64")

	self, err := os.Executable()
	require.NoError(t, err)
	file := filepath.Join(collector.Dir, "collected")
	collecting := collector.Start("env", "GOBGP_TEST_ROLE=collector", self, file)
	read := func(c *assert.CollectT) (got collected) {
		text, err := os.ReadFile(file)
		require.NoError(c, err)
		require.NoError(c, json.Unmarshal(text, &got))
		return got
	}
	startFRR(frr)
	bird.Start(testenv.Program(t, "bird"), "-f", "-c", bird.File("bird.conf", birdConfig), "-s", bird.Dir+"/bird.ctl")
	startTERouter(t, te)
	routesOf := func(c *assert.CollectT, host *netlab.Namespace) map[string][]string {
		routes, err := host.Routes()
		require.NoError(c, err)
		return routes
	}
	netlab.Eventually(t, func(c *assert.CollectT) {
		read(c)
		assert.Contains(c, routesOf(c, frr), fromOSPF)
	})
	running := example.Start("env", "GOBGP_TEST_ROLE=example", self,
		"-id", exampleID, "-hello", "1s", "-dead", "40s", "-peer", collectorAddr, "-peer-as", "64501", "lan")

	nodes := []string{node(frrID), node(birdID), node(exampleID), node(lanID)}
	ofTE := []string{
		node(teID), link(birdID, teID, 24), link(teID, birdID, 24), endSID("2001:db8:a4:1::"), endSID("2001:db8:a4:6::"),
		prefix(teID, "2001:db8:4::/64", "INTRA-AREA"), prefix(teID, "2001:db8:a4::/48", "INTRA-AREA"),
		prefix(teID, fromOSPF, "EXTERNAL2"), prefix(teID, markedInOSPF, "EXTERNAL2"),
	}
	lasting := slices.Concat(nodes, []string{
		link(frrID, birdID, 12), link(birdID, frrID, 12),
		link(birdID, lanID, 23), link(lanID, birdID, 23), link(exampleID, lanID, 23), link(lanID, exampleID, 23),
		prefix(frrID, "2001:db8:1::/64", "INTRA-AREA"), prefix(birdID, "2001:db8:2::/64", "INTRA-AREA"), prefix(lanID, "2001:db8:f::/64", "INTRA-AREA"),
	})
	const lanCost = 65535 // of a speaker
	meds := map[string]uint32{"2001:db8:f::/64": lanCost, "2001:db8:2::/64": lanCost + 10, "2001:db8:1::/64": lanCost + 20}
	costFromFRR := func(got collected) *uint32 { return got.LinkState[link(frrID, birdID, 12)].Link.IGPMetric }

	// Neither marked route is redistributed.
	netlab.Eventually(t, func(c *assert.CollectT) {
		got := read(c)
		assert.ElementsMatch(c, slices.Concat(lasting, ofTE, []string{prefix(exampleID, fromBGP, "EXTERNAL2")}), slices.Collect(maps.Keys(got.LinkState)))
		assert.Subset(c, slices.Collect(maps.Keys(got.AtEndOfRIB)), append(nodes, node(teID)))
		assert.Equal(c, new(uint32(10)), costFromFRR(got))
		withTE := map[string]uint32{"2001:db8:4::/64": lanCost + 20, "2001:db8:a4::/48": lanCost + 10, fromOSPF: lanCost + 10}
		maps.Copy(withTE, meds)
		assert.Equal(c, withTE, got.MEDs)
		assert.Contains(c, routesOf(c, frr), fromBGP)
		assert.Contains(c, routesOf(c, bird), fromBGP)
		checkTE(c, got.LinkState[node(teID)].Node, got.LinkState[link(teID, birdID, 24)].Link)
		assert.Equal(c, new(uint32(4)), got.LinkState[prefix(teID, "2001:db8:4::/64", "INTRA-AREA")].Prefix.SrPrefixSID)
	})

	frr.Run(testenv.Program(t, "vtysh"), "--vty_socket", frr.Dir, "-d", "ospf6d", "-c", "configure", "-c", "interface wire", "-c", "ipv6 ospf6 cost 42")
	netlab.Eventually(t, func(c *assert.CollectT) { assert.Equal(c, new(uint32(42)), costFromFRR(read(c))) })

	collecting.Signal(syscall.SIGUSR1)
	bird.IP("link set down dev te")
	netlab.Eventually(t, func(c *assert.CollectT) {
		got := read(c)
		assert.ElementsMatch(c, lasting, slices.Collect(maps.Keys(got.LinkState)))
		assert.Equal(c, meds, got.MEDs)
		assert.NotContains(c, routesOf(c, frr), fromBGP)
	})
	assert.Zero(t, running.Stop(syscall.SIGTERM))
}

// checkTE holds what GoBGP has decoded against the configuration in startTERouter, and the default label blocks.
func checkTE(c *assert.CollectT, node bgp.LsAttributeNode, link bgp.LsAttributeLink) {
	assert.Equal(c, new("te"), node.Name)
	assert.Equal(c, &bgp.LsNodeFlags{External: true, Router: true, V6: true}, node.Flags)
	assert.Equal(c, new(netip.MustParseAddr("2001:db8:4::1")), node.LocalRouterIDv6)
	require.NotNil(c, node.SrCapabilties)
	assert.Equal(c, []bgp.LsSrRange{{Begin: 16000, End: 24000}}, node.SrCapabilties.Ranges)
	assert.Equal(c, new(uint32(77)), link.DefaultTEMetric)
	assert.Equal(c, new(float32(125e6)), link.Bandwidth)
	assert.Equal(c, &[]uint32{5}, link.Srlgs)
	assert.Equal(c, &bgp.LsUnidirectionalLinkDelay{Delay: 2000}, link.UnidirectionalLinkDelay)
	require.NotNil(c, link.SrAdjacencySID)
	assert.EqualValues(c, 15, *link.SrAdjacencySID/1000)
	require.NotNil(c, link.Srv6EndXSID)
	require.Len(c, link.Srv6EndXSID.SIDs, 1)
	assert.True(c, netip.MustParsePrefix("2001:db8:a4::/48").Contains(link.Srv6EndXSID.SIDs[0]))
}
