package fib_test

import (
	"context"
	"fmt"
	"log"
	"maps"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/fib"
	"github.com/ospfv3/ospfv3/internal/netlab"
)

// Each BGP route is printed as it comes and goes.
func ExampleSource() {
	source, err := fib.OpenSource(fib.Config{}, func(_ netip.Prefix, p fib.Protocol) bool { return p.String() == "bgp" })
	if err != nil {
		log.Fatal(err)
	}
	defer source.Close()
	for {
		changes, err := source.Changes(context.Background())
		if err != nil {
			log.Print(err)
			return
		}
		for _, c := range changes {
			fmt.Println(c.Prefix, c.Routes)
		}
	}
}

// externals is an Announcer that keeps what a router would, as "METRIC/TYPE/TAG" by prefix.
type externals struct {
	mu        sync.Mutex
	current   map[string]string
	withdrawn []string
	stall     sync.Mutex
}

func (e *externals) Announce(_ ospfv3.InstanceKey, a ospfv3.Announcements) error {
	e.stall.Lock()
	defer e.stall.Unlock()
	e.mu.Lock()
	defer e.mu.Unlock()
	for _, x := range a.Externals {
		e.current[x.Prefix.String()] = fmt.Sprintf("%d/%d/%d", x.Metric, x.MetricType, x.Tag)
	}
	return nil
}

func (e *externals) Withdraw(_ ospfv3.InstanceKey, a ospfv3.Announcements) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	for _, x := range a.Externals {
		delete(e.current, x.Prefix.String())
		e.withdrawn = append(e.withdrawn, x.Prefix.String())
	}
	return nil
}

func (e *externals) now() (current map[string]string, withdrawn []string) {
	e.mu.Lock()
	defer e.mu.Unlock()
	return maps.Clone(e.current), e.withdrawn
}

// await waits until exactly these prefixes are announced.
func (e *externals) await(t testing.TB, prefixes ...string) {
	t.Helper()
	netlab.Eventually(t, func(c *assert.CollectT) {
		current, _ := e.now()
		require.Len(c, current, len(prefixes))
		for _, prefix := range prefixes {
			require.NotEmpty(c, current[prefix], prefix)
		}
	})
}

func (h *host) redistribute(instances ...fib.Redistribution) (*fib.Redistributor, *externals) {
	e := &externals{current: map[string]string{}}
	r, err := fib.Redistribute(e, fib.Config{Namespace: h.Path()}, instances...)
	require.NoError(h.t, err)
	h.t.Cleanup(func() { assert.NoError(h.t, r.Close()) })
	return r, e
}

func fromSources(sources ...fib.Protocol) []fib.Redistribution {
	var rules []fib.RedistributionRule
	for _, source := range sources {
		rules = append(rules, fib.RedistributionRule{Source: source})
	}
	return []fib.Redistribution{{Rules: rules}, {Instance: ipv4, Rules: rules}}
}

func TestSourceDescribesRoutesAndLeaksNone(t *testing.T) {
	h := newHost(t, fib.Config{})
	h.set(route("2001:db8:89::/64", "fe80::1%a"))
	unwanted := func(n int) []string {
		return []string{
			fmt.Sprintf("route add 2001:db8:f%d::/64 dev a table 7", n), fmt.Sprintf("route add fe80:%d::/64 dev a", n),
			fmt.Sprintf("route add ff0%d::/16 dev a", n), fmt.Sprintf("route add 169.254.%d.0/24 dev a", n),
			fmt.Sprintf("route add 239.%d.0.0/16 dev a", n), fmt.Sprintf("route add 10.%d.0.0/16 tos 0x10 dev a", n),
			fmt.Sprintf("route add throw 2001:db8:e%d::/64", n), fmt.Sprintf("route add 2001:db8:d%d::/64 dev a proto 89", n),
		}
	}
	h.IP(append(unwanted(1), "route add "+target+" via fe80::1 dev a metric 7 proto bgp", "route add blackhole "+target+" metric 9")...)
	source, err := fib.OpenSource(fib.Config{Namespace: h.Path()}, nil)
	require.NoError(t, err)
	defer source.Close()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	next := func() (withRoutes []fib.SourceChange) {
		for withRoutes == nil {
			changes, err := source.Changes(ctx)
			require.NoError(t, err)
			for _, c := range changes {
				if c.Routes != nil {
					withRoutes = append(withRoutes, c)
				}
			}
		}
		return withRoutes
	}
	via := []ospfv3.NextHop{{Addr: netip.MustParseAddr("fe80::1"), InterfaceID: 10}}
	assert.Equal(t, []fib.SourceChange{{Prefix: netip.MustParsePrefix(target), Routes: []fib.KernelRoute{
		{Protocol: 186, Metric: 7, NextHops: via}, {Protocol: fib.Boot, Metric: 9, Discard: true},
	}}}, next())

	h.IP(append(unwanted(2), "route add 192.0.2.0/24 via inet6 fe80::1 dev a proto static")...)
	assert.Equal(t, []fib.SourceChange{
		{Prefix: netip.MustParsePrefix("192.0.2.0/24"), Routes: []fib.KernelRoute{{Protocol: fib.Static, NextHops: via}}},
	}, next())

	cancel()
	_, err = source.Changes(ctx)
	assert.ErrorIs(t, err, context.Canceled)
}

func TestRoutesThatTheKernelDropsSilentlyAreWithdrawn(t *testing.T) {
	const v4, v6 = "198.51.100.0/24", target
	for name, c := range map[string]struct {
		add  []string
		drop string
		left []string
	}{
		"link down":    {[]string{v4 + " via 192.0.2.2", v6 + " dev a"}, "link set dev a down", nil},
		"link deleted": {[]string{v4 + " via 192.0.2.2", v6 + " dev a"}, "link delete dev a", nil},
		"carrier lost": {[]string{v4 + " via 192.0.2.2", v6 + " dev a"}, "link set dev b down", nil},
		"last address": {[]string{v4 + " via 192.0.2.2", v6 + " dev a"}, "address delete 192.0.2.1/24 dev a", []string{v6}},
		"next hop":     {[]string{v4 + " nhid 1", v6 + " dev a"}, "nexthop delete id 1", []string{v6}},
	} {
		t.Run(name, func(t *testing.T) {
			h := newHost(t, fib.Config{})
			h.Sysctl("ipv6/route/skip_notify_on_dev_down=1")
			h.IP("address add 192.0.2.1/24 dev a", "nexthop add id 1 via 192.0.2.2 dev a")
			_, e := h.redistribute(fromSources(fib.Boot)...)
			for _, route := range c.add {
				h.IP("route add " + route)
			}
			e.await(t, v4, v6)
			h.IP(c.drop)
			e.await(t, c.left...)
		})
	}
}

func TestConnectedRoutesFollowTheCarrier(t *testing.T) {
	h := newHost(t, fib.Config{})
	_, e := h.redistribute(fromSources(fib.Connected)...)
	h.IP("address add 192.0.2.1/24 dev a", "address add 2001:db8::1/64 dev a", "address add fe80::1/64 dev a")
	e.await(t, "192.0.2.0/24", target)
	h.IP("link set dev b down")
	e.await(t)
	h.IP("link set dev b up")
	e.await(t, "192.0.2.0/24", target)
}

func TestPrefixStaysWhileAnyOfItsRoutesDoes(t *testing.T) {
	h := newHost(t, fib.Config{})
	_, e := h.redistribute(fromSources(fib.Static)...)
	const v4, v6 = "198.51.100.0/24", target
	both := func(verb, rest string) {
		h.IP("route "+verb+" "+v4+" "+strings.Replace(rest, "via", "via inet6", 1), "route "+verb+" "+v6+" "+rest)
	}
	both("add", "via fe80::1 dev a proto static")
	e.await(t, v4, v6)
	both("append", "via fe80::2 dev b proto static")
	both("delete", "via fe80::1 dev a")
	both("add", "dev a proto static metric 5000")
	both("delete", "via fe80::2 dev b")
	h.IP("route add 2001:db8:1::/64 dev a proto static")
	e.await(t, v4, v6, "2001:db8:1::/64")
	both("append", "dev b proto static metric 5000") // which leads to a dump
	h.IP("route append 2001:db8:1::/64 dev b proto static", "route delete 2001:db8:1::/64 dev a", "route delete 2001:db8:1::/64 dev b")
	e.await(t, v4, v6)
	_, withdrawn := e.now()
	assert.Equal(t, []string{"2001:db8:1::/64"}, withdrawn)

	both("delete", "dev b metric 5000")
	both("replace", "dev a proto bgp metric 5000") // no RTM_DELROUTE says that the static route is gone
	e.await(t)
}

func routeLines(verb string, from, to int, rest string) (lines, prefixes []string) {
	for i := from; i < to; i++ {
		prefix := netip.MustParsePrefix(fmt.Sprintf("2001:db8:%x:%x::/64", 1+i>>16, i&0xffff)).String()
		lines = append(lines, fmt.Sprintf("route %s %s %s", verb, prefix, rest))
		prefixes = append(prefixes, prefix)
	}
	return lines, prefixes
}

func TestLostNotificationsAreMended(t *testing.T) {
	h := newHost(t, fib.Config{})
	_, e := h.redistribute(fromSources(fib.Boot)...)
	e.stall.Lock()
	h.IP("route add " + target + " dev a")
	const count = 20_000 // about twice what the socket holds
	add, prefixes := routeLines("add", 0, count, "dev a")
	remove, _ := routeLines("delete", 0, 100, "dev a")
	h.IP(append(add, remove...)...)
	assert.Regexp(t, `(?m)^\S+\s+0\s+\d+\s+\S+\s+\d+\s+\d+\s+\d+\s+\d+\s+[1-9]\d*\s`, h.Run("cat", "/proc/net/netlink"), "a socket has drops")
	e.stall.Unlock()
	e.await(t, append(prefixes[100:], target)...)
}

// The other daemon's routes stand before ours in the kernel's tree, so its removals make a dump skip some of ours.
func TestDumpThatSkipsRoutesWithdrawsNone(t *testing.T) {
	h := newHost(t, fib.Config{})
	add, prefixes := routeLines("add", 1000, 7000, "dev a")
	h.IP(add...)
	r, e := h.redistribute(fromSources(fib.Boot)...)
	come, _ := routeLines("add", 0, 200, "dev a proto bgp")
	leave, _ := routeLines("delete", 0, 200, "dev a proto bgp")
	stopChurn := h.Repeat(strings.Join(append(come, leave...), "\n") + "\n")
	for range 15 {
		require.NoError(t, r.Reconfigure(nil, fromSources(fib.Boot)...))
	}
	stopChurn()
	e.await(t, prefixes...)
	_, withdrawn := e.now()
	assert.Empty(t, withdrawn)
}

func TestRulesDecideInOrderAndChangeWithoutDisturbance(t *testing.T) {
	h := newHost(t, fib.Config{})
	h.IP("route add 2001:db8:1::/48 dev a proto static", "route add 2001:db8:2::/64 dev a proto static", "route add 2001:db8:3::/64 dev a proto babel",
		"route add 2001:db8:bad::/48 dev a proto static", "route add 10.0.0.0/8 dev a proto static")
	site, bad := netip.MustParsePrefix("2001:db8::/32"), netip.MustParsePrefix("2001:db8:bad::/48")
	rules := []fib.RedistributionRule{
		{Source: fib.Static, Prefixes: ospfv3.PrefixRules{{Prefix: site, GE: 64}}, Attributes: fib.Attributes{Metric: 5, MetricType: 1, Tag: 7}},
		{Source: fib.Static, Prefixes: ospfv3.PrefixRules{{Prefix: bad, Deny: true}, {Prefix: site, LE: 64}}, Attributes: fib.Attributes{Metric: 20}},
	}
	r, e := h.redistribute(fib.Redistribution{Rules: rules})
	first := map[string]string{"2001:db8:1::/48": "20/0/0", "2001:db8:2::/64": "5/1/7"}
	current, _ := e.now()
	require.Equal(t, first, current, "before Redistribute returns")

	other := fib.Redistribution{Rules: []fib.RedistributionRule{{Source: 42}, rules[0]}}
	require.ErrorIs(t, r.Reconfigure(func() error { return assert.AnError }, other), assert.AnError)
	h.IP("route add 2001:db8:4::/48 dev a proto static")
	e.await(t, "2001:db8:1::/48", "2001:db8:2::/64", "2001:db8:4::/48")

	require.NoError(t, r.Reconfigure(nil, other))
	current, withdrawn := e.now()
	assert.Equal(t, map[string]string{"2001:db8:2::/64": "5/1/7", "2001:db8:3::/64": "0/0/0"}, current)
	assert.ElementsMatch(t, []string{"2001:db8:1::/48", "2001:db8:4::/48"}, withdrawn)

	require.NoError(t, r.Reconfigure(nil))
	e.await(t)
}

func TestDefaultRouteIsConditionalOrAlways(t *testing.T) {
	h := newHost(t, fib.Config{})
	h.set(route("::/0", "fe80::1%a"))
	h.IP("route add unreachable ::/0 metric 4278198272")
	conditional := fib.Redistribution{DefaultRoute: fib.DefaultRoute{Originate: true}}
	r, e := h.redistribute(conditional)
	e.await(t)
	h.IP("route add ::/0 via fe80::2 dev a proto ra")
	e.await(t, "::/0")
	h.IP("route delete ::/0 via fe80::2 dev a proto ra")
	e.await(t)
	require.NoError(t, r.Reconfigure(nil, fib.Redistribution{Instance: ipv4, DefaultRoute: fib.DefaultRoute{Originate: true, Always: true}}))
	e.await(t, "0.0.0.0/0")
	require.NoError(t, r.Reconfigure(nil, conditional))
	e.await(t)
}

func TestFilterKeepsRoutesOutOfTheKernelAndChangesLive(t *testing.T) {
	h := newHost(t, fib.Config{})
	const other = "2001:db8:1::/64"
	only := func(prefix string) ospfv3.PrefixRules {
		return ospfv3.PrefixRules{{Prefix: netip.MustParsePrefix(prefix)}}
	}
	require.NoError(t, h.SetFilter(ospfv3.InstanceKey{}, only(target)))
	h.set(route(target, "fe80::1%a"), route(other, "fe80::1%a"), route("2001:db8:2::/64", "fe80::1%a"))
	h.set(route(other, "fe80::2%b"))
	h.withdraw("2001:db8:2::/64")
	assert.Equal(t, table{target: {"fe80::1%a"}}, h.ours())

	require.NoError(t, h.SetFilter(ospfv3.InstanceKey{}, only(other)))
	assert.Equal(t, table{other: {"fe80::2%b"}}, h.ours())
	require.NoError(t, h.SetFilter(ospfv3.InstanceKey{}, nil))
	assert.Equal(t, table{target: {"fe80::1%a"}, other: {"fe80::2%b"}}, h.ours())
	assert.ErrorContains(t, h.SetFilter(ipv4, only(target)), "is no IPv4 prefix")
}
