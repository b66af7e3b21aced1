// Package packet encodes and decodes the five OSPFv3 packet types (RFC 5340 A.3).
//
// A [Packet] is a struct literal with a [Body]. [Packet.Append] derives its type, length and checksum, and
// [Packet.AppendForged] keeps wrong ones for tests. A [Decoder] reads packets into reused memory. The checksum covers
// the IPv6 addresses, which are not part of the packet, so [VerifyChecksum] is a step of its own. Link-local
// signaling ([LLS]) and an authentication trailer ([AuthTrailer]) are found behind a packet and written back.
//
// Failures are an [lsa.FieldError], which names the field and its offset and matches [lsa.ErrTruncated],
// [lsa.ErrValue], [lsa.ErrChecksum], [ErrVersion] or [ErrType].
package packet

import (
	"encoding/binary"
	"fmt"
	"math"
	"net/netip"

	"github.com/ospfv3/ospfv3/internal/enum"
	"github.com/ospfv3/ospfv3/lsa"
)

const (
	// Protocol is OSPF's IP protocol number.
	Protocol = 89
	// HeaderLen is the size of the header that every packet starts with.
	HeaderLen = 16

	version        = 3
	lengthOffset   = 2
	checksumOffset = 12
)

var be = binary.BigEndian

// AllSPFRouters returns ff02::5, the group of all OSPF routers on a link.
func AllSPFRouters() netip.Addr { return netip.AddrFrom16([16]byte{0xff, 2, 15: 5}) }

// AllDRouters returns ff02::6, the group of a link's Designated Router (DR) and Backup (BDR).
func AllDRouters() netip.Addr { return netip.AddrFrom16([16]byte{0xff, 2, 15: 6}) }

// An InstanceID tells apart the protocol instances on one link (RFC 5340 §2.4).
type InstanceID uint8

const idsPerFamily = 32

// FirstInstanceID returns the first Instance ID of a family's range, which is its default (RFC 5838 §2.1).
func FirstInstanceID(f lsa.Family) InstanceID { return InstanceID(f) * idsPerFamily }

// Family returns the family whose range holds id. Those from 128 have none.
func (id InstanceID) Family() (_ lsa.Family, assigned bool) {
	if f := lsa.Family(id / idsPerFamily); f <= lsa.IPv4Multicast {
		return f, true
	}
	return lsa.IPv6Unicast, false
}

// A Type is a packet type.
type Type uint8

// The packet types.
const (
	TypeHello Type = iota + 1
	TypeDescription
	TypeRequest
	TypeUpdate
	TypeAck
)

func (t Type) String() string {
	if t < TypeHello || t > TypeAck {
		return fmt.Sprintf("Type(%d)", uint8(t))
	}
	return [...]string{"hello", "database-description", "link-state-request", "link-state-update", "link-state-ack"}[t-1]
}

// MarshalText writes a name such as "link-state-update".
func (t Type) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalText reads what [Type.MarshalText] writes.
func (t *Type) UnmarshalText(text []byte) error { return enum.Parse(t, text, TypeHello, TypeAck) }

// A Body is what follows the header: a pointer to a [Hello], [Description], [Request], [Update] or [Ack].
type Body interface {
	Type() Type

	// appendTo appends to a packet that starts at b[start].
	appendTo(b []byte, start int) ([]byte, error)
	// decode reads from the whole packet, so that offsets count from its start.
	decode(wire []byte) error
}

// A Packet is one OSPFv3 packet (RFC 5340 A.3.1).
type Packet struct {
	RouterID   lsa.RouterID
	AreaID     lsa.AreaID
	InstanceID InstanceID
	Checksum   uint16 // as decoded; encoding computes its own
	Body       Body

	// These follow the packet's stated length in this order, and its checksum does not cover them. Encoding does not
	// set the option bits that announce the first two.
	LLS      *LLS
	Auth     *AuthTrailer
	Trailing []byte // any bytes that are neither LLS nor a trailer
}

// Append appends p to b, with the checksum for these IPv6 addresses, or with zero if p has an authentication trailer
// (RFC 7166 §4.2). On failure it returns b unchanged.
func (p *Packet) Append(b []byte, src, dst netip.Addr) ([]byte, error) {
	return p.AppendForged(b, src, dst, lsa.Override{})
}

// AppendForged is [Packet.Append] with the fields of o kept as given. If o has a checksum, that of p.LLS is kept too.
func (p *Packet) AppendForged(b []byte, src, dst netip.Addr, o lsa.Override) ([]byte, error) {
	if p.Body == nil {
		return b, invalid("body", HeaderLen, "none given")
	}
	start := len(b)
	out := append(b, version, byte(p.Body.Type()), 0, 0)
	out = be.AppendUint32(out, uint32(p.RouterID))
	out = be.AppendUint32(out, uint32(p.AreaID))
	out = append(out, 0, 0, byte(p.InstanceID), 0)
	out, err := p.Body.appendTo(out, start)
	if err != nil {
		return b, err
	}
	wire := out[start:]
	if len(wire) > math.MaxUint16 {
		return b, invalid("packet length", lengthOffset, "%d, at most %d", len(wire), math.MaxUint16)
	}
	be.PutUint16(wire[lengthOffset:], uint16(len(wire)))
	if o.Length != nil {
		be.PutUint16(wire[lengthOffset:], *o.Length)
	}
	if o.Count != nil {
		if p.Body.Type() != TypeUpdate {
			return b, invalid("count", HeaderLen, "a %v has none", p.Body.Type())
		}
		be.PutUint32(wire[HeaderLen:], *o.Count)
	}
	if o.Checksum != nil {
		be.PutUint16(wire[checksumOffset:], *o.Checksum)
	} else if p.Auth == nil {
		be.PutUint16(wire[checksumOffset:], checksum(wire, src, dst))
	}
	out, err = p.appendTrailing(out, start, o.Checksum != nil)
	if err != nil {
		return b, err
	}
	return out, nil
}
