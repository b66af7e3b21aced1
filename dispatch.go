package ospfv3

import (
	"fmt"
	"math"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/transport"
)

const virtualHopLimit = 64

func (r *Router) receive(raw *transport.Packet) {
	src, dst := raw.Src.WithZone(""), raw.Dst.WithZone("")
	l := r.links[raw.Link]
	if l == nil || len(l.ports) == 0 {
		r.drop(nil, raw, DropInactive, iface.ErrInactive)
		return
	}
	if len(raw.Data) > math.MaxUint16 {
		r.drop(l, raw, DropOversized, fmt.Errorf("%d bytes, at most %d", len(raw.Data), math.MaxUint16))
		return
	}
	pkt, damage := r.decoder.Decode(raw.Data)
	if pkt == nil {
		r.drop(l, raw, packetDropReason(damage), damage)
		return
	}
	// Another instance may use authentication and no checksum, so this comes first.
	to := l.portFor(pkt, src, dst)
	if to == nil {
		r.drop(l, raw, DropInstance, iface.ErrInstance)
		return
	}
	reason, err := DropInactive, iface.ErrInactive
	if to.Listens() {
		reason, err = to.keys.verify(r.now, raw.Data, pkt, src, dst)
	}
	if err == nil {
		err = damage
		if pkt.Body != nil {
			err = r.accept(to, raw, pkt)
		}
		reason = packetDropReason(err)
	}
	switch {
	case err != nil:
		r.drop(l, raw, reason, err)
		to.refuse(r.now, pkt, src, reason, err)
	case damage != nil: // an update, whose LSAs up to the damage were taken
		r.drop(l, raw, DropLSAMalformed, damage)
	}
}

// portFor returns the port that a packet from this link is for, or nil.
func (l *link) portFor(pkt *packet.Packet, src, dst netip.Addr) (found *port) {
	for _, p := range l.ports {
		if pkt.AreaID == 0 && dst.IsGlobalUnicast() {
			if v := p.protocol.virtualLinkFrom(pkt, src, dst, p.plan.fixed.area); v != nil {
				return v
			}
		}
		if p.plan.fixed.instanceID == pkt.InstanceID {
			found = p
		}
	}
	return found
}

// virtualLinkFrom tells virtual links to one router apart by their addresses, by which is up, and then by the area
// that a packet came by. RFC 2328 §8.2 asks for that area, but the address of an end may be in several, and is then
// routed through the nearest.
func (in *protocol) virtualLinkFrom(pkt *packet.Packet, src, dst netip.Addr, area AreaID) (found *port) {
	best := -1
	for _, each := range in.Ports() {
		p := in.port(each)
		if f := &p.plan.fixed; f.kind == iface.Virtual && f.peer == pkt.RouterID && f.instanceID == pkt.InstanceID {
			fit := 0
			for rank, fits := range [...]bool{f.transit == area, p.Listens(), p.Link().Far == src, p.Link().Source() == dst} {
				if fits {
					fit += 1 << rank
				}
			}
			if fit > best {
				found, best = p, fit
			}
		}
	}
	return found
}

func (r *Router) accept(p *port, raw *transport.Packet, pkt *packet.Packet) error {
	discards, err := p.protocol.Receive(r.now, p.Port, raw.Src.WithZone(""), raw.Dst.WithZone(""), pkt)
	for i := range discards {
		r.drop(p.link, raw, lsaDropReason(discards[i].Err), &discards[i])
	}
	if n := p.Neighbor(pkt.RouterID); n != nil {
		if len(p.keys.keys) > 0 {
			p.keys.passed(pkt)
		}
		if pkt.Body.Type() == packet.TypeHello {
			r.followWatch(p, n) // its address may be new
		}
	}
	if err == nil {
		r.counters.Received[pkt.Body.Type()]++
	}
	return err
}

func (r *Router) send(p *port, dst netip.Addr, body packet.Body) {
	pkt := packet.Packet{RouterID: p.protocol.plan.routerID, AreaID: p.plan.fixed.area, InstanceID: p.plan.fixed.instanceID, Body: body}
	src, start := p.Link().Source(), len(r.out.data)
	var err error
	if len(p.keys.keys) == 0 {
		r.out.data, err = pkt.Append(r.out.data, src, dst)
	} else {
		seq, store := r.sequence.next(r.now)
		r.out.saveState = r.out.saveState || store
		r.out.data, err = p.keys.sign(r.out.data, r.now, pkt, seq, src)
	}
	if err != nil {
		r.sendFailed(fmt.Errorf("on %q: %w", p.Name, err))
		return
	}
	out := transport.Packet{Link: p.Name, Src: src, Dst: dst, HopLimit: 1, Data: slices.Clip(r.out.data[start:])}
	if p.plan.fixed.kind == iface.Virtual {
		out.Link, out.HopLimit = p.Via, virtualHopLimit
	}
	r.out.packets = append(r.out.packets, out)
	r.counters.Sent[body.Type()]++
}
