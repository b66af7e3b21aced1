package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/testenv"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/packet"
)

func piped(t testing.TB, stdin []byte, args ...string) (status int, stdout, stderr string) {
	var out, errs strings.Builder
	status = execute(t.Context(), args, streams{bytes.NewReader(stdin), &out, &errs})
	return status, out.String(), errs.String()
}

// lineCapture returns what passes between a and b, of three routers in a line, once the network has run for a while.
func lineCapture(t *testing.T, from time.Duration, then func(*ospftest.Network)) []byte {
	var file bytes.Buffer
	net := ospftest.Line(t, "a", "b", "c")
	if from > 0 {
		net.Run(from)
	}
	net.Link("a", "b").Capture(&file)
	then(net)
	net.Run(time.Minute)
	return file.Bytes()
}

func unchanged(*ospftest.Network) {}

func TestRoutesFromACapture(t *testing.T) {
	file := lineCapture(t, 0, unchanged)
	status, stdout, stderr := piped(t, file, "routes", "-", "--router", "10.0.0.1")
	assert.Zero(t, status)
	assert.Empty(t, stderr)
	assert.Equal(t, `INSTANCE        PREFIX           TYPE        METRIC  NEXT-HOPS
ipv6-unicast/0  2001:db8::1/128  intra-area  0       attached
ipv6-unicast/0  2001:db8::2/128  intra-area  10      via fe80::2:2 on interface 2
ipv6-unicast/0  2001:db8::3/128  intra-area  20      via fe80::2:2 on interface 2
`, stdout)

	_, stdout, stderr = piped(t, file, "routes", "--json", "--router", "10.0.0.3", "-")
	assert.Contains(t, stdout, `"next-hops":[{"router-id":"10.0.0.2","interface-id":2}]`)
	assert.Contains(t, stdout, `"next-hops":[]`)
	assert.Contains(t, stderr, "Link-LSAs of their links are missing")

	_, stdout, _ = piped(t, file, "routes", "-")
	assert.Contains(t, stdout, "ipv6-unicast/0  10.0.0.3   -         0.0.0.0\n")
	_, stdout, _ = piped(t, file, "routes", "-", "--json")
	assert.Contains(t, stdout, `{"family":"ipv6-unicast","instance-id":0,"router-id":"10.0.0.2","areas":["0.0.0.0"]}`)
}

func TestIncompleteAndDamagedCaptures(t *testing.T) {
	whole := lineCapture(t, 0, unchanged)
	late := lineCapture(t, time.Minute, func(n *ospftest.Network) { n.Link("a", "b").End("a").SetCost(3) })
	damaged := append(bytes.Clone(whole), 6, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0)
	for _, c := range []struct {
		file           []byte
		args           string
		status         int
		stdout, stderr string
	}{
		{whole[:len(whole)-9], "routes - --router 10.0.0.1", 0, "2001:db8::3/128", "warning: standard input: after frame"},
		{whole[:len(whole)-9], "decode -", 0, "hello from 10.0.0.1", "the capture is cut short"},
		{damaged, "routes - --router 10.0.0.1", 1, "2001:db8::3/128", "damaged: a block claims 1 bytes"},
		{late, "routes - --router 10.0.0.1", 0, "PREFIX", "missing: Router 0.0.0.0 from 10.0.0.2"},
		{lineCapture(t, time.Minute, unchanged), "routes -", 1, "", "no live Router-LSA: capture a database exchange"},
		{whole, "routes - --router 10.0.0.9", 1, "", "no live Router-LSA of 10.0.0.9; its 3 routers start with [10.0.0.1 "},
		{whole, "routes - --instance-id 5", 1, "", "no packet of instance 5"},
		{lineCapture(t, 0, func(n *ospftest.Network) { n.Link("a", "b").SetUp(false) }), "decode -", 1, "", "no OSPFv3 packet in 0 frames"},
		{[]byte("hello"), "routes -", 1, "", "standard input: not a pcap or pcapng capture"},
		{nil, "decode /nonexistent", 1, "", "no such file"},
		{nil, "decode", 2, "", "a capture is required"},
		{whole, "routes - --router x", 1, "", "no live Router-LSA of x"},
		{nil, "routes - --instance-id 256", 2, "", "instance-id"},
	} {
		status, stdout, stderr := piped(t, c.file, strings.Fields(c.args)...)
		assert.Equal(t, c.status, status, c.args)
		assert.Contains(t, stdout, c.stdout)
		assert.Contains(t, stderr, c.stderr)
	}
}

func TestDecodeGoesOnAfterABadPacketAndKeepsNamesAsText(t *testing.T) {
	var file bytes.Buffer
	net := ospftest.Line(t, "a")
	peer := net.AddScripted("peer")
	net.AddParallelLink("\x1b[2J", "a", "peer").Capture(&file)
	peer.SendBytes([]byte{3, 1})
	peer.SendPacket(&packet.Packet{Body: &packet.Update{}}, lsa.Override{Count: new(uint32(1)), Checksum: new(uint16(1))})
	net.Run(0)
	_, stdout, _ := piped(t, file.Bytes(), "decode", "-")
	assert.Contains(t, stdout, `2 2000-01-01 00:00:00.000000 UTC [\x1b[2J] fe80::2:1 > ff02::5 error: header at offset 0: truncated: 2 of 16 bytes
3 2000-01-01 00:00:00.000000 UTC [\x1b[2J] fe80::2:1 > ff02::5 (wrong checksum) link-state-update from 0.0.0.0 area 0.0.0.0 instance 0
    error: LSA header at offset 20: truncated: 0 of 20 bytes
4 `)
	_, stdout, _ = piped(t, file.Bytes(), "decode", "-", "--json")
	lines := strings.Split(stdout, "\n")
	assert.Regexp(t, `^\{"frame":2,.*"error":"header at offset 0[^}]*\}$`, lines[1])
	assert.Contains(t, lines[3], `"checksum-ok":true,"type":"hello"`)
}

func TestLiveCaptureShowsPacketsBeforeItEnds(t *testing.T) {
	file := lineCapture(t, 0, unchanged)
	in, feed := io.Pipe()
	shown, out := io.Pipe()
	done := make(chan int)
	go func() { done <- execute(t.Context(), []string{"decode", "-"}, streams{in, out, io.Discard}) }()
	_, err := feed.Write(file[:1000])
	require.NoError(t, err)
	line, err := bufio.NewReader(shown).ReadString('\n')
	require.NoError(t, err)
	assert.Contains(t, line, "hello from")
	feed.Close()
	shown.Close()
	<-done
}

// The tables are those that FRR or BIRD computed in that router's place.
func TestRecordedTables(t *testing.T) {
	type route struct {
		Prefix, Type string
		Metric       int
		Type2Metric  int `json:"type2-metric"`
		NextHops     []struct {
			Address     string
			InterfaceID int `json:"interface-id"`
		} `json:"next-hops"`
	}
	table := func(routes []route) map[string]string {
		all := map[string]string{}
		for _, r := range routes {
			hops := map[string]int{}
			for _, hop := range r.NextHops {
				if hop.Address != "" {
					hops[hop.Address] = hop.InterfaceID
				}
			}
			all[r.Prefix] = fmt.Sprint(r.Type, r.Metric, r.Type2Metric, hops)
		}
		return all
	}
	for _, topology := range []string{
		"line", "diamond", "lan", "nbma", "point-to-multipoint", "auth", "rfc5340", "ranges", "external", "stub", "nssa", "virtual-link", "ipv4",
	} {
		cases, err := filepath.Glob(filepath.Join(testenv.Shared(t, "tables"), topology+"-*"))
		require.NoError(t, err)
		require.NotEmpty(t, cases)
		for _, dir := range cases {
			var want struct {
				Router      string
				InstanceID  int `json:"instance-id"`
				Routes      []route
				NotCompared []route `json:"not-compared"`
			}
			text, err := os.ReadFile(filepath.Join(dir, "case.json"))
			require.NoError(t, err)
			require.NoError(t, json.Unmarshal(text, &want))
			_, stdout, stderr := piped(t, nil, "routes", filepath.Join(dir, "capture.pcapng"), "--router", want.Router,
				"--instance-id", fmt.Sprint(want.InstanceID), "--json")
			assert.Empty(t, stderr, dir)
			var routes []route
			require.NoError(t, json.Unmarshal([]byte(stdout), &routes))
			got := table(routes)
			for _, r := range want.NotCompared {
				delete(got, r.Prefix)
			}
			assert.Equal(t, table(want.Routes), got, dir)
		}
	}
}

// busyCapture writes 50 minutes of a network in which some router is always starting, so it has every packet type.
func busyCapture(t testing.TB) string {
	var file bytes.Buffer
	net := ospftest.Random(t, 1, 12, 20)
	net.Capture(&file)
	net.AddSegment("lan", "r1", "r2", "r3").AddPrefix(netip.MustParsePrefix("2001:db8:1::/64"))
	for round := range 250 {
		net.Routers()[round%12].Restart()
		net.Run(12 * time.Second)
	}
	path := filepath.Join(t.TempDir(), "busy.pcapng")
	require.NoError(t, os.WriteFile(path, file.Bytes(), 0o600))
	return path
}

func BenchmarkDecodeBesideTshark(b *testing.B) {
	path, tshark := busyCapture(b), testenv.Program(b, "tshark")
	var ours, theirs time.Duration
	for b.Loop() {
		began := time.Now()
		require.Zero(b, execute(b.Context(), []string{"decode", path, "--json"}, streams{nil, io.Discard, os.Stderr}))
		between := time.Now()
		require.NoError(b, exec.Command(tshark, "-r", path, "-T", "ek").Run())
		ours, theirs = ours+between.Sub(began), theirs+time.Since(between)
	}
	b.ReportMetric(ours.Seconds()/float64(b.N), "ospf3-s/op")
	b.ReportMetric(theirs.Seconds()/ours.Seconds(), "times-tshark")
}

func fileWith(t testing.TB, text string) string {
	path := filepath.Join(t.TempDir(), "ospf3.yaml")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}
