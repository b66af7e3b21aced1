package ospfv3

import (
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/packet"
)

const maxRefusals = 16 // on each interface

// A Refusal says why a router that is heard on a link does not become a neighbor, or not an adjacent one.
type Refusal struct {
	Time     time.Time // of its last such packet
	RouterID RouterID
	Addr     netip.Addr
	Reason   DropReason
	Err      error
}

func (p *port) refuse(now time.Time, pkt *packet.Packet, src netip.Addr, reason DropReason, err error) {
	if reason.level() < slog.LevelWarn || reason == DropChecksum { // which leaves the sender in doubt
		return
	}
	p.refusals = slices.DeleteFunc(p.refusals, func(r Refusal) bool { return r.RouterID == pkt.RouterID && r.Addr == src })
	if len(p.refusals) == maxRefusals {
		p.refusals = slices.Delete(p.refusals, 0, 1)
	}
	p.refusals = append(p.refusals, Refusal{now, pkt.RouterID, src, reason, err})
}

// currentRefusals leaves out the routers that have fallen silent, or have got further since.
func (p *port) currentRefusals(now time.Time) (current []Refusal) {
	for _, r := range p.refusals {
		n := p.Neighbor(r.RouterID)
		if now.Sub(r.Time) < max(p.plan.fixed.dead, 2*p.plan.fixed.retransmit) && (n == nil || n.State() == neighbor.ExStart) {
			current = append(current, r)
		}
	}
	return current
}
