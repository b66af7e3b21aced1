package instance

import (
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/packet"
)

// This file is RFC 5340 §4.9: of a router's several interfaces on one link, one is active and the others stand by.

// listenTime covers the least gap between early Hellos, and a slow link.
const listenTime = 300 * time.Millisecond

// beginListening keeps an interface that has come up silent for a moment, if another of ours with neighbors might be on the
// same link. A Hello in our name that lists nobody would end their adjacencies. The others send a Hello meanwhile.
func (in *Instance) beginListening(i *Interface) {
	if t := i.Config().Type; t != iface.Broadcast && t != iface.NonBroadcast && t != iface.Hybrid {
		return
	}
	for _, other := range in.withNeighbors {
		if other != i && !other.listening() && other.mayShareLinkWith(i) {
			i.listenUntil = in.now.Add(listenTime)
			other.Greet(in.now)
			in.syncInterface(other)
		}
	}
}

func (i *Interface) listening() bool { return !i.listenUntil.IsZero() }

func (in *Instance) endListening(now time.Time, i *Interface) {
	if timer.Due(now, i.listenUntil) {
		i.listenUntil = time.Time{}
		in.ownLSAsDirty = true
		if !i.grace.IsZero() { // once more, in case the first was lost
			i.sendGraceLSA()
			i.grace = lsa.LSA{}
		}
	}
}

func (i *Interface) mayShareLinkWith(other *Interface) bool {
	a, b := i.Config(), other.Config()
	return a.AreaID == b.AreaID && a.InstanceID == b.InstanceID && a.Type == b.Type
}

// receiveOwn takes a packet with our own Router ID, and reports whether one of our interfaces has sent it. Of those that
// share a link, the active one stays so. If two are active, the one with the higher Interface ID stays.
func (in *Instance) receiveOwn(now time.Time, i *Interface, src netip.Addr, pkt *packet.Packet) bool {
	hello, isHello := pkt.Body.(*packet.Hello)
	at := slices.IndexFunc(in.interfaces, func(each *Interface) bool {
		return each.Link().Source() == src && each.Config().InstanceID == pkt.InstanceID && (!isHello || each.Link().InterfaceID == hello.InterfaceID)
	})
	if at < 0 {
		return false
	}
	switch sender := in.interfaces[at]; {
	case !isHello || sender == i || !sender.Speaks() || sender.listening() || !sender.mayShareLinkWith(i):
	case i.Speaks() && !i.listening() && i.id > sender.id:
		i.Greet(now) // so that the sender stands by
	case i.active == nil || i.active.id <= sender.id:
		shared := sharedAdjacencies(sender, i)
		i.StandBy(now)
		if i.State() == iface.StateStandby {
			i.active = sender
			in.standbys = append(without(in.standbys, i), i)
			for _, id := range shared {
				sender.Raise(now, id, neighbor.SeqNumberMismatch)
				in.syncInterface(sender)
			}
		}
	}
	return true
}

// sharedAdjacencies returns the neighbors that two active interfaces on one link both have. Each has taken the two for one, and
// may lack the Link-LSA of the interface that stays, so its database exchange has to be repeated.
func sharedAdjacencies(a, b *Interface) (shared []lsa.RouterID) {
	for n := range b.Neighbors() {
		id := n.Info().RouterID
		if same := a.Neighbor(id); same != nil && min(n.State(), same.State()) >= neighbor.Exchange {
			shared = append(shared, id)
		}
	}
	return shared
}

// syncStandbys comes after a change to an interface. If that is no longer active, its standbys take over.
func (in *Instance) syncStandbys(i *Interface) {
	if i.active != nil {
		i.active.linkLSAsDirty = true
		if i.State() != iface.StateStandby {
			i.active = nil
			in.standbys = without(in.standbys, i)
		}
	}
	if i.Speaks() {
		return
	}
	for _, each := range slices.Clone(in.standbys) {
		if each.active == i {
			each.TakeOver(in.now)
			in.syncInterface(each)
		}
	}
}
