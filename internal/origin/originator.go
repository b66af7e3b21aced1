// Package origin makes a router's own LSAs (RFC 5340 §4.4.3).
//
// It is declarative. The functions of describe.go and an [Exporter] say what the router should be saying, and an
// [Originator] compares that with the database and does what is needed. MinLSInterval, refresh, sequence wrap, flushing
// and the answer to our own LSAs from an earlier life are all in [Originator.reconcile].
package origin

import (
	"math/rand/v2"
	"time"

	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/lsdb/flood"
)

const (
	// ArrivalGap is how long after an instance a neighbor is sure to accept the next.
	ArrivalGap = lsa.MinArrival + 100*time.Millisecond

	// Refreshes come early by up to this, so that LSAs which were made together drift apart.
	refreshSpread = lsa.RefreshTime / 10

	// A withdrawn LSA's sequence number is kept this long, while the flush may still be held elsewhere.
	linger = time.Minute

	// This bounds the work between two looks at the Hello timers.
	recordsPerSlice = 4096

	// An LSA that is overwritten this often, with no long pause, has another router of our Router ID behind it. It is
	// then originated no more than once in contestedInterval.
	contestedAfter    = 4
	contestedInterval = time.Minute
	contestMemory     = 5 * time.Minute
)

// An Originator keeps our LSAs in the database as they were declared.
type Originator struct {
	// OnContest, if set, is told of an LSA that another router keeps overwriting.
	OnContest func(lsa.Key)

	db      *lsdb.DB
	flooder *flood.Flooder
	self    lsa.RouterID
	random  *rand.Rand

	records  table.Table[recordKey, *record]
	declared map[lsdb.Domain][]*record
	timers   timer.Queue[*record]
	touched  []*record // to be reconciled at once
	pending  int       // records that the database does not match yet
	writing  bool      // a change in the database is our own doing

	hold     Hold
	deferred []*record // touched, and waiting for the end of the hold

	ofInterfaces    map[lsdb.Domain]map[lsa.Key]*record // see describesInterfaces
	delayedRevision uint64
}

// A Hold says which of our LSAs are left as the LSDB has them, around a graceful restart (RFC 3623 §2).
type Hold uint8

// The holds.
const (
	HoldNone Hold = iota
	HoldAll
	HoldAllButGrace
	HoldAllButIntraArea // those that routes inside an area are calculated from
)

func (h Hold) covers(r *record) bool {
	switch h {
	case HoldAllButGrace:
		return !r.isGrace()
	case HoldAllButIntraArea:
		return !describesInterfaces(r.key) && r.key.Type != lsa.TypeIntraAreaPrefix
	}
	return h == HoldAll
}

type recordKey struct {
	domain lsdb.Domain
	key    lsa.Key
}

// A record is the life of one LSA:
//
//	declared → originated ⇄ refreshed or changed → withdrawn → flushed → forgotten
type record struct {
	recordKey
	want   lsa.LSA // zero once withdrawn; only the body counts
	issued lsa.LSA // our last instance, unless the database has another
	seq    lsa.Seq // the highest that we have used or seen; below InitialSeq if none

	originatedAt, flushedAt, refreshAt time.Time
	timer                              timer.Timer[*record]
	touched, pending                   bool
	overwritten                        uint8 // by others, in a row
}

func (r *record) Key() recordKey { return r.recordKey }

func (r *record) isGrace() bool {
	return r.key.Type == lsa.TypeGrace && r.key.ID == lsa.ID(r.domain.InterfaceID)
}

// New returns an originator that has declared nothing.
func New(db *lsdb.DB, flooder *flood.Flooder, self lsa.RouterID, random *rand.Rand) *Originator {
	o := &Originator{
		db: db, flooder: flooder, self: self, random: random,
		declared: map[lsdb.Domain][]*record{}, ofInterfaces: map[lsdb.Domain]map[lsa.Key]*record{},
	}
	db.Watch(o.follow)
	return o
}

// follow sees our own LSAs come back newer (RFC 2328 §13.4), and our flushes leave the database.
func (o *Originator) follow(c lsdb.Change) {
	if o.writing || c.Key().AdvRouter != o.self {
		return
	}
	r := o.record(c.Domain, c.Key())
	if !r.issued.IsZero() && !c.New.IsZero() && r.overwritten < contestedAfter {
		r.overwritten++
		if r.overwritten == contestedAfter && o.OnContest != nil {
			o.OnContest(r.key)
		}
	}
	r.issued = (lsa.LSA{})
	if !c.New.IsZero() {
		r.seq = max(r.seq, c.New.Header().Seq)
	}
	o.touch(r)
}

func (o *Originator) record(d lsdb.Domain, key lsa.Key) *record {
	slot, ok := o.records.Find(recordKey{d, key})
	if !ok {
		r := &record{recordKey: recordKey{d, key}, seq: lsa.InitialSeq - 1}
		r.timer.Value = r
		slot, _ = o.records.Insert(r)
		o.index(r)
	}
	return *o.records.At(slot)
}

func (o *Originator) touch(r *record) {
	if !r.touched {
		r.touched, o.touched = true, append(o.touched, r)
	}
}

// Declare replaces all that we say in a domain. A link's LSAs must be withdrawn before the next [Originator.Advance]
// once its store is dropped.
func (o *Originator) Declare(d lsdb.Domain, lsas []lsa.LSA) {
	for _, r := range o.declared[d] {
		r.want = lsa.LSA{}
		o.touch(r)
	}
	delete(o.declared, d)
	for _, l := range lsas {
		o.add(d, l)
	}
}

// set declares one LSA apart from those of [Originator.Declare], or withdraws it if l is zero.
func (o *Originator) set(d lsdb.Domain, key lsa.Key, l lsa.LSA) {
	r := o.record(d, key)
	r.want = l
	o.touch(r)
}

// Add declares one more LSA, as if the last [Originator.Declare] of its domain had held it.
func (o *Originator) Add(d lsdb.Domain, id lsa.ID, body lsa.Body) { o.add(d, encode(o.self, id, body)) }

func (o *Originator) add(d lsdb.Domain, l lsa.LSA) {
	r := o.record(d, l.Key())
	r.want, o.declared[d] = l, append(o.declared[d], r)
	o.touch(r)
}

func (o *Originator) wants(d lsdb.Domain, key lsa.Key) bool {
	slot, ok := o.records.Find(recordKey{d, key})
	return ok && !(*o.records.At(slot)).want.IsZero()
}

// FlushNow withdraws the LSAs of the domains that match and flushes them without the usual wait.
func (o *Originator) FlushNow(now time.Time, match func(lsdb.Domain) bool) {
	for _, each := range o.records.All() {
		if r := *each; match(r.domain) {
			delete(o.declared, r.domain)
			r.want = lsa.LSA{}
			o.touch(r)
			if held := o.held(now, r); held.Live() {
				o.flush(now, r, held)
			}
		}
	}
}

// Settled reports whether the database says all that was declared, and nothing else of ours.
func (o *Originator) Settled() bool { return o.pending == 0 && len(o.touched) == 0 }

// Busy reports whether [Originator.Advance] is due at once.
func (o *Originator) Busy() bool { return len(o.touched) > 0 && o.hold != HoldAll }

// SetHold replaces the hold.
func (o *Originator) SetHold(h Hold) {
	o.hold, o.touched, o.deferred = h, append(o.touched, o.deferred...), nil
}

// Deadline is when [Originator.Advance] is next due.
func (o *Originator) Deadline(now time.Time) time.Time {
	switch {
	case o.hold == HoldAll:
		return time.Time{}
	case len(o.touched) > 0:
		return now
	}
	return o.timers.Next()
}

// Advance originates and flushes a slice of what is due.
func (o *Originator) Advance(now time.Time) {
	if o.hold == HoldAll {
		return
	}
	for len(o.touched) < recordsPerSlice && timer.Due(now, o.timers.Next()) {
		r, _ := o.timers.Pop(now)
		o.touch(r)
	}
	slice := o.touched[:min(len(o.touched), recordsPerSlice)]
	for _, r := range slice {
		if o.hold.covers(r) {
			o.deferred = append(o.deferred, r)
			o.timers.Set(&r.timer, time.Time{})
			o.setPending(r, false)
			continue
		}
		next, pending := o.reconcile(now, r)
		o.timers.Set(&r.timer, next)
		o.setPending(r, pending)
		r.touched = false
	}
	clear(slice)
	if len(slice) == len(o.touched) {
		o.touched = o.touched[:0]
	} else {
		o.touched = o.touched[len(slice):]
	}
}

func (o *Originator) setPending(r *record, pending bool) {
	if (pending || r.pending) && describesInterfaces(r.key) {
		o.delayedRevision++
	}
	switch {
	case pending && !r.pending:
		o.pending++
	case !pending && r.pending:
		o.pending--
	}
	r.pending = pending
}

// reconcile takes one step towards what is wanted. It returns when to look again, and whether a step is still owed.
func (o *Originator) reconcile(now time.Time, r *record) (next time.Time, pending bool) {
	held := o.held(now, r)
	if !r.want.IsZero() && r.issued.SameBody(r.want) && now.Before(r.refreshAt) {
		r.want = r.issued // one copy is enough
		return r.refreshAt, false
	}
	// The last sequence number has to leave the network before the first can follow (RFC 2328 §12.1.6).
	if wrapping := r.seq == lsa.MaxSeq; held.Live() && (r.want.IsZero() || wrapping) {
		if at := r.originatedAt.Add(ArrivalGap); now.Before(at) {
			return at, true
		}
		o.flush(now, r, held)
		held = o.held(now, r)
	}
	if r.want.IsZero() {
		return o.forget(now, r, held), false
	}
	if r.seq == lsa.MaxSeq {
		if o.flooder.Flushing(r.domain, r.key) {
			return now.Add(ArrivalGap), true
		}
		r.seq = lsa.InitialSeq - 1
	}
	interval := lsa.MinInterval
	if !r.issued.IsZero() || now.Sub(r.originatedAt) > contestMemory { // the last instance has stood
		r.overwritten = 0
	} else if r.overwritten == contestedAfter {
		interval = contestedInterval
	}
	for _, at := range [...]time.Time{r.originatedAt.Add(interval), r.flushedAt.Add(ArrivalGap)} {
		if now.Before(at) {
			return at, true
		}
	}
	r.seq++
	r.issued = r.want.WithSeq(r.seq)
	r.want, r.originatedAt = r.issued, now
	r.refreshAt = now.Add(lsa.RefreshTime - time.Duration(o.random.Int64N(int64(refreshSpread))))
	o.write(now, r, r.issued)
	return r.refreshAt, false
}

func (o *Originator) held(now time.Time, r *record) lsa.LSA {
	if e, ok := o.db.Get(r.domain, r.key); ok {
		return e.At(now)
	}
	return lsa.LSA{}
}

// flush is RFC 2328 §14.1.
func (o *Originator) flush(now time.Time, r *record, held lsa.LSA) {
	r.issued, r.flushedAt = lsa.LSA{}, now
	o.write(now, r, held.WithAge(lsa.MaxAge))
}

func (o *Originator) write(now time.Time, r *record, l lsa.LSA) {
	o.writing = true
	o.flooder.Originate(now, r.domain, l)
	o.writing = false
}

// forget drops the record of a withdrawn LSA once that is safe, and returns when to try again.
func (o *Originator) forget(now time.Time, r *record, held lsa.LSA) time.Time {
	if !held.IsZero() {
		return time.Time{} // follow will see it go
	}
	if at := r.originatedAt.Add(linger); now.Before(at) {
		return at
	}
	// What others have made up in our name is not worth remembering, but the last life's Grace-LSA may have a successor.
	if at := r.flushedAt.Add(linger); now.Before(at) && (!r.originatedAt.IsZero() || r.isGrace()) {
		return at
	}
	slot, _ := o.records.Find(r.recordKey)
	o.records.Delete(slot)
	o.unindex(r)
	return time.Time{}
}
