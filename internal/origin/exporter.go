package origin

import (
	"log/slog"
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

// prefixesPerSlice bounds the work between two looks at the Hello timers.
const prefixesPerSlice = 2048

// An Exporter declares the LSAs of a single prefix: summaries, externals, translations and the host's internals. What it
// says of a prefix is a function of the routing table and the host's word. The rest is knowing when to ask.
type Exporter struct {
	routes  *spf.Calculator
	catalog catalog
	sources *Sources
	log     *slog.Logger
	stance  Stance
	areas   []*border // by Area ID
	border  bool      // the router is an area border router

	changed    []netip.Prefix      // to be sorted into ranges
	due        []netip.Prefix      // to be declared, after that
	everything bool                // all prefixes have changed
	rerouted   bool                // the ways to routers may have
	boundaries []recordKey         // our Inter-Area-Router-LSAs
	unchecked  map[netip.Addr]bool // forwarding addresses that are new
}

// A border is what an exporter keeps for one area that the router is attached to.
type border struct {
	Attachment
	own                []netip.Prefix // our addresses, in an NSSA
	toldOfNoAddress    bool
	transit            bool
	ranges, nssaRanges ranges
	translator         translator
}

// NewExporter returns an exporter that is attached to no area. It must be told of every change to sources.
func NewExporter(o *Originator, routes *spf.Calculator, sources *Sources, log *slog.Logger) *Exporter {
	return &Exporter{routes: routes, catalog: catalog{originator: o}, sources: sources, log: log, everything: true, unchecked: map[netip.Addr]bool{}}
}

// SetAttachments takes the areas in which the router has a working interface, by Area ID.
func (e *Exporter) SetAttachments(attachments []Attachment, stance Stance) {
	isBorder := len(attachments) > 1 && !stance.NoBorder &&
		(!stance.Alternative || slices.ContainsFunc(attachments, func(a Attachment) bool { return a.ID == backbone || a.Endpoint.IsValid() }))
	e.everything = e.everything || isBorder != e.border || stance.NoPrefixes != e.stance.NoPrefixes || len(attachments) != len(e.areas)
	var areas []*border
	for _, a := range attachments {
		b := e.area(a.ID)
		if b == nil || !b.equal(&a.Area) || isBorder != e.border {
			b, e.everything = new(border), true
			if isBorder {
				b.ranges, b.nssaRanges = newRanges(a.Ranges), newRanges(a.NSSARanges)
			}
		}
		b.Attachment = a
		if a.nssa() {
			own := a.Addrs()
			b.own, e.everything = own, e.everything || !slices.Equal(b.own, own)
		}
		areas = append(areas, b)
	}
	e.areas, e.border, e.stance = areas, isBorder, stance
	e.routes.OnEvaluate(nil)
	if e.border || e.HasExternals() {
		e.routes.OnEvaluate(e.evaluated)
	}
}

func (e *Exporter) evaluated(prefix netip.Prefix) {
	if own, _ := e.sources.external(prefix); e.border || own.ForwardingAddr.IsValid() {
		e.changed = append(e.changed, prefix)
	}
}

// Revisit tells the exporter that these keys have changed in its sources.
func (e *Exporter) Revisit(s Statements) {
	known := len(e.changed)
	e.changed = slices.AppendSeq(slices.AppendSeq(e.changed, maps.Keys(s.Externals)), maps.Keys(s.Internals))
	slices.SortFunc(e.changed[known:], netip.Prefix.Compare)
}

// Rerouted tells the exporter that a calculation has ended which may have changed the ways to routers.
func (e *Exporter) Rerouted() { e.rerouted = e.border }

// Adopt keeps the Link State IDs of the LSAs that the database holds from before a graceful restart.
func (e *Exporter) Adopt() {
	e.catalog.adopt()
	e.everything = true
}

// Reset has all LSAs declared again, after some were withdrawn behind the exporter's back.
func (e *Exporter) Reset() { e.everything = true }

// HasExternals reports whether the host brings any route into the AS.
func (e *Exporter) HasExternals() bool {
	return len(e.sources.Configured.Externals)+len(e.sources.Announced.Externals) > 0 && !e.stance.NoPrefixes
}

func (e *Exporter) area(id lsa.AreaID) *border {
	if at := slices.IndexFunc(e.areas, func(b *border) bool { return b.ID == id }); at >= 0 {
		return e.areas[at]
	}
	return nil
}

// Flags returns the B-bit, the E-bit and the Nt-bit of our Router-LSA in an area (RFC 2328 §12.4.1, RFC 3101 §3.1).
func (e *Exporter) Flags(a *Area) (flags lsa.RouterFlags) {
	if e.border {
		flags |= lsa.RouterB
	}
	bordersNSSA := e.border && slices.ContainsFunc(e.areas, (*border).nssa)
	if (a.normal() || a.nssa()) && (e.HasExternals() || bordersNSSA) {
		flags |= lsa.RouterE
	}
	if e.border && a.NSSA.AlwaysTranslate {
		flags |= lsa.RouterNt
	}
	return flags
}

// Busy reports whether [Exporter.Advance] is due at once.
func (e *Exporter) Busy() bool { return e.everything || e.rerouted || len(e.changed)+len(e.due) > 0 }

// Deadline is when [Exporter.Advance] is next due. The zero time means that it has nothing left to do.
func (e *Exporter) Deadline(now time.Time) (at time.Time) {
	if e.Busy() {
		return now
	}
	return e.translatorsEnd()
}

func (e *Exporter) translatorsEnd() (at time.Time) {
	for _, b := range e.areas {
		at = timer.Earliest(at, b.translator.until)
	}
	return at
}

// Advance declares a slice of what has changed. No calculation may be under way.
func (e *Exporter) Advance(now time.Time) {
	if e.everything || e.rerouted || timer.Due(now, e.translatorsEnd()) {
		e.followRouters(now)
	}
	if e.everything {
		e.markEverything()
	}
	if len(e.changed) > 0 {
		e.followRanges()
	}
	slice := e.due[:min(len(e.due), prefixesPerSlice)]
	for _, prefix := range slice {
		e.declare(prefix)
	}
	e.due = e.due[len(slice):]
	if len(e.due) == 0 {
		e.due = nil
	}
}

func (e *Exporter) declare(prefix netip.Prefix) {
	packed, self := table.PackPrefix(prefix), e.catalog.originator.self
	internal, announced := e.sources.internal(prefix)
	announced = announced && !e.stance.NoPrefixes
	e.routes.SetLocal(prefix, announced)
	e.catalog.set(topic{lsdb.AS(), lsa.TypeExternal, packed}, e.external(prefix))
	for _, b := range e.areas {
		var inside lsa.Body
		if announced && internal.Area == b.ID {
			inside = &lsa.IntraAreaPrefix{
				Referenced: lsa.Key{Type: lsa.TypeRouter, AdvRouter: self}, Prefixes: []lsa.AreaPrefix{{Prefix: prefix, Metric: internal.Metric}},
			}
		}
		e.catalog.set(topic{b.domain(), lsa.TypeIntraAreaPrefix, packed}, inside)
		e.catalog.set(topic{b.domain(), lsa.TypeInterAreaPrefix, packed}, e.summary(b, prefix))
		if b.nssa() {
			e.catalog.set(topic{b.domain(), lsa.TypeNSSA, packed}, e.intoNSSA(b, prefix))
		}
	}
}

// followRouters catches up with what depends on other routers.
func (e *Exporter) followRouters(now time.Time) {
	var boundaries []spf.RouterRoute
	e.rerouted = false
	if e.border {
		boundaries = e.routes.Boundaries()
	}
	for _, b := range e.areas {
		transit, before := b.transit, b.translator
		b.transit = e.routes.Transit(b.ID)
		b.translator.follow(now, b.nssa() && e.border && (b.NSSA.AlwaysTranslate || e.elected(b, boundaries)), b.NSSA.Stability)
		e.everything = e.everything || b.transit != transit || b.translator != before
	}
	e.summarizeBoundaries(boundaries)
}

func (e *Exporter) markEverything() {
	var left []topic // in an area that we have left, or that is no NSSA any more
	for _, l := range e.catalog.listings.All() {
		if b := e.area(l.domain.AreaID); l.domain != lsdb.AS() && (b == nil || l.kind == lsa.TypeNSSA && !b.nssa()) {
			left = append(left, l.topic)
		}
		e.changed = append(e.changed, l.prefix.Unpack())
	}
	for _, t := range left {
		e.catalog.set(t, nil)
	}
	e.changed = append(append(e.changed, e.catalog.originator.db.Family.Default()), e.due...)
	for _, s := range [...]Statements{e.sources.Configured, e.sources.Announced} {
		e.changed = slices.AppendSeq(slices.AppendSeq(e.changed, maps.Keys(s.Externals)), maps.Keys(s.Internals))
	}
	if e.border {
		for route := range e.routes.Table().All() {
			e.changed = append(e.changed, route.Prefix)
		}
	}
	slices.SortFunc(e.changed, netip.Prefix.Compare)
	e.changed, e.due, e.everything = slices.Compact(e.changed), nil, false
}
