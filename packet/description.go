package packet

import "github.com/ospfv3/ospfv3/lsa"

const descriptionFixedLen = 12

// A Description is a Database Description (DD) packet: one part of a summary of the sender's LSAs (RFC 5340 A.3.3).
type Description struct {
	Options lsa.Options
	MTU     uint16
	Flags   DescriptionFlags
	Seq     uint32
	Headers []lsa.Header
	// IPv6MTU, unless zero, travels as link-local signaling and so needs [lsa.OptionL] (RFC 5838 §2.7). Encoding makes
	// that block of it if the packet has none.
	IPv6MTU uint32
}

// DescriptionFlags are the flags of a DD packet.
type DescriptionFlags uint8

// The bits of [DescriptionFlags].
const (
	FlagMaster DescriptionFlags = 1 << iota // MS: the sender is the master
	FlagMore                                // M: more DD packets follow
	FlagInit                                // I: this is the first
	_
	FlagM6 // the sender's IPv6 MTU is not the one in MTU (RFC 5838 §2.7)
)

// Type returns [TypeDescription].
func (*Description) Type() Type { return TypeDescription }

func (d *Description) appendTo(b []byte, start int) ([]byte, error) {
	b, err := appendOptions(b, start, 0, d.Options)
	if err != nil {
		return nil, err
	}
	b = append(be.AppendUint16(b, d.MTU), 0, byte(d.Flags))
	return appendHeaders(be.AppendUint32(b, d.Seq), d.Headers), nil
}

func (d *Description) decode(wire []byte) (err error) {
	b := wire[HeaderLen:]
	if len(b) < descriptionFixedLen {
		return truncated("description", wire, HeaderLen, descriptionFixedLen)
	}
	d.Options = lsa.Options(be.Uint32(b) & maxOptions)
	d.MTU = be.Uint16(b[4:])
	d.Flags = DescriptionFlags(b[7])
	d.Seq = be.Uint32(b[8:])
	d.IPv6MTU = 0
	d.Headers, err = parseHeaders(d.Headers[:0], wire, HeaderLen+descriptionFixedLen)
	return err
}

func appendHeaders(b []byte, headers []lsa.Header) []byte {
	for _, h := range headers {
		b = h.Append(b)
	}
	return b
}

func parseHeaders(headers []lsa.Header, wire []byte, offset int) ([]lsa.Header, error) {
	for ; offset < len(wire); offset += lsa.HeaderLen {
		h, err := lsa.ParseHeader(wire[offset:])
		if err != nil {
			return headers, offsetInPacket(err, offset)
		}
		headers = append(headers, h)
	}
	return headers, nil
}
