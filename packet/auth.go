package packet

import (
	"crypto/hmac"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"errors"
	"fmt"
	"hash"
	"io"
	"net/netip"

	"github.com/ospfv3/ospfv3/internal/enum"
)

// An Algorithm computes the digest of an authentication trailer (RFC 7166 §4.3).
type Algorithm uint8

// The algorithms. The zero value is the RFC's default.
const (
	HMACSHA256 Algorithm = iota
	HMACSHA1
	HMACSHA384
	HMACSHA512
)

// String returns the name of RFC 8177, such as "hmac-sha-256".
func (a Algorithm) String() string {
	if a > HMACSHA512 {
		return fmt.Sprintf("Algorithm(%d)", uint8(a))
	}
	return [...]string{"hmac-sha-256", "hmac-sha-1", "hmac-sha-384", "hmac-sha-512"}[a]
}

// MarshalText writes what [Algorithm.String] returns.
func (a Algorithm) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// UnmarshalText reads what [Algorithm.MarshalText] writes.
func (a *Algorithm) UnmarshalText(text []byte) error {
	return enum.Parse(a, text, HMACSHA256, HMACSHA512)
}

// A Variant is a way to make an HMAC key of a secret.
type Variant uint8

// The variants.
const (
	VariantRFC7166 Variant = iota
	VariantFRR8            // FRR before 9.1 appends the protocol ID in the wrong byte order
	VariantBIRD            // BIRD hashes a key above the block size, and not above the digest size
)

// String returns "rfc7166", "frr-8" or "bird".
func (v Variant) String() string {
	if v > VariantBIRD {
		return fmt.Sprintf("Variant(%d)", uint8(v))
	}
	return [...]string{"rfc7166", "frr-8", "bird"}[v]
}

// MarshalText writes what [Variant.String] returns.
func (v Variant) MarshalText() ([]byte, error) { return []byte(v.String()), nil }

// UnmarshalText reads what [Variant.MarshalText] writes.
func (v *Variant) UnmarshalText(text []byte) error {
	return enum.Parse(v, text, VariantRFC7166, VariantBIRD)
}

// A Secret is key material that no formatting, logging or encoding shows. The zero value is none.
type Secret struct {
	bytes *string // behind a pointer, since fmt calls no method of a value in an unexported field
}

const hiddenSecret = "[secret]"

// NewSecret takes any bytes. An empty string gives the zero value.
func NewSecret(s string) Secret {
	if s == "" {
		return Secret{}
	}
	return Secret{&s}
}

// Format writes "[secret]" for every verb.
func (Secret) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, hiddenSecret) }

// MarshalText writes "[secret]".
func (Secret) MarshalText() ([]byte, error) { return []byte(hiddenSecret), nil }

// UnmarshalText is [NewSecret]. It refuses what [Secret.MarshalText] writes, since that is no secret.
func (s *Secret) UnmarshalText(text []byte) error {
	if string(text) == hiddenSecret {
		return errors.New(hiddenSecret + " stands for a secret that was left out")
	}
	*s = NewSecret(string(text))
	return nil
}

// An Authenticator computes and checks trailers with one key. It is not safe for concurrent use.
type Authenticator struct {
	keyID   uint16
	mac     *hash.Hash // behind a pointer for the same reason as a Secret
	trailer AuthTrailer
	scratch [sha512.Size]byte
}

// NewAuthenticator prepares a key (RFC 7166 §4.4, §4.5 step 1).
func NewAuthenticator(keyID uint16, algorithm Algorithm, secret Secret, variant Variant) (*Authenticator, error) {
	switch {
	case algorithm > HMACSHA512:
		return nil, fmt.Errorf("unknown algorithm %v", algorithm)
	case variant > VariantBIRD:
		return nil, fmt.Errorf("unknown variant %v", variant)
	case secret.bytes == nil:
		return nil, errors.New("the secret is empty")
	}
	newHash := [...]func() hash.Hash{sha256.New, sha1.New, sha512.New384, sha512.New}[algorithm]
	key := append([]byte(*secret.bytes), 0, 1)
	if variant == VariantFRR8 {
		key = append(key[:len(key)-2], 1, 0)
	}
	if h := newHash(); len(key) > h.Size() && variant != VariantBIRD {
		h.Write(key)
		key = h.Sum(nil)
	}
	return &Authenticator{keyID: keyID, mac: new(hmac.New(newHash, key))}, nil
}

// TrailerLen is what the trailer adds to a packet.
func (a *Authenticator) TrailerLen() int { return authHeaderLen + (*a.mac).Size() }

// Append is [Packet.Append] with a trailer of that sequence number in place of p's own and of all that follows it.
// A Hello or a DD packet must have [lsa.OptionAT] in its options.
func (a *Authenticator) Append(b []byte, p Packet, seq uint64, src netip.Addr) ([]byte, error) {
	size := (*a.mac).Size()
	a.trailer = AuthTrailer{Type: AuthHMAC, KeyID: a.keyID, Seq: seq, Digest: a.scratch[:size]}
	p.Auth = &a.trailer
	p.Trailing = nil
	out, err := p.Append(b, src, netip.Addr{})
	if err == nil {
		copy(out[len(out)-size:], a.digest(out[len(b):len(out)-size], src))
	}
	return out, err
}

// Verify reports, in constant time, whether the digest is right in p, which was decoded from b. It looks at neither
// the key ID nor the sequence number, but the digest covers both.
func (a *Authenticator) Verify(b []byte, p *Packet, src netip.Addr) bool {
	if p.Auth == nil || p.Auth.Type != AuthHMAC {
		return false
	}
	covered := len(b) - len(p.Trailing) - len(p.Auth.Digest)
	return covered >= 0 && hmac.Equal(p.Auth.Digest, a.digest(b[:covered], src))
}

// digest is steps 2 to 4 of RFC 7166 §4.5. covered is the bytes before the digest.
func (a *Authenticator) digest(covered []byte, src netip.Addr) []byte {
	mac := *a.mac
	source := src.As16()
	pad := append(a.scratch[:0], source[:]...)
	for len(pad) < mac.Size() {
		pad = be.AppendUint32(pad, 0x878fe1f3)
	}
	mac.Reset()
	mac.Write(covered)
	mac.Write(pad)
	return mac.Sum(a.scratch[:0])
}
