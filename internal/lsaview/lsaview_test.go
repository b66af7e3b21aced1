package lsaview_test

import (
	"net/netip"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
)

var (
	prefix = netip.MustParsePrefix("2001:db8::/32")
	addr   = netip.MustParseAddr("2001:db8::1")
	links  = []lsa.RouterLink{{Type: lsa.LinkTransit, Metric: 1, InterfaceID: 2}, {Type: lsa.LinkVirtual, Metric: 3, InterfaceID: 4}}
)

func encode(t *testing.T, body lsa.Body) lsa.LSA {
	l, err := lsa.New(lsa.Header{AdvRouter: 1}, body)
	require.NoError(t, err)
	return l
}

func prefixesAt(referenced lsa.Type) *lsa.IntraAreaPrefix {
	return &lsa.IntraAreaPrefix{
		Referenced: lsa.Key{Type: referenced, ID: 5, AdvRouter: 6},
		Prefixes:   []lsa.AreaPrefix{{Prefix: prefix, Options: lsa.PrefixLA, Metric: 7}},
	}
}

func TestEachRoleIsReadWithoutAllocating(t *testing.T) {
	intraArea := []lsaview.Prefix{{Prefix: prefix, Options: lsa.PrefixLA, Metric: 7}}
	var reader lsaview.Reader // shared, so that a field left over from the case before shows
	for _, c := range []struct {
		name string
		body lsa.Body
		want lsaview.View
	}{
		{
			"router", &lsa.Router{Flags: lsa.RouterB, Options: lsa.OptionR, Links: links},
			lsaview.View{Role: lsaview.Router, Flags: lsa.RouterB, Options: lsa.OptionR, Links: links},
		},
		{
			"network", &lsa.Network{Options: lsa.OptionE, Routers: []lsa.RouterID{1, 2}},
			lsaview.View{Role: lsaview.Network, Options: lsa.OptionE, AttachedRouters: []lsa.RouterID{1, 2}},
		},
		{
			"link", &lsa.Link{Options: lsa.OptionV6, Addr: addr, Prefixes: []lsa.LinkPrefix{{Prefix: prefix}}},
			lsaview.View{Role: lsaview.Link, Options: lsa.OptionV6, Addr: addr, Prefixes: []lsaview.Prefix{{Prefix: prefix}}},
		},
		{
			"type 2 external", &lsa.External{Flags: lsa.ExternalE, Prefix: prefix, Metric: 9, Tag: 8, ForwardingAddr: addr},
			lsaview.View{Role: lsaview.External, Prefixes: []lsaview.Prefix{{Prefix: prefix, Metric: 9, Type2: true, Tag: 8, ForwardingAddr: addr}}},
		},
		{
			"type 1 in an NSSA", &lsa.NSSA{Prefix: prefix, Metric: 9, Options: lsa.PrefixP},
			lsaview.View{Role: lsaview.NSSA, Prefixes: []lsaview.Prefix{{Prefix: prefix, Metric: 9, Options: lsa.PrefixP}}},
		},
		{
			"prefixes of a router", prefixesAt(lsa.TypeRouter),
			lsaview.View{Role: lsaview.IntraAreaPrefix, Prefixes: intraArea, Referenced: lsaview.Reference{Role: lsaview.Router, RouterID: 6}},
		},
		{
			"prefixes of a network", prefixesAt(lsa.TypeNetwork),
			lsaview.View{Role: lsaview.IntraAreaPrefix, Prefixes: intraArea, Referenced: lsaview.Reference{Role: lsaview.Network, RouterID: 6, InterfaceID: 5}},
		},
		{"prefixes of neither", prefixesAt(lsa.TypeLink), lsaview.View{Role: lsaview.IntraAreaPrefix}},
		{
			"summary", &lsa.InterAreaPrefix{Prefix: prefix, Metric: lsa.Infinity},
			lsaview.View{Role: lsaview.InterAreaPrefix, Prefixes: []lsaview.Prefix{{Prefix: prefix, Metric: lsa.Infinity}}},
		},
		{
			"summary of an ASBR", &lsa.InterAreaRouter{Options: lsa.OptionR, Metric: 70000, Destination: 3},
			lsaview.View{Role: lsaview.InterAreaRouter, Options: lsa.OptionR, ASBR: 3, ASBRMetric: 70000},
		},
		{"malformed", &lsa.Unknown{LSType: lsa.TypeRouter, Data: []byte{1}}, lsaview.View{}},
		{"no role", &lsa.Unknown{LSType: 0xa021}, lsaview.View{}},
	} {
		l := encode(t, c.body)
		got := *reader.Read(l)
		if len(got.Prefixes) == 0 {
			got.Prefixes = nil
		}
		assert.Equal(t, c.want, got, c.name)
		if c.want.Role != lsaview.None {
			assert.Zero(t, testing.AllocsPerRun(3, func() { reader.Read(l) }), c.name)
			assert.Equal(t, c.want.Role, reader.Read(l.WithAge(lsa.MaxAge)).Role, c.name)
		}
		assert.Equal(t, lsaview.None, reader.ReadLive(l.WithAge(lsa.MaxAge)).Role, c.name)
	}
}

func TestLegacyRolesAreTheRoutingTypes(t *testing.T) {
	for n := range 1 << 16 {
		lsType := lsa.Type(n)
		role := lsaview.Legacy.Role(lsType)
		if lsType.Routing() != (role != lsaview.None) {
			t.Errorf("%v has role %d", lsType, role)
		}
	}
}

func TestEditsChangeMetricsAndDropEntries(t *testing.T) {
	var reader lsaview.Reader
	router := encode(t, &lsa.Router{Links: links})
	edited := reader.EditLinks(router, func(l lsa.RouterLink) (uint16, bool) { return 20, l.InterfaceID == 4 })
	assert.Equal(t, []lsa.RouterLink{{Type: lsa.LinkVirtual, Metric: 20, InterfaceID: 4}}, reader.Read(edited).Links)
	assert.Equal(t, links, reader.Read(router).Links, "the original")

	list := encode(t, prefixesAt(lsa.TypeRouter))
	edited = reader.EditPrefixes(list, func(lsaview.Prefix) (uint32, bool) { return 1 << 20, true })
	assert.Equal(t, []lsaview.Prefix{{Prefix: prefix, Options: lsa.PrefixLA, Metric: 0xffff}}, reader.Read(edited).Prefixes)
	edited = reader.EditPrefixes(list, func(lsaview.Prefix) (uint32, bool) { return 0, false })
	assert.Empty(t, reader.Read(edited).Prefixes)
}
