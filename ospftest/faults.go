package ospftest

import (
	"bytes"
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/internal/defaults"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/transport"
)

const (
	ipv6HeaderLen = 40
	maxHoldBack   = 100 * time.Millisecond
	maxDelay      = time.Hour
)

// faults strike each receiver's copy of a packet on its own.
type faults struct {
	loss, duplication, reordering, corruption float64
	jitter                                    time.Duration
}

// SetLoss loses this share of packets, from 0 to 1. The carrier stays up.
func (l *Link) SetLoss(share float64) *Link {
	l.net.tb.Helper()
	return l.setShare("loss", &l.loss, share)
}

// SetDuplication delivers this share of packets twice. A router does not forward the copy.
func (l *Link) SetDuplication(share float64) *Link {
	l.net.tb.Helper()
	return l.setShare("duplication", &l.duplication, share)
}

// SetReordering holds this share of packets back for up to 100 ms, so that later ones overtake them.
func (l *Link) SetReordering(share float64) *Link {
	l.net.tb.Helper()
	return l.setShare("reordering", &l.reordering, share)
}

// SetCorruption flips one bit in this share of packets.
func (l *Link) SetCorruption(share float64) *Link {
	l.net.tb.Helper()
	return l.setShare("corruption", &l.corruption, share)
}

func (l *Link) setShare(name string, field *float64, share float64) *Link {
	l.net.tb.Helper()
	if share >= 0 && share <= 1 {
		*field = share
		l.touchIfImpaired()
	} else {
		l.net.failf("the %s of %q is a share from 0 to 1, not %v", name, l.name, share)
	}
	return l
}

// SetDelay sets how long a packet takes.
func (l *Link) SetDelay(delay time.Duration) *Link {
	l.net.tb.Helper()
	if delay > 0 && delay <= maxDelay {
		l.delay = delay
		l.net.guard.touchLink(l)
	} else {
		l.net.failf("the delay of %q must be more than zero and at most %v, not %v", l.name, maxDelay, delay)
	}
	return l
}

// SetJitter adds a random delay of up to this to each packet, which can reorder them.
func (l *Link) SetJitter(jitter time.Duration) *Link {
	l.net.tb.Helper()
	if jitter >= 0 && jitter <= maxDelay {
		l.jitter = jitter
		l.touchIfImpaired()
	} else {
		l.net.failf("the jitter of %q must be from zero to %v, not %v", l.name, maxDelay, jitter)
	}
	return l
}

// Partition cuts these routers off from all others, segments included. No carrier is lost.
func (n *Network) Partition(routers ...string) {
	n.tb.Helper()
	n.partitions++
	for _, name := range routers {
		if x := n.node(name); x != nil {
			x.partition = n.partitions
		}
	}
	for _, l := range n.links {
		l.touchIfImpaired()
	}
}

func (l *Link) touchIfImpaired() {
	if l.impaired() {
		l.net.guard.touchLink(l)
	}
}

// Heal ends every partition, unmutes every end, and takes loss, jitter, duplication, reordering and corruption off
// every link. What is down or has crashed stays so, and so do delays, MTUs and hooks.
func (n *Network) Heal() {
	for _, l := range n.links {
		l.faults = faults{}
		for _, e := range l.ends {
			e.muted = false
			e.node.partition = 0
		}
	}
}

// A Frame is a packet on its way to one receiver.
type Frame struct {
	Time     time.Time
	Link     string
	From, To string // routers
	Src, Dst netip.Addr
	Data     []byte // the receiver's own copy
}

// Packet decodes the frame. The result shares memory with Data.
func (f *Frame) Packet() (*packet.Packet, error) { return packet.Decode(f.Data) }

// SetPacket replaces Data with p and its right checksum.
func (f *Frame) SetPacket(p *packet.Packet) error {
	data, err := p.Append(nil, f.Src, f.Dst)
	if err == nil {
		f.Data = data
	}
	return err
}

// Intercept shows hook every frame as it is sent, before random faults strike, until stop is called. The hook may
// change Src, Dst and Data, and drops the frame by returning false.
func (n *Network) Intercept(hook func(*Frame) (deliver bool)) (stop func()) {
	n.hooks = append(n.hooks, &hook)
	return func() {
		n.hooks = slices.DeleteFunc(slices.Clone(n.hooks), func(each *func(*Frame) bool) bool { return each == &hook })
	}
}

func (n *Network) chance(share float64) bool { return share > 0 && n.random.Float64() < share }

func (n *Network) upTo(d time.Duration) time.Duration {
	if d == 0 {
		return 0
	}
	return time.Duration(n.random.Int64N(int64(d) + 1))
}

func (e *End) transmit(p transport.Packet) {
	if !e.up() {
		return
	}
	e.node.net.record(e.link, p)
	if isHello(p.Data) && p.Src.IsLinkLocalUnicast() && e.isOfModeledInstance(p.Data) { // those of a virtual link only pass through
		e.noteHello(p.Data)
	}
	if b := e.link.bridge; b != nil {
		b.send(p)
		return
	}
	p.Data = bytes.Clone(p.Data)
	next := p.Dst
	if hop, routed := e.node.hopTo(p); routed && hop.Addr.IsValid() {
		next = hop.Addr
	}
	for _, to := range e.link.ends {
		// IPv6 fragments to the sender's MTU, so no frame is larger than that.
		if e.reaches(to) && (p.Dst.IsMulticast() || to.addr == next || to.owns(next)) && min(len(p.Data)+ipv6HeaderLen, e.mtu) <= to.mtu {
			e.carry(to, p)
		}
	}
}

func (e *End) carry(to *End, p transport.Packet) {
	n := e.node.net
	l := e.link
	if len(n.hooks) > 0 {
		f := &Frame{Time: n.now, Link: l.name, From: e.node.name, To: to.node.name, Src: p.Src, Dst: p.Dst, Data: bytes.Clone(p.Data)}
		for _, hook := range n.hooks {
			if !(*hook)(f) {
				n.guard.noteDrop(l, p.Data)
				return
			}
		}
		if f.Src != p.Src || f.Dst != p.Dst || !bytes.Equal(f.Data, p.Data) {
			n.guard.noteForgery(to)
		}
		p.Src = f.Src
		p.Dst = f.Dst
		p.Data = f.Data
	}
	if n.chance(l.loss) {
		return
	}
	if n.chance(l.corruption) && len(p.Data) > 0 {
		p.Data = bytes.Clone(p.Data)
		p.Data[n.random.IntN(len(p.Data))] ^= 1 << n.random.IntN(8)
	}
	to.arrive(p, p.HopLimit > 1)
	if n.chance(l.duplication) {
		to.arrive(p, false) // a packet in a loop would else double at every hop
	}
}

func (e *End) arrive(p transport.Packet, mayPassOn bool) {
	n := e.node.net
	l := e.link
	at := n.now.Add(l.delay + n.upTo(l.jitter))
	if n.chance(l.reordering) {
		at = at.Add(n.upTo(maxHoldBack))
	}
	n.noteTraffic(at, p)
	n.schedule(at, func() {
		switch _, routed := e.node.hopTo(p); {
		case !e.up() || p.Dst.IsMulticast() && !e.inGroup(p.Dst):
		case !routed:
			p.Link = e.name
			e.node.receive(p)
		case mayPassOn:
			p.Link = ""
			p.HopLimit--
			e.node.send(p)
		}
	})
}

// hopTo returns how a simulated router passes on a packet for another's global address, as a virtual link needs.
// Like Linux it prefers the packet's own link, and does not insist on it.
func (x *node) hopTo(p transport.Packet) (hop ospfv3.NextHop, routed bool) {
	if x.router == nil || !p.Dst.IsGlobalUnicast() || x.has(p.Dst) {
		return hop, false
	}
	route, _ := x.router.forwarding().Lookup(p.Dst)
	if len(route.NextHops) == 0 {
		return hop, false
	}
	return route.NextHops[max(slices.IndexFunc(route.NextHops, func(h ospfv3.NextHop) bool { return h.Interface == p.Link }), 0)], true
}

func isHello(data []byte) bool {
	return len(data) >= packet.HeaderLen && packet.Type(data[1]) == packet.TypeHello
}

// isOfModeledInstance takes a Hello. A router's further instances may have another of its interfaces active on the link.
func (e *End) isOfModeledInstance(hello []byte) bool {
	const instanceIDOffset = 14 // RFC 5340 A.3.1
	return e.isGuest() || ospfv3.InstanceID(hello[instanceIDOffset]) == *cmp.Or(e.config.InstanceID, new(e.node.router.instance.Key().InstanceID))
}

func (e *End) noteHello(data []byte) {
	e.lastHello = e.node.net.now
	if !e.isGuest() {
		return
	}
	e.guestDeadInterval = defaults.DeadInterval // for a Hello that does not decode
	if p, err := packet.Decode(data); err == nil {
		e.guestDeadInterval = p.Body.(*packet.Hello).DeadInterval
	}
}

func (n *Network) noteTraffic(at time.Time, p transport.Packet) {
	if !isHello(p.Data) {
		n.lastBusy = later(n.lastBusy, at)
	}
}
