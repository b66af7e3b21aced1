package ospfv3

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/instance"
	"github.com/ospfv3/ospfv3/internal/keychain"
	"github.com/ospfv3/ospfv3/internal/ratelog"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/transport"
)

const virtualHopLimit = 64

// receive finds the interface that a packet is for, authenticates it and passes it on (RFC 5340 §4.2.2).
func (r *Router) receive(raw *transport.Packet) {
	l := r.links[raw.Link]
	if l == nil || len(l.attached) == 0 {
		r.drop(nil, raw, DropInactive, iface.ErrInactive)
		return
	}
	r.watchPacket(raw, false)
	if len(raw.Data) > math.MaxUint16 {
		r.drop(l, raw, DropOversized, fmt.Errorf("%d bytes, at most %d", len(raw.Data), math.MaxUint16))
		return
	}
	pkt, damage := r.decoder.Decode(raw.Data)
	if pkt == nil {
		r.drop(l, raw, packetDropReason(damage), damage)
		return
	}
	// Another instance may use authentication and no checksum, so this comes before either is checked.
	src, dst := raw.Src.WithZone(""), raw.Dst.WithZone("")
	in, i := l.receiverOf(pkt, src, dst)
	if i == nil {
		r.drop(l, raw, DropInstance, iface.ErrInstance)
		for _, a := range l.attached {
			a.in.checkInstanceID(a.iface, pkt)
		}
		return
	}
	err := iface.ErrInactive
	if i.Receives() {
		err = i.Keys.Verify(r.now, raw.Data, pkt, src, dst)
	}
	if err == nil && pkt.Body == nil {
		err = damage
	}
	if err == nil {
		var discards []flood.Discard
		discards, err = in.Receive(r.now, i, src, dst, pkt)
		for n := range discards {
			r.drop(l, raw, lsaDropReason(discards[n].Err), &discards[n])
		}
	}
	if err != nil {
		reason := packetDropReason(err)
		r.drop(l, raw, reason, err)
		if reason.level() >= slog.LevelWarn && reason != DropChecksum { // with a wrong checksum the sender is in doubt
			i.Refuse(instance.Refusal{Time: r.now, RouterID: pkt.RouterID, Addr: src, Err: err})
		}
		return
	}
	r.counters.Received[pkt.Body.Type()]++
	in.checkMismatches(i, pkt)
	if damage != nil { // a Link State Update, whose LSAs up to the damage were taken
		r.drop(l, raw, DropLSAMalformed, damage)
	}
}

// receiverOf returns the interface that a packet from this link is for, or nil.
func (l *link) receiverOf(pkt *packet.Packet, src, dst netip.Addr) (*instanceSlot, *instance.Interface) {
	var found attachment
	for _, a := range l.attached {
		if pkt.AreaID == 0 && dst.IsGlobalUnicast() {
			if virtual := a.in.virtualLinkFor(pkt, src, dst, a.iface.AreaID()); virtual != nil {
				return a.in, virtual
			}
		}
		if found.iface == nil && a.iface.Config().InstanceID == pkt.InstanceID {
			found = a
		}
	}
	return found.in, found.iface
}

// virtualLinkFor tells virtual links to one router apart by their addresses, by which is up, and then by the area that a
// packet came by. RFC 2328 §8.2 asks for that area alone, but the address of an end may be in several areas, and is then
// routed through the nearest.
func (in *instanceSlot) virtualLinkFor(pkt *packet.Packet, src, dst netip.Addr, area AreaID) (found *instance.Interface) {
	best := -1
	for _, i := range in.Interfaces() {
		if !i.IsVirtual() || i.Config().Peer != pkt.RouterID || i.Config().InstanceID != pkt.InstanceID {
			continue
		}
		score := 0
		for weight, matches := range [...]bool{i.TransitArea == area, i.Receives(), i.Link().Far == src, i.Link().Source() == dst} {
			if matches {
				score += 1 << weight
			}
		}
		if score > best {
			found, best = i, score
		}
	}
	return found
}

// Send implements [instance.Host]. It encodes a packet into the output of this step.
func (in *instanceSlot) Send(i *instance.Interface, dst netip.Addr, body packet.Body) {
	r := in.router
	pkt := packet.Packet{RouterID: in.config.routerID, AreaID: i.AreaID(), InstanceID: i.Config().InstanceID, Body: body}
	src := i.Link().Source()
	start := len(r.out.data)
	var err error
	if i.Keys.Empty() {
		r.out.data, err = pkt.Append(r.out.data, src, dst)
	} else {
		seq, store := r.sequence.Next(r.now)
		r.out.saveState = r.out.saveState || store
		r.out.data, err = i.Keys.Sign(r.out.data, r.now, pkt, seq, src)
	}
	if err != nil {
		r.sendFailed(fmt.Errorf("on %q: %w", i.Name, err))
		return
	}
	out := transport.Packet{Link: i.Name, Src: src, Dst: dst, HopLimit: 1, Data: slices.Clip(r.out.data[start:])}
	if i.IsVirtual() {
		out.Link = i.Via
		out.HopLimit = virtualHopLimit
	}
	r.watchPacket(&out, true)
	r.out.packets = append(r.out.packets, out)
	r.counters.Sent[body.Type()]++
}

func (r *Router) sendFailed(err error) {
	r.counters.SendErrors++
	r.limitedLog.Log(r.now, ratelog.Key{Topic: "send"}, slog.LevelWarn, "cannot send", slog.Any("error", err))
}

// drop counts a packet or an LSA, and logs it at a limited rate. l is nil for a link that the router does not use.
func (r *Router) drop(l *link, raw *transport.Packet, reason DropReason, err error) {
	r.counters.Dropped[reason]++
	if !r.log.Enabled(context.Background(), reason.level()) {
		return
	}
	key := ratelog.Key{Topic: string(reason)}
	if l != nil {
		key.Link = l.name
	}
	r.limitedLog.Log(r.now, key, reason.level(), "dropped", slog.String("reason", string(reason)),
		slog.String("interface", raw.Link), slog.Any("source", raw.Src), slog.Any("error", err))
}

func (d DropReason) level() slog.Level {
	switch d {
	case DropInactive, DropInstance, DropDestination, DropOwnPacket, DropUnknownNeighbor, DropNeighborState, DropLSATooSoon, DropDatabaseFull:
		return slog.LevelDebug
	default:
		return slog.LevelWarn
	}
}

type dropCause struct {
	err    error
	reason DropReason
}

var packetCauses = [...]dropCause{
	{lsa.ErrTruncated, DropTruncated},
	{lsa.ErrChecksum, DropChecksum},
	{keychain.ErrMissing, DropAuthMissing},
	{keychain.ErrUnexpected, DropAuthUnexpected},
	{keychain.ErrKeyID, DropAuthKeyID},
	{keychain.ErrKey, DropAuthKey},
	{keychain.ErrAltered, DropAuthAltered},
	{keychain.ErrReplay, DropAuthReplay},
	{packet.ErrVersion, DropVersion},
	{packet.ErrType, DropType},
	{iface.ErrInactive, DropInactive},
	{iface.ErrDestination, DropDestination},
	{iface.ErrSource, DropSource},
	{iface.ErrOwnPacket, DropOwnPacket},
	{iface.ErrRouterID, DropRouterID},
	{iface.ErrArea, DropArea},
	{iface.ErrHelloInterval, DropHelloInterval},
	{iface.ErrDeadInterval, DropDeadInterval},
	{iface.ErrOptions, DropOptions},
	{iface.ErrFamily, DropFamily},
	{iface.ErrUnknownNeighbor, DropUnknownNeighbor},
	{iface.ErrTooManyNeighbors, DropTooManyNeighbors},
	{neighbor.ErrMTU, DropMTU},
	{neighbor.ErrState, DropNeighborState},
	{neighbor.ErrSequence, DropSequence},
	{flood.ErrBadRequest, DropBadRequest},
}

var lsaCauses = [...]dropCause{
	{lsa.ErrChecksum, DropLSAChecksum},
	{flood.ErrScope, DropLSAScope},
	{flood.ErrTooSoon, DropLSATooSoon},
	{flood.ErrFull, DropDatabaseFull},
}

func packetDropReason(err error) DropReason { return classify(err, packetCauses[:], DropMalformed) }
func lsaDropReason(err error) DropReason    { return classify(err, lsaCauses[:], DropLSAMalformed) }

func classify(err error, causes []dropCause, otherwise DropReason) DropReason {
	for _, c := range causes {
		if errors.Is(err, c.err) {
			return c.reason
		}
	}
	return otherwise
}
