package table

import (
	"encoding/binary"
	"net/netip"
)

// A Prefix is a [netip.Prefix] in 18 bytes and without a pointer, for use as a key.
type Prefix struct {
	addr [16]byte
	bits uint8
	is4  bool
}

// PackPrefix converts a valid prefix.
func PackPrefix(p netip.Prefix) Prefix {
	return Prefix{addr: p.Addr().As16(), bits: uint8(p.Bits()), is4: p.Addr().Is4()}
}

// Unpack converts it back.
func (p Prefix) Unpack() netip.Prefix {
	addr := netip.AddrFrom16(p.addr)
	if p.is4 {
		addr = addr.Unmap()
	}
	return netip.PrefixFrom(addr, int(p.bits))
}

// Leading returns the first 64 bits of an IPv6 address, and an IPv4 address whole.
func (p Prefix) Leading() uint64 {
	if p.is4 {
		return binary.BigEndian.Uint64(p.addr[8:])
	}
	return binary.BigEndian.Uint64(p.addr[:])
}
