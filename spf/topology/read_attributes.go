package topology

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

// A linkName is one direction of a link, as its router's LSAs name it. An Intra-Area-TE-LSA does not say the near
// interface, which is then zero.
type linkName struct {
	areaRouter
	near     lsa.InterfaceID
	neighbor interfaceKey
}

// An attributeReader collects attributes from the LSAs. Of several for one thing the first counts, which has the lowest
// Link State ID.
type attributeReader struct {
	*Topology
	information lsaview.RouterInformation
	teAddrs     map[areaRouter]netip.Addr
	teLinks     map[linkName]lsa.TE
	links       map[linkName]lsa.LinkAttributes
}

// readAttributes comes after the graph and the prefixes. It reads extended LSAs whatever format those were read from.
func (t *Topology) readAttributes() {
	r := t.collectAttributes()
	t.Locators = preferredLocators(t.Locators)
	t.PrefixSIDs = undisputed(t.PrefixSIDs)
	r.addRouters()
	r.addLinks()
}

func (t *Topology) collectAttributes() *attributeReader {
	r := &attributeReader{
		Topology: t, information: lsaview.RouterInformation{},
		teAddrs: map[areaRouter]netip.Addr{}, teLinks: map[linkName]lsa.TE{}, links: map[linkName]lsa.LinkAttributes{},
	}
	reader := lsaview.Reader{Format: lsaview.Extended}
	for _, h := range t.lsas {
		switch key := h.Key(); {
		case key.Type == lsa.TypeIntraAreaTE:
			r.readTE(h)
		case lsaview.IsLocator(key.Type):
			r.readLocators(h)
		case key.Type.Extended():
			r.readExtended(h, reader.Read(h.LSA))
		default:
			r.information.Set(h.domain, key, h.LSA)
		}
	}
	return r
}

// preferredLocators sorts locators. RFC 9513 §7.1 prefers an area's to that of AS scope, which shares the Area ID of the backbone.
func preferredLocators(locators []Locator) []Locator {
	slices.SortStableFunc(locators, func(a, b Locator) int { return cmp.Compare(a.scope(), b.scope()) })
	return sortedSet(locators, Locator.compare)
}

func (l Locator) scope() lsa.Scope {
	if l.Type == spf.External1 || l.Type == spf.External2 {
		return lsa.ScopeAS
	}
	return lsa.ScopeArea
}

func (h scopedLSA) origin() areaRouter { return areaRouter{h.domain.AreaID, h.Key().AdvRouter} }

func setFirst[K comparable, V any](m map[K]V, key K, value V) {
	if _, set := m[key]; !set {
		m[key] = value
	}
}

func (r *attributeReader) readTE(h scopedLSA) {
	body, _ := h.ExtendedBody()
	te, ok := body.(*lsa.IntraAreaTE)
	if !ok {
		return
	}
	if te.RouterAddr.IsValid() {
		setFirst(r.teAddrs, h.origin(), te.RouterAddr)
	}
	for _, l := range te.Links {
		setFirst(r.teLinks, linkName{h.origin(), 0, interfaceKey{l.NeighborRouterID, l.NeighborInterfaceID}}, l.TE)
	}
}

func (r *attributeReader) readLocators(h scopedLSA) {
	at := h.origin()
	_, known := r.router(at.area, at.router)
	if h.domain.Scope == lsa.ScopeAS {
		known = r.knowsASBR(at.router)
	}
	if known {
		r.Locators = append(r.Locators, locatorsIn(h)...)
	}
}

func locatorsIn(h scopedLSA) (locators []Locator) {
	at := h.origin()
	for _, l := range lsaview.Locators(h.LSA) {
		locators = append(locators, Locator{
			Prefix: l.Prefix, Type: routeTypeOf(lsaview.LocatorRole(l.RouteType), lsaview.LocatorPrefix(l).Type2), AreaID: at.area, RouterID: at.router,
			Algorithm: l.Algorithm, Metric: l.Metric, Options: l.Options, EndSIDs: freeze(l.EndSIDs),
		})
	}
	return locators
}

func (r *attributeReader) readExtended(h scopedLSA, view *lsaview.View) {
	for i, l := range view.Links {
		setFirst(r.links, linkName{h.origin(), l.InterfaceID, interfaceKey{l.NeighborRouterID, l.NeighborInterfaceID}}, view.LinkAttributes[i])
	}
	hasSIDs := slices.ContainsFunc(view.PrefixAttributes, func(a lsa.PrefixAttributes) bool { return len(a.SIDs) > 0 })
	if !hasSIDs || view.Role == lsaview.Link {
		return
	}
	for i, p := range prefixesIn(h, view) {
		r.addSIDs(p, view.PrefixAttributes[i].SIDs)
	}
}

// addSIDs takes the valid SIDs of a prefix, if that is among the prefixes.
func (t *Topology) addSIDs(p Prefix, sids []lsa.PrefixSID) {
	if _, advertised := slices.BinarySearchFunc(t.Prefixes, p, Prefix.compare); !advertised {
		return
	}
	node := p.Options&(lsa.PrefixN|lsa.PrefixAC) == lsa.PrefixN && p.Prefix.IsSingleIP() // RFC 9513 §6
	for _, sid := range sids {
		if lsaview.ValidPrefixSID(sid) {
			t.PrefixSIDs = append(t.PrefixSIDs, PrefixSID{p.Prefix, p.Type, p.AreaID, p.RouterID, sid, node})
		}
	}
}

// undisputed sorts SIDs, and leaves out all of a router that has several for one prefix and algorithm (RFC 8666 §6).
func undisputed(sids []PrefixSID) (kept []PrefixSID) {
	slices.SortStableFunc(sids, PrefixSID.compare)
	for len(sids) > 0 {
		first := sids[0]
		same := equalRange(sids, func(p PrefixSID) int { return p.compare(first) })
		if !slices.ContainsFunc(same, func(p PrefixSID) bool { return p.SID != first.SID }) {
			kept = append(kept, first)
		}
		sids = sids[len(same):]
	}
	return kept
}

// ordinaryOptions follow from the address family, the type of the area and [Router.Transit].
const ordinaryOptions = lsa.OptionV6 | lsa.OptionE | lsa.OptionN | lsa.OptionR | lsa.OptionAF

func (r *attributeReader) addRouters() {
	for _, router := range r.Routers {
		at := areaRouter{router.AreaID, router.ID}
		ordinary := RouterAttributes{ID: router.ID, AreaID: router.AreaID, Options: r.options[at] & ordinaryOptions}
		if r.family == lsa.IPv6Unicast {
			ordinary.Options |= lsa.OptionV6
		}
		a := ordinary
		a.Options = r.options[at]
		a.TEAddr = r.teAddrs[at]
		if len(r.information[router.ID]) > 0 {
			information := r.information.Get(at.area, at.router)
			a.Capabilities = information.Capabilities
			a.SR = freeze(information.SR)
		}
		if a != ordinary {
			r.RouterAttributes = append(r.RouterAttributes, a)
		}
	}
}

func (r *attributeReader) addLinks() {
	if len(r.links)+len(r.teLinks) == 0 {
		return
	}
	for _, l := range r.Links {
		r.addLink(l.AreaID, l.A, l.B.interfaceKey())
		r.addLink(l.AreaID, l.B, l.A.interfaceKey())
	}
	for _, a := range r.Attachments {
		r.addLink(a.Segment.AreaID, a.End, interfaceKey{a.Segment.DR, a.Segment.InterfaceID})
	}
	r.LinkAttributes = sortedSet(r.LinkAttributes, LinkAttributes.compare)
}

func (r *attributeReader) addLink(area lsa.AreaID, from End, neighbor interfaceKey) {
	at := areaRouter{area, from.RouterID}
	advertised := r.links[linkName{at, from.InterfaceID, neighbor}]
	var adjSIDs []lsa.AdjSID
	for _, sid := range advertised.AdjSIDs {
		sid.Neighbor = cmp.Or(sid.Neighbor, neighbor.router)
		if lsaview.ValidAdjSID(sid) {
			adjSIDs = append(adjSIDs, sid)
		}
	}
	var endXSIDs []lsa.EndXSID
	for _, sid := range advertised.EndXSIDs {
		sid.Neighbor = cmp.Or(sid.Neighbor, neighbor.router)
		if slices.ContainsFunc(r.locatorsOf(at.router), func(l Locator) bool { return l.Algorithm == sid.Algorithm && l.Prefix.Contains(sid.SID) }) {
			endXSIDs = append(endXSIDs, sid)
		}
	}
	empty := directionOf(area, from, neighbor.router)
	a := empty
	a.TE = freeze(effectiveTE(advertised, r.teLinks[linkName{at, 0, neighbor}]))
	a.Applications = freeze(advertised.Applications)
	a.AdjSIDs = freeze(adjSIDs)
	a.EndXSIDs = freeze(endXSIDs)
	a.MSDs = freeze(advertised.MSDs)
	if a != empty {
		r.LinkAttributes = append(r.LinkAttributes, a)
	}
}

func (t *Topology) locatorsOf(router lsa.RouterID) []Locator {
	return equalRange(t.Locators, func(l Locator) int { return cmp.Compare(l.RouterID, router) })
}

func hasMask(a lsa.ApplicationAttributes) bool { return len(a.Standard)+len(a.UserDefined) > 0 }

func forSRPolicy(a lsa.ApplicationAttributes) bool {
	return len(a.Standard) > 0 && a.Standard[0]&lsa.ApplicationSRPolicy != 0
}

// effectiveTE merges what a Router-Link TLV and a Link TLV say into [LinkAttributes.TE].
func effectiveTE(link lsa.LinkAttributes, ofTELSA lsa.TE) lsa.TE {
	te := lsa.TE{MaxBandwidth: link.MaxBandwidth, LocalAddrs: link.LocalAddrs, RemoteAddrs: link.RemoteAddrs}
	specific := slices.ContainsFunc(link.Applications, forSRPolicy)
	for _, a := range link.Applications {
		if forSRPolicy(a) || !specific && !hasMask(a) {
			fillTE(&te, a.TE)
		}
	}
	fillTE(&te, ofTELSA)
	return te
}

// fillTE sets the attributes that te lacks.
func fillTE(te *lsa.TE, from lsa.TE) {
	fillList(&te.LocalAddrs, from.LocalAddrs)
	fillList(&te.RemoteAddrs, from.RemoteAddrs)
	fillList(&te.ExtendedAdminGroup, from.ExtendedAdminGroup)
	fillList(&te.SRLGs, from.SRLGs)
	te.Metric = cmp.Or(te.Metric, from.Metric)
	te.AdminGroup = cmp.Or(te.AdminGroup, from.AdminGroup)
	te.MaxBandwidth = cmp.Or(te.MaxBandwidth, from.MaxBandwidth)
	te.MaxReservableBandwidth = cmp.Or(te.MaxReservableBandwidth, from.MaxReservableBandwidth)
	te.UnreservedBandwidth = cmp.Or(te.UnreservedBandwidth, from.UnreservedBandwidth)
	te.ResidualBandwidth = cmp.Or(te.ResidualBandwidth, from.ResidualBandwidth)
	te.AvailableBandwidth = cmp.Or(te.AvailableBandwidth, from.AvailableBandwidth)
	te.UtilizedBandwidth = cmp.Or(te.UtilizedBandwidth, from.UtilizedBandwidth)
	te.DelayRange = cmp.Or(te.DelayRange, from.DelayRange)
	te.DelayVariation = cmp.Or(te.DelayVariation, from.DelayVariation)
	if te.Delay == nil {
		te.Delay = from.Delay
		te.DelayAnomalous = from.DelayAnomalous
	}
	if te.Loss == nil {
		te.Loss = from.Loss
		te.LossAnomalous = from.LossAnomalous
	}
}

func fillList[T any](list *[]T, from []T) {
	if *list == nil {
		*list = from
	}
}

// segmentRoutingOf says in which kinds of Segment Routing a router takes part, going by what it advertises.
func (t *Topology) segmentRoutingOf(id lsa.RouterID) (sr spf.SegmentRouting) {
	for _, r := range t.routersWithID(id) {
		capabilities := t.RouterAttributesOf(r).SR.Get()
		sr.MPLS = sr.MPLS || len(capabilities.Algorithms) > 0 && len(capabilities.SRGB) > 0
		sr.SRv6 = sr.SRv6 || capabilities.SRv6 || len(t.locatorsOf(id)) > 0
	}
	return sr
}
