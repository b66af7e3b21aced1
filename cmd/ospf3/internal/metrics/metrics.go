// Package metrics serves a router's counters and state to Prometheus.
package metrics

import (
	"maps"
	"slices"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/report"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/neighbor/bfd"
)

// metricsOf takes no longer for a large database or table than for a small one.
func metricsOf(s report.State) []byte {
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
	e.begin("neighbor_flaps_total", "counter", "Times that a neighbor has left the state Full.")
	e.sample(s.Counters.NeighborFlaps)
	e.begin("spf_runs_total", "counter", "Routing table calculations.")
	e.sample(s.Counters.SPFRuns)
	e.begin("spf_seconds_total", "counter", "Time spent in routing table calculations.")
	e.sample(s.Counters.SPFTime.Seconds())
	e.begin("lsas_originated_total", "counter", "New instances of the router's own LSAs, refreshes included.")
	e.sample(s.Counters.Originations)
	e.begin("lsas_retransmitted_total", "counter", "LSAs that were sent again for want of an acknowledgment.")
	e.sample(s.Counters.Retransmissions)
	e.begin("failed_reloads_total", "counter", "Reloads of the configuration that failed.")
	e.sample(s.FailedReloads)
	e.begin("last_reload_failed", "gauge", "1 from a reload that failed until one that succeeds.")
	e.sample(oneIf(s.LastReloadFailed))
	e.begin("drained", "gauge", "1 while ospf3 drain is on.")
	e.sample(oneIf(s.Drained))
	addBFD(e, s.BFD)

	var instances []instance
	for _, in := range s.Instances {
		instances = append(instances, newInstance(in))
	}
	for _, gauge := range instanceGauges {
		e.begin(gauge.name, "gauge", gauge.help)
		for _, in := range instances {
			common := []string{label("family", in.Instance.Family), label("instance_id", in.Instance.InstanceID)}
			gauge.read(in, func(value int, labels ...string) { e.sample(value, slices.Concat(common, labels)...) })
		}
	}
	return e.Bytes()
}

// addBFD has no labels for an instance, since all on a link share a session.
func addBFD(e *exposition, sessions []bfd.Status) {
	each := func(name, kind, help string, read func(bfd.Status) uint64) {
		e.begin(name, kind, help)
		for _, s := range sessions {
			e.sample(read(s), label("interface", s.Peer.Interface), label("address", s.Peer.Addr))
		}
	}
	each("bfd_session_up", "gauge", "1 while a BFD session is Up.", func(s bfd.Status) uint64 { return uint64(oneIf(s.State == bfd.Up)) })
	each("bfd_failures_total", "counter", "Times that a BFD session has failed.", func(s bfd.Status) uint64 { return s.Failures })
	each("bfd_discarded_total", "counter", "BFD packets that were not accepted.", func(s bfd.Status) uint64 { return s.Discarded })
}

type sampler func(value int, labels ...string)

// instanceGauges get the instance's labels before their own.
var instanceGauges = []struct {
	name, help string
	read       func(instance, sampler)
}{
	{"lsas", "LSAs in the database.", func(in instance, sample sampler) { sample(in.Database.Len()) }},
	{"routes", "Routes in the table.", func(in instance, sample sampler) { sample(in.Routes.Len()) }},
	{"database_overflowing", "1 while the database refuses LSAs for its limits.", func(in instance, sample sampler) {
		sample(oneIf(in.Overflowing))
	}},
	{"problems", "Things that cannot work as they are set up; ospf3 show status has the remedies.", func(in instance, sample sampler) {
		counts := map[ospfv3.ProblemKind]int{}
		for _, p := range in.Problems {
			counts[p.Kind]++
		}
		for _, kind := range slices.Sorted(maps.Keys(counts)) {
			sample(counts[kind], label("kind", kind))
		}
	}},
	{"interface_state", "1 for the state that an interface is in.", func(in instance, sample sampler) {
		for _, i := range in.Interfaces {
			sample(1, label("interface", i.Name), label("area", i.AreaID), label("state", i.State))
		}
	}},
	{"interface_full_neighbors", "Neighbors that are Full.", func(in instance, sample sampler) {
		type interfaceKey struct {
			name string
			area ospfv3.AreaID
		}
		full := map[interfaceKey]int{}
		for _, n := range in.Neighbors {
			if n.State == neighbor.Full {
				full[interfaceKey{n.Interface, n.AreaID}]++
			}
		}
		for _, i := range in.Interfaces {
			sample(full[interfaceKey{i.Name, i.AreaID}], in.interfaceLabels(i.Name, i.AreaID)...)
		}
	}},
	{"neighbor_state", "1 for the state that a neighbor is in.", func(in instance, sample sampler) {
		for _, n := range in.Neighbors {
			sample(1, append(in.neighborLabels(n), label("state", n.State))...)
		}
	}},
	{"neighbor_requested_lsas", "The length of the request list.", func(in instance, sample sampler) {
		for _, n := range in.Neighbors {
			sample(n.Requests, in.neighborLabels(n)...)
		}
	}},
	{"neighbor_unacknowledged_lsas", "The length of the retransmission list.", func(in instance, sample sampler) {
		for _, n := range in.Neighbors {
			sample(n.Unacknowledged, in.neighborLabels(n)...)
		}
	}},
}

func oneIf(b bool) int {
	if b {
		return 1
	}
	return 0
}

// An instance is a snapshot that has been prepared for the gauges.
type instance struct {
	ospfv3.InstanceSnapshot
	multiArea report.MultiAreaLinks
}

func newInstance(in ospfv3.InstanceSnapshot) instance {
	// A neighbor in state Attempt may have no Router ID yet, so its labels would not be unique.
	in.Neighbors = slices.DeleteFunc(slices.Clone(in.Neighbors), func(n ospfv3.NeighborStatus) bool { return n.State == neighbor.Attempt })
	return instance{in, report.FindMultiAreaLinks(in)}
}

// interfaceLabels has the area only where the name is not unique, since a further label would make every series that
// users have stored a different one.
func (in instance) interfaceLabels(name string, area ospfv3.AreaID) []string {
	if in.multiArea[name] {
		return []string{label("interface", name), label("area", area)}
	}
	return []string{label("interface", name)}
}

func (in instance) neighborLabels(n ospfv3.NeighborStatus) []string {
	return append(in.interfaceLabels(n.Interface, n.AreaID), label("router_id", n.RouterID))
}
