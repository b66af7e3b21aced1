package spf

import (
	"maps"
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
)

// This file finds the links that fail together with one of the root's: those in the same shared risk link group (SRLG).

// maxSharedLinks bounds the trees that one failure needs. A link that shares its risks with more has no SRLG protection.
const maxSharedLinks = 64

// linkRisks are the SRLGs that one LSA gives one link, which it names by the far end.
type linkRisks struct {
	lsa      lsa.Key
	neighbor lsa.RouterID
	far      lsa.InterfaceID
	srlgs    []uint32
}

func (r linkRisks) equal(other linkRisks) bool {
	return r.lsa == other.lsa && r.neighbor == other.neighbor && r.far == other.far && slices.Equal(r.srlgs, other.srlgs)
}

// setRisks takes the present instance of an LSA, and passes over those that can have no SRLGs.
func (c *Calculator) setRisks(area lsa.AreaID, key lsa.Key, l lsa.LSA) {
	f := c.frr
	if !f.AvoidSRLGs || key.Type != lsa.TypeIntraAreaTE && key.Type != lsa.TypeERouter {
		return
	}
	router := routerVertex(area, key.AdvRouter)
	old := f.risks[router]
	list := slices.DeleteFunc(slices.Clone(old), func(r linkRisks) bool { return r.lsa == key })
	if l.Live() {
		list = append(list, c.risksIn(l)...)
	}
	slices.SortStableFunc(list, func(a, b linkRisks) int { return a.lsa.Compare(b.lsa) })
	if !slices.EqualFunc(old, list, linkRisks.equal) {
		setOrDelete(f.risks, router, list, len(list) > 0)
		f.allStale = true
		c.revision++
	}
}

// risksIn reads an Intra-Area-TE-LSA (RFC 5329), or the attributes of an E-Router-LSA that are for LFA or for every
// application (RFC 9492 §5).
func (c *Calculator) risksIn(l lsa.LSA) (list []linkRisks) {
	add := func(neighbor lsa.RouterID, far lsa.InterfaceID, srlgs []uint32) {
		if len(srlgs) > 0 {
			list = append(list, linkRisks{l.Key(), neighbor, far, srlgs})
		}
	}
	switch body, _ := l.ExtendedBody(); body := body.(type) {
	case *lsa.IntraAreaTE:
		for _, link := range body.Links {
			add(link.NeighborRouterID, link.NeighborInterfaceID, link.SRLGs)
		}
	case *lsa.ERouter:
		for _, link := range body.Links {
			for _, a := range link.Applications {
				if len(a.Standard)+len(a.UserDefined) == 0 || len(a.Standard) > 0 && a.Standard[0]&lsa.ApplicationLFA != 0 {
					add(link.NeighborRouterID, link.NeighborInterfaceID, a.SRLGs)
				}
			}
		}
	}
	return list
}

// riskGroups returns the links of an area that each SRLG has.
func (c *Calculator) riskGroups(area lsa.AreaID) map[uint32][]linkID {
	groups := map[uint32][]linkID{}
	for id, list := range c.frr.risks {
		router, found := c.graph.vertices.Find(id)
		if !found || id.area != area {
			continue
		}
		for _, risks := range list {
			for _, e := range c.graph.at(router).edges {
				if e.far == risks.far && c.graph.at(e.to).id.router == risks.neighbor {
					for _, srlg := range risks.srlgs {
						groups[srlg] = append(groups[srlg], linkID{router, e.near, e.to})
					}
				}
			}
		}
	}
	return groups
}

// sharingRisks returns the links of all SRLGs that one of the root's links is in, going by either of its ends. It is nil if
// those have no other link, or too many.
func (a *repairArea) sharingRisks(link edge) map[linkID]struct{} {
	isOwn := func(id linkID) bool {
		return id == linkID{a.root, link.near, link.to} || id == linkID{link.to, link.far, a.root}
	}
	shared := map[linkID]struct{}{}
	for _, group := range a.riskGroups {
		if slices.ContainsFunc(group, isOwn) {
			for _, id := range group {
				shared[id] = struct{}{}
			}
		}
	}
	maps.DeleteFunc(shared, func(id linkID, _ struct{}) bool { return isOwn(id) })
	if len(shared) == 0 || len(shared) > 2*maxSharedLinks { // both ends may name a link
		return nil
	}
	return shared
}

// An arc is one direction of a link.
type arc struct {
	from, to vertexIndex
	cost     uint64
}

// remoteArcs returns both directions of the links that fail, apart from the root's: no backup returns to the root anyway.
func (a *repairArea) remoteArcs(failed *exclusions) (arcs []arc) {
	add := func(from, to vertexIndex) {
		for _, e := range a.graph.at(from).edgesTo(to) {
			if each := (arc{from, to, uint64(e.cost)}); failed.hasEdge(a.graph, from, &e) && !slices.Contains(arcs, each) {
				arcs = append(arcs, each)
			}
		}
	}
	for id := range failed.links {
		if id.router != a.root && id.to != a.root {
			add(id.router, id.to)
			add(id.to, id.router)
		}
	}
	return arcs
}

// prepareNextArc calculates one more of the trees that the arcs need, so that no step has to calculate them all.
func (f *failure) prepareNextArc() (didWork bool) {
	for ; f.prepared < len(f.arcs); f.prepared++ {
		each := f.arcs[f.prepared]
		for _, name := range [...]treeName{{each.from, reverse}, {each.to, forward}} {
			if _, known := f.area.trees[name]; !known {
				f.area.tree(name.root, name.direction)
				return true
			}
		}
	}
	return false
}

// crossesArc reports whether a path of this cost from a router to a destination can lead over a link that fails by an SRLG.
func (f *failure) crossesArc(from vertexIndex, to target, cost uint64) bool {
	before := func(v vertexIndex) uint64 { return f.area.tree(v, reverse).of(from) }
	for _, each := range f.arcs {
		if cost >= before(each.from)+each.cost+f.area.tree(each.to, forward).toTarget(to) {
			return true
		}
	}
	return slices.ContainsFunc(to.lost, func(e exit) bool { return cost >= before(e.router)+uint64(e.cost) })
}

// leaves returns a destination with the exits that the failure leaves it.
func (f *failure) leaves(to target) target {
	if len(f.arcs) == 0 {
		return to
	}
	left := target{fromRoot: to.fromRoot}
	for _, e := range to.exits {
		if e.network != noVertex && f.shared.hasEdge(f.area.graph, e.network, &edge{to: e.router}) {
			left.lost = append(left.lost, e)
		} else {
			left.exits = append(left.exits, e)
		}
	}
	return left
}
