package bgpls_test

import (
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/testenv"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
	"github.com/ospfv3/ospfv3/spf/topology"
	"github.com/ospfv3/ospfv3/spf/topology/bgpls"
)

var prefix, addr = netip.MustParsePrefix, netip.MustParseAddr

func frozen[T any](t *testing.T, value T) (f topology.Frozen[T]) {
	text, err := json.Marshal(value)
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(text, &f))
	return f
}

func end(router lsa.RouterID, id lsa.InterfaceID, cost uint16) topology.End {
	return topology.End{RouterID: router, InterfaceID: id, Cost: cost}
}

// network has a link between the routers 1 and 2, a segment of 1 with its DR 2, and every attribute on router 1's side.
func network(t *testing.T) *topology.Topology {
	lan, structure := topology.Segment{AreaID: 7, DR: 2, InterfaceID: 22}, lsa.SIDStructure{Block: 32, Node: 16, Function: 16}
	bandwidth := func(b lsa.Bandwidth) *lsa.Bandwidth { return &b }
	label := lsa.AdjSIDV | lsa.AdjSIDL
	return &topology.Topology{
		Routers:     []topology.Router{{ID: 1, AreaID: 7, Hostname: "one\n", Border: true, Transit: true}, {ID: 2, AreaID: 7, Boundary: true}},
		Segments:    []topology.Segment{lan},
		Attachments: []topology.Attachment{{End: end(1, 12, 5), Segment: lan}},
		Links: []topology.Link{
			{AreaID: 7, A: end(1, 11, 10), B: end(2, 21, 300)},
			{AreaID: 7, A: end(1, 13, 10), B: end(2, 23, 10), Virtual: true},
		},
		Prefixes: []topology.Prefix{
			{Prefix: prefix("2001:db8::1/128"), Type: spf.IntraArea, AreaID: 7, RouterID: 1, Options: lsa.PrefixLA},
			{Prefix: prefix("2001:db8:e::/47"), Type: spf.External2, RouterID: 2, Metric: 70000, Tag: 9, ForwardingAddr: addr("2001:db8::f")},
			{Prefix: prefix("2001:db8:e::/47"), Type: spf.External2, RouterID: 2, Metric: 70001, ForwardingAddr: addr("2001:db8::ff")},
			{Prefix: prefix("2001:db8:f::/64"), Type: spf.IntraArea, AreaID: 7, RouterID: 2, Segment: lan},
		},
		RouterAttributes: []topology.RouterAttributes{{ID: 1, AreaID: 7, Options: lsa.OptionV6, TEAddr: addr("2001:db8::1"), SR: frozen(t, lsa.SRCapabilities{
			Algorithms: []lsa.Algorithm{0, 1}, SRGB: lsa.LabelBlock{{First: 16000, Size: 8000}, {First: 100000, Size: 10}},
			SRLB: lsa.LabelBlock{{First: 15000, Size: 1000}}, MSDs: []lsa.MSD{{Type: 1, Value: 8}}, SRv6: true, SRv6Flags: 0x4000,
		})}},
		LinkAttributes: []topology.LinkAttributes{{
			AreaID: 7, RouterID: 1, InterfaceID: 11, Neighbor: 2,
			TE: frozen(t, lsa.TE{
				LocalAddrs: []netip.Addr{addr("fe80::1"), addr("2001:db8:c::1")}, RemoteAddrs: []netip.Addr{addr("2001:db8:c::2")},
				Metric: new(uint32(77)), AdminGroup: new(uint32(5)), ExtendedAdminGroup: []uint32{5, 1}, SRLGs: []uint32{3, 4},
				MaxBandwidth: bandwidth(125e6), MaxReservableBandwidth: bandwidth(25e6), UnreservedBandwidth: &[8]lsa.Bandwidth{7: 125e3},
				ResidualBandwidth: bandwidth(250e3), AvailableBandwidth: bandwidth(375e3), UtilizedBandwidth: bandwidth(500e3),
				Delay: new(2 * time.Millisecond), DelayAnomalous: true, DelayVariation: new(30 * time.Microsecond), Loss: new(uint32(6)),
				DelayRange: &lsa.DelayRange{Min: time.Millisecond, Max: 3 * time.Millisecond},
			}),
			AdjSIDs:  frozen(t, []lsa.AdjSID{{Flags: label, Weight: 3, Neighbor: 2, Value: 15001}}),
			EndXSIDs: frozen(t, []lsa.EndXSID{{Behavior: 5, Flags: 0x20, Algorithm: 1, Weight: 2, Neighbor: 2, SID: addr("2001:db8:a:1::"), Structure: structure}}),
			MSDs:     frozen(t, []lsa.MSD{{Type: 1, Value: 4}}),
		}, {
			AreaID: 7, RouterID: 1, InterfaceID: 12, Neighbor: 2,
			AdjSIDs:  frozen(t, []lsa.AdjSID{{Flags: label, Neighbor: 3, Value: 15003}}),
			EndXSIDs: frozen(t, []lsa.EndXSID{{Behavior: 5, Neighbor: 3, SID: addr("2001:db8:a:3::")}}),
		}},
		PrefixSIDs: []topology.PrefixSID{{Prefix: prefix("2001:db8::1/128"), Type: spf.IntraArea, AreaID: 7, RouterID: 1, SID: lsa.PrefixSID{Value: 41}}},
		Locators: []topology.Locator{{
			Prefix: prefix("2001:db8:a::/48"), Type: spf.IntraArea, AreaID: 7, RouterID: 1, Algorithm: 1, Metric: 9,
			EndSIDs: frozen(t, []lsa.EndSID{{Behavior: 1, SID: addr("2001:db8:a::"), Structure: structure}}),
		}},
	}
}

func newProducer() *bgpls.Producer {
	return &bgpls.Producer{Family: lsa.IPv6Unicast, ASN: 64500, Identifier: 3}
}

func routesOf(t *topology.Topology) []bgpls.Update {
	return newProducer().Apply(topology.Diff(new(topology.Topology), t))
}

func withLength(b ...[]byte) []byte {
	value := slices.Concat(b...)
	return append(binary.BigEndian.AppendUint16(nil, uint16(len(value))), value...)
}

// updateMessage is RFC 4271 §4.3, with MP_REACH_NLRI and the BGP-LS Attribute.
func updateMessage(u bgpls.Update) []byte {
	body := append([]byte{2, 0, 0}, withLength(
		[]byte{0x90, 14}, withLength([]byte{0x40, 0x04, 71, 4, 192, 0, 2, 1, 0}, u.NLRI), []byte{0x90, 29}, withLength(u.Attribute))...)
	return append(binary.BigEndian.AppendUint16(slices.Repeat([]byte{0xff}, 16), uint16(18+len(body))), body...)
}

func TestTsharkReadsTheRoutes(t *testing.T) {
	tshark, file := testenv.Program(t, "tshark"), filepath.Join(t.TempDir(), "updates.pcap")
	var dump strings.Builder
	for _, u := range routesOf(network(t)) {
		if u.NLRI[1] != 6 { // Wireshark 4.0 knows no SRv6
			fmt.Fprintf(&dump, "0000 % x\n", updateMessage(u))
		}
	}
	convert := exec.Command(testenv.Program(t, "text2pcap"), "-T", "179,179", "-", file)
	convert.Stdin = strings.NewReader(dump.String())
	require.NoError(t, convert.Run())
	out, err := exec.Command(tshark, "-r", file, "-T", "ek", "-J", "bgp _ws.malformed").Output()
	require.NoError(t, err)
	assert.NotContains(t, string(out), "malformed")
	var got []map[string]string
	for line := range strings.Lines(string(out)) {
		var frame struct{ Layers struct{ BGP map[string]any } }
		require.NoError(t, json.Unmarshal([]byte(line), &frame))
		fields := map[string]string{}
		for name, value := range frame.Layers.BGP {
			if name, isLinkState := strings.CutPrefix(name, "bgp_bgp_ls_"); isLinkState {
				fields[name] = fmt.Sprint(value)
			}
		}
		if len(fields) > 0 {
			got = append(got, fields)
		}
	}
	const one, two, lan = "00:00:00:01", "00:00:00:02", "00:00:00:02:00:00:00:16"
	between := func(from, to string) string { return "[" + from + " " + to + "]" }
	bits := func(bandwidth float32) string { return fmt.Sprint(math.Float32bits(bandwidth)) }
	want := []map[string]string{{
		"nlri_type": "1", "nlri_node_protocol_id": "6", "nlri_node_identifier": "3", "tlv_autonomous_system_id": "64500", "tlv_area_id_id": "7",
		"tlv_igp_router_id": one, "tlv_node_name_value": "one?", "node_flag_bits_abr": "true", "node_flag_bits_external": "false",
		"tlv_ipv6_router_id_of_local_node_value": "2001:db8::1", "sr_tlv_algorithm_value": "[0 1]",
		"sr_tlv_capabilities_range_size": "[8000 10]", "sr_tlv_capabilities_sid_label": "[16000 100000]",
		"sr_tlv_local_block_range_size": "1000", "sr_tlv_local_block_sid_label": "15000", "tlv_igp_msd_type": "1", "tlv_igp_msd_value": "8",
	}, {
		"nlri_type": "1", "tlv_igp_router_id": two, "node_flag_bits_abr": "false", "node_flag_bits_external": "true",
	}, {
		"nlri_type": "1", "tlv_igp_router_id": lan,
	}, {
		"nlri_type": "2", "tlv_igp_router_id": between(two, one), "tlv_metric_value": "0x012c", "tlv_ipv6_router_id_of_remote_node": "<nil>",
		"nlri_link_local_identifier": "0x00000015", "nlri_link_remote_identifier": "0x0000000b",
	}, {
		"nlri_type": "2", "tlv_igp_router_id": between(one, lan), "tlv_metric_value": "0x0005",
		"nlri_link_local_identifier": "0x0000000c", "nlri_link_remote_identifier": "0x00000016",
	}, {
		"nlri_type": "2", "tlv_igp_router_id": between(lan, one), "tlv_metric_value": "0x0000",
		"nlri_link_local_identifier": "0x00000016", "nlri_link_remote_identifier": "0x0000000c",
	}, {
		"nlri_type": "2", "tlv_igp_router_id": between(one, two), "tlv_metric_value": "0x000a",
		"nlri_ipv6_interface_address": "2001:db8:c::1", "nlri_ipv6_neighbor_address": "2001:db8:c::2",
		"tlv_te_default_metric_value": "0x0000004d", "tlv_administrative_group_color_value": "5",
		"tlv_extended_administrative_group_value": "[00:00:00:05 00:00:00:01]", "tlv_shared_risk_link_group_value": "[0x00000003 0x00000004]",
		"bandwidth_value": "[0 0 0 0 0 0 0 1]", "igp_te_metric_residual_bandwidth_value": bits(250e3),
		"igp_te_metric_available_bandwidth_value": bits(375e3), "igp_te_metric_utilized_bandwidth_value": bits(500e3),
		"igp_te_metric_delay_value": "2000", "igp_te_metric_delay_min": "1000", "igp_te_metric_delay_max": "3000",
		"igp_te_metric_delay_variation_value": "30", "igp_te_metric_link_loss_value": "6", "igp_te_metric_flags_a": "[true false false]",
		"sr_tlv_adjacency_sid_flags": "0x60", "sr_tlv_adjacency_sid_weight": "3", "sr_tlv_adjacency_sid_label": "15001", "tlv_igp_msd_value": "4",
	}, {
		"nlri_type": "4", "tlv_igp_router_id": two, "nlri_ip_reachability_prefix_ip6": "2001:db8:e::", "nlri_ospf_route_type": "4",
		"tlv_prefix_metric_value": "0x00011170", "tlv_route_tag_value": "0x00000009", "tlv_ospf_forwarding_address_ipv6": "2001:db8::f",
	}, {
		"nlri_type": "4", "tlv_igp_router_id": one, "nlri_ip_reachability_prefix_ip6": "2001:db8:a::",
	}, {
		"nlri_type": "4", "tlv_igp_router_id": lan, "nlri_ip_reachability_prefix_ip6": "2001:db8:f::", "nlri_ospf_route_type": "1",
	}, {
		"nlri_type": "4", "tlv_igp_router_id": one, "nlri_ip_reachability_prefix_ip6": "2001:db8::1", "tlv_prefix_metric_value": "0x00000000",
		"sr_tlv_prefix_sid_index": "41", "sr_tlv_prefix_attribute_flags_flags_unknown": "02",
	}}
	require.Len(t, got, len(want))
	for n := range want {
		assert.Subset(t, got[n], want[n], "route %d", n)
	}
	assert.NotContains(t, got[7], "tlv_area_id_id", "an external is of no area")
}

func unhex(t *testing.T, s string) []byte {
	b, err := hex.DecodeString(strings.Join(strings.Fields(s), ""))
	require.NoError(t, err)
	return b
}

// The bytes follow the figures of RFC 9552, RFC 9085 and RFC 9514.
func TestTLVsThatTsharkDoesNotShow(t *testing.T) {
	const node1 = "0100 0018 0200 0004 0000fbf4 0202 0004 00000007 0203 0004 00000001"
	var all []byte
	for _, u := range routesOf(network(t)) {
		all = slices.Concat(all, u.NLRI, u.Attribute)
	}
	for name, want := range map[string]string{
		"node flags":        "0400 0001 1c",
		"bandwidths":        "0441 0004 4cee6b28  0442 0004 4bbebc20",
		"IGP flags":         "0480 0001 20",
		"SRv6 capabilities": "040e 0004 4000 0000",
		"LAN Adj-SID":       "044c 000b 60 00 0000 00000003 003a9b",
		"End.X SID":         "0452 001e 0005 20 01 02 00 20010db8000a00010000000000000000 04e4 0004 20101000",
		"LAN End.X SID":     "0454 001a 0005 00 00 00 00 00000003 20010db8000a00030000000000000000",
		"locator":           "0004 0035 06 0000000000000003" + node1 + "0108 0001 01 0109 0007 30 20010db8000a  048a 0008 00 01 0000 00000009",
		"End SID": "0006 0039 06 0000000000000003" + node1 + "0206 0010 20010db8000a00000000000000000000" +
			"04e2 0004 0001 00 01  04e4 0004 20101000",
	} {
		assert.Contains(t, string(all), string(unhex(t, want)), name)
	}
}

func TestIPv4PrefixWithoutAnASN(t *testing.T) {
	p := bgpls.Producer{Family: lsa.IPv4Unicast}
	assert.Equal(t, []bgpls.Update{{
		NLRI:      unhex(t, "0003 0021 06 0000000000000000 0100 0008 0203 0004 00000001 0108 0001 03 0109 0003 0c ac10"),
		Attribute: unhex(t, "0483 0004 00000014"),
	}}, p.Apply([]topology.Change{{New: topology.Prefix{Prefix: prefix("172.16.0.0/12"), Type: spf.External1, RouterID: 1, Metric: 20}}}))
}

func TestAnAttributeFitsIntoAMessage(t *testing.T) {
	large := network(t)
	large.Routers[0].Hostname = strings.Repeat("é", 1000)
	large.LinkAttributes[0].TE = frozen(t, lsa.TE{SRLGs: make([]uint32, 17000)})
	large.LinkAttributes[1].AdjSIDs = frozen(t, make([]lsa.AdjSID, 1000))
	for _, u := range routesOf(large) {
		assert.LessOrEqual(t, len(updateMessage(u)), 4096-200)
		if u.NLRI[1] == 2 {
			assert.Contains(t, string(u.Attribute), "\x04\x47\x00\x02", "the IGP metric stays")
		}
	}
}

func TestOneChangeGivesOneUpdate(t *testing.T) {
	p, before, after := newProducer(), network(t), network(t)
	p.Apply(topology.Diff(new(topology.Topology), before))
	after.Links[0].B.Cost++
	updates := p.Apply(topology.Diff(before, after))
	require.Len(t, updates, 1)
	assert.Contains(t, string(updates[0].Attribute), "\x04\x47\x00\x02\x01\x2d")

	var types []byte
	for _, u := range p.Apply(topology.Diff(after, new(topology.Topology))) {
		assert.True(t, u.Withdrawn)
		types = append(types, u.NLRI[1])
	}
	assert.Equal(t, []byte{6, 4, 4, 4, 4, 2, 2, 2, 2, 1, 1, 1}, types, "nodes go last")
}

func someOf[E any](random *rand.Rand, all []E) []E {
	return slices.DeleteFunc(all, func(E) bool { return random.IntN(4) == 0 })
}

func TestUpdatesAddUpToTheRoutesOfAFreshProducer(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	p, before, held := newProducer(), new(topology.Topology), map[string][]byte{}
	for step := range 300 {
		n := network(t)
		n.Links[0].A.Cost += uint16(random.IntN(2))
		n.Links[1].Virtual = random.IntN(2) == 0
		n.RouterAttributes = append(n.RouterAttributes, topology.RouterAttributes{ID: 2, AreaID: 7, TEAddr: netip.AddrFrom16([16]byte{0x20, byte(random.IntN(2))})})
		after := &topology.Topology{
			Routers: someOf(random, n.Routers), Segments: someOf(random, n.Segments), Attachments: someOf(random, n.Attachments),
			Links: someOf(random, n.Links), Prefixes: someOf(random, n.Prefixes), RouterAttributes: someOf(random, n.RouterAttributes),
			LinkAttributes: someOf(random, n.LinkAttributes), PrefixSIDs: someOf(random, n.PrefixSIDs), Locators: someOf(random, n.Locators),
		}
		for _, u := range p.Apply(topology.Diff(before, after)) {
			old, had := held[string(u.NLRI)]
			require.True(t, had && u.Withdrawn || !u.Withdrawn && (!had || !slices.Equal(old, u.Attribute)), "step %d has a needless update", step)
			held[string(u.NLRI)] = u.Attribute
			if u.Withdrawn {
				delete(held, string(u.NLRI))
			}
		}
		want := map[string][]byte{}
		for _, u := range routesOf(after) {
			want[string(u.NLRI)] = u.Attribute
		}
		require.Equal(t, want, held, "step %d", step)
		before = after
	}
}
