package ether

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/transport"
)

const (
	reachableTime  = 30 * time.Second // RFC 4861 §10
	retransTimer   = time.Second
	resolveTimeout = 3 * retransTimer // how long a packet waits for address resolution

	// A link remembers this many addresses. The least recently used one is evicted.
	maxNeighbors = 1024
)

// A neighbor is an entry of the Neighbor Cache, for IPv4 too.
type neighbor struct {
	mac              MAC // zero until it is heard
	heard, solicited time.Time
	waiting          *transport.Packet
}

func (n *neighbor) reachable(now time.Time) bool { return n != nil && now.Sub(n.heard) < reachableTime }

func (n *neighbor) lastUsed() time.Time {
	if n.solicited.After(n.heard) {
		return n.solicited
	}
	return n.heard
}

func (l *link) neighbor(addr netip.Addr) *neighbor {
	if l.neighbors[addr] == nil {
		if len(l.neighbors) == maxNeighbors {
			delete(l.neighbors, slices.MinFunc(slices.Collect(maps.Keys(l.neighbors)), func(a, b netip.Addr) int {
				return l.neighbors[a].lastUsed().Compare(l.neighbors[b].lastUsed())
			}))
		}
		l.neighbors[addr] = new(neighbor)
	}
	return l.neighbors[addr]
}

// learn notes where an address is, and sends the packet that has waited for that.
func (t *Transport) learn(l *link, addr netip.Addr, mac MAC) {
	if !isUnicast(addr) || !mac.isUnicast() {
		return
	}
	n := l.neighbor(addr)
	if n.waiting != nil && t.now.Sub(n.solicited) < resolveTimeout {
		t.sendOSPF(l, mac, *n.waiting)
	}
	n.mac = mac
	n.heard = t.now
	n.waiting = nil
}

// resolve asks for a neighbor that has not been heard lately. Its old MAC address serves meanwhile. No timer asks
// again: the next packet does, and OSPF repeats what matters.
func (t *Transport) resolve(l *link, addr netip.Addr) *neighbor {
	n := l.neighbor(addr)
	if !n.reachable(t.now) && t.now.Sub(n.solicited) >= retransTimer {
		n.solicited = t.now
		if addr.Is4() {
			t.requestARP(l, addr)
		} else {
			t.solicit(l, addr)
		}
	}
	return n
}
