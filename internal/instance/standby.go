package instance

import (
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/packet"
)

// receiveOwn takes a packet with our own Router ID, and reports whether one of our interfaces has sent it. Of those
// that share a link, the one with the highest Interface ID is active (RFC 5340 §4.9).
func (in *Instance) receiveOwn(now time.Time, p *Port, src netip.Addr, pkt *packet.Packet) bool {
	hello, isHello := pkt.Body.(*packet.Hello)
	at := slices.IndexFunc(in.ports, func(each *Port) bool {
		return each.Link().Source() == src && (!isHello || each.Link().InterfaceID == hello.InterfaceID)
	})
	if at < 0 {
		return false
	}
	switch sender := in.ports[at]; {
	case !isHello || !sender.Speaks() || sender.Config().AreaID != p.Config().AreaID || sender.Config().Type != p.Config().Type:
	case sender.working < p.working:
		p.Greet(now)
	case sender.working > p.working && (p.active == nil || p.active.working <= sender.working):
		if p.StandBy(now); p.State() == iface.StateStandby {
			p.active = sender
		}
	}
	return true
}

// followStandbys comes after a change to a port.
func (in *Instance) followStandbys(p *Port) {
	if p.active != nil {
		if p.active.described = false; p.State() != iface.StateStandby {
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
