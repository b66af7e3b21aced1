package spf

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/enum"
	"github.com/ospfv3/ospfv3/internal/table"
)

// A Protection says what carries a route's packets when its first link fails, or why nothing does.
type Protection uint8

// The kinds of protection, and then the reasons for having none.
const (
	// NoNextHopRouter is for a route that needs none: it is attached, discards, or leads to a forwarding address on a link.
	NoNextHopRouter Protection = iota + 1
	ProtectedByBackup
	ProtectedByECMP // its next hops are on several links

	NoOtherPath        // in the route's area, every path to the destination takes that link
	NoEligibleNeighbor // every other path begins on an excluded interface, or at a router that is drained
	NoLoopFreeNeighbor // every other neighbor would send the packets back, and the method is [LFA]
	MissingSIDs        // as before, and the routers on the path after convergence lack the SIDs for a repair list
	RepairListTooLong  // as before, and the repair list exceeds the root's SID depth
	AcrossTransitArea  // its next hops are in the transit area of a virtual link
)

// Unprotected reports whether p is a reason why packets are lost until convergence.
func (p Protection) Unprotected() bool { return p >= NoOtherPath }

// String returns a name such as "no-other-path".
func (p Protection) String() string {
	if p < NoNextHopRouter || p > AcrossTransitArea {
		return fmt.Sprintf("Protection(%d)", uint8(p))
	}
	return [...]string{
		"no-next-hop-router", "backup", "ecmp",
		"no-other-path", "no-eligible-neighbor", "no-loop-free-neighbor", "missing-sids", "repair-list-too-long", "across-transit-area",
	}[p-1]
}

// MarshalText writes what [Protection.String] returns.
func (p Protection) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText reads what [Protection.MarshalText] writes.
func (p *Protection) UnmarshalText(text []byte) error {
	return enum.Parse(p, text, NoNextHopRouter, AcrossTransitArea)
}

// Protection returns that of a route, after [Calculator.Calculate]. It is zero without the route, or without [FastReroute].
func (c *Calculator) Protection(prefix netip.Prefix) Protection {
	slot, found := c.destinations.Find(table.PackPrefix(prefix))
	if !found || !c.destinations.At(slot).best.exists() || c.frr == nil || c.frr.allStale || c.treeStale {
		return 0
	}
	d := c.destinations.At(slot)
	hops := d.best.hops.withoutLabels()
	switch {
	case hops == nil || hops.attached:
		return NoNextHopRouter
	case len(d.best.hops.backupSlice()) > 0:
		return ProtectedByBackup
	case slices.ContainsFunc(hops.hops, func(h NextHop) bool { return h.InterfaceID != hops.hops[0].InterfaceID }):
		return ProtectedByECMP
	}
	areaID, _ := c.findExits(d)
	failures := c.repairArea(areaID).failuresOf(hops)
	if len(failures) == 0 {
		return AcrossTransitArea
	}
	return c.whyUnprotected(failures[len(failures)-1], c.target())
}

func (c *Calculator) whyUnprotected(f *failure, to target) Protection {
	cost := f.converge().fromRoot.toTarget(to)
	switch {
	case cost >= infinite && f.distancesAfter(f.survives).toTarget(to) >= infinite:
		return NoOtherPath
	case cost >= infinite:
		return NoEligibleNeighbor
	case c.frr.Method == LFA:
		return NoLoopFreeNeighbor
	}
	for _, n := range f.after.firstHops {
		for _, plane := range c.dataPlanes() {
			if c.plan(f, planName{f.area.neighbors[n].router, plane}).endFor(f, to, cost) != noVertex {
				return RepairListTooLong
			}
		}
	}
	return MissingSIDs
}
