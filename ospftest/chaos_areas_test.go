package ospftest_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/ospftest"
)

func TestChaosAcrossAreas(t *testing.T) {
	forEachSeed(t, func(c *chaos) {
		c.spreadOverAreas()
		for range c.random.IntN(25) {
			c.areaFault()
		}
	})
}

func (c *chaos) spreadOverAreas() {
	c.inAreas = true
	for _, l := range c.net.Links() {
		l.SetArea(c.area())
	}
}

// Fatalf lets broken invariants pass if they are loops alone, and each of those has one of the loopCauses.
func (c *chaos) Fatalf(format string, args ...any) {
	c.Helper()
	head, report, _ := strings.Cut(fmt.Sprintf(format, args...), "\n")
	onlyLoops := strings.Contains(head, "broken invariants")
	for line := range strings.SplitSeq(report, "\n") {
		onlyLoops = onlyLoops && (strings.HasSuffix(line, ": loop") || line == "  and more")
	}
	if !onlyLoops {
		c.T.Fatalf(format, args...)
	}
	for _, loop := range c.net.Loops() {
		if causeOf(c.net, loop) == "" && !c.isAmongCrashedRouters(loop) {
			c.T.Fatalf("ospftest (seed in the name): a loop that no known cause explains: %v\n%s", loop, describeLoop(c.net, loop))
		}
	}
}

// isAmongCrashedRouters reports whether only tables that were kept over crashes, at different times, make the loop.
func (c *chaos) isAmongCrashedRouters(loop ospftest.Path) bool {
	return !slices.ContainsFunc(loop.Routers, func(name string) bool { return c.net.Router(name).Running() })
}

func describeLoop(net *ospftest.Network, loop ospftest.Path) string {
	var b strings.Builder
	for _, name := range loop.Routers {
		route := choiceAt(net, name, loop.Dst).route
		fmt.Fprintf(&b, "  %s has %v in area %v, from %v\n", name, route, route.AreaID, route.AdvRouter)
	}
	return b.String()
}

func (c *chaos) area() ospfv3.AreaID { return pick[ospfv3.AreaID](c, 0, 0, 0, 1, 1, 2, 3) }

// overlappingPrefix returns one of a few prefixes, so that they meet. Some hold the prefixes of links and of loopbacks.
func (c *chaos) overlappingPrefix() netip.Prefix {
	if c.family.Is4() {
		return netip.MustParsePrefix(pick(c, "0.0.0.0/0", "10.0.0.0/8", "10.1.0.0/20", "10.1.16.0/20", "10.1.16.0/23", "10.0.0.0/30"))
	}
	return netip.MustParsePrefix(pick(c, "::/0", "2001:db8::/32", "2001:db8::/44", "2001:db8:10::/44", "2001:db8:10::/47", "2001:db8::/126"))
}

// areaFault changes the configuration. A router with externals has a prefix outside area 3, which may be a stub area.
func (c *chaos) areaFault() {
	r := c.router()
	c.do(
		func() { c.link().SetArea(c.area()) },
		func() {
			c.setAreaType(pick[ospfv3.AreaID](c, 1, 2), pick(c, ospfv3.NormalArea, ospfv3.NSSA, ospfv3.NSSA))
		},
		func() { c.setAreaType(3, pick(c, ospfv3.NormalArea, ospfv3.StubArea, ospfv3.StubArea)) },
		func() { c.configureABR(r) },
		func() { c.configureABR(r) },
		func() { c.externals(r) },
		func() { c.externals(r) },
		func() { c.externals(r) },
		c.virtualLink,
		c.virtualLink,
	)
}

func (c *chaos) setAreaType(id ospfv3.AreaID, kind ospfv3.AreaType) {
	for _, r := range c.net.Routers() {
		r.ConfigureArea(id, func(a *ospfv3.Area) { a.NoSummary, a.NSSA, a.VirtualLinks = false, ospfv3.NSSABorder{}, nil })
	}
	c.net.SetAreaType(id, kind)
}

func (c *chaos) configureABR(r *ospftest.Router) {
	r.ConfigureArea(c.area(), func(a *ospfv3.Area) {
		a.NoSummary, a.DefaultCost = a.Type != ospfv3.NormalArea && pick(c, false, true), new(pick[uint32](c, 0, 1, 11))
		prefix := c.overlappingPrefix()
		if len(a.Ranges) > 1 {
			a.Ranges = nil
		} else if !slices.ContainsFunc(a.Ranges, func(r ospfv3.Range) bool { return r.Prefix == prefix }) {
			a.Ranges = append(a.Ranges, ospfv3.Range{Prefix: prefix, Hidden: pick(c, false, false, true)})
		}
		a.Import, a.Export = c.filter(), c.filter()
		if a.Type == ospfv3.NSSA {
			a.NSSA = ospfv3.NSSABorder{AlwaysTranslate: pick(c, false, true), NoDefault: pick(c, false, false, true), DefaultMetricType: pick[uint8](c, 1, 2)}
			a.NSSA.NoRedistribution = pick(c, false, false, true)
			a.NSSA.Ranges = []ospfv3.Range{{Prefix: c.overlappingPrefix(), Hidden: pick(c, false, false, true)}}[:c.random.IntN(2)]
		}
	})
}

// filter is mostly empty.
func (c *chaos) filter() ospfv3.PrefixRules {
	if c.random.IntN(8) > 0 {
		return nil
	}
	everything := c.prefixOfFamily("::/0", "0.0.0.0/0")
	longest := uint8(everything.Addr().BitLen())
	return ospfv3.PrefixRules{{Prefix: c.overlappingPrefix(), LE: longest, Deny: true}, {Prefix: everything, LE: longest}}
}

// virtualLink joins two routers on links of one area, or takes that area's virtual links away.
func (c *chaos) virtualLink() {
	a, b := c.end(), c.end()
	for try := 0; try < 20 && (a.Area() == 0 || b.Area() != a.Area() || a.Router() == b.Router()); try++ {
		a, b = c.end(), c.end()
	}
	if !c.virtual || a.Area() == 0 || b.Area() != a.Area() || a.Router() == b.Router() {
		return
	}
	c.setAreaType(a.Area(), ospfv3.NormalArea)
	for _, pair := range [][2]*ospftest.End{{a, b}, {b, a}}[:pick(c, 0, 2, 2, 2)] {
		r := c.net.Router(pair[0].Router())
		c.keepForwarder(r)
		r.ConfigureArea(a.Area(), func(area *ospfv3.Area) {
			area.VirtualLinks = []ospfv3.VirtualLink{{RouterID: c.net.Router(pair[1].Router()).ID(), HelloInterval: c.hello}}
		})
	}
}

func (c *chaos) externals(r *ospftest.Router) {
	area, own := pick[ospfv3.AreaID](c, 0, 1, 2), c.prefix()
	ends := c.link().Ends()
	if pick(c, false, true, true) { // mostly an area that it is in already
		r = c.net.Router(ends[0].Router())
		area = ends[0].Area() % 3
	}
	c.stubs = append(c.stubs, r.AddPrefix(own, c.cost()).SetArea(area))
	var externals []ospfv3.External
	for _, prefix := range []netip.Prefix{c.overlappingPrefix(), c.prefixOfFamily("2001:db8:e000::/48", "10.224.0.0/16"), c.prefix()} {
		e := ospfv3.External{Prefix: prefix, Metric: pick[uint32](c, 0, 10, 10, 20), MetricType: pick[uint8](c, 1, 2), NoPropagate: c.random.IntN(6) == 0}
		e.NoUnicast = c.random.IntN(12) == 0
		if c.random.IntN(4) == 0 {
			gateway := own.Addr().AsSlice()
			gateway[len(gateway)-1] = 0x3e
			e.ForwardingAddr, _ = netip.AddrFromSlice(gateway)
		}
		if c.random.IntN(3) > 0 {
			externals = append(externals, e)
		}
	}
	f := c.keepForwarder(r)
	if pick(c, false, true) {
		f.announced.Externals = externals
		r.SetAnnouncements(f.announced)
	} else {
		r.SetExternals(externals...)
	}
}
