package lsaview

import "github.com/ospfv3/ospfv3/lsa"

// A Role is what an LSA tells the routing table calculation, whatever its format.
type Role uint8

// The roles, named after the LSAs of RFC 5340 A.4.
const (
	None            Role = iota // routes are not calculated from it
	Router                      // a router's links in an area
	Network                     // the routers attached to a transit network
	Link                        // a router's address and prefixes on one link
	IntraAreaPrefix             // the prefixes of a router or a transit network
	InterAreaPrefix             // an ABR's summary of a prefix: type 3 in OSPFv2
	InterAreaRouter             // an ABR's summary of an ASBR: type 4
	External                    // an AS-external route: type 5
	NSSA                        // an external route within an NSSA: type 7
)

// A Format is a set of LS types, one for each [Role].
type Format uint8

// The formats.
const (
	Legacy   Format = iota // the fixed formats of RFC 5340, as RFC 8362 calls them
	Extended               // the TLVs of RFC 8362
	// Either reads both. It has no LS types of its own, so it has no [Format.Type] and no keys.
	Either
)

// FormatOf returns the format of an LS type that has a role.
func FormatOf(t lsa.Type) Format {
	if t.Extended() {
		return Extended
	}
	return Legacy
}

var lsTypes = [...][NSSA + 1]lsa.Type{
	Legacy: {
		Router:          lsa.TypeRouter,
		Network:         lsa.TypeNetwork,
		Link:            lsa.TypeLink,
		IntraAreaPrefix: lsa.TypeIntraAreaPrefix,
		InterAreaPrefix: lsa.TypeInterAreaPrefix,
		InterAreaRouter: lsa.TypeInterAreaRouter,
		External:        lsa.TypeExternal,
		NSSA:            lsa.TypeNSSA,
	},
	Extended: {
		Router:          lsa.TypeERouter,
		Network:         lsa.TypeENetwork,
		Link:            lsa.TypeELink,
		IntraAreaPrefix: lsa.TypeEIntraAreaPrefix,
		InterAreaPrefix: lsa.TypeEInterAreaPrefix,
		InterAreaRouter: lsa.TypeEInterAreaRouter,
		External:        lsa.TypeEExternal,
		NSSA:            lsa.TypeENSSA,
	},
}

// Type returns the LS type that has a role in this format.
func (f Format) Type(role Role) lsa.Type { return lsTypes[f][role] }

// Role returns the role of an LS type. It is [None] for a type that is not of this format.
func (f Format) Role(t lsa.Type) Role {
	if f == Either {
		f = FormatOf(t)
	}
	for role := Router; role <= NSSA; role++ {
		if f.Type(role) == t {
			return role
		}
	}
	return None
}

// RouterKey returns the key that stands for all of a router's Router-LSAs, which count as one (RFC 5340 §4.8.1).
func (f Format) RouterKey(router lsa.RouterID) lsa.Key {
	return lsa.Key{Type: f.Type(Router), AdvRouter: router}
}

// NetworkKey returns the key of the Network-LSA that a Designated Router originates for one of its interfaces.
func (f Format) NetworkKey(dr lsa.RouterID, id lsa.InterfaceID) lsa.Key {
	return lsa.Key{Type: f.Type(Network), ID: lsa.ID(id), AdvRouter: dr}
}

// LinkKey returns the key of the Link-LSA that a router originates for one of its interfaces.
func (f Format) LinkKey(router lsa.RouterID, id lsa.InterfaceID) lsa.Key {
	return lsa.Key{Type: f.Type(Link), ID: lsa.ID(id), AdvRouter: router}
}
