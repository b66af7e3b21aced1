package interop

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/internal/testenv"
)

// follow runs the commands under a heading of docs/security.md, as they are printed.
func (r *router) follow(heading string, variables ...string) {
	r.t.Helper()
	page, err := os.ReadFile(filepath.Join(testenv.ModuleRoot(r.t), "docs", "security.md"))
	require.NoError(r.t, err)
	recipe := regexp.MustCompile("(?s)### " + heading + "\n.*?```sh\n(.*?)```").FindSubmatch(page)
	require.NotNil(r.t, recipe, heading)
	r.Run(append(append([]string{"env"}, variables...), "sh", "-euc", string(recipe[1]))...)
}

// We share a LAN with BIRD, which has the key, and with three routers that lack it. Another link is exempt.
func testIPsec(t *testing.T, heading string) {
	ours, peer, exempt := newRouter(t, us, 1), newRouter(t, bird, 2), newRouter(t, us, 3)
	multicast, unicast, wrongKey := newRouter(t, us, 4), newRouter(t, us, 5), newRouter(t, us, 6)
	outsiders := []*router{multicast, unicast, wrongKey}
	segment(t, map[*router]int{ours: 1, peer: 1, multicast: 0, unicast: 0, wrongKey: 0})
	unicast.ports[1] = port{name: "lan", priority: 1, unicast: "non-broadcast", far: []int{1}}
	ours.MAC = "02:00:00:00:00:11"
	connect("plain", ours, exempt)
	// On a broadcast link DD packets are unicast.
	ours.ports[2], exempt.ports[1] = port{name: "plain", broadcast: true, priority: 1}, port{name: "plain", broadcast: true}
	for r, digit := range map[*router]string{ours: "a", peer: "a", wrongKey: "b"} {
		r.follow(heading, "ADDRESSES="+linkLocal(1)+" "+linkLocal(2)+" "+linkLocal(6), "AUTH_KEY="+strings.Repeat(digit, 64), "ENC_KEY="+strings.Repeat("c", 64))
	}
	ours.follow("A link without IPsec", "LINK=plain", "OWN="+linkLocal(11))
	// These fill packets to the MTU, so that the IPsec header makes fragments of them.
	const externals = 100
	for i := range externals {
		ours.inProtocol += fmt.Sprintf(`{prefix: "2001:db8:e:%x::/64"},`, i)
	}
	ours.inProtocol = "external: [" + ours.inProtocol + "]"
	start(append(outsiders, ours, peer, exempt)...)

	netlab.Eventually(t, func(c *assert.CollectT) {
		peer.ping(c, exempt)
		require.Equal(c, []string{peer.id(), exempt.id()}, ours.full(c))
		routes, err := peer.Routes("via", linkLocal(1))
		require.NoError(c, err)
		assert.Len(c, routes, externals+2)
		for _, r := range outsiders {
			assert.Greater(c, askJSON[struct{ Sent map[string]int }](c, r, "counters").Sent["hello"], 3)
		}
	})
	heard := ours.show(t, "neighbors") // which lists refused routers too
	for _, r := range outsiders {
		assert.NotContains(t, heard, r.id())
	}

	// It was the policy that kept them out.
	ours.IP("xfrm policy flush")
	netlab.Eventually(t, func(c *assert.CollectT) {
		heard := ours.show(c, "neighbors")
		assert.Contains(c, heard, multicast.id())
		assert.Contains(c, heard, unicast.id())
	})
}
