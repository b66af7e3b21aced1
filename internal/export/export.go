// Package export originates the LSAs that carry a single prefix: an ABR's summaries (abr.go), an ASBR's externals
// (asbr.go), an NSSA's LSAs and their translations (nssa.go), and the intra-area prefixes that the application announces.
package export

import (
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/internal/ownlsa"
	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/spf"
)

// These bound the work of one call of Advance, so that Hellos are not delayed.
const (
	prefixesPerSlice = 512  // that are originated
	sortedPerSlice   = 2048 // that are listed, and sorted into their ranges
)

// Config is what an exporter works with.
type Config struct {
	RouterID lsa.RouterID
	DB       *lsdb.DB
	Encoder  *ownlsa.Encoder
	Routes   *spf.Calculator
	Sources  *Sources // see [Exporter.PrefixesChanged]
	Log      *slog.Logger
}

// An Exporter originates the LSAs for each prefix. They depend only on the routing table, the announcements and the
// areas. The other fields track which prefixes need recomputing.
type Exporter struct {
	Config
	reader       lsaview.Reader
	lsids        table.Table[prefixKey, lsidEntry]
	mode         ownlsa.RouterMode
	areas        []*areaState // the active ones, by Area ID
	isABR        bool         // and carries transit traffic
	isDrainedABR bool         // with the R-bit clear, so it summarizes only its own prefixes (erratum 3351 of RFC 5340)

	locators    map[netip.Prefix]lsa.Locator // our own
	hadLocators bool                         // at any time, so there may be SRv6 Locator LSAs to withdraw

	summaryConfig    []Range
	summaryAddresses ranges

	work           worklist
	walks          []walk // that are to add to it
	rangesStale    bool   // prefixes have been sorted into them
	allChanged     bool
	routersChanged bool // the routes to ABRs and ASBRs may have changed

	asbrSummaries            []ownlsa.Name       // our Inter-Area-Router-LSAs
	uncheckedForwardingAddrs map[netip.Addr]bool // see CheckForwardingAddrs
}

// New returns an exporter that is active in no area.
func New(config Config) *Exporter {
	return &Exporter{
		Config: config, allChanged: true, uncheckedForwardingAddrs: map[netip.Addr]bool{},
		reader: lsaview.Reader{Format: lsaview.Either}, // it reads what the calculation has chosen
	}
}

// SetAreas takes the areas in which the router is active, by Area ID, and whether that makes it an ABR.
func (e *Exporter) SetAreas(active []ActiveArea, isABR bool, mode ownlsa.RouterMode) {
	isDrainedABR := isABR && mode.NoTransit
	isABR = isABR && !mode.NoTransit
	if isABR != e.isABR || isDrainedABR != e.isDrainedABR || mode.NoPrefixes != e.mode.NoPrefixes || len(active) != len(e.areas) {
		e.allChanged = true
	}
	var areas []*areaState
	for _, a := range active {
		state := e.area(a.ID)
		if state == nil || !state.Config.equal(&a.Config) || isABR != e.isABR {
			state = newAreaState(a.Config, isABR)
			e.allChanged = true
		}
		state.ActiveArea = a
		if state.isNSSA() {
			addrs := a.Addrs()
			e.allChanged = e.allChanged || !slices.Equal(state.ownAddrs, addrs)
			state.ownAddrs = addrs
		}
		if isDrainedABR {
			own := a.OwnPrefixes()
			e.allChanged = e.allChanged || !maps.Equal(state.ownPrefixes, own)
			state.ownPrefixes = own
		}
		areas = append(areas, state)
	}
	e.areas = areas
	e.isABR = isABR
	e.isDrainedABR = isDrainedABR
	e.mode = mode
	e.Routes.OnEvaluate(nil)
	if e.summarizes() || e.HasExternals() {
		e.Routes.OnEvaluate(e.routeEvaluated)
	}
}

func (e *Exporter) summarizes() bool { return e.isABR || e.isDrainedABR }

func (e *Exporter) routeEvaluated(prefix netip.Prefix) {
	if e.summarizes() || e.mayHaveEquivalent(prefix) {
		e.work.add(prefix)
	}
}

// PrefixesChanged tells the exporter that these externals or internals have changed in its sources.
func (e *Exporter) PrefixesChanged(prefixes []netip.Prefix) {
	for _, prefix := range prefixes {
		e.work.add(prefix)
	}
}

// RoutersChanged tells the exporter of a calculation that may have changed the routes to ABRs and ASBRs.
func (e *Exporter) RoutersChanged() { e.routersChanged = e.isABR }

// Reset has all LSAs set again, after the originator has flushed some of them.
func (e *Exporter) Reset() { e.allChanged = true }

// HasExternals reports whether the application redistributes any route into the AS.
func (e *Exporter) HasExternals() bool {
	return e.Sources.hasExternals() && !e.mode.NoPrefixes
}

// RouterFlags returns the B-bit, the E-bit and the Nt-bit of our Router-LSA in an active area (RFC 2328 §12.4.1,
// RFC 3101 §3.1).
func (e *Exporter) RouterFlags(id lsa.AreaID) (flags lsa.RouterFlags) {
	a := e.area(id)
	if e.summarizes() {
		flags |= lsa.RouterB
	}
	isNSSAABR := e.isABR && slices.ContainsFunc(e.areas, (*areaState).isNSSA)
	if !a.isStub() && (e.HasExternals() || isNSSAABR) {
		flags |= lsa.RouterE
	}
	if e.isABR && a.Config.NSSA.AlwaysTranslate {
		flags |= lsa.RouterNt
	}
	return flags
}

// Busy reports whether [Exporter.Advance] is due at once.
func (e *Exporter) Busy() bool {
	return e.allChanged || e.routersChanged || e.Sources.Busy() || len(e.walks)+e.work.prefixes.Len() > 0
}

// Deadline is when [Exporter.Advance] is next due. The zero time means that it has nothing left to do.
func (e *Exporter) Deadline(now time.Time) time.Time {
	if e.Busy() {
		return now
	}
	return e.translatorDeadline()
}

// Advance sets the LSAs of a slice of the prefixes that have changed. No calculation may be under way.
func (e *Exporter) Advance(now time.Time) {
	if e.allChanged || e.routersChanged || timer.Due(now, e.translatorDeadline()) {
		e.updateFromRouters(now)
	}
	if e.allChanged {
		e.markAllPrefixes()
	}
	e.continueWalks()
	e.sortIntoRanges(e.work.takeUnsorted(sortedPerSlice))
	if len(e.walks)+e.work.unsorted.Len() > 0 || e.Sources.Busy() {
		return // the ranges are not whole yet, and a later edit may undo an earlier one
	}
	for _, prefix := range append(e.takeChangedRanges(), e.work.takeDue(prefixesPerSlice)...) {
		e.originate(prefix)
	}
}

// originate sets or withdraws every LSA that we can have for one prefix.
func (e *Exporter) originate(prefix netip.Prefix) {
	packed := table.PackPrefix(prefix)
	internal, announced := e.Sources.internal(prefix)
	announced = announced && !e.mode.NoPrefixes
	e.Routes.SetLocal(prefix, announced && internal.Options&lsa.PrefixNU == 0)
	external := e.asExternalLSA(prefix)
	e.set(prefixKey{lsdb.AS(), lsa.TypeExternal, packed}, external)
	if e.hadLocators {
		e.set(prefixKey{lsdb.AS(), lsa.TypeASLocator, packed}, e.asLocatorLSA(prefix, external))
	}
	for _, a := range e.areas {
		area := lsdb.Area(a.ID)
		var intraArea lsa.Body
		if announced && internal.Area == a.ID {
			intraArea = &lsa.IntraAreaPrefix{
				Referenced: lsa.Key{Type: lsa.TypeRouter, AdvRouter: e.RouterID},
				Prefixes:   []lsa.AreaPrefix{{Prefix: prefix, Options: internal.Options, Metric: internal.Metric}},
			}
		}
		e.set(prefixKey{area, lsa.TypeIntraAreaPrefix, packed}, intraArea)
		summary := e.summaryLSA(a, prefix)
		e.set(prefixKey{area, lsa.TypeInterAreaPrefix, packed}, summary)
		if e.hadLocators {
			e.set(prefixKey{area, lsa.TypeAreaLocator, packed}, e.areaLocatorLSA(prefix, intraArea, summary))
		}
		if a.isNSSA() {
			e.set(prefixKey{area, lsa.TypeNSSA, packed}, e.nssaLSA(a, prefix))
		}
	}
}

// updateFromRouters recomputes what depends on the routes to other routers: which areas are transit areas, where we are
// the NSSA translator, and our summaries of ASBRs.
func (e *Exporter) updateFromRouters(now time.Time) {
	e.routersChanged = false
	var asbrs []spf.RouterRoute
	if e.isABR {
		asbrs = e.Routes.Boundaries()
	}
	for _, a := range e.areas {
		wasTransit, translatorBefore := a.transit, a.translator
		a.transit = e.Routes.Transit(a.ID)
		a.translator.update(now, e.isTranslator(a, asbrs), a.Config.NSSA.StabilityInterval)
		if a.transit != wasTransit || a.translator != translatorBefore {
			e.allChanged = true
		}
	}
	e.summarizeASBRs(asbrs)
}
