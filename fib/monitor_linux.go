package fib

import (
	"encoding/binary"
	"errors"
	"math"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// A monitor receives the netlink notifications that can affect our routes.
type monitor struct {
	socket      *netlink.Conn
	table       uint32
	protocol    uint8
	port        uint32 // that we write from
	pending     []netlink.Message
	kernelRoute kernelRoute
}

// listen opens a monitor that filters out c's own writes.
func (c *conn) listen() (*monitor, error) {
	filter, err := bpf.Assemble(eventFilter(c.socket.PID(), c.config.Metric, c.config.Protocol))
	if err != nil {
		return nil, err
	}
	const groups = unix.RTMGRP_LINK | unix.RTMGRP_IPV4_IFADDR | unix.RTMGRP_IPV6_IFADDR | unix.RTMGRP_IPV4_ROUTE | unix.RTMGRP_IPV6_ROUTE |
		1<<(unix.RTNLGRP_MPLS_ROUTE-1) | 1<<(unix.RTNLGRP_NEXTHOP-1)
	socket, err := openSocket(c.config.Namespace, netlink.Config{Groups: groups})
	if err != nil {
		return nil, err
	}
	_ = socket.SetBPF(filter) // the filter only saves work
	return &monitor{socket: socket, table: c.config.Table, protocol: c.config.Protocol, port: c.socket.PID()}, nil
}

func (m *monitor) close() error { return m.socket.Close() }

// next waits for a notification until the deadline, which may be zero.
func (m *monitor) next(deadline time.Time) (notification, error) {
	err := m.socket.SetReadDeadline(deadline)
	for err == nil {
		for len(m.pending) > 0 {
			message := m.pending[0]
			m.pending = m.pending[1:]
			if n, ok := m.interpret(message); ok {
				return n, nil
			}
		}
		m.pending, err = m.socket.Receive()
	}
	if errors.Is(err, unix.ENOBUFS) {
		return notification{lost: true}, nil
	}
	return notification{}, err
}

func (m *monitor) interpret(message netlink.Message) (notification, bool) {
	switch data, kind := message.Data, message.Header.Type; {
	case kind == unix.RTM_NEWLINK && len(data) >= unix.SizeofIfInfomsg:
		flags, changed := native.Uint32(data[8:]), native.Uint32(data[12:])
		return notification{link: native.Uint32(data[4:]), dropsRoutes: flags&changed&unix.IFF_UP != 0}, true
	case (kind == unix.RTM_NEWADDR || kind == unix.RTM_DELADDR) && len(data) >= unix.SizeofIfAddrmsg:
		_, _, subnet := decodeSubnet(data)
		n := notification{link: native.Uint32(data[4:]), dropsRoutes: kind == unix.RTM_DELADDR && data[0] == unix.AF_INET, connected: subnet}
		return n, n.dropsRoutes || subnet
	case kind == unix.RTM_NEWNEXTHOP || kind == unix.RTM_DELNEXTHOP: // our own too: a group that we write again needs its routes back
		return notification{object: message.Header.PID != m.port}, true
	case kind != unix.RTM_NEWROUTE && kind != unix.RTM_DELROUTE || len(data) < unix.SizeofRtMsg:
	case data[0] == unix.AF_MPLS:
		return notification{sid: true, byKernel: message.Header.PID == 0}, data[routeProtocol] == m.protocol && message.Header.PID != m.port
	case m.kernelRoute.decode(data):
		// Any protocol counts: its route can replace ours without an RTM_DELROUTE, or be removed and so make room for ours.
		r := &m.kernelRoute
		n := notification{route: r.routeKey, byKernel: message.Header.PID == 0, connected: r.connected(), sid: r.forSRv6 && r.protocol == m.protocol}
		return n, r.table == m.table
	}
	return notification{}, false
}

// A filter loads in network order, and netlink is in the host's.
func loaded16(v uint16) uint32 { return uint32(binary.BigEndian.Uint16(native.AppendUint16(nil, v))) }
func loaded32(v uint32) uint32 { return binary.BigEndian.Uint32(native.AppendUint32(nil, v)) }

// eventFilter drops, inside the kernel, notifications of routes that our own port wrote, and of those that have none of our
// metrics and are neither ours nor the kernel's. So neither our table nor a BGP daemon's beside it ever wakes us.
func eventFilter(port, metric uint32, protocol uint8) []bpf.Instruction {
	keep, drop := bpf.RetConstant{Val: math.MaxUint32}, bpf.RetConstant{}
	program := []bpf.Instruction{
		bpf.LoadAbsolute{Off: headerType, Size: 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: loaded16(unix.RTM_NEWROUTE), SkipTrue: 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: loaded16(unix.RTM_DELROUTE), SkipTrue: 1},
		keep,
		bpf.LoadAbsolute{Off: headerPort, Size: 4},
		bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: loaded32(port), SkipTrue: 1},
		drop,
		bpf.LoadAbsolute{Off: unix.SizeofNlMsghdr + routeProtocol, Size: 1},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: unix.RTPROT_KERNEL, SkipTrue: 1},
		bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: uint32(protocol), SkipTrue: 1},
		keep,
		bpf.LoadConstant{Dst: bpf.RegA, Val: unix.SizeofNlMsghdr + unix.SizeofRtMsg},
		bpf.LoadConstant{Dst: bpf.RegX, Val: unix.RTA_PRIORITY},
		bpf.LoadExtension{Num: bpf.ExtNetlinkAttr},
		bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: 0, SkipTrue: 1},
		drop,
		bpf.TAX{},
	}
	// A comparison of size needs the metric in the host's order: weigh each byte, and then sum them.
	for i := range 4 {
		var weight [4]byte
		weight[i] = 1
		program = append(program, bpf.LoadIndirect{Off: uint32(unix.SizeofRtAttr + i), Size: 1},
			bpf.ALUOpConstant{Op: bpf.ALUOpMul, Val: native.Uint32(weight[:])}, bpf.StoreScratch{Src: bpf.RegA, N: i})
	}
	for i := range 3 {
		program = append(program, bpf.LoadScratch{Dst: bpf.RegX, N: i}, bpf.ALUOpX{Op: bpf.ALUOpAdd})
	}
	return append(program, bpf.ALUOpConstant{Op: bpf.ALUOpSub, Val: metric},
		bpf.JumpIf{Cond: bpf.JumpGreaterThan, Val: math.MaxUint8, SkipTrue: 1}, keep, drop)
}
