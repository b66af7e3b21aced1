// Package ospfv3 is an OSPFv3 router (RFC 5340) for Go programs to embed.
//
// The protocol is a deterministic machine that does no I/O. The host describes it with a [Config], and drives it in one
// of two ways:
//
//   - [Router.Run] drives it on the clock. Packets pass through a [transport.Transport], and routes go to a [RouteSink].
//   - [Router.Step] is for a host with an event loop of its own: the time and packets go in, and packets, route changes,
//     events and the next deadline come out.
//
// Either way [Router.Reconfigure], [Router.SetLink] and [Router.Announce] change it while it runs, and [Router.Snapshot]
// and [Router.Events] show what it knows. Any number of routers can share a process.
//
// A router runs an instance for each address family (RFC 5838), in any number of areas. The parts that it is made of are
// usable alone: see packages lsa, packet, lsdb, flood, origin, neighbor, iface and spf.
package ospfv3

import (
	"cmp"
	"fmt"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/spf"
)

type (
	// A RouterID names a router.
	RouterID = lsa.RouterID
	// An AreaID names an area.
	AreaID = lsa.AreaID
	// A Family says what an instance's prefixes are.
	Family = lsa.Family
	// An InstanceID tells apart the instances on one link.
	InstanceID = packet.InstanceID
	// An InterfaceType is the kind of network that an interface attaches to.
	InterfaceType = iface.Type
	// A StaticNeighbor is a router on a link without multicast.
	StaticNeighbor = iface.StaticNeighbor
	// A Route is the routing table entry for one prefix.
	Route = spf.Route
	// A NextHop is a link to send on, and the router there to send to.
	NextHop = spf.NextHop
)

// The families.
const (
	IPv6Unicast   = lsa.IPv6Unicast
	IPv6Multicast = lsa.IPv6Multicast
	IPv4Unicast   = lsa.IPv4Unicast
	IPv4Multicast = lsa.IPv4Multicast
)

// The interface types.
const (
	Broadcast         = iface.Broadcast
	PointToPoint      = iface.PointToPoint
	NonBroadcast      = iface.NonBroadcast
	PointToMultipoint = iface.PointToMultipoint
	Hybrid            = iface.Hybrid
)

// MustParseRouterID is [lsa.ParseRouterID] for a constant. It panics on an error.
func MustParseRouterID(s string) RouterID {
	id, err := lsa.ParseRouterID(s)
	if err != nil {
		panic(err)
	}
	return id
}

// An InstanceKey names one of a router's instances. Given to a router, an InstanceID of zero is as in [Instance]. The keys
// that a router gives out have it filled in, so compare them with [Instance.Key].
type InstanceKey struct {
	Family     Family     `json:"family"`
	InstanceID InstanceID `json:"instance-id"`
}

func (k InstanceKey) String() string { return fmt.Sprintf("%v/%d", k.Family, k.InstanceID) }

func (k InstanceKey) resolved() InstanceKey {
	return InstanceKey{k.Family, cmp.Or(k.InstanceID, packet.FirstInstanceID(k.Family))}
}
