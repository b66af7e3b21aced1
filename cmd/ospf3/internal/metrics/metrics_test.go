package metrics

import (
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/clients"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/report"
	"github.com/ospfv3/ospfv3/neighbor/bfd"
	"github.com/ospfv3/ospfv3/ospftest"
)

// scraped serves the metrics of a router with one neighbor, and returns the address.
func scraped(t *testing.T) string {
	interfaces := []ospfv3.Interface{{Name: "eth0", Type: ospfv3.PointToPoint}, {Name: `a"b\`}}
	router, err := ospfv3.New(ospfv3.Config{RouterID: 0xc0000201, Instances: []ospfv3.Instance{{Areas: []ospfv3.Area{{Interfaces: interfaces}}}}})
	require.NoError(t, err)
	network := ospftest.Line(t, "far")
	network.AddNode("near", router)
	network.AddParallelLink("eth0", "near", "far")
	network.Converge()

	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	var serving sync.WaitGroup
	t.Cleanup(serving.Wait)
	serving.Go(func() {
		Serve(t.Context(), listener, func() report.State { return report.State{Snapshot: router.Snapshot()} }, slog.New(slog.DiscardHandler))
	})
	return listener.Addr().String()
}

func fetch(t *testing.T, method, url string) (status int, body string) {
	request, err := http.NewRequestWithContext(t.Context(), method, url, nil)
	require.NoError(t, err)
	response, err := http.DefaultClient.Do(request)
	require.NoError(t, err)
	defer response.Body.Close()
	assert.Contains(t, response.Header.Get("Content-Type"), "text/plain; version=0.0.4")
	text, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	return response.StatusCode, string(text)
}

func TestMetrics(t *testing.T) {
	status, body := fetch(t, http.MethodGet, "http://"+scraped(t)+"/metrics?any=thing")
	require.Equal(t, http.StatusOK, status)
	const in = `{family="ipv6-unicast",instance_id="0"`
	assert.Subset(t, strings.Split(body, "\n"), []string{
		`# TYPE ospf3_packets_sent_total counter`,
		`ospf3_router_info{router_id="192.0.2.1"} 1`,
		`ospf3_send_errors_total 0`,
		`ospf3_routes` + in + `} 1`,
		`ospf3_lsas` + in + `} 5`, // two Router-LSAs, two Link-LSAs and the neighbor's prefix
		`ospf3_interface_state` + in + `,interface="a\"b\\",area="0.0.0.0",state="down"} 1`,
		`ospf3_interface_full_neighbors` + in + `,interface="a\"b\\"} 0`,
		`ospf3_interface_full_neighbors` + in + `,interface="eth0"} 1`,
		`ospf3_neighbor_state` + in + `,interface="eth0",router_id="10.0.0.1",state="full"} 1`,
		`ospf3_neighbor_unacknowledged_lsas` + in + `,interface="eth0",router_id="10.0.0.1"} 0`,
	})
	assert.Regexp(t, `\nospf3_packets_received_total{type="hello"} [1-9]`, body)

	if promtool, err := exec.LookPath("promtool"); err == nil {
		lint := exec.Command(promtool, "check", "metrics")
		lint.Stdin = strings.NewReader(body)
		out, err := lint.CombinedOutput()
		assert.NoError(t, err, "%s", out)
	}
}

func TestMetricsAnswerNothingElseAndOutlastAnIdleClient(t *testing.T) {
	address := scraped(t)
	idle, err := net.Dial("tcp", address)
	require.NoError(t, err)
	defer idle.Close()
	for _, c := range []struct {
		method, path string
		status       int
	}{
		{http.MethodHead, "/metrics", http.StatusOK},
		{http.MethodGet, "/", http.StatusNotFound},
		{http.MethodDelete, "/metrics", http.StatusMethodNotAllowed},
	} {
		status, body := fetch(t, c.method, "http://"+address+c.path)
		assert.Equal(t, c.status, status)
		assert.NotContains(t, body, "ospf3_")
	}
	_, err = io.WriteString(idle, "hello\r\n")
	require.NoError(t, err)
	response, err := io.ReadAll(idle)
	require.NoError(t, err)
	assert.Contains(t, string(response), "HTTP/1.1 400 ")
}

func TestMetricsAddressInUseIsFatal(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer taken.Close()
	_, err = Listen(t.Context(), taken.Addr().String(), slog.New(slog.DiscardHandler))
	assert.ErrorIs(t, err, syscall.EADDRINUSE)
}

func TestIdleClientsDoNotKeepAScrapeOut(t *testing.T) {
	address := scraped(t)
	var idle []net.Conn
	for range 2 * clients.Max {
		conn, err := net.Dial("tcp", address)
		require.NoError(t, err)
		defer conn.Close()
		idle = append(idle, conn)
	}
	status, _ := fetch(t, http.MethodGet, "http://"+address+"/metrics")
	assert.Equal(t, http.StatusOK, status)
	require.NoError(t, idle[0].SetReadDeadline(time.Now().Add(scrapeTimeout/2)))
	_, err := idle[0].Read(make([]byte, 1))
	assert.ErrorIs(t, err, io.EOF, "the oldest is closed before its timeout")
}

// A pipeListener accepts connections in memory, which work on virtual time.
type pipeListener struct {
	net.Listener
	conns chan net.Conn
	done  <-chan struct{}
}

func (l pipeListener) Close() error { return nil }

func (l pipeListener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.conns:
		return conn, nil
	case <-l.done:
		return nil, net.ErrClosed
	}
}

func TestStalledClientIsDroppedAfterTheTimeout(t *testing.T) {
	for _, c := range []struct{ name, request string }{
		{"never ends its request", "GET /metrics HTTP/1.0\r\n"},
		{"never reads the answer", "GET /metrics HTTP/1.0\r\n\r\n"},
	} {
		synctest.Test(t, func(t *testing.T) {
			listener := pipeListener{conns: make(chan net.Conn), done: t.Context().Done()}
			go Serve(t.Context(), listener, func() report.State { return report.State{} }, slog.New(slog.DiscardHandler))
			ours, theirs := net.Pipe()
			listener.conns <- theirs
			_, err := io.WriteString(ours, c.request)
			require.NoError(t, err)

			time.Sleep(scrapeTimeout - time.Second)
			assert.NoError(t, ours.SetDeadline(time.Time{}), c.name)
			time.Sleep(2 * time.Second)
			assert.ErrorIs(t, ours.SetDeadline(time.Time{}), io.ErrClosedPipe, c.name)
		})
	}
}

func TestProblemsAreCountedByKind(t *testing.T) {
	s := ospfv3.Snapshot{Counters: ospfv3.Counters{LostLogRecords: 7}, Instances: []ospfv3.InstanceSnapshot{ospftest.Line(t, "a").Router("a").Snapshot().Instances[0]}}
	assert.NotContains(t, string(metricsOf(report.State{Snapshot: s})), "\nospf3_problems")
	s.Instances[0].Problems = []ospfv3.Problem{
		{Kind: ospfv3.ProblemKeyGap, Interface: "eth0"}, {Kind: "of-the-future"}, {Kind: ospfv3.ProblemKeyGap, Interface: "eth1"},
	}
	assert.Subset(t, strings.Split(string(metricsOf(report.State{Snapshot: s})), "\n"), []string{
		`ospf3_lost_log_records_total 7`,
		`ospf3_problems{family="ipv6-unicast",instance_id="0",kind="key-gap"} 2`,
		`ospf3_problems{family="ipv6-unicast",instance_id="0",kind="of-the-future"} 1`,
	})
}

func TestMetricsOfWorkAndOfBFD(t *testing.T) {
	s := report.State{FailedReloads: 2, LastReloadFailed: true}
	s.Counters = ospfv3.Counters{NeighborFlaps: 3, SPFRuns: 4, SPFTime: 1500 * time.Millisecond, Originations: 5, Retransmissions: 6}
	s.BFD = []bfd.Status{{Peer: bfd.Peer{Interface: "eth0", Addr: netip.MustParseAddr("fe80::2")}, State: bfd.Up, Failures: 7}}
	text := string(metricsOf(s))
	assert.Subset(t, strings.Split(text, "\n"), []string{
		"ospf3_failed_reloads_total 2", "ospf3_last_reload_failed 1", "ospf3_drained 0", "ospf3_neighbor_flaps_total 3", "ospf3_spf_runs_total 4",
		"ospf3_spf_seconds_total 1.5", "ospf3_lsas_originated_total 5", "ospf3_lsas_retransmitted_total 6",
		`ospf3_bfd_session_up{interface="eth0",address="fe80::2"} 1`, `ospf3_bfd_failures_total{interface="eth0",address="fe80::2"} 7`,
	})

	manual, err := os.ReadFile("../../../../docs/command.md")
	require.NoError(t, err)
	inAlerts := regexp.MustCompile(`ospf3_\w+`).FindAllString(string(manual), -1)
	require.NotEmpty(t, inAlerts)
	for _, name := range inAlerts {
		assert.Contains(t, text, "# TYPE "+name+" ")
	}
}
