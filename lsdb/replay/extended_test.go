package replay_test

import (
	"bytes"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb/replay"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/packet"
)

// forBothModes turns SR-MPLS on, without which sparse mode would have no extended LSAs.
func forBothModes(t *testing.T, test func(t *testing.T, extend func(*ospftest.Network))) {
	for _, mode := range []ospfv3.ExtendedMode{ospfv3.ExtendedSparse, ospfv3.ExtendedFull} {
		t.Run(mode.String(), func(t *testing.T) {
			test(t, func(net *ospftest.Network) {
				net.SetExtendedLSAs(mode)
				net.EnableSRMPLS()
			})
		})
	}
}

func TestHistoryWithExtendedLSAs(t *testing.T) {
	forBothModes(t, func(t *testing.T, extend func(*ospftest.Network)) {
		for seed := range uint64(*historySeeds+4) / 5 {
			t.Run(fmt.Sprint(seed), func(t *testing.T) {
				r := newFaultRun(t, seed)
				extend(r.net)
				r.checkHistory()
			})
		}
	})
}

func TestDuplicateRouterIDWithExtendedLSAs(t *testing.T) {
	forBothModes(t, func(t *testing.T, extend func(*ospftest.Network)) {
		net := ospftest.Ring(t, "a", "b", "c", "d", "e", "f", "g")
		extend(net)
		file := converged(net, net.Link("a", "b"))
		net.Router("f").DuplicateID("c")
		net.Run(3 * time.Minute)
		events := eventsIn(t, file.Bytes())
		assert.Len(t, ofKind(events, replay.DuplicateRouterID), 1, transcript(events))
	})
}

func TestMigrationToExtendedLSAsIsNoEvent(t *testing.T) {
	net := ospftest.Ring(t, "a", "b", "c", "d")
	net.AddSegment("lan", "a", "c", "d")
	file := converged(net, nil)
	for _, mode := range []ospfv3.ExtendedMode{ospfv3.ExtendedBoth, ospfv3.ExtendedPreferred, ospfv3.ExtendedFull} {
		for _, r := range net.Routers() {
			r.SetExtendedLSAs(mode)
			net.Run(20 * time.Second)
		}
	}
	net.Link("b", "c").SetUp(false)
	net.Run(2 * time.Minute)
	events := eventsIn(t, file.Bytes())
	assert.Equal(t, []string{"the capture begins, and shows 4 routers", "link 10.0.0.2 - 10.0.0.3 is down"}, headlines(events), transcript(events))
}

func TestRoutersAndGapsOfAnAreaWithOnlyExtendedLSAs(t *testing.T) {
	l, err := lsa.New(lsa.Header{AdvRouter: 1, Seq: lsa.InitialSeq}, &lsa.ERouter{Options: lsa.OptionR, Links: []lsa.ERouterLink{
		{RouterLink: lsa.RouterLink{Type: lsa.LinkPointToPoint, NeighborRouterID: 2}},
		{RouterLink: lsa.RouterLink{Type: lsa.LinkTransit, NeighborRouterID: 3, NeighborInterfaceID: 7}},
	}})
	require.NoError(t, err)
	var r replay.Replay
	r.Add(time.Unix(1, 0), "eth0", &packet.Packet{Body: &packet.Update{LSAs: []lsa.LSA{l}}})
	assert.Equal(t, []replay.Router{{ID: 1, Areas: []lsa.AreaID{0}, Options: lsa.OptionR}}, r.Instance(0).Routers())
	var missing []lsa.Key
	for _, gap := range r.Instance(0).Missing() {
		missing = append(missing, gap.Key)
	}
	assert.Equal(t, []lsa.Key{{Type: lsa.TypeERouter, AdvRouter: 2}, {Type: lsa.TypeENetwork, ID: 7, AdvRouter: 3}}, missing)
}

func TestWholeCaptureWithExtendedLSAsHasNoWarning(t *testing.T) {
	forBothModes(t, func(t *testing.T, extend func(*ospftest.Network)) {
		net := ospftest.Line(t, "a", "b")
		net.AddRouter("c")
		net.AddSegment("lan", "a", "b", "c")
		extend(net)
		input, err := replay.Read(bytes.NewReader(converged(net, nil).Bytes()), replay.Moment{})
		require.NoError(t, err)
		assert.Empty(t, input.Databases[0].Warnings)
	})
}
