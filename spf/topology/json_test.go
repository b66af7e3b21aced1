package topology_test

import (
	"encoding/json"
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/spf"
	"github.com/ospfv3/ospfv3/spf/topology"
)

// everyKind returns a network with elements of all kinds, in which router a has a range.
func everyKind(t ospftest.TB) *ospftest.Network {
	net := ospftest.Ring(t, "a", "b", "c", "d", "e")
	net.AddRouter("f")
	net.AddSegment("lan", "a", "f").SetArea(1).AddPrefix(prefix("2001:db8:f::/64"))
	net.Router("a").ConfigureArea(1, func(a *ospfv3.Area) { a.Ranges = []ospfv3.Range{{Prefix: prefix("2001:db8:f::/48")}} })
	net.Router("c").SetExternals(ospfv3.External{Prefix: prefix("2001:db8:e::/48"), Metric: 20, Tag: 5})
	net.EnableSRMPLS()
	net.EnableSRv6()
	net.Converge()
	return net
}

func TestChangesGoThroughJSON(t *testing.T) {
	net := everyKind(t)
	before := net.Router("a").Topology()
	net.Link("a", "b").End("a").SetCost(7)
	net.Converge()
	empty := new(topology.Topology)
	changes := slices.Concat(topology.Diff(empty, before), topology.Diff(before, net.Router("a").Topology()), topology.Diff(before, empty))
	text, err := json.Marshal(changes)
	require.NoError(t, err)
	var decoded []topology.Change
	require.NoError(t, json.Unmarshal(text, &decoded))
	assert.Equal(t, changes, decoded)

	kinds := map[string]bool{}
	for e := range before.All() {
		kinds[topology.KindOf(e)] = true
	}
	assert.ElementsMatch(t, []string{
		"area", "router", "segment", "attachment", "link", "prefix", "router-attributes", "link-attributes", "prefix-sid", "locator",
	}, slices.Collect(maps.Keys(kinds)))

	text, err = json.Marshal(topology.Change{Old: topology.Area{ID: 1}, New: topology.Area{ID: 1, Stub: true}})
	require.NoError(t, err)
	assert.JSONEq(t, `{"kind": "topology-change", "version": 1, "change": "changed", "element": "area",
		"old": {"area-id": "0.0.0.1"}, "new": {"area-id": "0.0.0.1", "stub": true}}`, string(text))
}

func TestTablesGoThroughJSON(t *testing.T) {
	net := everyKind(t)
	a := net.Router("a")
	withBackups, err := a.Topology().RoutesWithBackups(a.ID(), spf.FastReroute{Method: spf.TILFA})
	require.NoError(t, err)
	var all string
	for _, table := range []*spf.Table{a.Routes(), withBackups, {}} {
		text, err := json.Marshal(table)
		require.NoError(t, err)
		var decoded spf.Table
		require.NoError(t, json.Unmarshal(text, &decoded))
		assert.Equal(t, slices.Collect(table.All()), slices.Collect(decoded.All()))
		assert.Equal(t, table.Len(), decoded.Len())
		all += string(text)
	}
	for _, part := range []string{`"backups":[`, `"labels":[`, `"discard":true,"next-hops":[]`, `{"kind":"routing-table","version":1,"routes":[]}`} {
		assert.Contains(t, all, part)
	}
}

func TestDamagedChangesAndTablesAreNamed(t *testing.T) {
	const change, table = `{"kind": "topology-change", "version": 1, `, `{"kind": "routing-table", "version": 1, "routes": [`
	const route = `{"prefix": "2001:db8::/32", "type": "intra-area"}`
	for text, want := range map[string]string{
		`{}`:                        "it has no kind",
		`{"kind": "routing-table"}`: `its kind is "routing-table", not "topology-change"`,
		`{"change": 7, "kind": "topology-change", "version": 2}`:                    "its version is 2, not 1",
		change + `"change": "added", "element": "tunnel", "new": {}}`:               `"tunnel" is no kind of element`,
		change + `"change": "added", "element": "area", "old": {}}`:                 `do not go with "change"`,
		change + `"change": "added", "element": "area"}`:                            `do not go with "change"`,
		change + `"change": "added", "element": "area", "new": {"area-id": "1.x"}}`: `"1.x"`,
	} {
		assert.ErrorContains(t, json.Unmarshal([]byte(text), new(topology.Change)), want)
	}
	for text, want := range map[string]string{
		`{"kind": "routing-table", "version": 2}`:                     "its version is 2, not 1",
		table + route + "," + route + `]}`:                            "routes[1]: 2001:db8::/32 has a route already",
		table + `{"type": "intra-area"}]}`:                            "routes[0]: its prefix is missing",
		table + `{"prefix": "2001:db8::/32"}]}`:                       "routes[0]: its type is missing",
		table + `{"prefix": "2001:db8::/32", "type": "inter-area"}]}`: "routes[0]: its next hops do not go with",
	} {
		assert.ErrorContains(t, json.Unmarshal([]byte(text), new(spf.Table)), want)
	}
}
