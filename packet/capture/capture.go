// Package capture reads OSPFv3 packets out of pcap and pcapng files, and writes them as pcapng.
//
// A [Reader] streams a capture as people take them: in either byte order, compressed with gzip, from any common link
// type, and through VLANs, tunnels, IPsec without encryption and fragments. A [Writer] makes files for
// Wireshark. Neither uses cgo or gopacket.
package capture

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/ospfv3/ospfv3/packet"
)

// Why a capture cannot be read, or not to its end.
var (
	ErrFormat   = errors.New("not a pcap or pcapng capture")
	ErrCutShort = errors.New("the capture is cut short")
	ErrDamaged  = errors.New("the capture is damaged")
)

// Why a frame gives no packet.
var (
	ErrSnapped   = errors.New("the snap length cut the packet")
	ErrEncrypted = errors.New("the packet is encrypted with ESP")
)

// A FrameError is a frame that holds OSPFv3, or seems to, and cannot be read. Reading may go on after it.
type FrameError struct {
	Frame int
	Err   error
}

func (e *FrameError) Error() string { return fmt.Sprintf("frame %d: %v", e.Frame, e.Err) }

func (e *FrameError) Unwrap() error { return e.Err }

// A Record is one OSPF packet as it passed one interface.
type Record struct {
	// Frame counts all frames from 1, as Wireshark does. For fragments it is the one that completed the packet.
	// A [Writer] ignores it.
	Frame int
	Time  time.Time
	// Interface names the link as far as the capture tells links apart. A [Reader] gives the interface's name or
	// number, and then any VLAN, circuit or tunnel, as in "eth0/vlan 10".
	Interface string
	Src, Dst  netip.Addr
	HopLimit  uint8
	Data      []byte // the OSPF packet and what trails it
}

// ChecksumOK reports whether the checksum of p, which was decoded from r, is as it should be: right, or zero under an
// authentication trailer (RFC 7166 §4.2).
func (r Record) ChecksumOK(p *packet.Packet) bool {
	return p.Auth != nil && p.Checksum == 0 || packet.VerifyChecksum(r.Data, r.Src, r.Dst) == nil
}

// Stats say what a [Reader] has seen so far.
type Stats struct {
	Frames  int
	Packets int       // of OSPFv3, that were returned
	End     time.Time // the latest time of any frame

	OSPFv2    int // packets
	OverIPv4  int // OSPFv3 packets that travel in IPv4 (RFC 7949), which are not read
	Snapped   int // frames that the snap length cut, and that are OSPFv3 or too short to tell
	Encrypted int // ESP packets between link-local addresses or to an OSPF group
	OtherESP  int // encrypted packets that are unlikely to be OSPF, though a tunnel or a virtual link could be
	Fragments int // fragmented OSPFv3 packets that are not whole
	// UnknownLinkTypes counts the frames that could not be looked into, by their LINKTYPE number.
	UnknownLinkTypes map[uint16]int
}
