package fib

import (
	"encoding/binary"
	"iter"
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/ospfv3/ospfv3/internal/table"
)

var native = binary.NativeEndian

// Offsets in struct nlmsghdr.
const (
	headerType = 4
	headerPort = 12
)

// Offsets in struct rtmsg.
const (
	routeSourceLen = 2
	routeTOS       = 3
	routeProtocol  = 5
	routeType      = 7
)

const hopUnusable = unix.RTNH_F_DEAD | unix.RTNH_F_LINKDOWN

// appendRequest appends a whole netlink message.
func appendRequest(b []byte, r *request, config *Config, sequence uint32) []byte {
	kind, flags := uint16(unix.RTM_NEWROUTE), uint16(unix.NLM_F_REQUEST)
	switch r.operation {
	case create:
		flags |= unix.NLM_F_CREATE | unix.NLM_F_EXCL
	case extend:
		flags |= unix.NLM_F_CREATE | unix.NLM_F_APPEND
	case prepend:
		flags |= unix.NLM_F_CREATE
	case remove:
		kind = unix.RTM_DELROUTE
	}
	start := len(b)
	b = native.AppendUint16(native.AppendUint16(native.AppendUint32(b, 0), kind), flags)
	b = native.AppendUint32(native.AppendUint32(b, sequence), 0)
	b = appendRoute(b, r, config)
	native.PutUint32(b[start:], uint32(len(b)-start))
	return b
}

func appendRoute(b []byte, r *request, config *Config) []byte {
	prefix, first := r.prefix.Unpack(), r.hops[0]
	var family, scope, kind, hopFlags byte = unix.AF_INET6, unix.RT_SCOPE_UNIVERSE, unix.RTN_UNICAST, 0
	if prefix.Addr().Is4() {
		family = unix.AF_INET
	}
	switch {
	case r.operation == remove:
		scope, kind = unix.RT_SCOPE_NOWHERE, unix.RTN_UNSPEC // any
	case first.group != nil:
	case first.discards():
		kind = unix.RTN_UNREACHABLE // the sender is told, as RFC 2328 §11.1 asks
	case family == unix.AF_INET && first.gateway.IsValid():
		hopFlags = unix.RTNH_F_ONLINK // neighbors need not share a subnet (RFC 5838 §2.5)
	case family == unix.AF_INET:
		scope = unix.RT_SCOPE_LINK
	}
	b = append(b, family, byte(prefix.Bits()), 0, 0, unix.RT_TABLE_UNSPEC, config.Protocol, scope, kind)
	b = appendAddr(native.AppendUint32(b, uint32(hopFlags)), unix.RTA_DST, prefix.Addr())
	b = appendUint32(appendUint32(b, unix.RTA_TABLE, config.Table), unix.RTA_PRIORITY, r.metric)
	if first.group != nil {
		return appendUint32(b, routeObjectID, first.group.id)
	}
	if len(r.hops) == 1 {
		return appendPush(appendUint32(appendAddr(b, unix.RTA_GATEWAY, first.gateway), unix.RTA_OIF, first.index), first.labels)
	}
	multipath := len(b)
	b = appendAttribute(b, unix.RTA_MULTIPATH, 0)
	for _, h := range r.hops {
		start := len(b)
		b = appendAddr(native.AppendUint32(append(b, 0, 0, hopFlags, 0), h.index), unix.RTA_GATEWAY, h.gateway)
		b = appendPush(b, h.labels)
		native.PutUint16(b[start:], uint16(len(b)-start))
	}
	native.PutUint16(b[multipath:], uint16(len(b)-multipath))
	return b
}

func appendAttribute(b []byte, kind uint16, size int) []byte {
	return native.AppendUint16(native.AppendUint16(b, uint16(unix.SizeofRtAttr+size)), kind)
}

func appendUint32(b []byte, kind uint16, v uint32) []byte {
	return native.AppendUint32(appendAttribute(b, kind, 4), v)
}

func appendAddr(b []byte, kind uint16, addr netip.Addr) []byte {
	if !addr.IsValid() {
		return b
	}
	bytes, size := addr.As16(), addr.BitLen()/8
	return append(appendAttribute(b, kind, size), bytes[len(bytes)-size:]...)
}

// A kernelRoute is a route as the kernel describes it.
type kernelRoute struct {
	routeKey
	table    uint32
	protocol uint8
	kind     uint8 // such as RTN_UNICAST
	partial  bool  // it is for certain sources or types of service only
	linkDown bool
	alive    bool   // one of its next hops is neither dead nor without carrier
	forSRv6  bool   // it is a seg6local route, or that of a standIn
	object   uint32 // the next-hop object that it points to, if any
	hops     []hop
}

// decode reuses the memory of l.hops. It reports whether data is an IPv6 or IPv4 route, and not a cached copy of one.
func (l *kernelRoute) decode(data []byte) bool {
	if len(data) < unix.SizeofRtMsg || native.Uint32(data[8:])&unix.RTM_F_CLONED != 0 {
		return false
	}
	family, bits, kind := data[0], int(data[1]), data[routeType]
	*l = kernelRoute{
		protocol: data[routeProtocol], kind: kind, partial: data[routeSourceLen] != 0 || data[routeTOS] != 0,
		alive:    native.Uint32(data[8:])&hopUnusable == 0,
		linkDown: native.Uint32(data[8:])&unix.RTNH_F_LINKDOWN != 0, hops: l.hops[:0],
	}
	dst, only := netip.IPv6Unspecified(), hop{}
	if family == unix.AF_INET {
		dst = netip.IPv4Unspecified()
	}
	var encapsulation encap
	for attribute := range records(data[unix.SizeofRtMsg:], unix.SizeofRtAttr) {
		encapsulation.note(attribute)
		value := attribute[unix.SizeofRtAttr:]
		switch native.Uint16(attribute[2:]) {
		case unix.RTA_DST:
			dst, _ = netip.AddrFromSlice(value)
		case unix.RTA_TABLE:
			l.table = decodeUint32(value)
		case unix.RTA_PRIORITY:
			l.metric = decodeUint32(value)
		case unix.RTA_GATEWAY, unix.RTA_VIA:
			only.gateway = decodeGateway(attribute)
		case routeObjectID:
			l.object = decodeUint32(value)
		case unix.RTA_OIF:
			only.index = decodeUint32(value)
		case unix.RTA_MULTIPATH:
			l.alive = false
			for each := range records(value, unix.SizeofRtNexthop) {
				l.alive = l.alive || each[2]&hopUnusable == 0
				l.hops = append(l.hops, decodeHop(each))
			}
		}
	}
	only.labels = encapsulation.labels()
	if kind == unix.RTN_UNREACHABLE { // IPv6 shows it on the loopback
		only = hop{}
	}
	if len(l.hops) == 0 {
		l.hops = append(l.hops, only)
	}
	prefix := netip.PrefixFrom(dst, bits)
	l.prefix = table.PackPrefix(prefix)
	l.forSRv6 = encapsulation.kind == unix.LWTUNNEL_ENCAP_SEG6_LOCAL || isStandIn(prefix) && only.gateway.IsLinkLocalUnicast()
	return prefix.IsValid() && !dst.Is4In6() && (family == unix.AF_INET || family == unix.AF_INET6)
}

// connected reports whether this is the route that the kernel makes for an address, and OSPF could have one too.
func (l *kernelRoute) connected() bool {
	return l.protocol == unix.RTPROT_KERNEL && l.kind == unix.RTN_UNICAST && !l.hops[0].gateway.IsValid() && !l.prefix.Unpack().Addr().IsLinkLocalUnicast()
}

// decodeSubnet returns the prefix of an address's connected route, and whether the flag noprefixroute suppresses it.
// It reports false for an address that can have no such route: a host's, a link-local, a secondary or a temporary one.
func decodeSubnet(data []byte) (_ subnet, suppressed, ok bool) {
	if len(data) < unix.SizeofIfAddrmsg {
		return subnet{}, false, false
	}
	var addr netip.Addr
	for attribute := range records(data[unix.SizeofIfAddrmsg:], unix.SizeofRtAttr) {
		value := attribute[unix.SizeofRtAttr:]
		switch native.Uint16(attribute[2:]) {
		case unix.IFA_ADDRESS:
			addr, _ = netip.AddrFromSlice(value)
		case unix.IFA_FLAGS:
			suppressed = decodeUint32(value)&unix.IFA_F_NOPREFIXROUTE != 0
		}
	}
	prefix := netip.PrefixFrom(addr, int(data[1])).Masked()
	ok = prefix.IsValid() && !prefix.IsSingleIP() && !addr.IsLinkLocalUnicast() && data[2]&unix.IFA_F_SECONDARY == 0
	return subnet{table.PackPrefix(prefix), native.Uint32(data[4:])}, suppressed, ok
}

func decodeHop(b []byte) hop {
	h := hop{index: native.Uint32(b[4:])}
	var encapsulation encap
	for attribute := range records(b[unix.SizeofRtNexthop:], unix.SizeofRtAttr) {
		encapsulation.note(attribute)
		if kind := native.Uint16(attribute[2:]); kind == unix.RTA_GATEWAY || kind == unix.RTA_VIA {
			h.gateway = decodeGateway(attribute)
		}
	}
	h.labels = encapsulation.labels()
	return h
}

// decodeGateway reads RTA_GATEWAY, or RTA_VIA, which has two bytes of address family before the address.
func decodeGateway(attribute []byte) netip.Addr {
	value := attribute[unix.SizeofRtAttr:]
	if native.Uint16(attribute[2:]) == unix.RTA_VIA {
		value = value[min(2, len(value)):]
	}
	addr, _ := netip.AddrFromSlice(value)
	return addr
}

func decodeUint16(b []byte) uint16 {
	if len(b) < 2 {
		return 0
	}
	return native.Uint16(b)
}

func decodeUint32(b []byte) uint32 {
	if len(b) < 4 {
		return 0
	}
	return native.Uint32(b)
}

// records yields attributes or next hops with their headers. Both begin with their length, and are padded.
func records(b []byte, headerLen int) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for len(b) >= headerLen {
			size := int(native.Uint16(b))
			if size < headerLen || size > len(b) || !yield(b[:size]) {
				return
			}
			b = b[min((size+unix.RTA_ALIGNTO-1)&^(unix.RTA_ALIGNTO-1), len(b)):]
		}
	}
}
