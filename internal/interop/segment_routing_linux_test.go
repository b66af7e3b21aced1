package interop

import (
	"fmt"
	"regexp"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/guest"
	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/internal/testenv"
)

// The routers are a ring in which the link from 3 to 4 is too costly for any shortest path. So a packet from 1 gets to 4 by way
// of 3 only with the SID of that link.
func TestGuestSegmentRouting(t *testing.T) {
	if !guest.Inside() {
		testenv.Program(t, "ip")
		testenv.Program(t, "ping")
		program(t, "cmd/ospf3")
		guest.Run(t, binariesVariable+"="+binaries)
		return
	}
	netlab.New(t).Run("modprobe", "mpls_router")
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
		one.ping(c, three)
		one.ping(c, four)
	})

	// A route of 3 to 4 over the costly link would let the pings pass without Segment Routing.
	find(t, three, `(dev link2)`, "-6", "route", "show", four.prefix())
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

	// New labels replace the old ones, on the same next hop.
	two.inProtocol = "extended-lsa: sparse\n  segment-routing: {srgb: {first: 800, size: 100}}"
	two.reload()
	netlab.Eventually(t, func(c *assert.CollectT) {
		out, err := one.Try("ip", "-6", "route", "show", three.prefix())
		require.NoError(c, err)
		assert.Regexp(c, `encap mpls +803 `, out)
		assert.NotContains(c, out, "16003")
		one.ping(c, three)
	})
	assert.NotContains(t, two.Run("ip", "-6", "route"), "seg6local")

	require.Zero(t, three.process.Stop(syscall.SIGTERM))
	assert.Empty(t, three.Run("ip", "-f", "mpls", "route"))
	assert.Empty(t, three.Run("ip", "-6", "route", "show", "proto", "89"))
	assert.NotContains(t, three.process.Log(), "cannot update labels")
	assert.NotContains(t, one.process.Log(), "restored kernel routes")
}
