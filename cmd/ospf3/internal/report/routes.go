package report

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/spf"
)

var routesTopic = Topic{
	Name:    "routes",
	Aliases: []string{"route"},
	Summary: "List the routing table",
	text:    RoutesText,
	json:    RoutesJSON,
}

// RoutesText writes the routing tables for people.
func RoutesText(w io.Writer, s State) error {
	t := output.NewTable(w, "INSTANCE PREFIX TYPE METRIC NEXT-HOPS")
	for _, in := range s.Instances {
		for r := range in.Routes.All() {
			hops := make([]string, len(r.NextHops))
			for i, hop := range r.NextHops {
				hops[i] = hop.String()
			}
			if r.Discard {
				hops = []string{"discard"}
			}
			metric := fmt.Sprint(r.Metric)
			if r.Type == spf.External2 || r.Type == spf.NSSA2 {
				metric = fmt.Sprintf("%d (type 2: %d)", r.Metric, r.Type2Metric)
			}
			t.Row(in.Instance, r.Prefix, r.Type, metric, cmp.Or(strings.Join(hops, ", "), "attached"))
		}
	}
	return t.Flush()
}

type routeJSON struct {
	ospfv3.InstanceKey
	ospfv3.Route
}

// RoutesJSON writes the routing tables as one array.
func RoutesJSON(w io.Writer, s State) error {
	array := output.NewArray[routeJSON](w)
	for _, in := range s.Instances {
		for r := range in.Routes.All() {
			if r.NextHops == nil { // a capture need not show which link a router's own prefix is on
				r.NextHops = []ospfv3.NextHop{}
			}
			array.Add(routeJSON{in.Instance, r})
		}
	}
	return array.End("")
}
