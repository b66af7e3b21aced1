package spf

import (
	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
)

// exclusions are the parts of a graph that a calculation takes as failed. The zero value is none.
type exclusions struct {
	vertices table.Set           // routers and transit networks
	links    map[linkID]struct{} // a link fails in both directions, whichever end names it
}

// A linkID names one link in a router's Router-LSAs. Parallel links differ in their interface, and the links of a
// point-to-multipoint interface in their far end.
type linkID struct {
	router vertexIndex
	iface  lsa.InterfaceID
	to     vertexIndex // a router or a transit network
}

func (x *exclusions) hasLink(id linkID) bool {
	_, excluded := x.links[id]
	return excluded
}

// hasEdge reports whether an edge, or a vertex at either end of it, is excluded.
func (x *exclusions) hasEdge(g *graph, from vertexIndex, e *edge) bool {
	if x.vertices.Has(from) || x.vertices.Has(e.to) {
		return true
	}
	if len(x.links) == 0 {
		return false
	}
	if !g.at(from).id.isNetwork() {
		return x.hasLink(linkID{from, e.near, e.to}) || x.hasLink(linkID{e.to, e.far, from})
	}
	// A Network-LSA names no interfaces, so the router is attached while any of its links to the network is left.
	for _, back := range g.at(e.to).edgesTo(from) {
		if !x.hasLink(linkID{e.to, back.near, from}) {
			return false
		}
	}
	return true
}
