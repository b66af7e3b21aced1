package keychain

import (
	"math"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/packet"
)

// maxDeparted bounds the former neighbors of an interface whose sequence numbers are remembered.
const maxDeparted = 4096

// A replayGuard holds the cryptographic sequence numbers that were last accepted (RFC 7166 §4.6).
type replayGuard struct {
	senders  map[lsa.RouterID]*sender // the neighbors, and the latest of those that have gone Down
	departed []lsa.RouterID           // the latter, the oldest first
}

type sender struct {
	keyID uint16
	seq   [packet.TypeAck + 1]uint64 // by packet type
	down  bool
}

func (s *sender) setAll(seq uint64) {
	for t := range s.seq {
		s.seq[t] = seq
	}
}

func (g *replayGuard) checkReplay(pkt *packet.Packet) error {
	known := g.senders[pkt.RouterID]
	if known == nil || pkt.Body == nil || pkt.Auth.Seq > known.seq[pkt.Body.Type()] {
		return nil
	}
	// By §4.1 the upper half counts boots. But BIRD 2.0 starts from 1 each time, and FRR 8.4 whenever its file in /run is
	// gone. So a former neighbor whose upper half is zero is let back.
	if known.down && pkt.Auth.Seq>>32 == 0 {
		return nil
	}
	return reject(ErrReplay, "a replay: sequence number %d from %v, after %d", pkt.Auth.Seq, pkt.RouterID, known.seq[pkt.Body.Type()])
}

func (g *replayGuard) remember(pkt *packet.Packet) {
	known := g.senders[pkt.RouterID]
	if known == nil || known.down {
		g.departed = slices.DeleteFunc(g.departed, func(id lsa.RouterID) bool { return id == pkt.RouterID })
		known = new(sender)
		known.setAll(pkt.Auth.Seq) // nothing from before its first packet can be of use
		if g.senders == nil {
			g.senders = map[lsa.RouterID]*sender{}
		}
		g.senders[pkt.RouterID] = known
	}
	known.keyID = pkt.Auth.KeyID
	known.seq[pkt.Body.Type()] = pkt.Auth.Seq
}

// NeighborDown keeps the neighbor's sequence numbers, so that a recording of its packets cannot bring it back.
func (g *replayGuard) NeighborDown(id lsa.RouterID) {
	known := g.senders[id]
	if known == nil || known.down {
		return
	}
	known.down = true
	known.setAll(slices.Max(known.seq[:]))
	g.departed = append(g.departed, id)
	if len(g.departed) > maxDeparted {
		g.forgetDeparted(1)
	}
}

func (g *replayGuard) forgetDeparted(count int) {
	for _, id := range g.departed[:count] {
		delete(g.senders, id)
	}
	g.departed = slices.Delete(g.departed, 0, count)
}

// A Sequence numbers the authenticated packets of all of a router's interfaces (RFC 7166 §4.1). Its upper half is the boot
// count, and at least the clock's seconds at the start. So it rises over a restart if it was stored or the clock is right.
type Sequence struct {
	Stored uint64 // the last number from before the restart
	Last   uint64 // zero until the first packet
}

// storeEvery bounds how far the numbers that were used before a crash lie beyond the one that was stored.
const storeEvery = 1 << 20

// Next also reports whether the number must be stored before it is used.
func (s *Sequence) Next(now time.Time) (_ uint64, store bool) {
	if s.Last != 0 {
		s.Last++
		return s.Last, s.Last%storeEvery == 0
	}
	bootCount := max(uint64(max(now.Unix(), 0)), s.Stored>>32+1)
	count := uint64(now.Nanosecond())
	if stored := s.Stored & math.MaxUint32; s.Stored != 0 && stored < 3<<30 { // FRR 8.4 wants the lower half to rise as well
		count = max(count, stored+storeEvery)
	}
	s.Last = bootCount<<32 | count
	return s.Last, true
}
