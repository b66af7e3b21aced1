package bfd

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/ospfv3/ospfv3/internal/timer"
)

// slowInterval is the least Desired Min TX Interval of a session that is not Up (RFC 5880 §6.8.3).
const slowInterval = time.Second

// intervals are a Desired Min TX Interval and a Required Min RX Interval.
type intervals struct{ tx, rx time.Duration }

// A session holds the state variables of RFC 5880 §6.8.1.
type session struct {
	peer   Peer
	config Config
	random *rand.Rand

	state         State
	diagnostic    Diagnostic
	since         time.Time
	discriminator uint32

	remote       control   // the last packet that was accepted, without its bytes
	lastReceived time.Time // when that was

	advertised intervals // in our packets
	inEffect   intervals // for our timers; these lag behind during a Poll Sequence
	poll       pollState

	lastSent     time.Time // but for a packet with the Final bit
	jitter       float64   // the part of the transmit interval after which the next packet leaves
	stateChanged bool      // since lastSent
	owesFinal    bool

	xmitAuthSeq  uint32
	rcvAuthSeq   uint32
	authSeqKnown bool

	removed  bool
	deleteAt time.Time // of a removed session, once it is in AdminDown

	sent, received, discarded, failures uint64
	lastDiscard                         error

	timer timer.Timer[*session]
}

type pollState uint8

const (
	pollIdle pollState = iota
	pollSending
	// The Final bit has come. Another Poll Sequence waits for a packet without it, so that a duplicate cannot end that one
	// too (RFC 5880 §6.8.3, choice 3).
	pollEnded
)

func newSession(peer Peer, config Config, discriminator uint32, random *rand.Rand) *session {
	s := &session{peer: peer, config: config, random: random, state: Down, discriminator: discriminator}
	s.timer.Value = s
	s.xmitAuthSeq = random.Uint32()
	s.stateChanged = true // so that the first packet leaves at once
	s.advertised = s.wantedIntervals()
	s.inEffect = s.advertised
	s.forgetRemote()
	return s
}

// forgetRemote gives the peer's variables their initial values. Those of the Detection Time stay, for authentication.
func (s *session) forgetRemote() {
	s.remote = control{
		state: Down, requiredMinRx: time.Microsecond,
		detectMult: s.remote.detectMult, desiredMinTx: s.remote.desiredMinTx,
	}
}

func (s *session) hearsRemote() bool { return s.remote.myDiscriminator != 0 }

// rxInterval and detectionTime are RFC 5880 §6.8.4.
func (s *session) rxInterval() time.Duration { return max(s.inEffect.rx, s.remote.desiredMinTx) }

func (s *session) detectionTime() time.Duration {
	return time.Duration(s.remote.detectMult) * s.rxInterval()
}

func (s *session) expiresAt() time.Time {
	if !s.hearsRemote() {
		return time.Time{}
	}
	return s.lastReceived.Add(s.detectionTime())
}

// txInterval is RFC 5880 §6.8.7. It is zero while no periodic packets may be sent.
func (s *session) txInterval() time.Duration {
	remoteDemand := s.remote.has(flagDemand) && s.state == Up && s.remote.state == Up
	if s.remote.requiredMinRx == 0 || remoteDemand && s.poll != pollSending {
		return 0
	}
	return max(s.inEffect.tx, s.remote.requiredMinRx)
}

func (s *session) nextPeriodic() time.Time {
	interval := s.txInterval()
	if interval == 0 {
		return time.Time{}
	}
	return s.lastSent.Add(time.Duration(s.jitter * float64(interval)))
}

func (s *session) deadline() time.Time {
	return timer.Earliest(timer.Earliest(s.nextPeriodic(), s.expiresAt()), s.deleteAt)
}

// receive is RFC 5880 §6.8.6, from the point where the session has been selected.
func (s *session) receive(now time.Time, c control, out *Output) error {
	if err := s.authenticate(now, c); err != nil {
		return err
	}
	s.received++
	s.lastReceived = now
	s.remote = c
	s.remote.wire = nil

	switch {
	case s.poll == pollSending && c.has(flagFinal):
		s.poll = pollEnded
		s.inEffect = s.advertised
	case s.poll == pollEnded && !c.has(flagFinal):
		s.poll = pollIdle
	}
	if s.state == AdminDown {
		return nil
	}

	switch {
	case c.state == AdminDown && s.state != Down:
		s.setState(now, Down, NeighborSignaledDown, out)
	case s.state == Down && c.state == Down:
		s.setState(now, Init, s.diagnostic, out)
	case s.state == Down && c.state == Init, s.state == Init && c.state >= Init:
		s.setState(now, Up, NoDiagnostic, out)
	case s.state == Up && c.state == Down:
		s.setState(now, Down, NeighborSignaledDown, out)
	}
	if c.has(flagPoll) {
		s.owesFinal = true
	}
	return nil
}

// authenticate is RFC 5880 §6.7.4. By erratum 7083 a sequence number is kept only if the hash is right.
func (s *session) authenticate(now time.Time, c control) error {
	inUse := len(s.config.Keys) > 0
	switch {
	case c.has(flagAuth) && !inUse:
		return fmt.Errorf("%w: the peer authenticates, and we have no key", ErrAuthentication)
	case !c.has(flagAuth) && inUse:
		return fmt.Errorf("%w: the peer does not authenticate", ErrAuthentication)
	case !inUse:
		return nil
	}
	seq, err := s.config.verify(c.wire)
	if err != nil {
		return err
	}
	if now.Sub(s.lastReceived) >= 2*s.detectionTime() { // §6.8.1: the peer may have restarted
		s.authSeqKnown = false
	}
	ahead := seq - s.rcvAuthSeq // in a circular number space
	if s.authSeqKnown && (ahead > 3*uint32(c.detectMult) || ahead == 0 && s.config.Meticulous) {
		return fmt.Errorf("%w: sequence number %d after %d", ErrAuthentication, seq, s.rcvAuthSeq)
	}
	s.rcvAuthSeq = seq
	s.authSeqKnown = true
	return nil
}

func (s *session) setState(now time.Time, state State, diagnostic Diagnostic, out *Output) {
	event := Event{
		Time: now, Peer: s.peer, From: s.state, To: state, Diagnostic: diagnostic,
		RemoteState: s.remote.state, RemoteControlPlaneIndependent: s.remote.has(flagIndependent),
	}
	out.Events = append(out.Events, event)
	if event.Failed() {
		s.failures++
	}
	s.state = state
	s.diagnostic = diagnostic
	s.since = now
	s.stateChanged = true
}

// applyAdminDown is RFC 5880 §6.8.16.
func (s *session) applyAdminDown(now time.Time, out *Output) {
	disabled := s.config.AdminDown || s.removed
	switch {
	case disabled && s.state != AdminDown:
		s.setState(now, AdminDown, AdministrativelyDown, out)
	case !disabled && s.state == AdminDown:
		s.setState(now, Down, s.diagnostic, out)
	}
	if s.removed && s.deleteAt.IsZero() {
		s.deleteAt = now
		if s.hearsRemote() { // keep telling it for a Detection Time
			s.deleteAt = now.Add(time.Duration(s.config.DetectMult) * s.wantedIntervals().tx)
		}
	}
}

// advance runs the timers, and sends what is due.
func (s *session) advance(now time.Time, out *Output) {
	if s.since.IsZero() {
		s.since = now
	}
	if timer.Due(now, s.expiresAt()) {
		s.detectionTimeExpired(now, out)
	}
	s.updateIntervals()
	if s.owesFinal {
		s.owesFinal = false
		s.send(flagFinal, out)
	}
	if s.stateChanged || timer.Due(now, s.nextPeriodic()) {
		s.sendPeriodic(now, out)
	}
}

// detectionTimeExpired is RFC 5880 §6.8.4. By erratum 5205 it sets the diagnostic in state Down too.
func (s *session) detectionTimeExpired(now time.Time, out *Output) {
	switch s.state {
	case Init, Up:
		s.setState(now, Down, DetectionTimeExpired, out)
	case Down:
		s.diagnostic = DetectionTimeExpired
	case AdminDown:
	}
	s.forgetRemote()
}

func (s *session) wantedIntervals() intervals {
	wanted := intervals{tx: s.config.DesiredMinTx, rx: s.config.RequiredMinRx}
	if s.state != Up {
		wanted.tx = max(wanted.tx, slowInterval)
	}
	return wanted
}

// updateIntervals is RFC 5880 §6.8.3: a change of either interval starts a Poll Sequence.
func (s *session) updateIntervals() {
	wanted := s.wantedIntervals()
	switch {
	case s.state != Up || s.stateChanged:
		s.inEffect = wanted
	case s.poll == pollIdle:
		// Sending more slowly, and expecting packets sooner, both wait until the peer has confirmed the change.
		s.inEffect.tx = min(s.inEffect.tx, wanted.tx)
		s.inEffect.rx = max(s.inEffect.rx, wanted.rx)
	default:
		return // one Poll Sequence at a time
	}
	if wanted != s.advertised {
		s.advertised = wanted
		s.poll = pollSending
	}
}

// sendPeriodic also draws the jitter of the next packet (RFC 5880 §6.8.7).
func (s *session) sendPeriodic(now time.Time, out *Output) {
	var flags uint8
	if s.poll == pollSending {
		flags = flagPoll
	}
	s.send(flags, out)
	s.lastSent = now
	s.stateChanged = false

	const shortest = 0.75
	longest := 1.0
	if s.config.DetectMult == 1 {
		longest = 0.9
	}
	s.jitter = shortest + (longest-shortest)*s.random.Float64()
}

func (s *session) send(flags uint8, out *Output) {
	c := control{
		diagnostic:        s.diagnostic,
		state:             s.state,
		flags:             flags,
		detectMult:        s.config.DetectMult,
		myDiscriminator:   s.discriminator,
		yourDiscriminator: s.remote.myDiscriminator,
		desiredMinTx:      s.advertised.tx,
		requiredMinRx:     s.advertised.rx,
	}
	data := c.encode()
	if len(s.config.Keys) > 0 {
		data = s.config.Keys[0].sign(data, s.config.authType(), s.xmitAuthSeq)
		s.xmitAuthSeq++ // the meticulous form must, and the other may
	}
	s.sent++
	out.Packets = append(out.Packets, Packet{Peer: s.peer, Source: s.config.Source, HopLimit: hopLimit, Data: data})
}

func (s *session) status() Status {
	status := Status{
		Peer: s.peer, State: s.state, RemoteState: s.remote.state, Since: s.since,
		Diagnostic: s.diagnostic, RemoteDiagnostic: s.remote.diagnostic,
		Discriminator: s.discriminator, RemoteDiscriminator: s.remote.myDiscriminator,
		TxInterval: s.txInterval(),
		Sent:       s.sent, Received: s.received, Discarded: s.discarded, LastDiscard: s.lastDiscard, Failures: s.failures,
	}
	if s.hearsRemote() {
		status.RxInterval = s.rxInterval()
		status.DetectionTime = s.detectionTime()
	}
	return status
}
