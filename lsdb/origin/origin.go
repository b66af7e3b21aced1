// Package origin runs the life cycle of a router's own LSAs (RFC 2328 §12.4).
//
// It is declarative. [Originator.Set] and [Originator.Withdraw] say which LSAs the router should have, and
// [Originator.Advance] brings the LSDB in line. It picks the sequence numbers, keeps MinLSInterval, refreshes, wraps the
// sequence number, flushes, and answers self-originated LSAs from before a restart.
//
// Nothing here does I/O or reads a clock, and nothing is safe for concurrent use.
package origin

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/lsdb/flood"
)

// recordsPerSlice bounds the work of one call of Advance, so that Hellos are not delayed.
const recordsPerSlice = 4096

// An Originator keeps a router's own LSAs in the LSDB as they were set.
type Originator struct {
	// MinInterval is MinLSInterval, the least time between two instances of an LSA. [New] sets it to [lsa.MinInterval].
	MinInterval time.Duration
	// Random spreads the refreshes over time. [New] seeds it with the Router ID.
	Random *rand.Rand
	// OnDuplicateRouterID, if set, is called when another router keeps overwriting one of our LSAs. That LSA is then
	// originated at most once a minute.
	OnDuplicateRouterID func(lsa.Key)

	db      *lsdb.DB
	flooder *flood.Flooder
	self    lsa.RouterID

	records    table.Table[recordKey, *record]
	timers     timer.Queue[*record]
	due        []*record // to be reconciled at once
	pending    int       // records that the LSDB does not match yet
	postponed  uint64
	installing bool // the change in the LSDB is our own

	isSuspended func(lsdb.Domain, lsa.Key) bool
	suspended   []*record // due, and waiting for the suspension to end
}

// New returns an originator for the router self, with no LSAs. The flooder must be that of db.
func New(db *lsdb.DB, flooder *flood.Flooder, self lsa.RouterID) *Originator {
	o := &Originator{MinInterval: lsa.MinInterval, Random: rand.New(rand.NewPCG(0, uint64(self))), db: db, flooder: flooder, self: self}
	db.Watch(o.onLSDBChange)
	return o
}

// Set says that the router should have an LSA with this Link State ID and body in a domain. A body that the LSDB has
// already causes no new instance. It keeps nothing of body. An error changes nothing.
func (o *Originator) Set(d lsdb.Domain, id lsa.ID, body lsa.Body) error {
	l, err := lsa.New(lsa.Header{ID: id, AdvRouter: o.self}, body)
	if err != nil {
		return err
	}
	if scope := l.Key().Type.Scope(); scope != d.Scope {
		return fmt.Errorf("origin: an LSA of type %v has %v scope, and cannot be originated in %v", l.Key().Type, scope, d)
	}
	r := o.record(d, l.Key())
	r.desired = l
	o.markDue(r)
	return nil
}

// Withdraw says that the router should no longer have an LSA, which is then flushed. The LSAs of a link must be
// withdrawn before the next [Originator.Advance] once the link is closed.
func (o *Originator) Withdraw(d lsdb.Domain, t lsa.Type, id lsa.ID) {
	if r := o.find(d, lsa.Key{Type: t, ID: id, AdvRouter: o.self}); r != nil {
		r.desired = lsa.LSA{}
		o.markDue(r)
	}
}

// FlushNow withdraws the LSAs of the domains that match, and flushes them without waiting for MinLSArrival.
func (o *Originator) FlushNow(now time.Time, match func(lsdb.Domain) bool) {
	for _, slot := range o.records.All() {
		r := *slot
		if !match(r.domain) {
			continue
		}
		r.desired = lsa.LSA{}
		o.markDue(r)
		if current := o.current(now, r); current.Live() {
			o.flush(now, r, current)
		}
	}
}

// Refresh has a new instance of the LSAs in the domains that match originated as soon as MinLSInterval allows.
func (o *Originator) Refresh(match func(lsdb.Domain) bool) {
	for _, slot := range o.records.All() {
		if r := *slot; match(r.domain) && !r.desired.IsZero() {
			r.refreshAt = time.Time{}
			o.markDue(r)
		}
	}
}

// Desired returns an LSA as it was last set, or the zero LSA if it is withdrawn. It also reports whether its next
// instance or its flush is waiting, as for MinLSInterval. An instance that waits has the sequence number that it will get.
func (o *Originator) Desired(d lsdb.Domain, t lsa.Type, id lsa.ID) (_ lsa.LSA, waiting bool) {
	r := o.find(d, lsa.Key{Type: t, ID: id, AdvRouter: o.self})
	switch {
	case r == nil:
		return lsa.LSA{}, false
	case r.pending:
		return r.desired.WithSeq(min(r.seq, lsa.MaxSeq-1) + 1), true
	}
	return r.desired, false
}

// Suspend leaves the LSAs that match as the LSDB has them, as a graceful restart must (RFC 3623 §2). Each call replaces
// the one before, and nil suspends none.
func (o *Originator) Suspend(match func(lsdb.Domain, lsa.Key) bool) {
	o.isSuspended = match
	o.due = append(o.due, o.suspended...)
	o.suspended = nil
}

// Settled reports whether the LSDB has every LSA as it was set, and no other live one of ours. Suspended ones do not count.
func (o *Originator) Settled() bool { return o.pending == 0 && len(o.due) == 0 }

// Postponed counts the times that a new instance or a flush has had to wait.
func (o *Originator) Postponed() uint64 { return o.postponed }

// Deadline is when [Originator.Advance] is next due, or the zero time. It is now while work is left.
func (o *Originator) Deadline(now time.Time) time.Time {
	if len(o.due) > 0 {
		return now
	}
	return o.timers.Next()
}

// Advance originates, refreshes and flushes a bounded slice of the LSAs that are due.
func (o *Originator) Advance(now time.Time) {
	for len(o.due) < recordsPerSlice && timer.Due(now, o.timers.Next()) {
		r, _ := o.timers.Pop(now)
		o.markDue(r)
	}
	slice := o.due[:min(len(o.due), recordsPerSlice)]
	for _, r := range slice {
		var next time.Time
		var pending bool
		if o.isSuspended != nil && o.isSuspended(r.domain, r.key) {
			o.suspended = append(o.suspended, r)
		} else {
			next, pending = o.reconcile(now, r)
			r.due = false
		}
		o.timers.Set(&r.timer, next)
		o.setPending(r, pending)
	}
	clear(slice)
	if len(slice) == len(o.due) {
		o.due = o.due[:0]
	} else {
		o.due = o.due[len(slice):]
	}
}

func (o *Originator) find(d lsdb.Domain, key lsa.Key) *record {
	if slot, ok := o.records.Find(recordKey{d, key}); ok {
		return *o.records.At(slot)
	}
	return nil
}

// record returns the record of an LSA, which it adds if there is none.
func (o *Originator) record(d lsdb.Domain, key lsa.Key) *record {
	r := o.find(d, key)
	if r == nil {
		r = &record{recordKey: recordKey{d, key}, seq: lsa.InitialSeq - 1}
		r.timer.Value = r
		o.records.Insert(r)
	}
	return r
}

func (o *Originator) markDue(r *record) {
	if !r.due {
		r.due = true
		o.due = append(o.due, r)
	}
}

func (o *Originator) setPending(r *record, pending bool) {
	switch {
	case pending && !r.pending:
		o.pending++
		o.postponed++
	case !pending && r.pending:
		o.pending--
	}
	r.pending = pending
}
