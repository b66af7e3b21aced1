package lsa

import (
	"fmt"
	"slices"
)

// A Family says what the prefixes of a protocol instance are (RFC 5838 §2.1).
type Family uint8

// The families, in the order of their Instance ID ranges.
const (
	IPv6Unicast Family = iota
	IPv6Multicast
	IPv4Unicast
	IPv4Multicast
)

var familyNames = [...]string{"ipv6-unicast", "ipv6-multicast", "ipv4-unicast", "ipv4-multicast"}

func (f Family) String() string {
	if int(f) < len(familyNames) {
		return familyNames[f]
	}
	return fmt.Sprintf("Family(%d)", uint8(f))
}

// MarshalText writes a name such as "ipv6-unicast".
func (f Family) MarshalText() ([]byte, error) { return []byte(f.String()), nil }

// UnmarshalText reads what [Family.MarshalText] writes.
func (f *Family) UnmarshalText(text []byte) error {
	i := slices.Index(familyNames[:], string(text))
	if i < 0 {
		return fmt.Errorf("%w: %q is none of %v", ErrValue, text, familyNames)
	}
	*f = Family(i)
	return nil
}
