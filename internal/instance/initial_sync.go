package instance

import (
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/neighbor"
)

const (
	completionPoll = time.Second
	// A network that never settles still gets a first table, this long after twice the longest dead interval.
	completionGrace = 30 * time.Second
)

// Complete reports whether the first table is done, so that routes from an earlier run which it lacks are stale.
func (in *Instance) Complete() bool { return in.complete }

func (in *Instance) followFirstTable(now time.Time) {
	if !in.complete && !in.Restarting() {
		in.complete = in.firstTableDone(now)
	}
}

// firstTableDone holds once every interface has had its chance to find neighbors, and the table leads to all of them.
func (in *Instance) firstTableDone(now time.Time) bool {
	running, longest := now.Sub(in.startedAt), time.Duration(0)
	done := in.tableCurrent()
	for _, p := range in.ports {
		longest = max(longest, p.Config().DeadInterval)
		done = done && in.portDone(p, running)
	}
	return done || running >= 2*longest+completionGrace && !in.calculating
}

func (in *Instance) portDone(p *Port, running time.Duration) bool {
	adjacent := false
	for n := range p.Neighbors() {
		if n.State() == neighbor.Full {
			_, adjacent = in.Routes.Distance(p.Config().AreaID, n.Info().RouterID)
			if !adjacent {
				return false
			}
		}
	}
	silent := p.Config().Passive || p.State() == iface.StateLoopback || p.State() == iface.StateStandby
	return !p.forming() && (adjacent || silent || running >= p.Config().DeadInterval)
}
