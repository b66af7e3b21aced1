package replay

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/hostname"
	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/packet/capture"
)

// A history is made in three stages:
//
//   - facts.go turns each LSA that changes into facts, such as one direction of a link;
//   - graph.go turns the facts of each step into changes: links, costs, prefixes, and who is connected;
//   - causes.go groups the changes of a batch into events, once the network has been quiet for long enough. Its rules
//     are in causes_routers.go, causes_links.go, causes_elections.go and causes_attributes.go.
//
// symptoms.go looks at the packets themselves.

const (
	// The changes within a step count as simultaneous, so that a link which moves between two Router-LSAs is no news.
	stepLen = 100 * time.Millisecond
	// closeInTime is MinLSInterval and a margin: the longest that an LSA lags behind its cause.
	closeInTime = 6 * time.Second
	// defaultDeadInterval is assumed for the links whose Hellos are not in the capture.
	defaultDeadInterval = 40 * time.Second
	maxDeadInterval     = 5 * time.Minute

	// A network that is never quiet has its batches cut, at a pause if there is one.
	longBatch       = 5 * time.Minute
	maxBatch        = 20 * time.Minute
	maxBatchChanges = 200_000
)

// History reads a capture and calls each with its events, in order of time, until that fails. Refreshes are no events.
// An event is reported once the network has been quiet for a dead interval, so a live capture works too.
//
// Events that end before from or begin after to are left out; a zero Moment sets no limit. The result has the capture's
// span and warnings, and its Databases are those at the end.
func History(in io.Reader, from, to Moment, each func(Event) error) (Input, error) {
	buffered := bufio.NewReaderSize(in, peekLen)
	if savedReader(buffered) != nil {
		return Input{}, ErrNotCapture
	}
	h := &history{deadInterval: defaultDeadInterval}
	var stopped error
	h.report = func(e Event) error {
		if stopped == nil && !e.End.Before(from.In(h.start)) && (to.IsZero() || !e.Time.After(to.In(h.start))) {
			stopped = each(e)
		}
		return stopped
	}
	input, err := scan(buffered, h.add)
	err = cmp.Or(err, h.endBatch())
	input.Databases = h.replay.databases()
	return input, cmp.Or(err, input.check(from, to))
}

type history struct {
	replay   Replay
	trackers []*tracker
	byID     [256]*tracker
	report   func(Event) error

	start time.Time
	// now never goes back. It is ahead of the capture's own clock by offset, once that has stepped back.
	now          time.Time
	offset       time.Duration
	lastStepBack time.Time
	deadInterval time.Duration // the longest of any Hello

	batchStart, lastChange time.Time // zero between batches
	batchChanges           int
}

// quietTime is the longest pause between a cause and its effect: the dead interval or the Wait timer, and origination.
func (h *history) quietTime() time.Duration { return h.deadInterval + 2*closeInTime }

// stamp returns the capture's own time.
func (h *history) stamp() time.Time { return h.now.Add(-h.offset) }

func (h *history) add(start time.Time, record capture.Record, p *packet.Packet) error {
	h.start = start
	flaw := h.setClock(record.Time)
	for _, t := range h.trackers {
		if t.step != nil && h.now.Sub(t.step.at) >= stepLen {
			t.endStep()
		}
	}
	if h.batchIsOver() {
		if err := h.endBatch(); err != nil {
			return err
		}
	}
	t := h.tracker(p.InstanceID)
	if flaw.Kind != "" {
		t.addSymptom(flaw, "")
	}
	t.instance.repeated = t.instance.repeated[:0]
	h.replay.Add(h.now, record.Interface, p)
	t.examine(record, p)
	return nil
}

// setClock moves the clock to a packet's time, and returns what is wrong with that, if anything.
func (h *history) setClock(stamp time.Time) (flaw Change) {
	switch passed := stamp.Sub(h.stamp()); {
	case h.now.IsZero():
		h.now = stamp
	case passed < -clockTolerance:
		h.offset = h.now.Sub(stamp)
		if h.now.Sub(h.lastStepBack) >= time.Minute {
			h.lastStepBack = h.now
			flaw = Change{Kind: ClockStep, Detail: fmt.Sprintf(
				"the capture's clock steps back by %v: times before and after this cannot be compared", -passed.Round(time.Millisecond))}
		}
	case h.offset > 0 && passed >= h.offset-clockTolerance && passed > clockTolerance && h.now.Sub(h.lastStepBack) < time.Minute:
		// Back on the first of two clocks whose packets alternate.
		h.offset = max(h.now.Sub(stamp), 0)
		h.now = stamp.Add(h.offset)
	case passed > 0:
		h.now = h.now.Add(passed)
		if passed > h.deadInterval {
			flaw = Change{Kind: CaptureGap, Detail: fmt.Sprintf(
				"the capture had no OSPF packet for %v: what changed meanwhile shows late or not at all", passed.Round(time.Second))}
		}
	}
	return flaw
}

// keepBatchOpen notes that something has happened whose effects may follow.
func (h *history) keepBatchOpen(until time.Time) {
	if h.batchStart.IsZero() {
		h.batchStart = h.now
	}
	if until.After(h.lastChange) {
		h.lastChange = until
	}
	h.batchChanges++
}

func (h *history) batchIsOver() bool {
	if h.batchStart.IsZero() {
		return false
	}
	age, pause := h.now.Sub(h.batchStart), h.now.Sub(h.lastChange)
	return pause >= h.quietTime() || age >= longBatch && pause >= 2*closeInTime || age >= maxBatch || h.batchChanges >= maxBatchChanges
}

func (h *history) endBatch() error {
	var drafts []*draft
	for _, t := range h.trackers {
		drafts = append(drafts, t.endBatch()...)
	}
	h.batchStart = time.Time{}
	h.batchChanges = 0
	slices.SortStableFunc(drafts, func(a, b *draft) int { return a.first.Compare(b.first) })
	for _, d := range drafts {
		if err := h.report(d.Event); err != nil {
			return err
		}
	}
	return nil
}

// A tracker follows one instance.
type tracker struct {
	*history
	instance *Instance
	since    time.Time
	// complete says that the LSDB has all of the routers' LSAs, so that one which is heard for the first time is new.
	complete  bool
	exchanged bool // a database exchange was heard
	reader    lsaview.Reader
	hostnames hostname.Names
	facts     facts
	graph     graph
	symptoms  symptoms
	memory    memory

	snapshot *lsdb.Snapshot // after the last step
	step     *step          // the one that is open, or nil

	// The current batch.
	starting *draft // nil in all but the first
	steps    []*step
	changes  []*change
	drafts   []*draft
}

func (h *history) tracker(id packet.InstanceID) *tracker {
	if h.byID[id] != nil {
		return h.byID[id]
	}
	t := &tracker{
		history: h, instance: h.replay.instance(id), since: h.now, hostnames: hostname.Names{}, reader: lsaview.Reader{Format: lsaview.Either},
		facts: newFacts(), graph: newGraph(), symptoms: newSymptoms(), memory: newMemory(), snapshot: new(lsdb.Snapshot),
	}
	t.instance.DB.Watch(t.onChange)
	t.instance.listsRepeated = true
	t.starting = t.addSymptom(Change{Kind: Start}, "")
	h.byID[id] = t
	h.trackers = append(h.trackers, t)
	return t
}

// endBatch returns the events of the batch.
func (t *tracker) endBatch() []*draft {
	if t.step != nil {
		t.endStep()
	}
	if !t.complete {
		elapsed := t.now.Sub(t.since)
		mayHaveAll := len(t.graph.routers) > 0 && (t.exchanged || elapsed > lsa.MaxAge/2)
		t.complete = elapsed > lsa.MaxAge || mayHaveAll && len(t.instance.Missing()) == 0
	}
	t.findCauses()
	drafts := t.drafts
	for _, d := range drafts {
		t.finish(d)
	}
	t.starting = nil
	t.steps = nil
	t.changes = nil
	t.drafts = nil
	return drafts
}
