package fib_test

import (
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"runtime/pprof"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/fib"
	"github.com/ospfv3/ospfv3/internal/netlab"
)

func (h *host) await(want6, want4 table) {
	h.t.Helper()
	netlab.Eventually(h.t, func(c *assert.CollectT) {
		got6, err := h.Routes("proto", "89")
		require.NoError(c, err)
		got4, err := h.Routes4("proto", "89")
		require.NoError(c, err)
		assert.Equal(c, [2]table{want6, want4}, [2]table{got6, got4})
	})
}

// dropped returns how many messages the kernel has failed to give to the Kernel's monitor.
func (h *host) dropped() string {
	return strings.TrimSpace(h.Run("awk", `$4 == "84000551" { print $9 }`, "/proc/net/netlink"))
}

func manyRoutes(n int, ipv4 bool) []ospfv3.Route {
	routes := make([]ospfv3.Route, n)
	for i := range routes {
		routes[i] = route(fmt.Sprintf("2001:db8:%x:%x::/64", i>>16+1, i&0xffff), fmt.Sprintf("fe80::%d%%a", i%4+1))
		if ipv4 {
			routes[i] = route(fmt.Sprintf("%d.%d.%d.0/24", 20+i>>16, i>>8&0xff, i&0xff), fmt.Sprintf("10.0.0.%d%%a", i%4+1))
		}
	}
	return routes
}

func TestDamageIsRepaired(t *testing.T) {
	const wide, wide4 = "2001:db8:1::/64", "203.0.113.0/24"
	for _, c := range []struct {
		name     string
		commands []string
	}{
		{"IPv6 route deleted", []string{"route delete " + target}},
		{"IPv4 route deleted", []string{"route delete " + target4}},
		{"one hop deleted", []string{"route delete " + wide + " via fe80::1 dev b"}},
		{"hop added", []string{"route append " + target + " via fe80::7 dev b proto 89 metric 1100"}},
		{"IPv4 hops changed", []string{"route replace " + wide4 + " via 10.0.0.1 dev a onlink proto 89 metric 1164"}},
		{"link flap", []string{"link set dev a down", "link set dev a up"}},
		{"both links flap", []string{"link set dev a down", "link set dev b down", "link set dev a up", "link set dev b up"}},
		{"address removed", []string{"address add 10.0.0.100/24 dev a", "address flush dev a"}},
		{"MTU below IPv6's", []string{"link set dev a mtu 1000", "link set dev a mtu 1500"}},
		{"link made again", []string{"link delete dev a", "link add name a index 10 type veth peer name b index 11", "link set dev a up", "link set dev b up"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			h := newHost(t, fib.Config{})
			h.set(route(target, "fe80::1%a"), route(wide, "fe80::1%a", "fe80::1%b"))
			h.set(route(target4, "10.0.0.1%a"), route(wide4, "10.0.0.1%a", "10.0.0.1%b"))
			h.IP(c.commands...)
			h.await(table{target: {"fe80::1%a"}, wide: {"fe80::1%a", "fe80::1%b"}}, table{target4: {"10.0.0.1%a"}, wide4: {"10.0.0.1%a", "10.0.0.1%b"}})
		})
	}
}

func TestRefusedRouteComesWhenItsLinkDoes(t *testing.T) {
	h := newHost(t, fib.Config{})
	h.IP("link set dev a down")
	assert.Error(t, h.UpdateRoutes(t.Context(), ospfv3.RouteUpdate{Routes: []ospfv3.Route{route(target, "fe80::1%a")}}))
	assert.Error(t, h.UpdateRoutes(t.Context(), ospfv3.RouteUpdate{Instance: ipv4, Routes: []ospfv3.Route{route(target4, "10.0.0.1%a"), route("0.0.0.0/0", "%a")}}))
	h.withdraw("0.0.0.0/0")
	h.IP("link set dev a up")
	h.await(table{target: {"fe80::1%a"}}, table{target4: {"10.0.0.1%a"}})
}

func TestRouteThatReplacedOursStaysUntilItsOwnerRemovesIt(t *testing.T) {
	t.Parallel() // the warning takes six seconds
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	require.NoError(t, err)
	t.Cleanup(func() { log.Close() })
	h := newHost(t, fib.Config{Logger: slog.New(slog.NewTextHandler(log, nil))})
	h.set(route(target, "fe80::1%a"))
	h.set(route(target4, "10.0.0.1%a"))
	theirs := []string{target + " via fe80::9 dev a proto static metric 1100", target4 + " via 10.0.0.9 dev a onlink proto static metric 1164"}
	h.IP("route replace "+theirs[0], "route replace "+theirs[1])
	netlab.Eventually(t, func(c *assert.CollectT) {
		text, _ := os.ReadFile(log.Name())
		assert.Regexp(c, `WARN msg="cannot restore kernel routes" .*another protocol has a route`, string(text))
	})
	h.await(table{}, table{})
	h.IP("route delete "+theirs[0], "route delete "+theirs[1])
	h.await(table{target: {"fe80::1%a"}}, table{target4: {"10.0.0.1%a"}})
}

func TestRoutesFollowAnInterfaceToItsNewIndex(t *testing.T) {
	h := newHost(t, fib.Config{})
	h.set(route(target, "fe80::1%a"))
	h.set(route(target4, "10.0.0.1%a", "10.0.0.1%b"))
	h.IP("link delete dev a", "link add name gone index 99 up type veth peer name far")
	h.set(route(target, "fe80::1%gone"))
	h.set(route(target4, "10.0.0.1%gone"))
	h.IP("link set dev gone down", "link set dev gone up")
	h.await(table{target: {"fe80::1%gone"}}, table{target4: {"10.0.0.1%gone"}})
}

func TestLostNotificationLeadsToAResync(t *testing.T) {
	h := newHost(t, fib.Config{})
	h.set(route(target, "fe80::1%a"))
	var noise []string
	for i := range 5000 {
		noise = append(noise, fmt.Sprintf("route add 2001:db8:1:%x::/64 dev a proto static metric 1100", i))
	}
	func() {
		defer h.Stall()()
		h.IP(append(noise, "route delete "+target)...)
		require.NotContains(t, []string{"", "0"}, h.dropped(), "the test must overflow the socket")
	}()
	h.await(table{target: {"fe80::1%a"}}, table{})
}

func TestOwnWritesCauseNoNotifications(t *testing.T) {
	h := newHost(t, fib.Config{})
	h.set(manyRoutes(5000, false)...) // the lock is held meanwhile, so notifications would pile up
	h.set(manyRoutes(5000, true)...)
	var others []string
	for i := range 5000 {
		others = append(others, fmt.Sprintf("route add 2001:db8:f:%x::/64 dev a metric %d", i, []int{1099, 1356, 1100 << 16}[i%3]))
	}
	defer h.Stall()()
	h.IP(append([]string{"route add " + target + " dev a metric 1100"}, others...)...)
	assert.Equal(t, "0", h.dropped())
}

func TestWholeTableIsRestored(t *testing.T) {
	h := newHost(t, fib.Config{})
	h.set(manyRoutes(3000, false)...)
	h.set(manyRoutes(3000, true)...)
	want6, want4 := h.ours(), h.ours4()
	require.Len(t, want4, 3000)
	h.IP("link set dev a down", "link set dev a up")
	h.await(want6, want4)
}

func TestCloseLeavesNoGoroutine(t *testing.T) {
	h := newHost(t, fib.Config{})
	h.set(route(target, "fe80::1%a"))
	h.IP("link set dev a down")
	require.NoError(t, h.Close())
	assert.Error(t, h.UpdateRoutes(t.Context(), ospfv3.RouteUpdate{Withdrawn: []netip.Prefix{netip.MustParsePrefix(target)}}))
	var stacks strings.Builder
	require.NoError(t, pprof.Lookup("goroutine").WriteTo(&stacks, 1))
	assert.NotContains(t, stacks.String(), "fib.(*Kernel)")
	assert.Empty(t, h.dropped(), "nor a socket")
}
