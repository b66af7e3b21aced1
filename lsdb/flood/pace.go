package flood

import (
	"math"
	"time"
)

const (
	// The gap between bursts doubles for every lsasPerDoubling LSAs that were sent and are not acknowledged, up to a
	// second. That leaves room for a neighbor that is quick but delays its acknowledgments.
	lsasPerDoubling = 4096
	maxGapDoublings = 10
)

// nextBurst is recommendation 4 of RFC 4222 §2. The quickest neighbor sets the pace of a multicast, and slower ones
// catch up by retransmissions.
func (l *Link) nextBurst() time.Time {
	outstanding := math.MaxInt
	for _, a := range l.adjacencies {
		if a.Unacknowledged() >= l.floodQueue.len() { // any other sent us some of the queue, or has just entered Exchange
			outstanding = min(outstanding, a.Unacknowledged()-l.floodQueue.len())
		}
	}
	if outstanding == math.MaxInt {
		outstanding = 0
	}
	return l.burstAt.Add(burstGap << min(outstanding/lsasPerDoubling, maxGapDoublings))
}
