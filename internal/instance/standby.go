package instance

import (
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/packet"
)

// listenTime covers the least gap between early Hellos, and a slow link.
const listenTime = 300 * time.Millisecond

// beginListening keeps a port that has come up silent for a moment, if another of ours with neighbors might be on the same
// link. A Hello in our name that lists nobody would end their adjacencies. The others send a Hello meanwhile.
func (in *Instance) beginListening(p *Port) {
	if kind := p.Config().Type; kind != iface.Broadcast && kind != iface.NonBroadcast {
		return
	}
	for _, other := range in.ports {
		twoWay := other.hasNeighbor(func(n *neighbor.Neighbor) bool { return n.State() >= neighbor.TwoWay })
		if twoWay && other != p && !other.listening() && other.mayShareLinkWith(p) {
			p.listenUntil = in.now.Add(listenTime)
			other.Greet(in.now)
			in.follow(other)
		}
	}
}

func (p *Port) listening() bool { return !p.listenUntil.IsZero() }

func (in *Instance) endListening(now time.Time, p *Port) {
	if timer.Due(now, p.listenUntil) {
		p.listenUntil, in.outdated = time.Time{}, true
	}
}

func (p *Port) mayShareLinkWith(other *Port) bool {
	a, b := p.Config(), other.Config()
	return a.AreaID == b.AreaID && a.InstanceID == b.InstanceID && a.Type == b.Type
}

// receiveOwn takes a packet with our own Router ID, and reports whether one of our interfaces has sent it. Of those that
// share a link, the active one stays so. If two are active, the one with the higher Interface ID stays (RFC 5340 §4.9).
func (in *Instance) receiveOwn(now time.Time, p *Port, src netip.Addr, pkt *packet.Packet) bool {
	hello, isHello := pkt.Body.(*packet.Hello)
	at := slices.IndexFunc(in.ports, func(each *Port) bool {
		return each.Link().Source() == src && each.Config().InstanceID == pkt.InstanceID && (!isHello || each.Link().InterfaceID == hello.InterfaceID)
	})
	if at < 0 {
		return false
	}
	switch sender := in.ports[at]; {
	case !isHello || sender == p || !sender.Speaks() || sender.listening() || !sender.mayShareLinkWith(p):
	case p.Speaks() && !p.listening() && p.working > sender.working:
		p.Greet(now)
	case p.active == nil || p.active.working <= sender.working:
		p.StandBy(now)
		if p.State() == iface.StateStandby {
			p.active = sender
		}
	}
	return true
}

// followStandbys comes after a change to a port.
func (in *Instance) followStandbys(p *Port) {
	if p.active != nil {
		p.active.described = false
		if p.State() != iface.StateStandby {
			p.active = nil
		}
	}
	if p.Speaks() {
		return
	}
	for _, each := range in.ports {
		if each.active == p {
			each.TakeOver(in.now)
			in.follow(each)
		}
	}
}

func (in *Instance) groupStandbys() {
	for _, p := range in.ports {
		p.Standbys = nil
	}
	for _, p := range in.ports {
		if p.active != nil {
			p.active.Standbys = append(p.active.Standbys, p.Port)
		}
	}
}
