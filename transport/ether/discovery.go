package ether

import (
	"net/netip"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
)

// This file is the address resolution of Neighbor Discovery (RFC 4861 §7).

const (
	onLinkHopLimit = 255 // which no router has lowered

	flagRouter    = 0x80
	flagSolicited = 0x40
	flagOverride  = 0x20
)

// solicitedNode is the group in which an address is asked for (RFC 4291 §2.7.1).
func solicitedNode(addr netip.Addr) netip.Addr {
	b := addr.As16()
	return netip.AddrFrom16([16]byte{0xff, 2, 11: 1, 0xff, b[13], b[14], b[15]})
}

func (t *Transport) receiveICMP(a receivedFrame, b []byte) frameResult {
	var icmp layers.ICMPv6
	if !decodes(&icmp, b) {
		return damaged
	}
	kind := icmp.TypeCode.Type()
	switch {
	case kind == layers.ICMPv6TypeMLDv1MulticastListenerQueryMessage: // of either version
		return t.receiveQuery(a, icmp)
	case kind != layers.ICMPv6TypeNeighborSolicitation && kind != layers.ICMPv6TypeNeighborAdvertisement:
		return ignored
	case a.hopLimit != onLinkHopLimit || icmp.TypeCode.Code() != 0 || !checksumOK(a, icmp): // §7.1
		return damaged
	case kind == layers.ICMPv6TypeNeighborSolicitation:
		return t.receiveSolicitation(a, icmp.Payload)
	}
	return t.receiveAdvertisement(a, icmp.Payload)
}

// checksumOK has gopacket write the message again, since it can compute a checksum and not verify one.
func checksumOK(a receivedFrame, icmp layers.ICMPv6) bool {
	received := icmp.Checksum
	_ = icmp.SetNetworkLayerForChecksum(ipv6Header(a.src, a.dst, layers.IPProtocolICMPv6, 0)) // it knows IPv6
	err := gopacket.SerializeLayers(gopacket.NewSerializeBuffer(), gopacket.SerializeOptions{ComputeChecksums: true}, &icmp, gopacket.Payload(icmp.Payload))
	return err == nil && icmp.Checksum == received
}

// receiveSolicitation is §7.2.3 and §7.2.4.
func (t *Transport) receiveSolicitation(a receivedFrame, b []byte) frameResult {
	var ns layers.ICMPv6NeighborSolicitation
	if !decodes(&ns, b) || a.src.IsMulticast() {
		return damaged
	}
	target, _ := netip.AddrFromSlice(ns.TargetAddress)
	if !a.link.owns(target) {
		return ignored
	}
	answer := &layers.ICMPv6NeighborAdvertisement{
		Flags: flagRouter | flagOverride, TargetAddress: ns.TargetAddress,
		Options: layers.ICMPv6Options{{Type: layers.ICMPv6OptTargetAddress, Data: a.link.MAC[:]}},
	}
	dst := netip.IPv6LinkLocalAllNodes() // the answer to duplicate address detection
	to := groupMAC(dst)
	if !a.src.IsUnspecified() {
		answer.Flags |= flagSolicited
		dst = a.src
		to = a.linkLayerAddr(ns.Options, layers.ICMPv6OptSourceAddress)
	}
	t.emitICMP(a.link, to, target, dst, layers.ICMPv6TypeNeighborAdvertisement, answer)
	t.learn(a.link, a.src, to)
	return accepted
}

// receiveAdvertisement is §7.2.5.
func (t *Transport) receiveAdvertisement(a receivedFrame, b []byte) frameResult {
	var na layers.ICMPv6NeighborAdvertisement
	if !decodes(&na, b) {
		return damaged
	}
	target, _ := netip.AddrFromSlice(na.TargetAddress)
	n := a.link.neighbors[target]
	mac := a.linkLayerAddr(na.Options, layers.ICMPv6OptTargetAddress)
	if n == nil {
		return ignored
	}
	if na.Override() || !n.reachable(t.now) || n.mac == mac {
		t.learn(a.link, target, mac)
	}
	return accepted
}

// linkLayerAddr returns a link-layer address option, or without one the frame's source.
func (a receivedFrame) linkLayerAddr(options layers.ICMPv6Options, kind layers.ICMPv6Opt) MAC {
	for _, o := range options {
		if o.Type == kind && len(o.Data) == len(MAC{}) {
			return MAC(o.Data)
		}
	}
	return a.from
}

// solicit is §7.2.2.
func (t *Transport) solicit(l *link, addr netip.Addr) {
	group := solicitedNode(addr)
	t.emitICMP(l, groupMAC(group), l.addr(isLinkLocal), group, layers.ICMPv6TypeNeighborSolicitation, &layers.ICMPv6NeighborSolicitation{
		TargetAddress: addr.AsSlice(), Options: layers.ICMPv6Options{{Type: layers.ICMPv6OptSourceAddress, Data: l.MAC[:]}},
	})
}

func (t *Transport) emitICMP(l *link, to MAC, src, dst netip.Addr, kind uint8, message gopacket.SerializableLayer) {
	ip := ipv6Header(src, dst, layers.IPProtocolICMPv6, onLinkHopLimit)
	t.emit(l, to, layers.EthernetTypeIPv6, ip, icmpHeader(ip, kind), message)
}

func icmpHeader(ip *layers.IPv6, kind uint8) *layers.ICMPv6 {
	icmp := &layers.ICMPv6{TypeCode: layers.CreateICMPv6TypeCode(kind, 0)}
	_ = icmp.SetNetworkLayerForChecksum(ip)
	return icmp
}
