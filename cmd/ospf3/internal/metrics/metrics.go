// Package metrics serves a router's counters and state to Prometheus.
package metrics

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/neighbor"
)

// An exposition is text in the format of Prometheus, version 0.0.4.
type exposition struct {
	bytes.Buffer
	family string
}

var labelEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

func label(name string, value any) string {
	return name + `="` + labelEscapes.Replace(strings.ToValidUTF8(fmt.Sprint(value), "\ufffd")) + `"`
}

func (e *exposition) begin(name, kind, help string) {
	e.family = "ospf3_" + name
	fmt.Fprintf(e, "# HELP %s %s\n# TYPE %[1]s %[3]s\n", e.family, help, kind)
}

func (e *exposition) sample(value any, labels ...string) {
	e.WriteString(e.family)
	if len(labels) > 0 {
		e.WriteString("{" + strings.Join(labels, ",") + "}")
	}
	fmt.Fprintf(e, " %d\n", value)
}

func counterBy[K comparable](e *exposition, name, help, by string, counts map[K]uint64) {
	e.begin(name, "counter", help)
	byLabel := map[string]uint64{}
	for key, count := range counts {
		byLabel[label(by, key)] = count
	}
	for _, each := range slices.Sorted(maps.Keys(byLabel)) {
		e.sample(byLabel[each], each)
	}
}

// metricsOf takes no longer for a large database or table than for a small one.
func metricsOf(s ospfv3.Snapshot) []byte {
	e := new(exposition)
	e.begin("router_info", "gauge", "The Router ID.")
	e.sample(1, label("router_id", s.RouterID))

	counterBy(e, "packets_received_total", "Packets received and accepted.", "type", s.Counters.Received)
	counterBy(e, "packets_sent_total", "Packets sent.", "type", s.Counters.Sent)
	counterBy(e, "dropped_total", "Packets and LSAs that were not accepted.", "reason", s.Counters.Dropped)
	e.begin("send_errors_total", "counter", "Failures to send.")
	e.sample(s.Counters.SendErrors)
	e.begin("route_errors_total", "counter", "Updates of the kernel's routes that failed, wholly or in part.")
	e.sample(s.Counters.SinkErrors)

	for _, gauge := range instanceGauges {
		e.begin(gauge.name, "gauge", gauge.help)
		for _, in := range s.Instances {
			// A neighbor in state Attempt need have no Router ID to tell it from the next.
			in.Neighbors = slices.DeleteFunc(slices.Clone(in.Neighbors), func(n ospfv3.NeighborStatus) bool { return n.State == neighbor.Attempt })
			instance := []string{label("family", in.Instance.Family), label("instance_id", in.Instance.InstanceID)}
			gauge.read(in, func(value int, labels ...string) { e.sample(value, slices.Concat(instance, labels)...) })
		}
	}
	return e.Bytes()
}

type sampler func(value int, labels ...string)

var instanceGauges = []struct {
	name, help string
	read       func(ospfv3.InstanceSnapshot, sampler)
}{
	{"lsas", "LSAs in the database.", func(in ospfv3.InstanceSnapshot, sample sampler) { sample(in.Database.Len()) }},
	{"routes", "Routes in the table.", func(in ospfv3.InstanceSnapshot, sample sampler) { sample(in.Routes.Len()) }},
	{"database_overflowing", "1 while the database refuses LSAs for its limits.", func(in ospfv3.InstanceSnapshot, sample sampler) {
		sample(map[bool]int{true: 1}[in.Overflowing])
	}},
	{"interface_state", "1 for the state that an interface is in.", func(in ospfv3.InstanceSnapshot, sample sampler) {
		for _, i := range in.Interfaces {
			sample(1, label("interface", i.Name), label("area", i.AreaID), label("state", i.State))
		}
	}},
	{"interface_full_neighbors", "Neighbors that are Full.", func(in ospfv3.InstanceSnapshot, sample sampler) {
		full := map[string]int{}
		for _, n := range in.Neighbors {
			if n.State == neighbor.Full {
				full[n.Interface]++
			}
		}
		for _, i := range in.Interfaces {
			sample(full[i.Name], label("interface", i.Name))
		}
	}},
	{"neighbor_state", "1 for the state that a neighbor is in.", func(in ospfv3.InstanceSnapshot, sample sampler) {
		for _, n := range in.Neighbors {
			sample(1, append(neighborLabels(n), label("state", n.State))...)
		}
	}},
	{"neighbor_requested_lsas", "The length of the request list.", func(in ospfv3.InstanceSnapshot, sample sampler) {
		for _, n := range in.Neighbors {
			sample(n.Requests, neighborLabels(n)...)
		}
	}},
	{"neighbor_unacknowledged_lsas", "The length of the retransmission list.", func(in ospfv3.InstanceSnapshot, sample sampler) {
		for _, n := range in.Neighbors {
			sample(n.Unacknowledged, neighborLabels(n)...)
		}
	}},
}

func neighborLabels(n ospfv3.NeighborStatus) []string {
	return []string{label("interface", n.Interface), label("router_id", n.RouterID)}
}
