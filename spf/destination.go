package spf

import (
	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
)

// A destination is a prefix that is advertised, or whose withdrawal is still to be reported.
type destination struct {
	best        routeEntry
	firstPrefix prefixIndex
	prefix      table.Prefix
	internal    bool // best is an intra-area or inter-area route, and current
	reported    bool // the reader of AppendChanges has a route to it
}

func (d destination) Key() table.Prefix { return d.prefix }

// A routeEntry is a routing table entry: a Route in less memory. The zero value is no route.
type routeEntry struct {
	hops                     *hopSet
	metric, type2Metric, tag uint32
	area                     lsa.AreaID
	advRouter                lsa.RouterID
	routeType                RouteType
	options                  lsa.PrefixOptions
	attached, local          bool
}

func (r routeEntry) exists() bool { return r.routeType != 0 }

// discards reports whether this is the route to one of the root's own ranges.
func (r routeEntry) discards() bool { return r.routeType > IntraArea && r.hops == nil }

func (r routeEntry) equal(other routeEntry) bool {
	if !r.hops.equal(other.hops) {
		return false
	}
	r.hops = other.hops
	return r == other
}

func (d *destination) route() Route {
	b := &d.best
	return Route{
		Prefix: d.prefix.Unpack(), Type: b.routeType, Metric: b.metric, Type2Metric: b.type2Metric, Tag: b.tag, AreaID: b.area, AdvRouter: b.advRouter,
		Options: b.options, Attached: b.attached, Local: b.local, Discard: b.discards(), NextHops: b.hops.slice(),
		Backups: b.hops.backupSlice(),
	}
}

// evaluateInternal sets a destination's intra-area or inter-area route. If it has none, it is queued for
// evaluateExternal.
func (c *Calculator) evaluateInternal(slot table.Slot) {
	d := c.destinations.At(slot)
	best := c.bestInternalPath(d)
	if best.exists() != d.internal || d.internal && !best.equal(d.best) {
		c.forwardingAddrs.markWithin(d.prefix)
	}
	if best.exists() != d.internal {
		c.forwardingAddrs.countPrefixLength(d.prefix.Unpack(), d.internal, best.exists())
		c.destinations.Edit(slot).internal = best.exists()
	}
	if best.exists() {
		c.setRoute(slot, best)
	} else {
		c.dirtyExternal.Add(slot)
	}
}

// evaluateExternal sets a destination's external route, once all intra-area and inter-area routes are current.
func (c *Calculator) evaluateExternal(slot table.Slot) {
	d := c.destinations.At(slot)
	if d.internal { // RFC 2328 §16.4 step 6a: intra-area and inter-area paths are always preferred
		return
	}
	best := c.bestExternalPath(d).routeEntry
	if discard := c.type7Ranges[d.prefix]; discard.exists() && !best.routeType.isNSSA() {
		best = discard
	}
	c.setRoute(slot, best)
}

func (c *Calculator) setRoute(slot table.Slot, best routeEntry) {
	if c.mpls != nil {
		best.hops = c.bindLabels(c.destinations.At(slot), &best)
	}
	if d := c.destinations.At(slot); !best.equal(d.best) {
		if d.best.exists() {
			c.routeCount--
		}
		if best.exists() {
			c.routeCount++
		}
		if best.exists() || d.reported {
			c.unreported.Add(slot)
		} else {
			c.unreported.Remove(slot)
		}
		c.destinations.Edit(slot).best = best
		c.snapshot = nil
	}
	if c.frr != nil {
		c.frr.markBackups(slot, c.destinations.At(slot).prefix)
	}
	if c.onEvaluate != nil {
		c.onEvaluate(c.destinations.At(slot).prefix.Unpack())
	}
	c.freeIfUnused(slot)
}

// freeIfUnused frees a destination that nothing refers to.
func (c *Calculator) freeIfUnused(slot table.Slot) {
	d := c.destinations.At(slot)
	if d.firstPrefix == 0 && !d.best.exists() && !d.reported && !c.ranges[d.prefix].exists() && !c.type7Ranges[d.prefix].exists() {
		c.dirty.Remove(slot)
		c.dirtyExternal.Remove(slot)
		if c.frr != nil {
			c.frr.dirty.Remove(slot)
		}
		c.destinations.Delete(slot)
	}
}
