package iface

import (
	"iter"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/packet"
)

// A StaticNeighbor is a router that is sent Hellos before it is heard, on a link without multicast (RFC 5340 C.5).
type StaticNeighbor struct {
	Addr     netip.Addr   // link-local
	Eligible bool         // to be Designated Router
	RouterID lsa.RouterID // zero accepts any
}

// attemptTimers say when a static neighbor that is not heard is sent Hellos. They stand in for a neighbor in state
// Attempt or Down, which need not have a Router ID yet.
type attemptTimers struct {
	attemptUntil time.Time // zero until we may try it
	pollAt       time.Time
}

// Attempts yields the static neighbors that are in state Attempt, and when that ends.
func (i *Interface) Attempts(now time.Time) iter.Seq2[StaticNeighbor, time.Time] {
	return func(yield func(StaticNeighbor, time.Time) bool) {
		for n, c := range i.attempts {
			if static := i.config.Neighbors[n]; now.Before(c.attemptUntil) && !i.hasNeighborAt(static.Addr) && !yield(static, c.attemptUntil) {
				return
			}
		}
	}
}

func (i *Interface) hasNeighborAt(addr netip.Addr) bool {
	return slices.ContainsFunc(i.neighbors, func(n *neighbor.Neighbor) bool { return n.Info().Addr == addr })
}

// helloTargets returns where the Hello that is due goes (RFC 2328 §9.5, §9.5.1).
func (i *Interface) helloTargets(now time.Time) []netip.Addr {
	targets := i.regularHelloTargets()
	if i.attempts == nil {
		i.attempts = make([]attemptTimers, len(i.config.Neighbors))
	}
	for n, static := range i.config.Neighbors {
		c := &i.attempts[n]
		switch {
		case i.hasNeighborAt(static.Addr):
			*c = attemptTimers{attemptUntil: now}
			continue
		case i.config.Type == NonBroadcast && (i.config.Priority == 0 || !static.Eligible && !i.isDROrBDR()):
			*c = attemptTimers{}
			continue
		case c.attemptUntil.IsZero():
			c.attemptUntil = now.Add(i.config.DeadInterval)
		}
		if now.Before(c.attemptUntil) || !now.Before(c.pollAt) {
			targets = append(targets, static.Addr)
			c.pollAt = now.Add(i.config.PollInterval)
		}
	}
	return targets
}

// regularHelloTargets returns where every Hello goes: that leaves out the static neighbors that are not heard.
func (i *Interface) regularHelloTargets() (targets []netip.Addr) {
	switch kind := i.config.Type; {
	case kind == Virtual:
		return []netip.Addr{i.link.Far}
	case kind.multicasts():
		return []netip.Addr{packet.AllSPFRouters()}
	case kind == PointToMultipoint && len(i.config.Neighbors) == 0:
		// The link may or may not carry multicast, so each neighbor that is heard gets its own Hello too (RFC 2328 §9.5).
		targets = append(targets, packet.AllSPFRouters())
	}
	for _, n := range i.neighbors {
		if i.config.Type == PointToMultipoint || n.Info().Priority > 0 || i.isDROrBDR() {
			targets = append(targets, n.Info().Addr)
		}
	}
	return targets
}

func (i *Interface) isDROrBDR() bool { return i.state == StateDR || i.state == StateBackup }
