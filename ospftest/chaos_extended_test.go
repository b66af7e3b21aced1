package ospftest_test

import (
	"flag"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/spf"
	"github.com/ospfv3/ospfv3/spf/topology"
)

var extendedSeeds = flag.Int("chaos.extended-seeds", 2, "how many seeds each mode of extended LSAs runs, beside those that draw it")

// TestChaosWithExtendedLSAs has Segment Routing and TE on too, since sparse mode originates nothing without them.
func TestChaosWithExtendedLSAs(t *testing.T) {
	for _, mode := range []ospfv3.ExtendedMode{ospfv3.ExtendedSparse, ospfv3.ExtendedFull} {
		for i := range uint64(*extendedSeeds) {
			t.Run(fmt.Sprintf("%v/seed=%d", mode, *chaosFirst+i), func(t *testing.T) {
				t.Parallel()
				c := newChaos(t, *chaosFirst+i)
				c.extend(mode)
				if (*chaosFirst+i)%2 == 0 {
					c.spreadOverAreas()
				}
				c.run()
			})
		}
	}
}

// drawExtensions turns extended LSAs, fast reroute and BFD on in some networks.
func (c *chaos) drawExtensions(seed uint64) {
	random := rand.New(rand.NewPCG(seed, 3))
	if random.IntN(8) == 0 && c.bundle == nil {
		c.extend([]ospfv3.ExtendedMode{ospfv3.ExtendedSparse, ospfv3.ExtendedFull}[random.IntN(2)])
	}
	if random.IntN(4) == 0 || c.labeled && random.IntN(2) == 0 {
		c.backups = spf.FastReroute{Method: spf.LFA, ProtectNode: random.IntN(2) == 0, AvoidSRLGs: random.IntN(2) == 0}
		if c.labeled {
			c.backups.Method = spf.TILFA
		}
		c.Logf("with fast reroute: %+v", c.backups)
		c.net.SetFastReroute(ospfv3.FastReroute{Method: c.backups.Method, ProtectNode: c.backups.ProtectNode, AvoidSRLGs: c.backups.AvoidSRLGs})
	}
	if random.IntN(8) == 0 && c.bundle == nil {
		c.Log("with BFD")
		c.net.ConfigureInterfaces(func(i *ospfv3.Interface) { i.BFD = ospfv3.BFD{Enabled: true, MinInterval: c.hello} })
	}
}

// checkBackups requires that those which a router has kept up to date equal those of a fresh calculation.
func (c *chaos) checkBackups(r *ospftest.Router) {
	if c.backups.Method == spf.NoRepair || c.features[r].role == ospfv3.Listener {
		return
	}
	known := r.Topology()
	fresh, err := known.RoutesWithBackups(r.ID(), c.backups)
	require.NoError(c.T, err)
	ways := func(route ospfv3.Route) (hops, backups []string) {
		for _, h := range route.NextHops {
			hops = append(hops, fmt.Sprint(h.RouterID, h.InterfaceID, h.Labels))
		}
		for _, b := range route.Backups {
			backups = append(backups, fmt.Sprint(b.RouterID, b.InterfaceID, b.Labels, b.Segments))
		}
		return hops, backups
	}
	hasRange := false // which a topology does not show, and which may hide a forwarding address
	for route := range r.Routes().All() {
		hasRange = hasRange || route.Discard
	}
	hasForwardingAddr := func(prefix netip.Prefix) bool {
		return slices.ContainsFunc(known.Prefixes, func(p topology.Prefix) bool { return p.Prefix == prefix && p.ForwardingAddr.IsValid() })
	}
	for route := range r.Routes().All() {
		if hasRange && route.Type > spf.InterArea && hasForwardingAddr(route.Prefix) {
			continue
		}
		again, _ := fresh.Get(route.Prefix)
		hops, backups := ways(route)
		if freshHops, freshBackups := ways(again); slices.Equal(hops, freshHops) && route.Type == again.Type {
			require.Equal(c.T, freshBackups, backups, "%s: %v", r.Name(), route)
		}
	}
}

func (c *chaos) extend(mode ospfv3.ExtendedMode) {
	c.Log("with extended LSAs:", mode)
	c.net.SetExtendedLSAs(mode)
	c.net.ConfigureInterfaces(func(i *ospfv3.Interface) { i.TE = &lsa.TE{SRLGs: []uint32{crc32.ChecksumIEEE([]byte(i.Name)) % 8}} })
	if c.family == ospfv3.IPv6Unicast || c.family == ospfv3.IPv4Unicast {
		c.net.EnableSRMPLS()
		c.labeled = true
	}
	if c.family == ospfv3.IPv6Unicast {
		c.net.EnableSRv6()
	}
}

// checkLabeledPaths requires that labels lose no packet which plain forwarding delivers. The exception is at a router that
// forwards by a shorter prefix, as an ABR may (RFC 2328 §16.2): without the route it has no entry for the label.
func (c *chaos) checkLabeledPaths() {
	if !c.labeled {
		return
	}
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
