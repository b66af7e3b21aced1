package bfd

import (
	"crypto/sha1"
	"crypto/subtle"
	"encoding/binary"
	"fmt"
	"slices"
)

// The Keyed SHA1 Authentication Section (RFC 5880 §4.4).
const (
	authKeyedSHA1           = 4
	authMeticulousKeyedSHA1 = 5

	sha1SectionLen = 28
	hashOffset     = mandatoryLen + sha1SectionLen - sha1.Size
)

// A Key is an Auth Key ID and its secret. Printing it does not show the secret.
type Key struct {
	id     uint8
	secret *[sha1.Size]byte // padded with zeros; behind a pointer, which fmt does not follow
}

// NewKey returns a key whose secret is 1 to 20 bytes of any value.
func NewKey(id uint8, secret string) (Key, error) {
	if len(secret) == 0 || len(secret) > sha1.Size {
		return Key{}, fmt.Errorf("bfd: the secret of key %d must be 1 to %d bytes, not %d", id, sha1.Size, len(secret))
	}
	key := Key{id: id, secret: new([sha1.Size]byte)}
	copy(key.secret[:], secret)
	return key, nil
}

func findKey(keys []Key, id uint8) (Key, bool) {
	if at := slices.IndexFunc(keys, func(key Key) bool { return key.id == id }); at >= 0 {
		return keys[at], true
	}
	return Key{}, false
}

// hash is plain SHA-1 over a packet with the secret in place of its hash. It is no HMAC.
func (k Key) hash(packet []byte) [sha1.Size]byte {
	var keyed [mandatoryLen + sha1SectionLen]byte
	copy(keyed[:], packet[:hashOffset])
	copy(keyed[hashOffset:], k.secret[:])
	return sha1.Sum(keyed[:])
}

// sign adds the Authentication Section to an encoded Mandatory Section.
func (k Key) sign(b []byte, authType uint8, seq uint32) []byte {
	b[1] |= flagAuth
	b[3] += sha1SectionLen
	b = append(b, authType, sha1SectionLen, k.id, 0)
	b = binary.BigEndian.AppendUint32(b, seq)
	hash := k.hash(b)
	return append(b, hash[:]...)
}

func (c *Config) authType() uint8 {
	if c.Meticulous {
		return authMeticulousKeyedSHA1
	}
	return authKeyedSHA1
}

// verify checks the type, the key and the hash of a packet that has an Authentication Section, and returns its sequence
// number (RFC 5880 §6.7.4).
func (c *Config) verify(packet []byte) (seq uint32, _ error) {
	section := packet[mandatoryLen:]
	switch {
	case section[0] != c.authType():
		return 0, fmt.Errorf("%w: Auth Type %d, ours %d", ErrAuthentication, section[0], c.authType())
	case section[1] != sha1SectionLen || len(section) != sha1SectionLen:
		return 0, fmt.Errorf("%w: Auth Len %d in a section of %d bytes", ErrAuthentication, section[1], len(section))
	}
	key, known := findKey(c.Keys, section[2])
	if !known {
		return 0, fmt.Errorf("%w: no key has the ID %d", ErrAuthentication, section[2])
	}
	if hash := key.hash(packet); subtle.ConstantTimeCompare(hash[:], packet[hashOffset:]) != 1 {
		return 0, fmt.Errorf("%w: the hash does not match key %d", ErrAuthentication, key.id)
	}
	return binary.BigEndian.Uint32(section[4:]), nil
}
