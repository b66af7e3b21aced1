package transport

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"sync"

	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"

	"github.com/ospfv3/ospfv3/internal/netns"
)

type membership struct {
	link  string
	group netip.Addr
}

// memberships keeps interfaces in multicast groups. One socket holds only as many as net.core.optmem_max allows, so
// they are spread over sockets that do nothing else. The raw socket hears a group whichever socket has joined it.
type memberships struct {
	namespace string

	mu      sync.Mutex
	holders []*ipv6.PacketConn
	joined  map[membership]joinedGroup
	closed  bool
}

type joinedGroup struct {
	holder *ipv6.PacketConn
	index  int
}

func (m *memberships) join(key membership, index int) error {
	if err := m.leave(key); err != nil {
		return err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.closed {
		return net.ErrClosed
	}
	for i := 0; ; i++ {
		fresh := i == len(m.holders)
		if fresh {
			holder, err := newHolder(m.namespace)
			if err != nil {
				return err
			}
			m.holders = append(m.holders, holder)
		}
		err := m.holders[i].JoinGroup(&net.Interface{Index: index}, &net.UDPAddr{IP: key.group.AsSlice()})
		switch full := errors.Is(err, unix.ENOMEM) || errors.Is(err, unix.ENOBUFS); {
		case err == nil:
			if m.joined == nil {
				m.joined = map[membership]joinedGroup{}
			}
			m.joined[key] = joinedGroup{m.holders[i], index}
			return nil
		case fresh:
			m.holders[i].Close()
			m.holders = m.holders[:i]
			return err
		case !full:
			return err
		}
	}
}

func (m *memberships) leave(key membership) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	h, ok := m.joined[key]
	if !ok {
		return nil
	}
	delete(m.joined, key)
	return h.holder.LeaveGroup(&net.Interface{Index: h.index}, &net.UDPAddr{IP: key.group.AsSlice()})
}

func (m *memberships) close() {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, holder := range m.holders {
		holder.Close()
	}
	m.holders = nil
	m.joined = nil
	m.closed = true
}

// newHolder opens a UDP socket without a port, which therefore receives nothing.
func newHolder(namespace string) (holder *ipv6.PacketConn, _ error) {
	err := netns.Do(namespace, func() error {
		fd, err := unix.Socket(unix.AF_INET6, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
		if err != nil {
			return os.NewSyscallError("socket", err)
		}
		file := os.NewFile(uintptr(fd), "multicast memberships")
		defer file.Close()
		conn, err := net.FilePacketConn(file)
		if err == nil {
			holder = ipv6.NewPacketConn(conn)
		}
		return err
	})
	return holder, err
}
