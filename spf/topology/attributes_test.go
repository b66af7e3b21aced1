package topology_test

import (
	"encoding/json"
	"errors"
	"io"
	"net/netip"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/internal/testenv"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb/replay"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/packet/capture"
	"github.com/ospfv3/ospfv3/spf"
	"github.com/ospfv3/ospfv3/spf/topology"
)

// srNetwork is the line 1, 2, 3 in sparse mode, or with only the extended LSAs. Router 3 has a SID and a locator, and its
// link has this delay.
func srNetwork(t *testing.T, sparse bool, delay time.Duration) (lsas []lsa.LSA) {
	loopback, locator := prefix("2001:db8::3/128"), prefix("2001:db8:a3::/48")
	link := lsaview.TELinkAttributes(lsa.TE{Delay: &delay})
	link.AdjSIDs = []lsa.AdjSID{{Flags: lsa.AdjSIDV | lsa.AdjSIDL, Value: 15000}, {Flags: lsa.AdjSIDL}}
	link.EndXSIDs = []lsa.EndXSID{{SID: locator.Addr().Next()}, {SID: loopback.Addr()}}
	attributes := map[lsa.RouterID]lsaview.Attributes{3: {
		Link: func(lsa.RouterLink) lsa.LinkAttributes { return link },
		Prefix: func(netip.Prefix) lsa.PrefixAttributes {
			return lsa.PrefixAttributes{SIDs: []lsa.PrefixSID{{Value: 3}}}
		},
	}}
	for _, l := range []lsa.LSA{
		routerLSA(1, forwards, 10, 2), routerLSA(2, forwards, 10, 1, 3), routerLSA(3, forwards, 10, 2),
		from(3, &lsa.IntraAreaPrefix{Referenced: lsa.Key{Type: lsa.TypeRouter, AdvRouter: 3}, Prefixes: []lsa.AreaPrefix{{Prefix: loopback, Options: lsa.PrefixN}}}),
	} {
		body, err := l.Body()
		require.NoError(t, err)
		lsas = append(lsas, from(l.Key().AdvRouter, lsaview.Extend(body, lsa.IPv6Unicast, attributes[l.Key().AdvRouter])))
		if sparse {
			lsas = append(lsas, l)
		}
	}
	for id := lsa.RouterID(1); id <= 3; id++ {
		tlvs, err := lsa.SRCapabilities{Algorithms: []lsa.Algorithm{0}, SRGB: lsa.LabelBlock{{First: lsa.Label(1000 * id), Size: 10}}, SRv6: true}.TLVs()
		require.NoError(t, err)
		lsas = append(lsas, from(id, &lsa.RouterInformation{Scope: lsa.ScopeArea, Others: tlvs}))
	}
	te := lsa.TE{Metric: new(uint32(7)), Delay: new(time.Second)}
	return append(lsas,
		from(3, &lsa.IntraAreaTE{Links: []lsa.TELink{{Type: lsa.LinkPointToPoint, NeighborRouterID: 2, NeighborInterfaceID: 3, TE: te}}}),
		from(3, &lsa.SRv6Locator{Scope: lsa.ScopeArea, Locators: []lsa.Locator{{
			RouteType: lsa.LocatorIntraArea, Prefix: locator, EndSIDs: []lsa.EndSID{{Behavior: lsa.BehaviorEnd, SID: locator.Addr()}},
		}}}))
}

func TestAttributesInSparseAndFullMode(t *testing.T) {
	sparse := topology.New(snapshotOf(srNetwork(t, true, time.Millisecond)...), 1)
	full := topology.New(snapshotOf(append(srNetwork(t, false, time.Millisecond), routerLSA(9, forwards, 1))...), 1)
	assert.Empty(t, topology.Diff(sparse, full), "a dead legacy router hides nothing")
	for _, network := range []*topology.Topology{sparse, full} {
		require.Len(t, network.Links, 2)
		assert.Equal(t, lsa.LabelBlock{{First: 2000, Size: 10}}, network.RouterAttributesOf(network.Routers[1]).SR.Get().SRGB)
		from2, from3 := network.LinkAttributesOf(network.Links[1])
		assert.Zero(t, from2.TE.Get())
		assert.Equal(t, lsa.TE{Metric: new(uint32(7)), Delay: new(time.Millisecond)}, from3.TE.Get())
		assert.Equal(t, []lsa.AdjSID{{Flags: lsa.AdjSIDV | lsa.AdjSIDL, Neighbor: 2, Value: 15000}}, from3.AdjSIDs.Get())
		assert.Equal(t, []lsa.EndXSID{{Neighbor: 2, SID: netip.MustParseAddr("2001:db8:a3::1")}}, from3.EndXSIDs.Get())
		assert.Equal(t, []topology.PrefixSID{{Prefix: prefix("2001:db8::3/128"), Type: spf.IntraArea, RouterID: 3, SID: lsa.PrefixSID{Value: 3}, Node: true}}, network.PrefixSIDs)

		table, err := network.Routes(1)
		require.NoError(t, err)
		assert.Equal(t, `
2001:db8::3/128 intra-area metric 20 via router 0.0.0.2 on interface 2 labels [2003]
2001:db8:a3::/48 intra-area metric 20 via router 0.0.0.2 on interface 2`, lines(slices.Collect(table.All())))
		explanation, err := network.Explain(1, prefix("2001:db8::3/128"))
		require.NoError(t, err)
		assert.Equal(t, network.PrefixSIDs, explanation.SIDs)
		// Each router's links and information, and the prefix, whose SID has an LSA of its own in sparse mode.
		assert.Len(t, explanation.LSAs, map[*topology.Topology]int{full: 3 + 3 + 1, sparse: 3 + 3 + 2}[network])

		after, err := network.WhatIf(topology.RouterDown(3))
		require.NoError(t, err)
		assert.Len(t, after.RouterAttributes, 2)
		assert.Zero(t, len(after.LinkAttributes)+len(after.PrefixSIDs)+len(after.Locators))
	}
}

func TestDiffAndJSONHaveTheAttributes(t *testing.T) {
	before := topology.New(snapshotOf(srNetwork(t, true, time.Millisecond)...), 1)
	after := topology.New(snapshotOf(srNetwork(t, true, 2*time.Millisecond)...), 1)
	changes := topology.Diff(before, after)
	require.Len(t, changes, 1)
	assert.Contains(t, changes[0].String(), "~ attributes of link 0.0.0.3/2 to 0.0.0.2 in area 0.0.0.0 (te-metric 7 delay 2ms, adj-sids [label 15000")

	text, err := json.Marshal(before)
	require.NoError(t, err)
	assert.Contains(t, string(text), `"te":{"te-metric":7,"delay-ns":1000000}`)
	var loaded topology.Topology
	require.NoError(t, json.Unmarshal(text, &loaded))
	assert.Empty(t, topology.Diff(before, &loaded))
	assert.True(t, map[topology.Element]bool{loaded.LinkAttributes[0]: true}[changes[0].Old], "elements compare by content")
	assert.Len(t, topology.Diff(&topology.Topology{}, before), 1+3+2+1+3+1+1+1)
}

func TestBackupsFromAnyRoot(t *testing.T) {
	loopback := &lsa.IntraAreaPrefix{Referenced: lsa.Key{Type: lsa.TypeRouter, AdvRouter: 3}, Prefixes: []lsa.AreaPrefix{{Prefix: prefix("2001:db8::3/128")}}}
	triangle := topology.New(snapshotOf(routerLSA(1, forwards, 1, 2, 3), routerLSA(2, forwards, 1, 1, 3), routerLSA(3, forwards, 1, 1, 2), from(3, loopback)), 1)
	table, err := triangle.RoutesWithBackups(2, spf.FastReroute{Method: spf.LFA})
	require.NoError(t, err)
	route, _ := table.Get(prefix("2001:db8::3/128"))
	text, err := json.Marshal(route.Backups)
	require.NoError(t, err)
	assert.JSONEq(t, `[{"router-id": "0.0.0.1", "interface-id": 1}]`, string(text))
}

func TestOnlyUnusualOptionsAreListed(t *testing.T) {
	network := topology.New(snapshotOf(routerLSA(1, forwards, 1, 2), routerLSA(2, forwards|lsa.OptionDC, 1, 1)), 0)
	assert.Equal(t, []topology.RouterAttributes{{ID: 2, Options: forwards | lsa.OptionDC}}, network.RouterAttributes)
	assert.Equal(t, forwards, network.RouterAttributesOf(network.Routers[0]).Options)
}

func topologyOfCapture(t *testing.T, name string) *topology.Topology {
	file, err := os.Open(testenv.Shared(t, "expected/"+name))
	require.NoError(t, err)
	defer file.Close()
	var heard replay.Replay
	var last time.Time
	reader, err := capture.NewReader(file)
	require.NoError(t, err)
	for {
		record, err := reader.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		require.NoError(t, err)
		p, err := packet.Decode(record.Data)
		require.NoError(t, err)
		require.NotEmpty(t, p.String())
		require.True(t, json.Valid(p.AppendJSON(nil)))
		heard.Add(record.Time, record.Interface, p)
		last = record.Time
	}
	network := topology.New(heard.Instance(0).DB.Snapshot(last), 0)
	for _, r := range network.Routers {
		_, err := network.Routes(r.ID)
		require.NoError(t, err)
	}
	return network
}

func TestCapturesOfImplementationsThatDepartFromTheRFCs(t *testing.T) {
	// The values are those of lspgen.json and of freeRtr's configuration.
	lspgen := topologyOfCapture(t, "lspgen.pcap")
	require.Len(t, lspgen.PrefixSIDs, 8)
	for i, sid := range lspgen.PrefixSIDs {
		assert.EqualValues(t, i, sid.SID.Value)
		assert.EqualValues(t, i, sid.Prefix.Addr().As16()[15])
		assert.Equal(t, lsa.LabelBlock{{First: 10000, Size: 8}}, lspgen.RouterAttributes[i].SR.Get().SRGB)
	}

	freeRtr := topologyOfCapture(t, "freertr.pcap")
	assert.Len(t, freeRtr.Routers, 4)
	assert.Empty(t, freeRtr.PrefixSIDs, "they have the type of OSPFv2")
	require.Len(t, freeRtr.Locators, 1, "the other is malformed")
	assert.Equal(t, prefix("2001:db8:a1::/64"), freeRtr.Locators[0].Prefix)
	onSegment := freeRtr.AttachmentAttributesOf(freeRtr.Attachments[0])
	assert.EqualValues(t, 130, *onSegment.TE.Get().Metric)
	assert.Equal(t, []uint32{77}, onSegment.TE.Get().SRLGs)

	assert.Empty(t, topologyOfCapture(t, "frr-extended.pcap").Routers, "without the U-bit they are not the LSAs of RFC 8362")
}
