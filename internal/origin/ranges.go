package origin

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

// An activeRange is a range and the routes that it stands for.
type activeRange struct {
	Range
	costs   map[netip.Prefix]uint32
	counts  map[uint32]int // of each cost, so that the largest is found without a look at every prefix
	metric  uint32         // the largest of them
	changed bool
}

func (r *activeRange) active() bool { return len(r.costs) > 0 }

// set gives a prefix its cost, or takes it out.
func (r *activeRange) set(prefix netip.Prefix, cost uint32, held bool) {
	if old, had := r.costs[prefix]; had {
		delete(r.costs, prefix)
		r.counts[old]--
		if r.counts[old] == 0 {
			delete(r.counts, old)
		}
	}
	r.changed = true
	if held {
		r.costs[prefix] = cost
		r.counts[cost]++
	}
}

// ranges are those of one kind in one area, the longest first.
type ranges []activeRange

func newRanges(configured []Range) (all ranges) {
	for _, r := range configured {
		all = append(all, activeRange{Range: r, costs: map[netip.Prefix]uint32{}, counts: map[uint32]int{}})
	}
	slices.SortStableFunc(all, func(a, b activeRange) int { return cmp.Compare(b.Prefix.Bits(), a.Prefix.Bits()) })
	return all
}

// of returns the longest range that holds a prefix, or nil.
func (all ranges) of(prefix netip.Prefix) *activeRange {
	for i := range all {
		if r := &all[i]; r.Prefix.Bits() <= prefix.Bits() && r.Prefix.Contains(prefix.Addr()) {
			return r
		}
	}
	return nil
}

// at returns the active range that is exactly this prefix, or nil.
func (all ranges) at(prefix netip.Prefix) *activeRange {
	if r := all.of(prefix); r != nil && r.Prefix == prefix && r.active() {
		return r
	}
	return nil
}

// follow sorts prefixes into their ranges, and appends the ranges that this changes to due.
func (all ranges) follow(prefixes []netip.Prefix, cost func(netip.Prefix) (uint32, bool), due []netip.Prefix) []netip.Prefix {
	for _, prefix := range prefixes {
		if r := all.of(prefix); r != nil {
			value, held := cost(prefix)
			r.set(prefix, value, held)
		}
	}
	for i := range all {
		if r := &all[i]; r.changed {
			r.changed, r.metric, due = false, 0, append(due, r.Prefix)
			for cost := range r.counts {
				r.metric = max(r.metric, cost)
			}
		}
	}
	return due
}

// followRanges makes the changed prefixes due, behind the ranges that they change.
func (e *Exporter) followRanges() {
	var active []spf.Range
	for _, b := range e.areas {
		e.due = b.ranges.follow(e.changed, func(prefix netip.Prefix) (uint32, bool) {
			route, _ := e.routes.Route(prefix)
			return route.Metric, route.Type == spf.IntraArea && route.AreaID == b.ID
		}, e.due)
		e.due = b.nssaRanges.follow(e.changed, func(prefix netip.Prefix) (uint32, bool) { return e.costInNSSARange(b, prefix) }, e.due)
		for _, r := range b.ranges {
			if r.active() {
				active = append(active, spf.Range{Prefix: r.Prefix, AreaID: b.ID, Metric: r.metric})
			}
		}
	}
	e.due, e.changed = append(e.due, e.changed...), nil
	e.routes.SetRanges(append(active, e.advertisedType7Ranges()...))
}

// advertisedType7Ranges returns those that draw traffic for which we may have no route. One that is also our own external
// is left out, since the application forwards all of that.
func (e *Exporter) advertisedType7Ranges() (advertised []spf.Range) {
	for _, b := range e.areas {
		for _, r := range b.nssaRanges {
			_, own := e.own(r.Prefix)
			body := e.aggregate(r.Prefix)
			if body == nil || own || !e.floodsAS() {
				continue
			}
			kind := spf.External1
			if body.Flags&lsa.ExternalE != 0 {
				kind = spf.External2
			}
			advertised = append(advertised, spf.Range{Prefix: r.Prefix, Type: kind, Metric: body.Metric})
		}
	}
	return advertised
}
