package topology

import (
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

// This file finds the way to where an offer is, and the LSAs that say so.

type citation struct {
	area lsa.AreaID
	key  lsa.Key
}

// cite names all of a router's Router-LSAs at once, since they count as one (RFC 5340 §4.8.1).
func cite(area lsa.AreaID, key lsa.Key) citation {
	if key.Type == lsa.TypeRouter {
		key.ID = 0
	}
	return citation{area, key}
}

func (x *inquiry) citeRouter(area lsa.AreaID, router lsa.RouterID) {
	x.evidence[citation{area, lsa.Key{Type: lsa.TypeRouter, AdvRouter: router}}] = true
}

func (x *inquiry) citeHop(h Hop) {
	x.citeRouter(h.AreaID, h.From.RouterID)
	x.citeRouter(h.AreaID, h.To.RouterID)
	x.evidence[cite(h.AreaID, lsa.Key{Type: lsa.TypeNetwork, ID: lsa.ID(h.Segment.InterfaceID), AdvRouter: h.Segment.DR})] = true
}

func (x *inquiry) trace(offers []Offer) {
	forwarded := map[netip.Prefix]bool{}
	for _, o := range offers {
		if o.Verdict != Chosen {
			return
		}
		p := o.Prefix
		x.evidence[cite(p.AreaID, o.LSA)] = true
		if inside := x.prefixInside(p.ForwardingAddr); inside.IsValid() && !forwarded[inside] {
			forwarded[inside] = true
			x.trace(x.judge(inside))
		}
		switch { // with a forwarding address too, the advertiser has to be reached
		case p.onSegment():
			x.ends = append(x.ends, x.hopsOnto(p.Segment)...)
		case p.external():
			x.traceBoundary(p.RouterID)
		default:
			x.citeRouter(p.AreaID, p.RouterID) // which no hop does if it is the root
			x.ends = slices.AppendSeq(x.ends, x.lastHops(place{p.AreaID, p.RouterID}))
		}
	}
}

// traceBoundary finds what accounts for the cost of the way to an AS boundary router.
func (x *inquiry) traceBoundary(router lsa.RouterID) {
	way, _ := x.boundary(router)
	if at := (place{way.AreaID, router}); way.Type == spf.IntraArea && x.distance(at) == uint64(way.Metric) {
		x.ends = slices.AppendSeq(x.ends, x.lastHops(at))
		return
	}
	for h, body := range x.bodies(lsa.TypeInterAreaRouter) {
		summary, border := body.(*lsa.InterAreaRouter), place{h.domain.AreaID, h.Key().AdvRouter}
		if summary.Destination == router && border.router != x.root && (border.area == way.AreaID || x.routes.Transit(border.area)) &&
			x.distance(border)+uint64(summary.Metric) == uint64(way.Metric) {
			x.evidence[cite(border.area, h.Key())] = true
			x.ends = slices.AppendSeq(x.ends, x.lastHops(border))
		}
	}
}

func (x *inquiry) boundary(router lsa.RouterID) (spf.RouterRoute, bool) {
	for _, way := range x.routes.Boundaries() {
		if way.RouterID == router {
			return way, true
		}
	}
	return spf.RouterRoute{}, false
}

// prefixInside returns the longest prefix around an address that has a route inside the AS, or the zero value.
func (x *inquiry) prefixInside(addr netip.Addr) netip.Prefix {
	for bits := addr.BitLen(); bits >= 0; bits-- {
		prefix, _ := addr.Prefix(bits)
		if route, ok := x.routes.Route(prefix); ok && route.Type <= spf.InterArea {
			return prefix
		}
	}
	return netip.Prefix{}
}

func (x *inquiry) reaches(p Prefix) bool {
	switch {
	case p.ForwardingAddr.IsValid() && !x.prefixInside(p.ForwardingAddr).IsValid():
		return false
	case p.onSegment():
		return len(x.hopsOnto(p.Segment)) > 0
	case p.external():
		_, reached := x.boundary(p.RouterID)
		return reached
	}
	return x.distance(place{p.AreaID, p.RouterID}) < unreached
}
