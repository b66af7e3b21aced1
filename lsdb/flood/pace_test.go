package flood_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/packet"
)

func (r *rig) count(d time.Duration, start string) int {
	return len(slices.DeleteFunc(r.run(d), func(s string) bool { return !strings.HasPrefix(s, start) }))
}

func TestFlushIsNotAcknowledgedOnceItsLSAHasComeBack(t *testing.T) {
	r := newRig(t, 2, 3)
	live, flush := r.instance(1), r.instance(1).WithAge(lsa.MaxAge)
	r.settle(live)
	r.update(5, flush)
	r.ack(flush, 2, 3)
	require.False(t, r.held(live))
	r.update(2, live)
	assert.Zero(t, r.count(time.Second, "p2p ack"))
}

// RFC 4222 §2, recommendation 3, with its example values.
func TestRetransmissionsBackOffUntilAnythingIsAcknowledged(t *testing.T) {
	r := newRig(t, 2, 3)
	other := r.lsa(areaType, 1, 1, 4)
	r.update(2, r.instance(1), other)
	var seconds []int
	for second := range 200 {
		if second == 160 {
			r.ack(other, 5)
		}
		if r.count(time.Second, "p2p update") > 0 {
			seconds = append(seconds, second+1)
		}
	}
	assert.Equal(t, []int{1, 5, 10, 20, 40, 80, 120, 160, 165, 170, 180, 200}, seconds)
}

func TestFloodsSlowDownForANeighborThatFallsBehindAndNotForOneThatKeepsUp(t *testing.T) {
	const count = 100_000
	packetsIn := func(d time.Duration, acknowledging bool) (packets int) {
		r := newRig(t, 2, 3)
		r.lan.Close()
		var headers []lsa.Header
		for id := range lsa.ID(count) {
			l := r.lsa(areaType, id, 1, 16)
			headers = append(headers, l.Header())
			r.flooder.Originate(r.now, lsdb.Area(0), l)
		}
		for range d / time.Millisecond {
			sent := r.count(time.Millisecond, "p2p update")
			packets += sent
			if acknowledging {
				acked := headers[:min(40*sent, len(headers))] // 40 fit a packet
				require.NoError(t, r.peer[5].ReceiveAck(r.now, &packet.Ack{Headers: acked}))
				headers = headers[len(acked):]
			}
		}
		return packets
	}
	assert.Equal(t, count/40, packetsIn(100*time.Millisecond, true))
	assert.InDelta(t, count/120, packetsIn(time.Second, false), 100)
}
