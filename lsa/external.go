package lsa

import (
	"fmt"
	"net/netip"
)

// External is the body of an AS-External-LSA (RFC 5340 A.4.7), known as type 5.
type External struct {
	// Flags gains [ExternalF] on encoding if there is a forwarding address, and [ExternalT] if Tag is not zero.
	Flags          ExternalFlags `json:"flags"`
	Metric         uint32        `json:"metric"` // 24 bits
	Prefix         netip.Prefix  `json:"prefix"`
	Options        PrefixOptions `json:"prefix-options"`
	ForwardingAddr netip.Addr    `json:"forwarding-address,omitzero"`
	Tag            uint32        `json:"tag,omitzero"`
	// ReferencedID is on the wire only if ReferencedType is not zero.
	ReferencedType Type `json:"referenced-type,omitzero"`
	ReferencedID   ID   `json:"referenced-lsa-id,omitzero"`
}

// Type returns [TypeExternal].
func (*External) Type() Type { return TypeExternal }

func (e *External) String() string {
	metricType := 1
	if e.Flags&ExternalE != 0 {
		metricType = 2
	}
	s := fmt.Sprintf("%s type %d metric %d", prefixString(e.Prefix, e.Options), metricType, e.Metric)
	if e.ForwardingAddr.IsValid() {
		s += fmt.Sprintf(" forward to %v", e.ForwardingAddr)
	}
	if e.flags()&ExternalT != 0 {
		s += fmt.Sprintf(" tag %d", e.Tag)
	}
	if e.ReferencedType != 0 {
		s += fmt.Sprintf(" see %v %v", e.ReferencedType, e.ReferencedID)
	}
	return s
}

func (e *External) flags() ExternalFlags {
	flags := e.Flags
	if e.ForwardingAddr.IsValid() {
		flags |= ExternalF
	}
	if e.Tag != 0 {
		flags |= ExternalT
	}
	return flags
}

func (e *External) appendTo(wire []byte) ([]byte, error) {
	flags := e.flags()
	wire, err := append24(wire, uint8(flags), "metric", e.Metric)
	if err != nil {
		return nil, err
	}
	wire, err = appendPrefix(wire, e.Prefix, e.Options, uint16(e.ReferencedType))
	if err != nil {
		return nil, err
	}
	if flags&ExternalF != 0 {
		wire = appendAddr(wire, e.ForwardingAddr)
	}
	if flags&ExternalT != 0 {
		wire = be.AppendUint32(wire, e.Tag)
	}
	if e.ReferencedType != 0 {
		wire = be.AppendUint32(wire, uint32(e.ReferencedID))
	}
	return wire, nil
}

func (e *External) decode(wire []byte) error {
	const prefixOffset = HeaderLen + 4
	if len(wire) < prefixOffset {
		return truncated("metric", wire, HeaderLen, 4)
	}
	prefix, offset, err := parsePrefix(wire, prefixOffset)
	if err != nil {
		return err
	}
	*e = External{
		Flags:          ExternalFlags(wire[HeaderLen]),
		Metric:         uint24(wire[HeaderLen:]),
		Prefix:         prefix,
		Options:        PrefixOptions(wire[prefixOffset+1]),
		ReferencedType: Type(be.Uint16(wire[prefixOffset+2:])),
	}
	if e.Flags&ExternalF != 0 {
		if len(wire)-offset < addrLen {
			return truncated("forwarding address", wire, offset, addrLen)
		}
		e.ForwardingAddr = parseAddr(wire[offset:])
		offset += addrLen
	}
	if e.Flags&ExternalT != 0 {
		if len(wire)-offset < 4 {
			return truncated("tag", wire, offset, 4)
		}
		e.Tag = be.Uint32(wire[offset:])
		offset += 4
	}
	if e.ReferencedType != 0 {
		if len(wire)-offset < 4 {
			return truncated("referenced Link State ID", wire, offset, 4)
		}
		e.ReferencedID = ID(be.Uint32(wire[offset:]))
	}
	return nil
}

// NSSA is the body of an NSSA-LSA (type 7), which has the format of an AS-External-LSA (RFC 5340 A.4.8).
type NSSA External

// Type returns [TypeNSSA].
func (*NSSA) Type() Type { return TypeNSSA }

func (n *NSSA) String() string                       { return (*External)(n).String() }
func (n *NSSA) appendTo(wire []byte) ([]byte, error) { return (*External)(n).appendTo(wire) }
func (n *NSSA) decode(wire []byte) error             { return (*External)(n).decode(wire) }
