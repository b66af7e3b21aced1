package iface_test

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/packet"
)

const us = 5

func addrOf(id lsa.RouterID) netip.Addr {
	return netip.MustParseAddr(fmt.Sprintf("fe80::%x", uint32(id)))
}

func working() iface.Link {
	return iface.Link{InterfaceID: 7, MTU: 1500, Up: true, Addrs: []netip.Prefix{netip.MustParsePrefix("2001:db8::5/64"), netip.PrefixFrom(addrOf(us), 64)}}
}

type rig struct {
	*testing.T
	*iface.Interface
	now   time.Time
	moves []string
}

func newRig(t *testing.T, config iface.Config) *rig {
	r := &rig{T: t, now: time.Unix(0, 0)}
	config.Options = lsa.OptionE
	config.OnTransition = func(t iface.Transition) { r.moves = append(r.moves, fmt.Sprint(t.Event, " ", t.To)) }
	r.Interface = iface.New(flood.New(new(lsdb.DB), us), config)
	r.SetLink(r.now, working())
	return r
}

// A peer is what a neighbor says in its Hellos.
type peer struct {
	id         lsa.RouterID
	priority   uint8
	dr, backup lsa.RouterID
}

func (p peer) hello() *packet.Packet {
	return &packet.Packet{RouterID: p.id, Body: &packet.Hello{
		Priority: p.priority, Options: lsa.OptionE, HelloInterval: 10 * time.Second, DeadInterval: 40 * time.Second,
		DR: p.dr, Backup: p.backup, Neighbors: []lsa.RouterID{us},
	}}
}

func (r *rig) hear(peers ...peer) {
	for _, p := range peers {
		_, err := r.Receive(r.now, addrOf(p.id), packet.AllSPFRouters(), p.hello())
		require.NoError(r, err)
	}
}

// run lets time pass, and returns when Hellos were sent.
func (r *rig) run(d time.Duration) (hellos []time.Duration) {
	end := r.now.Add(d)
	for at := r.Interface.Deadline(); !at.IsZero() && !at.After(end); at = r.Interface.Deadline() {
		if at.After(r.now) {
			r.now = at
		}
		r.Advance(r.now, func(_ netip.Addr, body packet.Body) {
			if body.Type() == packet.TypeHello {
				hellos = append(hellos, r.now.Sub(time.Unix(0, 0)))
			}
		})
	}
	r.now = end
	return hellos
}

type elected struct{ dr, bdr lsa.RouterID }

func (r *rig) designated() elected {
	dr, bdr := r.Designated()
	return elected{dr, bdr}
}

func (r *rig) adjacent() (ids []lsa.RouterID) {
	for n := range r.Neighbors() {
		if n.State() >= neighbor.ExStart {
			ids = append(ids, n.Info().RouterID)
		}
	}
	return ids
}

// The outcomes follow RFC 2328 §9.4 step by step.
func TestElection(t *testing.T) {
	type ids = []lsa.RouterID
	for _, c := range []struct {
		name       string
		priority   uint8
		peers      []peer
		designated elected
		state      iface.State
		adjacent   ids
	}{
		{"alone", 1, nil, elected{us, 0}, iface.StateDR, nil},
		{"nobody eligible", 0, []peer{{id: 1}}, elected{}, iface.StateDROther, nil},
		{"only we are eligible", 1, []peer{{id: 9}}, elected{us, 0}, iface.StateDR, ids{9}},
		{"priority beats Router ID", 2, []peer{{8, 1, 0, 0}, {9, 1, 0, 0}}, elected{us, 9}, iface.StateDR, ids{8, 9}},
		{"the winner has yet to claim", 1, []peer{{1, 1, 0, 0}, {9, 1, 0, 0}}, elected{9, 9}, iface.StateDROther, ids{9}},
		{"a sitting DR stays", 200, []peer{{1, 1, 1, 0}, {2, 0, 1, 0}}, elected{1, us}, iface.StateBackup, ids{1, 2}},
		{"a sitting BDR stays", 200, []peer{{2, 1, 1, 2}, {1, 1, 1, 2}, {3, 1, 1, 2}}, elected{1, 2}, iface.StateDROther, ids{1, 2}},
		{"of two DRs the better stays", 0, []peer{{1, 2, 1, 0}, {2, 1, 2, 0}}, elected{1, 0}, iface.StateDROther, ids{1}},
		{"an ineligible claim is ignored", 1, []peer{{9, 0, 9, 0}}, elected{us, 0}, iface.StateDR, ids{9}},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := newRig(t, iface.Config{Priority: c.priority})
			// Neighbors are heard before they hear us, so that all of them take part in the first election.
			for _, p := range c.peers {
				r.hear(peer{id: p.id, priority: p.priority})
			}
			r.run(30 * time.Second)
			r.hear(c.peers...)
			r.run(11 * time.Second)
			assert.Equal(t, c.designated, r.designated())
			assert.Equal(t, c.state, r.State())
			assert.Equal(t, c.adjacent, r.adjacent())
		})
	}
}

func TestWaitingEndsByTimerOrWhenABackupIsSeen(t *testing.T) {
	r := newRig(t, iface.Config{Priority: 1})
	r.hear(peer{1, 1, 1, 2}) // a DR that has a BDR proves nothing
	r.run(40*time.Second - 1)
	assert.Equal(t, iface.StateWaiting, r.State())
	r.hear(peer{1, 1, 1, 2})
	r.run(1)
	assert.Equal(t, []string{"InterfaceUp waiting", "WaitTimer bdr"}, r.moves)

	for _, p := range []peer{{1, 1, 1, 0}, {2, 1, 1, 2}} {
		r = newRig(t, iface.Config{Priority: 1})
		r.hear(p)
		assert.Contains(t, r.moves[1], "BackupSeen")
	}
}

func TestBDRTakesOverFromADeadDR(t *testing.T) {
	r := newRig(t, iface.Config{Priority: 1})
	r.hear(peer{1, 1, 1, 0}, peer{9, 1, 1, us})
	r.run(30 * time.Second)
	r.hear(peer{9, 1, 1, us})
	r.run(10 * time.Second)
	assert.Equal(t, elected{us, 9}, r.designated())
	assert.Equal(t, []string{"InterfaceUp waiting", "BackupSeen bdr", "NeighborChange dr"}, r.moves)
	assert.Nil(t, r.Neighbor(1))
}

func TestPriorityZeroGivesUpTheRoleForGood(t *testing.T) {
	r := newRig(t, iface.Config{Priority: 9})
	r.run(40 * time.Second)
	r.hear(peer{1, 1, us, 1})
	r.SetPriority(r.now, 0)
	assert.Equal(t, iface.StateDROther, r.State())
	r.hear(peer{1, 1, 1, 0})
	r.SetPriority(r.now, 9)
	assert.Equal(t, elected{1, us}, r.designated())
}

func TestLinkChangesRaiseTheirEvents(t *testing.T) {
	r := newRig(t, iface.Config{Type: iface.PointToPoint})
	for _, change := range []func(*iface.Link){
		func(l *iface.Link) { l.Up = false },
		func(l *iface.Link) { l.Addrs = l.Addrs[:1] },
		func(l *iface.Link) { l.Loopback = true },
		func(l *iface.Link) { l.InterfaceID++ },
	} {
		r.hear(peer{id: 1})
		link := working()
		change(&link)
		r.SetLink(r.now, link)
		assert.Nil(t, r.Neighbor(1))
		if !r.Speaks() {
			assert.Empty(t, r.run(time.Minute))
			r.SetLink(r.now, working())
		}
	}
	const up, down = "InterfaceUp point-to-point", "InterfaceDown down"
	assert.Equal(t, []string{up, down, up, down, up, "LoopInd loopback", "UnloopInd down", up, down, up}, r.moves)
}

func TestPassiveInterfaceNeedsNoAddressAndSendsNothing(t *testing.T) {
	r := newRig(t, iface.Config{Passive: true, Priority: 1})
	r.SetLink(r.now, iface.Link{InterfaceID: 7, Up: true})
	r.SetPriority(r.now, 2)
	assert.Equal(t, iface.StateDROther, r.State())
	assert.Empty(t, r.run(time.Minute))
	_, err := r.Receive(r.now, addrOf(1), packet.AllSPFRouters(), peer{id: 1}.hello())
	assert.ErrorIs(t, err, iface.ErrInactive)
}

func TestEarlyHellosAreLimitedAndKeepThePeriod(t *testing.T) {
	r := newRig(t, iface.Config{})
	sent := r.run(3 * time.Second)
	for id := range lsa.RouterID(3) {
		r.hear(peer{id: id + 1})
		sent = append(sent, r.run(10*time.Millisecond)...)
	}
	sent = append(sent, r.run(18*time.Second)...)
	assert.Equal(t, []time.Duration{0, 3 * time.Second, 3100 * time.Millisecond, 10 * time.Second, 20 * time.Second}, sent)
}

func TestReceiveChecks(t *testing.T) {
	type arrival struct {
		src, dst netip.Addr
		*packet.Packet
		hello *packet.Hello
	}
	for _, c := range []struct {
		want   error
		text   string
		change func(*arrival)
	}{
		{nil, "", func(a *arrival) { a.dst = addrOf(us) }},
		{nil, "", func(a *arrival) { a.dst = netip.MustParseAddr("2001:db8::5") }},
		{nil, "", func(a *arrival) { a.hello.Options |= 0xff0000 | lsa.OptionDC }},
		{iface.ErrInstance, "instance ID 1, ours 0", func(a *arrival) { a.InstanceID = 1 }},
		{iface.ErrDestination, "AllDRouters in state dr-other", func(a *arrival) { a.dst = packet.AllDRouters() }},
		{iface.ErrDestination, "fe80::6", func(a *arrival) { a.dst = addrOf(6) }},
		{iface.ErrOwnPacket, "fe80::5", func(a *arrival) { a.src = addrOf(us) }},
		{iface.ErrSource, "2001:db8::1 is not link-local", func(a *arrival) { a.src = netip.MustParseAddr("2001:db8::1") }},
		{iface.ErrArea, "area 0.0.0.1, ours 0.0.0.0", func(a *arrival) { a.AreaID = 1 }},
		{iface.ErrRouterID, "0.0.0.5 is ours too", func(a *arrival) { a.RouterID = us }},
		{iface.ErrRouterID, "0.0.0.0", func(a *arrival) { a.RouterID = 0 }},
		{iface.ErrHelloInterval, "hello interval 5s, ours 10s", func(a *arrival) { a.hello.HelloInterval = 5 * time.Second }},
		{iface.ErrDeadInterval, "dead interval 41s, ours 40s", func(a *arrival) { a.hello.DeadInterval += time.Second }},
		{iface.ErrOptions, "options none, ours E", func(a *arrival) { a.hello.Options = 0 }},
		{iface.ErrOptions, "options E|N, ours E", func(a *arrival) { a.hello.Options |= lsa.OptionN }},
		{iface.ErrUnknownNeighbor, "0.0.0.1", func(a *arrival) { a.Body = &packet.Ack{} }},
	} {
		r, p := newRig(t, iface.Config{}), peer{id: 1}.hello()
		a := arrival{addrOf(1), packet.AllSPFRouters(), p, p.Body.(*packet.Hello)}
		c.change(&a)
		_, err := r.Receive(r.now, a.src, a.dst, p)
		assert.ErrorIs(t, err, c.want)
		assert.Equal(t, c.want == nil, len(slices.Collect(r.Neighbors())) == 1)
		if c.want != nil {
			assert.ErrorContains(t, err, c.text)
		}
	}
}

func TestPointToPointLinkHasOneNeighbor(t *testing.T) {
	r := newRig(t, iface.Config{Type: iface.PointToPoint})
	r.hear(peer{id: 1})
	_, err := r.Receive(r.now, addrOf(2), packet.AllSPFRouters(), peer{id: 2}.hello())
	assert.ErrorIs(t, err, iface.ErrTooManyNeighbors)

	_, err = r.Receive(r.now, addrOf(1), packet.AllSPFRouters(), peer{id: 2}.hello())
	require.NoError(t, err, "the same address with a new Router ID")
	assert.Equal(t, []lsa.RouterID{2}, r.adjacent())
}

func TestNeighborsAreLimited(t *testing.T) {
	r := newRig(t, iface.Config{})
	for id := range lsa.RouterID(2048) {
		r.hear(peer{id: id + 10})
	}
	_, err := r.Receive(r.now, addrOf(1), packet.AllSPFRouters(), peer{id: 1}.hello())
	assert.ErrorIs(t, err, iface.ErrTooManyNeighbors)
	r.hear(peer{id: 10})
}
