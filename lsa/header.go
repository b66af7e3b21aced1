package lsa

import (
	"cmp"
	"fmt"
	"math"
	"time"
)

// HeaderLen is the size of an LSA header on the wire.
const HeaderLen = 20

// The architectural constants of RFC 2328 Appendix B.
const (
	RefreshTime = 30 * time.Minute
	MinInterval = 5 * time.Second
	MinArrival  = time.Second
	MaxAge      = time.Hour
	MaxAgeDiff  = 15 * time.Minute
)

const (
	seqOffset      = 12
	checksumOffset = 16
	lengthOffset   = 18
	doNotAgeBit    = 0x8000
)

// A Seq is an LS sequence number. It is signed, so the one written 0x80000001 is the oldest (RFC 2328 §12.1.6).
type Seq int32

// The first and the last sequence number.
const (
	InitialSeq Seq = math.MinInt32 + 1
	MaxSeq     Seq = math.MaxInt32
)

func (s Seq) String() string { return fmt.Sprintf("0x%08x", uint32(s)) }

// A Key names an LSA within its flooding scope.
type Key struct {
	Type      Type     `json:"type"`
	ID        ID       `json:"lsa-id"`
	AdvRouter RouterID `json:"adv-router"`
}

func (k Key) String() string { return fmt.Sprintf("%v %v from %v", k.Type, k.ID, k.AdvRouter) }

// Compare orders keys by type, advertising router and Link State ID.
func (k Key) Compare(other Key) int {
	switch {
	case k.Type != other.Type:
		return cmp.Compare(k.Type, other.Type)
	case k.AdvRouter != other.AdvRouter:
		return cmp.Compare(k.AdvRouter, other.AdvRouter)
	}
	return cmp.Compare(k.ID, other.ID)
}

// A Header names one instance of an LSA (RFC 5340 A.4.2).
type Header struct {
	Age       time.Duration // whole seconds on the wire
	DoNotAge  bool          // the top bit of the age field (RFC 1793 §2.2)
	Type      Type
	ID        ID
	AdvRouter RouterID
	Seq       Seq
	Checksum  uint16
	Length    uint16
}

// ParseHeader reads the header at the start of b.
func ParseHeader(b []byte) (Header, error) {
	if len(b) < HeaderLen {
		return Header{}, truncated("LSA header", b, 0, HeaderLen)
	}
	return parseHeader(b, be.Uint16(b)), nil
}

func parseHeader(b []byte, age uint16) Header {
	b = b[:HeaderLen]
	return Header{
		Age:       decodeAge(age),
		DoNotAge:  age&doNotAgeBit != 0,
		Type:      Type(be.Uint16(b[2:])),
		ID:        ID(be.Uint32(b[4:])),
		AdvRouter: RouterID(be.Uint32(b[8:])),
		Seq:       Seq(be.Uint32(b[seqOffset:])),
		Checksum:  be.Uint16(b[checksumOffset:]),
		Length:    be.Uint16(b[lengthOffset:]),
	}
}

// Append appends h to b with every field as given. An age that does not fit is written as the nearest that does.
func (h Header) Append(b []byte) []byte {
	b = be.AppendUint32(b, uint32(encodeAge(h.Age, h.DoNotAge))<<16|uint32(h.Type))
	b = be.AppendUint32(b, uint32(h.ID))
	b = be.AppendUint32(b, uint32(h.AdvRouter))
	b = be.AppendUint32(b, uint32(h.Seq))
	return be.AppendUint32(b, uint32(h.Checksum)<<16|uint32(h.Length))
}

func decodeAge(field uint16) time.Duration { return time.Duration(field&^doNotAgeBit) * time.Second }

func encodeAge(age time.Duration, doNotAge bool) uint16 {
	field := uint16(min(max(age/time.Second, 0), doNotAgeBit-1))
	if doNotAge {
		field |= doNotAgeBit
	}
	return field
}

// Key names the LSA of which h is an instance.
func (h Header) Key() Key { return Key{Type: h.Type, ID: h.ID, AdvRouter: h.AdvRouter} }

// Compare is positive if a is the more recent instance, and zero if the two count as the same (RFC 2328 §13.1).
func Compare(a, b Header) int {
	ageA := min(a.Age, MaxAge)
	ageB := min(b.Age, MaxAge)
	switch {
	case a.Seq != b.Seq:
		return cmp.Compare(a.Seq, b.Seq)
	case a.Checksum != b.Checksum:
		return cmp.Compare(a.Checksum, b.Checksum)
	case (ageA == MaxAge) != (ageB == MaxAge):
		return cmp.Compare(ageA, ageB) // a flush must beat the copy that it removes
	case (ageA - ageB).Abs() > MaxAgeDiff:
		return cmp.Compare(ageB, ageA) // the younger wins
	}
	return 0
}

func (h Header) String() string {
	s := fmt.Sprintf("%v seq %v age %ds", h.Key(), h.Seq, h.Age/time.Second)
	if h.DoNotAge {
		s += " (DoNotAge)"
	}
	return s
}
