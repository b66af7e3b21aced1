package fib_test

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/fib"
	"github.com/ospfv3/ospfv3/internal/netlab"
)

// The other daemon's routes stand before ours in the kernel's tree, so its removals make a dump skip some of ours.
// Each run moves some routes to another link, adds some and leaves the rest to be swept.
func TestTableEndsRightWhateverADumpMissed(t *testing.T) {
	h := newHost(t, fib.Config{})
	var churn [2]string
	for i := range 200 {
		for j, operation := range []string{"add", "delete"} {
			churn[j] += fmt.Sprintf("route %s 2001:db8:0:%x::/64 via fe80::c dev a proto bgp metric 20\n", operation, i)
		}
	}
	for run := range 12 {
		require.NoError(t, h.Close())
		stopChurn := h.Repeat(churn[0] + churn[1])
		netlab.Eventually(t, func(c *assert.CollectT) { assert.NotEmpty(c, h.table("proto", "bgp")) })
		h.open(fib.Config{})
		hop, want := []string{"fe80::1%a", "fe80::2%b"}[run%2], table{}
		var routes []ospfv3.Route
		for i := range 6000 {
			prefix := fmt.Sprintf("2001:db8:1:%x::/64", i+1)
			if i%3 != run%3 {
				routes, want[prefix] = append(routes, route(prefix, hop)), []string{hop}
			}
		}
		// A route that was missed is refused now, and the Kernel must install it without another update.
		if err := h.UpdateRoutes(t.Context(), ospfv3.RouteUpdate{Routes: routes, Complete: true}); err != nil {
			require.ErrorAs(t, err, new(ospfv3.PrefixErrors))
		}
		stopChurn() // or the dump of "ip" would skip too
		netlab.Eventually(t, func(c *assert.CollectT) { assert.True(c, maps.EqualFunc(want, h.ours(), slices.Equal)) })
		h.Run("ip", "-6", "route", "flush", "proto", "bgp")
	}
}
