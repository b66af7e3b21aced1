// Package transport carries OSPFv3 packets between a router and its links.
//
// A [Transport] only moves bytes: the router picks the addresses and the hop limit and computes the checksum. [Raw]
// uses the kernel's raw sockets and follows the kernel's interfaces. [Memory] and [Wire] join routers inside one
// process. An application with its own data plane implements the two methods of Transport itself.
package transport

import (
	"context"
	"net/netip"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/neighbor/bfd"
)

// A Packet is an OSPF packet and what its IPv6 header says.
type Packet struct {
	Link     string     // the name of the link that it came from or goes to
	Src, Dst netip.Addr // without a zone
	HopLimit uint8      // for sending; a router does not look at it on receipt
	Data     []byte     // the IPv6 payload, which may exceed the MTU and must then be fragmented
}

// A Link is the state of one interface, as the system reports it.
type Link struct {
	Name string
	// InterfaceID must be below 2³¹ and differ from that of every other link. Zero says that the link does not exist,
	// or no longer.
	InterfaceID lsa.InterfaceID
	MTU         int  // of IPv6; zero is 1500
	IPv4MTU     int  // zero is MTU
	Up          bool // it is enabled and has carrier
	Loopback    bool
	// Addrs are the usable IPv6 and IPv4 addresses with their prefix lengths, in each family the preferred one first.
	// Packets leave from the first IPv6 link-local one.
	Addrs []netip.Prefix

	// AltNames are other names of the same link, such as Linux's altnames. Received packets carry Name, and
	// packets to send may carry any of them.
	AltNames []string
	// Speed is in bits per second, and zero if it is unknown.
	Speed uint64
	// PointToPoint says that the system takes the link to have one far end, as it does most tunnels (IFF_POINTOPOINT).
	PointToPoint bool
	// NoIPv6Forwarding and NoIPv4Forwarding say that packets of that family which arrive on this link are not forwarded.
	NoIPv6Forwarding, NoIPv4Forwarding bool
	// ReversePathFilter says that the sources of IPv4 packets which arrive on this link are checked, strictly or
	// loosely (RFC 3704). On a link without an IPv4 address, Linux's loose check is as strict as the other.
	ReversePathFilter bool
}

// A Handler is the router as its transport sees it. Its methods may be called from any goroutine. They keep no
// memory of their arguments, and they may call [Transport.Send] and the methods of [Multicaster] before they return.
type Handler interface {
	// Receive takes packets that have arrived. Larger batches let the router pack its answers better.
	Receive(packets []Packet)
	// SetLink replaces all that is known of the link with that name. An error changes nothing.
	SetLink(link Link) error
}

// A Transport connects one router to its links.
type Transport interface {
	// Serve gives h what arrives until ctx ends, and then returns nil once no call to h is running. Any earlier
	// return stops the router. A transport that knows its links reports them to h, at the start and on each change.
	Serve(ctx context.Context, h Handler) error

	// Send sends packets in order. The router waits for it, so it should drop a packet and not block, and it must not
	// call the router or its Handler. It must not keep the packets or their data. An error is counted and logged, and
	// the protocol recovers as from any loss. Calls do not overlap, but one may come before or after Serve.
	Send(packets []Packet) error
}

// A Multicaster is a [Transport] that must be told which groups to receive. The rules of Send apply to its methods.
// A failed Join is logged and tried again.
type Multicaster interface {
	Join(link string, group netip.Addr) error
	Leave(link string, group netip.Addr) error
}

// A BFDProvider is a [Transport] whose links have UDP sockets too, so that a router can run BFD on them.
type BFDProvider interface {
	// NewBFD returns a driver for those links that is not serving yet.
	NewBFD() *bfd.UDP
}
