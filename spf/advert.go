package spf

import (
	"iter"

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
	metric      uint16
	options     lsa.PrefixOptions

	nextOfDestination          advertIndex
	prevOfVertex, nextOfVertex advertIndex
}

func (a *advert) from(area lsa.AreaID, key lsa.Key, g *graph) bool {
	return a.advRouter == key.AdvRouter && a.id == key.ID && g.vertices[a.vertex].id.area == area
}

type adverts struct {
	all  []advert
	free advertIndex // linked through nextOfDestination
}

func (s *adverts) add(a advert) advertIndex {
	if s.all == nil {
		s.all = make([]advert, 1)
	}
	index := s.free
	if index == 0 {
		index, s.all = advertIndex(len(s.all)), append(s.all, advert{})
	}
	s.free, s.all[index] = s.all[index].nextOfDestination, a
	return index
}

// prefixes yields the prefixes of an Intra-Area-Prefix-LSA that routing may use, with the vertex that they are at.
func (c *Calculator) prefixes(area lsa.AreaID, l lsa.LSA) iter.Seq2[vertexID, lsa.AreaPrefix] {
	return func(yield func(vertexID, lsa.AreaPrefix) bool) {
		if !l.Live() {
			return
		}
		decoded, _ := c.bodies.Decode(l)
		body, ok := decoded.(*lsa.IntraAreaPrefix)
		if !ok || body.Referenced.Type != lsa.TypeRouter && body.Referenced.Type != lsa.TypeNetwork {
			return
		}
		for _, p := range body.Prefixes {
			if p.Options&lsa.PrefixNU == 0 && lsa.Routable(p.Prefix) && !yield(vertexOf(area, body.Referenced), p) {
				return
			}
		}
	}
}

func (c *Calculator) addAdverts(area lsa.AreaID, l lsa.LSA) {
	key := l.Key()
	for at, p := range c.prefixes(area, l) {
		slot, _ := c.destinations.Insert(destination{prefix: table.PackPrefix(p.Prefix)})
		d := c.destinations.Edit(slot)
		c.dirty.Add(slot)
		if d.adverts != 0 && c.adverts.all[d.adverts].from(area, key, &c.graph) { // the LSA repeats itself
			c.adverts.all[d.adverts].merge(p)
			continue
		}
		index := c.graph.use(at)
		v := &c.graph.vertices[index]
		d.adverts = c.adverts.add(advert{
			destination: slot, vertex: index, advRouter: key.AdvRouter, id: key.ID, metric: p.Metric, options: p.Options,
			nextOfDestination: d.adverts, nextOfVertex: v.adverts,
		})
		c.adverts.all[v.adverts].prevOfVertex, v.adverts = d.adverts, d.adverts
	}
}

func (a *advert) merge(p lsa.AreaPrefix) {
	if p.Metric < a.metric {
		a.metric, a.options = p.Metric, p.Options
	} else if p.Metric == a.metric {
		a.options |= p.Options
	}
}

func (c *Calculator) removeAdverts(area lsa.AreaID, l lsa.LSA) {
	all, key := c.adverts.all, l.Key()
	for _, p := range c.prefixes(area, l) {
		slot, ok := c.destinations.Find(table.PackPrefix(p.Prefix))
		if !ok {
			continue
		}
		link := &c.destinations.Edit(slot).adverts
		for *link != 0 && !all[*link].from(area, key, &c.graph) {
			link = &all[*link].nextOfDestination
		}
		index := *link
		if index == 0 {
			continue
		}
		a := &all[index]
		*link = a.nextOfDestination
		if v := &c.graph.vertices[a.vertex]; v.adverts == index {
			v.adverts = a.nextOfVertex
		} else {
			all[a.prevOfVertex].nextOfVertex = a.nextOfVertex
		}
		all[a.nextOfVertex].prevOfVertex = a.prevOfVertex // all[0] takes the writes that concern nobody
		c.graph.release(a.vertex)
		a.nextOfDestination, c.adverts.free = c.adverts.free, index
		c.dirty.Add(slot)
	}
}

func (c *Calculator) markAdverts(v vertexIndex) {
	for i := c.graph.vertices[v].adverts; i != 0; i = c.adverts.all[i].nextOfVertex {
		c.dirty.Add(c.adverts.all[i].destination)
	}
}
