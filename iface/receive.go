package iface

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/packet"
)

// Why a packet was not accepted. The errors of packages neighbor and flood pass through as well.
var (
	ErrInactive         = errors.New("interface is down or passive")
	ErrInstance         = errors.New("another instance")
	ErrDestination      = errors.New("wrong destination")
	ErrSource           = errors.New("wrong source")
	ErrOwnPacket        = errors.New("our own packet")
	ErrRouterID         = errors.New("unusable router ID")
	ErrArea             = errors.New("area mismatch")
	ErrHelloInterval    = errors.New("hello interval mismatch")
	ErrDeadInterval     = errors.New("dead interval mismatch")
	ErrOptions          = errors.New("area type mismatch")
	ErrFamily           = errors.New("neighbor knows no address families")
	ErrUnknownNeighbor  = errors.New("unknown neighbor")
	ErrTooManyNeighbors = errors.New("too many neighbors")
)

// Receive takes a decoded packet whose checksum is right, with the addresses of its IPv6 header. It returns the LSAs
// that were discarded from an update, and an error if the packet was rejected.
func (i *Interface) Receive(now time.Time, src, dst netip.Addr, p *packet.Packet) ([]flood.Discard, error) {
	if err := i.check(src, dst, p); err != nil {
		return nil, err
	}
	defer i.updateDemand(now)
	defer i.runScheduled(now)
	if h, ok := p.Body.(*packet.Hello); ok {
		return nil, i.receiveHello(now, src, p.RouterID, h)
	}
	n := i.Neighbor(p.RouterID)
	if n == nil {
		return nil, fmt.Errorf("%w: no Hello from %v yet", ErrUnknownNeighbor, p.RouterID)
	}
	defer i.trackDeadline(n)
	return n.Receive(now, src, p.Body)
}

// check is RFC 5340 §4.2.2, but for the version and the checksum.
func (i *Interface) check(src, dst netip.Addr, p *packet.Packet) error {
	switch {
	case !i.Speaks():
		return ErrInactive
	case p.InstanceID != i.config.InstanceID:
		return fmt.Errorf("%w: instance ID %d, ours %d", ErrInstance, p.InstanceID, i.config.InstanceID)
	case dst == packet.AllDRouters() && !i.isDROrBDR():
		return fmt.Errorf("%w: AllDRouters in state %v", ErrDestination, i.state)
	case dst != packet.AllDRouters() && dst != packet.AllSPFRouters() && !i.link.has(dst):
		return fmt.Errorf("%w: %v is no address of this interface", ErrDestination, dst)
	case i.link.has(src):
		return fmt.Errorf("%w: source %v", ErrOwnPacket, src)
	case p.AreaID != i.config.AreaID:
		return fmt.Errorf("%w: area %v, ours %v", ErrArea, p.AreaID, i.config.AreaID)
	case i.config.Type == Virtual && p.RouterID != i.config.Peer:
		return fmt.Errorf("%w: %v is not the far end, %v", ErrRouterID, p.RouterID, i.config.Peer)
	case !src.Is6() || !src.IsLinkLocalUnicast() && i.config.Type != Virtual: // §2.5
		return fmt.Errorf("%w: %v is not link-local", ErrSource, src)
	case p.RouterID == i.flooding.RouterID():
		return fmt.Errorf("%w: %v is ours too", ErrRouterID, p.RouterID)
	case p.RouterID == 0:
		return fmt.Errorf("%w: %v", ErrRouterID, p.RouterID)
	}
	return nil
}
