package ospftest

import (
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
				receiver.ReceiveBFD(p)
				to.node.scheduleStep()
			}
		})
		return
	}
}
