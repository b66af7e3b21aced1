package export

import (
	"net/netip"

	"github.com/ospfv3/ospfv3/internal/ownlsa"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/spf"
)

// summaryLSA returns an ABR's Inter-Area-Prefix-LSA for one prefix and one area, or nil (RFC 2328 §12.4.3).
func (e *Exporter) summaryLSA(into *areaState, prefix netip.Prefix) lsa.Body {
	if e.isDrainedABR {
		return e.ownPrefixSummary(into, prefix)
	}
	if !e.isABR {
		return nil
	}
	isDefault := prefix.Bits() == 0
	switch {
	case isDefault && into.isStub(): // §12.4.3.1: a stub area gets a default route
		return &lsa.InterAreaPrefix{Prefix: prefix, Metric: into.Config.DefaultCost}
	case isDefault && into.isNSSA() && into.Config.NoSummary: // RFC 3101 §2.7: so does an NSSA without summaries
		return &lsa.InterAreaPrefix{Prefix: prefix, Metric: into.Config.DefaultCost}
	case isDefault && into.isNSSA(): // any other NSSA gets it as an NSSA-LSA
		return nil
	case into.Config.NoSummary || !permits(into.Config.Import, prefix):
		return nil
	}
	rangeMetric, isRange := e.rangeMetric(into, prefix)
	metric := min(rangeMetric, e.routeMetric(into, prefix, isRange))
	if metric >= lsa.Infinity {
		return nil
	}
	return &lsa.InterAreaPrefix{Prefix: prefix, Metric: metric, Options: e.nodeBit(prefix)}
}

// nodeBit is the N-bit of a host route, which a summary keeps (RFC 8362 §3.1.1).
func (e *Exporter) nodeBit(prefix netip.Prefix) lsa.PrefixOptions {
	if e.Encoder.Extended() == ownlsa.ExtendedOff || !prefix.IsSingleIP() {
		return 0
	}
	route, _ := e.Routes.Route(prefix)
	return route.Options & lsa.PrefixN
}

// ownPrefixSummary is [Exporter.summaryLSA] for an ABR whose R-bit is clear. It sends no default route, so an area without
// summaries gets these too.
func (e *Exporter) ownPrefixSummary(into *areaState, prefix netip.Prefix) lsa.Body {
	route, _ := e.Routes.Route(prefix)
	from := e.area(route.AreaID)
	if route.Type != spf.IntraArea || !route.Local || from == nil || from == into || prefix.Bits() == 0 {
		return nil
	}
	if _, announced := e.Sources.internal(prefix); !announced && !from.ownPrefixes[prefix] {
		return nil // we hide it, and other routers of its network advertise it
	}
	hiding := newRanges(from.Config.Ranges).containing(prefix)
	if hiding != nil && hiding.Hidden || !permits(from.Config.Export, prefix) || !permits(into.Config.Import, prefix) {
		return nil
	}
	return &lsa.InterAreaPrefix{Prefix: prefix, Metric: route.Metric, Options: e.nodeBit(prefix)}
}

// condenses reports whether an area's ranges apply to the summaries that go into another. The backbone's do not apply to a
// transit area (§12.4.3).
func (a *areaState) condenses(into *areaState) bool { return a.ID != backbone || !into.transit }

// rangeMetric returns the cost at which a prefix is advertised as a range, or LSInfinity. It also reports whether the
// prefix is an active range of any area, advertised or not.
func (e *Exporter) rangeMetric(into *areaState, prefix netip.Prefix) (metric uint32, isRange bool) {
	metric = lsa.Infinity
	for _, from := range e.areas {
		r := from.ranges.activeAt(prefix)
		if r == nil {
			continue
		}
		isRange = true
		if from != into && !r.Hidden && from.condenses(into) && permits(from.Config.Export, prefix) {
			metric = min(metric, r.metric)
		}
	}
	return metric, isRange
}

// routeMetric returns the cost at which the route to a prefix is advertised by itself, or LSInfinity.
func (e *Exporter) routeMetric(into *areaState, prefix netip.Prefix, isRange bool) uint32 {
	route, _ := e.Routes.Route(prefix)
	from := e.area(route.AreaID)
	switch {
	case from == nil || route.Discard || !permits(from.Config.Export, prefix):
	case from == into: // never into the route's own area
	case into.holdsNextHop(route.NextHops, from): // nor into the area of its next hops: split horizon
	case route.Type == spf.IntraArea && (from.ranges.containing(prefix) == nil || !from.condenses(into)):
		return route.Metric
	case route.Type == spf.InterArea && from.ID == backbone && !isRange: // only the backbone's summaries are passed on
		return route.Metric
	}
	return lsa.Infinity
}

// summarizeASBRs sets our Inter-Area-Router-LSAs (RFC 5340 §4.4.3.5). Each has the ASBR's Router ID as its Link State ID.
func (e *Exporter) summarizeASBRs(asbrs []spf.RouterRoute) {
	for _, each := range e.asbrSummaries {
		e.Encoder.Withdraw(each.Domain, each.Key.Type, each.Key.ID)
	}
	e.asbrSummaries = e.asbrSummaries[:0]
	for _, into := range e.areas {
		for _, r := range asbrs {
			if !e.advertisesASBR(into, r) {
				continue
			}
			name := ownlsa.Name{Domain: lsdb.Area(into.ID), Key: lsa.Key{Type: lsa.TypeInterAreaRouter, ID: lsa.ID(r.RouterID)}}
			body := &lsa.InterAreaRouter{Options: r.Options & ownlsa.KnownOptions, Metric: r.Metric, Destination: r.RouterID}
			e.Encoder.Set(name.Domain, ownlsa.Draft{ID: name.Key.ID, Body: body})
			e.asbrSummaries = append(e.asbrSummaries, name)
		}
	}
}

func (e *Exporter) advertisesASBR(into *areaState, r spf.RouterRoute) bool {
	from := e.area(r.AreaID)
	switch {
	case from == nil || from == into || r.Metric >= lsa.Infinity:
		return false
	case r.Type != spf.IntraArea && r.AreaID != backbone: // only the backbone's summaries are passed on (RFC 3509 §2.2)
		return false
	}
	return into.floodsExternals() && !into.holdsNextHop(r.NextHops, from)
}
