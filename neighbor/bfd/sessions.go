package bfd

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/timer"
)

// A Packet is the payload of a UDP datagram to [Port], and what its IPv6 header says.
type Packet struct {
	Peer     Peer       // that it came from, or goes to
	Source   netip.Addr // for sending: that of the [Config]
	HopLimit uint8      // a received packet is discarded unless this is 255
	Data     []byte
}

// Output is the result of one step. The caller owns all of it.
type Output struct {
	// Packets are to be sent in order. Those of one session must share a UDP source port of 49152 or above.
	Packets []Packet
	Events  []Event
	// Deadline is when the next step is due if no packet arrives before, or the zero time.
	Deadline time.Time
}

// Sessions are the BFD sessions of one system. They are not safe for concurrent use.
type Sessions struct {
	random          *rand.Rand
	byPeer          map[Peer]*session
	byDiscriminator map[uint32]*session
	timers          timer.Queue[*session]
	reconfigured    []*session // since the last step
}

// NewSessions returns an empty set. The seed decides the discriminators, the jitter and the first authentication sequence
// numbers, so outside a simulation it must be random.
func NewSessions(seed uint64) *Sessions {
	return &Sessions{
		random:          rand.New(rand.NewPCG(seed, Port)),
		byPeer:          map[Peer]*session{},
		byDiscriminator: map[uint32]*session{},
	}
}

// Set starts a session, or changes its configuration. New intervals leave it Up. A step is due at once.
func (all *Sessions) Set(peer Peer, config Config) error {
	if err := cmp.Or(peer.validate(), config.Validate()); err != nil {
		return fmt.Errorf("bfd: peer %q: %w", peer, err)
	}
	config = config.withDefaults()
	s := all.byPeer[peer]
	if s == nil {
		s = newSession(peer, config, all.newDiscriminator(), all.random)
		all.byPeer[peer] = s
		all.byDiscriminator[s.discriminator] = s
	}
	s.config = config
	s.removed = false
	s.deleteAt = time.Time{}
	all.reconfigured = append(all.reconfigured, s)
	return nil
}

func (all *Sessions) newDiscriminator() uint32 {
	for {
		if d := all.random.Uint32(); d != 0 && all.byDiscriminator[d] == nil {
			return d
		}
	}
}

// Remove ends a session, if there is one. If the peer is heard, the session first stays in AdminDown for a Detection
// Time, 3 s by default, so that the peer sees no failure (RFC 5880 §6.8.16). A step is due at once.
func (all *Sessions) Remove(peer Peer) {
	if s := all.byPeer[peer]; s != nil {
		s.removed = true
		all.reconfigured = append(all.reconfigured, s)
	}
}

// Step takes the packets that have arrived, and then runs the timers. It keeps none of the packets' memory. A packet
// that belongs to no session is ignored.
func (all *Sessions) Step(now time.Time, received ...Packet) Output {
	var out Output
	for _, s := range all.reconfigured {
		s.applyAdminDown(now, &out)
		all.timers.Set(&s.timer, now)
	}
	all.reconfigured = nil
	for _, p := range received {
		all.receive(now, p, &out)
	}
	for {
		s, due := all.timers.Pop(now)
		if !due {
			break
		}
		s.advance(now, &out)
		if timer.Due(now, s.deleteAt) {
			delete(all.byPeer, s.peer)
			delete(all.byDiscriminator, s.discriminator)
		} else {
			all.timers.Set(&s.timer, s.deadline())
		}
	}
	out.Deadline = all.timers.Next()
	return out
}

// receive selects a packet's session (RFC 5880 §6.8.6, RFC 5881 §3), and checks the hop limit (RFC 5881 §5).
func (all *Sessions) receive(now time.Time, p Packet, out *Output) {
	s := all.byPeer[p.Peer]
	c, err := decode(p.Data)
	if err == nil && c.yourDiscriminator != 0 {
		if named := all.byDiscriminator[c.yourDiscriminator]; named != nil && named.peer.Interface == p.Peer.Interface {
			s = named
		} else {
			err = fmt.Errorf("%w: no session on this interface has %d", ErrDiscriminator, c.yourDiscriminator)
		}
	}
	if s == nil {
		return
	}
	if p.HopLimit != hopLimit {
		err = fmt.Errorf("%w: it is %d", ErrHopLimit, p.HopLimit)
	}
	if err == nil {
		err = s.receive(now, c, out)
	}
	if err != nil {
		s.discarded++
		s.lastDiscard = err
		return
	}
	all.timers.Set(&s.timer, now)
}

// Status lists the sessions, by interface and address.
func (all *Sessions) Status() []Status {
	list := make([]Status, 0, len(all.byPeer))
	for _, s := range all.byPeer {
		list = append(list, s.status())
	}
	slices.SortFunc(list, func(a, b Status) int { return a.Peer.compare(b.Peer) })
	return list
}
