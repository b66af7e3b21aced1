package fib

import (
	"errors"
	"math"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// list calls f for each route with our table and protocol. The hops are valid during the call.
func (c *conn) list(f func(_ routeKey, _ []hop, object uint32)) (inconsistent bool, _ error) {
	return c.checkedDump(func() error {
		return c.dumpRoutes(c.config.Protocol, unix.RTN_UNSPEC, func(l *kernelRoute) {
			if !l.forSRv6 {
				f(l.routeKey, l.hops, l.object)
			}
		})
	})
}

// listConnected adds what the kernel has to what is known.
func (c *conn) listConnected(known *connected) (inconsistent bool, _ error) {
	return c.checkedDump(func() error {
		err := c.dumpRoutes(unix.RTPROT_KERNEL, unix.RTN_UNICAST, func(l *kernelRoute) {
			if l.connected() {
				known.addRoute(l.routeKey, l.hops[0].index, l.linkDown)
			}
		})
		if err != nil {
			return err
		}
		return c.dump(unix.RTM_GETADDR, make([]byte, unix.SizeofIfAddrmsg), func(data []byte) {
			if s, suppressed, ok := decodeSubnet(data); ok {
				known.addAddress(s, suppressed)
			}
		})
	})
}

// dumpRoutes takes RTPROT_UNSPEC and RTN_UNSPEC for any protocol and type.
func (c *conn) dumpRoutes(protocol, kind uint8, f func(*kernelRoute)) error {
	var l kernelRoute
	for _, family := range []byte{unix.AF_INET6, unix.AF_INET} {
		query := []byte{family, routeProtocol: protocol, routeType: kind, unix.SizeofRtMsg - 1: 0}
		err := c.dump(unix.RTM_GETROUTE, query, func(data []byte) {
			if l.decode(data) && (l.protocol == protocol || protocol == unix.RTPROT_UNSPEC) && l.table == c.config.Table {
				f(&l)
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *conn) dump(kind netlink.HeaderType, query []byte, f func(data []byte)) error {
	if _, err := c.socket.Send(netlink.Message{Header: netlink.Header{Type: kind, Flags: netlink.Request | netlink.Dump}, Data: query}); err != nil {
		return err
	}
	if err := c.socket.SetReadDeadline(time.Now().Add(readTimeout)); err != nil {
		return err
	}
	for m, err := range c.socket.ReceiveIter() {
		if err != nil {
			return err
		}
		if m.Header.Type == unix.RTM_NEWROUTE || m.Header.Type == unix.RTM_NEWADDR || m.Header.Type == unix.RTM_NEWNEXTHOP {
			f(m.Data)
		}
	}
	return nil
}

// openDeletionSocket opens a socket that takes only notifications of removals, once it has joined their groups.
func openDeletionSocket(namespace string) (*netlink.Conn, error) {
	filter, err := bpf.Assemble([]bpf.Instruction{
		bpf.LoadAbsolute{Off: headerType, Size: 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: loaded16(unix.RTM_DELROUTE), SkipTrue: 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: loaded16(unix.RTM_DELADDR), SkipTrue: 1},
		bpf.RetConstant{},
		bpf.RetConstant{Val: math.MaxUint32},
	})
	if err != nil {
		return nil, err
	}
	socket, err := openSocket(namespace, netlink.Config{})
	if err != nil {
		return nil, err
	}
	if err := socket.SetBPF(filter); err != nil {
		return nil, errors.Join(err, socket.Close())
	}
	return socket, nil
}

// checkedDump runs dumps, and reports whether they may have skipped entries. A dump of IPv6 routes or of addresses resumes
// by counting, so it skips as many as were removed meanwhile, and for routes it does not set NLM_F_DUMP_INTR.
func (c *conn) checkedDump(dumps func() error) (inconsistent bool, err error) {
	groups := []uint32{unix.RTNLGRP_IPV6_ROUTE, unix.RTNLGRP_IPV6_IFADDR, unix.RTNLGRP_IPV4_IFADDR}
	if err := c.probe(); err != nil {
		return false, err
	}
	for _, group := range groups {
		err = errors.Join(err, c.deletions.JoinGroup(group))
	}
	if err == nil {
		err = errors.Join(dumps(), c.probe())
	}
	for _, group := range groups {
		err = errors.Join(err, c.deletions.LeaveGroup(group))
	}
	inconsistent, failure := c.drainDeletions()
	return inconsistent, errors.Join(err, failure)
}

func (c *conn) drainDeletions() (heard bool, _ error) {
	raw, err := c.deletions.SyscallConn()
	if err != nil {
		return false, err
	}
	for {
		if waiting, err := poll(raw, 0); !waiting && !errors.Is(err, unix.ENOBUFS) {
			return heard, err
		}
		heard = true
	}
}
