// Package instance joins interfaces, flooding, origination and the routing table calculation into one protocol instance:
// a deterministic machine that does no I/O.
//
// Each step calls [Instance.SetTime], [Instance.Receive] for each packet, [Instance.Advance] and [Instance.Calculate].
package instance

import (
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/export"
	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/internal/ownlsa"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/lsdb/origin"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/spf"
)

// Config is what an instance keeps for its whole life.
type Config struct {
	RouterID lsa.RouterID
	Family   lsa.Family
	Random   *rand.Rand
	Log      *slog.Logger
	Sources  *export.Sources // see [Instance.Announce]
	Host     Host
	Counters *Counters
	Pool     *lsa.Pool
}

// A Host is the router around an instance. Its methods may read the instance, and must not change it.
type Host interface {
	// Send sends one packet. The body is valid only during the call.
	Send(i *Interface, dst netip.Addr, body packet.Body)

	// Clock returns the real time, for measuring a calculation, or always the zero time.
	Clock() time.Time

	// LSDBChanged is told of each significant change.
	LSDBChanged(lsdb.Change)
	InterfaceChanged(*Interface, iface.Transition)
	NeighborChanged(*Interface, *neighbor.Neighbor, neighbor.Transition)
	// WatchChanged says that BFD should begin or cease to watch a neighbor at an address.
	WatchChanged(i *Interface, id lsa.RouterID, addr netip.Addr, watch bool)
	// OpaqueChanged says that another router's LSA that [IsOpaque] has come, changed or been flushed, or that its
	// advertising router has become reachable or unreachable.
	OpaqueChanged(d lsdb.Domain, l lsa.LSA, reachable bool)
	// DuplicateRouterID is [origin.Originator.OnDuplicateRouterID].
	DuplicateRouterID(lsa.Key)
	// PrefixesLeftOut says how many of an interface's prefixes do not fit its Link-LSA, whenever that changes.
	PrefixesLeftOut(i *Interface, count int)
}

// An Instance is one run of the protocol, with its own LSDB and routing table.
type Instance struct {
	DB     *lsdb.DB
	Routes *spf.Calculator

	config   Config
	settings Settings
	now      time.Time // of the current or last step
	reader   lsaview.Reader

	flooder    *flood.Flooder
	originator *origin.Originator
	encoder    *ownlsa.Encoder
	exporter   *export.Exporter

	interfaces []*Interface               // sorted by name and area
	activeOn   map[lsdb.Domain]*Interface // the one that sends and receives on each link
	timers     timer.Queue[*Interface]

	// These spare a look at all interfaces.
	withNeighbors []*Interface // in state 2-Way or beyond
	standbys      []*Interface
	virtualLinks  int
	longestDead   time.Duration // RouterDeadInterval, when our LSAs were last built
	unsynced      *Interface    // the last that was found to hold up the first table
	adjacentAreas []lsa.AreaID

	originating       bool              // the changes in the LSDB are the originator's
	mode              ownlsa.RouterMode // as our LSAs reflect it
	ownLSAsDirty      bool              // the LSAs that describe our interfaces have to be built again
	nextRebuild       time.Time         // but not before this
	activeAreas       []export.ActiveArea
	wasActive         map[lsa.AreaID]bool // at any time since the area was configured
	hadExternals      bool                // when those LSAs were built
	stubRouterUntil   time.Time           // the end of the stub router advertisement after the start
	virtualLinksDirty bool
	gatherings        map[lsa.AreaID]*gathering

	announceAt time.Time // the end of the AnnouncementDelay
	customs    customLSAs

	sr  srState
	frr fastReroute

	hasHybrid     bool
	routerLSAs    routerLSAIndex // nil unless it is needed
	doNotAge      doNotAgeState
	hadAdjacency  bool
	borrowing     borrowing
	calculation   calculation
	opaque        opaqueTracker
	overflowCheck time.Time
	helper        grHelper

	startedAt time.Time
	complete  bool
	restart   restart
	shutdown  shutdown
}

// New returns an instance with no interface.
func New(config Config) *Instance {
	in := &Instance{
		DB: &lsdb.DB{Family: config.Family}, config: config, ownLSAsDirty: true,
		activeOn: map[lsdb.Domain]*Interface{}, gatherings: map[lsa.AreaID]*gathering{}, wasActive: map[lsa.AreaID]bool{}, opaque: newOpaqueTracker(),
		customs: customLSAs{byPlace: map[customPlace]map[export.CustomKey]bool{}},
	}
	in.flooder = flood.New(in.DB, config.RouterID)
	in.flooder.SetPool(config.Pool)
	in.originator = origin.New(in.DB, in.flooder, config.RouterID)
	in.originator.Random = config.Random
	in.originator.OnDuplicateRouterID = config.Host.DuplicateRouterID
	in.originator.Suspend(in.suspends)
	in.encoder = ownlsa.NewEncoder(in.DB, in.originator, config.RouterID, config.Log)
	in.Routes = spf.New(in.DB, config.RouterID)
	in.Routes.SetFormat(spf.FormatLegacy)
	in.Routes.RetainFlushed(in.retain)
	in.exporter = export.New(export.Config{
		RouterID: config.RouterID, DB: in.DB, Encoder: in.encoder, Routes: in.Routes, Sources: config.Sources, Log: config.Log,
	})
	in.DB.Watch(in.onLSDBChange)
	return in
}

func (in *Instance) onLSDBChange(c lsdb.Change) {
	key := c.Key()
	role := in.reader.Role(key.Type)
	if c.Significant() {
		in.config.Host.LSDBChanged(c)
		if role != lsaview.None {
			in.calculation.noteChange(key)
		}
	}
	if in.originating && c.New.Live() {
		in.config.Counters.Originations++
	}
	in.helper.onLSDBChange(c, role)
	if role == lsaview.Router {
		in.onRouterLSA(c)
	}
	in.trackDCBit(c, role)
	if key.AdvRouter == in.config.RouterID {
		return
	}
	if role == lsaview.Link && c.Significant() {
		in.ownLSAsDirty = true // a DR builds the network's LSAs from its neighbors' Link-LSAs
	}
	if key.Type == lsa.TypeGrace && in.settings.SR.enabled() {
		in.ownLSAsDirty = true // see needsSID
	}
	in.trackSharedAddrs(c, role)
	in.trackOpaque(c)
}

// SetTime comes first in each step.
func (in *Instance) SetTime(now time.Time) {
	in.now = now
	if in.startedAt.IsZero() {
		in.startedAt = now
	}
}

// Advance runs the timers, originates, and sends every packet that is due.
func (in *Instance) Advance(now time.Time) {
	if in.Stopped() {
		return
	}
	in.flooder.Advance(now)
	in.sweepDoNotAge(now)
	in.flushDisallowed(now)
	in.recoverFromOverflow(now)
	in.continueShutdown(now)
	sliceDone := false
	for !in.Stopped() {
		if !sliceDone {
			in.originate(now) // first, so that a stale LSA of ours is replaced before it is flooded on
			sliceDone = in.hasMoreToOriginate(now)
		}
		for link := range in.flooder.Woken() {
			in.syncInterface(in.activeOn[link.Domain()])
		}
		if !timer.Due(now, in.timers.Next()) {
			return
		}
		for i, due := in.timers.Pop(now); due; i, due = in.timers.Pop(now) {
			in.endListening(now, i)
			before := in.flooder.Retransmissions()
			i.Advance(now, i.send)
			in.config.Counters.Retransmissions += in.flooder.Retransmissions() - before
			in.syncInterface(i)
		}
	}
}

// Deadline is when Advance and Calculate are next due, or the zero time.
func (in *Instance) Deadline(now time.Time) (at time.Time) {
	if in.Stopped() {
		return at
	}
	include := func(deadlines ...time.Time) {
		for _, each := range deadlines {
			at = timer.Earliest(at, each)
		}
	}
	include(in.timers.Next(), in.flooder.Deadline(), in.helper.deadline(now), in.opaque.sweepAt, in.doNotAge.flushAt, in.overflowCheck)
	if !in.restart.relearning {
		include(in.originator.Deadline(now))
	}
	if in.shutdown.flushing {
		return now
	}
	if in.shutdown.begun() {
		include(in.shutdown.next)
		return at
	}
	working := in.virtualLinksDirty || in.calculation.running || in.frr.calculating || in.config.Sources.Busy()
	if working || in.ownLSAsDirty && !in.RebuildWaits() {
		return now
	}
	if in.RebuildWaits() {
		include(in.nextRebuild)
	} else {
		include(in.gatherDeadline(), in.stubRouterUntil)
	}
	if in.mayExport() {
		include(in.exporter.Deadline(now))
	}
	if !in.complete {
		include(now.Add(completionPoll))
	}
	include(in.announceAt, in.calculation.backoff.Deadline(), in.calculation.nextRelease(), in.restart.checkAt)
	return at
}

// Idle reports whether nothing is under way: no election, exchange, origination, retransmission, calculation or
// graceful restart, ours or a neighbor's.
func (in *Instance) Idle(now time.Time) bool {
	if in.Stopped() {
		return true
	}
	return in.routesCurrent() && in.exporter.Deadline(now).IsZero() && len(in.calculation.retained) == 0 && !in.frr.calculating &&
		!in.Restarting() && len(in.helper.helped) == 0 &&
		in.flooder.Unacknowledged() == 0 && !slices.ContainsFunc(in.interfaces, (*Interface).formingAdjacencies)
}

// Mode returns the router mode that is in effect.
func (in *Instance) Mode() ownlsa.RouterMode { return in.mode }

// OverLimits is [flood.Flooder.OverLimits].
func (in *Instance) OverLimits() bool { return in.flooder.OverLimits() }

// Delayed is [ownlsa.Encoder.Delayed].
func (in *Instance) Delayed() map[ownlsa.Name]lsa.LSA { return in.encoder.Delayed() }

// DelayedRevision is [ownlsa.Encoder.Revision].
func (in *Instance) DelayedRevision() uint64 { return in.encoder.Revision() }

// HasExternals reports whether the application redistributes any route into the AS.
func (in *Instance) HasExternals() bool { return in.exporter.HasExternals() }
