package packet

import "github.com/ospfv3/ospfv3/lsa"

const (
	keyLen   = 12
	countLen = 4
)

// A Request is a Link State Request packet: it asks for LSAs (RFC 5340 A.3.4).
type Request struct {
	Keys []lsa.Key
}

// Type returns [TypeRequest].
func (*Request) Type() Type { return TypeRequest }

func (r *Request) appendTo(b []byte, _ int) ([]byte, error) {
	for _, k := range r.Keys {
		b = be.AppendUint32(b, uint32(k.Type)) // the upper half is reserved
		b = be.AppendUint32(b, uint32(k.ID))
		b = be.AppendUint32(b, uint32(k.AdvRouter))
	}
	return b, nil
}

func (r *Request) decode(wire []byte) error {
	r.Keys = r.Keys[:0]
	for offset := HeaderLen; offset < len(wire); offset += keyLen {
		b := wire[offset:]
		if len(b) < keyLen {
			return truncated("request entry", wire, offset, keyLen)
		}
		r.Keys = append(r.Keys, lsa.Key{
			Type:      lsa.Type(be.Uint16(b[2:])),
			ID:        lsa.ID(be.Uint32(b[4:])),
			AdvRouter: lsa.RouterID(be.Uint32(b[8:])),
		})
	}
	return nil
}

// An Update is a Link State Update (LSU): it carries LSAs (RFC 5340 A.3.5). Decoding only finds their bounds, so one
// with a wrong checksum or body does not hide the others.
type Update struct {
	LSAs []lsa.LSA
}

// Type returns [TypeUpdate].
func (*Update) Type() Type { return TypeUpdate }

func (u *Update) appendTo(b []byte, start int) ([]byte, error) {
	b = be.AppendUint32(b, uint32(len(u.LSAs)))
	for _, l := range u.LSAs {
		if l.IsZero() {
			return nil, invalid("LSA", len(b)-start, "the zero value")
		}
		b = l.Append(b)
	}
	return b, nil
}

func (u *Update) decode(wire []byte) error {
	u.LSAs = u.LSAs[:0]
	offset := HeaderLen + countLen
	if len(wire) < offset {
		return truncated("LSA count", wire, HeaderLen, countLen)
	}
	count := be.Uint32(wire[HeaderLen:])
	for range count {
		l, err := lsa.Parse(wire[offset:])
		if err != nil {
			return offsetInPacket(err, offset)
		}
		u.LSAs = append(u.LSAs, l)
		offset += l.Len()
	}
	if rest := len(wire) - offset; rest >= lsa.HeaderLen {
		return invalid("LSA count", HeaderLen, "%d, which leaves %d bytes unread", count, rest)
	}
	return nil
}

// An Ack is a Link State Acknowledgment packet (RFC 5340 A.3.6).
type Ack struct {
	Headers []lsa.Header
}

// Type returns [TypeAck].
func (*Ack) Type() Type { return TypeAck }

func (a *Ack) appendTo(b []byte, _ int) ([]byte, error) { return appendHeaders(b, a.Headers), nil }

func (a *Ack) decode(wire []byte) (err error) {
	a.Headers, err = parseHeaders(a.Headers[:0], wire, HeaderLen)
	return err
}
