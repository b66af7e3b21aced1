package export

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

func (e *Exporter) floodsExternals() bool {
	return slices.ContainsFunc(e.areas, (*areaState).floodsExternals)
}

// SetSummaryAddresses takes the prefixes that are advertised in place of our own externals within them.
func (e *Exporter) SetSummaryAddresses(summaries []Range) {
	if !slices.Equal(summaries, e.summaryConfig) {
		e.summaryConfig = summaries
		e.summaryAddresses = newRanges(summaries)
		e.allChanged = true
	}
}

// redistributed returns the external that the application redistributes for a prefix.
func (e *Exporter) redistributed(prefix netip.Prefix) (lsa.External, bool) {
	own, ok := e.Sources.external(prefix)
	return own, ok && !e.mode.NoPrefixes
}

// costInSummaryAddress returns what a prefix contributes to a summary address, and whether it counts there.
func (e *Exporter) costInSummaryAddress(prefix netip.Prefix) (uint32, bool) {
	own, ok := e.redistributed(prefix)
	return rangeCost(own), ok && isRoute(own)
}

// rangeCost orders every metric of type 2 behind those of type 1.
func rangeCost(e lsa.External) uint32 {
	if e.Flags&lsa.ExternalE != 0 {
		return type2Cost | e.Metric
	}
	return e.Metric
}

// ownExternal returns the external that we advertise for a prefix: a summary address, or else a redistributed route outside
// any. A summary is of metric type 2 if any of its routes is, and has the highest metric of that type.
func (e *Exporter) ownExternal(prefix netip.Prefix) (lsa.External, bool) {
	r := e.summaryAddresses.containing(prefix)
	if r == nil {
		return e.redistributed(prefix)
	}
	if r.Prefix != prefix || !r.active() || r.Hidden {
		return lsa.External{}, false
	}
	summary := lsa.External{Prefix: prefix, Options: lsa.PrefixP, Metric: r.metric &^ type2Cost, Tag: r.Tag}
	if r.metric >= type2Cost {
		summary.Flags = lsa.ExternalE
	}
	return summary, true
}

// asExternalLSA returns our AS-External-LSA for a prefix, or nil. It is that of a type 7 range, or else the preferred one of
// our own external and a translation (RFC 2328 §12.4.4, RFC 3101 §3.2).
func (e *Exporter) asExternalLSA(prefix netip.Prefix) lsa.Body {
	if !e.floodsExternals() {
		return nil
	}
	if aggregate := e.aggregate(prefix); aggregate != nil {
		return aggregate
	}
	best, deposed := e.translation(prefix)
	if own, announced := e.ownExternal(prefix); announced && (best == nil || isRoute(own) && !preferred(best, &own)) {
		own.Options &^= lsa.PrefixP
		best = new(own)
		deposed = false
		if own.ForwardingAddr.IsValid() {
			e.uncheckedForwardingAddrs[own.ForwardingAddr] = true
		}
	}
	// A deposed translator keeps its LSAs beside those of its successor until the stability interval ends.
	if best == nil || !deposed && e.yieldsToEquivalent(lsdb.AS(), best) {
		return nil
	}
	return best
}

// isRoute is false for an external with the NU-bit, which no router uses (RFC 5340 §4.8.5).
func isRoute(e lsa.External) bool { return e.Options&lsa.PrefixNU == 0 }

// preferred reports whether a is better than b: metric type 1 before type 2, and then the lower metric.
func preferred(a, b *lsa.External) bool {
	return cmp.Or(cmp.Compare(a.Flags, b.Flags), cmp.Compare(a.Metric, b.Metric)) < 0
}

// mayHaveEquivalent reports whether our external for a prefix may have a forwarding address, and so depends on the LSAs of
// other routers. In an NSSA it is given one (RFC 3101 §2.3).
func (e *Exporter) mayHaveEquivalent(prefix netip.Prefix) bool {
	own, announced := e.ownExternal(prefix)
	return announced && (own.ForwardingAddr.IsValid() || slices.ContainsFunc(e.areas, (*areaState).isNSSA))
}

// yieldsToEquivalent reports whether another router has a functionally equivalent LSA in the domain that takes precedence:
// by its P-bit in an NSSA (RFC 3101 §2.4), and then by its higher Router ID (RFC 2328 §12.4.4.1).
func (e *Exporter) yieldsToEquivalent(d lsdb.Domain, ours *lsa.External) bool {
	if !ours.ForwardingAddr.IsValid() {
		return false
	}
	var pBit lsa.PrefixOptions
	if d != lsdb.AS() {
		pBit = lsa.PrefixP
	}
	for domain, l := range e.Routes.Rivals(ours.Prefix) {
		theirs, ok := e.readExternal(l)
		if domain != d || !ok {
			continue
		}
		equivalent := theirs.ForwardingAddr == ours.ForwardingAddr && theirs.Metric == ours.Metric && theirs.Type2 == (ours.Flags&lsa.ExternalE != 0)
		precedence := cmp.Or(cmp.Compare(theirs.Options&pBit, ours.Options&pBit), cmp.Compare(l.Key().AdvRouter, e.RouterID))
		if equivalent && precedence > 0 {
			return true
		}
	}
	return false
}

// readExternal returns the route of an AS-External-LSA or an NSSA-LSA.
func (e *Exporter) readExternal(l lsa.LSA) (lsaview.Prefix, bool) {
	view := e.reader.Read(l)
	if view.Role != lsaview.External && view.Role != lsaview.NSSA {
		return lsaview.Prefix{}, false
	}
	return view.Prefixes[0], true
}

// CheckForwardingAddrs warns of new forwarding addresses that no OSPF route covers. The routing table must be current.
func (e *Exporter) CheckForwardingAddrs() {
	uncovered := e.uncheckedForwardingAddrs
	if len(uncovered) == 0 {
		return
	}
	maps.DeleteFunc(uncovered, func(addr netip.Addr, _ bool) bool { return e.Routes.Covers(addr) })
	if len(uncovered) > 0 {
		e.Log.Warn("no OSPF prefix covers the forwarding address of an external, so every router ignores it",
			"address", slices.MinFunc(slices.Collect(maps.Keys(uncovered)), netip.Addr.Compare), "addresses", len(uncovered))
	}
	clear(uncovered)
}
