// Package iface is the interface state machine of OSPFv3: Hellos, neighbor discovery and the election of the
// Designated Router (RFC 2328 §9, RFC 5340 §4.1.2 and §4.2).
//
// An [Interface] is Down until [Interface.SetLink] tells it of a usable link. From then on give it packets with
// [Interface.Receive], and call [Interface.Advance] at its [Interface.Deadline]: that sends everything for this link,
// the packets of its neighbors and of flooding included. Nothing here does I/O or reads a clock, and nothing is safe
// for concurrent use.
//
// Beyond the periodic Hellos, one is sent early when a neighbor appears or an election changes something. That forms
// adjacencies in a few round trips and not in a few HelloIntervals.
package iface

import (
	"cmp"
	"iter"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/defaults"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/neighbor"
)

// An Interface is one router's attachment to one link, in one protocol instance.
type Interface struct {
	config     Config
	flooder    *flood.Flooder
	link       Link
	state      State
	revision   uint64
	trailer    int
	restarting bool

	flooding     *flood.Link          // nil unless the interface sends and receives packets
	neighbors    []*neighbor.Neighbor // sorted by Router ID
	dr, bdr      lsa.RouterID
	waitUntil    time.Time // ends Waiting, or Standby
	hellos       helloTimer
	attempts     []attemptTimers // one for each static neighbor
	neighborsDue time.Time       // no neighbor is due before this

	doNotAge       DoNotAge
	demandInUse    bool // the neighbors and the link may have been told of it
	askedForDemand bool // by the neighbor's last Hello
	helloHadDCBit  bool
	alone          attemptTimers

	neighborChanged bool // the event NeighborChange is scheduled
}

// New returns an interface in state Down.
func New(flooder *flood.Flooder, config Config) *Interface {
	config.HelloInterval = cmp.Or(max(config.HelloInterval, 0), defaults.HelloInterval)
	config.DeadInterval = cmp.Or(max(config.DeadInterval, 0), defaults.DeadMultiplier*config.HelloInterval)
	config.PollInterval = cmp.Or(max(config.PollInterval, 0), defaults.PollInterval)
	config.MaxNeighbors = cmp.Or(max(config.MaxNeighbors, 0), defaults.MaxNeighbors)
	config.Neighbors = slices.Clone(config.Neighbors)
	return &Interface{config: config, flooder: flooder}
}

// Config returns the configuration.
func (i *Interface) Config() Config { return i.config }

// Link returns the link state that was last set. The caller must not change its addresses.
func (i *Interface) Link() Link { return i.link }

// State returns the current state.
func (i *Interface) State() State { return i.state }

// Designated returns the link's Designated Router (DR) and Backup Designated Router (BDR). Zero is none.
func (i *Interface) Designated() (dr, bdr lsa.RouterID) { return i.dr, i.bdr }

// Speaks reports whether the interface is active: it sends and receives packets, and so is not down, passive, looped
// back or in Standby.
func (i *Interface) Speaks() bool { return i.flooding != nil }

// Revision grows whenever something changes that a router's LSAs or next hops are made from.
func (i *Interface) Revision() uint64 { return i.revision }

// Neighbors yields the neighbors in the order of their Router IDs.
func (i *Interface) Neighbors() iter.Seq[*neighbor.Neighbor] { return slices.Values(i.neighbors) }

// Neighbor returns one neighbor, or nil.
func (i *Interface) Neighbor(id lsa.RouterID) *neighbor.Neighbor {
	if at, found := i.find(id); found {
		return i.neighbors[at]
	}
	return nil
}

func (i *Interface) find(id lsa.RouterID) (int, bool) {
	return slices.BinarySearchFunc(i.neighbors, id, func(n *neighbor.Neighbor, id lsa.RouterID) int {
		return cmp.Compare(n.Info().RouterID, id)
	})
}

// SetLink takes the link's new state from the layers below, and raises the events that follow from it. The zero Link is
// one that does not exist.
func (i *Interface) SetLink(now time.Time, link Link) {
	old := i.link
	link.Addrs = slices.Clone(link.Addrs)
	looped := link.Up && link.Loopback
	hasAddrs := link.Source().IsValid() && link.Gateway(i.config.Family).IsValid()
	usable := link.Up && !link.Loopback && (i.config.Passive || hasAddrs)
	switch {
	case i.state == StateLoopback && !looped:
		i.handle(now, UnloopInd)
	case !looped && (!usable || link.InterfaceID != old.InterfaceID):
		i.handle(now, InterfaceDown)
	}
	i.link = link
	i.revision++
	switch {
	case looped:
		i.handle(now, LoopInd)
	case usable && i.state == StateDown:
		i.handle(now, InterfaceUp)
	case i.Speaks():
		i.applyLinkChange(now, old)
	}
}

func (i *Interface) applyLinkChange(now time.Time, old Link) {
	if i.link.Source() != old.Source() {
		i.hellos.sendSoon(now)
	}
	if i.link.MTU != old.MTU || i.config.Family.Is4() && i.link.IPv4MTU != old.IPv4MTU {
		before := i.flooding.Config().MTU
		i.flooding.SetMTU(i.link.MTU)
		for _, n := range i.neighbors {
			n.SetIPv4MTU(i.ipv4MTU())
			// Restarting an unfinished exchange loses no route, and stops the neighbor from sending packets of the old
			// size.
			exchanging := n.State() < neighbor.Full && i.flooding.Config().MTU < before
			if exchanging || n.MTUMismatch() {
				n.Handle(now, neighbor.SeqNumberMismatch)
				i.trackDeadline(n)
			}
		}
	}
}

func (i *Interface) ipv4MTU() int {
	if !i.config.Family.Is4() {
		return 0
	}
	return cmp.Or(max(i.link.IPv4MTU, 0), i.flooding.Config().MTU)
}

// SetTrailer makes packets leave room for an authentication trailer of so many bytes.
func (i *Interface) SetTrailer(bytes int) {
	i.trailer = bytes
	if i.Speaks() {
		i.flooding.SetTrailer(bytes)
	}
}

// SetMaxNeighbors changes that of the [Config]. Neighbors that are there stay.
func (i *Interface) SetMaxNeighbors(limit int) {
	i.config.MaxNeighbors = cmp.Or(max(limit, 0), defaults.MaxNeighbors)
}

// Raise gives a neighbor an event from outside, such as [neighbor.LLDown]. It reports whether there is one.
func (i *Interface) Raise(now time.Time, id lsa.RouterID, event neighbor.Event) bool {
	n := i.Neighbor(id)
	if n != nil {
		n.Handle(now, event)
		i.trackDeadline(n)
		i.removeDownNeighbors(now)
	}
	return n != nil
}

// SetPriority changes the Router Priority, and holds an election with it.
func (i *Interface) SetPriority(now time.Time, priority uint8) {
	if priority == i.config.Priority {
		return
	}
	i.config.Priority = priority
	i.revision++
	if priority == 0 {
		i.handle(now, WaitTimer) // an ineligible router has nothing to wait for
	}
	i.handle(now, NeighborChange)
	i.hellos.sendSoon(now)
}

// Deadline is when [Interface.Advance] is next due, or the zero time. Flooding from another interface can move it:
// see [flood.Flooder.Woken].
func (i *Interface) Deadline() time.Time {
	if !i.Speaks() {
		return i.waitUntil
	}
	return timer.Earliest(timer.Earliest(i.hellos.next(), i.waitUntil), timer.Earliest(i.neighborsDue, i.flooding.Deadline()))
}

// Advance runs the timers that are due and sends what is waiting, a Hello first (RFC 4222 §2).
func (i *Interface) Advance(now time.Time, send flood.Sender) {
	if i.state == StateStandby && timer.Due(now, i.waitUntil) {
		i.TakeOver(now)
	}
	if !i.Speaks() {
		return
	}
	if timer.Due(now, i.waitUntil) {
		i.handle(now, WaitTimer)
	}
	i.updateDemand(now)
	if timer.Due(now, i.hellos.next()) {
		i.sendHello(now, send)
	}
	if timer.Due(now, i.neighborsDue) || timer.Due(now, i.flooding.Deadline()) {
		i.neighborsDue = time.Time{}
		for _, n := range i.neighbors {
			n.Advance(now, send)
			i.trackDeadline(n)
		}
		i.removeDownNeighbors(now)
	}
	i.flooding.Advance(now, send)
}

func (i *Interface) trackDeadline(n *neighbor.Neighbor) {
	i.neighborsDue = timer.Earliest(i.neighborsDue, n.Deadline())
}

func (i *Interface) raiseAll(now time.Time, event neighbor.Event) {
	for _, n := range i.neighbors {
		n.Handle(now, event)
		i.trackDeadline(n)
	}
}

func (i *Interface) onNeighborTransition(n *neighbor.Neighbor, t neighbor.Transition) {
	if (t.From >= neighbor.TwoWay) != (t.To >= neighbor.TwoWay) { // RFC 2328 §9.2
		i.neighborChanged = true
		i.revision++
	}
	if t.From == neighbor.Full || t.To == neighbor.Full {
		i.revision++
	}
	if i.config.OnNeighbor != nil {
		i.config.OnNeighbor(n, t)
	}
}

// removeDownNeighbors also runs the interface events that the neighbors' state machines have scheduled, since neither
// machine may run inside the other (RFC 2328 §10.3).
func (i *Interface) removeDownNeighbors(now time.Time) {
	i.neighbors = slices.DeleteFunc(i.neighbors, func(n *neighbor.Neighbor) bool {
		down := n.State() == neighbor.Down
		if down {
			n.Close()
		}
		return down
	})
	i.runScheduled(now)
}

func (i *Interface) runScheduled(now time.Time) {
	if i.neighborChanged {
		i.neighborChanged = false
		i.handle(now, NeighborChange)
	}
}
