package ospfv3

import (
	"context"
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/neighbor"
)

// An Event is an [InterfaceEvent], a [NeighborEvent], a [NeighborWatchEvent], an [LSAEvent], a [DuplicateIDEvent] or a
// [ResyncEvent]. More kinds may be added.
type Event interface{ event() }

// An InterfaceEvent is a change of an interface's state.
type InterfaceEvent struct {
	Time      time.Time
	Instance  InstanceKey
	Interface string
	AreaID    AreaID
	iface.Transition
}

// A NeighborEvent is a change of a neighbor's state.
type NeighborEvent struct {
	Time      time.Time
	Instance  InstanceKey
	Interface string
	AreaID    AreaID
	RouterID  RouterID
	Addr      netip.Addr
	neighbor.Transition
}

// A NeighborWatchEvent says that a neighbor is worth watching for [Router.NeighborDown], or no longer: one in state 2-Way or
// beyond (RFC 5882 §4.1). A change of its address is an end and a beginning.
type NeighborWatchEvent struct {
	Time      time.Time
	Instance  InstanceKey
	Interface string
	AreaID    AreaID
	RouterID  RouterID
	Addr      netip.Addr
	Watch     bool
}

// An LSAEvent says that a [ForeignLSA] has come, has changed or is flushed, or that its originator has been lost or
// found. A refresh is no event.
type LSAEvent struct {
	Time     time.Time
	Instance InstanceKey
	ForeignLSA
}

// A ForeignLSA is another router's [CustomLSA], or its Router Information.
type ForeignLSA struct {
	Domain lsdb.Domain
	LSA    lsa.LSA // not [lsa.LSA.Live] once it is flushed
	// Reachable says whether its originator is. If not, it should not be used (RFC 5340 §4.4.4).
	Reachable bool
}

// A DuplicateIDEvent says that a router beyond our neighbors has our Router ID. Each LSA that the two contend for is
// then originated once a minute. Such a neighbor is a [Refusal].
type DuplicateIDEvent struct {
	Time     time.Time
	Instance InstanceKey
}

// A ResyncEvent stands for events that a slow reader has missed. A [Router.Snapshot] taken after it reflects them all.
type ResyncEvent struct{}

func (InterfaceEvent) event()     {}
func (NeighborEvent) event()      {}
func (NeighborWatchEvent) event() {}
func (LSAEvent) event()           {}
func (DuplicateIDEvent) event()   {}
func (ResyncEvent) event()        {}

const eventBuffer = 256

type subscriber struct {
	events  chan Event
	behind  bool
	release func() bool
}

// Events returns the events from now on. The channel is closed when ctx ends or [Router.Run] returns. The router never
// waits for the reader: one that falls 256 events behind gets a [ResyncEvent] in place of those that follow.
func (r *Router) Events(ctx context.Context) <-chan Event {
	r.mu.Lock()
	defer r.mu.Unlock()
	s := &subscriber{events: make(chan Event, eventBuffer+1)}
	r.subscribers = append(r.subscribers, s)
	s.release = context.AfterFunc(ctx, func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.unsubscribe(s)
	})
	if r.driver != nil && r.driver.ended {
		r.unsubscribe(s)
	}
	return s.events
}

func (r *Router) unsubscribe(s *subscriber) {
	if at := slices.Index(r.subscribers, s); at >= 0 {
		r.subscribers = slices.Delete(r.subscribers, at, at+1)
		s.release()
		close(s.events)
	}
}

func (r *Router) publish(e Event) {
	r.out.events = append(r.out.events, e)
	for _, s := range r.subscribers {
		switch waiting := len(s.events); {
		case s.behind && waiting > 0: // the reader has yet to come to the resync
		case waiting == eventBuffer:
			s.behind = true
			s.events <- ResyncEvent{}
		default:
			s.behind = false
			s.events <- e
		}
	}
}

func (r *Router) interfaceMoved(p *port, t iface.Transition) {
	r.updateGroups(p.link)
	r.log.Info("interface", "instance", p.protocol.key, "interface", p.Name, "from", t.From, "to", t.To, "event", t.Event.String())
	r.publish(InterfaceEvent{Time: r.now, Instance: p.protocol.key, Interface: p.Name, AreaID: p.plan.fixed.area, Transition: t})
}

func (r *Router) neighborMoved(p *port, n *neighbor.Neighbor, t neighbor.Transition) {
	info, level := n.Info(), slog.LevelDebug
	if t.From == neighbor.Full || t.To == neighbor.Full {
		level = slog.LevelInfo
	}
	if ctx := context.Background(); r.log.Enabled(ctx, level) {
		r.log.Log(ctx, level, "neighbor", "instance", p.protocol.key, "interface", p.Name, "neighbor", info.RouterID,
			"from", t.From, "to", t.To, "event", t.Event.String())
	}
	r.publish(NeighborEvent{
		Time: r.now, Instance: p.protocol.key, Interface: p.Name, AreaID: p.plan.fixed.area, RouterID: info.RouterID, Addr: info.Addr, Transition: t,
	})
	r.followWatch(p, n)
	if t.To == neighbor.Down {
		p.keys.neighborDown(info.RouterID)
	}
}

func (r *Router) followWatch(p *port, n *neighbor.Neighbor) {
	e := NeighborWatchEvent{Time: r.now, Instance: p.protocol.key, Interface: p.Name, AreaID: p.plan.fixed.area, RouterID: n.Info().RouterID}
	var wanted netip.Addr
	if n.State() >= neighbor.TwoWay {
		wanted = n.Info().Addr
	}
	e.Addr = p.watched[e.RouterID]
	if e.Addr == wanted {
		return
	}
	delete(p.watched, e.RouterID)
	if e.Addr.IsValid() {
		r.publish(e)
	}
	e.Addr, e.Watch = wanted, true
	if wanted.IsValid() {
		p.watched[e.RouterID] = wanted
		r.publish(e)
	}
}
