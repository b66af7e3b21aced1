package reach_test

import (
	"net/netip"
	"testing"

	"github.com/stretchr/testify/require"

	reach "github.com/ospfv3/ospfv3/examples/unittest"
	"github.com/ospfv3/ospfv3/ospftest"
)

func TestAlarmsAsTheSpinesFail(t *testing.T) {
	service := netip.MustParsePrefix("2001:db8:5e::/64")
	var alarms []string

	net := ospftest.LeafSpine(t, 4, 3)
	net.Router("leaf4").AddPrefix(service, 1)
	net.Router("leaf1").SetSink(&reach.Watch{Prefix: service, Alarm: func(message string) { alarms = append(alarms, message) }})
	net.Converge()

	net.Router("spine1").Crash()
	net.Converge()
	require.Empty(t, alarms)

	net.Link("leaf4", "spine2").SetUp(false)
	net.Converge()
	require.Equal(t, []string{"2001:db8:5e::/64 has 1 next hops left"}, alarms)

	net.Partition("leaf4")
	net.Converge()
	require.Equal(t, "2001:db8:5e::/64 has 0 next hops left", alarms[len(alarms)-1])
	net.CheckInvariants()
}
