package origin

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

func (e *Exporter) floodsAS() bool { return slices.ContainsFunc(e.areas, (*border).normal) }

func (e *Exporter) own(prefix netip.Prefix) (lsa.External, bool) {
	own, ok := e.sources.external(prefix)
	return own, ok && !e.stance.NoPrefixes
}

// external returns our AS-External-LSA for a prefix: a range's, or else the host's own or a translation, whichever is
// preferred (RFC 3101 §3.2).
func (e *Exporter) external(prefix netip.Prefix) lsa.Body {
	if !e.floodsAS() {
		return nil
	}
	if aggregate := e.aggregate(prefix); aggregate != nil {
		return aggregate
	}
	own, announced := e.own(prefix)
	best, deposed := e.translation(prefix)
	if announced && (best == nil || cmp.Or(cmp.Compare(best.Flags, own.Flags), cmp.Compare(best.Metric, own.Metric)) >= 0) {
		own.Options &^= lsa.PrefixP
		best, deposed = new(own), false
		if own.ForwardingAddr.IsValid() {
			e.unchecked[own.ForwardingAddr] = true
		}
	}
	if best == nil || !deposed && e.superfluous(lsdb.AS(), best) {
		return nil
	}
	return best
}

// intoNSSA is RFC 3101 §2.3, §2.4 and §2.7 for one prefix.
func (e *Exporter) intoNSSA(into *border, prefix netip.Prefix) lsa.Body {
	if prefix.Bits() == 0 && e.border {
		if into.NoSummary || into.NSSA.NoDefault {
			return nil
		}
		return &lsa.NSSA{Flags: into.NSSA.DefaultFlags, Metric: into.DefaultCost, Prefix: prefix}
	}
	own, announced := e.own(prefix)
	if !announced {
		return nil
	}
	if !slices.ContainsFunc(into.own, func(p netip.Prefix) bool { return p.Contains(own.ForwardingAddr) }) {
		own.ForwardingAddr = netip.Addr{}
	}
	if e.floodsAS() {
		own.Options &^= lsa.PrefixP
	}
	if own.Options&lsa.PrefixP != 0 { // only a translator can take it further, and needs a forwarding address for that
		if len(into.own) == 0 {
			e.tellOfNoAddress(into)
			return nil
		}
		own.ForwardingAddr, into.toldOfNoAddress = cmp.Or(own.ForwardingAddr, into.own[0].Addr()), false
	}
	if e.superfluous(into.domain(), &own) {
		return nil
	}
	return new(lsa.NSSA(own))
}

func (e *Exporter) tellOfNoAddress(b *border) {
	if !b.toldOfNoAddress && len(b.Ports) > 0 {
		b.toldOfNoAddress = true
		e.log.Warn("externals are not announced: no interface in the NSSA has a routable address to forward to", "area", b.ID)
	}
}

// superfluous reports whether a router that outranks us has a functionally equivalent LSA in the domain (RFC 2328
// §12.4.4.1, RFC 3101 §2.4).
func (e *Exporter) superfluous(d lsdb.Domain, ours *lsa.External) bool {
	if !ours.ForwardingAddr.IsValid() {
		return false
	}
	var propagate lsa.PrefixOptions // the P-bit counts in an NSSA-LSA alone
	if d != lsdb.AS() {
		propagate = lsa.PrefixP
	}
	for domain, l := range e.routes.Rivals(ours.Prefix) {
		theirs := externalBody(l)
		if domain != d || theirs == nil {
			continue
		}
		equivalent := theirs.ForwardingAddr == ours.ForwardingAddr && theirs.Metric == ours.Metric && (theirs.Flags^ours.Flags)&lsa.ExternalE == 0
		rank := cmp.Or(cmp.Compare(theirs.Options&propagate, ours.Options&propagate), cmp.Compare(l.Key().AdvRouter, e.catalog.originator.self))
		if equivalent && rank > 0 {
			return true
		}
	}
	return false
}

func externalBody(l lsa.LSA) *lsa.External {
	switch body, _ := l.Body(); body := body.(type) {
	case *lsa.External:
		return body
	case *lsa.NSSA:
		return (*lsa.External)(body)
	}
	return nil
}

// CheckForwarders warns of the new forwarding addresses that no route covers. The routing table must be current.
func (e *Exporter) CheckForwarders() {
	if len(e.unchecked) == 0 {
		return
	}
	maps.DeleteFunc(e.unchecked, func(addr netip.Addr, _ bool) bool { return e.routes.Covers(addr) })
	if len(e.unchecked) > 0 {
		e.log.Warn("no OSPF prefix covers the forwarding address of an external, so every router ignores it",
			"address", slices.MinFunc(slices.Collect(maps.Keys(e.unchecked)), netip.Addr.Compare), "addresses", len(e.unchecked))
	}
	clear(e.unchecked)
}
