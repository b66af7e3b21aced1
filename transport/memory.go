package transport

import (
	"bytes"
	"context"
	"fmt"
	"net/netip"
	"slices"
	"sync"

	"github.com/ospfv3/ospfv3/internal/mailbox"
	"github.com/ospfv3/ospfv3/lsa"
)

// A Wire is a link in memory, between any number of routers. The zero value is up and has none.
type Wire struct {
	mu         sync.Mutex
	interfaces []*memoryInterface
	down       bool
}

// A Memory is a [Transport] over wires. It needs no privileges, and works inside testing/synctest.
// The zero value has no links.
type Memory struct {
	mu         sync.Mutex
	interfaces []*memoryInterface
	box        mailbox.Box[Link, Packet]
}

type memoryInterface struct {
	owner *Memory
	wire  *Wire
	link  Link // Up is guarded by owner.mu, and the rest never changes
}

// Attach gives m an interface on a wire, at any time. Its Interface ID counts from 1. It has the given addresses,
// and unless one of those is link-local, the n-th interface on the wire gets fe80::n.
func (m *Memory) Attach(name string, w *Wire, addrs ...netip.Prefix) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.find(name) != nil {
		return fmt.Errorf("transport: link %q is attached already", name)
	}
	addrs = slices.Clone(addrs)
	if !slices.ContainsFunc(addrs, func(p netip.Prefix) bool { return p.Addr().IsLinkLocalUnicast() }) {
		n := len(w.interfaces) + 1
		addrs = append(addrs, netip.PrefixFrom(netip.AddrFrom16([16]byte{0xfe, 0x80, 14: byte(n >> 8), 15: byte(n)}), 64))
	}
	p := &memoryInterface{owner: m, wire: w, link: Link{Name: name, InterfaceID: lsa.InterfaceID(len(m.interfaces) + 1), Up: !w.down, Addrs: addrs}}
	m.interfaces = append(m.interfaces, p)
	w.interfaces = append(w.interfaces, p)
	m.box.PutLink(p.link)
	return nil
}

// SetUp gives or takes the carrier of every interface on the wire.
func (w *Wire) SetUp(up bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.down = !up
	for _, p := range w.interfaces {
		p.owner.mu.Lock()
		p.link.Up = up
		p.owner.box.PutLink(p.link)
		p.owner.mu.Unlock()
	}
}

func (m *Memory) find(name string) *memoryInterface {
	for _, p := range m.interfaces {
		if p.link.Name == name {
			return p
		}
	}
	return nil
}

// Serve implements [Transport]. It may be called again after it has returned, for a router that restarts.
func (m *Memory) Serve(ctx context.Context, h Handler) error {
	return m.box.Serve(ctx, func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		for _, p := range m.interfaces {
			m.box.PutLink(p.link)
		}
	}, h.SetLink, h.Receive)
}

// Send implements [Transport].
func (m *Memory) Send(packets []Packet) (err error) {
	for _, pkt := range packets {
		m.mu.Lock()
		from := m.find(pkt.Link)
		m.mu.Unlock()
		if from == nil {
			err = fmt.Errorf("transport: no link %q", pkt.Link)
			continue
		}
		from.wire.carry(from, pkt)
	}
	return err
}

func (w *Wire) carry(from *memoryInterface, pkt Packet) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.down {
		return
	}
	for _, p := range w.interfaces {
		addressed := slices.ContainsFunc(p.link.Addrs, func(own netip.Prefix) bool { return own.Addr() == pkt.Dst })
		if p != from && (addressed || pkt.Dst.IsMulticast()) {
			pkt.Link = p.link.Name
			pkt.Data = bytes.Clone(pkt.Data)
			p.owner.box.PutPackets(pkt)
		}
	}
}
