package capture

import (
	"fmt"
	"io"
	"math"
	"net"
	"net/netip"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"

	"github.com/ospfv3/ospfv3/packet"
)

const trafficClassCS6 = 0xc0

// A Writer writes records as Ethernet frames in pcapng. MAC addresses are made from the IPv6 ones, and a packet above
// the MTU is written whole. The same records give the same bytes on every system.
type Writer struct {
	out        io.Writer
	file       *pcapgo.NgWriter // nil until the first interface is known
	interfaces map[string]int
	frame      gopacket.SerializeBuffer
}

// NewWriter returns a writer that buffers until [Writer.Flush].
func NewWriter(out io.Writer) *Writer {
	return &Writer{out: out, interfaces: map[string]int{}, frame: gopacket.NewSerializeBuffer()}
}

// Write adds one record. It keeps none of its memory.
func (w *Writer) Write(r Record) error {
	if !r.Src.Is6() || !r.Dst.Is6() || len(r.Data) > math.MaxUint16 {
		return fmt.Errorf("capture: %d bytes from %v to %v are no IPv6 packet", len(r.Data), r.Src, r.Dst)
	}
	index, err := w.index(r.Interface)
	if err != nil {
		return err
	}
	err = gopacket.SerializeLayers(w.frame, gopacket.SerializeOptions{FixLengths: true},
		&layers.Ethernet{SrcMAC: mac(r.Src), DstMAC: mac(r.Dst), EthernetType: layers.EthernetTypeIPv6},
		&layers.IPv6{
			Version: 6, TrafficClass: trafficClassCS6, NextHeader: packet.Protocol, HopLimit: r.HopLimit,
			SrcIP: r.Src.AsSlice(), DstIP: r.Dst.AsSlice(),
		},
		gopacket.Payload(r.Data))
	if err != nil {
		return fmt.Errorf("capture: %w", err)
	}
	frame := w.frame.Bytes()
	return w.file.WritePacket(gopacket.CaptureInfo{Timestamp: r.Time, CaptureLength: len(frame), Length: len(frame), InterfaceIndex: index}, frame)
}

// Flush makes what was written so far a whole file. Writing may go on.
func (w *Writer) Flush() error {
	if w.file == nil {
		if _, err := w.index(""); err != nil {
			return err
		}
	}
	return w.file.Flush()
}

func (w *Writer) index(name string) (index int, err error) {
	index, known := w.interfaces[name]
	if known {
		return index, nil
	}
	description := pcapgo.NgInterface{Name: name, LinkType: layers.LinkTypeEthernet, TimestampResolution: 9}
	if w.file == nil {
		w.file, err = pcapgo.NewNgWriterInterface(w.out, description, pcapgo.NgWriterOptions{SectionInfo: pcapgo.NgSectionInfo{Application: "ospfv3"}})
	} else {
		index, err = w.file.AddInterface(description)
	}
	if err == nil {
		w.interfaces[name] = index
	}
	return index, err
}

// mac maps a group as RFC 2464 §7 does, and any other address to a locally administered one.
func mac(addr netip.Addr) net.HardwareAddr {
	b := addr.As16()
	if addr.IsMulticast() {
		return append(net.HardwareAddr{0x33, 0x33}, b[12:]...)
	}
	return append(net.HardwareAddr{0x02}, b[11:]...)
}
