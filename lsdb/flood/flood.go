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
	db    *lsdb.DB
	self  lsa.RouterID
	links []*Link
	woken []*Link

	syncing int // adjacencies in Exchange or Loading
	unacked int // entries on all retransmission lists
	flushes list[heldKey, *flush]
	gone    recent    // LSAs whose flush has left the database
	revived recent    // those of them that have come back
	wrapped recent    // LSAs that were flushed at MaxSequenceNumber
	now     time.Time // of the last Advance or update
	limits  Limits
	own     usage // of the LSAs in our name
	refusal error // made once, since a storm brings many

	// Scratch space.
	bodies  lsa.Decoder
	update  packet.Update
	request packet.Request
	ack     packet.Ack
}

type heldKey struct {
	store *lsdb.Store
	key   lsa.Key
}

// A flush is an LSA at MaxAge that is still in the database.
type flush struct {
	heldKey
	waiting int // retransmission lists that hold it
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
		if fl := f.flushes.get(held); fl != nil {
			f.retire(*fl)
		}
	}
	for _, c := range f.db.Expire(now) {
		f.Originate(now, c.Domain, c.New)
	}
}

// Woken yields, once, each link whose deadline has moved closer. It spares a caller with many links from asking all.
func (f *Flooder) Woken() iter.Seq[*Link] {
	return func(yield func(*Link) bool) {
		for len(f.woken) > 0 {
			l := f.woken[len(f.woken)-1]
			f.woken, l.woken = f.woken[:len(f.woken)-1], false
			if !yield(l) {
				return
			}
		}
	}
}

// Unacknowledged is the total length of all retransmission lists.
func (f *Flooder) Unacknowledged() int { return f.unacked }

// Flushing reports whether a neighbor has yet to acknowledge the flush of an LSA.
func (f *Flooder) Flushing(d lsdb.Domain, key lsa.Key) bool {
	if _, held := f.db.Get(d, key); !held {
		return false
	}
	fl := f.flushes.get(heldKey{f.db.Store(d), key})
	return fl != nil && (*fl).waiting > 0
}

// A source is the neighbor that an LSA came from, if any.
type source struct {
	*Adjacency
	doubtful bool // it goes on this neighbor's retransmission list too
}

func (s source) on(l *Link) bool { return s.Adjacency != nil && s.link == l }

// install is steps 5b to 5d of RFC 2328 §13. It reports whether the LSA went back out of the link that it came from.
func (f *Flooder) install(store *lsdb.Store, e lsdb.Entry, from source) (floodedBack bool) {
	h := e.LSA.Header()
	held := heldKey{store, h.Key()}
	// The old instance leaves first, so that taking it off a list does not remove its successor from the database.
	f.flushes.remove(held)
	var flushing *flush
	if !e.LSA.Live() {
		flushing = &flush{heldKey: held}
		f.flushes.push(held, flushing)
		if h.Seq == lsa.MaxSeq {
			f.wrapped.add(held, e.Installed.Add(wrapMemory))
		}
	}
	news := retransmission{flushing: flushing, changed: store.Install(e).Significant()}
	for _, l := range f.links {
		if l.storeFor(h.Type) == store && l.flood(e, h, news, from) && from.on(l) {
			floodedBack = true
		}
	}
	f.retire(flushing)
	return floodedBack
}

// retire removes a flushed LSA if nobody needs it any more (RFC 2328 §14).
func (f *Flooder) retire(fl *flush) {
	if fl == nil || fl.waiting > 0 || f.syncing > 0 || f.revived.has(f.now, fl.heldKey) {
		return
	}
	if current := f.flushes.get(fl.heldKey); current != nil && *current == fl {
		f.flushes.remove(fl.heldKey)
		last, _ := fl.store.Get(fl.key)
		fl.store.Remove(fl.key)
		f.gone.addFlush(fl.heldKey, f.now.Add(longestDelay), last.LSA)
	}
}

func (f *Flooder) syncEnded() {
	f.syncing--
	if f.syncing == 0 {
		for _, fl := range f.flushes.all() {
			f.retire(*fl)
		}
	}
}

func without[T comparable](items []T, item T) []T {
	return slices.DeleteFunc(items, func(each T) bool { return each == item })
}
