package transport

import (
	"math"
	"net/netip"
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A reader takes batches of packets from a raw socket. It calls recvmmsg itself, because x/net looks up a name for each
// source's zone in the process's own namespace, and lists all links there whenever it finds none.
type reader struct {
	socket   syscall.RawConn
	linkName func(index int) string
	headers  [receiveBatch]messageHeader
	slots    [receiveBatch]receiveSlot
	packets  []Packet
}

// A messageHeader is the kernel's struct mmsghdr.
type messageHeader struct {
	unix.Msghdr
	length uint32
}

// A receiveSlot is what the kernel fills in for one packet.
type receiveSlot struct {
	data    []byte
	vector  unix.Iovec
	source  unix.RawSockaddrInet6
	control struct { // IPV6_PKTINFO is the only message that the socket asks for
		unix.Cmsghdr
		unix.Inet6Pktinfo
	}
}

func newReader(socket syscall.RawConn, linkName func(int) string) *reader {
	r := &reader{socket: socket, linkName: linkName}
	for n := range r.slots {
		slot, header := &r.slots[n], &r.headers[n]
		slot.data = make([]byte, math.MaxUint16) // a reassembled packet can be this large, whatever the MTU (RFC 5340 A.1)
		slot.vector.Base = &slot.data[0]
		slot.vector.SetLen(len(slot.data))
		header.Name = (*byte)(unsafe.Pointer(&slot.source))
		header.Namelen = unix.SizeofSockaddrInet6
		header.Iov = &slot.vector
		header.SetIovlen(1)
		header.Control = (*byte)(unsafe.Pointer(&slot.control))
	}
	return r
}

// read returns up to receiveBatch packets, which are valid until the next call. Without wait there may be none.
func (r *reader) read(wait bool) ([]Packet, error) {
	for n := range r.slots {
		r.slots[n].control.Ifindex = 0
		r.headers[n].SetControllen(int(unsafe.Sizeof(r.slots[n].control)))
	}
	var count uintptr
	var errno syscall.Errno
	err := r.socket.Read(func(fd uintptr) (done bool) {
		count, _, errno = unix.RawSyscall6(unix.SYS_RECVMMSG, fd, uintptr(unsafe.Pointer(&r.headers)), receiveBatch, unix.MSG_DONTWAIT, 0, 0)
		return errno != unix.EAGAIN || !wait
	})
	switch {
	case err != nil || errno == unix.EAGAIN:
		return nil, err
	case errno != 0:
		return nil, os.NewSyscallError("recvmmsg", errno)
	}
	r.packets = r.packets[:0]
	for n := range count {
		slot := &r.slots[n]
		r.packets = append(r.packets, Packet{
			Link: r.linkName(int(slot.control.Ifindex)), Data: slot.data[:r.headers[n].length],
			Src: netip.AddrFrom16(slot.source.Addr), Dst: netip.AddrFrom16(slot.control.Addr),
		})
	}
	return r.packets, nil
}
