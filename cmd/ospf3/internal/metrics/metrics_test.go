package metrics

import (
	"io"
	"log/slog"
	"net"
	"net/http"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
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
	serving.Go(func() { Serve(t.Context(), listener, router, slog.New(slog.DiscardHandler)) })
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
	for request, want := range map[[2]string]int{{"HEAD", "/metrics"}: 200, {"GET", "/"}: 404, {"DELETE", "/metrics"}: 405} {
		status, body := fetch(t, request[0], "http://"+address+request[1])
		assert.Equal(t, want, status)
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
