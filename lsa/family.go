package lsa

import (
	"fmt"
	"net/netip"

	"github.com/ospfv3/ospfv3/internal/enum"
)

// A Family is the address family of a protocol instance (RFC 5838 §2.1).
type Family uint8

// The families, in the order of their Instance ID ranges.
const (
	IPv6Unicast Family = iota
	IPv6Multicast
	IPv4Unicast
	IPv4Multicast
)

var familyNames = [...]string{"ipv6-unicast", "ipv6-multicast", "ipv4-unicast", "ipv4-multicast"}

// Is4 reports whether the family's prefixes are IPv4.
func (f Family) Is4() bool { return f == IPv4Unicast || f == IPv4Multicast }

// Holds reports whether an address is of the family's IP version.
func (f Family) Holds(addr netip.Addr) bool { return addr.IsValid() && addr.Is4() == f.Is4() }

// Default returns the prefix of the family's default route.
func (f Family) Default() netip.Prefix {
	if f.Is4() {
		return netip.PrefixFrom(netip.IPv4Unspecified(), 0)
	}
	return netip.PrefixFrom(netip.IPv6Unspecified(), 0)
}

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
	return enum.Parse(f, text, IPv6Unicast, IPv4Multicast)
}

// In marks l with its instance's address family, which is not on the wire. Its body then has IPv4 prefixes
// and addresses in an IPv4 family, except for those that cannot be IPv4. It copies nothing.
func (l LSA) In(f Family) LSA {
	l.is4 = f.Is4() && !l.IsZero()
	return l
}

// bodyToIPv4 converts a decoded body to IPv4 (RFC 5838 §2.3, §2.5, §2.6).
func bodyToIPv4(body Body) {
	switch b := body.(type) {
	case *InterAreaPrefix:
		prefixToIPv4(&b.Prefix)
	case *NSSA:
		bodyToIPv4((*External)(b))
	case *External:
		prefixToIPv4(&b.Prefix)
		addrToIPv4(&b.ForwardingAddr)
	case *Link:
		addrToIPv4(&b.Addr)
		for i := range b.Prefixes {
			prefixToIPv4(&b.Prefixes[i].Prefix)
		}
	case *IntraAreaPrefix:
		for i := range b.Prefixes {
			prefixToIPv4(&b.Prefixes[i].Prefix)
		}
	}
}

func prefixToIPv4(p *netip.Prefix) {
	addr := p.Addr()
	if p.Bits() <= 32 {
		addrToIPv4(&addr)
		*p = netip.PrefixFrom(addr, p.Bits())
	}
}

func addrToIPv4(addr *netip.Addr) {
	if b := addr.As16(); addr.IsValid() && [12]byte(b[4:]) == [12]byte{} {
		*addr = netip.AddrFrom4([4]byte(b[:]))
	}
}

// wireAddr puts an IPv4 address into the first 32 bits.
func wireAddr(addr netip.Addr) (b [addrLen]byte) {
	if !addr.Is4() {
		return addr.As16()
	}
	*(*[4]byte)(b[:]) = addr.As4()
	return b
}
