package lsa

import "fmt"

// A Type is an LS type: the U-bit, the flooding scope and the function code (RFC 5340 A.4.2.1).
type Type uint16

// The LS types of RFC 5340.
const (
	TypeRouter          Type = 0x2001
	TypeNetwork         Type = 0x2002
	TypeInterAreaPrefix Type = 0x2003
	TypeInterAreaRouter Type = 0x2004
	TypeExternal        Type = 0x4005
	TypeNSSA            Type = 0x2007
	TypeLink            Type = 0x0008
	TypeIntraAreaPrefix Type = 0x2009
)

// TypeGrace is the LS type of RFC 5187.
const TypeGrace Type = 0x000b

// The LS types of a [RouterInformation], by scope.
const (
	TypeLinkInformation Type = 0x800c
	TypeAreaInformation Type = 0xa00c
	TypeASInformation   Type = 0xc00c
)

// The LS types of the extended LSAs (RFC 8362 §2).
const (
	TypeERouter          Type = 0xa021
	TypeENetwork         Type = 0xa022
	TypeEInterAreaPrefix Type = 0xa023
	TypeEInterAreaRouter Type = 0xa024
	TypeEExternal        Type = 0xc025
	TypeENSSA            Type = 0xa027
	TypeELink            Type = 0x8028
	TypeEIntraAreaPrefix Type = 0xa029
)

// TypeIntraAreaTE is the LS type of RFC 5329.
const TypeIntraAreaTE Type = 0xa00a

// The LS types of an [SRv6Locator], by scope.
const (
	typeLinkLocator Type = 0x802a
	TypeAreaLocator Type = 0xa02a
	TypeASLocator   Type = 0xc02a
)

const (
	uBit       = 0x8000
	scopeShift = 13
)

// name is empty for a type that this package does not know.
func (t Type) name() string {
	switch t {
	case TypeRouter:
		return "Router"
	case TypeNetwork:
		return "Network"
	case TypeInterAreaPrefix:
		return "Inter-Area-Prefix"
	case TypeInterAreaRouter:
		return "Inter-Area-Router"
	case TypeExternal:
		return "AS-External"
	case TypeNSSA:
		return "NSSA"
	case TypeLink:
		return "Link"
	case TypeIntraAreaPrefix:
		return "Intra-Area-Prefix"
	case TypeGrace:
		return "Grace"
	case TypeLinkInformation, TypeAreaInformation, TypeASInformation:
		return "Router-Information"
	case TypeIntraAreaTE:
		return "Intra-Area-TE"
	case typeLinkLocator, TypeAreaLocator, TypeASLocator:
		return "SRv6-Locator"
	}
	if t.Extended() {
		return "E-" + (t &^ extendedBits).name()
	}
	return ""
}

// extendedBits turn a legacy LS type into its extended one: the U-bit, and 32 more in the function code.
const extendedBits = uBit | 0x20

// Extended reports whether t is one of the eight types of RFC 8362.
func (t Type) Extended() bool { return t&extendedBits == extendedBits && (t &^ extendedBits).Routing() }

// Routing reports whether t is one of the eight types of RFC 5340, from which routes are calculated by default.
func (t Type) Routing() bool {
	switch t {
	case TypeRouter, TypeNetwork, TypeInterAreaPrefix, TypeInterAreaRouter, TypeExternal, TypeNSSA, TypeLink, TypeIntraAreaPrefix:
		return true
	}
	return false
}

func (t Type) String() string {
	if name := t.name(); name != "" {
		return name
	}
	return fmt.Sprintf("0x%04x", uint16(t))
}

// Scope says how far an LSA of this type is flooded. That is the scope in its S-bits, except that an unknown type
// with the U-bit clear stays on its link (RFC 5340 §4.5.2).
func (t Type) Scope() Scope {
	scope := Scope(t >> scopeShift & 3)
	if scope != ScopeReserved && t&uBit == 0 && t.name() == "" {
		return ScopeLink
	}
	return scope
}

// A Scope is a flooding scope.
type Scope uint8

// The flooding scopes, with the values of the S-bits.
const (
	ScopeLink Scope = iota
	ScopeArea
	ScopeAS
	ScopeReserved
)

func (s Scope) String() string {
	return [...]string{"link", "area", "as", "reserved"}[min(s, ScopeReserved)]
}
