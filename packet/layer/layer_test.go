package layer_test

import (
	"fmt"
	"log"
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/packet/layer"
)

var fixAll = gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}

func linkLocal() *layers.IPv6 {
	return &layers.IPv6{Version: 6, NextHeader: layers.IPProtocolOSPF, HopLimit: 1, SrcIP: net.ParseIP("fe80::1"), DstIP: net.ParseIP("ff02::5")}
}

func ExampleLayer() {
	ip := linkLocal()
	hello := &layer.Layer{Packet: packet.Packet{RouterID: 1, Body: &packet.Hello{HelloInterval: 10 * time.Second}}}
	if err := hello.SetNetworkLayerForChecksum(ip); err != nil {
		log.Fatal(err)
	}
	buffer := gopacket.NewSerializeBuffer()
	if err := gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}, ip, hello); err != nil {
		log.Fatal(err)
	}

	var ospf layer.Layer
	var found []gopacket.LayerType
	parser := gopacket.NewDecodingLayerParser(layers.LayerTypeIPv6, new(layers.IPv6), &ospf)
	err := parser.DecodeLayers(buffer.Bytes(), &found)
	fmt.Println(found, ospf.Body.Type(), "from", ospf.RouterID, err)
	// Output: [IPv6 OSPF] hello from 0.0.0.1 <nil>
}

// awkward is an update that gopacket's own layer cannot read: an unknown type, and then a prefix of odd length.
func awkward(t testing.TB) (wire []byte, sent *packet.Update) {
	sent = &packet.Update{}
	for _, body := range []lsa.Body{&lsa.Unknown{LSType: 0xa020, Data: []byte{1, 2, 3, 4}}, &lsa.External{Prefix: netip.MustParsePrefix("2001:db8:8000::/33"), Tag: 7}} {
		l, err := lsa.New(lsa.Header{}, body)
		require.NoError(t, err)
		sent.LSAs = append(sent.LSAs, l.Clone())
	}
	ip := linkLocal()
	ospf := &layer.Layer{Packet: packet.Packet{Body: sent}}
	buffer := gopacket.NewSerializeBuffer()
	require.NoError(t, ospf.SetNetworkLayerForChecksum(ip))
	require.NoError(t, gopacket.SerializeLayers(buffer, fixAll, ip, ospf))
	return buffer.Bytes(), sent
}

// Registration cannot be undone, so what holds before it is looked at first.
var beforeRegister = fmt.Sprintf("%T", gopacket.NewPacket([]byte{3, 5, 0, 16, 15: 0}, layers.LayerTypeOSPF, gopacket.Default).Layer(layers.LayerTypeOSPF))

func TestRegisterReplacesOnlyVersion3AndOnlyWhenAsked(t *testing.T) {
	assert.Equal(t, "*layers.OSPFv3", beforeRegister)
	layer.Register()
	layer.Register()

	wire, sent := awkward(t)
	p := gopacket.NewPacket(wire, layers.LayerTypeIPv6, gopacket.Default)
	require.Nil(t, p.ErrorLayer())
	ospf := p.Layer(layers.LayerTypeOSPF).(*layer.Layer)
	assert.Equal(t, sent, ospf.Body)
	assert.ErrorContains(t, ospf.VerifyChecksum(), "SetNetworkLayerForChecksum")
	require.NoError(t, ospf.SetNetworkLayerForChecksum(p.NetworkLayer()))
	assert.NoError(t, ospf.VerifyChecksum())
	assert.Contains(t, p.Dump(), "2001:db8:8000::/33")

	again := gopacket.NewSerializeBuffer()
	require.NoError(t, gopacket.SerializePacket(again, fixAll, p))
	assert.Equal(t, wire, again.Bytes())

	cut := gopacket.NewPacket(wire[40:70], layers.LayerTypeOSPF, gopacket.Default)
	assert.True(t, cut.Metadata().Truncated)
	assert.ErrorIs(t, cut.ErrorLayer().Error(), lsa.ErrTruncated)
	assert.IsType(t, &layers.OSPFv2{}, gopacket.NewPacket([]byte{2, 5, 0, 24, 23: 0}, layers.LayerTypeOSPF, gopacket.Default).Layer(layers.LayerTypeOSPF))
}

func TestSerializeOptions(t *testing.T) {
	ospf := &layer.Layer{Packet: packet.Packet{Checksum: 0x1234, Body: &packet.Ack{}}, Length: 99}
	buffer := gopacket.NewSerializeBuffer()
	require.NoError(t, gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{}, ospf))
	assert.Equal(t, []byte{3, 5, 0, 99, 12: 0x12, 0x34, 0, 0}, buffer.Bytes())
	require.NoError(t, gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{FixLengths: true}, ospf))
	assert.Equal(t, []byte{3, 5, 0, 16, 12: 0x12, 0x34, 0, 0}, buffer.Bytes())
	assert.ErrorContains(t, gopacket.SerializeLayers(buffer, fixAll, ospf), "SetNetworkLayerForChecksum")
	assert.ErrorContains(t, ospf.SetNetworkLayerForChecksum(&layers.IPv4{}), "over IPv6")
}

func TestParserAllocatesNothing(t *testing.T) {
	wire, _ := awkward(t)
	var found []gopacket.LayerType
	parser := gopacket.NewDecodingLayerParser(layers.LayerTypeIPv6, new(layers.IPv6), new(layer.Layer))
	assert.Zero(t, testing.AllocsPerRun(10, func() { _ = parser.DecodeLayers(wire, &found) }))
	assert.Len(t, found, 2)
}

func FuzzLayer(f *testing.F) {
	wire, _ := awkward(f)
	f.Add(wire[40:])
	var reused layer.Layer
	f.Fuzz(func(t *testing.T, data []byte) {
		if reused.DecodeFromBytes(data, gopacket.NilDecodeFeedback) != nil {
			return
		}
		first := gopacket.NewSerializeBuffer()
		second := gopacket.NewSerializeBuffer()
		require.NoError(t, reused.SerializeTo(first, gopacket.SerializeOptions{FixLengths: true}))
		var fresh layer.Layer
		require.NoError(t, fresh.DecodeFromBytes(first.Bytes(), gopacket.NilDecodeFeedback))
		require.NoError(t, fresh.SerializeTo(second, gopacket.SerializeOptions{}))
		require.Equal(t, first.Bytes(), second.Bytes())
	})
}
