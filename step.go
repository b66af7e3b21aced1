package ospfv3

import (
	"fmt"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/transport"
)

const virtualHopLimit = 64

// Output is what one [Router.Step] asks of the host, in the order of the fields.
type Output struct {
	// Groups are multicast groups to join and to leave.
	Groups []GroupChange
	// Packets are to be sent in order. They and their data are valid until the next step.
	Packets []transport.Packet
	// Routes are changes to make to the forwarding table. The host may keep them.
	Routes []RouteUpdate
	// Events are what happened in this step. The host may keep them.
	Events []Event
	// Deadline is when to step again, if no packet arrives and the host changes nothing before. It is not after the
	// step's own time while work is left, and it is the zero time once there will never be any.
	Deadline time.Time
	// Stopped says that [Router.Stop] has run its course.
	Stopped bool
}

// A GroupChange starts or ends the receipt of a multicast group on a link.
type GroupChange struct {
	Link  string
	Group netip.Addr
	Join  bool
}

// Step drives the router from the host's own loop, in place of [Router.Run]. It makes the changes that were asked for
// since the last step, takes the packets that have arrived, runs the timers and does a bounded slice of long work.
// It keeps no memory of received. The same calls with the same times give the same output, byte for byte.
//
// now must not be the zero time. If it goes back, the router's time stands still.
func (r *Router) Step(now time.Time, received ...transport.Packet) Output {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.speak(now, received)
	out := Output{Groups: r.out.groups, Packets: r.out.packets, Events: r.out.events, Deadline: r.calculate()}
	for _, in := range r.instances {
		if update, ok := in.nextUpdate(); ok {
			out.Routes, in.toldComplete = append(out.Routes, update), in.toldComplete || update.Complete
		}
		if in.hasUpdate() {
			out.Deadline = r.now
		}
	}
	out.Stopped = r.stopped() && !slices.ContainsFunc(r.instances, (*protocol).hasUpdate)
	return out
}

// An outbox collects the effects of one step.
type outbox struct {
	groups  []GroupChange
	packets []transport.Packet
	events  []Event
	data    []byte // behind all the packets
}

// speak is the half of a step that makes packets.
func (r *Router) speak(now time.Time, received []transport.Packet) {
	if now.After(r.now) {
		r.now = now
	}
	r.out = outbox{packets: r.out.packets[:0], data: r.out.data[:0]}
	for _, f := range r.changes {
		f()
	}
	r.changes = nil
	for i := range received {
		r.receive(&received[i])
	}
	for _, in := range r.instances {
		in.Speak(r.now)
	}
}

// calculate is the half of a step that makes routes. It returns the next deadline.
func (r *Router) calculate() (deadline time.Time) {
	for _, in := range r.instances {
		in.Calculate(r.now)
		deadline = timer.Earliest(deadline, in.Deadline(r.now))
	}
	return deadline
}

func (r *Router) stopped() bool {
	return !slices.ContainsFunc(r.instances, func(in *protocol) bool { return !in.Stopped() })
}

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
	to := l.portFor(pkt, dst)
	if to == nil {
		r.drop(l, raw, DropInstance, iface.ErrInstance)
		return
	}
	err := packet.VerifyChecksum(raw.Data, src, dst)
	if err == nil && pkt.Body == nil {
		err = damage
	}
	if err == nil {
		err = r.accept(to, raw, pkt)
	}
	switch {
	case err != nil:
		r.drop(l, raw, packetDropReason(err), err)
	case damage != nil: // an update, whose LSAs up to the damage were taken
		r.drop(l, raw, DropLSAMalformed, damage)
	}
}

// portFor returns the port that a packet from this link is for, which may be a virtual link (RFC 2328 §8.2), or nil.
func (l *link) portFor(pkt *packet.Packet, dst netip.Addr) (found *port) {
	for _, p := range l.ports {
		if pkt.AreaID == 0 && dst.IsGlobalUnicast() {
			if v := p.protocol.ports[virtualLinkName(p.plan.fixed.area, pkt.RouterID)]; v != nil && v.plan.fixed.instanceID == pkt.InstanceID {
				return v
			}
		}
		if p.plan.fixed.instanceID == pkt.InstanceID {
			found = p
		}
	}
	return found
}

func (r *Router) accept(p *port, raw *transport.Packet, pkt *packet.Packet) error {
	discards, err := p.protocol.Receive(r.now, p.Port, raw.Src.WithZone(""), raw.Dst.WithZone(""), pkt)
	for i := range discards {
		r.drop(p.link, raw, lsaDropReason(discards[i].Err), &discards[i])
	}
	if err == nil {
		r.counters.Received[pkt.Body.Type()]++
	}
	return err
}

func (r *Router) send(p *port, dst netip.Addr, body packet.Body) {
	pkt := packet.Packet{RouterID: r.id, AreaID: p.plan.fixed.area, InstanceID: p.plan.fixed.instanceID, Body: body}
	src, start := p.Link().Source(), len(r.out.data)
	data, err := pkt.Append(r.out.data, src, dst)
	if err != nil {
		r.sendFailed(err)
		return
	}
	r.out.data = data
	out := transport.Packet{Link: p.Name, Src: src, Dst: dst, HopLimit: 1, Data: data[start:len(data):len(data)]}
	if p.plan.fixed.kind == iface.Virtual {
		out.Link, out.HopLimit = p.Via, virtualHopLimit
	}
	r.out.packets = append(r.out.packets, out)
	r.counters.Sent[body.Type()]++
}

// updateGroups keeps a link in the groups that any of its ports needs (RFC 5340 A.1).
func (r *Router) updateGroups(l *link) {
	var all, designated bool
	for _, p := range l.ports {
		all = all || p.Speaks()
		designated = designated || p.State() == iface.StateDR || p.State() == iface.StateBackup
	}
	r.setGroup(l, packet.AllSPFRouters(), all)
	r.setGroup(l, packet.AllDRouters(), designated)
}

func (r *Router) setGroup(l *link, group netip.Addr, wanted bool) {
	switch at := slices.Index(l.groups, group); {
	case wanted == (at >= 0):
		return
	case wanted:
		l.groups = append(l.groups, group)
	default:
		l.groups = slices.Delete(l.groups, at, at+1)
	}
	r.out.groups = append(r.out.groups, GroupChange{Link: l.name, Group: group, Join: wanted})
}
