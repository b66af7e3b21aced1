package transport

import (
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/ospfv3/ospfv3/lsa"
)

// A dump that keeps being interrupted by changes is used as it is after this many tries. Events then mend it.
const dumpTries = 5

// A kernelLink is a link, and the kernel's addresses that its Addrs are made from.
type kernelLink struct {
	Link
	addresses []address
}

// A linkWatcher follows the kernel's interfaces and addresses.
type linkWatcher struct {
	events, queries *netlink.Conn

	mu      sync.Mutex // one goroutine writes, so it may read without this
	byIndex map[int]kernelLink
	byName  map[string]int
}

func newLinkWatcher() (*linkWatcher, error) {
	events, err := netlink.Dial(unix.NETLINK_ROUTE, &netlink.Config{Groups: unix.RTMGRP_LINK | unix.RTMGRP_IPV6_IFADDR | unix.RTMGRP_IPV4_IFADDR})
	if err != nil {
		return nil, err
	}
	_ = events.SetReadBuffer(socketBuffer) // a smaller one only leads to more resyncs
	queries, err := netlink.Dial(unix.NETLINK_ROUTE, nil)
	if err != nil {
		events.Close()
		return nil, err
	}
	return &linkWatcher{events: events, queries: queries, byIndex: map[int]kernelLink{}, byName: map[string]int{}}, nil
}

func (w *linkWatcher) close() {
	w.events.Close()
	w.queries.Close()
}

func (w *linkWatcher) name(index int) string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.byIndex[index].Name
}

func (w *linkWatcher) index(name string) int {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.byName[name]
}

func (w *linkWatcher) follow(h Handler) error {
	for {
		messages, err := w.events.Receive()
		if errors.Is(err, unix.ENOBUFS) { // events were lost
			err = errors.Join(w.discardEvents(), w.resync(h))
		}
		for _, m := range messages {
			if index, link, ok := interpret(m, w.byIndex); ok {
				err = errors.Join(err, w.publish(h, index, link))
			}
		}
		if err != nil {
			return fmt.Errorf("follow interfaces: %w", err)
		}
	}
}

// discardEvents empties the socket of events from before a loss, which would undo the resync that follows.
func (w *linkWatcher) discardEvents() error {
	raw, err := w.events.SyscallConn()
	if err != nil {
		return err
	}
	return raw.Control(func(fd uintptr) {
		var scrap [1]byte
		for {
			if _, _, err := unix.Recvfrom(int(fd), scrap[:], unix.MSG_DONTWAIT); err != nil && !errors.Is(err, unix.ENOBUFS) {
				return
			}
		}
	})
}

// resync reads all links afresh and publishes the differences.
func (w *linkWatcher) resync(h Handler) error {
	fresh, err := w.dump()
	if err != nil {
		return fmt.Errorf("list interfaces: %w", err)
	}
	for _, index := range slices.Sorted(maps.Keys(w.byIndex)) {
		if fresh[index].Name != w.byIndex[index].Name {
			err = errors.Join(err, w.publish(h, index, kernelLink{}))
		}
	}
	for _, index := range slices.Sorted(maps.Keys(fresh)) {
		err = errors.Join(err, w.publish(h, index, fresh[index]))
	}
	return err
}

func (w *linkWatcher) dump() (links map[int]kernelLink, _ error) {
	requests := []netlink.Message{
		{Header: netlink.Header{Type: unix.RTM_GETLINK}, Data: make([]byte, unix.SizeofIfInfomsg)},
		{Header: netlink.Header{Type: unix.RTM_GETADDR}, Data: make([]byte, unix.SizeofIfAddrmsg)},
	}
	for try, interrupted := 0, true; interrupted && try < dumpTries; try++ {
		links, interrupted = map[int]kernelLink{}, false
		for _, request := range requests {
			request.Header.Flags = netlink.Request | netlink.Dump
			messages, err := w.queries.Execute(request)
			if err != nil {
				return nil, err
			}
			for _, m := range messages {
				interrupted = interrupted || m.Header.Flags&netlink.DumpInterrupted != 0
				if index, link, ok := interpret(m, links); ok {
					links[index] = link
				}
			}
		}
	}
	return links, nil
}

// publish records a link and tells h if it has changed. The zero link is one that is gone.
func (w *linkWatcher) publish(h Handler, index int, link kernelLink) error {
	old := w.byIndex[index]
	if other, taken := w.byName[link.Name]; taken && other != index { // an event that a dump has overtaken
		if err := w.publish(h, other, kernelLink{}); err != nil {
			return err
		}
	}
	w.mu.Lock()
	delete(w.byName, old.Name)
	if delete(w.byIndex, index); link.Name != "" {
		w.byIndex[index], w.byName[link.Name] = link, index
	}
	w.mu.Unlock()
	if old.Name != "" && old.Name != link.Name {
		if err := h.SetLink(Link{Name: old.Name}); err != nil {
			return err
		}
	}
	if link.Name == "" || old.Name == link.Name && old.MTU == link.MTU && old.IPv4MTU == link.IPv4MTU && old.Up == link.Up && slices.Equal(old.Addrs, link.Addrs) {
		return nil
	}
	return h.SetLink(link.Link)
}

// interpret returns what a link is after a message, given the links before it.
func interpret(m netlink.Message, links map[int]kernelLink) (index int, _ kernelLink, ok bool) {
	if len(m.Data) < unix.SizeofIfAddrmsg {
		return 0, kernelLink{}, false
	}
	family, index := m.Data[0], int(binary.NativeEndian.Uint32(m.Data[4:]))
	link, known := links[index]
	switch kind := m.Header.Type; {
	// A bridge reports on its ports with these types too, in a family of its own.
	case kind == unix.RTM_DELLINK && family == unix.AF_UNSPEC:
		return index, kernelLink{}, known
	case kind == unix.RTM_NEWLINK && family == unix.AF_UNSPEC && len(m.Data) >= unix.SizeofIfInfomsg:
		link.InterfaceID = lsa.InterfaceID(index)
		return index, link.withLinkMessage(m.Data), true
	case (kind == unix.RTM_NEWADDR || kind == unix.RTM_DELADDR) && (family == unix.AF_INET6 || family == unix.AF_INET) && known:
		return index, link.withAddrMessage(m.Data, kind == unix.RTM_NEWADDR), true
	}
	return 0, kernelLink{}, false
}

func (link kernelLink) withLinkMessage(data []byte) kernelLink {
	const working = unix.IFF_UP | unix.IFF_RUNNING | unix.IFF_LOWER_UP
	flags := binary.NativeEndian.Uint32(data[8:])
	link.Up, link.Loopback = flags&working == working, flags&unix.IFF_LOOPBACK != 0
	ipv6MTU, before := 0, max(link.MTU, link.IPv4MTU)
	attributes, err := netlink.NewAttributeDecoder(data[unix.SizeofIfInfomsg:])
	for err == nil && attributes.Next() {
		switch attributes.Type() {
		case unix.IFLA_IFNAME:
			link.Name = attributes.String()
		case unix.IFLA_MTU:
			link.MTU, link.IPv4MTU = int(attributes.Uint32()), 0
		case unix.IFLA_AF_SPEC:
			ipv6MTU = ipv6MTUIn(attributes.Bytes())
		}
	}
	// A new MTU of the device becomes that of IPv6 too, but only after the kernel has told of it.
	if ipv6MTU != 0 && ipv6MTU < link.MTU && (before == 0 || before == link.MTU) {
		link.MTU, link.IPv4MTU = ipv6MTU, link.MTU
	}
	return link
}

// ipv6MTUIn returns the sysctl net.ipv6.conf.NAME.mtu, or zero. The kernel sends no event when that alone changes.
func ipv6MTUIn(families []byte) int {
	const offset = 2 * 4 // DEVCONF_MTU6
	if conf := attribute(attribute(families, unix.AF_INET6), unix.IFLA_INET6_CONF); len(conf) >= offset+4 {
		return int(binary.NativeEndian.Uint32(conf[offset:]))
	}
	return 0
}

func attribute(list []byte, kind uint16) []byte {
	attributes, err := netlink.NewAttributeDecoder(list)
	for err == nil && attributes.Next() {
		if attributes.Type() == kind {
			return attributes.Bytes()
		}
	}
	return nil
}
