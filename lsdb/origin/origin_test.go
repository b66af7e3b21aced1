package origin_test

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/lsdb/origin"
	"github.com/ospfv3/ospfv3/packet"
)

const self lsa.RouterID = 1

// A rig is an originator with one adjacent neighbor, and a record of what it has put into the LSDB.
type rig struct {
	*origin.Originator
	t          *testing.T
	start, now time.Time
	neighbor   *flood.Adjacency
	receiving  bool
	last       lsa.LSA
	history    []string
}

func newRig(t *testing.T) *rig {
	db := new(lsdb.DB)
	flooder := flood.New(db, self)
	r := &rig{Originator: origin.New(db, flooder, self), t: t, start: time.Unix(1e9, 0)}
	r.now = r.start
	r.neighbor = flooder.AddLink(flood.LinkConfig{InterfaceID: 1, PointToPoint: true}).AddAdjacency(2, netip.MustParseAddr("fe80::2"))
	r.neighbor.Begin(r.now, 0)
	r.neighbor.Finish()
	db.Watch(func(c lsdb.Change) {
		if c.New.IsZero() || r.receiving {
			return
		}
		r.last = c.New
		what := "flush"
		if c.New.Live() {
			body, _ := c.New.Body()
			what = fmt.Sprint("flags ", uint8(body.(*lsa.Router).Flags))
		}
		r.history = append(r.history, fmt.Sprintf("%v %#x %s", r.now.Sub(r.start), uint32(c.New.Header().Seq), what))
	})
	return r
}

// at runs the originator up to a time after the start.
func (r *rig) at(d time.Duration) *rig {
	end := r.start.Add(d)
	for next := r.Deadline(r.now); !next.IsZero() && !next.After(end); next = r.Deadline(r.now) {
		r.now = next
		r.Advance(r.now)
	}
	r.now = end
	return r
}

func (r *rig) set(flags lsa.RouterFlags) {
	require.NoError(r.t, r.Set(lsdb.Area(0), 0, &lsa.Router{Flags: flags}))
}

func (r *rig) withdraw() { r.Withdraw(lsdb.Area(0), lsa.TypeRouter, 0) }

// receive has the neighbor flood an instance of our Router-LSA.
func (r *rig) receive(seq lsa.Seq) {
	l, err := lsa.New(lsa.Header{AdvRouter: self, Seq: seq}, &lsa.Router{Flags: lsa.RouterV})
	require.NoError(r.t, err)
	r.receiving = true
	discards, err := r.neighbor.ReceiveUpdate(r.now, &packet.Update{LSAs: []lsa.LSA{l}})
	r.receiving = false
	require.NoError(r.t, err)
	require.Empty(r.t, discards)
}

func (r *rig) acknowledge() {
	require.NoError(r.t, r.neighbor.ReceiveAck(r.now, &packet.Ack{Headers: []lsa.Header{r.last.Header()}}))
}

func TestLifeCycle(t *testing.T) {
	const s = time.Second
	for _, c := range []struct {
		name   string
		script func(*rig)
		want   []string
	}{
		{
			"the same body is no new instance",
			func(r *rig) { r.set(1); r.at(10 * s).set(1) },
			[]string{"0s 0x80000001 flags 1"},
		},
		{
			"MinLSInterval merges changes, RFC 2328 §12.4",
			func(r *rig) { r.set(1); r.at(s).set(2); r.at(2 * s).set(3); r.at(20 * s).set(1) },
			[]string{"0s 0x80000001 flags 1", "5s 0x80000002 flags 3", "20s 0x80000003 flags 1"},
		},
		{
			"a change that is taken back in time is none",
			func(r *rig) { r.set(1); r.at(s).set(2); r.at(2 * s).set(1) },
			[]string{"0s 0x80000001 flags 1"},
		},
		{
			"a flush waits for MinLSArrival, and its successor counts on, §14.1",
			func(r *rig) { r.set(1); r.at(s / 2).withdraw(); r.at(2 * s).acknowledge(); r.at(10 * s).set(1) },
			[]string{"0s 0x80000001 flags 1", "1.1s 0x80000001 flush", "10s 0x80000002 flags 1"},
		},
		{
			"a newer self-originated LSA is overtaken, §13.4",
			func(r *rig) { r.set(1); r.at(10 * s).receive(lsa.InitialSeq + 7) },
			[]string{"0s 0x80000001 flags 1", "10s 0x80000009 flags 1"},
		},
		{
			"one that we no longer want is flushed, §13.4",
			func(r *rig) { r.at(s).receive(lsa.InitialSeq + 7) },
			[]string{"1s 0x80000008 flush"},
		},
		{
			"the sequence number wraps once the flush is acknowledged, §12.1.6",
			func(r *rig) { r.set(1); r.at(10 * s).receive(lsa.MaxSeq); r.at(20 * s).acknowledge() },
			[]string{"0s 0x80000001 flags 1", "10s 0x7fffffff flush", "20s 0x80000001 flags 1"},
		},
		{
			"a suspended LSA waits, RFC 3623 §2",
			func(r *rig) {
				r.Suspend(func(lsdb.Domain, lsa.Key) bool { return true })
				r.receive(lsa.InitialSeq + 7)
				r.set(1)
				r.at(30 * s).Suspend(nil)
			},
			[]string{"30s 0x80000009 flags 1"},
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := newRig(t)
			c.script(r)
			r.at(10 * time.Minute)
			assert.Equal(t, c.want, r.history)
			assert.True(t, r.Settled())
		})
	}
}

func TestRefreshComesWithinLSRefreshTime(t *testing.T) {
	r := newRig(t)
	r.set(1)
	assert.Len(t, r.at(lsa.RefreshTime*9/10-time.Second).history, 1)
	assert.Len(t, r.at(lsa.RefreshTime).history, 2)
}

func TestDuplicateRouterIDIsReportedAndSlowsOrigination(t *testing.T) {
	r := newRig(t)
	var reports int
	r.OnDuplicateRouterID = func(lsa.Key) { reports++ }
	r.set(1)
	for n := range 4 {
		r.at(time.Duration(n+1) * 10 * time.Second).receive(r.last.Header().Seq + 1)
	}
	r.at(2 * time.Minute)
	assert.Equal(t, 1, reports)
	assert.Equal(t, []string{"30s 0x80000007 flags 1", "1m30s 0x80000009 flags 1"}, r.history[3:])
}

func TestDesiredShowsTheInstanceThatWaits(t *testing.T) {
	r := newRig(t)
	r.set(1)
	r.at(time.Second).set(2)
	next, waiting := r.at(2*time.Second).Desired(lsdb.Area(0), lsa.TypeRouter, 0)
	assert.True(t, waiting)
	current, waiting := r.at(6*time.Second).Desired(lsdb.Area(0), lsa.TypeRouter, 0)
	assert.False(t, waiting)
	assert.Equal(t, r.last.Header(), next.Header())
	assert.Equal(t, r.last.Header(), current.Header())
}

func TestSetRefusesWhatCannotBeOriginated(t *testing.T) {
	r := newRig(t)
	assert.ErrorContains(t, r.Set(lsdb.AS(), 0, &lsa.Router{}), "scope")
	assert.Error(t, r.Set(lsdb.Area(0), 0, &lsa.Router{Links: make([]lsa.RouterLink, 5000)}))
	assert.Empty(t, r.at(time.Minute).history)
}
