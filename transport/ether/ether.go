// Package ether is a [transport.Transport] over whole Ethernet frames, for an application that has packet-in and packet-out in
// place of sockets: an SDN controller, a user-space data plane, a tap device.
//
// The application describes each link with [Transport.SetLink], hands what its ports receive to [Transport.Input], and sends
// the frames that come out of the function given to [New]. No kernel interface is involved, so this package is the
// part of an IP stack that a real neighbor expects: VLAN tags, MAC addresses, fragments, Neighbor Discovery, MLD and ARP.
//
// The ports must pass up all frames to the link's own MAC address, to the IPv6 groups 33:33:* and, for IPv4, to the
// broadcast address. There is no duplicate address detection.
package ether

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/ospfv3/ospfv3/internal/fragment"
	"github.com/ospfv3/ospfv3/internal/mailbox"
	"github.com/ospfv3/ospfv3/transport"
)

// Counters count frames since the transport was made.
type Counters struct {
	Received uint64 // that were ours and well formed
	Ignored  uint64 // for someone else, of another protocol, or on no link that is up
	Damaged  uint64 // cut short or malformed
	// Incomplete counts packets whose fragments were dropped: a minute after the first, on an overlap, or as the oldest
	// of more than 256.
	Incomplete uint64

	Sent, SendErrors uint64
}

// A Transport connects one router to the application's ports. Its methods are safe for concurrent use.
type Transport struct {
	output func(Port, []byte) error
	box    mailbox.Box[transport.Link, transport.Packet]
	mldDue chan struct{} // wakes serveMLD

	mu             sync.Mutex
	links          map[string]*link
	byPortVLAN     map[portVLAN]*link
	fragments      fragment.Reassembler
	fragmentID     uint32
	counters       Counters
	served         bool
	reportsChanges bool       // by MLD, unasked
	now            time.Time  // when mu was taken
	outbox         []outgoing // for when mu is released
}

type outgoing struct {
	port  Port
	frame []byte
}

// New returns a transport with no links. output sends one frame, without its FCS, and may keep it. It is called from
// any goroutine, and should drop a frame and not block. It may call any Transport, but no router.
func New(output func(port Port, frame []byte) error) *Transport {
	return &Transport{
		output: output, mldDue: make(chan struct{}, 1), links: map[string]*link{}, byPortVLAN: map[portVLAN]*link{},
		fragmentID: rand.Uint32(), // so that a restart does not repeat one that a neighbor still holds
	}
}

// locked runs f under the lock and then sends the frames that it has made, so that output may lead straight back here.
func (t *Transport) locked(f func()) (err error) {
	t.mu.Lock()
	t.now = time.Now()
	t.fragments.Expire(t.now)
	f()
	frames := t.outbox
	t.outbox = nil
	t.mu.Unlock()

	var failed uint64
	for _, out := range frames {
		if cause := t.output(out.port, out.frame); cause != nil {
			failed++
			err = fmt.Errorf("ether: port %d: %w", out.port, cause)
		}
	}
	if len(frames) > 0 {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.counters.Sent += uint64(len(frames)) - failed
		t.counters.SendErrors += failed
	}
	return err
}

// Serve implements [transport.Transport]. It may be called again after it has returned, for a router that restarts.
// MLD reports are sent only while it runs: in answer to queries, and from the router's first Join on also unasked.
func (t *Transport) Serve(ctx context.Context, h transport.Handler) error {
	var reporting sync.WaitGroup
	defer reporting.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	return t.box.Serve(ctx, func() {
		reporting.Go(func() { t.serveMLD(ctx) })
		t.mu.Lock()
		defer t.mu.Unlock()
		t.served = true
		for _, name := range slices.Sorted(maps.Keys(t.links)) {
			t.box.PutLink(t.links[name].Link.Link)
		}
	}, h.SetLink, h.Receive)
}

// Send implements [transport.Transport]. A packet to a neighbor whose MAC address is unknown waits up to 3 s for
// Neighbor Discovery, or until the next one to that neighbor takes its place.
func (t *Transport) Send(packets []transport.Packet) error {
	var refused error
	failed := t.locked(func() {
		for _, p := range packets {
			if err := t.send(p); err != nil {
				refused = fmt.Errorf("ether: link %q: %w", p.Link, err)
			}
		}
	})
	return errors.Join(refused, failed)
}

// Input takes a frame that arrived on a port, with its VLAN tag if it has one. It keeps none of its memory and never
// waits for the router. It returns false for a frame that is not ours, which the application may have another use for.
// It does so for an MLD query too, which is answered but is meant for every node on the link.
func (t *Transport) Input(port Port, frame []byte) (ours bool) {
	_ = t.locked(func() { // a failed answer is counted, and the neighbor asks again
		switch t.receive(port, frame) {
		case accepted:
			t.counters.Received++
		case shared:
			t.counters.Received++
			return
		case damaged:
			t.counters.Damaged++
		case ignored:
			t.counters.Ignored++
			return
		}
		ours = true
	})
	return ours
}

// Resolve returns the MAC address of a neighbor on a link, as a forwarding entry needs it for a next hop. That of an
// OSPF neighbor's link-local address is known from its Hellos. For any other it asks, so that a later call may know.
func (t *Transport) Resolve(link string, addr netip.Addr) (mac MAC, known bool) {
	_ = t.locked(func() {
		if l := t.links[link]; l != nil && l.canSend() && isUnicast(addr) {
			mac = t.resolve(l, addr.WithZone("")).mac
		}
	})
	return mac, mac != MAC{}
}

// Counters returns the counts so far.
func (t *Transport) Counters() (c Counters) {
	_ = t.locked(func() {
		c = t.counters
		c.Incomplete = uint64(t.fragments.Abandoned())
	})
	return c
}
