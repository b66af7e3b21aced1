// Package lsa encodes and decodes the link-state advertisements of OSPFv3 (RFC 5340 A.4).
//
// An [LSA] is its wire bytes and an age. It is immutable, so databases, retransmission lists and snapshots share one
// copy, and types and bits that this package does not know pass through unchanged. [New] builds one from a [Header]
// and a [Body] literal, [Parse] finds one in received bytes, and [LSA.Body] or a [Decoder] reads its contents.
// [Compare] says which of two instances is the more recent. Bodies take IPv4 prefixes and addresses too (RFC 5838), and
// [LSA.In] gets them back.
//
// [LSA.ExtendedBody] also reads the LSAs that are made of TLVs: the extended LSAs of RFC 8362, traffic engineering, and
// Segment Routing over MPLS and SRv6. [ParseTLVs] and [AppendTLVs] read and write an application's own TLVs.
package lsa

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"time"
)

var be = binary.BigEndian

// An LSA is one encoded link-state advertisement. The zero value is no LSA.
type LSA struct {
	wire []byte
	age  uint16 // replaces the first two bytes of wire, so that aging needs no copy
	is4  bool
}

// New encodes an LSA. Its type, length and checksum are derived, and those of h are ignored.
func New(h Header, body Body) (LSA, error) {
	return Forge(h, body, Override{})
}

// An Override replaces fields that an encoder would derive, so that a test can send wrong ones.
type Override struct {
	Checksum *uint16
	Length   *uint16
	// Count is the number of prefixes in a Link-LSA or an Intra-Area-Prefix-LSA, or of LSAs in an update.
	Count *uint32
}

// Forge is [New] with the fields of o kept as given. A checksum that o leaves alone is right for the forged bytes.
func Forge(h Header, body Body, o Override) (LSA, error) {
	if body == nil {
		return LSA{}, &FieldError{Field: "LSA body", Offset: HeaderLen, Err: fmt.Errorf("%w: none given", ErrValue)}
	}
	h.Type = body.Type()
	wire, err := body.appendTo(h.Append(make([]byte, 0, 64)))
	if err != nil {
		return LSA{}, err
	}
	if len(wire) > math.MaxUint16 {
		return LSA{}, tooLarge("LSA length", lengthOffset, len(wire), math.MaxUint16)
	}
	be.PutUint16(wire[lengthOffset:], uint16(len(wire)))
	if o.Length != nil {
		be.PutUint16(wire[lengthOffset:], *o.Length)
	}
	if o.Count != nil {
		switch body.(type) {
		case *Link:
			be.PutUint32(wire[linkCountOffset:], *o.Count)
		case *IntraAreaPrefix:
			be.PutUint16(wire[HeaderLen:], uint16(*o.Count))
		default:
			return LSA{}, &FieldError{Field: "count", Offset: HeaderLen, Err: fmt.Errorf("%w: %v has none", ErrValue, h.Type)}
		}
	}
	setChecksum(wire)
	if o.Checksum != nil {
		be.PutUint16(wire[checksumOffset:], *o.Checksum)
	}
	return LSA{wire: wire, age: be.Uint16(wire)}, nil
}

// Parse returns the LSA at the start of b. It checks only that the stated length fits: see [LSA.VerifyChecksum] and
// [LSA.Body] for the rest. The result shares memory with b, so [LSA.Clone] it before b changes.
func Parse(b []byte) (LSA, error) {
	if len(b) < HeaderLen {
		return LSA{}, truncated("LSA header", b, 0, HeaderLen)
	}
	length := int(be.Uint16(b[lengthOffset:]))
	if length < HeaderLen {
		err := fmt.Errorf("%w: %d, less than the header's %d", ErrValue, length, HeaderLen)
		return LSA{}, &FieldError{Field: "LSA length", Offset: lengthOffset, Err: err}
	}
	if length > len(b) {
		return LSA{}, truncated("LSA", b, 0, length)
	}
	return LSA{wire: b[:length:length], age: be.Uint16(b)}, nil
}

// IsZero reports whether l is the zero value.
func (l LSA) IsZero() bool { return l.wire == nil }

// Len is the size of l on the wire.
func (l LSA) Len() int { return len(l.wire) }

// Clone returns l in memory of its own.
func (l LSA) Clone() LSA {
	if !l.IsZero() {
		wire := make([]byte, len(l.wire))
		copy(wire, l.wire)
		l.wire = wire
	}
	return l
}

// Append appends the wire form of l to b.
func (l LSA) Append(b []byte) []byte {
	if l.IsZero() {
		return b
	}
	return append(be.AppendUint16(b, l.age), l.wire[2:]...)
}

// Header decodes the header.
func (l LSA) Header() Header {
	if l.IsZero() {
		return Header{}
	}
	return parseHeader(l.wire, l.age)
}

// Key names the LSA of which l is an instance.
func (l LSA) Key() Key {
	if l.IsZero() {
		return Key{}
	}
	return Key{Type: Type(be.Uint16(l.wire[2:])), ID: ID(be.Uint32(l.wire[4:])), AdvRouter: RouterID(be.Uint32(l.wire[8:]))}
}

// Age is the LS age, at most [MaxAge].
func (l LSA) Age() time.Duration { return min(decodeAge(l.age), MaxAge) }

// Live reports whether l is an LSA that routing may use: neither the zero value nor at [MaxAge].
func (l LSA) Live() bool { return !l.IsZero() && l.Age() < MaxAge }

// DoNotAge reports whether l keeps its age while it is held (RFC 1793 §2.2).
func (l LSA) DoNotAge() bool { return l.age&doNotAgeBit != 0 }

// WithAge returns l with another age, in whole seconds and at most [MaxAge]. It copies nothing.
func (l LSA) WithAge(age time.Duration) LSA {
	// A flushed LSA loses its DoNotAge bit (RFC 1793 §2.2).
	l.age = encodeAge(min(age, MaxAge), l.DoNotAge() && age < MaxAge)
	return l
}

// WithDoNotAge returns l with the DoNotAge bit, unless it is at [MaxAge] (RFC 1793 §3.3). It copies nothing.
func (l LSA) WithDoNotAge() LSA {
	l.age = encodeAge(l.Age(), l.Live())
	return l
}

// WithSeq returns a new instance of l: a copy with that sequence number, age zero and a fresh checksum.
func (l LSA) WithSeq(seq Seq) LSA {
	l = l.Clone()
	if !l.IsZero() {
		l.age = 0
		be.PutUint32(l.wire[seqOffset:], uint32(seq))
		setChecksum(l.wire)
	}
	return l
}

// SameBody reports whether l and other hold the same bytes behind their headers.
func (l LSA) SameBody(other LSA) bool {
	return len(l.wire) == len(other.wire) && (l.IsZero() || bytes.Equal(l.wire[HeaderLen:], other.wire[HeaderLen:]))
}

// String shows the header and the body on one line.
func (l LSA) String() string {
	body, err := l.ExtendedBody()
	if err != nil && l.Key().Type.hasExtendedBody() {
		return fmt.Sprintf("%v: data [% x] (%v)", l.Header(), l.wire[HeaderLen:], err) // it may be an application's own
	}
	if err != nil {
		return fmt.Sprintf("%v: %v", l.Header(), err)
	}
	return fmt.Sprintf("%v: %v", l.Header(), body)
}
