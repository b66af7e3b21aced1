package spf

import (
	"cmp"
	"net/netip"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/internal/paged"
	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
)

// A prefixIndex is a place in prefixEntries.all. Zero is none.
type prefixIndex int32

// A prefixEntry is one prefix as one LSA advertises it, at one vertex. It is on two linked lists: that of its
// destination, to choose a route, and that of its vertex, to find the routes that a changed path affects.
type prefixEntry struct {
	destination    table.Slot
	vertex         vertexIndex
	advRouter      lsa.RouterID
	id             lsa.ID
	metric, tag    uint32
	forwardingAddr forwardingAddrIndex
	lsType         lsa.Type
	routeType      RouteType
	options        lsa.PrefixOptions

	prevOfDestination, nextOfDestination prefixIndex
	prevOfVertex, nextOfVertex           prefixIndex
}

// key names the entry's LSA.
func (e *prefixEntry) key() lsa.Key { return lsa.Key{Type: e.lsType, ID: e.id, AdvRouter: e.advRouter} }

// comesFrom reports whether the entry belongs to an LSA.
func (e *prefixEntry) comesFrom(area lsa.AreaID, key lsa.Key, g *graph) bool {
	return e.key() == key && g.at(e.vertex).id.area == area
}

// mergeDuplicate keeps the lower metric of a prefix that one LSA lists twice.
func (e *prefixEntry) mergeDuplicate(p *lsaview.Prefix) {
	if p.Metric < e.metric {
		e.metric = p.Metric
		e.options = p.Options
	} else if p.Metric == e.metric {
		e.options |= p.Options
	}
}

type prefixEntries struct {
	all  paged.Array[prefixEntry]
	free prefixIndex // linked through nextOfDestination
	// indexed has the entries that joined a long list, so that removing one does not walk that.
	indexed map[prefixEntryName]prefixIndex
}

// A destination's list is long from this many entries on.
const longPrefixList = 8

type prefixEntryName struct {
	destination table.Slot
	area        lsa.AreaID
	key         lsa.Key
}

func (s *prefixEntries) startsLongList(i prefixIndex) bool {
	for range longPrefixList {
		if i == 0 {
			return false
		}
		i = s.at(i).nextOfDestination
	}
	return true
}

func (s *prefixEntries) at(i prefixIndex) *prefixEntry { return s.all.At(int(i)) }

func (s *prefixEntries) add(e prefixEntry) prefixIndex {
	index := s.free
	for index == 0 { // twice at first, since zero is none
		index = prefixIndex(s.all.Len())
		s.all.Push(prefixEntry{})
	}
	place := s.at(index)
	s.free = place.nextOfDestination
	*place = e
	return index
}

// readPrefixes returns the contents of an LSA, and the vertex that its prefixes are at. It returns false if the
// calculation skips the whole LSA.
func (c *Calculator) readPrefixes(area lsa.AreaID, l lsa.LSA) (view *lsaview.View, at vertexID, ok bool) {
	// Step 1 of RFC 2328 §16.2, §16.3 and §16.4: skip an LSA at MaxAge.
	if !l.Live() {
		return nil, at, false
	}
	view = c.reader.Read(l)
	advRouter := l.Key().AdvRouter
	switch referenced := view.Referenced; {
	case referenced.Role == lsaview.Network:
		return view, networkVertex(area, referenced.RouterID, referenced.InterfaceID), true
	case referenced.Role == lsaview.Router:
		forged := referenced.RouterID == c.root && advRouter != c.root // no other router says what our prefixes are
		return view, routerVertex(area, referenced.RouterID), !forged
	case advRouter == c.root:
		// Step 2 of the same sections: skip the summaries and externals that we originated.
		return nil, at, false
	case view.Role == lsaview.External:
		return view, asbrVertex(advRouter), true
	}
	return view, routerVertex(area, advRouter), true
}

// usablePrefix reports whether a route may be calculated for a prefix.
func (c *Calculator) usablePrefix(p *lsaview.Prefix) bool {
	return p.Metric != lsa.Infinity && // step 1 of RFC 2328 §16.2, §16.3 and §16.4: skip LSInfinity
		p.Options&lsa.PrefixNU == 0 && // RFC 5340 §4.8
		c.db.Family.Holds(p.Prefix.Addr()) && // RFC 5838 §2.3
		lsa.Routable(p.Prefix)
}

// routeTypeOf returns the type of the route that a prefix gives.
func routeTypeOf(role lsaview.Role, p *lsaview.Prefix) RouteType {
	switch {
	case role == lsaview.IntraAreaPrefix:
		return IntraArea
	case role == lsaview.InterAreaPrefix:
		return InterArea
	case role == lsaview.External && p.Type2:
		return External2
	case role == lsaview.External:
		return External1
	case p.Type2:
		return NSSA2
	}
	return NSSA1
}

// addPrefixes makes an entry for each usable prefix of an LSA.
func (c *Calculator) addPrefixes(area lsa.AreaID, l lsa.LSA) {
	view, at, ok := c.readPrefixes(area, l)
	if !ok {
		return
	}
	key := l.Key()
	for i := range view.Prefixes {
		if p := &view.Prefixes[i]; c.usablePrefix(p) {
			c.addPrefix(area, key, at, view.Role, p)
		}
	}
}

func (c *Calculator) addPrefix(area lsa.AreaID, key lsa.Key, at vertexID, role lsaview.Role, p *lsaview.Prefix) {
	slot, _ := c.destinations.Insert(destination{prefix: table.PackPrefix(p.Prefix)})
	d := c.destinations.Edit(slot)
	c.dirty.Add(slot)
	if d.firstPrefix != 0 && c.prefixes.at(d.firstPrefix).comesFrom(area, key, &c.graph) {
		c.prefixes.at(d.firstPrefix).mergeDuplicate(p)
		return
	}
	vertex := c.graph.use(at)
	v := c.graph.at(vertex)
	if at.isASBR() && v.firstPrefix == 0 {
		c.asbrs.markStale(at.router)
		c.treeStale = true // the route to an ASBR is calculated with the tree
	}
	index := c.prefixes.add(prefixEntry{
		destination: slot, vertex: vertex,
		lsType: key.Type, id: key.ID, advRouter: key.AdvRouter,
		routeType: routeTypeOf(role, p), metric: p.Metric, tag: p.Tag, options: p.Options,
		forwardingAddr:    c.forwardingAddrs.use(p.ForwardingAddr, slot),
		nextOfDestination: d.firstPrefix, nextOfVertex: v.firstPrefix,
	})
	c.prefixes.at(v.firstPrefix).prevOfVertex = index // entry zero absorbs the write if the list is empty
	c.prefixes.at(d.firstPrefix).prevOfDestination = index
	if c.prefixes.startsLongList(d.firstPrefix) {
		if c.prefixes.indexed == nil {
			c.prefixes.indexed = map[prefixEntryName]prefixIndex{}
		}
		c.prefixes.indexed[prefixEntryName{slot, area, key}] = index
	}
	v.firstPrefix = index
	d.firstPrefix = index
}

// removePrefixes undoes [Calculator.addPrefixes].
func (c *Calculator) removePrefixes(area lsa.AreaID, l lsa.LSA) {
	view, _, ok := c.readPrefixes(area, l)
	if !ok {
		return
	}
	key := l.Key()
	for i := range view.Prefixes {
		if p := &view.Prefixes[i]; c.usablePrefix(p) {
			c.removePrefix(area, key, p.Prefix)
		}
	}
}

func (c *Calculator) removePrefix(area lsa.AreaID, key lsa.Key, prefix netip.Prefix) {
	slot, found := c.destinations.Find(table.PackPrefix(prefix))
	if !found {
		return
	}
	d := c.destinations.Edit(slot)
	name := prefixEntryName{slot, area, key}
	index := cmp.Or(c.prefixes.indexed[name], d.firstPrefix)
	delete(c.prefixes.indexed, name)
	for index != 0 && !c.prefixes.at(index).comesFrom(area, key, &c.graph) {
		index = c.prefixes.at(index).nextOfDestination
	}
	if index == 0 {
		return
	}
	e := c.prefixes.at(index)
	if d.firstPrefix == index {
		d.firstPrefix = e.nextOfDestination
	} else {
		c.prefixes.at(e.prevOfDestination).nextOfDestination = e.nextOfDestination
	}
	c.prefixes.at(e.nextOfDestination).prevOfDestination = e.prevOfDestination // entry zero absorbs the write at the end
	c.freePrefix(index)
	c.dirty.Add(slot)
}

// freePrefix frees an entry that is already off its destination's list.
func (c *Calculator) freePrefix(index prefixIndex) {
	e := c.prefixes.at(index)
	v := c.graph.at(e.vertex)
	if v.firstPrefix == index {
		v.firstPrefix = e.nextOfVertex
	} else {
		c.prefixes.at(e.prevOfVertex).nextOfVertex = e.nextOfVertex
	}
	c.prefixes.at(e.nextOfVertex).prevOfVertex = e.prevOfVertex // entry zero absorbs the write at the end of the list
	if v.id.isASBR() && v.firstPrefix == 0 {
		c.asbrs.markStale(v.id.router)
	}
	c.forwardingAddrs.release(e.forwardingAddr, e.destination)
	c.graph.release(e.vertex)
	e.nextOfDestination = c.prefixes.free
	c.prefixes.free = index
}

// markPrefixesAt has the routes to all prefixes at a vertex evaluated again.
func (c *Calculator) markPrefixesAt(v vertexIndex) {
	for i := c.graph.at(v).firstPrefix; i != 0; i = c.prefixes.at(i).nextOfVertex {
		c.dirty.Add(c.prefixes.at(i).destination)
	}
}
