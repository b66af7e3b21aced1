package layer_test

import (
	"net/netip"
	"testing"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/packet"
)

// fullUpdate fills a packet with the commonest LSAs.
func fullUpdate(b *testing.B) *packet.Packet {
	link := lsa.RouterLink{Type: lsa.LinkPointToPoint, Metric: 10, InterfaceID: 1, NeighborInterfaceID: 2, NeighborRouterID: 3}
	prefix := netip.MustParsePrefix("2001:db8::/64")
	bodies := []lsa.Body{
		&lsa.Router{Links: []lsa.RouterLink{link, link, link, link}},
		&lsa.Network{Routers: []lsa.RouterID{1, 2, 3}},
		&lsa.IntraAreaPrefix{Prefixes: []lsa.AreaPrefix{{Prefix: prefix}, {Prefix: prefix}}},
		&lsa.InterAreaPrefix{Prefix: prefix},
		&lsa.External{Prefix: prefix},
	}
	update := new(packet.Update)
	for i := range 5 * len(bodies) {
		l, err := lsa.New(lsa.Header{ID: lsa.ID(i), AdvRouter: 1}, bodies[i%len(bodies)])
		require.NoError(b, err)
		update.LSAs = append(update.LSAs, l)
	}
	return &packet.Packet{RouterID: 1, Body: update}
}

func BenchmarkUpdate(b *testing.B) {
	p, src := fullUpdate(b), netip.MustParseAddr("fe80::1")
	wire, err := p.Append(nil, src, packet.AllSPFRouters())
	require.NoError(b, err)
	var packets packet.Decoder
	var bodies lsa.Decoder
	var theirs layers.OSPFv3
	buffer := make([]byte, 0, len(wire))
	for _, c := range []struct {
		name string
		run  func() error
	}{
		{"encode", func() error {
			_, err := p.Append(buffer, src, packet.AllSPFRouters())
			return err
		}},
		{"decode", func() error {
			p, err := packets.Decode(wire)
			for _, l := range p.Body.(*packet.Update).LSAs {
				if _, err := bodies.Decode(l); err != nil {
					return err
				}
			}
			return err
		}},
		{"decode with gopacket", func() error { return theirs.DecodeFromBytes(wire, gopacket.NilDecodeFeedback) }},
	} {
		b.Run(c.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if err := c.run(); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
