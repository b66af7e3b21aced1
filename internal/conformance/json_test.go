package conformance_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/lsdb/replay"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/spf"
	"github.com/ospfv3/ospfv3/spf/topology"
	"github.com/ospfv3/ospfv3/transport"
)

func TestEventsAsJSON(t *testing.T) {
	at, addr := time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC), netip.MustParseAddr("fe80::2")
	key := ospfv3.InstanceKey{Family: lsa.IPv4Unicast, InstanceID: 64}
	custom, err := lsa.New(lsa.Header{AdvRouter: 2, Seq: 1}, &lsa.Unknown{LSType: followedType, Data: []byte{1, 2, 3, 4}})
	require.NoError(t, err)
	flushed, foreign := custom.WithAge(lsa.MaxAge), ospfv3.ForeignLSA{Domain: lsdb.Area(0), LSA: custom}
	const head = `"version": 1, "time": "2030-01-02T03:04:05Z", "family": "ipv4-unicast", "instance-id": 64`
	for want, event := range map[string]ospfv3.Event{
		`{"kind": "interface", ` + head + `, "interface": "a\n", "area-id": "0.0.0.0", "from": "down", "to": "waiting", "event": "InterfaceUp"}`: ospfv3.InterfaceEvent{
			Time: at, Instance: key, Interface: "a\n", Transition: iface.Transition{To: iface.StateWaiting, Event: iface.InterfaceUp},
		},
		`{"kind": "neighbor", ` + head + `, "interface": "a", "area-id": "0.0.0.1", "router-id": "0.0.0.2", "address": "fe80::2",
			"from": "full", "to": "down", "event": "KillNbr"}`: ospfv3.NeighborEvent{
			Time: at, Instance: key, Interface: "a", AreaID: 1, RouterID: 2, Addr: addr, Transition: neighbor.Transition{From: neighbor.Full, Event: neighbor.KillNbr},
		},
		`{"kind": "neighbor-watch", ` + head + `, "interface": "a", "area-id": "0.0.0.0", "router-id": "0.0.0.2", "address": "fe80::2",
			"watch": false}`: ospfv3.NeighborWatchEvent{Time: at, Instance: key, Interface: "a", RouterID: 2, Addr: addr},
		`{"kind": "foreign-lsa", ` + head + `, "area-id": "0.0.0.0", "reachable": false,
			"lsa": ` + string(custom.AppendJSON(nil)) + `}`: ospfv3.LSAEvent{Time: at, Instance: key, ForeignLSA: foreign},
		`{"kind": "lsa", ` + head + `, "flushed": true,
			"lsa": ` + string(flushed.AppendJSON(nil)) + `}`: ospfv3.LSDBEvent{Time: at, Instance: key, Domain: lsdb.AS(), LSA: flushed},
		`{"kind": "route", ` + head + `, "prefix": "10.0.0.0/8", "withdrawn": true}`: ospfv3.RouteEvent{
			Time: at, Instance: key, Route: ospfv3.Route{Prefix: prefix("10.0.0.0/8")}, Withdrawn: true,
		},
		`{"kind": "packet", "version": 1, "time": "2030-01-02T03:04:05Z", "direction": "sent", "interface": "a", "source": "fe80::2",
			"destination": "ff02::5", "hop-limit": 1, "raw": "AwE="}`: ospfv3.PacketEvent{
			Time: at, Sent: true, Packet: transport.Packet{Link: "a", Src: addr, Dst: packet.AllSPFRouters(), HopLimit: 1, Data: []byte{3, 1}},
		},
		`{"kind": "duplicate-router-id", ` + head + `}`: ospfv3.DuplicateIDEvent{Time: at, Instance: key},
		`{"kind": "resync", "version": 1}`:              ospfv3.ResyncEvent{},
		`{"kind": "missed", "version": 1, "count": 7}`:  ospfv3.MissedEvent{Count: 7},
	} {
		text, err := ospfv3.MarshalEvent(event)
		require.NoError(t, err)
		assert.JSONEq(t, want, string(text))
	}

	text, err := ospfv3.MarshalEvent(ospfv3.RouteEvent{Route: ospfv3.Route{Prefix: prefix("10.0.0.0/8"), Type: spf.InterArea, Discard: true}})
	require.NoError(t, err)
	assert.Contains(t, string(text), `"next-hops":[]`)
	text, err = json.Marshal(ospfv3.LSAChange{Old: foreign})
	require.NoError(t, err)
	assert.JSONEq(t, `{"kind": "foreign-lsa", "version": 1, "area-id": "0.0.0.0", "reachable": false, "flushed": true,
		"lsa": `+string(flushed.AppendJSON(nil))+`}`, string(text))
	_, err = ospfv3.MarshalEvent(nil)
	assert.ErrorContains(t, err, "no event")
}

type failingWriter struct{ err error }

func (w failingWriter) Write([]byte) (int, error) { return 0, w.err }

func TestSnapshotAsJSON(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	a, b := net.Router("a"), net.Router("b")
	b.SetExternals(manyExternals(1)...).Configure(func(c *ospfv3.Config) { c.Hostname = "b" })
	for _, r := range net.Routers() {
		r.Configure(configure(func(in *ospfv3.Instance) {
			for n := range in.Areas[0].Interfaces {
				in.Areas[0].Interfaces[n].Keys = []ospfv3.Key{{ID: 7, Secret: packet.NewSecret("not for the eyes of a web page")}}
			}
		}))
	}
	settle(t, net)
	var out bytes.Buffer
	require.NoError(t, a.Snapshot().WriteJSON(&out))
	assert.True(t, strings.HasPrefix(out.String(), `{"kind":"snapshot","version":1,"time":"`), out.String())
	assert.NotContains(t, out.String(), "null")
	assert.NotContains(t, strings.ToLower(out.String()), "secret")
	assert.NotRegexp(t, `"[^":]*[A-Z_][^":]*":`, out.String(), "keys are in kebab case")

	var document struct {
		Instances []struct {
			Idle  bool
			Table *spf.Table
		}
		Interfaces, Neighbors []map[string]any
		SPFRuns               []map[string]any `json:"spf-runs"`
		Counters              struct{ Originations int }
	}
	require.NoError(t, json.Unmarshal(out.Bytes(), &document))
	assert.True(t, document.Instances[0].Idle)
	assert.Equal(t, slices.Collect(a.Routes().All()), slices.Collect(document.Instances[0].Table.All()))
	assert.Subset(t, document.Interfaces[0], map[string]any{"name": "a-b", "family": "ipv6-unicast", "hello-interval": 10.0, "key-ids": []any{7.0}})
	assert.Subset(t, document.Neighbors[0], map[string]any{"router-id": b.ID().String(), "hostname": "b", "state": "full"})
	assert.Subset(t, document.SPFRuns[0], map[string]any{"scope": "tree"})
	assert.Positive(t, document.Counters.Originations)

	saved, err := replay.Read(&out, replay.Moment{})
	require.NoError(t, err)
	assert.Empty(t, topology.Diff(a.Topology(), topology.New(saved.Databases[0].LSDB, saved.Databases[0].Owner)))

	full := errors.New("the disk is full")
	assert.ErrorIs(t, a.Snapshot().WriteJSON(failingWriter{full}), full)
}

// Programs may rely on what encoding/json makes of these types by itself.
func TestEventsAndSnapshotsKeepTheirPlainJSON(t *testing.T) {
	for want, value := range map[string]any{`{"Time":`: ospfv3.Snapshot{}, `"Interface":"a"`: ospfv3.NeighborEvent{Interface: "a"}} {
		text, err := json.Marshal(value)
		require.NoError(t, err)
		assert.Contains(t, string(text), want)
	}
}
