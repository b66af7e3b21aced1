package main

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/testenv"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/packet/capture"
)

// Each of tshark's fields, and the paths in our JSON that hold its values, in the order of the wire. A number before a
// path limits it to that LS type.
var tsharkFields = map[string]string{
	"frame.number": "frame", "ipv6.src": "source", "ipv6.dst": "destination", "ipv6.hlim": "hop-limit",
	"ospf.msg": "type", "ospf.packet_length": "length", "ospf.srcrouter": "router-id", "ospf.area_id": "area-id",
	"ospf.checksum": "checksum", "ospf.instance_id": "instance-id",
	"ospf.hello.interface_id": "interface-id", "ospf.hello.router_priority": "priority",
	"ospf.hello.hello_interval": "hello-interval", "ospf.hello.router_dead_interval": "dead-interval",
	"ospf.hello.designated_router": "dr-router-id", "ospf.hello.backup_designated_router": "bdr-router-id",
	"ospf.hello.active_neighbor": "neighbors", "ospf.v3.options": "options lsas.body.options",
	"ospf.db.interface_mtu": "mtu", "ospf.dbd": "flags", "ospf.db.dd_sequence": "dd-seq-num",
	"ospf.link_state_id": "lsas.lsa-id requests.lsa-id", "ospf.v3.lsa": "lsas.type requests.type", "ospf.advrouter": "lsas.adv-router requests.adv-router",
	"ospf.lsa.age": "lsas.age", "ospf.lsa.seqnum": "lsas.seq-num", "ospf.lsa.chksum": "lsas.checksum",
	"ospf.lsa.length": "lsas.length", "ospf.v3.router.lsa.flags": "8193:lsas.body.flags", "ospf.v3.lsa.type": "lsas.body.links.type",
	"ospf.v3.lsa.interface_id": "lsas.body.links.interface-id", "ospf.v3.lsa.neighbor_interface_id": "lsas.body.links.neighbor-interface-id",
	"ospf.v3.lsa.neighbor_router_id": "lsas.body.links.neighbor-router-id", "ospf.v3.lsa.attached_router": "lsas.body.attached-routers",
	"ospf.metric":                       "lsas.body.links.metric lsas.body.metric lsas.body.prefixes.metric",
	"ospf.v3.address_prefix.ipv6":       "lsas.body.prefix lsas.body.prefixes.prefix",
	"ospf.prefix_length":                "lsas.body.prefix lsas.body.prefixes.prefix",
	"ospf.v3.prefix.options":            "lsas.body.prefix-options lsas.body.prefixes.prefix-options",
	"ospf.v3.lsa.destination_router_id": "lsas.body.destination-router-id", "ospf.v3.as.external.flags": "16389:lsas.body.flags 8199:lsas.body.flags",
	"ospf.v3.lsa.forwarding_address.ipv6": "lsas.body.forwarding-address", "ospf.v3.lsa.external_route_tag": "lsas.body.tag",
	"ospf.v3.lsa.router_priority": "lsas.body.priority", "ospf.v3.lsa.link_local_interface_address.ipv6": "lsas.body.address",
	"ospf.v3.lsa.referenced_link_state_id":      "lsas.body.referenced.lsa-id lsas.body.referenced-lsa-id",
	"ospf.v3.lsa.referenced_advertising_router": "lsas.body.referenced.adv-router",
	"ospf.lls.checksum":                         "lls.checksum",
	"ospf.at.auth_type":                         "auth-trailer.type", "ospf.at.sa_id": "auth-trailer.key-id",
	"ospf.at.crypto_seq_nbr": "auth-trailer.seq-num", "ospf.at.auth_data": "auth-trailer.digest",
}

// at returns the values at a path, through every list on the way.
func at(v any, path string) (values []string) {
	key, rest, _ := strings.Cut(path, ".")
	switch v := v.(type) {
	case []any:
		for _, each := range v {
			values = append(values, at(each, path)...)
		}
	case map[string]any:
		return at(v[key], rest)
	case nil:
	default:
		return []string{fmt.Sprint(v)}
	}
	return values
}

// ourValues walks the LSAs one by one, so that values from bodies of different types keep their order.
func ourValues(frame map[string]any, field string) (values []string) {
	lsas, _ := frame["lsas"].([]any)
	for _, l := range append([]any{nil}, lsas...) {
		for _, path := range strings.Fields(tsharkFields[field]) {
			kind, inLSA, found := strings.Cut(path, "lsas.")
			if !found && l == nil {
				values = append(values, at(frame, path)...)
			} else if found && l != nil && (kind == "" || kind == at(l, "type")[0]+":") {
				values = append(values, at(l, inLSA)...)
			}
		}
	}
	for i, v := range values {
		addr, bits, _ := strings.Cut(v, "/")
		switch field {
		case "ospf.v3.address_prefix.ipv6":
			values[i] = addr
		case "ospf.prefix_length":
			values[i] = bits
		case "ospf.at.auth_data":
			digest, _ := base64.StdEncoding.DecodeString(v)
			values[i] = fmt.Sprintf("%x", digest)
		case "ospf.msg":
			values[i] = map[string]string{"hello": "1", "database-description": "2", "link-state-request": "3", "link-state-update": "4", "link-state-ack": "5"}[v]
		}
	}
	return values
}

// compareWithTshark notes in seen which fields had a value.
func compareWithTshark(t *testing.T, path string, seen map[string]bool) {
	tshark := func(args ...string) []byte {
		out, err := exec.Command(testenv.Program(t, "tshark"), append([]string{"-r", path}, args...)...).Output()
		require.NoError(t, err)
		return out
	}
	args := []string{"-Y", "ospf.version == 3", "-T", "json", "-e", "ospf.lsa.id"}
	for field := range tsharkFields {
		args = append(args, "-e", field)
	}
	var theirs []struct {
		Source struct{ Layers map[string][]string } `json:"_source"`
	}
	require.NoError(t, json.Unmarshal(tshark(args...), &theirs))
	wrongChecksums := bytes.Count(tshark("-Y", "ospf.version == 3", "-O", "ospf"), []byte("[incorrect"))

	status, stdout, stderr := piped(t, nil, "decode", path, "--json")
	require.Zero(t, status, stderr)
	require.Equal(t, len(theirs), strings.Count(stdout, "\n"), path)
	decoder := json.NewDecoder(strings.NewReader(stdout))
	decoder.UseNumber()
	for _, each := range theirs {
		var ours map[string]any
		require.NoError(t, decoder.Decode(&ours))
		if ours["checksum-ok"] == false {
			wrongChecksums--
		}
		for field := range tsharkFields {
			want := each.Source.Layers[field]
			if field == "ospf.link_state_id" { // which has another name in some packet types
				want = append(want, each.Source.Layers["ospf.lsa.id"]...)
			}
			for i, v := range want {
				if n, err := strconv.ParseUint(v, 0, 64); err == nil && strings.HasPrefix(v, "0x") {
					want[i] = fmt.Sprint(n)
				}
			}
			require.Equal(t, want, ourValues(ours, field), "%s, frame %v, %s", path, ours["frame"], field)
			seen[field] = seen[field] || want != nil
		}
	}
	require.Zero(t, wrongChecksums, path)
}

func TestDecodeAgreesWithTsharkOnRecordedCaptures(t *testing.T) {
	paths, err := filepath.Glob(testenv.Shared(t, "captures") + "/*.pcap*")
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	for _, path := range paths {
		compareWithTshark(t, path, map[string]bool{})
	}
}

func TestDecodeAgreesWithTsharkOnEveryField(t *testing.T) {
	p, a := netip.MustParsePrefix, netip.MustParseAddr
	external := lsa.External{Flags: lsa.ExternalE, Metric: 70000, Prefix: p("2001:db8:8000::/33"), ForwardingAddr: a("2001:db8::9"), Tag: 7, ReferencedType: 0xc00b, ReferencedID: 9}
	update, ack, request := &packet.Update{}, &packet.Ack{}, &packet.Request{}
	for i, body := range []lsa.Body{
		&lsa.Router{Flags: lsa.RouterB, Options: 0x13, Links: []lsa.RouterLink{{Type: 2, Metric: 3, InterfaceID: 4, NeighborInterfaceID: 5, NeighborRouterID: 6}}},
		&lsa.Network{Options: 0x33, Routers: []lsa.RouterID{1, 2}},
		&lsa.InterAreaPrefix{Metric: 4, Prefix: p("2001:db8:c001::/48"), Options: lsa.PrefixDN},
		&lsa.InterAreaRouter{Options: 0x13, Metric: 14, Destination: 7},
		&external, (*lsa.NSSA)(&external),
		&lsa.Link{Priority: 9, Options: 0x13, Addr: a("fe80::3"), Prefixes: []lsa.LinkPrefix{{Prefix: p("2001:db8::1/128"), Options: lsa.PrefixLA}}},
		&lsa.IntraAreaPrefix{Referenced: lsa.Key{Type: lsa.TypeNetwork, ID: 1, AdvRouter: 2}, Prefixes: []lsa.AreaPrefix{{Prefix: p("2001:db8::/65"), Metric: 5}}},
	} {
		l, err := lsa.New(lsa.Header{Age: time.Minute, ID: lsa.ID(i), AdvRouter: 8, Seq: lsa.InitialSeq}, body)
		require.NoError(t, err)
		update.LSAs, ack.Headers, request.Keys = append(update.LSAs, l), append(ack.Headers, l.Header()), append(request.Keys, l.Key())
	}
	hello := packet.Hello{InterfaceID: 1, Priority: 2, Options: 0x13 | lsa.OptionL, HelloInterval: 3 * time.Second, DeadInterval: 4 * time.Second, DR: 5, Backup: 6, Neighbors: []lsa.RouterID{7, 8}}
	var file bytes.Buffer
	writer := capture.NewWriter(&file)
	for _, each := range []packet.Packet{
		{Body: &hello, LLS: &packet.LLS{TLVs: []lsa.TLV{{Type: 1, Value: []byte{0, 0, 0, 1}}}}},
		{Body: &packet.Hello{Options: lsa.OptionAT}, Auth: &packet.AuthTrailer{Type: 1, KeyID: 2, Seq: 3 << 32, Digest: bytes.Repeat([]byte{0xab}, 20)}},
		{Body: &packet.Description{Options: 0x13, MTU: 1500, Flags: packet.FlagMore, Seq: 9, Headers: ack.Headers}},
		{Body: request}, {Body: update}, {Body: ack, RouterID: 1, AreaID: 2, InstanceID: 3},
	} {
		wire, err := each.Append(nil, a("fe80::1"), packet.AllSPFRouters())
		require.NoError(t, err)
		require.NoError(t, writer.Write(capture.Record{Time: time.Unix(1, 0), Src: a("fe80::1"), Dst: packet.AllSPFRouters(), HopLimit: 1, Data: wire}))
	}
	require.NoError(t, writer.Flush())
	path, seen := filepath.Join(t.TempDir(), "all.pcapng"), map[string]bool{}
	require.NoError(t, os.WriteFile(path, file.Bytes(), 0o600))
	compareWithTshark(t, path, seen)
	for field := range tsharkFields {
		require.True(t, seen[field], field)
	}
}
