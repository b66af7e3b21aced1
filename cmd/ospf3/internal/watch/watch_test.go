package watch

import (
	"encoding/json"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/transport"
)

func TestEachEventIsOneLineOfText(t *testing.T) {
	const hostile = "a\x1b[2J\n    b"
	at := time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC)
	name, err := lsa.New(lsa.Header{Type: lsa.TypeAreaInformation, AdvRouter: 2, Seq: 1}, &lsa.RouterInformation{Hostname: hostile})
	require.NoError(t, err)
	far := netip.MustParseAddr("fe80::2")
	update, err := (&packet.Packet{RouterID: 2, Body: &packet.Update{LSAs: []lsa.LSA{name}}}).Append(nil, far, far)
	require.NoError(t, err)
	events := []ospfv3.Event{
		ospfv3.NeighborEvent{Time: at, Interface: hostile, RouterID: 2, Transition: neighbor.Transition{From: neighbor.Full, Event: neighbor.KillNbr}},
		ospfv3.LSDBEvent{Time: at, Domain: lsdb.Area(0), LSA: name},
		ospfv3.LSDBEvent{Time: at, Domain: lsdb.Area(0), LSA: name.WithAge(lsa.MaxAge)},
		ospfv3.RouteEvent{Time: at, Route: ospfv3.Route{Prefix: netip.MustParsePrefix("2001:db8::/32")}, Withdrawn: true},
		ospfv3.PacketEvent{Time: at, Packet: transport.Packet{Link: hostile, Src: far, Dst: far, Data: update}},
		ospfv3.PacketEvent{Time: at, Packet: transport.Packet{Link: "eth0", Src: far, Dst: far, Data: []byte{3}}},
		ospfv3.MissedEvent{Count: 7},
	}
	written := func(asJSON bool) []string {
		var out strings.Builder
		require.NoError(t, Write(&out, slices.Values(events), asJSON))
		assert.NotContains(t, out.String(), "\x1b")
		lines := slices.Collect(strings.Lines(out.String()))
		require.Len(t, lines, len(events))
		return lines
	}
	text := written(false)
	for n, want := range []string{
		`2030-01-02 03:04:05.000 neighbor ipv6-unicast/0 0.0.0.2 on a\x1b[2J\n    b: full -> down (KillNbr)`,
		"lsa ipv6-unicast/0 area 0.0.0.0: Router-Information", "from 0.0.0.2 flushed", "route ipv6-unicast/0 2001:db8::/32 withdrawn",
		"link-state-update from 0.0.0.2", "packet received [eth0] fe80::2 > fe80::2 error: ", "missed 7 events",
	} {
		assert.Contains(t, text[n], want)
	}
	var kinds []string
	for _, line := range written(true) {
		var object struct {
			Kind    string
			Version int
			Time    time.Time
		}
		require.NoError(t, json.Unmarshal([]byte(line), &object), line)
		assert.Equal(t, 1, object.Version, line)
		assert.NotZero(t, object.Time, line)
		kinds = append(kinds, object.Kind)
	}
	assert.Equal(t, []string{"neighbor", "lsa", "lsa", "route", "packet", "packet", "missed"}, kinds)
}
