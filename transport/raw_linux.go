package transport

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"sync"
	"syscall"

	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"

	"github.com/ospfv3/ospfv3/internal/netns"
	"github.com/ospfv3/ospfv3/packet"
)

const (
	trafficClassCS6  = 0xc0
	receiveBatch     = 16
	maxReadsPerBatch = 256 // so that a flood does not keep us reading for ever
	socketBuffer     = 4 << 20
)

// A rawSocket is one socket for all interfaces. It does not ask the kernel for checksums: the router computes them,
// and must not when it authenticates (RFC 7166 §4.2).
type rawSocket struct {
	conn   *ipv6.PacketConn
	raw    syscall.RawConn // of conn
	links  *linkWatcher
	groups memberships
	sender sender
}

func openRaw(namespace, device string) (*rawSocket, error) {
	s := &rawSocket{groups: memberships{namespace: namespace}}
	err := netns.Do(namespace, func() (err error) {
		s.conn, err = listen(device)
		if err != nil {
			return err
		}
		s.raw, err = s.conn.PacketConn.(syscall.Conn).SyscallConn()
		if err == nil {
			s.links, err = newLinkWatcher(device)
		}
		if err != nil {
			s.conn.Close()
		}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("transport: %w", err)
	}
	s.sender = sender{namespace: namespace, links: s.links, shared: s.conn, own: map[int]*ipv6.PacketConn{}}
	return s, nil
}

func listen(device string) (*ipv6.PacketConn, error) {
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		var err error
		return errors.Join(raw.Control(func(fd uintptr) {
			growBuffer(int(fd), unix.SO_RCVBUFFORCE, unix.SO_RCVBUF)
			growBuffer(int(fd), unix.SO_SNDBUFFORCE, unix.SO_SNDBUF)
			if device != "" {
				err = unix.BindToDevice(int(fd), device)
				if err != nil {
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
	s.sender.close()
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
	running.Go(func() { failed <- s.links.watch(h) })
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

// receive hands packets on as they come. Once they come faster than that, it empties the socket into a backlog before each
// batch, so that the urgent ones can go first.
func (s *rawSocket) receive(h Handler) error {
	r := newReader(s.raw, s.links.name)
	var waiting backlog
	for {
		packets, err := r.read(waiting.empty())
		if waiting.empty() && len(packets) < receiveBatch && err == nil {
			h.Receive(packets)
			continue
		}
		waiting.add(packets)
		for reads := 1; reads < maxReadsPerBatch && len(packets) == receiveBatch && err == nil; reads++ {
			packets, err = r.read(false)
			waiting.add(packets)
		}
		if err != nil {
			return err
		}
		h.Receive(waiting.take(receiveBatch))
	}
}

func (s *rawSocket) send(packets []Packet) error { return s.sender.send(packets) }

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
