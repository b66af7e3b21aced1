package iface

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/packet"
)

const earlyHelloGap = 100 * time.Millisecond

// A helloTimer schedules the periodic Hellos, and limits the rate of the early ones in between.
type helloTimer struct {
	periodic  time.Time
	early     time.Time
	notBefore time.Time
}

func (t *helloTimer) next() time.Time { return timer.Earliest(t.periodic, t.early) }

func (t *helloTimer) sendSoon(now time.Time) {
	t.early = now
	if now.Before(t.notBefore) {
		t.early = t.notBefore
	}
}

func (t *helloTimer) sent(now time.Time, interval time.Duration) {
	if !t.early.IsZero() {
		t.early = time.Time{}
		t.notBefore = now.Add(earlyHelloGap)
	}
	if late := now.Sub(t.periodic); late >= 0 {
		t.periodic = now.Add(interval - late%interval)
	}
}

func (i *Interface) emptyHello() *packet.Hello {
	return &packet.Hello{
		InterfaceID:   i.link.InterfaceID,
		Priority:      i.config.Priority,
		Options:       i.config.Options,
		HelloInterval: i.config.HelloInterval,
		DeadInterval:  i.config.DeadInterval,
	}
}

// sendHello is RFC 2328 §9.5.
func (i *Interface) sendHello(now time.Time, send flood.Sender) {
	h := i.emptyHello()
	h.DR, h.Backup = i.dr, i.bdr
	for _, n := range i.neighbors {
		h.Neighbors = append(h.Neighbors, n.Info().RouterID)
	}
	i.helloHadDCBit = i.suppressesHellos()
	if i.helloHadDCBit {
		h.Options |= lsa.OptionDC // RFC 1793 §3.2.1
	}
	targets := i.helloTargets(now)
	if i.hellos.early.IsZero() {
		targets = i.withoutSuppressed(now, targets)
	}
	for _, dst := range targets {
		send(dst, h)
	}
	i.hellos.sent(now, i.config.HelloInterval)
}

// Greet schedules a Hello ahead of the HelloInterval.
func (i *Interface) Greet(now time.Time) { i.hellos.sendSoon(now) }

// Leave takes the interface Down, after a Hello that lists nobody. Neighbors then drop the adjacency at once, and
// not after RouterDeadInterval.
func (i *Interface) Leave(now time.Time, send flood.Sender) {
	if i.Speaks() {
		for _, dst := range i.regularHelloTargets() {
			send(dst, i.emptyHello())
		}
	}
	i.handle(now, InterfaceDown)
}

// receiveHello is RFC 2328 §10.5.
func (i *Interface) receiveHello(now time.Time, src netip.Addr, from lsa.RouterID, h *packet.Hello) error {
	if err := i.checkHello(h); err != nil {
		return err
	}
	n, err := i.findOrAddNeighbor(now, src, from)
	if err != nil {
		return err
	}
	i.noteDemandRequest(h)
	n.SetDemand(now, i.suppressesHellos())
	before := n.Info()
	wasTwoWay := n.State() >= neighbor.TwoWay
	if _, err := n.Receive(now, src, h); err != nil {
		return err
	}
	i.trackDeadline(n)
	if before.Addr != src || before.InterfaceID != h.InterfaceID {
		i.revision++
	}
	if n.Helped() && !slices.Contains(h.Neighbors, i.flooding.RouterID()) {
		i.hellos.sendSoon(now)
	}
	if n.State() < neighbor.TwoWay {
		if wasTwoWay {
			i.hellos.sendSoon(now) // it has restarted, and should not have to wait to hear of us
		}
		return nil
	}
	after := n.Info()
	drClaimChanged := (before.DR == from) != (after.DR == from)
	bdrClaimChanged := (before.Backup == from) != (after.Backup == from)
	if drClaimChanged && i.config.Type == Hybrid {
		i.revision++ // our links depend on whether the DR agrees on its role (RFC 6845 §4.6)
	}
	if before.Priority != after.Priority || drClaimChanged || bdrClaimChanged {
		i.neighborChanged = true
	}
	if i.resumeRole(from, h) || h.Backup == from || h.DR == from && h.Backup == 0 {
		i.handle(now, BackupSeen)
	}
	return nil
}

func (i *Interface) checkHello(h *packet.Hello) error {
	const areaKind = lsa.OptionE | lsa.OptionN // RFC 3101 §2.1 adds the N-bit
	switch c := &i.config; {
	case h.HelloInterval != c.HelloInterval:
		return fmt.Errorf("%w: hello interval %v, ours %v", ErrHelloInterval, h.HelloInterval, c.HelloInterval)
	case h.DeadInterval != c.DeadInterval:
		return fmt.Errorf("%w: dead interval %v, ours %v", ErrDeadInterval, h.DeadInterval, c.DeadInterval)
	case (h.Options^c.Options)&areaKind != 0:
		return fmt.Errorf("%w: options %v, ours %v", ErrOptions, h.Options, c.Options)
	case c.Family != lsa.IPv6Unicast && h.Options&lsa.OptionAF == 0: // RFC 5838 §2.4
		return fmt.Errorf("%w: no AF-bit in options %v, and this instance is %v", ErrFamily, h.Options, c.Family)
	}
	return nil
}

// findOrAddNeighbor returns the sender of a Hello, which it adds if it is new.
func (i *Interface) findOrAddNeighbor(now time.Time, src netip.Addr, id lsa.RouterID) (*neighbor.Neighbor, error) {
	if n := i.Neighbor(id); n != nil {
		return n, nil
	}
	for _, static := range i.config.Neighbors {
		if static.Addr == src && static.RouterID != 0 && static.RouterID != id {
			return nil, fmt.Errorf("%w: %v, and %v is configured for that address", ErrRouterID, id, static.RouterID)
		}
	}
	if i.config.Type == PointToPoint && len(i.neighbors) > 0 {
		// All packets are multicast here, so two exchanges would hear each other.
		present := i.neighbors[0]
		if present.Info().Addr != src && present.State() >= neighbor.TwoWay {
			return nil, fmt.Errorf("%w: the point-to-point link already has %v", ErrTooManyNeighbors, present.Info().RouterID)
		}
		present.Handle(now, neighbor.KillNbr) // it has taken another Router ID, or has left
		i.removeDownNeighbors(now)
	}
	if len(i.neighbors) >= i.config.MaxNeighbors {
		return nil, fmt.Errorf("%w: the limit is %d", ErrTooManyNeighbors, i.config.MaxNeighbors)
	}
	n := neighbor.New(i.flooding, id, src, neighbor.Config{
		Options:       i.config.Options,
		DeadInterval:  i.config.DeadInterval,
		MTUIgnore:     i.config.MTUIgnore,
		Virtual:       i.config.Type == Virtual,
		IPv4MTU:       i.ipv4MTU(),
		ProbeInterval: i.config.ProbeInterval,
		OnTransition:  i.onNeighborTransition,
	})
	at, _ := i.find(id)
	i.neighbors = slices.Insert(i.neighbors, at, n)
	i.hellos.sendSoon(now)
	return n, nil
}
