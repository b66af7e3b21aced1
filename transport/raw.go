package transport

import (
	"context"
	"errors"
	"net/netip"
	"sync/atomic"

	"github.com/ospfv3/ospfv3/internal/mailbox"
	"github.com/ospfv3/ospfv3/neighbor/bfd"
)

var errNotServing = errors.New("transport: the raw socket is not open")

// A Raw is a [Transport] over the kernel's raw IPv6 sockets, and needs CAP_NET_RAW. It reports all of the kernel's
// interfaces as links, with the interface index as Interface ID, and follows their changes and those of their sysctls.
// Send, Join and Leave take a link's altnames too. Packets leave with the traffic class CS6 (RFC 5340 A.1), and a link
// whose queue is stalled costs no packet on another.
//
// An IPv6 address counts once duplicate address detection has passed. Link-local addresses come first, and among them
// as among the others the oldest that is not deprecated, so the source of packets is the same after a restart.
// IPv4 addresses follow the IPv6 ones, primary before secondary.
//
// It works on Linux. Elsewhere Serve returns an error that matches [errors.ErrUnsupported].
// The zero value uses the process's own network namespace.
type Raw struct {
	// Namespace is the path of another network namespace, such as "/run/netns/blue". It needs CAP_SYS_ADMIN.
	Namespace string
	// Device confines the socket to one device, which is how a socket is put into a VRF. That VRF's own device is then
	// reported as a loopback.
	Device string

	socket atomic.Pointer[rawSocket]
}

// Serve implements [Transport]. The sockets are open while it runs.
func (r *Raw) Serve(ctx context.Context, h Handler) error {
	s, err := openRaw(r.Namespace, r.Device)
	if err != nil {
		return err
	}
	defer s.close()
	if !r.socket.CompareAndSwap(nil, s) {
		return mailbox.ErrServing
	}
	defer r.socket.Store(nil)
	return s.serve(ctx, h)
}

// Send implements [Transport]. It tries every packet, and returns the first failure.
func (r *Raw) Send(packets []Packet) error {
	if s := r.socket.Load(); s != nil {
		return s.send(packets)
	}
	return errNotServing
}

// Join implements [Multicaster].
func (r *Raw) Join(link string, group netip.Addr) error {
	if s := r.socket.Load(); s != nil {
		return s.join(link, group)
	}
	return errNotServing
}

// Leave implements [Multicaster].
func (r *Raw) Leave(link string, group netip.Addr) error {
	if s := r.socket.Load(); s != nil {
		return s.leave(link, group)
	}
	return nil
}

// NewBFD implements [BFDProvider], in the same namespace and VRF.
func (r *Raw) NewBFD() *bfd.UDP { return &bfd.UDP{Namespace: r.Namespace, Device: r.Device} }
