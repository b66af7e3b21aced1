package ospfv3

import (
	"bytes"
	"context"
	"iter"
	"slices"
	"sync"
	"time"

	"github.com/ospfv3/ospfv3/internal/mailbox"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/transport"
)

// An LSDBEvent says that an LSA is new, has changed or is flushed. A refresh is no event.
type LSDBEvent struct {
	Time     time.Time
	Instance InstanceKey
	Domain   lsdb.Domain
	LSA      lsa.LSA // not [lsa.LSA.Live] once it is flushed
}

// A RouteEvent is a route as it is given to the sink. So changes are merged while the sink is busy, and repeated if it fails.
type RouteEvent struct {
	Time      time.Time
	Instance  InstanceKey
	Route     Route
	Withdrawn bool // then Route has only its prefix
}

// A PacketEvent is an OSPF packet that was sent, or that has arrived on a link with an interface and is yet to be checked.
type PacketEvent struct {
	Time   time.Time
	Sent   bool
	Packet transport.Packet
}

// A MissedEvent stands for the events that a slow watcher has missed at this point.
type MissedEvent struct{ Count uint64 }

func (LSDBEvent) event()   {}
func (RouteEvent) event()  {}
func (PacketEvent) event() {}
func (MissedEvent) event() {}

// WatchOptions say what [Router.Watch] gives beyond its usual events.
type WatchOptions struct {
	Packets bool
}

const watchBuffer = 4096

// A watcher has a lock of its own, so that its reader never waits for the router, nor the router for more than a moment.
type watcher struct {
	options WatchOptions
	ready   chan struct{}

	mu     sync.Mutex
	events []Event
	missed uint64 // after those
	ended  bool
}

// Watch follows a router as an operator would. From the call on, the sequence has all that [Router.Events] gives, and each
// change of an LSA or a route. It ends when ctx does or [Router.Run] returns, and is for one goroutine.
//
// The router never waits for the reader. Once that is 4,096 events behind, further ones are only counted, in a
// [MissedEvent]. Under Run without a sink, the routes that no watcher has had yet come first.
func (r *Router) Watch(ctx context.Context, options WatchOptions) iter.Seq[Event] {
	w := &watcher{options: options, ready: make(chan struct{}, 1)}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.watchers = append(r.watchers, w)
	if r.subscriptionsClosed {
		w.end()
	}
	context.AfterFunc(ctx, func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.watchers = slices.DeleteFunc(r.watchers, func(each *watcher) bool { return each == w })
		w.end()
	})
	return w.all
}

func (w *watcher) all(yield func(Event) bool) {
	for {
		events, ended := w.take()
		for _, e := range events {
			if !yield(e) {
				return
			}
		}
		if ended {
			return
		}
		<-w.ready
	}
}

func (w *watcher) take() (events []Event, ended bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	events = w.events
	if w.missed > 0 {
		events = append(events, MissedEvent{w.missed})
	}
	w.events = nil
	w.missed = 0
	return events, w.ended
}

func (w *watcher) end() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.ended = true
	mailbox.Signal(w.ready)
}

// add builds the event only if there is room for it.
func (w *watcher) add(build func() Event) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.events) == watchBuffer {
		w.missed++
		return
	}
	w.events = append(w.events, build())
	mailbox.Signal(w.ready)
}

func (r *Router) tellWatchers(isPacket bool, build func() Event) {
	for _, w := range r.watchers {
		if w.options.Packets || !isPacket {
			w.add(build)
		}
	}
}

func (r *Router) watchPacket(p *transport.Packet, sent bool) {
	r.tellWatchers(true, func() Event {
		e := PacketEvent{Time: r.now, Sent: sent, Packet: *p}
		e.Packet.Data = bytes.Clone(p.Data)
		return e
	})
}

// LSDBChanged implements [instance.Host].
func (in *instanceSlot) LSDBChanged(c lsdb.Change) {
	l := c.New
	if l.IsZero() {
		l = c.Old.WithAge(lsa.MaxAge)
	}
	in.tellFeeds(false, ForeignLSA{Domain: c.Domain, LSA: l})
	in.router.tellWatchers(false, func() Event { return LSDBEvent{Time: in.router.now, Instance: in.key, Domain: c.Domain, LSA: l} })
}

func (in *instanceSlot) watchRoutes(u RouteUpdate) {
	r := in.router
	if len(r.watchers) == 0 {
		return
	}
	for _, prefix := range u.Withdrawn {
		r.tellWatchers(false, func() Event {
			return RouteEvent{Time: r.now, Instance: in.key, Route: Route{Prefix: prefix}, Withdrawn: true}
		})
	}
	for _, route := range u.Routes {
		r.tellWatchers(false, func() Event { return RouteEvent{Time: r.now, Instance: in.key, Route: route} })
	}
}
