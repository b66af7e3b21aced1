package transport

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

const (
	// A dump skips entries if others are removed meanwhile, and the kernel does not always say so. An entry that this
	// many disturbed dumps have all missed counts as removed.
	dumpTries = 5
	// Then the dumps go on at growing intervals, until one is undisturbed.
	firstRecheckDelay   = 200 * time.Millisecond
	longestRecheckDelay = 30 * time.Second
	// After a dump at most this many waiting events are read, so that a storm of them cannot delay a resync for ever.
	maxEventsAfterDump = 1 << 14

	loopbackIndex = 1
)

// A linkWatcher follows the kernel's interfaces, their addresses and their sysctls, and reports them as links.
type linkWatcher struct {
	events, queries *netlink.Conn
	device          string
	kernel          interfaces
	lostEvents      bool
	onlyAddrs       bool      // the last event need not be published before the next
	resyncAt        time.Time // zero if none is needed
	recheckDelay    time.Duration

	mu        sync.Mutex // one goroutine writes, so it may read without this
	published map[int]Link
	byName    map[string]int // and by altname
}

func newLinkWatcher(device string) (*linkWatcher, error) {
	const netconf = 1<<(unix.RTNLGRP_IPV4_NETCONF-1) | 1<<(unix.RTNLGRP_IPV6_NETCONF-1)
	events, err := netlink.Dial(unix.NETLINK_ROUTE, &netlink.Config{Groups: unix.RTMGRP_LINK | unix.RTMGRP_IPV6_IFADDR | unix.RTMGRP_IPV4_IFADDR | netconf})
	if err != nil {
		return nil, err
	}
	_ = events.SetReadBuffer(socketBuffer) // a smaller one only leads to more resyncs
	queries, err := netlink.Dial(unix.NETLINK_ROUTE, nil)
	if err != nil {
		events.Close()
		return nil, err
	}
	return &linkWatcher{
		events: events, queries: queries, device: device,
		kernel:    interfaces{byIndex: map[int]*kernelLink{}, changed: map[int]bool{}},
		published: map[int]Link{}, byName: map[string]int{},
	}, nil
}

func (w *linkWatcher) close() {
	w.events.Close()
	w.queries.Close()
}

func (w *linkWatcher) name(index int) string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.published[index].Name
}

func (w *linkWatcher) index(name string) int {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.byName[name]
}

func (w *linkWatcher) watch(h Handler) error {
	for unpublished := 0; ; {
		err := w.events.SetReadDeadline(w.resyncAt)
		if err == nil {
			_, err = w.readEvent()
		}
		switch {
		case w.lostEvents, errors.Is(err, os.ErrDeadlineExceeded):
			err = w.resync(h)
		case err == nil && w.onlyAddrs && unpublished < maxEventsAfterDump && w.eventWaits():
			unpublished++ // publishing a link costs as much as it has addresses
		case err == nil:
			unpublished = 0
			err = w.publish(h)
		}
		if err != nil {
			return fmt.Errorf("follow interfaces: %w", err)
		}
	}
}

// readEvent waits for the kernel's next event, and applies it. The result says whether anything may have been removed.
func (w *linkWatcher) readEvent() (removal bool, _ error) {
	messages, err := w.events.Receive()
	if errors.Is(err, unix.ENOBUFS) {
		w.lostEvents = true
		return true, nil
	}
	w.onlyAddrs = true
	for _, m := range messages {
		w.onlyAddrs = w.onlyAddrs && isAddrEventThatCanWait(m)
		removal = removal || m.Header.Type == unix.RTM_DELLINK || m.Header.Type == unix.RTM_DELADDR
		if m.Header.Type == unix.RTM_NEWNETCONF {
			err = errors.Join(err, w.rereadSysctls(netconfValue(m, netconfIndex)))
		} else {
			w.kernel.apply(m)
		}
	}
	return removal, err
}

// isAddrEventThatCanWait is false for the removal of an IPv4 address. The kernel drops a link's routes with its last, so the
// router must hear of that even if it returns at once.
func isAddrEventThatCanWait(m netlink.Message) bool {
	return m.Header.Type == unix.RTM_NEWADDR || m.Header.Type == unix.RTM_DELADDR && len(m.Data) > 0 && m.Data[0] == unix.AF_INET6
}

// eventWaits also notes a loss of events, which the kernel reports only once.
func (w *linkWatcher) eventWaits() bool {
	err := w.pollEvent(unix.MSG_PEEK)
	if errors.Is(err, unix.ENOBUFS) {
		w.lostEvents = true
		w.resyncAt = time.Now()
	}
	return err == nil
}

// rereadSysctls queries the kernel, since its event lacks some values. Writing the sysctls of "default" changes links
// without any event.
func (w *linkWatcher) rereadSysctls(index uint32) error {
	if index == netconfAll || index == netconfDefault {
		w.resyncAt = time.Now()
		return nil
	}
	link := w.kernel.byIndex[int(index)]
	if link == nil { // a new one, whose own event follows
		return nil
	}
	own, err := querySysctlsOfLink(w.queries, int(index))
	if errors.Is(err, unix.ENODEV) {
		return nil
	}
	link.sysctls = own
	w.kernel.changed[int(index)] = true
	return err
}

// pollEvent returns nil if an event waits, and EAGAIN if none does. Without MSG_PEEK in flags it drops the event.
func (w *linkWatcher) pollEvent(flags int) error {
	raw, err := w.events.SyscallConn()
	if err != nil {
		return err
	}
	var failure error
	if err := raw.Control(func(fd uintptr) { _, _, failure = unix.Recvfrom(int(fd), nil, flags|unix.MSG_DONTWAIT) }); err != nil {
		return err
	}
	return failure
}

// discardEvents empties the socket of events from before a loss, which would undo the resync that follows.
func (w *linkWatcher) discardEvents() {
	for {
		if err := w.pollEvent(0); err != nil && !errors.Is(err, unix.ENOBUFS) {
			return
		}
	}
}

// resync reads all links afresh and publishes the differences.
func (w *linkWatcher) resync(h Handler) error {
	if w.lostEvents {
		w.discardEvents()
		w.kernel.markUnconfirmed()
		w.lostEvents = false
		w.recheckDelay = 0
	}
	w.resyncAt = time.Time{}
	disturbed := true
	err := w.events.SetReadDeadline(time.Time{})
	for try := 0; err == nil && disturbed && try < dumpTries; try++ {
		disturbed, err = w.dump()
	}
	if err != nil {
		return fmt.Errorf("list interfaces: %w", err)
	}
	w.kernel.sweep()
	switch {
	case w.lostEvents:
		w.resyncAt = time.Now()
	case disturbed && w.resyncAt.IsZero():
		w.recheckDelay = min(max(2*w.recheckDelay, firstRecheckDelay), longestRecheckDelay)
		w.resyncAt = time.Now().Add(w.recheckDelay)
	}
	return w.publish(h)
}

// dump applies all that the kernel lists, and then the events since. It is disturbed if it may have skipped something.
func (w *linkWatcher) dump() (disturbed bool, err error) {
	for _, request := range []netlink.Message{
		{Header: netlink.Header{Type: unix.RTM_GETLINK}, Data: make([]byte, unix.SizeofIfInfomsg)},
		{Header: netlink.Header{Type: unix.RTM_GETADDR}, Data: make([]byte, unix.SizeofIfAddrmsg)},
	} {
		request.Header.Flags = netlink.Request | netlink.Dump
		messages, err := w.queries.Execute(request)
		if err != nil {
			return false, err
		}
		for _, m := range messages {
			disturbed = disturbed || m.Header.Flags&netlink.DumpInterrupted != 0
			w.kernel.apply(m)
		}
	}
	w.kernel.all, err = querySysctlsOfAll(w.queries)
	if err != nil {
		return false, err
	}
	// This waits for the kernel's lock, and so for the event of a removal that is under way.
	if _, err := querySysctlsOfLink(w.queries, loopbackIndex); err != nil {
		return false, err
	}
	removal, err := w.readWaitingEvents()
	return disturbed || removal, err
}

func (w *linkWatcher) readWaitingEvents() (removals bool, _ error) {
	for range maxEventsAfterDump {
		switch err := w.pollEvent(unix.MSG_PEEK); {
		case errors.Is(err, unix.EAGAIN):
			return removals, nil
		case errors.Is(err, unix.ENOBUFS):
			w.lostEvents = true
			return true, nil
		}
		removal, err := w.readEvent()
		if err != nil {
			return false, err
		}
		removals = removals || removal
	}
	return true, nil
}

// publish tells h of the links that have changed. Names are given up first, since another link may have taken one.
func (w *linkWatcher) publish(h Handler) (err error) {
	changed := slices.Sorted(maps.Keys(w.kernel.changed))
	w.kernel.changed = map[int]bool{}
	for _, index := range changed {
		if link := w.kernel.byIndex[index]; link == nil || link.Name != w.published[index].Name {
			err = errors.Join(err, w.withdraw(h, index))
		}
	}
	for _, index := range changed {
		link := w.kernel.describe(index, w.device)
		link.Speed = w.speed(link)
		if link.Name == "" || reflect.DeepEqual(link, w.published[index]) {
			continue
		}
		if other := w.byName[link.Name]; other != index && w.published[other].Name == link.Name { // an event that a dump has overtaken
			err = errors.Join(err, w.withdraw(h, other))
		}
		w.record(index, link)
		err = errors.Join(err, h.SetLink(link))
	}
	return err
}

func (w *linkWatcher) withdraw(h Handler, index int) error {
	old, published := w.published[index]
	if !published {
		return nil
	}
	w.record(index, Link{})
	return h.SetLink(Link{Name: old.Name})
}

// record notes what is published of an interface. The zero link is one that is gone.
func (w *linkWatcher) record(index int, link Link) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, name := range w.published[index].names() {
		if w.byName[name] == index {
			delete(w.byName, name)
		}
	}
	delete(w.published, index)
	if link.Name == "" {
		return
	}
	w.published[index] = link
	for _, name := range link.names() {
		w.byName[name] = index
	}
}
