package conformance_test

import (
	"context"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/ospftest"
)

func TestTopologyFeedFollowsARunningRouterToItsEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		net := ospftest.Line(t, "a", "b")
		config := ospfv3.Config{
			RouterID: 99, Transport: net.AddTransport("us"),
			Instances: []ospfv3.Instance{{Areas: []ospfv3.Area{{Interfaces: []ospfv3.Interface{{Name: "us-a", Type: ospfv3.PointToPoint}}}}}},
		}
		router, err := ospfv3.New(config)
		require.NoError(t, err)
		net.AddLink("us", "a")
		_, err = router.WatchTopology(t.Context(), ospfv3.InstanceKey{InstanceID: 7})
		assert.ErrorContains(t, err, "ipv6-unicast/7")
		go func() { assert.NoError(t, router.Run(t.Context())) }()
		net.Converge()

		feed, err := router.WatchTopology(t.Context(), ospfv3.InstanceKey{})
		require.NoError(t, err)
		assert.Len(t, feed.Topology().Links, 2)
		heard := make(chan string, 100)
		go func() {
			defer close(heard)
			for feed.Wait() {
				heard <- fmt.Sprint(feed.Changes())
			}
		}()
		net.Run(time.Hour)
		assert.Empty(t, heard, "refreshes wake nobody")
		net.Link("a", "b").End("b").SetCost(3)
		net.Run(time.Second)
		assert.Contains(t, <-heard, "[~ link 10.0.0.1/2 cost 10 and 10.0.0.2/2 cost 3 in area 0.0.0.0, was ")

		config.RouterID = 98 // which starts the instance afresh, with another database
		require.NoError(t, router.Reconfigure(config))
		net.Run(time.Minute)
		var all string
		for len(heard) > 0 {
			all += <-heard
		}
		assert.Contains(t, all, "- router 0.0.0.99")
		assert.Contains(t, all, "+ link 0.0.0.98/")

		ctx, cancel := context.WithCancel(t.Context())
		ended, err := router.WatchTopology(ctx, ospfv3.InstanceKey{})
		require.NoError(t, err)
		cancel()
		assert.False(t, ended.Wait())

		router.Stop()
		net.Run(time.Minute)
		for open := true; open; { // for ever, unless Wait has returned false
			_, open = <-heard
		}
	})
}
