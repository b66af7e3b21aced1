package replay

// This file finds the transit networks that have another DR.

// findElections pairs each attachment that left one DR's network with the one that joined another's soon after.
func (g *grouper) findElections() {
	left, leavers := map[link]*change{}, map[port]int{}
	for _, c := range g.changes {
		if c.Kind == LinkDown {
			leavers[c.network]++
		}
	}
	elections := map[[2]port]*change{}
	for _, c := range g.changes {
		if c.network == (port{}) || c.event != nil {
			continue
		}
		if c.Kind == LinkDown {
			left[c.link] = c
			continue
		}
		down := left[c.link]
		delete(left, c.link)
		if down == nil || down.network == c.network {
			continue
		}
		// After a DR has flushed its Network-LSA, the others need the dead interval to replace it.
		gap, wasDR := c.step.at.Sub(down.step.at), down.link.a == down.network
		prompt := gap <= closeInTime && (!wasDR || g.withdrew(c.RouterID, down, c.step.at.Add(stepLen)))
		if !prompt && (wasDR || leavers[down.network] < 3 || gap > g.quietTime()) {
			continue
		}
		networks := [2]port{down.network, c.network}
		if elections[networks] == nil {
			headline := between(Election, c.network, down.network)
			headline.Time = c.Time
			elections[networks] = &change{Change: headline, step: c.step, network: down.network}
			g.elections = append(g.elections, elections[networks])
		}
		down.election = elections[networks]
		c.election = elections[networks]
	}
}

// groupElections gives each election to the event in which the old DR left, if there is one.
func (g *grouper) groupElections() {
	for _, e := range g.elections {
		for _, c := range g.linkChanges[e.NeighborID] {
			if c.Kind == LinkDown && c.link.a == e.network && c.event != nil && c.step.at.Sub(e.step.at).Abs() <= g.quietTime() {
				g.claim(c.event, e)
				break
			}
		}
		if e.event != nil {
			continue
		}
		itsOwn := func(d *draft) bool {
			return d.Kind == Start || isRouterEvent(d) && (d.RouterID == e.RouterID || d.RouterID == e.NeighborID)
		}
		if d := g.eventAtEither(e, closeInTime, itsOwn); d != nil {
			g.claim(d, e)
		} else {
			g.eventOf(e)
		}
	}
	for _, c := range g.changes {
		if c.election != nil && c.event == nil {
			g.claim(c.election.event, c)
		}
	}
}
