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
func (t *Topology) bodies(types ...lsa.Type) iter.Seq2[held, lsa.Body] {
	return func(yield func(held, lsa.Body) bool) {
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

// A place is a router in an area.
type place struct {
	area   lsa.AreaID
	router lsa.RouterID
}

// A claim is one router's word that it has a link, which counts once the other side agrees (RFC 2328 §16.1 step 2b).
type claim struct {
	place
	lsa.RouterLink
}

func (c claim) end() End { return End{c.router, c.InterfaceID, c.Metric} }

type membership struct {
	segment Segment
	router  lsa.RouterID
}

// readGraph fills in all but the prefixes.
func (t *Topology) readGraph() {
	t.Areas, t.Routers, t.Segments, t.Attachments, t.Links = []Area{}, []Router{}, []Segment{}, []Attachment{}, []Link{}
	var claims []claim
	members, names := map[membership]bool{}, t.hostnames()
	for h, body := range t.bodies(lsa.TypeRouter, lsa.TypeNetwork) {
		at := place{h.domain.AreaID, h.Key().AdvRouter}
		switch body := body.(type) {
		case *lsa.Router:
			t.addRouter(at, names[at.router], body)
			for _, link := range body.Links {
				claims = append(claims, claim{at, link})
			}
		case *lsa.Network:
			for _, router := range body.Routers {
				members[membership{Segment{at.area, at.router, lsa.InterfaceID(h.Key().ID)}, router}] = true
			}
		}
	}
	t.pair(claims, members)
	// The sort is stable, so of a router's LSAs the one with the lowest Link State ID speaks (RFC 5340 §4.8.1).
	t.Routers, t.Links = sortedSet(t.Routers, Router.compare), sortedSet(t.Links, Link.compare)
	t.Attachments, t.Segments = sortedSet(t.Attachments, Attachment.compare), sortedSet(t.Segments, Segment.compare)
}

// addRouter relies on the LSAs being in the order of their areas.
func (t *Topology) addRouter(at place, hostname string, body *lsa.Router) {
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

// pair makes links and attachments of the claims that the other side bears out.
func (t *Topology) pair(claims []claim, members map[membership]bool) {
	costs := map[claim]uint16{}
	for _, c := range slices.Backward(claims) {
		cost := c.Metric
		c.Metric = 0
		costs[c] = cost
	}
	for _, c := range claims {
		switch c.Type {
		case lsa.LinkTransit:
			if s := (Segment{c.area, c.NeighborRouterID, c.NeighborInterfaceID}); members[membership{s, c.router}] {
				t.Segments, t.Attachments = append(t.Segments, s), append(t.Attachments, Attachment{c.end(), s})
			}
		case lsa.LinkPointToPoint, lsa.LinkVirtual:
			back := claim{place{c.area, c.NeighborRouterID}, lsa.RouterLink{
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
	neighbors := map[place][]lsa.RouterID{}
	join := func(area lsa.AreaID, a, b lsa.RouterID) {
		neighbors[place{area, a}] = append(neighbors[place{area, a}], b)
		neighbors[place{area, b}] = append(neighbors[place{area, b}], a)
	}
	for _, l := range t.Links {
		join(l.AreaID, l.A.RouterID, l.B.RouterID)
	}
	for _, a := range t.Attachments {
		join(a.Segment.AreaID, a.RouterID, t.attachmentsTo(a.Segment)[0].RouterID)
	}
	var open []place
	for _, r := range t.routersWith(observer) {
		open = append(open, place{r.AreaID, r.ID})
	}
	connected := map[place]bool{}
	for ; len(open) > 0; open = open[1:] {
		if at := open[0]; !connected[at] {
			connected[at] = true
			for _, next := range neighbors[at] {
				open = append(open, place{at.area, next})
			}
		}
	}
	if len(connected) < len(t.Routers) {
		t.lsas = slices.DeleteFunc(t.lsas, func(h held) bool {
			return h.Key().Type == lsa.TypeRouter && !connected[place{h.domain.AreaID, h.Key().AdvRouter}]
		})
		t.readGraph()
	}
}

func (t *Topology) readPrefixes() {
	t.Prefixes = []Prefix{}
	for _, p := range t.advertised() {
		t.Prefixes = append(t.Prefixes, p)
	}
	slices.SortStableFunc(t.Prefixes, func(p, q Prefix) int { return cmp.Or(p.compare(q), cmp.Compare(p.Metric, q.Metric)) })
	t.Prefixes = slices.CompactFunc(t.Prefixes, func(p, q Prefix) bool { return p.compare(q) == 0 })
}

// advertised yields each prefix that is at a known router or segment, with its LSA.
func (t *Topology) advertised() iter.Seq2[held, Prefix] {
	return func(yield func(held, Prefix) bool) {
		afar := map[lsa.RouterID]bool{} // AS boundary routers in other areas
		for h, body := range t.bodies(lsa.TypeInterAreaRouter) {
			if _, known := t.router(h.domain.AreaID, h.Key().AdvRouter); known {
				afar[body.(*lsa.InterAreaRouter).Destination] = true
			}
		}
		for h, body := range t.bodies(lsa.TypeIntraAreaPrefix, lsa.TypeInterAreaPrefix, lsa.TypeExternal, lsa.TypeNSSA) {
			for _, p := range prefixesIn(h, body) {
				_, known := t.router(p.AreaID, p.RouterID)
				switch {
				case p.onSegment():
					known = len(t.attachmentsTo(p.Segment)) > 0
				case p.external():
					known = afar[p.RouterID] || len(t.routersWith(p.RouterID)) > 0
				}
				if known && t.family.Holds(p.Prefix.Addr()) && !yield(h, p) {
					return
				}
			}
		}
	}
}

func prefixesIn(h held, body lsa.Body) (prefixes []Prefix) {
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
