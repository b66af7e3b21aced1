package spf

import (
	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
)

// A destination is a prefix that is advertised, or whose withdrawal is still to be reported.
type destination struct {
	best     choice
	adverts  advertIndex
	prefix   table.Prefix
	inside   bool // best is an intra-area or inter-area route, and current
	reported bool // the reader of AppendChanges has a route to it
}

func (d destination) Key() table.Prefix { return d.prefix }

// A choice is a Route in less room. The zero value is no route.
type choice struct {
	hops                     *hopSet
	metric, type2Metric, tag uint32
	area                     lsa.AreaID
	advRouter                lsa.RouterID
	kind                     RouteType
	options                  lsa.PrefixOptions
	attached, local          bool
}

func (c choice) exists() bool { return c.kind != 0 }

// discards reports whether this is the route to one of the root's own ranges.
func (c choice) discards() bool { return c.kind > IntraArea && c.hops == nil }

func (c choice) equal(other choice) bool {
	if !c.hops.equal(other.hops) {
		return false
	}
	c.hops = other.hops
	return c == other
}

func (d *destination) route() Route {
	b := &d.best
	return Route{
		Prefix: d.prefix.Unpack(), Type: b.kind, Metric: b.metric, Type2Metric: b.type2Metric, Tag: b.tag, AreaID: b.area, AdvRouter: b.advRouter,
		Options: b.options, Attached: b.attached, Local: b.local, Discard: b.discards(), NextHops: b.hops.list(),
	}
}

// evaluateInside settles a destination that has a route inside the AS, and leaves any other for later.
func (c *Calculator) evaluateInside(slot table.Slot) {
	d := c.destinations.At(slot)
	best := c.chooseInside(d)
	if best.exists() != d.inside || d.inside && !best.equal(d.best) {
		c.forwarders.markWithin(d.prefix)
	}
	if best.exists() != d.inside {
		c.forwarders.count(d.prefix.Unpack(), d.inside, best.exists())
		c.destinations.Edit(slot).inside = best.exists()
	}
	if best.exists() {
		c.settle(slot, best)
	} else {
		c.dirtyOutside.Add(slot)
	}
}

func (c *Calculator) evaluateOutside(slot table.Slot) {
	d := c.destinations.At(slot)
	if d.inside { // RFC 2328 §16.4 step 6a
		return
	}
	best := c.chooseOutside(d).choice
	if discard := c.type7Ranges[d.prefix]; discard.exists() && best.kind < NSSA1 {
		best = discard
	}
	c.settle(slot, best)
}

func (c *Calculator) settle(slot table.Slot, best choice) {
	if d := c.destinations.At(slot); !best.equal(d.best) {
		if d.best.exists() {
			c.routes--
		}
		if best.exists() {
			c.routes++
		}
		if best.exists() || d.reported {
			c.unreported.Add(slot)
		} else {
			c.unreported.Remove(slot)
		}
		c.destinations.Edit(slot).best, c.snapshot = best, nil
	}
	if c.onEvaluate != nil {
		c.onEvaluate(c.destinations.At(slot).prefix.Unpack())
	}
	c.collect(slot)
}

// collect frees a destination that nothing refers to.
func (c *Calculator) collect(slot table.Slot) {
	d := c.destinations.At(slot)
	if d.adverts == 0 && !d.best.exists() && !d.reported && !c.ranges[d.prefix].exists() && !c.type7Ranges[d.prefix].exists() {
		c.dirty.Remove(slot)
		c.dirtyOutside.Remove(slot)
		c.destinations.Delete(slot)
	}
}
