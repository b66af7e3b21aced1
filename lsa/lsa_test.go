package lsa_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/lsa"
)

var (
	prefix = netip.MustParsePrefix
	addr   = netip.MustParseAddr
	header = lsa.Header{Age: 7 * time.Second, ID: 5, AdvRouter: 0xc0000203, Seq: lsa.InitialSeq}
)

const v6er = lsa.OptionV6 | lsa.OptionE | lsa.OptionR

func unhex(s string) []byte {
	b, err := hex.DecodeString(strings.Join(strings.Fields(s), ""))
	if err != nil {
		panic(err)
	}
	return b
}

// The bytes are written from the diagrams of RFC 5340 A.4, and the values are mostly those of its §4.4.3.
var bodies = []struct {
	body lsa.Body
	kind lsa.Type
	wire string
	text string
}{
	{
		&lsa.Router{Flags: lsa.RouterB | 0x80, Options: v6er | 0x800000, Links: []lsa.RouterLink{
			{Type: lsa.LinkTransit, Metric: 1, InterfaceID: 1, NeighborInterfaceID: 2, NeighborRouterID: 0xc0000204},
			{Type: 9, Metric: 65535, InterfaceID: 3, NeighborInterfaceID: 4, NeighborRouterID: 5},
		}},
		0x2001, "81800013 02000001 00000001 00000002 c0000204 0900ffff 00000003 00000004 00000005",
		"flags B|0x80 options V6|E|R|0x800000 links [transit from interface 1 to 192.0.2.4 interface 2 metric 1, " +
			"LinkType(9) from interface 3 to 0.0.0.5 interface 4 metric 65535]",
	},
	{
		&lsa.Network{Options: v6er, Routers: []lsa.RouterID{0xc0000204, 0xc0000201}},
		0x2002, "00000013 c0000204 c0000201", "options V6|E|R routers [192.0.2.4, 192.0.2.1]",
	},
	{
		&lsa.InterAreaPrefix{Metric: 4, Prefix: prefix("2001:db8:c001::/48"), Options: lsa.PrefixDN},
		0x2003, "00000004 30100000 20010db8 c0010000", "2001:db8:c001::/48 (DN) metric 4",
	},
	{&lsa.InterAreaPrefix{Metric: 0xffffff, Prefix: prefix("::/0")}, 0x2003, "00ffffff 00000000", "::/0 metric 16777215"},
	{
		&lsa.InterAreaRouter{Options: v6er, Metric: 14, Destination: 0xc0000207},
		0x2004, "00000013 0000000e c0000207", "router 192.0.2.7 options V6|E|R metric 14",
	},
	{
		&lsa.External{Flags: lsa.ExternalE | lsa.ExternalT, Metric: 2, Prefix: prefix("2001:db8:a00::/40")},
		0x4005, "05000002 28000000 20010db8 0a000000 00000000", "2001:db8:a00::/40 type 2 metric 2 tag 0",
	},
	{
		&lsa.External{
			Flags: lsa.ExternalF | lsa.ExternalT | 0x40, Metric: 20, Prefix: prefix("2001:db8:e::/48"),
			ForwardingAddr: addr("2001:db8::9"), Tag: 7, ReferencedType: 0xc00b, ReferencedID: 9,
		},
		0x4005, "43000014 3000c00b 20010db8 000e0000 20010db8 00000000 00000000 00000009 00000007 00000009",
		"2001:db8:e::/48 type 1 metric 20 forward to 2001:db8::9 tag 7 see 0xc00b 0.0.0.9",
	},
	{
		&lsa.NSSA{Metric: 1, Prefix: prefix("2001:db8::/32"), Options: lsa.PrefixP},
		0x2007, "00000001 20080000 20010db8", "2001:db8::/32 (P) type 1 metric 1",
	},
	{
		&lsa.Link{Priority: 1, Options: v6er, Addr: addr("fe80:1::3"), Prefixes: []lsa.LinkPrefix{{Prefix: prefix("2001:db8:c001:100::/56")}}},
		0x0008, "01000013 fe800001 00000000 00000000 00000003 00000001 38000000 20010db8 c0010100",
		"priority 1 options V6|E|R address fe80:1::3 prefixes [2001:db8:c001:100::/56]",
	},
	{
		&lsa.IntraAreaPrefix{Referenced: lsa.Key{Type: lsa.TypeNetwork, ID: 1, AdvRouter: 0xc0000204}, Prefixes: []lsa.AreaPrefix{
			{Prefix: prefix("::/0")}, {Prefix: prefix("8000::/1"), Metric: 2}, {Prefix: prefix("2001:db8:8000::/33")},
			{Prefix: prefix("2001:db8:0:0:8000::/65")}, {Prefix: prefix("2001:db8::2/127")},
			{Prefix: prefix("2001:db8::1/128"), Options: lsa.PrefixLA | 0x80},
		}},
		0x2009, `00062002 00000001 c0000204  00000000  01000002 80000000  21000000 20010db8 80000000
			41000000 20010db8 00000000 80000000  7f000000 20010db8 00000000 00000000 00000002
			80820000 20010db8 00000000 00000000 00000001`,
		"at Network 0.0.0.1 from 192.0.2.4 prefixes [::/0 metric 0, 8000::/1 metric 2, 2001:db8:8000::/33 metric 0, " +
			"2001:db8:0:0:8000::/65 metric 0, 2001:db8::2/127 metric 0, 2001:db8::1/128 (LA|0x80) metric 0]",
	},
	{&lsa.Unknown{LSType: 0xa020, Data: []byte{1, 2, 3}}, 0xa020, "010203", "data [01 02 03]"},
}

func build(t testing.TB, body lsa.Body) lsa.LSA {
	t.Helper()
	l, err := lsa.New(header, body)
	require.NoError(t, err)
	return l
}

// sumsToZero is the check of RFC 905 Annex B, a byte at a time.
func sumsToZero(wire []byte) bool {
	c0, c1 := 0, 0
	for _, b := range wire[2:] {
		c0 = (c0 + int(b)) % 255
		c1 = (c1 + c0) % 255
	}
	return c0 == 0 && c1 == 0
}

func TestBodiesBothWays(t *testing.T) {
	for _, c := range bodies {
		t.Run(c.kind.String(), func(t *testing.T) {
			wire := build(t, c.body).Append(nil)
			assert.Equal(t, unhex(c.wire), wire[lsa.HeaderLen:])
			assert.Equal(t, append([]byte{0, 7, byte(c.kind >> 8), byte(c.kind)}, unhex("00000005 c0000203 80000001")...), wire[:16])
			assert.Equal(t, []byte{0, byte(len(wire))}, wire[18:20])
			assert.True(t, sumsToZero(wire))

			parsed, err := lsa.Parse(append(wire, 0xee))
			require.NoError(t, err)
			require.NoError(t, parsed.VerifyChecksum())
			body, err := parsed.Body()
			require.NoError(t, err)
			assert.Equal(t, c.body, body)
			assert.Equal(t, c.kind.String()+" 0.0.0.5 from 192.0.2.3 seq 0x80000001 age 7s: "+c.text, parsed.String())
		})
	}
}

func TestReservedBitsAndTrailingBytesSurvive(t *testing.T) {
	odd := unhex("ff000004 2100abcd 20010db8 ffffffff deadbeef")
	l := build(t, &lsa.Unknown{LSType: lsa.TypeInterAreaPrefix, Data: odd})
	body, err := l.Body()
	require.NoError(t, err)
	assert.Equal(t, &lsa.InterAreaPrefix{Metric: 4, Prefix: prefix("2001:db8:8000::/33")}, body)
	assert.Equal(t, odd, l.Clone().WithAge(time.Minute).WithSeq(9).Append(nil)[lsa.HeaderLen:])
}

func TestOptionalFieldsSetTheirFlags(t *testing.T) {
	body, err := build(t, &lsa.External{Prefix: prefix("::/0"), ForwardingAddr: addr("2001:db8::1"), Tag: 1}).Body()
	require.NoError(t, err)
	assert.Equal(t, lsa.ExternalF|lsa.ExternalT, body.(*lsa.External).Flags)
}

func TestEveryTruncationOfABodyIsAnErrorOrAShorterList(t *testing.T) {
	for _, c := range bodies[:len(bodies)-1] {
		whole := unhex(c.wire)
		for size := range whole {
			_, err := build(t, &lsa.Unknown{LSType: c.kind, Data: whole[:size]}).Body()
			if c.kind == lsa.TypeRouter && size%16 == 4 || c.kind == lsa.TypeNetwork && size%4 == 0 && size > 0 {
				assert.NoError(t, err)
			} else {
				assert.ErrorIs(t, err, lsa.ErrTruncated, "%v cut to %d", c.kind, size)
			}
		}
	}
}

func TestErrorsNameFieldAndOffset(t *testing.T) {
	decode := func(kind lsa.Type, wire string) error {
		_, err := build(t, &lsa.Unknown{LSType: kind, Data: unhex(wire)}).Body()
		return err
	}
	encode := func(body lsa.Body) error {
		_, err := lsa.New(header, body)
		return err
	}
	parse := func(length uint16) error {
		l, err := lsa.Forge(header, &lsa.Network{}, lsa.Override{Length: &length})
		require.NoError(t, err)
		_, err = lsa.Parse(l.Append(nil))
		return err
	}
	for _, c := range []struct {
		err, cause error
		text       string
	}{
		{decode(lsa.TypeRouter, "00000013 0100"), lsa.ErrTruncated, "link at offset 24: truncated: 2 of 16 bytes"},
		{decode(lsa.TypeExternal, "00000001 81000000"), lsa.ErrValue, "prefix length at offset 24: invalid value: 129, at most 128"},
		{decode(lsa.TypeExternal, "02000001 00000000"), lsa.ErrTruncated, "forwarding address at offset 28: truncated: 0 of 16 bytes"},
		{parse(19), lsa.ErrValue, "LSA length at offset 18: invalid value: 19, less than the header's 20"},
		{parse(25), lsa.ErrTruncated, "LSA at offset 0: truncated: 24 of 25 bytes"},
		{encode(nil), lsa.ErrValue, "LSA body at offset 20: invalid value: none given"},
		{encode(&lsa.External{Metric: 1 << 24}), lsa.ErrValue, "metric at offset 21: invalid value: 16777216, at most 16777215"},
		{encode(&lsa.InterAreaPrefix{}), lsa.ErrValue, "prefix at offset 24: invalid value: invalid Prefix is no prefix"},
		{decode(lsa.TypeGrace, "00010004 0000"), lsa.ErrTruncated, "TLV at offset 20: truncated: 6 of 8 bytes"},
		{encode(&lsa.Unknown{Data: make([]byte, 65516)}), lsa.ErrValue, "LSA length at offset 18: invalid value: 65536, at most 65535"},
	} {
		assert.ErrorIs(t, c.err, c.cause)
		assert.EqualError(t, c.err, c.text)
		assert.ErrorAs(t, c.err, new(*lsa.FieldError))
	}
}

func TestForgeKeepsWhatItIsGiven(t *testing.T) {
	l, err := lsa.Forge(header, &lsa.Link{}, lsa.Override{Count: new(uint32(0xffffffff))})
	require.NoError(t, err)
	assert.NoError(t, l.VerifyChecksum())
	_, err = l.Body()
	assert.ErrorIs(t, err, lsa.ErrTruncated)

	l, err = lsa.Forge(header, &lsa.IntraAreaPrefix{}, lsa.Override{Count: new(uint32(3)), Checksum: new(uint16(0x1234)), Length: new(uint16(99))})
	require.NoError(t, err)
	assert.Equal(t, unhex("1234 0063 0003"), l.Append(nil)[16:22])
	assert.ErrorIs(t, l.VerifyChecksum(), lsa.ErrChecksum)

	_, err = lsa.Forge(header, &lsa.Router{}, lsa.Override{Count: new(uint32)})
	assert.ErrorIs(t, err, lsa.ErrValue)
}

func TestChecksumByteZeroStandsFor255ButAZeroFieldFails(t *testing.T) {
	var single, both bool
	for base, seq := build(t, &lsa.Network{}), lsa.Seq(0); !single || !both; seq++ {
		wire := base.WithSeq(seq).Append(nil)
		if wire[16] != 0xff {
			continue
		}
		wire[16] = 0
		if wire[17] == 0xff {
			wire[17] = 0
		}
		l, err := lsa.Parse(wire)
		require.NoError(t, err)
		require.True(t, sumsToZero(wire))
		if wire[17] == 0 {
			both = true
			require.ErrorIs(t, l.VerifyChecksum(), lsa.ErrChecksum)
		} else {
			single = true
			require.NoError(t, l.VerifyChecksum())
			require.Equal(t, wire, l.Append(nil))
		}
	}
}

func TestChecksumOfTheLongestLSAAndOfEveryFlippedBit(t *testing.T) {
	assert.True(t, sumsToZero(build(t, &lsa.Unknown{Data: bytes.Repeat([]byte{0xfe}, 65515)}).Append(nil)))
	wire := build(t, bodies[0].body).Append(nil)
	for bit := range 8 * len(wire) {
		flipped := bytes.Clone(wire)
		flipped[bit/8] ^= 1 << (bit % 8)
		if l, err := lsa.Parse(flipped); err == nil {
			assert.Equal(t, bit < 16, l.VerifyChecksum() == nil, "bit %d: only the age is outside the checksum", bit)
		}
	}
}

func TestCompare(t *testing.T) {
	h := func(seq uint32, checksum uint16, age int) lsa.Header {
		return lsa.Header{Seq: lsa.Seq(seq), Checksum: checksum, Age: time.Duration(age) * time.Second}
	}
	for _, c := range []struct {
		name string
		a, b lsa.Header
		want int
	}{
		{"sequence is signed", h(1, 0, 0), h(0x80000001, 9, 0), 1},
		{"sequence beats MaxAge", h(2, 0, 0), h(1, 0, 3600), 1},
		{"checksum is unsigned", h(1, 0x8000, 0), h(1, 1, 3600), 1},
		{"MaxAge wins", h(1, 1, 3600), h(1, 1, 3599), 1},
		{"beyond MaxAge is MaxAge", h(1, 1, 9000), h(1, 1, 3600), 0},
		{"much younger wins", h(1, 1, 0), h(1, 1, 901), 1},
		{"MaxAgeDiff apart is same", h(1, 1, 0), h(1, 1, 900), 0},
	} {
		assert.Equal(t, c.want, lsa.Compare(c.a, c.b), c.name)
		assert.Equal(t, -c.want, lsa.Compare(c.b, c.a), c.name)
	}
}

func TestScope(t *testing.T) {
	for _, tc := range []struct {
		kind lsa.Type
		want lsa.Scope
	}{
		{lsa.TypeLink, lsa.ScopeLink}, {lsa.TypeRouter, lsa.ScopeArea}, {lsa.TypeNSSA, lsa.ScopeArea}, {lsa.TypeExternal, lsa.ScopeAS},
		{0x2006, lsa.ScopeLink}, {0x4020, lsa.ScopeLink}, {0x8020, lsa.ScopeLink}, {0xa020, lsa.ScopeArea}, {0xc020, lsa.ScopeAS},
		{0x6020, lsa.ScopeReserved}, {0xe020, lsa.ScopeReserved},
	} {
		assert.Equal(t, tc.want, tc.kind.Scope(), tc.kind)
	}
}

func TestAgeIsCappedAndAFlushClearsDoNotAge(t *testing.T) {
	l, err := lsa.New(lsa.Header{Age: time.Minute, DoNotAge: true}, &lsa.Router{})
	require.NoError(t, err)
	assert.Equal(t, []byte{0x80, 61}, l.WithAge(61900 * time.Millisecond).Append(nil)[:2])
	assert.Equal(t, []byte{0x0e, 0x10}, l.WithAge(5 * time.Hour).Append(nil)[:2])
	assert.False(t, l.WithAge(lsa.MaxAge).Live())
	assert.Equal(t, time.Minute, l.Age(), "the original is unchanged")
}

func TestZeroLSAIsHarmless(t *testing.T) {
	var l lsa.LSA
	assert.True(t, l.Clone().WithSeq(1).WithAge(time.Second).IsZero())
	assert.Zero(t, l.Header())
	assert.Zero(t, l.Key())
	assert.Empty(t, l.Append(nil))
	assert.False(t, l.Live())
	assert.ErrorIs(t, l.VerifyChecksum(), lsa.ErrTruncated)
	assert.Contains(t, l.String(), "truncated")
}

func TestJSON(t *testing.T) {
	l, err := lsa.Forge(header, bodies[2].body, lsa.Override{Checksum: new(uint16(4660))})
	require.NoError(t, err)
	text, err := json.Marshal(l)
	require.NoError(t, err)
	assert.JSONEq(t, `{"type": 8195, "lsa-id": "0.0.0.5", "adv-router": "192.0.2.3", "seq-num": 2147483649, "age": 7,
		"checksum": 4660, "checksum-ok": false, "length": 36, "body": {"metric": 4, "prefix": "2001:db8:c001::/48", "prefix-options": 16}}`, string(text))

	text, err = json.Marshal(build(t, &lsa.Unknown{LSType: lsa.TypeRouter}))
	require.NoError(t, err)
	assert.Contains(t, string(text), `"error":"options at offset 20: truncated: 0 of 4 bytes"`)
}

func TestIDsAsText(t *testing.T) {
	for _, text := range []string{"192.0.2.1", "3221225985"} {
		id, err := lsa.ParseRouterID(text)
		require.NoError(t, err)
		assert.Equal(t, "192.0.2.1", id.String())
	}
	for _, text := range []string{"", "1.2.3", "256.0.0.1", "4294967296", "-1", "::1", "::ffff:1.2.3.4"} {
		_, err := lsa.ParseAreaID(text)
		assert.ErrorIs(t, err, lsa.ErrValue, text)
	}
}

func randomBody(r *rand.Rand) lsa.Body {
	address := func() netip.Addr {
		var b [16]byte
		for i := range b {
			b[i] = byte(r.Uint32())
		}
		return netip.AddrFrom16(b)
	}
	somePrefix := func() netip.Prefix { return netip.PrefixFrom(address(), r.IntN(129)).Masked() }
	options := lsa.Options(r.Uint32() >> 8)
	prefixOptions := lsa.PrefixOptions(r.Uint32())
	router := &lsa.Router{Flags: lsa.RouterFlags(r.Uint32()), Options: options}
	network := &lsa.Network{Options: options}
	link := &lsa.Link{Priority: uint8(r.Uint32()), Options: options, Addr: address()}
	intra := &lsa.IntraAreaPrefix{Referenced: lsa.Key{Type: lsa.Type(r.Uint32()), ID: lsa.ID(r.Uint32()), AdvRouter: lsa.RouterID(r.Uint32())}}
	for range r.IntN(6) {
		router.Links = append(router.Links, lsa.RouterLink{
			Type: lsa.LinkType(r.Uint32()), Metric: uint16(r.Uint32()), InterfaceID: lsa.InterfaceID(r.Uint32()),
			NeighborInterfaceID: lsa.InterfaceID(r.Uint32()), NeighborRouterID: lsa.RouterID(r.Uint32()),
		})
		network.Routers = append(network.Routers, lsa.RouterID(r.Uint32()))
		link.Prefixes = append(link.Prefixes, lsa.LinkPrefix{Prefix: somePrefix(), Options: prefixOptions})
		intra.Prefixes = append(intra.Prefixes, lsa.AreaPrefix{Prefix: somePrefix(), Options: prefixOptions, Metric: uint16(r.Uint32())})
	}
	external := &lsa.External{Flags: lsa.ExternalFlags(r.Uint32()), Metric: r.Uint32() >> 8, Prefix: somePrefix(), Options: prefixOptions}
	if external.Flags&lsa.ExternalF != 0 {
		external.ForwardingAddr = address()
	}
	if external.Flags&lsa.ExternalT != 0 {
		external.Tag = r.Uint32()
	}
	if r.IntN(2) == 0 {
		external.ReferencedType = lsa.Type(r.Uint32() | 1)
		external.ReferencedID = lsa.ID(r.Uint32())
	}
	all := []lsa.Body{
		router, network, link, intra, external, (*lsa.NSSA)(external),
		&lsa.InterAreaPrefix{Metric: r.Uint32() >> 8, Prefix: somePrefix(), Options: prefixOptions},
		&lsa.InterAreaRouter{Options: options, Metric: r.Uint32() >> 8, Destination: lsa.RouterID(r.Uint32())},
		&lsa.Unknown{LSType: lsa.Type(r.Uint32() | 0x100), Data: address().AsSlice()[:1+r.IntN(16)]},
	}
	return all[r.IntN(len(all))]
}

func TestRandomBodiesRoundTrip(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	var reused lsa.Decoder
	for range 5000 {
		want := randomBody(r)
		wire := build(t, want).Append(nil)
		require.True(t, sumsToZero(wire))
		l, err := lsa.Parse(wire)
		require.NoError(t, err)
		got, err := l.Body()
		require.NoError(t, err)
		require.Equal(t, want, got)
		got, err = reused.Decode(l)
		require.NoError(t, err)
		require.Equal(t, wire, build(t, got).Append(nil), "nothing stays from the last body")
	}
}

func TestDecoderAllocatesNothing(t *testing.T) {
	var d lsa.Decoder
	for _, c := range bodies {
		l := build(t, c.body)
		assert.Zero(t, testing.AllocsPerRun(10, func() { _, _ = d.Decode(l) }), c.kind)
	}
}

func FuzzDecode(f *testing.F) {
	for _, c := range bodies {
		f.Add(build(f, c.body).Append(nil))
	}
	f.Fuzz(func(t *testing.T, wire []byte) {
		l, err := lsa.Parse(wire)
		if err != nil {
			require.ErrorAs(t, err, new(*lsa.FieldError))
			return
		}
		require.Equal(t, wire[:l.Len()], l.Append(nil))
		require.Equal(t, wire[:lsa.HeaderLen], l.Header().Append(nil))
		require.Equal(t, sumsToZero(wire[:l.Len()]) && l.Header().Checksum != 0, l.VerifyChecksum() == nil)
		_, err = json.Marshal(l)
		require.NoError(t, err, l.String())
		if body, err := l.Body(); err == nil {
			again, err := build(t, body).Body()
			require.NoError(t, err)
			require.Equal(t, body, again)
		}
	})
}

func TestJSONOfABodyIsWhatItsStructTagsSay(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for range 500 {
		l := build(t, randomBody(r))
		body, err := l.Body()
		require.NoError(t, err)
		want, err := json.Marshal(body)
		require.NoError(t, err)
		var got struct{ Body json.RawMessage }
		require.NoError(t, json.Unmarshal(l.AppendJSON(nil), &got))
		require.Equal(t, string(want), string(got.Body))
	}
}
