package origin

import (
	"maps"
	"net/netip"

	"github.com/ospfv3/ospfv3/lsa"
)

// Statements are what a router says on its host's word.
type Statements struct {
	Externals map[netip.Prefix]lsa.External // the P-bit says that one may leave an NSSA
	Internals map[netip.Prefix]Internal
	Customs   map[CustomKey]string // their bodies
}

// An Internal is where a prefix is announced inside the AS.
type Internal struct {
	Area   lsa.AreaID
	Metric uint16
}

// A CustomKey names an LSA of the host's own and its domain. What the scope does not need is zero.
type CustomKey struct {
	Type      lsa.Type
	ID        lsa.ID
	Area      lsa.AreaID
	Interface string
}

// Add puts other in, over what is there.
func (s *Statements) Add(other Statements) {
	insert(&s.Externals, other.Externals)
	insert(&s.Internals, other.Internals)
	insert(&s.Customs, other.Customs)
}

// Remove takes out the keys of other.
func (s *Statements) Remove(other Statements) {
	remove(s.Externals, other.Externals)
	remove(s.Internals, other.Internals)
	remove(s.Customs, other.Customs)
}

// Replace becomes other, which it keeps, and returns statements with the keys that differ.
func (s *Statements) Replace(other Statements) (changed Statements) {
	changed = Statements{differences(s.Externals, other.Externals), differences(s.Internals, other.Internals), differences(s.Customs, other.Customs)}
	*s = other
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

// Sources are the two places that statements come from. What is announced stands over what is configured.
type Sources struct {
	Configured, Announced Statements
}

func (s *Sources) external(prefix netip.Prefix) (lsa.External, bool) {
	return either(s.Announced.Externals, s.Configured.Externals, prefix)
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
