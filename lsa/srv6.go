package lsa

import (
	"fmt"
	"math"
	"net/netip"
)

// The TLV of an SRv6 Locator LSA, and its sub-TLVs, which have a registry of their own. The Route-Tag has the same type
// in both.
const (
	tlvLocator           = 1
	subEndSID            = 1
	subLocatorForwarding = 2
	subEndSIDStructure   = 10
)

// SRv6Locator is the body of an SRv6 Locator LSA (RFC 9513 §7).
type SRv6Locator struct {
	// Scope is [ScopeAS] for AS-external locators and [ScopeArea] for the others. Mind that its zero is [ScopeLink].
	Scope    Scope     `json:"-"`
	Locators []Locator `json:"locators,omitempty"`
	Others   []TLV     `json:"tlvs,omitempty"`
}

// A Locator is an SRv6 Locator TLV (RFC 9513 §7.1).
type Locator struct {
	RouteType      LocatorType   `json:"route-type"`
	Algorithm      Algorithm     `json:"algorithm"`
	Prefix         netip.Prefix  `json:"prefix"`
	Options        PrefixOptions `json:"prefix-options"`
	Metric         uint32        `json:"metric"`
	EndSIDs        []EndSID      `json:"end-sids,omitempty"`
	ForwardingAddr netip.Addr    `json:"forwarding-address,omitzero"`
	Tag            *uint32       `json:"tag,omitempty"`
	SubTLVs        []TLV         `json:"sub-tlvs,omitempty"`
}

// LocatorUnreachable is the metric of a locator that cannot be reached.
const LocatorUnreachable uint32 = math.MaxUint32

// A LocatorType is the route type of a [Locator].
type LocatorType uint8

// The route types.
const (
	LocatorIntraArea LocatorType = iota + 1
	LocatorInterArea
	LocatorExternal1
	LocatorExternal2
	LocatorNSSA1
	LocatorNSSA2
)

func (t LocatorType) valid() bool { return t >= LocatorIntraArea && t <= LocatorNSSA2 }

func (t LocatorType) String() string {
	if !t.valid() {
		return fmt.Sprintf("LocatorType(%d)", uint8(t))
	}
	return [...]string{"intra-area", "inter-area", "external-1", "external-2", "nssa-1", "nssa-2"}[t-1]
}

// A Behavior is what a router does with a packet for one of its SRv6 SIDs (RFC 8986 §10.2).
type Behavior uint16

// The plain behaviors. The three numbers after End and after End.X are its flavors: with PSP, with USP, and with both.
const (
	BehaviorEnd  Behavior = 1
	BehaviorEndX Behavior = 5
	// BehaviorEndDT6 takes the outer header off, and routes the IPv6 packet within.
	BehaviorEndDT6 Behavior = 18
)

// String returns the name in the registry, such as "End.X", or the number of a behavior that has no constant here.
func (b Behavior) String() string {
	switch b {
	case BehaviorEnd:
		return "End"
	case BehaviorEndX:
		return "End.X"
	case BehaviorEndDT6:
		return "End.DT6"
	}
	return fmt.Sprint(uint16(b))
}

// An EndSID is an SRv6 End SID sub-TLV (RFC 9513 §8).
type EndSID struct {
	Flags     uint8        `json:"flags"`
	Behavior  Behavior     `json:"behavior"`
	SID       netip.Addr   `json:"sid"`
	Structure SIDStructure `json:"structure,omitzero"`
	SubTLVs   []TLV        `json:"sub-tlvs,omitempty"`
}

// An EndXSID is an SRv6 End.X SID sub-TLV, or with a Neighbor an SRv6 LAN End.X SID sub-TLV (RFC 9513 §9).
type EndXSID struct {
	Behavior  Behavior  `json:"behavior"`
	Flags     EndXFlags `json:"flags"`
	Algorithm Algorithm `json:"algorithm"`
	Weight    uint8     `json:"weight"`
	// Neighbor is a router on a transit network. Zero stands for the link's own neighbor, which there is the DR.
	Neighbor  RouterID     `json:"neighbor-router-id,omitzero"`
	SID       netip.Addr   `json:"sid"`
	Structure SIDStructure `json:"structure,omitzero"`
	SubTLVs   []TLV        `json:"sub-tlvs,omitempty"`
}

// EndXFlags are the flags of an [EndXSID].
type EndXFlags uint8

// The bits of [EndXFlags].
const (
	EndXP EndXFlags = 1 << 5 // persistent across restarts
	EndXS EndXFlags = 1 << 6 // stands for a set of adjacencies
	EndXB EndXFlags = 1 << 7 // eligible for protection
)

func (f EndXFlags) String() string { return bitNames(f, "", "", "", "", "", "P", "S", "B") }

// A SIDStructure is the lengths in bits of the parts of an SRv6 SID (RFC 9513 §10). The zero value is not advertised.
type SIDStructure struct {
	Block    uint8 `json:"block"`
	Node     uint8 `json:"node"`
	Function uint8 `json:"function"`
	Argument uint8 `json:"argument"`
}

func (s SIDStructure) bits() uint32 {
	return uint32(s.Block) + uint32(s.Node) + uint32(s.Function) + uint32(s.Argument)
}

// withSIDTail ends the text of a SID, as sidTail ends its encoding.
func (t text) withSIDTail(s SIDStructure, subTLVs []TLV) string {
	t.addIf(s != SIDStructure{}, "structure %d/%d/%d/%d", s.Block, s.Node, s.Function, s.Argument)
	addList(&t, "sub-tlvs", subTLVs)
	return t.String()
}

// sidTail appends what End and End.X SIDs end with: the SID, its structure and the other sub-TLVs.
func (w *tlvWriter) sidTail(sid netip.Addr, structureKind uint16, s SIDStructure, subTLVs []TLV) {
	w.ipv6("SRv6 SID", sid)
	if w.limit("SRv6 SID structure", s.bits(), 8*addrLen) != 0 {
		w.tlvs(TLV{structureKind, []byte{s.Block, s.Node, s.Function, s.Argument}})
	}
	w.tlvs(subTLVs...)
}

// sidSubTLVs reads the sub-TLVs of a SID. The SID is not usable if its structure is repeated or too long (RFC 9513 §10).
func (f field) sidSubTLVs(skip int, structureKind uint16, s *SIDStructure, others *[]TLV) (usable bool, err error) {
	structures := 0
	err = f.each(skip, func(sub field) error {
		if sub.kind != structureKind {
			return sub.keep(others)
		}
		if err := sub.need("SRv6 SID Structure sub-TLV", 4); err != nil {
			return err
		}
		structures++
		*s = SIDStructure{sub.value[0], sub.value[1], sub.value[2], sub.value[3]}
		return nil
	})
	return structures <= 1 && s.bits() <= 8*addrLen, err
}

func (s EndSID) String() string {
	return textf("%v behavior %d flags %#x", s.SID, s.Behavior, s.Flags).withSIDTail(s.Structure, s.SubTLVs)
}

func (s EndSID) write(w *tlvWriter) {
	tlv := w.open(subEndSID)
	w.uint32(uint32(s.Flags)<<24 | uint32(s.Behavior))
	w.sidTail(s.SID, subEndSIDStructure, s.Structure, s.SubTLVs)
	w.close(tlv)
}

func (l *Locator) readEndSID(f field) error {
	if err := f.need("SRv6 End SID sub-TLV", 4+addrLen); err != nil {
		return err
	}
	s := EndSID{Flags: f.value[0], Behavior: Behavior(be.Uint16(f.value[2:])), SID: parseAddr(f.value[4:])}
	usable, err := f.sidSubTLVs(4+addrLen, subEndSIDStructure, &s.Structure, &s.SubTLVs)
	if err != nil {
		return err
	}
	if !usable {
		return f.keep(&l.SubTLVs)
	}
	l.EndSIDs = append(l.EndSIDs, s)
	return nil
}

func (s EndXSID) String() string {
	t := textf("%v behavior %d algorithm %d weight %d flags %v", s.SID, s.Behavior, s.Algorithm, s.Weight, s.Flags)
	t.addIf(s.Neighbor != 0, "to %v", s.Neighbor)
	return t.withSIDTail(s.Structure, s.SubTLVs)
}

func (s EndXSID) write(w *tlvWriter) {
	kind := uint16(subEndX)
	if s.Neighbor != 0 {
		kind = subLANEndX
	}
	tlv := w.open(kind)
	w.uint32(uint32(s.Behavior)<<16 | uint32(s.Flags)<<8)
	w.bytes(byte(s.Algorithm), s.Weight, 0, 0)
	if s.Neighbor != 0 {
		w.uint32(uint32(s.Neighbor))
	}
	w.sidTail(s.SID, subSIDStructure, s.Structure, s.SubTLVs)
	w.close(tlv)
}

func (l *LinkAttributes) readEndX(f field) error {
	lan := f.kind == subLANEndX
	name, sidAt := "SRv6 End.X SID sub-TLV", 8
	if lan {
		name, sidAt = "SRv6 LAN End.X SID sub-TLV", 12
	}
	if err := f.need(name, sidAt+addrLen); err != nil {
		return err
	}
	b := f.value
	s := EndXSID{Behavior: Behavior(be.Uint16(b)), Flags: EndXFlags(b[2]), Algorithm: Algorithm(b[4]), Weight: b[5], SID: parseAddr(b[sidAt:])}
	if lan {
		s.Neighbor = RouterID(f.uint32(8))
	}
	usable, err := f.sidSubTLVs(sidAt+addrLen, subSIDStructure, &s.Structure, &s.SubTLVs)
	if err != nil {
		return err
	}
	if !usable || lan && s.Neighbor == 0 {
		return f.keep(&l.SubTLVs)
	}
	l.EndXSIDs = append(l.EndXSIDs, s)
	return nil
}

func (l Locator) String() string {
	t := textf("%s %v algorithm %d metric %d", prefixString(l.Prefix, l.Options), l.RouteType, l.Algorithm, l.Metric)
	addList(&t, "end-sids", l.EndSIDs)
	t.addIf(l.ForwardingAddr.IsValid(), "forward to %v", l.ForwardingAddr)
	addOptional(&t, "tag", l.Tag)
	addList(&t, "sub-tlvs", l.SubTLVs)
	return t.String()
}

func (l *Locator) write(w *tlvWriter) {
	tlv := w.open(tlvLocator)
	if !l.RouteType.valid() {
		w.fail("route type", "%d", l.RouteType)
	}
	if !l.Prefix.Addr().Is6() || l.Prefix.Bits() < 1 {
		w.fail("locator", "%v is no IPv6 prefix of 1 to 128 bits", l.Prefix)
	}
	w.bytes(byte(l.RouteType), byte(l.Algorithm), byte(l.Prefix.Bits()), byte(l.Options))
	w.uint32(l.Metric)
	w.prefix(l.Prefix)
	for _, sid := range l.EndSIDs {
		sid.write(w)
	}
	if l.ForwardingAddr.IsValid() {
		sub := w.open(subLocatorForwarding)
		w.ipv6("forwarding address", l.ForwardingAddr)
		w.close(sub)
	}
	writeTag(w, l.Tag)
	w.tlvs(l.SubTLVs...)
	w.close(tlv)
}

// Type returns the type of SRv6 Locator LSA that has s.Scope.
func (s *SRv6Locator) Type() Type { return typeLinkLocator | Type(s.Scope&3)<<scopeShift }

func (s *SRv6Locator) String() string {
	t := textf("locators %s", join(s.Locators))
	addList(&t, "others", s.Others)
	return t.String()
}

func (s *SRv6Locator) appendTo(wire []byte) ([]byte, error) {
	w := tlvWriter{wire: wire}
	for i := range s.Locators {
		s.Locators[i].write(&w)
	}
	w.tlvs(s.Others...)
	return w.result()
}

// read leaves s.Scope as it is.
func (s *SRv6Locator) read(body field, _ bool) error {
	*s = SRv6Locator{Scope: s.Scope}
	return body.each(0, func(f field) error {
		if f.kind == tlvLocator {
			return s.readLocator(f)
		}
		return f.keep(&s.Others)
	})
}

func (s *SRv6Locator) readLocator(f field) error {
	if err := f.need("SRv6 Locator TLV", 8); err != nil {
		return err
	}
	l := Locator{RouteType: LocatorType(f.value[0]), Algorithm: Algorithm(f.value[1]), Options: PrefixOptions(f.value[3]), Metric: f.uint32(4)}
	if !l.RouteType.valid() || f.value[2] == 0 {
		return f.keep(&s.Others)
	}
	prefix, next, err := f.prefix(2, 8, false)
	if err != nil {
		return err
	}
	l.Prefix = prefix
	err = f.each(next, func(sub field) error {
		switch sub.kind {
		case subEndSID:
			return l.readEndSID(sub)
		case subLocatorForwarding:
			return readForwardingAddr(sub, addrLen, &l.ForwardingAddr, &l.SubTLVs)
		case subRouteTag:
			return readTag(sub, &l.Tag, &l.SubTLVs)
		}
		return sub.keep(&l.SubTLVs)
	})
	s.Locators = append(s.Locators, l)
	return err
}
