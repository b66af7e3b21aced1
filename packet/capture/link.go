package capture

import "strconv"

// The LINKTYPE numbers of tcpdump.org.
const (
	linkNull            = 0
	linkEthernet        = 1
	linkPPP             = 9
	linkRawBSD          = 12
	linkRawOpenBSD      = 14
	linkPPPInHDLC       = 50
	linkPPPoE           = 51
	linkRaw             = 101
	linkCiscoHDLC       = 104
	linkFrameRelay      = 107
	linkLoop            = 108
	linkCooked          = 113
	linkJunosEther      = 178
	linkJunosPPP        = 179
	linkJunosFrameRelay = 180
	linkJunosCiscoHDLC  = 181
	linkPPPDirection    = 204
	linkIPv4            = 228
	linkIPv6            = 229
	linkCooked2         = 276
)

const (
	etherIPv4     = 0x0800
	etherBridged  = 0x6558
	etherERSPAN3  = 0x22eb
	etherVLAN     = 0x8100
	etherIPv6     = 0x86dd
	etherMPLS     = 0x8847
	etherPPPoE    = 0x8864
	etherQinQ     = 0x88a8
	etherERSPAN2  = 0x88be
	etherOldQinQ  = 0x9100
	etherOldQinQ2 = 0x9200
	maxEtherLen   = 1500 // up to this, the type field is the length of an LLC frame
)

// maxDepth bounds the headers within one frame.
const maxDepth = 64

// hasHeader reports whether a header of n bytes is there to be read. If the snap length took it, that is counted.
func (r *Reader) hasHeader(b []byte, n int) bool {
	r.depth++
	if len(b) >= n {
		return r.depth <= maxDepth
	}
	if r.snapped() {
		r.stats.Snapped++
	}
	return false
}

func (r *Reader) snapped() bool { return len(r.frame.data) < r.frame.length }

// appendLinkName adds a step to the name of the link.
func (r *Reader) appendLinkName(kind string) {
	if len(r.linkName) > 0 {
		r.linkName = append(r.linkName, '/')
	}
	r.linkName = append(append(r.linkName, kind...), ' ')
}

func (r *Reader) appendNumberedLinkName(kind string, n uint32) {
	r.appendLinkName(kind)
	r.linkName = strconv.AppendUint(r.linkName, uint64(n), 10)
}

func (r *Reader) link(kind uint16, b []byte) {
	switch kind {
	case linkEthernet:
		r.ethernet(b)
	case linkRaw, linkRawBSD, linkRawOpenBSD, linkIPv4, linkIPv6:
		r.ip(b)
	case linkNull, linkLoop: // the family's number and byte order vary by system, but IP tells its own version
		if r.hasHeader(b, 4) {
			r.ip(b[4:])
		}
	case linkCooked:
		if r.hasHeader(b, 16) {
			r.etherType(be.Uint16(b[14:]), b[16:])
		}
	case linkCooked2:
		if r.hasHeader(b, 20) {
			r.appendNumberedLinkName("ifindex", be.Uint32(b[4:]))
			r.etherType(be.Uint16(b), b[20:])
		}
	case linkPPP, linkPPPInHDLC, linkCiscoHDLC:
		r.serial(b, kind == linkCiscoHDLC)
	case linkPPPDirection:
		if r.hasHeader(b, 1) {
			r.serial(b[1:], false)
		}
	case linkPPPoE:
		r.etherType(etherPPPoE, b)
	case linkJunosEther:
		r.junos(linkEthernet, b)
	case linkJunosPPP:
		r.junos(linkPPP, b)
	case linkJunosFrameRelay:
		r.junos(linkFrameRelay, b)
	case linkJunosCiscoHDLC:
		r.junos(linkCiscoHDLC, b)
	case linkFrameRelay:
		r.frameRelay(b)
	default:
		r.stats.UnknownLinkTypes[kind]++
	}
}

// Padding and a frame check sequence need no care, since IP states its own length.
func (r *Reader) ethernet(b []byte) {
	if r.hasHeader(b, 14) {
		r.etherType(be.Uint16(b[12:]), b[14:])
	}
}

func (r *Reader) etherType(kind uint16, b []byte) {
	switch kind {
	case etherIPv4, etherIPv6:
		r.ip(b)
	case etherVLAN, etherQinQ, etherOldQinQ, etherOldQinQ2:
		if r.hasHeader(b, 4) {
			if id := be.Uint16(b) & 0xfff; id != 0 {
				r.appendNumberedLinkName("vlan", uint32(id))
			}
			r.etherType(be.Uint16(b[2:]), b[4:])
		}
	case etherBridged:
		r.ethernet(b)
	case etherPPPoE:
		if r.hasHeader(b, 6) {
			r.ppp(b[6:])
		}
	case etherMPLS:
		if !r.hasHeader(b, 4) {
			return
		}
		if bottom := b[2]&1 != 0; bottom {
			kind = etherIPv6
		}
		r.etherType(kind, b[4:])
	default:
		if kind <= maxEtherLen && len(b) >= 8 && string(b[:6]) == "\xaa\xaa\x03\x00\x00\x00" && r.hasHeader(b, 8) { // LLC and SNAP
			r.etherType(be.Uint16(b[6:]), b[8:])
		}
	}
}

// serial reads PPP or Cisco's HDLC, which share link types in practice.
func (r *Reader) serial(b []byte, cisco bool) {
	switch {
	case !r.hasHeader(b, 4):
	case b[0] == 0xff && b[1] == 0x03:
		r.ppp(b[2:])
	case cisco || (b[0] == 0x0f || b[0] == 0x8f) && b[1] == 0:
		r.etherType(be.Uint16(b[2:]), b[4:])
	default:
		r.ppp(b)
	}
}

func (r *Reader) ppp(b []byte) {
	const pppIPv4, pppIPv6 = 0x21, 0x57
	if !r.hasHeader(b, 2) {
		return
	}
	if b[0] == 0 { // otherwise the protocol field is compressed to one byte, or is none of ours
		b = b[1:]
	}
	if b[0] == pppIPv4 || b[0] == pppIPv6 {
		r.ip(b[1:])
	}
}

// frameRelay reads both Cisco's encapsulation and that of RFC 2427.
func (r *Reader) frameRelay(b []byte) {
	const unnumbered, nlpidSNAP, nlpidIPv6, nlpidIPv4 = 0x03, 0x80, 0x8e, 0xcc
	if !r.hasHeader(b, 12) {
		return
	}
	r.appendNumberedLinkName("dlci", uint32(b[0]>>2)<<4|uint32(b[1]>>4))
	size := 2
	for size < 4 && b[size-1]&1 == 0 { // the last byte of the address has its lowest bit set
		size++
	}
	b = b[size:]
	if b[0] != unnumbered {
		r.etherType(be.Uint16(b), b[2:])
		return
	}
	b = b[1:]
	if b[0] == 0 { // padding
		b = b[1:]
	}
	switch b[0] {
	case nlpidIPv4, nlpidIPv6:
		r.ip(b[1:])
	case nlpidSNAP:
		r.etherType(be.Uint16(b[4:]), b[6:])
	}
}

// junos reads the header that Junos puts before a frame of the inner link type.
func (r *Reader) junos(inner uint16, b []byte) {
	const noLinkHeader, hasExtensions = 0x02, 0x80
	if !r.hasHeader(b, 6) || string(b[:3]) != "MGC" {
		return
	}
	flags := b[3]
	size := 4
	if flags&hasExtensions != 0 {
		size += 2 + int(be.Uint16(b[4:]))
	}
	if flags&noLinkHeader != 0 {
		inner = linkNull // four bytes that name the protocol, and then IP
	}
	if r.hasHeader(b, size) {
		r.link(inner, b[size:])
	}
}
