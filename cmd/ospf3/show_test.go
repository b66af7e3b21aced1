//go:build unix

package main

import (
	"context"
	"encoding/json"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/config"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/control"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/report"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/ospftest"
)

func socketPath(t *testing.T) string {
	dir, err := os.MkdirTemp("", "ospf3") // t.TempDir can be too long for a socket
	require.NoError(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	return filepath.Join(dir, "run", "control")
}

// showing serves a router with one neighbor, and returns a function that asks it.
func showing(t *testing.T) func(args ...string) string {
	router, err := ospfv3.New(ospfv3.Config{RouterID: 0xc0000201, Instances: []ospfv3.Instance{{Areas: []ospfv3.Area{{Interfaces: []ospfv3.Interface{
		{Name: "eth0", Type: ospfv3.PointToPoint}, {Name: "odd\x1b\t"},
	}}}}}})
	require.NoError(t, err)
	network := ospftest.Line(t, "far")
	network.AddNode("near", router)
	network.AddParallelLink("eth0", "near", "far").AddPrefix(netip.MustParsePrefix("2001:db8:1::/64"))
	network.Converge()
	return showingState(t, func() report.State { return report.State{Snapshot: router.Snapshot()} })
}

// showingState serves a control socket, and returns a function that runs show on it.
func showingState(t *testing.T, state func() report.State) func(args ...string) string {
	path := socketPath(t)
	listener, err := control.Listen(path)
	require.NoError(t, err)
	var serving sync.WaitGroup
	ctx, stop := context.WithCancel(t.Context())
	serving.Go(func() { control.Serve(ctx, listener, report.Handlers(state), slog.New(slog.DiscardHandler)) })
	t.Cleanup(func() {
		stop()
		serving.Wait()
	})
	return func(args ...string) string {
		status, stdout, stderr := piped(t, nil, append([]string{"show", "--control", path}, args...)...)
		require.Zero(t, status, stderr)
		return stdout
	}
}

func TestShowJSON(t *testing.T) {
	show := showing(t)
	assert.JSONEq(t, `[
		{"family": "ipv6-unicast", "instance-id": 0, "prefix": "2001:db8::1/128", "type": "intra-area", "metric": 10,
		 "area-id": "0.0.0.0", "adv-router": "10.0.0.1", "prefix-options": 2,
		 "next-hops": [{"address": "fe80::1:2", "router-id": "10.0.0.1", "interface-id": 1, "interface": "eth0"}]},
		{"family": "ipv6-unicast", "instance-id": 0, "prefix": "2001:db8:1::/64", "type": "intra-area", "metric": 10,
		 "area-id": "0.0.0.0", "adv-router": "192.0.2.1", "attached": true, "local": true,
		 "next-hops": [{"interface-id": 1, "interface": "eth0"}]}]`, show("routes", "--json"))
	assert.Contains(t, show("neighbors", "--json"),
		`{"family":"ipv6-unicast","instance-id":0,"router-id":"10.0.0.1","interface":"eth0","address":"fe80::1:2","state":"full",`)
	assert.Contains(t, show("counters", "--json"), `"received":{"database-description":`)

	var interfaces []map[string]any
	require.NoError(t, json.Unmarshal([]byte(show("interfaces", "--json")), &interfaces))
	require.Len(t, interfaces, 2)
	assert.Subset(t, interfaces[1], map[string]any{"name": "odd\x1b\t", "state": "down", "why-down": "no such link", "hello-interval": 10.0})

	var database struct {
		Version int
		LSAs    []struct {
			lsa.Key
			Family, Interface string
			Area              string `json:"area-id"`
			Raw               []byte
			Body              map[string]any
		}
	}
	require.NoError(t, json.Unmarshal([]byte(show("database", "--json")), &database))
	assert.Equal(t, 1, database.Version)
	require.Len(t, database.LSAs, 6)
	for _, each := range database.LSAs {
		l, err := lsa.Parse(each.Raw)
		require.NoError(t, err)
		assert.NoError(t, l.VerifyChecksum())
		assert.Equal(t, l.Key(), each.Key)
		assert.Equal(t, [2]string{"ipv6-unicast", "0.0.0.0"}, [2]string{each.Family, each.Area})
		assert.Equal(t, each.Type == lsa.TypeLink, each.Interface == "eth0")
		assert.NotEmpty(t, each.Body)
	}
}

func TestShowText(t *testing.T) {
	show := showing(t)
	assert.Equal(t, `INSTANCE        NAME       AREA     TYPE            COST  DR  BDR  STATE
ipv6-unicast/0  eth0       0.0.0.0  point-to-point  10    -   -    point-to-point
ipv6-unicast/0  odd\x1b\t  0.0.0.0  broadcast       10    -   -    down: no such link
`, show("interfaces"))
	assert.Regexp(t, `eth0 +10\.0\.0\.1 +full +1 +(40|3\d.*)s +fe80::1:2`, show("neighbors"))
	assert.Regexp(t, `2001:db8::1/128 +intra-area +10 +via fe80::1:2 on eth0`, show("routes"))
	assert.Regexp(t, `link eth0 +Link +0\.0\.0\.2 +10\.0\.0\.1 +0x80000001 .*address fe80::1:2`, show("database"))
	assert.Regexp(t, `sent +hello +\d`, show("counters"))
}

func TestEmptyReportIsAnEmptyArray(t *testing.T) {
	var out strings.Builder
	require.NoError(t, report.RoutesJSON(&out, report.State{}))
	assert.Equal(t, "[]\n", out.String())
}

func TestTopicsInSingularPluralAndEitherSpelling(t *testing.T) {
	show := showing(t)
	for _, c := range []struct{ topic, others string }{
		{"status", "statuses"},
		{"neighbors", "neighbor neighbours neighbour"},
		{"interfaces", "interface"},
		{"database", "databases lsdb"},
		{"routes", "route"},
		{"counters", "counter"},
	} {
		for other := range strings.FieldsSeq(c.others) {
			assert.Equal(t, show(c.topic), show(other), other)
		}
	}
	for _, topic := range report.Topics() {
		assert.NotEmpty(t, topic.Aliases, "%s lacks its singular or its plural", topic.Name)
	}
}

func TestStatusAndProblems(t *testing.T) {
	areas := []ospfv3.Area{{Interfaces: []ospfv3.Interface{{Name: "eth0"}}}}
	c := ospfv3.Config{RouterID: 0xc0000201, Instances: []ospfv3.Instance{
		{Areas: areas, Role: ospfv3.Speaker},
		{Areas: areas, Family: ospfv3.IPv4Unicast, StubRouter: ospfv3.StubRouter{MaxMetric: true, OnStartup: 5 * time.Minute}},
	}}
	router, err := ospfv3.New(c)
	require.NoError(t, err)
	s := report.State{Snapshot: router.Snapshot(), Settings: config.Settings{Router: c}}
	s.Started = s.Time.Add(-90500 * time.Millisecond)
	s.Instances[1].StubRouter.MaxMetric = true // as after the first step
	s.Instances[0].StubRouter = ospfv3.StubRouter{}
	s.Instances[0].Problems = []ospfv3.Problem{
		{Kind: "of-the-future", Cause: "it is\nbroken", Remedy: "repair it"},
		{Kind: ospfv3.ProblemKeyGap, Interface: "eth\x1b", Cause: "no key", Remedy: "add one"},
	}
	show := showingState(t, func() report.State { return s })

	const problems = `
Problems:
  of-the-future in ipv6-unicast/0
    cause:  it is\nbroken
    remedy: repair it
  key-gap in ipv6-unicast/0, interface eth\x1b
    cause:  no key
    remedy: add one
`
	assert.Equal(t, `Router 192.0.2.1, up for 1m30s, 0 SPF runs, log level info

INSTANCE         ROLE       DRAIN                                    PROBLEMS
ipv6-unicast/0   speaker    off                                      2
ipv4-unicast/64  forwarder  max-metric, only for 5m0s after a start  0
`+problems, show("status"))
	for _, topic := range []string{"neighbors", "interfaces"} {
		assert.Regexp(t, `(?s)^INSTANCE .*`+regexp.QuoteMeta(problems)+`$`, show(topic))
		assert.NotContains(t, show(topic, "--json"), "remedy")
	}
	assert.JSONEq(t, `[
		{"family": "ipv6-unicast", "instance-id": 0, "router-id": "192.0.2.1", "uptime": 90, "role": "speaker",
		 "drain": false, "log-level": "info", "last-reload-failed": false, "spf-runs": 0, "stub-router-in-effect": false,
		 "stub-router": {"max-metric": false, "no-transit": false},
		 "problems": [{"kind": "of-the-future", "cause": "it is\nbroken", "remedy": "repair it"},
		              {"kind": "key-gap", "interface": "eth\u001b", "cause": "no key", "remedy": "add one"}]},
		{"family": "ipv4-unicast", "instance-id": 64, "router-id": "192.0.2.1", "uptime": 90, "role": "forwarder",
		 "drain": false, "log-level": "info", "last-reload-failed": false, "spf-runs": 0, "stub-router-in-effect": true,
		 "stub-router": {"max-metric": true, "no-transit": false, "on-startup": 300}, "problems": []}]`, show("status", "--json"))
}
