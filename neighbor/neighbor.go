// Package neighbor is the neighbor state machine and the database exchange of OSPFv3 (RFC 2328 §10, RFC 5340 §4.1.3).
//
// A [Neighbor] lives on a [flood.Link]. Give it the packets that the neighbor sent with [Neighbor.Receive], and call
// [Neighbor.Advance] and the link's own Advance when they are due: those send the answers. Nothing here does I/O or
// reads a clock, and nothing is safe for concurrent use. Package iface manages all the neighbors of an interface.
package neighbor

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/defaults"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/packet"
)

// Why a Database Description (DD) packet was not accepted.
var (
	ErrMTU      = errors.New("MTU mismatch")
	ErrState    = errors.New("neighbor is in the wrong state")
	ErrSequence = errors.New("description is out of sequence")
)

// Config is what a neighbor needs to know beyond its link's configuration.
type Config struct {
	Options      lsa.Options   // ours
	DeadInterval time.Duration // zero is 40 s
	MTUIgnore    bool          // accept a neighbor whose MTU is larger than ours
	Virtual      bool          // DD packets carry an MTU of zero (RFC 5340 A.3.3)
	// IPv4MTU is our own in an instance of an IPv4 family, and zero in any other (RFC 5838 §2.7).
	IPv4MTU int
	// ProbeInterval is how often the neighbor is probed while its Hellos are suppressed (RFC 3883). Zero is never.
	ProbeInterval time.Duration
	// OnTransition, if set, is called after each change of state. It must not call back into the neighbor, except to
	// read it.
	OnTransition func(*Neighbor, Transition)
}

// Info is what a neighbor last said of itself in a Hello.
type Info struct {
	RouterID    lsa.RouterID
	Addr        netip.Addr
	InterfaceID lsa.InterfaceID
	Priority    uint8
	Options     lsa.Options
	DR, Backup  lsa.RouterID // Backup is the BDR
}

// A Neighbor is our conversation with one router on one link.
type Neighbor struct {
	config        Config
	link          *flood.Link
	adjacency     *flood.Adjacency
	info          Info
	state         State
	deadAt        time.Time
	seq           uint32 // the DD sequence number, which outlives an exchange
	exchange      exchange
	lastInitialDD initialDD
	helped        bool
	demand        demand
}

// New returns a neighbor in state Down.
func New(link *flood.Link, id lsa.RouterID, addr netip.Addr, config Config) *Neighbor {
	if config.DeadInterval <= 0 {
		config.DeadInterval = defaults.DeadInterval
	}
	return &Neighbor{config: config, link: link, adjacency: link.AddAdjacency(id, addr), info: Info{RouterID: id, Addr: addr}}
}

// Close takes the neighbor off its link, with no transition. It must not be used again.
func (n *Neighbor) Close() { n.adjacency.Close() }

// State returns the current state.
func (n *Neighbor) State() State { return n.state }

// Info returns what the last Hello said.
func (n *Neighbor) Info() Info { return n.info }

// DeadAt is when the inactivity timer fires. It is the zero time in state Down, and on a demand circuit that needs no Hellos.
func (n *Neighbor) DeadAt() time.Time {
	if n.waivesHellos() {
		return time.Time{}
	}
	return n.deadAt
}

// Lists returns the lengths of the request list and of the retransmission list.
func (n *Neighbor) Lists() (requests, unacknowledged int) {
	return n.adjacency.Requests(), n.adjacency.Unacknowledged()
}

// Incomplete is [flood.Adjacency.Incomplete].
func (n *Neighbor) Incomplete() bool { return n.adjacency.Incomplete() }

// SetIPv4MTU changes that of the [Config].
func (n *Neighbor) SetIPv4MTU(mtu int) { n.config.IPv4MTU = mtu }

// Receive takes a packet that has passed the interface's checks. It returns the LSAs that were discarded from a Link
// State Update, and an error if the packet was rejected or restarted the exchange.
func (n *Neighbor) Receive(now time.Time, src netip.Addr, body packet.Body) (discards []flood.Discard, err error) {
	switch body := body.(type) {
	case *packet.Hello:
		n.receiveHello(now, src, body)
	case *packet.Description:
		err = n.receiveDD(now, body)
	case *packet.Request:
		err = n.adjacency.ReceiveRequest(now, body)
	case *packet.Update:
		discards, err = n.adjacency.ReceiveUpdate(now, body)
	case *packet.Ack:
		err = n.adjacency.ReceiveAck(now, body)
	}
	switch {
	case errors.Is(err, flood.ErrBadRequest):
		n.Handle(now, BadLSReq)
	case errors.Is(err, flood.ErrNotExchanging):
		err = n.wrongState(body.Type())
	}
	n.checkLoadingDone(now)
	n.noteAlive(now)
	return discards, err
}

func (n *Neighbor) wrongState(t packet.Type) error {
	return fmt.Errorf("%w: %v in state %v", ErrState, t, n.state)
}

// receiveHello is the neighbor's part of RFC 2328 §10.5.
func (n *Neighbor) receiveHello(now time.Time, src netip.Addr, h *packet.Hello) {
	before := n.info
	n.info = Info{
		RouterID: n.info.RouterID, Addr: src, InterfaceID: h.InterfaceID,
		Priority: h.Priority, Options: h.Options, DR: h.DR, Backup: h.Backup,
	}
	if n.helped {
		n.info.DR, n.info.Backup = before.DR, before.Backup // it keeps its role (RFC 3623 §3)
	}
	n.adjacency.SetAddr(src) // RFC 5340 §4.2.2.1
	n.noteDemandOptions(now, h.Options)
	n.Handle(now, HelloReceived)
	if slices.Contains(h.Neighbors, n.link.RouterID()) {
		n.Handle(now, TwoWayReceived)
	} else if !n.helped { // a router that has restarted has yet to hear of us
		n.Handle(now, OneWayReceived)
	}
}

func (n *Neighbor) checkLoadingDone(now time.Time) {
	if n.state == Loading && n.adjacency.Requests() == 0 {
		n.Handle(now, LoadingDone)
	}
}

// Deadline is when [Neighbor.Advance] is next due, or the zero time. Call it also whenever the link is due.
func (n *Neighbor) Deadline() time.Time {
	next := timer.Earliest(n.exchange.sendAt, n.exchange.giveUpAt)
	if n.helped {
		return next
	}
	if n.waivesHellos() {
		return timer.Earliest(n.demand.probeAt, next)
	}
	return timer.Earliest(n.deadAt, next)
}

// Advance runs the inactivity timer and sends a DD packet that is due.
func (n *Neighbor) Advance(now time.Time, send flood.Sender) {
	if timer.Due(now, n.deadAt) && !n.helped && !n.waivesHellos() {
		n.Handle(now, InactivityTimer)
	}
	n.probe(now)
	n.checkLoadingDone(now)
	if x := &n.exchange; timer.Due(now, x.giveUpAt) && x.sendAt.IsZero() {
		n.Handle(now, SeqNumberMismatch)
	}
	n.sendDD(now, send)
}
