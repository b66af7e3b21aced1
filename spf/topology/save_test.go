package topology_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb/replay"
	"github.com/ospfv3/ospfv3/spf/topology"
)

// savedInVersion1 has elements of every kind. It is never written again: a stored file must keep opening.
const savedInVersion1 = "testdata/topology-1.json"

func saved(t testing.TB, net *topology.Topology) []byte {
	var b bytes.Buffer
	require.NoError(t, net.Save(&b))
	return b.Bytes()
}

func restored(t testing.TB, text []byte) *topology.Topology {
	net, err := topology.Restore(bytes.NewReader(text))
	require.NoError(t, err)
	return net
}

// answersOf asks questions of every kind. An error is an answer too.
func answersOf(t testing.TB, net *topology.Topology) string {
	var b strings.Builder
	note := func(answer any, err error) {
		text, failed := json.Marshal(answer)
		require.NoError(t, failed)
		fmt.Fprintln(&b, string(text), err)
	}
	note(net.Uncertainties(), nil)
	note(net.Audit(), nil)
	for i, r := range net.Routers {
		other := net.Routers[(i+3)%len(net.Routers)].ID
		note(net.Routes(r.ID))
		note(net.WhatIf(topology.RouterDown(r.ID)))
		note(net.DisjointPair(r.ID, other, topology.Disjointness(i%4), topology.PathOptions{Metric: topology.MetricTE}))
		note(net.Loads([]topology.Demand{{From: r.ID, To: other, Rate: 1}}))
		paths, err := net.BestPaths(r.ID, other, 3, topology.PathOptions{})
		note(paths, err)
		for _, p := range paths {
			note(net.Labels(p.Path))
			note(net.SRv6Segments(p.Path))
		}
		if i < len(net.Prefixes) {
			note(net.Explain(r.ID, net.Prefixes[i].Prefix))
		}
	}
	return b.String()
}

func TestRestoredTopologyAnswersAsBefore(t *testing.T) {
	net := everyKind(t)
	a, b := net.Router("a"), net.Router("b")
	uncertain, err := b.Topology().WhatIf(topology.LinksDown(a.ID(), b.ID()))
	require.NoError(t, err)
	require.NotEmpty(t, uncertain.Uncertainties())
	ipv4 := topology.New(snapshotIn(lsa.IPv4Unicast, routerLSA(1, forwards, 1, 2), routerLSA(2, forwards, 1, 1),
		from(1, &lsa.RouterInformation{Scope: lsa.ScopeArea, Hostname: "no\xff\xfeUTF-8"}),
		from(2, &lsa.IntraAreaPrefix{Referenced: lsa.Key{Type: lsa.TypeRouter, AdvRouter: 2}, Prefixes: []lsa.AreaPrefix{{Prefix: prefix("192.0.2.0/24")}}})), 1)
	for _, original := range []*topology.Topology{a.Topology(), uncertain, ipv4, topology.New(snapshotOf(), 0)} {
		text := saved(t, original)
		again := restored(t, text)
		assert.Empty(t, topology.Diff(original, again))
		assert.Equal(t, answersOf(t, original), answersOf(t, again))
		assert.Equal(t, string(text), string(saved(t, again)))

		asDatabase, err := replay.Read(bytes.NewReader(text), replay.Moment{})
		require.NoError(t, err)
		for _, db := range asDatabase.Databases {
			assert.Empty(t, topology.Diff(original, topology.New(db.LSDB, 0)))
		}
	}
	assert.ErrorIs(t, (&topology.Topology{Routers: ipv4.Routers}).Save(new(bytes.Buffer)), topology.ErrNoLSAs)
}

// LSAs that contradict each other in every way are saved, restored and asked about all the same.
func TestNonsenseIsSavedAndAnswered(t *testing.T) {
	for seed := range seeds(24) {
		d := lsaDealer{Rand: rand.New(rand.NewPCG(seed, 2)), t: t, routers: 4, areas: 1 + int(seed%3), extendedShare: [...]float64{0, 1, 0.5, 0.9}[seed%4]}
		held := heldLSAs{}
		for range 50 * d.areas {
			name, l := d.lsa()
			held[name] = l
		}
		net := topology.FromLSAs(lsa.IPv6Unicast, held.all, oneOf[lsa.RouterID](d, 0, 1))
		again, err := topology.Restore(bytes.NewReader(saved(t, net)))
		require.NoError(t, err, "seed %d", seed)
		require.Equal(t, answersOf(t, net), answersOf(t, again), "seed %d", seed)
	}
}

func TestTopologyOfVersion1Opens(t *testing.T) {
	text, err := os.ReadFile(savedInVersion1)
	require.NoError(t, err)
	kinds := map[string]bool{}
	for e := range restored(t, text).All() {
		kinds[topology.KindOf(e)] = true
	}
	assert.Len(t, kinds, 10)
}

func TestDamageIsNamed(t *testing.T) {
	whole := saved(t, new(sketch).link(1, 2, 7, lsa.TE{}).topology(t))
	type object = map[string]any
	edited := func(edit func(file object, lsas []any)) []byte {
		var file object
		require.NoError(t, json.Unmarshal(whole, &file))
		edit(file, file["lsas"].([]any))
		text, err := json.MarshalIndent(file, "", " ")
		require.NoError(t, err)
		return text
	}
	restored(t, edited(func(file object, _ []any) { file["a-later-key"] = 1 }))
	withRaw := func(l lsa.LSA, edit func([]byte) []byte) []byte {
		return edited(func(_ object, lsas []any) { lsas[0].(object)["raw"] = edit(l.Append(nil)) })
	}
	first := routerLSA(1, forwards, 7, 2)
	for want, text := range map[string][]byte{
		"at byte 0: unexpected end":                     nil,
		"at byte 100: unexpected end":                   whole[:100],
		"after top-level value":                         slices.Concat(whole, whole),
		"it has no kind":                                edited(func(file object, _ []any) { delete(file, "kind") }),
		`its kind is "routing-table", not "topology"`:   edited(func(file object, _ []any) { file["kind"] = "routing-table" }),
		"its version is 2, not 1":                       edited(func(file object, _ []any) { file["version"], file["lsas"] = 2, "anything" }),
		"it has no lsas":                                edited(func(file object, _ []any) { delete(file, "lsas") }),
		"lsas[0]: its family is ipv6-unicast, not ipv4": edited(func(file object, _ []any) { file["family"] = "ipv4-unicast" }),
		"lsas[1]: it is repeated":                       edited(func(_ object, lsas []any) { lsas[1] = lsas[0] }),
		"one is missing or changed":                     edited(func(file object, lsas []any) { file["lsas"] = lsas[1:] }),
		"lsas.raw":                                      edited(func(_ object, lsas []any) { lsas[0].(object)["raw"] = 7 }),
		"uncertainties[0] has no kind":                  edited(func(file object, _ []any) { file["uncertainties"] = []object{{}} }),
		`not those of its lsas: "link 0.0.0.1/1 cost 8`: bytes.Replace(whole, []byte(`"cost":7`), []byte(`"cost":8`), 1),
		"lsas[0]: it is at MaxAge":                      withRaw(first.WithAge(lsa.MaxAge), slices.Clip),
		"truncated":                                     withRaw(first, func(b []byte) []byte { return b[:len(b)-1] }),
		"lsas[0]: LS checksum":                          withRaw(first, func(b []byte) []byte { return append(b[:len(b)-1], 9) }),
	} {
		assert.ErrorContains(t, errorOf(topology.Restore(bytes.NewReader(text))), want)
	}
}

// FuzzRestore checks that whatever opens can be asked about, and saved again.
func FuzzRestore(f *testing.F) {
	text, err := os.ReadFile(savedInVersion1)
	require.NoError(f, err)
	f.Add(text)
	f.Add(saved(f, randomSketch(rand.New(rand.NewPCG(1, 1))).topology(f)))
	f.Add(saved(f, new(sketch).link(1, 2, 7, lsa.TE{}).topology(f)))
	f.Fuzz(func(t *testing.T, text []byte) {
		if net, err := topology.Restore(bytes.NewReader(text)); err == nil {
			require.Empty(t, topology.Diff(net, restored(t, saved(t, net))))
			require.NotEmpty(t, answersOf(t, net))
		}
	})
}
