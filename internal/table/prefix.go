package table

import (
	"cmp"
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

// Compare is [netip.Prefix.Compare] for masked prefixes.
func (p Prefix) Compare(other Prefix) int {
	high, low := p.words()
	otherHigh, otherLow := other.words()
	switch {
	case p.is4 && !other.is4:
		return -1
	case other.is4 && !p.is4:
		return 1
	case high != otherHigh:
		return cmp.Compare(high, otherHigh)
	case low != otherLow:
		return cmp.Compare(low, otherLow)
	}
	return cmp.Compare(p.bits, other.bits)
}

func (p *Prefix) words() (high, low uint64) {
	return binary.BigEndian.Uint64(p.addr[:]), binary.BigEndian.Uint64(p.addr[8:])
}

// Leading returns the first 64 bits of an IPv6 address, and an IPv4 address whole.
func (p Prefix) Leading() uint64 {
	high, low := p.words()
	if p.is4 {
		return low
	}
	return high
}
