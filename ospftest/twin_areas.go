package ospftest

import (
	"maps"
	"math"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
	"github.com/ospfv3/ospfv3/spf/topology"
)

// This file configures a twin's ABRs so that they originate the summaries that the real ones do.

// An asbrSummary is an Inter-Area-Router-LSA.
type asbrSummary struct {
	area      lsa.AreaID
	abr, asbr lsa.RouterID
	metric    uint32
}

func (r *twinRouter) isABR() bool {
	return slices.ContainsFunc(r.original, func(original topology.Router) bool { return original.Border })
}

// A twinBorder works out the configuration of one ABR.
type twinBorder struct {
	*twinBuilder
	abr       *twinRouter
	table     *spf.Table                             // from the areas that the input has
	summaries map[lsa.AreaID]map[netip.Prefix]uint32 // that it originates into each
	ranges    map[lsa.AreaID][]ospfv3.Range
	standIn   *lsa.AreaID // nil until it needs one
}

func (b *twinBuilder) addBorders() {
	for _, r := range slices.Clone(b.ordered) {
		if !r.isABR() {
			continue
		}
		border := &twinBorder{
			twinBuilder: b, abr: r, table: new(spf.Table),
			summaries: map[lsa.AreaID]map[netip.Prefix]uint32{}, ranges: map[lsa.AreaID][]ospfv3.Range{},
		}
		if len(r.original) > 1 {
			border.table, _ = b.original.Routes(r.id) // it is in the topology
		}
		if !r.in(0) {
			r.addPassive(0, false)
			b.unknown("the backbone at %s: it keeps its summaries whatever fails", r.name)
		} else if len(r.original) == 1 {
			border.standInArea()
		}
		border.readSummaries()
		border.explainSummaries()
		border.hideUnadvertised()
		border.addStandInASBRs()
		border.addStandInTranslator()
		border.configureAreas()
	}
}

// standInArea returns the area that stands for those of the ABR that the input lacks. Its ID counts down from the highest.
func (b *twinBorder) standInArea() lsa.AreaID {
	if b.standIn == nil {
		b.lastStandInArea--
		for slices.ContainsFunc(b.original.Areas, func(a topology.Area) bool { return a.ID == b.lastStandInArea }) {
			b.lastStandInArea--
		}
		b.standIn = new(b.lastStandInArea)
		b.abr.addPassive(*b.standIn, false)
		b.unknown("the routers and links behind the ABR %s: area %v stands in for them, with the prefixes and ASBRs that it summarizes", b.abr.name, *b.standIn)
	}
	return *b.standIn
}

func (b *twinBorder) readSummaries() {
	for _, original := range b.abr.original {
		b.summaries[original.AreaID] = map[netip.Prefix]uint32{}
	}
	for _, p := range b.abr.prefixes {
		if p.Type == spf.InterArea {
			b.summaries[p.AreaID][p.Prefix] = p.Metric
		}
	}
}

// explainSummaries finds the origin of each summary: a route in the known areas, a range, or else an area that is missing.
func (b *twinBorder) explainSummaries() {
	unexplained := map[netip.Prefix]uint32{}
	for _, into := range slices.Sorted(maps.Keys(b.summaries)) {
		for _, prefix := range slices.SortedFunc(maps.Keys(b.summaries[into]), netip.Prefix.Compare) {
			route, routed := b.table.Get(prefix)
			_, inBackbone := b.summaries[0][prefix]
			switch {
			case prefix.Bits() == 0 && b.areaTypes[into] != ospfv3.NormalArea:
			case routed && route.Type == spf.IntraArea && route.AreaID != into:
			case slices.ContainsFunc(withPrefix(b.abr.prefixes, prefix), func(p topology.Prefix) bool { return isStub(p) && p.AreaID != into }):
			case routed && route.Type == spf.InterArea && route.AreaID == 0 && !inBackbone:
			case b.takeAsRange(prefix, into):
			default:
				if _, known := unexplained[prefix]; !known {
					unexplained[prefix] = b.summaries[into][prefix]
				}
			}
		}
	}
	stubs := map[uint16]*Link{} // by cost
	for _, prefix := range slices.SortedFunc(maps.Keys(unexplained), netip.Prefix.Compare) {
		cost := b.cost(unexplained[prefix], prefix)
		if cost == 0 {
			b.addInternal(b.abr, b.standInArea(), prefix, 0)
			continue
		}
		if stubs[cost] == nil {
			stubs[cost] = b.abr.addPassive(b.standInArea(), false).SetCost(cost)
		}
		stubs[cost].prefixes = append(stubs[cost].prefixes, prefix)
	}
}

// takeAsRange reports whether a summary covers a prefix of another area that is not summarized by itself.
func (b *twinBorder) takeAsRange(summary netip.Prefix, into lsa.AreaID) bool {
	first, _ := slices.BinarySearchFunc(b.original.Prefixes, summary, comparePrefix)
	for _, p := range b.original.Prefixes[first:] {
		if !summary.Contains(p.Prefix.Addr()) {
			break
		}
		route, _ := b.table.Get(p.Prefix)
		if _, itself := b.summaries[into][p.Prefix]; itself || route.Type != spf.IntraArea || route.AreaID == into {
			continue
		}
		if r := (ospfv3.Range{Prefix: summary}); !slices.Contains(b.ranges[route.AreaID], r) {
			b.ranges[route.AreaID] = append(b.ranges[route.AreaID], r)
			b.unknown("how %s comes to summarize %v: it is taken for a range of area %v", b.abr.name, summary, route.AreaID)
		}
		return true
	}
	return false
}

// takesNoSummaries reports whether an area is totally stubby, as far as this ABR goes.
func (b *twinBorder) takesNoSummaries(area lsa.AreaID) bool {
	_, hasDefault := b.summaries[area][b.family.Default()]
	return b.areaTypes[area] != ospfv3.NormalArea && hasDefault && len(b.summaries[area]) == 1
}

// hideUnadvertised gives a hidden range to each intra-area prefix that the ABR could summarize into a known area and does not.
func (b *twinBorder) hideUnadvertised() {
	var hidden []netip.Prefix
	advertised := maps.Clone(b.ranges)
	for route := range b.table.All() {
		covers := func(r ospfv3.Range) bool {
			return r.Prefix.Bits() <= route.Prefix.Bits() && r.Prefix.Contains(route.Prefix.Addr())
		}
		if route.Type != spf.IntraArea || slices.ContainsFunc(advertised[route.AreaID], covers) {
			continue
		}
		could, does := false, false
		for into, summaries := range b.summaries {
			_, summarized := summaries[route.Prefix]
			does = does || summarized
			// What lies across a virtual link is not summarized back into its transit area.
			could = could || into != route.AreaID && !b.takesNoSummaries(into) && (route.AreaID != 0 || !b.hasVirtualLink())
		}
		if could && !does {
			b.ranges[route.AreaID] = append(b.ranges[route.AreaID], ospfv3.Range{Prefix: route.Prefix, Hidden: true})
			hidden = append(hidden, route.Prefix)
		}
	}
	if hidden != nil {
		b.unknown("why %s does not summarize %d prefixes, such as %v: each is taken for a hidden range", b.abr.name, len(hidden), hidden[0])
	}
}

func (b *twinBorder) hasVirtualLink() bool {
	return slices.ContainsFunc(b.virtualLinks, func(l topology.Link) bool { return l.A.RouterID == b.abr.id || l.B.RouterID == b.abr.id })
}

// addStandInASBRs links the ABR to a router for each ASBR that it summarizes from an area that is missing.
func (b *twinBorder) addStandInASBRs() {
	linked := map[lsa.RouterID]bool{}
	for _, s := range b.asbrSummaries {
		if s.abr != b.abr.id || !b.abr.in(s.area) || s.asbr == 0 || s.asbr == s.abr || s.metric >= lsa.Infinity || linked[s.asbr] || b.knowsPathTo(s) {
			continue
		}
		linked[s.asbr] = true
		asbr := b.routers[s.asbr]
		if asbr == nil {
			asbr = b.addRouter(s.asbr, "")
			b.unknown("the links of the ASBR %v: a stand-in has its externals, at the summarized cost from each ABR", s.asbr)
		}
		b.linkStandIn(asbr, max(b.cost(s.metric, s.asbr), 1))
	}
}

// addStandInTranslator takes over what the ABR translates from an NSSA that is missing, if it has a known NSSA too. As its
// own externals they would go into that.
func (b *twinBorder) addStandInTranslator() {
	inNSSA := slices.ContainsFunc(b.abr.original, func(r topology.Router) bool { return b.areaTypes[r.AreaID] == ospfv3.NSSA })
	if !inNSSA || !slices.ContainsFunc(b.abr.prefixes, func(p topology.Prefix) bool { return b.abr.mayTranslate(p) && !b.isTranslation(b.abr, p) }) {
		return
	}
	id := lsa.RouterID(math.MaxUint32 - 1)
	for b.ids[id] != nil || slices.ContainsFunc(b.asbrSummaries, func(s asbrSummary) bool { return s.asbr == id }) {
		id--
	}
	b.abr.translator = b.addRouter(id, "")
	b.linkStandIn(b.abr.translator, 1)
	b.unknown("the NSSA whose externals %s translates: the stand-in %v has them", b.abr.name, id)
}

// mayTranslate reports whether an advertisement is a type 5 LSA with a forwarding address that the router has in no NSSA.
func (r *twinRouter) mayTranslate(p topology.Prefix) bool {
	asType7 := func(own topology.Prefix) bool { return own.Type >= spf.NSSA1 }
	return !asType7(p) && p.ForwardingAddr.IsValid() && !slices.ContainsFunc(withPrefix(r.prefixes, p.Prefix), asType7)
}

func (b *twinBorder) linkStandIn(asbr *twinRouter, cost uint16) {
	l := b.link(b.abr, asbr, b.standInArea())
	l.ends[0].SetCost(cost)
	l.ends[1].SetCost(math.MaxUint16)
	if b.family.Is4() { // a next hop needs an address, which the rest of the twin must not see
		addresses := netip.MustParsePrefix("198.18.0.0/15") // RFC 2544
		l.AddPrefix(netip.PrefixFrom(withHost(addresses, 4*len(b.links)), 30))
		b.abr.ConfigureArea(b.standInArea(), func(area *ospfv3.Area) { area.Ranges = []ospfv3.Range{{Prefix: addresses, Hidden: true}} })
	}
}

// knowsPathTo reports whether a summary of an ASBR comes from the areas that the input has.
func (b *twinBorder) knowsPathTo(s asbrSummary) bool {
	if asbr := b.routers[s.asbr]; asbr != nil && len(asbr.original) > 0 {
		// A router that is in a known area cannot join a stand-in area without becoming an ABR.
		return true
	}
	inBackbone := func(other asbrSummary) bool { return other.area == 0 && other.abr == s.abr && other.asbr == s.asbr }
	return b.abr.in(0) && !slices.ContainsFunc(b.asbrSummaries, inBackbone)
}

func (b *twinBorder) configureAreas() {
	for _, original := range b.abr.original {
		id := original.AreaID
		b.abr.ConfigureArea(id, func(area *ospfv3.Area) {
			area.Ranges = b.ranges[id]
			if area.Type == ospfv3.NormalArea {
				return
			}
			area.NoSummary = b.takesNoSummaries(id)
			if cost, has := b.summaries[id][b.family.Default()]; has {
				area.DefaultCost = &cost
			}
			area.NSSA.NoDefault = area.Type == ospfv3.NSSA
			for _, p := range withPrefix(b.abr.prefixes, b.family.Default()) {
				if p.AreaID == id && area.Type == ospfv3.NSSA && isNSSADefault(b.abr, p) {
					area.DefaultCost = &p.Metric
					area.NSSA = ospfv3.NSSABorder{DefaultMetricType: metricTypeOf(p)}
				}
			}
		})
	}
}

// transitAreaOf returns the first area that has both ends of a virtual link and can be a transit area, or else zero.
func (b *twinBuilder) transitAreaOf(l topology.Link) lsa.AreaID {
	for _, r := range b.routers[l.A.RouterID].original {
		if r.AreaID != 0 && b.routers[l.B.RouterID].in(r.AreaID) && b.areaTypes[r.AreaID] == ospfv3.NormalArea {
			return r.AreaID
		}
	}
	return 0
}

func (b *twinBuilder) addVirtualLinks() {
	for _, original := range b.virtualLinks {
		near, far := b.routers[original.A.RouterID], b.routers[original.B.RouterID]
		transit := b.transitAreaOf(original)
		if transit == 0 {
			l := b.link(near, far, original.AreaID)
			b.copyEnd(l.ends[0], original.A)
			b.copyEnd(l.ends[1], original.B)
			b.unknown("the transit area of the virtual link between %s and %s: the link %s stands in for it", near.name, far.name, l.name)
			continue
		}
		for _, ends := range [][2]*twinRouter{{near, far}, {far, near}} {
			ends[0].ConfigureArea(transit, func(area *ospfv3.Area) {
				if !slices.ContainsFunc(area.VirtualLinks, func(v ospfv3.VirtualLink) bool { return v.RouterID == ends[1].id }) {
					area.VirtualLinks = append(area.VirtualLinks, ospfv3.VirtualLink{RouterID: ends[1].id})
				}
			})
		}
	}
}
