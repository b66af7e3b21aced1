package spf

import (
	"iter"
	"net/netip"

	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
)

// An advertIndex is a place in adverts.all. Zero is none.
type advertIndex int32

// An advert is one LSA's offer of one prefix at one vertex. It is on two lists: that of its destination, to choose a
// route, and that of its vertex, to find what a moved vertex affects.
type advert struct {
	destination table.Slot
	vertex      vertexIndex
	advRouter   lsa.RouterID
	id          lsa.ID
	metric, tag uint32
	forwarder   forwarderIndex
	kind        RouteType
	options     lsa.PrefixOptions

	nextOfDestination          advertIndex
	prevOfVertex, nextOfVertex advertIndex
}

// lsType is the type of the LSA that an advert of this kind comes from.
func (t RouteType) lsType() lsa.Type {
	return [...]lsa.Type{
		IntraArea: lsa.TypeIntraAreaPrefix, InterArea: lsa.TypeInterAreaPrefix,
		External1: lsa.TypeExternal, External2: lsa.TypeExternal, NSSA1: lsa.TypeNSSA, NSSA2: lsa.TypeNSSA,
	}[t]
}

func (a *advert) from(area lsa.AreaID, key lsa.Key, g *graph) bool {
	return a.advRouter == key.AdvRouter && a.id == key.ID && a.kind.lsType() == key.Type && g.at(a.vertex).id.area == area
}

// An offer is an advert as its LSA states it.
type offer struct {
	at          vertexID
	prefix      netip.Prefix
	kind        RouteType
	options     lsa.PrefixOptions
	metric, tag uint32
	forwardTo   netip.Addr
}

type adverts struct {
	all  table.Array[advert]
	free advertIndex // linked through nextOfDestination
}

func (s *adverts) at(i advertIndex) *advert { return s.all.At(table.Slot(i)) }

func (s *adverts) add(a advert) advertIndex {
	index := s.free
	for index == 0 { // twice at first, since zero is none
		index = advertIndex(s.all.Extend())
	}
	place := s.at(index)
	s.free, *place = place.nextOfDestination, a
	return index
}

// offers yields the prefixes of an LSA that routing may use.
func (c *Calculator) offers(area lsa.AreaID, l lsa.LSA) iter.Seq[offer] {
	return func(yield func(offer) bool) {
		if !l.Live() {
			return
		}
		from := l.Key().AdvRouter
		more := func(o offer) bool {
			// Steps 1 and 2 of RFC 2328 §16.2 and §16.4, and the NU-bit of RFC 5340 §4.8.
			unused := o.metric == lsa.Infinity || from == c.root && o.kind != IntraArea || o.options&lsa.PrefixNU != 0
			foreign := !c.db.Family.Holds(o.prefix.Addr()) // RFC 5838 §2.3
			return unused || foreign || !lsa.Routable(o.prefix) || yield(o)
		}
		body, _ := c.bodies.Decode(l)
		switch body := body.(type) {
		case *lsa.IntraAreaPrefix:
			if body.Referenced.Type != lsa.TypeRouter && body.Referenced.Type != lsa.TypeNetwork {
				return
			}
			at := vertexOf(area, body.Referenced)
			if at == routerVertex(area, c.root) && from != c.root {
				return // no other router says what our prefixes are
			}
			for _, p := range body.Prefixes {
				if !more(offer{at: at, prefix: p.Prefix, kind: IntraArea, options: p.Options, metric: uint32(p.Metric)}) {
					return
				}
			}
		case *lsa.InterAreaPrefix:
			more(offer{at: routerVertex(area, from), prefix: body.Prefix, kind: InterArea, options: body.Options, metric: body.Metric})
		case *lsa.External:
			more(externalOffer(boundaryVertex(from), body, External1, External2))
		case *lsa.NSSA:
			more(externalOffer(routerVertex(area, from), (*lsa.External)(body), NSSA1, NSSA2))
		}
	}
}

func externalOffer(at vertexID, body *lsa.External, type1, type2 RouteType) offer {
	o := offer{at: at, prefix: body.Prefix, kind: type1, options: body.Options, metric: body.Metric, tag: body.Tag, forwardTo: body.ForwardingAddr}
	if body.Flags&lsa.ExternalE != 0 {
		o.kind = type2
	}
	return o
}

func (c *Calculator) addAdverts(area lsa.AreaID, l lsa.LSA) {
	key := l.Key()
	for p := range c.offers(area, l) {
		slot, _ := c.destinations.Insert(destination{prefix: table.PackPrefix(p.prefix)})
		d := c.destinations.Edit(slot)
		c.dirty.Add(slot)
		if d.adverts != 0 && c.adverts.at(d.adverts).from(area, key, &c.graph) { // the LSA repeats itself
			c.adverts.at(d.adverts).merge(p)
			continue
		}
		index := c.graph.use(p.at)
		v := c.graph.at(index)
		if p.at.boundary() && v.adverts == 0 {
			c.boundaries.touch(p.at.router)
			c.treeStale = true // the way to it is worked out with the tree
		}
		d.adverts = c.adverts.add(advert{
			destination: slot, vertex: index, advRouter: key.AdvRouter, id: key.ID, kind: p.kind,
			metric: p.metric, tag: p.tag, options: p.options, forwarder: c.forwarders.use(p.forwardTo, slot),
			nextOfDestination: d.adverts, nextOfVertex: v.adverts,
		})
		c.adverts.at(v.adverts).prevOfVertex, v.adverts = d.adverts, d.adverts
	}
}

func (a *advert) merge(p offer) {
	if p.metric < a.metric {
		a.metric, a.options = p.metric, p.options
	} else if p.metric == a.metric {
		a.options |= p.options
	}
}

func (c *Calculator) removeAdverts(area lsa.AreaID, l lsa.LSA) {
	all, key := &c.adverts, l.Key()
	for p := range c.offers(area, l) {
		slot, ok := c.destinations.Find(table.PackPrefix(p.prefix))
		if !ok {
			continue
		}
		link := &c.destinations.Edit(slot).adverts
		for *link != 0 && !all.at(*link).from(area, key, &c.graph) {
			link = &all.at(*link).nextOfDestination
		}
		index := *link
		if index == 0 {
			continue
		}
		a := all.at(index)
		*link = a.nextOfDestination
		v := c.graph.at(a.vertex)
		if v.adverts == index {
			v.adverts = a.nextOfVertex
		} else {
			all.at(a.prevOfVertex).nextOfVertex = a.nextOfVertex
		}
		all.at(a.nextOfVertex).prevOfVertex = a.prevOfVertex // advert zero takes the writes that concern nobody
		if v.id.boundary() && v.adverts == 0 {
			c.boundaries.touch(v.id.router)
		}
		c.forwarders.release(a.forwarder, slot)
		c.graph.release(a.vertex)
		a.nextOfDestination, c.adverts.free = c.adverts.free, index
		c.dirty.Add(slot)
	}
}

func (c *Calculator) markAdverts(v vertexIndex) {
	for i := c.graph.at(v).adverts; i != 0; i = c.adverts.at(i).nextOfVertex {
		c.dirty.Add(c.adverts.at(i).destination)
	}
}
