package topology

import (
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/spf"
)

// This file says what an ABR without ranges and filters advertises, given its routing table: the summaries of
// RFC 2328 §12.4.3, and the translations of RFC 3101 §3.2. Both are called summaries here.

// A summaryKey is what a summary is about, and where it goes: into an area, or for a translation into the AS.
type summaryKey struct {
	into   lsdb.Domain
	prefix netip.Prefix
	asbr   lsa.RouterID // in place of a prefix
}

func (k summaryKey) isTranslation() bool { return k.into.Scope == lsa.ScopeAS }

// summaryContent is all of a summary that routes depend on.
type summaryContent struct {
	metric         uint32
	type2          bool
	tag            uint32
	forwardingAddr netip.Addr
}

func contentOf(p lsaview.Prefix) summaryContent {
	return summaryContent{p.Metric, p.Type2, p.Tag, p.ForwardingAddr}
}

type summary struct {
	summaryKey
	summaryContent
	from          lsa.AreaID // the area of the route
	condensable   bool       // a range of that area would stand for it
	costInRange   uint32
	members       []netip.Prefix // if it is a range
	asbrOptions   lsa.Options
	prefixOptions lsa.PrefixOptions
}

// An abrTable is an ABR's routing table in some areas.
type abrTable struct {
	*abrPolicy
	routes *spf.Calculator
	active []Area
}

// floodsExternals reports whether any of these areas takes AS-External-LSAs.
func floodsExternals(areas []Area) bool {
	return slices.ContainsFunc(areas, func(a Area) bool { return !a.Stub })
}

// summaries applies the RFCs' rules.
func (t abrTable) summaries() (all []summary) {
	asbrs := t.routes.Boundaries()
	translates := map[lsa.AreaID]bool{}
	if floodsExternals(t.active) {
		all = slices.Clone(t.ownExternals)
		for _, a := range t.active {
			translates[a.ID] = a.NSSA && t.isTranslator(a.ID, asbrs)
		}
	}
	for route := range t.routes.Table().All() {
		switch {
		case route.Type <= spf.InterArea:
			all = t.summarizeRoute(all, route)
		case route.Type >= spf.NSSA1 && translates[route.AreaID]:
			all = t.translate(all, route)
		}
	}
	for _, r := range asbrs {
		for _, into := range t.active {
			if !into.Stub && t.passesOn(r.Type, r.Metric, r.NextHops, r.AreaID, into.ID) {
				key := summaryKey{into: lsdb.Area(into.ID), asbr: r.RouterID}
				all = append(all, summary{summaryKey: key, summaryContent: summaryContent{metric: r.Metric}, from: r.AreaID, asbrOptions: r.Options})
			}
		}
	}
	return all
}

func (t abrTable) summarizeRoute(all []summary, route spf.Route) []summary {
	for _, into := range t.active {
		// §12.4.3.1: the default route of a stub area or an NSSA does not come from the table.
		if into.Stub && route.Prefix.Bits() == 0 || !t.passesOn(route.Type, route.Metric, route.NextHops, route.AreaID, into.ID) {
			continue
		}
		all = append(all, summary{
			summaryKey: summaryKey{into: lsdb.Area(into.ID), prefix: route.Prefix}, summaryContent: summaryContent{metric: route.Metric},
			from: route.AreaID, costInRange: route.Metric, prefixOptions: route.Options & lsa.PrefixN,
			// The backbone's ranges do not apply to a transit area.
			condensable: route.Type == spf.IntraArea && (route.AreaID != 0 || !t.routes.Transit(into.ID)),
		})
	}
	return all
}

// passesOn reports whether a route goes into an area: not into its own or that of its next hops, and an inter-area route only
// from the backbone.
func (t abrTable) passesOn(routeType spf.RouteType, metric uint32, hops []spf.NextHop, from, into lsa.AreaID) bool {
	leadsInto := func(h spf.NextHop) bool {
		return t.interfaces[areaInterface{into, h.InterfaceID}] && !t.interfaces[areaInterface{from, h.InterfaceID}]
	}
	return from != into && metric < lsa.Infinity && (routeType == spf.IntraArea || from == 0) && !slices.ContainsFunc(hops, leadsInto)
}

// isTranslator is the election of RFC 3101 §3.1.
func (t abrTable) isTranslator(nssa lsa.AreaID, asbrs []spf.RouterRoute) bool {
	if t.flags[nssa]&lsa.RouterNt != 0 {
		return true
	}
	for r := range t.routes.Routers(nssa) {
		wins := r.Flags&lsa.RouterB != 0 && (r.Flags&lsa.RouterNt != 0 || r.RouterID > t.id)
		if wins && slices.ContainsFunc(asbrs, func(asbr spf.RouterRoute) bool { return asbr.RouterID == r.RouterID }) {
			return false
		}
	}
	return true
}

func (t abrTable) translate(all []summary, route spf.Route) []summary {
	source := externalIn(t.routes.Source(route.Prefix))
	if source.Options&lsa.PrefixP == 0 || !source.ForwardingAddr.IsValid() {
		return all
	}
	s := summary{
		summaryKey: summaryKey{into: lsdb.AS(), prefix: route.Prefix}, summaryContent: contentOf(source),
		from: route.AreaID, condensable: true, costInRange: route.Metric, prefixOptions: source.Options &^ lsa.PrefixP,
	}
	if source.Type2 {
		s.costInRange = route.Type2Metric + 1 // RFC 3101 §3.2 step 3
	}
	return append(all, s)
}

// yields reports whether a router with a higher ID has an equivalent of a translation (RFC 2328 §12.4.4.1).
func (t abrTable) yields(s summary) bool {
	if !s.isTranslation() {
		return false
	}
	for domain, l := range t.routes.Rivals(s.prefix) {
		theirs := contentOf(externalIn(l))
		theirs.tag = s.tag
		if domain == s.into && theirs == s.summaryContent && l.Key().AdvRouter > t.id {
			return true
		}
	}
	return false
}

// externalIn returns the route of an AS-External-LSA or an NSSA-LSA, and the zero value for any other.
func externalIn(l lsa.LSA) lsaview.Prefix {
	reader := lsaview.Reader{Format: lsaview.Either}
	if view := reader.Read(l); view.Role == lsaview.External || view.Role == lsaview.NSSA {
		return view.Prefixes[0]
	}
	return lsaview.Prefix{}
}

// isPreferredTo puts metric type 1 before type 2, and then the lower metric.
func (c summaryContent) isPreferredTo(other summaryContent) bool {
	if c.type2 != other.type2 {
		return other.type2
	}
	return c.metric < other.metric
}

// raise makes a range as costly as one of its members.
func (c *summaryContent) raise(member summary) {
	if c.isPreferredTo(summaryContent{metric: member.costInRange, type2: member.type2}) {
		c.metric = member.costInRange
		c.type2 = member.type2
	}
}

// lsasFor writes a summary in the format of its domain, with the SID and the locator that go with it (RFC 8666 §8.2,
// RFC 9513 §7). In sparse mode the SID has an extended LSA of its own.
func (t abrTable) lsasFor(s summary, id lsa.ID, format lsaview.Format, family lsa.Family) (lsas []scopedLSA) {
	add := func(body lsa.Body) {
		if l, err := lsa.New(lsa.Header{ID: id, AdvRouter: t.id, Seq: lsa.InitialSeq}, body); err == nil {
			lsas = append(lsas, scopedLSA{s.into, l.In(family)})
		}
	}
	var attributes lsa.PrefixAttributes
	if sid, has := t.routes.PrefixSID(s.prefix); has && s.members == nil {
		attributes.SIDs = []lsa.PrefixSID{sid}
	}
	if format == lsaview.Legacy {
		add(s.body())
	}
	if format == lsaview.Extended || attributes.SIDs != nil {
		add(lsaview.Extend(s.body(), family, lsaview.Attributes{Prefix: func(netip.Prefix) lsa.PrefixAttributes { return attributes }}))
	}
	if locator, has := t.routes.Locator(s.prefix); has && s.members == nil {
		locator.RouteType = s.locatorType()
		locator.Metric = s.metric
		locator.Options &^= lsa.PrefixP
		add(&lsa.SRv6Locator{Scope: s.into.Scope, Locators: []lsa.Locator{locator}})
	}
	return lsas
}

func (s summary) body() lsa.Body {
	switch {
	case s.asbr != 0:
		return &lsa.InterAreaRouter{Options: s.asbrOptions, Metric: s.metric, Destination: s.asbr}
	case !s.isTranslation():
		return &lsa.InterAreaPrefix{Prefix: s.prefix, Metric: s.metric, Options: s.prefixOptions}
	}
	body := &lsa.External{Prefix: s.prefix, Options: s.prefixOptions, Metric: s.metric, ForwardingAddr: s.forwardingAddr, Tag: s.tag}
	if s.type2 {
		body.Flags = lsa.ExternalE
	}
	return body
}

func (s summary) locatorType() lsa.LocatorType {
	switch {
	case !s.isTranslation():
		return lsa.LocatorInterArea
	case s.type2:
		return lsa.LocatorExternal2
	}
	return lsa.LocatorExternal1
}
