package ospftest_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/transport"
)

// A scripted neighbor flushes one of another router's LSAs, and so takes a route away until that router answers.
func TestGuardFailsWhenAnUntouchedRouteIsLostForAMoment(t *testing.T) {
	lose := func(kind lsa.Type, touch func(*ospftest.Network)) error {
		net := ospftest.Line(nil, "a", "abr", "asbr", "aside")
		net.Link("abr", "asbr").SetArea(1).SetDelay(200 * time.Millisecond)
		net.Link("asbr", "aside").SetArea(1)
		net.Link("a", "abr").SetDelay(200 * time.Millisecond)
		net.Router("asbr").SetExternals(ospfv3.External{Prefix: prefix("2001:db8:e::/48")})
		peer := net.AddScripted("peer")
		net.AddLink("peer", "a")
		net.GuardRoutes()
		require.NoError(t, net.Err())
		touch(net)
		for _, l := range net.Router("a").Database().All() {
			if l.Key().Type == kind && l.Key().AdvRouter != net.Router("a").ID() {
				peer.Flood(l.WithAge(lsa.MaxAge))
			}
		}
		net.Run(time.Minute)
		return net.Err()
	}
	for _, kind := range []lsa.Type{lsa.TypeIntraAreaPrefix, lsa.TypeInterAreaPrefix, lsa.TypeExternal} {
		assert.ErrorContains(t, lose(kind, func(*ospftest.Network) {}), `"a" lost its route`, kind)
		assert.ErrorContains(t, lose(kind, func(net *ospftest.Network) { net.Router("aside").Crash() }), "lost its route", kind)
		assert.ErrorContains(t, lose(kind, func(net *ospftest.Network) { net.Link("a", "abr").SetCost(5) }), "lost its route", kind)
		assert.NoError(t, lose(kind, func(net *ospftest.Network) { net.Router("abr").Use(func(*ospfv3.Router) {}) }), kind)
	}
}

func TestGuardLetsTheRoutesOfAFailureGoAndStartsAfreshAtConvergence(t *testing.T) {
	net := ospftest.Line(t, "a", "b", "c")
	net.GuardRoutes()
	for _, change := range []func(){
		func() { net.Link("b", "c").SetUp(false) },
		func() { net.Link("b", "c").SetUp(true) },
		func() { net.Partition("c") },
		net.Heal,
		net.Router("b").Crash,
		net.Router("b").Restart,
	} {
		change()
		net.Converge()
	}
	assert.Equal(t, 3, net.Router("a").Routes().Len())
}

func TestUnreachableListsWhatAPartitionCutsOff(t *testing.T) {
	net := ospftest.Line(t, "a", "b", "c")
	net.Router("c").SetExternals(ospfv3.External{Prefix: prefix("2001:db8:e::/48")})
	net.Converge()
	assert.Empty(t, net.Unreachable())

	net.Partition("c")
	cutOff := net.Unreachable()
	assert.NotEmpty(t, net.BlackHoles(), "the routes are still there")
	net.Converge()
	assert.Empty(t, net.BlackHoles())
	var pairs []string
	for _, p := range net.Unreachable() {
		pairs = append(pairs, p.Routers[0]+" "+p.Dst.String())
		assert.Equal(t, ospftest.BlackHole, p.Outcome)
	}
	assert.Equal(t, []string{"c 2001:db8::1", "c 2001:db8::2", "a 2001:db8::3", "b 2001:db8::3", "a 2001:db8:e::", "b 2001:db8:e::"}, pairs)
	assert.Len(t, cutOff, len(pairs))

	net.Router("c").Crash()
	assert.Empty(t, net.Unreachable(), "a router that does not run offers nothing")
	assert.NotContains(t, net.Paths("a", netip.MustParseAddr("2001:db8::3"))[0].Routers, "c")
}

type silentNode struct{}

func (silentNode) SetLink(transport.Link) error                      { return nil }
func (silentNode) Step(time.Time, ...transport.Packet) ospfv3.Output { return ospfv3.Output{} }

func TestGuestThatSendsHellosMustBecomeANeighbor(t *testing.T) {
	guest := func(area ospfv3.AreaID, i ospfv3.Interface) ospftest.Node {
		i.Name, i.Type = "guest-a", ospfv3.PointToPoint
		r, err := ospfv3.New(ospfv3.Config{RouterID: 9, Instances: []ospfv3.Instance{{Areas: []ospfv3.Area{{ID: area, Interfaces: []ospfv3.Interface{i}}}}}})
		require.NoError(t, err)
		return r
	}
	for _, c := range []struct {
		guest   func() ospftest.Node
		failure string
	}{
		{func() ospftest.Node { return guest(0, ospfv3.Interface{}) }, ""},
		{func() ospftest.Node { return silentNode{} }, ""},
		{func() ospftest.Node { return guest(0, ospfv3.Interface{HelloInterval: time.Second}) }, "for hello-interval"},
		{func() ospftest.Node { return guest(1, ospfv3.Interface{}) }, "for area"},
		{func() ospftest.Node { return guest(0, ospfv3.Interface{InstanceID: new(ospfv3.InstanceID(5))}) }, "for instance"},
	} {
		for _, check := range []func(*ospftest.Network){(*ospftest.Network).Converge, (*ospftest.Network).CheckInvariants} {
			net := ospftest.Line(nil, "a", "b")
			net.AddNode("guest", c.guest())
			net.AddLink("guest", "a")
			net.Run(time.Minute)
			check(net)
			if c.failure == "" {
				assert.NoError(t, net.Err())
			} else {
				assert.ErrorContains(t, net.Err(), `has no neighbor for "guest", which sends Hellos`)
				assert.ErrorContains(t, net.Err(), c.failure)
			}
		}
	}
}
