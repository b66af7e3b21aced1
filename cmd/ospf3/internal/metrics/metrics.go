// Package metrics serves a router's counters and state to Prometheus.
package metrics

import (
	"maps"
	"slices"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/neighbor"
)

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
	e.begin("lost_log_records_total", "counter", "Log records that were dropped because their reader fell behind.")
	e.sample(s.Counters.LostLogRecords)

	for _, gauge := range instanceGauges {
		e.begin(gauge.name, "gauge", gauge.help)
		for _, in := range s.Instances {
			// A neighbor in state Attempt may have no Router ID yet, so its labels would not be unique.
			in.Neighbors = slices.DeleteFunc(slices.Clone(in.Neighbors), func(n ospfv3.NeighborStatus) bool { return n.State == neighbor.Attempt })
			instance := []string{label("family", in.Instance.Family), label("instance_id", in.Instance.InstanceID)}
			gauge.read(in, func(value int, labels ...string) { e.sample(value, slices.Concat(instance, labels)...) })
		}
	}
	return e.Bytes()
}

type sampler func(value int, labels ...string)

// instanceGauges get the instance's labels before their own.
var instanceGauges = []struct {
	name, help string
	read       func(ospfv3.InstanceSnapshot, sampler)
}{
	{"lsas", "LSAs in the database.", func(in ospfv3.InstanceSnapshot, sample sampler) { sample(in.Database.Len()) }},
	{"routes", "Routes in the table.", func(in ospfv3.InstanceSnapshot, sample sampler) { sample(in.Routes.Len()) }},
	{"database_overflowing", "1 while the database refuses LSAs for its limits.", func(in ospfv3.InstanceSnapshot, sample sampler) {
		sample(oneIf(in.Overflowing))
	}},
	{"problems", "Things that cannot work as they are set up; ospf3 show status has the remedies.", func(in ospfv3.InstanceSnapshot, sample sampler) {
		counts := map[ospfv3.ProblemKind]int{}
		for _, p := range in.Problems {
			counts[p.Kind]++
		}
		for _, kind := range slices.Sorted(maps.Keys(counts)) {
			sample(counts[kind], label("kind", kind))
		}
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

func oneIf(b bool) int {
	if b {
		return 1
	}
	return 0
}

func neighborLabels(n ospfv3.NeighborStatus) []string {
	return []string{label("interface", n.Interface), label("router_id", n.RouterID)}
}
