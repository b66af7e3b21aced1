package conformance_test

import (
	"encoding/json"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/packet"
)

func TestRoutesAndCountersComeBackFromTheirJSON(t *testing.T) {
	net, out, _, in := bordered(t)
	out.SetExternals(externals(1)...)
	settle(t, net)
	type report struct {
		Routes   []ospfv3.Route
		Counters ospfv3.Counters
	}
	var got report
	want := report{slices.Collect(in.Routes().All()), in.Snapshot().Counters}
	text, err := json.Marshal(want)
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(text, &got))
	assert.Equal(t, want, got)
}

func TestEnumerationsAndSecretsAreReadFromText(t *testing.T) {
	var got ospfv3.Instance
	require.NoError(t, json.Unmarshal([]byte(`{"Role": "listener", "Areas": [{"Type": "nssa", "Interfaces": [
		{"Type": "non-broadcast", "Keys": [{"Algorithm": "hmac-sha-512", "Variant": "bird", "Secret": "hush"}]}]}]}`), &got))
	assert.Equal(t, ospfv3.Instance{Role: ospfv3.Listener, Areas: []ospfv3.Area{{Type: ospfv3.NSSA, Interfaces: []ospfv3.Interface{{
		Type: ospfv3.NonBroadcast, Keys: []ospfv3.Key{{Algorithm: packet.HMACSHA512, Variant: packet.VariantBIRD, Secret: packet.NewSecret("hush")}},
	}}}}}, got)

	assert.EqualError(t, got.Role.UnmarshalText([]byte("sink")), `"sink" is none of forwarder, speaker, listener`)
	text, err := json.Marshal(got)
	require.NoError(t, err)
	assert.ErrorContains(t, json.Unmarshal(text, &got), "a secret that was left out")
}
