package lsa

import (
	"fmt"
	"net/netip"
)

// The top-level TLVs of extended LSAs (RFC 8362 §3, RFC 8666 §5).
const (
	tlvRouterLink      = 1
	tlvAttachedRouters = 2
	tlvInterAreaPrefix = 3
	tlvInterAreaRouter = 4
	tlvExternalPrefix  = 5
	tlvIntraAreaPrefix = 6
	tlvIPv6LinkLocal   = 7
	tlvIPv4LinkLocal   = 8
	tlvPrefixRange     = 9
)

// Their sub-TLVs, from IANA's registry "OSPFv3 Extended-LSA Sub-TLVs". Those of traffic engineering are in te.go.
const (
	subIPv6Forwarding     = 1
	subIPv4Forwarding     = 2
	subRouteTag           = 3
	subPrefixSID          = 4
	subAdjSID             = 5
	subLANAdjSID          = 6
	subLinkMSD            = 9
	subApplication        = 11
	subFlexAlgoMetric     = 26
	subSIDStructure       = 30
	subEndX               = 31
	subLANEndX            = 32
	subFlexAlgoASBRMetric = 33
)

// ERouter is the body of an E-Router-LSA (RFC 8362 §4.1).
type ERouter struct {
	Flags   RouterFlags   `json:"flags"`
	Options Options       `json:"options"`
	Links   []ERouterLink `json:"links,omitempty"`
	Others  []TLV         `json:"tlvs,omitempty"`
}

// An ERouterLink is a Router-Link TLV (RFC 8362 §3.2).
type ERouterLink struct {
	RouterLink
	LinkAttributes
}

// LinkAttributes are the sub-TLVs of a Router-Link TLV.
type LinkAttributes struct {
	AdjSIDs      []AdjSID                `json:"adj-sids,omitempty"`
	EndXSIDs     []EndXSID               `json:"end-x-sids,omitempty"`
	MSDs         []MSD                   `json:"msds,omitempty"`
	Applications []ApplicationAttributes `json:"application-attributes,omitempty"`
	// These three are the same for all applications (RFC 9492 §7 to §10).
	MaxBandwidth *Bandwidth   `json:"max-bandwidth,omitempty"`
	LocalAddrs   []netip.Addr `json:"local-addresses,omitempty"`
	RemoteAddrs  []netip.Addr `json:"remote-addresses,omitempty"`
	SubTLVs      []TLV        `json:"sub-tlvs,omitempty"`
}

func (a LinkAttributes) commonTE() TE {
	return TE{MaxBandwidth: a.MaxBandwidth, LocalAddrs: a.LocalAddrs, RemoteAddrs: a.RemoteAddrs}
}

func (l ERouterLink) String() string {
	t := text{l.RouterLink.String()}
	addList(&t, "adj-sids", l.AdjSIDs)
	addList(&t, "end-x-sids", l.EndXSIDs)
	addList(&t, "msds", l.MSDs)
	addList(&t, "attributes", l.Applications)
	t.add(l.commonTE().String())
	addList(&t, "sub-tlvs", l.SubTLVs)
	return t.String()
}

func (l *ERouterLink) write(w *tlvWriter) {
	tlv := w.open(tlvRouterLink)
	w.uint32(uint32(l.Type)<<24 | uint32(l.Metric))
	w.uint32(uint32(l.InterfaceID))
	w.uint32(uint32(l.NeighborInterfaceID))
	w.uint32(uint32(l.NeighborRouterID))
	for _, sid := range l.AdjSIDs {
		sid.write(w)
	}
	writeMSDs(w, subLinkMSD, l.MSDs)
	for _, application := range l.Applications {
		application.write(w)
	}
	common := l.commonTE()
	common.write(w, routerLinkCodes)
	for _, sid := range l.EndXSIDs {
		sid.write(w)
	}
	w.tlvs(l.SubTLVs...)
	w.close(tlv)
}

func (l *ERouterLink) read(f field) error {
	if err := f.need("Router-Link TLV", routerLinkLen); err != nil {
		return err
	}
	l.RouterLink = RouterLink{
		Type:                LinkType(f.value[0]),
		Metric:              be.Uint16(f.value[2:]),
		InterfaceID:         InterfaceID(f.uint32(4)),
		NeighborInterfaceID: InterfaceID(f.uint32(8)),
		NeighborRouterID:    RouterID(f.uint32(12)),
	}
	var common TE
	err := f.each(routerLinkLen, func(sub field) error {
		switch sub.kind {
		case subAdjSID, subLANAdjSID:
			return l.readAdjSID(sub)
		case subEndX, subLANEndX:
			return l.readEndX(sub)
		case subApplication:
			return l.readApplication(sub)
		case subLinkMSD:
			return readMSDs(sub, &l.MSDs, &l.SubTLVs)
		}
		return common.read(sub, routerLinkCodes, &l.SubTLVs)
	})
	l.MaxBandwidth = common.MaxBandwidth
	l.LocalAddrs = common.LocalAddrs
	l.RemoteAddrs = common.RemoteAddrs
	return err
}

// Type returns [TypeERouter].
func (*ERouter) Type() Type { return TypeERouter }

func (r *ERouter) String() string {
	t := textf("flags %v options %v links %s", r.Flags, r.Options, join(r.Links))
	addList(&t, "others", r.Others)
	return t.String()
}

func (r *ERouter) appendTo(wire []byte) ([]byte, error) {
	w := tlvWriter{wire: wire}
	w.uint24(uint8(r.Flags), "options", uint32(r.Options))
	for i := range r.Links {
		r.Links[i].write(&w)
	}
	w.tlvs(r.Others...)
	return w.result()
}

func (r *ERouter) read(body field, _ bool) error {
	if err := body.need("options", 4); err != nil {
		return err
	}
	*r = ERouter{Flags: RouterFlags(body.value[0]), Options: Options(uint24(body.value)), Links: r.Links[:0]}
	return body.each(4, func(f field) error {
		if f.kind != tlvRouterLink {
			return f.keep(&r.Others)
		}
		r.Links = append(r.Links, ERouterLink{})
		return r.Links[len(r.Links)-1].read(f)
	})
}

// ENetwork is the body of an E-Network-LSA (RFC 8362 §4.2).
type ENetwork struct {
	Options Options    `json:"options"`
	Routers []RouterID `json:"attached-routers,omitempty"`
	Others  []TLV      `json:"tlvs,omitempty"`
}

// Type returns [TypeENetwork].
func (*ENetwork) Type() Type { return TypeENetwork }

func (n *ENetwork) String() string {
	t := textf("options %v routers %s", n.Options, join(n.Routers))
	addList(&t, "others", n.Others)
	return t.String()
}

func (n *ENetwork) appendTo(wire []byte) ([]byte, error) {
	w := tlvWriter{wire: wire}
	w.uint24(0, "options", uint32(n.Options))
	if len(n.Routers) == 0 {
		w.fail("Attached-Routers TLV", "it needs a router")
	}
	tlv := w.open(tlvAttachedRouters)
	for _, id := range n.Routers {
		w.uint32(uint32(id))
	}
	w.close(tlv)
	w.tlvs(n.Others...)
	return w.result()
}

func (n *ENetwork) read(body field, _ bool) error {
	if err := body.need("options", 4); err != nil {
		return err
	}
	*n = ENetwork{Options: Options(uint24(body.value))}
	return body.single(4, tlvAttachedRouters, "Attached-Routers TLV", 4,
		func(f field) error {
			n.Routers = words[RouterID](f.value)
			return nil
		},
		func(f field) error { return f.keep(&n.Others) })
}

// single reads a body that must have a TLV of one type, and in which later ones of that type are ignored (RFC 8362 §4.2
// to §4.7). It calls first for that TLV, if it has its minimum length, and other for all the others.
func (f field) single(skip int, kind uint16, name string, minLen int, first, other func(field) error) error {
	found := false
	err := f.each(skip, func(tlv field) error {
		if found || tlv.kind != kind {
			return other(tlv)
		}
		found = true
		if err := tlv.need(name, minLen); err != nil {
			return err
		}
		return first(tlv)
	})
	if err == nil && !found {
		return f.missing(name)
	}
	return err
}

// EInterAreaRouter is the body of an E-Inter-Area-Router-LSA (RFC 8362 §4.4).
type EInterAreaRouter struct {
	Options         Options          `json:"options"`
	Metric          uint32           `json:"metric"` // 24 bits
	Destination     RouterID         `json:"destination-router-id"`
	FlexAlgoMetrics []FlexAlgoMetric `json:"flex-algo-metrics,omitempty"`
	SubTLVs         []TLV            `json:"sub-tlvs,omitempty"`
	Others          []TLV            `json:"tlvs,omitempty"`
}

// Type returns [TypeEInterAreaRouter].
func (*EInterAreaRouter) Type() Type { return TypeEInterAreaRouter }

func (r *EInterAreaRouter) String() string {
	t := textf("router %v options %v metric %d", r.Destination, r.Options, r.Metric)
	addList(&t, "flex-algo-metrics", r.FlexAlgoMetrics)
	addList(&t, "sub-tlvs", r.SubTLVs)
	addList(&t, "others", r.Others)
	return t.String()
}

func (r *EInterAreaRouter) appendTo(wire []byte) ([]byte, error) {
	w := tlvWriter{wire: wire}
	tlv := w.open(tlvInterAreaRouter)
	w.uint24(0, "options", uint32(r.Options))
	w.uint24(0, "metric", r.Metric)
	w.uint32(uint32(r.Destination))
	writeFlexAlgoMetrics(&w, subFlexAlgoASBRMetric, r.FlexAlgoMetrics)
	w.tlvs(r.SubTLVs...)
	w.close(tlv)
	w.tlvs(r.Others...)
	return w.result()
}

func (r *EInterAreaRouter) read(body field, _ bool) error {
	*r = EInterAreaRouter{}
	return body.single(0, tlvInterAreaRouter, "Inter-Area-Router TLV", 12,
		func(f field) error {
			r.Options = Options(uint24(f.value))
			r.Metric = uint24(f.value[4:])
			r.Destination = RouterID(f.uint32(8))
			return f.each(12, func(sub field) error {
				if sub.kind == subFlexAlgoASBRMetric {
					return readFlexAlgoMetric(sub, &r.FlexAlgoMetrics)
				}
				return sub.keep(&r.SubTLVs)
			})
		},
		func(f field) error { return f.keep(&r.Others) })
}

// ELink is the body of an E-Link-LSA (RFC 8362 §4.7).
type ELink struct {
	Priority uint8   `json:"priority"`
	Options  Options `json:"options"`
	// Addr is the router's link-local address, or its IPv4 one. The LSA is malformed without the one of its family:
	// see [LSA.In].
	Addr        netip.Addr `json:"address"`
	AddrSubTLVs []TLV      `json:"address-sub-tlvs,omitempty"`
	Prefixes    []EPrefix  `json:"prefixes,omitempty"`
	Others      []TLV      `json:"tlvs,omitempty"`
}

// Type returns [TypeELink].
func (*ELink) Type() Type { return TypeELink }

func (l *ELink) String() string {
	t := textf("priority %d options %v address %v", l.Priority, l.Options, l.Addr)
	addList(&t, "sub-tlvs", l.AddrSubTLVs)
	t.add(fmt.Sprintf("prefixes %s", join(l.Prefixes)))
	addList(&t, "others", l.Others)
	return t.String()
}

func (l *ELink) appendTo(wire []byte) ([]byte, error) {
	w := tlvWriter{wire: wire}
	w.uint24(l.Priority, "options", uint32(l.Options))
	var tlv int
	if l.Addr.Is4() {
		tlv = w.open(tlvIPv4LinkLocal)
		w.bytes(l.Addr.AsSlice()...)
	} else {
		tlv = w.open(tlvIPv6LinkLocal)
		w.wire = appendAddr(w.wire, l.Addr)
	}
	w.tlvs(l.AddrSubTLVs...)
	w.close(tlv)
	writeIntraAreaPrefixes(&w, l.Prefixes)
	w.tlvs(l.Others...)
	return w.result()
}

func (l *ELink) read(body field, is4 bool) error {
	if err := body.need("options", 4); err != nil {
		return err
	}
	*l = ELink{Priority: body.value[0], Options: Options(uint24(body.value)), Prefixes: l.Prefixes[:0]}
	kind, name, size := uint16(tlvIPv6LinkLocal), "IPv6 Link-Local Address TLV", addrLen
	if is4 {
		kind, name, size = tlvIPv4LinkLocal, "IPv4 Link-Local Address TLV", 4
	}
	return body.single(4, kind, name, size,
		func(f field) (err error) {
			l.Addr, _ = netip.AddrFromSlice(f.value[:size])
			l.AddrSubTLVs, err = f.subTLVs(size, nil)
			return err
		},
		func(f field) error {
			if f.kind == tlvIntraAreaPrefix {
				return readIntraAreaPrefix(f, is4, &l.Prefixes)
			}
			return f.keep(&l.Others)
		})
}
