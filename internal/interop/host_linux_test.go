package interop

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/internal/testenv"
)

// TestHost has "ospf3 run" meet what an ordinary Linux host has and a lab has not.
func TestHost(t *testing.T) {
	t.Parallel()
	together(t, map[string]func(*testing.T){
		"carrier loss": testCarrierLoss, "log readers": testLogReaders, "late metrics address": testLateMetricsAddress,
		"abstract control socket": testAbstractControlSocket, "signals in a burst": testSignalsInABurst, "beside zebra": testBesideZebra,
	})
}

// Two routers serve a LAN and have a link of their own. The LAN's host sends all through the second.
func testCarrierLoss(t *testing.T) {
	ours, other, host := newRouter(t, us, 1), newRouter(t, us, 2), newRouter(t, us, 3)
	connect("core", ours, other)
	hub := segment(t, map[*router]int{ours: 0, other: 0, host: 0})
	for _, r := range []*router{ours, other, host} {
		r.ipv4, r.ports[len(r.ports)-1].passive = true, true
		r.Address("lan", fmt.Sprintf("10.0.0.%d/24", r.number))
	}
	ours.Address("core", "10.12.0.1/24")
	other.Address("core", "10.12.0.2/24")
	host.IP("route add default via 10.0.0.2", "route add ::/0 via "+linkLocal(2)+" dev lan")
	start(ours, other)
	reachedBy := func(link string) {
		t.Helper()
		netlab.Eventually(t, func(c *assert.CollectT) {
			for far, own := range map[string]string{"2001:db8:f::3": ours.host(), "10.0.0.3": "10.12.0.1"} {
				route, err := ours.Try("ip", "route", "get", far)
				require.NoError(c, err)
				require.Contains(c, route, " dev "+link)
				_, err = ours.Try(testenv.Program(t, "ping"), "-c", "1", "-W", "1", "-I", own, far)
				require.NoError(c, err)
			}
		})
	}
	reachedBy("lan")
	hub.IP("link set dev port1 down")
	reachedBy("core")
	hub.IP("link set dev port1 up")
	reachedBy("lan")
	hub.IP("link set dev port1 down")
	reachedBy("core")
	require.Zero(t, ours.process.Stop(syscall.SIGTERM))
	assert.Empty(t, ours.Run("ip", "route", "show", "table", "all", "proto", "89"))
}

// The router logs into a pipe that is full, and later into one that has no reader.
func testLogReaders(t *testing.T) {
	ours, far := newRouter(t, us, 1), newRouter(t, us, 2)
	connect("link", ours, far)
	pipe := filepath.Join(ours.Dir, "pipe")
	require.NoError(t, syscall.Mkfifo(pipe, 0o600))
	reader, err := syscall.Open(pipe, syscall.O_RDWR|syscall.O_NONBLOCK|syscall.O_CLOEXEC, 0)
	require.NoError(t, err)
	held := os.NewFile(uintptr(reader), pipe)
	defer held.Close()
	for err == nil {
		_, err = syscall.Write(reader, make([]byte, 4096))
	}
	require.ErrorIs(t, err, syscall.EAGAIN)
	run := func(config string) *netlab.Process {
		return ours.Start("sh", "-c", `exec "$@" 2>"$0"`, pipe, program(t, "cmd/ospf3"), "run", "-c", config)
	}
	announce := func(prefix string) {
		t.Helper()
		ours.external = prefix
		ours.reload()
		netlab.Eventually(t, func(c *assert.CollectT) { assert.Contains(c, far.ourRoutes(c), prefix) })
	}
	live := func() {
		t.Helper()
		ours.process = run(ours.writeOurConfig())
		netlab.Eventually(t, func(c *assert.CollectT) { assert.Equal(c, []string{far.id()}, ours.full(c)) })
	}
	assert.Equal(t, 1, run("no such file").Stop(syscall.Signal(0)))

	start(far)
	live()
	announce("2001:db8:e:1::/64")
	assert.Zero(t, ours.process.Stop(syscall.SIGTERM))

	live()
	require.NoError(t, held.Close())
	announce("2001:db8:e:2::/64")
	assert.Zero(t, ours.process.Stop(syscall.SIGTERM))
}

func testLateMetricsAddress(t *testing.T) {
	ours := newRouter(t, us, 1)
	ours.atTop = `metrics: "[2001:db8:a::1]:9689"`
	start(ours)
	awaitLog(ours, "metrics are not served")
	ours.IP("address add 2001:db8:a::1/64 dev stub")
	netlab.Eventually(t, func(c *assert.CollectT) {
		scrape, err := ours.Try("bash", "-ec", `exec 3<>/dev/tcp/2001:db8:a::1/9689; printf 'GET /metrics HTTP/1.0\r\n\r\n' >&3; cat <&3`)
		require.NoError(c, err)
		assert.Contains(c, scrape, "ospf3_router_info")
	})
	assert.Equal(t, 1, strings.Count(ours.process.Log(), "metrics are not served"))
}

// The router runs as one user, who may ask it as root may. Another may not.
func testAbstractControlSocket(t *testing.T) {
	ours := newRouter(t, us, 1)
	as := func(user string, argv ...string) []string {
		return append([]string{
			testenv.Program(t, "setpriv"), "--reuid=" + user, "--clear-groups", "--regid=" + user,
			"--inh-caps=+net_raw,+net_admin", "--ambient-caps=+net_raw,+net_admin", program(t, "cmd/ospf3"),
		}, argv...)
	}
	ours.Run("chmod", "777", ours.Dir)
	config := "{router-id: 192.0.2.1, control: '@ospf3/control', state-file: " + ours.Dir + "/state, instances: [{areas: [{interfaces: [{name: lo}]}]}]}"
	ours.Start(as("65534", "run", "-c", ours.File("ospf3.yaml", config))...)
	show := []string{"show", "interfaces", "--control", "@ospf3/control"}
	for _, user := range []string{"0", "65534"} {
		netlab.Eventually(t, func(c *assert.CollectT) {
			out, err := ours.Try(as(user, show...)...)
			require.NoError(c, err)
			assert.Contains(c, out, "loopback")
		})
	}
	out, err := ours.Try(as("65533", show...)...)
	assert.ErrorContains(t, err, "open to its owner only")
	assert.Empty(t, out)
}

// The file is a pipe by then, so the first reload lasts until all signals have been sent.
func testSignalsInABurst(t *testing.T) {
	ours := newRouter(t, us, 1)
	start(ours)
	awaitLog(ours, "msg=started")
	path := ours.writeOurConfig()
	require.NoError(t, os.Rename(path, path+".whole"))
	require.NoError(t, syscall.Mkfifo(path, 0o600))
	ours.process.Signal(syscall.SIGHUP)
	var pipe *os.File
	netlab.Eventually(t, func(c *assert.CollectT) {
		var err error
		pipe, err = os.OpenFile(path, os.O_WRONLY|syscall.O_NONBLOCK, 0)
		assert.NoError(c, err)
	})
	for range 12 {
		ours.process.Signal(syscall.SIGHUP)
		ours.show(t, "counters") // takes a moment, without which the kernel would merge the signals
	}
	ours.process.Signal(syscall.SIGUSR1)
	ours.show(t, "counters")
	require.NoError(t, errors.Join(os.Rename(path+".whole", path), pipe.Close()))
	assert.Zero(t, ours.process.Stop(syscall.Signal(0)))
	assert.Contains(t, ours.process.Log(), "stopping for a restart")
}

// What docs/linux.md says of FRR on the same host.
func testBesideZebra(t *testing.T) {
	ours, far := newRouter(t, us, 1), newRouter(t, us, 2)
	connect("link", ours, far)
	ours.Run("chown", "frr:frr", ours.Dir)
	ours.StartFRRDaemon("zebra", "")
	start(ours, far)
	zebraSays := func(pattern string) {
		t.Helper()
		netlab.Eventually(t, func(c *assert.CollectT) {
			out, err := ours.Try(testenv.Program(t, "vtysh"), "--vty_socket", ours.Dir, "-d", "zebra", "-c", "show ipv6 route")
			require.NoError(c, err)
			assert.Regexp(c, pattern, out)
		})
	}
	zebraSays(`K>\* 2001:db8:2::/64 \[0/1100\]`)
	ours.StartFRRDaemon("staticd", "ipv6 route 2001:db8:2::/64 blackhole\n")
	zebraSays(`S +2001:db8:2::/64 \[1/0\]`)
	assert.Equal(t, []string{linkLocal(2) + "%link"}, ours.nextHops(t, far.prefix()))

	// Zebra takes the top byte of a kernel metric as the distance.
	require.Zero(t, ours.process.Stop(syscall.SIGTERM))
	ours.atTop = fmt.Sprintf("kernel: {metric: %d}", 110<<24)
	start(ours)
	zebraSays(`K +\*? ?2001:db8:2::/64 \[110/0\]`)
	zebraSays(`S>\* 2001:db8:2::/64 \[1/0\]`)
	_, err := ours.Try("ip", "route", "get", far.host())
	assert.ErrorContains(t, err, "Invalid argument", "the kernel's answer for a blackhole")
}
