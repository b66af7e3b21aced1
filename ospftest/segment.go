package ospftest

import (
	"slices"

	"github.com/ospfv3/ospfv3"
)

// JoinAgain gives a router one more interface on a segment that it is on, named "lan#2" and so on (RFC 5340 §4.9).
func (l *Link) JoinAgain(router string) *End {
	l.net.tb.Helper()
	first := l.End(router)
	if first.link == l && (l.kind != segment || !first.electsDR()) {
		l.net.failf("%q cannot be on %q twice, which has no Designated Router", router, l.name)
	} else if first.link == l {
		l.attach(first.node)
		return l.ends[len(l.ends)-1]
	}
	return first
}

// SetType makes a segment [ospfv3.Broadcast], [ospfv3.Hybrid], [ospfv3.NonBroadcast] or [ospfv3.PointToMultipoint]. On the
// last two, every router lists all others as its neighbors.
func (l *Link) SetType(kind ospfv3.InterfaceType) *Link {
	l.net.tb.Helper()
	if l.kind != segment || !slices.Contains([]ospfv3.InterfaceType{ospfv3.Broadcast, ospfv3.Hybrid, ospfv3.NonBroadcast, ospfv3.PointToMultipoint}, kind) {
		l.net.failf("%q cannot be of type %v: only a segment has a choice, and of four", l.name, kind)
		return l
	}
	l.networkType = kind
	for _, e := range l.ends {
		e.config.Type = kind
	}
	return l.reconfigure()
}

func (l *Link) reconfigure() *Link {
	l.net.tb.Helper()
	for _, e := range l.ends {
		if e.node.router != nil {
			e.node.router.reconfigure()
		}
	}
	return l
}

func (l *Link) hasMulticast() bool {
	return l.networkType == ospfv3.Broadcast || l.networkType == ospfv3.Hybrid
}

func (l *Link) updateStaticNeighbors() {
	l.net.tb.Helper()
	if !l.hasMulticast() {
		l.reconfigure()
	}
}

// configWithNeighbors returns the configuration of an end, with the neighbors that it cannot find by multicast.
func (e *End) configWithNeighbors() ospfv3.Interface {
	config := e.config
	for _, other := range e.link.ends {
		if other != e && !e.link.hasMulticast() {
			config.Neighbors = append(slices.Clip(config.Neighbors), ospfv3.StaticNeighbor{Addr: other.addr, Eligible: other.eligible()})
		}
	}
	return config
}
