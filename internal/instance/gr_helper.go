package instance

import (
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// helping is our help with neighbors' graceful restarts (RFC 3623 §3).
type helping struct {
	cases  []helpCase
	graces []lsdb.Change // to Grace-LSAs, not yet looked at
	helped []helpCase    // until a moment after each has ended
}

type helpCase struct {
	port     *Port
	neighbor lsa.RouterID
	until    time.Time
	over     string // why it ends, if that is known
}

func (h *helping) notice(c lsdb.Change) {
	switch t := c.Key().Type; {
	case t == lsa.TypeGrace:
		h.graces = append(h.graces, c)
	case len(h.cases) > 0 && t.Routing() && t != lsa.TypeLink && c.Significant(): // §3.2, event 3
		h.cancel(func(p *Port, neighbor lsa.RouterID) bool {
			floodedThere := c.Domain == lsdb.Area(p.Config().AreaID) || c.Domain == lsdb.AS() && p.Config().Options&lsa.OptionE != 0 && !p.isVirtual()
			return floodedThere && c.Key().AdvRouter != neighbor
		})
	}
}

// relapses reports the flush of a Router-LSA by a router whose restart is ending. BIRD 2.0 does that, and originates it
// again a second later.
func (h *helping) relapses(now time.Time, c lsdb.Change) bool {
	sender := func(each helpCase) bool { return each.neighbor == c.Key().AdvRouter && now.Before(each.until) }
	return len(h.cases)+len(h.helped) > 0 && c.Key().Type == lsa.TypeRouter && c.Old.Live() && !c.New.Live() &&
		(slices.ContainsFunc(h.cases, sender) || slices.ContainsFunc(h.helped, sender))
}

func (h *helping) cancel(match func(*Port, lsa.RouterID) bool) {
	for i := range h.cases {
		if c := &h.cases[i]; match(c.port, c.neighbor) {
			c.over = "the network or the configuration has changed"
		}
	}
}

func (h *helping) deadline(now time.Time) (at time.Time) {
	for _, c := range h.cases {
		at = timer.Earliest(at, c.until)
		if c.over != "" {
			return now
		}
	}
	return at
}

func (in *Instance) followHelp(now time.Time) {
	h := &in.help
	for _, c := range h.graces {
		if p := in.speaking[c.Domain]; p != nil {
			in.followGrace(now, p, c)
		}
	}
	h.graces, h.helped = nil, slices.DeleteFunc(h.helped, func(c helpCase) bool { return !now.Before(c.until) })
	h.cases = slices.DeleteFunc(h.cases, func(c helpCase) bool {
		switch n := c.port.Neighbor(c.neighbor); {
		case n == nil || !n.Helped():
			c.over = "the neighbor is down"
		case c.over == "" && now.Before(c.until):
			return false
		case c.over == "":
			c.over = "the grace period is over"
		}
		in.config.Log.Info("no longer helping a neighbor restart", "interface", c.port.Name, "neighbor", c.neighbor, "cause", c.over)
		c.port.SetHelped(now, c.neighbor, false)
		in.follow(c.port)
		return true
	})
}

// followGrace is §3.1, and event 1 of §3.2.
func (in *Instance) followGrace(now time.Time, p *Port, change lsdb.Change) {
	id := change.Key().AdvRouter
	var until time.Time
	body, _ := change.New.Body()
	if grace, ok := body.(*lsa.Grace); ok && change.New.Live() {
		until = now.Add(grace.Period() - change.New.Age())
	}
	if at := slices.IndexFunc(in.help.cases, func(c helpCase) bool { return c.port == p && c.neighbor == id }); at >= 0 {
		in.help.cases[at].until = until
		if until.IsZero() {
			in.help.cases[at].over = "it has ended its restart"
			in.help.helped = append(in.help.helped, helpCase{neighbor: id, until: now.Add(time.Second)})
		}
		return
	}
	n := p.Neighbor(id)
	if n == nil || !now.Before(until) || in.settings.Capabilities&lsa.CanHelpRestart == 0 || in.Restarting() || in.stop.begun() {
		return
	}
	if !n.MayHelp() {
		in.config.Log.Info("cannot help a neighbor restart", "interface", p.Name, "neighbor", id, "cause", "it is not Full, or lacks a change")
		return
	}
	in.config.Log.Info("helping a neighbor restart", "interface", p.Name, "neighbor", id, "for", until.Sub(now))
	in.help.cases = append(in.help.cases, helpCase{port: p, neighbor: id, until: until})
	p.SetHelped(now, id, true)
	in.follow(p)
}
