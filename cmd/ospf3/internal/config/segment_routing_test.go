package config

import (
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
)

func TestKeysOfSegmentRoutingAndTE(t *testing.T) {
	const text = `router-id: 1
instances:
- instance-id: 0
  extended-lsa: full
  te-router-address: "2001:db8::1"
  segment-routing: {srgb: {first: 800, size: 100}, max-sid-depth: 8, prefix-sids: [{prefix: "2001:db8::1/128", index: 0, explicit-null: true}]}
  srv6: {locators: [{prefix: "5f00:0:1::/48", metric: 2}]}
  areas:
  - interfaces:
    - {name: a, te: {metric: 0, max-bandwidth: 10000000000, admin-groups: [0, 2, 33], srlgs: [7], delay: 3ms}}
`
	s, err := Load(fileWith(t, text))
	require.NoError(t, err)
	p := netip.MustParsePrefix
	want := ospfv3.Instance{
		ExtendedLSAs: ospfv3.ExtendedFull, TERouterAddress: netip.MustParseAddr("2001:db8::1"),
		SRMPLS: ospfv3.SRMPLS{
			Enabled: true, SRGB: lsa.LabelRange{First: 800, Size: 100}, MaxSIDDepth: 8,
			PrefixSIDs: []ospfv3.PrefixSID{{Prefix: p("2001:db8::1/128"), ExplicitNull: true}},
		},
		SRv6: ospfv3.SRv6{Locators: []ospfv3.Locator{{Prefix: p("5f00:0:1::/48"), Metric: 2}}},
		Areas: []ospfv3.Area{{Interfaces: []ospfv3.Interface{{Name: "a", TE: &lsa.TE{
			Metric: new(uint32(0)), MaxBandwidth: new(lsa.Bandwidth(125e7)), SRLGs: []uint32{7}, Delay: new(3 * time.Millisecond),
			AdminGroup: new(uint32(5)), ExtendedAdminGroup: []uint32{5, 2},
		}}}}},
	}
	assert.Equal(t, []ospfv3.Instance{want}, s.Router.Instances)
	whole := printed(t, text, asJSON)
	assert.Equal(t, whole, printed(t, whole, asJSON))
	again, err := Load(fileWith(t, printed(t, text, asYAML)))
	require.NoError(t, err)
	assert.Equal(t, want.Areas[0].Interfaces[0].TE, again.Router.Instances[0].Areas[0].Interfaces[0].TE)
}

func TestBadSegmentRoutingIsRefusedWithItsLine(t *testing.T) {
	const sparse = "extended-lsa: sparse\n    "
	for text, want := range map[string]string{
		"segment-routing: {}":                         "instances[0].extended-lsa: Segment Routing needs them",
		"extended-lsa: dense":                         ":11: instances[0].extended-lsa: ",
		sparse + "segment-routing: {srgb: {size: 9}}": ":12: instances[0].segment-routing.srgb.first: required",
		sparse + "segment-routing: {prefix-sids: [{prefix: '2001:db8::/64', index: 9000}]}": ":12: instances[0].segment-routing.prefix-sids[0].index: 9000 is outside",
		sparse + "srv6: {locators: [{prefix: '5f00::/48', area: 9}]}":                       ":12: instances[0].srv6.locators[0].area: the instance has no area",
	} {
		_, err := Load(fileWith(t, plainFile+"    "+text))
		assert.ErrorContains(t, err, want)
	}
}
