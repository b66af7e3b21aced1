package interop

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/internal/testenv"
)

func TestFeaturesForOperators(t *testing.T) {
	t.Parallel()
	scenarios := map[string]func(*testing.T){
		"commands":                         testCommands,
		"redistribution across a restart":  testRedistributionAcrossRestart,
		"name that only looks like a glob": testLiteralName,
	}
	for _, peer := range []kind{frr, bird} {
		scenarios[string(peer)+"/redistribution"] = func(t *testing.T) { testRedistribution(t, peer) }
		scenarios[string(peer)+"/pattern"] = func(t *testing.T) { testPattern(t, peer) }
	}
	together(t, scenarios)
}

// command runs a subcommand of ospf3 for this router.
func (r *router) command(args ...string) (string, error) {
	return r.Try(slices.Concat([]string{program(r.t, "cmd/ospf3")}, args, []string{"--control", r.Dir + "/control"})...)
}

func (r *router) mustCommand(args ...string) string {
	r.t.Helper()
	out, err := r.command(args...)
	require.NoError(r.t, err)
	return out
}

// awaitLearned waits until the routes that the router's daemon has put into its kernel are those to exactly these prefixes.
func (r *router) awaitLearned(prefixes ...string) {
	r.t.Helper()
	netlab.Eventually(r.t, func(c *assert.CollectT) {
		routes, err := r.Routes("proto", map[kind]string{frr: "188", bird: "bird", us: "89"}[r.kind])
		require.NoError(c, err)
		delete(routes, r.prefix()) // BIRD has its own as well
		assert.ElementsMatch(c, prefixes, slices.Collect(maps.Keys(routes)))
	})
}

func testRedistribution(t *testing.T, k kind) {
	ours, peer := newRouter(t, us, 1), newRouter(t, k, 2)
	connect("link", ours, peer)
	ours.Connect("edge", ours.Namespace, "edge-far")
	ours.Address("edge", "2001:db8:c::1/64")
	ours.IP("route add 2001:db8:a::/48 dev edge proto static", "route add 2001:db8:bad::/48 dev edge proto static",
		"route add 2001:db8:b::/48 dev edge proto bgp", "route add 2001:db8:7::/48 dev edge proto static table 7")
	ours.inProtocol = `default-route: {originate: true}
  redistribute:
  - {source: connected}
  - {source: static, metric: 77, tag: 9, prefixes: [{prefix: "2001:db8:bad::/48", deny: true}, {prefix: "2001:db8::/32", le: 64}]}`
	start(ours, peer)
	ours.awaitLearned(peer.prefix())
	peer.awaitLearned(ours.prefix(), "2001:db8:a::/48", "2001:db8:c::/64")
	if k == bird {
		route := peer.Run("birdc", "-s", peer.Dir+"/bird.ctl", "show route 2001:db8:a::/48 all")
		assert.Regexp(t, `(?is)OSPF.metric2: 77.*OSPF.tag: 0x00000009`, route)
	}

	ours.IP("route add default via fe80::9 dev edge proto ra", "route delete 2001:db8:a::/48")
	peer.awaitLearned(ours.prefix(), "2001:db8:c::/64", "default")

	ours.inProtocol += "\n  - {source: bgp}\n  summary-addresses: [{prefix: \"2001:db8:a::/47\"}]\n  kernel-filter: [{prefix: \"::/0\"}]"
	ours.writeOurConfig()
	ours.mustCommand("reload")
	peer.awaitLearned(ours.prefix(), "2001:db8:c::/64", "default", "2001:db8:a::/47")
	ours.awaitLearned()

	ours.IP("link set dev edge-far down") // the kernel keeps the routes, and sends no notification of them
	peer.awaitLearned(ours.prefix())
}

func testPattern(t *testing.T, k kind) {
	first, ours, second := newRouter(t, k, 1), newRouter(t, us, 2), newRouter(t, k, 3)
	ours.add(port{name: `"swp*"`})
	plug := func(name string, peer *router) { ours.Connect(name, peer.Namespace, "link") }
	first.add(port{name: "link"})
	second.add(port{name: "link"})
	plug("swp1", first)
	plug("other", second)
	start(first, ours, second)
	first.awaitLearned(ours.prefix())
	assert.NotContains(t, ours.mustCommand("show", "interfaces"), "other")

	ours.IP("link delete dev other")
	plug("swp2", second)
	first.awaitLearned(ours.prefix(), second.prefix())
	second.awaitLearned(ours.prefix(), first.prefix())

	ours.IP("link delete dev swp2")
	first.awaitLearned(ours.prefix())
	assert.NotContains(t, ours.mustCommand("show", "interfaces"), "swp2")
}

func testLiteralName(t *testing.T) {
	ours := newRouter(t, us, 1)
	ours.Connect("a[0]", ours.Namespace, "a0")
	ours.add(port{name: `"a[0]"`})
	start(ours)
	netlab.Eventually(t, func(c *assert.CollectT) {
		interfaces := ours.ask(c, "interfaces")
		assert.Regexp(c, `"name":"a\[0\]".*"state":"point-to-point"`, interfaces)
		assert.NotContains(c, interfaces, `"a0"`)
	})
}

// watch starts "ospf3 watch --packets", and returns once that has seen a Hello.
func (r *router) watch() *netlab.Process {
	watcher := r.Start(program(r.t, "cmd/ospf3"), "watch", "--packets", "--control", r.Dir+"/control")
	awaitOutput(r.t, watcher, `packet received \[link\] .* hello from `)
	return watcher
}

func awaitOutput(t *testing.T, p *netlab.Process, pattern string) {
	t.Helper()
	netlab.Eventually(t, func(c *assert.CollectT) { assert.Regexp(c, pattern, p.Log()) })
}

func testRedistributionAcrossRestart(t *testing.T) {
	const static = "2001:db8:a::/48"
	ours, far := newRouter(t, us, 1), newRouter(t, us, 2)
	connect("link", ours, far)
	ours.IP("route add blackhole " + static + " proto static")
	ours.inProtocol = "graceful-restart: {enabled: true}\n  redistribute: [{source: static}]"
	start(ours, far)
	far.awaitLearned(ours.prefix(), static)
	ours.awaitLearned(far.prefix())
	watcher := far.watch()

	require.Zero(t, ours.process.Stop(syscall.SIGUSR1))
	start(ours)
	awaitOutput(t, watcher, `Grace \S+ from 192.0.2.1 flushed`)
	ours.IP("route add blackhole 2001:db8:b::/48 proto static")
	awaitOutput(t, watcher, `route \S+ 2001:db8:b::/48 external-2`)
	assert.NotRegexp(t, `AS-External \S+ from 192.0.2.1 flushed|withdrawn`, watcher.Log())

	// Under a new Router ID the instance starts afresh.
	file, err := os.ReadFile(ours.writeOurConfig())
	require.NoError(t, err)
	ours.File("ospf3.yaml", strings.Replace(string(file), ours.id(), "192.0.2.99", 1))
	ours.mustCommand("reload")
	netlab.Eventually(t, func(c *assert.CollectT) {
		assert.Contains(c, far.mustCommand("show", "routes", "--adv-router", "192.0.2.99"), static)
	})
}

func testCommands(t *testing.T) {
	ours, far := newRouter(t, us, 1), newRouter(t, us, 2)
	connect("link", ours, far)
	ours.inProtocol = "interface-defaults: {bfd: {enabled: true, min-interval: 1s, multiplier: 10, keys: [{id: 1, secret: hush}]}}"
	far.inProtocol = ours.inProtocol
	far.atTop = "hostname: far"
	start(ours, far)
	ours.awaitLearned(far.prefix())
	awaitShown := func(r *router, pattern string, args ...string) {
		t.Helper()
		netlab.Eventually(t, func(c *assert.CollectT) {
			assert.Regexp(c, pattern, r.mustCommand(append([]string{"show"}, args...)...))
		})
	}
	awaitShown(ours, `link +192.0.2.2 +fe80::ff:fe00:2 +up .* 1s +10s +0 `, "bfd")
	awaitShown(ours, `"family":"ipv6-unicast","instance-id":0,"router-id":"192.0.2.2","interface":"link",.*"state":"up"`, "bfd", "--json")
	awaitShown(ours, `\d[µm]s +tree `, "spf")
	assert.NotContains(t, ours.mustCommand("show", "config"), "hush")

	watcher := ours.watch()
	far.mustCommand("drain", "on")
	awaitOutput(t, watcher, `lsa .* Router 0.0.0.0 from 192.0.2.2 .*65535`)
	far.mustCommand("drain", "off")
	awaitShown(ours, `- type: point-to-point\n +metric: 10\n`, "database", "--type", "router", "--adv-router", "far", "--detail")

	const debugRecord = "level=DEBUG msg=neighbor"
	assert.NotContains(t, ours.process.Log(), debugRecord)
	ours.mustCommand("log-level", "debug")
	assert.Equal(t, "Neighbors cleared: 1\n", ours.mustCommand("clear", "neighbors", "--router", "far"))
	awaitOutput(t, watcher, `(?s)192.0.2.2 on link: full -> down \(KillNbr\).* -> full`)
	awaitOutput(t, ours.process, debugRecord)
	awaitShown(ours, `\(far\) +full .* 1, last by KillNbr`, "neighbors")
	assert.Zero(t, watcher.Stop(os.Interrupt))

	// An operator has opened the socket to others, who may then ask but not change.
	ours.mustCommand("log-level", "error")
	ours.Run("chmod", "a+x", ours.Dir)
	ours.Run("chmod", "a+rw", ours.Dir+"/control")
	const nobody = 65534
	asNobody := func(command string) error {
		setpriv := []string{testenv.Program(t, "setpriv"), fmt.Sprint("--reuid=", nobody), program(t, "cmd/ospf3")}
		_, err := ours.Try(slices.Concat(setpriv, strings.Fields(command), []string{"--control", ours.Dir + "/control"})...)
		return err
	}
	require.NoError(t, asNobody("show status"))
	for _, command := range []string{"drain on", "reload", "clear neighbors", "log-level debug"} {
		assert.ErrorContains(t, asNobody(command), "only the control socket's owner", command)
	}
	assert.Regexp(t, `(?s)log level error.*forwarder +off`, ours.mustCommand("show", "status"))
	awaitOutput(t, ours.process, `msg="control command refused" command="drain state=on" uid=65534`)
	awaitOutput(t, ours.process, `msg="control command" command="log-level level=error" uid=0`)

	watcher = ours.watch()
	require.Zero(t, ours.process.Stop(syscall.SIGTERM))
	awaitOutput(t, watcher, "ospf3: the router has stopped")
}
