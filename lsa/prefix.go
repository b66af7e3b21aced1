package lsa

import (
	"fmt"
	"net/netip"
)

const (
	prefixHeadLen = 4
	addrLen       = 16
)

// appendPrefix appends the form of RFC 5340 A.4.1. What the 16 bits of extra mean depends on the LSA.
func appendPrefix(wire []byte, p netip.Prefix, options PrefixOptions, extra uint16) ([]byte, error) {
	if !p.IsValid() {
		return nil, &FieldError{Field: "prefix", Offset: len(wire), Err: fmt.Errorf("%w: %v is no prefix", ErrValue, p)}
	}
	addr := wireAddr(p.Masked().Addr())
	wire = be.AppendUint16(append(wire, byte(p.Bits()), byte(options)), extra)
	return append(wire, addr[:prefixBytes(p.Bits())]...), nil
}

// parsePrefix reads the prefix at offset, whose options and extra bits are at offset+1 and offset+2.
func parsePrefix(wire []byte, offset int) (p netip.Prefix, next int, err error) {
	if len(wire)-offset < prefixHeadLen {
		return p, 0, truncated("prefix", wire, offset, prefixHeadLen)
	}
	bits := int(wire[offset])
	if bits > 8*addrLen {
		return p, 0, tooLarge("prefix length", offset, bits, 8*addrLen)
	}
	next = offset + prefixHeadLen + prefixBytes(bits)
	if next > len(wire) {
		return p, 0, truncated("prefix", wire, offset, next-offset)
	}
	var addr [addrLen]byte
	copy(addr[:], wire[offset+prefixHeadLen:next])
	p, err = netip.AddrFrom16(addr).Prefix(bits)
	return p, next, err
}

// prefixBytes rounds up to whole 32-bit words.
func prefixBytes(bits int) int { return (bits + 31) / 32 * 4 }

func appendAddr(wire []byte, addr netip.Addr) []byte {
	bytes := wireAddr(addr)
	return append(wire, bytes[:]...)
}

func parseAddr(b []byte) netip.Addr { return netip.AddrFrom16([addrLen]byte(b)) }

func prefixString(p netip.Prefix, options PrefixOptions) string {
	if options == 0 {
		return p.String()
	}
	return fmt.Sprintf("%v (%v)", p, options)
}

// Routable reports whether a prefix may be advertised in an area and routed to. Link-local prefixes may not
// (RFC 5340 §2.5), and neither may the loopback address or multicast.
func Routable(p netip.Prefix) bool {
	addr := p.Addr()
	return p.IsValid() && !addr.IsLinkLocalUnicast() && !addr.IsLoopback() && !addr.IsMulticast()
}
