package replay

import (
	"cmp"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/lsaview"
)

// This file finds the causes of changed costs, prefixes and roles.

// groupAttributes places all that is not a link going down or up. Each pass can be the cause of the later ones.
func (g *grouper) groupAttributes() {
	pass := func(wanted func(*change) bool, cause func(*change) *draft) {
		for _, c := range g.changes {
			if c.event != nil || !wanted(c) {
				continue
			}
			if d := cause(c); d == nil {
				g.eventOf(c)
			} else if d.Kind == c.Kind {
				g.claim(d, c)
			} else {
				g.attach(d, c)
			}
		}
	}
	pass(func(c *change) bool { return c.Kind == RouterRestart }, g.causeOfGrace)
	pass(func(c *change) bool { return c.Kind == CostChange && !c.derived }, g.causeOfCost)
	pass(func(c *change) bool { return c.Prefix.IsValid() && !c.derived && c.fact.role != lsaview.External }, g.causeOfPrefix)
	pass(func(c *change) bool { return c.Prefix.IsValid() && !c.derived }, g.causeOfPrefix)
	pass(func(c *change) bool { return c.Kind == RouterChange }, g.causeOfRole)
	pass(func(c *change) bool { return c.derived }, g.causeOfDerived)
	g.groupNeighbors()
}

func (g *grouper) causeOfGrace(c *change) *draft {
	return g.eventAt(c.RouterID, c.step.at, g.quietTime(), func(d *draft) bool { return d.Kind == RouterRestart && d.RouterID == c.RouterID })
}

// causeOfCost joins the two directions of a link, and the links of one router.
func (g *grouper) causeOfCost(c *change) *draft {
	related := func(d *draft) bool {
		return d.Kind == CostChange && (d.RouterID == c.RouterID && d.first.Equal(c.step.at) || d.cause.link == c.link && d.RouterID != c.RouterID) ||
			d.Kind != Start && isRouterEvent(d) && d.RouterID == c.RouterID
	}
	return cmp.Or(g.eventAt(c.RouterID, c.step.at, closeInTime, related), g.eventAt(c.DR, c.step.at, closeInTime, related))
}

func (g *grouper) causeOfPrefix(c *change) *draft {
	at, intraArea := c.step.at, c.fact.role == lsaview.IntraAreaPrefix
	d := g.eventAt(c.RouterID, at, closeInTime, func(d *draft) bool {
		if intraArea {
			return !d.Prefix.IsValid()
		}
		return isRouterEvent(d) && d.RouterID == c.RouterID || slices.Contains(d.Reconnected, c.RouterID)
	})
	if start := g.starting; d == nil && !intraArea && start != nil && start.After != nil && start.near(at, closeInTime) {
		return start // the ASBR may be in another area
	}
	if withdraws := func(p port) bool { return p.router == c.RouterID }; d == nil && intraArea && slices.ContainsFunc(c.step.withdrawals, withdraws) {
		// The second router to notice a silent failure can be a Hello interval late.
		d = g.eventAt(c.RouterID, at, g.quietTime(), func(d *draft) bool { return d.Kind == LinkDown || d.Kind == RouterDown })
	}
	onLink := fact{kind: prefixFact, near: port{area: c.AreaID}, prefix: c.Prefix}
	if _, went := g.memory.wentAlong[onLink]; d == nil && intraArea && (went || c.Kind == PrefixAdded && g.starting != nil) {
		// The prefix of a LAN is back with the carrier, and its adjacencies only after the Wait timer.
		d = g.eventAt(c.RouterID, at, g.quietTime(), func(d *draft) bool { return !d.Prefix.IsValid() && d.last.After(at) })
	}
	if d != nil {
		if intraArea && c.Kind == PrefixRemoved {
			g.memory.wentAlong[onLink] = at
		}
		return d
	}
	// The prefixes that a router changes together, and one prefix at both ends of a link or at an NSSA's translator.
	return nearest(g.drafts, at, closeInTime, func(d *draft) bool {
		return d.Kind == c.Kind && (d.RouterID == c.RouterID && d.near(at, time.Second) || d.Prefix == c.Prefix)
	})
}

func (g *grouper) causeOfRole(c *change) *draft {
	return g.eventAt(c.RouterID, c.step.at, closeInTime, func(*draft) bool { return true })
}

// causeOfDerived returns any event just before, since an ABR reacts to what happens anywhere in its areas.
func (g *grouper) causeOfDerived(c *change) *draft {
	margin := 2 * closeInTime
	if c.link.virtual {
		margin = g.quietTime()
	}
	return nearest(g.drafts, c.step.at, margin, func(d *draft) bool { return d.After != nil && c.step.at.Sub(d.first) > -closeInTime })
}
