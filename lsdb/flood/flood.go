// Package flood keeps a link-state database (LSDB) synchronized with those of its neighbors: RFC 2328 §13 and §14, as
// RFC 5340 §4.5 changes them.
//
// A [Flooder] serves one LSDB. It has a [Link] for each interface, and each link an [Adjacency] for each neighbor,
// with its database summary list, request list and retransmission list. Receiving a packet only changes that state.
// Packets leave when [Link.Advance] is called, so work that piles up is sent in full packets and always as the current
// instance. Nothing here does I/O or reads a clock, and nothing is safe for concurrent use.
//
// A newer instance of a self-originated LSA is installed and flooded like any other. Whoever originates LSAs sees it
// in the LSDB's change feed, and answers with [Flooder.Originate] (RFC 2328 §13.4).
//
// The sections of RFC 2328 are in these files:
//
//	§10.6, §10.8  adjacency.go   the summary list and the request list
//	§13, §13.7    receive.go     receiving a Link State Update or Acknowledgment
//	§13.3         link.go        flooding out of an interface
//	§10.9, §13.5  send.go        sending requests, updates and acknowledgments
//	§13.6         retransmit.go  the retransmission list
//	RFC 1793      demand.go      flood reduction and probing
//	§14           flood.go       the removal of MaxAge LSAs
//
// These rules go beyond the RFC:
//
//   - An LSA that answers our request did not come "via flooding", so MinLSArrival does not hold back its successor.
//   - An LSA that a neighbor has probably discarded for MinLSArrival is sent again as soon as that has passed.
//   - An LSA with a correct checksum and a malformed body is acknowledged and no longer requested.
//   - A flush that is sent back for an older instance (§13 step 8) is retransmitted until it is acknowledged.
//   - Eight rules keep late packets from leaving two LSDBs different. They are drawn in late.go.
//   - Retransmissions leave several packets at a time, not one, and back off while nothing is acknowledged. Flooding
//     slows down as unacknowledged LSAs pile up (RFC 4222 §2).
//   - Past its [Limits] the LSDB takes no new LSAs, and a database exchange ends without them.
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

// A Sender is the function that sends one packet on a link. The body is valid only during the call.
type Sender func(dst netip.Addr, body packet.Body)

// A Flooder floods the LSAs of one database. All changes to that database must go through it.
type Flooder struct {
	db          *lsdb.DB
	self        lsa.RouterID
	pool        *lsa.Pool
	links       []*Link // those that have a neighbor
	rescheduled []*Link

	exchanging      int // adjacencies in Exchange or Loading
	unacknowledged  int // entries on all retransmission lists
	maxAgeList      keyedQueue[storeKey, *maxAgeLSA]
	late            lateRules
	limits          Limits
	retransmissions uint64
	minArrival      time.Duration
	overdueCheckAt  time.Time
	doNotAgeLinks   int   // on which DoNotAge LSAs are allowed
	extended        bool  // see SetExtended
	own             usage // of the self-originated LSAs
	errFull         error // built once, since an overflow refuses many LSAs

	// Scratch space.
	bodies  lsa.Decoder
	update  packet.Update
	request packet.Request
	ack     packet.Ack
}

// A storeKey names an LSA within its flooding scope.
type storeKey struct {
	store *lsdb.Store
	key   lsa.Key
}

// A maxAgeLSA is an LSA that is being flushed: it is at MaxAge and still in the LSDB.
type maxAgeLSA struct {
	storeKey
	retransmitLists int // retransmission lists that hold it
}

// New returns a flooder for the router self.
func New(db *lsdb.DB, self lsa.RouterID) *Flooder {
	f := &Flooder{db: db, self: self, minArrival: lsa.MinArrival}
	f.SetLimits(Limits{})
	db.Watch(f.countOwn)
	return f
}

// SetPool has the LSAs that are received from now on copied by a pool, which may be nil.
func (f *Flooder) SetPool(pool *lsa.Pool) { f.pool = pool }

// Retransmissions counts the LSAs that were sent again for want of an acknowledgment.
func (f *Flooder) Retransmissions() uint64 { return f.retransmissions }

// MinArrival returns MinLSArrival, which is [lsa.MinArrival] unless it was set.
func (f *Flooder) MinArrival() time.Duration { return f.minArrival }

// SetMinArrival changes MinLSArrival. The neighbors are taken to have the same.
func (f *Flooder) SetMinArrival(d time.Duration) { f.minArrival = max(d, 0) }

// Originate installs an LSA of our own and floods it in its domain. One at MaxAge is a flush (RFC 2328 §14.1).
func (f *Flooder) Originate(now time.Time, d lsdb.Domain, l lsa.LSA) {
	store := f.db.Store(d)
	old, _ := store.Get(l.Key())
	f.install(store, lsdb.Entry{LSA: l, Installed: now}, source{oldInstalled: old.Installed})
}

// Deadline is when [Flooder.Advance] is next due, or the zero time. Each link has a deadline of its own.
func (f *Flooder) Deadline() time.Time {
	return timer.Earliest(timer.Earliest(f.db.Deadline(), f.late.deadline()), f.overdueCheckAt)
}

// Advance flushes the LSAs that have reached MaxAge (RFC 2328 §14).
func (f *Flooder) Advance(now time.Time) {
	for _, held := range f.late.advance(now) { // late rule 2
		if flushed := f.maxAgeList.get(held); flushed != nil {
			f.removeIfUnneeded(*flushed)
		}
	}
	for _, c := range f.db.Expire(now) {
		f.Originate(now, c.Domain, c.New)
	}
	f.offerOverdue(now)
}

// Woken yields, once, each link that was rescheduled: its deadline has moved closer. It spares a caller with many links
// from asking all.
func (f *Flooder) Woken() iter.Seq[*Link] {
	return func(yield func(*Link) bool) {
		for len(f.rescheduled) > 0 {
			l := f.rescheduled[len(f.rescheduled)-1]
			f.rescheduled = f.rescheduled[:len(f.rescheduled)-1]
			l.rescheduled = false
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
	echoToSender bool      // the LSA goes on this neighbor's retransmission list too: see lateRules
	oldInstalled time.Time // when the instance that it replaces was installed; zero if there is none
}

func (s source) on(l *Link) bool { return s.Adjacency != nil && s.link == l }

// install is steps 5b to 5d of RFC 2328 §13. It reports whether the LSA was flooded back out of the receiving
// interface.
func (f *Flooder) install(store *lsdb.Store, e lsdb.Entry, from source) (floodedBack bool) {
	h := e.LSA.Header()
	held := storeKey{store, h.Key()}
	// The old instance leaves first, so that taking it off a list does not remove its successor from the database.
	f.maxAgeList.remove(held)
	var flushing *maxAgeLSA
	if !e.LSA.Live() {
		flushing = &maxAgeLSA{storeKey: held}
		f.maxAgeList.push(held, flushing)
		f.late.flushInstalled(e.Installed, held, h) // late rule 7
	}

	// (5d) Install the LSA. This comes first, since the retransmission lists refer to the database copy.
	change := store.Install(e)

	// (5b, 5c) Flood it out of each interface in its flooding scope, in place of the old copy.
	template := retransmission{maxAge: flushing, changed: change.Significant()}
	for _, l := range f.links {
		if l.storeFor(h.Type) != store {
			continue
		}
		if sent := l.flood(e, h, template, from); sent && from.on(l) {
			floodedBack = true
		}
	}
	f.removeIfUnneeded(flushing)
	return floodedBack
}

// removeIfUnneeded is RFC 2328 §14: a MaxAge LSA leaves the LSDB once it is on no retransmission list, and no neighbor
// is in Exchange or Loading.
func (f *Flooder) removeIfUnneeded(flushed *maxAgeLSA) {
	if flushed == nil || flushed.retransmitLists > 0 || f.exchanging > 0 {
		return
	}
	if f.late.holdsFlush(flushed.storeKey) { // late rule 2
		return
	}
	if current := f.maxAgeList.get(flushed.storeKey); current != nil && *current == flushed {
		f.maxAgeList.remove(flushed.storeKey)
		last, _ := flushed.store.Get(flushed.key)
		flushed.store.Remove(flushed.key)
		f.late.flushRemoved(flushed.storeKey, last.LSA) // late rules 1 and 3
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
