package interop

import (
	"flag"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/internal/testenv"
)

var failoverPrefixes = flag.Int("failover.prefixes", 0, "how many prefixes TestFailoverBesidePeers puts behind the link that fails")

const withLFA = "fast-reroute: {method: lfa}"

// A triangle is a router under test, the source of many prefixes, and a detour between them. The source sends its
// answers by the detour all along.
type triangle struct {
	tested, source, detour *router
	targets                []string // an address in the first prefix and one in the last
}

func newTriangle(t *testing.T, k kind, inProtocol string, prefixes int, withBFD bool) *triangle {
	x := &triangle{tested: newRouter(t, k, 1), source: newRouter(t, us, 2), detour: newRouter(t, us, 3)}
	connect("around", x.tested, x.detour)
	connect("far", x.detour, x.source)
	connect("direct", x.tested, x.source)
	x.tested.inProtocol = inProtocol
	x.source.ports[2].options = "cost: 100"
	var externals []string
	for n := range prefixes {
		externals = append(externals, fmt.Sprintf("{prefix: '3fff:%x:%x::/48'}", n>>16, n&0xffff))
		if n == 0 || n == prefixes-1 {
			x.targets = append(x.targets, fmt.Sprintf("3fff:%x:%x::1", n>>16, n&0xffff))
			x.source.Address("lo", x.targets[len(x.targets)-1]+"/128")
		}
	}
	x.source.inProtocol = "external: [" + strings.Join(externals, ",") + "]"
	switch {
	case withBFD && k == us:
		x.tested.ports[2].options = ourBFD()
		fallthrough
	case !withBFD:
		start(x.tested)
	default:
		x.tested.startWithBFD()
	}
	if withBFD {
		x.source.ports[2].options += ", " + ourBFD()
	}
	start(x.source, x.detour)
	x.await(t, "direct", prefixes)
	if withBFD {
		netlab.Eventually(t, func(c *assert.CollectT) { assert.Regexp(c, `direct .* up `, x.source.show(c, "bfd")) })
	}
	return x
}

// await waits until all the prefixes are routed over a link, with backups if they are to have any, and the pings pass.
func (x *triangle) await(t *testing.T, link string, prefixes int) {
	netlab.Eventually(t, func(c *assert.CollectT) {
		x.assertWay(c, link)
		require.GreaterOrEqual(c, strings.Count(x.detour.Run("ip", "-6", "route", "show", "dev", "far"), "3fff:"), prefixes)
		routes := x.tested.Run("ip", "-6", "-oneline", "route", "show", "root", "3fff::/16")
		assert.Equal(c, prefixes, strings.Count(routes, "dev "+link))
		if x.tested.inProtocol == withLFA && link == "direct" {
			assert.Equal(c, prefixes, strings.Count(routes, "dev around"))
		}
	})
}

func (x *triangle) assertWay(c require.TestingT, link string) {
	for _, target := range x.targets {
		out, _ := x.tested.Try("ip", "-6", "route", "get", target)
		require.Contains(c, out, "dev "+link)
		_, err := x.tested.Try("ping", "-c", "1", "-W", "1", "-I", x.tested.host(), target)
		require.NoError(c, err)
	}
}

func (x *triangle) loseCarrier() { x.source.IP("link set dev direct down") }

func (x *triangle) fallSilent() {
	drop := x.source.File("drop.nft", `table inet silence {
		chain out { type filter hook output priority 0; oifname "direct" drop; }
		chain in { type filter hook prerouting priority 0; iifname "direct" drop; }
	}`)
	x.source.Run(testenv.Program(x.source.t, "nft"), "-f", drop)
}

// postponeCalculations leaves the repair of any failure to the backups, for longer than a test waits.
func (r *router) postponeCalculations() {
	r.inProtocol += "\n  spf: {initial-delay: 5m, short-delay: 5m, long-delay: 5m, time-to-learn: 5m, hold-down: 6m}"
	r.writeOurConfig()
	r.mustCommand("reload")
}

func TestInteropFailover(t *testing.T) {
	t.Parallel()
	const prefixes = 300
	together(t, map[string]func(*testing.T){
		"a lost carrier needs no daemon": func(t *testing.T) {
			x := newTriangle(t, us, withLFA, prefixes, false)
			assert.Contains(t, x.tested.show(t, "routes"), "on direct; backup via fe80::ff:fe00:3 on around")
			x.tested.process.Signal(syscall.SIGSTOP)
			x.loseCarrier()
			netlab.Eventually(t, func(c *assert.CollectT) { x.assertWay(c, "around") })
			x.tested.process.Signal(syscall.SIGCONT)
			netlab.Eventually(t, func(c *assert.CollectT) { assert.Empty(c, x.tested.Run("ip", "nexthop"), "no route has a backup now") })
			x.await(t, "around", prefixes)
			x.source.IP("link set dev direct up")
			x.await(t, "direct", prefixes)

			objects := x.tested.Run("ip", "nexthop", "show", "groups")
			require.Zero(t, x.tested.process.Stop(syscall.SIGTERM))
			assert.NotEmpty(t, objects)
			assert.Empty(t, x.tested.Run("ip", "nexthop"))
		},
		"BFD needs no calculation": func(t *testing.T) {
			x := newTriangle(t, us, withLFA, prefixes, true)
			x.tested.postponeCalculations()
			x.fallSilent()
			netlab.Eventually(t, func(c *assert.CollectT) { x.assertWay(c, "around") })
			assert.Regexp(t, `3fff::/48 .* on direct; backup`, x.tested.show(t, "routes"))
		},
	})
}

// The run is "-failover.prefixes 50000 -bfd.ms 50 -timeout 30m -v". It logs how long pings are out, and asserts no time.
func TestFailoverBesidePeers(t *testing.T) {
	if *failoverPrefixes == 0 {
		t.Skip("a measurement, which -failover.prefixes asks for")
	}
	for failure, withBFD := range map[string]bool{"carrier": false, "BFD": true} {
		for _, each := range []struct {
			name       string
			kind       kind
			inProtocol string
		}{{"ospf3 with LFA", us, withLFA}, {"ospf3", us, ""}, {"BIRD", bird, ""}, {"FRR", frr, ""}} {
			t.Run(failure+"/"+each.name, func(t *testing.T) {
				x := newTriangle(t, each.kind, each.inProtocol, *failoverPrefixes, withBFD)
				// Pings that wait for Neighbor Discovery on the dead link would fill the socket, and hold up the next for 3 s.
				x.tested.Sysctl("ipv6/neigh/direct/unres_qlen=1")
				time.Sleep(15 * time.Second) // so that no back-off of SPF or of an LSA is left
				first, last := x.tested.timeOutage(x.targets[0]), x.tested.timeOutage(x.targets[1])
				map[bool]func(){false: x.loseCarrier, true: x.fallSilent}[withBFD]()
				time.Sleep(10 * time.Second) // a look at the table would slow the router down
				x.await(t, "around", *failoverPrefixes)
				t.Logf("out for %v to the first prefix, and %v to the last", first(), last())
			})
		}
	}
}

var stampedReply = regexp.MustCompile(`(?m)^\[(\d+\.\d+)\] .* bytes from`)

// timeOutage pings every 2 ms, or every 10 while there is no reply. It has no deadline, with which ping would end at the first
// error. The function that it returns gives the longest time without a reply.
func (r *router) timeOutage(target string) (longest func() time.Duration) {
	ping := r.Start(testenv.Program(r.t, "ping"), "-n", "-D", "-i", "0.002", "-c", "150000", "-I", r.host(), target)
	netlab.Eventually(r.t, func(c *assert.CollectT) { assert.Regexp(c, stampedReply, ping.Log()) })
	return func() time.Duration {
		end := float64(time.Now().UnixMilli()) / 1000
		ping.Stop(os.Interrupt)
		var gaps []time.Duration
		var last float64
		for _, match := range stampedReply.FindAllStringSubmatch(ping.Log(), -1) {
			at, err := strconv.ParseFloat(match[1], 64)
			require.NoError(r.t, err)
			gaps = append(gaps, time.Duration((at-last)*1000)*time.Millisecond)
			last = at
		}
		require.Less(r.t, end-last, 1.0, "the replies have not come back")
		return slices.Max(gaps[1:])
	}
}
