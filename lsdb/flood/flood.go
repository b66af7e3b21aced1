// Package flood keeps a database in step with those of its neighbors: RFC 2328 §13 and §14, as RFC 5340 §4.5 changes
// them.
//
// A [Flooder] serves one database. It has a [Link] for each interface, and each link an [Adjacency] for each
// neighbor, with its summary, request and retransmission lists. Receiving a packet only changes that state; packets
// leave when [Link.Advance] is called, so work that piles up is sent in full packets and always as the current
// instance. Nothing here does I/O or reads a clock, and nothing is safe for concurrent use.
//
// A newer instance of one of our own LSAs is installed and flooded like any other. Whoever originates LSAs sees it in
// the database's change feed, and answers with [Flooder.Originate] (RFC 2328 §13.4).
//
// These rules go beyond the RFC:
//
//   - An LSA that answers our request did not come "via flooding", so MinLSArrival does not hold back its successor.
//   - One with a right checksum and a malformed body is acknowledged and no longer requested, since sending it again
//     cannot mend it.
//   - A flush that answers an older instance is retransmitted until it is acknowledged.
//   - An LSA that arrives just after its flush has left, or just after an exchange was restarted, is retransmitted to
//     its sender too.
//   - A flush that has just left is flooded again if a neighbor then acknowledges the live instance.
//   - The flush that wraps a sequence number does not beat the instance that has followed it.
//   - Retransmissions leave several packets at a time, not one, and back off while nothing is acknowledged. Floods
//     slow down as unacknowledged ones pile up (RFC 4222 §2).
//   - Past its [Limits] the database takes no new LSAs, and an exchange ends without them.
package flood

import (
	"errors"
	"iter"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/packet"
)

// Why a packet or an LSA was not accepted. A damaged LSA gives the errors of package lsa.
var (
	ErrNotExchanging = errors.New("neighbor is not exchanging databases")
	ErrBadRequest    = errors.New("database exchange went wrong") // the neighbor event BadLSReq
	ErrScope         = errors.New("flooding scope is not allowed here")
	ErrTooSoon       = errors.New("previous instance came less than MinLSArrival ago")
	ErrFull          = errors.New("database is full")
)

// A Sender takes one packet for a link. The body is valid only during the call.
type Sender func(dst netip.Addr, body packet.Body)

// A Flooder floods the LSAs of one database. All changes to that database must go through it.
type Flooder struct {
	db          *lsdb.DB
	self        lsa.RouterID
	links       []*Link
	rescheduled []*Link

	exchanging     int // adjacencies in Exchange or Loading
	unacknowledged int // entries on all retransmission lists
	maxAgeList     keyedQueue[storeKey, *maxAgeLSA]
	gone           recent    // LSAs whose flush has left the database
	revived        recent    // those of them that have come back
	wrapped        recent    // LSAs that were flushed at MaxSequenceNumber
	now            time.Time // of the last Advance or update
	limits         Limits
	own            usage // of the LSAs in our name
	errFull        error // made once, since a storm brings many

	// Scratch space.
	bodies  lsa.Decoder
	update  packet.Update
	request packet.Request
	ack     packet.Ack
}

type storeKey struct {
	store *lsdb.Store
	key   lsa.Key
}

// A maxAgeLSA is an LSA at MaxAge that is still in the database.
type maxAgeLSA struct {
	storeKey
	retransmitLists int // retransmission lists that hold it
}

// New returns a flooder for the router self.
func New(db *lsdb.DB, self lsa.RouterID) *Flooder {
	f := &Flooder{db: db, self: self}
	f.SetLimits(Limits{})
	db.Watch(f.countOwn)
	return f
}

// Originate installs an LSA of our own and floods it in its domain. One at MaxAge is a flush (RFC 2328 §14.1).
func (f *Flooder) Originate(now time.Time, d lsdb.Domain, l lsa.LSA) {
	f.install(f.db.Store(d), lsdb.Entry{LSA: l, Installed: now}, source{})
}

// Deadline is when [Flooder.Advance] is next due, or the zero time. Each link has a deadline of its own.
func (f *Flooder) Deadline() time.Time { return timer.Earliest(f.db.Deadline(), f.revived.next()) }

// Advance flushes the LSAs that have reached MaxAge (RFC 2328 §14).
func (f *Flooder) Advance(now time.Time) {
	f.now = now
	f.gone.forget(now)
	f.wrapped.forget(now)
	for _, held := range f.revived.forget(now) {
		if flushed := f.maxAgeList.get(held); flushed != nil {
			f.removeIfUnneeded(*flushed)
		}
	}
	for _, c := range f.db.Expire(now) {
		f.Originate(now, c.Domain, c.New)
	}
}

// Woken yields, once, each link whose deadline has moved closer. It spares a caller with many links from asking all.
func (f *Flooder) Woken() iter.Seq[*Link] {
	return func(yield func(*Link) bool) {
		for len(f.rescheduled) > 0 {
			l := f.rescheduled[len(f.rescheduled)-1]
			f.rescheduled, l.rescheduled = f.rescheduled[:len(f.rescheduled)-1], false
			if !yield(l) {
				return
			}
		}
	}
}

// Unacknowledged is the total length of all retransmission lists.
func (f *Flooder) Unacknowledged() int { return f.unacknowledged }

// Flushing reports whether a neighbor has yet to acknowledge the flush of an LSA.
func (f *Flooder) Flushing(d lsdb.Domain, key lsa.Key) bool {
	if _, held := f.db.Get(d, key); !held {
		return false
	}
	flushed := f.maxAgeList.get(storeKey{f.db.Store(d), key})
	return flushed != nil && (*flushed).retransmitLists > 0
}

// A source is the neighbor that an LSA came from, if any.
type source struct {
	*Adjacency
	echoToSender bool // it goes on this neighbor's retransmission list too
}

func (s source) on(l *Link) bool { return s.Adjacency != nil && s.link == l }

// install is steps 5b to 5d of RFC 2328 §13. It reports whether the LSA went back out of the link that it came from.
func (f *Flooder) install(store *lsdb.Store, e lsdb.Entry, from source) (floodedBack bool) {
	h := e.LSA.Header()
	held := storeKey{store, h.Key()}
	// The old instance leaves first, so that taking it off a list does not remove its successor from the database.
	f.maxAgeList.remove(held)
	var flushing *maxAgeLSA
	if !e.LSA.Live() {
		flushing = &maxAgeLSA{storeKey: held}
		f.maxAgeList.push(held, flushing)
		if h.Seq == lsa.MaxSeq {
			f.wrapped.add(held, e.Installed.Add(wrapMemory))
		}
	}
	template := retransmission{maxAge: flushing, changed: store.Install(e).Significant()}
	for _, l := range f.links {
		if l.storeFor(h.Type) == store && l.flood(e, h, template, from) && from.on(l) {
			floodedBack = true
		}
	}
	f.removeIfUnneeded(flushing)
	return floodedBack
}

// removeIfUnneeded removes a flushed LSA if nobody needs it any more (RFC 2328 §14).
func (f *Flooder) removeIfUnneeded(flushed *maxAgeLSA) {
	if flushed == nil || flushed.retransmitLists > 0 || f.exchanging > 0 || f.revived.has(f.now, flushed.storeKey) {
		return
	}
	if current := f.maxAgeList.get(flushed.storeKey); current != nil && *current == flushed {
		f.maxAgeList.remove(flushed.storeKey)
		last, _ := flushed.store.Get(flushed.key)
		flushed.store.Remove(flushed.key)
		f.gone.addFlush(flushed.storeKey, f.now.Add(longestDelay), last.LSA)
	}
}

func (f *Flooder) exchangeEnded() {
	f.exchanging--
	if f.exchanging == 0 {
		for _, flushed := range f.maxAgeList.all() {
			f.removeIfUnneeded(*flushed)
		}
	}
}

func without[T comparable](items []T, item T) []T {
	return slices.DeleteFunc(items, func(each T) bool { return each == item })
}
