package lsa

import "fmt"

// VerifyChecksum checks the Fletcher checksum (RFC 2328 §12.1.7). A failure matches [ErrChecksum].
func (l LSA) VerifyChecksum() error {
	if l.IsZero() {
		return truncated("LSA header", nil, 0, HeaderLen)
	}
	// The bytes 0x00 and 0xff are equal modulo 255, so test the sums and do not compare with a recomputed field.
	stated := be.Uint16(l.wire[checksumOffset:])
	if c0, c1 := fletcher(l.wire); c0 == 0 && c1 == 0 && stated != 0 {
		return nil
	}
	right := l.WithSeq(l.Header().Seq).Header().Checksum
	err := fmt.Errorf("%w: 0x%04x, should be 0x%04x", ErrChecksum, stated, right)
	return &FieldError{Field: "LS checksum", Offset: checksumOffset, Err: err}
}

// fletcher sums all but the age field. With 64 bits, no LSA is long enough to overflow.
func fletcher(wire []byte) (c0, c1 int) {
	var sum, weighted uint64
	b := wire[2:]
	for ; len(b) >= 4; b = b[4:] {
		b0 := uint64(b[0])
		b1 := uint64(b[1])
		b2 := uint64(b[2])
		b3 := uint64(b[3])
		weighted += 4*(sum+b0) + 3*b1 + 2*b2 + b3
		sum += b0 + b1 + b2 + b3
	}
	for _, v := range b {
		sum += uint64(v)
		weighted += sum
	}
	return int(sum % 255), int(weighted % 255)
}

// setChecksum picks the two bytes that bring both sums to zero.
func setChecksum(wire []byte) {
	be.PutUint16(wire[checksumOffset:], 0)
	c0, c1 := fletcher(wire)
	following := len(wire) - checksumOffset - 1
	x := (following*c0 - c1) % 255
	if x <= 0 {
		x += 255
	}
	y := 510 - c0 - x
	if y > 255 {
		y -= 255
	}
	wire[checksumOffset] = byte(x)
	wire[checksumOffset+1] = byte(y)
}
