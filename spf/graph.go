package spf

import (
	"cmp"
	"slices"

	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// A vertexID names a router, or a transit network by its Designated Router's interface (RFC 5340 §4.8.1). It can also
// name an AS boundary router apart from any area: that vertex has no edges, and is where its externals are.
type vertexID struct {
	area   lsa.AreaID
	router lsa.RouterID
	iface  lsa.InterfaceID
	kind   vertexKind
}

type vertexKind uint32 // leaves a vertexID without padding, so that it is hashed in one piece

const (
	routerKind vertexKind = iota
	networkKind
	asbrKind
)

func (id vertexID) isNetwork() bool { return id.kind == networkKind }
func (id vertexID) isASBR() bool    { return id.kind == asbrKind }

func routerVertex(area lsa.AreaID, router lsa.RouterID) vertexID {
	return vertexID{area: area, router: router}
}

func networkVertex(area lsa.AreaID, dr lsa.RouterID, iface lsa.InterfaceID) vertexID {
	return vertexID{area: area, router: dr, iface: iface, kind: networkKind}
}

func asbrVertex(router lsa.RouterID) vertexID {
	return vertexID{router: router, kind: asbrKind}
}

// vertexOf returns the vertex that a Router-LSA or a Network-LSA describes.
func vertexOf(area lsa.AreaID, key lsa.Key) vertexID {
	if key.Type == lsa.TypeNetwork {
		return networkVertex(area, key.AdvRouter, lsa.InterfaceID(key.ID))
	}
	return routerVertex(area, key.AdvRouter)
}

type vertexIndex = table.Slot

type vertex struct {
	edges       []edge   // sorted by their far ends
	lsIDs       []lsa.ID // the live LSAs that describe it, sorted
	id          vertexID
	options     lsa.Options
	references  int32 // by LSAs, edges, adverts and the stale list; at zero the index is free
	firstPrefix prefixIndex
	flags       lsa.RouterFlags
	stale       bool
}

func (v vertex) Key() vertexID { return v.id }

type edge struct {
	to        vertexIndex
	cost      uint16
	virtual   bool
	usable    bool // as was found once, and the far end has not changed since
	near, far lsa.InterfaceID
}

// A graph is the Router-LSAs and Network-LSAs of all areas, with vertices numbered densely. No edge joins two areas.
type graph struct {
	vertices        table.Table[vertexID, vertex]
	stale           []vertexIndex // those whose LSAs have changed since the last calculation
	areas           []lsa.AreaID  // in which the root may have a Router-LSA, sorted
	requiredOptions lsa.Options   // of a router that takes part: the V6-bit, in IPv6 unicast alone (RFC 5838 §2.2)
	scratch         []edge
}

// at returns a vertex that is in use. The pointer is valid until the next is added.
func (g *graph) at(v vertexIndex) *vertex { return g.vertices.Edit(v) }

// use returns the index of a vertex, which is valid until it is released.
func (g *graph) use(id vertexID) vertexIndex {
	v, _ := g.vertices.Insert(vertex{id: id})
	g.at(v).references++
	return v
}

func (g *graph) release(index vertexIndex) {
	v := g.at(index)
	v.references--
	if v.references == 0 {
		g.vertices.Delete(index)
	}
}

func (g *graph) addArea(area lsa.AreaID) {
	if at, listed := slices.BinarySearch(g.areas, area); !listed {
		g.areas = slices.Insert(g.areas, at, area)
	}
}

// markStale notes that an LSA has changed. Its edges are read at the next calculation.
func (g *graph) markStale(area lsa.AreaID, key lsa.Key, live bool) {
	index := g.use(vertexOf(area, key))
	v := g.at(index)
	if !v.stale {
		v.stale, g.stale = true, append(g.stale, index)
		v.references++
	}
	switch at, listed := slices.BinarySearch(v.lsIDs, key.ID); {
	case live && !listed:
		v.lsIDs = slices.Insert(v.lsIDs, at, key.ID)
		v.references++
	case !live && listed:
		v.lsIDs = slices.Delete(v.lsIDs, at, at+1)
		v.references--
	}
	g.release(index)
}

// A lookup returns an LSA, or the zero LSA.
type lookup func(lsdb.Domain, lsa.Key) lsa.LSA

// reload reads the stale vertices from the database.
func (g *graph) reload(get lookup, bodies *lsa.Decoder) {
	for _, index := range g.stale {
		options, flags := g.readEdges(get, bodies, index)
		v := g.at(index)
		for _, e := range v.edges {
			for back := g.at(e.to).edgesTo(index); len(back) > 0; back = back[1:] {
				back[0].usable = false
			}
			g.release(e.to)
		}
		v.edges, v.options, v.flags = append(v.edges[:0], g.scratch...), options, flags
	}
}

// clearStale ends a calculation. Until then a vertex that has lost its LSAs keeps its index and its name.
func (g *graph) clearStale() {
	for _, index := range g.stale {
		g.at(index).stale = false
		g.release(index)
	}
	g.stale = g.stale[:0]
}

// readEdges reads all of a vertex's LSAs as one into g.scratch. The options and flags are those of the LSA with the lowest Link
// State ID (RFC 5340 §4.8.1).
func (g *graph) readEdges(get lookup, bodies *lsa.Decoder, index vertexIndex) (options lsa.Options, flags lsa.RouterFlags) {
	id, key := g.at(index).id, lsa.Key{Type: lsa.TypeRouter}
	key.AdvRouter = id.router
	if id.isNetwork() {
		key.Type = lsa.TypeNetwork
	}
	g.scratch = g.scratch[:0]
	for _, key.ID = range slices.Backward(g.at(index).lsIDs) {
		body, _ := bodies.Decode(get(lsdb.Area(id.area), key)) // a malformed LSA describes nothing
		switch body := body.(type) {
		case *lsa.Router:
			options, flags = body.Options, body.Flags
			for _, link := range body.Links {
				g.readLink(id.area, link)
			}
		case *lsa.Network:
			for _, router := range body.Routers {
				g.scratch = append(g.scratch, edge{to: g.use(routerVertex(id.area, router))})
			}
		}
	}
	slices.SortFunc(g.scratch, func(a, b edge) int { return cmp.Compare(a.to, b.to) })
	return options, flags
}

func (g *graph) readLink(area lsa.AreaID, link lsa.RouterLink) {
	e := edge{cost: link.Metric, virtual: link.Type == lsa.LinkVirtual, near: link.InterfaceID, far: link.NeighborInterfaceID}
	switch link.Type {
	case lsa.LinkPointToPoint, lsa.LinkVirtual:
		e.to = g.use(routerVertex(area, link.NeighborRouterID))
	case lsa.LinkTransit:
		e.to = g.use(networkVertex(area, link.NeighborRouterID, link.NeighborInterfaceID))
	default:
		return
	}
	g.scratch = append(g.scratch, e)
}

// edgesTo returns the edges from v that end at w.
func (v *vertex) edgesTo(w vertexIndex) []edge {
	first, end := 0, len(v.edges)
	for first < end {
		if middle := int(uint(first+end) / 2); v.edges[middle].to < w {
			first = middle + 1
		} else {
			end = middle
		}
	}
	for end < len(v.edges) && v.edges[end].to == w {
		end++
	}
	return v.edges[first:end]
}
