package export

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/internal/ownlsa"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/spf"
)

// nssaLSA returns our NSSA-LSA (type 7) for one prefix and one NSSA, or nil.
func (e *Exporter) nssaLSA(into *areaState, prefix netip.Prefix) lsa.Body {
	// RFC 3101 §2.4, §2.7: an ABR originates a default route with the P-bit clear, unless it sends one as a summary.
	if prefix.Bits() == 0 && e.isABR {
		if into.Config.NoSummary || into.Config.NSSA.NoDefault {
			return nil
		}
		return &lsa.NSSA{Flags: into.Config.NSSA.DefaultFlags, Metric: into.Config.DefaultCost, Prefix: prefix}
	}
	own, announced := e.ownExternal(prefix)
	if !announced || into.Config.NSSA.NoRedistribution && e.floodsExternals() {
		return nil
	}
	// §2.3: the forwarding address must lie on a network of the NSSA.
	if !slices.ContainsFunc(into.ownAddrs, func(p netip.Prefix) bool { return p.Contains(own.ForwardingAddr) }) {
		own.ForwardingAddr = netip.Addr{}
	}
	// §2.4: a router that also originates an AS-External-LSA (type 5) for the prefix clears the P-bit.
	if e.floodsExternals() {
		own.Options &^= lsa.PrefixP
	}
	// §2.3: with the P-bit set there must be a forwarding address, so one of our own stands in.
	if own.Options&lsa.PrefixP != 0 {
		if len(into.ownAddrs) == 0 {
			e.warnOfNoAddress(into)
			return nil
		}
		own.ForwardingAddr = cmp.Or(own.ForwardingAddr, into.ownAddrs[0].Addr())
		into.warnedOfNoAddress = false
	}
	if e.yieldsToEquivalent(lsdb.Area(into.ID), &own) {
		return nil
	}
	return new(lsa.NSSA(own))
}

func (e *Exporter) warnOfNoAddress(a *areaState) {
	if !a.warnedOfNoAddress && len(a.Interfaces) > 0 {
		a.warnedOfNoAddress = true
		e.Log.Warn("externals are not announced: no interface in the NSSA has a routable address to forward to", "area", a.ID)
	}
}

// isTranslator is the translator election of RFC 3101 §3.1.
func (e *Exporter) isTranslator(a *areaState, asbrs []spf.RouterRoute) bool {
	if !a.isNSSA() || !e.isABR {
		return false
	}
	if a.Config.NSSA.AlwaysTranslate {
		return true
	}
	// The other candidates are the ABRs that are reachable over the NSSA, and as ASBRs over the rest of the AS.
	// One that has the Nt-bit or a higher Router ID wins.
	for r := range e.Routes.Routers(a.ID) {
		wins := r.Flags&lsa.RouterB != 0 && (r.Flags&lsa.RouterNt != 0 || r.RouterID > e.RouterID)
		if wins && slices.ContainsFunc(asbrs, func(asbr spf.RouterRoute) bool { return asbr.RouterID == r.RouterID }) {
			return false
		}
	}
	return true
}

// A translator that is deposed goes on for the TranslatorStabilityInterval, so that its successor's LSAs are there before
// its own are flushed (RFC 3101 §3.1).
type translator struct {
	active bool
	until  time.Time // zero unless it is deposed
}

func (t *translator) update(now time.Time, elected bool, stability time.Duration) {
	if t.active && t.until.IsZero() {
		t.until = now.Add(stability)
	}
	if elected || timer.Due(now, t.until) {
		*t = translator{active: elected}
	}
}

func (e *Exporter) translatorDeadline() (at time.Time) {
	for _, a := range e.areas {
		at = timer.Earliest(at, a.translator.until)
	}
	return at
}

// translatable is the first half of step 1 of RFC 3101 §3.2, the translation of type 7 LSAs into type 5 LSAs. It returns the
// contents of the NSSA-LSA behind a route, and its area. The area is nil if the LSA is not to be translated.
func (e *Exporter) translatable(route spf.Route) (source lsaview.Prefix, from *areaState) {
	from = e.area(route.AreaID)
	if route.Type != spf.NSSA1 && route.Type != spf.NSSA2 || from == nil || !from.translator.active {
		return source, nil
	}
	// (1) Do nothing with an LSA whose P-bit is clear, or that has no forwarding address.
	source, _ = e.readExternal(e.Routes.Source(route.Prefix))
	if source.Options&lsa.PrefixP == 0 || !source.ForwardingAddr.IsValid() {
		return source, nil
	}
	return source, from
}

// translation is RFC 3101 §3.2 for a single NSSA-LSA. It also reports whether we are a deposed translator.
func (e *Exporter) translation(prefix netip.Prefix) (_ *lsa.External, deposed bool) {
	route, _ := e.Routes.Route(prefix)
	source, from := e.translatable(route)
	if from == nil {
		return nil, false
	}
	switch r := from.type7Ranges.containing(prefix); {
	case r == nil:
	case r.Hidden: // (1) Do nothing if the longest matching range has the status DoNotAdvertise.
		return nil, false
	case !r.holdsOnlyItself(): // (3) The range is advertised in its place.
		return nil, false
	}
	// (2) The type 5 LSA has the same prefix, path type, metric, forwarding address and tag.
	body := &lsa.External{
		Prefix: prefix, Options: source.Options & ownlsa.KnownPrefixOptions &^ lsa.PrefixP,
		Metric: source.Metric, ForwardingAddr: source.ForwardingAddr, Tag: source.Tag,
	}
	if source.Type2 {
		body.Flags = lsa.ExternalE
	}
	return body, !from.translator.until.IsZero()
}

// type2Cost marks a cost in a type 7 range as one of metric type 2, and so puts it above every one of type 1.
const type2Cost = 1 << 31

// costInType7Range returns what a prefix contributes to a type 7 range of an NSSA, and whether it counts there.
func (e *Exporter) costInType7Range(a *areaState, prefix netip.Prefix) (uint32, bool) {
	route, _ := e.Routes.Route(prefix)
	_, from := e.translatable(route)
	if route.Type == spf.NSSA2 {
		return type2Cost | route.Type2Metric, from == a
	}
	return min(route.Metric, lsa.Infinity), from == a
}

// aggregate is step 3 of RFC 3101 §3.2. It returns the type 5 LSA of an active type 7 range, or nil if the prefix is none.
func (e *Exporter) aggregate(prefix netip.Prefix) (body *lsa.External) {
	// (3) The range takes the highest cost of its routes, and has no forwarding address.
	var cost uint32
	for _, a := range e.areas {
		if r := a.type7Ranges.activeAt(prefix); r != nil && !r.Hidden && !r.holdsOnlyItself() {
			body = &lsa.External{Prefix: prefix, Tag: r.Tag}
			cost = max(cost, r.metric)
		}
	}
	if body == nil {
		return nil
	}
	// Our own external for the same prefix counts as one of those routes.
	if own, announced := e.ownExternal(prefix); announced && isRoute(own) {
		cost = max(cost, rangeCost(own))
	}
	// (3) If any route is of metric type 2, so is the range, at the highest type 2 metric plus 1.
	if cost >= type2Cost {
		body.Flags = lsa.ExternalE
		cost = cost - type2Cost + 1
	}
	body.Metric = min(cost, lsa.Infinity-1)
	return body
}
