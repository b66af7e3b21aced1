package instance

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

const doNotAgeSweepGap = time.Minute

// A Sender is a router as the originator of LSAs in one domain.
type Sender struct {
	Domain   lsdb.Domain
	RouterID lsa.RouterID
}

func (s Sender) compare(other Sender) int {
	a, b := s.Domain, other.Domain
	return cmp.Or(cmp.Compare(s.RouterID, other.RouterID), cmp.Compare(a.Scope, b.Scope), cmp.Compare(a.AreaID, b.AreaID), cmp.Compare(a.InterfaceID, b.InterfaceID))
}

// foreign follows the LSAs of others whose worth depends on whether their originator is reachable: those that routing
// does not use (RFC 5340 §4.4.4), and those that do not age (RFC 1793 §2.3).
type foreign struct {
	keys    map[Sender]map[lsa.Key]struct{}
	lostAt  map[Sender]time.Time // of those that are unreachable
	sweepAt time.Time
}

// ForHost reports whether LSAs of a type mean nothing to the router itself.
func ForHost(t lsa.Type) bool { return !t.Routing() && t != lsa.TypeGrace }

func watched(l lsa.LSA) bool { return l.Live() && (l.DoNotAge() || ForHost(l.Key().Type)) }

// Unreachable returns the originators of watched LSAs that cannot be reached, and since when.
func (in *Instance) Unreachable() map[Sender]time.Time { return maps.Clone(in.foreign.lostAt) }

func (in *Instance) noticeForeign(c lsdb.Change) {
	if !watched(c.Old) && !watched(c.New) {
		return
	}
	f, key := &in.foreign, c.Key()
	s := Sender{c.Domain, key.AdvRouter}
	if f.keys[s] == nil {
		f.keys[s] = map[lsa.Key]struct{}{}
		in.followSender(s)
	}
	_, lost := f.lostAt[s]
	if ForHost(key.Type) && c.Significant() {
		told := c.New
		if told.IsZero() {
			told = c.Old.WithAge(lsa.MaxAge)
		}
		in.config.OnForeign(c.Domain, told, !lost)
	}
	f.keys[s][key] = (struct{}{})
	if !watched(c.New) {
		delete(f.keys[s], key)
	} else if c.New.DoNotAge() {
		f.sweepAt = timer.Earliest(f.sweepAt, in.now.Add(doNotAgeSweepGap))
	}
	if len(f.keys[s]) == 0 {
		delete(f.keys, s)
		delete(f.lostAt, s)
	}
}

// followSender reports whether it has been lost or found.
func (in *Instance) followSender(s Sender) (flipped bool) {
	_, lost := in.foreign.lostAt[s]
	if in.Routes.Reaches(s.Domain, s.RouterID) != lost {
		return false
	}
	in.foreign.lostAt[s] = in.now
	if lost {
		delete(in.foreign.lostAt, s)
	}
	return true
}

// followSenders comes after a calculation.
func (in *Instance) followSenders() {
	var flipped []Sender
	for s := range in.foreign.keys {
		if in.followSender(s) {
			flipped = append(flipped, s)
		}
	}
	slices.SortFunc(flipped, Sender.compare)
	for _, s := range flipped {
		_, lost := in.foreign.lostAt[s]
		for _, e := range in.entriesOf(s) {
			if ForHost(e.LSA.Key().Type) {
				in.config.OnForeign(s.Domain, e.At(in.now), !lost)
			}
		}
	}
}

func (in *Instance) entriesOf(s Sender) (entries []lsdb.Entry) {
	for _, key := range slices.SortedFunc(maps.Keys(in.foreign.keys[s]), lsa.Key.Compare) {
		e, _ := in.DB.Get(s.Domain, key)
		entries = append(entries, e)
	}
	return entries
}

// sweepDoNotAge is RFC 1793 §2.3. Once a DoNotAge LSA was seen it goes on for as long as any LSA is watched.
func (in *Instance) sweepDoNotAge(now time.Time) {
	f := &in.foreign
	if !timer.Due(now, f.sweepAt) {
		return
	}
	for _, s := range slices.SortedFunc(maps.Keys(f.lostAt), Sender.compare) {
		if now.Sub(f.lostAt[s]) < lsa.MaxAge {
			continue
		}
		for _, e := range in.entriesOf(s) {
			if e.LSA.DoNotAge() && now.Sub(e.Installed) >= lsa.MaxAge {
				in.flooder.Originate(now, s.Domain, e.LSA.WithAge(lsa.MaxAge))
			}
		}
	}
	f.sweepAt = (time.Time{})
	if len(f.keys) > 0 {
		f.sweepAt = now.Add(doNotAgeSweepGap)
	}
}
