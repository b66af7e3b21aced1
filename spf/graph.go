package spf

import (
	"cmp"
	"iter"
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// A vertexID names a router, or a transit network by its Designated Router's interface (RFC 5340 §4.8.1). It can also
// name an ASBR outside any area: that vertex has no edges, and only holds the prefixes of its AS-External-LSAs.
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
func vertexOf(area lsa.AreaID, role lsaview.Role, key lsa.Key) vertexID {
	if role == lsaview.Network {
		return networkVertex(area, key.AdvRouter, lsa.InterfaceID(key.ID))
	}
	return routerVertex(area, key.AdvRouter)
}

type vertexIndex = table.Slot

type vertex struct {
	edges       []edge // sorted by their far ends
	id          vertexID
	options     lsa.Options
	references  int32 // by LSAs, edges, prefixes and the stale list; at zero the index is free
	firstPrefix prefixIndex
	flags       lsa.RouterFlags
	stale       bool
	hasUsualLSA bool // a live one with the Link State ID that most have: zero, or that of a network
	hasOthers   bool // see graph.otherLSIDs
}

func (v *vertex) hasLSAs() bool { return v.hasUsualLSA || v.hasOthers }

func (v vertex) Key() vertexID { return v.id }

// carriesTransit is false for a router whose R-bit is clear (RFC 5340 §4.8.1 with erratum 2078).
func (v *vertex) carriesTransit() bool { return v.id.isNetwork() || v.options&lsa.OptionR != 0 }

// An edge is a link of a Router-LSA, or an attached router of a Network-LSA.
type edge struct {
	to        vertexIndex
	cost      uint16
	virtual   bool
	usable    bool            // caches that the far end links back, until the far end changes
	near, far lsa.InterfaceID // the Interface ID and the Neighbor Interface ID
}

// A graph is the Router-LSAs and Network-LSAs of all areas, with vertices numbered densely. No edge joins two areas.
type graph struct {
	vertices        table.Table[vertexID, vertex]
	stale           []vertexIndex            // those whose LSAs have changed since the last calculation
	areas           []lsa.AreaID             // in which the root may have a Router-LSA, sorted
	requiredOptions lsa.Options              // of a router that takes part: the V6-bit, in IPv6 unicast alone (RFC 5838 §2.2)
	otherLSIDs      map[vertexIndex][]lsa.ID // of a router's live LSAs beside the usual one, sorted
	scratch         []edge
}

// at returns a vertex that is in use. The pointer is valid until the next is added.
func (g *graph) at(v vertexIndex) *vertex { return g.vertices.Edit(v) }

// inFamily reports whether a vertex takes part in the address family.
func (g *graph) inFamily(v *vertex) bool {
	return v.id.isNetwork() || v.options&g.requiredOptions == g.requiredOptions
}

// use adds a reference to a vertex, which it creates if need be. The index is valid until it is released.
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
func (g *graph) markStale(id vertexID, lsID lsa.ID, live bool) {
	index := g.use(id)
	v := g.at(index)
	if !v.stale {
		v.stale = true
		g.stale = append(g.stale, index)
		v.references++
	}
	if v.hasLSAs() {
		v.references--
	}
	if lsID == lsa.ID(id.iface) {
		v.hasUsualLSA = live
	} else {
		v.hasOthers = g.setOtherLSID(index, lsID, live)
	}
	if v.hasLSAs() {
		v.references++
	}
	g.release(index)
}

// setOtherLSID reports whether the vertex has any afterward.
func (g *graph) setOtherLSID(v vertexIndex, lsID lsa.ID, live bool) bool {
	ids := g.otherLSIDs[v]
	switch at, listed := slices.BinarySearch(ids, lsID); {
	case live && !listed:
		ids = slices.Insert(ids, at, lsID)
	case !live && listed:
		ids = slices.Delete(ids, at, at+1)
	}
	if len(ids) == 0 {
		delete(g.otherLSIDs, v)
		return false
	}
	if g.otherLSIDs == nil {
		g.otherLSIDs = map[vertexIndex][]lsa.ID{}
	}
	g.otherLSIDs[v] = ids
	return true
}

// appendLSIDs appends the Link State IDs of a vertex's live LSAs, sorted.
func (g *graph) appendLSIDs(ids []lsa.ID, index vertexIndex) []lsa.ID {
	v := g.at(index)
	if v.hasUsualLSA {
		ids = append(ids, lsa.ID(v.id.iface))
	}
	if v.hasOthers {
		ids = append(ids, g.otherLSIDs[index]...)
	}
	return ids
}

// A lookup returns an LSA, or the zero LSA.
type lookup func(lsdb.Domain, lsa.Key) lsa.LSA

// reload reads the stale vertices from the database.
func (g *graph) reload(get lookup, reader *lsaview.Reader, formats *lsaview.Formats) {
	for _, index := range g.stale {
		options, flags := g.readEdges(get, reader, formats.InArea(g.at(index).id.area), index)
		v := g.at(index)
		for _, e := range v.edges {
			for back := g.at(e.to).edgesTo(index); len(back) > 0; back = back[1:] {
				back[0].usable = false
			}
			g.release(e.to)
		}
		v.edges = append(v.edges[:0], g.scratch...)
		v.options = options
		v.flags = flags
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

// readEdges reads the links of all of a vertex's LSAs into g.scratch. A router's options and flags are those of its LSA
// with the lowest Link State ID (RFC 5340 §4.8.1). A malformed LSA adds nothing.
func (g *graph) readEdges(get lookup, reader *lsaview.Reader, format lsaview.Format, index vertexIndex) (options lsa.Options, flags lsa.RouterFlags) {
	id := g.at(index).id
	key := format.RouterKey(id.router)
	if id.isNetwork() {
		key = format.NetworkKey(id.router, id.iface)
	}
	g.scratch = g.scratch[:0]
	for _, lsID := range slices.Backward(g.appendLSIDs(make([]lsa.ID, 0, 1), index)) {
		key.ID = lsID
		view := reader.Read(get(lsdb.Area(id.area), key))
		if view.Role == lsaview.Router {
			options = view.Options
			flags = view.Flags
		}
		for _, link := range view.Links {
			g.readLink(id.area, link)
		}
		for _, router := range view.AttachedRouters {
			g.scratch = append(g.scratch, edge{to: g.use(routerVertex(id.area, router))})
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
	first := 0
	end := len(v.edges)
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

// parallelEdges yields a vertex's edges in groups that have the same far end.
func parallelEdges(edges []edge) iter.Seq[[]edge] {
	return func(yield func([]edge) bool) {
		for first, end := 0, 0; first < len(edges); first = end {
			for end < len(edges) && edges[end].to == edges[first].to {
				end++
			}
			if !yield(edges[first:end]) {
				return
			}
		}
	}
}
