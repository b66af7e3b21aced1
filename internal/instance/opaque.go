package instance

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/ownlsa"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

const doNotAgeSweepInterval = time.Minute

// An AdvRouterKey names an advertising router in one domain.
type AdvRouterKey struct {
	Domain   lsdb.Domain
	RouterID lsa.RouterID
}

func (k AdvRouterKey) compare(other AdvRouterKey) int {
	a, b := k.Domain, other.Domain
	return cmp.Or(cmp.Compare(k.RouterID, other.RouterID), cmp.Compare(a.Scope, b.Scope), cmp.Compare(a.AreaID, b.AreaID), cmp.Compare(a.InterfaceID, b.InterfaceID))
}

// An opaqueTracker tracks the LSAs of other routers for which it matters whether their advertising router is reachable:
// opaque ones (RFC 5340 §4.4.4), and those with the DoNotAge bit (RFC 1793 §2.3).
type opaqueTracker struct {
	keys             map[AdvRouterKey]map[lsa.Key]struct{}
	unreachableSince map[AdvRouterKey]time.Time
	sweepAt          time.Time
}

func newOpaqueTracker() opaqueTracker {
	return opaqueTracker{keys: map[AdvRouterKey]map[lsa.Key]struct{}{}, unreachableSince: map[AdvRouterKey]time.Time{}}
}

// IsOpaque reports whether LSAs of a type are for the application, and mean nothing to the router itself.
func IsOpaque(t lsa.Type, mode ownlsa.ExtendedMode) bool {
	return !t.Routing() && t != lsa.TypeGrace && (mode == ownlsa.ExtendedOff || !t.Extended())
}

func (in *Instance) isTracked(l lsa.LSA) bool {
	return l.Live() && (l.DoNotAge() || IsOpaque(l.Key().Type, in.Extended()))
}

func (t *opaqueTracker) reachable(router AdvRouterKey) bool {
	_, unreachable := t.unreachableSince[router]
	return !unreachable
}

// Unreachable returns the advertising routers of tracked LSAs that cannot be reached, and since when.
func (in *Instance) Unreachable() map[AdvRouterKey]time.Time {
	return maps.Clone(in.opaque.unreachableSince)
}

func (in *Instance) trackOpaque(c lsdb.Change) {
	if !in.isTracked(c.Old) && !in.isTracked(c.New) {
		return
	}
	t, key := &in.opaque, c.Key()
	router := AdvRouterKey{c.Domain, key.AdvRouter}
	if t.keys[router] == nil {
		t.keys[router] = map[lsa.Key]struct{}{}
		in.updateReachability(router)
	}
	if IsOpaque(key.Type, in.Extended()) && c.Significant() {
		l := c.New
		if l.IsZero() {
			l = c.Old.WithAge(lsa.MaxAge)
		}
		in.config.Host.OpaqueChanged(c.Domain, l, t.reachable(router))
	}
	if in.isTracked(c.New) {
		t.keys[router][key] = struct{}{}
		if c.New.DoNotAge() {
			t.sweepAt = timer.Earliest(t.sweepAt, in.now.Add(doNotAgeSweepInterval))
		}
		return
	}
	delete(t.keys[router], key)
	if len(t.keys[router]) == 0 {
		delete(t.keys, router)
		delete(t.unreachableSince, router)
	}
}

func (in *Instance) updateReachability(router AdvRouterKey) (changed bool) {
	reachable := in.Routes.Reaches(router.Domain, router.RouterID)
	switch {
	case reachable == in.opaque.reachable(router):
		return false
	case reachable:
		delete(in.opaque.unreachableSince, router)
	default:
		in.opaque.unreachableSince[router] = in.now
	}
	return true
}

// updateOpaqueReachability comes after a calculation.
func (in *Instance) updateOpaqueReachability() {
	var changed []AdvRouterKey
	for router := range in.opaque.keys {
		if in.updateReachability(router) {
			changed = append(changed, router)
		}
	}
	slices.SortFunc(changed, AdvRouterKey.compare)
	for _, router := range changed {
		for _, e := range in.trackedEntries(router) {
			if IsOpaque(e.LSA.Key().Type, in.Extended()) {
				in.config.Host.OpaqueChanged(router.Domain, e.At(in.now), in.opaque.reachable(router))
			}
		}
	}
}

func (in *Instance) trackedEntries(router AdvRouterKey) (entries []lsdb.Entry) {
	for _, key := range slices.SortedFunc(maps.Keys(in.opaque.keys[router]), lsa.Key.Compare) {
		e, _ := in.DB.Get(router.Domain, key)
		entries = append(entries, e)
	}
	return entries
}

// sweepDoNotAge is RFC 1793 §2.3: flush a DoNotAge LSA that has been in the LSDB for MaxAge, if its advertising router has
// been unreachable for as long. Once such an LSA was seen, the sweeps go on for as long as any LSA is tracked.
func (in *Instance) sweepDoNotAge(now time.Time) {
	t := &in.opaque
	if !timer.Due(now, t.sweepAt) {
		return
	}
	for _, router := range slices.SortedFunc(maps.Keys(t.unreachableSince), AdvRouterKey.compare) {
		if now.Sub(t.unreachableSince[router]) < lsa.MaxAge {
			continue
		}
		for _, e := range in.trackedEntries(router) {
			if e.LSA.DoNotAge() && now.Sub(e.Installed) >= lsa.MaxAge {
				in.flooder.Originate(now, router.Domain, e.LSA.WithAge(lsa.MaxAge))
			}
		}
	}
	t.sweepAt = time.Time{}
	if len(t.keys) > 0 {
		t.sweepAt = now.Add(doNotAgeSweepInterval)
	}
}
