package topology

import (
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
)

// An elementDelta has 1 for each element that has come and -1 for each that has gone. One that changes is there twice.
// Whatever is taken out and put back cancels, so a [Tracker] may describe a part of the network again without knowing
// what differs in it.
type elementDelta map[Element]int

// add does nothing to a nil delta.
func (d elementDelta) add(count int, elements ...Element) {
	if d == nil {
		return
	}
	for _, e := range elements {
		addCount(d, e, count)
	}
}

// addCount keeps no key whose count is zero.
func addCount[K comparable](counts map[K]int, key K, count int) {
	if sum := counts[key] + count; sum != 0 {
		counts[key] = sum
	} else {
		delete(counts, key)
	}
}

// changes returns the delta in the order of [Diff].
func (d elementDelta) changes() []Change {
	var all differences
	compareKind[Area](&all, d)
	compareKind[Router](&all, d)
	compareKind[Segment](&all, d)
	compareKind[Attachment](&all, d)
	compareKind[Link](&all, d)
	compareKind[Prefix](&all, d)
	compareKind[RouterAttributes](&all, d)
	compareKind[LinkAttributes](&all, d)
	compareKind[PrefixSID](&all, d)
	compareKind[Locator](&all, d)
	return all.inOrder()
}

// applyTo returns a topology that has only its elements. It shares the lists that do not change.
func (d elementDelta) applyTo(t *Topology) *Topology {
	return &Topology{
		Areas: patchKind(t.Areas, d), Routers: patchKind(t.Routers, d), Segments: patchKind(t.Segments, d),
		Attachments: patchKind(t.Attachments, d), Links: patchKind(t.Links, d), Prefixes: patchKind(t.Prefixes, d),
		RouterAttributes: nilIfEmpty(patchKind(t.RouterAttributes, d)), LinkAttributes: nilIfEmpty(patchKind(t.LinkAttributes, d)),
		PrefixSIDs: nilIfEmpty(patchKind(t.PrefixSIDs, d)), Locators: nilIfEmpty(patchKind(t.Locators, d)),
	}
}

func nilIfEmpty[E any](list []E) []E {
	if len(list) == 0 {
		return nil
	}
	return list
}

func compareKind[E ordered[E]](all *differences, d elementDelta) {
	gone, come := ofKind[E](d)
	compareSorted(all, gone, come)
}

func patchKind[E ordered[E]](sorted []E, d elementDelta) []E {
	gone, come := ofKind[E](d)
	return patchSorted(sorted, gone, come, E.compare)
}

// ofKind returns the elements of one kind, sorted.
func ofKind[E ordered[E]](d elementDelta) (gone, come []E) {
	for element, count := range d {
		switch e, ok := element.(E); {
		case ok && count < 0:
			gone = append(gone, e)
		case ok:
			come = append(come, e)
		}
	}
	slices.SortFunc(gone, E.compare)
	slices.SortFunc(come, E.compare)
	return gone, come
}

// patchSorted returns a list without gone, which it must hold, and with come. All are sorted, and none is changed.
func patchSorted[E any](list, gone, come []E, compare func(a, b E) int) []E {
	if len(gone)+len(come) == 0 {
		return list
	}
	patched := make([]E, 0, len(list)-len(gone)+len(come))
	copyUpTo := func(e E) {
		at, _ := slices.BinarySearchFunc(list, e, compare)
		patched = append(patched, list[:at]...)
		list = list[at:]
	}
	for len(gone)+len(come) > 0 {
		if len(come) == 0 || len(gone) > 0 && compare(gone[0], come[0]) <= 0 {
			copyUpTo(gone[0])
			list = list[1:]
			gone = gone[1:]
		} else {
			copyUpTo(come[0])
			patched = append(patched, come[0])
			come = come[1:]
		}
	}
	return append(patched, list...)
}

// An lsaList is a sorted list of live LSAs, and the edits that are yet to be made to it.
type lsaList struct {
	sorted []scopedLSA
	edits  map[lsaName]lsa.LSA // the zero LSA is one that is gone
}

// get returns the zero LSA if there is none.
func (s *lsaList) get(name lsaName) lsa.LSA {
	if l, edited := s.edits[name]; edited {
		return l
	}
	return s.unedited(name)
}

func (s *lsaList) unedited(name lsaName) lsa.LSA {
	at, found := slices.BinarySearchFunc(s.sorted, name, func(h scopedLSA, name lsaName) int { return h.name().compare(name) })
	if !found {
		return lsa.LSA{}
	}
	return s.sorted[at].LSA
}

func (s *lsaList) set(name lsaName, l lsa.LSA) {
	if l.IsZero() && s.unedited(name).IsZero() {
		delete(s.edits, name)
	} else {
		s.edits[name] = l
	}
}

// all makes the edits and returns the list, which must not be changed.
func (s *lsaList) all() []scopedLSA {
	var gone, come []scopedLSA
	for name, l := range s.edits {
		if old := s.unedited(name); !old.IsZero() {
			gone = append(gone, scopedLSA{name.domain, old})
		}
		if !l.IsZero() {
			come = append(come, scopedLSA{name.domain, l})
		}
	}
	slices.SortFunc(gone, scopedLSA.compare)
	slices.SortFunc(come, scopedLSA.compare)
	s.sorted = patchSorted(s.sorted, gone, come, scopedLSA.compare)
	s.edits = map[lsaName]lsa.LSA{}
	return s.sorted
}
