package ether_test

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/transport"
	"github.com/ospfv3/ospfv3/transport/ether"
)

// Station n has the MAC address 02:00:00:00:00:0n, and is fe80::n on the link "a" at port 1.
type station struct {
	*ether.Transport
	addr     netip.Addr
	sent     [][]byte
	received []transport.Packet
	links    []transport.Link
}

func linkOf(n byte) ether.Link {
	addr := netip.AddrFrom16([16]byte{0xfe, 0x80, 15: n})
	return ether.Link{Port: 1, MAC: ether.MAC{2, 5: n}, Link: transport.Link{
		Name: "a", InterfaceID: 1, Up: true, Addrs: []netip.Prefix{netip.PrefixFrom(addr, 64), netip.PrefixFrom(netip.AddrFrom4([4]byte{192, 0, 2, n}), 24)},
	}}
}

func newStation(t testing.TB, n byte) *station {
	s := &station{addr: linkOf(n).Addrs[0].Addr()}
	s.Transport = ether.New(func(_ ether.Port, frame []byte) error {
		s.sent = append(s.sent, frame)
		return nil
	})
	require.NoError(t, s.SetLink(linkOf(n)))
	require.NoError(t, s.Join("a", packet.AllSPFRouters()))
	return s
}

type handler struct{ *station }

func (h handler) Receive(packets []transport.Packet) { h.received = append(h.received, packets...) }

func (h handler) SetLink(l transport.Link) error {
	h.links = append(h.links, l)
	return nil
}

// withPair runs a test on virtual time with two stations that are being served.
func withPair(t *testing.T, test func(t *testing.T, a, b *station)) {
	synctest.Test(t, func(t *testing.T) {
		a, b := newStation(t, 1), newStation(t, 2)
		for _, s := range []*station{a, b} {
			go func() { assert.NoError(t, s.Serve(t.Context(), handler{s})) }()
		}
		synctest.Wait()
		test(t, a, b)
	})
}

func (s *station) take() (frames [][]byte) {
	frames, s.sent = s.sent, nil
	return frames
}

func (s *station) send(t testing.TB, dst netip.Addr, data []byte) [][]byte {
	require.NoError(t, s.Send([]transport.Packet{{Link: "a", Src: s.addr, Dst: dst, HopLimit: 1, Data: data}}))
	return s.take()
}

// hear returns the packets that the frames amount to.
func (s *station) hear(frames ...[]byte) (packets []transport.Packet) {
	for _, frame := range frames {
		s.Input(1, frame)
	}
	synctest.Wait()
	packets, s.received = s.received, nil
	return packets
}

func unhex(s string) []byte {
	b, _ := hex.DecodeString(strings.Join(strings.Fields(s), ""))
	return b
}

func TestVLANsOfOnePortAreSeparateLinks(t *testing.T) {
	withPair(t, func(t *testing.T, a, b *station) {
		tagged := linkOf(1)
		tagged.VLAN = 0x123
		require.NoError(t, a.SetLink(tagged))
		frames := a.send(t, packet.AllSPFRouters(), []byte("ospf"))
		require.Equal(t, [][]byte{unhex(`333300000005 020000000001 8100 c123 86dd 6c000000 0004 59 01
			fe800000000000000000000000000001 ff020000000000000000000000000005 6f737066`)}, frames)
		assert.False(t, b.Input(1, frames[0]))

		tagged.Name, tagged.InterfaceID, tagged.MAC = "v", 2, ether.MAC{2, 5: 2}
		require.NoError(t, errors.Join(b.SetLink(tagged), b.Join("v", packet.AllSPFRouters())))
		want := transport.Packet{Link: "v", Src: a.addr, Dst: packet.AllSPFRouters(), HopLimit: 1, Data: []byte("ospf")}
		assert.Equal(t, []transport.Packet{want}, b.hear(frames...))

		clear(frames[0][14:16]) // a tag with a priority alone
		want.Link = "a"
		assert.Equal(t, []transport.Packet{want}, b.hear(frames...))
	})
}

func TestFramesAreTakenIgnoredOrCounted(t *testing.T) {
	hello := newStation(t, 1).send(t, packet.AllSPFRouters(), make([]byte, 36))[0]
	solicitation := newStation(t, 1).send(t, netip.MustParseAddr("fe80::2"), nil)[0]
	with := func(frame []byte, offset int, b ...byte) []byte {
		return slices.Replace(bytes.Clone(frame), offset, offset+len(b), b...)
	}
	taken, ignored, damaged := ether.Counters{Received: 1}, ether.Counters{Ignored: 1}, ether.Counters{Damaged: 1}
	for _, c := range []struct {
		name  string
		frame []byte
		want  ether.Counters
	}{
		{"a Hello", hello, taken},
		{"with an FCS", append(bytes.Clone(hello), 1, 2, 3, 4), taken},
		{"behind options", with(with(hello, 20, 60), 54, 89, 0), taken},
		{"a solicitation", solicitation, ether.Counters{Received: 1, Sent: 1}},
		{"to another station", with(hello, 0, 2, 0, 0, 0, 0, 9), ignored},
		{"from ourselves", with(hello, 11, 2), ignored},
		{"to a group not joined", with(hello, 53, 6), ignored},
		{"IPv4", with(hello, 12, 8, 0), ignored},
		{"UDP", with(hello, 20, 17), ignored},
		{"a runt", hello[:13], damaged},
		{"cut in the header", hello[:50], damaged},
		{"cut in the payload", hello[:len(hello)-1], damaged},
		{"options beyond it", with(with(hello, 20, 60), 54, 89, 9), damaged},
		{"from a group", with(hello, 22, 0xff), damaged},
		{"a ragged fragment", with(with(hello, 20, 44), 54, 89, 0, 0, 1), damaged},
		{"a fragment past 64 K", with(with(hello, 20, 44), 54, 89, 0, 0xff, 0xf8), damaged},
		{"a routed solicitation", with(solicitation, 21, 254), damaged},
		{"a wrong checksum", with(solicitation, 58, 1), damaged},
	} {
		b := newStation(t, 2)
		assert.Equal(t, c.want != ignored, b.Input(1, c.frame), c.name)
		assert.Equal(t, c.want, b.Counters(), c.name)
		assert.False(t, b.Input(2, hello), "another port")
	}
}

func TestUnicastWaitsForDiscovery(t *testing.T) {
	withPair(t, func(t *testing.T, a, b *station) {
		question := a.send(t, b.addr, []byte("first"))
		require.Len(t, question, 1)
		assert.Empty(t, a.send(t, b.addr, []byte("second")), "one question a second")
		b.hear(question...)
		a.hear(b.take()...)
		got := b.hear(a.take()...)
		require.Len(t, got, 1)
		assert.Equal(t, "second", string(got[0].Data))

		time.Sleep(29 * time.Second)
		assert.Len(t, a.send(t, b.addr, nil), 1)
		time.Sleep(time.Second)
		assert.Len(t, a.send(t, b.addr, nil), 2, "a question beside the packet")

		a.SetPortUp(1, false)
		assert.Empty(t, a.send(t, packet.AllSPFRouters(), nil))
		a.SetPortUp(1, true)
		b.hear(a.send(t, b.addr, []byte("stale"))...)
		time.Sleep(3 * time.Second)
		a.hear(b.take()...)
		assert.Empty(t, a.take())
		assert.Equal(t, []bool{true, false, true}, []bool{a.links[0].Up, a.links[1].Up, a.links[2].Up})
	})
}

func TestVirtualLinkGoesByARouterOnTheLink(t *testing.T) {
	withPair(t, func(t *testing.T, a, b *station) {
		far := netip.MustParsePrefix("2001:db8::2/128")
		require.NoError(t, b.SetLink(ether.Link{Link: transport.Link{Name: "lo", InterfaceID: 2, Up: true, Addrs: []netip.Prefix{far}}}))
		a.hear(b.send(t, packet.AllSPFRouters(), nil)...)
		sent := transport.Packet{Link: "a", Src: netip.MustParseAddr("2001:db8::1"), Dst: far.Addr(), HopLimit: 64, Data: make([]byte, 1400)}
		require.NoError(t, a.Send([]transport.Packet{sent}))
		assert.Len(t, a.sent, 2, "fragments for the least MTU")
		assert.Equal(t, []transport.Packet{sent}, b.hear(a.take()...))
	})
}

func TestFragmentsArriveInAnyOrder(t *testing.T) {
	withPair(t, func(t *testing.T, a, b *station) {
		source := rand.NewChaCha8([32]byte{})
		for _, tc := range []struct {
			size  int
			count int
		}{{1460, 1}, {1461, 2}, {2 * 1448, 2}, {65535, 46}} {
			data := make([]byte, tc.size)
			_, _ = source.Read(data)
			frames := a.send(t, packet.AllSPFRouters(), data)
			require.Len(t, frames, tc.count)
			rand.New(source).Shuffle(tc.count, func(i, j int) { frames[i], frames[j] = frames[j], frames[i] })
			got := b.hear(frames...)
			require.Len(t, got, 1)
			assert.Equal(t, data, got[0].Data)
		}
	})
}

func TestIncompletePacketsAreDroppedWithinBounds(t *testing.T) {
	withPair(t, func(t *testing.T, a, b *station) {
		var lasts [][]byte
		for range 300 {
			frames := a.send(t, packet.AllSPFRouters(), make([]byte, 2000))
			b.hear(frames[0])
			lasts = append(lasts, frames[1])
		}
		assert.EqualValues(t, 300-256, b.Counters().Incomplete)
		time.Sleep(time.Minute)
		assert.Len(t, b.hear(lasts[299]), 1)
		time.Sleep(time.Second)
		assert.EqualValues(t, 299, b.Counters().Incomplete)
		assert.Empty(t, b.hear(lasts[298]))
	})
}

func TestLinkRemembersTheLatestNeighbors(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		hello, b := newStation(t, 1).send(t, packet.AllSPFRouters(), nil)[0], newStation(t, 2)
		for n := range uint16(1025) {
			binary.BigEndian.PutUint16(hello[34:], n)
			b.Input(1, hello)
			time.Sleep(time.Millisecond)
		}
		_, second := b.Resolve("a", netip.MustParseAddr("fe80::1:1"))
		_, first := b.Resolve("a", netip.MustParseAddr("fe80::1"))
		assert.Equal(t, []bool{false, true}, []bool{first, second})
	})
}

func TestBadLinksAreRefused(t *testing.T) {
	for _, tc := range []struct {
		want   string
		change func(*ether.Link)
	}{
		{"needs a name", func(l *ether.Link) { l.Name = "" }},
		{"no Interface ID", func(l *ether.Link) { l.InterfaceID = 0 }},
		{`link "a" has Interface ID 1`, func(l *ether.Link) { l.InterfaceID = 1 }},
		{`port 1 with VLAN 0 is link "a"`, func(l *ether.Link) { l.Port = 1 }},
		{"on port 2 and has no MAC address", func(l *ether.Link) { l.MAC = ether.MAC{} }},
		{"03:00:00:00:00:00 is a group's", func(l *ether.Link) { l.MAC = ether.MAC{3} }},
		{"0x80000000 is not below", func(l *ether.Link) { l.InterfaceID = 1 << 31 }},
		{"VLAN 4095", func(l *ether.Link) { l.VLAN = 4095 }},
		{"MTU 40", func(l *ether.Link) { l.MTU = 40 }},
		{"address is invalid", func(l *ether.Link) { l.Addrs = make([]netip.Prefix, 1) }},
	} {
		l := linkOf(1)
		l.Name, l.InterfaceID, l.Port = "b", 2, 2
		tc.change(&l)
		assert.ErrorContains(t, newStation(t, 1).SetLink(l), tc.want)
	}
}

func TestSendFailures(t *testing.T) {
	full := errors.New("the queue is full")
	frames := ether.New(func(ether.Port, []byte) error { return full })
	hello := []transport.Packet{{Link: "a", Src: netip.MustParseAddr("fe80::1"), Dst: packet.AllSPFRouters()}}
	require.NoError(t, frames.SetLink(linkOf(1)))
	assert.ErrorIs(t, frames.Send(hello), full)
	assert.Equal(t, ether.Counters{SendErrors: 1}, frames.Counters())
	require.NoError(t, frames.SetLink(ether.Link{Link: transport.Link{Name: "a"}}))
	assert.ErrorContains(t, frames.Send(hello), `link "a": it is on no port`)
}

func FuzzInput(f *testing.F) {
	a := newStation(f, 1)
	a.Resolve("a", netip.MustParseAddr("192.0.2.2"))
	for _, frame := range append(a.send(f, netip.MustParseAddr("fe80::2"), nil), a.send(f, packet.AllSPFRouters(), make([]byte, 1470))...) {
		f.Add(frame)
	}
	f.Add(generalQuery().frame(f))
	f.Fuzz(func(t *testing.T, frame []byte) {
		b := newStation(t, 2)
		b.Input(1, frame)
		c := b.Counters()
		require.EqualValues(t, 1, c.Received+c.Ignored+c.Damaged)
	})
}
