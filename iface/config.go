package iface

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/enum"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/packet"
)

// A Type is the kind of network that an interface attaches to.
type Type uint8

// The interface types.
const (
	Broadcast Type = iota
	PointToPoint
	NonBroadcast
	PointToMultipoint
	Virtual
	Hybrid // elects a DR and floods as Broadcast does, and is described as PointToMultipoint is (RFC 6845)
)

// String returns the name of RFC 9129, such as "non-broadcast", or "virtual".
func (t Type) String() string {
	if t > Hybrid {
		return fmt.Sprintf("Type(%d)", uint8(t))
	}
	return [...]string{"broadcast", "point-to-point", "non-broadcast", "point-to-multipoint", "virtual", "hybrid"}[t]
}

func (t Type) electsDR() bool { return t == Broadcast || t == NonBroadcast || t == Hybrid }

func (t Type) multicasts() bool { return t == Broadcast || t == PointToPoint || t == Hybrid }

// MarshalText writes what [Type.String] returns.
func (t Type) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalText reads what [Type.MarshalText] writes.
func (t *Type) UnmarshalText(text []byte) error { return enum.Parse(t, text, Broadcast, Hybrid) }

// Config holds the parameters of RFC 5340 C.3. Zero durations take the RFC's sample values.
type Config struct {
	AreaID       lsa.AreaID
	InstanceID   packet.InstanceID
	Family       lsa.Family
	Type         Type
	Options      lsa.Options // without the E-bit, the area takes no LSAs of AS scope
	Priority     uint8       // zero can never be DR or BDR
	Passive      bool        // sends and accepts nothing
	MTUIgnore    bool
	MaxNeighbors int // zero is 2,048

	// Neighbors are for [NonBroadcast] and [PointToMultipoint]. Without any, the latter multicasts its Hellos, and
	// sends one to each neighbor that it hears.
	Neighbors []StaticNeighbor
	Peer      lsa.RouterID // the far end of a [Virtual] link

	// These are RFC 1793 and RFC 3883, and need [Interface.SetDoNotAge].
	DemandCircuit  bool
	FloodReduction bool          // flood as on a demand circuit, and go on sending Hellos
	ProbeInterval  time.Duration // zero is never

	HelloInterval      time.Duration
	DeadInterval       time.Duration
	RetransmitInterval time.Duration
	TransmitDelay      time.Duration
	PollInterval       time.Duration

	// These two, if set, are called after each change of state. They may only read the interface.
	OnTransition func(Transition)
	OnNeighbor   func(*neighbor.Neighbor, neighbor.Transition)
}

// A Link is what the layers below know of an interface.
type Link struct {
	InterfaceID lsa.InterfaceID
	MTU         int // of IPv6
	IPv4MTU     int // zero is MTU
	Up          bool
	Loopback    bool
	// Addrs are the interface's addresses with their prefix lengths. Packets leave from the first link-local one.
	Addrs []netip.Prefix
	// Borrowed is an IPv4 address of another interface, for use as a next hop if this one has none.
	Borrowed netip.Addr
	// Far is the global address at the far end of a virtual link, whose packets leave from the first of Addrs.
	Far netip.Addr
}

// Source returns the address that packets leave from, or the zero value if there is none (RFC 5340 §2.5).
func (l Link) Source() netip.Addr {
	if l.Far.IsValid() && len(l.Addrs) > 0 {
		return l.Addrs[0].Addr()
	}
	for _, p := range l.Addrs {
		if addr := p.Addr(); addr.Is6() && !addr.Is4In6() && addr.IsLinkLocalUnicast() {
			return addr
		}
	}
	return netip.Addr{}
}

// Gateway returns the address that neighbors use as their next hop for a family, or the zero value if there is none
// (RFC 5838 §2.5).
func (l Link) Gateway(f lsa.Family) netip.Addr {
	if !f.Is4() {
		return l.Source()
	}
	for _, p := range l.Addrs {
		if addr := p.Addr(); addr.Is4() && (addr.IsGlobalUnicast() || addr.IsLinkLocalUnicast()) {
			return addr
		}
	}
	return l.Borrowed
}

func (l Link) has(addr netip.Addr) bool {
	return slices.ContainsFunc(l.Addrs, func(p netip.Prefix) bool { return p.Addr() == addr })
}
