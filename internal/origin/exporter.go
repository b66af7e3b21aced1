package origin

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/spf"
)

// An Exporter declares the LSAs that lead out of an area: summaries, externals and translations. What it says of a
// prefix is a function of the routing table and the configuration. The rest is knowing when to ask.
type Exporter struct {
	routes    *spf.Calculator
	catalog   catalog
	areas     []*border // by Area ID
	externals map[netip.Prefix]lsa.External

	changed    []netip.Prefix // to be looked at again
	everything bool           // and so are all others
	calculated bool           // the ways to routers may have changed
	boundaries []recordKey    // our Inter-Area-Router-LSAs
}

// A border is what an exporter keeps for one area that the router is attached to.
type border struct {
	Attachment
	own        []netip.Prefix // our addresses, in an NSSA
	transit    bool
	ranges     []activeRange // the longest first
	translator translator
}

// NewExporter returns an exporter that is attached to no area.
func NewExporter(o *Originator, routes *spf.Calculator) *Exporter {
	return &Exporter{routes: routes, catalog: catalog{originator: o}}
}

// SetAttachments takes the areas in which the router has a working interface, by Area ID.
func (e *Exporter) SetAttachments(attachments []Attachment) {
	var areas []*border
	for _, a := range attachments {
		b := e.area(a.ID)
		if b == nil || !b.equal(&a.Area) {
			b, e.everything = &border{ranges: newRanges(a.Ranges)}, true
		}
		if b.Attachment = a; a.nssa() {
			own := a.Addrs()
			b.own, e.everything = own, e.everything || !slices.Equal(b.own, own)
		}
		areas = append(areas, b)
	}
	e.areas, e.everything = areas, e.everything || len(areas) != len(e.areas)
	if e.routes.OnEvaluate(nil); e.isBorder() {
		e.routes.OnEvaluate(func(prefix netip.Prefix) { e.changed = append(e.changed, prefix) })
	}
}

// SetExternals replaces the routes that the router brings into the AS, and keeps the map.
func (e *Exporter) SetExternals(externals map[netip.Prefix]lsa.External) {
	e.externals, e.everything = externals, e.everything || !maps.Equal(externals, e.externals)
}

// Calculated tells the exporter that a calculation has ended.
func (e *Exporter) Calculated() { e.calculated = e.isBorder() }

func (e *Exporter) isBorder() bool { return len(e.areas) > 1 }

func (e *Exporter) area(id lsa.AreaID) *border {
	if at := slices.IndexFunc(e.areas, func(b *border) bool { return b.ID == id }); at >= 0 {
		return e.areas[at]
	}
	return nil
}

// Flags returns the B-bit and the E-bit of our Router-LSA in an area (RFC 2328 §12.4.1, RFC 3101 §3.1).
func (e *Exporter) Flags(a *Area) (flags lsa.RouterFlags) {
	if e.isBorder() {
		flags |= lsa.RouterB
	}
	bordersNSSA := e.isBorder() && slices.ContainsFunc(e.areas, (*border).nssa)
	if (a.normal() || a.nssa()) && (len(e.externals) > 0 || bordersNSSA) {
		flags |= lsa.RouterE
	}
	return flags
}

// Deadline is when [Exporter.Advance] is next due. The zero time means that it has nothing left to do.
func (e *Exporter) Deadline(now time.Time) (at time.Time) {
	if e.everything || e.calculated || len(e.changed) > 0 {
		return now
	}
	for _, b := range e.areas {
		at = timer.Earliest(at, b.translator.until)
	}
	return at
}

// Advance declares what has changed. No calculation may be under way.
func (e *Exporter) Advance(now time.Time) {
	if !timer.Due(now, e.Deadline(now)) {
		return
	}
	boundaries := e.followRouters(now)
	if e.everything {
		e.markEverything()
	}
	e.followRanges()
	for _, prefix := range e.changed {
		packed := table.PackPrefix(prefix)
		e.catalog.set(topic{lsdb.AS(), lsa.TypeExternal, packed}, e.external(prefix))
		for _, b := range e.areas {
			e.catalog.set(topic{b.domain(), lsa.TypeInterAreaPrefix, packed}, e.summary(b, prefix))
			if b.nssa() {
				e.catalog.set(topic{b.domain(), lsa.TypeNSSA, packed}, e.intoNSSA(b, prefix))
			}
		}
	}
	e.summarizeBoundaries(boundaries)
	e.changed, e.everything, e.calculated = nil, false, false
}

// followRouters catches up with what depends on other routers, and returns the AS boundary routers among them.
func (e *Exporter) followRouters(now time.Time) (boundaries []spf.RouterRoute) {
	if e.isBorder() {
		boundaries = e.routes.Boundaries()
	}
	for _, b := range e.areas {
		transit, translating := b.transit, b.translator.active
		b.transit = e.routes.Transit(b.ID)
		b.translator.follow(now, b.nssa() && e.isBorder() && e.elected(b, boundaries))
		e.everything = e.everything || b.transit != transit || b.translator.active != translating
	}
	return boundaries
}

func (e *Exporter) markEverything() {
	var left []topic // in an area that we have left, or that is no NSSA any more
	for _, l := range e.catalog.listings.All() {
		if b := e.area(l.domain.Area); l.domain != lsdb.AS() && (b == nil || l.kind == lsa.TypeNSSA && !b.nssa()) {
			left = append(left, l.topic)
		}
		e.changed = append(e.changed, l.prefix.Unpack())
	}
	for _, t := range left {
		e.catalog.set(t, nil)
	}
	e.changed = slices.AppendSeq(append(e.changed, defaultRoute()), maps.Keys(e.externals))
	if e.isBorder() {
		for route := range e.routes.Table().All() {
			e.changed = append(e.changed, route.Prefix)
		}
	}
	slices.SortFunc(e.changed, netip.Prefix.Compare)
	e.changed = slices.Compact(e.changed)
}

func defaultRoute() netip.Prefix { return netip.PrefixFrom(netip.IPv6Unspecified(), 0) }
