package topology

import (
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
)

// This file keeps a [Tracker]'s areas, its routers, and the attributes of those and their links.

type trackedRouter struct {
	lsas     map[lsaName]lsa.LSA // its Router-LSAs, Router Information and Intra-Area-TE-LSAs
	vertices []*trackedVertex    // in the areas where it has a Router-LSA
	elements []Element
	areas    []Area // as its Router-LSAs alone describe them
}

func (u *trackerUpdate) setRouterLSA(name lsaName, l lsa.LSA) {
	id := name.key.AdvRouter
	if u.routers[id] == nil {
		u.routers[id] = &trackedRouter{lsas: map[lsaName]lsa.LSA{}}
	}
	if l.IsZero() {
		delete(u.routers[id].lsas, name)
	} else {
		u.routers[id].lsas[name] = l
	}
	u.staleRouters[id] = true
}

// ownLSAs returns a topology that has a router's LSAs and is yet to read them.
func (k *Tracker) ownLSAs(r *trackedRouter) *Topology {
	t := &Topology{family: k.family, formats: k.formats}
	for name, l := range r.lsas {
		t.lsas = append(t.lsas, scopedLSA{name.domain, l})
	}
	slices.SortFunc(t.lsas, scopedLSA.compare)
	return t
}

// describeRouter replaces a router's elements.
func (u *trackerUpdate) describeRouter(id lsa.RouterID) {
	r := u.routers[id]
	if r == nil { // it has only locators
		return
	}
	t := u.ownLSAs(r)
	t.readGraph()
	t.Routers = slices.DeleteFunc(t.Routers, func(each Router) bool { return !u.isVisible(areaRouter{each.AreaID, id}) })
	t.Areas = slices.DeleteFunc(t.Areas, func(each Area) bool { return !u.isVisible(areaRouter{each.ID, id}) })
	if !u.filter.NoAttributes {
		u.readOwnAttributes(t, id)
	}
	u.countAreas(r.areas, -1)
	u.countAreas(t.Areas, 1)
	r.areas = t.Areas
	u.delta.add(-1, r.elements...)
	r.elements = slices.Collect((&Topology{Routers: t.Routers, RouterAttributes: t.RouterAttributes, LinkAttributes: t.LinkAttributes}).All())
	u.delta.add(1, r.elements...)
	if len(r.lsas) == 0 {
		delete(u.routers, id)
	}
}

// readOwnAttributes lends the topology of one router's LSAs that router's links and locators, which the attributes depend on.
func (k *Tracker) readOwnAttributes(t *Topology, id lsa.RouterID) {
	attributes := t.collectAttributes()
	attributes.addRouters()
	if len(attributes.links)+len(attributes.teLinks) == 0 {
		return
	}
	t.Locators = k.locatorsAt(areaRouter{0, id})
	for _, v := range k.routers[id].vertices {
		if v.area != 0 {
			t.Locators = append(t.Locators, k.locatorsAt(v.areaRouter)...)
		}
		for _, e := range v.edges {
			switch link, isLink := e.element.(Link); {
			case e.visible && isLink:
				t.Links = append(t.Links, link)
			case e.visible:
				t.Attachments = append(t.Attachments, e.element.(Attachment))
			}
		}
	}
	slices.SortFunc(t.Links, Link.compare)
	slices.SortFunc(t.Attachments, Attachment.compare)
	attributes.addLinks()
}

func (u *trackerUpdate) countAreas(areas []Area, count int) {
	for _, a := range areas {
		u.delta.add(-1, u.agreedArea(a.ID)...)
		addCount(u.areas, a, count)
		u.delta.add(1, u.agreedArea(a.ID)...)
	}
}

// agreedArea returns an area, unless it has no router. It is a stub area if all of them say so, and then an NSSA if one does.
func (k *Tracker) agreedArea(id lsa.AreaID) []Element {
	for _, a := range [...]Area{{ID: id}, {ID: id, Stub: true, NSSA: true}, {ID: id, Stub: true}} {
		if k.areas[a] > 0 {
			return []Element{a}
		}
	}
	return nil
}
