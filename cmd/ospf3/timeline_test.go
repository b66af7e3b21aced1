package main

import (
	"bytes"
	"encoding/json"
	"flag"
	"io"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/internal/testenv"
	"github.com/ospfv3/ospfv3/ospftest"
)

func withHostnames(net *ospftest.Network) *ospftest.Network {
	for _, r := range net.Routers() {
		r.Configure(func(c *ospfv3.Config) { c.Hostname = r.Name() })
	}
	return net
}

// outageCapture writes a capture in which core-3 crashes at 00:10 and is back at 00:13. Behind it is branch.
func outageCapture(t *testing.T) string {
	var file bytes.Buffer
	net := ospftest.Ring(t, "core-1", "core-2", "core-3", "core-4")
	net.AddRouter("branch")
	net.AddLink("core-3", "branch")
	withHostnames(net).Link("core-1", "core-2").Capture(&file)
	net.Run(10 * time.Minute)
	net.Router("core-3").Crash()
	net.Run(3 * time.Minute)
	net.Router("core-3").Restart()
	net.Run(time.Hour)
	return fileWith(t, file.String())
}

type commandCase struct {
	args           string
	status         int
	stdout, stderr string // parts of them; what is empty must be
}

func runCases(t *testing.T, files map[string]string, cases []commandCase) {
	for _, c := range cases {
		args := strings.Fields(c.args)
		for i, arg := range args {
			if path, isFile := files[arg]; isFile {
				args[i] = path
			}
		}
		status, stdout, stderr := piped(t, nil, args...)
		assert.Equal(t, c.status, status, c.args)
		assert.Regexp(t, c.stdout, stdout, c.args)
		assert.Contains(t, stderr, c.stderr, c.args)
		assert.Equal(t, c.stderr == "", stderr == "", "%s: %s", c.args, stderr)
	}
}

func TestTimelineOfAnOutage(t *testing.T) {
	file := outageCapture(t)
	_, stdout, stderr := piped(t, nil, "timeline", file, "--router", "core-1")
	assert.Empty(t, stderr)
	assert.Regexp(t, `^2000-01-01 00:00:00.000 UTC  the capture begins, and shows 5 routers
2000-01-01 00:10:\S+ UTC  router 10.0.0.3 \(core-3\) is down
    cut off: branch
    route: lost 2001:db8::3/128 .*
    route: lost 2001:db8::5/128 .*
2000-01-01 00:13:00.\d+ UTC  router 10.0.0.3 \(core-3\) is up, after 2m\d+s
    reconnected: branch
    route: new 2001:db8::3/128 .*
    route: new 2001:db8::5/128 .*
$`, stdout)

	_, stdout, _ = piped(t, nil, "timeline", file, "--json", "--from", "00:12")
	var event struct {
		Time       time.Time
		Kind, Text string
	}
	require.NoError(t, json.Unmarshal([]byte(stdout), &event), "one line")
	assert.Equal(t, "router-up", event.Kind)
	assert.Equal(t, 13, event.Time.Minute())
}

func TestQuestionsAboutTime(t *testing.T) {
	const outside = "is outside the capture, which spans 2000-01-01T00:00:00Z to 2000-01-01T01:13:00Z"
	runCases(t, map[string]string{"CAPTURE": outageCapture(t), "SAVED": fileWith(t, string(saved(t, campus(t), "a")))}, []commandCase{
		{"routes CAPTURE --router core-1 --at 00:09", 0, "2001:db8::5/128", "Link-LSAs"},
		{"routes CAPTURE --router CORE-1 --at +12m", 0, `::2/128 .*\n.*::4/128 .*\n$`, "Link-LSAs"},
		{"routes CAPTURE --router core-1 --at 2000-01-01T02:12:00+02:00 --explain 2001:db8::5", 0, "no route", ""},
		{"routes CAPTURE --router core-1 --fail core-1-core-2 --fail core-4 --changes", 0, "2001:db8::2/128 .* no route", ""},
		{"routes CAPTURE --router core-1 --fail core-9", 1, "^$", "router core is not in the topology"},
		{"routes CAPTURE --at 03:12", 1, "^$", "03:12 " + outside},
		{"routes CAPTURE --at 1999-12-31T23:00:00Z", 1, "^$", outside},
		{"routes CAPTURE --at noon", 2, "^$", "is not a time such as"},
		{"routes SAVED --at +1s", 1, "^$", "only a capture has times"},
		{"timeline SAVED", 1, "^$", "only a capture has times"},
		{"timeline CAPTURE --to 00:11 --verbose", 0, `is down\n.*\n.* link 10.0.0.[24] \(core-[24]\)|link 10.0.0.3 \(core-3\) - `, ""},
		{"timeline CAPTURE --from +5h", 1, "^$", outside},
		{"timeline CAPTURE --router nobody", 1, "", "holds no Router-LSA of nobody"},
		{"graph CAPTURE --at 00:12 --router core-1 --format json", 0, `"routers":\[{[^}]*},{[^}]*},{[^}]*}\]`, ""},

		{"diff CAPTURE CAPTURE --at 00:09 --at end", 0, "^$", ""},
		{"diff CAPTURE CAPTURE --at 00:09 --at 00:12", 0, `^- link 10.0.0.3/3 .*\n- link 10.0.0.2/3 .*\n$`, ""},
		{"diff CAPTURE CAPTURE --at 00:12 --at 00:20 --json", 0, `"change":"added","kind":"link","new":{"area-id"`, ""},
		{"diff CAPTURE CAPTURE --at 00:09 --at 00:12 --router core-1", 0, `2001:db8::5/128 +intra-area metric 30 .* no route`, ""},
		{"diff CAPTURE SAVED", 0, `\+ area 0.0.0.1`, ""},
		{"diff CAPTURE", 2, "^$", "two inputs"},

		{"audit CAPTURE", 0, "^Of 10 failures, 2 cut routers off.*\n\nrouter core-3\n    cuts off: branch\n    loses: 2001:db8::3/128, 2001:db8::5/128\n", ""},
		{"audit CAPTURE --at 00:12", 0, "router core-1\n    cuts off: core-4\n", ""},
		{"audit CAPTURE --json", 0, `"kind":"link","failed":{[^\n]*"no-backup":\[{"router-id":"10.0.0.1","destinations":\["10.0.0.2"\]}`, ""},

		{"decode CAPTURE --from 00:20 --to 00:20:09.999 --type hello --router core-2", 0, `^\d+ 2000-01-01 00:20:0\S+ UTC .* hello from 10.0.0.2 .*\n    .*\n`, ""},
		{"decode CAPTURE --from 00:10 --to 00:11 --type lsu --lsa-type router --adv-router 10.0.0.4", 0, `^\d+ .*update.*\n    Router 0.0.0.0 from 10.0.0.4 .*\n$`, ""},
		{"decode CAPTURE --lsa-type 5", 0, "^$", ""},
		{"decode CAPTURE --lsa-type link --fields", 0, `\nrouter-id: 10.0.0.1\n(?s:.*)  - type: 0x0008 \(Link\)\n(?s:.*)seq-num: 0x80000001\n`, ""},
		{"decode CAPTURE --from 04:00", 1, "^$", outside},
		{"decode CAPTURE --type goodbye", 2, "^$", "goodbye"},
		{"decode CAPTURE --lsa-type summary", 2, "^$", "is no LS type"},
	})
}

func TestTableOfACaptureEqualsThatOfASavedDatabase(t *testing.T) {
	var file bytes.Buffer
	net := ospftest.Ring(t, "a", "b", "c")
	net.Link("b", "c").Capture(&file)
	net.Router("a").AddPrefix(netip.MustParsePrefix("2001:db8:1::/64"), 4)
	files := map[string]string{"SAVED": fileWith(t, string(saved(t, net, "a"))), "CAPTURE": fileWith(t, file.String())}
	runCases(t, files, []commandCase{{"diff SAVED CAPTURE --router 10.0.0.1 --json", 0, `^\[\]\n$`, ""}})
}

func TestABRWithoutItsBackbone(t *testing.T) {
	var file bytes.Buffer
	net := ospftest.Ring(t, "core", "abr1", "inner", "abr2")
	net.Link("abr1", "inner").SetArea(1).Capture(&file)
	net.Link("inner", "abr2").SetArea(1)
	withHostnames(net).Converge()
	status, stdout, stderr := piped(t, file.Bytes(), "routes", "-", "--router", "abr1")
	assert.Zero(t, status)
	assert.Contains(t, stdout, "2001:db8::3/128")
	assert.NotContains(t, stdout, "inter-area")
	assert.Contains(t, stderr, "10.0.0.2 is an ABR, and the backbone is missing")
	_, stdout, stderr = piped(t, file.Bytes(), "routes", "-", "--router", "inner")
	assert.Contains(t, stdout, "inter-area")
	assert.NotContains(t, stderr, "backbone")
}

func TestFRRsDumpIsReadAsPastedFromATerminal(t *testing.T) {
	text, err := os.ReadFile(testenv.Shared(t, "expected/frr-database-dump.txt"))
	require.NoError(t, err)
	dump := string(text)
	files := map[string]string{
		"DUMP":   fileWith(t, dump),
		"PASTED": fileWith(t, strings.ReplaceAll("Hello, this is FRRouting\n\nr5# show ipv6 ospf6 database dump\n"+dump+"r5# exit\n", "\n", "\r\n")),
		"CUT":    fileWith(t, strings.Replace(dump, "000001f9 c0000205\n", "", 1)),
		"PLAIN":  fileWith(t, "\n        Area Scoped Link State Database (Area 0.0.0.0)\n\nType LSId AdvRouter\nRtr  0.0.0.0 192.0.2.3\n"),
	}
	runCases(t, files, []commandCase{
		{"routes PASTED --router 192.0.2.5", 0, "2001:db8:c001::/48 +inter-area +12 +via fe80::5:3 on interface 505\n", ""},
		{"routes PASTED --explain 2001:db8:c001::1", 0, "^Router 192.0.2.5 to", ""},
		{"diff DUMP PASTED", 0, "^$", ""},
		{"routes CUT", 1, "^$", "line 5: "},
		{"routes PLAIN", 1, "^$", "show ipv6 ospf6 database dump"},
	})
}

var timelineMiB = flag.Int64("timeline.mib", 16, "the size of the capture in BenchmarkTimelineBesideRoutes")

// writeLongCapture records all links of 100 routers, in which a router or a link fails or returns every minute.
func writeLongCapture(b *testing.B, size int64) string {
	file, err := os.Create(filepath.Join(b.TempDir(), "long.pcapng"))
	require.NoError(b, err)
	defer file.Close()
	net, random := ospftest.Random(nil, 1, 100, 200), rand.New(rand.NewPCG(1, 1))
	net.Capture(file)
	for written := int64(0); written < size; {
		r, l := net.Routers()[1+random.IntN(99)], net.Links()[random.IntN(200)]
		for _, act := range []func(){r.Crash, r.Restart, func() { l.SetUp(false) }, func() { l.SetUp(true) }} {
			net.Run(time.Minute)
			act()
		}
		written, err = file.Seek(0, io.SeekCurrent)
		require.NoError(b, err)
	}
	require.NoError(b, net.Err())
	return file.Name()
}

// A heapWatcher notes the live heap after every so many bytes that are read through it.
type heapWatcher struct {
	io.Reader
	every, read int64
	live        []float64 // MiB
}

func (w *heapWatcher) Read(b []byte) (int, error) {
	n, err := w.Reader.Read(b)
	w.read += int64(n)
	if w.read >= w.every*int64(len(w.live)+1) {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		w.live = append(w.live, float64(stats.HeapAlloc)/(1<<20))
	}
	return n, err
}

func BenchmarkTimelineBesideRoutes(b *testing.B) {
	size := *timelineMiB << 20
	path := writeLongCapture(b, size)
	run := func(args ...string) (time.Duration, []float64) {
		file, err := os.Open(path)
		require.NoError(b, err)
		defer file.Close()
		in := &heapWatcher{Reader: file, every: size / 8}
		began := time.Now()
		require.Zero(b, execute(b.Context(), args, streams{in, io.Discard, io.Discard}))
		return time.Since(began), in.live
	}
	var routes, plain, withRouter time.Duration
	for b.Loop() {
		for range 3 { // in turn, so that other load weighs on all alike
			took, _ := run("routes", "-", "--router", "10.0.0.1")
			routes += took
			took, live := run("timeline", "-")
			plain += took
			took, _ = run("timeline", "-", "--router", "10.0.0.1")
			withRouter += took
			b.Logf("live heap of timeline after each eighth: %.1f MiB", live)
		}
	}
	b.ReportMetric(routes.Seconds()/float64(3*b.N), "routes-s")
	b.ReportMetric(plain.Seconds()/routes.Seconds(), "timeline/routes")
	b.ReportMetric(withRouter.Seconds()/routes.Seconds(), "with-router/routes")
}
