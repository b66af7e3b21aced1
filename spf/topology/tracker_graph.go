package topology

import (
	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// This file keeps a [Tracker]'s links, attachments and segments, and says which routers are visible.

// A vertexName is a router in an area, or a segment by its DR's interface.
type vertexName struct {
	areaRouter
	isSegment   bool
	interfaceID lsa.InterfaceID
}

func (s Segment) vertexName() vertexName {
	return vertexName{areaRouter{s.AreaID, s.DR}, true, s.InterfaceID}
}

type trackedVertex struct {
	vertexName
	edges   []*trackedEdge
	reached bool   // edges connect it with the observer
	visible bool   // it is in the topology
	mark    uint64 // of the last search that has seen it

	hasRouterLSA bool
	options      lsa.Options
	links        []lsa.RouterLink      // of a router, with the metric zero
	members      map[lsa.RouterID]bool // of a segment
}

// An edgeName is a link, from its end with the lower Router ID, or an attachment, from the router to the DR's interface.
type edgeName struct {
	area         lsa.AreaID
	from, to     interfaceKey
	isAttachment bool
}

// A trackedEdge is a link or an attachment that both of its ends advertise.
type trackedEdge struct {
	element Element
	visible bool
	ends    [2]*trackedVertex
	index   [2]int // in the edges of each end
}

// A linkOffer is what a router says of a link, where it first names it.
type linkOffer struct {
	cost     uint16
	position int
}

func (k *Tracker) vertex(name vertexName) *trackedVertex {
	if k.vertices[name] == nil {
		k.vertices[name] = &trackedVertex{vertexName: name, reached: k.isRoot(name)}
	}
	return k.vertices[name]
}

// isRoot reports whether a vertex is reached whatever its edges are.
func (k *Tracker) isRoot(name vertexName) bool {
	return k.observer == 0 || name.router == k.observer && !name.isSegment
}

func (k *Tracker) isVisible(router areaRouter) bool { return k.shows(vertexName{areaRouter: router}) }

func (k *Tracker) shows(name vertexName) bool {
	v := k.vertices[name]
	return v != nil && v.visible
}

// readLinks replaces the links that a router advertises, in all its areas.
func (u *trackerUpdate) readLinks(id lsa.RouterID) {
	r := u.routers[id]
	for _, v := range r.vertices {
		for _, link := range v.links {
			delete(u.offers, advertisedLink{v.areaRouter, link})
			u.touchLink(v.areaRouter, link)
		}
		v.links = v.links[:0]
		v.hasRouterLSA = false
		u.touched[v] = true
	}
	r.vertices = r.vertices[:0]
	for h, view := range u.ownLSAs(r).views(lsaview.Router) {
		v := u.vertex(vertexName{areaRouter: h.origin()})
		if !v.hasRouterLSA {
			v.hasRouterLSA = true
			v.options = view.Options
			r.vertices = append(r.vertices, v)
			u.touched[v] = true
		}
		for _, link := range view.Links {
			offer := linkOffer{link.Metric, len(v.links)}
			link.Metric = 0
			setFirst(u.offers, advertisedLink{v.areaRouter, link}, offer)
			v.links = append(v.links, link)
			u.touchLink(v.areaRouter, link)
		}
	}
}

func (u *trackerUpdate) touchLink(at areaRouter, link lsa.RouterLink) {
	near := interfaceKey{at.router, link.InterfaceID}
	far := interfaceKey{link.NeighborRouterID, link.NeighborInterfaceID}
	switch {
	case link.Type == lsa.LinkTransit:
		u.staleEdges[edgeName{at.area, near, far, true}] = true
	case near.router < far.router:
		u.staleEdges[edgeName{at.area, near, far, false}] = true
	case near.router > far.router:
		u.staleEdges[edgeName{at.area, far, near, false}] = true
	}
}

// readMembers replaces the routers that a segment's Network-LSA lists.
func (u *trackerUpdate) readMembers(s Segment) {
	v := u.vertex(s.vertexName())
	u.touched[v] = true
	before := v.members
	v.members = map[lsa.RouterID]bool{}
	name := lsaName{lsdb.Area(s.AreaID), u.formats.InArea(s.AreaID).NetworkKey(s.DR, s.InterfaceID)}
	if u.counts(name) {
		for _, id := range u.reader.Read(u.lsas.get(name)).AttachedRouters {
			v.members[id] = true
		}
	}
	for _, members := range [...]map[lsa.RouterID]bool{before, v.members} {
		for id := range members {
			if before[id] != v.members[id] {
				u.touchAttachments(id, s)
			}
		}
	}
}

func (u *trackerUpdate) touchAttachments(id lsa.RouterID, s Segment) {
	router := u.vertices[vertexName{areaRouter: areaRouter{s.AreaID, id}}]
	if router == nil {
		return
	}
	for _, link := range router.links {
		if link.NeighborRouterID == s.DR && link.NeighborInterfaceID == s.InterfaceID {
			u.touchLink(router.areaRouter, link)
		}
	}
}

func (k *Tracker) offer(area lsa.AreaID, t lsa.LinkType, from, to interfaceKey) (linkOffer, bool) {
	link := lsa.RouterLink{Type: t, InterfaceID: from.id, NeighborInterfaceID: to.id, NeighborRouterID: to.router}
	offer, ok := k.offers[advertisedLink{areaRouter{area, from.router}, link}]
	return offer, ok
}

// edgeElement is nil unless both ends advertise the edge (RFC 2328 §16.1 step 2b).
func (k *Tracker) edgeElement(name edgeName) (element Element) {
	from, to := name.from, name.to
	if name.isAttachment {
		s := Segment{name.area, to.router, to.id}
		offer, offered := k.offer(name.area, lsa.LinkTransit, from, to)
		if v := k.vertices[s.vertexName()]; offered && v != nil && v.members[from.router] {
			return Attachment{End{from.router, from.id, offer.cost}, s}
		}
		return nil
	}
	first := 0
	for _, t := range [...]lsa.LinkType{lsa.LinkPointToPoint, lsa.LinkVirtual} {
		there, offered := k.offer(name.area, t, from, to)
		back, mutual := k.offer(name.area, t, to, from)
		if offered && mutual && (element == nil || there.position < first) {
			element = Link{name.area, End{from.router, from.id, there.cost}, End{to.router, to.id, back.cost}, t == lsa.LinkVirtual}
			first = there.position
		}
	}
	return element
}

// updateEdges adds edges before it removes any, so that no part of the network is lost only to be found again.
func (u *trackerUpdate) updateEdges() {
	var gone []*trackedEdge
	for name := range u.staleEdges {
		element := u.edgeElement(name)
		switch e := u.edges[name]; {
		case e == nil && element != nil:
			far := vertexName{areaRouter: areaRouter{name.area, name.to.router}}
			if name.isAttachment {
				far = Segment{name.area, name.to.router, name.to.id}.vertexName()
			}
			near := vertexName{areaRouter: areaRouter{name.area, name.from.router}}
			e = &trackedEdge{element: element, ends: [2]*trackedVertex{u.vertex(near), u.vertex(far)}}
			u.edges[name] = e
			u.connect(e)
		case e == nil || e.element == element:
		case element == nil:
			delete(u.edges, name)
			u.showEdge(e, false)
			gone = append(gone, e)
		default:
			if e.visible {
				u.delta.add(-1, e.element)
				u.delta.add(1, element)
			}
			e.element = element
		}
	}
	for _, e := range gone {
		u.disconnect(e)
	}
}

func (u *trackerUpdate) showEdge(e *trackedEdge, visible bool) {
	if e.visible == visible {
		return
	}
	e.visible = visible
	u.delta.add(presence(visible), e.element)
	for _, v := range e.ends {
		if !v.isSegment {
			u.staleRouters[v.router] = true // for the attributes of the link
		}
	}
}

// presence is the count of what has become visible or invisible.
func presence(visible bool) int {
	if visible {
		return 1
	}
	return -1
}

// updateVisibility shows or hides the touched vertices and their edges, and forgets those of which nothing is left.
func (u *trackerUpdate) updateVisibility() {
	for v := range u.touched {
		for _, e := range v.edges {
			u.showEdge(e, v.reached)
		}
		exists := v.hasRouterLSA || len(v.edges) > 0
		if !exists && len(v.members) == 0 {
			delete(u.vertices, v.vertexName)
		}
		if v.visible == (exists && v.reached) {
			continue
		}
		v.visible = !v.visible
		if v.isSegment {
			u.delta.add(presence(v.visible), Segment{v.area, v.router, v.interfaceID})
			u.touchPrefixes(v.areaRouter, lsaview.IntraAreaPrefix)
			continue
		}
		u.staleRouters[v.router] = true
		u.touchPrefixes(v.areaRouter, lsaview.IntraAreaPrefix, lsaview.InterAreaPrefix, lsaview.NSSA, locatorRole)
		u.countASBR(v.router, presence(v.visible))
		for _, asbr := range u.summaries[v.areaRouter] {
			u.countASBR(asbr, presence(v.visible))
		}
	}
}
