package spf

import (
	"cmp"

	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
)

// An exit is one external's way out of the AS.
type exit struct {
	choice
	rank int // of its way inside the AS
	id   lsa.ID
}

// chooseOutside is RFC 2328 §16.4 for one prefix, as RFC 3101 §2.5 extends it.
func (c *Calculator) chooseOutside(d *destination) exit {
	var best exit
	for i := d.adverts; i != 0; i = c.adverts.at(i).nextOfDestination {
		a := c.adverts.at(i)
		if a.kind < External1 {
			continue
		}
		inside := c.wayToExit(d, a)
		if !inside.exists() {
			continue
		}
		e := exit{rank: inside.rank(), id: a.id, choice: choice{
			hops: inside.hops, metric: inside.metric, tag: a.tag, area: c.graph.at(a.vertex).id.area,
			advRouter: a.advRouter, kind: a.kind, options: a.options,
		}}
		if e.type2() { // step 5
			e.type2Metric = a.metric
		} else {
			e.metric += a.metric
		}
		switch order := e.compare(best); {
		case !best.exists() || order < 0:
			best = e
		case order == 0:
			hops := c.tree.unions.of(best.hops, e.hops)
			if e.outranks(best) {
				best = e
			}
			best.hops = hops
		}
	}
	return best
}

// wayToExit is step 3: the way to the AS boundary router, or to its forwarding address.
func (c *Calculator) wayToExit(d *destination, a *advert) choice {
	area, nssa := c.graph.at(a.vertex).id.area, a.kind >= NSSA1
	toRouter := c.boundaries.entries[a.advRouter]
	if nssa {
		p := c.tree.path(a.vertex)
		if p.flags&lsa.RouterE == 0 || c.tree.attachment(area).externals || d.prefix.Unpack().Bits() == 0 && c.ignoresType7Default(area, a) {
			return choice{}
		}
		toRouter = choice{hops: p.hops, metric: p.distance, area: area, kind: IntraArea}
	}
	if a.forwarder == 0 || !toRouter.exists() {
		return toRouter
	}
	way := c.forwarders.all[a.forwarder].way
	if nssa && (way.kind != IntraArea || way.area != area) || !nssa && !c.tree.attachment(way.area).externals {
		return choice{}
	}
	return way
}

// ignoresType7Default is the two rules for an ABR in RFC 3101 §2.5 step 3. One that sends no summaries into the NSSA
// originates its own default there as a summary (§2.7), which the NSSA's routers prefer and follow back to it.
func (c *Calculator) ignoresType7Default(area lsa.AreaID, a *advert) bool {
	return c.tree.border() && a.options&lsa.PrefixP == 0 || c.ownDefaults[area] > 0
}

// countOwnDefault takes one of the root's Inter-Area-Prefix-LSAs as it comes or goes.
func (c *Calculator) countOwnDefault(area lsa.AreaID, l lsa.LSA, delta int) {
	if !l.Live() {
		return
	}
	decoded, _ := c.bodies.Decode(l)
	body, ok := decoded.(*lsa.InterAreaPrefix)
	if !ok || body.Prefix.Bits() != 0 {
		return
	}
	c.ownDefaults[area] += delta
	if c.ownDefaults[area] == 0 {
		delete(c.ownDefaults, area)
	}
	if slot, found := c.destinations.Find(table.PackPrefix(body.Prefix)); found {
		c.dirty.Add(slot)
	}
}

func (e exit) type2() bool { return e.kind == External2 || e.kind == NSSA2 }

// compare is steps 6b to 6d. The lower is preferred.
func (e exit) compare(other exit) int {
	if e.type2() != other.type2() {
		if e.type2() {
			return 1
		}
		return -1
	}
	return cmp.Or(cmp.Compare(e.type2Metric, other.type2Metric), cmp.Compare(e.rank, other.rank), cmp.Compare(e.metric, other.metric))
}

// outranks says which of two equal exits the route is named after: step 6e, and then whatever makes the order of
// their arrival not matter.
func (e exit) outranks(other exit) bool {
	priority := func(e exit) int {
		switch {
		case e.kind < NSSA1:
			return 1
		case e.options&lsa.PrefixP != 0:
			return 2
		}
		return 0
	}
	return cmp.Or(cmp.Compare(priority(e), priority(other)), cmp.Compare(e.advRouter, other.advRouter),
		cmp.Compare(e.tag, other.tag), cmp.Compare(e.options, other.options), cmp.Compare(e.area, other.area), cmp.Compare(e.id, other.id)) > 0
}
