package topology

import (
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

// This file traces the paths to the chosen advertisements, and collects the LSAs that those paths depend on.

// A citation names an LSA that belongs in an explanation.
type citation struct {
	area lsa.AreaID
	key  lsa.Key
}

// citationOf names all of a router's Router-LSAs at once, since they count as one (RFC 5340 §4.8.1).
func (x *explainer) citationOf(area lsa.AreaID, key lsa.Key) citation {
	if lsaview.Either.Role(key.Type) == lsaview.Router {
		key.ID = 0
	}
	return citation{area, key}
}

func (x *explainer) citeRouter(area lsa.AreaID, router lsa.RouterID) {
	x.cited[citation{area, x.formats.InArea(area).RouterKey(router)}] = true
}

func (x *explainer) citeHop(h Hop) {
	x.citeRouter(h.AreaID, h.From.RouterID)
	x.citeRouter(h.AreaID, h.To.RouterID)
	x.cited[citation{h.AreaID, x.formats.InArea(h.AreaID).NetworkKey(h.Segment.DR, h.Segment.InterfaceID)}] = true
}

func (x *explainer) trace(offers []Offer) {
	forwarded := map[netip.Prefix]bool{}
	for _, o := range offers {
		if o.Verdict != Chosen {
			return
		}
		p := o.Prefix
		x.cited[x.citationOf(p.AreaID, o.LSA)] = true
		if inside := x.longestInternalMatch(p.ForwardingAddr); inside.IsValid() && !forwarded[inside] {
			forwarded[inside] = true
			x.trace(x.evaluateOffers(inside))
		}
		switch { // with a forwarding address too, the advertising router must be reachable
		case p.onSegment():
			x.finalHops = append(x.finalHops, x.hopsOnto(p.Segment)...)
		case p.external():
			x.traceASBR(p.RouterID)
		default:
			x.citeRouter(p.AreaID, p.RouterID) // no hop cites it if it is the root
			x.finalHops = slices.AppendSeq(x.finalHops, x.lastHops(areaRouter{p.AreaID, p.RouterID}))
		}
	}
}

// traceASBR finds the hops and the summary that add up to the cost of the route to an ASBR.
func (x *explainer) traceASBR(router lsa.RouterID) {
	route, _ := x.routeToASBR(router)
	if at := (areaRouter{route.AreaID, router}); route.Type == spf.IntraArea && x.distance(at) == uint64(route.Metric) {
		x.finalHops = slices.AppendSeq(x.finalHops, x.lastHops(at))
		return
	}
	for h, summary := range x.views(lsaview.InterAreaRouter) {
		abr := areaRouter{h.domain.AreaID, h.Key().AdvRouter}
		if summary.ASBR == router && abr.router != x.root && (abr.area == route.AreaID || x.routes.Transit(abr.area)) &&
			x.distance(abr)+uint64(summary.ASBRMetric) == uint64(route.Metric) {
			x.cited[x.citationOf(abr.area, h.Key())] = true
			x.finalHops = slices.AppendSeq(x.finalHops, x.lastHops(abr))
		}
	}
}

func (x *explainer) routeToASBR(router lsa.RouterID) (spf.RouterRoute, bool) {
	for _, route := range x.routes.Boundaries() {
		if route.RouterID == router {
			return route, true
		}
	}
	return spf.RouterRoute{}, false
}

// longestInternalMatch returns the longest prefix around an address that has an intra-area or inter-area route, or the zero value.
func (x *explainer) longestInternalMatch(addr netip.Addr) netip.Prefix {
	for bits := addr.BitLen(); bits >= 0; bits-- {
		prefix, _ := addr.Prefix(bits)
		if route, ok := x.routes.Route(prefix); ok && route.Type <= spf.InterArea {
			return prefix
		}
	}
	return netip.Prefix{}
}

func (x *explainer) reaches(p Prefix) bool {
	switch {
	case p.ForwardingAddr.IsValid() && !x.longestInternalMatch(p.ForwardingAddr).IsValid():
		return false
	case p.onSegment():
		return len(x.hopsOnto(p.Segment)) > 0
	case p.external():
		_, reached := x.routeToASBR(p.RouterID)
		return reached
	}
	return x.distance(areaRouter{p.AreaID, p.RouterID}) < unreached
}
