package neighbor

import (
	"fmt"
	"time"

	"github.com/ospfv3/ospfv3/internal/enum"
)

// A State is how far the conversation with a neighbor has come (RFC 2328 §10.1). States are ordered.
type State uint8

// The neighbor states.
const (
	Down State = iota
	Attempt
	Init
	TwoWay
	ExStart
	Exchange
	Loading
	Full
)

// String returns the name of RFC 9129, such as "2-way".
func (s State) String() string {
	if s > Full {
		return fmt.Sprintf("State(%d)", uint8(s))
	}
	return [...]string{"down", "attempt", "init", "2-way", "exstart", "exchange", "loading", "full"}[s]
}

// MarshalText writes what [State.String] returns.
func (s State) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText reads what [State.MarshalText] writes.
func (s *State) UnmarshalText(text []byte) error { return enum.Parse(s, text, Down, Full) }

// An Event drives the state machine (RFC 2328 §10.2).
type Event uint8

// The neighbor events.
const (
	HelloReceived Event = iota
	Start
	TwoWayReceived
	NegotiationDone
	ExchangeDone
	BadLSReq
	LoadingDone
	AdjOK
	SeqNumberMismatch
	OneWayReceived
	KillNbr
	InactivityTimer
	LLDown
)

// String returns the name of RFC 2328.
func (e Event) String() string {
	if e > LLDown {
		return fmt.Sprintf("Event(%d)", uint8(e))
	}
	return [...]string{
		"HelloReceived", "Start", "2-WayReceived", "NegotiationDone", "ExchangeDone", "BadLSReq", "LoadingDone",
		"AdjOK?", "SeqNumberMismatch", "1-WayReceived", "KillNbr", "InactivityTimer", "LLDown",
	}[e]
}

// MarshalText writes what [Event.String] returns.
func (e Event) MarshalText() ([]byte, error) { return []byte(e.String()), nil }

// UnmarshalText reads what [Event.MarshalText] writes.
func (e *Event) UnmarshalText(text []byte) error { return enum.Parse(e, text, HelloReceived, LLDown) }

// A Transition is a change of state and the event that caused it.
type Transition struct {
	From, To State
	Event    Event
}

// transitions is RFC 2328 §10.3. An event with no row for the current state changes nothing.
var transitions = [...]struct {
	event    Event
	min, max State
	act      func(n *Neighbor, now time.Time) (next State)
}{
	{Start, Down, Down, (*Neighbor).attempt},
	{HelloReceived, Down, Full, (*Neighbor).restartInactivity},
	{TwoWayReceived, Init, Init, (*Neighbor).decideAdjacency},
	{NegotiationDone, ExStart, ExStart, (*Neighbor).beginExchange},
	{ExchangeDone, Exchange, Exchange, (*Neighbor).endExchange},
	{LoadingDone, Loading, Loading, (*Neighbor).becomeFull},
	{AdjOK, TwoWay, Full, (*Neighbor).decideAdjacency},
	{SeqNumberMismatch, Exchange, Full, (*Neighbor).enterExStart},
	{BadLSReq, Exchange, Full, (*Neighbor).enterExStart},
	{OneWayReceived, TwoWay, Full, (*Neighbor).loseTwoWay},
	{KillNbr, Down, Full, (*Neighbor).kill},
	{LLDown, Down, Full, (*Neighbor).kill},
	{InactivityTimer, Down, Full, (*Neighbor).kill},
}

// Handle runs the state machine. Packets and timers raise their own events; this is for those that come from outside,
// such as [AdjOK] after an election and [LLDown].
func (n *Neighbor) Handle(now time.Time, event Event) {
	for i := range transitions {
		row := &transitions[i]
		if row.event != event || n.state < row.min || n.state > row.max {
			continue
		}
		from := n.state
		n.state = row.act(n, now)
		if n.state != from && n.config.OnTransition != nil {
			n.config.OnTransition(n, Transition{From: from, To: n.state, Event: event})
		}
		return
	}
}

// attempt enters state Attempt. The interface sends the Hello that goes with it.
func (n *Neighbor) attempt(now time.Time) State {
	n.restartInactivity(now)
	return Attempt
}

func (n *Neighbor) restartInactivity(now time.Time) State {
	n.deadAt = now.Add(n.config.DeadInterval)
	return max(n.state, Init)
}

// decideAdjacency is RFC 2328 §10.4.
func (n *Neighbor) decideAdjacency(now time.Time) State {
	switch {
	case !n.link.NeedsAdjacency(n.info.RouterID):
		n.clearLists()
		return TwoWay
	case n.state < ExStart:
		return n.enterExStart(now)
	}
	return n.state
}

func (n *Neighbor) becomeFull(now time.Time) State {
	if n.helped { // it may end its restart before its next Hello
		n.restartInactivity(now)
	}
	n.adjacency.Finish()
	return Full
}

func (n *Neighbor) loseTwoWay(time.Time) State {
	n.clearLists()
	return Init
}

func (n *Neighbor) kill(time.Time) State {
	n.clearLists()
	n.deadAt = time.Time{}
	n.helped = false
	return Down
}

func (n *Neighbor) clearLists() {
	n.adjacency.Reset()
	n.exchange = exchange{}
}
