package conformance_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/neighbor/bfd"
	"github.com/ospfv3/ospfv3/ospftest"
)

func fastBFD(i *ospfv3.Interface) {
	i.BFD = ospfv3.BFD{Enabled: true, MinInterval: 50 * time.Millisecond}
}

func sessions(r *ospftest.Router) (states []bfd.State) {
	for _, s := range r.Snapshot().BFD {
		states = append(states, s.State)
	}
	return states
}

func TestBFDMovesTheRouteAfterItsDetectionTime(t *testing.T) {
	net := ospftest.Ring(t, "a", "b", "c", "d")
	net.ConfigureInterfaces(fastBFD)
	net.Run(time.Minute)
	require.Equal(t, []bfd.State{bfd.Up, bfd.Up}, sessions(net.Router("a")))

	net.Link("a", "b").SetLoss(1)
	net.Run(90 * time.Millisecond) // the last packet came at most 50 ms before the loss
	assert.Equal(t, []string{"b"}, net.NextHops("a", "b"))
	net.Run(115 * time.Millisecond)
	assert.Equal(t, []string{"d"}, net.NextHops("a", "b"))

	net.Link("a", "b").SetLoss(0)
	settle(t, net)
	net.Run(5 * time.Second)
	assert.Equal(t, []bfd.State{bfd.Up, bfd.Up}, sessions(net.Router("a")))
	back := net.Router("a").Neighbors()[0]
	assert.Equal(t, 1, back.Flaps)
	assert.Equal(t, neighbor.LLDown, back.LastFlap)
}

func TestBFDThatIsMissingMiskeyedOrTurnedOffCostsNoAdjacency(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	a, link := net.Router("a"), net.Link("a", "b")
	withKey := func(secret string) func(*ospfv3.Interface) {
		key, err := bfd.NewKey(1, secret)
		require.NoError(t, err)
		return func(i *ospfv3.Interface) { i.BFD = ospfv3.BFD{Enabled: true, Keys: []bfd.Key{key}} }
	}
	link.End("a").Configure(withKey("one"))
	for _, c := range []struct {
		name   string
		change func(*ospfv3.Interface)
		want   bfd.State
	}{
		{"missing", func(*ospfv3.Interface) {}, bfd.Down},
		{"another key", withKey("two"), bfd.Down},
		{"the same key", withKey("one"), bfd.Up},
		{"slower", func(i *ospfv3.Interface) { i.BFD.MinInterval = time.Second }, bfd.Up},
		{"turned off", func(i *ospfv3.Interface) { i.BFD = ospfv3.BFD{} }, bfd.Down},
	} {
		link.End("b").Configure(c.change)
		net.Run(time.Minute)
		assert.Equal(t, []bfd.State{c.want}, sessions(a), c.name)
		assert.Equal(t, neighbor.Full, a.Neighbors()[0].State, c.name)
		assert.Zero(t, a.Neighbors()[0].Flaps, c.name)
	}
	assert.Empty(t, sessions(net.Router("b")))
}

// RFC 5882 §4.3.
func TestBFDDoesNotEndAGracefulRestart(t *testing.T) {
	net := ospftest.Ring(t, "a", "b", "c", "d")
	net.ConfigureInterfaces(fastBFD)
	b := net.Router("b").Configure(configure(restarting))
	net.Run(time.Minute)
	watchRoutes(t, net.Routers()...)
	b.StopForRestart()
	net.Run(10 * time.Millisecond)
	require.True(t, net.Router("a").Neighbors()[0].Helped)
	net.Link("a", "b").SetLoss(1) // so that a hears of no AdminDown, as c does
	net.Run(10 * time.Second)
	assert.Equal(t, uint64(1), net.Router("a").Snapshot().BFD[0].Failures)
	assert.Zero(t, net.Router("c").Snapshot().BFD[0].Failures)

	net.Link("a", "b").SetLoss(0)
	b.Restart()
	net.Run(20 * time.Second)
	assert.Equal(t, []bfd.State{bfd.Up, bfd.Up}, sessions(b))
	settle(t, net)
}

func TestInstancesShareOneBFDSession(t *testing.T) {
	config := func(id string) ospfv3.Config {
		slow := pointToPoint("eth0")
		slow.BFD.Enabled = true
		fast := pointToPoint("eth0")
		fastBFD(&fast)
		c := configOf(id, slow)
		c.Instances = append(c.Instances, ospfv3.Instance{InstanceID: 1, Areas: []ospfv3.Area{{Interfaces: []ospfv3.Interface{fast}}}})
		return c
	}
	net := ospftest.New(t)
	var routers []*ospfv3.Router
	for _, name := range []string{"1.1.1.1", "2.2.2.2"} {
		r, err := ospfv3.New(config(name))
		require.NoError(t, err)
		net.AddNode(name, r)
		routers = append(routers, r)
	}
	link := net.AddParallelLink("eth0", "1.1.1.1", "2.2.2.2")
	net.Run(time.Minute)
	s := routers[0].Snapshot()
	require.Len(t, s.BFD, 1)
	assert.Equal(t, 150*time.Millisecond, s.BFD[0].DetectionTime)

	link.SetLoss(1)
	net.Run(200 * time.Millisecond)
	for _, in := range routers[0].Snapshot().Instances {
		assert.Empty(t, in.Neighbors)
	}
}
