package packet

import (
	"fmt"
	"math/bits"
	"net/netip"

	"github.com/ospfv3/ospfv3/lsa"
)

// VerifyChecksum checks the packet in b against the addresses of its IPv6 header (RFC 5340 A.3.1).
func VerifyChecksum(b []byte, src, dst netip.Addr) error {
	wire, err := trimToLength(b)
	if err != nil || checksum(wire, src, dst) == 0 {
		return err
	}
	blank := append([]byte(nil), wire...)
	be.PutUint16(blank[checksumOffset:], 0)
	err = fmt.Errorf("%w: 0x%04x, should be 0x%04x", lsa.ErrChecksum, be.Uint16(wire[checksumOffset:]), checksum(blank, src, dst))
	return &lsa.FieldError{Field: "checksum", Offset: checksumOffset, Err: err}
}

// checksum complements the sum of wire and the pseudo-header of RFC 8200 §8.1.
func checksum(wire []byte, src, dst netip.Addr) uint16 {
	from := src.As16()
	to := dst.As16()
	return fold(addWords(addWords(addWords(uint64(len(wire))+Protocol, from[:]), to[:]), wire))
}

// fold makes a checksum of a sum.
func fold(sum uint64) uint16 {
	for sum > 0xffff {
		sum = sum>>16 + sum&0xffff
	}
	return ^uint16(sum)
}

// addWords adds b in one's complement, eight bytes at a time and padded with zeros.
func addWords(sum uint64, b []byte) uint64 {
	var carry uint64
	for ; len(b) >= 8; b = b[8:] {
		sum, carry = bits.Add64(sum, be.Uint64(b), carry)
	}
	var tail [8]byte
	copy(tail[:], b)
	sum, carry = bits.Add64(sum, be.Uint64(tail[:]), carry)
	return sum + carry
}
