package flood

import (
	"time"

	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
)

const (
	// This many packets of retransmissions may be unacknowledged. RFC 2328 §13.6 allows one, which takes hours to
	// mend a large loss when the neighbor delays its acknowledgments.
	retransmitWindow = 16
	// RxmtInterval doubles this often while nothing is acknowledged (RFC 4222 §2, recommendation 3).
	maxRetransmitDoublings = 3
)

// unacknowledged is one part of a retransmission list, by due time. It has a window and a back-off of its own.
type unacknowledged struct {
	list[lsa.Key, retransmission]
	inFlight     int // bytes that were retransmitted and are not acknowledged
	windowResets time.Time
	silentRounds uint8 // of retransmissions, since the last acknowledgment
	heard        bool  // there has been one in this round
	hurried      bool  // the window does not apply in this round
}

// A retransmission always stands for the instance that is in the database.
type retransmission struct {
	due      time.Time
	flushing *flush
	inFlight int32
	changed  bool // it is more than a refresh of what the neighbor had
	doubtful bool // it came from this neighbor, perhaps late. So may an acknowledgment, until we have sent it.
}

func (a *Adjacency) parts() [2]*unacknowledged { return [...]*unacknowledged{&a.topology, &a.bulk} }

func (a *Adjacency) partFor(key lsa.Key) *unacknowledged {
	if describesTopology(key.Type) {
		return &a.topology
	}
	return &a.bulk
}

func (a *Adjacency) listed(key lsa.Key) bool { return a.partFor(key).get(key) != nil }

// Unacknowledged is the length of the retransmission list.
func (a *Adjacency) Unacknowledged() int { return a.topology.len() + a.bulk.len() }

// LacksChange reports whether the neighbor has yet to acknowledge another router's LSA that changes routes (RFC 3623
// §3.1).
func (a *Adjacency) LacksChange() bool {
	for _, part := range a.parts() {
		for key, each := range part.all() {
			if each.changed && key.Type.Routing() && key.AdvRouter != a.id {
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
			for _, part := range a.parts() {
				for _, each := range part.all() {
					each.due = now
				}
				part.windowResets, part.silentRounds, part.hurried = now.Add(l.config.RetransmitInterval), 0, true
			}
		}
		l.wake(now)
	}
}

func (a *Adjacency) list(key lsa.Key, r retransmission) {
	a.partFor(key).push(key, r)
	a.link.flooder.unacked++
	if r.flushing != nil {
		r.flushing.waiting++
	}
	a.link.wake(r.due)
}

// unlist takes an LSA off the retransmission list, and returns its entry or the zero value.
func (a *Adjacency) unlist(key lsa.Key) retransmission {
	part := a.partFor(key)
	removed, ok := part.remove(key)
	if !ok {
		return removed
	}
	a.link.flooder.unacked--
	if removed.inFlight > 0 && a.windowFull(part) {
		if _, next := part.first(); next != nil {
			a.link.wake(next.due)
		}
	}
	part.inFlight = max(part.inFlight-int(removed.inFlight), 0)
	if removed.flushing != nil {
		removed.flushing.waiting--
		a.link.flooder.retire(removed.flushing)
	}
	return removed
}

// acknowledged is unlist for an LSA that the neighbor has shown to have, which also shows that it keeps up.
func (a *Adjacency) acknowledged(now time.Time, key lsa.Key) bool {
	if a.phase == syncing && a.descriptions == 1 {
		return false // a master that has missed our answer is still in ExStart, and would not flood us this LSA's flush
	}
	part := a.partFor(key)
	retransmitting := part.inFlight > 0
	if listed := part.get(key); listed == nil || listed.doubtful && listed.inFlight == 0 {
		return false
	}
	a.unlist(key)
	if a.link.queue.len() > 0 && a.Unacknowledged()%(lsasPerDoubling/8) == 0 {
		a.link.wake(now) // the next burst may be due sooner
	}
	part.heard = part.heard || retransmitting
	if part.silentRounds > 0 {
		soon := now.Add(a.link.config.RetransmitInterval)
		for _, each := range part.all() {
			each.due = timer.Earliest(each.due, soon)
		}
		part.silentRounds, part.windowResets = 0, timer.Earliest(part.windowResets, soon)
		a.link.wake(soon)
	}
	return true
}

func (a *Adjacency) windowFull(part *unacknowledged) bool {
	return !part.hurried && part.inFlight >= retransmitWindow*a.room()
}

// retransmit is RFC 2328 §13.6.
func (a *Adjacency) retransmit(now time.Time, send Sender) {
	room := a.room()
	if a.topology.silentRounds+a.bulk.silentRounds > 0 {
		room = a.link.room(minMTU) // the neighbor's MTU may have fallen since it stated it
	}
	p := a.link.packer(send, a.Destination(), room)
	defer p.flush()
	for _, part := range a.parts() {
		if next := a.packDue(now, part, &p); !next.IsZero() {
			a.link.wake(next)
		}
	}
}

// packDue returns when to go on, if ever. Acknowledgments open the window again, and so does each round.
func (a *Adjacency) packDue(now time.Time, part *unacknowledged, p *packer) time.Time {
	if timer.Due(now, part.windowResets) {
		if part.inFlight > 0 && !part.heard {
			part.silentRounds = min(part.silentRounds+1, maxRetransmitDoublings)
		}
		part.inFlight, part.heard, part.hurried = 0, false, false
	}
	for {
		key, next := part.first()
		switch {
		case next == nil:
			part.silentRounds = 0
			return time.Time{}
		case now.Before(next.due):
			return next.due
		case a.windowFull(part):
			return part.windowResets
		}
		held, ok := a.link.get(key)
		again := *next
		again.due = now.Add(a.link.config.RetransmitInterval << part.silentRounds)
		switch {
		case !ok: // removed behind the flooder's back
			a.unlist(key)
			continue
		case a.link.queue.get(key) != nil: // it has yet to leave for the first time
		case !p.add(held.At(now)):
			return now.Add(burstGap)
		default:
			part.inFlight += held.LSA.Len()
			part.windowResets, again.inFlight = again.due, int32(held.LSA.Len())
		}
		part.push(key, again)
	}
}
