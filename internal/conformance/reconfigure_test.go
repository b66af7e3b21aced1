package conformance_test

import (
	"context"
	"net/netip"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/transport"
)

func TestNewRouterIDLeavesNoLSAUnderTheOld(t *testing.T) {
	net, out, border, in := bordered(t)
	third := net.AddRouter("third")
	net.AddLink("border", "third").SetArea(2)
	border.SetAnnouncements(ospfv3.Announcements{Externals: externals(2)})
	settle(t, net)
	border.SetExternals(externals(3)...)
	net.Run(100 * time.Millisecond)
	old := border.ID()
	border.SetID(99)
	net.Run(1300 * time.Millisecond)
	for _, r := range []*ospftest.Router{out, in, third} {
		for _, l := range r.Database().All() {
			assert.False(t, l.Live() && l.Key().AdvRouter == old, l)
		}
	}
	settle(t, net)
}

func TestOnlyWhatAReconfigurationChangesIsDisturbed(t *testing.T) {
	net := ospftest.Line(t, "a", "b", "c")
	b := net.Router("b")
	settle(t, net)
	check := undisturbed(t, net.Router("a"))
	net.Link("b", "c").SetArea(1).AddPrefix(prefix("2001:db8:1::/64"))
	net.Link("a", "b").End("b").SetCost(7).SetPriority(9)
	b.ConfigureArea(0, func(a *ospfv3.Area) { a.Ranges = []ospfv3.Range{{Prefix: prefix("2001:db8::/127")}} })
	b.Configure(func(c *ospfv3.Config) {
		c.Hostname, c.Limits.LSAs, c.Instances[0].StubRouter.MaxMetric = "b", 1000, true
		c.Instances = append(c.Instances, ospfv3.Instance{Family: ospfv3.IPv6Multicast, Areas: c.Instances[0].Areas[:1]})
	})
	settle(t, net)
	check()
	assert.Len(t, b.Snapshot().Instances, 2)
}

func TestRemovedInstanceWithdrawsItsRoutesAndOneThatReturnsAtOnceEndsRight(t *testing.T) {
	onBench(t, func(t *testing.T, b *bench) {
		config := configOf("192.0.2.1", ospfv3.Interface{Name: "a-run", Type: ospfv3.PointToPoint})
		other := configOf("192.0.2.1")
		other.Instances[0].InstanceID = 1
		b.net.Converge()
		require.NoError(t, b.Reconfigure(other))
		b.net.Run(5 * time.Second)
		assert.Empty(t, b.sink.table())
		assert.Len(t, b.Snapshot().Instances, 1)

		require.NoError(t, b.Reconfigure(config))
		b.net.Converge()
		require.Len(t, b.sink.table(), 2)
		b.sink.behave(func(context.Context, ospfv3.RouteUpdate) error { return os.ErrPermission })
		b.net.Link("a", "b").SetUp(false)
		require.NoError(t, b.Reconfigure(other))
		require.NoError(t, b.Reconfigure(config))
		b.net.Converge()
		b.sink.behave(nil)
		b.net.Run(time.Minute)
		assert.Len(t, b.sink.table(), 1)
		assert.Equal(t, b.table(), b.sink.table())
	})
}

// A goroutine that is left behind makes the bubble fail.
func TestAThousandLivesLeaveNothingBehind(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var wire transport.Wire
		var ours, theirs transport.Memory
		require.NoError(t, ours.Attach("a", &wire))
		require.NoError(t, theirs.Attach("a", &wire, prefix("2001:db8:1::1/128")))
		run := func(id string, over transport.Transport, sink ospfv3.RouteSink) (*ospfv3.Router, ospfv3.Config, func() error) {
			config := configOf(id, ospfv3.Interface{Name: "a", Type: ospfv3.PointToPoint})
			config.Transport, config.Sink = over, sink
			r, err := ospfv3.New(config)
			require.NoError(t, err)
			return r, config, start(r)
		}
		_, _, stopPeer := run("192.0.2.2", &theirs, nil)
		var heap int
		for life := range 1000 {
			sink := &forwarder{routes: map[netip.Prefix]ospfv3.Route{}}
			r, config, stop := run("192.0.2.1", &ours, sink)
			r.Events(t.Context())
			time.Sleep(20 * time.Second)
			config.Instances[0].Externals = externals(life % 3)
			config.Instances = append(config.Instances, ospfv3.Instance{InstanceID: 1, Areas: config.Instances[0].Areas})
			require.NoError(t, r.Reconfigure(config))
			time.Sleep(time.Second)
			require.Len(t, sink.table(), 1)
			require.NoError(t, stop())
			if life == 100 {
				heap = liveHeap()
			}
		}
		assert.Less(t, liveHeap()-heap, 256<<10)
		require.NoError(t, stopPeer())
	})
}
