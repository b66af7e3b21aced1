// Package iface is the interface state machine of OSPFv3: Hellos, neighbour discovery and the election of the
// Designated Router (RFC 2328 §9, RFC 5340 §4.1.2 and §4.2).
//
// An [Interface] is Down until [Interface.SetLink] tells it of a usable link. From then on give it packets with
// [Interface.Receive], and call [Interface.Advance] at its [Interface.Deadline]: that sends everything for this link,
// the packets of its neighbours and of flooding included. Nothing here does I/O or reads a clock, and nothing is safe
// for concurrent use.
//
// Beyond the periodic Hellos, one is sent early when a neighbour appears or an election changes something. That forms
// adjacencies in a few round trips and not in a few HelloIntervals.
package iface

import (
	"cmp"
	"fmt"
	"iter"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/packet"
)

// A Type is the kind of network that an interface attaches to.
type Type uint8

// The interface types.
const (
	Broadcast Type = iota
	PointToPoint
	NonBroadcast
	PointToMultipoint
	Virtual
)

// String returns the name of RFC 9129, such as "non-broadcast", or "virtual".
func (t Type) String() string {
	if t > Virtual {
		return fmt.Sprintf("Type(%d)", uint8(t))
	}
	return [...]string{"broadcast", "point-to-point", "non-broadcast", "point-to-multipoint", "virtual"}[t]
}

func (t Type) elects() bool { return t == Broadcast || t == NonBroadcast }

// MarshalText writes what [Type.String] returns.
func (t Type) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// Config holds the parameters of RFC 5340 C.3. Zero durations take the RFC's sample values.
type Config struct {
	AreaID     lsa.AreaID
	InstanceID packet.InstanceID
	Type       Type
	Options    lsa.Options // without the E-bit, the area takes no LSAs of AS scope
	Priority   uint8       // zero can never be DR or Backup
	Passive    bool        // sends and accepts nothing
	MTUIgnore  bool

	// Neighbors are for [NonBroadcast] and [PointToMultipoint]. Without any, the latter multicasts its Hellos.
	Neighbors []StaticNeighbor
	Peer      lsa.RouterID // the far end of a [Virtual] link

	HelloInterval      time.Duration
	DeadInterval       time.Duration
	RetransmitInterval time.Duration
	TransmitDelay      time.Duration
	PollInterval       time.Duration

	// These two, if set, are called after each change of state. They may only read the interface.
	OnTransition func(Transition)
	OnNeighbor   func(*neighbor.Neighbor, neighbor.Transition)
}

// A Link is what the layers below know of an interface.
type Link struct {
	InterfaceID lsa.InterfaceID
	MTU         int
	Up          bool
	Loopback    bool
	// Addrs are the interface's addresses with their prefix lengths. Packets leave from the first link-local one.
	Addrs []netip.Prefix
	// Far is the global address at the far end of a virtual link, whose packets leave from the first of Addrs.
	Far netip.Addr
}

// Source returns the address that packets leave from, or the zero value if there is none (RFC 5340 §2.5).
func (l Link) Source() netip.Addr {
	if l.Far.IsValid() && len(l.Addrs) > 0 {
		return l.Addrs[0].Addr()
	}
	for _, p := range l.Addrs {
		if addr := p.Addr(); addr.Is6() && !addr.Is4In6() && addr.IsLinkLocalUnicast() {
			return addr
		}
	}
	return netip.Addr{}
}

func (l Link) has(addr netip.Addr) bool {
	return slices.ContainsFunc(l.Addrs, func(p netip.Prefix) bool { return p.Addr() == addr })
}

// An Interface is one router's attachment to one link, in one protocol instance.
type Interface struct {
	config   Config
	flooder  *flood.Flooder
	link     Link
	state    State
	revision uint64

	flooding   *flood.Link          // nil unless the interface speaks
	neighbors  []*neighbor.Neighbor // sorted by Router ID
	dr, backup lsa.RouterID
	waitUntil  time.Time
	hellos     helloTimer
	contacts   []contact // one for each static neighbour
	due        time.Time // no neighbour is due before this

	neighborChanged bool // the event NeighborChange is scheduled
}

// New returns an interface in state Down.
func New(flooder *flood.Flooder, config Config) *Interface {
	config.HelloInterval = cmp.Or(max(config.HelloInterval, 0), 10*time.Second)
	config.DeadInterval = cmp.Or(max(config.DeadInterval, 0), 4*config.HelloInterval)
	config.PollInterval = cmp.Or(max(config.PollInterval, 0), 2*time.Minute)
	config.Neighbors = slices.Clone(config.Neighbors)
	return &Interface{config: config, flooder: flooder}
}

// Config returns the configuration.
func (i *Interface) Config() Config { return i.config }

// Link returns the facts that were last set. The caller must not change its addresses.
func (i *Interface) Link() Link { return i.link }

// State returns the current state.
func (i *Interface) State() State { return i.state }

// Designated returns the link's Designated Router and its Backup. Zero is none.
func (i *Interface) Designated() (dr, backup lsa.RouterID) { return i.dr, i.backup }

// Speaks reports whether the interface sends and receives packets now.
func (i *Interface) Speaks() bool { return i.flooding != nil }

// Revision grows whenever something changes that a router's LSAs or next hops are made from.
func (i *Interface) Revision() uint64 { return i.revision }

// Neighbors yields the neighbours in the order of their Router IDs.
func (i *Interface) Neighbors() iter.Seq[*neighbor.Neighbor] { return slices.Values(i.neighbors) }

// Neighbor returns one neighbour, or nil.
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

// SetLink takes new facts about the link and raises the events that follow from them. The zero Link is one that does
// not exist.
func (i *Interface) SetLink(now time.Time, link Link) {
	old := i.link
	link.Addrs = slices.Clone(link.Addrs)
	looped := link.Up && link.Loopback
	usable := link.Up && !link.Loopback && (i.config.Passive || link.Source().IsValid())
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
		i.followLink(now, old)
	}
}

func (i *Interface) followLink(now time.Time, old Link) {
	if i.link.Source() != old.Source() {
		i.hellos.hurry(now)
	}
	if i.link.MTU != old.MTU {
		// Only descriptions carry the MTU, so a mismatch would stay hidden without a new exchange.
		i.flooding.SetMTU(i.link.MTU)
		i.raiseAll(now, neighbor.SeqNumberMismatch)
	}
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
	i.hellos.hurry(now)
}

// Deadline is when [Interface.Advance] is next due, or the zero time. Flooding from another interface can move it:
// see [flood.Flooder.Woken].
func (i *Interface) Deadline() time.Time {
	if !i.Speaks() {
		return time.Time{}
	}
	return timer.Earliest(timer.Earliest(i.hellos.next(), i.waitUntil), timer.Earliest(i.due, i.flooding.Deadline()))
}

// Advance runs the timers that are due and sends what is waiting, a Hello first (RFC 4222 §2).
func (i *Interface) Advance(now time.Time, send flood.Sender) {
	if !i.Speaks() {
		return
	}
	if timer.Due(now, i.waitUntil) {
		i.handle(now, WaitTimer)
	}
	if timer.Due(now, i.hellos.next()) {
		i.sendHello(now, send)
	}
	if timer.Due(now, i.due) || timer.Due(now, i.flooding.Deadline()) {
		i.due = time.Time{}
		for _, n := range i.neighbors {
			n.Advance(now, send)
			i.watch(n)
		}
		i.settle(now)
	}
	i.flooding.Advance(now, send)
}

func (i *Interface) watch(n *neighbor.Neighbor) { i.due = timer.Earliest(i.due, n.Deadline()) }

func (i *Interface) raiseAll(now time.Time, event neighbor.Event) {
	for _, n := range i.neighbors {
		n.Handle(now, event)
		i.watch(n)
	}
}

func (i *Interface) neighborMoved(n *neighbor.Neighbor, t neighbor.Transition) {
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

// settle does what the neighbours' state machines have scheduled, since neither machine may run inside the other
// (RFC 2328 §10.3).
func (i *Interface) settle(now time.Time) {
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
