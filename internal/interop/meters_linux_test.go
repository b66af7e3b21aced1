package interop

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"os"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/mdlayher/netlink"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/internal/netns"
)

// A routeMeter follows some of the prefixes in a router's kernel table.
type routeMeter struct {
	router  *router
	mu      sync.Mutex
	present map[netip.Prefix]bool
	changed time.Time // when a prefix last came or went
}

func (r *router) meterRoutes(counts func(netip.Prefix) bool) *routeMeter {
	var socket *netlink.Conn
	require.NoError(r.t, netns.Do(r.Path(), func() (err error) {
		socket, err = netlink.Dial(unix.NETLINK_ROUTE, &netlink.Config{Groups: unix.RTMGRP_IPV6_ROUTE, MessageBufferSize: 1024})
		return err
	}))
	require.NoError(r.t, socket.SetReadBuffer(256<<20))
	m := &routeMeter{router: r, present: map[netip.Prefix]bool{}}
	var reading sync.WaitGroup
	reading.Go(func() {
		for messages, err := socket.Receive(); err == nil; messages, err = socket.Receive() {
			for _, message := range messages {
				if prefix := destinationOf(message.Data); counts(prefix) {
					m.record(prefix, message.Header.Type == unix.RTM_NEWROUTE)
				}
			}
		}
	})
	r.t.Cleanup(func() {
		socket.Close()
		reading.Wait()
	})
	return m
}

// destinationOf takes an rtmsg with its attributes.
func destinationOf(route []byte) netip.Prefix {
	for rest := route[unix.SizeofRtMsg:]; len(rest) > 0; rest = rest[(binary.NativeEndian.Uint16(rest)+3)&^3:] {
		if binary.NativeEndian.Uint16(rest[2:]) == unix.RTA_DST {
			return netip.PrefixFrom(netip.AddrFrom16([16]byte(rest[unix.SizeofRtAttr:])), int(route[1]))
		}
	}
	return netip.Prefix{}
}

func (m *routeMeter) record(prefix netip.Prefix, present bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.present[prefix] != present {
		m.changed = time.Now()
	}
	if present {
		m.present[prefix] = true
	} else {
		delete(m.present, prefix)
	}
}

// await returns the time at which the table came to have that many prefixes.
func (m *routeMeter) await(count int) (at time.Time) {
	netlab.Eventually(m.router.t, func(c *assert.CollectT) {
		m.mu.Lock()
		defer m.mu.Unlock()
		at = m.changed
		assert.Equal(c, count, len(m.present)) //nolint:testifylint // Len would print them all
	})
	return at
}

// daemons returns the processes in the router's namespace.
func (r *router) daemons() (pids []int) {
	for field := range strings.FieldsSeq(r.Run("ip", "netns", "pids", r.Name)) {
		pid, err := strconv.Atoi(field)
		require.NoError(r.t, err)
		if unix.Kill(pid, 0) == nil { // the command lists itself
			pids = append(pids, pid)
		}
	}
	return pids
}

func (r *router) cpuTime() (sum time.Duration) {
	for _, pid := range r.daemons() {
		var used unix.Timespec
		require.NoError(r.t, unix.ClockGettime(int32(^pid<<3|2), &used)) // as clock_getcpuclockid(3)
		sum += time.Duration(used.Nano())
	}
	return sum
}

var peakRSS = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

func (r *router) peakMiB() (sum float64) {
	for _, pid := range r.daemons() {
		status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
		require.NoError(r.t, err)
		kib, err := strconv.Atoi(string(peakRSS.FindSubmatch(status)[1]))
		require.NoError(r.t, err)
		sum += float64(kib) / 1024
	}
	return sum
}
