package bfd

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
)

// UDP runs [Sessions] on the kernel's sockets, with a lock of its own. Its methods are safe for concurrent use, and
// sessions can be set before [UDP.Serve] runs or while it does. The zero value uses the process's own network namespace.
//
// Each session sends from a socket of its own, so a stalled link delays no other. It works on Linux. Elsewhere Serve
// returns an error that matches [errors.ErrUnsupported].
type UDP struct {
	// Namespace is the path of another network namespace, such as "/run/netns/blue". It needs CAP_SYS_ADMIN.
	Namespace string
	// Device confines the receiving socket to one device, which is how a socket is put into a VRF.
	Device string
	// OnEvent, if set, is called for each event in order, from a goroutine that does nothing else. It may block, and call
	// Set, Remove and Status: the sessions go on meanwhile. Should it fall thousands of events behind, it is given only
	// each peer's last failure and last event.
	OnEvent func(Event)

	mu         sync.Mutex
	sessions   *Sessions
	serving    bool
	interrupt  func() // ends the wait for packets; nil unless the socket is open
	sendErrors map[Peer]error
	events     eventQueue
}

// lock also completes the zero value.
func (u *UDP) lock() {
	u.mu.Lock()
	if u.sessions == nil {
		u.sessions = NewSessions(rand.Uint64())
		u.sendErrors = map[Peer]error{}
	}
}

func (u *UDP) stepSoon() {
	if u.interrupt != nil {
		u.interrupt()
	}
}

// Set is [Sessions.Set]. The interface need not exist yet.
func (u *UDP) Set(peer Peer, config Config) error {
	u.lock()
	defer u.mu.Unlock()
	u.stepSoon()
	return u.sessions.Set(peer, config)
}

// Remove is [Sessions.Remove].
func (u *UDP) Remove(peer Peer) {
	u.lock()
	defer u.mu.Unlock()
	u.stepSoon()
	u.sessions.Remove(peer)
}

// Status is [Sessions.Status].
func (u *UDP) Status() []Status {
	u.lock()
	defer u.mu.Unlock()
	list := u.sessions.Status()
	for i := range list {
		list[i].SendError = u.sendErrors[list[i].Peer]
	}
	return list
}

// Serve runs the sessions until ctx ends. It then sends each peer one packet in state AdminDown, drops all sessions, and
// returns nil once OnEvent has had the last event and every socket is closed.
//
// If another program has [Port], the error matches [syscall.EADDRINUSE]. After an error the sessions stay, and Serve may
// be called again.
func (u *UDP) Serve(ctx context.Context) error {
	u.lock()
	already := u.serving
	u.serving = true
	u.mu.Unlock()
	if already {
		return errors.New("bfd: Serve is running already")
	}

	ready := make(chan struct{}, 1)
	var delivering sync.WaitGroup
	delivering.Go(func() {
		for range ready {
			u.deliverEvents()
		}
	})
	err := u.serveSockets(ctx, ready)
	close(ready)
	delivering.Wait()

	u.lock()
	defer u.mu.Unlock()
	u.serving = false
	return err
}

func (u *UDP) deliverEvents() {
	u.lock()
	events := u.events.take()
	u.mu.Unlock()
	if u.OnEvent == nil {
		return
	}
	for _, event := range events {
		u.OnEvent(event)
	}
}

// An eventQueue holds the events that wait for OnEvent, in memory that is bounded by the number of peers.
type eventQueue struct {
	events []Event
	kept   int // by the last compaction
}

const eventBacklog = 4096

func (q *eventQueue) take() []Event {
	events := q.events
	*q = eventQueue{}
	return events
}

func (q *eventQueue) add(events []Event) {
	q.events = append(q.events, events...)
	if len(q.events) < 2*q.kept+eventBacklog {
		return
	}
	var kept []Event
	hasLast := map[Peer]bool{}
	hasFailure := map[Peer]bool{}
	for _, e := range slices.Backward(q.events) {
		if !hasLast[e.Peer] || e.Failed() && !hasFailure[e.Peer] {
			kept = append(kept, e)
		}
		hasLast[e.Peer] = true
		hasFailure[e.Peer] = hasFailure[e.Peer] || e.Failed()
	}
	slices.Reverse(kept)
	*q = eventQueue{events: kept, kept: len(kept)}
}
