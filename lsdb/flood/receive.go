package flood

import (
	"errors"
	"fmt"
	"time"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/packet"
)

// A Discard is an LSA of a Link State Update that was not accepted.
type Discard struct {
	Header lsa.Header
	Err    error
}

func (d *Discard) Error() string { return fmt.Sprintf("%v: %v", d.Header, d.Err) }

func (d *Discard) Unwrap() error { return d.Err }

// ReceiveUpdate takes a Link State Update: the flooding procedure of RFC 2328 §13. It copies the LSAs that it keeps,
// and returns those that it discards. An error ends the update early: [ErrNotExchanging], or [ErrBadRequest], which is
// the event BadLSReq.
func (a *Adjacency) ReceiveUpdate(now time.Time, update *packet.Update) (discards []Discard, _ error) {
	if a.phase == belowExchange {
		return nil, ErrNotExchanging
	}
	a.link.flooder.late.setTime(now)
	for _, l := range update.LSAs {
		err := a.receive(now, l)
		if err == nil {
			continue
		}
		discard := Discard{Header: l.Header(), Err: err}
		if errors.Is(err, ErrBadRequest) {
			return discards, fmt.Errorf("%v: %w", discard.Header, err)
		}
		discards = append(discards, discard)
	}
	return discards, nil
}

// receive is RFC 2328 §13 steps 1 to 8, for one LSA of a Link State Update.
func (a *Adjacency) receive(now time.Time, l lsa.LSA) error {
	// (1) Discard the LSA if its LS checksum is wrong.
	if err := l.VerifyChecksum(); err != nil {
		return err
	}

	// (2, 3) Discard it if its flooding scope is reserved, or not for this type of area (RFC 5340 §4.5.1).
	f := a.link.flooder
	h := l.Header()
	store := a.link.storeFor(h.Type)
	if store == nil {
		return ErrScope
	}
	if a.link.areaExcludes(h.Type) {
		a.directAck(now, h) // it may be left from before the area changed its type, and would be sent until MaxAge
		return ErrScope
	}

	if err := f.validateExtended(l, h); err != nil {
		a.removeRequest(now, h.Key()) // or the neighbor would stay in Loading
		return err
	}

	// Not in the RFC: acknowledge and discard a malformed LSA, since a retransmission would be no better.
	if err := f.validate(l, h); err != nil {
		a.removeRequest(now, h.Key())
		a.directAck(now, h)
		return err
	}

	// (4) Acknowledge and discard a MaxAge LSA that is not in the LSDB, unless a neighbor is in Exchange or Loading.
	key := storeKey{store, h.Key()}
	entry, inLSDB := store.Get(h.Key())
	if !inLSDB && !l.Live() && f.exchanging == 0 {
		f.late.flushDiscarded(key) // late rule 1
		a.directAck(now, h)
		return nil
	}

	// Compare it with the database copy (§13.1). Having none counts as having an older one.
	var current lsa.LSA
	order := 1
	if inLSDB {
		current = entry.At(now)
		order = lsa.Compare(h, current.Header())
	}
	switch {
	case order > 0 && f.late.isFlushOfPastWrap(key, l, current): // late rule 7
		a.keepOurInstance(now, h)
	case order > 0: // (5) It is more recent.
		return a.receiveNewer(now, store, l, h, entry)
	case order == 0: // (7) It is the same instance. Erratum 3974 puts this before step 6.
		return a.receiveDuplicate(now, h)
	case a.onRequestList(h.Key()): // (6) It is on the request list, and yet not more recent: BadLSReq.
		return fmt.Errorf("%w: it is older than described", ErrBadRequest)
	default: // (8) The database copy is more recent.
		a.sendBack(now, store, current)
	}
	return nil
}

func (f *Flooder) validate(l lsa.LSA, h lsa.Header) error {
	if h.Seq < lsa.InitialSeq {
		return fmt.Errorf("%w: the sequence number is reserved", lsa.ErrValue) // §12.1.6
	}
	// Nothing reads the body of a flush, and some routers empty it. A self-originated LSA has to be superseded whatever
	// its body (§13.4). The bodies of types that SPF does not use are opaque to us.
	if !l.Live() || h.AdvRouter == f.self || !h.Type.Routing() {
		return nil
	}
	_, err := f.bodies.Decode(l)
	return err
}

// receiveNewer is RFC 2328 §13 step 5: the LSA is more recent than the database copy, or there is none.
func (a *Adjacency) receiveNewer(now time.Time, store *lsdb.Store, l lsa.LSA, h lsa.Header, current lsdb.Entry) error {
	// (5a) Discard it, unacknowledged, if the database copy came by flooding less than MinLSArrival ago.
	if current.Flooded && now.Sub(current.Installed) < a.link.flooder.minArrival {
		return ErrTooSoon
	}
	f := a.link.flooder
	if !f.fits(l, current.LSA) {
		return a.refuseOverflow(now, h)
	}

	// (5b) Flood it, (5c) take the old copy off the retransmission lists, and (5d) install it.
	entry := lsdb.Entry{LSA: f.pool.Clone(l), Installed: now, Flooded: !a.onRequestList(h.Key())}
	echo := f.late.needsEcho(a, storeKey{store, h.Key()}, entry, current.LSA) // late rules 1, 5 and 6
	floodedBack := f.install(store, entry, source{Adjacency: a, echoToSender: echo, oldInstalled: current.Installed})
	a.removeRequestIfMet(now, h)

	// (5e) Acknowledge it, by Table 19 of §13.5.
	if !floodedBack && (!a.link.isBDR() || a.isDR()) {
		a.link.delayedAck(now, h)
	}

	// (5f) A self-originated LSA is left to the originator, which sees it in the LSDB's change feed (§13.4).
	return nil
}

// refuseOverflow discards an LSA that exceeds the [Limits]. It is not acknowledged, so a flooded one comes again. A
// requested one leaves the request list, since a neighbor that stayed in Loading would keep flushes from making room.
func (a *Adjacency) refuseOverflow(now time.Time, h lsa.Header) error {
	f := a.link.flooder
	if a.onRequestList(h.Key()) && h.AdvRouter != f.self {
		a.incomplete = true
	}
	a.removeRequest(now, h.Key())
	return f.errFull
}

// keepOurInstance acknowledges an LSA without installing it, and has the database copy retransmitted to its sender.
func (a *Adjacency) keepOurInstance(now time.Time, h lsa.Header) {
	a.removeRequest(now, h.Key())
	a.directAck(now, h)
	if !a.onRetransmitList(h.Key()) {
		a.addRetransmit(h.Key(), retransmission{due: now.Add(a.link.config.RetransmitInterval)})
	}
}

// receiveDuplicate is RFC 2328 §13 step 7: the LSA is the same instance as the database copy.
func (a *Adjacency) receiveDuplicate(now time.Time, h lsa.Header) error {
	a.removeRequestIfMet(now, h)
	if unmet := a.requestList.get(h.Key()); unmet != nil && unmet.inFlight {
		// One such answer may be a flood that crossed our request. More mean that the neighbor has lost what it described.
		unmet.olderAnswers++
		if unmet.olderAnswers == maxOlderAnswers {
			return fmt.Errorf("%w: it is older than described", ErrBadRequest)
		}
	}

	// (7a) If it is on the neighbor's retransmission list, it is an implied acknowledgment.
	implied := a.acknowledged(now, h.Key())

	// (7b) Acknowledge it, by Table 19 of §13.5.
	switch {
	case !implied:
		a.directAck(now, h)
	case a.link.isBDR() && a.isDR():
		a.link.delayedAck(now, h)
	}
	return nil
}

// sendBack is RFC 2328 §13 step 8: the database copy is more recent, and goes back to the neighbor.
func (a *Adjacency) sendBack(now time.Time, store *lsdb.Store, current lsa.LSA) {
	// Send nothing while the sequence number wraps.
	h := current.Header()
	if h.Seq == lsa.MaxSeq && !current.Live() {
		return
	}

	// The RFC keeps the copy off the retransmission list, but we put a flush there. If it were removed before this
	// neighbor had it, the older instance would come back as new, and the two could chase each other until MaxAge.
	if flushed := a.link.flooder.maxAgeList.get(storeKey{store, h.Key()}); flushed != nil && !a.onRetransmitList(h.Key()) {
		a.addRetransmit(h.Key(), retransmission{due: now.Add(a.link.config.RetransmitInterval), maxAge: *flushed})
	}

	// Send the copy directly to the neighbor, at most once in MinLSArrival.
	for key, at := range a.sentBack.all() {
		if now.Sub(*at) < a.link.flooder.minArrival {
			break
		}
		a.sentBack.remove(key)
	}
	if a.sentBack.get(h.Key()) != nil {
		return
	}
	a.sentBack.push(h.Key(), now)
	a.replies.push(h.Key(), struct{}{})
	a.link.schedule(now)
}

// ReceiveRequest takes a Link State Request, and queues the LSAs that it asks for (RFC 2328 §10.7). [ErrBadRequest] is
// the event BadLSReq.
func (a *Adjacency) ReceiveRequest(now time.Time, request *packet.Request) error {
	if a.phase == belowExchange {
		return ErrNotExchanging
	}
	for _, key := range request.Keys {
		if _, ok := a.link.get(key); !ok {
			return fmt.Errorf("%w: %v is requested and not held", ErrBadRequest, key)
		}
		a.replies.push(key, struct{}{})
	}
	a.requestedAt = now
	a.link.schedule(now)
	return nil
}

// ReceiveAck takes a Link State Acknowledgment, and removes its LSAs from the retransmission list (RFC 2328 §13.7).
func (a *Adjacency) ReceiveAck(now time.Time, ack *packet.Ack) error {
	if a.phase == belowExchange {
		return ErrNotExchanging
	}
	for _, h := range ack.Headers {
		if !a.onRetransmitList(h.Key()) {
			a.link.repeatFlush(now, h)
			continue
		}
		if held, ok := a.link.get(h.Key()); ok && lsa.Compare(h, held.At(now).Header()) == 0 {
			a.acknowledged(now, h.Key())
		}
	}
	return nil
}

// repeatFlush takes an acknowledgment of an LSA that is not on the retransmission list.
func (l *Link) repeatFlush(now time.Time, acked lsa.Header) {
	store := l.storeFor(acked.Type)
	if flush := l.flooder.late.flushToRepeat(now, store, acked); !flush.IsZero() { // late rule 3
		l.flooder.install(store, lsdb.Entry{LSA: flush, Installed: now}, source{})
	}
}

// get returns the database copy of an LSA, in the flooding scope that it has on this link.
func (l *Link) get(key lsa.Key) (lsdb.Entry, bool) {
	if store := l.storeFor(key.Type); store != nil {
		return store.Get(key)
	}
	return lsdb.Entry{}, false
}
