package flood

import (
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/packet"
)

// Sizes on the wire (RFC 5340 A.3).
const (
	ipv6HeaderLen   = 40
	ddOverhead      = 12
	updateOverhead  = 4
	requestEntryLen = 12
)

const (
	ackDelay = 200 * time.Millisecond

	// A long queue leaves in bursts that fit the receive buffer of a Linux socket.
	burstPackets = 32
	burstGap     = time.Millisecond
)

// Advance sends what is due on the link: acknowledgments first (RFC 4222 §2), then requests and updates.
func (l *Link) Advance(now time.Time, send Sender) {
	if !timer.Due(now, l.due) {
		return
	}
	l.due = time.Time{}
	room := l.room(0)
	for _, a := range l.adjacencies {
		room = min(room, a.room())
		if len(a.directAcks) > 0 {
			// These mostly answer retransmissions, which may come because our larger packets no longer arrive.
			l.flooder.sendAcks(send, a.Destination(), a.directAcks, l.room(minMTU))
			a.directAcks = nil
		}
	}
	toAll := send
	if l.config.Unicast {
		toAll = func(_ netip.Addr, body packet.Body) { l.sendToEach(send, body) }
	}
	l.sendDelayedAcks(now, toAll, room)
	l.sendFloods(now, toAll, room)
	for _, a := range l.adjacencies {
		a.sendRequest(now, send)
		a.queueEarlyRetransmissions(now)
		a.sendReplies(now, send)
		a.retransmit(now, send)
	}
	if l.due.IsZero() { // all is acknowledged, so no wave of floods is under way
		l.floodQueue.freeIfEmpty()
	}
}

// sendToEach takes the place of multicast (RFC 2328 §13.3, §13.5).
func (l *Link) sendToEach(send Sender, body packet.Body) {
	for _, a := range l.adjacencies {
		if a.phase != belowExchange {
			send(a.addr, body)
		}
	}
}

// room is the space for a packet's body, given the MTU of a neighbor's DD packet.
func (l *Link) room(neighborMTU int) int {
	mtu := l.config.MTU
	if neighborMTU != 0 {
		mtu = min(mtu, max(neighborMTU, minMTU))
	}
	return mtu - ipv6HeaderLen - packet.HeaderLen - l.config.Trailer
}

func (a *Adjacency) room() int { return a.link.room(a.mtu) }

// Destination is where packets for this neighbor alone are sent (RFC 2328 §8.1).
func (a *Adjacency) Destination() netip.Addr {
	if a.link.config.PointToPoint && !a.link.config.Unicast {
		return packet.AllSPFRouters()
	}
	return a.addr
}

// group is where floods and delayed acknowledgments are sent (RFC 2328 §13.3, §13.5).
func (l *Link) group() netip.Addr {
	if l.config.PointToPoint || l.isDROrBDR(l.flooder.self) {
		return packet.AllSPFRouters()
	}
	return packet.AllDRouters()
}

// directAck queues a direct acknowledgment (RFC 2328 §13.5).
func (a *Adjacency) directAck(now time.Time, h lsa.Header) {
	a.directAcks = append(a.directAcks, h)
	a.link.schedule(now)
}

// delayedAck queues a delayed acknowledgment (RFC 2328 §13.5).
func (l *Link) delayedAck(now time.Time, h lsa.Header) {
	l.delayedAcks = append(l.delayedAcks, h)
	if len(l.delayedAcks) == 1 {
		l.delayedAcksAt = now.Add(min(ackDelay, l.config.RetransmitInterval/2))
		l.schedule(l.delayedAcksAt)
	}
	if len(l.delayedAcks) == l.room(0)/lsa.HeaderLen {
		l.schedule(now)
	}
}

// sendDelayedAcks sends full packets at once, and the rest when its time has come.
func (l *Link) sendDelayedAcks(now time.Time, send Sender, room int) {
	l.flooder.late.dropStaleAcks(l) // late rule 4
	count := len(l.delayedAcks)
	if !timer.Due(now, l.delayedAcksAt) {
		count -= count % (room / lsa.HeaderLen)
	}
	l.flooder.sendAcks(send, l.group(), l.delayedAcks[:count], room)
	l.delayedAcks = slices.Delete(l.delayedAcks, 0, count)
	if len(l.delayedAcks) > 0 {
		l.schedule(l.delayedAcksAt)
	} else if !now.Before(l.delayedAcksAt) {
		l.delayedAcks = nil // a burst may have made it large
	}
}

func (f *Flooder) sendAcks(send Sender, dst netip.Addr, headers []lsa.Header, room int) {
	for chunk := range slices.Chunk(headers, room/lsa.HeaderLen) {
		f.ack.Headers = chunk
		send(dst, &f.ack)
	}
	f.ack.Headers = nil
}

// sendRequest keeps one request outstanding (RFC 2328 §10.9).
func (a *Adjacency) sendRequest(now time.Time, send Sender) {
	if a.requestList.len() == 0 {
		return
	}
	if a.requestsInFlight == 0 || timer.Due(now, a.requestAgainAt) {
		request := &a.link.flooder.request
		request.Keys = request.Keys[:0]
		for key, each := range a.requestList.all() {
			if (len(request.Keys)+1)*requestEntryLen > a.room() {
				break
			}
			request.Keys = append(request.Keys, key)
			if !each.inFlight {
				each.inFlight = true
				a.requestsInFlight++
			}
		}
		send(a.Destination(), request)
		a.requestAgainAt = now.Add(a.link.config.RetransmitInterval)
	}
	a.link.schedule(a.requestAgainAt)
}

func (l *Link) sendFloods(now time.Time, send Sender, room int) {
	if l.floodQueue.len() == 0 {
		return
	}
	if at := l.nextBurst(); now.Before(at) {
		l.schedule(at)
		return
	}
	p := l.packer(send, l.group(), room)
	for key, queued := range l.floodQueue.all() {
		if !p.add(*queued) {
			l.burstAt = now
			l.schedule(l.nextBurst())
			break
		}
		l.floodQueue.removeKeepingMemory(key)
	}
	p.sendUpdate()
}

func (a *Adjacency) sendReplies(now time.Time, send Sender) {
	p := a.link.packer(send, a.Destination(), a.room())
	p.to = []*Adjacency{a}
	awaitsOptions := a.replies.len() > 0 && a.awaitsOptions()
	for key := range a.replies.all() {
		held, ok := a.link.get(key)
		if awaitsOptions && held.LSA.DoNotAge() {
			continue
		}
		if ok && !p.add(held.At(now)) {
			a.link.schedule(now.Add(burstGap))
			break
		}
		a.replies.remove(key)
	}
	p.sendUpdate()
}

// A packer fills one burst of Link State Updates.
type packer struct {
	link       *Link
	send       Sender
	dst        netip.Addr
	to         []*Adjacency // who may receive it
	room, used int
	packets    int
}

func (l *Link) packer(send Sender, dst netip.Addr, room int) packer {
	return packer{link: l, send: send, dst: dst, to: l.adjacencies, room: room - updateOverhead}
}

// add reports false if the burst is over. An LSA above the MTU travels alone, and IPv6 fragments it (RFC 5340 A.1).
func (p *packer) add(l lsa.LSA) bool {
	if p.used+l.Len() > p.room {
		p.sendUpdate()
	}
	if p.packets == burstPackets {
		return false
	}
	update := &p.link.flooder.update
	update.LSAs = append(update.LSAs, p.link.outgoing(l, p.to))
	p.used += l.Len()
	return true
}

func (p *packer) sendUpdate() {
	if p.used == 0 {
		return
	}
	update := &p.link.flooder.update
	p.send(p.dst, update)
	clear(update.LSAs)
	update.LSAs = update.LSAs[:0]
	p.used = 0
	p.packets++
}
