package lsa_test

import (
	"encoding/json"
	"math"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/lsa"
)

// extendedBodies have every field set somewhere.
func extendedBodies() []lsa.Body {
	unknown := []lsa.TLV{{Type: 33000, Value: []byte{1, 2, 3}}}
	v6, bandwidth := addr("2001:db8::1"), new(lsa.Bandwidth(125e6))
	shared := lsa.TE{
		Metric: new(uint32(0)), AdminGroup: new(uint32(5)), ExtendedAdminGroup: []uint32{5, 1}, SRLGs: []uint32{77},
		Delay: new(2 * time.Millisecond), DelayAnomalous: true, DelayRange: &lsa.DelayRange{Min: time.Microsecond, Max: time.Second, Anomalous: true},
		DelayVariation: new(time.Duration(0)), Loss: new(uint32(1000)), LossAnomalous: true,
		ResidualBandwidth: bandwidth, AvailableBandwidth: new(lsa.Bandwidth(2)), UtilizedBandwidth: new(lsa.Bandwidth(3)),
	}
	whole := shared
	whole.LocalAddrs = []netip.Addr{v6, v6.Next()}
	whole.MaxBandwidth = bandwidth
	whole.MaxReservableBandwidth = new(lsa.Bandwidth(4))
	whole.UnreservedBandwidth = &[8]lsa.Bandwidth{7: 1}
	flex := []lsa.FlexAlgoMetric{{Algorithm: 128, Flags: 0x80, Metric: 9}}
	attributes := lsa.PrefixAttributes{
		SIDs:            []lsa.PrefixSID{{Flags: lsa.PrefixSIDNP, Value: 1}, {Flags: lsa.PrefixSIDV | lsa.PrefixSIDL, Algorithm: 1, Value: 1048575}},
		FlexAlgoMetrics: flex, SubTLVs: unknown,
	}
	p := lsa.EPrefix{Prefix: prefix("2001:db8::/33"), Options: lsa.PrefixN, Metric: 70000, PrefixAttributes: attributes}
	ranges := []lsa.PrefixRange{{First: prefix("192.0.2.0/30"), Size: 300, PrefixAttributes: attributes}}
	structure := lsa.SIDStructure{Block: 32, Node: 16, Function: 16}
	external := lsa.EExternal{Flags: lsa.ExternalE, EPrefix: p, ForwardingAddr: v6, Tag: new(uint32(0)), Ranges: ranges, Others: unknown}
	nssa := lsa.ENSSA(external)
	sr, _ := lsa.SRCapabilities{
		Algorithms: []lsa.Algorithm{0}, SRGB: lsa.LabelBlock{{First: 16000, Size: 8000}}, SRLB: lsa.LabelBlock{{First: 15000, Size: 1000}},
		MSDs: []lsa.MSD{{Type: 1, Value: 8}}, Definitions: []lsa.FlexAlgoDefinition{{Algorithm: 128, Exclude: []uint32{1}, SubTLVs: unknown}}, SRv6: true,
	}.TLVs()
	return []lsa.Body{
		&lsa.ERouter{Flags: lsa.RouterB, Options: v6er, Others: unknown, Links: []lsa.ERouterLink{{
			RouterLink: lsa.RouterLink{Type: lsa.LinkTransit, Metric: 1, InterfaceID: 2, NeighborInterfaceID: 3, NeighborRouterID: 4},
			LinkAttributes: lsa.LinkAttributes{
				AdjSIDs:      []lsa.AdjSID{{Weight: 1, Value: 2}, {Flags: lsa.AdjSIDV | lsa.AdjSIDL, Neighbor: 5, Value: 15000}},
				EndXSIDs:     []lsa.EndXSID{{Behavior: lsa.BehaviorEndX, Flags: lsa.EndXP, Neighbor: 5, SID: v6, Structure: structure, SubTLVs: unknown}},
				MSDs:         []lsa.MSD{{Type: lsa.MSDBaseMPLS, Value: 3}},
				Applications: []lsa.ApplicationAttributes{{TE: shared}, {Standard: []uint32{lsa.ApplicationLFA}, UserDefined: []uint32{1, 2}, SubTLVs: unknown}},
				MaxBandwidth: bandwidth, RemoteAddrs: []netip.Addr{v6}, SubTLVs: unknown,
			},
		}}},
		&lsa.ENetwork{Options: v6er, Routers: []lsa.RouterID{1, 2}, Others: unknown},
		&lsa.EInterAreaPrefix{EPrefix: p, Ranges: ranges, Others: unknown},
		&lsa.EInterAreaRouter{Options: v6er, Metric: 3, Destination: 4, FlexAlgoMetrics: flex, SubTLVs: unknown, Others: unknown},
		&external, &nssa,
		&lsa.ELink{Priority: 1, Options: v6er, Addr: addr("fe80::1"), AddrSubTLVs: unknown, Prefixes: []lsa.EPrefix{p}, Others: unknown},
		&lsa.EIntraAreaPrefix{Referenced: lsa.Key{Type: lsa.TypeERouter, AdvRouter: 1}, Prefixes: []lsa.EPrefix{p, p}, Ranges: ranges, Others: unknown},
		&lsa.IntraAreaTE{RouterAddr: v6, Links: []lsa.TELink{{Type: 1, NeighborInterfaceID: 2, NeighborRouterID: 3, TE: whole, SubTLVs: unknown}}, Others: unknown},
		&lsa.SRv6Locator{Scope: lsa.ScopeAS, Others: unknown, Locators: []lsa.Locator{{
			RouteType: lsa.LocatorExternal2, Algorithm: 1, Prefix: prefix("2001:db8::/48"), Options: lsa.PrefixAC, Metric: 5, ForwardingAddr: v6, Tag: new(uint32(6)),
			EndSIDs: []lsa.EndSID{{Behavior: lsa.BehaviorEnd, SID: v6, Structure: structure, SubTLVs: unknown}}, SubTLVs: unknown,
		}}},
		&lsa.RouterInformation{Scope: lsa.ScopeArea, Others: append(sr, unknown...)},
	}
}

func TestExtendedBodiesBothWays(t *testing.T) {
	var decoder lsa.Decoder
	for _, body := range append(extendedBodies(), extendedBodies()...) {
		l := build(t, body)
		got, err := decoder.DecodeExtended(l)
		require.NoError(t, err)
		assert.Equal(t, body, got)
		assert.Contains(t, l.String(), "type 33000 [01 02 03]")
		assert.Contains(t, string(l.AppendJSON(nil)), `{"type":33000,"value":"AQID"}`)
	}
}

func TestTextAndJSONShowTheTLVs(t *testing.T) {
	bodies := extendedBodies()
	assert.Contains(t, build(t, bodies[0]).String(), "E-Router 0.0.0.5")
	assert.Contains(t, build(t, bodies[0]).String(), "adj-sids [index 2 weight 1 flags none, label 15000 to 0.0.0.5 weight 0 flags L|V]")
	assert.Contains(t, build(t, bodies[8]).String(), "te-metric 0 max-bandwidth 1000Mbit/s")
	assert.Contains(t, build(t, bodies[10]).String(), "algorithms [0] srgb [first 16000 size 8000]")
	assert.Contains(t, string(build(t, bodies[10]).AppendJSON(nil)), `"algorithms":[0],"srgb":[{"first":16000,"size":8000}]`)
	assert.Contains(t, string(build(t, bodies[2]).AppendJSON(nil)), `"prefix-sids":[{"flags":64,"algorithm":0,"value":1}`)
}

func TestExtendedTypesStayFreeForApplications(t *testing.T) {
	for _, kind := range []lsa.Type{lsa.TypeERouter, lsa.TypeEExternal, lsa.TypeIntraAreaTE, lsa.TypeAreaLocator} {
		own := &lsa.Unknown{LSType: kind, Data: []byte("own")}
		body, err := build(t, own).Body()
		require.NoError(t, err)
		assert.Equal(t, own, body)
		assert.False(t, kind.Routing())
		assert.Contains(t, string(build(t, own).AppendJSON(nil)), `"body":{"data":"b3du","malformed":"`)
	}
}

func TestMalformedTLVsAreNamed(t *testing.T) {
	const link = "01000001 00000001 00000002 00000003"
	for _, c := range []struct {
		kind  lsa.Type
		wire  string
		cause error
		text  string
	}{
		{lsa.TypeERouter, "00000013 00010014" + link, lsa.ErrTruncated, "TLV at offset 24"},
		{lsa.TypeERouter, "00000013 00010004 01000001", lsa.ErrTruncated, "Router-Link TLV at offset 28"},
		{lsa.TypeERouter, "00000013 00010018" + link + "00050004 60000000", lsa.ErrTruncated, "Adj-SID sub-TLV at offset 48"},
		{lsa.TypeERouter, "00000013 00010014" + link + "00630004 00630000", lsa.ErrTruncated, "TLV at offset 44"},
		{lsa.TypeERouter, "00000013 00010018" + link + "000b0004 04000000", lsa.ErrTruncated, "Application-Specific"},
		{lsa.TypeENetwork, "00000013 00630000", lsa.ErrValue, "Attached-Routers TLV"},
		{lsa.TypeEInterAreaPrefix, "00060008 00000000 00000000", lsa.ErrValue, "Inter-Area-Prefix TLV"},
		{lsa.TypeEInterAreaPrefix, "00030008 00000000 81000000", lsa.ErrValue, "prefix length at offset 28"},
		{lsa.TypeEInterAreaPrefix, "0003000c 00000000 40000000 20010db8", lsa.ErrTruncated, "TLV with a prefix"},
		{lsa.TypeEInterAreaRouter, "", lsa.ErrValue, "Inter-Area-Router TLV"},
		{lsa.TypeENSSA, "00050010 00000000 00000000 00010004 00000000", lsa.ErrTruncated, "Forwarding-Address"},
		{lsa.TypeEExternal, "0005000c 00000000 00000000 00030000", lsa.ErrTruncated, "Route-Tag"},
		{lsa.TypeELink, "00000013 00080004 c0000201", lsa.ErrValue, "IPv6 Link-Local Address TLV"},
		{lsa.TypeIntraAreaTE, "00020008 00010001 01000000", lsa.ErrValue, "Neighbor ID"},
		{lsa.TypeAreaLocator, "00010004 01003000", lsa.ErrTruncated, "SRv6 Locator TLV"},
	} {
		_, err := build(t, &lsa.Unknown{LSType: c.kind, Data: unhex(c.wire)}).ExtendedBody()
		require.ErrorIs(t, err, c.cause, c.text)
		assert.ErrorContains(t, err, c.text)
	}
}

func TestIgnoredTLVsAreKept(t *testing.T) {
	// An IPv4 forwarding address, two tags, and a second External-Prefix TLV.
	l := build(t, &lsa.Unknown{LSType: lsa.TypeEExternal, Data: unhex(
		"00050020 00000001 00000000 00020004 c0000201 00030004 00000007 00030004 00000008 00050008 00000002 00000000")})
	for family, forwardTo := range map[lsa.Family]netip.Addr{lsa.IPv6Unicast: {}, lsa.IPv4Unicast: addr("192.0.2.1")} {
		body, err := l.In(family).ExtendedBody()
		require.NoError(t, err)
		external := body.(*lsa.EExternal)
		assert.Equal(t, family.Default(), external.Prefix)
		assert.Equal(t, forwardTo, external.ForwardingAddr)
		assert.EqualValues(t, 1, external.Metric)
		assert.EqualValues(t, 7, *external.Tag)
		assert.Equal(t, l.Len(), build(t, body).Len())
	}
}

func TestValuesThatDoNotFitAreRefused(t *testing.T) {
	for _, body := range []lsa.Body{
		&lsa.ENetwork{},
		&lsa.EInterAreaPrefix{},
		&lsa.EInterAreaRouter{Metric: 1 << 24},
		&lsa.ERouter{Links: []lsa.ERouterLink{{LinkAttributes: lsa.LinkAttributes{AdjSIDs: []lsa.AdjSID{{Flags: lsa.AdjSIDV, Value: 1 << 20}}}}}},
		&lsa.IntraAreaTE{Links: []lsa.TELink{{TE: lsa.TE{MaxBandwidth: new(lsa.Bandwidth(math.NaN()))}}}},
		&lsa.SRv6Locator{Locators: []lsa.Locator{{RouteType: lsa.LocatorIntraArea, Prefix: prefix("10.0.0.0/8")}}},
	} {
		_, err := lsa.New(header, body)
		require.ErrorIs(t, err, lsa.ErrValue, "%T", body)
	}
	_, err := lsa.AppendTLVs(nil, lsa.TLV{Value: make([]byte, 1<<16)})
	require.ErrorIs(t, err, lsa.ErrValue)
}

func TestApplicationsReadAndWriteTLVs(t *testing.T) {
	tlvs := []lsa.TLV{{Type: 1, Value: []byte{9}}, {Type: 2, Value: []byte{}}}
	wire, err := lsa.AppendTLVs(nil, tlvs...)
	require.NoError(t, err)
	assert.Equal(t, unhex("00010001 09000000 00020000"), wire)
	got, err := lsa.ParseTLVs(wire)
	require.NoError(t, err)
	assert.Equal(t, tlvs, got)
	_, err = lsa.ParseTLVs(wire[:10])
	require.ErrorIs(t, err, lsa.ErrTruncated)
}

// The block is the example of RFC 8665 §3.2.
func TestIndexCountsThroughTheRanges(t *testing.T) {
	block := lsa.LabelBlock{{First: 100, Size: 100}, {First: 1000, Size: 100}, {First: 500, Size: 100}}
	require.True(t, block.Valid())
	for index, want := range map[uint32]lsa.Label{0: 100, 99: 199, 100: 1000, 199: 1099, 200: 500, 300: 0} {
		got, ok := block.Label(index)
		assert.Equal(t, want, got)
		assert.Equal(t, want != 0, ok)
	}
	for _, bad := range []lsa.LabelRange{{First: 199, Size: 1}, {First: 15, Size: 1}, {First: 2000}, {First: lsa.MaxLabel, Size: 2}} {
		assert.False(t, append(block[:3:3], bad).Valid(), "%v", bad)
	}
}

// What decodes must print, and encode to something that decodes to the same.
func FuzzExtendedBody(f *testing.F) {
	for _, body := range extendedBodies() {
		l, err := lsa.New(header, body)
		require.NoError(f, err)
		f.Add(uint16(body.Type()), uint8(lsa.IPv6Unicast), l.Append(nil)[lsa.HeaderLen:])
	}
	f.Fuzz(func(t *testing.T, kind uint16, family uint8, data []byte) {
		l := build(t, &lsa.Unknown{LSType: lsa.Type(kind), Data: data[:min(len(data), 30000)]}).In(lsa.Family(family))
		require.NotEmpty(t, l.String())
		require.True(t, json.Valid(l.AppendJSON(nil)))
		body, err := l.ExtendedBody()
		if err != nil {
			return
		}
		again, err := build(t, body).In(lsa.Family(family)).ExtendedBody()
		require.NoError(t, err)
		require.Equal(t, body.String(), again.String())
	})
}
