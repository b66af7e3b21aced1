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
const recordsPerSlice = 512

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

	domains     table.Table[lsdb.Domain, *domain]
	lastDomain  *domain // that was looked up
	sweeps      []sweep // come before all that is due
	timers      timer.Queue[*record]
	due         []*record // to be reconciled at once
	pending     int       // records that the LSDB does not match yet
	postponed   uint64
	flushingAll bool
	installing  bool // the change in the LSDB is our own

	isSuspended func(lsdb.Domain, lsa.Key) bool
	suspended   []*record // due, and waiting for the suspension to end
}

// A domain holds the records of one flooding domain, and exists while there are any.
type domain struct {
	lsdb.Domain
	records table.Table[lsa.Key, *record]
}

func (d *domain) Key() lsdb.Domain { return d.Domain }

// A sweep does something to each record of a domain, a slice at a time.
type sweep struct {
	domain *domain
	next   table.Slot
	visit  func(time.Time, *record)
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
	for _, d := range o.domains.All() {
		if match((*d).Domain) {
			o.FlushDomain(now, (*d).Domain)
		}
	}
}

// FlushDomain is [Originator.FlushNow] for one domain. Its cost does not depend on the others.
func (o *Originator) FlushDomain(now time.Time, d lsdb.Domain) {
	if found := o.findDomain(d); found != nil {
		for _, r := range found.records.All() {
			o.withdrawAndFlush(now, *r)
		}
	}
}

// FlushAll is [Originator.FlushNow] for a router that stops, and sets no more LSAs. It flushes a bounded slice, so call it
// again until it is done.
func (o *Originator) FlushAll(now time.Time) (done bool) {
	if !o.flushingAll {
		o.beginSweeps(func(lsdb.Domain) bool { return true }, o.withdrawAndFlush)
	}
	o.continueSweeps(now)
	o.flushingAll = len(o.sweeps) > 0
	return !o.flushingAll
}

func (o *Originator) withdrawAndFlush(now time.Time, r *record) {
	r.desired = lsa.LSA{}
	o.markDue(r)
	if current := o.current(now, r); current.Live() {
		o.flush(now, r, current)
	}
}

// Refresh has a new instance of the LSAs in the domains that match originated as soon as MinLSInterval allows.
func (o *Originator) Refresh(match func(lsdb.Domain) bool) {
	o.beginSweeps(match, func(_ time.Time, r *record) {
		if !r.desired.IsZero() {
			r.refreshAt = time.Time{}
			o.markDue(r)
		}
	})
}

func (o *Originator) beginSweeps(match func(lsdb.Domain) bool, visit func(time.Time, *record)) {
	for _, d := range o.domains.All() {
		if match((*d).Domain) {
			o.sweeps = append(o.sweeps, sweep{domain: *d, visit: visit})
		}
	}
}

func (o *Originator) continueSweeps(now time.Time) {
	for left := recordsPerSlice; left > 0 && len(o.sweeps) > 0; {
		s := &o.sweeps[0]
		if s.next == s.domain.records.End() {
			*s = sweep{}
			o.sweeps = o.sweeps[1:]
			continue
		}
		if r := s.domain.records.At(s.next); r != nil {
			s.visit(now, *r)
			left--
		}
		s.next++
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
func (o *Originator) Settled() bool { return o.pending+len(o.due)+len(o.sweeps) == 0 }

// Postponed counts the times that a new instance or a flush has had to wait.
func (o *Originator) Postponed() uint64 { return o.postponed }

// Deadline is when [Originator.Advance] is next due, or the zero time. It is now while work is left.
func (o *Originator) Deadline(now time.Time) time.Time {
	if len(o.due)+len(o.sweeps) > 0 {
		return now
	}
	return o.timers.Next()
}

// Advance originates, refreshes and flushes a bounded slice of the LSAs that are due.
func (o *Originator) Advance(now time.Time) {
	o.continueSweeps(now)
	if len(o.sweeps) > 0 {
		return
	}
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

func (o *Originator) findDomain(d lsdb.Domain) *domain {
	if o.lastDomain != nil && o.lastDomain.Domain == d {
		return o.lastDomain
	}
	slot, ok := o.domains.Find(d)
	if !ok {
		return nil
	}
	o.lastDomain = *o.domains.At(slot)
	return o.lastDomain
}

func (o *Originator) find(d lsdb.Domain, key lsa.Key) *record {
	if in := o.findDomain(d); in != nil {
		if slot, ok := in.records.Find(key); ok {
			return *in.records.At(slot)
		}
	}
	return nil
}

// record returns the record of an LSA, which it adds if there is none.
func (o *Originator) record(d lsdb.Domain, key lsa.Key) *record {
	if r := o.find(d, key); r != nil {
		return r
	}
	in := o.findDomain(d)
	if in == nil {
		in = &domain{Domain: d}
		o.domains.Insert(in)
	}
	r := &record{domain: d, key: key, seq: lsa.InitialSeq - 1}
	r.timer.Value = r
	in.records.Insert(r)
	return r
}

func (o *Originator) deleteRecord(r *record) {
	in := o.findDomain(r.domain)
	slot, _ := in.records.Find(r.key)
	in.records.Delete(slot)
	if in.records.Len() == 0 {
		slot, _ = o.domains.Find(r.domain)
		o.domains.Delete(slot)
		o.lastDomain = nil
	}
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
