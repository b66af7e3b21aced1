package replay

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/lsa"
)

// This file finds the events of whole routers: the start, failures, returns and duplicate Router IDs.

// portOf returns one router's end of a link.
func (c *change) portOf(id lsa.RouterID) port {
	if c.RouterID == id {
		return port{c.AreaID, id, c.InterfaceID}
	}
	return port{c.AreaID, id, c.NeighborInterfaceID}
}

// withdrew reports whether a router took its own end of a link out of its Router-LSA, from then on until before a time.
func (g *grouper) withdrew(id lsa.RouterID, c *change, until time.Time) bool {
	return slices.ContainsFunc(g.withdrawals[c.portOf(id)], func(at time.Time) bool { return !at.Before(c.step.at) && at.Before(until) })
}

// groupDuplicates drops what two routers with one Router ID do to each other's LSAs.
func (g *grouper) groupDuplicates() {
	dropped := &draft{}
	contested := func(id lsa.RouterID, at time.Time) bool {
		c := g.symptoms.contests[id]
		return c != nil && c.reported && at.After(c.since.Add(-g.quietTime())) && at.Before(c.last.Add(closeInTime))
	}
	for _, c := range g.changes {
		if contested(c.RouterID, c.step.at) || contested(c.NeighborID, c.step.at) {
			c.event = dropped
		}
	}
}

// groupStart takes the first appearance of each link for the network being learned, if the capture has the whole LSDB.
func (g *grouper) groupStart() {
	d := g.starting
	if d == nil {
		return
	}
	if !g.complete {
		d.Detail = "the capture begins"
		d.Uncertain = "it begins in the middle: until every LSA has been refreshed, which takes 30 minutes, changes can be missed"
		return
	}
	var first, last *step // in which a router appeared
	failed := map[link]bool{}
	for _, s := range g.steps {
		for _, c := range s.links {
			// The first exchange can bring stale LSAs, which their routers replace in several steps.
			returns := func(later *change) bool { return later.link == c.link && later.step.at.After(s.at) }
			stale := first != nil && s.at.Sub(first.at) <= closeInTime && slices.ContainsFunc(g.linkChanges[c.RouterID], returns)
			switch {
			case c.Kind == LinkDown && !stale && c.election == nil:
				failed[c.link] = true
			case c.election != nil && (len(failed) > 0 || c.Kind == LinkDown): // it may follow from a failure
			case !failed[c.link] && c.event == nil:
				g.claim(d, c)
				last = s
			}
		}
		for _, r := range s.gained {
			first = cmp.Or(first, s)
			if !r.known {
				r.known = true
				g.involve(d, r.id)
				last = s
			}
		}
	}
	if last != nil {
		d.last = last.at
		d.End = last.stamp
		d.After = last.after
	}
	routers := 0
	for _, r := range g.graph.ordered {
		if r.known {
			routers++
		}
	}
	d.Detail = fmt.Sprintf("the capture begins, and shows %d routers", routers)
}

func (g *grouper) groupRouters() {
	returns := map[*router][]*step{}
	for _, s := range g.steps {
		for _, r := range s.gained {
			returns[r] = append(returns[r], s)
		}
	}
	outages := map[*router]*draft{}
	for _, s := range g.steps {
		// A router that stops takes those behind it along, so look first at the likeliest cause.
		suspects := slices.SortedStableFunc(slices.Values(s.lost), func(a, b *router) int {
			return cmp.Or(b.flushedAt.Compare(a.flushedAt), cmp.Compare(len(g.linkChanges[b.id]), len(g.linkChanges[a.id])))
		})
		for _, r := range suspects {
			until := s.at.Add(g.quietTime())
			if i := slices.IndexFunc(returns[r], func(back *step) bool { return back.at.After(s.at) }); i >= 0 && returns[r][i].at.Before(until) {
				until = returns[r][i].at
			}
			if d := g.routerDown(r, s, until); d != nil {
				outages[r] = d
			}
		}
		suspects = slices.SortedStableFunc(slices.Values(s.gained), func(a, b *router) int { return b.downSince.Compare(a.downSince) })
		for _, r := range suspects {
			g.routerUp(r, s, outages[r])
		}
	}
}

// routerDown returns the event of a router that is no longer connected, if the fault seems to be its own. It is not if
// the router has withdrawn the lost links itself, since it is alive then.
func (g *grouper) routerDown(r *router, s *step, until time.Time) *draft {
	var silent, all []*change
	for _, c := range g.linkChanges[r.id] {
		if c.Kind == LinkUp && c.step.at.Before(s.at) { // what came back before is another matter
			undone := func(down *change) bool { return down.link == c.link }
			silent = slices.DeleteFunc(silent, undone)
			all = slices.DeleteFunc(all, undone)
		}
		wasDR := c.event == nil && c.RouterID == r.id && c.link.a == c.network // a DR that restarts is replaced too
		if c.Kind != LinkDown || !c.unexplained() && !wasDR || c.derived || !c.step.at.Before(until) || s.at.Sub(c.step.at) > g.quietTime() {
			continue
		}
		all = append(all, c)
		if !g.withdrew(r.id, c, until) {
			silent = append(silent, c)
		}
	}
	flushed := s.at.Sub(r.flushedAt).Abs() <= closeInTime
	allAtOnce := countLinks(r.id, all) > 1 && all[len(all)-1].step.at.Sub(all[0].step.at) <= time.Second && s.isolates(r, g.linkChanges[r.id])
	if flushed || allAtOnce {
		silent = all
	}
	links := countLinks(r.id, silent)
	if links == 0 || links == 1 && s.partial && !flushed {
		return nil
	}
	d := g.newEvent(Change{Kind: RouterDown, RouterID: r.id}, silent[0].step)
	for _, c := range silent {
		g.claim(d, c)
	}
	switch {
	case flushed:
		d.Detail = "it flushed its Router-LSA"
	case links == 1:
		d.Uncertain = "or only the " + g.named(silent[0].Change).link() + " is down: the capture cannot tell"
	}
	r.known = true
	r.downSince = d.Time
	return d
}

// isolates reports whether a router has no link after a step, given its link changes in the batch.
func (s *step) isolates(r *router, changes []*change) bool {
	links := len(r.links) + len(r.networks) // at the end of the batch
	for _, c := range changes {
		if own := c.RouterID == r.id || c.network == (port{}); !own || !c.step.at.After(s.at.Add(time.Second)) {
			continue
		}
		if c.Kind == LinkUp {
			links--
		} else {
			links++
		}
	}
	return links <= 0
}

// countLinks counts a router's links among changes. A network of two routers has a change for each.
func countLinks(id lsa.RouterID, changes []*change) (count int) {
	for _, c := range changes {
		if c.RouterID == id || c.network == (port{}) {
			count++
		}
	}
	return count
}

// routerUp makes the event of a router that is new or was down. After a very short outage, that is a restart.
func (g *grouper) routerUp(r *router, s *step, outage *draft) {
	isNew := !r.known && !s.partial && g.complete
	r.known = true
	if !isNew && r.downSince.IsZero() {
		return
	}
	var claimed []*change
	changes := g.linkChanges[r.id]
	for i, c := range changes {
		since := c.step.at.Sub(s.at)
		wasDR := c.event == nil && c.election != nil && c.election.NeighborID == r.id && c.RouterID == r.id
		if !c.unexplained() && !wasDR || since < -closeInTime || since > g.quietTime() {
			continue
		}
		sameLink := func(other *change) bool { return other.link == c.link }
		cameUp := slices.ContainsFunc(claimed, sameLink)
		if c.Kind == LinkUp {
			claimed = append(claimed, c)
			continue
		}
		// The first LSAs after a start, and stale ones from behind the router, lack links that are about to come up.
		next := slices.IndexFunc(changes[i+1:], sameLink)
		transient := since <= 2*closeInTime && next >= 0 && changes[i+1+next].step.at.Sub(s.at) <= g.quietTime()
		if transient && (!cameUp || g.withdrew(r.id, c, c.step.at.Add(stepLen))) {
			claimed = append(claimed, c)
		} else if cameUp {
			break
		}
	}
	if claimed == nil {
		return
	}
	d := outage
	if d != nil && d.Kind == RouterDown && d.Uncertain == "" && s.at.Sub(d.first) <= 2*closeInTime {
		d.Kind = RouterRestart
		d.Detail = fmt.Sprint("its adjacencies were down for ", s.at.Sub(d.first).Round(stepLen))
	} else {
		d = g.newEvent(Change{Kind: RouterUp, RouterID: r.id}, s)
		d.DownSince = r.downSince
	}
	for _, c := range claimed {
		g.claim(d, c)
		delete(g.memory.linksDown, c.link)
	}
	r.downSince = time.Time{}
}

func isRouterEvent(d *draft) bool {
	return d.Kind == Start || d.Kind == RouterDown || d.Kind == RouterUp || d.Kind == RouterRestart
}
