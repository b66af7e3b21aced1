package iface

import (
	"fmt"
	"time"

	"github.com/ospfv3/ospfv3/internal/enum"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/neighbor"
)

// A State is an interface state (RFC 2328 §9.1).
type State uint8

// The interface states.
const (
	StateDown State = iota
	StateLoopback
	StateWaiting
	StatePointToPoint
	StateDROther
	StateBackup
	StateDR
	StateStandby // another of the router's interfaces is the active one on this link (RFC 5340 §4.9.1)
)

// String returns the name of RFC 9129, such as "dr-other".
func (s State) String() string {
	if s > StateStandby {
		return fmt.Sprintf("State(%d)", uint8(s))
	}
	return [...]string{"down", "loopback", "waiting", "point-to-point", "dr-other", "bdr", "dr", "standby"}[s]
}

// MarshalText writes what [State.String] returns.
func (s State) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText reads what [State.MarshalText] writes.
func (s *State) UnmarshalText(text []byte) error { return enum.Parse(s, text, StateDown, StateStandby) }

// An Event drives the state machine (RFC 2328 §9.2).
type Event uint8

// The interface events.
const (
	InterfaceUp Event = iota
	WaitTimer
	BackupSeen
	NeighborChange
	LoopInd
	UnloopInd
	InterfaceDown
	MultipleInterfacesToLink
	ActiveInterfaceDead
)

// String returns the name of the RFCs.
func (e Event) String() string {
	if e > ActiveInterfaceDead {
		return fmt.Sprintf("Event(%d)", uint8(e))
	}
	return [...]string{
		"InterfaceUp", "WaitTimer", "BackupSeen", "NeighborChange", "LoopInd", "UnloopInd", "InterfaceDown",
		"MultipleInterfacesToLink", "ActiveInterfaceDead",
	}[e]
}

// MarshalText writes what [Event.String] returns.
func (e Event) MarshalText() ([]byte, error) { return []byte(e.String()), nil }

// UnmarshalText reads what [Event.MarshalText] writes.
func (e *Event) UnmarshalText(text []byte) error {
	return enum.Parse(e, text, InterfaceUp, ActiveInterfaceDead)
}

// A Transition is a change of state and the event that caused it.
type Transition struct {
	From, To State
	Event    Event
}

// transitions is RFC 2328 §9.3 and RFC 5340 §4.9.1. An event with no row for the current state changes nothing.
var transitions = [...]struct {
	event    Event
	min, max State
	act      func(i *Interface, now time.Time) (next State)
}{
	{InterfaceUp, StateDown, StateDown, (*Interface).start},
	{BackupSeen, StateWaiting, StateWaiting, (*Interface).elect},
	{WaitTimer, StateWaiting, StateWaiting, (*Interface).elect},
	{NeighborChange, StateDROther, StateDR, (*Interface).elect},
	{InterfaceDown, StateDown, StateStandby, (*Interface).stop},
	{LoopInd, StateDown, StateStandby, (*Interface).loop},
	{UnloopInd, StateLoopback, StateLoopback, (*Interface).stop},
	{MultipleInterfacesToLink, StateWaiting, StateStandby, (*Interface).standBy},
	{ActiveInterfaceDead, StateStandby, StateStandby, (*Interface).stop},
}

func (i *Interface) handle(now time.Time, event Event) {
	for n := range transitions {
		row := &transitions[n]
		if row.event != event || i.state < row.min || i.state > row.max {
			continue
		}
		from := i.state
		i.state = row.act(i, now)
		if i.state != from {
			i.revision++
			if i.config.OnTransition != nil {
				i.config.OnTransition(Transition{From: from, To: i.state, Event: event})
			}
		}
		return
	}
}

func (i *Interface) start(now time.Time) State {
	if !i.config.Passive {
		i.flooding = i.flooder.AddLink(flood.LinkConfig{
			InterfaceID:        i.link.InterfaceID,
			AreaID:             i.config.AreaID,
			PointToPoint:       !i.config.Type.electsDR(),
			Unicast:            !i.config.Type.multicasts(),
			Stub:               i.config.Options&lsa.OptionE == 0 || i.config.Type == Virtual, // RFC 5340 §4.7
			Options:            i.config.Options,
			MTU:                i.link.MTU,
			Trailer:            i.trailer,
			RetransmitInterval: i.config.RetransmitInterval,
			TransmitDelay:      i.config.TransmitDelay,
		})
		i.hellos = helloTimer{periodic: now}
	}
	switch {
	case !i.config.Type.electsDR():
		return StatePointToPoint
	case i.config.Priority == 0 || i.config.Passive:
		return StateDROther
	}
	i.waitUntil = now.Add(i.config.DeadInterval)
	return StateWaiting
}

func (i *Interface) stop(now time.Time) State {
	i.raiseAll(now, neighbor.KillNbr)
	if i.Speaks() {
		i.flooding.Close()
	}
	*i = Interface{
		config: i.config, flooder: i.flooder, link: i.link, state: i.state,
		revision: i.revision, trailer: i.trailer, restarting: i.restarting, doNotAge: i.doNotAge,
	}
	return StateDown
}

func (i *Interface) loop(now time.Time) State {
	i.stop(now)
	return StateLoopback
}

func (i *Interface) standBy(now time.Time) State {
	i.stop(now)
	i.waitUntil = now.Add(i.config.DeadInterval)
	return StateStandby
}

// StandBy tells an interface that it has received a Hello from the router's active interface on the same link. It sends
// nothing until it has received none for RouterDeadInterval. Links without a DR have no standby.
func (i *Interface) StandBy(now time.Time) {
	if i.config.Type.electsDR() && !i.config.Passive {
		i.handle(now, MultipleInterfacesToLink)
	}
}

// TakeOver ends Standby at once.
func (i *Interface) TakeOver(now time.Time) {
	if i.state == StateStandby {
		i.handle(now, ActiveInterfaceDead)
		i.handle(now, InterfaceUp)
	}
}
