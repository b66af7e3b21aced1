package bfd

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"syscall"
	"time"

	"golang.org/x/net/bpf"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"

	"github.com/ospfv3/ospfv3/internal/netns"
)

const (
	firstSourcePort = 49152 // RFC 5881 §4
	sourcePorts     = math.MaxUint16 + 1 - firstSourcePort
	trafficClassCS6 = 0xc0
	controlFlags    = ipv6.FlagInterface | ipv6.FlagHopLimit

	receiveBatch = 32
	// A step follows after this many reads, so that a flood of packets cannot stop the timers.
	maxReadsPerStep = 64
)

// sockets are one that receives for all sessions, and one for each session to send from.
type sockets struct {
	namespace string
	listener  *ipv6.PacketConn
	messages  []ipv6.Message
	senders   map[Peer]*sender
	indexes   map[string]int // of the interfaces that have had sessions
	names     map[int]string // the reverse
}

type sender struct {
	udp  *net.UDPConn
	conn *ipv6.PacketConn
}

func openSockets(namespace, device string) (*sockets, error) {
	udp, err := listen(namespace, device, Port)
	if errors.Is(err, unix.EADDRINUSE) {
		return nil, fmt.Errorf("UDP port %d is taken, perhaps by another BFD daemon: %w", Port, err)
	} else if err != nil {
		return nil, err
	}
	s := &sockets{
		namespace: namespace, listener: ipv6.NewPacketConn(udp), messages: make([]ipv6.Message, receiveBatch),
		senders: map[Peer]*sender{}, indexes: map[string]int{}, names: map[int]string{},
	}
	for i := range s.messages {
		s.messages[i].Buffers = [][]byte{make([]byte, math.MaxUint8)} // the most that Length can say
		s.messages[i].OOB = ipv6.NewControlMessage(controlFlags)
	}
	if err := s.listener.SetControlMessage(controlFlags, true); err != nil {
		return nil, errors.Join(err, udp.Close())
	}
	return s, nil
}

func listen(namespace, device string, port int) (udp *net.UDPConn, _ error) {
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		if device == "" {
			return nil
		}
		var bindErr error
		err := raw.Control(func(fd uintptr) { bindErr = unix.BindToDevice(int(fd), device) })
		if bindErr != nil {
			return fmt.Errorf("device %q: %w", device, bindErr)
		}
		return err
	}}
	err := netns.Do(namespace, func() error {
		conn, err := config.ListenPacket(context.Background(), "udp6", fmt.Sprintf("[::]:%d", port))
		udp, _ = conn.(*net.UDPConn)
		return err
	})
	return udp, err
}

func (s *sockets) close() {
	s.listener.Close()
	for peer := range s.senders {
		s.closeSender(peer)
	}
}

// waitUntil sets when receive returns without packets. It fails only on a closed socket, which nobody reads.
func (s *sockets) waitUntil(deadline time.Time) { _ = s.listener.SetReadDeadline(deadline) }

func (s *sockets) interrupt() { s.waitUntil(time.Unix(1, 0)) }

// receive waits for a packet or the deadline, and then empties the socket. The packets are all that had arrived by now,
// so that a pause of this process does not look like the silence of a peer.
func (s *sockets) receive() (now time.Time, packets []Packet, _ error) {
	flags := 0
	for range maxReadsPerStep {
		now = time.Now()
		n, err := s.listener.ReadBatch(s.messages, flags)
		switch {
		case errors.Is(err, unix.EAGAIN):
			return now, packets, nil
		case errors.Is(err, os.ErrDeadlineExceeded):
			s.waitUntil(time.Time{}) // past its deadline a socket is not read at all
		case err != nil:
			return now, nil, err
		default:
			packets = s.appendPackets(packets, s.messages[:n])
		}
		flags = unix.MSG_DONTWAIT
	}
	return time.Now(), packets, nil
}

func (s *sockets) appendPackets(packets []Packet, messages []ipv6.Message) []Packet {
	for _, m := range messages {
		var header ipv6.ControlMessage
		from, ok := m.Addr.(*net.UDPAddr)
		if !ok || header.Parse(m.OOB[:m.NN]) != nil {
			continue
		}
		addr, _ := netip.AddrFromSlice(from.IP)
		packets = append(packets, Packet{
			Peer:     Peer{Interface: s.names[header.IfIndex], Addr: addr},
			HopLimit: uint8(header.HopLimit),
			Data:     bytes.Clone(m.Buffers[0][:m.N]),
		})
	}
	return packets
}

// send never blocks. After a failure it looks the interface up again, which may have been replaced.
func (s *sockets) send(p Packet) (err error) {
	from := s.senders[p.Peer]
	if from == nil {
		from, err = openSender(s.namespace)
		if err != nil {
			return err
		}
		s.senders[p.Peer] = from
	}
	name := p.Peer.Interface
	if s.indexes[name] == 0 {
		if err := s.lookUpInterface(from, name); err != nil {
			return err
		}
	}
	header := ipv6.ControlMessage{IfIndex: s.indexes[name], Src: p.Source.AsSlice(), HopLimit: int(p.HopLimit)}
	to := &net.UDPAddr{IP: p.Peer.Addr.AsSlice(), Port: Port}
	_, err = from.conn.WriteBatch([]ipv6.Message{{Buffers: [][]byte{p.Data}, OOB: header.Marshal(), Addr: to}}, unix.MSG_DONTWAIT)
	if err != nil {
		return cmp.Or(s.lookUpInterface(from, name), err)
	}
	return nil
}

func (s *sockets) lookUpInterface(through *sender, name string) error {
	s.forgetInterface(name)
	index, err := through.interfaceIndex(name)
	if err != nil {
		return fmt.Errorf("interface %q: %w", name, err)
	}
	s.indexes[name] = index
	s.names[index] = name
	return nil
}

func (s *sockets) forgetInterface(name string) {
	delete(s.names, s.indexes[name])
	delete(s.indexes, name)
}

func (s *sockets) closeSender(peer Peer) {
	if from := s.senders[peer]; from != nil {
		from.udp.Close()
		delete(s.senders, peer)
	}
	for other := range s.senders {
		if other.Interface == peer.Interface {
			return
		}
	}
	s.forgetInterface(peer.Interface)
}

// openSender takes the first free source port from a random one on.
func openSender(namespace string) (*sender, error) {
	start := rand.IntN(sourcePorts)
	for i := range sourcePorts {
		udp, err := listen(namespace, "", firstSourcePort+(start+i)%sourcePorts)
		if errors.Is(err, unix.EADDRINUSE) {
			continue
		} else if err != nil {
			return nil, err
		}
		conn := ipv6.NewPacketConn(udp)
		receiveNothing := []bpf.RawInstruction{{Op: unix.BPF_RET | unix.BPF_K}}
		if err := errors.Join(conn.SetTrafficClass(trafficClassCS6), conn.SetBPF(receiveNothing)); err != nil {
			return nil, errors.Join(err, udp.Close())
		}
		return &sender{udp, conn}, nil
	}
	return nil, fmt.Errorf("no UDP source port from %d up is free", firstSourcePort)
}

// interfaceIndex asks through the socket, and so in its network namespace.
func (from *sender) interfaceIndex(name string) (int, error) {
	request, err := unix.NewIfreq(name)
	if err != nil {
		return 0, err
	}
	raw, err := from.udp.SyscallConn()
	if err != nil {
		return 0, err
	}
	var ioctlErr error
	err = raw.Control(func(fd uintptr) { ioctlErr = unix.IoctlIfreq(int(fd), unix.SIOCGIFINDEX, request) })
	return int(request.Uint32()), errors.Join(err, ioctlErr)
}
