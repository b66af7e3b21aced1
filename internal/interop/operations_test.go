package interop

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/internal/testenv"
)

func TestRunningRouterHealsTheKernelAndServesMetrics(t *testing.T) {
	ours, far := newRouter(t, us, 1), newRouter(t, us, 2)
	connect("link", ours, far)
	config, err := os.ReadFile(ours.writeOurConfig())
	require.NoError(t, err)
	ours.process = ours.Start(program(t, "cmd/ospf3"), "run", "-c", ours.File("ospf3.yaml", "metrics: 127.0.0.1:9689\n"+string(config)))
	start(far)
	awaitRoutes := func(want map[string][]string) {
		t.Helper()
		netlab.Eventually(t, func(c *assert.CollectT) { assert.Equal(c, want, ours.ourRoutes(c)) })
	}
	throughFar := map[string][]string{far.prefix(): {"fe80::ff:fe00:2%link"}}
	awaitRoutes(throughFar)

	scrape := ours.Run(testenv.Program(t, "bash"), "-ec", `exec 3<>/dev/tcp/127.0.0.1/9689; printf 'GET /metrics HTTP/1.0\r\n\r\n' >&3; cat <&3`)
	assert.Contains(t, scrape, `interface="link",router_id="192.0.2.2",state="full"} 1`)

	ours.IP("route delete " + far.prefix())
	awaitRoutes(throughFar)
	netlab.Eventually(t, func(c *assert.CollectT) {
		assert.Contains(c, ours.process.Log(), `msg="restored kernel routes" count=1`)
	})

	ours.IP("link delete dev link")
	ours.Connect("link", far.Namespace, "link")
	awaitRoutes(throughFar)

	ours.Address("stub", "2001:db8:2::9/64") // the far prefix is now our own
	awaitRoutes(map[string][]string{})
	require.Zero(t, ours.process.Stop(syscall.SIGTERM))
}

func TestSystemdUnit(t *testing.T) {
	analyze, err := exec.LookPath("systemd-analyze")
	if err != nil {
		t.Skip("systemd is not installed")
	}
	unit, err := os.ReadFile(filepath.Join(testenv.ModuleRoot(t), "cmd/ospf3/ospf3.service"))
	require.NoError(t, err)
	path := filepath.Join(t.TempDir(), "ospf3.service")
	require.NoError(t, os.WriteFile(path, []byte(strings.ReplaceAll(string(unit), "/usr/local/bin/ospf3", program(t, "cmd/ospf3"))), 0o644))
	out, err := exec.Command(analyze, "verify", path).CombinedOutput()
	require.NoError(t, err, "%s", out)
	assert.NotContains(t, string(out), "ospf3.service", "an unknown key is only a warning")
}
