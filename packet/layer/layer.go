// Package layer makes OSPFv3 a gopacket layer. It stands apart because a program that links gopacket's layers pays
// 8 MiB of memory for their tables.
package layer

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"sync"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/packet"
)

// A Layer is an OSPFv3 packet as a gopacket layer of the type [layers.LayerTypeOSPF]. It can be given to a
// [gopacket.DecodingLayerParser], where it reuses its memory, and to [gopacket.SerializeLayers]. For
// [gopacket.NewPacket] to make one, call [Register].
type Layer struct {
	packet.Packet
	// Length is the packet length as decoded. Serializing without FixLengths keeps it, unless it is zero.
	Length uint16

	contents []byte
	decoder  packet.Decoder
	network  *layers.IPv6
}

// LayerType implements [gopacket.Layer].
func (*Layer) LayerType() gopacket.LayerType { return layers.LayerTypeOSPF }

// LayerContents implements [gopacket.Layer]. They include what trails the packet.
func (l *Layer) LayerContents() []byte { return l.contents }

// LayerPayload implements [gopacket.Layer]. There is none.
func (*Layer) LayerPayload() []byte { return nil }

// CanDecode implements [gopacket.DecodingLayer].
func (*Layer) CanDecode() gopacket.LayerClass { return layers.LayerTypeOSPF }

// NextLayerType implements [gopacket.DecodingLayer].
func (*Layer) NextLayerType() gopacket.LayerType { return gopacket.LayerTypeZero }

// DecodeFromBytes implements [gopacket.DecodingLayer], with the errors of [packet.Decoder.Decode].
func (l *Layer) DecodeFromBytes(data []byte, feedback gopacket.DecodeFeedback) error {
	p, err := l.decoder.Decode(data)
	l.Packet = packet.Packet{}
	l.Length = 0
	l.contents = data
	if p != nil {
		l.Packet = *p
		l.Length = binary.BigEndian.Uint16(data[2:])
	}
	if err != nil && errors.Is(err, lsa.ErrTruncated) && feedback != nil {
		feedback.SetTruncated()
	}
	return err
}

// SetNetworkLayerForChecksum names the IPv6 layer whose addresses the checksum covers.
func (l *Layer) SetNetworkLayerForChecksum(network gopacket.NetworkLayer) error {
	ip, ok := network.(*layers.IPv6)
	if !ok {
		return fmt.Errorf("layer: OSPFv3 runs over IPv6, not over %T", network)
	}
	l.network = ip
	return nil
}

func (l *Layer) addresses() (src, dst netip.Addr, _ error) {
	if l.network == nil {
		return src, dst, errors.New("layer: the checksum needs SetNetworkLayerForChecksum")
	}
	src, _ = netip.AddrFromSlice(l.network.SrcIP)
	dst, _ = netip.AddrFromSlice(l.network.DstIP)
	return src, dst, nil
}

// VerifyChecksum checks the decoded bytes against the layer of [Layer.SetNetworkLayerForChecksum].
func (l *Layer) VerifyChecksum() error {
	src, dst, err := l.addresses()
	if err != nil {
		return err
	}
	return packet.VerifyChecksum(l.contents, src, dst)
}

// SerializeTo implements [gopacket.SerializableLayer]. Without ComputeChecksums the checksums stay as they are.
func (l *Layer) SerializeTo(b gopacket.SerializeBuffer, options gopacket.SerializeOptions) error {
	var keep lsa.Override
	src, dst, err := l.addresses()
	if !options.ComputeChecksums {
		keep.Checksum = &l.Checksum
	} else if err != nil {
		return err
	}
	if !options.FixLengths && l.Length != 0 {
		keep.Length = &l.Length
	}
	wire, err := l.AppendForged(nil, src, dst, keep)
	if err != nil {
		return err
	}
	front, err := b.PrependBytes(len(wire))
	copy(front, wire)
	return err
}

var registered sync.Once

// Register makes [gopacket.NewPacket] decode OSPFv3 as a [Layer] throughout the program. OSPFv2 stays with gopacket's
// own layer. It changes gopacket's global tables, so call it before any decoding starts.
func Register() {
	registered.Do(func() {
		original := layers.IPProtocolMetadata[layers.IPProtocolOSPF].DecodeWith
		decoder := gopacket.DecodeFunc(func(data []byte, builder gopacket.PacketBuilder) error {
			if len(data) > 0 && data[0] == 2 {
				return original.Decode(data, builder)
			}
			l := new(Layer)
			err := l.DecodeFromBytes(data, builder)
			if l.Body != nil {
				builder.AddLayer(l)
			}
			return err
		})
		layers.IPProtocolMetadata[layers.IPProtocolOSPF].DecodeWith = decoder
		gopacket.OverrideLayerType(int(layers.LayerTypeOSPF), gopacket.LayerTypeMetadata{Name: "OSPF", Decoder: decoder})
	})
}
