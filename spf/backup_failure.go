package spf

import (
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
)

// This file has the failures that a route is protected against.

// A failureName says what fails: one of the root's interfaces, a router, or both.
type failureName struct {
	hasLink bool
	iface   lsa.InterfaceID
	network vertexIndex // behind the interface, or noVertex
	router  vertexIndex // or noVertex

	withSRLGs bool        // the links that share an SRLG with the interface's fail too
	linkTo    vertexIndex // the far end of that link, if so
}

// A failure takes away all the next hops of some routes.
type failure struct {
	failureName
	area *repairArea
	// guards are the vertices that a backup must not cross: the root, and the network and the router that fail. All lie on
	// a primary path.
	guards []guard

	shared   exclusions // the links that fail by an SRLG
	arcs     []arc      // those of them that are not the root's
	prepared int        // arcs whose trees are there

	after *postConvergence // for TI-LFA; nil until it is needed
}

type guard struct {
	vertex   vertexIndex
	fromRoot uint64
}

// failuresOf returns the failures that take all of these next hops away, the greatest first.
func (a *repairArea) failuresOf(primary *hopSet) []*failure {
	failures, known := a.byPrimary[primary]
	if !known {
		failures = a.findFailures(primary)
		a.byPrimary[primary] = failures
	}
	return failures
}

func (a *repairArea) findFailures(primary *hopSet) (failures []*failure) {
	var neighbors []*neighbor
	for _, hop := range primary.hops {
		at := slices.IndexFunc(a.neighbors, func(n neighbor) bool { return n.hop == hop })
		if at < 0 { // it lies in a transit area, or is a forwarding address
			return nil
		}
		neighbors = append(neighbors, &a.neighbors[at])
	}
	first := neighbors[0]
	sameLink := !slices.ContainsFunc(neighbors, func(n *neighbor) bool { return !n.onLink(first.hop.InterfaceID, first.network) })
	sameRouter := !slices.ContainsFunc(neighbors, func(n *neighbor) bool { return n.router != first.router })
	add := func(name failureName, byItself bool) {
		if sameRouter && a.protectNode {
			node := name
			node.router = first.router
			failures = append(failures, a.failure(node, first))
		}
		if byItself {
			failures = append(failures, a.failure(name, first))
		}
	}
	link := failureName{hasLink: true, iface: first.hop.InterfaceID, network: first.network, router: noVertex}
	if len(a.riskGroups) > 0 {
		group := link
		group.withSRLGs = true
		group.linkTo = first.link.to
		if f := a.failure(group, first); f.shared.links != nil {
			add(group, !slices.ContainsFunc(neighbors, f.survives))
		}
	}
	if !sameLink {
		link = failureName{network: noVertex, router: noVertex}
	}
	add(link, sameLink)
	return failures
}

func (n *neighbor) onLink(iface lsa.InterfaceID, network vertexIndex) bool {
	return n.hop.InterfaceID == iface || network != noVertex && n.network == network
}

func (a *repairArea) failure(name failureName, primary *neighbor) *failure {
	f, known := a.failures[name]
	if known {
		return f
	}
	f = &failure{failureName: name, area: a, guards: []guard{{a.root, 0}}}
	for _, v := range [...]vertexIndex{name.network, name.router} {
		if v != noVertex {
			f.guards = append(f.guards, guard{v, primary.cost()})
		}
	}
	if name.withSRLGs {
		f.shared.links = a.sharingRisks(primary.link)
		f.arcs = a.remoteArcs(&f.shared)
	}
	a.failures[name] = f
	return f
}

// survives reports whether the root still reaches a neighbor after the failure.
func (f *failure) survives(n *neighbor) bool {
	if n.router == f.router || f.hasLink && n.onLink(f.iface, f.network) {
		return false
	}
	g := f.area.graph
	return !f.shared.hasEdge(g, f.area.root, &n.link) && (n.network == noVertex || !f.shared.hasEdge(g, n.network, &edge{to: n.router}))
}

// spares reports whether a neighbor can carry a backup after the failure.
func (f *failure) spares(n *neighbor) bool { return n.eligible && f.survives(n) }
