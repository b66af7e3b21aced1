package capture

import (
	"fmt"
	"math"
	"net/netip"

	"github.com/ospfv3/ospfv3/internal/fragment"
	"github.com/ospfv3/ospfv3/packet"
)

// IP protocol numbers.
const (
	protoHopByHop    = 0
	protoIPv4        = 4
	protoUDP         = 17
	protoIPv6        = 41
	protoRouting     = 43
	protoFragment    = 44
	protoGRE         = 47
	protoESP         = 50
	protoAH          = 51
	protoDestination = 60
)

const (
	ipv4HeaderLen = 20
	ipv6HeaderLen = 40
	udpHeaderLen  = 8
)

// UDP ports.
const (
	vxlanPort      = 4789
	linuxVXLANPort = 8472 // the default of Linux, which predates RFC 7348
	tzspPort       = 37008
)

// An ipHeader holds the fields of the innermost IP header so far.
type ipHeader struct {
	src, dst netip.Addr
	hopLimit uint8
	missing  int // bytes of the payload that the frame lacks
}

func (r *Reader) ip(b []byte) {
	switch {
	case !r.hasHeader(b, 1):
	case b[0]>>4 == 6 && r.hasHeader(b, ipv6HeaderLen):
		e := ipHeader{src: netip.AddrFrom16([16]byte(b[8:])), dst: netip.AddrFrom16([16]byte(b[24:])), hopLimit: b[7]}
		payload := e.trim(b[ipv6HeaderLen:], int(be.Uint16(b[4:])))
		r.payload(e, b[6], payload)
	case b[0]>>4 == 4 && r.hasHeader(b, ipv4HeaderLen):
		r.ipv4(b)
	}
}

// trim cuts a payload to its stated length. Zero is what offloading leaves there, and says nothing.
func (e *ipHeader) trim(b []byte, length int) []byte {
	e.missing = max(length-len(b), 0)
	if length > 0 && length < len(b) {
		return b[:length]
	}
	return b
}

func (r *Reader) ipv4(b []byte) {
	const moreFragments, offsetMask = 0x2000, 0x1fff
	e := ipHeader{src: netip.AddrFrom4([4]byte(b[12:])), dst: netip.AddrFrom4([4]byte(b[16:]))}
	size := int(b[0]&0xf) * 4
	b = e.trim(b, int(be.Uint16(b[2:])))
	if size < ipv4HeaderLen || !r.hasHeader(b, size) {
		return
	}
	if field := be.Uint16(b[6:]); field&(moreFragments|offsetMask) != 0 {
		r.fragment(e, uint32(be.Uint16(b[4:])), fragment.Piece{Offset: 8 * int(field&offsetMask), Data: b[size:], More: field&moreFragments != 0, Protocol: b[9]})
	} else {
		r.payload(e, b[9], b[size:])
	}
}

func (r *Reader) payload(e ipHeader, protocol uint8, b []byte) {
	switch protocol {
	case packet.Protocol:
		r.ospf(e, b)
	case protoHopByHop, protoRouting, protoDestination, protoAH:
		if !r.hasHeader(b, 2) {
			return
		}
		size := 8 * (int(b[1]) + 1)
		if protocol == protoAH {
			size = 4 * (int(b[1]) + 2)
		}
		if r.hasHeader(b, size) {
			r.payload(e, b[0], b[size:])
		}
	case protoFragment:
		if r.hasHeader(b, 8) {
			r.fragment(e, be.Uint32(b[4:]), fragment.Piece{Offset: int(be.Uint16(b[2:]) &^ 7), Data: b[8:], More: b[3]&1 != 0, Protocol: b[0]})
		}
	case protoESP:
		r.esp(e, b)
	case protoIPv4, protoIPv6:
		r.appendTunnelName("tunnel", e)
		r.ip(b)
	case protoGRE:
		r.gre(e, b)
	case protoUDP:
		r.udp(e, b)
	}
}

func (r *Reader) udp(e ipHeader, b []byte) {
	if len(b) < udpHeaderLen {
		return
	}
	switch be.Uint16(b[2:]) {
	case vxlanPort, linuxVXLANPort:
		r.vxlan(b[udpHeaderLen:])
	case tzspPort:
		r.tzsp(e, b[udpHeaderLen:])
	}
}

func (r *Reader) fragment(e ipHeader, id uint32, p fragment.Piece) {
	const protoICMP, protoTCP, protoICMPv6 = 1, 6, 58
	switch {
	case p.Offset == 0 && !p.More:
		r.payload(e, p.Protocol, p.Data)
	case p.Protocol == protoICMP || p.Protocol == protoTCP || p.Protocol == protoICMPv6 || p.End() > math.MaxUint16 || len(p.Data) == 0:
	case e.missing > 0:
		if p.Protocol == packet.Protocol && e.src.Is6() && r.snapped() {
			r.cutBySnapLength()
		}
	default:
		if whole, protocol := r.fragments.Add(r.frame.time, fragment.Key{Src: e.src, Dst: e.dst, ID: id}, p); whole != nil {
			r.payload(e, protocol, whole)
		}
	}
}

func (r *Reader) ospf(e ipHeader, b []byte) {
	switch {
	case e.src.Is4() && len(b) > 0 && b[0] == 3:
		r.stats.OverIPv4++
	case e.src.Is4() || len(b) > 0 && b[0] == 2:
		r.stats.OSPFv2++
	case e.missing > 0 && r.snapped():
		r.cutBySnapLength()
	default: // whatever else is wrong with it is for the decoder to say
		r.found = true
		r.record.Src = e.src
		r.record.Dst = e.dst
		r.record.HopLimit = e.hopLimit
		r.record.Data = b
	}
}

func (r *Reader) cutBySnapLength() {
	r.stats.Snapped++
	r.err = fmt.Errorf("%w: %d of %d bytes were captured", ErrSnapped, len(r.frame.data), r.frame.length)
}

// appendTunnelName names a tunnel alike in both directions.
func (r *Reader) appendTunnelName(kind string, e ipHeader) {
	low, high := e.src, e.dst
	if high.Less(low) {
		low, high = high, low
	}
	r.appendLinkName(kind)
	r.linkName = high.AppendTo(append(low.AppendTo(r.linkName), '-'))
}

// gre is RFC 2890, and Cisco's ERSPAN on top of it.
func (r *Reader) gre(e ipHeader, b []byte) {
	const hasChecksum, hasKey, hasSequence, versionMask = 0x80, 0x20, 0x10, 7
	if !r.hasHeader(b, 4) || b[1]&versionMask != 0 {
		return
	}
	kind := be.Uint16(b[2:])
	size := 4
	for _, flag := range []byte{hasChecksum, hasKey, hasSequence} {
		if b[0]&flag != 0 {
			size += 4
		}
	}
	switch {
	case kind == etherERSPAN3:
		kind = etherBridged
		size += 12
		if len(b) >= size && b[size-1]&1 != 0 { // the O-bit: a platform-specific subheader follows
			size += 8
		}
	case kind == etherERSPAN2 && b[0]&hasSequence != 0:
		kind = etherBridged
		size += 8
	case kind == etherERSPAN2: // type I, which has no header
		kind = etherBridged
	}
	if r.hasHeader(b, size) {
		r.appendTunnelName("gre", e)
		r.etherType(kind, b[size:])
	}
}

// esp finds a payload that is not encrypted. Nothing in the packet says so, or how long its integrity check is, so the
// usual sizes are tried until the padding and the payload's own length agree (RFC 5879).
func (r *Reader) esp(e ipHeader, b []byte) {
	const espHeaderLen = 8
	local := e.src.Is6() && (e.dst == packet.AllSPFRouters() || e.dst == packet.AllDRouters() || e.dst.IsLinkLocalUnicast())
	if e.missing > 0 && r.snapped() {
		if local {
			r.cutBySnapLength()
		}
		return
	}
	for _, check := range []int{12, 16, 24, 32, 20, 0} {
		for _, start := range []int{espHeaderLen, espHeaderLen + 8} { // GMAC has an initialization vector
			end := len(b) - check - 2
			if end < start || end-int(b[end]) < start {
				continue
			}
			if protocol, inner := b[end+1], b[start:end-int(b[end])]; looksLikeCleartext(protocol, inner) && r.hasHeader(b, 0) {
				r.payload(e, protocol, inner)
				return
			}
		}
	}
	if !local {
		r.stats.OtherESP++
		return
	}
	r.stats.Encrypted++
	r.err = ErrEncrypted
}

func looksLikeCleartext(protocol uint8, b []byte) bool {
	if len(b) < packet.HeaderLen {
		return false
	}
	switch protocol {
	case packet.Protocol:
		length := int(be.Uint16(b[2:]))
		return b[0] == 3 && packet.Type(b[1]) >= packet.TypeHello && packet.Type(b[1]) <= packet.TypeAck && length >= packet.HeaderLen && length <= len(b)
	case protoIPv6:
		return b[0]>>4 == 6 && int(be.Uint16(b[4:])) == len(b)-ipv6HeaderLen
	case protoIPv4:
		return b[0] == 0x45 && int(be.Uint16(b[2:])) == len(b)
	case protoGRE:
		return b[1] == 0 && (be.Uint16(b[2:]) == etherIPv6 || be.Uint16(b[2:]) == etherBridged)
	}
	return false
}

// vxlan is RFC 7348 §5.
func (r *Reader) vxlan(b []byte) {
	if r.hasHeader(b, 8) {
		r.appendNumberedLinkName("vxlan", be.Uint32(b[4:])>>8)
		r.ethernet(b[8:])
	}
}

// tzsp reads the TaZmen Sniffer Protocol, in which RouterOS streams a capture: a header, tagged fields and a frame.
func (r *Reader) tzsp(e ipHeader, b []byte) {
	const version, typeTransmit, carriesEthernet = 1, 1, 1
	const tagPadding, tagEnd = 0, 1
	if !r.hasHeader(b, 4) || b[0] != version || b[1] > typeTransmit || be.Uint16(b[2:]) != carriesEthernet {
		return
	}
	size := 4
	for size+1 < len(b) && b[size] != tagEnd {
		if b[size] == tagPadding {
			size++
		} else {
			size += 2 + int(b[size+1])
		}
	}
	if r.hasHeader(b, size+1) {
		r.appendTunnelName("tzsp", e)
		r.ethernet(b[size+1:])
	}
}
