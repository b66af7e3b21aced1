package ospftest_test

import (
	"flag"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/ospftest"
)

var extendedSeeds = flag.Int("chaos.extended-seeds", 6, "how many seeds each mode of extended LSAs runs")

// TestChaosWithExtendedLSAs has Segment Routing and TE on too, since sparse mode originates nothing without them.
func TestChaosWithExtendedLSAs(t *testing.T) {
	for _, mode := range []ospfv3.ExtendedMode{ospfv3.ExtendedSparse, ospfv3.ExtendedFull} {
		for i := range uint64(*extendedSeeds) {
			t.Run(fmt.Sprintf("%v/seed=%d", mode, *chaosFirst+i), func(t *testing.T) {
				t.Parallel()
				c := newChaos(t, *chaosFirst+i)
				c.extend(mode)
				c.inAreas = (*chaosFirst+i)%2 == 0
				for _, l := range c.net.Links() {
					if c.inAreas {
						l.SetArea(c.area())
					}
				}
				if c.random.IntN(2) == 0 {
					c.net.GuardRoutes()
				}
				c.storm()
				c.convergeAndCheck()
				c.repair()
				c.convergeAndCheck()
				c.checkLabeledPaths()
				c.smallChanges()
			})
		}
	}
}

func (c *chaos) extend(mode ospfv3.ExtendedMode) {
	c.net.SetExtendedLSAs(mode)
	c.net.ConfigureInterfaces(func(i *ospfv3.Interface) { i.TE = &lsa.TE{SRLGs: []uint32{7}} })
	if c.family == ospfv3.IPv6Unicast || c.family == ospfv3.IPv4Unicast {
		c.net.EnableSRMPLS()
	}
	if c.family == ospfv3.IPv6Unicast {
		c.net.EnableSRv6()
	}
}

// checkLabeledPaths requires that labels lose no packet which plain forwarding delivers. The exception is at a router that
// forwards by a shorter prefix, as an ABR may (RFC 2328 §16.2): without the route it has no entry for the label.
func (c *chaos) checkLabeledPaths() {
	fails := func(p ospftest.Path) bool { return p.Outcome != ospftest.Delivered }
	for _, from := range c.net.Routers() {
		for _, to := range c.net.Routers() {
			if slices.ContainsFunc(c.net.Paths(from.Name(), to.Addr()), fails) {
				continue
			}
			for _, p := range c.net.LabelPaths(from.Name(), to.Addr()) {
				route, _ := c.net.Router(p.Routers[len(p.Routers)-1]).Routes().Lookup(p.Dst)
				require.False(c.T, fails(p) && (p.Outcome == ospftest.Loop || route.Prefix.IsSingleIP()), p)
			}
		}
	}
}
