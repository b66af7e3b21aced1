package packet

import (
	"errors"
	"fmt"

	"github.com/ospfv3/ospfv3/lsa"
)

// Causes of an [lsa.FieldError] that only packets have.
var (
	ErrVersion = errors.New("not OSPF version 3")
	ErrType    = errors.New("unknown packet type")
)

// Decode is [Decoder.Decode] into new memory.
func Decode(b []byte) (*Packet, error) { return new(Decoder).Decode(b) }

// A Decoder decodes packets without allocating, once it has seen ones as large. The zero value is ready for use.
type Decoder struct {
	packet      Packet
	hello       Hello
	description Description
	request     Request
	update      Update
	ack         Ack
	lls         LLS
	auth        AuthTrailer
}

// Decode reads the packet in b, which is an IPv6 payload. It does not verify checksums. The result is valid until the
// next call, and its LSAs, LLS block and trailer share memory with b.
//
// If the header is valid and the body is not, Decode returns a packet with the error. Its Body is nil, except that
// a Link State Update keeps the LSAs that precede the damage.
func (d *Decoder) Decode(b []byte) (*Packet, error) {
	wire, err := trimToLength(b)
	if err != nil {
		return nil, err
	}
	d.packet = Packet{
		RouterID:   lsa.RouterID(be.Uint32(wire[4:])),
		AreaID:     lsa.AreaID(be.Uint32(wire[8:])),
		Checksum:   be.Uint16(wire[checksumOffset:]),
		InstanceID: InstanceID(wire[14]),
	}
	var body Body
	switch Type(wire[1]) {
	case TypeHello:
		body = &d.hello
	case TypeDescription:
		body = &d.description
	case TypeRequest:
		body = &d.request
	case TypeUpdate:
		body = &d.update
	case TypeAck:
		body = &d.ack
	default:
		return &d.packet, &lsa.FieldError{Field: "type", Offset: 1, Err: fmt.Errorf("%w: %d", ErrType, wire[1])}
	}
	err = body.decode(wire)
	if err == nil || body.Type() == TypeUpdate {
		d.packet.Body = body
	}
	if len(b) > len(wire) {
		d.decodeTrailing(b[len(wire):])
	}
	return &d.packet, err
}

// trimToLength returns the part of b that the packet's length field covers.
func trimToLength(b []byte) ([]byte, error) {
	if len(b) < HeaderLen {
		return nil, truncated("header", b, 0, HeaderLen)
	}
	if b[0] != version {
		return nil, &lsa.FieldError{Field: "version", Err: fmt.Errorf("%w: %d", ErrVersion, b[0])}
	}
	length := int(be.Uint16(b[lengthOffset:]))
	if length < HeaderLen {
		return nil, invalid("packet length", lengthOffset, "%d, less than the header's %d", length, HeaderLen)
	}
	if length > len(b) {
		return nil, truncated("packet", b, 0, length)
	}
	return b[:length], nil
}

func truncated(field string, wire []byte, offset, need int) error {
	err := fmt.Errorf("%w: %d of %d bytes", lsa.ErrTruncated, len(wire)-offset, need)
	return &lsa.FieldError{Field: field, Offset: offset, Err: err}
}

func invalid(field string, offset int, format string, args ...any) error {
	return &lsa.FieldError{Field: field, Offset: offset, Err: fmt.Errorf("%w: %s", lsa.ErrValue, fmt.Sprintf(format, args...))}
}

// offsetInPacket moves the offset of an error from an LSA's start to that of the packet which holds it at offset.
func offsetInPacket(err error, offset int) error {
	if field, ok := errors.AsType[*lsa.FieldError](err); ok {
		field.Offset += offset
	}
	return err
}
