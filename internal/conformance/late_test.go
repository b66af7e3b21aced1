package conformance_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/packet"
)

// These are the races that lsdb/flood/late.go draws, one for each of its rules. They look only at the LSDBs in the end,
// so they hold for any other rule that works.

// A lateRace is the line "source", "a", "b". The source floods instances of one LSA, and the link a-b delays or loses
// chosen packets. Times count from the moment at which the network has settled.
type lateRace struct {
	*testing.T
	net    *ospftest.Network
	source *ospftest.Scripted
	start  time.Time
	live   lsa.LSA
	flush  lsa.LSA
	faults []*lateFault
}

// A lateFault decides when the next packets that match arrive. Those beyond its list arrive as usual.
type lateFault struct {
	from     string
	matches  func(packet.Body) bool
	arrivals []time.Duration
}

const neverArrives = -1

func newLateRace(t *testing.T, bodyLen int) *lateRace {
	r := &lateRace{T: t, net: ospftest.Line(t, "a", "b")}
	r.net.Router("a").SetID(0x0a000009) // master of the database exchange
	r.source = r.net.AddScripted("source")
	r.net.AddLink("a", "source")
	r.net.Converge()
	r.start = r.net.Now()
	r.live = build(t, lsa.Header{AdvRouter: 99, Seq: lsa.InitialSeq}, &lsa.Unknown{LSType: 0xa020, Data: make([]byte, bodyLen)})
	r.flush = r.live.WithAge(lsa.MaxAge)
	r.net.Intercept(r.applyFaults)
	return r
}

func (r *lateRace) applyFaults(f *ospftest.Frame) (deliver bool) {
	if f.Link != "a-b" {
		return true
	}
	p, err := f.Packet()
	require.NoError(r, err)
	link := r.net.Link("a", "b").SetDelay(time.Millisecond)
	for _, fault := range r.faults {
		if fault.from != f.From || len(fault.arrivals) == 0 || !fault.matches(p.Body) {
			continue
		}
		arrival := fault.arrivals[0]
		fault.arrivals = fault.arrivals[1:]
		if arrival == neverArrives {
			return false
		}
		link.SetDelay(r.start.Add(arrival).Sub(f.Time))
	}
	return true
}

func (r *lateRace) arrives(from string, matches func(packet.Body) bool, arrivals ...time.Duration) {
	r.faults = append(r.faults, &lateFault{from, matches, arrivals})
}

func sameInstance(a, b lsa.Header) bool { return a.Key() == b.Key() && lsa.Compare(a, b) == 0 }

func updateWith(l lsa.LSA) func(packet.Body) bool {
	return func(body packet.Body) bool {
		update, ok := body.(*packet.Update)
		return ok && slices.ContainsFunc(update.LSAs, func(each lsa.LSA) bool { return sameInstance(each.Header(), l.Header()) })
	}
}

func ackOf(l lsa.LSA) func(packet.Body) bool {
	return func(body packet.Body) bool {
		ack, ok := body.(*packet.Ack)
		return ok && slices.ContainsFunc(ack.Headers, func(h lsa.Header) bool { return sameInstance(h, l.Header()) })
	}
}

func (r *lateRace) runUntil(at time.Duration) { r.net.Run(r.start.Add(at).Sub(r.net.Now())) }

func (r *lateRace) floodAt(at time.Duration, l lsa.LSA) {
	r.runUntil(at)
	r.source.Flood(l)
}

// restartWithoutLSA restarts a, which does not learn the LSA from the source again.
func (r *lateRace) restartWithoutLSA() {
	r.net.Link("a", "source").SetUp(false)
	r.net.Router("a").Restart()
}

// finish requires equal LSDBs, and returns b's copy of the LSA, or the zero LSA.
func (r *lateRace) finish() lsa.LSA {
	r.Helper()
	r.runUntil(2 * time.Minute)
	for _, fault := range r.faults {
		late := slices.DeleteFunc(fault.arrivals, func(at time.Duration) bool { return at == neverArrives })
		require.Empty(r, late, "a packet that was to arrive late was never sent")
	}
	r.net.ConvergeWithin(time.Minute)
	r.net.CheckInvariants()
	l, _ := r.net.Router("b").Database().Get(lsdb.Area(0), r.live.Key())
	return l
}

func TestLateRule1LSAOvertakenByItsFlush(t *testing.T) {
	r := newLateRace(t, 4)
	r.arrives("a", updateWith(r.live), 3*time.Second)
	r.source.Flood(r.live)
	r.floodAt(1100*time.Millisecond, r.flush)
	r.arrives("b", ackOf(r.live), neverArrives) // or rule 3 would do
	r.finish()
}

func TestLateRule2LSAThatReappearsTwice(t *testing.T) {
	r := newLateRace(t, 4)
	r.arrives("a", updateWith(r.live), 8*time.Second, 28*time.Second)
	r.source.Flood(r.live)
	r.floodAt(5500*time.Millisecond, r.flush)
	assert.Zero(t, r.finish())
}

func TestLateRule3LSAReachesANewRouter(t *testing.T) {
	r := newLateRace(t, 4)
	r.arrives("a", updateWith(r.live), 6*time.Second)
	r.source.Flood(r.live)
	r.floodAt(1100*time.Millisecond, r.flush)
	r.runUntil(2 * time.Second)
	r.net.Router("b").Crash()
	r.net.Router("b").SetID(7).Restart() // under its old Router ID, rule 5 would do
	assert.Zero(t, r.finish())
}

func TestLateRule4LSAReappearsBeforeItsFlushIsAcknowledged(t *testing.T) {
	r := newLateRace(t, 300) // too long for rule 3
	r.arrives("a", updateWith(r.live), 5200*time.Millisecond, 7100*time.Millisecond)
	r.source.Flood(r.live)
	r.floodAt(7*time.Second, r.flush)
	assert.Zero(t, r.finish())
}

func TestLateRule5UpdateFromBeforeTheSendersRestart(t *testing.T) {
	r := newLateRace(t, 4)
	r.arrives("a", updateWith(r.live), 6*time.Second)
	r.source.Flood(r.live)
	r.runUntil(time.Second)
	r.restartWithoutLSA()
	r.finish()
}

func TestLateRule5UpdateFromBeforeTheReceiversRestart(t *testing.T) {
	r := newLateRace(t, 300) // too long for rule 3
	r.arrives("a", updateWith(r.live), 6*time.Second)
	r.source.Flood(r.live)
	r.floodAt(1100*time.Millisecond, r.flush)
	r.runUntil(2 * time.Second)
	r.net.Router("b").Restart()
	r.finish()
}

func TestLateRule5GraceLSAFromBeforeTheRestartOfBoth(t *testing.T) {
	r := newLateRace(t, 4)
	a, b := r.net.Router("a").Configure(configure(restarting)), r.net.Router("b")
	r.net.Link("a", "source").SetUp(false)
	r.runUntil(time.Minute)
	isGrace := func(body packet.Body) bool {
		update, ok := body.(*packet.Update)
		return ok && update.LSAs[0].Key().Type == lsa.TypeGrace
	}
	r.arrives("a", isGrace, time.Minute+3*time.Second)
	a.StopForRestart()
	r.net.Run(100 * time.Millisecond)
	b.Restart()
	a.Restart()
	r.net.Run(time.Minute)
	assert.Empty(t, held(b, a.ID(), lsa.TypeGrace))
}

func TestLateRule5UpdateFromANeighborThatWasForgotten(t *testing.T) {
	r := newLateRace(t, 4)
	r.arrives("a", updateWith(r.live), 6*time.Second)
	r.source.Flood(r.live)
	r.runUntil(time.Second)
	r.net.Link("a", "b").SetUp(false)
	r.restartWithoutLSA()
	r.runUntil(2 * time.Second)
	r.net.Link("a", "b").SetUp(true)
	r.finish()
}

// wrapWithLateFlush takes the LSA through MaxSequenceNumber. One copy of the flush reaches b after the next instance.
func (r *lateRace) wrapWithLateFlush() {
	wrapFlush := r.live.WithSeq(lsa.MaxSeq).WithAge(lsa.MaxAge)
	r.arrives("a", updateWith(wrapFlush), 11*time.Second)
	r.source.Flood(r.live.WithSeq(lsa.MaxSeq))
	r.floodAt(1100*time.Millisecond, wrapFlush)
	r.floodAt(8*time.Second, r.live)
}

func TestLateRule6FlushOfAWrapThatWasMissed(t *testing.T) {
	r := newLateRace(t, 4)
	r.arrives("a", updateWith(r.live.WithSeq(lsa.MaxSeq)), neverArrives)
	r.wrapWithLateFlush()
	assert.Equal(t, lsa.InitialSeq, r.finish().Header().Seq)
}

func TestLateRule7FlushOfAWrapFollowsItsSuccessor(t *testing.T) {
	r := newLateRace(t, 4)
	r.wrapWithLateFlush()
	assert.Equal(t, lsa.InitialSeq, r.finish().Header().Seq)
}

func TestLateRule8AcknowledgmentWhileTheMasterIsInExStart(t *testing.T) {
	r := newLateRace(t, 4)
	r.arrives("a", updateWith(r.live), 7*time.Second, 14*time.Second)
	r.source.Flood(r.live)
	r.runUntil(5500 * time.Millisecond)
	r.arrives("b", isSlavesAnswer, neverArrives, neverArrives, neverArrives, neverArrives)
	r.restartWithoutLSA()
	r.finish()
}

func TestLateRule8UpdateWhileTheMasterIsInExStart(t *testing.T) {
	r := newLateRace(t, 4)
	r.arrives("a", updateWith(r.live), 20*time.Second, neverArrives) // after rule 5 has ended
	r.source.Flood(r.live)
	r.runUntil(5500 * time.Millisecond)
	r.arrives("b", isSlavesAnswer, slices.Repeat([]time.Duration{neverArrives}, 6)...)
	r.restartWithoutLSA()
	assert.False(t, r.finish().IsZero())
}

func isSlavesAnswer(body packet.Body) bool {
	dd, ok := body.(*packet.Description)
	return ok && dd.Flags&packet.FlagInit == 0
}
