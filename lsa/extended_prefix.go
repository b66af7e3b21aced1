package lsa

import "net/netip"

// ePrefixHeadLen is the metric, length and options that come before the address in a prefix TLV.
const ePrefixHeadLen = 8

// An EPrefix is what the Inter-Area-Prefix, External-Prefix and Intra-Area-Prefix TLVs have in common (RFC 8362 §3.4,
// §3.6, §3.7).
type EPrefix struct {
	Prefix  netip.Prefix  `json:"prefix"`
	Options PrefixOptions `json:"prefix-options"`
	Metric  uint32        `json:"metric"` // 24 bits
	PrefixAttributes
}

// PrefixAttributes are the sub-TLVs of a prefix TLV.
type PrefixAttributes struct {
	SIDs            []PrefixSID      `json:"prefix-sids,omitempty"`
	FlexAlgoMetrics []FlexAlgoMetric `json:"flex-algo-metrics,omitempty"`
	SubTLVs         []TLV            `json:"sub-tlvs,omitempty"`
}

func (p EPrefix) String() string {
	t := textf("%s metric %d", prefixString(p.Prefix, p.Options), p.Metric)
	p.addTo(&t)
	return t.String()
}

func (a *PrefixAttributes) addTo(t *text) {
	addList(t, "prefix-sids", a.SIDs)
	addList(t, "flex-algo-metrics", a.FlexAlgoMetrics)
	addList(t, "sub-tlvs", a.SubTLVs)
}

func (a *PrefixAttributes) writeSubTLVs(w *tlvWriter) {
	for _, sid := range a.SIDs {
		sid.write(w)
	}
	writeFlexAlgoMetrics(w, subFlexAlgoMetric, a.FlexAlgoMetrics)
	w.tlvs(a.SubTLVs...)
}

func (a *PrefixAttributes) readSubTLV(sub field) error {
	switch sub.kind {
	case subPrefixSID:
		return a.readPrefixSID(sub)
	case subFlexAlgoMetric:
		return readFlexAlgoMetric(sub, &a.FlexAlgoMetrics)
	}
	return sub.keep(&a.SubTLVs)
}

func (p *EPrefix) writeHead(w *tlvWriter, flags ExternalFlags) {
	w.uint24(uint8(flags), "metric", p.Metric)
	w.bytes(byte(p.Prefix.Bits()), byte(p.Options), 0, 0)
	w.prefix(p.Prefix)
}

func (p *EPrefix) write(w *tlvWriter, kind uint16) {
	tlv := w.open(kind)
	p.writeHead(w, 0)
	p.writeSubTLVs(w)
	w.close(tlv)
}

// readPrefix takes a TLV of at least ePrefixHeadLen bytes, and calls sub for its sub-TLVs.
func (p *EPrefix) readPrefix(f field, is4 bool, sub func(field) error) error {
	prefix, next, err := f.prefix(4, ePrefixHeadLen, is4)
	if err != nil {
		return err
	}
	p.Prefix = prefix
	p.Metric = uint24(f.value)
	p.Options = PrefixOptions(f.value[5])
	return f.each(next, sub)
}

func writeIntraAreaPrefixes(w *tlvWriter, list []EPrefix) {
	for i := range list {
		list[i].write(w, tlvIntraAreaPrefix)
	}
}

func readIntraAreaPrefix(f field, is4 bool, list *[]EPrefix) error {
	if err := f.need("Intra-Area-Prefix TLV", ePrefixHeadLen); err != nil {
		return err
	}
	*list = append(*list, EPrefix{})
	p := &(*list)[len(*list)-1]
	return p.readPrefix(f, is4, p.readSubTLV)
}

// A PrefixRange is an Extended Prefix Range TLV, with which a mapping server gives SIDs to Size prefixes in a row
// (RFC 8666 §5).
type PrefixRange struct {
	First netip.Prefix `json:"prefix"`
	Size  uint16       `json:"size"`
	PrefixAttributes
}

// The address families of a [PrefixRange].
const (
	rangeIPv4 = 0
	rangeIPv6 = 1
)

func (r PrefixRange) String() string {
	t := textf("%v size %d", r.First, r.Size)
	r.addTo(&t)
	return t.String()
}

func writeRangesAndOthers(w *tlvWriter, ranges []PrefixRange, others []TLV) {
	for _, r := range ranges {
		family := byte(rangeIPv6)
		if r.First.Addr().Is4() {
			family = rangeIPv4
		}
		tlv := w.open(tlvPrefixRange)
		w.bytes(byte(r.First.Bits()), family, byte(r.Size>>8), byte(r.Size), 0, 0, 0, 0)
		w.prefix(r.First)
		r.writeSubTLVs(w)
		w.close(tlv)
	}
	w.tlvs(others...)
}

func readRangeOrOther(f field, ranges *[]PrefixRange, others *[]TLV) error {
	if f.kind != tlvPrefixRange {
		return f.keep(others)
	}
	if err := f.need("Extended Prefix Range TLV", 8); err != nil {
		return err
	}
	bits, family := f.value[0], f.value[1]
	if family > rangeIPv6 || family == rangeIPv4 && bits > 32 {
		return f.keep(others)
	}
	first, next, err := f.prefix(0, 8, family == rangeIPv4)
	if err != nil {
		return err
	}
	*ranges = append(*ranges, PrefixRange{First: first, Size: be.Uint16(f.value[2:])})
	return f.each(next, (*ranges)[len(*ranges)-1].readSubTLV)
}

func (t text) withRangesAndOthers(ranges []PrefixRange, others []TLV) string {
	addList(&t, "ranges", ranges)
	addList(&t, "others", others)
	return t.String()
}

// EIntraAreaPrefix is the body of an E-Intra-Area-Prefix-LSA (RFC 8362 §4.8).
type EIntraAreaPrefix struct {
	// Referenced is the E-Router-LSA or the E-Network-LSA at which the prefixes are.
	Referenced Key           `json:"referenced"`
	Prefixes   []EPrefix     `json:"prefixes,omitempty"`
	Ranges     []PrefixRange `json:"ranges,omitempty"`
	Others     []TLV         `json:"tlvs,omitempty"`
}

// Type returns [TypeEIntraAreaPrefix].
func (*EIntraAreaPrefix) Type() Type { return TypeEIntraAreaPrefix }

func (p *EIntraAreaPrefix) String() string {
	return textf("at %v prefixes %s", p.Referenced, join(p.Prefixes)).withRangesAndOthers(p.Ranges, p.Others)
}

func (p *EIntraAreaPrefix) appendTo(wire []byte) ([]byte, error) {
	w := tlvWriter{wire: wire}
	w.uint32(uint32(p.Referenced.Type))
	w.uint32(uint32(p.Referenced.ID))
	w.uint32(uint32(p.Referenced.AdvRouter))
	writeIntraAreaPrefixes(&w, p.Prefixes)
	writeRangesAndOthers(&w, p.Ranges, p.Others)
	return w.result()
}

func (p *EIntraAreaPrefix) read(body field, is4 bool) error {
	if err := body.need("referenced LSA", 12); err != nil {
		return err
	}
	referenced := Key{Type: Type(be.Uint16(body.value[2:])), ID: ID(body.uint32(4)), AdvRouter: RouterID(body.uint32(8))}
	*p = EIntraAreaPrefix{Referenced: referenced, Prefixes: p.Prefixes[:0]}
	return body.each(12, func(f field) error {
		if f.kind == tlvIntraAreaPrefix {
			return readIntraAreaPrefix(f, is4, &p.Prefixes)
		}
		return readRangeOrOther(f, &p.Ranges, &p.Others)
	})
}

// EInterAreaPrefix is the body of an E-Inter-Area-Prefix-LSA (RFC 8362 §4.3).
type EInterAreaPrefix struct {
	EPrefix
	Ranges []PrefixRange `json:"ranges,omitempty"`
	Others []TLV         `json:"tlvs,omitempty"`
}

// Type returns [TypeEInterAreaPrefix].
func (*EInterAreaPrefix) Type() Type { return TypeEInterAreaPrefix }

func (p *EInterAreaPrefix) String() string {
	return text{p.EPrefix.String()}.withRangesAndOthers(p.Ranges, p.Others)
}

func (p *EInterAreaPrefix) appendTo(wire []byte) ([]byte, error) {
	w := tlvWriter{wire: wire}
	p.write(&w, tlvInterAreaPrefix)
	writeRangesAndOthers(&w, p.Ranges, p.Others)
	return w.result()
}

func (p *EInterAreaPrefix) read(body field, is4 bool) error {
	*p = EInterAreaPrefix{}
	return body.single(0, tlvInterAreaPrefix, "Inter-Area-Prefix TLV", ePrefixHeadLen,
		func(f field) error { return p.readPrefix(f, is4, p.readSubTLV) },
		func(f field) error { return readRangeOrOther(f, &p.Ranges, &p.Others) })
}

// EExternal is the body of an E-AS-External-LSA (RFC 8362 §4.5).
type EExternal struct {
	Flags ExternalFlags `json:"flags"` // only [ExternalE] has a meaning
	EPrefix
	// ForwardingAddr is of the LSA's family: see [LSA.In]. One of the other family stays in SubTLVs.
	ForwardingAddr netip.Addr    `json:"forwarding-address,omitzero"`
	Tag            *uint32       `json:"tag,omitempty"`
	Ranges         []PrefixRange `json:"ranges,omitempty"`
	Others         []TLV         `json:"tlvs,omitempty"`
}

// Type returns [TypeEExternal].
func (*EExternal) Type() Type { return TypeEExternal }

func (e *EExternal) String() string {
	metricType := 1
	if e.Flags&ExternalE != 0 {
		metricType = 2
	}
	t := textf("%s type %d metric %d", prefixString(e.Prefix, e.Options), metricType, e.Metric)
	t.addIf(e.ForwardingAddr.IsValid(), "forward to %v", e.ForwardingAddr)
	addOptional(&t, "tag", e.Tag)
	e.addTo(&t)
	return t.withRangesAndOthers(e.Ranges, e.Others)
}

func (e *EExternal) appendTo(wire []byte) ([]byte, error) {
	w := tlvWriter{wire: wire}
	tlv := w.open(tlvExternalPrefix)
	e.writeHead(&w, e.Flags)
	switch {
	case e.ForwardingAddr.Is4():
		w.tlvs(TLV{subIPv4Forwarding, e.ForwardingAddr.AsSlice()})
	case e.ForwardingAddr.Is6():
		w.tlvs(TLV{subIPv6Forwarding, e.ForwardingAddr.AsSlice()})
	}
	writeTag(&w, e.Tag)
	e.writeSubTLVs(&w)
	w.close(tlv)
	writeRangesAndOthers(&w, e.Ranges, e.Others)
	return w.result()
}

func (e *EExternal) read(body field, is4 bool) error {
	*e = EExternal{}
	readSubTLV := func(sub field) error {
		switch {
		case sub.kind == subIPv6Forwarding && !is4:
			return readForwardingAddr(sub, addrLen, &e.ForwardingAddr, &e.SubTLVs)
		case sub.kind == subIPv4Forwarding && is4:
			return readForwardingAddr(sub, 4, &e.ForwardingAddr, &e.SubTLVs)
		case sub.kind == subRouteTag:
			return readTag(sub, &e.Tag, &e.SubTLVs)
		}
		return e.readSubTLV(sub)
	}
	return body.single(0, tlvExternalPrefix, "External-Prefix TLV", ePrefixHeadLen,
		func(f field) error {
			e.Flags = ExternalFlags(f.value[0])
			return e.readPrefix(f, is4, readSubTLV)
		},
		func(f field) error { return readRangeOrOther(f, &e.Ranges, &e.Others) })
}

// readForwardingAddr takes the first and ignores the rest (RFC 8362 §3.10, §3.11).
func readForwardingAddr(sub field, size int, addr *netip.Addr, ignored *[]TLV) error {
	if err := sub.need("Forwarding-Address sub-TLV", size); err != nil {
		return err
	}
	if addr.IsValid() {
		return sub.keep(ignored)
	}
	*addr, _ = netip.AddrFromSlice(sub.value[:size])
	return nil
}

// readTag takes the first and ignores the rest (RFC 8362 §3.12).
func readTag(sub field, tag **uint32, ignored *[]TLV) error {
	if err := sub.need("Route-Tag sub-TLV", 4); err != nil {
		return err
	}
	if *tag != nil {
		return sub.keep(ignored)
	}
	*tag = new(sub.uint32(0))
	return nil
}

func writeTag(w *tlvWriter, tag *uint32) {
	if tag != nil {
		w.words(subRouteTag, []uint32{*tag})
	}
}

// ENSSA is the body of an E-NSSA-LSA, which has the format of an E-AS-External-LSA (RFC 8362 §4.6).
type ENSSA EExternal

// Type returns [TypeENSSA].
func (*ENSSA) Type() Type { return TypeENSSA }

func (n *ENSSA) String() string                       { return (*EExternal)(n).String() }
func (n *ENSSA) appendTo(wire []byte) ([]byte, error) { return (*EExternal)(n).appendTo(wire) }
func (n *ENSSA) read(body field, is4 bool) error      { return (*EExternal)(n).read(body, is4) }
