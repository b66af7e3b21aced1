package instance

import (
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/internal/ownlsa"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/neighbor"
)

// A grHelper is the helper mode of graceful restart (RFC 3623 §3).
type grHelper struct {
	helped    []helpedNeighbor
	graceLSAs []lsdb.Change    // not yet looked at
	exited    []helpedNeighbor // whose restart has ended within the last second
}

type helpedNeighbor struct {
	on         *Interface
	routerID   lsa.RouterID
	until      time.Time
	exitReason string // empty while the help goes on
}

func (h *grHelper) onLSDBChange(c lsdb.Change, role lsaview.Role) {
	switch {
	case c.Key().Type == lsa.TypeGrace:
		h.graceLSAs = append(h.graceLSAs, c)
	case len(h.helped) > 0 && role != lsaview.None && role != lsaview.Link && c.Significant():
		// §3.2 (3): a change of the topology that would be flooded to the restarting router ends the help.
		h.cancel(func(n helpedNeighbor) bool { return n.on.floods(c.Domain) && c.Key().AdvRouter != n.routerID })
	}
}

// floods reports whether the LSAs of an area or of the AS are sent out of the interface.
func (i *Interface) floods(d lsdb.Domain) bool {
	return d == lsdb.Area(i.AreaID()) || d == lsdb.AS() && ownlsa.FloodsExternals(i.Config().Options) && !i.IsVirtual()
}

// flushedOnRestartExit reports whether a change is the flush of a Router-LSA by a router whose restart is ending. BIRD 2.0
// does that, and originates the LSA again a second later.
func (in *Instance) flushedOnRestartExit(c lsdb.Change) bool {
	if in.reader.Role(c.Key().Type) != lsaview.Router || !c.Old.Live() || c.New.Live() {
		return false
	}
	isSender := func(n helpedNeighbor) bool { return n.routerID == c.Key().AdvRouter && in.now.Before(n.until) }
	return slices.ContainsFunc(in.helper.helped, isSender) || slices.ContainsFunc(in.helper.exited, isSender)
}

func (h *grHelper) cancel(match func(helpedNeighbor) bool) {
	for n := range h.helped {
		if match(h.helped[n]) {
			h.helped[n].exitReason = "the network or the configuration has changed"
		}
	}
}

func (h *grHelper) deadline(now time.Time) (at time.Time) {
	for _, n := range h.helped {
		if n.exitReason != "" {
			return now
		}
		at = timer.Earliest(at, n.until)
	}
	return at
}

// updateHelper enters and exits helper mode for each neighbor.
func (in *Instance) updateHelper(now time.Time) {
	h := &in.helper
	for _, c := range h.graceLSAs {
		if i := in.activeOn[c.Domain]; i != nil {
			in.receiveGraceLSA(now, i, c)
		}
	}
	h.graceLSAs = nil
	h.exited = slices.DeleteFunc(h.exited, func(n helpedNeighbor) bool { return !now.Before(n.until) })
	h.helped = slices.DeleteFunc(h.helped, func(n helpedNeighbor) bool {
		reason := n.whyExit(now)
		if reason == "" {
			return false
		}
		in.config.Log.Info("no longer helping a neighbor restart", "interface", n.on.Name, "neighbor", n.routerID, "cause", reason)
		n.on.SetHelped(now, n.routerID, false)
		in.syncInterface(n.on)
		return true
	})
}

// whyExit is empty while the help goes on.
func (n helpedNeighbor) whyExit(now time.Time) string {
	switch current := n.on.Neighbor(n.routerID); {
	case current == nil || !current.Helped():
		return "the neighbor is down"
	case n.exitReason == "" && !now.Before(n.until): // §3.2 (2)
		return "the grace period is over"
	}
	return n.exitReason
}

func (in *Instance) receiveGraceLSA(now time.Time, i *Interface, change lsdb.Change) {
	h, id := &in.helper, change.Key().AdvRouter
	var until time.Time
	body, _ := change.New.Body()
	if grace, ok := body.(*lsa.Grace); ok && change.New.Live() {
		until = now.Add(grace.Period() - change.New.Age())
	}
	if at := slices.IndexFunc(h.helped, func(n helpedNeighbor) bool { return n.on == i && n.routerID == id }); at >= 0 {
		h.helped[at].until = until // §3.1: a new Grace-LSA updates the grace period
		if until.IsZero() {        // §3.2 (1): the Grace-LSA is flushed
			h.helped[at].exitReason = "it has ended its restart"
			h.exited = append(h.exited, helpedNeighbor{routerID: id, until: now.Add(time.Second)})
		}
		return
	}
	// §3.1 (3) to (5): the grace period has not expired, helping is allowed, and we are not restarting ourselves.
	n := i.Neighbor(id)
	if n == nil || !now.Before(until) || in.settings.Capabilities&lsa.CanHelpRestart == 0 || in.Restarting() || in.shutdown.begun() {
		return
	}
	// §3.1 (1) and (2): the neighbor is Full, and no changed LSA is on its retransmission list.
	// Our Router-LSA lists a neighbor in state 2-Way too, on a hybrid interface or by its SIDs. Losing it would end all help.
	listedWithoutAdjacency := n.State() == neighbor.TwoWay && (i.isHybrid() || in.settings.SR.enabled())
	if !n.MayHelp() && !listedWithoutAdjacency {
		in.config.Log.Info("cannot help a neighbor restart", "interface", i.Name, "neighbor", id, "cause", "it is not Full, or lacks a change")
		return
	}
	in.config.Log.Info("helping a neighbor restart", "interface", i.Name, "neighbor", id, "for", until.Sub(now))
	h.helped = append(h.helped, helpedNeighbor{on: i, routerID: id, until: until})
	i.SetHelped(now, id, true)
	in.syncInterface(i)
}
