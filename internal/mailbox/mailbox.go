// Package mailbox is the receiving half of a transport that lives in memory: others put in facts about links and
// packets, and the goroutine that serves takes them out.
package mailbox

import (
	"context"
	"errors"
	"sync"
)

// Packets are dropped while this many wait.
const maxPackets = 1 << 14

// ErrServing is the error of a second Serve at the same time.
var ErrServing = errors.New("the transport is already serving a router")

// A Box keeps nothing while it is not served. The zero value is ready for use.
type Box[Link, Packet any] struct {
	mu      sync.Mutex
	wake    chan struct{} // nil unless served
	links   []Link
	packets []Packet
}

// PutLink never drops while the box is served.
func (b *Box[Link, Packet]) PutLink(link Link) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.wake != nil {
		b.links = append(b.links, link)
		Signal(b.wake)
	}
}

// PutPackets drops them if the box is full.
func (b *Box[Link, Packet]) PutPackets(packets ...Packet) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.wake != nil && len(b.packets) < maxPackets {
		b.packets = append(b.packets, packets...)
		Signal(b.wake)
	}
}

// Serve calls opened, which should put in every link, and then delivers the links and packets until ctx ends.
func (b *Box[Link, Packet]) Serve(ctx context.Context, opened func(), setLink func(Link) error, receive func([]Packet)) error {
	wake := make(chan struct{}, 1)
	b.mu.Lock()
	taken := b.wake != nil
	if !taken {
		b.wake = wake
	}
	b.mu.Unlock()
	if taken {
		return ErrServing
	}
	defer b.take(nil)
	for opened(); ; {
		select {
		case <-ctx.Done():
			return nil
		case <-wake:
		}
		links, packets := b.take(wake)
		for _, link := range links {
			if err := setLink(link); err != nil {
				return err
			}
		}
		if len(packets) > 0 {
			receive(packets)
		}
	}
}

// take empties the box, and closes it if wake is nil.
func (b *Box[Link, Packet]) take(wake chan struct{}) (links []Link, packets []Packet) {
	b.mu.Lock()
	defer b.mu.Unlock()
	links = b.links
	packets = b.packets
	b.wake = wake
	b.links = nil
	b.packets = nil
	return links, packets
}

// Signal wakes whoever waits on a channel with a buffer of one, and never blocks.
func Signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
