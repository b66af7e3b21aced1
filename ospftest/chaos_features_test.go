package ospftest_test

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/packet"
)

// features are what chaos has configured in one router, beside its interfaces and areas.
type features struct {
	role           ospfv3.Role
	stub           ospfv3.StubRouter
	restart        ospfv3.GracefulRestart
	alternative    bool
	lastResort     bool // if it is a speaker
	doNotAge       bool
	clearV6Bit     bool
	summaries      []ospfv3.Range
	hostname       string
	secondInstance bool // it runs a second instance on the same links
	staysForwarder bool // it has externals or virtual links, and so stays a forwarder
	announced      ospfv3.Announcements
}

func (f *features) apply(config *ospfv3.Config) {
	in := &config.Instances[0]
	config.Hostname, in.Role, in.StubRouter, in.GracefulRestart, in.AlternativeBorder = f.hostname, f.role, f.stub, f.restart, f.alternative
	in.LastResort = f.lastResort && f.role == ospfv3.Speaker
	in.DoNotAge, in.ClearV6Bit, in.SummaryAddresses = f.doNotAge, f.clearV6Bit, f.summaries
	if f.secondInstance {
		twin := ospfv3.Instance{Family: in.Family ^ 2, InstanceID: 200, GracefulRestart: f.restart}
		for _, a := range in.Areas {
			interfaces := slices.Clone(a.Interfaces)
			for i := range interfaces {
				interfaces[i].Prefixes = nil // which are of the other family
			}
			twin.Areas = append(twin.Areas, ospfv3.Area{ID: a.ID, Type: a.Type, Interfaces: interfaces})
		}
		config.Instances = append(config.Instances, twin)
	}
}

// reconfigure has a router take up its features, and those on its links list it again.
func (c *chaos) reconfigure(r *ospftest.Router) {
	r.Configure(func(*ospfv3.Config) {})
	for _, other := range c.net.Routers() {
		other.ConfigureArea(0, func(*ospfv3.Area) {})
	}
}

func (c *chaos) changeFeatures() {
	r := c.router()
	f := c.features[r]
	c.do(
		func() {
			if !f.staysForwarder && len(f.announced.Internals) == 0 {
				f.role, f.lastResort = pick(c, ospfv3.Forwarder, ospfv3.Speaker, ospfv3.Listener), pick(c, false, true)
			}
		},
		func() {
			f.stub = ospfv3.StubRouter{MaxMetric: pick(c, false, true), NoTransit: pick(c, false, true)}
		},
		func() { f.restart.NoHelper = !f.restart.NoHelper },
		func() { f.alternative = !f.alternative },
		func() { f.hostname = pick(c, "", fmt.Sprint("name", c.next())) },
		func() { f.secondInstance = !f.secondInstance },
	)
	c.reconfigure(r)
}

// keepForwarder makes sure that a router can announce and be an ABR.
func (c *chaos) keepForwarder(r *ospftest.Router) *features {
	f := c.features[r]
	f.role, f.staysForwarder = ospfv3.Forwarder, true
	c.reconfigure(r)
	return f
}

// renumber ends the virtual links, which may name the old Router ID.
func (c *chaos) renumber(r *ospftest.Router) *ospftest.Router {
	for _, other := range c.net.Routers() {
		for area := range ospfv3.AreaID(4) {
			other.ConfigureArea(area, func(a *ospfv3.Area) { a.VirtualLinks = nil })
		}
	}
	return r.SetID(ospfv3.RouterID(c.random.Uint32()<<12 | uint32(c.next())))
}

func (c *chaos) restartGracefully() {
	r := c.router()
	r.StopForRestart()
	c.net.Run(pick(c, 10*time.Millisecond, 4*time.Second, 4*time.Second, 6*c.hello))
	c.restart(r)
	c.net.Run(pick(c, 0, 3*c.hello))
}

// announceInternals gives a router a prefix in an area first, so that the area stays one of its own.
func (c *chaos) announceInternals() {
	r, area := c.router(), ospfv3.AreaID(0)
	if c.inAreas {
		area = c.area()
	}
	c.stubs = append(c.stubs, r.AddPrefix(c.prefix(), c.cost()).SetArea(area))
	f := c.keepForwarder(r)
	f.announced.Internals = nil
	for _, prefix := range []netip.Prefix{c.prefixOfFamily("2001:db8:a000::1/128", "192.0.2.1/32"), c.prefix()}[:c.random.IntN(3)] {
		f.announced.Internals = append(f.announced.Internals, ospfv3.Internal{Prefix: prefix, AreaID: area, Metric: pick[uint16](c, 0, 10), NoUnicast: c.random.IntN(8) == 0})
	}
	r.SetAnnouncements(f.announced)
}

func (c *chaos) prefixOfFamily(ipv6, ipv4 string) netip.Prefix {
	if c.family.Is4() {
		return netip.MustParsePrefix(ipv4)
	}
	return netip.MustParsePrefix(ipv6)
}

func (c *chaos) key() ospfv3.Key {
	id := c.next()
	return ospfv3.Key{ID: uint16(id), Algorithm: packet.Algorithm(id % 4), Secret: packet.NewSecret(fmt.Sprint("secret", id))}
}

// changeKeys begins a change that some interface has yet to hear of when the network calms down.
func (c *chaos) changeKeys() {
	c.mixedKeys = true
	next := c.key()
	next.SendFrom = c.net.Now().Add(10 * c.hello)
	c.keys = pick(c, nil, []ospfv3.Key{c.key()}, append(slices.Clone(c.keys), c.key(), next))
	for _, e := range c.link().Ends() {
		e.Configure(func(i *ospfv3.Interface) { i.Keys = c.keys })
	}
}

func (c *chaos) settleKeys() {
	if !c.mixedKeys {
		return
	}
	c.mixedKeys = false
	for _, l := range c.net.Links() {
		for _, e := range l.Ends() {
			e.Configure(func(i *ospfv3.Interface) { i.Keys = c.keys })
		}
	}
}
