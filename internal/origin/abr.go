package origin

import (
	"net/netip"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

// summary is RFC 2328 §12.4.3 and §12.4.3.1, and RFC 3101 §2.7, for one prefix and one area.
func (e *Exporter) summary(into *border, prefix netip.Prefix) lsa.Body {
	switch {
	case !e.border:
		return nil
	case prefix.Bits() == 0 && !into.normal() && (into.NoSummary || !into.nssa()):
		return &lsa.InterAreaPrefix{Prefix: prefix, Metric: into.DefaultCost}
	case into.NoSummary || prefix.Bits() == 0 && into.nssa():
		return nil
	}
	// The backbone's ranges do not apply to a transit area.
	condenses := func(from *border) bool { return from.ID != backbone || !into.transit }
	metric, isRange := lsa.Infinity, false
	for _, from := range e.areas {
		if r := from.ranges.at(prefix); r != nil {
			isRange = true
			if from != into && !r.Hidden && condenses(from) {
				metric = min(metric, r.metric)
			}
		}
	}
	route, _ := e.routes.Route(prefix)
	switch from := e.area(route.AreaID); {
	case from == nil || from == into || route.Discard || into.carries(route.NextHops, &from.Attachment):
	case route.Type == spf.IntraArea && (from.ranges.of(prefix) == nil || !condenses(from)),
		route.Type == spf.InterArea && from.ID == backbone && !isRange:
		metric = min(metric, route.Metric)
	}
	if metric >= lsa.Infinity {
		return nil
	}
	return &lsa.InterAreaPrefix{Prefix: prefix, Metric: metric}
}

// summarizeBoundaries declares our Inter-Area-Router-LSAs (RFC 5340 §4.4.3.5). Each has its destination as its ID.
func (e *Exporter) summarizeBoundaries(boundaries []spf.RouterRoute) {
	o := e.catalog.originator
	for _, each := range e.boundaries {
		o.set(each.domain, each.key, lsa.LSA{})
	}
	e.boundaries = e.boundaries[:0]
	for _, into := range e.areas {
		for _, r := range boundaries {
			// Only the backbone's summaries are passed on (RFC 3509 §2.2).
			from := e.area(r.AreaID)
			passedOn := from != nil && (r.Type == spf.IntraArea || r.AreaID == backbone) && r.Metric < lsa.Infinity
			if passedOn && into.normal() && from != into && !into.carries(r.NextHops, &from.Attachment) {
				l := encode(o.self, lsa.ID(r.RouterID), &lsa.InterAreaRouter{Options: r.Options & knownOptions, Metric: r.Metric, Destination: r.RouterID})
				o.set(into.domain(), l.Key(), l)
				e.boundaries = append(e.boundaries, recordKey{into.domain(), l.Key()})
			}
		}
	}
}
