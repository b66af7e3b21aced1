package export

import (
	"maps"
	"net/netip"

	"github.com/ospfv3/ospfv3/lsa"
)

// Announcements are the externals, prefixes and LSAs that the application asks us to originate.
type Announcements struct {
	Externals map[netip.Prefix]lsa.External // the P-bit says that one may leave an NSSA
	Internals map[netip.Prefix]Internal
	Customs   map[CustomKey]string // their bodies
}

// An Internal holds the area and the cost of an announced intra-area prefix.
type Internal struct {
	Area    lsa.AreaID
	Metric  uint16
	Options lsa.PrefixOptions
}

// A CustomKey names one of the application's own LSAs and its domain. What the scope does not need is zero.
type CustomKey struct {
	Type      lsa.Type
	ID        lsa.ID
	Area      lsa.AreaID
	Interface string
}

// Add copies other in, replacing what has the same key.
func (a *Announcements) Add(other Announcements) {
	insert(&a.Externals, other.Externals)
	insert(&a.Internals, other.Internals)
	insert(&a.Customs, other.Customs)
}

// Remove takes out the keys of other.
func (a *Announcements) Remove(other Announcements) {
	remove(a.Externals, other.Externals)
	remove(a.Internals, other.Internals)
	remove(a.Customs, other.Customs)
}

// Replace takes over other in place of all that is there. It returns the keys that have changed.
func (a *Announcements) Replace(other Announcements) (changed Announcements) {
	changed = Announcements{differences(a.Externals, other.Externals), differences(a.Internals, other.Internals), differences(a.Customs, other.Customs)}
	*a = other
	return changed
}

func insert[K comparable, V any](to *map[K]V, from map[K]V) {
	if *to == nil {
		*to = make(map[K]V, len(from))
	}
	maps.Copy(*to, from)
}

func remove[K comparable, V any](from, keys map[K]V) {
	for key := range keys {
		delete(from, key)
	}
}

func differences[K, V comparable](before, after map[K]V) map[K]V {
	changed := map[K]V{}
	for key, old := range before {
		if _, kept := after[key]; !kept {
			changed[key] = old
		}
	}
	for key, value := range after {
		if old, had := before[key]; !had || old != value {
			changed[key] = value
		}
	}
	return changed
}

// Sources are the two places that announcements come from. What is announced at run time overrides what is configured.
type Sources struct {
	Configured, Announced Announcements
}

func (s *Sources) external(prefix netip.Prefix) (lsa.External, bool) {
	return either(s.Announced.Externals, s.Configured.Externals, prefix)
}

// HasExternal reports whether the router itself redistributes a prefix.
func (s *Sources) HasExternal(prefix netip.Prefix) bool {
	_, ok := s.external(prefix)
	return ok
}

func (s *Sources) internal(prefix netip.Prefix) (Internal, bool) {
	return either(s.Announced.Internals, s.Configured.Internals, prefix)
}

func either[K comparable, V any](first, second map[K]V, key K) (V, bool) {
	if value, ok := first[key]; ok {
		return value, true
	}
	value, ok := second[key]
	return value, ok
}
