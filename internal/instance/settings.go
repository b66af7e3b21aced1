package instance

import (
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/export"
	"github.com/ospfv3/ospfv3/internal/ownlsa"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/spf"
)

// Settings are what can change while an instance runs, apart from its interfaces and announcements.
type Settings struct {
	Areas        []export.AreaConfig // by Area ID
	Backoff      spf.Backoff
	Limits       flood.Limits
	Hostname     string
	Capabilities lsa.Capabilities
	Mode         ownlsa.RouterMode
	OnStartup    StartupStub

	MinLSInterval, MinLSArrival time.Duration
	SummaryAddresses            []export.Range
	HasPatterns                 bool // interfaces come with their links, so there may be more than there are
	AnnouncementDelay           time.Duration
	AwaitAnnouncements          bool // a graceful restart waits for [Instance.AnnouncementsComplete]

	Extended    ownlsa.ExtendedMode
	SR          SegmentRouting
	FastReroute spf.FastReroute // without the excluded interfaces
	TEAddr      netip.Addr      // zero takes that of a loopback, if an interface has TE attributes
	Information []lsa.TLV       // the application's, for Router Information
}

// A StartupStub is a stub router advertisement (RFC 6987) that lasts for some time after a start that is not graceful.
type StartupStub struct {
	MaxMetric, NoTransit bool
	Duration             time.Duration
}

// Apply keeps s. It leaves a calculation that is scheduled as it is. An area that goes, or changes its type, must have no
// interfaces.
func (in *Instance) Apply(s Settings) {
	in.dropUnusedDomains(s.Areas)
	b := &in.calculation.backoff
	b.InitialDelay = s.Backoff.InitialDelay
	b.ShortDelay = s.Backoff.ShortDelay
	b.TimeToLearn = s.Backoff.TimeToLearn
	b.HoldDown = s.Backoff.HoldDown
	in.setDoNotAgeSupport(s.Mode.DoNotAge)
	in.setExtended(s.Extended)
	in.setSegmentRouting(s.SR)
	in.exporter.SetSummaryAddresses(s.SummaryAddresses)
	in.flooder.SetLimits(s.Limits)
	in.flooder.SetMinArrival(s.MinLSArrival)
	in.originator.MinInterval = s.MinLSInterval
	if s.Mode != in.settings.Mode {
		in.markLinkLSAsDirty()
	}
	in.settings = s
	in.rebuildAtOnce()
	for key := range in.config.Sources.Customs() { // the settings decide which types are free
		in.updateCustomLSA(key)
	}
	if s.Capabilities&lsa.CanHelpRestart == 0 {
		in.helper.cancel(func(helpedNeighbor) bool { return true })
	}
}

// dropUnusedDomains forgets the LSAs of areas that are gone or have another type, and those of the AS once no area takes them.
func (in *Instance) dropUnusedDomains(areas []export.AreaConfig) {
	unused := map[lsdb.Domain]bool{}
	for _, old := range in.settings.Areas {
		if !slices.ContainsFunc(areas, func(a export.AreaConfig) bool { return a.ID == old.ID && a.Options == old.Options }) {
			unused[lsdb.Area(old.ID)] = true
			delete(in.wasActive, old.ID)
		}
	}
	if len(unused) == 0 {
		return
	}
	unused[lsdb.AS()] = !slices.ContainsFunc(areas, export.AreaConfig.FloodsExternals)
	in.originator.FlushNow(in.now, func(d lsdb.Domain) bool { return unused[d] })
	for store := range in.DB.Stores() {
		if unused[store.Domain()] {
			in.DB.Drop(store.Domain())
		}
	}
	in.exporter.Reset()
}

// Announce edits what the application announces, after the [Settings.AnnouncementDelay].
func (in *Instance) Announce(edit export.Edit, a export.Announcements) {
	in.config.Sources.Announce(edit, a)
	in.announceAt = timer.Earliest(in.announceAt, in.now.Add(in.settings.AnnouncementDelay))
}

// applyAnnouncements takes in a slice of the edits to the [Config.Sources]. A graceful restart needs them without delay.
func (in *Instance) applyAnnouncements(now time.Time) {
	if !now.Before(in.announceAt) || in.Restarting() {
		in.config.Sources.Release()
		in.announceAt = time.Time{}
	}
	if !in.config.Sources.Busy() || in.shutdown.begun() {
		return
	}
	changed := in.config.Sources.Advance()
	if in.exporter.HasExternals() != in.hadExternals {
		in.rebuildAtOnce() // for the E-bit
	}
	in.exporter.PrefixesChanged(changed.Externals)
	in.exporter.PrefixesChanged(changed.Internals)
	in.noteExternals(changed.Externals)
	for _, key := range changed.Customs {
		in.updateCustomLSA(key)
	}
}

// routerModeAt also returns when that mode ends, or the zero time.
func (in *Instance) routerModeAt(now time.Time) (_ ownlsa.RouterMode, until time.Time) {
	mode, startup := in.settings.Mode, in.settings.OnStartup
	until = in.startedAt.Add(startup.Duration)
	if !now.Before(until) || in.restart.resumed {
		return mode, time.Time{}
	}
	mode.MaxMetric = mode.MaxMetric || startup.MaxMetric
	mode.NoTransit = mode.NoTransit || startup.NoTransit
	return mode, until
}
