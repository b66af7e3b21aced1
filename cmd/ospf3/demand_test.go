//go:build unix

package main

import (
	"bytes"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/report"
	"github.com/ospfv3/ospfv3/ospftest"
)

// onDemandCircuit returns a router that has one neighbor on a demand circuit and on a hybrid interface, and their packets.
func onDemandCircuit(t *testing.T) (router *ospfv3.Router, capture []byte) {
	network := ospftest.New(t)
	var file bytes.Buffer
	network.Capture(&file)
	for n, name := range []string{"far", "near"} {
		var err error
		router, err = ospfv3.New(ospfv3.Config{RouterID: ospfv3.RouterID(n + 1), Instances: []ospfv3.Instance{{Areas: []ospfv3.Area{{Interfaces: []ospfv3.Interface{
			{Name: "ppp0", Type: ospfv3.PointToPoint, DemandCircuit: true}, {Name: "wlan0", Type: ospfv3.Hybrid, FloodReduction: true},
		}}}}}})
		require.NoError(t, err)
		network.AddNode(name, router)
	}
	network.AddParallelLink("ppp0", "near", "far")
	network.AddParallelLink("wlan0", "near", "far")
	network.Run(5 * time.Minute)
	return router, file.Bytes()
}

func showingDemandCircuit(t *testing.T) func(args ...string) string {
	router, _ := onDemandCircuit(t)
	return showingState(t, func() report.State { return report.State{Snapshot: router.Snapshot()} })
}

func TestDecodeMarksDoNotAgeLSAs(t *testing.T) {
	_, capture := onDemandCircuit(t)
	_, text, _ := piped(t, capture, "decode", "-")
	assert.Contains(t, text, "(DoNotAge)")
	_, objects, _ := piped(t, capture, "decode", "-", "--json")
	assert.Contains(t, objects, `"do-not-age":true`)
}

func TestShowOnADemandCircuit(t *testing.T) {
	show := showingDemandCircuit(t)
	assert.Regexp(t, `ppp0 +0.0.0.1 +full, Hellos suppressed +1 +- `, show("neighbors"))
	assert.Regexp(t, `wlan0 +0.0.0.1 +full +1 +[\d.]+s `, show("neighbors"))
	suppressed := show("neighbors", "--interface", "ppp0", "--json")
	assert.Contains(t, suppressed, `"hellos-suppressed":true`)
	assert.NotContains(t, suppressed, "dead-timer")
	ordinary := show("neighbors", "--interface", "wlan0", "--json")
	assert.Contains(t, ordinary, "dead-timer")
	assert.NotContains(t, ordinary, "hellos-suppressed")

	assert.Contains(t, show("interfaces", "--interface", "ppp0", "--json"), `"demand-circuit":true`)
	assert.Contains(t, show("interfaces", "--interface", "wlan0", "--json"), `"flood-reduction":true`)

	assert.Regexp(t, ` \d+ \(DoNotAge\) `, show("database", "--adv-router", "0.0.0.1"))
	assert.Contains(t, show("database", "--adv-router", "0.0.0.1", "--json"), `"do-not-age":true`)
	assert.NotContains(t, show("database", "--self"), "DoNotAge")

	state := show("state", "--yang")
	for _, leaf := range []string{`"demand-circuit":true`, `"interface-type":"hybrid"`, `"dead-timer":"infinity"`} {
		assert.Contains(t, state, leaf)
	}
	assert.Regexp(t, `"dead-timer":\d`, state)
}
