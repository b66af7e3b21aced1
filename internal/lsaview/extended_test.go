package lsaview_test

import (
	"net/netip"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
)

func TestExtendedBodiesReadAsTheirLegacyOnes(t *testing.T) {
	for family, texts := range map[lsa.Family][2]string{lsa.IPv6Unicast: {"2001:db8::/48", "2001:db8::9"}, lsa.IPv4Unicast: {"10.1.0.0/16", "10.0.0.9"}} {
		p, addr := netip.MustParsePrefix(texts[0]), netip.MustParseAddr(texts[1])
		for _, body := range []lsa.Body{
			&lsa.Router{Flags: lsa.RouterB, Options: lsa.OptionR, Links: []lsa.RouterLink{{Type: 1, Metric: 2, InterfaceID: 3, NeighborInterfaceID: 4, NeighborRouterID: 5}}},
			&lsa.Network{Options: lsa.OptionE, Routers: []lsa.RouterID{1, 2}},
			&lsa.Link{Options: lsa.OptionE, Addr: addr, Prefixes: []lsa.LinkPrefix{{Prefix: p, Options: lsa.PrefixLA}}},
			&lsa.Link{},
			&lsa.IntraAreaPrefix{Referenced: lsa.Key{Type: lsa.TypeNetwork, ID: 3, AdvRouter: 4}, Prefixes: []lsa.AreaPrefix{{Prefix: p, Metric: 7}}},
			&lsa.InterAreaPrefix{Prefix: p, Metric: 70000, Options: lsa.PrefixDN},
			&lsa.InterAreaRouter{Options: lsa.OptionE, Metric: 9, Destination: 8},
			&lsa.External{Flags: lsa.ExternalE, Prefix: p, Metric: 3, Tag: 4, ForwardingAddr: addr},
			&lsa.NSSA{Prefix: p, Options: lsa.PrefixP, Metric: 3},
		} {
			extended := encode(t, lsaview.Extend(body, family, lsaview.Attributes{})).In(family)
			want := new(lsaview.Reader).Read(encode(t, body).In(family))
			for _, format := range []lsaview.Format{lsaview.Extended, lsaview.Either} {
				reader := lsaview.Reader{Format: format}
				require.NoError(t, reader.Validate(extended, family))
				got := reader.Read(extended)
				assert.Len(t, got.LinkAttributes, len(got.Links))
				assert.Len(t, got.PrefixAttributes, len(got.Prefixes))
				got.LinkAttributes = nil
				got.PrefixAttributes = nil
				assert.Equal(t, want, got, "%v", extended)
			}
			assert.Equal(t, lsaview.None, new(lsaview.Reader).Read(extended).Role)
		}
	}
}

// The sizes are from the figures of RFC 8362 §3.2 and §3.7, RFC 8666 §6 and §7.1, and RFC 9492.
func TestAttributesAreWrittenMeasuredAndRead(t *testing.T) {
	p := netip.MustParsePrefix("2001:db8::1/128")
	sid := lsa.PrefixSID{Value: 7}
	link := lsaview.TELinkAttributes(lsa.TE{Metric: new(uint32(5)), MaxBandwidth: new(lsa.Bandwidth(1e6))})
	link.AdjSIDs = []lsa.AdjSID{{Flags: lsa.AdjSIDV | lsa.AdjSIDL, Value: 15000}}
	assert.Equal(t, 20, lsaview.LinkLen(lsaview.TELinkAttributes(lsa.TE{})))
	assert.Equal(t, 20+12+16+8, lsaview.LinkLen(link))
	assert.Equal(t, 28+12, lsaview.PrefixLen(p, lsa.PrefixAttributes{SIDs: []lsa.PrefixSID{sid}}))

	reader := lsaview.Reader{Format: lsaview.Extended}
	router := lsaview.Extend(&lsa.Router{Links: make([]lsa.RouterLink, 1)}, lsa.IPv6Unicast, lsaview.Attributes{Link: func(lsa.RouterLink) lsa.LinkAttributes { return link }})
	edited := reader.EditLinks(encode(t, router), func(lsa.RouterLink) (uint16, bool) { return 9, true })
	view := reader.Read(edited)
	assert.EqualValues(t, 9, view.Links[0].Metric)
	assert.Equal(t, link.AdjSIDs, view.LinkAttributes[0].AdjSIDs)
	assert.EqualValues(t, 5, *view.LinkAttributes[0].Applications[0].Metric)

	for _, c := range []struct {
		sids   []lsa.PrefixSID
		usable bool
	}{
		{[]lsa.PrefixSID{sid}, true},
		{[]lsa.PrefixSID{{Algorithm: 128}, sid, {Flags: lsa.PrefixSIDL}}, true},
		{[]lsa.PrefixSID{sid, {Value: 8}}, false},
		{[]lsa.PrefixSID{{Flags: lsa.PrefixSIDV | lsa.PrefixSIDL, Value: 99}}, false},
	} {
		attributes := lsaview.Attributes{Prefix: func(netip.Prefix) lsa.PrefixAttributes { return lsa.PrefixAttributes{SIDs: c.sids} }}
		got, ok := reader.Read(encode(t, lsaview.Extend(&lsa.InterAreaPrefix{Prefix: p}, lsa.IPv6Unicast, attributes))).SID(0)
		assert.Equal(t, c.usable, ok && got == sid, "%v", c.sids)
	}
}

func TestValidateFindsOnlyMalformedExtendedLSAs(t *testing.T) {
	var reader lsaview.Reader
	link := encode(t, &lsa.ELink{Addr: netip.MustParseAddr("192.0.2.1")})
	require.NoError(t, reader.Validate(link, lsa.IPv4Unicast))
	require.ErrorIs(t, reader.Validate(link, lsa.IPv6Unicast), lsa.ErrValue)
	require.ErrorIs(t, reader.Validate(encode(t, &lsa.Unknown{LSType: lsa.TypeERouter}), lsa.IPv6Unicast), lsa.ErrTruncated)
	require.NoError(t, reader.Validate(encode(t, &lsa.Unknown{LSType: lsa.TypeIntraAreaTE, Data: []byte{1}}), lsa.IPv6Unicast))
}

func TestLocatorsLeaveOutWhatIsToBeIgnored(t *testing.T) {
	p := netip.MustParsePrefix("2001:db8:a::/48")
	inside := lsa.EndSID{SID: p.Addr()}
	got := lsaview.Locators(encode(t, &lsa.SRv6Locator{Scope: lsa.ScopeArea, Locators: []lsa.Locator{
		{RouteType: lsa.LocatorExternal1, Prefix: p},
		{RouteType: lsa.LocatorIntraArea, Prefix: p, EndSIDs: []lsa.EndSID{{SID: netip.MustParseAddr("2001:db8:b::")}, inside, inside}},
		{RouteType: lsa.LocatorIntraArea, Prefix: p, Metric: 1},
	}}))
	assert.Equal(t, []lsa.Locator{{RouteType: lsa.LocatorIntraArea, Prefix: p, EndSIDs: []lsa.EndSID{inside}}}, got)
}
