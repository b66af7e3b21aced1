package flood

import (
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

const (
	maxPacketDelay = 10 * time.Second // by which one packet can be overtaken by another
	reappearedHold = 30 * time.Second // rule 2
	wrapMemory     = 15 * time.Minute // rule 7

	// Larger flushes are remembered by key alone, so that the limit on their number bounds their memory too.
	maxRememberedLen = 256

	expiredPerSlice = 2048
)

// lateRules are eight rules against packets that arrive late. None is in RFC 2328, which removes a MaxAge LSA with its
// last acknowledgment (§14) and so has nothing left to compare a late copy with. The code of §13 and §14 calls them at
// the places marked "late rule". Each has a scenario in internal/conformance/late_test.go that fails without it.
//
// In the drawings A and B are neighbors, and time runs down. X is a live LSA and X! its flush: the same at MaxAge.
// Max! is the flush at MaxSequenceNumber, and X1 the instance that follows the wrap. ~~> is a packet that was sent
// earlier and arrives late. To echo an LSA is to put it on the retransmission list of the neighbor that sent it.
//
// Rule 1: echo an LSA that reappears within maxPacketDelay of the removal of its flush.
//
//	A --X!--> B   both remove X
//	A ~~X~~~> B   B installs X, which A no longer has
//	A <--X--- B   the echo: now both have it, and its originator can flush it again
//
// Rule 2: keep the next flush of such an LSA until reappearedHold after it reappeared.
//
//	A ~~X~~~> B   X reappears, as in rule 1
//	A --X!--> B   B keeps X!
//	A ~~X~~~> B   a further copy, as from a retransmission list, meets step 8 and is not installed
//
// Rule 3: flood a flush again if, within maxPacketDelay of its removal, a neighbor acknowledges the live instance.
//
//	A --X!--> B   both remove X; B restarts and forgets that
//	A ~~X~~~> B   B installs X, and cannot apply rule 1
//	A <-ack X B
//	A --X!--> B
//
// Rule 4: drop a delayed acknowledgment if its LSA has been flushed, or has reappeared, since it was queued.
//
//	A --X!--> B   B removes X, and queues the acknowledgment of X!
//	A ~~X~~~> B   B installs X, and drops that acknowledgment
//	A --X!--> B   so A retransmits the flush
//
// Rule 5: echo the LSAs that are flooded to us within maxPacketDelay of the start of a database exchange, unless it is
// the first exchange with that neighbor and shows no LSA from before our own restart. A neighbor that has gone Down is
// forgotten, so for maxPacketDelay after that no exchange counts as the first. A Grace-LSA is echoed after a first
// exchange too: both routers may have restarted, and it would keep us from helping with the next restart.
//
//	A <--DD-> B   A has restarted and lost X, so neither describes it
//	A ~~X~~~> B   B installs X
//	A <--X--- B   the echo
//
// Rule 6: echo Max! if our copy has a lower sequence number.
//
//	A --X1--> B   B has missed the wrap
//	A ~~Max!> B   by §13.1 that is more recent, so B loses X1
//	A <-Max!- B   the echo, which A answers by rule 7
//
// Rule 7: for wrapMemory after a wrap, Max! does not replace the instance that followed it.
//
//	A --Max!> B
//	A --X1--> B
//	A ~~Max!> B   B acknowledges it and keeps X1; otherwise the two could chase each other for ever
//	A <--X1-- B
//
// Rule 8: between a neighbor's first DD packet and its second, ignore its acknowledgments and echo what it floods.
//
//	A --DD--> B   B is slave and enters Exchange; its answer is lost, so A stays in ExStart
//	A <--X--- B   A ignores updates in ExStart, and would not flood X! to B either
//	A ~~X~~~> B   this implied acknowledgment is from the last adjacency, so B goes on retransmitting X
//
// Keeping every MaxAge LSA for a fixed minute could replace rules 1 to 4: a late copy would meet the ordinary step 8.
// We do not, because flushes would then count against the [Limits] for that minute, which holds up the recovery from an
// overflow (see TestTenTimesTheLimitOfLSAsCostsNoAdjacencyAndPassesByItself), and would show in every listing of the
// LSDB. Max! could not be kept, since it would block X1, so the wrap would need its rules all the same.
type lateRules struct {
	now time.Time // of the last call that gave one

	recentlyFlushed recentLSAs // their MaxAge instance has left the LSDB: rules 1 and 3
	reappeared      recentLSAs // rule 2
	wrapped         recentLSAs // rule 7

	// Rule 5. Closing an adjacency gives no time, so that waits for the next advance.
	justForgotNeighbor bool
	mayReturnUntil     time.Time
}

// lateNeighbor is what the rules know of one neighbor.
type lateNeighbor struct {
	exchangedBefore   bool
	staleUpdatesUntil time.Time // rule 5
	ddPackets         int       // that it has sent in this exchange: rule 8
}

func (r *lateRules) setLimit(lsas int) {
	r.recentlyFlushed.limit = lsas
	r.reappeared.limit = lsas
	r.wrapped.limit = lsas
}

func (r *lateRules) setTime(now time.Time) { r.now = now }

// deadline is when rule 2 next releases a flush or much is left to forget, or the zero time.
func (r *lateRules) deadline() time.Time {
	if r.recentlyFlushed.entries.len() > expiredPerSlice {
		return timer.Earliest(r.reappeared.nextExpiry(), r.recentlyFlushed.nextExpiry())
	}
	return r.reappeared.nextExpiry()
}

// advance forgets what is too old, and returns the LSAs whose flush rule 2 no longer holds.
func (r *lateRules) advance(now time.Time) (released []storeKey) {
	r.now = now
	if r.justForgotNeighbor {
		r.justForgotNeighbor = false
		r.mayReturnUntil = now.Add(maxPacketDelay)
	}
	r.recentlyFlushed.expire(now)
	r.wrapped.expire(now)
	return r.reappeared.expire(now)
}

func (r *lateRules) flushInstalled(now time.Time, key storeKey, h lsa.Header) {
	if h.Seq == lsa.MaxSeq {
		r.wrapped.add(key, now.Add(wrapMemory), lsa.LSA{})
	}
}

func (r *lateRules) flushRemoved(key storeKey, flush lsa.LSA) {
	r.recentlyFlushed.add(key, r.now.Add(maxPacketDelay), flush)
}

// flushDiscarded notes a flush of an LSA that is not in the LSDB (§13 step 4).
func (r *lateRules) flushDiscarded(key storeKey) {
	r.flushRemoved(key, r.recentlyFlushed.flush(r.now, key))
}

func (r *lateRules) adjacencyClosed(a *Adjacency) {
	r.justForgotNeighbor = r.justForgotNeighbor || a.late.exchangedBefore
}

func (r *lateRules) exchangeBegan(a *Adjacency) {
	again := a.late.exchangedBefore || r.justForgotNeighbor || a.began.Before(r.mayReturnUntil)
	a.late = lateNeighbor{exchangedBefore: true}
	if again {
		r.expectStaleUpdates(a)
	}
}

// expectStaleUpdates starts rule 5.
func (*lateRules) expectStaleUpdates(a *Adjacency) {
	a.late.staleUpdatesUntil = a.began.Add(maxPacketDelay)
}

func (*lateRules) ddReceived(a *Adjacency) { a.late.ddPackets++ }

// needsEcho is rules 1, 5, 6 and 8, for an LSA from a that is about to replace current. It also starts rule 2.
func (r *lateRules) needsEcho(a *Adjacency, key storeKey, received lsdb.Entry, current lsa.LSA) bool {
	reappears := received.LSA.Live() && current.IsZero() && r.recentlyFlushed.has(r.now, key)
	if reappears {
		r.reappeared.add(key, r.now.Add(reappearedHold), lsa.LSA{})
	}
	earlyGrace := key.key.Type == lsa.TypeGrace && r.now.Before(a.began.Add(maxPacketDelay))
	mayBeStale := received.Flooded && (r.now.Before(a.late.staleUpdatesUntil) || earlyGrace || a.mayBeInExStart())
	return reappears || mayBeStale || wrapFlushMeetsLower(received.LSA, current)
}

// holdsFlush is rule 2.
func (r *lateRules) holdsFlush(key storeKey) bool { return r.reappeared.has(r.now, key) }

// flushToRepeat is rule 3. It returns the flush to flood again after an acknowledgment, or the zero LSA.
func (r *lateRules) flushToRepeat(now time.Time, store *lsdb.Store, acked lsa.Header) lsa.LSA {
	flush := r.recentlyFlushed.flush(now, storeKey{store, acked.Key()})
	if flush.IsZero() || acked.Age >= lsa.MaxAge || lsa.Compare(flush.Header(), acked) <= 0 {
		return lsa.LSA{}
	}
	followsWrap := flush.Header().Seq == lsa.MaxSeq && acked.Seq != lsa.MaxSeq
	if _, inLSDB := store.Get(acked.Key()); inLSDB || followsWrap {
		return lsa.LSA{}
	}
	r.now = now
	return flush
}

// dropStaleAcks is rule 4.
func (r *lateRules) dropStaleAcks(l *Link) {
	if l.flooder.maxAgeList.len() == 0 && r.recentlyFlushed.entries.len() == 0 {
		return
	}
	l.delayedAcks = slices.DeleteFunc(l.delayedAcks, func(h lsa.Header) bool {
		current, ok := l.get(h.Key())
		return ok && current.LSA.Header().Seq == h.Seq && current.LSA.Live() != (h.Age < lsa.MaxAge)
	})
}

// isFlushOfPastWrap is rule 7.
func (r *lateRules) isFlushOfPastWrap(key storeKey, received, current lsa.LSA) bool {
	return wrapFlushMeetsLower(received, current) && r.wrapped.has(r.now, key)
}

// ignoresAcks is rule 8.
func (*lateRules) ignoresAcks(a *Adjacency) bool { return a.mayBeInExStart() }

// mayBeInExStart reports whether the neighbor has yet to show that it has begun the exchange too.
func (a *Adjacency) mayBeInExStart() bool { return a.phase == exchanging && a.late.ddPackets == 1 }

// wrapFlushMeetsLower reports whether received is Max!, and current is live with a lower sequence number.
func wrapFlushMeetsLower(received, current lsa.LSA) bool {
	return !received.Live() && received.Header().Seq == lsa.MaxSeq && current.Live() && current.Header().Seq != lsa.MaxSeq
}

// recentLSAs remembers LSAs for a while. All that are added to one must stay for equally long.
type recentLSAs struct {
	entries keyedQueue[storeKey, recentLSA]
	limit   int
}

type recentLSA struct {
	until time.Time
	flush lsa.LSA // or zero
}

func (r *recentLSAs) add(key storeKey, until time.Time, flush lsa.LSA) {
	if flush.Len() > maxRememberedLen {
		flush = lsa.LSA{}
	}
	if r.entries.len() < r.limit {
		r.entries.push(key, recentLSA{until, flush})
	}
}

func (r *recentLSAs) has(now time.Time, key storeKey) bool {
	entry := r.entries.get(key)
	return entry != nil && now.Before(entry.until)
}

// flush returns the zero LSA unless one is remembered.
func (r *recentLSAs) flush(now time.Time, key storeKey) lsa.LSA {
	if !r.has(now, key) {
		return lsa.LSA{}
	}
	return r.entries.get(key).flush
}

func (r *recentLSAs) nextExpiry() time.Time {
	if _, entry := r.entries.first(); entry != nil {
		return entry.until
	}
	return time.Time{}
}

// expire drops a slice of the entries whose time is over, and returns their keys.
func (r *recentLSAs) expire(now time.Time) (expired []storeKey) {
	for key, entry := range r.entries.all() {
		if now.Before(entry.until) || len(expired) == expiredPerSlice {
			break
		}
		r.entries.remove(key)
		expired = append(expired, key)
	}
	return expired
}
