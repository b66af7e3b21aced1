package interop

import (
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/guest"
	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/internal/testenv"
)

// binariesVariable tells a guest where the programs are, which it would take far too long to build.
const binariesVariable = "OSPFV3_BINARIES"

var (
	binaries  string
	buildOnce sync.Once
	buildErr  error
)

func TestMain(m *testing.M) {
	if guest.Inside() {
		binaries = os.Getenv(binariesVariable)
		buildOnce.Do(func() {})
		m.Run()
		return
	}
	var err error
	binaries, err = os.MkdirTemp("", "ospf3-bin")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(binaries)
	m.Run()
}

func program(t *testing.T, pkg string) string {
	buildOnce.Do(func() {
		build := exec.Command("go", "build", "-o", binaries, "./cmd/ospf3", "./examples/daemon", "./examples/emulate")
		build.Dir = testenv.ModuleRoot(t)
		if out, err := build.CombinedOutput(); err != nil {
			buildErr = fmt.Errorf("%w: %s", err, out)
		} else {
			buildErr = os.Chmod(binaries, 0o755)
		}
	})
	require.NoError(t, buildErr)
	return filepath.Join(binaries, filepath.Base(pkg))
}

func TestInterop(t *testing.T) {
	t.Parallel()
	scenarios := map[string]func(*testing.T){}
	run := func(name string, scenario func(*testing.T)) { scenarios[name] = scenario }
	for _, peer := range []kind{frr, bird} {
		run(string(peer)+"/loss", func(t *testing.T) { testLoss(t, peer) })
		run(string(peer)+"/kill and restart", func(t *testing.T) { testKillAndRestart(t, peer) })
		run(string(peer)+"/point-to-point", func(t *testing.T) { testPointToPoint(t, peer) })
		run(string(peer)+"/sparse mode", func(t *testing.T) { testSparseMode(t, peer) })
		run(string(peer)+"/large LSAs", func(t *testing.T) { testLargeLSAs(t, peer) })
		run(string(peer)+"/several Router-LSAs", func(t *testing.T) { testSeveralRouterLSAs(t, peer) })
		run(string(peer)+"/second area comes up late", func(t *testing.T) { testSecondAreaComesUpLate(t, peer) })
		for _, areaType := range []string{"normal", "stub", "nssa"} {
			run(string(peer)+"/border with "+areaType, func(t *testing.T) { testBorder(t, peer, areaType) })
		}
		for _, role := range []string{"dr", "bdr", "dr-other"} {
			run(string(peer)+"/broadcast as "+role, func(t *testing.T) { testBroadcast(t, peer, role) })
		}
	}
	run("bird/virtual link", testVirtualLink)
	run("bird/non-broadcast", func(t *testing.T) { testWithoutMulticast(t, "non-broadcast", "nbma") })
	run("bird/point-to-multipoint", func(t *testing.T) { testWithoutMulticast(t, "point-to-multipoint", "ptmp") })
	run("example daemon", testExampleDaemon)
	run("example emulate", testEmulatedNetwork)
	run("reload and changing interfaces", testReloadAndChangingInterfaces)
	run("privileges", testPrivileges)
	together(t, scenarios)
}

// line returns us between two peers. We are master of the exchange with the left one, and slave of the right one.
func line(t *testing.T, peer kind) (left, ours, right *router) {
	left, ours, right = newRouter(t, peer, 1), newRouter(t, us, 2), newRouter(t, peer, 3)
	connect("left", left, ours)
	connect("right", ours, right)
	return left, ours, right
}

func awaitLine(t *testing.T, left, ours, right *router) {
	t.Helper()
	netlab.Eventually(t, func(c *assert.CollectT) {
		require.Equal(c, map[string][]string{left.prefix(): {"fe80::ff:fe00:1%left"}, right.prefix(): {"fe80::ff:fe00:3%right"}}, ours.ourRoutes(c))
		agree(c, ours, "left", left)
		agree(c, ours, "right", right)
		left.ping(c, right)
	})
}

func testPointToPoint(t *testing.T, peer kind) {
	left, ours, right := line(t, peer)
	start(left, ours, right)
	awaitLine(t, left, ours, right)

	require.Zero(t, ours.process.Stop(syscall.SIGTERM))
	assert.Empty(t, ours.ourRoutes(t))
	assert.NoFileExists(t, ours.Dir+"/control")
	for link, r := range map[string]*router{"left": left, "right": right} {
		assert.Empty(t, r.full(t), "the peer did not wait for the dead interval")
		for h := range r.database(t, link) {
			assert.NotEqual(t, ours.id(), h.Adv, "%+v was not flushed", h)
		}
	}
}

// The roles follow from the priorities, with the intended Designated Router started first.
func testBroadcast(t *testing.T, peer kind, role string) {
	low, ours, high, behind := newRouter(t, peer, 1), newRouter(t, us, 2), newRouter(t, peer, 3), newRouter(t, peer, 4)
	connect("right", ours, behind)
	priorities := map[string][3]int{"dr": {1, 9, 0}, "bdr": {9, 1, 0}, "dr-other": {9, 0, 1}}[role]
	segment(t, map[*router]int{low: priorities[0], ours: priorities[1], high: priorities[2]})
	inspect := record(t, ours, "lan")
	if role == "dr" {
		start(ours, low, high, behind)
	} else {
		start(low, high, ours, behind)
	}
	netlab.Eventually(t, func(c *assert.CollectT) {
		require.Equal(c, map[string][]string{
			low.prefix(): {"fe80::ff:fe00:1%lan"}, high.prefix(): {"fe80::ff:fe00:3%lan"}, behind.prefix(): {"fe80::ff:fe00:4%right"},
		}, ours.ourRoutes(c))
		assert.Equal(c, role, askJSON[[]struct{ State string }](c, ours, "interfaces")[0].State)
		agree(c, ours, "lan", low)
		agree(c, ours, "lan", high)
		low.ping(c, behind)
		high.ping(c, behind)
	})
	inspect()
}

// record captures what a router sends on a link, and returns a function that has tshark judge it.
func record(t *testing.T, r *router, link string) (inspect func()) {
	file, tshark := r.File("sent.pcapng", ""), testenv.Program(t, "tshark")
	capture := r.Start(testenv.Program(t, "dumpcap"), "-i", link, "-f", fmt.Sprintf("ip6 proto 89 and src fe80::ff:fe00:%d", r.number), "-a", "duration:300", "-w", file)
	netlab.Eventually(t, func(c *assert.CollectT) { assert.Contains(c, capture.Log(), "File:") })
	return func() {
		capture.Stop(os.Interrupt)
		types := strings.Fields(r.Run(tshark, "-r", file, "-T", "fields", "-e", "ospf.msg"))
		assert.Equal(t, []string{"1", "2", "3", "4", "5"}, slices.Compact(slices.Sorted(slices.Values(types))))
		assert.Empty(t, r.Run(tshark, "-r", file, "-Y", "_ws.malformed || _ws.expert || ipv6.hlim != 1 || ipv6.tclass != 0xc0"))
		assert.Equal(t, len(types), strings.Count(r.Run(tshark, "-r", file, "-O", "ospf"), "[correct]"), "checksums that tshark verified")
	}
}

func testLoss(t *testing.T, peer kind) {
	left, ours, right := line(t, peer)
	nft := testenv.Program(t, "nft")
	for _, r := range []*router{left, ours, right} {
		r.Run(nft, "-f", r.File("loss.nft", `table ip6 loss { chain in { type filter hook input priority 0;
			meta l4proto 89 numgen random mod 100 < 20 counter drop; }; }`))
	}
	start(left, ours, right)
	awaitLine(t, left, ours, right)
	netlab.Eventually(t, func(c *assert.CollectT) { assert.NotContains(c, ours.Run(nft, "list", "ruleset"), "packets 0 ") })
}

func testKillAndRestart(t *testing.T, peer kind) {
	left, ours, right := line(t, peer)
	start(left, ours, right)
	awaitLine(t, left, ours, right)
	ours.IP("route add 2001:db8:99::/64 via fe80::ff:fe00:1 dev left metric 1100 proto static")

	firstLife := left.database(t, "left")

	// We come back with a neighbor less and no prefix, so a route and an LSA of the first life are stale.
	ours.kill()
	right.kill()
	require.Len(t, ours.ourRoutes(t), 2)
	ours.ports = ours.ports[1:]
	start(ours)
	netlab.Eventually(t, func(c *assert.CollectT) {
		require.Equal(c, map[string][]string{left.prefix(): {"fe80::ff:fe00:1%left"}}, ours.ourRoutes(c))
		agree(c, ours, "left", left)
		for h := range left.database(c, "left") {
			assert.False(c, h.Adv == ours.id() && h.Type == 0x2009, "our old prefixes are still there")
			assert.False(c, h.Adv == ours.id() && h.Type == 0x2001 && firstLife[h], "our old Router-LSA is still there")
		}
		routes, err := left.Routes()
		require.NoError(c, err)
		assert.NotContains(c, routes, ours.prefix())
		assert.NotContains(c, routes, right.prefix())
	})
	static, err := ours.Routes("proto", "static")
	require.NoError(t, err)
	assert.Len(t, static, 1)
}

// Our prefixes fill several LSAs, and with BIRD the Link-LSAs exceed the MTU both ways. FRR 8.4 cannot send such an LSA.
func testLargeLSAs(t *testing.T, peer kind) {
	count := map[kind]int{frr: 100, bird: 150}[peer]
	ours, far := newRouter(t, us, 2), newRouter(t, peer, 3)
	connect("link", ours, far)
	for _, r := range []*router{ours, far} {
		var addrs []string
		for i := range count {
			addrs = append(addrs, fmt.Sprintf("2001:db8:a%d:%x::1/64", r.number, i+1))
		}
		r.Address("link", addrs...)
	}
	start(ours, far)
	netlab.Eventually(t, func(c *assert.CollectT) {
		require.Len(c, ours.ourRoutes(c), count+1)
		agree(c, ours, "link", far)
		theirs, err := far.Routes("via", "fe80::ff:fe00:2")
		require.NoError(c, err)
		assert.Len(c, theirs, count+1)
	})
}

// The link to the right is the last of 70, and so in our second Router-LSA.
func testSeveralRouterLSAs(t *testing.T, peer kind) {
	left, ours, right := line(t, peer)
	for i := range 68 {
		connect(fmt.Sprint("left", i), left, ours)
	}
	start(left, ours, right)
	netlab.Eventually(t, func(c *assert.CollectT) {
		require.Len(c, ours.full(c), 70)
		assert.Len(c, ours.ourRoutes(c)[left.prefix()], 64)
		second := func(h held) bool { return h.Type == 0x2001 && h.Adv == ours.id() && h.ID == "0.0.0.1" }
		assert.True(c, slices.ContainsFunc(right.peerDatabase(c), second))
		agree(c, ours, "right", right)
		right.ping(c, left)
	})
}

func testExampleDaemon(t *testing.T) {
	left, ours, right := line(t, bird)
	for _, r := range []*router{left, right} {
		r.startBIRDWith("area 0 {" + `interface "stub" { stub yes; }; interface "left", "right" { type broadcast; wait 2; };` + "};")
	}
	ours.process = ours.Start(program(t, "examples/daemon"), ours.id(), "left", "right")
	netlab.Eventually(t, func(c *assert.CollectT) {
		require.Len(c, ours.ourRoutes(c), 2)
		left.ping(c, right)
	})
	assert.Zero(t, ours.process.Stop(os.Interrupt))
	assert.Empty(t, ours.ourRoutes(t))
}

func testEmulatedNetwork(t *testing.T) {
	peer, host := newRouter(t, frr, 1), newRouter(t, us, 2)
	connect("link", peer, host)
	start(peer)
	host.Start(program(t, "examples/emulate"), "-routers", "200", "-hello", "1s", "-dead", fmt.Sprint(deadSeconds, "s"), "link")
	want := map[string][]string{}
	for n := 1; n <= 200; n++ {
		want[fmt.Sprintf("2001:db8::%x", n)] = []string{"fe80::ff:fe00:2%link"}
	}
	netlab.Eventually(t, func(c *assert.CollectT) {
		routes, err := peer.Routes("proto", "ospf")
		require.NoError(c, err)
		assert.Equal(c, want, routes)
	})
}

func testReloadAndChangingInterfaces(t *testing.T) {
	left, ours, right := line(t, bird)
	all := ours.ports
	ours.ports = all[:2]
	start(left, ours, right)
	onlyLeft := func(c *assert.CollectT) {
		assert.Equal(c, map[string][]string{left.prefix(): {"fe80::ff:fe00:1%left"}}, ours.ourRoutes(c))
	}
	netlab.Eventually(t, onlyLeft)

	ours.File("ospf3.yaml", "router-id: nonsense")
	ours.process.Signal(syscall.SIGHUP)
	netlab.Eventually(t, func(c *assert.CollectT) { assert.Contains(c, ours.process.Log(), "the configuration is unchanged") })
	ours.ports = all
	ours.writeOurConfig()
	ours.process.Signal(syscall.SIGHUP)
	awaitLine(t, left, ours, right)

	ours.IP("link delete dev right")
	netlab.Eventually(t, onlyLeft)
	ours.Connect("right", right.Namespace, "right")
	netlab.Eventually(t, func(c *assert.CollectT) { left.ping(c, right) })
	assert.NotContains(t, ours.process.Log(), "interface=left neighbor=192.0.2.1 from=full", "the other adjacency was disturbed")
}

func testPrivileges(t *testing.T) {
	ours, far := newRouter(t, us, 2), newRouter(t, bird, 3)
	connect("link", ours, far)
	ours.Run("chown", "nobody", ours.Dir)
	as := func(capabilities string) []string {
		return []string{
			testenv.Program(t, "setpriv"), "--reuid=65534", "--regid=65534", "--clear-groups", "--inh-caps=" + capabilities,
			"--ambient-caps=" + capabilities, program(t, "cmd/ospf3"), "run", "-c", ours.writeOurConfig(),
		}
	}
	_, err := ours.Try(as("-all")...)
	assert.ErrorContains(t, err, "exit status 1")
	assert.ErrorContains(t, err, "needs CAP_NET_RAW")
	assert.ErrorContains(t, err, "needs CAP_NET_ADMIN")

	ours.process = ours.Start(as("+net_raw,+net_admin")...)
	start(far)
	netlab.Eventually(t, func(c *assert.CollectT) { far.ping(c, ours) })
	info, err := os.Stat(ours.Dir + "/control")
	require.NoError(t, err)
	assert.Equal(t, os.FileMode(0o600), info.Mode().Perm())
}
