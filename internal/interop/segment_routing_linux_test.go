package interop

import (
	"fmt"
	"log/slog"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/fib"
	"github.com/ospfv3/ospfv3/internal/guest"
	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/internal/testenv"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

func TestGuestSegmentRouting(t *testing.T) {
	if !guest.Inside() {
		testenv.Program(t, "ip")
		testenv.Program(t, "ping")
		program(t, "cmd/ospf3")
		guest.Run(t, binariesVariable+"="+binaries)
		return
	}
	netlab.New(t).Run("modprobe", "mpls_router")
	t.Run("steering", testSteering)
	t.Run("labels of IPv4 and ECMP", testLabelsInTheKernel)
	t.Run("repair by labels", func(t *testing.T) { testRingRepair(t, "segment-routing:", "encap mpls") })
	t.Run("repair by SRv6", func(t *testing.T) { testRingRepair(t, "srv6:", "encap seg6") })
}

// newSRRing returns four routers, whose link from 3 to 4 is too costly for any shortest path. So a packet takes it only with
// the SID of that link, and the ring has no LFA.
func newSRRing(t *testing.T) []*router {
	var ring []*router
	for n := range 4 {
		ring = append(ring, newRouter(t, us, n+1))
	}
	for n, r := range ring {
		connect(fmt.Sprint("link", n+1), r, ring[(n+1)%4])
	}
	for _, r := range ring {
		r.enableSR()
		settings := []string{"mpls/platform_labels=24000", "mpls/conf/lo/input=1", "ipv6/conf/all/seg6_enabled=1"}
		for n, p := range r.ports {
			settings = append(settings, "mpls/conf/"+p.name+"/input=1", "ipv6/conf/"+p.name+"/seg6_enabled=1")
			if p.name == "link3" {
				r.ports[n].options = "cost: 100"
			}
		}
		r.Sysctl(settings...)
	}
	return ring
}

func testSteering(t *testing.T) {
	ring := newSRRing(t)
	one, two, three, four := ring[0], ring[1], ring[2], ring[3]
	start(ring...)
	find := func(c require.TestingT, r *router, pattern string, argv ...string) string {
		out, err := r.Try(append([]string{"ip"}, argv...)...)
		require.NoError(c, err)
		match := regexp.MustCompile(pattern).FindStringSubmatch(out)
		require.NotNil(c, match, "%s\n%s", out, r.process.Log())
		return match[1]
	}
	var adjSID, endX string
	netlab.Eventually(t, func(c *assert.CollectT) {
		adjSID = find(c, three, `(?m)^(15\d+) .*dev link3`, "-f", "mpls", "route")
		endX = find(c, three, `(?m)^(\S+) .*End\.X .*dev link3`, "-6", "route")
		find(c, one, `(?s)(encap mpls +16003)`, "-6", "route", "show", three.prefix())
		// A route of 3 to 4 over the costly link would let the pings pass without Segment Routing.
		find(c, three, `(dev link2)`, "-6", "route", "show", four.prefix())
		one.ping(c, three)
		one.ping(c, four)
	})

	pingInOneHop := func() error {
		_, err := one.Try("ping", "-c", "1", "-W", "1", "-t", "1", "-I", one.host(), four.host())
		return err
	}
	netlab.Eventually(t, func(c *assert.CollectT) { assert.NoError(c, pingInOneHop()) })
	for _, steering := range []string{"mpls 16003/" + adjSID, "seg6 mode inline segs 5f00:0:2:1::," + endX} {
		one.IP(fmt.Sprintf("route replace %s/128 encap %s via %s dev link1", four.host(), steering, linkLocal(2)))
		netlab.Eventually(t, func(c *assert.CollectT) { one.ping(c, four) })
		assert.Error(t, pingInOneHop(), "%s: the packet has left the direct link", steering)
	}

	assert.Regexp(t, adjSID+` +adj-sid .* on link3`, three.show(t, "sids"))
	assert.Regexp(t, endX+` +End\.X .* on link3`, three.show(t, "sids"))
	three.IP("route del " + endX + "/128")
	three.Run("ip", "-f", "mpls", "route", "del", adjSID)
	netlab.Eventually(t, func(c *assert.CollectT) {
		assert.Equal(c, adjSID, find(c, three, `(?m)^(15\d+) .*dev link3`, "-f", "mpls", "route"))
		assert.Equal(c, endX, find(c, three, `(?m)^(\S+) .*End\.X .*dev link3`, "-6", "route"))
	})

	// New labels replace the old ones, on the same next hop.
	two.inProtocol = "extended-lsa: sparse\n  segment-routing: {srgb: {first: 800, size: 100}}"
	two.reload()
	netlab.Eventually(t, func(c *assert.CollectT) {
		out, err := one.Try("ip", "-6", "route", "show", three.prefix())
		require.NoError(c, err)
		assert.Regexp(c, `encap mpls +803 `, out)
		assert.NotContains(c, out, "16003")
		assert.NotContains(c, two.Run("ip", "-6", "route"), "seg6local")
		one.ping(c, three)
	})

	require.Zero(t, three.process.Stop(syscall.SIGTERM))
	assert.Empty(t, three.Run("ip", "-f", "mpls", "route"))
	assert.Empty(t, three.Run("ip", "-6", "route", "show", "proto", "89"))
	assert.NotContains(t, three.process.Log(), "cannot update labels")
	assert.NotContains(t, one.process.Log(), "restored kernel routes")
}

// The link from 1 to 2 fails, and no router calculates. The pings of 4 reach 1 with a label, and come back to 4 in a tunnel.
func testRingRepair(t *testing.T, key, encapsulation string) {
	ring := newSRRing(t)
	for _, r := range ring {
		lines := strings.Split(r.inProtocol, "\n")
		r.inProtocol = lines[0] + "\n  fast-reroute: {method: ti-lfa}\n" + lines[slices.IndexFunc(lines, func(l string) bool { return strings.Contains(l, key) })]
	}
	one, two, three, four := ring[0], ring[1], ring[2], ring[3]
	start(ring...)
	netlab.Eventually(t, func(c *assert.CollectT) {
		for _, r := range ring {
			routes := askJSON[[]ospfv3.Route](c, r, "routes")
			require.Len(c, routes, map[string]int{"segment-routing:": 4, "srv6:": 8}[key])
			for _, route := range routes {
				require.True(c, route.Attached || len(route.Backups) == 1, "%s: %v", r.id(), route)
			}
		}
		require.Regexp(c, encapsulation+`.* dev link4`, one.Run("ip", "-6", "route", "show", two.prefix()))
		require.Regexp(c, encapsulation+`.* dev link2`, two.Run("ip", "-6", "route", "show", four.prefix()))
		four.ping(c, two)
	})
	for _, r := range ring {
		r.postponeCalculations()
	}
	one.IP("link set dev link1 down")
	netlab.Eventually(t, func(c *assert.CollectT) {
		one.ping(c, two)
		one.ping(c, three)
		four.ping(c, two)
	})
	assert.Regexp(t, two.prefix()+` .* on link1.*; backup`, one.show(t, "routes"), "the route is as it was")
}

func testLabelsInTheKernel(t *testing.T) {
	host := netlab.New(t)
	host.IP("link add name a index 10 type veth peer name b index 11", "link set dev a up", "link set dev b up", "address add 192.0.2.9/32 dev lo")
	host.Sysctl("mpls/platform_labels=24000")
	var log strings.Builder
	kernel, err := fib.Open(fib.Config{Namespace: host.Path(), Logger: slog.New(slog.NewTextHandler(&log, nil))})
	require.NoError(t, err)
	defer kernel.Close()
	for prefix, gateway := range map[string]string{"198.51.100.0/24": "192.0.2.1", "2001:db8::/64": "fe80::1"} {
		addr, family := netip.MustParseAddr(gateway), "-6"
		var u ospfv3.RouteUpdate
		if addr.Is4() {
			u.Instance, family = ospfv3.InstanceKey{Family: ospfv3.IPv4Unicast, InstanceID: 64}, "-4"
		}
		for n, fastReroute := range []bool{false, false, true, false} {
			first := lsa.Label(100 * (n + 1))
			hops := []ospfv3.NextHop{
				{Addr: addr, InterfaceID: 10, Labels: spf.NewLabelStack(first, 17)},
				{Addr: addr.Next(), InterfaceID: 11, Labels: spf.NewLabelStack(first + 1)},
			}
			u.FastReroute, u.Routes = fastReroute, []ospfv3.Route{{Prefix: netip.MustParsePrefix(prefix), NextHops: hops}}
			require.NoError(t, kernel.UpdateRoutes(t.Context(), u))
			require.NoError(t, kernel.ReplaceSIDs(t.Context(), ospfv3.SIDTable{Labels: []spf.LabelRoute{{Label: 16000, NextHops: hops}}}))
			both := fmt.Sprintf(`(?s)%d/17 via (inet6? )?%s dev a.*%d via (inet6? )?%s dev b`, first, addr, first+1, addr.Next())
			routes := host.Run("ip", family, "route", "show", prefix)
			assert.Regexp(t, both, routes)
			assert.Equal(t, 2, strings.Count(routes, "encap mpls"), routes)
			assert.Regexp(t, both, host.Run("ip", "-f", "mpls", "route"))
		}
	}
	require.NoError(t, kernel.Close())
	assert.Empty(t, log.String())
}
