package ospftest

import (
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/spf"
)

// SetFastReroute sets that of all routers, and of those that are added later. [spf.TILFA] needs [Network.EnableSRMPLS] or
// [Network.EnableSRv6] first.
//
// [Network.Paths] and its siblings then follow a router's other next hops, or else its first backup that works, from the
// moment that a link next to it goes down or that it loses a neighbor.
func (n *Network) SetFastReroute(f ospfv3.FastReroute) {
	n.tb.Helper()
	n.extensions.fastReroute = f
	n.reconfigureAll()
}

// waysOut returns the next hops of a route that the router uses now. After a failure that may be a backup.
func (r *Router) waysOut(hops []ospfv3.NextHop, backups []spf.Backup) (_ []ospfv3.NextHop, backup *spf.Backup) {
	if r.instance.FastReroute.Method == spf.NoRepair || !slices.ContainsFunc(hops, r.knowsFailed) {
		return hops, nil
	}
	if left := slices.DeleteFunc(slices.Clone(hops), r.knowsFailed); len(left) > 0 {
		return left, nil
	}
	for i := range backups {
		if !r.knowsFailed(backups[i].NextHop) {
			return nil, &backups[i]
		}
	}
	return hops, nil
}

// knowsFailed needs no step of the router for a link that is down, as a kernel does not.
func (r *Router) knowsFailed(hop ospfv3.NextHop) bool {
	near := r.end(hop.Interface)
	return near == nil || !near.up() ||
		slices.ContainsFunc(r.failed, func(f ospfv3.NextHop) bool { return f.InterfaceID == hop.InterfaceID && f.RouterID == hop.RouterID })
}

// sendOnBackup adds the backup's labels or segments to a packet.
func (r *Router) sendOnBackup(backup *spf.Backup, p srPacket) []srMove {
	if backup.TunnelEnd.IsValid() {
		p.segments = slices.Concat([]netip.Addr{backup.TunnelEnd}, p.segments)
	}
	p.segments = slices.Concat(backup.Segments, p.segments)
	return r.sendOver([]ospfv3.NextHop{backup.NextHop}, p)
}

// followBackup returns the moves that take a packet as far as it has a backup's labels or segments.
func (r *Router) followBackup(backup *spf.Backup, dst netip.Addr) (moves []move) {
	var follow func(m srMove, via []string)
	follow = func(m srMove, via []string) {
		if len(via) > hopLimit {
			m.move = move{outcome: Loop, final: true}
		}
		if m.final || len(m.packet.labels) == 0 && len(m.packet.segments) == 1 {
			m.via = &via
			moves = append(moves, m.move)
			return
		}
		for _, next := range m.to.forwardSR(m.packet) {
			if len(moves) <= maxPaths {
				follow(next, append(slices.Clip(via), m.to.name))
			}
		}
	}
	follow(r.sendOnBackup(backup, srPacket{segments: []netip.Addr{dst}})[0], nil)
	return moves
}
