package instance

import (
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/neighbor"
)

// Each instance of an LSA blocks the next for MinLSInterval. So while an area's Router-LSA or Network-LSAs are growing, all
// LSAs that describe our interfaces there wait a moment for further adjacencies. They never wait after a loss, nor when
// there is no adjacency left to come.
const (
	gatherTime    = 150 * time.Millisecond // after the last new adjacency
	maxGatherTime = time.Second            // after the first, while others are still forming

	// A first Router-LSA without links is of use to nobody else. It waits for a point-to-point neighbor for as long as
	// duplicate address detection can take.
	firstAdjacencyWait = 2500 * time.Millisecond
)

// A gathering is one area's wait for further adjacencies.
type gathering struct {
	since      time.Time
	firstAdded time.Time // zero until an adjacency has come
	lastAdded  time.Time
	lost       bool // an adjacency has gone, which must be told at once
	checkAt    time.Time
}

// beginGathering comes when an area is about to get its first Router-LSA, or has a new adjacency.
func (in *Instance) beginGathering(area lsa.AreaID) *gathering {
	if in.gatherings[area] == nil {
		in.gatherings[area] = &gathering{since: in.now}
	}
	return in.gatherings[area]
}

func (in *Instance) gatherAdjacencyChange(i *Interface, t neighbor.Transition) {
	switch {
	case t.To == neighbor.Full || i.isHybrid() && t.From < neighbor.TwoWay && t.To == neighbor.TwoWay:
		g := in.beginGathering(i.AreaID())
		g.firstAdded = timer.Earliest(g.firstAdded, in.now)
		g.lastAdded = in.now
	case t.From == neighbor.Full:
		in.beginGathering(i.AreaID()).lost = true
	}
}

// updateGatherings releases the LSAs of the areas that have waited long enough.
func (in *Instance) updateGatherings(now time.Time) {
	var since time.Time
	for area, g := range in.gatherings {
		g.checkAt = in.gatherUntil(area, g)
		if !now.Before(g.checkAt) {
			delete(in.gatherings, area)
			since = timer.Earliest(since, g.since)
		}
	}
	if since.IsZero() {
		return
	}
	in.originator.Suspend(in.suspends)
	// If nobody came, the LSAs date from when they were built. The wait then adds nothing to their MinLSInterval.
	// A router that restarts gracefully originates nothing yet (RFC 3623 §2).
	if !in.Restarting() && !in.hadAdjacency && !slices.ContainsFunc(in.interfaces, (*Interface).exchanging) {
		in.advanceOriginator(since)
	}
}

func (in *Instance) gatherUntil(area lsa.AreaID, g *gathering) time.Time {
	if g.lost || in.Restarting() || in.shutdown.begun() {
		return g.since
	}
	if linksStated := in.startedAt.Add(gatherTime); in.settings.HasPatterns && in.now.Before(linksStated) {
		return linksStated
	}
	var mayGrow, forming, awaitsPeer bool
	for _, i := range in.interfaces {
		if i.AreaID() == area && i.mayGainAdjacency() {
			mayGrow = true
			forming = forming || i.hasNeighbor(isBecomingAdjacent)
			awaitsPeer = awaitsPeer || i.State() == iface.StateDown || i.Config().Type == iface.PointToPoint
		}
	}
	switch {
	case !mayGrow:
		return g.since
	case g.firstAdded.IsZero() && (awaitsPeer || forming):
		return g.since.Add(firstAdjacencyWait)
	case g.firstAdded.IsZero():
		return g.since.Add(2 * gatherTime) // the routers of a LAN answer our first Hello, if there are any
	case forming:
		return g.firstAdded.Add(maxGatherTime)
	}
	return timer.Earliest(g.lastAdded.Add(gatherTime), g.firstAdded.Add(maxGatherTime))
}

// mayGainAdjacency reports whether a further adjacency on the interface would add to our LSAs.
func (i *Interface) mayGainAdjacency() bool {
	switch dr, _ := i.Designated(); {
	case i.Config().Passive || i.State() == iface.StateLoopback || i.State() == iface.StateStandby:
		return false
	case i.State() == iface.StateDR || i.Config().Type == iface.PointToMultipoint || i.isHybrid():
		return true
	case dr != 0:
		return !i.hasNeighbor(func(n *neighbor.Neighbor) bool { return n.Adjacent() && n.Info().RouterID == dr })
	}
	return !i.hasAdjacency()
}

func isBecomingAdjacent(n *neighbor.Neighbor) bool {
	return n.State() >= neighbor.ExStart && n.State() < neighbor.Full
}

func (in *Instance) gatherDeadline() (at time.Time) {
	for _, g := range in.gatherings {
		at = timer.Earliest(at, g.checkAt)
	}
	return at
}
