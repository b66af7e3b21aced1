package lsa

import (
	"fmt"
	"strings"
)

// Options are the 24 bits of capabilities in Hellos, DD packets and LSAs (RFC 5340 A.2).
type Options uint32

// The bits of [Options].
const (
	OptionV6 Options = 1 << 0  // takes part in IPv6 routing
	OptionE  Options = 1 << 1  // floods AS-External-LSAs
	OptionN  Options = 1 << 3  // attached to an NSSA
	OptionR  Options = 1 << 4  // forwards transit traffic
	OptionDC Options = 1 << 5  // demand circuits (RFC 1793)
	OptionAF Options = 1 << 8  // address families (RFC 5838)
	OptionL  Options = 1 << 9  // link-local signaling (RFC 5613)
	OptionAT Options = 1 << 10 // authentication trailer (RFC 7166)
)

func (o Options) String() string {
	return bitNames(o, "V6", "E", "", "N", "R", "DC", "", "", "AF", "L", "AT")
}

// PrefixOptions say how a prefix is to be used (RFC 5340 A.4.1.1).
type PrefixOptions uint8

// The bits of [PrefixOptions].
const (
	PrefixNU PrefixOptions = 1 << 0 // not for unicast routing
	PrefixLA PrefixOptions = 1 << 1 // an address of the advertising router
	PrefixP  PrefixOptions = 1 << 3 // to be propagated out of the NSSA
	PrefixDN PrefixOptions = 1 << 4 // came from a VPN backbone (RFC 6565)
	PrefixN  PrefixOptions = 1 << 5 // a host address that identifies the advertising router (RFC 8362 §3.1.1)
	PrefixAC PrefixOptions = 1 << 7 // anycast (RFC 9513 §6)
)

func (o PrefixOptions) String() string { return bitNames(o, "NU", "LA", "", "P", "DN", "N") }

// RouterFlags are a router's roles (RFC 5340 A.4.3).
type RouterFlags uint8

// The bits of [RouterFlags].
const (
	RouterB  RouterFlags = 1 << 0 // area border router (ABR)
	RouterE  RouterFlags = 1 << 1 // AS boundary router (ASBR)
	RouterV  RouterFlags = 1 << 2 // end of a virtual link
	RouterNt RouterFlags = 1 << 4 // always translates NSSA-LSAs
)

func (f RouterFlags) String() string { return bitNames(f, "B", "E", "V", "", "Nt") }

// ExternalFlags are the first byte of an AS-External-LSA or an NSSA-LSA (RFC 5340 A.4.7).
type ExternalFlags uint8

// The bits of [ExternalFlags].
const (
	ExternalT ExternalFlags = 1 << 0 // has a tag
	ExternalF ExternalFlags = 1 << 1 // has a forwarding address
	ExternalE ExternalFlags = 1 << 2 // the metric is of type 2 (E2 or N2)
)

func (f ExternalFlags) String() string { return bitNames(f, "T", "F", "E") }

// bitNames joins the names of the set bits, lowest first. Bits without a name follow as a number.
func bitNames[T ~uint8 | ~uint32](bits T, names ...string) string {
	if bits == 0 {
		return "none"
	}
	var set []string
	for i, name := range names {
		if name != "" && bits&(1<<i) != 0 {
			set = append(set, name)
			bits &^= 1 << i
		}
	}
	if bits != 0 {
		set = append(set, fmt.Sprintf("%#x", uint32(bits)))
	}
	return strings.Join(set, "|")
}
