package interop

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/internal/testenv"
)

// learned returns the prefixes to which a peer has a kernel route through us.
func (r *router) learned(c require.TestingT) []string {
	routes, err := r.Routes("via", "fe80::ff:fe00:2")
	require.NoError(c, err)
	return slices.Sorted(maps.Keys(routes))
}

func testBorder(t *testing.T, peer kind, areaType string) {
	const area1, external = "2001:db8:3::/48", "2001:db8:e::/48"
	left, ours, right := line(t, peer)
	ours.ports[2].area, right.ports[0].area, right.ports[1].area = 1, 1, 1
	ours.areaType, right.areaType = areaType, areaType
	ours.inArea1, ours.external = fmt.Sprintf("ranges: [{prefix: %q}]", area1), external
	start(left, ours, right)
	outside := map[string][]string{"normal": {external}, "stub": {"default"}, "nssa": {external, "default"}}[areaType]
	netlab.Eventually(t, func(c *assert.CollectT) {
		require.Equal(c, []string{ours.prefix(), area1, external}, left.learned(c))
		require.Equal(c, append([]string{left.prefix(), ours.prefix()}, outside...), right.learned(c))
		require.Contains(c, ours.Run("ip", "-6", "route", "show", "proto", "89"), "unreachable "+area1)
		left.ping(c, right)
	})
}

// FRR 8.4 keeps the bits of the first Router-LSA by which it reaches an ASBR.
func testSecondAreaComesUpLate(t *testing.T, peer kind) {
	left, ours, right := line(t, peer)
	ours.ports[2].area, right.ports[0].area, right.ports[1].area = 1, 1, 1
	ours.external = "2001:db8:e::/48"
	ours.IP("link set dev right down")
	start(left, ours, right)
	netlab.Eventually(t, func(c *assert.CollectT) { require.Equal(c, []string{ours.prefix(), ours.external}, left.learned(c)) })
	ours.IP("link set dev right up")
	netlab.Eventually(t, func(c *assert.CollectT) {
		require.Equal(c, []string{ours.prefix(), right.prefix(), ours.external}, left.learned(c))
	})
}

// We are in areas 1 and 2, so only the virtual link can give us a route to the backbone.
func testVirtualLink(t *testing.T) {
	peer, ours := newRouter(t, bird, 1), newRouter(t, us, 2)
	connect("transit", peer, ours)
	for _, r := range []*router{peer, ours} {
		r.Address("transit", fmt.Sprintf("2001:db8:f::%d/64", r.number))
		r.ports[1].area = 1
	}
	ours.ports[0].area = 2
	ours.inArea1 = "virtual-links: [{router-id: 192.0.2.1, hello-interval: 1, dead-interval: 10}]"
	peer.inArea1 = "virtual link 192.0.2.2 { hello 1; dead 10; };"
	start(peer, ours)
	netlab.Eventually(t, func(c *assert.CollectT) {
		require.Equal(c, []string{peer.id(), peer.id()}, ours.full(c))
		ours.ping(c, peer)
	})
}

func testWithoutMulticast(t *testing.T, ourType, birdType string) {
	peer, ours := newRouter(t, bird, 1), newRouter(t, us, 2)
	connect("cloud", peer, ours)
	peer.ports[1] = port{name: "cloud", priority: 1, unicast: birdType, far: []int{2}}
	ours.ports[1] = port{name: "cloud", priority: 1, unicast: ourType, far: []int{1}}
	rules := "table ip6 cloud { chain in { type filter hook input priority 0; ip6 daddr ff00::/8 meta l4proto 89 drop; }; }\n"
	for _, r := range []*router{peer, ours} {
		r.Run(testenv.Program(t, "nft"), "-f", r.File("rules", rules))
	}
	start(peer, ours)
	netlab.Eventually(t, func(c *assert.CollectT) {
		agree(c, ours, "cloud", peer)
		ours.ping(c, peer)
	})
}
