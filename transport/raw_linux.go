package transport

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"net/netip"
	"os"
	"slices"
	"sync"
	"syscall"
	"time"

	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"

	"github.com/ospfv3/ospfv3/internal/netns"
	"github.com/ospfv3/ospfv3/packet"
)

const (
	trafficClassCS6 = 0xc0
	receiveBatch    = 16
	socketBuffer    = 4 << 20
	// A full send buffer costs at most this long, and then the packets that did not fit.
	sendTimeout = 50 * time.Millisecond
)

// A rawSocket is one socket for all interfaces. It does not ask the kernel for checksums: the router computes them,
// and must not when it authenticates (RFC 7166 §4.2).
type rawSocket struct {
	conn     *ipv6.PacketConn
	links    *linkWatcher
	groups   memberships
	outgoing []ipv6.Message
	// Most packets go the way of the last, so what the kernel is told of that is kept.
	last    way
	control []byte
	to      net.Addr
}

// A way is all of a packet but its data.
type way struct {
	src, dst netip.Addr
	index    int
	hopLimit uint8
}

func openRaw(namespace, device string) (*rawSocket, error) {
	s := &rawSocket{groups: memberships{namespace: namespace}}
	err := netns.Do(namespace, func() (err error) {
		if s.conn, err = listen(device); err != nil {
			return err
		}
		if s.links, err = newLinkWatcher(); err != nil {
			s.conn.Close()
		}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("transport: %w", err)
	}
	return s, nil
}

func listen(device string) (*ipv6.PacketConn, error) {
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		var err error
		return errors.Join(raw.Control(func(fd uintptr) {
			growBuffer(int(fd), unix.SO_RCVBUFFORCE, unix.SO_RCVBUF)
			growBuffer(int(fd), unix.SO_SNDBUFFORCE, unix.SO_SNDBUF)
			if device != "" {
				if err = unix.BindToDevice(int(fd), device); err != nil {
					err = fmt.Errorf("device %q: %w", device, err)
				}
			}
		}), err)
	}}
	plain, err := config.ListenPacket(context.Background(), fmt.Sprintf("ip6:%d", packet.Protocol), "::")
	if errors.Is(err, os.ErrPermission) {
		return nil, fmt.Errorf("a raw socket needs CAP_NET_RAW: %w", err)
	} else if err != nil {
		return nil, err
	}
	conn := ipv6.NewPacketConn(plain)
	err = errors.Join(conn.SetControlMessage(ipv6.FlagDst|ipv6.FlagInterface, true),
		conn.SetMulticastLoopback(false), conn.SetTrafficClass(trafficClassCS6))
	if err != nil {
		conn.Close()
		return nil, err
	}
	return conn, nil
}

// growBuffer settles for what the system allows if it may not force more.
func growBuffer(fd, forced, limited int) {
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, forced, socketBuffer) != nil {
		_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, limited, socketBuffer)
	}
}

func (s *rawSocket) close() {
	s.conn.Close()
	s.links.close()
	s.groups.close()
}

func (s *rawSocket) serve(ctx context.Context, h Handler) error {
	if err := s.links.resync(h); err != nil {
		return fmt.Errorf("transport: %w", err)
	}
	if ctx.Err() != nil {
		return nil
	}
	var running sync.WaitGroup
	failed := make(chan error, 2)
	running.Go(func() { failed <- s.links.follow(h) })
	running.Go(func() { failed <- s.receive(h) })
	defer running.Wait()
	defer s.close()
	select {
	case <-ctx.Done():
		return nil
	case err := <-failed:
		return fmt.Errorf("transport: %w", err)
	}
}

func (s *rawSocket) receive(h Handler) error {
	messages := make([]ipv6.Message, receiveBatch)
	for i := range messages {
		// A reassembled packet can be this large, whatever the MTU (RFC 5340 A.1).
		messages[i].Buffers = [][]byte{make([]byte, math.MaxUint16)}
		messages[i].OOB = ipv6.NewControlMessage(ipv6.FlagDst | ipv6.FlagInterface)
	}
	var packets []Packet
	var control ipv6.ControlMessage
	for {
		n, err := s.conn.ReadBatch(messages, 0)
		if err != nil {
			return err
		}
		packets = packets[:0]
		for _, m := range messages[:n] {
			from, ok := m.Addr.(*net.IPAddr)
			if control.IfIndex = 0; !ok || control.Parse(m.OOB[:m.NN]) != nil {
				continue
			}
			p := Packet{Link: s.links.name(control.IfIndex), Data: m.Buffers[0][:m.N]}
			p.Src, _ = netip.AddrFromSlice(from.IP)
			p.Dst, _ = netip.AddrFromSlice(control.Dst)
			packets = append(packets, p)
		}
		h.Receive(packets)
	}
}

func (s *rawSocket) send(packets []Packet) (first error) {
	s.outgoing = slices.Grow(s.outgoing[:0], len(packets))[:len(packets)]
	for i, p := range packets {
		s.turnTo(way{p.Src, p.Dst, s.links.index(p.Link), p.HopLimit})
		s.outgoing[i] = ipv6.Message{Buffers: append(s.outgoing[i].Buffers[:0], p.Data), OOB: s.control, Addr: s.to}
	}
	defer func() {
		for _, m := range s.outgoing {
			clear(m.Buffers)
		}
	}()
	if err := s.conn.SetWriteDeadline(time.Now().Add(sendTimeout)); err != nil {
		return err
	}
	for sent := 0; sent < len(packets); {
		n, err := s.conn.WriteBatch(s.outgoing[sent:], 0)
		if sent += max(n, 0); err == nil || sent == len(packets) {
			continue
		}
		first = cmp.Or(first, fmt.Errorf("send to %v on %q: %w", packets[sent].Dst, packets[sent].Link, err))
		if errors.Is(err, os.ErrDeadlineExceeded) {
			break
		}
		sent++
	}
	return first
}

func (s *rawSocket) turnTo(w way) {
	if w == s.last {
		return
	}
	control := ipv6.ControlMessage{HopLimit: int(w.hopLimit), Src: w.src.AsSlice(), IfIndex: w.index}
	if s.last, s.control, s.to = w, control.Marshal(), nil; w.index != 0 { // with no address the kernel refuses, where it would choose an interface
		s.to = &net.IPAddr{IP: w.dst.AsSlice()}
	}
}

func (s *rawSocket) join(link string, group netip.Addr) error {
	index := s.links.index(link)
	if index == 0 {
		return fmt.Errorf("no interface %q", link)
	}
	return s.groups.join(membership{link, group}, index)
}

func (s *rawSocket) leave(link string, group netip.Addr) error {
	return s.groups.leave(membership{link, group})
}
