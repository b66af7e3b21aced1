package spf

import (
	"iter"
	"net/netip"

	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
)

// A prefixIndex is a place in adverts.all. Zero is none.
type prefixIndex int32

// A prefixEntry is one LSA's offer of one prefix at one vertex. It is on two lists: that of its destination, to choose a
// route, and that of its vertex, to find what a moved vertex affects.
type prefixEntry struct {
	destination    table.Slot
	vertex         vertexIndex
	advRouter      lsa.RouterID
	id             lsa.ID
	metric, tag    uint32
	forwardingAddr forwardingAddrIndex
	routeType      RouteType
	options        lsa.PrefixOptions

	nextOfDestination          prefixIndex
	prevOfVertex, nextOfVertex prefixIndex
}

// lsType is the type of the LSA that an advert of this kind comes from.
func (t RouteType) lsType() lsa.Type {
	return [...]lsa.Type{
		IntraArea: lsa.TypeIntraAreaPrefix, InterArea: lsa.TypeInterAreaPrefix,
		External1: lsa.TypeExternal, External2: lsa.TypeExternal, NSSA1: lsa.TypeNSSA, NSSA2: lsa.TypeNSSA,
	}[t]
}

func (a *prefixEntry) from(area lsa.AreaID, key lsa.Key, g *graph) bool {
	return a.advRouter == key.AdvRouter && a.id == key.ID && a.routeType.lsType() == key.Type && g.at(a.vertex).id.area == area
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

type prefixEntries struct {
	all  table.Array[prefixEntry]
	free prefixIndex // linked through nextOfDestination
}

func (s *prefixEntries) at(i prefixIndex) *prefixEntry { return s.all.At(table.Slot(i)) }

func (s *prefixEntries) add(a prefixEntry) prefixIndex {
	index := s.free
	for index == 0 { // twice at first, since zero is none
		index = prefixIndex(s.all.Extend())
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
			more(externalOffer(asbrVertex(from), body, External1, External2))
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

func (c *Calculator) addPrefixes(area lsa.AreaID, l lsa.LSA) {
	key := l.Key()
	for p := range c.offers(area, l) {
		slot, _ := c.destinations.Insert(destination{prefix: table.PackPrefix(p.prefix)})
		d := c.destinations.Edit(slot)
		c.dirty.Add(slot)
		if d.firstPrefix != 0 && c.prefixes.at(d.firstPrefix).from(area, key, &c.graph) { // the LSA repeats itself
			c.prefixes.at(d.firstPrefix).merge(p)
			continue
		}
		index := c.graph.use(p.at)
		v := c.graph.at(index)
		if p.at.isASBR() && v.firstPrefix == 0 {
			c.asbrs.markStale(p.at.router)
			c.treeStale = true // the way to it is worked out with the tree
		}
		d.firstPrefix = c.prefixes.add(prefixEntry{
			destination: slot, vertex: index, advRouter: key.AdvRouter, id: key.ID, routeType: p.kind,
			metric: p.metric, tag: p.tag, options: p.options, forwardingAddr: c.forwardingAddrs.use(p.forwardTo, slot),
			nextOfDestination: d.firstPrefix, nextOfVertex: v.firstPrefix,
		})
		c.prefixes.at(v.firstPrefix).prevOfVertex, v.firstPrefix = d.firstPrefix, d.firstPrefix
	}
}

func (a *prefixEntry) merge(p offer) {
	if p.metric < a.metric {
		a.metric, a.options = p.metric, p.options
	} else if p.metric == a.metric {
		a.options |= p.options
	}
}

func (c *Calculator) removePrefixes(area lsa.AreaID, l lsa.LSA) {
	all, key := &c.prefixes, l.Key()
	for p := range c.offers(area, l) {
		slot, ok := c.destinations.Find(table.PackPrefix(p.prefix))
		if !ok {
			continue
		}
		link := &c.destinations.Edit(slot).firstPrefix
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
		if v.firstPrefix == index {
			v.firstPrefix = a.nextOfVertex
		} else {
			all.at(a.prevOfVertex).nextOfVertex = a.nextOfVertex
		}
		all.at(a.nextOfVertex).prevOfVertex = a.prevOfVertex // advert zero takes the writes that concern nobody
		if v.id.isASBR() && v.firstPrefix == 0 {
			c.asbrs.markStale(v.id.router)
		}
		c.forwardingAddrs.release(a.forwardingAddr, slot)
		c.graph.release(a.vertex)
		a.nextOfDestination, c.prefixes.free = c.prefixes.free, index
		c.dirty.Add(slot)
	}
}

func (c *Calculator) markPrefixesAt(v vertexIndex) {
	for i := c.graph.at(v).firstPrefix; i != 0; i = c.prefixes.at(i).nextOfVertex {
		c.dirty.Add(c.prefixes.at(i).destination)
	}
}
