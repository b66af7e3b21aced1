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
)

// hasChecksumCollision reports whether two routers hold different LSAs that RFC 2328 §13.1 takes for one instance.
func hasChecksumCollision(net *ospftest.Network) bool {
	type instance struct {
		area   ospfv3.AreaID
		header lsa.Header
	}
	seen := map[instance]lsa.LSA{}
	for _, r := range net.Routers() {
		for domain, l := range r.Database().All() {
			h := l.Header()
			h.Age, h.DoNotAge = 0, false
			if other := seen[instance{domain.AreaID, h}]; other.Live() && l.Live() && !other.SameBody(l) {
				return true
			}
			seen[instance{domain.AreaID, h}] = l
		}
	}
	return false
}

// The bytes of the two addresses have the same sum, and the same sum weighted by position.
func TestLSAWithTheChecksumOfOneFromBeforeARestartSpreadsAtItsRefresh(t *testing.T) {
	before, after := netip.MustParseAddr("fe80::3:2"), netip.MustParseAddr("fe80::1:0:0:4")
	net := ospftest.Line(t, "a", "b")
	nextHop := func() netip.Addr {
		route, found := net.Router("a").Routes().Lookup(net.Router("b").Addr())
		require.True(t, found)
		return route.NextHops[0].Addr
	}
	end := net.Link("a", "b").End("b").SetAddr(before)
	net.Converge()
	assert.False(t, hasChecksumCollision(net))

	net.Router("b").Crash()
	end.SetAddr(after)
	net.Router("b").Restart()
	net.Run(time.Minute)
	assert.True(t, hasChecksumCollision(net))
	assert.Equal(t, before, nextHop())

	net.Run(lsa.RefreshTime)
	assert.False(t, hasChecksumCollision(net))
	assert.Equal(t, after, nextHop())
}
