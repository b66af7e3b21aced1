package instance

import (
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/neighbor"
)

const (
	completionPoll = time.Second
	// A network that never settles still gets a first table, this long after twice the longest RouterDeadInterval.
	completionMargin = 30 * time.Second
)

// Complete reports whether the first routing table is done, so that routes from an earlier run which it lacks are stale.
func (in *Instance) Complete() bool { return in.complete }

// checkFirstTable finds the first table done once every interface has had its chance to find neighbors, and the table leads
// to all of them.
func (in *Instance) checkFirstTable(now time.Time) {
	if in.complete || in.Restarting() {
		return
	}
	uptime := now.Sub(in.startedAt)
	overdue := uptime >= 2*in.longestDead+completionMargin
	in.complete = in.routesCurrent() && in.allSynced(uptime) || overdue && !in.calculation.running && !in.RebuildWaits()
}

func (in *Instance) allSynced(uptime time.Duration) bool {
	if in.unsynced != nil && !in.interfaceSynced(in.unsynced, uptime) {
		return false
	}
	in.unsynced = nil
	for _, i := range in.interfaces {
		if !in.interfaceSynced(i, uptime) {
			in.unsynced = i
			return false
		}
	}
	return true
}

func (in *Instance) interfaceSynced(i *Interface, uptime time.Duration) bool {
	hasFull := false
	for n := range i.Neighbors() {
		if n.State() != neighbor.Full {
			continue
		}
		if _, reachable := in.Routes.Distance(i.AreaID(), n.Info().RouterID); !reachable && !in.clearsV6Bit(i.AreaID(), n.Info().RouterID) {
			return false
		}
		hasFull = true
	}
	sendsNoHellos := i.Config().Passive || i.State() == iface.StateLoopback || i.State() == iface.StateStandby
	return !i.formingAdjacencies() && (hasFull || sendsNoHellos || uptime >= i.Config().DeadInterval)
}

// clearsV6Bit reports whether a router has asked to be left out of the calculation (RFC 5340 A.2).
func (in *Instance) clearsV6Bit(area lsa.AreaID, router lsa.RouterID) bool {
	view := in.read(lsdb.Area(area), in.reader.RouterKey(router))
	return in.DB.Family == lsa.IPv6Unicast && view.Role == lsaview.Router && view.Options&lsa.OptionV6 == 0
}
