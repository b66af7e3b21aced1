package fib_test

import (
	"context"
	"fmt"
	"log"
	"net/netip"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/fib"
	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/transport"
)

// Routes go to table 100, and not to the main one.
func Example() {
	kernel, err := fib.Open(fib.Config{Table: 100})
	if err != nil {
		log.Fatal(err)
	}
	defer kernel.Close()
	router, err := ospfv3.New(ospfv3.Config{
		RouterID:  ospfv3.MustParseRouterID("192.0.2.1"),
		Instances: []ospfv3.Instance{{Areas: []ospfv3.Area{{Interfaces: []ospfv3.Interface{{Name: "eth0"}}}}}},
		Transport: new(transport.Raw),
		Sink:      kernel,
	})
	if err == nil {
		err = router.Run(context.Background())
	}
	log.Print(err)
}

func ExampleConfig_Validate() {
	fmt.Println(fib.Config{Protocol: 4}.Validate())
	// Output: protocol: 4 marks the kernel's or the administrator's routes
}

const target = "2001:db8::/64"

type table = map[string][]string

// A host has the interfaces "a" and "b", with the indexes 10 and 11.
type host struct {
	*netlab.Namespace
	*fib.Kernel
	t testing.TB
}

func newHost(t testing.TB, config fib.Config) *host {
	h := &host{Namespace: netlab.New(t), t: t}
	h.IP("link add name a index 10 type veth peer name b index 11", "link set dev a up", "link set dev b up")
	h.open(config)
	return h
}

func (h *host) open(config fib.Config) {
	config.Namespace = h.Path()
	kernel, err := fib.Open(config)
	require.NoError(h.t, err)
	h.Kernel = kernel
	h.t.Cleanup(func() { kernel.Close() })
}

// route takes next hops as "GATEWAY%DEVICE".
func route(prefix string, hops ...string) ospfv3.Route {
	r := ospfv3.Route{Prefix: netip.MustParsePrefix(prefix)}
	for _, hop := range hops {
		gateway, device, _ := strings.Cut(hop, "%")
		addr, _ := netip.ParseAddr(gateway)
		r.NextHops = append(r.NextHops, ospfv3.NextHop{Addr: addr, InterfaceID: map[string]lsa.InterfaceID{"a": 10, "b": 11, "lan": 12, "gone": 99}[device]})
		r.Attached = r.Attached || gateway == ""
	}
	return r
}

func (h *host) update(u ospfv3.RouteUpdate) {
	h.t.Helper()
	require.NoError(h.t, h.UpdateRoutes(h.t.Context(), u))
}

func instanceFor(prefix netip.Prefix) ospfv3.InstanceKey {
	if prefix.Addr().Is4() {
		return ipv4
	}
	return ospfv3.InstanceKey{}
}

func (h *host) set(routes ...ospfv3.Route) {
	h.t.Helper()
	h.update(ospfv3.RouteUpdate{Instance: instanceFor(routes[0].Prefix), Routes: routes})
}

func (h *host) withdraw(text string) {
	h.t.Helper()
	prefix := netip.MustParsePrefix(text)
	h.update(ospfv3.RouteUpdate{Instance: instanceFor(prefix), Withdrawn: []netip.Prefix{prefix}})
}

func (h *host) table(filter ...string) table {
	routes, err := h.Routes(filter...)
	require.NoError(h.t, err)
	return routes
}

func (h *host) ours() table { return h.table("proto", "89") }

func TestKernelHoldsExactlyEachSetOfNextHops(t *testing.T) {
	h := newHost(t, fib.Config{})
	h.IP("route add " + target + " via fe80::9 dev a proto static")
	sets := [][]string{{"fe80::1%a", "fe80::1%b"}, {"fe80::1%a"}, {"fe80::2%a"}, {"%a"}, {"%b"}, {"fe80::1%a", "fe80::2%a", "fe80::3%b"}}
	for _, from := range sets {
		for _, to := range sets {
			h.set(route(target, from...))
			h.set(route(target, to...))
			assert.Equal(t, table{target: to}, h.ours(), "from %v", from)
		}
		h.set(route(target, from...))
		h.withdraw(target)
		assert.Empty(t, h.ours())
	}
	h.withdraw(target)
	assert.Equal(t, table{target: {"fe80::9%a"}}, h.table("proto", "static"))
}

func TestRouteOfAnotherProtocolAtOurMetricIsNeverTouched(t *testing.T) {
	h := newHost(t, fib.Config{})
	h.IP("route add " + target + " via fe80::9 dev a proto static metric 1100")
	err := h.UpdateRoutes(t.Context(), ospfv3.RouteUpdate{Routes: []ospfv3.Route{route(target, "fe80::1%a")}})
	assert.ErrorContains(t, err, "another protocol has a route at metric 1100")
	h.withdraw(target)
	assert.Equal(t, table{target: {"fe80::9%a"}}, h.table(target))

	const later = "2001:db8:1::/64"
	h.set(route(later, "fe80::1%a"))
	h.IP("route append " + later + " via fe80::9 dev a proto static metric 1100")
	h.set(route(later, "fe80::2%a"))
	h.withdraw(later)
	assert.Equal(t, table{later: {"fe80::9%a"}}, h.table(later))
}

func TestAttachedPrefixes(t *testing.T) {
	h := newHost(t, fib.Config{})
	h.set(route(target, "%a", "%b"), route("2001:db8:1::/64", "fe80::1%a", "%b"), route("::/0", "fe80::1%a"))
	assert.Equal(t, table{target: {"%a"}, "2001:db8:1::/64": {"%b"}, "default": {"fe80::1%a"}}, h.ours())

	h.set(route(target, "fe80::1%a"))
	local := route(target, "%a")
	local.Local = true
	h.set(local)
	assert.NotContains(t, h.ours(), target)
}

func TestRefusedRoutesFailAloneHoweverMany(t *testing.T) {
	h := newHost(t, fib.Config{})
	var routes []ospfv3.Route
	for i := range 3000 {
		routes = append(routes, route(fmt.Sprintf("2001:db8:%x::/48", i+1), "fe80::1%a", []string{"fe80::1%b", "fe80::1%gone", "fe80::1%gone"}[i%3]))
	}
	var failed ospfv3.PrefixErrors
	require.ErrorAs(t, h.UpdateRoutes(t.Context(), ospfv3.RouteUpdate{Routes: routes}), &failed)
	assert.Len(t, failed, 2000)
	assert.ErrorIs(t, failed[routes[2999].Prefix], syscall.ENODEV)
	assert.Len(t, h.ours(), 1000)
}

func TestHalfDoneChangeIsRepairedByTheNext(t *testing.T) {
	h := newHost(t, fib.Config{})
	h.set(route(target, "fe80::1%a"))
	assert.Error(t, h.UpdateRoutes(t.Context(), ospfv3.RouteUpdate{Routes: []ospfv3.Route{route(target, "fe80::2%a", "fe80::2%gone")}}))
	h.set(route(target, "fe80::3%b"))
	assert.Equal(t, table{target: {"fe80::3%b"}}, h.ours())

	h.IP("link set dev b down", "link set dev b up")
	h.set(route(target, "fe80::3%b"))
	assert.Equal(t, table{target: {"fe80::3%b"}}, h.ours(), "the kernel had dropped it")
}

func TestOneNextHopOfAWideSetComesAndGoesInOneRequest(t *testing.T) {
	h := newHost(t, fib.Config{})
	var wide []string
	for n := range 8 {
		wide = append(wide, fmt.Sprintf("fe80::%d%%a", n+1))
	}
	h.set(route(target, wide...))
	for _, to := range [][]string{wide[1:], wide} {
		h.set(route(target, to...))
		assert.Equal(t, 1, h.LastRequests())
		assert.Equal(t, table{target: to}, h.ours())
	}
}

func TestNextHopsThatStayAreWrittenIfTheKernelMayLackThem(t *testing.T) {
	h := newHost(t, fib.Config{})
	h.set(route(target, "fe80::1%a", "fe80::2%a", "fe80::3%a"))
	h.IP("link set dev a down", "link set dev a up")
	h.set(route(target, "fe80::1%a", "fe80::2%a"))
	assert.Equal(t, table{target: {"fe80::1%a", "fe80::2%a"}}, h.ours(), "the kernel had dropped the route")

	h.IP("link set dev b down")
	assert.Error(t, h.UpdateRoutes(t.Context(), ospfv3.RouteUpdate{Routes: []ospfv3.Route{route(target, "fe80::1%a", "fe80::4%b")}}))
	assert.Error(t, h.UpdateRoutes(t.Context(), ospfv3.RouteUpdate{Routes: []ospfv3.Route{route(target, "fe80::1%a", "fe80::2%a", "fe80::4%b")}}),
		"the kernel still refuses a next hop")
}

func TestRoutesOfAnEarlierRunStayUntilTheTableIsComplete(t *testing.T) {
	h := newHost(t, fib.Config{})
	second := ospfv3.InstanceKey{InstanceID: 1}
	h.set(route(target, "fe80::1%a", "fe80::1%b"), route("2001:db8:1::/64", "fe80::1%a", "fe80::2%a"), route("::/0", "%a"))
	h.update(ospfv3.RouteUpdate{Instance: second, Routes: []ospfv3.Route{route("2001:db8:2::/64", "fe80::1%a")}})
	h.IP("route add 2001:db8:3::/64 via fe80::1 dev a proto 89 metric 1102", "route add 2001:db8:4::/64 via fe80::1 dev a proto 89 metric 1100 table 7",
		"route add 2001:db8:5::/64 via fe80::1 dev a proto ospf metric 1100")
	require.NoError(t, h.Close())

	h.open(fib.Config{})
	h.set(route(target, "fe80::1%b"))
	h.Expect(ospfv3.InstanceKey{}, second, ospfv3.InstanceKey{Family: lsa.IPv6Multicast, InstanceID: 32})
	assert.Len(t, h.ours(), 5)
	h.update(ospfv3.RouteUpdate{Complete: true})
	assert.Equal(t, table{target: {"fe80::1%b"}, "2001:db8:2::/64": {"fe80::1%a"}, "2001:db8:3::/64": {"fe80::1%a"}}, h.ours())
	h.update(ospfv3.RouteUpdate{Instance: second, Complete: true})
	assert.Len(t, h.ours(), 1)
	assert.Len(t, h.table("table", "7"), 1)
	assert.Len(t, h.table("proto", "ospf"), 1)
}

func TestTableProtocolAndMetric(t *testing.T) {
	h := newHost(t, fib.Config{Table: 1000, Protocol: 77, Metric: 5})
	h.set(route(target, "fe80::1%a"))
	assert.Equal(t, target+" via fe80::1 dev a proto 77 metric 5 pref medium\n", h.Run("ip", "-6", "route", "show", "table", "1000"))
}

func TestBadConfig(t *testing.T) {
	for _, c := range []struct {
		config fib.Config
		want   string
	}{
		{fib.Config{Protocol: 4}, "protocol: 4"},
		{fib.Config{Metric: 1<<32 - 1}, "metric:"},
	} {
		_, err := fib.Open(c.config)
		assert.ErrorContains(t, err, c.want)
	}
}

func TestDiscardRouteComesGoesAndIsSwept(t *testing.T) {
	h := newHost(t, fib.Config{})
	discard := ospfv3.Route{Prefix: netip.MustParsePrefix(target), Discard: true}
	shown := func() string { return h.Run("ip", "-6", "route", "show", "proto", "89") }
	h.set(route(target, "fe80::1%a"))
	for range 2 {
		h.set(discard)
		assert.Regexp(t, `^unreachable 2001:db8::/64 [^\n]*\n$`, shown())
	}
	h.set(route(target, "fe80::1%a"))
	assert.Regexp(t, `^2001:db8::/64 via fe80::1 dev a [^\n]*\n$`, shown())
	h.set(discard)
	require.NoError(t, h.Close())
	h.open(fib.Config{})
	h.update(ospfv3.RouteUpdate{Complete: true})
	assert.Empty(t, shown())
}
