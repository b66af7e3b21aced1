package ospftest_test

import (
	"net/netip"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/ospftest"
)

// drawDemandCircuits makes most links demand circuits, or reduces their flooding. Neighbors are probed, or a silent
// failure would never be found.
func (c *chaos) drawDemandCircuits() {
	c.demand = true
	for _, r := range c.net.Routers() {
		c.features[r].doNotAge = c.random.IntN(20) > 0
		c.reconfigure(r)
	}
	for range 2 * len(c.net.Links()) {
		c.changeDemand()
	}
}

func (c *chaos) changeDemand() {
	circuit, reduction := pick(c, false, true, true), pick(c, false, true)
	c.end().Configure(func(i *ospfv3.Interface) { i.DemandCircuit, i.FloodReduction = circuit, reduction })
}

// changeOption changes one of the settings that few networks use.
func (c *chaos) changeOption() {
	r := c.router()
	f := c.features[r]
	choices := []func(){
		c.changeAdvertisedPrefixes,
		c.changeNeighborCosts,
		func() { f.clearV6Bit = c.family == ospfv3.IPv6Unicast && !f.clearV6Bit && c.random.IntN(2) == 0 },
		func() { f.restart.Unplanned = !f.restart.Unplanned },
		func() {
			f.summaries = []ospfv3.Range{{Prefix: c.prefixOfFamily("2001:db8:e000::/36", "10.224.0.0/12")}}[:c.random.IntN(2)]
		},
	}
	if c.demand {
		choices = append(choices, c.changeDemand, c.changeDemand, func() { f.doNotAge = !f.doNotAge })
	}
	c.do(choices...)
	c.reconfigure(r)
}

func (c *chaos) changeAdvertisedPrefixes() {
	listed := []netip.Prefix{c.prefix()}[:c.random.IntN(2)]
	hidden := len(listed) == 0 && pick(c, false, true)
	c.end().Configure(func(i *ospfv3.Interface) { i.Prefixes, i.HidePrefixes = listed, hidden })
}

func (c *chaos) changeNeighborCosts() {
	if len(c.multipoint) == 0 {
		return
	}
	ends := pick(c, c.multipoint...).Ends()
	costs := map[ospfv3.RouterID]uint16{}
	for range c.random.IntN(3) {
		costs[c.net.Router(pick(c, ends...).Router()).ID()] = c.cost()
	}
	pick(c, ends...).Configure(func(i *ospfv3.Interface) { i.NeighborCosts = costs })
}

func (c *chaos) setSegmentType(lan *ospftest.Link) {
	kind := pick(c, ospfv3.NonBroadcast, ospfv3.PointToMultipoint, ospfv3.Hybrid)
	lan.SetType(kind)
	if kind != ospfv3.NonBroadcast {
		c.multipoint = append(c.multipoint, lan)
	}
}
