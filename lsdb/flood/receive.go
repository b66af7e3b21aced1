package flood

import (
	"errors"
	"fmt"
	"time"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/packet"
)

// A Discard is an LSA that was not accepted from an update.
type Discard struct {
	Header lsa.Header
	Err    error
}

func (d *Discard) Error() string { return fmt.Sprintf("%v: %v", d.Header, d.Err) }

func (d *Discard) Unwrap() error { return d.Err }

// ReceiveUpdate is the flooding procedure (RFC 2328 §13). It copies the LSAs that it keeps, and returns those that it
// discards. An error ends the update early: [ErrNotExchanging], or [ErrBadRequest], which is the event BadLSReq.
func (a *Adjacency) ReceiveUpdate(now time.Time, update *packet.Update) (discards []Discard, _ error) {
	if a.phase == belowExchange {
		return nil, ErrNotExchanging
	}
	a.link.flooder.now = now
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

func (a *Adjacency) receive(now time.Time, l lsa.LSA) error {
	if err := l.VerifyChecksum(); err != nil { // step 1
		return err
	}
	h := l.Header()
	store := a.link.storeFor(h.Type)
	if store == nil { // steps 2 and 3, of RFC 5340 §4.5.1
		return ErrScope
	}
	if a.link.areaExcludes(h.Type) {
		a.directAck(now, h) // it may be left from before the area changed its type, and would be sent until MaxAge
		return ErrScope
	}
	if err := a.link.flooder.validate(l, h); err != nil {
		a.removeRequest(now, h.Key())
		a.directAck(now, h)
		return err
	}
	held, ok := store.Get(h.Key())
	if !ok && !l.Live() && a.link.flooder.exchanging == 0 { // step 4
		gone, key := &a.link.flooder.gone, storeKey{store, h.Key()}
		gone.addFlush(key, now.Add(longestDelay), gone.flush(now, key))
		a.directAck(now, h)
		return nil
	}
	current, order := held.LSA, 1
	if ok {
		current = held.At(now)
		order = lsa.Compare(h, current.Header())
	}
	switch {
	case order > 0 && a.link.flooder.outlivedWrap(now, store, l, current):
		a.removeRequest(now, h.Key())
		a.directAck(now, h)
		if !a.onRetransmitList(h.Key()) {
			a.addRetransmit(h.Key(), retransmission{due: now.Add(a.link.config.RetransmitInterval)})
		}
	case order > 0: // step 5
		return a.receiveNewer(now, store, l, h, held)
	case order == 0: // step 7, which erratum 3974 puts before step 6
		return a.receiveDuplicate(now, h)
	case a.requestList.get(h.Key()) != nil: // step 6
		return fmt.Errorf("%w: it is older than described", ErrBadRequest)
	default: // step 8
		a.sendBack(now, store, current)
	}
	return nil
}

func (f *Flooder) validate(l lsa.LSA, h lsa.Header) error {
	if h.Seq < lsa.InitialSeq {
		return fmt.Errorf("%w: the sequence number is reserved", lsa.ErrValue) // §12.1.6
	}
	// Nothing reads the body of a flush, and some routers empty it. One in our name has to be superseded (§13.4).
	// Other types than those of routing are not ours to judge.
	if !l.Live() || h.AdvRouter == f.self || !h.Type.Routing() {
		return nil
	}
	_, err := f.bodies.Decode(l)
	return err
}

// outlivedWrap reports whether l is a late copy of a flush at MaxSequenceNumber, to which ours is the successor. By
// §13.1 it would beat that, and the successor would beat nothing, so the two could chase each other for ever.
func (f *Flooder) outlivedWrap(now time.Time, store *lsdb.Store, l, ours lsa.LSA) bool {
	return !l.Live() && l.Header().Seq == lsa.MaxSeq && ours.Live() && ours.Header().Seq != lsa.MaxSeq &&
		f.wrapped.has(now, storeKey{store, l.Key()})
}

func (a *Adjacency) receiveNewer(now time.Time, store *lsdb.Store, l lsa.LSA, h lsa.Header, held lsdb.Entry) error {
	if held.Flooded && now.Sub(held.Installed) < lsa.MinArrival { // step 5a
		return ErrTooSoon
	}
	f, link := a.link.flooder, a.link
	if !f.fits(l, held.LSA) {
		// A flood goes unacknowledged, and so comes again. But a neighbor that stayed in Loading would keep flushes from
		// ever making room.
		a.incomplete = a.incomplete || a.requestList.get(h.Key()) != nil && h.AdvRouter != f.self
		a.removeRequest(now, h.Key())
		return f.errFull
	}
	e := lsdb.Entry{LSA: l.Clone(), Installed: now, Flooded: a.requestList.get(h.Key()) == nil}
	// The sender may no longer hold it: its own flush may have overtaken it, or the sender may have restarted since.
	// Nothing else would then ever bring the two databases together.
	back := l.Live() && held.LSA.IsZero() && f.gone.has(now, storeKey{store, h.Key()})
	// Or it may hold the successor to the flush of a wrap, which we take for the older.
	lateWrap := h.Seq == lsa.MaxSeq && !l.Live() && held.LSA.Live() && held.LSA.Header().Seq != lsa.MaxSeq
	doubt := back || lateWrap || e.Flooded && now.Before(a.doubtUntil)
	if back { // were its next flush forgotten as soon, copies on retransmission lists could revive it for ever
		f.revived.add(storeKey{store, h.Key()}, now.Add(revivalHold))
	}
	floodedBack := f.install(store, e, source{a, doubt})
	a.removeRequestIfMet(now, h)
	if !floodedBack && (!link.isBDR() || a.id == link.dr) { // step 5e and Table 19
		link.delayedAck(now, h)
	}
	return nil
}

func (a *Adjacency) receiveDuplicate(now time.Time, h lsa.Header) error {
	a.removeRequestIfMet(now, h)
	if still := a.requestList.get(h.Key()); still != nil && still.inFlight {
		// One may be a flood that crossed our request. More mean that the neighbor has lost what it described.
		still.olderAnswers++
		if still.olderAnswers == maxOlderAnswers {
			return fmt.Errorf("%w: it is older than described", ErrBadRequest)
		}
	}
	switch implied := a.acknowledged(now, h.Key()); { // Table 19
	case !implied:
		a.directAck(now, h)
	case a.link.isBDR() && a.id == a.link.dr:
		a.link.delayedAck(now, h)
	}
	return nil
}

// sendBack answers an older instance with ours, at most once in MinLSArrival.
func (a *Adjacency) sendBack(now time.Time, store *lsdb.Store, ours lsa.LSA) {
	h := ours.Header()
	if h.Seq == lsa.MaxSeq && !ours.Live() {
		return // the sequence number is wrapping
	}
	// The RFC lists no reply for retransmission. But if a flush left before this neighbor had it, the older instance
	// would come back as new, and the two could chase each other round a cycle of routers until MaxAge.
	if flushing := a.link.flooder.maxAgeList.get(storeKey{store, h.Key()}); flushing != nil && !a.onRetransmitList(h.Key()) {
		a.addRetransmit(h.Key(), retransmission{due: now.Add(a.link.config.RetransmitInterval), maxAge: *flushing})
	}
	for key, at := range a.sentBack.all() {
		if now.Sub(*at) < lsa.MinArrival {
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

// ReceiveRequest queues the LSAs that the neighbor asks for (RFC 2328 §10.7). [ErrBadRequest] is the event BadLSReq.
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
	a.link.schedule(now)
	return nil
}

// ReceiveAck takes acknowledged LSAs off the retransmission list (RFC 2328 §13.7).
func (a *Adjacency) ReceiveAck(now time.Time, ack *packet.Ack) error {
	if a.phase == belowExchange {
		return ErrNotExchanging
	}
	for _, h := range ack.Headers {
		if !a.onRetransmitList(h.Key()) {
			a.link.flushAgain(now, h)
			continue
		}
		if held, ok := a.link.get(h.Key()); ok && lsa.Compare(h, held.At(now).Header()) == 0 {
			a.acknowledged(now, h.Key())
		}
	}
	return nil
}

func (l *Link) get(key lsa.Key) (lsdb.Entry, bool) {
	if store := l.storeFor(key.Type); store != nil {
		return store.Get(key)
	}
	return lsdb.Entry{}, false
}
