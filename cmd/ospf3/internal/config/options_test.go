package config

import (
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
)

const optionsFile = `router-id: 1
instances:
- instance-id: 0
  v6-bit: false
  external: [{prefix: "2001:db8:e::/48", no-unicast: true}]
  internal: [{prefix: "2001:db8:1::/64", area: 1, no-unicast: true}, {prefix: "2001:db8::1/128", area: 1, local-address: true}]
  interface-defaults: {demand-circuit: true, demand-probe-interval: 2m}
  areas:
  - id: 1
    type: nssa
    nssa: {no-redistribution: true}
    interfaces:
    - {name: a, type: hybrid, neighbor-costs: [{router-id: 2, cost: 5}, {router-id: 0.0.0.3, cost: 65535}], hide-prefixes: true}
    - {name: b, demand-circuit: false, demand-probe-interval: 0, flood-reduction: true, prefixes: ["2001:db8:b::/64"]}
- {instance-id: 1, do-not-age: true, areas: [{interfaces: [{name: a}]}]}
`

func TestKeysOfDemandCircuitsAndPrefixOptions(t *testing.T) {
	s, err := Load(fileWith(t, optionsFile))
	require.NoError(t, err)
	p := netip.MustParsePrefix
	assert.Equal(t, []ospfv3.Instance{{
		ClearV6Bit: true,
		Externals:  []ospfv3.External{{Prefix: p("2001:db8:e::/48"), Metric: 20, NoUnicast: true}},
		Internals:  []ospfv3.Internal{{Prefix: p("2001:db8:1::/64"), AreaID: 1, NoUnicast: true}, {Prefix: p("2001:db8::1/128"), AreaID: 1, LocalAddress: true}},
		Areas: []ospfv3.Area{{ID: 1, Type: ospfv3.NSSA, NSSA: ospfv3.NSSABorder{NoRedistribution: true}, Interfaces: []ospfv3.Interface{
			{
				Name: "a", Type: ospfv3.Hybrid, NeighborCosts: map[ospfv3.RouterID]uint16{2: 5, 3: 65535}, HidePrefixes: true,
				DemandCircuit: true, DemandProbeInterval: 2 * time.Minute,
			},
			{Name: "b", FloodReduction: true, Prefixes: []netip.Prefix{p("2001:db8:b::/64")}},
		}}},
	}, {
		InstanceID: 1, DoNotAge: true, Areas: []ospfv3.Area{{Interfaces: []ospfv3.Interface{{Name: "a"}}}},
	}}, s.Router.Instances)
	assert.True(t, s.RouterWithDefaults().Instances[0].DoNotAge, "its interfaces imply it")
}

func TestBadOptionsAreRefusedWithTheirLine(t *testing.T) {
	const inInterface, at = "        ", ":11: instances[0].areas[0].interfaces[0]."
	for _, c := range []struct{ text, want string }{
		{inInterface + "neighbor-costs: [{router-id: 2, cost: 1}]", at + "neighbor-costs: an interface of type point-to-point has one cost"},
		{inInterface + "neighbor-costs: [{router-id: 2}]", at + "neighbor-costs[0].cost: required"},
		{inInterface + "neighbor-costs: [{router-id: 2, cost: 0}]", at + "neighbor-costs[0].cost: "},
		{inInterface + "neighbor-costs: [{cost: 1}]", at + "neighbor-costs[0].router-id: required"},
		{inInterface + "neighbor-costs: [{router-id: 0, cost: 1}]", at + "neighbor-costs[0].router-id: 0.0.0.0 is no"},
		{inInterface + "neighbor-costs: [{router-id: 2, cost: 1}, {router-id: 0.0.0.2, cost: 2}]", at + "neighbor-costs[1].router-id: 0.0.0.2 is listed twice"},
		{inInterface + "prefixes: ['2001:db8::/64', 10.0.0.0/8]", at + "prefixes[1]: 10.0.0.0/8 is no routable IPv6"},
		{inInterface + "prefixes: [null]", at + "prefixes[0]: "},
		{inInterface + "prefixes: ['2001:db8::/64']\n            hide-prefixes: true", at + "prefixes: they cannot be both"},
		{inInterface + "demand-probe-interval: 10ms", at + "demand-probe-interval: 10ms is neither"},
		{"internal: [{prefix: '2001:db8::/64', local-address: true}]", ":11: instances[0].internal[0].local-address: 2001:db8::/64 is no single"},
	} {
		_, err := Load(fileWith(t, plainFile+"    "+c.text))
		assert.ErrorContains(t, err, c.want)
	}
	_, err := Load(fileWith(t, "router-id: 1\ninstances:\n- family: ipv4-unicast\n  v6-bit: false\n  areas: [{interfaces: [{name: a}]}]"))
	assert.ErrorContains(t, err, ":4: instances[0].v6-bit: ")
}
