package topology

import (
	"iter"
	"net/netip"
	"slices"
	"sync"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/spf"
)

// No LSA holds an ABR's configuration. This file infers it from the difference between what the ABR advertises, and what the
// rules of abr_rules.go would have it advertise.

// An abrPolicy is one ABR as it is before any fault.
type abrPolicy struct {
	id         lsa.RouterID
	areas      []Area // those in the topology
	flags      map[lsa.AreaID]lsa.RouterFlags
	interfaces map[areaInterface]bool // that its Router-LSAs list
	sr         spf.SegmentRouting
	// ownExternals are those that its NSSA-LSAs show. They compete with its translations.
	ownExternals []summary

	advertised map[summaryKey]*advertisedSummary // its own externals too, if it has an NSSA
	ranges     map[areaRange]uint32              // with the tag of a type 7 range
	withheld   map[sourcedKey]bool               // by a filter, or by a range that is not advertised
	noSummary  map[lsdb.Domain]bool
	translated map[netip.Prefix]bool // by the rules, whatever it makes of them
	// hasUnknown says that it has areas that are not in the topology, or summaries that none of the above explains.
	hasUnknown  bool
	hadBackbone bool // an adjacency there
}

type areaInterface struct {
	area lsa.AreaID
	id   lsa.InterfaceID
}

type advertisedSummary struct {
	summaryContent
	lsas  []scopedLSA // in sparse mode of both formats, and that of its locator
	inUse bool        // one of them is of the format that routes are calculated from
	// explained says that it follows from the routing table. Any other is taken to stay as it is.
	explained bool
}

type areaRange struct {
	area   lsa.AreaID
	prefix netip.Prefix
	type7  bool
}

// A sourcedKey also has the area that the route comes from.
type sourcedKey struct {
	summaryKey
	from lsa.AreaID
}

// abrPolicies returns those of all ABRs, by Router ID. They must not be changed.
func (t *Topology) abrPolicies() []*abrPolicy {
	t.derived.policiesOnce.Do(func() {
		t.derived.policies = t.readABRs()
		inputs := sync.OnceValue(func() *abrInputs { return t.inputsOf(t.lsas) })
		for _, p := range t.derived.policies {
			if len(p.areas) > 1 {
				p.infer(inputs().tableOf(p, p.areas, nil), inputs().nssaPrefixes)
			}
		}
	})
	return t.derived.policies
}

func (t *Topology) readABRs() (policies []*abrPolicy) {
	byID := map[lsa.RouterID]*abrPolicy{}
	for _, r := range t.Routers {
		if !r.Border || byID[r.ID] != nil {
			continue
		}
		p := &abrPolicy{
			id: r.ID, flags: map[lsa.AreaID]lsa.RouterFlags{}, interfaces: map[areaInterface]bool{}, sr: t.segmentRoutingOf(r.ID),
			advertised: map[summaryKey]*advertisedSummary{}, ranges: map[areaRange]uint32{}, withheld: map[sourcedKey]bool{}, noSummary: map[lsdb.Domain]bool{},
		}
		for _, each := range t.routersWithID(r.ID) {
			p.areas = append(p.areas, find(t.Areas, Area{ID: each.AreaID}))
		}
		p.hasUnknown = len(p.areas) == 1
		byID[r.ID] = p
		policies = append(policies, p)
	}
	reader := lsaview.Reader{Format: lsaview.Either}
	for _, h := range t.lsas {
		if p := byID[h.Key().AdvRouter]; p != nil && p.hears(h.domain) {
			p.read(h, reader.Read(h.LSA), t.role(h) != lsaview.None)
		}
	}
	return policies
}

// hears reports whether the ABR's LSAs in a domain matter. Its AS-External-LSAs do only if it may translate.
func (p *abrPolicy) hears(d lsdb.Domain) bool {
	return slices.ContainsFunc(p.areas, func(a Area) bool { return d == lsdb.Area(a.ID) || d == lsdb.AS() && a.NSSA })
}

func (p *abrPolicy) read(h scopedLSA, view *lsaview.View, inUse bool) {
	key := summaryKey{into: h.domain}
	var content summaryContent
	switch locators := lsaview.Locators(h.LSA); {
	case view.Role == lsaview.Router && inUse:
		setFirst(p.flags, h.domain.AreaID, view.Flags)
		for _, link := range view.Links {
			p.interfaces[areaInterface{h.domain.AreaID, link.InterfaceID}] = true
		}
		return
	case view.Role == lsaview.NSSA && inUse && view.Prefixes[0].Prefix.Bits() > 0:
		own := view.Prefixes[0]
		p.ownExternals = append(p.ownExternals, summary{summaryKey: summaryKey{into: lsdb.AS(), prefix: own.Prefix}, summaryContent: contentOf(own)})
		return
	case view.Role == lsaview.InterAreaRouter:
		key.asbr = view.ASBR
		content.metric = view.ASBRMetric
	case view.Role == lsaview.InterAreaPrefix, view.Role == lsaview.External:
		key.prefix = view.Prefixes[0].Prefix
		content = contentOf(view.Prefixes[0])
	case len(locators) == 1 && (h.domain == lsdb.AS() || locators[0].RouteType == lsa.LocatorInterArea):
		key.prefix = locators[0].Prefix
	default:
		return
	}
	setFirst(p.advertised, key, new(advertisedSummary))
	a := p.advertised[key]
	a.lsas = append(a.lsas, h)
	if inUse && !a.inUse {
		a.summaryContent = content
		a.inUse = true
	}
}

func (p *abrPolicy) advertises(s summary) bool {
	a := p.advertised[s.summaryKey]
	return a != nil && a.inUse && a.summaryContent == s.summaryContent
}

// isStubDefault reports whether a summary is the default route of a stub area or an NSSA, which is there as long as the ABR is one.
func (p *abrPolicy) isStubDefault(key summaryKey) bool {
	return key.prefix.Bits() == 0 && slices.ContainsFunc(p.areas, func(a Area) bool { return a.Stub && key.into == lsdb.Area(a.ID) })
}

func (p *abrPolicy) infer(table abrTable, nssaPrefixes map[netip.Prefix]bool) {
	p.hadBackbone = table.hasBackbone()
	p.inferNoSummary()
	byRule := table.summaries()
	p.translated = translationsIn(byRule)
	p.inferRanges(byRule)
	for _, s := range table.configured(byRule) {
		if a := p.advertised[s.summaryKey]; a == nil || !a.inUse {
			p.withheld[sourcedKey{s.summaryKey, s.from}] = true
		} else {
			a.explained = p.advertises(s)
		}
	}
	for key, a := range p.advertised {
		own := key.isTranslation() && (!a.forwardingAddr.IsValid() || !nssaPrefixes[key.prefix]) && !p.isType7Range(key.prefix)
		p.hasUnknown = p.hasUnknown || a.inUse && !a.explained && !own && !p.isStubDefault(key)
	}
}

func translationsIn(byRule []summary) map[netip.Prefix]bool {
	prefixes := map[netip.Prefix]bool{}
	for _, s := range byRule {
		if s.isTranslation() && s.condensable {
			prefixes[s.prefix] = true
		}
	}
	return prefixes
}

func (p *abrPolicy) isType7Range(prefix netip.Prefix) bool {
	return slices.ContainsFunc(p.areas, func(a Area) bool {
		_, is := p.ranges[areaRange{a.ID, prefix, true}]
		return is
	})
}

// inferNoSummary finds the areas that get a default route and nothing else.
func (p *abrPolicy) inferNoSummary() {
	getsMore := map[lsdb.Domain]bool{}
	for key := range p.advertised {
		getsMore[key.into] = getsMore[key.into] || !p.isStubDefault(key)
	}
	for into, more := range getsMore {
		p.noSummary[into] = !more
	}
}

// inferRanges takes a summary for a range if the table does not give it, and it covers one that the table gives and the ABR
// does not advertise.
func (p *abrPolicy) inferRanges(byRule []summary) {
	asInTable := map[summaryKey]bool{}
	for _, s := range byRule {
		asInTable[s.summaryKey] = p.advertises(s)
	}
	for _, s := range byRule {
		if !s.condensable || asInTable[s.summaryKey] || p.noSummary[s.into] {
			continue
		}
		for covering := range prefixesAround(s.prefix) {
			if s.isTranslation() && covering == s.prefix {
				continue // that is the ABR's own external
			}
			key := summaryKey{into: s.into, prefix: covering}
			if a := p.advertised[key]; a != nil && a.inUse && !asInTable[key] && !p.isStubDefault(key) && !a.forwardingAddr.IsValid() {
				p.ranges[areaRange{s.from, covering, s.isTranslation()}] = a.tag
				break
			}
		}
	}
}

// prefixesAround yields a prefix and all that cover it, the longest first.
func prefixesAround(prefix netip.Prefix) iter.Seq[netip.Prefix] {
	return func(yield func(netip.Prefix) bool) {
		for bits := prefix.Bits(); bits >= 0; bits-- {
			if covering, _ := prefix.Addr().Prefix(bits); !yield(covering) {
				return
			}
		}
	}
}

// configured applies the ranges and the filters to the summaries that the rules give.
func (t abrTable) configured(byRule []summary) []summary {
	condensed := t.condense(byRule)
	isRange := map[netip.Prefix]bool{}
	for _, s := range condensed {
		isRange[s.prefix] = isRange[s.prefix] || s.members != nil && !s.isTranslation()
	}
	var kept []summary
	at := map[summaryKey]int{}
	for _, s := range condensed {
		// RFC 2328 §16.2 step 3: an ABR ignores the summaries of its own active ranges.
		ignored := isRange[s.prefix] && s.members == nil && !t.isIntraArea(s.prefix)
		if ignored || t.noSummary[s.into] || t.withheld[sourcedKey{s.summaryKey, s.from}] || t.yields(s) {
			continue
		}
		if n, seen := at[s.summaryKey]; !seen {
			at[s.summaryKey] = len(kept)
			kept = append(kept, s)
		} else if s.isPreferredTo(kept[n].summaryContent) { // two areas have the same range, or an external has a translation
			kept[n] = s
		}
	}
	return kept
}

func (t abrTable) isIntraArea(prefix netip.Prefix) bool {
	route, _ := t.routes.Route(prefix)
	return route.Type == spf.IntraArea
}

// condense puts each range in the place of its members.
func (p *abrPolicy) condense(byRule []summary) (condensed []summary) {
	at := map[sourcedKey]int{}
	for _, s := range byRule {
		r, found := p.rangeOf(s)
		if !found {
			condensed = append(condensed, s)
			continue
		}
		name := sourcedKey{summaryKey{into: s.into, prefix: r.prefix}, s.from}
		if _, seen := at[name]; !seen {
			at[name] = len(condensed)
			condensed = append(condensed, summary{summaryKey: name.summaryKey, summaryContent: summaryContent{tag: p.ranges[r]}, from: s.from})
		}
		whole := &condensed[at[name]]
		whole.raise(s)
		whole.members = append(whole.members, s.prefix)
	}
	return condensed
}

// rangeOf returns the longest range that stands for a summary.
func (p *abrPolicy) rangeOf(s summary) (longest areaRange, found bool) {
	for r := range p.ranges {
		holds := r.area == s.from && r.type7 == s.isTranslation() && r.prefix.Bits() <= s.prefix.Bits() && r.prefix.Contains(s.prefix.Addr())
		if s.condensable && holds && r.prefix.Bits() > longest.prefix.Bits() {
			longest = r
			found = true
		}
	}
	return longest, found
}

func (t abrTable) hasBackbone() bool {
	for range t.routes.Routers(0) {
		return true
	}
	return false
}

// abrInputs are the LSAs that ABRs calculate their summaries from.
type abrInputs struct {
	family       lsa.Family
	byArea       map[lsa.AreaID][]scopedLSA
	ofAS         []scopedLSA // of the externals only those that compete with an NSSA-LSA
	nssaPrefixes map[netip.Prefix]bool
}

func (t *Topology) inputsOf(lsas []scopedLSA) *abrInputs {
	in := &abrInputs{family: t.family, byArea: map[lsa.AreaID][]scopedLSA{}, nssaPrefixes: map[netip.Prefix]bool{}}
	for _, h := range lsas {
		if h.domain != lsdb.AS() {
			in.byArea[h.domain.AreaID] = append(in.byArea[h.domain.AreaID], h)
		}
		if t.role(h) == lsaview.NSSA {
			in.nssaPrefixes[externalIn(h.LSA).Prefix] = true
		}
	}
	for _, h := range lsas {
		isExternal := lsaview.Either.Role(h.Key().Type) == lsaview.External
		if h.domain == lsdb.AS() && (!isExternal || len(in.nssaPrefixes) > 0 && in.nssaPrefixes[externalIn(h.LSA).Prefix]) {
			in.ofAS = append(in.ofAS, h)
		}
	}
	return in
}

// tableOf calculates an ABR's table in some areas, with some more LSAs.
func (in *abrInputs) tableOf(p *abrPolicy, areas []Area, more map[lsdb.Domain][]scopedLSA) abrTable {
	db := &lsdb.DB{Family: in.family}
	lists := [][]scopedLSA{in.ofAS, more[lsdb.AS()]}
	for _, a := range areas {
		lists = append(lists, in.byArea[a.ID], more[lsdb.Area(a.ID)])
	}
	for _, list := range lists {
		for _, h := range list {
			h.install(db)
		}
	}
	routes := spf.New(db, p.id)
	routes.SetSegmentRouting(p.sr)
	routes.Calculate()
	return abrTable{p, routes, areas}
}
