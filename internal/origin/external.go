package origin

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

const translatorStability = 40 * time.Second // RFC 3101 Appendix D

func (e *Exporter) floodsAS() bool { return slices.ContainsFunc(e.areas, (*border).normal) }

// external returns our AS-External-LSA for a prefix: the host's own or a translation, whichever is preferred
// (RFC 3101 §3.2 step 2).
func (e *Exporter) external(prefix netip.Prefix) lsa.Body {
	own, configured := e.externals[prefix]
	switch translated := e.translation(prefix); {
	case !e.floodsAS():
		return nil
	case translated != nil && (!configured || cmp.Or(cmp.Compare(translated.Flags, own.Flags), cmp.Compare(translated.Metric, own.Metric)) < 0):
		return translated
	case configured:
		return new(own)
	}
	return nil
}

// translation is RFC 3101 §3.2 without ranges.
func (e *Exporter) translation(prefix netip.Prefix) *lsa.External {
	route, _ := e.routes.Route(prefix)
	if from := e.area(route.AreaID); route.Type != spf.NSSA1 && route.Type != spf.NSSA2 || from == nil || !from.translator.active {
		return nil
	}
	body, _ := e.routes.Source(prefix).Body()
	source, ok := body.(*lsa.NSSA)
	if !ok || source.Options&lsa.PrefixP == 0 || !source.ForwardingAddr.IsValid() {
		return nil
	}
	return &lsa.External{
		Flags: source.Flags & lsa.ExternalE, Metric: source.Metric, Prefix: prefix, Options: source.Options &^ lsa.PrefixP,
		ForwardingAddr: source.ForwardingAddr, Tag: source.Tag,
	}
}

// intoNSSA is RFC 3101 §2.3, §2.4 and §2.7 for one prefix.
func (e *Exporter) intoNSSA(into *border, prefix netip.Prefix) lsa.Body {
	if prefix == defaultRoute() && e.isBorder() {
		if into.NoSummary {
			return nil
		}
		return &lsa.NSSA{Flags: lsa.ExternalE, Metric: into.DefaultCost, Prefix: prefix}
	}
	own, configured := e.externals[prefix]
	if !configured {
		return nil
	}
	if !slices.ContainsFunc(into.own, func(p netip.Prefix) bool { return p.Contains(own.ForwardingAddr) }) {
		own.ForwardingAddr = netip.Addr{}
	}
	if !e.floodsAS() { // only a translator can take it further, and needs a forwarding address for that
		if len(into.own) == 0 {
			return nil
		}
		own.Options |= lsa.PrefixP
		own.ForwardingAddr = cmp.Or(own.ForwardingAddr, into.own[0].Addr())
	}
	return new(lsa.NSSA(own))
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

func (t *translator) follow(now time.Time, elected bool) {
	switch {
	case elected:
		*t = translator{active: true}
	case timer.Due(now, t.until):
		*t = translator{}
	case t.active && t.until.IsZero():
		t.until = now.Add(translatorStability)
	}
}
