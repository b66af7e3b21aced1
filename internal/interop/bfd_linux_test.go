package interop

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/internal/testenv"
)

var (
	bfdInterval = flag.Int("bfd.ms", 1000, "the interval of BFD in milliseconds; a busy machine cannot keep a short one")
	bfdSoak     = flag.Duration("bfd.soak", 0, "how long the sessions must stand, while 100,000 externals come and go")
)

// The long run is "-bfd.ms 50 -bfd.soak 10m -timeout 20m -v". It logs the time in which a silent failure moves the route.
func TestInteropBFD(t *testing.T) {
	t.Parallel()
	together(t, map[string]func(*testing.T){
		string(frr):  func(t *testing.T) { testBFD(t, frr) },
		string(bird): func(t *testing.T) { testBFD(t, bird) },
		"port taken": testBFDPortTaken,
	})
}

// startWithBFD starts a peer whose last interface has BFD.
func (r *router) startWithBFD() {
	last := &r.ports[len(r.ports)-1]
	if r.kind == bird {
		r.atTop = fmt.Sprintf(`protocol bfd { debug { events }; interface "*" { interval %d ms; multiplier 3; }; }`, *bfdInterval)
		last.options = "bfd yes;"
		start(r)
		return
	}
	last.options = "bfd profile quick"
	start(r)
	r.StartFRRDaemon("bfdd", fmt.Sprintf("bfd\n profile quick\n  receive-interval %d\n  transmit-interval %[1]d\n exit\nexit\n", *bfdInterval))
}

func ourBFD() string {
	return fmt.Sprintf("bfd: {enabled: true, min-interval: %dms, multiplier: 3}", *bfdInterval)
}

// The peer is 10 away on the link with BFD, and 20 by a detour.
func testBFD(t *testing.T, kind kind) {
	ours, peer, detour := newRouter(t, us, 1), newRouter(t, kind, 2), newRouter(t, us, 3)
	connect("around", ours, detour)
	connect("far", detour, peer)
	connect("direct", ours, peer)
	ours.ports[2].options = ourBFD()
	start(ours, detour)
	peer.startWithBFD()
	up := func(c *assert.CollectT) {
		assert.Regexp(c, fmt.Sprintf(`direct .* up .* %v`, 3*time.Duration(*bfdInterval)*time.Millisecond), ours.show(c, "bfd"))
		assert.Equal(c, []string{"fe80::ff:fe00:2%direct"}, ours.nextHops(c, peer.prefix()))
		agree(c, ours, "direct", peer)
	}
	netlab.Eventually(t, up)
	if *bfdSoak > 0 {
		soakBFD(t, ours)
	}
	assert.NotContains(t, ours.process.Log(), "from=up", "no session has failed so far")

	monitor := ours.Start("ip", "-ts", "-6", "monitor", "route")
	drop := peer.File("drop.nft", `table inet silence { chain out { type filter hook output priority 0; oifname "direct" drop; }; }`)
	peer.Run(testenv.Program(t, "nft"), "-f", drop)
	silentAt := time.Now()
	netlab.Eventually(t, func(c *assert.CollectT) {
		assert.Equal(c, []string{"fe80::ff:fe00:3%around"}, ours.nextHops(c, peer.prefix()))
	})
	awaitLog(ours, "event=LLDown")
	for line := range strings.Lines(monitor.Log()) {
		if stamp, route, _ := strings.Cut(line, "] "); strings.HasPrefix(route, peer.prefix()) {
			at, err := time.ParseInLocation("[2006-01-02T15:04:05.000000", stamp, time.Local)
			require.NoError(t, err)
			t.Log("the route has moved after", at.Sub(silentAt))
			break
		}
	}

	peer.Run("nft", "delete", "table", "inet", "silence")
	netlab.Eventually(t, up)
	require.Zero(t, ours.process.Stop(os.Interrupt))
}

// soakBFD has a router in an instance of its own bring ours 100,000 externals, and take them away, over and over.
func soakBFD(t *testing.T, ours *router) {
	source := newRouter(t, us, 4)
	ours.Connect("load", source.Namespace, "load")
	const instance = "- {instance-id: 1, external: [%s], areas: [{interfaces: [{name: load, type: point-to-point, hello-interval: 1}]}]}\n"
	config, err := os.ReadFile(ours.writeOurConfig())
	require.NoError(t, err)
	ours.File("ospf3.yaml", string(config)+fmt.Sprintf(instance, ""))
	ours.mustCommand("reload")
	var externals strings.Builder
	for n := range 100_000 {
		fmt.Fprintf(&externals, "{prefix: '3fff:%x:%x::/48'},", n>>16, n&0xffff)
	}
	file := source.File("ospf3.yaml", fmt.Sprintf("router-id: 192.0.2.4\ncontrol: %s/control\nstate-file: %[1]s/state\ninstances:\n"+instance, source.Dir, externals.String()))
	awaitLoad := func(loaded bool) {
		netlab.Eventually(t, func(c *assert.CollectT) {
			_, err := ours.Try("ip", "-6", "route", "get", "3fff:1:869f::1")
			assert.Equal(c, loaded, err == nil)
		})
	}
	loads := 0
	for end := time.Now().Add(*bfdSoak); time.Now().Before(end); loads++ {
		process := source.Start(program(t, "cmd/ospf3"), "run", "-c", file)
		awaitLoad(true)
		time.Sleep(30 * time.Second)
		process.Stop(os.Interrupt)
		awaitLoad(false)
		time.Sleep(30 * time.Second) // which also ends the SPF back-off
	}
	t.Log("loads of 100,000 externals:", loads)
	ours.writeOurConfig() // without that instance, whose LSAs the peer does not have
	ours.mustCommand("reload")
}

func testBFDPortTaken(t *testing.T) {
	ours, peer := newRouter(t, us, 1), newRouter(t, bird, 2)
	connect("direct", ours, peer)
	ours.ports[1].options = ourBFD()
	other := ours.Start(testenv.Program(t, "bird"), "-f", "-s", ours.Dir+"/bird.ctl", "-c", ours.File("bird.conf", "router id 192.0.2.9; protocol device {} protocol bfd {}"))
	netlab.Eventually(t, func(c *assert.CollectT) { assert.Contains(c, ours.Run("ss", "-6uln"), ":3784") })
	start(ours)
	peer.startWithBFD()
	netlab.Eventually(t, func(c *assert.CollectT) {
		assert.Contains(c, ours.show(c, "status"), "address already in use")
		ours.ping(c, peer)
	})
	other.Stop(os.Interrupt)
	netlab.Eventually(t, func(c *assert.CollectT) {
		assert.Regexp(c, `direct .* up `, ours.show(c, "bfd"))
		assert.NotContains(c, ours.show(c, "status"), "address already in use")
	})
}
