package ether

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"

	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/transport"
)

const (
	trafficClassCS6 = 0xc0 // RFC 5340 A.1
	priorityControl = 6    // the same in a VLAN tag
)

func (t *Transport) send(p transport.Packet) error {
	l := t.links[p.Link]
	switch {
	case l == nil || !l.hasPort():
		return errors.New("it is on no port")
	case !p.Src.Is6() || !p.Dst.Is6() || len(p.Data) > math.MaxUint16:
		return fmt.Errorf("%d bytes from %v to %v are no IPv6 packet", len(p.Data), p.Src, p.Dst)
	case !l.Up: // drop it: the router is about to learn that the link is down
	case p.Dst.IsMulticast():
		t.sendOSPF(l, groupMAC(p.Dst), p)
	case !l.reaches(p.Dst, t.now):
		// It is for a virtual link. The router has picked this link, so any router on it knows the way.
		if l.lastRouter.isUnicast() {
			t.sendOSPF(l, l.lastRouter, p)
		}
	default:
		if n := t.resolve(l, p.Dst); n.mac.isUnicast() {
			t.sendOSPF(l, n.mac, p)
		} else {
			p.Data = bytes.Clone(p.Data)
			n.waiting = &p
		}
	}
	return nil
}

// reaches reports whether the link is known to lead to addr: it is on the link, or its packets have come from there.
func (l *link) reaches(addr netip.Addr, now time.Time) bool {
	return isLinkLocal(addr) || l.neighbors[addr].reachable(now) ||
		slices.ContainsFunc(l.Addrs, func(p netip.Prefix) bool { return p.Contains(addr) })
}

func (t *Transport) sendOSPF(l *link, to MAC, p transport.Packet) {
	ip := ipv6Header(p.Src, p.Dst, packet.Protocol, p.HopLimit)
	mtu := l.MTU
	if p.HopLimit > 1 { // a virtual link, whose path MTU is unknown
		mtu = minMTU
	}
	if ipv6HeaderLen+len(p.Data) <= mtu {
		t.emit(l, to, layers.EthernetTypeIPv6, ip, gopacket.Payload(p.Data))
		return
	}
	t.fragmentID++
	ip.NextHeader = layers.IPProtocolIPv6Fragment
	offset := 0
	for piece := range slices.Chunk(p.Data, (mtu-ipv6HeaderLen-fragmentHeaderLen)&^7) {
		header := binary.BigEndian.AppendUint16([]byte{packet.Protocol, 0}, uint16(offset))
		offset += len(piece)
		if offset < len(p.Data) {
			header[3] |= 1 // more follow
		}
		header = binary.BigEndian.AppendUint32(header, t.fragmentID)
		t.emit(l, to, layers.EthernetTypeIPv6, ip, gopacket.Payload(header), gopacket.Payload(piece))
	}
}

func ipv6Header(src, dst netip.Addr, next layers.IPProtocol, hopLimit uint8) *layers.IPv6 {
	return &layers.IPv6{Version: 6, TrafficClass: trafficClassCS6, NextHeader: next, HopLimit: hopLimit, SrcIP: src.AsSlice(), DstIP: dst.AsSlice()}
}

// emit puts a frame into the outbox.
func (t *Transport) emit(l *link, to MAC, kind layers.EthernetType, payload ...gopacket.SerializableLayer) {
	eth := &layers.Ethernet{SrcMAC: l.MAC[:], DstMAC: to[:], EthernetType: kind}
	headers := []gopacket.SerializableLayer{eth}
	if l.VLAN != 0 {
		eth.EthernetType = layers.EthernetTypeDot1Q
		headers = append(headers, &layers.Dot1Q{Priority: priorityControl, VLANIdentifier: l.VLAN, Type: kind})
	}
	frame := gopacket.NewSerializeBuffer()
	if gopacket.SerializeLayers(frame, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}, append(headers, payload...)...) != nil {
		t.counters.SendErrors++
		return
	}
	t.outbox = append(t.outbox, outgoing{l.Port, frame.Bytes()})
}
