package ospftest

import (
	"slices"

	"github.com/ospfv3/ospfv3"
)

// SetArea moves the link into an area. At first a link or a segment is in the backbone, and a router's loopback and
// own prefixes are in the lowest area of its links.
func (l *Link) SetArea(id ospfv3.AreaID) *Link {
	l.net.tb.Helper()
	l.area = &id
	for _, e := range l.ends {
		if e.node.router != nil {
			e.node.router.reconfigure()
		}
	}
	return l
}

// Area returns the area that the interface is in.
func (e *End) Area() ospfv3.AreaID {
	if e.link.area != nil {
		return *e.link.area
	}
	var areas []ospfv3.AreaID
	for _, other := range e.node.ends {
		if e.link.kind == stub && other.link.kind != stub {
			areas = append(areas, other.Area())
		}
	}
	if len(areas) == 0 {
		return 0
	}
	return slices.Min(areas)
}

// SetAreaType makes an area a stub area, an NSSA or a normal one, in every router.
func (n *Network) SetAreaType(id ospfv3.AreaID, kind ospfv3.AreaType) {
	n.tb.Helper()
	n.areaTypes[id] = kind
	for _, r := range n.Routers() {
		r.reconfigure()
	}
}

// ConfigureArea changes the ranges, virtual links, NoSummary and DefaultCost with which the router borders an area.
func (r *Router) ConfigureArea(id ospfv3.AreaID, change func(*ospfv3.Area)) *Router {
	r.net.tb.Helper()
	before := r.borders[id]
	after := r.area(id)
	after.Ranges, after.VirtualLinks = slices.Clone(after.Ranges), slices.Clone(after.VirtualLinks)
	change(&after)
	if r.borders[id] = after; after.ID != id || after.Type != r.net.areaTypes[id] || after.Interfaces != nil {
		r.borders[id] = before
		r.net.failf("the ID, the type and the interfaces of an area are set with Link.SetArea and SetAreaType")
	} else if !r.reconfigure() {
		r.borders[id] = before
	}
	return r
}

// SetExternals replaces the routes that the router brings into the AS.
func (r *Router) SetExternals(externals ...ospfv3.External) *Router {
	r.net.tb.Helper()
	before := r.externals
	if r.externals = slices.Clone(externals); !r.reconfigure() {
		r.externals = before
	}
	return r
}

// area returns the router's configuration of an area, without interfaces.
func (r *Router) area(id ospfv3.AreaID) ospfv3.Area {
	a := r.borders[id]
	a.ID, a.Type = id, r.net.areaTypes[id]
	return a
}

func (r *Router) areas() (areas []ospfv3.Area) {
	for _, e := range r.ends {
		id := e.Area()
		at := slices.IndexFunc(areas, func(a ospfv3.Area) bool { return a.ID == id })
		if at < 0 {
			at, areas = len(areas), append(areas, r.area(id))
		}
		areas[at].Interfaces = append(areas[at].Interfaces, e.config)
	}
	return areas
}
