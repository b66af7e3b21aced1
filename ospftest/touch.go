package ospftest

import (
	"cmp"
	"maps"
	"net/netip"
	"reflect"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/internal/defaults"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/spf/topology"
	"github.com/ospfv3/ospfv3/transport"
)

// This file decides what a change touches, for [Network.GuardRoutes].

// noteChange ends the help with a graceful restart (RFC 3623 §3.2).
func (g *guard) noteChange() {
	if g == nil {
		return
	}
	g.changed = true
	g.untouched = nil
	if r := g.restarting; r != nil {
		g.restarting = nil
		g.graceEnds = time.Time{}
		g.touchRouter(r)
	}
}

// noteChangeAt is for a change that touches no path, but may move routes.
func (g *guard) noteChangeAt(e *End) {
	if g == nil {
		return
	}
	g.noteChange()
	g.areas[e.Area()] = true
	if area, wasUp := g.areaOf[e]; wasUp {
		g.areas[area] = true
	}
}

func (g *guard) touchLink(l *Link) {
	if g == nil {
		return
	}
	g.links[l] = true
	for _, e := range l.ends {
		g.noteChangeAt(e)
		if r := e.node.router; r != nil && g.changedItsAreas(r) {
			g.touchRouter(r)
		}
	}
}

// changedItsAreas reports whether a router is attached to other areas than it was, and so has another role.
func (g *guard) changedItsAreas(r *Router) bool {
	before, now := map[ospfv3.AreaID]bool{}, map[ospfv3.AreaID]bool{}
	for _, e := range r.ends {
		if area, wasUp := g.areaOf[e]; wasUp {
			before[area] = true
		}
		if e.up() {
			now[e.Area()] = true
		}
	}
	return !maps.Equal(before, now)
}

func (g *guard) touchRouter(r *Router) {
	if g == nil {
		return
	}
	g.noteChange()
	g.touchPrefixesOf(r)
	if !g.routers[r.node] {
		g.routers[r.node] = true
		for _, e := range r.ends {
			g.links[e.link] = true
			g.noteChangeAt(e)
		}
	}
}

// touchPrefixesOf takes what a router advertises apart from its links.
func (g *guard) touchPrefixesOf(r *Router) {
	for prefix := range r.announcedPrefixes() {
		g.prefixes[prefix] = true
	}
	for _, a := range r.instance.Areas {
		for _, each := range slices.Concat(a.Ranges, a.NSSA.Ranges) {
			g.prefixes[each.Prefix] = true
		}
	}
}

func (g *guard) touchPrefixesOfTouched() {
	for x := range g.routers {
		g.touchPrefixesOf(x.router)
	}
	for l := range g.links {
		for _, e := range l.ends {
			for _, host := range e.familyAddrs() {
				g.prefixes[host.Masked()] = true
				g.prefixes[netip.PrefixFrom(host.Addr(), host.Addr().BitLen())] = true
			}
		}
	}
}

// A prefixAnnouncement is all that a router is told to advertise of one prefix.
type prefixAnnouncement struct {
	external ospfv3.External
	internal ospfv3.Internal
}

func (r *Router) announcedPrefixes() map[netip.Prefix]prefixAnnouncement {
	all := map[netip.Prefix]prefixAnnouncement{}
	for _, e := range r.advertisedExternals() {
		all[e.Prefix] = prefixAnnouncement{external: e}
	}
	for _, i := range r.ownInternals() {
		all[i.Prefix] = prefixAnnouncement{all[i.Prefix].external, i}
	}
	return all
}

// watchConfig is called before a router's configuration or announcements change, and its result after.
func (g *guard) watchConfig(r *Router) (compare func()) {
	if g == nil {
		return func() {}
	}
	before := r.applied
	prefixes := r.announcedPrefixes()
	return func() {
		g.noteFeatures(r)
		g.compareAnnouncements(prefixes, r.announcedPrefixes())
		if len(before.Instances) == 0 {
			return
		}
		if !reflect.DeepEqual(apartFromLinks(before), apartFromLinks(r.applied)) {
			g.touchRouter(r)
			g.touchPrefixesOf(&Router{instance: before.Instances[0]})
		}
		old := interfacesOf(before.Instances[0])
		current := interfacesOf(r.instance)
		for _, e := range r.ends {
			g.compareInterface(e, old[e.name], current[e.name])
		}
	}
}

func (g *guard) compareAnnouncements(before, after map[netip.Prefix]prefixAnnouncement) {
	for _, side := range [...]map[netip.Prefix]prefixAnnouncement{before, after} {
		for prefix := range side {
			if before[prefix] != after[prefix] {
				g.noteChange()
				g.prefixes[prefix] = true
			}
			if before[prefix].internal != after[prefix].internal {
				g.areas[side[prefix].internal.AreaID] = true
			}
		}
	}
}

// apartFromLinks returns a configuration without the interfaces and prefixes, which are touched one by one.
func apartFromLinks(config ospfv3.Config) ospfv3.Config {
	in := config.Instances[0]
	in.Externals = nil
	in.Internals = nil
	in.SRv6 = ospfv3.SRv6{}
	in.ExtendedLSAs = ospfv3.ExtendedOff // these two must cost no route
	in.SRMPLS = ospfv3.SRMPLS{}
	in.Areas = slices.Clone(in.Areas)
	for i := range in.Areas {
		in.Areas[i].Interfaces = nil
	}
	slices.SortFunc(in.Areas, func(a, b ospfv3.Area) int { return cmp.Compare(a.ID, b.ID) })
	return ospfv3.Config{RouterID: config.RouterID, Limits: config.Limits, Hostname: config.Hostname, Instances: []ospfv3.Instance{in}}
}

type areaInterface struct {
	area ospfv3.AreaID
	ospfv3.Interface
}

func interfacesOf(in ospfv3.Instance) map[string]areaInterface {
	all := map[string]areaInterface{}
	for _, a := range in.Areas {
		for _, i := range a.Interfaces {
			all[i.Name] = areaInterface{a.ID, i}
		}
	}
	return all
}

func (g *guard) compareInterface(e *End, before, after areaInterface) {
	newCost := before.Cost != after.Cost
	before.Cost = after.Cost
	before.TE = after.TE
	switch same := reflect.DeepEqual(before, after); {
	case same && !newCost:
	case same, before.Name == "" && e.hasActiveSibling():
		g.noteChangeAt(e)
	default:
		g.touchLink(e.link)
	}
}

// compareLinkState takes what a router was last told of an end's link, and what it is told now.
func (g *guard) compareLinkState(e *End, before, after transport.Link) {
	if g == nil {
		return
	}
	sameAddrs := slices.Equal(before.Addrs, after.Addrs)
	switch {
	case before.Name == "" && e.hasActiveSibling(), sameAddrs && before.Up != after.Up && e.hasActiveSibling():
		g.noteChangeAt(e)
	case before.Up != after.Up, after.MTU < before.MTU && !e.config.MTUIgnore:
		g.touchLink(e.link)
	case len(after.Addrs) > len(before.Addrs) && slices.Equal(before.Addrs, after.Addrs[:len(before.Addrs)]):
		g.noteChangeAt(e)
		for _, added := range after.Addrs[len(before.Addrs):] {
			g.prefixes[added.Masked()] = true
		}
	case !sameAddrs:
		g.touchLink(e.link)
	case before.MTU != after.MTU:
		g.noteChange()
	}
}

// hasActiveSibling reports whether the router's active interface on the link is another one, to which this one would stand by.
func (e *End) hasActiveSibling() bool {
	return slices.ContainsFunc(e.node.ends, func(other *End) bool {
		mine := e.config
		mine.Name = other.config.Name
		mine.Cost = other.config.Cost
		mine.Priority = other.config.Priority
		return other.link == e.link && other.runsOSPF() && other.lastHello.After(e.lastHello) && reflect.DeepEqual(mine, other.config)
	})
}

// noteDrop takes a packet that a hook has dropped. Flooding has to survive the loss of any but a Hello.
func (g *guard) noteDrop(l *Link, data []byte) {
	if isHello(data) {
		g.touchLink(l)
	} else {
		g.noteChange()
	}
}

// noteForgery takes the receiver of a packet that a hook has altered.
func (g *guard) noteForgery(to *End) {
	g.touchLink(to.link)
	if to.node.router != nil {
		g.touchRouter(to.node.router)
	}
}

// noteSweeps touches the routers whose LSAs r flushes since it has not reached them for MaxAge (RFC 1793 §2.3). Flooding can
// join routers that have no route to each other, and then the others lose those LSAs until they are originated again.
// The flush of §2.5 comes sooner. It matters as a change that ends the help with a graceful restart, and to a router that
// carries no transit, since that has routes to routers which do not reach each other.
func (g *guard) noteSweeps(r *Router, sent []transport.Packet) {
	if g == nil || g.net.Elapsed() < lsa.MaxAge && g.restarting == nil && (!g.deadEnds || !r.hasReducedFlooding) {
		return
	}
	for _, raw := range sent {
		area, lsas := lsasIn(raw.Data)
		for _, l := range lsas {
			owner := g.net.ids[l.Key().AdvRouter]
			// An LSA of a former Router ID has reached MaxAge, or a refresh has wrapped the sequence number.
			if !l.Live() && (owner == nil || l.Header().Seq == lsa.MaxSeq) && g.restarting != nil {
				g.noteChange()
			}
			if !l.Live() && owner != nil && owner.router != nil && !g.routers[owner] && owner.router.holdsLive(l.Key()) && !r.reachesInScope(owner, l.Key().Type, area) {
				g.touchRouter(owner.router)
			}
		}
	}
}

func lsasIn(data []byte) (ospfv3.AreaID, []lsa.LSA) {
	if len(data) < packet.HeaderLen || packet.Type(data[1]) != packet.TypeUpdate {
		return 0, nil
	}
	p, err := packet.Decode(data)
	if err != nil {
		return 0, nil
	}
	return p.AreaID, p.Body.(*packet.Update).LSAs
}

func (r *Router) holdsLive(key lsa.Key) bool {
	for _, l := range r.Database().All() {
		if l.Key() == key && l.Live() {
			return true
		}
	}
	return false
}

// reachesInScope reports whether the router reaches another inside an area to which an LSA that is flooded in this one belongs.
// Its topology also has the routers behind one that carries no transit, so the model must find a path too.
func (r *Router) reachesInScope(x *node, t lsa.Type, area ospfv3.AreaID) bool {
	return slices.ContainsFunc(r.Topology().Routers, func(each topology.Router) bool {
		if each.ID != x.id || each.AreaID != area && t.Scope() != lsa.ScopeAS {
			return false
		}
		return !r.net.guard.deadEnds || r.net.model().reachesInsideArea(r.node, x, each.AreaID)
	})
}

func (m *model) reachesInsideArea(from, to *node, area ospfv3.AreaID) bool {
	return m.areas[area] != nil && m.areas[area].toRouter(to)[from].kind != 0
}

func (g *guard) isRestarting(r *Router) bool { return g != nil && g.restarting == r }

// beginRestart touches the router unless its graceful restart can succeed.
func (g *guard) beginRestart(r *Router) {
	if g == nil {
		return
	}
	restart := r.instance.GracefulRestart
	if g.changed || g.restarting != nil || !restart.Enabled || slices.ContainsFunc(r.ends, (*End).preventsGracefulRestart) || g.virtualNeighborRefusesHelp(r) {
		g.touchRouter(r)
		return
	}
	// A Grace-LSA is a second old when it arrives, and its age is counted in whole seconds.
	g.restarting = r
	g.graceEnds = g.net.now.Add(cmp.Or(restart.Interval, defaults.RestartInterval) - 2*time.Second)
}

// preventsGracefulRestart reports whether an adjacency on this end would not be helped, or could not form again as it was.
func (e *End) preventsGracefulRestart() bool {
	return e.link.kind == attached || slices.ContainsFunc(e.link.ends, func(other *End) bool {
		return other != e && (other.isGuest() || other.node == e.node || other.mtu != e.mtu || other.node.router.instance.GracefulRestart.NoHelper)
	})
}

func (g *guard) virtualNeighborRefusesHelp(r *Router) bool {
	for _, a := range r.instance.Areas {
		for _, v := range a.VirtualLinks {
			if far := g.net.ids[v.RouterID]; far != nil && far.router != nil && far.router.instance.GracefulRestart.NoHelper {
				return true
			}
		}
	}
	return false
}

// impaired reports whether a link can lose an adjacency with no further change.
func (l *Link) impaired() bool {
	return l.faults != faults{} || slices.ContainsFunc(l.ends, func(e *End) bool { return e.muted || e.node.partition != l.ends[0].node.partition })
}
