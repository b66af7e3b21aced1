package fib

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// A Protocol says who has put a route into the kernel. It is what "ip route" shows after "proto".
type Protocol uint8

// The protocols of routes that no daemon has made.
const (
	Connected Protocol = 2 // the kernel's route for an address's prefix, which "ip route" calls "kernel"
	Boot      Protocol = 3 // from "ip route add" without "proto"
	Static    Protocol = 4 // from "ip route add ... proto static", and from most network managers
)

// protocolNames are the RTPROT constants of linux/rtnetlink.h.
var protocolNames = map[Protocol]string{
	1: "redirect", Connected: "connected", Boot: "boot", Static: "static", 8: "gated", 9: "ra", 10: "mrt", 11: "zebra", 12: "bird",
	13: "dnrouted", 14: "xorp", 15: "ntk", 16: "dhcp", 17: "mrouted", 18: "keepalived", 42: "babel", 99: "openr",
	186: "bgp", 187: "isis", 188: "ospf", 189: "rip", 192: "eigrp",
}

// String returns the name, or the number of a protocol that has none.
func (p Protocol) String() string {
	if name, ok := protocolNames[p]; ok {
		return name
	}
	return strconv.Itoa(int(p))
}

// MarshalText writes what [Protocol.String] returns.
func (p Protocol) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText reads a name in any letter case, or a number. "kernel" is "connected".
func (p *Protocol) UnmarshalText(text []byte) error {
	word := strings.ToLower(string(text))
	if n, err := strconv.ParseUint(word, 10, 8); err == nil {
		*p = Protocol(n)
		return nil
	}
	for protocol, name := range protocolNames {
		if word == name || word == "kernel" && protocol == Connected {
			*p = protocol
			return nil
		}
	}
	return fmt.Errorf("%q is neither a number up to 255 nor one of %s", text, strings.Join(slices.Sorted(maps.Values(protocolNames)), ", "))
}
