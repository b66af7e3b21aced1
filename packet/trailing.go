package packet

import (
	"math"

	"github.com/ospfv3/ospfv3/lsa"
)

const (
	llsHeaderLen  = 4
	tlvHeaderLen  = 4
	authHeaderLen = 16

	tlvIPv6MTU = 17
)

// LLS is a block of link-local signaling (RFC 5613 §2.2). It follows a Hello or a DD packet that has
// [lsa.OptionL] in its options.
type LLS struct {
	Checksum uint16    `json:"checksum"` // as decoded; encoding computes its own
	TLVs     []lsa.TLV `json:"tlvs,omitempty"`
}

// ChecksumOK reports whether Checksum is right for the TLVs. Under an authentication trailer it is zero, and means
// nothing (RFC 7166 §4.2).
func (l *LLS) ChecksumOK() bool {
	b, err := l.appendTo(nil, 0)
	return err == nil && fold(addWords(0, b)) == 0
}

// ipv6MTU returns the value of the first IPv6 MTU TLV, or zero (RFC 5838 §2.7).
func (l *LLS) ipv6MTU() uint32 {
	for _, tlv := range l.TLVs {
		if tlv.Type == tlvIPv6MTU && len(tlv.Value) == 4 {
			return be.Uint32(tlv.Value)
		}
	}
	return 0
}

// appendTo appends the block with Checksum as it is.
func (l *LLS) appendTo(b []byte, packetStart int) ([]byte, error) {
	start := len(b)
	b = append(be.AppendUint16(b, l.Checksum), 0, 0)
	for _, tlv := range l.TLVs {
		if len(tlv.Value) > math.MaxUint16 {
			return nil, invalid("LLS TLV length", len(b)-packetStart+2, "%d, at most %d", len(tlv.Value), math.MaxUint16)
		}
		b = append(be.AppendUint16(be.AppendUint16(b, tlv.Type), uint16(len(tlv.Value))), tlv.Value...)
		b = append(b, make([]byte, -len(tlv.Value)&3)...)
	}
	words := (len(b) - start) / 4
	if words > math.MaxUint16 {
		return nil, invalid("LLS length", start-packetStart+2, "%d words, at most %d", words, math.MaxUint16)
	}
	be.PutUint16(b[start+2:], uint16(words))
	return b, nil
}

// decode returns the size of the block at the start of b, or zero if there is no whole one.
func (l *LLS) decode(b []byte) int {
	if len(b) < llsHeaderLen {
		return 0
	}
	size := 4 * int(be.Uint16(b[2:]))
	if size < llsHeaderLen || size > len(b) {
		return 0
	}
	l.Checksum = be.Uint16(b)
	l.TLVs = l.TLVs[:0]
	for rest := b[llsHeaderLen:size]; len(rest) > 0; {
		end := tlvHeaderLen + int(be.Uint16(rest[2:]))
		if end > len(rest) {
			return 0
		}
		l.TLVs = append(l.TLVs, lsa.TLV{Type: be.Uint16(rest), Value: rest[tlvHeaderLen:end:end]})
		rest = rest[(end+3)&^3:]
	}
	return size
}

// AuthHMAC is the one type of [AuthTrailer] that RFC 7166 defines.
const AuthHMAC = 1

// An AuthTrailer is the authentication trailer of RFC 7166 §4.1. Encoding and decoding only carry its digest: an
// [Authenticator] computes and checks it.
type AuthTrailer struct {
	Type   uint16 `json:"type"`
	KeyID  uint16 `json:"key-id"` // the Security Association ID
	Seq    uint64 `json:"seq-num"`
	Digest []byte `json:"digest"`
}

func (a *AuthTrailer) appendTo(b []byte, packetStart int) ([]byte, error) {
	size := authHeaderLen + len(a.Digest)
	if size > math.MaxUint16 {
		return nil, invalid("trailer length", len(b)-packetStart+2, "%d, at most %d", size, math.MaxUint16)
	}
	b = be.AppendUint16(be.AppendUint16(b, a.Type), uint16(size))
	return append(be.AppendUint64(be.AppendUint32(b, uint32(a.KeyID)), a.Seq), a.Digest...), nil
}

// decode returns the size of the trailer at the start of b, or zero if there is no whole one. Most packet types have
// no options to announce a trailer, so it is known by its form.
func (a *AuthTrailer) decode(b []byte, announced bool) int {
	if len(b) < authHeaderLen {
		return 0
	}
	kind := be.Uint16(b)
	size := int(be.Uint16(b[2:]))
	if size < authHeaderLen || size > len(b) || kind != AuthHMAC && !announced {
		return 0
	}
	*a = AuthTrailer{Type: kind, KeyID: be.Uint16(b[6:]), Seq: be.Uint64(b[8:]), Digest: b[authHeaderLen:size:size]}
	return size
}

func optionsOf(body Body) lsa.Options {
	switch body := body.(type) {
	case *Hello:
		return body.Options
	case *Description:
		return body.Options
	}
	return 0
}

// decodeTrailing never fails: a packet is valid whatever follows it (RFC 5613 §2.2).
func (d *Decoder) decodeTrailing(rest []byte) {
	p := &d.packet
	options := optionsOf(d.packet.Body)
	if options&lsa.OptionL != 0 {
		if size := d.lls.decode(rest); size > 0 {
			p.LLS = &d.lls
			rest = rest[size:]
		}
	}
	if size := d.auth.decode(rest, options&lsa.OptionAT != 0); size > 0 {
		p.Auth = &d.auth
		rest = rest[size:]
	}
	if len(rest) > 0 {
		p.Trailing = rest
	}
	if body, ok := p.Body.(*Description); ok && p.LLS != nil && p.LLS.ipv6MTU() != 0 && (p.Auth != nil || p.LLS.ChecksumOK()) {
		body.IPv6MTU = p.LLS.ipv6MTU()
	}
}

func (p *Packet) appendTrailing(b []byte, packetStart int, keepChecksum bool) (_ []byte, err error) {
	lls := p.LLS
	if body, ok := p.Body.(*Description); ok && lls == nil && body.IPv6MTU != 0 {
		lls = &LLS{TLVs: []lsa.TLV{{Type: tlvIPv6MTU, Value: be.AppendUint32(nil, body.IPv6MTU)}}}
	}
	start := len(b)
	if lls != nil {
		b, err = lls.appendTo(b, packetStart)
		if err != nil {
			return nil, err
		}
		if !keepChecksum {
			be.PutUint16(b[start:], 0)
			if p.Auth == nil {
				be.PutUint16(b[start:], fold(addWords(0, b[start:])))
			}
		}
	}
	if p.Auth != nil {
		b, err = p.Auth.appendTo(b, packetStart)
		if err != nil {
			return nil, err
		}
	}
	return append(b, p.Trailing...), nil
}
