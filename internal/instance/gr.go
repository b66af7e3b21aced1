package instance

import (
	"cmp"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/export"
	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/neighbor"
)

const (
	restartPoll = 50 * time.Millisecond
	// Our summaries and externals can change the routing table, which can change them in turn.
	restartRounds = 3
)

// A Grace is what a graceful restart needs to know from before the restart.
type Grace struct {
	Until     time.Time
	Areas     []lsa.AreaID // in which there was an adjacency
	Unplanned bool         // no Grace-LSAs were sent before the restart
}

// A restart is our own graceful restart (RFC 3623 §2), during which the routes from before it stay in the FIB:
//
//	relearning the LSDB, and originating nothing → calculating routes and building LSAs → over
type restart struct {
	Grace
	resumed    bool // the instance began with a graceful restart
	relearning bool
	announced  bool // the application has repeated its announcements
	rounds     int  // of calculation that may still be needed
	checkAt    time.Time
}

// Resume makes the instance start gracefully. It must come before the first step.
func (in *Instance) Resume(now time.Time, g Grace) {
	in.restart = restart{Grace: g, resumed: true, relearning: true, rounds: restartRounds, checkAt: now}
	in.updateRouterLSAIndex()
	for _, i := range in.interfaces {
		i.SetRestarting(true)
	}
}

// AnnouncementsComplete lets a graceful restart end that waits for [Settings.AwaitAnnouncements].
func (in *Instance) AnnouncementsComplete() { in.restart.announced = true }

// Restarting reports whether a graceful restart is under way. Routes must not reach the FIB meanwhile.
func (in *Instance) Restarting() bool { return !in.restart.checkAt.IsZero() }

// endRestart lets the originator replace and flush all LSAs from before the restart, the Grace-LSAs included (§2.3).
func (in *Instance) endRestart() {
	in.restart = restart{resumed: in.restart.resumed}
	in.originator.Suspend(in.suspends)
	for _, i := range in.interfaces {
		i.SetRestarting(false)
	}
}

// continueRestart is §2.2 and §2.3. Summaries and externals are suspended until all are known, so that those which are
// unchanged are not flushed and originated again.
func (in *Instance) continueRestart(now time.Time) {
	r := &in.restart
	if !timer.Due(now, r.checkAt) || in.calculation.running || in.config.Sources.Busy() {
		return
	}
	r.checkAt = now
	switch {
	case r.relearning:
		reason := in.restartExitReason(now)
		if reason == "" {
			r.checkAt = now.Add(restartPoll)
			return
		}
		in.config.Log.Info("graceful restart ends", "cause", reason)
		r.relearning = false
		in.exporter.AdoptLSAs()
		in.adoptAdjacencySIDs()
		in.reoriginateIntraArea(now)
		in.startCalculation() // §2.3 (3)
	case in.exporter.Busy(), timer.Due(now, in.originator.Deadline(now)):
	case r.rounds > 0:
		r.rounds--
		in.startCalculation()
	default:
		in.endRestart()
	}
}

// reoriginateIntraArea is §2.3 (1) and (2). They must come before the calculation, since in an area without a neighbor
// nobody has given our old LSAs back.
func (in *Instance) reoriginateIntraArea(now time.Time) {
	in.markLinkLSAsDirty() // each link and prefix goes into the LSA that had it before the restart
	in.rebuildOwnLSAs(now)
	for timer.Due(now, in.originator.Deadline(now)) {
		in.advanceOriginator(now)
	}
}

// restartExitReason is §2.2. It is empty while the restart goes on.
func (in *Instance) restartExitReason(now time.Time) string {
	// (3) The grace period expires.
	if !now.Before(in.restart.Until) {
		return "the grace period is over"
	}
	if slices.ContainsFunc(in.interfaces, (*Interface).exchanging) {
		return "" // the LSDB may hold half of a router's LSAs
	}
	allRestored := true
	for _, area := range in.restart.Areas {
		// (2) An LSA is inconsistent with our Router-LSA from before the restart, or an adjacent neighbor lacks that.
		links, found := in.routerLinks(area, in.config.RouterID)
		if !found && slices.ContainsFunc(in.interfaces, func(i *Interface) bool { return i.AreaID() == area && i.hasAdjacency() }) {
			return "a neighbor does not have our Router-LSA"
		}
		if !found && slices.ContainsFunc(in.settings.Areas, func(a export.AreaConfig) bool { return a.ID == area }) {
			allRestored = false
		}
		for _, link := range links {
			if in.linkInconsistent(area, link) {
				return "a neighbor has stopped helping"
			}
			allRestored = allRestored && in.linkRestored(area, link)
		}
	}
	// (1) All adjacencies are reestablished. Ending without the announcements would flush their LSAs.
	if allRestored && (!in.settings.AwaitAnnouncements || in.restart.announced) {
		return "all adjacencies are back"
	}
	return ""
}

// routerLinks returns the links of a router, and whether the LSDB has any of its Router-LSAs.
func (in *Instance) routerLinks(area lsa.AreaID, router lsa.RouterID) (links []lsa.RouterLink, found bool) {
	for _, key := range in.routerLSAs[areaRouter{area, router}] {
		if view := in.read(lsdb.Area(area), key); view.Role == lsaview.Router {
			links = append(links, view.Links...)
			found = true
		}
	}
	return links, found
}

// read returns the contents of a live LSA, or an empty view. They are valid until the next call.
func (in *Instance) read(d lsdb.Domain, key lsa.Key) *lsaview.View {
	entry, _ := in.DB.Get(d, key)
	return in.reader.ReadLive(entry.LSA)
}

// attachedRouters returns the routers on the network that a transit link leads to.
func (in *Instance) attachedRouters(area lsa.AreaID, link lsa.RouterLink) []lsa.RouterID {
	return slices.Clone(in.read(lsdb.Area(area), in.reader.NetworkKey(link.NeighborRouterID, link.NeighborInterfaceID)).AttachedRouters)
}

// linkNeighbors returns the adjacent neighbors that one of our links from before the restart stands for.
func (in *Instance) linkNeighbors(area lsa.AreaID, link lsa.RouterLink) []lsa.RouterID {
	self := in.config.RouterID
	if wasDR := link.Type == lsa.LinkTransit && link.NeighborRouterID == self; wasDR {
		return slices.DeleteFunc(in.attachedRouters(area, link), func(id lsa.RouterID) bool { return id == self })
	}
	return []lsa.RouterID{link.NeighborRouterID}
}

// linkInconsistent reports whether the far end of one of our links from before the restart no longer has it.
func (in *Instance) linkInconsistent(area lsa.AreaID, link lsa.RouterLink) bool {
	self, transit := in.config.RouterID, link.Type == lsa.LinkTransit
	if transit && !slices.Contains(in.attachedRouters(area, link), self) {
		return true
	}
	matches := func(theirs lsa.RouterLink) bool {
		if transit {
			return theirs.NeighborRouterID == link.NeighborRouterID && theirs.NeighborInterfaceID == link.NeighborInterfaceID
		}
		return theirs.NeighborRouterID == self && theirs.NeighborInterfaceID == link.InterfaceID
	}
	return slices.ContainsFunc(in.linkNeighbors(area, link), func(id lsa.RouterID) bool {
		theirs, found := in.routerLinks(area, id)
		return found && !slices.ContainsFunc(theirs, matches)
	})
}

// linkRestored reports whether the adjacencies behind one of our links from before the restart are Full again.
func (in *Instance) linkRestored(area lsa.AreaID, link lsa.RouterLink) bool {
	at := slices.IndexFunc(in.interfaces, func(i *Interface) bool { return i.id == link.InterfaceID && i.AreaID() == area })
	if at < 0 {
		return false
	}
	i := cmp.Or(in.interfaces[at].active, in.interfaces[at])
	if dr, _ := i.Designated(); link.Type == lsa.LinkTransit && dr != link.NeighborRouterID {
		return false
	}
	return !slices.ContainsFunc(in.linkNeighbors(area, link), func(id lsa.RouterID) bool {
		n := i.Neighbor(id)
		if n != nil && i.isHybrid() && n.State() == neighbor.TwoWay { // RFC 6845 §4.8
			return false
		}
		return n == nil || n.State() != neighbor.Full
	})
}
