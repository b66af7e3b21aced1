package ether

import (
	"bytes"
	"encoding/binary"
	"math"
	"net/netip"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"

	"github.com/ospfv3/ospfv3/internal/fragment"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/transport"
)

const (
	ipv6HeaderLen     = 40
	fragmentHeaderLen = 8
)

// A frameResult is what became of a frame.
type frameResult uint8

const (
	ignored frameResult = iota
	accepted
	shared // accepted, but for other nodes as well
	damaged
)

// A receivedFrame is a frame's link, and what its headers have said so far.
type receivedFrame struct {
	link        *link
	from, to    MAC
	src, dst    netip.Addr
	hopLimit    uint8
	routerAlert bool
}

func decodes(layer gopacket.DecodingLayer, b []byte) bool {
	return layer.DecodeFromBytes(b, gopacket.NilDecodeFeedback) == nil
}

func (t *Transport) receive(port Port, frame []byte) frameResult {
	var eth layers.Ethernet
	if !decodes(&eth, frame) {
		return damaged
	}
	tag := layers.Dot1Q{Type: eth.EthernetType, BaseLayer: eth.BaseLayer} // as if tagged with VLAN 0
	if tag.Type == layers.EthernetTypeDot1Q && !decodes(&tag, eth.Payload) {
		return damaged
	}
	a := receivedFrame{link: t.byPortVLAN[portVLAN{port, tag.VLANIdentifier}], from: MAC(eth.SrcMAC), to: MAC(eth.DstMAC)}
	switch {
	case a.link == nil || !a.link.Up || a.to.isUnicast() && a.to != a.link.MAC:
	case a.from == a.link.MAC || !a.from.isUnicast(): // a packet socket shows what we sent
	case tag.Type == layers.EthernetTypeIPv6:
		return t.receiveIPv6(a, tag.Payload)
	case tag.Type == layers.EthernetTypeARP:
		return t.receiveARP(a, tag.Payload)
	}
	return ignored
}

func (t *Transport) receiveIPv6(a receivedFrame, b []byte) frameResult {
	if len(b) < ipv6HeaderLen || b[0]>>4 != 6 {
		return damaged
	}
	// gopacket's decoder takes a packet that is cut short, and judges options before we know whose they are.
	a.src = netip.AddrFrom16([16]byte(b[8:]))
	a.dst = netip.AddrFrom16([16]byte(b[24:]))
	a.hopLimit = b[7]
	next := layers.IPProtocol(b[6])
	end := ipv6HeaderLen + int(binary.BigEndian.Uint16(b[4:]))
	switch {
	case !t.isOurDestination(a.link, a.dst):
		return ignored
	case end > len(b):
		return damaged
	}
	return t.receivePayload(a, next, b[ipv6HeaderLen:end])
}

// isOurDestination reports whether packets to dst are ours on that link.
func (t *Transport) isOurDestination(l *link, dst netip.Addr) bool {
	if dst.IsMulticast() {
		return l.groups[dst] || dst == netip.IPv6LinkLocalAllNodes() ||
			l.addr(func(own netip.Addr) bool { return own.Is6() && solicitedNode(own) == dst }).IsValid()
	}
	if isLinkLocal(dst) {
		return l.owns(dst)
	}
	for _, each := range t.links { // a virtual link may end at any of the router's addresses
		if each.Up && each.owns(dst) {
			return true
		}
	}
	return false
}

func (t *Transport) receivePayload(a receivedFrame, next layers.IPProtocol, b []byte) frameResult {
	for next == layers.IPProtocolIPv6HopByHop || next == layers.IPProtocolIPv6Destination {
		if len(b) < 2 || len(b) < 8*(int(b[1])+1) {
			return damaged
		}
		end := 8 * (int(b[1]) + 1)
		if next == layers.IPProtocolIPv6HopByHop {
			a.routerAlert = hasRouterAlert(b[2:end])
		}
		next = layers.IPProtocol(b[0])
		b = b[end:]
	}
	switch next {
	case packet.Protocol:
		return t.receiveOSPF(a, b)
	case layers.IPProtocolIPv6Fragment:
		return t.receiveFragment(a, b)
	case layers.IPProtocolICMPv6:
		return t.receiveICMP(a, b)
	default:
		return ignored
	}
}

// receiveOSPF leaves it to the router to judge the packet, and to count what is wrong with it.
func (t *Transport) receiveOSPF(a receivedFrame, b []byte) frameResult {
	if !isUnicast(a.src) {
		return damaged
	}
	a.link.lastRouter = a.from
	t.learn(a.link, a.src, a.from)
	t.box.PutPackets(transport.Packet{Link: a.link.Name, Src: a.src, Dst: a.dst, HopLimit: a.hopLimit, Data: bytes.Clone(b)})
	return accepted
}

// receiveFragment is RFC 8200 §4.5, for OSPF alone.
func (t *Transport) receiveFragment(a receivedFrame, b []byte) frameResult {
	if len(b) < fragmentHeaderLen {
		return damaged
	}
	p := fragment.Piece{Protocol: b[0], Offset: int(binary.BigEndian.Uint16(b[2:]) &^ 7), More: b[3]&1 != 0, Data: b[fragmentHeaderLen:]}
	switch {
	case p.Protocol != packet.Protocol:
		return ignored
	case len(p.Data) == 0 || p.End() > math.MaxUint16 || p.More && len(p.Data)%8 != 0:
		return damaged
	case p.Offset == 0 && !p.More:
		return t.receiveOSPF(a, p.Data)
	}
	key := fragment.Key{Link: a.link.Name, Src: a.src, Dst: a.dst, ID: binary.BigEndian.Uint32(b[4:])}
	if whole, _ := t.fragments.Add(t.now, key, p); whole != nil {
		return t.receiveOSPF(a, whole)
	}
	return accepted
}
