package interop

import (
	"fmt"
	"maps"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/fib"
	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/transport"
)

// One host has three VRFs with the same addresses and Router IDs, each with a BIRD that has one prefix of its own.
// This process routes for two of them, and "ospf3 run" for the third.
func testVRFs(t *testing.T) {
	host, peers := newRouter(t, us, 2), map[int]*router{}
	for _, table := range []int{10, 20, 30} {
		vrf, link, peer := fmt.Sprint("vrf", table), fmt.Sprint("link", table), newRouter(t, bird, 1)
		host.Connect(link, peer.Namespace, "link")
		peer.add(port{name: "link"})
		peer.Address("stub", fmt.Sprintf("2001:db8:%d::1/64", table))
		host.IP(fmt.Sprintf("link add name %s up type vrf table %d", vrf, table), "link set dev "+link+" master "+vrf,
			"address add 2001:db8:f::2/64 nodad dev "+link, "address add 2001:db8:a::2/64 nodad dev "+vrf)
		start(peer)
		peers[table] = peer
	}
	runInVRF(t, host, 10)
	runInVRF(t, host, 20)
	host.ports, host.atTop = []port{{name: "link30"}}, "kernel: {table: 30}"
	start(host)

	for table, peer := range peers {
		netlab.Eventually(t, func(c *assert.CollectT) {
			routes, err := host.Routes("table", fmt.Sprint(table), "proto", "89")
			require.NoError(c, err)
			hop := []string{fmt.Sprintf("%s%%link%d", linkLocal(1), table)}
			require.Equal(c, map[string][]string{peer.prefix(): hop, fmt.Sprintf("2001:db8:%d::/64", table): hop}, routes)
			_, err = peer.Try("ping", "-c", "1", "-W", "1", "-I", peer.host(), "2001:db8:f::2")
			assert.NoError(c, err)
		})
	}
	assert.Empty(t, host.ourRoutes(t), "the main table")
	netlab.Eventually(t, func(c *assert.CollectT) {
		routes, err := peers[10].Routes("via", linkLocal(2))
		require.NoError(c, err)
		assert.Equal(c, []string{"2001:db8:a::2", "2001:db8:f::/64"}, slices.Sorted(maps.Keys(routes)), "the VRF's device is its loopback")
	})

	// A connected route without carrier is overridden in its own VRF alone.
	host.IP("link add name dead up master vrf10 type veth peer name unplugged", "address add 2001:db8:1::2/64 nodad dev dead")
	netlab.Eventually(t, func(c *assert.CollectT) {
		out, err := host.Try("ip", "-6", "route", "show", "table", "all", "proto", "89", "metric", "255")
		require.NoError(c, err)
		assert.Regexp(c, `^2001:db8:1::/64 via \S+ dev link10 table 10 .*\n$`, out)
	})
}

func runInVRF(t *testing.T, host *router, table int) {
	vrf := fmt.Sprint("vrf", table)
	kernel, err := fib.Open(fib.Config{Namespace: host.Path(), Table: uint32(table)})
	require.NoError(t, err)
	link := ospfv3.Interface{Name: fmt.Sprint("link", table), Type: ospfv3.PointToPoint, HelloInterval: time.Second, DeadInterval: deadSeconds * time.Second}
	r, err := ospfv3.New(ospfv3.Config{
		RouterID: ospfv3.MustParseRouterID(host.id()), Transport: &transport.Raw{Namespace: host.Path(), Device: vrf}, Sink: kernel,
		Instances: []ospfv3.Instance{{Areas: []ospfv3.Area{{Interfaces: []ospfv3.Interface{link, {Name: vrf}}}}}},
	})
	require.NoError(t, err)
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	running.Go(func() {
		assert.NoError(t, r.Run(t.Context()))
		assert.NoError(t, kernel.Close())
	})
}
