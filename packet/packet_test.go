package packet_test

import (
	"bytes"
	"encoding/hex"
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/packet"
)

var src, dst = netip.MustParseAddr("fe80::1"), packet.AllSPFRouters()

func unhex(s string) []byte {
	b, err := hex.DecodeString(strings.Join(strings.Fields(s), ""))
	if err != nil {
		panic(err)
	}
	return b
}

const (
	headerHex = "80072002 00000005 c0000203 80000001 12340018"
	lsaHex    = headerHex + " 00000013"
)

var (
	someHeader = lsa.Header{Age: 7 * time.Second, DoNotAge: true, Type: lsa.TypeNetwork, ID: 5, AdvRouter: 0xc0000203, Seq: lsa.InitialSeq, Checksum: 0x1234, Length: 24}
	someLSA, _ = lsa.Parse(unhex(lsaHex))
)

// The bytes are written from the diagrams of RFC 5340 A.3.
var bodies = []struct {
	body packet.Body
	wire string
}{
	{
		&packet.Hello{
			InterfaceID: 5, Priority: 1, Options: 0x800013, HelloInterval: 10 * time.Second, DeadInterval: 65535 * time.Second,
			DR: 1, Backup: 2, Neighbors: []lsa.RouterID{3, 4},
		},
		"00000005 01800013 000affff 00000001 00000002 00000003 00000004",
	},
	{
		&packet.Description{Options: 0x13, MTU: 1500, Flags: packet.FlagMore | packet.FlagMaster | 0x80, Seq: 9, Headers: []lsa.Header{someHeader}},
		"00000013 05dc0083 00000009 " + headerHex,
	},
	{&packet.Request{Keys: []lsa.Key{someHeader.Key()}}, "00002002 00000005 c0000203"},
	{&packet.Update{LSAs: []lsa.LSA{someLSA, someLSA}}, "00000002 " + lsaHex + lsaHex},
	{&packet.Ack{Headers: []lsa.Header{someHeader, someHeader}}, headerHex + headerHex},
}

func wrap(body packet.Body) *packet.Packet {
	return &packet.Packet{RouterID: 0xc0000201, AreaID: 1, InstanceID: 64, Body: body}
}

func forge(t testing.TB, body packet.Body, o lsa.Override) []byte {
	t.Helper()
	wire, err := wrap(body).AppendForged(nil, src, dst, o)
	require.NoError(t, err)
	return wire
}

// sum is RFC 1071 over the pseudo-header and the packet, a word at a time.
func sum(wire []byte) int {
	all := append(append(src.AsSlice(), dst.AsSlice()...), 0, 0, byte(len(wire)>>8), byte(len(wire)), 0, 0, 0, 89)
	all = append(append(all, wire...), 0)
	total := 0
	for i := 0; i+1 < len(all); i += 2 {
		total += int(all[i])<<8 | int(all[i+1])
		if total > 0xffff {
			total -= 0xffff
		}
	}
	return total
}

func TestPacketsBothWays(t *testing.T) {
	for i, c := range bodies {
		t.Run(c.body.Type().String(), func(t *testing.T) {
			dirty := bytes.Repeat([]byte{0xff}, 256)
			wire, err := wrap(c.body).Append(dirty[:3], src, dst)
			require.NoError(t, err)
			require.Equal(t, dirty[:3], wire[:3])
			wire = wire[3:]
			assert.Equal(t, append([]byte{3, byte(i + 1), 0, byte(len(wire))}, unhex("c0000201 00000001")...), wire[:12])
			assert.Equal(t, unhex("4000"+c.wire), wire[14:])
			assert.Equal(t, 0xffff, sum(wire))
			assert.NoError(t, packet.VerifyChecksum(wire, src, dst))
			assert.ErrorIs(t, packet.VerifyChecksum(wire, src, packet.AllDRouters()), lsa.ErrChecksum)

			got, err := packet.Decode(wire)
			require.NoError(t, err)
			want := wrap(c.body)
			want.Checksum = uint16(wire[12])<<8 | uint16(wire[13])
			assert.Equal(t, want, got)
		})
	}
}

func TestBytesBehindThePacketAreNeitherNeighborsNorSummed(t *testing.T) {
	p := wrap(bodies[0].body)
	p.Trailing = []byte{1, 2, 3, 4, 5}
	wire, err := p.Append(nil, src, dst)
	require.NoError(t, err)
	assert.Equal(t, 0xffff, sum(wire[:len(wire)-5]))
	assert.NoError(t, packet.VerifyChecksum(wire, src, dst))
	wire[15] = 0xff // reserved
	got, err := packet.Decode(wire)
	require.NoError(t, err)
	assert.Equal(t, bodies[0].body, got.Body)
	assert.Equal(t, p.Trailing, got.Trailing)
}

func TestErrorsNameFieldAndOffset(t *testing.T) {
	decode := func(wire []byte) error {
		_, err := packet.Decode(wire)
		return err
	}
	cut := func(i int, length uint16) error {
		return decode(forge(t, bodies[i].body, lsa.Override{Length: &length}))
	}
	patch := func(at int, v byte) error {
		wire := forge(t, bodies[0].body, lsa.Override{})
		wire[at] = v
		return decode(wire)
	}
	encode := func(body packet.Body) error {
		kept := []byte{1}
		b, err := wrap(body).Append(kept, src, dst)
		assert.Equal(t, kept, b)
		return err
	}
	for _, c := range []struct {
		err, cause error
		text       string
	}{
		{decode(make([]byte, 15)), lsa.ErrTruncated, "header at offset 0: truncated: 15 of 16 bytes"},
		{patch(0, 2), packet.ErrVersion, "version at offset 0: not OSPF version 3: 2"},
		{patch(1, 6), packet.ErrType, "type at offset 1: unknown packet type: 6"},
		{cut(0, 15), lsa.ErrValue, "packet length at offset 2: invalid value: 15, less than the header's 16"},
		{cut(0, 45), lsa.ErrTruncated, "packet at offset 0: truncated: 44 of 45 bytes"},
		{cut(0, 35), lsa.ErrTruncated, "hello at offset 16: truncated: 19 of 20 bytes"},
		{cut(0, 42), lsa.ErrTruncated, "neighbor at offset 40: truncated: 2 of 4 bytes"},
		{cut(1, 27), lsa.ErrTruncated, "description at offset 16: truncated: 11 of 12 bytes"},
		{cut(1, 30), lsa.ErrTruncated, "LSA header at offset 28: truncated: 2 of 20 bytes"},
		{cut(2, 27), lsa.ErrTruncated, "request entry at offset 16: truncated: 11 of 12 bytes"},
		{cut(3, 18), lsa.ErrTruncated, "LSA count at offset 16: truncated: 2 of 4 bytes"},
		{cut(3, 67), lsa.ErrTruncated, "LSA at offset 44: truncated: 23 of 24 bytes"},
		{cut(4, 55), lsa.ErrTruncated, "LSA header at offset 36: truncated: 19 of 20 bytes"},
		{decode(forge(t, bodies[3].body, lsa.Override{Count: new(uint32(1))})), lsa.ErrValue, "LSA count at offset 16: invalid value: 1, which leaves 24 bytes unread"},
		{encode(nil), lsa.ErrValue, "body at offset 16: invalid value: none given"},
		{encode(&packet.Hello{DeadInterval: 1500 * time.Millisecond}), lsa.ErrValue, "dead interval at offset 26: invalid value: 1.5s is not whole seconds from 0 to 65535"},
		{encode(&packet.Description{Options: 1 << 24}), lsa.ErrValue, "options at offset 17: invalid value: 0x1000000 has more than 24 bits"},
		{encode(&packet.Update{LSAs: []lsa.LSA{{}}}), lsa.ErrValue, "LSA at offset 20: invalid value: the zero value"},
		{encode(&packet.Ack{Headers: make([]lsa.Header, 3276)}), lsa.ErrValue, "packet length at offset 2: invalid value: 65536, at most 65535"},
	} {
		assert.ErrorIs(t, c.err, c.cause)
		assert.EqualError(t, c.err, c.text)
	}
}

func TestDamagedUpdateKeepsTheLSAsBeforeTheDamage(t *testing.T) {
	wire := forge(t, bodies[3].body, lsa.Override{Count: new(uint32(0xffffffff))})
	require.NoError(t, packet.VerifyChecksum(wire, src, dst))
	p, err := packet.Decode(wire)
	require.ErrorIs(t, err, lsa.ErrTruncated)
	assert.Equal(t, bodies[3].body, p.Body)
}

func TestWrongChecksumIsKeptAndReportedWithTheRightOne(t *testing.T) {
	right := forge(t, bodies[2].body, lsa.Override{})
	wire := forge(t, bodies[2].body, lsa.Override{Checksum: new(uint16(0xbad))})
	assert.EqualError(t, packet.VerifyChecksum(wire, src, dst),
		"checksum at offset 12: wrong checksum: 0x0bad, should be 0x"+hex.EncodeToString(right[12:14]))
}

func TestRandomPacketsRoundTrip(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	var reused packet.Decoder
	for range 3000 {
		hello := &packet.Hello{
			InterfaceID: lsa.InterfaceID(r.Uint32()), Priority: uint8(r.Uint32()), Options: lsa.Options(r.Uint32() >> 8),
			HelloInterval: time.Duration(r.IntN(65536)) * time.Second, DeadInterval: time.Duration(r.IntN(65536)) * time.Second,
			DR: lsa.RouterID(r.Uint32()), Backup: lsa.RouterID(r.Uint32()),
		}
		request := &packet.Request{}
		update := &packet.Update{}
		ack := &packet.Ack{}
		for range r.IntN(5) {
			h := lsa.Header{
				Age: time.Duration(r.IntN(0x8000)) * time.Second, DoNotAge: r.IntN(2) == 0, ID: lsa.ID(r.Uint32()),
				AdvRouter: lsa.RouterID(r.Uint32()), Seq: lsa.Seq(r.Uint32()),
			}
			l, err := lsa.New(h, &lsa.Unknown{LSType: lsa.Type(r.Uint32()), Data: bytes.Repeat([]byte{byte(r.Uint32())}, r.IntN(40))})
			require.NoError(t, err)
			hello.Neighbors = append(hello.Neighbors, h.AdvRouter)
			request.Keys = append(request.Keys, l.Key())
			update.LSAs = append(update.LSAs, l.Clone())
			ack.Headers = append(ack.Headers, l.Header())
		}
		description := &packet.Description{Options: hello.Options, MTU: uint16(r.Uint32()), Flags: packet.DescriptionFlags(r.Uint32()), Seq: r.Uint32(), Headers: ack.Headers}
		for _, body := range []packet.Body{hello, description, request, update, ack} {
			wire := forge(t, body, lsa.Override{})
			require.Equal(t, 0xffff, sum(wire))
			fresh, err := packet.Decode(wire)
			require.NoError(t, err)
			require.Equal(t, body, fresh.Body)
			again, err := reused.Decode(wire)
			require.NoError(t, err)
			require.Equal(t, wire, forge(t, again.Body, lsa.Override{}), "nothing stays from the last packet")
		}
	}
}

func TestCodecAllocatesNothing(t *testing.T) {
	var d packet.Decoder
	buffer := make([]byte, 0, 1500)
	for _, c := range bodies {
		wire := forge(t, c.body, lsa.Override{})
		assert.Zero(t, testing.AllocsPerRun(10, func() {
			if p, err := d.Decode(wire); err == nil && packet.VerifyChecksum(wire, src, dst) == nil {
				buffer, _ = p.Append(buffer[:0], src, dst)
			}
		}), c.body.Type())
		assert.Equal(t, wire, buffer)
	}
}

func FuzzDecode(f *testing.F) {
	for _, c := range bodies {
		f.Add(forge(f, c.body, lsa.Override{}))
	}
	f.Add(append(forge(f, &packet.Hello{Options: lsa.OptionL}, lsa.Override{}), unhex(llsHex+authHex)...))
	f.Fuzz(func(t *testing.T, wire []byte) {
		p, err := packet.Decode(wire)
		if err != nil {
			require.ErrorAs(t, err, new(*lsa.FieldError))
			return
		}
		require.Equal(t, sum(wire[:int(wire[2])<<8|int(wire[3])]) == 0xffff, packet.VerifyChecksum(wire, src, dst) == nil)
		encoded, err := p.AppendForged(nil, src, dst, lsa.Override{Checksum: &p.Checksum})
		require.NoError(t, err)
		again, err := packet.Decode(encoded)
		require.NoError(t, err)
		require.Equal(t, p, again)
		_, err = p.MarshalJSON()
		require.NoError(t, err, p.String())
	})
}
