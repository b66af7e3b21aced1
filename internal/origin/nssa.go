package origin

import (
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

// In a type 7 range, a cost with this bit is of metric type 2, and so above every one of type 1.
const type2Cost = 1 << 31

// translatable is step 1 of RFC 3101 §3.2, but for hidden ranges. It returns the NSSA-LSA behind a route, or nil.
func (e *Exporter) translatable(route spf.Route) (source *lsa.External, from *border) {
	from = e.area(route.AreaID)
	if route.Type != spf.NSSA1 && route.Type != spf.NSSA2 || from == nil || !from.translator.active {
		return nil, nil
	}
	source = externalBody(e.routes.Source(route.Prefix))
	if source == nil || source.Options&lsa.PrefixP == 0 || !source.ForwardingAddr.IsValid() {
		return nil, nil
	}
	return source, from
}

// translation is step 2. It also reports whether we only go on for the sake of stability.
func (e *Exporter) translation(prefix netip.Prefix) (_ *lsa.External, deposed bool) {
	route, _ := e.routes.Route(prefix)
	source, from := e.translatable(route)
	if source == nil {
		return nil, false
	}
	if r := from.nssaRanges.of(prefix); r != nil && (r.Hidden || !r.holdsItselfAlone()) {
		return nil, false
	}
	return &lsa.External{
		Flags: source.Flags & lsa.ExternalE, Metric: source.Metric, Prefix: prefix, Options: source.Options & knownPrefixOptions &^ lsa.PrefixP,
		ForwardingAddr: source.ForwardingAddr, Tag: source.Tag,
	}, !from.translator.until.IsZero()
}

func (r *activeRange) holdsItselfAlone() bool {
	_, itself := r.costs[r.Prefix]
	return itself && len(r.costs) == 1
}

func (e *Exporter) costInNSSARange(b *border, prefix netip.Prefix) (uint32, bool) {
	route, _ := e.routes.Route(prefix)
	_, from := e.translatable(route)
	if route.Type == spf.NSSA2 {
		return type2Cost | route.Type2Metric, from == b
	}
	return min(route.Metric, lsa.Infinity), from == b
}

// aggregate is step 3. It returns nil unless the prefix is an active type 7 range.
func (e *Exporter) aggregate(prefix netip.Prefix) (body *lsa.External) {
	var cost uint32
	for _, b := range e.areas {
		if r := b.nssaRanges.at(prefix); r != nil && !r.Hidden && !r.holdsItselfAlone() {
			body, cost = &lsa.External{Prefix: prefix, Tag: r.Tag}, max(cost, r.metric)
		}
	}
	if body == nil {
		return nil
	}
	if own, announced := e.own(prefix); announced && own.Flags&lsa.ExternalE != 0 {
		cost = max(cost, type2Cost|own.Metric)
	} else if announced {
		cost = max(cost, own.Metric)
	}
	if cost >= type2Cost {
		body.Flags, cost = lsa.ExternalE, cost-type2Cost+1
	}
	body.Metric = min(cost, lsa.Infinity-1)
	return body
}

// elected is the translator election of RFC 3101 §3.1.
func (e *Exporter) elected(b *border, boundaries []spf.RouterRoute) bool {
	for r := range e.routes.Routers(b.ID) {
		if r.Flags&lsa.RouterB != 0 && (r.Flags&lsa.RouterNt != 0 || r.RouterID > e.catalog.originator.self) &&
			slices.ContainsFunc(boundaries, func(other spf.RouterRoute) bool { return other.RouterID == r.RouterID }) {
			return false
		}
	}
	return true
}

// A translator goes on for a while after it is deposed, so that its successor's LSAs are there before its own go.
type translator struct {
	active bool
	until  time.Time // zero unless it is deposed
}

func (t *translator) follow(now time.Time, elected bool, stability time.Duration) {
	if t.active && t.until.IsZero() {
		t.until = now.Add(stability)
	}
	if elected || timer.Due(now, t.until) {
		*t = translator{active: elected}
	}
}
