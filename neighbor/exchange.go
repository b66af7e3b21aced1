package neighbor

import (
	"fmt"
	"time"

	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/packet"
)

const initialFlags = packet.FlagInit | packet.FlagMore | packet.FlagMaster

// The RFC gives a slave no timer. But its master may have finished the exchange with another of our interfaces on the
// link. So a slave restarts the exchange when it has received no DD packet for slaveTimeout plus RouterDeadInterval.
const slaveTimeout = time.Minute

// An exchange is one run of the Database Exchange process, in Database Description (DD) packets (RFC 2328 §10.6,
// §10.8).
type exchange struct {
	master       bool
	options      lsa.Options // ours, which may not change during an exchange
	neighborMTUs ddMTUs
	lastReceived ddIdentity // of the last DD packet that was accepted

	lastSent    packet.Description
	sendAt      time.Time
	keepUntil   time.Time // how long the slave answers duplicates after the exchange
	giveUpAt    time.Time // when the slave restarts the exchange: see slaveTimeout
	resentEarly bool      // our initial DD packet was already retransmitted ahead of its timer
	ambiguous   bool      // the master may have taken our answer in the previous exchange as the answer in this one
}

// An initialDD is the sequence number of a master's initial DD packet, and in how many exchanges we have answered it.
type initialDD struct {
	seq   uint32
	times int
}

// isSecondUse counts an answer to seq. It is true for the second only, so that a master which always starts with the
// same number still becomes Full.
func (o *initialDD) isSecondUse(seq uint32) bool {
	if o.seq != seq {
		*o = initialDD{seq: seq}
	}
	o.times++
	return o.times == 2
}

// A ddIdentity is the fields by which a DD packet is a duplicate of another (RFC 2328 §10.6).
type ddIdentity struct {
	flags   packet.DescriptionFlags
	options lsa.Options
	seq     uint32
}

func identityOf(d *packet.Description) ddIdentity {
	return ddIdentity{d.Flags & initialFlags, d.Options, d.Seq}
}

// enterExStart enters ExStart, where both sides claim to be master.
func (n *Neighbor) enterExStart(now time.Time) State {
	if n.waivesHellos() {
		n.restartInactivity(now) // Hellos are needed again
	}
	n.clearLists()
	n.exchange.options = n.ddOptions()
	if n.seq == 0 {
		n.seq = uint32(now.UnixMilli()) // so that it differs from the one before a restart
	}
	n.seq++
	n.exchange.master = true
	n.prepareDD(now, initialFlags, nil)
	return ExStart
}

func (n *Neighbor) beginExchange(now time.Time) State {
	n.adjacency.Begin(now, n.exchange.neighborMTUs.ipv6)
	return Exchange
}

func (n *Neighbor) endExchange(now time.Time) State {
	if x := &n.exchange; x.master {
		x.lastSent = packet.Description{}
		x.sendAt = time.Time{}
	} else {
		x.keepUntil = now.Add(n.config.DeadInterval)
		x.giveUpAt = time.Time{}
	}
	if n.adjacency.Requests() > 0 {
		return Loading
	}
	return n.becomeFull(now)
}

// receiveDD is RFC 2328 §10.6.
func (n *Neighbor) receiveDD(now time.Time, d *packet.Description) error {
	if err := n.checkMTU(n.mtusOf(d)); err != nil {
		return err
	}
	n.noteDemandOptions(now, d.Options)
	if n.state == Init {
		n.Handle(now, TwoWayReceived)
	}
	x := &n.exchange
	switch {
	case n.state < ExStart:
		return n.wrongState(d.Type())
	case n.state == ExStart:
		if !n.negotiateMaster(now, d) {
			return nil
		}
		x.neighborMTUs = n.mtusOf(d)
		n.Handle(now, NegotiationDone)
	case identityOf(d) == x.lastReceived:
		return n.receiveDuplicateDD(now)
	default:
		if err := n.checkSequence(d); err != nil {
			return n.raiseSeqNumberMismatch(now, err)
		}
	}
	return n.acceptDD(now, d)
}

// negotiateMaster is RFC 2328 §10.6 in state ExStart. It reports whether d ends the negotiation.
func (n *Neighbor) negotiateMaster(now time.Time, d *packet.Description) bool {
	x := &n.exchange
	neighborIsMaster := n.info.RouterID > n.link.RouterID()
	first := d.Flags&initialFlags == initialFlags && len(d.Headers) == 0
	switch {
	case first && neighborIsMaster:
		x.master = false
		x.ambiguous = n.lastInitialDD.isSecondUse(d.Seq)
		return true
	case first && !x.resentEarly:
		// The neighbor has only now reached ExStart, so it ignored our claim. Do not make it wait for the timer.
		x.resentEarly = true
		x.sendAt = now
	}
	return d.Flags&(packet.FlagInit|packet.FlagMaster) == 0 && d.Seq == n.seq && !neighborIsMaster
}

func (n *Neighbor) receiveDuplicateDD(now time.Time) error {
	switch x := &n.exchange; {
	case x.master: // the master discards a duplicate, and the slave answers it
	case n.state == Exchange || now.Before(x.keepUntil):
		x.sendAt = now
	default:
		return n.raiseSeqNumberMismatch(now, fmt.Errorf("a duplicate, more than %v after the exchange", n.config.DeadInterval))
	}
	return nil
}

// checkSequence is RFC 2328 §10.6 from state Exchange on, for a DD packet that is no duplicate.
func (n *Neighbor) checkSequence(d *packet.Description) error {
	x := &n.exchange
	want := n.seq
	if !x.master {
		want++
	}
	switch {
	case d.Flags&packet.FlagInit != 0:
		return fmt.Errorf("the I-bit is set in state %v", n.state)
	case n.state != Exchange:
		return fmt.Errorf("a new one in state %v", n.state)
	case (d.Flags&packet.FlagMaster != 0) == x.master:
		return fmt.Errorf("MS-bit %t, ours too", x.master)
	case d.Options != x.lastReceived.options:
		return fmt.Errorf("options %v, before %v", d.Options, x.lastReceived.options)
	case d.Seq != want:
		return fmt.Errorf("sequence number %d, expected %d", d.Seq, want)
	case x.ambiguous:
		return fmt.Errorf("we have answered sequence number %d in two exchanges", n.seq)
	}
	return nil
}

func (n *Neighbor) raiseSeqNumberMismatch(now time.Time, cause error) error {
	n.Handle(now, SeqNumberMismatch)
	return fmt.Errorf("%w: %w", ErrSequence, cause)
}

// acceptDD processes the DD packet that is next in sequence.
func (n *Neighbor) acceptDD(now time.Time, d *packet.Description) error {
	x := &n.exchange
	x.lastReceived = identityOf(d)
	if err := n.adjacency.Described(now, d.Headers); err != nil {
		return n.raiseSeqNumberMismatch(now, err)
	}
	done := func() bool { return (d.Flags|x.lastSent.Flags)&packet.FlagMore == 0 }
	if x.master {
		n.seq++
		if !done() {
			n.prepareNextDD(now, packet.FlagMaster)
			return nil
		}
	} else {
		n.seq = d.Seq
		n.prepareNextDD(now, 0)
		if !done() {
			return nil
		}
	}
	n.Handle(now, ExchangeDone)
	return nil
}

func (n *Neighbor) prepareNextDD(now time.Time, flags packet.DescriptionFlags) {
	reserved := 0
	if n.familyMTUDiffers() {
		reserved = llsBlockLen
	}
	headers, more := n.adjacency.Describe(now, n.exchange.lastSent.Headers[:0], reserved)
	if more {
		flags |= packet.FlagMore
	}
	n.prepareDD(now, flags, headers)
}

func (n *Neighbor) prepareDD(now time.Time, flags packet.DescriptionFlags, headers []lsa.Header) {
	n.exchange.sendAt = now
	n.exchange.lastSent = packet.Description{Options: n.exchange.options, Flags: flags, Seq: n.seq, Headers: headers}
}

// sendDD is RFC 2328 §10.8. The master retransmits on a timer, and the slave only in answer to a duplicate.
func (n *Neighbor) sendDD(now time.Time, send flood.Sender) {
	x := &n.exchange
	if !timer.Due(now, x.sendAt) {
		return
	}
	n.setMTUFields(&x.lastSent)
	send(n.adjacency.Destination(), &x.lastSent)
	x.sendAt = time.Time{}
	if x.master {
		x.sendAt = now.Add(n.link.Config().RetransmitInterval)
	} else if n.state == Exchange {
		x.giveUpAt = now.Add(slaveTimeout + n.config.DeadInterval)
	}
}
