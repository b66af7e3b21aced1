package flood_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/packet"
)

const (
	us       = 1
	areaType = 0xa020
)

// A rig is router 1 with routers 2, 3 and 4 on a LAN, and router 5 on a point-to-point link. All are Full.
type rig struct {
	*testing.T
	now      time.Time
	db       lsdb.DB
	flooder  *flood.Flooder
	lan, p2p *flood.Link
	peer     map[lsa.RouterID]*flood.Adjacency
	sizes    []int
}

func newRig(t *testing.T, dr, bdr lsa.RouterID) *rig {
	r := &rig{T: t, now: time.Unix(0, 0), peer: map[lsa.RouterID]*flood.Adjacency{}}
	r.flooder = flood.New(&r.db, us)
	r.lan = r.flooder.AddLink(flood.LinkConfig{InterfaceID: 1})
	r.p2p = r.flooder.AddLink(flood.LinkConfig{InterfaceID: 2, PointToPoint: true})
	r.lan.SetDesignated(dr, bdr)
	for id, link := range []*flood.Link{2: r.lan, r.lan, r.lan, r.p2p} {
		if id := lsa.RouterID(id); link != nil && link.NeedsAdjacency(id) {
			r.peer[id] = link.AddAdjacency(id, netip.MustParseAddr(fmt.Sprint("fe80::", uint32(id))))
			r.peer[id].Begin(r.now, 0)
			r.peer[id].Finish()
		}
	}
	return r
}

func (r *rig) lsa(kind lsa.Type, id lsa.ID, seq lsa.Seq, size int) lsa.LSA {
	l, err := lsa.New(lsa.Header{ID: id, AdvRouter: 9, Seq: seq}, &lsa.Unknown{LSType: kind, Data: make([]byte, size)})
	require.NoError(r, err)
	return l
}

func (r *rig) instance(seq lsa.Seq) lsa.LSA { return r.lsa(areaType, 0, seq, 4) }

func (r *rig) update(from lsa.RouterID, lsas ...lsa.LSA) []flood.Discard {
	discards, err := r.peer[from].ReceiveUpdate(r.now, &packet.Update{LSAs: lsas})
	require.NoError(r, err)
	return discards
}

func (r *rig) ack(l lsa.LSA, from ...lsa.RouterID) {
	for _, id := range from {
		require.NoError(r, r.peer[id].ReceiveAck(r.now, &packet.Ack{Headers: []lsa.Header{l.Header()}}))
	}
}

// settle makes an LSA one that everybody has had for a while.
func (r *rig) settle(l lsa.LSA) {
	r.update(5, l)
	for id := range r.peer {
		r.ack(l, id)
	}
	r.run(2 * time.Second)
}

func (r *rig) held(l lsa.LSA) bool {
	_, ok := r.db.Get(lsdb.Area(0), l.Key())
	return ok
}

// run lets time pass, and returns what was sent as "link type destination sequence-numbers".
func (r *rig) run(d time.Duration) (sent []string) {
	for end := r.now.Add(d); ; {
		next := end.Add(1)
		for _, at := range []time.Time{r.lan.Deadline(), r.p2p.Deadline(), r.flooder.Deadline()} {
			if !at.IsZero() && at.Before(next) {
				next = at
			}
		}
		if next.After(end) {
			r.now = end
			slices.Sort(sent)
			return sent
		}
		if next.After(r.now) {
			r.now = next
		}
		r.flooder.Advance(r.now)
		r.lan.Advance(r.now, func(dst netip.Addr, body packet.Body) { sent = append(sent, "lan "+r.describe(dst, body)) })
		r.p2p.Advance(r.now, func(dst netip.Addr, body packet.Body) { sent = append(sent, "p2p "+r.describe(dst, body)) })
	}
}

func (r *rig) describe(dst netip.Addr, body packet.Body) string {
	wire, err := (&packet.Packet{Body: body}).Append(nil, dst, dst)
	require.NoError(r, err)
	r.sizes = append(r.sizes, len(wire)+40)
	var headers []lsa.Header
	text := strings.TrimPrefix(body.Type().String(), "link-state-") + " " + dst.String()
	switch body := body.(type) {
	case *packet.Request:
		return fmt.Sprint(text, " for ", len(body.Keys))
	case *packet.Ack:
		headers = body.Headers
	case *packet.Update:
		for _, l := range body.LSAs {
			headers = append(headers, l.Header())
		}
	}
	if len(headers) > 3 {
		return fmt.Sprint(text, " of ", len(headers))
	}
	for _, h := range headers {
		text += fmt.Sprint(" ", int32(h.Seq))
		if h.Age == lsa.MaxAge {
			text += "!"
		}
	}
	return text
}

// The rows are RFC 2328 §13.3 and Table 19.
func TestWhoFloodsAndWhoAcknowledges(t *testing.T) {
	const elsewhere = "p2p update ff02::5 1"
	for _, c := range []struct {
		name          string
		dr, bdr, from lsa.RouterID
		want          []string
		listed        int
	}{
		{"DR floods back, which acknowledges", us, 2, 3, []string{"lan update ff02::5 1", elsewhere}, 3},
		{"DR leaves it to the BDR", us, 2, 2, []string{"lan ack ff02::5 1", elsewhere}, 3},
		{"BDR waits for the DR", 2, us, 3, []string{elsewhere}, 3},
		{"BDR acknowledges the DR", 2, us, 2, []string{"lan ack ff02::5 1", elsewhere}, 3},
		{"DROther acknowledges to both", 2, 3, 2, []string{"lan ack ff02::6 1", elsewhere}, 2},
		{"DROther floods to both", 2, 3, 5, []string{"lan update ff02::6 1", "p2p ack ff02::5 1"}, 2},
		{"BDR floods from another link", 2, us, 5, []string{"lan update ff02::5 1", "p2p ack ff02::5 1"}, 3},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := newRig(t, c.dr, c.bdr)
			r.update(c.from, r.instance(1))
			assert.Equal(t, c.want, r.run(time.Second))
			assert.Equal(t, c.listed, r.flooder.Unacknowledged())
		})
	}
}

func TestDuplicates(t *testing.T) {
	r := newRig(t, 2, us)
	r.update(3, r.instance(1))
	r.run(time.Second)

	r.update(4, r.instance(1))
	assert.Empty(t, r.run(time.Second), "an implied acknowledgment")
	assert.Zero(t, r.peer[4].Unacknowledged())

	r.update(2, r.instance(1))
	assert.Empty(t, r.run(0))
	assert.Equal(t, []string{"lan ack ff02::5 1"}, r.run(time.Second), "the BDR answers the DR's, with a delay")

	r.update(4, r.instance(1))
	assert.Equal(t, []string{"lan ack fe80::4 1"}, r.run(0), "not implied: direct and at once")
}

func TestMinLSArrival(t *testing.T) {
	r := newRig(t, 2, 3)
	r.update(5, r.instance(1))
	r.run(999 * time.Millisecond)
	discards := r.update(5, r.instance(2))
	require.Len(t, discards, 1)
	assert.ErrorIs(t, &discards[0], flood.ErrTooSoon)
	assert.Empty(t, r.run(time.Millisecond))
	assert.Empty(t, r.update(5, r.instance(2)))
}

func TestMinLSArrivalSparesOurOwnAndRequestedInstances(t *testing.T) {
	r := newRig(t, 2, 3)
	r.flooder.Originate(r.now, lsdb.Area(0), r.instance(1))
	assert.Empty(t, r.update(5, r.instance(0x20).WithAge(lsa.MaxAge)))

	wanted := r.lsa(areaType, 1, 1, 4)
	r.peer[2].Begin(r.now, 0)
	require.NoError(t, r.peer[2].Described(r.now, []lsa.Header{wanted.Header()}))
	assert.Empty(t, r.update(2, wanted, wanted.WithSeq(2)))
}

func TestOnlyTheNewestInstanceIsRetransmitted(t *testing.T) {
	r := newRig(t, 2, 3)
	r.update(2, r.instance(1))
	r.ack(r.instance(1), 3)
	r.run(2 * time.Second)
	r.update(2, r.instance(2))
	r.ack(r.instance(2), 3)
	r.run(time.Second)
	r.ack(r.instance(1), 5) // late, and for the old one

	assert.Empty(t, r.run(4*time.Second-1))
	assert.Equal(t, []string{"p2p update ff02::5 2"}, r.run(1))
	r.ack(r.instance(2), 5)
	assert.Empty(t, r.run(time.Minute))
}

func TestRetransmissionOnALANIsUnicast(t *testing.T) {
	r := newRig(t, us, 2)
	r.update(5, r.instance(1))
	r.run(time.Second)
	r.ack(r.instance(1), 2, 4)
	assert.Equal(t, []string{"lan update fe80::3 1"}, r.run(5*time.Second))
}

func TestOlderInstanceGetsOursBackOnceASecond(t *testing.T) {
	r := newRig(t, 2, 3)
	r.settle(r.instance(5))
	r.update(2, r.instance(4))
	assert.Equal(t, []string{"lan update fe80::2 5"}, r.run(900*time.Millisecond))
	r.update(2, r.instance(4))
	assert.Empty(t, r.run(100*time.Millisecond))
	r.update(2, r.instance(4))
	assert.Equal(t, []string{"lan update fe80::2 5"}, r.run(time.Minute), "and it is not retransmitted")
}

func TestNothingAnswersAnOlderInstanceWhileTheSequenceWraps(t *testing.T) {
	r := newRig(t, 2, 3)
	r.settle(r.instance(lsa.MaxSeq))
	r.update(5, r.instance(lsa.MaxSeq).WithAge(lsa.MaxAge))
	r.run(2 * time.Second)
	r.update(5, r.instance(lsa.InitialSeq))
	assert.Empty(t, r.run(time.Second))
}

func TestFlushOfAnUnknownLSAIsOnlyAcknowledged(t *testing.T) {
	r := newRig(t, us, 2)
	flush := r.instance(1).WithAge(lsa.MaxAge)
	r.update(3, flush)
	assert.Equal(t, []string{"lan ack fe80::3 1!"}, r.run(time.Minute))
	assert.False(t, r.held(flush))

	r.peer[5].Begin(r.now, 0)
	r.update(3, flush)
	assert.True(t, r.held(flush), "unless a neighbor is exchanging")
}

func TestFlushLeavesWithItsLastAcknowledgment(t *testing.T) {
	for _, tc := range []struct {
		name string
		last func(*rig, lsa.LSA)
	}{
		{"acknowledged", func(r *rig, l lsa.LSA) { r.ack(l, 4) }},
		{"dead", func(r *rig, _ lsa.LSA) { r.peer[4].Close() }},
		{"exchange ends", func(r *rig, l lsa.LSA) {
			r.peer[5].Begin(r.now, 0)
			headers, _ := r.peer[5].Describe(r.now, nil, 0)
			assert.Empty(r, headers, "a flush is not described")
			assert.Equal(r, []string{"p2p update ff02::5 1!"}, r.run(0), "but sent")
			r.ack(l, 4, 5)
			assert.True(r, r.held(l))
			r.peer[5].Finish()
		}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			r := newRig(t, us, 2)
			flush := r.instance(1).WithAge(lsa.MaxAge)
			r.settle(r.instance(1))
			r.update(5, flush)
			r.run(time.Second)
			r.ack(flush, 2, 3)
			r.ack(r.instance(1), 4)                 // not for the flush
			assert.Len(t, r.run(35*time.Second), 3) // after 5, 10 and 20 s
			require.True(t, r.held(flush))
			tc.last(r, flush)
			assert.False(t, r.held(flush))
		})
	}
}

func TestLSAThatGrowsOldIsFlushed(t *testing.T) {
	r := newRig(t, 2, 3)
	r.settle(r.instance(1).WithAge(lsa.MaxAge - 10*time.Second))
	assert.Empty(t, r.run(7*time.Second))
	assert.Equal(t, []string{"lan update ff02::6 1!", "p2p update ff02::5 1!"}, r.run(time.Second))
}

func TestNoLiveCopyLeavesAfterAFlush(t *testing.T) {
	r := newRig(t, 2, 3)
	r.flooder.Originate(r.now, lsdb.Area(0), r.instance(2))
	r.update(5, r.instance(1)) // queues a reply
	r.flooder.Originate(r.now, lsdb.Area(0), r.instance(2).WithAge(lsa.MaxAge))
	assert.Equal(t, []string{"lan update ff02::6 2!", "p2p update ff02::5 2!", "p2p update ff02::5 2!"}, r.run(time.Second))
}

func TestScopes(t *testing.T) {
	for _, tc := range []struct {
		kind    lsa.Type
		spreads bool
	}{{0x2020, false}, {0x4020, false}, {0x8020, false}, {0xa020, true}, {0xc020, true}} {
		r := newRig(t, 2, 3)
		r.update(5, r.lsa(tc.kind, 0, 1, 4))
		want := []string{"lan update ff02::6 1", "p2p ack ff02::5 1"}
		r.peer[3].Begin(r.now, 0)
		described, _ := r.peer[3].Describe(r.now, nil, 0)
		assert.Equal(t, tc.spreads, len(described) == 1, tc.kind)
		if !tc.spreads {
			want = want[1:]
		}
		assert.Equal(t, want, r.run(time.Second), tc.kind)
	}
}

func TestStubLinkTakesNothingOfASScope(t *testing.T) {
	r := newRig(t, 2, 3)
	stub := r.flooder.AddLink(flood.LinkConfig{InterfaceID: 3, AreaID: 1, PointToPoint: true, Stub: true})
	r.peer[6] = stub.AddAdjacency(6, netip.Addr{})
	r.peer[6].Begin(r.now, 0)
	external := r.lsa(0xc020, 0, 1, 4)
	r.update(5, external, r.instance(1))
	assert.Zero(t, r.peer[6].Unacknowledged(), "and nothing of another area")
	assert.ErrorIs(t, r.update(6, external)[0].Err, flood.ErrScope)
	assert.ErrorIs(t, r.peer[6].Described(r.now, []lsa.Header{external.Header()}), flood.ErrScope)
}

func TestBadLSAsDoNotLoseTheGoodOnes(t *testing.T) {
	r := newRig(t, 2, 3)
	misSummed, err := lsa.Forge(lsa.Header{ID: 1, Seq: 11}, &lsa.Router{}, lsa.Override{Checksum: new(uint16(1))})
	require.NoError(t, err)
	malformed, emptyFlush := r.lsa(lsa.TypeRouter, 0, 12, 2), r.lsa(lsa.TypeRouter, 1, 2, 0).WithAge(lsa.MaxAge)
	r.peer[5].Begin(r.now, 0)
	require.NoError(t, r.peer[5].Described(r.now, []lsa.Header{malformed.Header()}))

	discards := r.update(5, misSummed, r.instance(1), malformed, r.lsa(0xe020, 0, 13, 4), r.lsa(areaType, 1, lsa.InitialSeq-1, 4), emptyFlush)
	require.Len(t, discards, 4)
	for i, want := range []error{lsa.ErrChecksum, lsa.ErrTruncated, flood.ErrScope, lsa.ErrValue} {
		assert.ErrorIs(t, discards[i].Err, want)
	}
	assert.Zero(t, r.peer[5].Requests(), "a malformed LSA must not keep the neighbor in Loading")
	assert.Equal(t, []string{"lan update ff02::6 1 2!", "p2p ack ff02::5 1 2!", "p2p ack ff02::5 12 -2147483648"}, r.run(time.Second))
}

func TestRequestsAndTheirErrors(t *testing.T) {
	r := newRig(t, 2, 3)
	r.settle(r.instance(5))
	require.NoError(t, r.peer[2].ReceiveRequest(r.now, &packet.Request{Keys: []lsa.Key{r.instance(5).Key()}}))
	assert.Equal(t, []string{"lan update fe80::2 5"}, r.run(time.Minute), "sent once")
	assert.ErrorIs(t, r.peer[2].ReceiveRequest(r.now, &packet.Request{Keys: []lsa.Key{{Type: areaType, ID: 1}}}), flood.ErrBadRequest)

	r.peer[2].Begin(r.now, 0)
	require.NoError(t, r.peer[2].Described(r.now, []lsa.Header{r.instance(6).Header()}))
	assert.Empty(t, r.update(2, r.instance(5)), "the same instance is no BadLSReq (erratum 3974)")
	_, err := r.peer[2].ReceiveUpdate(r.now, &packet.Update{LSAs: []lsa.LSA{r.instance(4)}})
	assert.ErrorIs(t, err, flood.ErrBadRequest)

	r.peer[2].Reset()
	_, err = r.peer[2].ReceiveUpdate(r.now, &packet.Update{})
	assert.ErrorIs(t, err, flood.ErrNotExchanging)
}

func TestRequestIsMetByAnotherNeighbor(t *testing.T) {
	for _, c := range []struct { // RFC 2328 §13.3 step 1b
		seq                      lsa.Seq
		requests, unacknowledged int
	}{{seq: 4, requests: 1}, {seq: 5}, {seq: 6, unacknowledged: 1}} {
		r := newRig(t, 2, 3)
		r.peer[5].Begin(r.now, 0)
		require.NoError(t, r.peer[5].Described(r.now, []lsa.Header{r.instance(5).Header()}))
		r.update(2, r.instance(c.seq))
		assert.Equal(t, c.requests, r.peer[5].Requests(), c.seq)
		assert.Equal(t, c.unacknowledged, r.peer[5].Unacknowledged(), c.seq)
	}
}

func TestRequestForAnInstanceThatOnlyLookedYoungerEnds(t *testing.T) {
	r := newRig(t, 2, 3)
	r.update(2, r.instance(1).WithAge(1001*time.Second))
	r.peer[5].Begin(r.now, 0)
	require.NoError(t, r.peer[5].Described(r.now, []lsa.Header{r.instance(1).WithAge(100 * time.Second).Header()}))
	require.Equal(t, 1, r.peer[5].Requests())
	r.update(5, r.instance(1).WithAge(101*time.Second))
	assert.Zero(t, r.peer[5].Requests())
}

func TestOneRequestIsOutstandingAndIsRepeated(t *testing.T) {
	r := newRig(t, 2, 3)
	var lsas []lsa.LSA
	r.peer[5].Begin(r.now, 0)
	for id := range lsa.ID(130) {
		lsas = append(lsas, r.lsa(0x20, id, 1, 4))
		require.NoError(t, r.peer[5].Described(r.now, []lsa.Header{lsas[id].Header()}))
	}
	assert.Equal(t, []string{"p2p request ff02::5 for 120"}, r.run(4*time.Second))
	assert.Equal(t, []string{"p2p request ff02::5 for 120"}, r.run(time.Second))
	r.update(5, lsas[:119]...)
	assert.NotContains(t, strings.Join(r.run(time.Second), ""), "request")
	r.update(5, lsas[119])
	assert.Equal(t, []string{"p2p request ff02::5 for 10"}, r.run(0))
}

func TestSummaryLeavesOutWhatTheNeighborHas(t *testing.T) { // RFC 5243
	r := newRig(t, 2, 3)
	var theirs []lsa.Header
	for id, seq := range []lsa.Seq{4, 5, 6} {
		r.settle(r.lsa(areaType, lsa.ID(id), 5, 4))
		theirs = append(theirs, r.lsa(areaType, lsa.ID(id), seq, 4).Header())
	}
	r.peer[5].Begin(r.now, 0)
	require.NoError(t, r.peer[5].Described(r.now, theirs))
	ours, more := r.peer[5].Describe(r.now, nil, 0)
	require.Len(t, ours, 1)
	assert.Equal(t, lsa.ID(0), ours[0].ID)
	assert.False(t, more)
	assert.Equal(t, 1, r.peer[5].Requests())
}

func TestPacketsAreFilledToTheMTUAndAGiantTravelsAlone(t *testing.T) {
	r := newRig(t, 2, 3)
	r.peer[2].Close()
	r.peer[3].Close()
	for id, size := range []int{700, 700, 700, 20_000, 700, 701} {
		r.flooder.Originate(r.now, lsdb.Area(0), r.lsa(areaType, lsa.ID(id), lsa.Seq(id), size))
	}
	r.run(0)
	assert.Equal(t, []int{1500, 780, 20_080, 780, 781}, r.sizes)

	r.peer[5].Begin(r.now, 1400)
	r.sizes = nil
	r.flooder.Originate(r.now, lsdb.Area(0), r.lsa(areaType, 0, 9, 700))
	r.flooder.Originate(r.now, lsdb.Area(0), r.lsa(areaType, 1, 9, 700))
	r.run(0)
	assert.Equal(t, []int{780, 780}, r.sizes, "the neighbor's MTU is smaller")
}

func TestAgeGrowsByTheTransmitDelay(t *testing.T) {
	r := newRig(t, 2, 3)
	link := r.flooder.AddLink(flood.LinkConfig{InterfaceID: 3, PointToPoint: true, TransmitDelay: 3 * time.Second})
	link.AddAdjacency(6, netip.Addr{}).Begin(r.now, 0)
	r.update(5, r.instance(1).WithAge(10*time.Second))
	var ages []time.Duration
	for range 2 {
		link.Advance(link.Deadline(), func(_ netip.Addr, body packet.Body) { ages = append(ages, body.(*packet.Update).LSAs[0].Age()) })
	}
	assert.Equal(t, []time.Duration{13 * time.Second, 18 * time.Second}, ages)
}

func TestRetransmissionsWaitForAcknowledgments(t *testing.T) {
	r := newRig(t, 2, 3)
	r.peer[2].Close()
	r.peer[3].Close()
	big := func(id lsa.ID) lsa.LSA { return r.lsa(areaType, id, 1, 1424) }
	for id := range lsa.ID(100) {
		r.flooder.Originate(r.now, lsdb.Area(0), big(id))
	}
	assert.Len(t, r.run(0), 32, "one burst")
	assert.Len(t, r.run(time.Second), 68)
	assert.Len(t, r.run(5*time.Second), 16, "one window")
	r.ack(big(0), 5)
	r.ack(big(1), 5)
	assert.Len(t, r.run(time.Second), 2)
	assert.Len(t, r.run(5*time.Second), 16)
}

func TestFullDatabaseRefusesNewLSAsAndTakesNewInstances(t *testing.T) {
	r := newRig(t, 2, 3)
	r.flooder.SetLimits(flood.Limits{LSAs: 2, Bytes: 100})
	r.settle(r.instance(1))
	assert.ErrorIs(t, r.update(5, r.lsa(areaType, 1, 1, 60))[0].Err, flood.ErrFull, "bytes")
	assert.Empty(t, r.update(5, r.lsa(areaType, 1, 1, 4)))
	assert.ErrorIs(t, r.update(5, r.lsa(areaType, 2, 1, 4))[0].Err, flood.ErrFull, "count")
	assert.Empty(t, r.update(5, r.instance(2)))

	r.peer[5].Begin(r.now, 0)
	many := []lsa.Header{{Type: areaType, ID: 7}, {Type: areaType, ID: 8}, {Type: areaType, ID: 9}}
	require.NoError(t, r.peer[5].Described(r.now, many))
	assert.Equal(t, 2, r.peer[5].Requests())
	assert.True(t, r.peer[5].Incomplete())
}

func TestClosingALinkDropsItsLSAsAndReleasesFlushes(t *testing.T) {
	r := newRig(t, 2, 3)
	r.settle(r.instance(1))
	r.update(2, r.lsa(0x20, 0, 1, 4))
	r.update(5, r.instance(1).WithAge(lsa.MaxAge))
	r.lan.Close()
	lsas, _ := r.db.Size()
	assert.Zero(t, lsas)
	assert.Zero(t, r.flooder.Unacknowledged())
	assert.NotContains(t, slices.Collect(r.flooder.Woken()), r.lan)
}

func TestFlushStaysUntilANeighborWithTheLiveInstanceHasIt(t *testing.T) {
	r := newRig(t, 2, 3)
	flush := r.instance(1).WithAge(lsa.MaxAge)
	r.settle(r.instance(1))
	r.update(5, flush)
	r.run(time.Second)
	r.update(5, r.instance(1))
	r.ack(flush, 2, 3)
	assert.Equal(t, []string{"p2p update ff02::5 1!", "p2p update ff02::5 1!"}, r.run(5*time.Second))
	assert.True(t, r.held(flush))
	r.ack(flush, 5)
	assert.False(t, r.held(flush))
}

func TestMuchYoungerInstanceIsFloodedToANeighborThatDescribedTheOlder(t *testing.T) {
	r := newRig(t, 2, 3)
	r.peer[5].Begin(r.now, 0)
	require.NoError(t, r.peer[5].Described(r.now, []lsa.Header{r.instance(1).WithAge(35 * time.Minute).Header()}))
	r.update(2, r.instance(1))
	assert.Zero(t, r.peer[5].Requests())
	assert.Equal(t, 1, r.peer[5].Unacknowledged())
}

func TestRequestThatWaitedLongIsStillMet(t *testing.T) {
	r := newRig(t, 2, 3)
	r.peer[5].Begin(r.now, 0)
	require.NoError(t, r.peer[5].Described(r.now, []lsa.Header{r.instance(1).Header()}))
	r.run(20 * time.Minute)
	r.update(5, r.instance(1).WithAge(20*time.Minute))
	assert.Zero(t, r.peer[5].Requests())
}

func TestUpdateThatMayBeFromBeforeARestartIsRetransmittedToItsSender(t *testing.T) {
	r := newRig(t, 2, 3)
	r.peer[2].Close()
	r.peer[3].Close()
	r.peer[5].Begin(r.now, 0)
	r.peer[5].Finish()
	r.update(5, r.instance(1))
	assert.Equal(t, []string{"p2p ack ff02::5 1"}, r.run(time.Second))
	r.update(5, r.instance(1)) // as late as the first, and so no acknowledgment
	assert.Equal(t, []string{"p2p ack ff02::5 1", "p2p update ff02::5 1"}, r.run(8*time.Second))
	r.ack(r.instance(1), 5)
	r.run(time.Second)
	r.update(5, r.instance(2))
	assert.Equal(t, []string{"p2p ack ff02::5 2"}, r.run(time.Minute))
}

// Our flush may still be on its way to the neighbor, which will then drop what it has just given us.
func TestRequestedLSAThatFollowsItsFlushIsRetransmittedToItsSender(t *testing.T) {
	r := newRig(t, 2, 3)
	live := r.instance(1)
	r.settle(live)
	r.settle(live.WithAge(lsa.MaxAge))
	r.peer[5].Begin(r.now, 0)
	require.NoError(t, r.peer[5].Described(r.now, []lsa.Header{live.Header()}))
	r.update(5, live)
	assert.Zero(t, r.peer[5].Requests())
	assert.Equal(t, 1, r.peer[5].Unacknowledged())
}

func TestFlushOfAWrapThatMayBeLateIsRetransmittedToItsSender(t *testing.T) {
	for _, tc := range []struct {
		before lsa.Seq
		listed int
	}{{lsa.InitialSeq, 1}, {lsa.MaxSeq, 0}} {
		r := newRig(t, 2, 3)
		r.settle(r.instance(tc.before))
		r.update(5, r.instance(lsa.MaxSeq).WithAge(lsa.MaxAge))
		assert.Equal(t, tc.listed, r.peer[5].Unacknowledged())
	}
}

func TestAcknowledgmentCountsOnlyOnceTheMasterHasLeftExStart(t *testing.T) {
	r := newRig(t, 2, 3)
	r.peer[5].Begin(r.now, 0)
	r.update(2, r.instance(1))
	for _, listed := range []int{1, 0} {
		require.NoError(t, r.peer[5].Described(r.now, nil))
		r.ack(r.instance(1), 5)
		assert.Equal(t, listed, r.peer[5].Unacknowledged())
	}
}

func TestUpdateFromBeforeOurRestartIsRetransmittedToItsSender(t *testing.T) {
	for _, tc := range []struct {
		advRouter lsa.RouterID
		listed    int
	}{{us, 1}, {9, 0}} {
		r := newRig(t, 2, 3)
		first := r.p2p.AddAdjacency(6, netip.MustParseAddr("fe80::6"))
		r.peer[6] = first
		first.Begin(r.now, 0)
		require.NoError(t, first.Described(r.now, []lsa.Header{{Type: lsa.TypeRouter, AdvRouter: tc.advRouter, Seq: 7}}))
		require.NoError(t, first.Described(r.now, nil)) // ends late rule 8
		r.update(6, r.instance(1))
		assert.Equal(t, tc.listed, first.Unacknowledged())
	}
}

func TestFlushIsRepeatedForANeighborThatThenAcknowledgesTheLiveInstance(t *testing.T) {
	r := newRig(t, 2, 3)
	live := r.instance(1)
	flush := live.WithAge(lsa.MaxAge)
	r.settle(live)
	r.settle(flush)
	r.ack(flush, 5)
	assert.Empty(t, r.run(time.Second))
	r.ack(live, 5)
	assert.Equal(t, []string{"lan update ff02::6 1!", "p2p update ff02::5 1!"}, r.run(time.Second))
	r.ack(flush, 2, 3, 5)
	r.run(10 * time.Second)
	r.ack(live, 5)
	assert.Empty(t, r.run(time.Second))
}

func TestLateFlushOfAWrapDoesNotBeatItsSuccessor(t *testing.T) {
	r := newRig(t, 2, 3)
	flush := r.instance(lsa.MaxSeq).WithAge(lsa.MaxAge)
	r.settle(r.instance(lsa.MaxSeq))
	r.settle(flush)
	r.run(time.Minute)
	r.settle(r.instance(1))
	r.update(2, flush)
	assert.Equal(t, []string{"lan ack fe80::2 2147483647!", "lan update fe80::2 1"}, r.run(5*time.Second))
}

func TestFlushOfAReappearedLSAOutlastsItsOtherCopies(t *testing.T) {
	r := newRig(t, us, 2)
	live := r.instance(1)
	flush := live.WithAge(lsa.MaxAge)
	for _, stays := range []bool{false, true} {
		r.settle(live)
		r.run(2 * time.Second)
		r.settle(flush)
		assert.Equal(t, stays, r.held(flush))
	}
	r.run(30 * time.Second)
	assert.False(t, r.held(flush))
}
