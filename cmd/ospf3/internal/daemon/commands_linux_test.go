package daemon

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/config"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/control"
	"github.com/ospfv3/ospfv3/fib"
	"github.com/ospfv3/ospfv3/transport"
)

// A testDaemon runs on a link in memory, without privileges.
type testDaemon struct {
	*daemon
	t      *testing.T
	socket string
}

func newTestDaemon(t *testing.T) testDaemon {
	dir, err := os.MkdirTemp("", "ospf3") // t.TempDir can be too long for a socket
	require.NoError(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	logs := NewLogQueue(io.Discard)
	t.Cleanup(logs.Close)
	d := testDaemon{newDaemon(filepath.Join(dir, "ospf3.yaml"), logs, slog.LevelInfo), t, filepath.Join(dir, "control")}
	d.write("", "")
	s, err := config.Load(d.path)
	require.NoError(t, err)
	d.setSettings(s)
	var links transport.Memory
	require.NoError(t, links.Attach("eth0", new(transport.Wire)))
	s.Router.Transport = &links
	d.router, err = ospfv3.New(s.Router)
	require.NoError(t, err)
	d.redistributor, err = fib.Redistribute(d.router, s.Kernel)
	require.NoError(t, err)

	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	require.NoError(t, d.startServers(t.Context(), s, &running))
	running.Go(func() { assert.NoError(t, d.router.Run(t.Context())) })
	return d
}

func (d testDaemon) write(top, instance string) {
	text := top + "\ncontrol: " + d.socket + "\nrouter-id: 1\ninstances: [{areas: [{interfaces: [{name: eth0, hello-interval: 1}]}], " + instance + "}]"
	require.NoError(d.t, os.WriteFile(d.path, []byte(text), 0o600))
}

func (d testDaemon) ask(name, query string) (string, error) {
	args, err := url.ParseQuery(query)
	require.NoError(d.t, err)
	var out bytes.Buffer
	err = control.Ask(d.t.Context(), d.socket, control.Request{Name: name, Args: args}, &out)
	return out.String(), err
}

func (d testDaemon) must(name, query string) string {
	out, err := d.ask(name, query)
	require.NoError(d.t, err)
	return out
}

func (d testDaemon) awaitStubRouter(want ospfv3.StubRouter) {
	require.Eventually(d.t, func() bool { return d.router.Snapshot().Instances[0].StubRouter == want }, time.Minute, 5*time.Millisecond)
}

func TestReloadAnswersAndAppliesAllOrNothing(t *testing.T) {
	d := newTestDaemon(t)
	d.write("metrics: 127.0.0.1:9\nkernel: {table: 7, metric: 1100}", "stub-router: true")
	_, err := d.ask("reload", "")
	assert.EqualError(t, err, "a change of metrics, kernel.table needs a restart; nothing was applied")
	d.write("", "stub-router: true, role: boss")
	_, err = d.ask("reload", "")
	assert.ErrorContains(t, err, "ospf3.yaml:4: instances[0].role:")
	assert.Contains(t, d.must("config", ""), "max-metric: false")
	assert.Contains(t, d.must("status", ""), "The last reload failed")
	assert.Equal(t, uint64(2), d.reportState().FailedReloads)

	d.write("", "stub-router: true, default-route: {always: true}")
	assert.Regexp(t, `^warning: .*no effect without originate.*\nThe configuration is applied.\n$`, d.must("reload", ""))
	assert.Contains(t, d.must("config", ""), "max-metric: true")
	assert.NotContains(t, d.must("status", ""), "failed")
	d.awaitStubRouter(ospfv3.StubRouter{MaxMetric: true})
}

func TestDrainOutlastsAReloadAndLeavesTheFilesSetting(t *testing.T) {
	d := newTestDaemon(t)
	d.must("drain", "state=on")
	d.awaitStubRouter(ospfv3.StubRouter{MaxMetric: true})
	d.write("", "stub-router: {max-metric: false, no-transit: true}")
	assert.Contains(t, d.must("reload", ""), "still drained")
	d.awaitStubRouter(ospfv3.StubRouter{MaxMetric: true, NoTransit: true})
	assert.Contains(t, d.must("status", ""), "on, by command")
	assert.Contains(t, d.must("drain", "state=off"), "stays a stub router")
	d.awaitStubRouter(ospfv3.StubRouter{NoTransit: true})
}

func TestBadRequestsChangeNothing(t *testing.T) {
	d := newTestDaemon(t)
	for _, c := range []struct{ name, query, want string }{
		{"drain", "state=maybe", "on or off"},
		{"log-level", "level=loud", "loud"},
		{"clear-neighbors", "router=0.0.0.0", "neither a Router ID nor"},
		{"clear-neighbors", "interface=eth9", "no neighbor matches"},
		{"database", "color=red", "older version"},
		{"routes", "explain=true&destination=192.0.2.1", "no instance is of the family"},
	} {
		_, err := d.ask(c.name, c.query)
		assert.ErrorContains(t, err, c.want)
	}
	assert.Regexp(t, `(?s)log level info.*forwarder +off`, d.must("status", ""))
}

func TestSlowWatcherIsToldWhatItMissed(t *testing.T) {
	d := newTestDaemon(t)
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	reader, writer := io.Pipe()
	defer reader.Close()
	go func() {
		writer.CloseWithError(control.Follow(ctx, d.socket, control.Request{Name: "watch", JSON: true, Args: url.Values{"packets": {"true"}}}, writer))
	}()
	lines := bufio.NewScanner(reader)
	for !strings.Contains(lines.Text(), `"direction":"sent","interface":"eth0"`) {
		require.True(t, lines.Scan())
	}

	const count = 30_000
	var a ospfv3.Announcements
	for i := range count {
		addr := netip.AddrFrom16([16]byte{0x20, 0x01, 0x0d, 0xb8, byte(i >> 8), byte(i)})
		a.Externals = append(a.Externals, ospfv3.External{Prefix: netip.PrefixFrom(addr, 48)})
	}
	require.NoError(t, d.router.Announce(ospfv3.InstanceKey{}, a))
	require.Eventually(t, func() bool { return d.router.Snapshot().Instances[0].Database.Len() > count }, time.Minute, 10*time.Millisecond,
		"the router goes on while nothing is read")

	var seen, missed int
	for seen+missed < count {
		require.True(t, lines.Scan(), "%d seen and %d missed", seen, missed)
		var line struct {
			Time  time.Time
			Kind  string
			Count int
			LSA   struct{ Type int }
		}
		require.NoError(t, json.Unmarshal(lines.Bytes(), &line))
		require.False(t, line.Time.IsZero())
		missed += line.Count
		if line.Kind == "lsa" && line.LSA.Type == 0x4005 {
			seen++
		}
	}
	assert.Positive(t, seen)
	assert.Positive(t, missed)
}
