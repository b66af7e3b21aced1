package ether

import (
	"bytes"
	"net/netip"

	"github.com/google/gopacket/layers"
)

// OSPFv3 itself needs no ARP (RFC 826), but the next hops of an IPv4 instance do: ours, and those to us.

const (
	arpLen = 28
	// arpForIPv4 is the types and the sizes of Ethernet and IPv4. gopacket's decoder is not safe with every other size.
	arpForIPv4 = "\x00\x01\x08\x00\x06\x04"
)

func (t *Transport) receiveARP(a receivedFrame, b []byte) frameResult {
	var arp layers.ARP
	switch {
	case !bytes.HasPrefix(b, []byte(arpForIPv4)):
		return ignored
	case len(b) < arpLen || !decodes(&arp, b):
		return damaged
	}
	mac := MAC(arp.SourceHwAddress)
	sender := netip.AddrFrom4([4]byte(arp.SourceProtAddress))
	target := netip.AddrFrom4([4]byte(arp.DstProtAddress))
	ours := a.link.owns(target)
	if ours || a.link.neighbors[sender] != nil {
		t.learn(a.link, sender, mac)
	}
	if !ours {
		return ignored
	}
	if arp.Operation == layers.ARPRequest {
		t.emit(a.link, mac, layers.EthernetTypeARP, arpMessage(layers.ARPReply, a.link.MAC, target, mac, sender))
	}
	return accepted
}

func (t *Transport) requestARP(l *link, addr netip.Addr) {
	if own := l.addr(netip.Addr.Is4); own.IsValid() {
		broadcast := MAC{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}
		t.emit(l, broadcast, layers.EthernetTypeARP, arpMessage(layers.ARPRequest, l.MAC, own, MAC{}, addr))
	}
}

func arpMessage(operation uint16, from MAC, sender netip.Addr, to MAC, target netip.Addr) *layers.ARP {
	return &layers.ARP{
		AddrType: layers.LinkTypeEthernet, Protocol: layers.EthernetTypeIPv4, Operation: operation,
		SourceHwAddress: from[:], SourceProtAddress: sender.AsSlice(), DstHwAddress: to[:], DstProtAddress: target.AsSlice(),
	}
}
