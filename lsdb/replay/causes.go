package replay

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
)

const (
	// A link that goes down this often within flapPeriod is flapping.
	flapCount  = 3
	flapPeriod = 10 * time.Minute
	// Earlier batches are remembered for this long.
	memorySpan = 24 * time.Hour
)

// A draft is an event that is being put together.
type draft struct {
	Event
	first, last time.Time // on the history's clock
	cause       *change   // the one that is its headline, if any is
	changes     []*change
}

// near reports whether a time is within a margin of the event.
func (d *draft) near(at time.Time, margin time.Duration) bool {
	return !at.Before(d.first.Add(-margin)) && !at.After(d.last.Add(margin))
}

// memory is what one batch passes to the next.
type memory struct {
	linksDown   map[link]time.Time       // on the capture's clock
	flaps       map[link][]time.Time     // the latest failures, up to flapCount
	flapping    map[link]bool            // and that was reported
	wentAlong   map[fact]time.Time       // the prefixes that were withdrawn as an effect
	unheard     map[areaRouter]time.Time // the neighbors of NeighborLost events, on the capture's clock
	forgottenAt time.Time
}

func newMemory() memory {
	return memory{
		linksDown: map[link]time.Time{}, flaps: map[link][]time.Time{}, flapping: map[link]bool{},
		wentAlong: map[fact]time.Time{}, unheard: map[areaRouter]time.Time{},
	}
}

func (m *memory) forget(now time.Time) {
	if now.Sub(m.forgottenAt) < time.Hour {
		return
	}
	m.forgottenAt = now
	maps.DeleteFunc(m.linksDown, func(_ link, at time.Time) bool { return now.Sub(at) > memorySpan })
	maps.DeleteFunc(m.wentAlong, func(_ fact, at time.Time) bool { return now.Sub(at) > memorySpan })
	maps.DeleteFunc(m.unheard, func(_ areaRouter, at time.Time) bool { return now.Sub(at) > memorySpan })
	maps.DeleteFunc(m.flaps, func(_ link, at []time.Time) bool { return now.Sub(at[len(at)-1]) > memorySpan })
	maps.DeleteFunc(m.flapping, func(l link, _ bool) bool { return m.flaps[l] == nil })
}

// A grouper gives each change of a batch to an event. The rules that explain most come first.
type grouper struct {
	*tracker
	linkChanges map[lsa.RouterID][]*change // at each router, in order of time
	withdrawals map[port][]time.Time
	eventsAt    map[lsa.RouterID][]*draft // that involve each router
	elections   []*change
}

func (t *tracker) findCauses() {
	g := &grouper{tracker: t, linkChanges: map[lsa.RouterID][]*change{}, withdrawals: map[port][]time.Time{}, eventsAt: map[lsa.RouterID][]*draft{}}
	for _, s := range t.steps {
		for _, p := range s.withdrawals {
			g.withdrawals[p] = append(g.withdrawals[p], s.at)
		}
		for _, c := range s.links {
			g.linkChanges[c.RouterID] = append(g.linkChanges[c.RouterID], c)
			g.linkChanges[c.NeighborID] = append(g.linkChanges[c.NeighborID], c)
		}
	}
	g.groupDuplicates()
	g.findElections()
	g.groupStart()
	g.groupRouters()
	g.groupLinks()
	g.groupElections()
	g.assignConnectivity()
	g.findFlaps()
	g.groupAttributes()
	t.memory.forget(t.now)
}

func (g *grouper) newEvent(headline Change, s *step) *draft {
	headline.Time = s.stamp
	d := &draft{Event: Event{Change: headline, End: s.stamp, Before: s.before, After: s.after}, first: s.at, last: s.at}
	g.drafts = append(g.drafts, d)
	g.involve(d, headline.RouterID)
	return d
}

// eventOf makes a change the cause of an event of its own.
func (g *grouper) eventOf(c *change) *draft {
	d := g.newEvent(c.Change, c.step)
	d.cause = c
	g.claim(d, c)
	return d
}

func (g *grouper) involve(d *draft, routers ...lsa.RouterID) {
	for _, id := range routers {
		if id != 0 && !slices.Contains(g.eventsAt[id], d) {
			g.eventsAt[id] = append(g.eventsAt[id], d)
		}
	}
}

// claim makes a change part of an event, which then spans its time.
func (g *grouper) claim(d *draft, c *change) {
	g.attach(d, c)
	g.involve(d, c.RouterID, c.NeighborID, c.DR)
	if c.step.at.Before(d.first) {
		d.first = c.step.at
	}
	if c.step.at.After(d.last) {
		d.last = c.step.at
	}
}

// attach is claim for an effect that causes nothing further, so that unrelated changes cannot form a chain.
func (g *grouper) attach(d *draft, c *change) {
	c.event = d
	d.changes = append(d.changes, c)
}

func (c *change) unexplained() bool { return c.event == nil && c.election == nil }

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

// eventAt returns the event nearest to a time, within a margin, that involves a router and is accepted.
func (g *grouper) eventAt(id lsa.RouterID, at time.Time, margin time.Duration, accept func(*draft) bool) *draft {
	return nearest(g.eventsAt[id], at, margin, accept)
}

func (g *grouper) eventAtEither(c *change, margin time.Duration, accept func(*draft) bool) *draft {
	return cmp.Or(g.eventAt(c.NeighborID, c.step.at, margin, accept), g.eventAt(c.RouterID, c.step.at, margin, accept))
}

func nearest(drafts []*draft, at time.Time, margin time.Duration, accept func(*draft) bool) (best *draft) {
	distance := func(d *draft) time.Duration { return max(d.first.Sub(at), at.Sub(d.last), 0) }
	for _, d := range drafts {
		if d.near(at, margin) && accept(d) && (best == nil || distance(d) <= distance(best)) {
			best = d
		}
	}
	return best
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

func isRouterEvent(d *draft) bool {
	return d.Kind == Start || d.Kind == RouterDown || d.Kind == RouterUp || d.Kind == RouterRestart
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

// finish fills in what an event has from its changes.
func (t *tracker) finish(d *draft) {
	d.InstanceID = t.instance.ID
	d.Change = t.named(d.Change)
	slices.SortStableFunc(d.changes, func(a, b *change) int { return a.step.at.Compare(b.step.at) })
	for _, c := range d.changes {
		// A network of two routers has a change for each.
		mirrored := c.network != port{} && c.NeighborID != 0 && c.NeighborID < c.RouterID && c.Kind != Election
		if c != d.cause && c.election == nil && !mirrored && d.Kind != Start {
			d.Effects = append(d.Effects, t.named(c.Change))
		}
	}
	if len(d.changes) > 0 {
		first, last := d.changes[0].step, d.changes[len(d.changes)-1].step
		if d.Kind != Start && !first.at.After(d.first) {
			d.Before = first.before
		}
		if !last.at.Before(d.last) {
			d.End = last.stamp
			d.After = last.after
		}
	}
	own := func(id lsa.RouterID) bool { return d.Kind == Start || isRouterEvent(d) && id == d.RouterID }
	d.CutOff = slices.Compact(slices.Sorted(slices.Values(slices.DeleteFunc(d.CutOff, own))))
	d.Reconnected = slices.Compact(slices.Sorted(slices.Values(slices.DeleteFunc(d.Reconnected, own))))
}

func (t *tracker) named(c Change) Change {
	c.Hostname = t.hostnames[c.RouterID]
	c.NeighborHostname = t.hostnames[c.NeighborID]
	return c
}
