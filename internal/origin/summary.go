package origin

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

// An activeRange is a range and the intra-area routes that it stands for.
type activeRange struct {
	Range
	costs   map[netip.Prefix]uint32
	metric  uint32 // the largest of them
	changed bool
}

func (r *activeRange) active() bool { return len(r.costs) > 0 }

func (r *activeRange) holds(prefix netip.Prefix) bool {
	return r.Prefix.Bits() <= prefix.Bits() && r.Prefix.Contains(prefix.Addr())
}

func newRanges(configured []Range) (ranges []activeRange) {
	for _, r := range configured {
		ranges = append(ranges, activeRange{Range: r, costs: map[netip.Prefix]uint32{}})
	}
	slices.SortStableFunc(ranges, func(a, b activeRange) int { return cmp.Compare(b.Prefix.Bits(), a.Prefix.Bits()) })
	return ranges
}

// rangeOf returns the longest of the area's ranges that holds a prefix, or nil.
func (b *border) rangeOf(prefix netip.Prefix) *activeRange {
	for i := range b.ranges {
		if b.ranges[i].holds(prefix) {
			return &b.ranges[i]
		}
	}
	return nil
}

// followRanges sorts the changed prefixes into their ranges, and adds the ranges that this changes to them.
func (e *Exporter) followRanges() {
	var active []spf.Range
	prefixes := e.changed
	for _, b := range e.areas {
		for _, prefix := range prefixes {
			if r := b.rangeOf(prefix); r != nil {
				delete(r.costs, prefix)
				if route, _ := e.routes.Route(prefix); route.Type == spf.IntraArea && route.AreaID == b.ID {
					r.costs[prefix] = route.Metric
				}
				r.changed = true
			}
		}
		for i := range b.ranges {
			r := &b.ranges[i]
			if !e.isBorder() {
				clear(r.costs)
			}
			if r.changed {
				r.changed, r.metric, e.changed = false, 0, append(e.changed, r.Prefix)
				for _, cost := range r.costs {
					r.metric = max(r.metric, cost)
				}
			}
			if r.active() {
				active = append(active, spf.Range{Prefix: r.Prefix, AreaID: b.ID, Metric: r.metric})
			}
		}
	}
	e.routes.SetRanges(active)
}

// summary is RFC 2328 §12.4.3 and §12.4.3.1, and RFC 3101 §2.7, for one prefix and one area.
func (e *Exporter) summary(into *border, prefix netip.Prefix) lsa.Body {
	switch {
	case !e.isBorder():
		return nil
	case prefix == defaultRoute() && !into.normal() && (into.NoSummary || !into.nssa()):
		return &lsa.InterAreaPrefix{Prefix: prefix, Metric: into.DefaultCost}
	case into.NoSummary || prefix == defaultRoute() && into.nssa():
		return nil
	}
	// The backbone's ranges do not apply to a transit area.
	condenses := func(from *border) bool { return from.ID != backbone || !into.transit }
	metric, isRange := lsa.Infinity, false
	for _, from := range e.areas {
		if r := from.rangeOf(prefix); r != nil && r.Prefix == prefix && r.active() {
			if isRange = true; from != into && !r.Hidden && condenses(from) {
				metric = min(metric, r.metric)
			}
		}
	}
	route, _ := e.routes.Route(prefix)
	switch from := e.area(route.AreaID); {
	case from == nil || from == into || route.Discard || into.carries(route.NextHops):
	case route.Type == spf.IntraArea && (from.rangeOf(prefix) == nil || !condenses(from)),
		route.Type == spf.InterArea && from.ID == backbone && !isRange:
		metric = min(metric, route.Metric)
	}
	if metric == lsa.Infinity {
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
			if into.normal() && r.AreaID != into.ID && r.Metric < lsa.Infinity && !into.carries(r.NextHops) {
				l := encode(o.self, lsa.ID(r.RouterID), &lsa.InterAreaRouter{Options: r.Options, Metric: r.Metric, Destination: r.RouterID})
				o.set(into.domain(), l.Key(), l)
				e.boundaries = append(e.boundaries, recordKey{into.domain(), l.Key()})
			}
		}
	}
}
