package ospftest_test

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/ospftest"
)

// smallChanges strike a converged network with a few changes at a time. A storm soon touches everything, and leaves
// [ospftest.Network.GuardRoutes] no route to guard.
func (c *chaos) smallChanges() {
	for range 4 {
		for range pick(c, 1, 1, 2, 3) {
			c.smallChange()
			c.net.Run(pick(c, 0, 200*time.Millisecond, 200*time.Millisecond, 2*time.Second, 6*time.Second))
		}
		c.heal()
		c.net.Converge()
	}
	c.net.CheckInvariants()
}

func (c *chaos) smallChange() {
	choices := []func(){c.fault, c.fault, c.restartInTime, c.changeMTU, func() { c.toggle(c.link()) }}
	if c.inAreas {
		choices = append(choices, c.areaFault, c.restartInTime)
	}
	if len(c.spares) > 0 {
		choices = append(choices, func() { pick(c, c.spares...).SetUp(pick(c, false, true)) })
	}
	if c.bundle != nil {
		choices = append(choices, slices.Repeat([]func(){func() { c.toggle(pick(c, c.bundle...)) }}, 8)...)
	}
	if c.routerWithManyPrefixes != nil {
		choices = append(choices, slices.Repeat([]func(){func() { c.toggle(pick(c, c.manyStubs...)) }, c.addOneOfManyStubs}, 3)...)
	}
	c.do(choices...)
}

func (c *chaos) toggle(l *ospftest.Link) { l.SetUp(c.random.IntN(2) == 0) }

// restartInTime restarts a router gracefully, and an ABR if it finds one.
func (c *chaos) restartInTime() {
	r := c.router()
	for try := 0; try < 10 && !isABR(r); try++ {
		r = c.router()
	}
	r.StopForRestart()
	c.net.Run(4 * time.Second)
	c.restart(r)
}

func isABR(r *ospftest.Router) bool {
	for _, each := range r.Topology().Routers {
		if each.ID == r.ID() && each.Border {
			return true
		}
	}
	return false
}

// addBundle gives one router more links than fit a Router-LSA, and sometimes more than fit three. The names sort
// before those of its other links.
func (c *chaos) addBundle() {
	ends := c.net.Links()[0].Ends()
	for range pick(c, 66, 70, 70, 210) {
		l := c.net.AddParallelLink(fmt.Sprint("bundle", c.next()), ends[0].Router(), ends[1].Router())
		c.bundle = append(c.bundle, l.SetUp(c.random.IntN(8) > 0))
	}
}

// addManyPrefixes gives one router hundreds of prefixes: on its own stub links, and on a link or a LAN.
func (c *chaos) addManyPrefixes() {
	shared := c.link()
	c.routerWithManyPrefixes = c.net.Router(shared.Ends()[0].Router())
	for range 10 {
		c.addOneOfManyStubs()
	}
	for range pick(c, 50, 100, 300) {
		pick(c, shared, pick(c, c.manyStubs...)).AddPrefix(c.scatteredPrefix())
	}
}

func (c *chaos) addOneOfManyStubs() {
	l := c.routerWithManyPrefixes.AddPrefix(c.scatteredPrefix(), c.cost())
	c.manyStubs, c.stubs = append(c.manyStubs, l), append(c.stubs, l)
}

// scatteredPrefix returns a new prefix, which may sort anywhere among the others that it has returned.
func (c *chaos) scatteredPrefix() netip.Prefix {
	n := c.next() * 389 % 4096
	if c.family.Is4() {
		return netip.PrefixFrom(netip.AddrFrom4([4]byte{172, byte(16 + n>>8), byte(n), 0}), 24)
	}
	return netip.MustParsePrefix(fmt.Sprintf("2001:db8:f000:%x::/%d", n, pick(c, 64, 112)))
}
