package transport

import (
	"bytes"
	"encoding/binary"

	"github.com/ospfv3/ospfv3/packet"
)

const (
	maxBacklogBytes = 8 << 20
	packetOverhead  = 128 // bytes that a waiting packet counts beside its data

	emptyHelloLen = packet.HeaderLen + 20 // RFC 5340 A.3.2
)

// A backlog holds the packets that the router has yet to take. Hellos and acknowledgments go first (RFC 4222 §2), and have
// room of their own.
//
// A Hello that lists no neighbor keeps its place, since it ends adjacencies: the flushes of a router that leaves and the
// Grace-LSA of one that has restarted must come before it. No later Hello passes one that waits.
type backlog struct {
	urgent, ordinary packetQueue
	ordinaryHellos   int
}

type packetQueue struct {
	packets []Packet
	bytes   int
}

// add reports false if the packet is lost for lack of room.
func (q *packetQueue) add(p Packet) bool {
	if q.bytes >= maxBacklogBytes {
		return false
	}
	p.Data = bytes.Clone(p.Data)
	q.packets = append(q.packets, p)
	q.bytes += packetOverhead + len(p.Data)
	return true
}

func (q *packetQueue) appendOldest(to []Packet, limit int) []Packet {
	oldest := q.packets[:min(limit, len(q.packets))]
	for _, p := range oldest {
		q.bytes -= packetOverhead + len(p.Data)
	}
	to = append(to, oldest...)
	clear(oldest)
	q.packets = q.packets[len(oldest):]
	if len(q.packets) == 0 {
		q.packets = nil
	}
	return to
}

func typeOf(p Packet) packet.Type {
	if len(p.Data) < packet.HeaderLen {
		return 0
	}
	return packet.Type(p.Data[1])
}

// listsNeighbors takes a Hello. It goes by the length in the header, since a trailer may follow.
func listsNeighbors(hello Packet) bool {
	return binary.BigEndian.Uint16(hello.Data[2:]) > emptyHelloLen
}

func (b *backlog) empty() bool { return len(b.urgent.packets)+len(b.ordinary.packets) == 0 }

// add keeps copies of packets.
func (b *backlog) add(packets []Packet) {
	for _, p := range packets {
		isHello := typeOf(p) == packet.TypeHello
		if typeOf(p) == packet.TypeAck || isHello && listsNeighbors(p) && b.ordinaryHellos == 0 {
			b.urgent.add(p)
		} else if b.ordinary.add(p) && isHello {
			b.ordinaryHellos++
		}
	}
}

// take returns all urgent packets, and then up to limit others.
func (b *backlog) take(limit int) []Packet {
	taken := b.urgent.appendOldest(nil, len(b.urgent.packets))
	urgent := len(taken)
	taken = b.ordinary.appendOldest(taken, limit)
	for _, p := range taken[urgent:] {
		if typeOf(p) == packet.TypeHello {
			b.ordinaryHellos--
		}
	}
	return taken
}
