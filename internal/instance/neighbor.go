package instance

import (
	"errors"
	"iter"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/packet"
)

// Receive gives an interface a packet that its keys have verified. It returns the LSAs that were discarded from a Link State
// Update, and an error if the packet was rejected.
func (in *Instance) Receive(now time.Time, i *Interface, src, dst netip.Addr, pkt *packet.Packet) ([]flood.Discard, error) {
	defer in.syncInterface(i)
	if pkt.RouterID == in.config.RouterID && in.receiveOwn(now, i, src, pkt) {
		return nil, iface.ErrOwnPacket
	}
	discards, err := i.Receive(now, src, dst, pkt)
	if slices.ContainsFunc(discards, func(d flood.Discard) bool { return errors.Is(d.Err, flood.ErrFull) }) {
		in.beginOverflow(now)
	}
	in.updateHelper(now)
	if n := i.Neighbor(pkt.RouterID); n != nil {
		i.Keys.Accepted(pkt)
		if pkt.Body.Type() == packet.TypeHello {
			in.updateWatch(i, n) // its address may be new
		}
	}
	return discards, err
}

// NeighborDown raises the event LLDown for a neighbor, and reports whether there is one.
func (in *Instance) NeighborDown(now time.Time, i *Interface, id lsa.RouterID) bool {
	defer in.syncInterface(i)
	return i.Raise(now, id, neighbor.LLDown)
}

// ClearNeighbor raises the event KillNbr, and sends a Hello that tells the neighbor of that.
func (in *Instance) ClearNeighbor(now time.Time, i *Interface, id lsa.RouterID) {
	if i.Raise(now, id, neighbor.KillNbr) {
		i.Greet(now)
		in.syncInterface(i)
	}
}

// Watched yields the neighbors that BFD should watch, and their addresses.
func (i *Interface) Watched() iter.Seq2[lsa.RouterID, netip.Addr] {
	return func(yield func(lsa.RouterID, netip.Addr) bool) {
		for n := range i.Neighbors() {
			if addr, ok := i.watched[n.Info().RouterID]; ok && !yield(n.Info().RouterID, addr) {
				return
			}
		}
	}
}

func (in *Instance) onNeighborChange(i *Interface, n *neighbor.Neighbor, t neighbor.Transition) {
	in.recordTransition(i, n.Info().RouterID, t)
	in.config.Host.NeighborChanged(i, n, t)
	in.hadAdjacency = in.hadAdjacency || t.To == neighbor.Full
	in.gatherAdjacencyChange(i, t)
	in.updateWatch(i, n)
	in.trackFailure(i, n, t)
	if t.To == neighbor.Down {
		i.Keys.NeighborDown(n.Info().RouterID)
	}
}

// updateWatch has a neighbor watched at its current address while it is in state 2-Way or beyond (RFC 5882 §4.1).
func (in *Instance) updateWatch(i *Interface, n *neighbor.Neighbor) {
	id := n.Info().RouterID
	before := i.watched[id]
	var after netip.Addr
	if isTwoWay(n) {
		after = n.Info().Addr
	}
	if after == before {
		return
	}
	hadNeighbors := len(i.watched) > 0
	if before.IsValid() {
		delete(i.watched, id)
		in.config.Host.WatchChanged(i, id, before, false)
	}
	if after.IsValid() {
		i.watched[id] = after
		in.config.Host.WatchChanged(i, id, after, true)
	}
	if len(i.watched) == 0 {
		in.withNeighbors = without(in.withNeighbors, i)
	} else if !hadNeighbors {
		in.withNeighbors = append(in.withNeighbors, i)
	}
}

func isTwoWay(n *neighbor.Neighbor) bool { return n.State() >= neighbor.TwoWay }

func (i *Interface) hasNeighbor(match func(*neighbor.Neighbor) bool) bool {
	for n := range i.Neighbors() {
		if match(n) {
			return true
		}
	}
	return false
}

// HasNeighbors reports whether any router has been heard on the interface.
func (i *Interface) HasNeighbors() bool {
	return i.hasNeighbor(func(*neighbor.Neighbor) bool { return true })
}

func (i *Interface) hasAdjacency() bool { return i.hasNeighbor((*neighbor.Neighbor).Adjacent) }

func (i *Interface) exchanging() bool {
	return i.hasNeighbor(func(n *neighbor.Neighbor) bool {
		return n.State() == neighbor.Exchange || n.State() == neighbor.Loading
	})
}

// formingAdjacencies reports whether an election or a database exchange is under way.
func (i *Interface) formingAdjacencies() bool {
	return i.State() == iface.StateWaiting || i.listening() || i.hasNeighbor(isBecomingAdjacent)
}

const maxRefusals = 16 // on each interface

// A Refusal is the last packet of one router that an interface has rejected.
type Refusal struct {
	Time     time.Time
	RouterID lsa.RouterID
	Addr     netip.Addr
	Err      error
}

// Refuse notes a refusal, in place of the one before for that router and address.
func (i *Interface) Refuse(refusal Refusal) {
	i.refusals = slices.DeleteFunc(i.refusals, func(r Refusal) bool { return r.RouterID == refusal.RouterID && r.Addr == refusal.Addr })
	if len(i.refusals) == maxRefusals {
		i.refusals = slices.Delete(i.refusals, 0, 1)
	}
	i.refusals = append(i.refusals, refusal)
}

// Refusals leaves out the routers that have fallen silent, or have got past ExStart since.
func (i *Interface) Refusals(now time.Time) (current []Refusal) {
	silence := max(i.Config().DeadInterval, 2*i.Config().RetransmitInterval)
	for _, r := range i.refusals {
		n := i.Neighbor(r.RouterID)
		if now.Sub(r.Time) < silence && (n == nil || n.State() == neighbor.ExStart) {
			current = append(current, r)
		}
	}
	return current
}
