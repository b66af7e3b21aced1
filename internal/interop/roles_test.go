package interop

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/internal/testenv"
)

func TestRoles(t *testing.T) {
	t.Parallel()
	scenarios := map[string]func(*testing.T){
		"example anycast":                  func(t *testing.T) { testAnycast(t) },
		"example anycast with an external": func(t *testing.T) { testAnycast(t, "-external") },
		"example monitor":                  testMonitor,
	}
	for _, role := range []string{"forwarder", "speaker", "listener"} {
		scenarios[role] = func(t *testing.T) { testShortcut(t, role) }
	}
	together(t, scenarios)
}

func (r *router) nextHops(c require.TestingT, prefix string) []string {
	routes, err := r.Routes()
	require.NoError(c, err)
	return routes[prefix]
}

// FRR and BIRD are 20 apart, and 11 through us. The forwarder shows that the shortcut would be taken.
func testShortcut(t *testing.T, role string) {
	left, ours, right, detour := newRouter(t, frr, 1), newRouter(t, us, 2), newRouter(t, bird, 3), newRouter(t, bird, 4)
	connect("left", left, ours)
	connect("right", ours, right)
	connect("far-left", left, detour)
	connect("far-right", detour, right)
	ours.inProtocol = "role: " + role
	for n := range ours.ports {
		ours.ports[n].options = "cost: 1"
	}
	start(ours, left, right, detour)

	expect := func(c *assert.CollectT, toRight, toLeft []string) {
		if role == "forwarder" {
			toRight, toLeft = []string{"fe80::ff:fe00:2%left"}, []string{"fe80::ff:fe00:2%right"}
		}
		// With the same databases and routes at our end, the peers have heard all that could lure them.
		agree(c, ours, "left", left)
		agree(c, ours, "right", right)
		assert.Equal(c, []string{"fe80::ff:fe00:1%left"}, ours.nextHops(c, left.prefix()))
		assert.Equal(c, []string{"fe80::ff:fe00:3%right"}, ours.nextHops(c, right.prefix()))
		assert.Equal(c, toRight, left.nextHops(c, right.prefix()))
		assert.Equal(c, toLeft, right.nextHops(c, left.prefix()))
		assert.Equal(c, role != "listener", left.nextHops(c, ours.prefix()) != nil)
		assert.Equal(c, role != "listener", right.nextHops(c, ours.prefix()) != nil)
	}
	netlab.Eventually(t, func(c *assert.CollectT) {
		expect(c, []string{"fe80::ff:fe00:4%far-left"}, []string{"fe80::ff:fe00:4%far-right"})
		left.ping(c, right)
	})

	// Nor are we the last resort.
	detour.kill()
	netlab.Eventually(t, func(c *assert.CollectT) { expect(c, nil, nil) })
}

// example builds one and returns its command line for this lab's point-to-point links.
func example(t *testing.T, name string, r *router, args ...string) []string {
	path := filepath.Join(r.Dir, name)
	build := exec.Command("go", "build", "-o", path, "./examples/"+name)
	build.Dir = testenv.ModuleRoot(t)
	out, err := build.CombinedOutput()
	require.NoError(t, err, "%s", out)
	return append([]string{path, "-id", r.id(), "-point-to-point", "-hello", "1s", "-dead", fmt.Sprint(deadSeconds, "s")}, args...)
}

func testAnycast(t *testing.T, flags ...string) {
	const service = "2001:db8::53"
	peers := []*router{newRouter(t, frr, 1), newRouter(t, bird, 2)}
	peers[1].inProtocol = "merge external yes;" // or BIRD takes only one of equal externals
	var healthy string
	for _, speaker := range []*router{newRouter(t, us, 3), newRouter(t, us, 4)} {
		var links []string
		for _, peer := range peers {
			links = append(links, fmt.Sprintf("link%d%d", peer.number, speaker.number))
			connect(links[len(links)-1], peer, speaker)
		}
		healthy = speaker.File("healthy", "")
		command := example(t, "anycast", speaker, "-address", service, "-check", "test -e "+healthy)
		speaker.Start(slices.Concat(command, flags, links)...)
	}
	start(peers...)
	await := func(speakers ...int) {
		t.Helper()
		netlab.Eventually(t, func(c *assert.CollectT) {
			for _, peer := range peers {
				var want []string
				for _, n := range speakers {
					want = append(want, fmt.Sprintf("fe80::ff:fe00:%d%%link%d%d", n, peer.number, n))
				}
				assert.Equal(c, want, peer.nextHops(c, service), peer.kind)
			}
		})
	}
	await(3, 4)
	require.NoError(t, os.Remove(healthy))
	await(3)
	require.NoError(t, os.WriteFile(healthy, nil, 0o644))
	await(3, 4)
}

func testMonitor(t *testing.T) {
	ours, near, far := newRouter(t, us, 2), newRouter(t, frr, 1), newRouter(t, bird, 3)
	connect("near", ours, near)
	connect("far", near, far)
	monitor := ours.Start(example(t, "monitor", ours, "near")...)
	start(near, far)
	netlab.Eventually(t, func(c *assert.CollectT) {
		assert.Contains(c, monitor.Log(), "+ prefix 2001:db8:3::/64 intra-area metric 10 at 192.0.2.3 in area 0.0.0.0\n")
		assert.Contains(c, monitor.Log(), "the topology is complete\n")
	})
	far.kill()
	netlab.Eventually(t, func(c *assert.CollectT) { assert.Contains(c, monitor.Log(), "- router 192.0.2.3 in area 0.0.0.0\n") })
	assert.Zero(t, monitor.Stop(os.Interrupt))
}
