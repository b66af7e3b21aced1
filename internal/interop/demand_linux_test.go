package interop

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/netlab"
)

// Neither peer has demand circuits, so both send the DC-bit clear.
func TestInteropDemandCircuits(t *testing.T) {
	t.Parallel()
	scenarios := map[string]func(*testing.T){}
	for _, peer := range []kind{frr, bird} {
		scenarios[string(peer)+"/joins the area"] = func(t *testing.T) { testDoNotAgeFallback(t, peer) }
		scenarios[string(peer)+"/on the circuit"] = func(t *testing.T) { testDemandCircuitRefused(t, peer) }
	}
	together(t, scenarios)
}

func (r *router) hellosSent(c require.TestingT) int {
	return askJSON[struct{ Sent map[string]int }](c, r, "counters").Sent["hello"]
}

func (r *router) flaps(c require.TestingT) (flaps int) {
	for _, n := range askJSON[[]struct{ Flaps int }](c, r, "neighbors") {
		flaps += n.Flaps
	}
	return flaps
}

func testDoNotAgeFallback(t *testing.T, kind kind) {
	// Our routers flush the DoNotAge LSAs that are left 30 s after the fallback begins.
	const fallbackTime = 35 * time.Second
	caller, called, peer := newRouter(t, us, 1), newRouter(t, us, 2), newRouter(t, kind, 3)
	connect("circuit", caller, called)
	connect("link", called, peer)
	caller.ports[1].options = "demand-circuit: true"
	called.inProtocol = "do-not-age: true"
	caller.external = "2001:db8:e::/48"
	start(caller, called)
	netlab.Eventually(t, func(c *assert.CollectT) {
		for _, r := range []*router{caller, called} {
			require.Contains(c, r.show(c, "neighbors"), "full, Hellos suppressed")
			require.Regexp(c, ` Router .*\(DoNotAge\)`, r.show(c, "database"))
		}
		require.Regexp(c, ` AS-External .*\(DoNotAge\)`, called.show(c, "database"))
		caller.ping(c, called)
	})
	hellos, lostToCalled := caller.hellosSent(t), caller.keepPinging(called)
	require.Positive(t, hellos)

	start(peer)
	netlab.Eventually(t, func(c *assert.CollectT) { caller.ping(c, peer) })
	joinedAt, lostToPeer := time.Now(), caller.keepPinging(peer)
	time.Sleep(time.Until(joinedAt.Add(fallbackTime)))
	netlab.Eventually(t, func(c *assert.CollectT) {
		assert.NotContains(c, caller.show(c, "database"), "DoNotAge")
		assert.NotContains(c, called.show(c, "database"), "DoNotAge")
		agree(c, called, "link", peer) // which leaves out an LSA whose age has the DoNotAge bit
		agree(c, caller, "circuit", called)
		assert.NotEmpty(c, peer.nextHops(c, caller.external))
	})
	assert.Zero(t, lostToCalled(), "BIRD would flush a DoNotAge LSA that it got in the exchange")
	assert.Zero(t, lostToPeer())
	assert.Equal(t, hellos, caller.hellosSent(t), "Hellos stay suppressed (RFC 1793 §2.5)")
	assert.Zero(t, caller.flaps(t)+called.flaps(t))
}

// A neighbor refuses by the DC-bit of its Hellos and DD packets (RFC 1793 §3.2.1).
func testDemandCircuitRefused(t *testing.T, kind kind) {
	ours, peer := newRouter(t, us, 1), newRouter(t, kind, 2)
	connect("circuit", ours, peer)
	ours.ports[1].options = "demand-circuit: true"
	start(ours, peer)
	converged := func(c *assert.CollectT) {
		agree(c, ours, "circuit", peer)
		ours.ping(c, peer)
	}
	netlab.Eventually(t, converged)
	hellos := ours.hellosSent(t)
	netlab.Eventually(t, func(c *assert.CollectT) { assert.Greater(c, ours.hellosSent(c), hellos+deadSeconds+2) })
	netlab.Eventually(t, converged)
	assert.Zero(t, ours.flaps(t))
	assert.NotContains(t, ours.show(t, "neighbors"), "suppressed")
	assert.NotContains(t, ours.show(t, "database"), "DoNotAge")
}
