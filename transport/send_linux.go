package transport

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"sync"
	"time"

	"golang.org/x/net/bpf"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"

	"github.com/ospfv3/ospfv3/internal/netns"
)

// A socket that would block costs at most this long, and then the packets that did not fit.
const sendTimeout = 50 * time.Millisecond

// A sender writes packets to raw sockets. A packet counts against its socket's buffer until it has left the link's
// queue, so one stalled link can fill the shared socket. Each link that finds it full gets a socket of its own.
type sender struct {
	namespace string
	links     *linkWatcher
	shared    *ipv6.PacketConn

	mu       sync.Mutex
	own      map[int]*ipv6.PacketConn // by interface index; nil once closed
	outgoing []ipv6.Message
	indexes  []int // of each outgoing message's link
	// Most packets take the same path as the last one, so its control message and address are kept.
	last    sendPath
	control []byte
	to      net.Addr
}

// A sendPath is all that the kernel is told of a packet, but for its data.
type sendPath struct {
	src, dst netip.Addr
	index    int
	hopLimit uint8
}

func (s *sender) send(packets []Packet) (first error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.prepare(packets)
	defer func() {
		for _, m := range s.outgoing {
			clear(m.Buffers)
		}
	}()
	deadline := time.Now().Add(sendTimeout)
	for sent := 0; sent < len(packets); {
		n, err := s.writeFrom(sent, deadline)
		sent += max(n, 0)
		if err == nil || sent == len(packets) {
			continue
		}
		if index := s.indexes[sent]; errors.Is(err, unix.ENOBUFS) && s.own[index] == nil {
			err = s.isolate(index)
			if err == nil {
				deadline = time.Now().Add(sendTimeout)
				continue
			}
		}
		first = cmp.Or(first, fmt.Errorf("send to %v on %q: %w", packets[sent].Dst, packets[sent].Link, err))
		if errors.Is(err, os.ErrDeadlineExceeded) {
			break
		}
		sent++
	}
	return first
}

func (s *sender) prepare(packets []Packet) {
	s.outgoing = slices.Grow(s.outgoing[:0], len(packets))[:len(packets)]
	s.indexes = s.indexes[:0]
	for i, p := range packets {
		index := s.links.index(p.Link)
		s.setPath(sendPath{p.Src, p.Dst, index, p.HopLimit})
		s.outgoing[i] = ipv6.Message{Buffers: append(s.outgoing[i].Buffers[:0], p.Data), OOB: s.control, Addr: s.to}
		s.indexes = append(s.indexes, index)
	}
}

func (s *sender) setPath(w sendPath) {
	if w == s.last {
		return
	}
	control := ipv6.ControlMessage{HopLimit: int(w.hopLimit), Src: w.src.AsSlice(), IfIndex: w.index}
	s.last = w
	s.control = control.Marshal()
	s.to = nil
	if w.index != 0 { // with no address the kernel refuses, where it would choose an interface
		s.to = &net.IPAddr{IP: w.dst.AsSlice()}
	}
}

// writeFrom writes the outgoing messages from start on, as far as they use one socket.
func (s *sender) writeFrom(start int, deadline time.Time) (int, error) {
	own := s.own[s.indexes[start]]
	end := start + 1
	for end < len(s.indexes) && s.own[s.indexes[end]] == own {
		end++
	}
	conn := cmp.Or(own, s.shared)
	if err := conn.SetWriteDeadline(deadline); err != nil {
		return 0, err
	}
	return conn.WriteBatch(s.outgoing[start:end], 0)
}

// isolate gives a link its own socket, and closes those of links that are gone.
func (s *sender) isolate(index int) error {
	if s.own == nil {
		return net.ErrClosed
	}
	for other, conn := range s.own {
		if s.links.name(other) == "" {
			conn.Close()
			delete(s.own, other)
		}
	}
	return netns.Do(s.namespace, func() error {
		conn, err := listen(s.links.name(index))
		if err != nil {
			return err
		}
		// The shared socket goes on receiving for all links.
		if err := conn.SetBPF([]bpf.RawInstruction{{Op: unix.BPF_RET | unix.BPF_K}}); err != nil {
			return errors.Join(err, conn.Close())
		}
		s.own[index] = conn
		return nil
	})
}

func (s *sender) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, conn := range s.own {
		conn.Close()
	}
	s.own = nil
}
