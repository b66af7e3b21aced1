package fib

import (
	"context"
	"errors"
	"math"
	"os"
	"syscall"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

const (
	eventBuffer   = 4 << 20 // a dump recovers what overflows it
	eventsPerRead = 1 << 16 // more than the buffer holds
)

// routeEvents receives the netlink notifications that a [Source] follows.
type routeEvents struct {
	socket    *netlink.Conn
	raw       syscall.RawConn // the library would allocate a buffer for each message
	table     uint32
	linkFlags map[uint32]uint32
	buffer    []byte
	route     kernelRoute
}

func listenToRoutes(config Config) (*routeEvents, error) {
	// The router's own routes are dropped inside the kernel.
	filter, err := bpf.Assemble([]bpf.Instruction{
		bpf.LoadAbsolute{Off: headerType, Size: 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: loaded16(unix.RTM_NEWROUTE), SkipTrue: 1},
		bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: loaded16(unix.RTM_DELROUTE), SkipTrue: 3},
		bpf.LoadAbsolute{Off: unix.SizeofNlMsghdr + routeProtocol, Size: 1},
		bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: uint32(config.Protocol), SkipTrue: 1},
		bpf.RetConstant{},
		bpf.RetConstant{Val: math.MaxUint32},
	})
	if err != nil {
		return nil, err
	}
	const groups = unix.RTMGRP_LINK | unix.RTMGRP_IPV4_IFADDR | unix.RTMGRP_IPV4_ROUTE | unix.RTMGRP_IPV6_ROUTE | 1<<(unix.RTNLGRP_NEXTHOP-1)
	socket, err := openSocket(config.Namespace, netlink.Config{Groups: groups})
	if err != nil {
		return nil, err
	}
	_ = socket.SetBPF(filter) // both only save work
	_ = socket.SetReadBuffer(eventBuffer)
	raw, err := socket.SyscallConn()
	if err != nil {
		return nil, errors.Join(err, socket.Close())
	}
	return &routeEvents{socket: socket, raw: raw, table: config.Table, linkFlags: map[uint32]uint32{}, buffer: make([]byte, 64<<10)}, nil
}

func (e *routeEvents) close() error { return e.socket.Close() }

// wait returns when there is something to read, at the deadline, which may be zero, or when ctx ends.
func (e *routeEvents) wait(ctx context.Context, deadline time.Time) error {
	if err := e.socket.SetReadDeadline(deadline); err != nil {
		return err
	}
	stop := context.AfterFunc(ctx, func() { _ = e.socket.SetReadDeadline(time.Now()) }) // it fails only once the socket is closed
	defer stop()
	return e.raw.Read(func(fd uintptr) bool {
		ready, _ := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, 0) // unlike a peek, it leaves ENOBUFS to be read
		return ready != 0
	})
}

// read takes the notifications that are waiting, and reports whether that was all. It calls unsure for one after which routes
// may have changed without a notification of their own.
func (e *routeEvents) read(apply func(routeEvent), unsure func()) (drained bool, _ error) {
	for range eventsPerRead {
		var n int
		var failure error
		err := e.raw.Control(func(fd uintptr) { n, failure = unix.Read(int(fd), e.buffer) })
		switch {
		case errors.Is(failure, unix.EAGAIN):
			return true, nil
		case errors.Is(failure, unix.ENOBUFS):
			clear(e.linkFlags)
			unsure()
		case err != nil || failure != nil:
			return false, errors.Join(err, os.NewSyscallError("read", failure))
		default:
			messages, err := syscall.ParseNetlinkMessage(e.buffer[:n])
			if err != nil { // it is longer than the buffer
				unsure()
			}
			for _, m := range messages {
				e.interpret(m, apply, unsure)
			}
		}
	}
	return false, nil
}

// interpret knows where Linux is silent: it drops IPv4 routes with their link, their source address or their next-hop object,
// and marks the routes of both families as linkdown, all without RTM_DELROUTE or RTM_NEWROUTE.
func (e *routeEvents) interpret(m syscall.NetlinkMessage, apply func(routeEvent), unsure func()) {
	switch m.Header.Type {
	case unix.RTM_NEWROUTE, unix.RTM_DELROUTE:
		if e.route.decode(m.Data) && e.route.table == e.table && !e.route.partial {
			event := e.route.event()
			event.deleted = m.Header.Type == unix.RTM_DELROUTE
			event.replaces = !event.deleted && m.Header.Flags&(unix.NLM_F_REPLACE|unix.NLM_F_EXCL) != 0
			apply(event)
		}
	case unix.RTM_NEWLINK, unix.RTM_DELLINK:
		if len(m.Data) >= unix.SizeofIfInfomsg && e.linkChanged(m) {
			unsure()
		}
	case unix.RTM_NEWADDR, unix.RTM_DELADDR, unix.RTM_NEWNEXTHOP, unix.RTM_DELNEXTHOP:
		unsure()
	}
}

func (e *routeEvents) linkChanged(m syscall.NetlinkMessage) bool {
	index, flags := native.Uint32(m.Data[4:]), native.Uint32(m.Data[8:])
	before, known := e.linkFlags[index]
	if m.Header.Type == unix.RTM_DELLINK {
		delete(e.linkFlags, index)
		return true
	}
	e.linkFlags[index] = flags
	return !known || flags != before
}

// listAll calls f for each route in our table.
func (c *conn) listAll(f func(routeEvent)) (inconsistent bool, _ error) {
	return c.checkedDump(func() error {
		return c.dumpRoutes(unix.RTPROT_UNSPEC, unix.RTN_UNSPEC, func(l *kernelRoute) {
			if !l.partial {
				f(l.event())
			}
		})
	})
}

func (l *kernelRoute) event() routeEvent {
	discard := l.kind == unix.RTN_BLACKHOLE || l.kind == unix.RTN_UNREACHABLE || l.kind == unix.RTN_PROHIBIT
	usable := discard || l.kind == unix.RTN_UNICAST && l.alive
	return routeEvent{routeKey: l.routeKey, hops: l.hops, protocol: Protocol(l.protocol), discard: discard, usable: usable}
}
