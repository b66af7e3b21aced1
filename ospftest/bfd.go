package ospftest

import (
	"net/netip"
	"time"

	"github.com/ospfv3/ospfv3/neighbor/bfd"
)

// A bfdNode is a node that takes BFD packets, as an [ospfv3.Router] does.
type bfdNode interface{ ReceiveBFD(...bfd.Packet) }

// sendBFD carries a BFD packet with its link's delay, jitter and loss. Hooks and captures see only OSPF.
func (x *node) sendBFD(p bfd.Packet) {
	n, from := x.net, x.end(p.Peer.Interface)
	if from == nil || !from.up() {
		return
	}
	for _, to := range from.link.ends {
		if to.addr != p.Peer.Addr || !from.reaches(to) || n.chance(from.link.loss) {
			continue
		}
		p.Peer = bfd.Peer{Interface: to.name, Addr: from.addr}
		n.schedule(n.now.Add(from.link.delay+n.upTo(from.link.jitter)), func() {
			if receiver, ok := to.node.machine.(bfdNode); ok && to.up() {
				to.noteBFD(p.Peer.Addr)
				receiver.ReceiveBFD(p)
				to.node.scheduleStep()
			}
		})
		return
	}
}

func (e *End) noteBFD(from netip.Addr) {
	if e.lastBFDFrom == nil {
		e.lastBFDFrom = map[netip.Addr]time.Time{}
	}
	e.lastBFDFrom[from] = e.node.net.now
}

// mayTimeOut reports whether a session has missed so many packets that the next may come too late.
func (e *End) mayTimeOut(s bfd.Status) bool {
	expires := e.lastBFDFrom[s.Peer.Addr].Add(s.DetectionTime)
	return expires.Sub(e.node.net.now) <= s.RxInterval+e.link.delay
}
