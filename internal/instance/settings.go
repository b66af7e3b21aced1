package instance

import (
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/origin"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/spf"
)

// Settings are what can change while an instance runs, apart from its ports and the host's statements.
type Settings struct {
	Areas        []origin.Area // by Area ID
	Backoff      spf.Backoff
	Limits       flood.Limits
	Hostname     string
	Capabilities lsa.Capabilities
	Stance       origin.Stance
	// Stub is added to the stance for so long after the start.
	Stub    origin.Stance
	StubFor time.Duration
}

// Apply keeps s. It leaves a calculation that is scheduled as it is. An area that goes, or changes its type, must have no
// ports.
func (in *Instance) Apply(s Settings) {
	in.dropUnusedDomains(s.Areas)
	b := &in.backoff
	b.InitialDelay, b.ShortDelay, b.LongDelay = s.Backoff.InitialDelay, s.Backoff.ShortDelay, s.Backoff.LongDelay
	b.TimeToLearn, b.HoldDown = s.Backoff.TimeToLearn, s.Backoff.HoldDown
	in.flooder.SetLimits(s.Limits)
	in.settings, in.outdated = s, true
	in.help.cancel(func(*Port, lsa.RouterID) bool { return s.Capabilities&lsa.CanHelpRestart == 0 })
}

// dropUnusedDomains forgets the LSAs of areas that are gone or have another type, and those of the AS once no area takes them.
func (in *Instance) dropUnusedDomains(areas []origin.Area) {
	unused := map[lsdb.Domain]bool{}
	for _, old := range in.settings.Areas {
		if !slices.ContainsFunc(areas, func(a origin.Area) bool { return a.ID == old.ID && a.Options == old.Options }) {
			unused[lsdb.Area(old.ID)] = true
		}
	}
	if len(unused) == 0 {
		return
	}
	unused[lsdb.AS()] = !slices.ContainsFunc(areas, func(a origin.Area) bool { return a.Options&lsa.OptionE != 0 })
	in.originator.FlushNow(in.now, func(d lsdb.Domain) bool { return unused[d] })
	for store := range in.DB.Stores() {
		if unused[store.Domain()] {
			in.DB.Drop(store.Domain())
		}
	}
	in.exporter.Reset()
}

// Restate tells the instance that these keys have changed in its [Config.Sources].
func (in *Instance) Restate(changed origin.Statements) {
	in.exporter.Revisit(changed)
	if len(changed.Customs) > 0 {
		in.redescribeLinks()
	}
	in.outdated = in.outdated || in.exporter.HasExternals() != in.hadExternals
}

// stanceAt also returns when that ends, or the zero time.
func (in *Instance) stanceAt(now time.Time) (_ origin.Stance, until time.Time) {
	s := in.settings.Stance
	until = in.startedAt.Add(in.settings.StubFor)
	if !now.Before(until) || in.restart.resumed {
		return s, time.Time{}
	}
	s.MaxMetric, s.NoTransit = s.MaxMetric || in.settings.Stub.MaxMetric, s.NoTransit || in.settings.Stub.NoTransit
	s.NoBorder = s.NoBorder || s.NoTransit
	return s, until
}
