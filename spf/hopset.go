package spf

import (
	"cmp"
	"slices"
)

// A hopSet is an immutable, sorted set of equal-cost next hops (ECMP) that many vertices and routes share. Nil is the empty set.
type hopSet struct {
	hops     []NextHop
	attached bool // one of the hops is a link, with no router

	// Some of the hops may stand for a virtual link. They lead to its far end, but only RFC 2328 §16.3 can tell whether
	// the transit area carries a packet on from there.
	virtual  bool
	resolved *hopSet // the other hops, if virtual is set

	// The set of a route may have labels and backups. Backups take no part in its comparison.
	plain   *hopSet // the same hops without either
	backups *[]Backup
}

func (s *hopSet) backupSlice() []Backup {
	if s == nil || s.backups == nil {
		return nil
	}
	return *s.backups
}

func (s *hopSet) withBackups(backups []Backup) *hopSet {
	if len(backups) == 0 && s.backupSlice() == nil {
		return s
	}
	with := *s
	with.plain = s.withoutLabels()
	with.backups = new(slices.Clip(backups))
	return &with
}

func (s *hopSet) withoutLabels() *hopSet {
	if s != nil && s.plain != nil {
		return s.plain
	}
	return s
}

// overVirtualLink returns the same hops as those of a virtual link.
func (s *hopSet) overVirtualLink() *hopSet {
	if s == nil {
		return nil
	}
	return &hopSet{hops: s.hops, virtual: true}
}

func (s *hopSet) isVirtual() bool { return s != nil && s.virtual }

func (s *hopSet) withoutVirtual() *hopSet {
	if s.isVirtual() {
		return s.resolved
	}
	return s
}

// newHopSet sorts hops and keeps the slice.
func newHopSet(hops ...NextHop) *hopSet {
	if len(hops) == 0 {
		return nil
	}
	slices.SortFunc(hops, compareHops)
	hops = slices.Clip(slices.Compact(hops))
	return &hopSet{hops: hops, attached: slices.ContainsFunc(hops, func(h NextHop) bool { return h.RouterID == 0 })}
}

func compareHops(a, b NextHop) int {
	if a.InterfaceID != b.InterfaceID {
		return cmp.Compare(a.InterfaceID, b.InterfaceID)
	}
	return cmp.Or(cmp.Compare(a.RouterID, b.RouterID), a.Addr.Compare(b.Addr))
}

func (s *hopSet) has(hop NextHop) bool {
	at, found := slices.BinarySearchFunc(s.slice(), hop, compareHops)
	return found && s.hops[at] == hop
}

func (s *hopSet) slice() []NextHop {
	if s == nil {
		return nil
	}
	return s.hops
}

func (s *hopSet) equal(other *hopSet) bool {
	if s == other {
		return true
	}
	return slices.Equal(s.slice(), other.slice()) && s.isVirtual() == other.isVirtual() && (!s.isVirtual() || s.resolved.equal(other.resolved))
}

// unionCache remembers the results of merging, since a regular network merges the same sets again and again.
type unionCache map[[2]*hopSet]*hopSet

const maxUnions = 4096

// union returns a itself if b adds nothing to it.
func (u *unionCache) union(a, b *hopSet) *hopSet {
	if a == nil || b == nil || a == b {
		return cmp.Or(a, b)
	}
	merged, ok := (*u)[[2]*hopSet{a, b}]
	if ok {
		return merged
	}
	merged = newHopSet(slices.Concat(a.hops, b.hops)...)
	if a.virtual || b.virtual {
		merged.virtual = true
		merged.resolved = u.union(a.withoutVirtual(), b.withoutVirtual())
	}
	switch {
	case merged.equal(a):
		merged = a
	case merged.equal(b):
		merged = b
	}
	if *u == nil || len(*u) >= maxUnions {
		*u = unionCache{}
	}
	(*u)[[2]*hopSet{a, b}] = merged
	return merged
}

// unionOf merges by halves, so that many parallel links do not cost their number squared.
func (u *unionCache) unionOf(sets []*hopSet) *hopSet {
	switch len(sets) {
	case 0:
		return nil
	case 1:
		return sets[0]
	}
	half := len(sets) / 2
	return u.union(u.unionOf(sets[:half]), u.unionOf(sets[half:]))
}
