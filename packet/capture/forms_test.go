package capture_test

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/packet/capture"
)

// This file writes one recording in every form that people take captures in. It shares no code with the reader, and
// tshark checks it.

var be = binary.BigEndian

type frame struct {
	time time.Time
	data []byte
	lost int // to the snap length
}

// A wrap puts one more header round a packet. It may make several of it.
type wrap func(b []byte) [][]byte

func u16(v int) []byte { return be.AppendUint16(nil, uint16(v)) }

func before(header ...byte) wrap {
	return func(b []byte) [][]byte { return [][]byte{slices.Concat(header, b)} }
}

func ethernet(tagsAndType ...int) wrap {
	header := []byte{0x33, 0x33, 0, 0, 0, 5, 2, 0, 0, 0, 0, 1}
	for _, v := range tagsAndType {
		header = append(header, u16(v)...)
	}
	return before(header...)
}

// rewrite changes the next header and the payload of an IPv6 packet.
func rewrite(ip []byte, next byte, payload ...[]byte) []byte {
	out := append(bytes.Clone(ip[:40]), slices.Concat(payload...)...)
	out[6] = next
	be.PutUint16(out[4:], uint16(len(out)-40))
	return out
}

func extension(kind byte, size int, lengthField byte) wrap {
	return func(ip []byte) [][]byte {
		header := make([]byte, size)
		header[0] = ip[6]
		header[1] = lengthField
		return [][]byte{rewrite(ip, kind, header, ip[40:])}
	}
}

func espNull(check int) wrap {
	return func(ip []byte) [][]byte {
		padding := []byte{1, 2, 3}[:-(len(ip)+2)&3]
		return [][]byte{rewrite(ip, 50, []byte{0, 0, 1, 0, 0, 0, 0, 1}, ip[40:], padding, []byte{byte(len(padding)), ip[6]}, bytes.Repeat([]byte{0xa5}, check))}
	}
}

func fragments(size int, backwards bool) wrap {
	id := 0
	return func(ip []byte) (parts [][]byte) {
		id++
		for offset, payload := 0, ip[40:]; offset < len(payload); offset += size {
			field, end := offset, min(offset+size, len(payload))
			if end < len(payload) {
				field |= 1
			}
			parts = append(parts, rewrite(ip, 44, []byte{ip[6], 0}, u16(field), u16(0), u16(id), payload[offset:end]))
		}
		if backwards {
			slices.Reverse(parts)
		}
		return parts
	}
}

func inIPv4(protocol byte, size int) wrap {
	id := 0
	return func(b []byte) (parts [][]byte) {
		id++
		for offset := 0; offset < len(b); offset += size {
			field, end := offset/8, min(offset+size, len(b))
			if end < len(b) {
				field |= 0x2000
			}
			parts = append(parts, slices.Concat([]byte{0x45, 0}, u16(20+end-offset), u16(id), u16(field), []byte{64, protocol, 0, 0, 192, 0, 2, 1, 192, 0, 2, 2}, b[offset:end]))
		}
		return parts
	}
}

func inIPv6(protocol byte) wrap {
	return func(b []byte) [][]byte {
		return [][]byte{rewrite([]byte{0x60, 7: 64, 0x20, 1, 0xd, 0xb8, 23: 1, 0x20, 1, 0xd, 0xb8, 39: 2}, protocol, b)}
	}
}

func inVXLAN(b []byte) [][]byte {
	return [][]byte{slices.Concat(u16(50000), u16(4789), u16(16+len(b)), u16(0), []byte{8, 0, 0, 0, 0, 0, 7, 0}, b)}
}

func inPPPoE(b []byte) [][]byte {
	return [][]byte{slices.Concat([]byte{0x11, 0, 0, 1}, u16(2+len(b)), u16(0x57), b)}
}

func twice(b []byte) [][]byte { return [][]byte{b, b} }

func withTail(size int) wrap {
	return func(b []byte) [][]byte { return [][]byte{append(bytes.Clone(b), bytes.Repeat([]byte{0xcc}, size)...)} }
}

func offloaded(ip []byte) [][]byte {
	ip = bytes.Clone(ip)
	ip[52]++
	return [][]byte{ip}
}

func amongOthers(ip []byte) [][]byte {
	v2 := slices.Concat([]byte{2, 5}, u16(24), make([]byte, 20))
	return slices.Concat(
		ethernet(0x0806)(make([]byte, 28)), ethernet(0x0800)(inIPv4(89, 1000)(v2)[0]), ethernet(0x86dd)(rewrite(ip, 58, make([]byte, 8))),
		[][]byte{{1, 2, 3}, {}}, ethernet(0x86dd)(ip))
}

func frames(recording []capture.Record, wraps ...wrap) (all []frame) {
	for _, r := range recording {
		parts := [][]byte{rewrite(slices.Concat([]byte{0x6c, 7: r.HopLimit}, r.Src.AsSlice(), r.Dst.AsSlice()), 89, r.Data)}
		for _, w := range wraps {
			var wrapped [][]byte
			for _, part := range parts {
				wrapped = append(wrapped, w(part)...)
			}
			parts = wrapped
		}
		for _, part := range parts {
			all = append(all, frame{time: r.Time, data: part})
		}
	}
	return all
}

func words(order binary.AppendByteOrder, b []byte, values ...int) []byte {
	for _, v := range values {
		b = order.AppendUint32(b, uint32(v))
	}
	return b
}

func pcapOf(order binary.AppendByteOrder, magic uint32, linkType int, all []frame) []byte {
	b := order.AppendUint16(order.AppendUint16(order.AppendUint32(nil, magic), 2), 4)
	b = words(order, b, 0, 0, 262144, linkType)
	for _, f := range all {
		fraction := f.time.Nanosecond()
		if magic != 0xa1b23c4d {
			fraction /= 1000
		}
		b = words(order, b, int(f.time.Unix()), fraction, len(f.data), len(f.data)+f.lost)
		if magic == 0xa1b2cd34 {
			b = words(order, b, 0, 0)
		}
		b = append(b, f.data...)
	}
	return b
}

func pcap(linkType int, all []frame) []byte {
	return pcapOf(binary.LittleEndian, 0xa1b2c3d4, linkType, all)
}

// A section writes pcapng.
type section struct {
	order binary.AppendByteOrder
	b     []byte
}

func newSection(order binary.AppendByteOrder) *section {
	return (&section{order: order}).block(0x0a0d0d0a, words(order, order.AppendUint16(order.AppendUint16(words(order, nil, 0x1a2b3c4d), 1), 0), -1, -1))
}

func (s *section) block(kind int, body []byte) *section {
	body = append(body, make([]byte, -len(body)&3)...)
	s.b = words(s.order, append(words(s.order, s.b, kind, len(body)+12), body...), len(body)+12)
	return s
}

func (s *section) option(b []byte, code int, value []byte) []byte {
	b = s.order.AppendUint16(s.order.AppendUint16(b, uint16(code)), uint16(len(value)))
	return append(append(b, value...), make([]byte, -len(value)&3)...)
}

func (s *section) describe(linkType int, options ...byte) *section {
	return s.block(1, append(words(s.order, s.order.AppendUint16(s.order.AppendUint16(nil, uint16(linkType)), 0), 0), options...))
}

func (s *section) packet(index int, units int64, data []byte) *section {
	return s.block(6, append(words(s.order, nil, index, int(units>>32), int(units), len(data), len(data)), data...))
}

// mixed spreads the recording over two sections of either byte order, and over interfaces of other link types and clocks.
func mixed(recording []capture.Record) []byte {
	const offset = 900_000_000
	little := newSection(binary.LittleEndian)
	big := newSection(binary.BigEndian)
	little.describe(1).describe(229, little.option(nil, 9, []byte{9})...).block(0x0bad0bad, make([]byte, 600_000))
	big.describe(147).describe(113, big.option(big.option(nil, 9, []byte{0x80 | 30}), 14, be.AppendUint64(nil, offset))...)
	for i, f := range frames(recording) {
		switch {
		case i > len(recording)/2:
			units := (f.time.Unix()-offset)<<30 + int64(f.time.Nanosecond())<<30/1e9
			big.packet(1, units, cooked(f.data)[0])
		case i%2 == 0:
			little.packet(0, f.time.UnixMicro(), ethernet(0x86dd)(f.data)[0])
		default:
			little.packet(1, f.time.UnixNano(), f.data)
		}
	}
	return append(little.b, big.b...)
}

func olderBlocks(recording []capture.Record) []byte {
	s := newSection(binary.LittleEndian).describe(229)
	for i, f := range frames(recording) {
		units := f.time.UnixMicro()
		if i%2 == 0 {
			s.block(2, append(words(s.order, nil, 7<<16, int(units>>32), int(units), len(f.data), len(f.data)), f.data...))
		} else {
			s.block(3, append(words(s.order, nil, len(f.data)), f.data...))
		}
	}
	return s.b
}

func zipped(parts ...[]byte) []byte {
	var b bytes.Buffer
	for _, part := range parts {
		w := gzip.NewWriter(&b)
		_, _ = w.Write(part)
		w.Close()
	}
	return b.Bytes()
}

var (
	cooked  = before(0, 0, 0, 1, 0, 6, 2, 0, 0, 0, 0, 1, 0, 0, 0x86, 0xdd)
	cooked2 = before(0x86, 0xdd, 0, 0, 0, 0, 0, 3, 0, 1, 0, 6, 2, 0, 0, 0, 0, 1, 0, 0)
	overIP6 = ethernet(0x86dd)
	overIP4 = ethernet(0x0800)
)

func forms(r []capture.Record) map[string][]byte {
	plain := frames(r, overIP6)
	in := func(linkType int, wraps ...wrap) []byte { return pcap(linkType, frames(r, wraps...)) }
	return map[string][]byte{
		"pcap":                        pcap(1, plain),
		"big-endian":                  pcapOf(binary.BigEndian, 0xa1b2c3d4, 1, plain),
		"nanoseconds":                 pcapOf(binary.LittleEndian, 0xa1b23c4d, 1, plain),
		"big-endian nanoseconds":      pcapOf(binary.BigEndian, 0xa1b23c4d, 1, plain),
		"modified pcap":               pcapOf(binary.LittleEndian, 0xa1b2cd34, 1, plain),
		"gzip in two members":         zipped(pcap(1, plain)[:99], pcap(1, plain)[99:]),
		"interfaces and sections":     mixed(r),
		"gzipped pcapng":              zipped(mixed(r)),
		"obsolete and simple blocks":  olderBlocks(r),
		"padding":                     in(1, overIP6, withTail(18)),
		"FCS":                         in(1|0x24000000, overIP6, withTail(4)),
		"VLAN":                        in(1, ethernet(0x8100, 10, 0x86dd)),
		"QinQ":                        in(1, ethernet(0x88a8, 10, 0x8100, 20, 0x86dd)),
		"old QinQ":                    in(1, ethernet(0x9100, 10, 0x8100, 20, 0x86dd)),
		"SNAP":                        in(1, before(0xaa, 0xaa, 3, 0, 0, 0, 0x86, 0xdd), func(b []byte) [][]byte { return ethernet(len(b))(b) }),
		"MPLS":                        in(1, ethernet(0x8847, 1, 0x0040, 2, 0x0140)),
		"PPPoE":                       in(1, inPPPoE, ethernet(0x8864)),
		"cooked":                      in(113, cooked),
		"cooked v2":                   in(276, cooked2),
		"raw":                         in(101),
		"raw IPv6":                    in(229),
		"loopback of macOS":           in(0, before(30, 0, 0, 0)),
		"loopback of OpenBSD":         in(108, before(0, 0, 0, 24)),
		"PPP":                         in(9, before(0xff, 3, 0, 0x57)),
		"PPP without address":         in(9, before(0, 0x57)),
		"PPP compressed":              in(9, before(0x57)),
		"PPP in HDLC":                 in(50, before(0xff, 3, 0, 0x57)),
		"Cisco HDLC":                  in(104, before(0x8f, 0, 0x86, 0xdd)),
		"Cisco HDLC as PPP in HDLC":   in(50, before(0x0f, 0, 0x86, 0xdd)),
		"Frame Relay, Cisco":          in(107, before(0x18, 0x61, 0x86, 0xdd)),
		"Frame Relay, RFC 2427":       in(107, before(0x18, 0x61, 3, 0x8e)),
		"Frame Relay, SNAP":           in(107, before(0x18, 0x61, 3, 0, 0x80, 0, 0, 0, 0x86, 0xdd)),
		"6in4":                        in(1, inIPv4(41, 9000), overIP4),
		"6in6":                        in(1, inIPv6(41), overIP6),
		"GRE":                         in(228, before(0, 0, 0x86, 0xdd), inIPv4(47, 9000)),
		"GRE with options, over IPv6": in(1, before(0xb0, 0, 0x86, 0xdd, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 2), inIPv6(47), overIP6),
		"GRE in IPv4 fragments":       in(1, before(0, 0, 0x86, 0xdd), inIPv4(47, 64), overIP4),
		"GRE with Ethernet":           in(1, overIP6, before(0, 0, 0x65, 0x58), inIPv4(47, 9000), overIP4),
		"ERSPAN":                      in(1, overIP6, before(0x10, 0, 0x88, 0xbe, 0, 0, 0, 1, 0x10, 0, 0, 1, 0, 0, 0, 0), inIPv4(47, 9000), overIP4),
		"ERSPAN III":                  in(1, overIP6, before(0x10, 0, 0x22, 0xeb, 0, 0, 0, 1, 0x20, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0), inIPv4(47, 9000), overIP4),
		"ERSPAN III with a subheader": in(1, overIP6, before(0x0c, 0, 0, 0, 0, 0, 0, 0),
			before(0x10, 0, 0x22, 0xeb, 0, 0, 0, 1, 0x20, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 1), inIPv4(47, 9000), overIP4),
		"TZSP":                         in(1, overIP6, before(1, 0, 0, 1, 1), inUDP(37008), inIPv4(17, 9000), overIP4),
		"TZSP with tags":               in(1, overIP6, before(1, 0, 0, 1, 0, 10, 1, 1, 1), inUDP(37008), inIPv4(17, 9000), overIP4),
		"Junos":                        in(178, overIP6, before('M', 'G', 'C', 0)),
		"Junos with extensions":        in(178, overIP6, before('M', 'G', 'C', 0x80, 0, 3, 3, 1, 1)),
		"Junos without a link header":  in(178, before('M', 'G', 'C', 3, 6, 0, 0, 0)),
		"Junos PPP":                    in(179, before('M', 'G', 'C', 0, 0xff, 3, 0, 0x57)),
		"Junos Frame Relay":            in(180, before('M', 'G', 'C', 0, 0x04, 0x01, 3, 0x8e)),
		"Junos Cisco HDLC":             in(181, before('M', 'G', 'C', 0, 0x0f, 0, 0x86, 0xdd)),
		"blocks that are no packets":   amongOtherBlocks(r),
		"VXLAN":                        in(1, overIP6, inVXLAN, inIPv4(17, 9000), overIP4),
		"hop-by-hop options":           in(1, extension(0, 8, 0), overIP6),
		"AH":                           in(1, extension(51, 24, 4), overIP6),
		"ESP null with SHA-1":          in(1, espNull(12), overIP6),
		"ESP null with SHA-256":        in(1, espNull(16), overIP6),
		"fragments":                    in(1, fragments(48, false), overIP6),
		"fragments backwards":          in(1, fragments(24, true), overIP6),
		"fragments of AH, twice":       in(1, extension(51, 24, 4), fragments(48, false), twice, overIP6),
		"every packet twice":           in(113, twice, cooked),
		"the whole recording twice":    pcap(1, slices.Concat(plain, plain)),
		"checksums left by offloading": in(1, offloaded, overIP6),
		"other traffic and OSPFv2":     in(1, amongOthers),
	}
}

func inUDP(port int) wrap {
	return func(b []byte) [][]byte {
		return [][]byte{slices.Concat(u16(50000), u16(port), u16(8+len(b)), u16(0), b)}
	}
}

// amongOtherBlocks starts with two custom blocks, a journal entry, two system calls and a block of an unknown type.
func amongOtherBlocks(recording []capture.Record) []byte {
	s := newSection(be).describe(1)
	custom := words(be, nil, 32473, 0)
	s.block(0xbad, custom).block(0x40000bad, custom).block(9, []byte("__REALTIME_TIMESTAMP=1000000\nMESSAGE=hi\n"))
	s.block(0x204, make([]byte, 24)).block(0x216, make([]byte, 28)).block(0x221, make([]byte, 28)).block(0x777, custom)
	for _, f := range frames(recording, overIP6) {
		s.packet(0, f.time.UnixMicro(), f.data)
	}
	return s.b
}
