package ospftest_test

import (
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/spf/topology"
)

// A subscriber knows the network from a feed's first topology and its changes alone.
type subscriber struct {
	router *ospfv3.Router
	feed   *ospfv3.TopologyFeed
	known  map[topology.Element]bool
}

func elementsOf(net *topology.Topology) map[topology.Element]bool {
	all := map[topology.Element]bool{}
	for e := range net.All() {
		all[e] = true
	}
	return all
}

// read takes what has changed, and holds the result against the router's database, or against its topology while
// MinLSInterval may keep its own links out of that. It subscribes again after a restart.
func (s *subscriber) read(t *testing.T, r *ospftest.Router) (changes int) {
	r.Use(func(current *ospfv3.Router) {
		if current != s.router {
			feed, err := current.WatchTopology(t.Context(), r.Snapshot().Instances[0].Instance)
			require.NoError(t, err)
			*s = subscriber{current, feed, elementsOf(feed.Topology())}
		}
	})
	for _, c := range s.feed.Changes() {
		require.True(t, (c.Old == nil || s.known[c.Old]) && !s.known[c.New], "%v does not apply", c)
		delete(s.known, c.Old)
		if c.New != nil {
			s.known[c.New] = true
		}
		changes++
	}
	fresh := r.Topology()
	if r.Snapshot().Instances[0].Idle {
		fresh = topology.New(r.Database(), r.ID())
	}
	if !maps.Equal(s.known, elementsOf(fresh)) {
		require.ElementsMatch(t, slices.Collect(fresh.All()), slices.Collect(maps.Keys(s.known)), r.Name())
	}
	return changes
}

// Each router has a subscriber that reads after every fault, and one that reads after one in ten.
func TestChaosWithTopologyFeeds(t *testing.T) {
	for i := range uint64(min(*chaosSeeds, 60)) {
		t.Run(fmt.Sprint("seed=", *chaosFirst+i), func(t *testing.T) {
			t.Parallel()
			c, changes := newChaos(t, *chaosFirst+i), 0
			c.inAreas = i%2 == 1
			routers := c.net.Routers()
			quick, slow := make([]subscriber, len(routers)), make([]subscriber, len(routers))
			read := func(subscribers []subscriber) {
				for n, r := range routers {
					if r.Running() {
						changes += subscribers[n].read(t, r)
					}
				}
			}
			for round := range 40 {
				read(quick)
				if round%10 == 0 {
					read(slow)
				}
				c.fault()
				if c.inAreas {
					c.areaFault()
				}
				c.net.Run(pick(c, 10*time.Millisecond, 2*time.Second, 6*c.hello))
			}
			c.repair()
			c.convergeAndCheck()
			read(quick)
			read(slow)
			require.NotZero(t, changes)
		})
	}
}
