package neighbor_test

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/packet"
)

const (
	us, lower, higher = 5, 1, 9

	ms, more, first = packet.FlagMaster, packet.FlagMore, packet.FlagInit | packet.FlagMore | packet.FlagMaster
)

var theirs = lsa.Header{Type: lsa.TypeRouter, AdvRouter: 77, Seq: 1}

// A rig is one neighbor on a LAN of which we are the Designated Router.
type rig struct {
	*testing.T
	*neighbor.Neighbor
	now     time.Time
	flooder *flood.Flooder
	link    *flood.Link
}

func newRig(t *testing.T, peer lsa.RouterID, config neighbor.Config) *rig {
	r := &rig{T: t, now: time.Unix(1000, 0), flooder: flood.New(new(lsdb.DB), us)}
	r.link = r.flooder.AddLink(flood.LinkConfig{InterfaceID: 1})
	r.link.SetDesignated(us, 0)
	r.Neighbor = neighbor.New(r.link, peer, netip.MustParseAddr("fe80::2"), config)
	return r
}

func (r *rig) receive(body packet.Body) error {
	_, err := r.Receive(r.now, netip.MustParseAddr("fe80::2"), body)
	return err
}

func (r *rig) hello(heard ...lsa.RouterID) {
	require.NoError(r, r.receive(&packet.Hello{Neighbors: heard}))
}

func (r *rig) describe(flags packet.DescriptionFlags, seq uint32, headers ...lsa.Header) error {
	return r.receive(&packet.Description{MTU: 1500, Flags: flags, Seq: seq, Headers: headers})
}

// sent lets time pass and returns the DD packet that is then due, if any.
func (r *rig) sent(after time.Duration) (d *packet.Description) {
	r.now = r.now.Add(after)
	r.Advance(r.now, func(_ netip.Addr, body packet.Body) {
		d = new(*body.(*packet.Description))
		d.Headers = slices.Clone(d.Headers)
	})
	return d
}

func (r *rig) originate(count int) {
	for id := range count {
		l, err := lsa.New(lsa.Header{ID: lsa.ID(id), AdvRouter: us, Seq: 1}, &lsa.Router{})
		require.NoError(r, err)
		r.flooder.Originate(r.now, lsdb.Area(0), l)
	}
}

// slaveIn returns a neighbor that is master, brought to a state by what it sends. Its last sequence number is 101.
func slaveIn(t *testing.T, state neighbor.State) *rig {
	r := newRig(t, higher, neighbor.Config{})
	switch state {
	case neighbor.Down:
	case neighbor.Attempt:
		r.Handle(r.now, neighbor.Start)
	case neighbor.Init:
		r.hello()
	case neighbor.TwoWay:
		r.link.SetDesignated(0, 0)
		r.hello(us)
		r.link.SetDesignated(us, 0)
	default:
		r.hello(us)
		if state > neighbor.ExStart {
			require.NoError(t, r.describe(first, 100))
			last := map[neighbor.State]*packet.Description{
				neighbor.Exchange: {Flags: ms | more}, neighbor.Loading: {Flags: ms, Headers: []lsa.Header{theirs}}, neighbor.Full: {Flags: ms},
			}[state]
			require.NoError(t, r.describe(last.Flags, 101, last.Headers...))
		}
	}
	require.Equal(t, state, r.State())
	return r
}

// Each row is RFC 2328 §10.3: the state after the event, for each state from Down to Full. A dot is no change.
func TestEveryEventInEveryState(t *testing.T) {
	letters := "DAITSELF"
	for _, tc := range []struct {
		event neighbor.Event
		row   string
	}{
		{neighbor.Start, "A......."},
		{neighbor.HelloReceived, "II......"},
		{neighbor.TwoWayReceived, "..S....."},
		{neighbor.NegotiationDone, "....E..."},
		{neighbor.ExchangeDone, ".....F.."},
		{neighbor.LoadingDone, "......F."},
		{neighbor.AdjOK, "...S...."},
		{neighbor.SeqNumberMismatch, ".....SSS"},
		{neighbor.BadLSReq, ".....SSS"},
		{neighbor.OneWayReceived, "...IIIII"},
		{neighbor.KillNbr, ".DDDDDDD"},
		{neighbor.LLDown, ".DDDDDDD"},
		{neighbor.InactivityTimer, ".DDDDDDD"},
	} {
		for from := neighbor.Down; from <= neighbor.Full; from++ {
			r, want := slaveIn(t, from), tc.row[from]
			r.Handle(r.now, tc.event)
			if want == '.' {
				want = letters[from]
			}
			assert.Equal(t, string(want), string(letters[r.State()]), "%v in %v", tc.event, from)
		}
	}
}

func TestAdjacencyThatIsNoLongerNeededEnds(t *testing.T) {
	r := slaveIn(t, neighbor.Loading)
	r.originate(1)
	r.link.SetDesignated(2, 3)
	r.Handle(r.now, neighbor.AdjOK)
	requests, unacknowledged := r.Lists()
	assert.Equal(t, neighbor.TwoWay, r.State())
	assert.Zero(t, requests+unacknowledged)
	assert.ErrorIs(t, r.describe(first, 1), neighbor.ErrState)
	assert.ErrorIs(t, r.receive(&packet.Update{}), neighbor.ErrState)
}

func TestOneWayClearsTheListsAndLeavesTheInactivityTimerRunning(t *testing.T) {
	r := slaveIn(t, neighbor.Loading)
	r.originate(1)
	r.sent(30 * time.Second)
	r.hello()
	requests, unacknowledged := r.Lists()
	assert.Zero(t, requests+unacknowledged)
	r.sent(40*time.Second - 1)
	assert.Equal(t, neighbor.Init, r.State())
	r.sent(1)
	assert.Equal(t, neighbor.Down, r.State())
}

func TestMasterLeadsAnExchangeOfSeveralPackets(t *testing.T) {
	var moves []neighbor.State
	r := newRig(t, lower, neighbor.Config{OnTransition: func(_ *neighbor.Neighbor, t neighbor.Transition) { moves = append(moves, t.To) }})
	r.originate(100)
	r.hello(us)
	claim := r.sent(0)
	require.Equal(t, &packet.Description{MTU: 1500, Flags: first, Seq: claim.Seq}, claim)
	assert.Nil(t, r.sent(5*time.Second-1))
	assert.Equal(t, claim, r.sent(1))

	for _, flags := range []packet.DescriptionFlags{packet.FlagInit, ms} {
		require.NoError(t, r.describe(flags, claim.Seq))
	}
	require.NoError(t, r.describe(0, claim.Seq+1))
	require.Equal(t, neighbor.ExStart, r.State(), "only both bits clear and our sequence number make us master")

	require.NoError(t, r.describe(0, claim.Seq))
	second := r.sent(0)
	assert.Equal(t, ms|more, second.Flags)
	assert.Equal(t, claim.Seq+1, second.Seq)
	assert.Len(t, second.Headers, 71)
	require.NoError(t, r.describe(0, claim.Seq))
	assert.Nil(t, r.sent(0), "the master discards a duplicate")
	assert.Equal(t, second, r.sent(5*time.Second))

	require.NoError(t, r.describe(0, second.Seq))
	third := r.sent(0)
	assert.Equal(t, ms, third.Flags)
	assert.Len(t, third.Headers, 29)
	require.NoError(t, r.describe(0, third.Seq))
	assert.Nil(t, r.sent(10*time.Second))
	assert.Equal(t, []neighbor.State{neighbor.Init, neighbor.ExStart, neighbor.Exchange, neighbor.Full}, moves)
}

func TestMasterRepeatsItsClaimOnceWhenTheSlaveTurnsUp(t *testing.T) {
	r := newRig(t, lower, neighbor.Config{})
	r.hello(us)
	claim := r.sent(0)
	require.NoError(t, r.describe(first, 1))
	assert.Equal(t, claim, r.sent(0))
	require.NoError(t, r.describe(first, 1))
	assert.Nil(t, r.sent(0))
}

func TestSlaveOnlyAnswersAndKeepsItsLastAnswerForADeadInterval(t *testing.T) {
	r := slaveIn(t, neighbor.Full)
	last := r.sent(0)
	assert.Equal(t, &packet.Description{MTU: 1500, Seq: 101}, last)
	assert.Nil(t, r.sent(39*time.Second))
	r.hello(us)
	require.NoError(t, r.describe(ms, 101))
	assert.Equal(t, last, r.sent(time.Second))
	assert.Equal(t, neighbor.Full, r.State())

	assert.ErrorIs(t, r.describe(ms, 101), neighbor.ErrSequence)
	assert.Equal(t, neighbor.ExStart, r.State())
}

func TestSlaveRestartsTheExchangeIfItsMasterGoesQuiet(t *testing.T) {
	for _, tc := range []struct {
		from neighbor.State
		want neighbor.State
	}{{neighbor.Exchange, neighbor.ExStart}, {neighbor.Full, neighbor.Full}} {
		r := slaveIn(t, tc.from)
		r.sent(0)
		for range 3 {
			r.hello(us)
			r.sent(33 * time.Second)
		}
		assert.Equal(t, tc.from, r.State())
		r.sent(time.Second)
		assert.Equal(t, tc.want, r.State())
	}
}

func TestDescriptionInInitCountsAsTwoWay(t *testing.T) {
	r := slaveIn(t, neighbor.Init)
	require.NoError(t, r.describe(first, 100))
	assert.Equal(t, neighbor.Exchange, r.State())
}

func TestMismatchesRestartTheExchange(t *testing.T) {
	for _, c := range []struct {
		text  string
		state neighbor.State
		d     packet.Description
	}{
		{"MS-bit false, ours too", neighbor.Exchange, packet.Description{Seq: 102}},
		{"the I-bit is set in state", neighbor.Exchange, packet.Description{Flags: first, Seq: 102}},
		{"options R, before none", neighbor.Exchange, packet.Description{Flags: ms, Seq: 102, Options: lsa.OptionR}},
		{"sequence number 103, expected 102", neighbor.Exchange, packet.Description{Flags: ms, Seq: 103}},
		{"scope is not allowed", neighbor.Exchange, packet.Description{Flags: ms, Seq: 102, Headers: []lsa.Header{{Type: 0x6001}}}},
		{"a new one in state loading", neighbor.Loading, packet.Description{Flags: ms, Seq: 102}},
		{"a new one in state full", neighbor.Full, packet.Description{Flags: ms, Seq: 102}},
	} {
		r := slaveIn(t, c.state)
		err := r.receive(&c.d)
		assert.ErrorIs(t, err, neighbor.ErrSequence)
		assert.ErrorContains(t, err, c.text)
		assert.Equal(t, &packet.Description{MTU: 1500, Flags: first, Seq: 102}, r.sent(0), c.text)
	}
}

func TestRequestForWhatWeLackRestartsTheExchange(t *testing.T) {
	r := slaveIn(t, neighbor.Full)
	assert.ErrorIs(t, r.receive(&packet.Request{Keys: []lsa.Key{theirs.Key()}}), flood.ErrBadRequest)
	assert.Equal(t, neighbor.ExStart, r.State())
}

func TestLoadingEndsWhenTheLastRequestIsMetFromAnywhere(t *testing.T) {
	r := slaveIn(t, neighbor.Loading)
	l, err := lsa.New(theirs, &lsa.Router{})
	require.NoError(t, err)
	r.flooder.Originate(r.now, lsdb.Area(0), l)
	r.sent(0)
	assert.Equal(t, neighbor.Full, r.State())
}

func TestMTUCheck(t *testing.T) {
	for _, c := range []struct {
		mtu    uint16
		ignore bool
		want   neighbor.State
	}{{9000, false, neighbor.ExStart}, {9000, true, neighbor.Exchange}, {1400, false, neighbor.Exchange}, {0, false, neighbor.Exchange}} {
		r := newRig(t, higher, neighbor.Config{MTUIgnore: c.ignore})
		r.hello(us)
		err := r.receive(&packet.Description{MTU: c.mtu, Flags: first})
		assert.Equal(t, c.want, r.State())
		if c.want == neighbor.ExStart {
			assert.ErrorIs(t, err, neighbor.ErrMTU)
			assert.ErrorContains(t, err, "MTU 9000, ours 1500")
		}
	}
}

func TestSlaveDoesNotTrustAnInitialDDThatItHasAnsweredBefore(t *testing.T) {
	r := newRig(t, higher, neighbor.Config{})
	r.hello(us)
	require.NoError(t, r.describe(first, 100))
	r.Handle(r.now, neighbor.SeqNumberMismatch)
	require.NoError(t, r.describe(first, 100))
	assert.ErrorIs(t, r.describe(ms, 101), neighbor.ErrSequence, "which of our two answers has it taken?")
	assert.Equal(t, neighbor.ExStart, r.State())

	require.NoError(t, r.describe(first, 100))
	require.NoError(t, r.describe(ms, 101))
	assert.Equal(t, neighbor.Full, r.State(), "a master that always starts with the same number is not refused for ever")
}

func TestLoadingEndsAlthoughTheDescriptionHadAStaleAge(t *testing.T) {
	l, err := lsa.New(theirs, &lsa.Router{})
	require.NoError(t, err)
	r := slaveIn(t, neighbor.Exchange)
	require.NoError(t, r.describe(ms, 102, l.Header()))
	require.NoError(t, r.receive(&packet.Update{LSAs: []lsa.LSA{l.WithAge(30 * time.Minute)}}))
	r.sent(0)
	assert.Equal(t, neighbor.Full, r.State())
}

func TestNeighborThatKeepsAnsweringWithAnOlderInstanceRestartsTheExchange(t *testing.T) {
	l, err := lsa.New(theirs, &lsa.Router{})
	require.NoError(t, err)
	r := slaveIn(t, neighbor.Exchange)
	require.NoError(t, r.describe(ms, 102, l.WithSeq(theirs.Seq+1).Header()))
	r.link.Advance(r.now, func(netip.Addr, packet.Body) {})
	for range 8 { // the first is new to us
		require.NoError(t, r.receive(&packet.Update{LSAs: []lsa.LSA{l}}))
	}
	assert.ErrorIs(t, r.receive(&packet.Update{LSAs: []lsa.LSA{l}}), flood.ErrBadRequest)
	assert.Equal(t, neighbor.ExStart, r.State())
}
