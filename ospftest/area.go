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
	return l.reconfigure()
}

// Area returns the area that the interface is in.
func (e *End) Area() ospfv3.AreaID {
	if e.link.area != nil {
		return *e.link.area
	}
	if e.link.kind != stub {
		return 0
	}
	var lowest ospfv3.AreaID
	found := false
	for _, other := range e.node.ends {
		if other.link.kind != stub && (!found || other.Area() < lowest) {
			lowest, found = other.Area(), true
		}
	}
	return lowest
}

// SetAreaType makes an area a stub area, an NSSA or a normal one, in every router.
func (n *Network) SetAreaType(id ospfv3.AreaID, kind ospfv3.AreaType) {
	n.tb.Helper()
	n.areaTypes[id] = kind
	for _, r := range n.Routers() {
		r.reconfigure()
	}
}

// ConfigureArea changes the router's settings for an area, such as those of an ABR: all but its ID, its type and its
// interfaces.
func (r *Router) ConfigureArea(id ospfv3.AreaID, change func(*ospfv3.Area)) *Router {
	r.net.tb.Helper()
	before := r.areaConfigs[id]
	after := r.area(id)
	after.Ranges = slices.Clone(after.Ranges)
	after.VirtualLinks = slices.Clone(after.VirtualLinks)
	after.NSSA.Ranges = slices.Clone(after.NSSA.Ranges)
	change(&after)
	r.areaConfigs[id] = after
	if after.ID != id || after.Type != r.net.areaTypes[id] || after.Interfaces != nil {
		r.areaConfigs[id] = before
		r.net.failf("the ID, the type and the interfaces of an area are set with Link.SetArea and SetAreaType")
	} else if !r.reconfigure() {
		r.areaConfigs[id] = before
	}
	return r
}

// SetExternals replaces the routes that the router redistributes into the AS, as an ASBR.
func (r *Router) SetExternals(externals ...ospfv3.External) *Router {
	r.net.tb.Helper()
	before := r.externals
	r.externals = slices.Clone(externals)
	if !r.reconfigure() {
		r.externals = before
	}
	return r
}

// SetAnnouncements is [ospfv3.Router.ReplaceAnnouncements], now and after restarts.
func (r *Router) SetAnnouncements(a ospfv3.Announcements) *Router {
	r.net.tb.Helper()
	compare := r.net.guard.watchConfig(r)
	r.announced = ospfv3.Announcements{Externals: slices.Clone(a.Externals), Internals: slices.Clone(a.Internals), LSAs: slices.Clone(a.LSAs)}
	r.externalIndex = nil
	compare()
	if r.current != nil {
		if err := r.announce(r.current); err != nil {
			r.net.failf("router %q: %w", r.name, err)
		}
		r.changed()
	}
	return r
}

func (r *Router) announce(to *ospfv3.Router) error {
	return to.ReplaceAnnouncements(ospfv3.InstanceKey{Family: r.instance.Family, InstanceID: r.instance.InstanceID}, r.announced)
}

// area returns the router's configuration of an area, without interfaces.
func (r *Router) area(id ospfv3.AreaID) ospfv3.Area {
	a := r.areaConfigs[id]
	a.ID = id
	a.Type = r.net.areaTypes[id]
	return a
}

func (r *Router) areas() (areas []ospfv3.Area) {
	for _, e := range r.ends {
		id := e.Area()
		at := slices.IndexFunc(areas, func(a ospfv3.Area) bool { return a.ID == id })
		if at < 0 {
			at = len(areas)
			areas = append(areas, r.area(id))
			areas[at].Interfaces = make([]ospfv3.Interface, 0, r.countEndsIn(id))
		}
		areas[at].Interfaces = append(areas[at].Interfaces, e.configWithNeighbors())
	}
	virtual := func(a ospfv3.Area) bool { return len(a.VirtualLinks) > 0 }
	backbone := func(a ospfv3.Area) bool { return a.ID == 0 }
	if slices.ContainsFunc(areas, virtual) && !slices.ContainsFunc(areas, backbone) {
		areas = append(areas, r.area(0))
	}
	return areas
}

func (r *Router) countEndsIn(area ospfv3.AreaID) (count int) {
	for _, e := range r.ends {
		if e.Area() == area {
			count++
		}
	}
	return count
}
