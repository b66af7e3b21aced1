package capture

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"net"
	"net/netip"

	"github.com/ospfv3/ospfv3/packet"
)

const (
	trafficClassCS6 = 0xc0
	framingLen      = 14 + 40 // Ethernet and IPv6
)

// A Writer writes records as Ethernet frames in pcapng. MAC addresses are made from the IPv6 ones, and a packet above
// the MTU is written whole. The same records give the same bytes on every system.
type Writer struct {
	out        *bufio.Writer // keeps the first error
	interfaces map[string]uint32
	body       []byte
}

// NewWriter returns a writer that buffers until [Writer.Flush].
func NewWriter(out io.Writer) *Writer {
	w := &Writer{out: bufio.NewWriter(out), interfaces: map[string]uint32{}}
	const version, unknownLength = 1, math.MaxUint32
	_ = w.block(blockSection, words(nil, byteOrderMagic, version, unknownLength, unknownLength))
	return w
}

// Write adds one record. It keeps none of its memory.
func (w *Writer) Write(r Record) error {
	if !r.Src.Is6() || !r.Dst.Is6() || len(r.Data) > math.MaxUint16 {
		return fmt.Errorf("capture: %d bytes from %v to %v are no IPv6 packet", len(r.Data), r.Src, r.Dst)
	}
	at := r.Time.UnixNano()
	size := uint32(framingLen + len(r.Data))
	src := r.Src.As16()
	dst := r.Dst.As16()
	b := words(w.body[:0], w.index(r.Interface), uint32(at>>32), uint32(at), size, size)
	b = be.AppendUint16(append(append(b, mac(r.Dst)...), mac(r.Src)...), etherIPv6)
	b = append(be.AppendUint16(be.AppendUint32(b, 6<<28|trafficClassCS6<<20), uint16(len(r.Data))), packet.Protocol, r.HopLimit)
	w.body = padded(append(append(append(b, src[:]...), dst[:]...), r.Data...))
	return w.block(blockPacket, w.body)
}

// Flush makes what was written so far a whole file. Writing may go on.
func (w *Writer) Flush() error {
	if len(w.interfaces) == 0 {
		w.index("")
	}
	return w.out.Flush()
}

// index describes an interface when it is first named.
func (w *Writer) index(name string) uint32 {
	if _, known := w.interfaces[name]; !known {
		w.interfaces[name] = uint32(len(w.interfaces))
		b := words(nil, linkEthernet, 0)
		if text := name[:min(len(name), math.MaxUint16)]; text != "" {
			b = padded(append(words(b, optionName|uint32(len(text))<<16), text...))
		}
		const nanoseconds, endOfOptions = 9, 0
		_ = w.block(blockInterface, words(b, optionResolution|1<<16, nanoseconds, endOfOptions))
	}
	return w.interfaces[name]
}

func (w *Writer) block(kind uint32, body []byte) error {
	length := uint32(blockOverhead + len(body))
	_, err := w.out.Write(words(append(words(w.out.AvailableBuffer(), kind, length), body...), length))
	return err
}

func words(b []byte, values ...uint32) []byte {
	for _, v := range values {
		b = binary.LittleEndian.AppendUint32(b, v)
	}
	return b
}

func padded(b []byte) []byte { return append(b, make([]byte, -len(b)&3)...) }

// mac maps a group as RFC 2464 §7 does, and any other address to a locally administered one.
func mac(addr netip.Addr) net.HardwareAddr {
	b := addr.As16()
	if addr.IsMulticast() {
		return append(net.HardwareAddr{0x33, 0x33}, b[12:]...)
	}
	return append(net.HardwareAddr{0x02}, b[11:]...)
}
