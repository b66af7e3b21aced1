package lsaview

import (
	"net/netip"

	"github.com/ospfv3/ospfv3/lsa"
)

// Attributes give [Extend] the sub-TLVs of each link and prefix. A nil function gives none.
type Attributes struct {
	// Link is asked for each link of a Router-LSA. Start from [TELinkAttributes] for a link with TE attributes.
	Link func(lsa.RouterLink) lsa.LinkAttributes
	// Prefix is asked for each prefix of an Intra-Area-Prefix-LSA, a summary or an external, but not of a Link-LSA.
	Prefix func(netip.Prefix) lsa.PrefixAttributes
}

// Extend returns the extended body that says what a legacy body says, with attributes. Any other body is returned as it
// is. An Intra-Area-Prefix-LSA comes to reference the extended type. The result may share slices with its sources.
func Extend(body lsa.Body, family lsa.Family, a Attributes) lsa.Body {
	switch body := body.(type) {
	case *lsa.Router:
		router := &lsa.ERouter{Flags: body.Flags, Options: body.Options, Links: make([]lsa.ERouterLink, len(body.Links))}
		for i, link := range body.Links {
			router.Links[i].RouterLink = link
			if a.Link != nil {
				router.Links[i].LinkAttributes = a.Link(link)
			}
		}
		return router
	case *lsa.Network:
		return &lsa.ENetwork{Options: body.Options, Routers: body.Routers}
	case *lsa.Link:
		return extendLink(body, family)
	case *lsa.IntraAreaPrefix:
		list := &lsa.EIntraAreaPrefix{Referenced: body.Referenced, Prefixes: make([]lsa.EPrefix, len(body.Prefixes))}
		list.Referenced.Type = Extended.Type(Either.Role(body.Referenced.Type))
		for i, p := range body.Prefixes {
			list.Prefixes[i] = a.extendPrefix(p.Prefix, p.Options, uint32(p.Metric))
		}
		return list
	case *lsa.InterAreaPrefix:
		return &lsa.EInterAreaPrefix{EPrefix: a.extendPrefix(body.Prefix, body.Options, body.Metric)}
	case *lsa.InterAreaRouter:
		return &lsa.EInterAreaRouter{Options: body.Options, Metric: body.Metric, Destination: body.Destination}
	case *lsa.External:
		return a.extendExternal(body)
	case *lsa.NSSA:
		return (*lsa.ENSSA)(a.extendExternal((*lsa.External)(body)))
	}
	return body
}

func extendLink(body *lsa.Link, family lsa.Family) *lsa.ELink {
	link := &lsa.ELink{Priority: body.Priority, Options: body.Options, Addr: body.Addr}
	if !family.Holds(link.Addr) {
		link.Addr = family.Default().Addr() // without an address of its family the LSA is malformed (RFC 8362 §4.7)
	}
	for _, p := range body.Prefixes {
		link.Prefixes = append(link.Prefixes, lsa.EPrefix{Prefix: p.Prefix, Options: p.Options})
	}
	return link
}

func (a Attributes) extendPrefix(prefix netip.Prefix, options lsa.PrefixOptions, metric uint32) lsa.EPrefix {
	p := lsa.EPrefix{Prefix: prefix, Options: options, Metric: metric}
	if a.Prefix != nil {
		p.PrefixAttributes = a.Prefix(prefix)
	}
	return p
}

func (a Attributes) extendExternal(body *lsa.External) *lsa.EExternal {
	external := &lsa.EExternal{
		Flags:          body.Flags & lsa.ExternalE,
		EPrefix:        a.extendPrefix(body.Prefix, body.Options, body.Metric),
		ForwardingAddr: body.ForwardingAddr,
	}
	if body.Tag != 0 || body.Flags&lsa.ExternalT != 0 {
		external.Tag = new(body.Tag)
	}
	return external
}

// TELinkAttributes lays TE attributes out as a Router-Link TLV holds them, for all applications (RFC 9492 §5 to §10). The
// reservable and unreserved bandwidths have a place only in an [lsa.TELink].
func TELinkAttributes(te lsa.TE) lsa.LinkAttributes {
	a := lsa.LinkAttributes{MaxBandwidth: te.MaxBandwidth, LocalAddrs: te.LocalAddrs, RemoteAddrs: te.RemoteAddrs}
	a.Applications = []lsa.ApplicationAttributes{{TE: te}}
	withEmpty := lsa.LinkAttributes{Applications: []lsa.ApplicationAttributes{{}}}
	if LinkLen(lsa.LinkAttributes{Applications: a.Applications}) == LinkLen(withEmpty) {
		a.Applications = nil
	}
	return a
}

// The sizes of extended LSAs before their first link or prefix, with the LSA header.
const (
	RouterHeadLen          = lsa.HeaderLen + 4
	IntraAreaPrefixHeadLen = lsa.HeaderLen + 12
)

// LinkLen is the bytes that one link with these attributes adds to an E-Router-LSA. It is zero if they cannot be
// encoded, and [lsa.New] then says why.
func LinkLen(a lsa.LinkAttributes) int {
	return lenBeyond(RouterHeadLen, &lsa.ERouter{Links: []lsa.ERouterLink{{LinkAttributes: a}}})
}

// PrefixLen is [LinkLen] for one prefix in an E-Intra-Area-Prefix-LSA or an E-Link-LSA.
func PrefixLen(prefix netip.Prefix, a lsa.PrefixAttributes) int {
	return lenBeyond(IntraAreaPrefixHeadLen, &lsa.EIntraAreaPrefix{Prefixes: []lsa.EPrefix{{Prefix: prefix, PrefixAttributes: a}}})
}

func lenBeyond(headLen int, body lsa.Body) int {
	l, err := lsa.New(lsa.Header{}, body)
	if err != nil {
		return 0
	}
	return l.Len() - headLen
}
