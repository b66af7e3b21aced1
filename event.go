package ospfv3

import (
	"context"
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/instance"
	"github.com/ospfv3/ospfv3/internal/ratelog"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/neighbor"
)

// An Event is an [InterfaceEvent], a [NeighborEvent], a [NeighborWatchEvent], an [LSAEvent], a [DuplicateIDEvent] or a
// [ResyncEvent], and from [Router.Watch] also an [LSDBEvent], a [RouteEvent], a [PacketEvent] or a [MissedEvent].
// More kinds may be added.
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

// A NeighborWatchEvent tells a failure detector such as BFD to begin or cease watching a neighbor, for [Router.NeighborDown].
// A neighbor is watched in state 2-Way or beyond (RFC 5882 §4.1). A change of its address gives two events.
type NeighborWatchEvent struct {
	Time      time.Time
	Instance  InstanceKey
	Interface string
	AreaID    AreaID
	RouterID  RouterID
	Addr      netip.Addr
	Watch     bool
}

// An LSAEvent says that a [ForeignLSA] has come, has changed or is flushed, or that its advertising router has
// become reachable or unreachable. A refresh is no event. [Router.WatchLSAs] tells the same with no gap.
type LSAEvent struct {
	Time     time.Time
	Instance InstanceKey
	ForeignLSA
}

// A ForeignLSA is another router's opaque LSA: a [CustomLSA], or its Router Information.
type ForeignLSA struct {
	Domain lsdb.Domain
	LSA    lsa.LSA // not [lsa.LSA.Live] once it is flushed
	// Reachable says whether its advertising router is. If not, it should not be used (RFC 5340 §4.4.4).
	Reachable bool
}

// A DuplicateIDEvent says that a router beyond our neighbors has our Router ID. Each LSA that the two contend for is
// then originated once a minute. A neighbor with our Router ID is a [Refusal] instead.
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
	if r.subscriptionsClosed {
		r.unsubscribe(s)
	}
	return s.events
}

// CloseSubscriptions ends all that [Router.Events], [Router.Watch], [Router.WatchTopology] and [Router.WatchLSAs] have given out or
// will. [Router.Run] calls it as it returns. A host that calls [Router.Step] can, once it is done with the router.
func (r *Router) CloseSubscriptions() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.subscriptionsClosed {
		return
	}
	r.subscriptionsClosed = true
	for _, f := range r.feeds {
		close(f.closed)
	}
	for len(r.subscribers) > 0 {
		r.unsubscribe(r.subscribers[0])
	}
	for _, w := range r.watchers {
		w.end()
	}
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
	r.tellWatchers(false, func() Event { return e })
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

// InterfaceChanged implements [instance.Host].
func (in *instanceSlot) InterfaceChanged(i *instance.Interface, t iface.Transition) {
	r := in.router
	if l := r.linkOf[i]; l != nil {
		r.updateGroups(l)
	}
	in.log.Info("interface", "interface", i.Name, "from", t.From, "to", t.To, "event", t.Event.String())
	r.publish(InterfaceEvent{Time: r.now, Instance: in.key, Interface: i.Name, AreaID: i.AreaID(), Transition: t})
}

// NeighborChanged implements [instance.Host].
func (in *instanceSlot) NeighborChanged(i *instance.Interface, n *neighbor.Neighbor, t neighbor.Transition) {
	info := n.Info()
	in.clearMismatches(i, info.RouterID, t)
	level := slog.LevelDebug
	if t.From == neighbor.Full || t.To == neighbor.Full {
		level = slog.LevelInfo
	}
	if ctx := context.Background(); in.log.Enabled(ctx, level) {
		in.log.Log(ctx, level, "neighbor", "interface", i.Name, "neighbor", info.RouterID, "from", t.From, "to", t.To, "event", t.Event.String())
	}
	in.router.publish(NeighborEvent{
		Time: in.router.now, Instance: in.key, Interface: i.Name, AreaID: i.AreaID(), RouterID: info.RouterID, Addr: info.Addr, Transition: t,
	})
}

// WatchChanged implements [instance.Host].
func (in *instanceSlot) WatchChanged(i *instance.Interface, id RouterID, addr netip.Addr, watch bool) {
	if watch {
		in.watchWithBFD(i, id, addr)
	} else {
		in.watchWithBFD(i, id, netip.Addr{})
	}
	in.router.publish(NeighborWatchEvent{
		Time: in.router.now, Instance: in.key, Interface: i.Name, AreaID: i.AreaID(), RouterID: id, Addr: addr, Watch: watch,
	})
}

// Clock implements [instance.Host]. Only Run may read the clock.
func (in *instanceSlot) Clock() time.Time {
	if in.router.driver == nil {
		return time.Time{}
	}
	return time.Now()
}

// OpaqueChanged implements [instance.Host].
func (in *instanceSlot) OpaqueChanged(d lsdb.Domain, l lsa.LSA, reachable bool) {
	in.tellFeeds(true, ForeignLSA{d, l, reachable})
	in.router.publish(LSAEvent{Time: in.router.now, Instance: in.key, ForeignLSA: ForeignLSA{d, l, reachable}})
}

// DuplicateRouterID implements [instance.Host].
func (in *instanceSlot) DuplicateRouterID(key lsa.Key) {
	r := in.router
	r.limitedLog.Log(r.now, ratelog.Key{Topic: "duplicate"}, slog.LevelError, "another router has our Router ID: it keeps overwriting our LSAs",
		slog.Any("instance", in.key), slog.String("lsa", key.String()))
	r.publish(DuplicateIDEvent{Time: r.now, Instance: in.key})
}
