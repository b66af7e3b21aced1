package flood

import (
	"math"
	"time"

	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
)

const (
	// The gap between bursts of floods doubles for each so many LSAs that have left and are not acknowledged, up to a
	// second. That leaves room for a neighbour that is quick but delays its acknowledgments.
	lsasPerDoubling = 4096
	maxGapDoublings = 10

	// This many packets of retransmissions may be unacknowledged. RFC 2328 §13.6 allows one, which takes hours to
	// mend a large loss when the neighbour delays its acknowledgments.
	retransmitWindow = 16
	// RxmtInterval doubles this often while nothing is acknowledged (RFC 4222 §2, recommendation 3).
	maxRetransmitDoublings = 3
)

// nextBurst is recommendation 4 of RFC 4222 §2. The quickest neighbour sets the pace of a multicast, and slower ones
// catch up by retransmissions, at their own.
func (l *Link) nextBurst() time.Time {
	outstanding := math.MaxInt
	for _, a := range l.adjacencies {
		if a.unacked.len() >= l.queue.len() { // any other is the source of some of the queue, or has just begun
			outstanding = min(outstanding, a.unacked.len()-l.queue.len())
		}
	}
	if outstanding == math.MaxInt {
		outstanding = 0
	}
	return l.burstAt.Add(burstGap << min(outstanding/lsasPerDoubling, maxGapDoublings))
}

// acknowledged is unlist for an LSA that the neighbour has shown to have, which also shows that it keeps up.
func (a *Adjacency) acknowledged(now time.Time, key lsa.Key) bool {
	retransmitting := a.inFlight > 0
	if _, listed := a.unlist(key); !listed {
		return false
	}
	if a.link.queue.len() > 0 && a.unacked.len()%(lsasPerDoubling/8) == 0 {
		a.link.wake(now) // the next burst may be due sooner
	}
	if a.heard = a.heard || retransmitting; a.silentRounds > 0 {
		soon := now.Add(a.link.config.RetransmitInterval)
		for _, each := range a.unacked.all() {
			each.due = timer.Earliest(each.due, soon)
		}
		a.silentRounds, a.windowResets = 0, timer.Earliest(a.windowResets, soon)
		a.link.wake(soon)
	}
	return true
}

func (a *Adjacency) windowFull() bool { return a.inFlight >= retransmitWindow*a.room() }

// retransmit is RFC 2328 §13.6. Acknowledgments open the window again, and so does each round.
func (a *Adjacency) retransmit(now time.Time, send Sender) {
	if timer.Due(now, a.windowResets) {
		if a.inFlight > 0 && !a.heard {
			a.silentRounds = min(a.silentRounds+1, maxRetransmitDoublings)
		}
		a.inFlight, a.heard = 0, false
	}
	p := a.link.packer(send, a.Destination(), a.room())
	defer p.flush()
	for {
		key, next := a.unacked.first()
		switch {
		case next == nil:
			a.silentRounds = 0
			return
		case now.Before(next.due):
			a.link.wake(next.due)
			return
		case a.windowFull():
			a.link.wake(a.windowResets)
			return
		}
		held, ok := a.link.get(key)
		again := *next
		switch again.due = now.Add(a.link.config.RetransmitInterval << a.silentRounds); {
		case !ok: // removed behind the flooder's back
			a.unlist(key)
			continue
		case a.link.queue.get(key) != nil: // it has yet to leave for the first time
		case !p.add(held.At(now)):
			a.link.wake(now.Add(burstGap))
			return
		default:
			a.inFlight += held.LSA.Len()
			a.windowResets, again.inFlight = again.due, int32(held.LSA.Len())
		}
		a.unacked.push(key, again)
	}
}
