package flood

import (
	"time"

	"github.com/ospfv3/ospfv3/internal/defaults"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
)

const (
	// This many packets of retransmissions may be unacknowledged. RFC 2328 §13.6 allows one, which takes hours to
	// repair a large loss when the neighbor delays its acknowledgments.
	retransmitWindow = 16
)

// A retransmitQueue is one part of a retransmission list, ordered by due time. It has a window and a back-off of its own.
type retransmitQueue struct {
	keyedQueue[lsa.Key, retransmission]
	inFlight       int // bytes that were retransmitted and are not acknowledged
	windowResets   time.Time
	unackedRounds  uint8 // rounds of retransmissions since the last acknowledgment
	ackedThisRound bool
	ignoreWindow   bool // for this round: see Flooder.Retransmit
}

// A retransmission is an entry of the retransmission list. It always stands for the database copy.
type retransmission struct {
	due      time.Time
	maxAge   *maxAgeLSA // nil for a live LSA
	inFlight int32      // its length, once it has been retransmitted
	changed  bool       // it is more than a refresh of what the neighbor had
	// echo says that the LSA came from this neighbor and may be a late copy, so we send it back (see lateRules).
	// Acknowledgments are ignored until we have: they may be late too.
	echo bool
}

func (a *Adjacency) retransmitQueues() [2]*retransmitQueue {
	return [...]*retransmitQueue{&a.topology, &a.bulk}
}

func (a *Adjacency) retransmitQueueFor(key lsa.Key) *retransmitQueue {
	if describesTopology(key.Type) {
		return &a.topology
	}
	return &a.bulk
}

func (a *Adjacency) onRetransmitList(key lsa.Key) bool {
	return a.retransmitQueueFor(key).get(key) != nil
}

// Unacknowledged is the length of the retransmission list.
func (a *Adjacency) Unacknowledged() int { return a.topology.len() + a.bulk.len() }

// LacksChange reports whether the neighbor has yet to acknowledge another router's LSA that changes routes (RFC 3623
// §3.1).
func (a *Adjacency) LacksChange() bool {
	for _, part := range a.retransmitQueues() {
		for key, each := range part.all() {
			if each.changed && a.link.flooder.changesRoutes(key.Type) && key.AdvRouter != a.id {
				return true
			}
		}
	}
	return false
}

// Retransmit sends everything on the retransmission lists again at the pace of a flood, for a router that cannot wait.
func (f *Flooder) Retransmit(now time.Time) {
	for _, l := range f.links {
		for _, a := range l.adjacencies {
			for _, part := range a.retransmitQueues() {
				for _, each := range part.all() {
					each.due = now
				}
				part.windowResets = now.Add(l.config.RetransmitInterval)
				part.unackedRounds = 0
				part.ignoreWindow = true
			}
		}
		l.schedule(now)
	}
}

func (a *Adjacency) addRetransmit(key lsa.Key, r retransmission) {
	a.retransmitQueueFor(key).push(key, r)
	a.link.flooder.unacknowledged++
	if r.maxAge != nil {
		r.maxAge.retransmitLists++
	}
	a.link.schedule(r.due)
}

// retransmitEarlyIfTooSoon comes when an LSA is flooded. If the neighbor got the old instance less than MinLSArrival ago, it
// discards this one (§13 step 5a), and RxmtInterval would be a long wait. FRR and BIRD also count an instance that they
// have requested.
func (a *Adjacency) retransmitEarlyIfTooSoon(now time.Time, key lsa.Key, oldInstalled time.Time) {
	gap := a.link.flooder.minArrival + defaults.ArrivalMargin
	tooSoon := !oldInstalled.IsZero() && (now.Sub(oldInstalled) < gap || now.Sub(a.requestedAt) < gap)
	if tooSoon && gap < a.link.config.RetransmitInterval {
		a.early.push(key, now.Add(gap))
		a.link.schedule(now.Add(gap))
	}
}

func (a *Adjacency) queueEarlyRetransmissions(now time.Time) {
	for key, due := range a.early.all() {
		if now.Before(*due) {
			a.link.schedule(*due)
			return
		}
		a.replies.push(key, struct{}{})
		a.early.remove(key)
		a.link.flooder.retransmissions++
	}
}

// removeRetransmit takes an LSA off the retransmission list, and returns its entry or the zero value.
func (a *Adjacency) removeRetransmit(key lsa.Key) retransmission {
	part := a.retransmitQueueFor(key)
	removed, ok := part.remove(key)
	if !ok {
		return removed
	}
	a.link.flooder.unacknowledged--
	if a.early.len() > 0 {
		a.early.remove(key)
	}
	if removed.inFlight > 0 && a.windowFull(part) {
		if _, next := part.first(); next != nil {
			a.link.schedule(next.due)
		}
	}
	part.inFlight = max(part.inFlight-int(removed.inFlight), 0)
	if removed.maxAge != nil {
		removed.maxAge.retransmitLists--
		a.link.flooder.removeIfUnneeded(removed.maxAge)
	}
	return removed
}

// acknowledged removes an LSA that the neighbor has acknowledged from the retransmission list, and ends any back-off.
// It reports whether the acknowledgment counted.
func (a *Adjacency) acknowledged(now time.Time, key lsa.Key) bool {
	if a.link.flooder.late.ignoresAcks(a) { // late rule 8
		return false
	}
	part := a.retransmitQueueFor(key)
	retransmitting := part.inFlight > 0
	if listed := part.get(key); listed == nil || listed.echo && listed.inFlight == 0 {
		return false
	}
	a.removeRetransmit(key)
	if a.link.floodQueue.len() > 0 && a.Unacknowledged()%(lsasPerDoubling/8) == 0 {
		a.link.schedule(now) // the next burst may be due sooner
	}
	part.ackedThisRound = part.ackedThisRound || retransmitting
	if part.unackedRounds > 0 {
		soon := now.Add(a.link.config.RetransmitInterval)
		for _, each := range part.all() {
			each.due = timer.Earliest(each.due, soon)
		}
		part.unackedRounds = 0
		part.windowResets = timer.Earliest(part.windowResets, soon)
		a.link.schedule(soon)
	}
	return true
}

func (a *Adjacency) windowFull(part *retransmitQueue) bool {
	return !part.ignoreWindow && part.inFlight >= retransmitWindow*a.room()
}

// retransmit is RFC 2328 §13.6.
func (a *Adjacency) retransmit(now time.Time, send Sender) {
	room := a.room()
	if a.topology.unackedRounds+a.bulk.unackedRounds > 0 {
		room = a.link.room(minMTU) // the neighbor's MTU may have fallen since its last DD packet
	}
	p := a.link.packer(send, a.Destination(), room)
	defer p.sendUpdate()
	for _, part := range a.retransmitQueues() {
		if next := a.packDue(now, part, &p); !next.IsZero() {
			a.link.schedule(next)
		}
	}
}

// packDue packs the retransmissions that are due and fit the window. It returns when to go on, or the zero time.
// Acknowledgments open the window again, and so does each round.
func (a *Adjacency) packDue(now time.Time, part *retransmitQueue, p *packer) time.Time {
	if timer.Due(now, part.windowResets) {
		if part.inFlight > 0 && !part.ackedThisRound {
			part.unackedRounds = min(part.unackedRounds+1, defaults.MaxRetransmitDoublings)
		}
		part.inFlight = 0
		part.ackedThisRound = false
		part.ignoreWindow = false
	}
	for {
		key, next := part.first()
		switch {
		case next == nil:
			part.unackedRounds = 0
			return time.Time{}
		case now.Before(next.due):
			return next.due
		case a.windowFull(part):
			return part.windowResets
		}
		held, ok := a.link.get(key)
		again := *next
		again.due = now.Add(a.link.config.RetransmitInterval << part.unackedRounds)
		switch {
		case !ok: // it was removed from the LSDB, but not through the flooder
			a.removeRetransmit(key)
			continue
		case a.link.floodQueue.get(key) != nil: // it has yet to leave for the first time
		case !p.add(held.At(now)):
			return now.Add(burstGap)
		default:
			a.link.flooder.retransmissions++
			part.inFlight += held.LSA.Len()
			part.windowResets = again.due
			again.inFlight = int32(held.LSA.Len())
		}
		part.push(key, again)
	}
}
