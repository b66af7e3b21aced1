package export

import (
	"iter"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
)

// Announcements are the externals, prefixes and LSAs that the application asks us to originate. No name is in them twice.
type Announcements struct {
	Externals []Named[netip.Prefix, lsa.External] // the P-bit says that one may leave an NSSA
	Internals []Named[netip.Prefix, Internal]
	Customs   []Named[CustomKey, string] // their bodies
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

// Sources are the two places that announcements come from. What is announced at run time overrides what is configured.
//
// An edit of any size is only queued. [Sources.Advance] then applies it in slices.
type Sources struct {
	configured, announced source
}

type source struct {
	externals namedList[netip.Prefix, lsa.External]
	internals namedList[netip.Prefix, Internal]
	customs   namedList[CustomKey, string]
}

// Changes are the names of what has been added, changed or removed.
type Changes struct {
	Externals, Internals []netip.Prefix
	Customs              []CustomKey
}

func (s *source) queue(edit Edit, a Announcements) {
	s.externals.queue(edit, a.Externals)
	s.internals.queue(edit, a.Internals)
	s.customs.queue(edit, a.Customs)
}

func (s *source) release() {
	s.externals.release()
	s.internals.release()
	s.customs.release()
}

func (s *source) busy() bool { return s.externals.busy() || s.internals.busy() || s.customs.busy() }

func (s *source) advance() Changes {
	return Changes{s.externals.advance(), s.internals.advance(), s.customs.advance()}
}

// Configure replaces what is configured. It keeps a, and never changes it.
func (s *Sources) Configure(a Announcements) {
	s.configured.queue(Replace, a)
	s.configured.release()
}

// Announce is the same for what is announced at run time. The edit waits for [Sources.Release].
func (s *Sources) Announce(edit Edit, a Announcements) { s.announced.queue(edit, a) }

// Release lets the edits so far be applied.
func (s *Sources) Release() { s.announced.release() }

// Busy reports whether [Sources.Advance] is due.
func (s *Sources) Busy() bool { return s.configured.busy() || s.announced.busy() }

// Advance applies a slice of the edits.
func (s *Sources) Advance() Changes {
	a, b := s.configured.advance(), s.announced.advance()
	return Changes{slices.Concat(a.Externals, b.Externals), slices.Concat(a.Internals, b.Internals), b.Customs}
}

func (s *Sources) external(prefix netip.Prefix) (lsa.External, bool) {
	return either(&s.announced.externals, &s.configured.externals, prefix)
}

// HasExternal reports whether the router itself redistributes a prefix.
func (s *Sources) HasExternal(prefix netip.Prefix) bool {
	_, ok := s.external(prefix)
	return ok
}

func (s *Sources) hasExternals() bool {
	return s.configured.externals.entries.Len()+s.announced.externals.entries.Len() > 0
}

func (s *Sources) internal(prefix netip.Prefix) (Internal, bool) {
	return either(&s.announced.internals, &s.configured.internals, prefix)
}

// Custom returns the body of one of the application's LSAs.
func (s *Sources) Custom(key CustomKey) (string, bool) { return s.announced.customs.get(key) }

// Customs yields the names of them all.
func (s *Sources) Customs() iter.Seq[CustomKey] {
	return func(yield func(CustomKey) bool) {
		for _, each := range s.announced.customs.entries.All() {
			if !yield(each.Name) {
				return
			}
		}
	}
}

func either[K, V comparable](first, second *namedList[K, V], name K) (V, bool) {
	if value, ok := first.get(name); ok {
		return value, true
	}
	return second.get(name)
}
