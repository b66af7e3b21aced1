package bfd

import (
	"context"
	"fmt"
	"time"

	"github.com/ospfv3/ospfv3/internal/mailbox"
)

// serveSockets is the one goroutine that reads, steps and sends. It signals eventsReady when it has queued events.
func (u *UDP) serveSockets(ctx context.Context, eventsReady chan struct{}) error {
	s, err := openSockets(u.Namespace, u.Device)
	if err != nil {
		return fmt.Errorf("bfd: %w", err)
	}
	defer s.close()
	u.setInterrupt(s.interrupt)
	defer u.setInterrupt(nil)
	defer context.AfterFunc(ctx, s.interrupt)()

	now := time.Now()
	var received []Packet
	for {
		u.step(s, now, received, eventsReady)
		// This follows the step, whose deadline may have overwritten an interrupt.
		if ctx.Err() != nil {
			break
		}
		now, received, err = s.receive()
		if err != nil {
			return fmt.Errorf("bfd: %w", err)
		}
	}

	for _, status := range u.Status() {
		u.Remove(status.Peer)
	}
	u.step(s, time.Now(), nil, eventsReady)
	u.lock()
	defer u.mu.Unlock()
	u.sessions = nil
	return nil
}

func (u *UDP) setInterrupt(interrupt func()) {
	u.lock()
	defer u.mu.Unlock()
	u.interrupt = interrupt
}

// step holds the lock throughout, since no send blocks.
func (u *UDP) step(s *sockets, now time.Time, received []Packet, eventsReady chan struct{}) {
	u.lock()
	defer u.mu.Unlock()
	before := len(u.sessions.byPeer)
	out := u.sessions.Step(now, received...)
	s.waitUntil(out.Deadline)
	for _, p := range out.Packets {
		u.sendErrors[p.Peer] = s.send(p)
	}
	if len(out.Events) > 0 {
		u.events.add(out.Events)
		mailbox.Signal(eventsReady)
	}
	if len(u.sessions.byPeer) == before {
		return
	}
	for peer := range u.sendErrors {
		if u.sessions.byPeer[peer] == nil {
			s.closeSender(peer)
			delete(u.sendErrors, peer)
		}
	}
}
