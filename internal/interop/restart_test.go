//go:build unix

package interop

import (
	"os"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/netlab"
)

func TestRestarts(t *testing.T) {
	scenarios := map[string]func(*testing.T){"frr restarts": testFRRRestarts, "bird restarts": testBIRDRestarts, "reload": testReloadLosesNothing}
	for _, peer := range []kind{frr, bird} {
		scenarios[string(peer)+" helps"] = func(t *testing.T) { testWeRestart(t, peer, syscall.SIGUSR1) }
		scenarios[string(peer)+" helps after a crash"] = func(t *testing.T) { testWeRestart(t, peer, syscall.SIGKILL) }
	}
	together(t, scenarios)
}

const frrHelps = " graceful-restart helper enable"

// We are Designated Router on the left, and have a key on the right.
func testWeRestart(t *testing.T, peer kind, signal syscall.Signal) {
	left, ours, right := newRouter(t, peer, 1), newRouter(t, us, 2), newRouter(t, peer, 3)
	segment(t, map[*router]int{left: 0, ours: 1})
	connect("right", ours, right)
	ours.inProtocol = "graceful-restart: {enabled: true, unplanned: true}"
	ours.ports[2].options, right.ports[1].options = "keys: [{id: 1, secret: hush}]", birdAuthenticates+birdKey(1, 256, "hush", "")
	if peer == frr {
		left.inProtocol, right.inProtocol = frrHelps, frrHelps
		right.ports[1].options = "authentication key-id 1 hash-algo hmac-sha-256 key hush"
		if right.hasFRR8() {
			ours.ports[2].options = "keys: [{id: 1, secret: hush, variant: frr-8}]"
		}
	}
	start(left, ours, right)
	settled := func(c *assert.CollectT) {
		agree(c, ours, "lan", left)
		agree(c, ours, "right", right)
		left.ping(c, right)
	}
	netlab.Eventually(t, settled)
	require.Zero(t, left.keepPinging(right)(), "before the restart")

	lost := left.keepPinging(right)
	if signal == syscall.SIGKILL {
		ours.kill()
		assert.Zero(t, right.keepPinging(left)()) // which takes 3 s, well within the dead interval
	} else {
		require.Zero(t, ours.process.Stop(signal))
		for range deadSeconds/3 + 1 { // longer than the peers would wait without a Grace-LSA
			assert.Zero(t, right.keepPinging(left)())
		}
	}
	start(ours)
	netlab.Eventually(t, func(c *assert.CollectT) { assert.Contains(c, ours.process.Log(), "all adjacencies are back") })
	netlab.Eventually(t, settled)
	assert.Zero(t, lost())
}

// around returns a peer that can restart between two helpers.
func around(t *testing.T, peer, helpers kind) (left, middle, right *router) {
	left, middle, right = newRouter(t, helpers, 1), newRouter(t, peer, 2), newRouter(t, helpers, 3)
	connect("left", left, middle)
	connect("right", middle, right)
	middle.inProtocol = map[kind]string{frr: " graceful-restart", bird: "graceful restart on;"}[peer]
	if helpers == frr {
		left.inProtocol, right.inProtocol = frrHelps, frrHelps
	}
	start(left, middle, right)
	netlab.Eventually(t, func(c *assert.CollectT) { left.ping(c, right) })
	for range 2 { // so that no change is still to be flooded
		require.Zero(t, left.keepPinging(right)())
	}
	return left, middle, right
}

func awaitLog(r *router, text string) {
	r.t.Helper()
	netlab.Eventually(r.t, func(c *assert.CollectT) { assert.Contains(c, r.process.Log(), text) })
}

func testFRRRestarts(t *testing.T) {
	left, middle, right := around(t, frr, us)
	lost := left.keepPinging(right)
	middle.Run("vtysh", "--vty_socket", middle.Dir, "-d", "ospf6d", "-c", "graceful-restart prepare ipv6 ospf")
	awaitLog(left, `msg="helping a neighbor restart"`)
	awaitLog(right, `msg="helping a neighbor restart"`)
	middle.process.Stop(os.Interrupt)
	for range deadSeconds/3 + 1 {
		assert.Zero(t, right.keepPinging(left)())
	}
	middle.process = middle.StartFRRDaemon("ospf6d", middle.frrConfig())
	awaitLog(left, "no longer helping")
	awaitLog(right, "no longer helping")
	netlab.Eventually(t, func(c *assert.CollectT) { assert.Len(c, middle.full(c), 2) })
	assert.Zero(t, lost())
}

func testBIRDRestarts(t *testing.T) {
	losses := map[kind]int{}
	for _, helpers := range []kind{us, frr} {
		left, middle, right := around(t, bird, helpers)
		lost := left.keepPinging(right)
		_, _ = middle.Try("birdc", "-s", middle.Dir+"/bird.ctl", "graceful restart") // it may be gone before it answers
		middle.process.Stop(syscall.Signal(0))
		assert.Zero(t, right.keepPinging(left)())
		middle.startBIRDWith(middle.birdAreas(), "-R")
		netlab.Eventually(t, func(c *assert.CollectT) { assert.Len(c, middle.full(c), 2) })
		right.keepPinging(left)()
		losses[helpers] = lost()
		if helpers == us {
			assert.Contains(t, left.process.Log(), `msg="helping a neighbor restart"`)
		}
	}
	t.Log("pings lost, by helper:", losses)
	assert.LessOrEqual(t, losses[us], losses[frr])
}

func testReloadLosesNothing(t *testing.T) {
	left, ours, right := line(t, bird)
	other := newRouter(t, frr, 4)
	connect("other", ours, other)
	start(left, ours, right, other)
	netlab.Eventually(t, func(c *assert.CollectT) {
		left.ping(c, right)
		other.ping(c, right)
	})
	lost := left.keepPinging(right)
	ours.ports[3].area = 1
	ours.reload()
	netlab.Eventually(t, func(c *assert.CollectT) {
		assert.Contains(c, ours.show(c, "neighbors"), "area 0.0.0.0, ours 0.0.0.1")
		assert.Empty(c, left.nextHops(c, other.prefix()))
	})
	assert.Zero(t, lost())
}
