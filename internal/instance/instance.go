// Package instance joins interfaces, flooding, origination and the route calculation into one protocol instance: a
// deterministic machine that does no I/O.
package instance

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/origin"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/spf"
)

// prefixesPerSlice bounds the work between two looks at the Hello timers.
const prefixesPerSlice = 2048

// Config is what an instance keeps for its whole life.
type Config struct {
	RouterID lsa.RouterID
	Random   *rand.Rand
}

// An Instance is one run of the protocol, with its own database and routes.
type Instance struct {
	DB     *lsdb.DB
	Routes *spf.Calculator

	config     Config
	flooder    *flood.Flooder
	originator *origin.Originator
	exporter   *origin.Exporter
	areas      []origin.Area       // by Area ID
	attached   []origin.Attachment // where we have a Router-LSA
	ports      []*Port             // sorted by name
	speaking   map[lsa.InterfaceID]*Port
	timers     timer.Queue[*Port]
	rerouted   bool // virtual links may have to follow
	outdated   bool // what we say of ourselves may have changed

	backoff     spf.Backoff
	revision    uint64 // of Routes, as the back-off has seen it
	calculating bool
	wrap        wrapPause

	startedAt time.Time
	complete  bool
	stop      shutdown
}

// New returns an instance with no interface.
func New(config Config) *Instance {
	in := &Instance{DB: new(lsdb.DB), config: config, outdated: true, speaking: map[lsa.InterfaceID]*Port{}}
	in.flooder = flood.New(in.DB, config.RouterID)
	in.originator = origin.New(in.DB, in.flooder, config.RouterID, config.Random)
	in.Routes = spf.New(in.DB, config.RouterID)
	in.exporter = origin.NewExporter(in.originator, in.Routes)
	in.DB.Watch(func(c lsdb.Change) {
		// A Designated Router speaks for the link out of its neighbours' Link-LSAs.
		if key := c.Key(); key.Type == lsa.TypeLink && key.AdvRouter != config.RouterID && c.Significant() {
			in.outdated = true
		}
		in.wrap.notice(c)
	})
	return in
}

// SetDelays takes the delays of b, and leaves a calculation that is scheduled as it is.
func (in *Instance) SetDelays(b spf.Backoff) {
	own := &in.backoff
	own.InitialDelay, own.ShortDelay, own.LongDelay = b.InitialDelay, b.ShortDelay, b.LongDelay
	own.TimeToLearn, own.HoldDown = b.TimeToLearn, b.HoldDown
}

// Receive gives a packet to the port that it is for.
func (in *Instance) Receive(now time.Time, p *Port, src, dst netip.Addr, pkt *packet.Packet) ([]flood.Discard, error) {
	defer in.follow(p)
	return p.Receive(now, src, dst, pkt)
}

// Speak runs the timers, originates, and sends every packet that is due.
func (in *Instance) Speak(now time.Time) {
	if in.startedAt.IsZero() {
		in.startedAt = now
	}
	in.flooder.Advance(now)
	in.continueStop(now)
	for {
		// This comes first, so that a stale LSA of ours is answered before it is passed on.
		in.describe()
		if in.rerouted && in.exporting() {
			in.rerouted = false
			in.followVirtualLinks(now)
			in.describe()
		}
		if in.exporting() {
			in.exporter.Advance(now)
		}
		in.originator.Advance(now)
		for link := range in.flooder.Woken() {
			in.follow(in.speaking[link.Config().InterfaceID])
		}
		if !timer.Due(now, in.timers.Next()) {
			return
		}
		for p, due := in.timers.Pop(now); due; p, due = in.timers.Pop(now) {
			p.Advance(now, p.send)
			in.follow(p)
		}
	}
}

// exporting reports whether the routing table is fit to make LSAs from.
func (in *Instance) exporting() bool { return !in.calculating && !in.stop.begun() }

// Calculate does one slice of the route calculation, if that is due.
func (in *Instance) Calculate(now time.Time) {
	if in.stop.begun() && !in.Stopped() {
		return // our own LSAs are gone, but traffic flows until the neighbours have heard of that
	}
	if revision := in.Routes.Revision(); revision != in.revision {
		in.revision = revision
		in.backoff.Event(now)
	}
	if in.wrap.holds(now) {
		return
	}
	if in.backoff.Fire(now) {
		in.Routes.Start()
		in.calculating = true
	}
	if in.calculating {
		if in.calculating = !in.Routes.Continue(prefixesPerSlice); !in.calculating {
			in.exporter.Calculated()
			in.rerouted = slices.ContainsFunc(in.ports, (*Port).isVirtual)
		}
	}
	in.complete = in.complete || in.firstTableDone(now)
}

// Deadline is when Speak and Calculate are next due, or the zero time.
func (in *Instance) Deadline(now time.Time) time.Time {
	at := timer.Earliest(in.timers.Next(), timer.Earliest(in.flooder.Deadline(), in.originator.Deadline()))
	if in.exporting() {
		at = timer.Earliest(at, in.exporter.Deadline(now))
	}
	switch {
	case in.stop.begun() && !in.Stopped():
		return timer.Earliest(at, in.stop.next)
	case now.Before(in.wrap.until):
		return timer.Earliest(at, in.wrap.until)
	case in.calculating, in.rerouted && in.exporting():
		return now
	case !in.complete:
		at = timer.Earliest(at, now.Add(completionPoll))
	}
	return timer.Earliest(at, in.backoff.Deadline())
}

// Idle reports whether nothing is under way: no election, exchange, origination, retransmission or calculation.
func (in *Instance) Idle(now time.Time) bool {
	return in.tableCurrent() && (!in.exporting() || in.exporter.Deadline(now).IsZero()) &&
		in.flooder.Unacknowledged() == 0 && !slices.ContainsFunc(in.ports, (*Port).forming)
}

func (in *Instance) tableCurrent() bool {
	return !in.outdated && !in.rerouted && in.originator.Settled() && !in.calculating && in.backoff.Deadline().IsZero()
}
