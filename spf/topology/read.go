package topology

import (
	"cmp"
	"iter"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/hostname"
	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

// views yields the well-formed LSAs that have one of these roles. A view is valid until the next.
func (t *Topology) views(roles ...lsaview.Role) iter.Seq2[scopedLSA, *lsaview.View] {
	return func(yield func(scopedLSA, *lsaview.View) bool) {
		reader := lsaview.Reader{Format: lsaview.Either}
		for _, h := range t.lsas {
			if h.Key().AdvRouter == 0 || !slices.Contains(roles, t.role(h)) {
				continue
			}
			if view := reader.Read(h.LSA); view.Role != lsaview.None && !yield(h, view) {
				return
			}
		}
	}
}

// An areaRouter is a router within one of its areas.
type areaRouter struct {
	area   lsa.AreaID
	router lsa.RouterID
}

// An advertisedLink is a link in a Router-LSA. It counts only if the far end links back (RFC 2328 §16.1 step 2b).
type advertisedLink struct {
	areaRouter
	lsa.RouterLink
}

func (c advertisedLink) end() End { return End{c.router, c.InterfaceID, c.Metric} }

type membership struct {
	segment Segment
	router  lsa.RouterID
}

// readGraph fills in all but the prefixes.
func (t *Topology) readGraph() {
	t.Areas = []Area{}
	t.Routers = []Router{}
	t.Segments = []Segment{}
	t.Attachments = []Attachment{}
	t.Links = []Link{}
	t.options = map[areaRouter]lsa.Options{}
	var links []advertisedLink
	members := map[membership]bool{}
	names := t.hostnames()
	for h, view := range t.views(lsaview.Router, lsaview.Network) {
		at := areaRouter{h.domain.AreaID, h.Key().AdvRouter}
		if view.Role == lsaview.Router {
			t.addRouter(at, names[at.router], view)
		}
		for _, link := range view.Links {
			links = append(links, advertisedLink{at, link})
		}
		for _, router := range view.AttachedRouters {
			members[membership{Segment{at.area, at.router, lsa.InterfaceID(h.Key().ID)}, router}] = true
		}
	}
	t.addBidirectionalLinks(links, members)
	// The sort is stable, so of a router's LSAs the one with the lowest Link State ID counts (RFC 5340 §4.8.1).
	t.Routers = sortedSet(t.Routers, Router.compare)
	t.Links = sortedSet(t.Links, Link.compare)
	t.Attachments = sortedSet(t.Attachments, Attachment.compare)
	t.Segments = sortedSet(t.Segments, Segment.compare)
}

// addRouter relies on the LSAs being in the order of their areas.
func (t *Topology) addRouter(at areaRouter, hostname string, view *lsaview.View) {
	setFirst(t.options, at, view.Options)
	t.Routers = append(t.Routers, Router{
		ID: at.router, AreaID: at.area, Hostname: hostname,
		Border: view.Flags&lsa.RouterB != 0, Boundary: view.Flags&lsa.RouterE != 0, Transit: view.Options&lsa.OptionR != 0,
	})
	if len(t.Areas) == 0 || t.Areas[len(t.Areas)-1].ID != at.area {
		t.Areas = append(t.Areas, Area{ID: at.area, Stub: true})
	}
	area := &t.Areas[len(t.Areas)-1]
	area.Stub = area.Stub && view.Options&lsa.OptionE == 0
	area.NSSA = area.Stub && (area.NSSA || view.Options&lsa.OptionN != 0)
}

func (t *Topology) hostnames() hostname.Names {
	names := hostname.Names{}
	for _, h := range t.lsas {
		names.Add(h.LSA)
	}
	return names
}

// addBidirectionalLinks makes a Link or an Attachment of each advertised link whose far end links back.
func (t *Topology) addBidirectionalLinks(links []advertisedLink, members map[membership]bool) {
	costs := map[advertisedLink]uint16{}
	for _, c := range slices.Backward(links) {
		cost := c.Metric
		c.Metric = 0
		costs[c] = cost
	}
	for _, c := range links {
		switch c.Type {
		case lsa.LinkTransit:
			if s := (Segment{c.area, c.NeighborRouterID, c.NeighborInterfaceID}); members[membership{s, c.router}] {
				t.Segments = append(t.Segments, s)
				t.Attachments = append(t.Attachments, Attachment{c.end(), s})
			}
		case lsa.LinkPointToPoint, lsa.LinkVirtual:
			back := advertisedLink{areaRouter{c.area, c.NeighborRouterID}, lsa.RouterLink{
				Type: c.Type, InterfaceID: c.NeighborInterfaceID, NeighborInterfaceID: c.InterfaceID, NeighborRouterID: c.router,
			}}
			var mutual bool
			back.Metric, mutual = costs[back]
			if mutual && c.router < back.router {
				t.Links = append(t.Links, Link{c.area, c.end(), back.end(), c.Type == lsa.LinkVirtual})
			}
		}
	}
}

// sortedSet keeps the first of those that compare as equal.
func sortedSet[E any](elements []E, compare func(a, b E) int) []E {
	slices.SortStableFunc(elements, compare)
	return slices.CompactFunc(elements, func(a, b E) bool { return compare(a, b) == 0 })
}

// keepConnected drops the routers whose LSAs cannot be flooded to the observer any more.
func (t *Topology) keepConnected(observer lsa.RouterID) {
	neighbors := map[areaRouter][]lsa.RouterID{}
	join := func(area lsa.AreaID, a, b lsa.RouterID) {
		neighbors[areaRouter{area, a}] = append(neighbors[areaRouter{area, a}], b)
		neighbors[areaRouter{area, b}] = append(neighbors[areaRouter{area, b}], a)
	}
	for _, l := range t.Links {
		join(l.AreaID, l.A.RouterID, l.B.RouterID)
	}
	for _, a := range t.Attachments {
		join(a.Segment.AreaID, a.RouterID, t.attachmentsTo(a.Segment)[0].RouterID)
	}
	var queue []areaRouter
	for _, r := range t.routersWithID(observer) {
		queue = append(queue, areaRouter{r.AreaID, r.ID})
	}
	connected := map[areaRouter]bool{}
	for ; len(queue) > 0; queue = queue[1:] {
		if at := queue[0]; !connected[at] {
			connected[at] = true
			for _, next := range neighbors[at] {
				queue = append(queue, areaRouter{at.area, next})
			}
		}
	}
	if len(connected) < len(t.Routers) {
		t.keepRouterLSAs(func(at areaRouter) bool { return connected[at] })
		t.readGraph()
	}
}

func (t *Topology) keepRouterLSAs(keep func(areaRouter) bool) {
	t.lsas = slices.DeleteFunc(t.lsas, func(h scopedLSA) bool {
		return lsaview.Either.Role(h.Key().Type) == lsaview.Router && !keep(h.origin())
	})
}

func (t *Topology) readPrefixes() {
	t.remoteASBRs = map[lsa.RouterID]bool{}
	for h, view := range t.views(lsaview.InterAreaRouter) {
		if _, known := t.router(h.domain.AreaID, h.Key().AdvRouter); known {
			t.remoteASBRs[view.ASBR] = true
		}
	}
	t.Prefixes = make([]Prefix, 0, len(t.lsas))
	for _, p := range t.advertisedPrefixes() {
		t.Prefixes = append(t.Prefixes, p)
	}
	t.Prefixes = cheapestPrefixes(t.Prefixes)
}

// cheapestPrefixes sorts prefixes. Of one that is advertised several times it keeps the first with the lowest metric.
func cheapestPrefixes(prefixes []Prefix) []Prefix {
	type place struct { // a stable sort of whole prefixes would take several times as long
		prefix netip.Prefix
		index  int
	}
	order := make([]place, len(prefixes))
	for i := range prefixes {
		order[i] = place{prefixes[i].Prefix, i}
	}
	slices.SortFunc(order, func(a, b place) int {
		if a.prefix != b.prefix {
			return a.prefix.Compare(b.prefix)
		}
		p, q := &prefixes[a.index], &prefixes[b.index]
		return cmp.Or(p.compare(*q), cmp.Compare(p.Metric, q.Metric), cmp.Compare(a.index, b.index))
	})
	sorted := slices.Grow(prefixes[:0:0], len(prefixes))
	for _, each := range order {
		sorted = append(sorted, prefixes[each.index])
	}
	return slices.CompactFunc(sorted, func(p, q Prefix) bool { return p.compare(q) == 0 })
}

// advertisedPrefixes yields each prefix that is at a known router or segment, with its LSA.
func (t *Topology) advertisedPrefixes() iter.Seq2[scopedLSA, Prefix] {
	return func(yield func(scopedLSA, Prefix) bool) {
		for h, view := range t.views(lsaview.IntraAreaPrefix, lsaview.InterAreaPrefix, lsaview.External, lsaview.NSSA) {
			for _, p := range prefixesIn(h, view) {
				_, known := t.router(p.AreaID, p.RouterID)
				switch {
				case p.onSegment():
					known = len(t.attachmentsTo(p.Segment)) > 0
				case p.external():
					known = t.knowsASBR(p.RouterID)
				}
				if known && t.family.Holds(p.Prefix.Addr()) && !yield(h, p) {
					return
				}
			}
		}
	}
}

func (t *Topology) knowsASBR(id lsa.RouterID) bool {
	return t.remoteASBRs[id] || len(t.routersWithID(id)) > 0
}

func prefixesIn(h scopedLSA, view *lsaview.View) (prefixes []Prefix) {
	for _, each := range view.Prefixes {
		p := Prefix{
			Prefix: each.Prefix, Type: routeTypeOf(view.Role, each.Type2), AreaID: h.domain.AreaID, RouterID: h.Key().AdvRouter,
			Metric: each.Metric, Options: each.Options, Tag: each.Tag, ForwardingAddr: each.ForwardingAddr,
		}
		if view.Role == lsaview.IntraAreaPrefix {
			p.RouterID = view.Referenced.RouterID
		}
		if view.Referenced.Role == lsaview.Network {
			p.Segment = Segment{p.AreaID, p.RouterID, view.Referenced.InterfaceID}
		}
		prefixes = append(prefixes, p)
	}
	return prefixes
}

func routeTypeOf(role lsaview.Role, type2 bool) spf.RouteType {
	switch {
	case role == lsaview.IntraAreaPrefix:
		return spf.IntraArea
	case role == lsaview.InterAreaPrefix:
		return spf.InterArea
	case role == lsaview.External && type2:
		return spf.External2
	case role == lsaview.External:
		return spf.External1
	case type2:
		return spf.NSSA2
	}
	return spf.NSSA1
}
