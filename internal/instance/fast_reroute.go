package instance

import (
	"slices"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/spf"
)

// This file has the backups calculated, and tracks the neighbors whose failure the routes do not reflect yet.

const maxFailures = 4096

type fastReroute struct {
	calculating bool // the backups, after the routes
	failures    []failedNeighbor
	changed     bool // the failures, since [Instance.TakeFailures] was last called
}

type failedNeighbor struct {
	area lsa.AreaID
	hop  spf.NextHop
}

// FastReroute reports whether routes get backups.
func (in *Instance) FastReroute() bool { return in.settings.FastReroute.Method != spf.NoRepair }

// applyFastReroute comes whenever the settings or the interfaces may have changed.
func (in *Instance) applyFastReroute() {
	settings := in.settings.FastReroute
	if in.FastReroute() {
		for _, i := range in.interfaces {
			if i.noBackups && i.id != 0 {
				settings.Excluded = append(settings.Excluded, i.id)
			}
		}
	}
	in.Routes.SetFastReroute(settings)
}

// continueBackups does one slice of their calculation.
func (in *Instance) continueBackups() {
	in.frr.calculating = !in.Routes.ContinueBackups(prefixesPerSlice)
	if !in.frr.calculating {
		in.noteLabelChanges()
	}
}

// trackFailure takes a neighbor as failed from when it falls below 2-Way, where it is no next hop any more, until it returns.
// A graceful restart, ours or the neighbor's, leaves forwarding as it is.
func (in *Instance) trackFailure(i *Interface, n *neighbor.Neighbor, t neighbor.Transition) {
	if t.From >= neighbor.TwoWay == (t.To >= neighbor.TwoWay) || !in.FastReroute() && len(in.frr.failures) == 0 {
		return
	}
	f := &in.frr
	failed := failedNeighbor{i.AreaID(), spf.NextHop{RouterID: n.Info().RouterID, InterfaceID: i.id, Interface: i.Name}}
	sameHop := func(each failedNeighbor) bool { return each.hop == failed.hop } // the interface may have changed its area
	switch {
	case t.To >= neighbor.TwoWay && slices.ContainsFunc(f.failures, sameHop):
		f.failures = slices.DeleteFunc(f.failures, sameHop)
	case t.To >= neighbor.TwoWay, slices.Contains(f.failures, failed), len(f.failures) == maxFailures, i.IsVirtual(), n.Helped(), in.shutdown.begun(), in.Restarting(), mayFallSilent(i, t):
		return
	default:
		f.failures = append(f.failures, failed)
	}
	f.changed = true
	in.sr.changed = in.sr.changed || in.settings.SR.MPLS()
}

// mayFallSilent reports whether a neighbor may be lost only because two routers on an NBMA network owe each other no Hellos
// any more (RFC 2328 §9.5.1). It then still forwards.
func mayFallSilent(i *Interface, t neighbor.Transition) bool {
	return i.Config().Type == iface.NonBroadcast && (t.Event == neighbor.InactivityTimer || t.Event == neighbor.OneWayReceived)
}

// forgetFailures drops those that no route names any more, in the calculator or in the hands of the host.
func (in *Instance) forgetFailures() {
	if len(in.frr.failures) == 0 || in.frr.changed || in.Routes.Unreported() > 0 || in.calculation.running || in.frr.calculating ||
		in.ownLSAsDirty || !in.calculation.backoff.Deadline().IsZero() {
		return
	}
	in.frr.failures = slices.DeleteFunc(in.frr.failures, func(f failedNeighbor) bool {
		return !in.Routes.RoutesVia(f.area, f.hop.InterfaceID, f.hop.RouterID)
	})
}

// FailuresChanged reports whether a neighbor has failed or returned since the last call of [Instance.TakeFailures].
func (in *Instance) FailuresChanged() bool { return in.frr.changed }

// TakeFailures returns the neighbors that have failed and that routes may still name, in new memory.
func (in *Instance) TakeFailures() (hops []spf.NextHop) {
	in.frr.changed = false
	if in.Stopped() {
		return nil
	}
	for _, f := range in.frr.failures {
		hops = append(hops, f.hop)
	}
	return hops
}

// failOver takes the failed neighbors out of an entry of the label table, and puts a backup in their place if none is left.
func (in *Instance) failOver(route spf.LabelRoute) spf.LabelRoute {
	hasFailed := func(h spf.NextHop) bool {
		return slices.ContainsFunc(in.frr.failures, func(f failedNeighbor) bool { return f.hop.InterfaceID == h.InterfaceID && f.hop.RouterID == h.RouterID })
	}
	if !slices.ContainsFunc(route.NextHops, hasFailed) {
		return route
	}
	if left := slices.DeleteFunc(slices.Clone(route.NextHops), hasFailed); len(left) > 0 {
		route.NextHops = left
	} else if at := slices.IndexFunc(route.Backups, func(b spf.Backup) bool { return !hasFailed(b.NextHop) }); at >= 0 {
		route.NextHops = []spf.NextHop{route.Backups[at].NextHop}
		route.Backups = nil
		route.Unlabeled = false
	}
	return route
}
