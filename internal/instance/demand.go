package instance

import (
	"maps"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/export"
	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/internal/ownlsa"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// This file is RFC 1793 §2.5: DoNotAge LSAs are allowed in an area only while all of its LSAs have the DC-bit.

// fallbackDelay is how long the DoNotAge LSAs of an unreachable router stay once they are no longer allowed. The RFC flushes
// all at once, and their routes are then lost until each is originated again. A router that is reachable replaces its own.
const fallbackDelay = 30 * time.Second

// dcClear are the LSAs of an area that lack the DC-bit.
type dcClear struct {
	ordinary    map[lsa.Key]bool
	indications map[lsa.RouterID]bool // by ABR (§2.5.1)
}

func (c dcClear) empty() bool { return len(c.ordinary)+len(c.indications) == 0 }

// doNotAgeState is kept only while the instance supports DoNotAge LSAs.
type doNotAgeState struct {
	clear   map[lsa.AreaID]dcClear // nil without that support
	support map[lsa.AreaID]iface.DoNotAge
	flushAt time.Time
}

func (in *Instance) setDoNotAgeSupport(supported bool) {
	s := &in.doNotAge
	if supported == (s.clear != nil) {
		return
	}
	if !supported {
		// Our LSAs lose the DC-bit, so the other routers fall back. They do not refresh ours.
		in.originator.Refresh(func(lsdb.Domain) bool { return true })
		*s = doNotAgeState{}
		return
	}
	*s = doNotAgeState{clear: map[lsa.AreaID]dcClear{}, support: map[lsa.AreaID]iface.DoNotAge{}}
	for store := range in.DB.Stores() {
		for entry := range store.All() {
			in.trackDCBit(lsdb.Change{Domain: store.Domain(), New: entry.LSA}, in.reader.Role(entry.LSA.Key().Type))
		}
	}
}

// trackDCBit looks at Router-LSAs and Inter-Area-Router-LSAs. No other LSA has options that its router's own would not show.
func (in *Instance) trackDCBit(c lsdb.Change, role lsaview.Role) {
	s, key := &in.doNotAge, c.Key()
	if s.clear == nil {
		return
	}
	if c.New.DoNotAge() && !in.allowsDoNotAge(c.Domain) {
		s.flushAt = timer.Earliest(s.flushAt, in.now.Add(fallbackDelay))
	}
	if role != lsaview.Router && role != lsaview.InterAreaRouter || role == lsaview.Router && key.AdvRouter == in.config.RouterID {
		return
	}
	area, known := s.clear[c.Domain.AreaID]
	if !known {
		area = dcClear{map[lsa.Key]bool{}, map[lsa.RouterID]bool{}}
		s.clear[c.Domain.AreaID] = area
	}
	ordinaryBefore, indicationsBefore := len(area.ordinary) > 0, len(area.indications)
	view := in.reader.ReadLive(c.New)
	lacksBit := view.Role != lsaview.None && view.Options&lsa.OptionDC == 0
	if isIndication(in.reader.ReadLive(c.Old), key) {
		delete(area.indications, key.AdvRouter)
	}
	delete(area.ordinary, key)
	if lacksBit && isIndication(in.reader.ReadLive(c.New), key) {
		area.indications[key.AdvRouter] = true
	} else if lacksBit {
		area.ordinary[key] = true
	}
	if ordinaryBefore != (len(area.ordinary) > 0) || indicationsBefore != len(area.indications) {
		in.ownLSAsDirty = true
	}
}

func isIndication(view *lsaview.View, key lsa.Key) bool {
	return view.Role == lsaview.InterAreaRouter && view.ASBR == key.AdvRouter && view.ASBRMetric >= lsa.Infinity
}

// allowsDoNotAge reports whether a domain may hold DoNotAge LSAs. The AS always may: other routers may reach an ASBR that we
// do not, and which has had no indication-LSA.
func (in *Instance) allowsDoNotAge(d lsdb.Domain) bool {
	return d == lsdb.AS() || in.doNotAge.clear[d.AreaID].empty()
}

// indicationLSA returns the indication-LSA that an ABR owes an area, if any (§2.5.1, §2.5.1.1).
func (in *Instance) indicationLSA(into export.ActiveArea, flags lsa.RouterFlags) []ownlsa.Draft {
	self, areas := in.config.RouterID, in.doNotAge.clear
	if areas == nil || flags&lsa.RouterB == 0 || !into.Config.FloodsExternals() || len(areas[into.ID].ordinary) > 0 {
		return nil
	}
	for abr := range areas[into.ID].indications {
		if abr > self {
			return nil
		}
	}
	needed := slices.ContainsFunc(in.activeAreas, func(from export.ActiveArea) bool {
		c := areas[from.ID]
		othersIndicate := len(c.indications) > 1 || len(c.indications) == 1 && !c.indications[self]
		return from.ID != into.ID && from.Config.FloodsExternals() && (len(c.ordinary) > 0 || from.ID == 0 && othersIndicate)
	})
	if !needed {
		return nil
	}
	return []ownlsa.Draft{{ID: lsa.ID(self), Body: &lsa.InterAreaRouter{Options: into.Options &^ lsa.OptionDC, Metric: lsa.Infinity, Destination: self}}}
}

// updateDoNotAge tells the interfaces of their areas, and begins the fallback where DoNotAge LSAs have ceased to be allowed.
func (in *Instance) updateDoNotAge(now time.Time) {
	s := &in.doNotAge
	for _, a := range in.settings.Areas {
		if s.clear == nil {
			break
		}
		support := iface.DoNotAgeSupported
		if s.clear[a.ID].empty() {
			support = iface.DoNotAgeAllowed
		}
		// Before our first adjacency nobody has copies of our LSAs.
		if s.support[a.ID] == iface.DoNotAgeAllowed && support != iface.DoNotAgeAllowed && in.hadAdjacency {
			in.originator.Refresh(func(d lsdb.Domain) bool {
				return d == lsdb.AS() && a.FloodsExternals() || d != lsdb.AS() && d.AreaID == a.ID
			})
			s.flushAt = now.Add(fallbackDelay)
		}
		s.support[a.ID] = support
	}
	for _, i := range in.interfaces {
		if support := s.support[i.AreaID()]; support != i.doNotAge {
			i.doNotAge = support
			i.SetDoNotAge(now, support)
			in.syncInterface(i)
		}
	}
}

// flushDisallowed flushes the DoNotAge LSAs that unreachable routers have left where none are allowed.
func (in *Instance) flushDisallowed(now time.Time) {
	s := &in.doNotAge
	if !timer.Due(now, s.flushAt) {
		return
	}
	s.flushAt = time.Time{}
	for _, router := range slices.SortedFunc(maps.Keys(in.opaque.keys), AdvRouterKey.compare) {
		if in.allowsDoNotAge(router.Domain) || in.Routes.Reaches(router.Domain, router.RouterID) {
			continue
		}
		for _, e := range in.trackedEntries(router) {
			switch due := e.Installed.Add(fallbackDelay); {
			case !e.LSA.DoNotAge():
			case now.Before(due):
				s.flushAt = timer.Earliest(s.flushAt, due)
			default:
				in.flooder.Originate(now, router.Domain, e.LSA.WithAge(lsa.MaxAge))
			}
		}
	}
}
