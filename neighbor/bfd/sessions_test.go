package bfd

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const ms = time.Millisecond

var (
	testPeer = Peer{Interface: "eth0", Addr: netip.MustParseAddr("fe80::2")}
	fast     = Config{DesiredMinTx: 50 * ms, RequiredMinRx: 50 * ms}
)

// A system has one session, and records what comes out.
type system struct {
	*testing.T
	*Sessions
	now      time.Time
	deadline time.Time
	inbox    []Packet
	sent     []control
	sentAt   []time.Time
	events   []Event
	lose     func(control) bool
}

func newSystem(t *testing.T, seed uint64, config Config) *system {
	s := &system{T: t, Sessions: NewSessions(seed), now: time.Unix(1000, 0), lose: func(control) bool { return false }}
	s.set(config)
	return s
}

func (s *system) set(config Config) {
	require.NoError(s, s.Set(testPeer, config))
	s.deadline = s.now
}

func (s *system) status() Status { return s.Status()[0] }

// step returns the packets that are not lost.
func (s *system) step(received ...Packet) (delivered []Packet) {
	out := s.Step(s.now, received...)
	s.deadline = out.Deadline
	s.events = append(s.events, out.Events...)
	for _, p := range out.Packets {
		c, err := decode(p.Data)
		require.NoError(s, err)
		require.False(s, c.has(flagPoll) && c.has(flagFinal))
		s.sent = append(s.sent, c)
		s.sentAt = append(s.sentAt, s.now)
		if !s.lose(c) {
			delivered = append(delivered, p)
		}
	}
	return delivered
}

// hear gives the system a packet from a peer that wants 50 ms.
func (s *system) hear(state State, change func(*control)) {
	c := control{
		state: state, detectMult: 3, myDiscriminator: 77, yourDiscriminator: s.status().Discriminator,
		desiredMinTx: 50 * ms, requiredMinRx: 50 * ms,
	}
	if change != nil {
		change(&c)
	}
	s.step(Packet{Peer: testPeer, HopLimit: 255, Data: c.encode()})
}

// run joins two systems by a link without delay, and steps each only when it is due.
func run(a, b *system, d time.Duration) {
	end := a.now.Add(d)
	for {
		s, other := a, b
		if len(a.inbox) == 0 && (len(b.inbox) > 0 || a.deadline.IsZero() || !b.deadline.IsZero() && b.deadline.Before(a.deadline)) {
			s, other = b, a
		}
		if len(s.inbox) == 0 {
			if s.deadline.IsZero() || s.deadline.After(end) {
				a.now, b.now = end, end
				return
			}
			a.now, b.now = s.deadline, s.deadline
		}
		other.inbox = append(other.inbox, s.step(s.inbox...)...)
		s.inbox = nil
	}
}

func upPair(t *testing.T, configA, configB Config) (a, b *system) {
	a, b = newSystem(t, 1, configA), newSystem(t, 2, configB)
	run(a, b, 2*time.Second)
	for _, s := range []*system{a, b} {
		require.Equal(t, Up, s.status().State)
		s.sent, s.sentAt, s.events = nil, nil, nil
	}
	return a, b
}

func loseAll(control) bool { return true }

// The rows are the diagram of RFC 5880 §6.2.
func TestEveryReceivedStateInEveryState(t *testing.T) {
	for _, c := range []struct {
		from  State
		after [4]State // on receiving AdminDown, Down, Init, Up
	}{
		{AdminDown, [4]State{AdminDown, AdminDown, AdminDown, AdminDown}},
		{Down, [4]State{Down, Init, Up, Down}},
		{Init, [4]State{Down, Init, Up, Up}},
		{Up, [4]State{Down, Down, Up, Up}},
	} {
		for received := range Up + 1 {
			s := newSystem(t, 1, Config{AdminDown: c.from == AdminDown})
			s.step()
			if c.from > Down {
				s.hear(c.from-1, nil)
			}
			require.Equal(t, c.from, s.status().State)
			s.hear(received, nil)
			assert.Equal(t, c.after[received], s.status().State, "%v in %v", received, c.from)
			assert.Equal(t, c.from == Up && received == Down, s.status().Failures == 1, "%v in %v", received, c.from)
		}
	}
}

func TestSilenceIsAFailureAfterExactlyTheDetectionTime(t *testing.T) {
	a, b := upPair(t, Config{}, Config{DesiredMinTx: 400 * ms, RequiredMinRx: 200 * ms, DetectMult: 5})
	run(a, b, time.Minute)
	assert.Equal(t, 300*ms, a.status().TxInterval)
	assert.Equal(t, 400*ms, a.status().RxInterval)
	assert.Equal(t, 900*ms, b.status().DetectionTime)
	last := b.sentAt[len(b.sentAt)-1]
	b.lose = loseAll
	run(a, b, 3*time.Second)
	want := Event{Time: last.Add(2 * time.Second), Peer: testPeer, From: Up, To: Down, Diagnostic: DetectionTimeExpired, RemoteState: Up}
	assert.Equal(t, []Event{want}, a.events)
	assert.Zero(t, a.sent[len(a.sent)-1].yourDiscriminator)
	assert.Equal(t, time.Second, a.status().TxInterval)
	assert.True(t, b.events[0].Failed(), "the peer is told at once")
	assert.Equal(t, want.Time, b.events[0].Time)

	b.lose = func(control) bool { return false }
	run(a, b, 2*time.Second)
	assert.Equal(t, Up, a.status().State)
	assert.Equal(t, 300*ms, a.status().TxInterval)
}

func TestJitterFillsItsRange(t *testing.T) {
	for _, c := range []struct {
		detectMult uint8
		longest    time.Duration
	}{{3, 50 * ms}, {1, 45 * ms}} {
		config := fast
		config.DetectMult = c.detectMult
		a, b := upPair(t, config, fast)
		run(a, b, time.Minute)
		var gaps []time.Duration
		for i := 1; i < len(a.sentAt); i++ {
			gaps = append(gaps, a.sentAt[i].Sub(a.sentAt[i-1]))
		}
		assert.InDelta(t, 37.6, slices.Min(gaps).Seconds()*1000, 0.1)
		assert.InDelta(t, c.longest.Seconds()*1000-0.1, slices.Max(gaps).Seconds()*1000, 0.1)
		assert.Empty(t, b.events)
	}
}

func TestSlowerSendingAndQuickerDetectionWaitForTheFinal(t *testing.T) {
	a, b := upPair(t, fast, Config{DesiredMinTx: 10 * ms, RequiredMinRx: 10 * ms})
	b.lose = func(c control) bool { return c.has(flagFinal) }
	a.set(Config{DesiredMinTx: 500 * ms, RequiredMinRx: 20 * ms})
	run(a, b, time.Second)
	assert.True(t, a.sent[len(a.sent)-1].has(flagPoll))
	assert.Equal(t, 50*ms, a.status().TxInterval)
	assert.Equal(t, 150*ms, a.status().DetectionTime)

	a.set(Config{DesiredMinTx: 600 * ms, RequiredMinRx: 20 * ms})
	run(a, b, time.Second)
	assert.Equal(t, 500*ms, a.sent[len(a.sent)-1].desiredMinTx, "a second change waits for the first")

	b.lose = func(control) bool { return false }
	run(a, b, 3*time.Second)
	assert.False(t, a.sent[len(a.sent)-1].has(flagPoll))
	assert.Equal(t, 600*ms, a.status().TxInterval)
	assert.Equal(t, 60*ms, a.status().DetectionTime)
	assert.Empty(t, append(a.events, b.events...))
}

func TestRandomChangesOfIntervalsKeepTheSessionUp(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	interval := func() time.Duration { return 10 * ms << random.IntN(8) }
	a, b := upPair(t, fast, fast)
	for range 1000 {
		s := []*system{a, b}[random.IntN(2)]
		s.set(Config{DesiredMinTx: interval(), RequiredMinRx: interval()})
		run(a, b, interval())
	}
	assert.Empty(t, append(a.events, b.events...))
}

func TestAdminDownAndRemovalAreNoFailure(t *testing.T) {
	a, b := upPair(t, fast, fast)
	a.set(Config{AdminDown: true})
	run(a, b, time.Minute)
	assert.Equal(t, AdminDown, b.status().RemoteState)
	assert.Equal(t, AdministrativelyDown, b.status().RemoteDiagnostic)
	a.set(fast)
	run(a, b, time.Second)
	require.Equal(t, Up, b.status().State)

	a.Remove(testPeer)
	a.deadline = a.now
	run(a, b, 3*time.Second-1)
	assert.Equal(t, AdminDown, a.status().State)
	run(a, b, 1)
	assert.Empty(t, a.Status())
	assert.Zero(t, a.deadline)
	run(a, b, time.Minute)
	assert.Equal(t, Down, b.status().State)
	assert.False(t, slices.ContainsFunc(append(a.events, b.events...), Event.Failed))
}

func TestSetTakesARemovalBack(t *testing.T) {
	a, b := upPair(t, fast, fast)
	a.Remove(testPeer)
	run(a, b, time.Second)
	require.Equal(t, AdminDown, a.status().State)
	a.set(fast)
	run(a, b, time.Minute)
	assert.Equal(t, Up, a.status().State)
}

func TestPeerCanStopOurPeriodicPackets(t *testing.T) {
	for _, c := range []struct {
		name string
		stop func(*control)
	}{
		{"Demand mode", func(c *control) { c.flags |= flagDemand }},
		{"Required Min RX Interval of zero", func(c *control) { c.requiredMinRx = 0 }},
	} {
		s := newSystem(t, 1, fast)
		s.hear(Init, nil)
		s.hear(Up, func(c *control) { c.flags = flagFinal })
		s.sent = nil
		for range 10 {
			s.now = s.now.Add(100 * ms)
			s.hear(Up, c.stop)
		}
		assert.Empty(t, s.sent, c.name)
		s.hear(Up, func(poll *control) {
			poll.flags = flagPoll
			c.stop(poll)
		})
		require.Len(t, s.sent, 1, c.name)
		assert.True(t, s.sent[0].has(flagFinal), c.name)
	}
}

func TestEventCarriesThePeersCBit(t *testing.T) {
	s := newSystem(t, 1, fast)
	s.hear(Init, func(c *control) { c.flags = flagIndependent })
	s.now = s.now.Add(time.Second)
	s.step()
	assert.True(t, s.events[1].Failed())
	assert.True(t, s.events[1].RemoteControlPlaneIndependent)
}

// The rows are RFC 5880 §6.8.6 and RFC 5881 §5.
func TestBadPacketsAreDiscardedWithTheirReason(t *testing.T) {
	for _, c := range []struct {
		reason string
		damage func(*Packet)
	}{
		{"23 bytes", func(p *Packet) { p.Data = p.Data[:23] }},
		{"version 0", func(p *Packet) { p.Data[0] = 0 }},
		{"Length 23", func(p *Packet) { p.Data[3] = 23 }},
		{"Length 25", func(p *Packet) { p.Data[3] = 25 }},
		{"Length 24 is not from 26", func(p *Packet) { p.Data[1] |= flagAuth }},
		{"Detect Mult", func(p *Packet) { p.Data[2] = 0 }},
		{"Multipoint", func(p *Packet) { p.Data[1] |= flagMultipoint }},
		{"My Discriminator is zero", func(p *Packet) { clear(p.Data[4:8]) }},
		{"Your Discriminator is zero in state init", func(p *Packet) { clear(p.Data[8:12]) }},
		{"wrong Your Discriminator", func(p *Packet) { p.Data[11]++ }},
		{"hop limit is not 255: it is 254", func(p *Packet) { p.HopLimit-- }},
	} {
		s := newSystem(t, 1, fast)
		good := control{state: Init, detectMult: 3, myDiscriminator: 77, yourDiscriminator: s.status().Discriminator}
		p := Packet{Peer: testPeer, HopLimit: 255, Data: good.encode()}
		c.damage(&p)
		s.step(p)
		assert.ErrorContains(t, s.status().LastDiscard, c.reason)
		assert.Equal(t, Down, s.status().State, c.reason)
		assert.Zero(t, s.status().RemoteDiscriminator, c.reason)
	}
}

func TestDiscriminatorSelectsTheSessionOnItsInterfaceOnly(t *testing.T) {
	s := newSystem(t, 1, fast)
	c := control{state: Init, detectMult: 3, myDiscriminator: 77, yourDiscriminator: s.status().Discriminator}
	s.step(Packet{Peer: Peer{Interface: "eth1", Addr: testPeer.Addr}, HopLimit: 255, Data: c.encode()})
	assert.Equal(t, Down, s.status().State)
	s.step(Packet{Peer: Peer{Interface: "eth0", Addr: testPeer.Addr.Next()}, HopLimit: 255, Data: c.encode()})
	assert.Equal(t, Up, s.status().State)
}

func keys(t *testing.T, secret string, ids ...uint8) (list []Key) {
	for _, id := range ids {
		key, err := NewKey(id, secret)
		require.NoError(t, err)
		list = append(list, key)
	}
	return list
}

func TestAuthenticationMustMatch(t *testing.T) {
	ours := Config{Keys: keys(t, "secret", 1)}
	for _, c := range []struct {
		reason       string
		ours, theirs Config
	}{
		{"the peer does not authenticate", ours, Config{}},
		{"we have no key", Config{}, ours},
		{"Auth Type 5, ours 4", ours, Config{Keys: ours.Keys, Meticulous: true}},
		{"no key has the ID 2", ours, Config{Keys: keys(t, "secret", 2)}},
		{"the hash does not match", ours, Config{Keys: keys(t, "other", 1)}},
	} {
		a, b := newSystem(t, 1, c.ours), newSystem(t, 2, c.theirs)
		run(a, b, 5*time.Second)
		assert.ErrorContains(t, a.status().LastDiscard, c.reason)
		assert.Empty(t, a.events, c.reason)
	}
	upPair(t, Config{Keys: keys(t, "secret", 1, 2)}, Config{Keys: keys(t, "secret", 2, 1)})
	assert.NotContains(t, fmt.Sprintf("%v %+v %#v", ours, ours, ours), "115", "the first byte of the secret")
}

// The rows are RFC 5880 §6.7.4 and §6.8.1, with a Detect Mult of 3 and a Detection Time of 3 s.
func TestAuthenticationSequenceWindow(t *testing.T) {
	const first = 1<<32 - 2
	for _, c := range []struct {
		ahead      int64
		after      time.Duration
		meticulous bool
		accepted   bool
	}{
		{ahead: 0, accepted: true},
		{ahead: 0, meticulous: true},
		{ahead: 1, meticulous: true, accepted: true},
		{ahead: 9, meticulous: true, accepted: true},
		{ahead: 10},
		{ahead: -1},
		{ahead: -1, after: 6*time.Second - 1},
		{ahead: -1, after: 6 * time.Second, accepted: true},
	} {
		config := Config{Keys: keys(t, "secret", 1), Meticulous: c.meticulous}
		s := newSystem(t, 1, config)
		signed := func(key Key, seq int64) Packet {
			down := control{state: Down, detectMult: 3, myDiscriminator: 77, desiredMinTx: time.Second}
			return Packet{Peer: testPeer, HopLimit: 255, Data: key.sign(down.encode(), config.authType(), uint32(seq))}
		}
		s.step(signed(keys(t, "wrong", 1)[0], 1000)) // by erratum 7083 this sets no sequence number
		s.step(signed(config.Keys[0], first))
		require.EqualValues(t, 1, s.status().Received)
		s.now = s.now.Add(c.after)
		s.step()
		s.step(signed(config.Keys[0], first+c.ahead))
		assert.Equal(t, c.accepted, s.status().Received == 2, "%+v", c)
	}
}

func TestBadConfigurationsAreRefused(t *testing.T) {
	for _, c := range []struct {
		reason string
		peer   Peer
		config Config
	}{
		{"needs an interface", Peer{Addr: testPeer.Addr}, Config{}},
		{"IPv6 unicast", Peer{"eth0", netip.MustParseAddr("192.0.2.1")}, Config{}},
		{"without a zone", Peer{"eth0", testPeer.Addr.WithZone("eth0")}, Config{}},
		{"source address", testPeer, Config{Source: netip.MustParseAddr("ff02::5")}},
		{"not 50ns", testPeer, Config{DesiredMinTx: 50}},
		{"not 2h0m0s", testPeer, Config{RequiredMinRx: 2 * time.Hour}},
		{"needs a key", testPeer, Config{Meticulous: true}},
		{"from NewKey", testPeer, Config{Keys: []Key{{}}}},
		{"two keys have the ID 1", testPeer, Config{Keys: keys(t, "secret", 1, 1)}},
	} {
		assert.ErrorContains(t, NewSessions(1).Set(c.peer, c.config), c.reason)
	}
	_, err := NewKey(1, "twenty-one-bytes-long")
	assert.ErrorContains(t, err, "1 to 20 bytes")
}

func TestSameSeedGivesTheSamePackets(t *testing.T) {
	record := func(seed uint64) (outputs []Output) {
		all := NewSessions(seed)
		for i := range 20 {
			require.NoError(t, all.Set(Peer{fmt.Sprint("eth", i), testPeer.Addr}, Config{}))
		}
		now := time.Unix(1, 0)
		for range 100 {
			out := all.Step(now)
			outputs = append(outputs, out)
			now = out.Deadline
		}
		return outputs
	}
	first := record(1)
	assert.Equal(t, first, record(1))
	assert.NotEqual(t, first, record(2))
}

func TestEventsThatPileUpKeepTheLastFailureAndTheLastState(t *testing.T) {
	var q eventQueue
	failure := Event{Peer: testPeer, From: Up, To: Down, RemoteState: Up}
	other := Event{Peer: Peer{Interface: "eth1"}, From: Down, To: Init}
	q.add([]Event{failure})
	for range 10 * eventBacklog {
		q.add([]Event{{Peer: testPeer, From: Init, To: Up}, other})
	}
	events := q.take()
	assert.Less(t, len(events), eventBacklog+10)
	assert.Equal(t, failure, events[0])
	assert.Equal(t, other, events[len(events)-1])
}
