package replay

import (
	"cmp"
	"maps"
	"slices"
	"time"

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
