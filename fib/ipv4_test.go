package fib_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/fib"
	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/lsa"
)

const target4 = "198.51.100.0/24"

var ipv4 = ospfv3.InstanceKey{Family: lsa.IPv4Unicast, InstanceID: 64}

func (h *host) table4(filter ...string) table {
	routes, err := h.Routes4(filter...)
	require.NoError(h.t, err)
	return routes
}

func (h *host) ours4() table { return h.table4("proto", "89") }

// No interface has an IPv4 address, so no gateway shares a subnet with us.
func TestKernelHoldsExactlyEachSetOfIPv4NextHops(t *testing.T) {
	h := newHost(t, fib.Config{})
	h.IP("route add " + target4 + " via 10.0.0.9 dev a onlink proto static")
	sets := [][]string{{"10.0.0.1%a", "10.0.0.1%b"}, {"10.0.0.1%a"}, {"10.0.0.2%a"}, {"%a"}, {"%"}, {"10.0.0.1%a", "10.0.0.1%b", "10.0.0.3%b"}}
	set := func(hops []string) {
		r := route(target4, hops...)
		r.Discard = hops[0] == "%"
		h.set(r)
	}
	for _, from := range sets {
		for _, to := range sets {
			set(from)
			set(to)
			assert.Equal(t, table{target4: to}, h.ours4(), "from %v", from)

			set(from)
			h.IP("route flush proto 89")
			set(to)
			assert.Equal(t, table{target4: to}, h.ours4(), "from %v, which was lost", from)
		}
		set(from)
		h.withdraw(target4)
		assert.Empty(t, h.ours4())
	}
	assert.Equal(t, table{target4: {"10.0.0.9%a"}}, h.table4("proto", "static"))
}

func TestPrefixNeverLacksARouteWhileItChanges(t *testing.T) {
	h := newHost(t, fib.Config{})
	monitor := h.Start("ip", "-oneline", "monitor", "route")
	marks := 0
	mark := func() { // returns once the monitor has printed all that came before
		since := marks
		netlab.Eventually(t, func(c *assert.CollectT) {
			marks++
			h.set(route(fmt.Sprintf("10.9.%d.%d/32", since%256, marks%256), "%a"))
			assert.Contains(c, monitor.Log(), fmt.Sprintf("10.9.%d.", since%256))
		})
	}
	mark()
	for _, gateways := range [][]string{{"1%a"}, {"2%a"}, {"2%a", "3%b"}, {"2%a"}, {"4%b", "5%b"}, nil, {"1%a"}} {
		hops6, hops4 := []string{"%a"}, []string{"%a"}
		for i, each := range gateways {
			hops6, hops4 = append(hops6[:i], "fe80::"+each), append(hops4[:i], "10.0.0."+each)
		}
		h.set(route(target, hops6...))
		h.set(route(target4, hops4...))
	}
	mark()
	for _, prefix := range []string{target, target4} {
		entries := 0
		for line := range strings.Lines(monitor.Log()) {
			if strings.HasPrefix(line, prefix) {
				entries++
			} else if strings.HasPrefix(line, "Deleted "+prefix) {
				entries--
				require.Positive(t, entries, monitor.Log())
			}
		}
		assert.Equal(t, 1, entries, monitor.Log())
	}
}

func TestFormsOfIPv4Routes(t *testing.T) {
	h := newHost(t, fib.Config{})
	local, discard := route("10.4.0.0/16", "10.0.0.1%a"), route("10.3.0.0/16")
	h.set(local)
	local.Local, discard.Discard = true, true
	h.set(route("0.0.0.0/0", "10.0.0.1%a"), route("10.1.0.0/16", "%a", "%b"), route("10.2.0.0/16", "10.0.0.1%a", "%b"), discard, local)
	assert.Equal(t, `default via 10.0.0.1 dev a metric 1164 onlink
10.1.0.0/16 dev a scope link metric 1164
10.2.0.0/16 dev b scope link metric 1164
unreachable 10.3.0.0/16 metric 1164
`, strings.NewReplacer(" linkdown", "", " \n", "\n").Replace(h.Run("ip", "-4", "route", "show", "proto", "89")))
}

func TestIPv4RouteOfAnotherProtocolAtOurMetricIsNeverTouched(t *testing.T) {
	h := newHost(t, fib.Config{})
	const static = " via 10.0.0.1 dev a onlink proto static metric 1164"
	h.IP("route add " + target4 + static)
	err := h.UpdateRoutes(t.Context(), ospfv3.RouteUpdate{Instance: ipv4, Routes: []ospfv3.Route{route(target4, "10.0.0.1%a")}})
	assert.ErrorContains(t, err, "another protocol has a route at metric 1164")
	h.withdraw(target4)

	const later = "203.0.113.0/24"
	h.set(route(later, "10.0.0.1%a"))
	h.IP("route prepend " + later + static)
	h.set(route(later, "10.0.0.2%a"))
	h.withdraw(later)
	assert.Equal(t, table{target4: {"10.0.0.1%a"}, later: {"10.0.0.1%a"}}, h.table4("proto", "static"))
	assert.Empty(t, h.ours4())
}

func TestInstanceSweepsOnlyItsOwnStaleRoutes(t *testing.T) {
	h := newHost(t, fib.Config{})
	h.set(route(target, "fe80::1%a"))
	h.set(route(target4, "10.0.0.1%a"), route("10.1.0.0/16", "10.0.0.1%a", "10.0.0.2%b"), route("0.0.0.0/0", "%a"))
	require.NoError(t, h.Close())
	// A crash in the middle of a change leaves the old entry and the new one.
	h.IP("route append "+target4+" via 10.0.0.2 dev a onlink proto 89 metric 1164", "route append 10.1.0.0/16 via 10.0.0.1 dev a onlink proto 89 metric 1164")

	h.open(fib.Config{})
	h.update(ospfv3.RouteUpdate{Complete: true})
	assert.Empty(t, h.ours())
	assert.Len(t, h.ours4(), 3, "that instance has not said a word yet")
	h.update(ospfv3.RouteUpdate{Instance: ipv4, Routes: []ospfv3.Route{route(target4, "10.0.0.3%b")}, Complete: true})
	assert.Equal(t, table{target4: {"10.0.0.3%b"}}, h.ours4())
}

func TestMulticastTablesNeverReachTheKernel(t *testing.T) {
	h := newHost(t, fib.Config{})
	h.update(ospfv3.RouteUpdate{Instance: ospfv3.InstanceKey{Family: lsa.IPv6Multicast, InstanceID: 32}, Routes: []ospfv3.Route{route(target, "fe80::1%a")}})
	h.update(ospfv3.RouteUpdate{Instance: ospfv3.InstanceKey{Family: lsa.IPv4Multicast, InstanceID: 96}, Routes: []ospfv3.Route{route(target4, "10.0.0.1%a")}})
	assert.Empty(t, h.ours())
	assert.Empty(t, h.ours4())
}
