package lsa

import "net/netip"

// The TLVs of an Intra-Area-TE-LSA, and the sub-TLVs that a Link TLV must have (RFC 3630 §2.4.2, RFC 5329 §4).
const (
	tlvTELink       = 2
	tlvTERouterAddr = 3
	subTELinkType   = 1
	subTENeighbor   = 18
)

// IntraAreaTE is the body of an Intra-Area-TE-LSA (RFC 5329). An LSA should hold either the address or one link.
type IntraAreaTE struct {
	RouterAddr netip.Addr `json:"router-address,omitzero"`
	Links      []TELink   `json:"links,omitempty"`
	Others     []TLV      `json:"tlvs,omitempty"`
}

// A TELink is a Link TLV (RFC 5329 §4). It names its link by the neighbor's end, as the link's [RouterLink] does.
type TELink struct {
	Type                LinkType    `json:"type"` // [LinkPointToPoint], or [LinkTransit] for multi-access
	NeighborInterfaceID InterfaceID `json:"neighbor-interface-id"`
	NeighborRouterID    RouterID    `json:"neighbor-router-id"`
	TE
	SubTLVs []TLV `json:"sub-tlvs,omitempty"`
}

func (l TELink) String() string {
	t := textf("%v to %v interface %d", l.Type, l.NeighborRouterID, l.NeighborInterfaceID)
	t.add(l.TE.String())
	addList(&t, "sub-tlvs", l.SubTLVs)
	return t.String()
}

// Type returns [TypeIntraAreaTE].
func (*IntraAreaTE) Type() Type { return TypeIntraAreaTE }

func (e *IntraAreaTE) String() string {
	var t text
	t.addIf(e.RouterAddr.IsValid(), "router address %v", e.RouterAddr)
	addList(&t, "links", e.Links)
	addList(&t, "others", e.Others)
	return t.String()
}

func (e *IntraAreaTE) appendTo(wire []byte) ([]byte, error) {
	w := tlvWriter{wire: wire}
	if e.RouterAddr.IsValid() {
		tlv := w.open(tlvTERouterAddr)
		w.ipv6("Router IPv6 Address TLV", e.RouterAddr)
		w.close(tlv)
	}
	for _, l := range e.Links {
		tlv := w.open(tlvTELink)
		w.tlvs(TLV{subTELinkType, []byte{byte(l.Type)}})
		w.words(subTENeighbor, []uint32{uint32(l.NeighborInterfaceID), uint32(l.NeighborRouterID)})
		l.write(&w, teLinkCodes)
		w.tlvs(l.SubTLVs...)
		w.close(tlv)
	}
	w.tlvs(e.Others...)
	return w.result()
}

func (e *IntraAreaTE) read(body field, _ bool) error {
	*e = IntraAreaTE{}
	return body.each(0, func(f field) error {
		switch {
		case f.kind == tlvTELink:
			e.Links = append(e.Links, TELink{})
			return e.Links[len(e.Links)-1].readLink(f)
		case f.kind == tlvTERouterAddr && !e.RouterAddr.IsValid():
			if err := f.need("Router IPv6 Address TLV", addrLen); err != nil {
				return err
			}
			e.RouterAddr = parseAddr(f.value)
			return nil
		}
		return f.keep(&e.Others)
	})
}

func (l *TELink) readLink(f field) error {
	hasType := false
	err := f.single(0, subTENeighbor, "Neighbor ID sub-TLV", 8,
		func(sub field) error {
			l.NeighborInterfaceID = InterfaceID(sub.uint32(0))
			l.NeighborRouterID = RouterID(sub.uint32(4))
			return nil
		},
		func(sub field) error {
			if sub.kind != subTELinkType || hasType {
				return l.read(sub, teLinkCodes, &l.SubTLVs)
			}
			if err := sub.need("Link Type sub-TLV", 1); err != nil {
				return err
			}
			hasType = true
			l.Type = LinkType(sub.value[0])
			return nil
		})
	if err == nil && !hasType {
		return f.missing("Link Type sub-TLV")
	}
	return err
}

// ApplicationAttributes are an Application-Specific Link Attributes sub-TLV (RFC 9492 §5). With both masks empty they
// are for every application that has none of its own.
//
// The sub-TLV has no place for the addresses of [TE] nor for its maximum, reservable and unreserved bandwidths.
type ApplicationAttributes struct {
	// A mask has up to two words. The first standard word has [ApplicationRSVPTE] and its like.
	Standard    []uint32 `json:"standard-applications,omitempty"`
	UserDefined []uint32 `json:"user-defined-applications,omitempty"`
	TE
	SubTLVs []TLV `json:"sub-tlvs,omitempty"`
}

// The standard applications (RFC 9492 §5, RFC 9350 §12).
const (
	ApplicationRSVPTE uint32 = 1 << (31 - iota)
	ApplicationSRPolicy
	ApplicationLFA
	ApplicationFlexAlgo
)

func (a ApplicationAttributes) String() string {
	t := textf("applications %#x", a.Standard)
	if len(a.Standard)+len(a.UserDefined) == 0 {
		t = text{"all applications"}
	}
	t.addIf(len(a.UserDefined) > 0, "user-defined %#x", a.UserDefined)
	t.add(a.TE.String())
	addList(&t, "sub-tlvs", a.SubTLVs)
	return t.String()
}

func (a *ApplicationAttributes) write(w *tlvWriter) {
	tlv := w.open(subApplication)
	masks := [...][]uint32{a.Standard, a.UserDefined}
	for _, mask := range masks {
		w.bytes(byte(w.limit("application mask length", uint32(4*len(mask)), 8)))
	}
	w.bytes(0, 0)
	for _, mask := range masks {
		for _, word := range mask {
			w.uint32(word)
		}
	}
	a.TE.write(w, applicationCodes)
	w.tlvs(a.SubTLVs...)
	w.close(tlv)
}

func (l *LinkAttributes) readApplication(f field) error {
	const name = "Application-Specific Link Attributes sub-TLV"
	if err := f.need(name, 4); err != nil {
		return err
	}
	standard, user := int(f.value[0]), int(f.value[1])
	if standard%4 != 0 || user%4 != 0 || max(standard, user) > 8 {
		return f.keep(&l.SubTLVs)
	}
	masksEnd := 4 + standard + user
	if err := f.need(name, masksEnd); err != nil {
		return err
	}
	var a ApplicationAttributes
	a.Standard = append(a.Standard, words[uint32](f.value[4:4+standard])...)
	a.UserDefined = append(a.UserDefined, words[uint32](f.value[4+standard:masksEnd])...)
	err := f.each(masksEnd, func(sub field) error { return a.read(sub, applicationCodes, &a.SubTLVs) })
	l.Applications = append(l.Applications, a)
	return err
}
