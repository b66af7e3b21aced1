package origin

import (
	"time"

	"github.com/ospfv3/ospfv3/internal/defaults"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

const (
	// Refreshes come early by up to this, so that LSAs which were originated together drift apart.
	refreshSpread = lsa.RefreshTime / 10

	// The sequence number of a withdrawn LSA is kept this long, since other routers may still hold the flush.
	sequenceMemory = time.Minute

	// An LSA that is overwritten so often in a row points to a duplicate Router ID. It is then originated once in
	// duplicateIDInterval, until an instance has stood for duplicateIDMemory.
	duplicateIDThreshold = 4
	duplicateIDInterval  = time.Minute
	duplicateIDMemory    = 5 * time.Minute
)

// A record is the life of one LSA:
//
//	set → originated ⇄ refreshed or changed → withdrawn → flushed → forgotten
type record struct {
	domain     lsdb.Domain
	key        lsa.Key
	desired    lsa.LSA // zero once withdrawn; only the body counts
	originated lsa.LSA // our last instance; zero if the LSDB has another
	seq        lsa.Seq // the highest that we have used or seen; below InitialSeq if there is none

	originatedAt, flushedAt, refreshAt time.Time
	timer                              timer.Timer[*record]
	due, pending                       bool
	overwritten                        uint8 // how often in a row another router has replaced our instance
}

func (r *record) Key() lsa.Key { return r.key }

// reconcile takes one step toward the desired LSA. It returns when to look again, and whether a step is still owed.
func (o *Originator) reconcile(now time.Time, r *record) (next time.Time, pending bool) {
	withdrawn := r.desired.IsZero()
	if !withdrawn && r.originated.SameBody(r.desired) && now.Before(r.refreshAt) {
		r.desired = r.originated // so that the two share their memory
		return r.refreshAt, false
	}

	// RFC 2328 §14.1: flush a withdrawn LSA. §12.1.6: also flush one whose sequence number has to wrap.
	current := o.current(now, r)
	if current.Live() && (withdrawn || r.seq == lsa.MaxSeq) {
		if at := r.originatedAt.Add(o.arrivalGap()); now.Before(at) {
			return at, true
		}
		o.flush(now, r, current)
	}
	if withdrawn {
		return o.forget(now, r), false
	}

	// §12.1.6: InitialSequenceNumber follows once all neighbors have acknowledged that flush.
	if r.seq == lsa.MaxSeq {
		if o.flooder.Flushing(r.domain, r.key) {
			return now.Add(o.arrivalGap()), true
		}
		r.seq = lsa.InitialSeq - 1
	}

	// §12.4: two instances are at least MinLSInterval apart. One that follows a flush must pass MinLSArrival (§13 step 5a).
	for _, at := range [...]time.Time{r.originatedAt.Add(o.minInterval(now, r)), r.flushedAt.Add(o.arrivalGap())} {
		if now.Before(at) {
			return at, true
		}
	}
	o.originate(now, r)
	return r.refreshAt, false
}

// minInterval is MinLSInterval, or longer while another router seems to have our Router ID.
func (o *Originator) minInterval(now time.Time, r *record) time.Duration {
	if !r.originated.IsZero() || now.Sub(r.originatedAt) > duplicateIDMemory {
		r.overwritten = 0 // our last instance has stood
	}
	if r.overwritten == duplicateIDThreshold {
		return duplicateIDInterval
	}
	return o.MinInterval
}

// arrivalGap is how long after one instance a neighbor is sure to accept the next.
func (o *Originator) arrivalGap() time.Duration {
	return o.flooder.MinArrival() + defaults.ArrivalMargin
}

func (o *Originator) originate(now time.Time, r *record) {
	r.seq++
	r.originated = r.desired.WithSeq(r.seq)
	r.desired = r.originated
	r.originatedAt = now
	r.refreshAt = now.Add(lsa.RefreshTime - time.Duration(o.Random.Int64N(int64(refreshSpread))))
	o.install(now, r, r.originated)
}

// flush is the premature aging of RFC 2328 §14.1.
func (o *Originator) flush(now time.Time, r *record, current lsa.LSA) {
	r.originated = lsa.LSA{}
	r.flushedAt = now
	o.install(now, r, current.WithAge(lsa.MaxAge))
}

func (o *Originator) install(now time.Time, r *record, l lsa.LSA) {
	o.installing = true
	o.flooder.Originate(now, r.domain, l)
	o.installing = false
}

// current returns the instance that the LSDB has, or the zero LSA.
func (o *Originator) current(now time.Time, r *record) lsa.LSA {
	if e, ok := o.db.Get(r.domain, r.key); ok {
		return e.At(now)
	}
	return lsa.LSA{}
}

// onLSDBChange sees a newer self-originated LSA arrive (RFC 2328 §13.4), and one of our flushes leave the LSDB.
func (o *Originator) onLSDBChange(c lsdb.Change) {
	if o.installing || c.Key().AdvRouter != o.self {
		return
	}
	r := o.record(c.Domain, c.Key())
	if !c.New.IsZero() {
		r.seq = max(r.seq, c.New.Header().Seq)
		o.countOverwrite(r)
	}
	r.originated = lsa.LSA{}
	o.markDue(r)
}

func (o *Originator) countOverwrite(r *record) {
	if r.originated.IsZero() || r.overwritten == duplicateIDThreshold {
		return
	}
	r.overwritten++
	if r.overwritten == duplicateIDThreshold && o.OnDuplicateRouterID != nil {
		o.OnDuplicateRouterID(r.key)
	}
}

// forget drops the record of a withdrawn LSA once that is safe. It returns when to try again.
func (o *Originator) forget(now time.Time, r *record) time.Time {
	if _, inLSDB := o.db.Get(r.domain, r.key); inLSDB {
		return time.Time{} // onLSDBChange will see it leave
	}
	if at := r.originatedAt.Add(sequenceMemory); now.Before(at) {
		return at
	}
	// An LSA that we never originated is not worth remembering, since others could make up any number in our name.
	// The exception is the Grace-LSA from before a restart: another restart would need its sequence number.
	ownGrace := r.key.Type == lsa.TypeGrace && r.key.ID == lsa.ID(r.domain.InterfaceID)
	if at := r.flushedAt.Add(sequenceMemory); now.Before(at) && (!r.originatedAt.IsZero() || ownGrace) {
		return at
	}
	o.deleteRecord(r)
	return time.Time{}
}
