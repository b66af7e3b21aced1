package topology

import (
	"cmp"
	"iter"
	"slices"

	"github.com/ospfv3/ospfv3/internal/hostname"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

// bodies yields the well-formed LSAs of some types. A body is valid until the next.
func (t *Topology) bodies(types ...lsa.Type) iter.Seq2[scopedLSA, lsa.Body] {
	return func(yield func(scopedLSA, lsa.Body) bool) {
		var decoder lsa.Decoder
		for _, h := range t.lsas {
			if key := h.Key(); key.AdvRouter == 0 || !slices.Contains(types, key.Type) {
				continue
			}
			if body, err := decoder.Decode(h.LSA); err == nil && !yield(h, body) {
				return
			}
		}
	}
}

// An areaRouter is a router in an area.
type areaRouter struct {
	area   lsa.AreaID
	router lsa.RouterID
}

// An advertisedLink is one router's word that it has a link, which counts once the other side agrees (RFC 2328 §16.1 step 2b).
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
	t.Areas, t.Routers, t.Segments, t.Attachments, t.Links = []Area{}, []Router{}, []Segment{}, []Attachment{}, []Link{}
	var links []advertisedLink
	members, names := map[membership]bool{}, t.hostnames()
	for h, body := range t.bodies(lsa.TypeRouter, lsa.TypeNetwork) {
		at := areaRouter{h.domain.AreaID, h.Key().AdvRouter}
		switch body := body.(type) {
		case *lsa.Router:
			t.addRouter(at, names[at.router], body)
			for _, link := range body.Links {
				links = append(links, advertisedLink{at, link})
			}
		case *lsa.Network:
			for _, router := range body.Routers {
				members[membership{Segment{at.area, at.router, lsa.InterfaceID(h.Key().ID)}, router}] = true
			}
		}
	}
	t.addBidirectionalLinks(links, members)
	// The sort is stable, so of a router's LSAs the one with the lowest Link State ID speaks (RFC 5340 §4.8.1).
	t.Routers, t.Links = sortedSet(t.Routers, Router.compare), sortedSet(t.Links, Link.compare)
	t.Attachments, t.Segments = sortedSet(t.Attachments, Attachment.compare), sortedSet(t.Segments, Segment.compare)
}

// addRouter relies on the LSAs being in the order of their areas.
func (t *Topology) addRouter(at areaRouter, hostname string, body *lsa.Router) {
	t.Routers = append(t.Routers, Router{
		ID: at.router, AreaID: at.area, Hostname: hostname,
		Border: body.Flags&lsa.RouterB != 0, Boundary: body.Flags&lsa.RouterE != 0, Transit: body.Options&lsa.OptionR != 0,
	})
	if len(t.Areas) == 0 || t.Areas[len(t.Areas)-1].ID != at.area {
		t.Areas = append(t.Areas, Area{ID: at.area, Stub: true})
	}
	area := &t.Areas[len(t.Areas)-1]
	area.Stub = area.Stub && body.Options&lsa.OptionE == 0
	area.NSSA = area.Stub && (area.NSSA || body.Options&lsa.OptionN != 0)
}

func (t *Topology) hostnames() hostname.Names {
	names := hostname.Names{}
	for _, h := range t.lsas {
		names.Add(h.LSA)
	}
	return names
}

// addBidirectionalLinks makes links and attachments of the claims that the other side bears out.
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
				t.Segments, t.Attachments = append(t.Segments, s), append(t.Attachments, Attachment{c.end(), s})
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
		t.lsas = slices.DeleteFunc(t.lsas, func(h scopedLSA) bool {
			return h.Key().Type == lsa.TypeRouter && !connected[areaRouter{h.domain.AreaID, h.Key().AdvRouter}]
		})
		t.readGraph()
	}
}

func (t *Topology) readPrefixes() {
	t.Prefixes = []Prefix{}
	for _, p := range t.advertisedPrefixes() {
		t.Prefixes = append(t.Prefixes, p)
	}
	slices.SortStableFunc(t.Prefixes, func(p, q Prefix) int { return cmp.Or(p.compare(q), cmp.Compare(p.Metric, q.Metric)) })
	t.Prefixes = slices.CompactFunc(t.Prefixes, func(p, q Prefix) bool { return p.compare(q) == 0 })
}

// advertisedPrefixes yields each prefix that is at a known router or segment, with its LSA.
func (t *Topology) advertisedPrefixes() iter.Seq2[scopedLSA, Prefix] {
	return func(yield func(scopedLSA, Prefix) bool) {
		remoteASBRs := map[lsa.RouterID]bool{} // AS boundary routers in other areas
		for h, body := range t.bodies(lsa.TypeInterAreaRouter) {
			if _, known := t.router(h.domain.AreaID, h.Key().AdvRouter); known {
				remoteASBRs[body.(*lsa.InterAreaRouter).Destination] = true
			}
		}
		for h, body := range t.bodies(lsa.TypeIntraAreaPrefix, lsa.TypeInterAreaPrefix, lsa.TypeExternal, lsa.TypeNSSA) {
			for _, p := range prefixesIn(h, body) {
				_, known := t.router(p.AreaID, p.RouterID)
				switch {
				case p.onSegment():
					known = len(t.attachmentsTo(p.Segment)) > 0
				case p.external():
					known = remoteASBRs[p.RouterID] || len(t.routersWithID(p.RouterID)) > 0
				}
				if known && t.family.Holds(p.Prefix.Addr()) && !yield(h, p) {
					return
				}
			}
		}
	}
}

func prefixesIn(h scopedLSA, body lsa.Body) (prefixes []Prefix) {
	p := Prefix{AreaID: h.domain.AreaID, RouterID: h.Key().AdvRouter}
	outside := func(e *lsa.External, type1, type2 spf.RouteType) []Prefix {
		p.Type = type1
		if e.Flags&lsa.ExternalE != 0 {
			p.Type = type2
		}
		p.Prefix, p.Metric, p.Options, p.Tag, p.ForwardingAddr = e.Prefix, e.Metric, e.Options, e.Tag, e.ForwardingAddr
		return []Prefix{p}
	}
	switch body := body.(type) {
	case *lsa.IntraAreaPrefix:
		p.Type, p.RouterID = spf.IntraArea, body.Referenced.AdvRouter
		if body.Referenced.Type == lsa.TypeNetwork {
			p.Segment = Segment{p.AreaID, p.RouterID, lsa.InterfaceID(body.Referenced.ID)}
		} else if body.Referenced.Type != lsa.TypeRouter {
			return nil
		}
		for _, each := range body.Prefixes {
			p.Prefix, p.Metric, p.Options = each.Prefix, uint32(each.Metric), each.Options
			prefixes = append(prefixes, p)
		}
	case *lsa.InterAreaPrefix:
		p.Type, p.Prefix, p.Metric, p.Options = spf.InterArea, body.Prefix, body.Metric, body.Options
		return []Prefix{p}
	case *lsa.External:
		return outside(body, spf.External1, spf.External2)
	case *lsa.NSSA:
		return outside((*lsa.External)(body), spf.NSSA1, spf.NSSA2)
	}
	return prefixes
}
