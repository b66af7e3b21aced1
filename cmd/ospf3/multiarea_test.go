//go:build unix

package main

import (
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/config"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/input"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/metrics"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/report"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/ospftest"
)

// abrPair returns a router whose one link, to its one neighbor, is in two areas.
func abrPair(t *testing.T) *ospfv3.Router {
	network := ospftest.New(t)
	var routers []*ospfv3.Router
	for n, name := range []string{"near", "far"} {
		s, err := config.Load(fileWith(t, fmt.Sprintf(`router-id: 192.0.2.%d
instances:
- areas:
  - {id: 0, interfaces: [{name: eth0, type: point-to-point}]}
  - {id: 1, interfaces: [{name: eth0, type: point-to-point, instance-id: 1}]}`, n+1)))
		require.NoError(t, err)
		router, err := ospfv3.New(s.Router)
		require.NoError(t, err)
		network.AddNode(name, router)
		routers = append(routers, router)
	}
	network.AddParallelLink("eth0", "near", "far")
	network.Run(time.Minute)
	return routers[0]
}

func TestShowTellsTheAreasOfOneLinkApart(t *testing.T) {
	router := abrPair(t)
	show := showingState(t, func() report.State { return report.State{Snapshot: router.Snapshot()} })
	file := show("database", "--json")
	var restored []string
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	scan := input.NewScan("-", strings.NewReader(file), io.Discard, io.Discard)
	require.NoError(t, scan.WithNetworks(input.NewSelection(flags), func(networks []input.Network) error {
		for domain, l := range networks[0].DB.All() {
			if l.Key().Type == lsa.TypeLink {
				restored = append(restored, fmt.Sprint(domain.AreaID, " ", l.Key().AdvRouter))
			}
		}
		return nil
	}))
	assert.ElementsMatch(t, []string{"0.0.0.0 192.0.2.1", "0.0.0.0 192.0.2.2", "0.0.0.1 192.0.2.1", "0.0.0.1 192.0.2.2"}, restored)
	for _, area := range []string{"0.0.0.0", "0.0.0.1"} {
		assert.Regexp(t, `eth0 \(area `+area+`\) +192.0.2.2 +full`, show("neighbors"))
		assert.Regexp(t, `link eth0 \(area `+area+`\) +Link +\S+ +192.0.2.2`, show("database"))
		assert.Contains(t, file, `"area-id":"`+area+`","interface":"eth0"`)
	}
}

func TestMetricsTellTheAreasOfOneLinkApart(t *testing.T) {
	router := abrPair(t)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	var serving sync.WaitGroup
	t.Cleanup(serving.Wait)
	current := func() report.State { return report.State{Snapshot: router.Snapshot()} }
	serving.Go(func() { metrics.Serve(t.Context(), listener, current, slog.New(slog.DiscardHandler)) })
	response, err := http.Get("http://" + listener.Addr().String() + "/metrics")
	require.NoError(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	require.NoError(t, err)

	values := map[string]string{}
	for line := range strings.Lines(string(body)) {
		if series, value, _ := strings.Cut(strings.TrimSpace(line), " "); series != "#" {
			assert.NotContains(t, values, series)
			values[series] = value
		}
	}
	for _, area := range []string{"0.0.0.0", "0.0.0.1"} {
		labels := `{family="ipv6-unicast",instance_id="0",interface="eth0",area="` + area + `"`
		assert.Equal(t, "1", values["ospf3_interface_full_neighbors"+labels+"}"])
		assert.Equal(t, "1", values["ospf3_neighbor_state"+labels+`,router_id="192.0.2.2",state="full"}`])
	}
}
