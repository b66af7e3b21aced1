package ospftest

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/internal/defaults"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/neighbor/bfd"
	"github.com/ospfv3/ospfv3/spf"
)

// GuardRoutes converges the network, and from then on checks every step of every router: a route that the router had at
// the last convergence must not be lost while a path to its destination is untouched. The run fails at the step that
// loses it. Each later [Network.Converge] starts afresh, with nothing touched but the links that still have a fault.
//
// A call that changes a link, a router or a prefix touches it, and so does an [Network.Intercept] hook that alters a
// packet or drops a Hello. To touch a router is to touch its links. These touch no path:
//
//   - A new cost, a larger MTU, or any MTU on an interface that ignores it.
//   - A router's further interface on a LAN that comes or goes, while the active one stays.
//   - A graceful restart that the neighbors help with, if it ends within its grace period and nothing else changes.
//
// An ABR may have several ways to advertise a destination, and OSPF does not move from one to another without a gap. So a
// route that rests on a range, a translation, a virtual link or a destination in several areas is guarded only while
// nothing changes in the areas that decide it. Paths through guests are not guarded.
func (n *Network) GuardRoutes() {
	n.tb.Helper()
	n.guard = newGuard(n)
	n.Converge()
}

// A guard holds the tables of the last convergence, and what has been touched since. The nil guard ignores all touches.
type guard struct {
	net    *Network
	tables map[*node]*spf.Table
	areaOf map[*End]ospfv3.AreaID // at the last convergence, for the ends that were up

	links    map[*Link]bool
	routers  map[*node]bool
	prefixes map[netip.Prefix]bool
	areas    map[ospfv3.AreaID]bool // in which anything has changed, even if it touched no path
	changed  bool                   // anything has, in any area or outside them
	virtual  bool                   // a virtual link is or was configured
	deadEnds bool                   // a router carries or carried no transit

	restarting *Router // gracefully, and touched as soon as anything else changes
	graceEnds  time.Time

	untouched *model // of the untouched part of the network; nil until a lost route asks for it
}

func newGuard(n *Network) *guard {
	return &guard{
		net: n, tables: map[*node]*spf.Table{}, areaOf: map[*End]ospfv3.AreaID{},
		links: map[*Link]bool{}, routers: map[*node]bool{}, prefixes: map[netip.Prefix]bool{}, areas: map[ospfv3.AreaID]bool{},
	}
}

// reset starts afresh from a network that has converged.
func (g *guard) reset() {
	if g == nil {
		return
	}
	*g = *newGuard(g.net)
	for _, r := range g.net.Routers() {
		g.tables[r.node] = r.Routes()
		g.noteFeatures(r)
		for _, e := range r.ends {
			if e.up() {
				g.areaOf[e] = e.Area()
			}
		}
	}
	for _, l := range g.net.links {
		if l.impaired() {
			g.touchLink(l)
		}
	}
	for _, r := range g.net.Routers() {
		if r.net.now.Sub(r.startedAt) < r.instance.StubRouter.OnStartup {
			g.touchRouter(r) // it will change its LSAs by itself
		}
		g.touchOriginatorsOfNewerLSAs(r)
		g.touchLinksOfLateHellos(r)
		g.touchLinksOfFailingSessions(r)
	}
}

func (g *guard) noteFeatures(r *Router) {
	g.virtual = g.virtual || hasVirtualLinks(r.instance)
	g.deadEnds = g.deadEnds || !r.allowsTransit() || r.instance.ClearV6Bit
}

// touchLinksOfLateHellos finds the adjacencies that a fault which is over may still end.
func (g *guard) touchLinksOfLateHellos(r *Router) {
	for _, nb := range r.Neighbors() {
		e := r.end(nb.Interface)
		if e != nil && nb.State != neighbor.Attempt && !nb.DeadAt.IsZero() && nb.DeadAt.Sub(g.net.now) <= cmp.Or(e.config.HelloInterval, defaults.HelloInterval)+e.link.delay {
			g.touchLink(e.link)
		}
	}
}

// touchLinksOfFailingSessions finds the BFD sessions that a fault which is over may still end. They are about to time out,
// or are Up at r alone, since the fault has kept a change of state or of address from one end.
func (g *guard) touchLinksOfFailingSessions(r *Router) {
	for _, ours := range r.Snapshot().BFD {
		e := r.end(ours.Peer.Interface)
		if e == nil || ours.State != bfd.Up {
			continue
		}
		if e.mayTimeOut(ours) {
			g.touchLink(e.link)
		}
		for _, other := range e.link.ends {
			isUp := func(s bfd.Status) bool {
				return s.Peer == bfd.Peer{Interface: other.name, Addr: e.addr} && s.State == bfd.Up
			}
			if other.addr == ours.Peer.Addr && !other.isGuest() && !slices.ContainsFunc(other.node.router.Snapshot().BFD, isUp) {
				g.touchLink(e.link)
			}
		}
	}
}

// touchOriginatorsOfNewerLSAs touches the routers of which r, beyond a partition, holds an LSA that is newer than their own. When the
// partition heals, that replaces theirs until they answer it (RFC 2328 §13.4).
func (g *guard) touchOriginatorsOfNewerLSAs(r *Router) {
	for domain, l := range r.Database().All() {
		owner := g.net.ids[l.Key().AdvRouter]
		if owner == nil || owner.router == nil || owner == r.node || g.routers[owner] || domain.Scope == lsa.ScopeLink {
			continue
		}
		own, held := owner.router.Database().Get(domain, l.Key())
		if !held || sameInstance(l.Header(), own.Header()) {
			continue
		}
		if l.Header().Seq >= own.Header().Seq || !l.SameBody(own) && g.outranksCurrentCopy(domain, l, own) {
			g.touchRouter(owner.router)
		}
	}
}

// outranksCurrentCopy reports whether a stale LSA would replace a copy that has the current contents. Such a copy keeps its
// old sequence number where refreshes are not flooded (RFC 1793 §3.3).
func (g *guard) outranksCurrentCopy(domain lsdb.Domain, stale, current lsa.LSA) bool {
	return slices.ContainsFunc(g.net.Routers(), func(r *Router) bool {
		held, ok := r.Database().Get(domain, stale.Key())
		return ok && held.DoNotAge() && held.SameBody(current) && held.Header().Seq <= stale.Header().Seq
	})
}

// checkWithdrawals comes after each step of a router.
func (g *guard) checkWithdrawals(r *Router, updates []ospfv3.RouteUpdate) {
	if g == nil {
		return
	}
	for _, u := range updates {
		if u.Instance != r.instance.Key() {
			continue
		}
		for _, prefix := range u.Withdrawn {
			g.check(r, prefix)
		}
	}
}

// endRestart compares the first table after a graceful restart, which withdraws nothing, with the one before.
func (g *guard) endRestart(r *Router) {
	if g == nil || g.restarting != r {
		return
	}
	for route := range g.tables[r.node].All() {
		g.check(r, route.Prefix)
	}
	g.graceEnds = time.Time{}
}

func (g *guard) check(r *Router, prefix netip.Prefix) {
	if !g.graceEnds.IsZero() && g.net.now.After(g.graceEnds) {
		g.noteChange()
	}
	if g.routers[r.node] || g.tables[r.node] == nil || g.net.runErr != nil {
		return
	}
	before, had := g.tables[r.node].Get(prefix)
	if !had {
		return
	}
	if _, has := r.Routes().Get(prefix); !has && g.guards(r, before) {
		g.net.runErr = fmt.Errorf("at %v %q lost its route %v, although a path to it is untouched", g.net.Elapsed(), r.name, before)
	}
}

// guards reports whether OSPF has no reason to take the route away, even for a moment.
func (g *guard) guards(r *Router, lost ospfv3.Route) bool {
	prefix := lost.Prefix
	if g.untouched == nil {
		g.touchPrefixesOfTouched()
		g.untouched = g.net.modelOf(func(x *node) bool { return !g.routers[x] }, func(l *Link) bool { return !g.links[l] })
	}
	if g.prefixes[prefix] {
		return false
	}
	route, reachable := g.untouched.routes(prefix)[r.node]
	if !reachable || route.discard && !lost.Discard { // a range that has become active is no path to the destination
		return false
	}
	changed := func(id ospfv3.AreaID) bool { return g.areas[id] }
	return !slices.ContainsFunc(g.decidingAreas(r, prefix, route), changed) && !g.forwardingAddrTouched(prefix)
}

// decidingAreas returns the areas in which a change off the route's path can make an ABR advertise it in another way.
func (g *guard) decidingAreas(r *Router, prefix netip.Prefix, route modelRoute) []ospfv3.AreaID {
	m := g.untouched
	all := g.changedAreas()
	switch {
	case g.virtual && (route.kind != spf.IntraArea || m.inBackbone(prefix) || m.mayEndVirtualLink(prefix)):
		return all // RFC 2328 §16.3 compares costs in the backbone with those that any area gives
	case route.kind == spf.IntraArea:
		return nil
	}
	areas := m.areasThatDecideSummaries(r, prefix)
	if len(m.attached[r.node]) > 1 && m.isAlternativeABR(r.node) {
		areas = append(areas, 0) // RFC 3509 §2.2: an adjacency there ends its use of the other areas' summaries
	}
	if m.isActiveRange(prefix) {
		areas = append(areas, g.net.model().areasThatShareAPrefixIn(prefix)...)
	}
	if route.kind == spf.InterArea {
		return areas
	}
	origins := m.externalLSAs(prefix)
	for _, a := range origins {
		if a.nssa != 0 && a.propagates || a.ForwardingAddr.IsValid() {
			return all // the election of a translator, and the choice among equivalent LSAs, look at the whole AS
		}
		if a.nssa == 0 && !m.reachesInsideNormalArea(r, a.from) {
			areas = append(areas, m.areasThatDecide(r, m.attached[a.from])...)
		}
	}
	if len(origins) == 0 { // a type 7 range
		return all
	}
	return areas
}

func (g *guard) changedAreas() (areas []ospfv3.AreaID) {
	for id := range g.areas {
		areas = append(areas, id)
	}
	return areas
}

// forwardingAddrTouched reports whether the longest match for a forwarding address of the prefix may have changed, or
// whether the prefix is a type 7 range whose members may have.
func (g *guard) forwardingAddrTouched(prefix netip.Prefix) bool {
	origins := g.untouched.externalLSAs(prefix)
	_, inside := g.untouched.ownerAreas(prefix)
	for touched := range g.prefixes {
		covers := func(a externalLSA) bool { return touched.Contains(a.ForwardingAddr) }
		if slices.ContainsFunc(origins, covers) || !inside && g.untouched.inType7Range(prefix) && touched.Overlaps(prefix) {
			return true
		}
	}
	return false
}

// ownerAreas returns the areas in which a prefix is an intra-area destination.
func (m *model) ownerAreas(prefix netip.Prefix) (areas []ospfv3.AreaID, found bool) {
	for _, id := range m.areaIDs {
		if len(m.areas[id].attachedPrefixes[prefix]) > 0 {
			areas = append(areas, id)
		}
	}
	return areas, len(areas) > 0
}

func (m *model) isActiveRange(prefix netip.Prefix) bool {
	for r := range m.ranges {
		if r.prefix == prefix {
			return true
		}
	}
	return false
}

// areasThatShareAPrefixIn takes a range. A prefix in several areas keeps it active only while the route lies in the range's area.
func (m *model) areasThatShareAPrefixIn(outer netip.Prefix) (areas []ospfv3.AreaID) {
	for _, id := range m.areaIDs {
		for prefix := range m.areas[id].attachedPrefixes {
			if owners, _ := m.ownerAreas(prefix); len(owners) > 1 && outer.Overlaps(prefix) {
				areas = append(areas, id)
			}
		}
	}
	return areas
}

func (m *model) inBackbone(prefix netip.Prefix) bool {
	return m.areas[0] != nil && len(m.areas[0].attachedPrefixes[prefix]) > 0
}

func (m *model) areasThatDecideSummaries(r *Router, prefix netip.Prefix) []ospfv3.AreaID {
	owners, _ := m.ownerAreas(prefix)
	areas := m.areasThatDecide(r, owners)
	for _, b := range m.abrs {
		for _, id := range m.attached[b.node] {
			if slices.ContainsFunc(b.areaConfigs[id].Ranges, func(each ospfv3.Range) bool { return each.Prefix.Overlaps(prefix) }) {
				areas = append(areas, id)
			}
		}
	}
	return areas
}

// areasThatDecide takes the areas of a destination that r does not reach inside an area. An ABR stops advertising it into
// an area once it has a route in that area (RFC 2328 §12.4.3), which needs a second such area, or r in a partition.
func (m *model) areasThatDecide(r *Router, owners []ospfv3.AreaID) []ospfv3.AreaID {
	if len(owners) == 1 && !slices.Contains(m.attached[r.node], owners[0]) {
		return nil
	}
	return owners
}

func (m *model) reachesInsideNormalArea(r *Router, x *node) bool {
	return slices.ContainsFunc(m.attached[r.node], func(id ospfv3.AreaID) bool {
		return m.net.areaTypes[id] == ospfv3.NormalArea && m.reachesInsideArea(r.node, x, id)
	})
}

func (m *model) inType7Range(prefix netip.Prefix) bool {
	for _, b := range m.abrs {
		for _, id := range m.attached[b.node] {
			if _, ranged := rangeOf(b.areaConfigs[id].NSSA.Ranges, prefix); ranged {
				return true
			}
		}
	}
	return false
}

// mayEndVirtualLink reports whether a prefix is an address of a router with virtual links, which chooses among those.
func (m *model) mayEndVirtualLink(prefix netip.Prefix) bool {
	return prefix.IsSingleIP() && slices.ContainsFunc(m.routers, func(r *Router) bool {
		return hasVirtualLinks(r.instance) && r.has(prefix.Addr())
	})
}

func hasVirtualLinks(in ospfv3.Instance) bool {
	return slices.ContainsFunc(in.Areas, func(a ospfv3.Area) bool { return len(a.VirtualLinks) > 0 })
}
