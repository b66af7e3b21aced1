package replay

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/lsa"
)

// This file finds the events of links and neighbors, and says which of them cut routers off.

// groupLinks makes an event of each link that went down or came up. Those of one transit network stand together.
func (g *grouper) groupLinks() {
	type networkEvent struct {
		kind    Kind
		network port
	}
	latest := map[networkEvent]*draft{}
	place := func(c *change) *draft {
		key := networkEvent{c.Kind, c.network}
		again := func(other *change) bool { return other.link == c.link }
		if d := latest[key]; c.network != (port{}) && d != nil && d.near(c.step.at, 2*closeInTime) && !slices.ContainsFunc(d.changes, again) {
			g.claim(d, c)
		} else {
			latest[key] = g.eventOf(c)
		}
		return latest[key]
	}
	var unknown []*change // links that were never said to be down
	for _, c := range g.changes {
		if c.Kind != LinkDown && c.Kind != LinkUp || !c.unexplained() || c.derived {
			continue
		}
		switch since, wasDown := g.memory.linksDown[c.link]; {
		case c.Kind == LinkDown:
			place(c)
			g.memory.linksDown[c.link] = c.Time
		case wasDown:
			place(c).DownSince = since
			delete(g.memory.linksDown, c.link)
		default:
			unknown = append(unknown, c)
		}
	}
	// The links within a part of the network that joins the rest are learned with it.
	for _, s := range g.steps {
		if d := s.eventThat(LinkUp, s.gained); d != nil {
			for _, r := range s.gained {
				g.involve(d, r.id)
			}
		}
	}
	for _, c := range unknown {
		joined := func(d *draft) bool {
			return (d.Kind == RouterUp || d.Kind == LinkUp) && d.RouterID != c.RouterID && d.RouterID != c.NeighborID &&
				slices.Contains(g.eventsAt[c.RouterID], d) && slices.Contains(g.eventsAt[cmp.Or(c.NeighborID, c.DR)], d)
		}
		if d := g.eventAtEither(c, closeInTime, joined); d != nil {
			g.claim(d, c)
		} else {
			place(c)
		}
	}
}

// assignConnectivity gives the routers that were cut off or reconnected in each step to the event that did it.
func (g *grouper) assignConnectivity() {
	for _, s := range g.steps {
		if s.partial {
			continue
		}
		if d := s.eventThat(LinkDown, s.lost); d != nil {
			for _, r := range s.lost {
				d.CutOff = toggle(d.CutOff, &d.Reconnected, r.id)
			}
		}
		if d := s.eventThat(LinkUp, s.gained); d != nil {
			for _, r := range s.gained {
				d.Reconnected = toggle(d.Reconnected, &d.CutOff, r.id)
				g.involve(d, r.id)
			}
		}
	}
}

// eventThat returns the event of a link change at one of these routers, or else at a transit network.
func (s *step) eventThat(kind Kind, routers []*router) (atNetwork *draft) {
	for _, c := range s.links {
		if c.Kind != kind || c.event == nil {
			continue
		}
		if slices.ContainsFunc(routers, func(r *router) bool { return r.id == c.RouterID || r.id == c.NeighborID }) {
			return c.event
		}
		if c.DR != 0 {
			atNetwork = c.event
		}
	}
	return atNetwork
}

// toggle adds a router to a list, unless it cancels an entry in the opposite one.
func toggle(list []lsa.RouterID, opposite *[]lsa.RouterID, id lsa.RouterID) []lsa.RouterID {
	if i := slices.Index(*opposite, id); i >= 0 {
		*opposite = slices.Delete(*opposite, i, i+1)
		return list
	}
	return append(list, id)
}

func (g *grouper) findFlaps() {
	for _, c := range g.changes {
		d := c.event
		if c.Kind != LinkDown || d == nil || c.election != nil || d.cause != c && (d.Kind != RouterDown || d.Uncertain == "" || d.changes[0] != c) {
			continue
		}
		failures := slices.DeleteFunc(g.memory.flaps[c.link], func(at time.Time) bool { return c.step.at.Sub(at) > flapPeriod })
		if len(failures) == 0 {
			delete(g.memory.flapping, c.link)
		}
		failures = append(failures[max(len(failures)-flapCount+1, 0):], c.step.at)
		g.memory.flaps[c.link] = failures
		if len(failures) == flapCount && !g.memory.flapping[c.link] {
			g.memory.flapping[c.link] = true
			headline := c.Change
			headline.Kind = Flapping
			headline.Detail = fmt.Sprintf("down %d times in %v", flapCount, c.step.at.Sub(failures[0]).Round(time.Second))
			g.drafts = append(g.drafts, &draft{Event: Event{Change: headline, End: c.Time}, first: c.step.at, last: c.step.at})
		}
	}
}

// groupNeighbors reports what Hellos showed, where no LSA did.
func (g *grouper) groupNeighbors() {
	for _, c := range g.changes {
		if c.Kind != NeighborLost && c.Kind != NeighborBack || c.event != nil {
			continue
		}
		neighbor := areaRouter{c.AreaID, c.NeighborID}
		since, reported := g.memory.unheard[neighbor]
		explains := func(d *draft) bool {
			return d.After != nil && !d.Prefix.IsValid() && d.Kind != CostChange && d.Kind != Start
		}
		switch {
		case c.Kind == NeighborBack && reported:
			delete(g.memory.unheard, neighbor)
			g.eventOf(c).DownSince = since
		case c.Kind == NeighborBack || reported || !g.graph.router(c.NeighborID).downSince.IsZero():
		case g.eventAtEither(c, g.quietTime(), explains) == nil:
			g.memory.unheard[neighbor] = c.Time
			g.eventOf(c).Uncertain = "no LSA tells why, and the capture may miss changes until the adjacency is back"
		}
	}
}
