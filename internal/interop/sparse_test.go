package interop

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/lsa"
)

// enableSR gives the prefix of router n the index n, and the router the locator 5f00:0:n::/48.
func (r *router) enableSR() {
	r.inProtocol = fmt.Sprintf(`extended-lsa: sparse
  segment-routing: {prefix-sids: [{prefix: %q, index: %d}]}
  srv6: {locators: [{prefix: "5f00:0:%[2]d::/48"}]}`, r.prefix(), r.number)
}

// A peer that knows none of this stands between two of our routers.
func testSparseMode(t *testing.T, peer kind) {
	left, middle, right := newRouter(t, us, 1), newRouter(t, peer, 2), newRouter(t, us, 3)
	connect("left", left, middle)
	connect("right", middle, right)
	left.enableSR()
	right.enableSR()
	right.ports[1].options = "te: {delay: 1ms}"
	start(left, middle, right)
	netlab.Eventually(t, func(c *assert.CollectT) {
		left.ping(c, right)
		routes, err := middle.Routes()
		require.NoError(c, err)
		assert.Contains(c, routes, "5f00:0:3::/48")
		assert.Contains(c, left.ourRoutes(c), "5f00:0:3::/48")
		var carried []lsa.Type
		for h := range left.database(c, "left") {
			if kind := lsa.Type(h.Type); h.Adv == right.id() && !kind.Routing() {
				carried = append(carried, kind)
			}
		}
		slices.Sort(carried)
		assert.Equal(c, []lsa.Type{lsa.TypeIntraAreaTE, lsa.TypeAreaInformation, lsa.TypeERouter, lsa.TypeEIntraAreaPrefix, lsa.TypeAreaLocator}, carried)
	})
}
