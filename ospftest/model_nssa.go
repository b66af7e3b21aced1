package ospftest

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3"
)

// withTranslations adds to own the AS-External-LSAs that the NSSA translators make of their paths (RFC 3101 §3.2).
func (m *model) withTranslations(prefix netip.Prefix, own []externalLSA, paths map[*node]externalPath) []externalLSA {
	all := slices.Clone(own)
	for _, b := range m.abrs {
		if !m.inAreaOfType(b.node, ospfv3.NormalArea) {
			continue
		}
		at := slices.IndexFunc(all, func(a externalLSA) bool { return a.from == b.node && a.nssa == 0 })
		t := paths[b.node]
		r, ranged := rangeOf(b.areaConfigs[t.nssa].NSSA.Ranges, prefix)
		translation := externalLSA{External: t.External, from: b.node}
		switch members := m.aggregated(b, prefix, t); {
		case len(members) > 0 && at >= 0:
			all[at].External = aggregate(prefix, append(members, all[at].External))
		case len(members) > 0:
			all = append(all, externalLSA{External: aggregate(prefix, members), from: b.node})
		case !m.translatable(b, t) || ranged && (r.Hidden || r.Prefix != prefix):
		case at < 0:
			all = append(all, translation)
		case cmp.Or(t.type2()-all[at].type2(), cmp.Compare(t.Metric, all[at].Metric)) < 0:
			all[at] = translation
		}
	}
	return all
}

// aggregated returns the routes that an ABR's type 7 ranges of exactly this prefix stand for, each with its cost as the
// metric. itself is the ABR's path to that prefix, which counts only beside another member.
func (m *model) aggregated(b *Router, prefix netip.Prefix, itself externalPath) (members []ospfv3.External) {
	for _, id := range m.attached[b.node] {
		if !slices.ContainsFunc(b.areaConfigs[id].NSSA.Ranges, func(r ospfv3.Range) bool { return r.Prefix == prefix }) {
			continue
		}
		before := len(members)
		consider := func(p netip.Prefix, pathOf func() externalPath) {
			if r, ranged := rangeOf(b.areaConfigs[id].NSSA.Ranges, p); !ranged || r.Prefix != prefix || r.Hidden {
				return
			}
			if t := pathOf(); t.nssa == id && m.translatable(b, t) {
				members = append(members, ospfv3.External{MetricType: t.MetricType, Metric: []uint32{t.metric, t.type2Metric}[t.type2()]})
			}
		}
		for _, p := range m.prefixes {
			if p != prefix {
				consider(p, func() externalPath { return m.resolve(p).externalPaths[b.node] })
			}
		}
		if len(members) > before {
			consider(prefix, func() externalPath { return itself })
		}
	}
	return members
}

// aggregate is RFC 3101 §3.2 step 3: the type and metric of a type 7 range.
func aggregate(prefix netip.Prefix, members []ospfv3.External) ospfv3.External {
	worst := slices.MaxFunc(members, compareExternalCost)
	return ospfv3.External{Prefix: prefix, MetricType: worst.MetricType, Metric: worst.Metric + uint32(boolToInt(worst.MetricType != 1))}
}

// translatable is RFC 3101 §3.2 step 1, which needs the P-bit, and the election of the translator (§3.1).
func (m *model) translatable(x *Router, t externalPath) bool {
	always := func(r *Router) bool { return r.areaConfigs[t.nssa].NSSA.AlwaysTranslate }
	return t.propagates && (always(x) || !slices.ContainsFunc(m.abrs, func(b *Router) bool {
		return (b.id > x.id || always(b)) && m.areas[t.nssa].toRouter(b.node)[x.node].kind != 0 && m.toASBR(b.node)[x.node].kind != 0
	}))
}

// type7Discards returns the routes of the translators that advertise this prefix as a range and have no route to it
// themselves: inside the AS, into an NSSA or as an external of their own.
func (m *model) type7Discards(prefix netip.Prefix, inside modelRoutes, paths map[*node]externalPath) modelRoutes {
	discards := modelRoutes{}
	for _, b := range m.abrs {
		_, own := b.advertisedExternals()[prefix]
		if own || inside[b.node].kind != 0 || paths[b.node].nssa != 0 || !m.inAreaOfType(b.node, ospfv3.NormalArea) {
			continue
		}
		members := m.aggregated(b, prefix, paths[b.node])
		if len(members) == 0 {
			continue
		}
		discards[b.node] = discardRoute(aggregate(prefix, members))
	}
	return discards
}
