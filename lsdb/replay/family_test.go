package replay_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb/replay"
	"github.com/ospfv3/ospfv3/packet"
)

func TestInstanceIDGivesTheFamilyOnlyWithTheAFBit(t *testing.T) {
	var heard replay.Replay
	for _, tc := range []struct {
		id   packet.InstanceID
		body packet.Body
	}{
		{64, &packet.Hello{Options: lsa.OptionAF}}, {65, &packet.Hello{}}, {96, &packet.Ack{}}, {200, &packet.Hello{Options: lsa.OptionAF}},
	} {
		heard.Add(time.Unix(0, 0), "eth0", &packet.Packet{InstanceID: tc.id, Body: tc.body})
	}
	var families []lsa.Family
	for _, in := range heard.Instances() {
		families = append(families, in.DB.Family)
	}
	assert.Equal(t, []lsa.Family{lsa.IPv4Unicast, lsa.IPv6Unicast, lsa.IPv4Multicast, lsa.IPv6Unicast}, families)
}
