// Package instance joins interfaces, flooding, origination and the route calculation into one protocol instance: a
// deterministic machine that does no I/O.
package instance

import (
	"errors"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/iface"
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
	Family   lsa.Family
	Random   *rand.Rand
	Log      *slog.Logger
	Sources  *origin.Sources // see [Instance.Restate]

	// OnForeign is told of another router's LSA that is [ForHost] when it comes, changes or is flushed, and when its
	// originator is lost or found.
	OnForeign func(d lsdb.Domain, l lsa.LSA, reachable bool)
	// OnContest is [origin.Originator.OnContest].
	OnContest func(lsa.Key)
	// OnPrefixesLeftOut is told how many of a port's prefixes do not fit its Link-LSA, whenever that changes.
	OnPrefixesLeftOut func(p *Port, count int)
}

// An Instance is one run of the protocol, with its own database and routes.
type Instance struct {
	DB     *lsdb.DB
	Routes *spf.Calculator

	config     Config
	settings   Settings
	now        time.Time // of the last packet or step
	flooder    *flood.Flooder
	originator *origin.Originator
	exporter   *origin.Exporter
	ports      []*Port // sorted by name
	speaking   map[lsdb.Domain]*Port
	timers     timer.Queue[*Port]

	outdated     bool                // what we say of ourselves may have changed
	attached     []origin.Attachment // where we have a Router-LSA
	hadExternals bool
	stanceEnds   time.Time
	virtualStale bool // virtual links may have to follow their transit areas

	backoff     spf.Backoff
	revision    uint64 // of Routes, as the back-off has seen it
	calculating bool
	rerouted    bool          // by the calculation that is under way
	retained    []retainedLSA // by their ends

	foreign       foreign
	overflowCheck time.Time
	help          helping

	startedAt time.Time
	complete  bool
	restart   restart
	stop      shutdown
}

// New returns an instance with no interface.
func New(config Config) *Instance {
	in := &Instance{
		DB: &lsdb.DB{Family: config.Family}, config: config, outdated: true, speaking: map[lsdb.Domain]*Port{},
		foreign: foreign{keys: map[Sender]map[lsa.Key]struct{}{}, lostAt: map[Sender]time.Time{}},
	}
	in.flooder = flood.New(in.DB, config.RouterID)
	in.originator = origin.New(in.DB, in.flooder, config.RouterID, config.Random)
	in.originator.OnContest = config.OnContest
	in.Routes = spf.New(in.DB, config.RouterID)
	in.Routes.RetainFlushed(in.retain)
	in.exporter = origin.NewExporter(in.originator, in.Routes, config.Sources, config.Log)
	in.DB.Watch(in.notice)
	return in
}

func (in *Instance) notice(c lsdb.Change) {
	in.help.notice(c)
	if key := c.Key(); key.AdvRouter != in.config.RouterID {
		// A Designated Router speaks for the link out of its neighbors' Link-LSAs.
		in.outdated = in.outdated || key.Type == lsa.TypeLink && c.Significant()
		in.noticeForeign(c)
	}
	in.restart.noticeRouterLSA(c)
}

// SetTime comes first in each step.
func (in *Instance) SetTime(now time.Time) {
	in.now = now
	if in.startedAt.IsZero() {
		in.startedAt = now
	}
}

// Receive gives a packet to the port that it is for.
func (in *Instance) Receive(now time.Time, p *Port, src, dst netip.Addr, pkt *packet.Packet) ([]flood.Discard, error) {
	defer in.follow(p)
	if pkt.RouterID == in.config.RouterID && in.receiveOwn(now, p, src, pkt) {
		return nil, iface.ErrOwnPacket
	}
	discards, err := p.Receive(now, src, dst, pkt)
	if slices.ContainsFunc(discards, func(d flood.Discard) bool { return errors.Is(d.Err, flood.ErrFull) }) {
		in.overflow(now)
	}
	in.followHelp(now)
	return discards, err
}

// Speak runs the timers, originates, and sends every packet that is due.
func (in *Instance) Speak(now time.Time) {
	if in.Stopped() {
		return
	}
	in.flooder.Advance(now)
	in.sweepDoNotAge(now)
	in.recoverFromOverflow(now)
	in.continueStop(now)
	for !in.Stopped() {
		in.originate(now) // first, so that a stale LSA of ours is answered before it is passed on
		for link := range in.flooder.Woken() {
			in.follow(in.speaking[link.Domain()])
		}
		if !timer.Due(now, in.timers.Next()) {
			return
		}
		for p, due := in.timers.Pop(now); due; p, due = in.timers.Pop(now) {
			in.endListening(now, p)
			p.Advance(now, p.send)
			in.follow(p)
		}
	}
}

func (in *Instance) originate(now time.Time) {
	in.followHelp(now)
	in.describe(now)
	if in.virtualStale && in.tableFit() {
		in.virtualStale = false
		in.followVirtualLinks(now)
		in.describe(now)
	}
	if in.exporting() {
		in.exporter.Advance(now)
	}
	if !in.stop.begun() {
		in.continueRestart(now)
	}
	in.originator.Advance(now)
}

// tableFit reports whether the routing table may be read.
func (in *Instance) tableFit() bool { return !in.calculating && !in.stop.begun() }

func (in *Instance) exporting() bool { return in.tableFit() && !in.restart.relearning }

// Calculate does one slice of the route calculation, if that is due.
func (in *Instance) Calculate(now time.Time) {
	if in.stop.begun() {
		return // our own LSAs may be gone, but traffic flows until the neighbors have heard of that
	}
	in.releaseRetained(now)
	if revision := in.Routes.Revision(); revision != in.revision {
		in.revision = revision
		in.backoff.Event(now)
	}
	if in.backoff.Fire(now) {
		in.startCalculation()
	}
	if in.calculating && in.Routes.Continue(prefixesPerSlice) {
		in.endCalculation()
	}
	in.followFirstTable(now)
	if in.complete && in.tableCurrent() {
		in.exporter.CheckForwarders()
	}
}

func (in *Instance) startCalculation() {
	in.rerouted, in.calculating = in.Routes.Start() || in.rerouted, true
}

func (in *Instance) endCalculation() {
	if in.rerouted {
		in.exporter.Rerouted()
		in.followSenders()
	}
	in.calculating, in.rerouted, in.virtualStale = false, false, slices.ContainsFunc(in.ports, (*Port).isVirtual)
}

// Deadline is when Speak and Calculate are next due, or the zero time.
func (in *Instance) Deadline(now time.Time) (at time.Time) {
	if in.Stopped() {
		return at
	}
	earliest := func(deadlines ...time.Time) time.Time {
		for _, each := range deadlines {
			at = timer.Earliest(at, each)
		}
		return at
	}
	earliest(in.timers.Next(), in.flooder.Deadline(), in.originator.Deadline(now), in.help.deadline(now), in.foreign.sweepAt, in.overflowCheck)
	if in.stop.begun() {
		return earliest(in.stop.next)
	}
	earliest(in.stanceEnds)
	if in.exporting() {
		earliest(in.exporter.Deadline(now))
	}
	switch {
	case in.outdated, in.virtualStale && in.tableFit():
		return now
	case in.calculating:
		return now
	case !in.complete:
		earliest(now.Add(completionPoll))
	}
	return earliest(in.backoff.Deadline(), in.restart.lookAt, in.nextRelease())
}

// Idle reports whether nothing is under way: no election, exchange, origination, retransmission, calculation or
// graceful restart, ours or a neighbor's.
func (in *Instance) Idle(now time.Time) bool {
	if in.Stopped() {
		return true
	}
	return in.tableCurrent() && in.exporter.Deadline(now).IsZero() && !in.Restarting() && len(in.help.cases) == 0 &&
		in.flooder.Unacknowledged() == 0 && !slices.ContainsFunc(in.ports, (*Port).forming) && len(in.retained) == 0
}

func (in *Instance) tableCurrent() bool {
	return !in.outdated && !in.virtualStale && !in.exporter.Busy() && in.originator.Settled() && !in.calculating && in.backoff.Deadline().IsZero()
}

// OverLimits is [flood.Flooder.OverLimits].
func (in *Instance) OverLimits() bool { return in.flooder.OverLimits() }

// Delayed is [origin.Originator.Delayed].
func (in *Instance) Delayed() map[origin.Name]lsa.LSA { return in.originator.Delayed() }

// DelayedRevision is [origin.Originator.DelayedRevision].
func (in *Instance) DelayedRevision() uint64 { return in.originator.DelayedRevision() }

// HasExternals reports whether the router brings any route into the AS.
func (in *Instance) HasExternals() bool { return in.exporter.HasExternals() }
