package export

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

// A Range is an address range of an area (RFC 2328 §3.5), or a type 7 address range of an NSSA (RFC 3101 §2.2).
type Range struct {
	Prefix netip.Prefix
	Hidden bool // its status is DoNotAdvertise
	Tag    uint32
}

// A rangeState is a range and the routes within it.
type rangeState struct {
	Range
	costs   map[netip.Prefix]uint32
	counts  map[uint32]int // of each cost, so that the highest is found without a look at every prefix
	metric  uint32         // the highest cost
	changed bool
}

func (r *rangeState) active() bool { return len(r.costs) > 0 }

// holdsOnlyItself reports whether the range's only route is to the range's own prefix.
func (r *rangeState) holdsOnlyItself() bool {
	_, itself := r.costs[r.Prefix]
	return itself && len(r.costs) == 1
}

// set gives a prefix its cost, or takes it out if it is not reachable.
func (r *rangeState) set(prefix netip.Prefix, cost uint32, reachable bool) {
	if old, had := r.costs[prefix]; had {
		delete(r.costs, prefix)
		r.counts[old]--
		if r.counts[old] == 0 {
			delete(r.counts, old)
		}
	}
	r.changed = true
	if reachable {
		r.costs[prefix] = cost
		r.counts[cost]++
	}
}

// ranges are those of one kind in one area, the longest prefix first.
type ranges []rangeState

func newRanges(configured []Range) (all ranges) {
	for _, r := range configured {
		all = append(all, rangeState{Range: r, costs: map[netip.Prefix]uint32{}, counts: map[uint32]int{}})
	}
	slices.SortStableFunc(all, func(a, b rangeState) int { return cmp.Compare(b.Prefix.Bits(), a.Prefix.Bits()) })
	return all
}

// containing returns the longest range that contains a prefix, or nil.
func (all ranges) containing(prefix netip.Prefix) *rangeState {
	for i := range all {
		if r := &all[i]; r.Prefix.Bits() <= prefix.Bits() && r.Prefix.Contains(prefix.Addr()) {
			return r
		}
	}
	return nil
}

// activeAt returns the active range that is exactly this prefix, or nil.
func (all ranges) activeAt(prefix netip.Prefix) *rangeState {
	if r := all.containing(prefix); r != nil && r.Prefix == prefix && r.active() {
		return r
	}
	return nil
}

// add sorts prefixes into their ranges.
func (all ranges) add(prefixes []netip.Prefix, costOf func(netip.Prefix) (uint32, bool)) {
	for _, prefix := range prefixes {
		if r := all.containing(prefix); r != nil {
			cost, reachable := costOf(prefix)
			r.set(prefix, cost, reachable)
		}
	}
}

// appendChanged brings the metrics up to date, and appends the ranges that were touched since its last call.
func (all ranges) appendChanged(changed []netip.Prefix) []netip.Prefix {
	for i := range all {
		r := &all[i]
		if !r.changed {
			continue
		}
		r.changed = false
		r.metric = 0
		for cost := range r.counts {
			r.metric = max(r.metric, cost)
		}
		changed = append(changed, r.Prefix)
	}
	return changed
}

func (e *Exporter) sortIntoRanges(prefixes []netip.Prefix) {
	if len(prefixes) == 0 {
		return
	}
	e.rangesStale = true
	e.summaryAddresses.add(prefixes, e.costInSummaryAddress)
	for _, a := range e.areas {
		a.ranges.add(prefixes, func(prefix netip.Prefix) (uint32, bool) {
			route, _ := e.Routes.Route(prefix)
			return route.Metric, route.Type == spf.IntraArea && route.AreaID == a.ID
		})
		a.type7Ranges.add(prefixes, func(prefix netip.Prefix) (uint32, bool) { return e.costInType7Range(a, prefix) })
	}
}

// takeChangedRanges returns those that are to be originated, before the prefixes within them. It gives the calculation the
// ranges that need a discard route (RFC 2328 §11.1).
func (e *Exporter) takeChangedRanges() []netip.Prefix {
	if !e.rangesStale {
		return nil
	}
	e.rangesStale = false
	changed := e.summaryAddresses.appendChanged(nil)
	discard := e.advertisedSummaryAddresses()
	for _, a := range e.areas {
		changed = a.type7Ranges.appendChanged(a.ranges.appendChanged(changed))
		for _, r := range a.ranges {
			if r.active() {
				discard = append(discard, spf.Range{Prefix: r.Prefix, AreaID: a.ID, Metric: r.metric})
			}
		}
	}
	e.Routes.SetRanges(append(discard, e.advertisedType7Ranges()...))
	return changed
}

// advertisedType7Ranges returns those that draw traffic for which we may have no route. One that is also our own external
// is left out, since the application forwards all of that.
func (e *Exporter) advertisedType7Ranges() (advertised []spf.Range) {
	for _, a := range e.areas {
		for _, r := range a.type7Ranges {
			own, announced := e.ownExternal(r.Prefix)
			body := e.aggregate(r.Prefix)
			if body == nil || announced && isRoute(own) || !e.floodsExternals() {
				continue
			}
			advertised = append(advertised, discardRoute(body))
		}
	}
	return advertised
}

// advertisedSummaryAddresses is the same for the summaries of our own externals.
func (e *Exporter) advertisedSummaryAddresses() (advertised []spf.Range) {
	for _, r := range e.summaryAddresses {
		_, isOwnRoute := e.costInSummaryAddress(r.Prefix)
		if summary, ok := e.ownExternal(r.Prefix); ok && !isOwnRoute {
			advertised = append(advertised, discardRoute(&summary))
		}
	}
	return advertised
}

func discardRoute(advertised *lsa.External) spf.Range {
	r := spf.Range{Prefix: advertised.Prefix, Type: spf.External1, Metric: advertised.Metric}
	if advertised.Flags&lsa.ExternalE != 0 {
		r.Type = spf.External2
	}
	return r
}
