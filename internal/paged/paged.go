// Package paged holds long lists in pages. Unlike a slice that is appended to, such a list copies next to nothing as it
// grows, and leaves no garbage.
package paged

import "slices"

// PageLen is the number of values in a page. One more would not leave room for the allocator's header, and cost up to a
// sixth in rounding.
const PageLen = 255

// An Array is such a list. The zero value is empty. Pointers into it are valid until its length next changes.
type Array[V any] struct {
	pages  [][]V
	length int
}

// Len is the number of values.
func (a *Array[V]) Len() int { return a.length }

// At returns the value at an index.
func (a *Array[V]) At(i int) *V { return &a.pages[uint32(i)/PageLen][uint32(i)%PageLen] }

// Push adds a value at the end.
func (a *Array[V]) Push(v V) {
	page := a.length / PageLen
	if page == len(a.pages) {
		a.pages = append(a.pages, nil)
	}
	a.pages[page] = append(MakeRoom(a.pages[page], page == 0), v)
	a.length++
}

// Pop removes the last value. It keeps one empty page, so that a length which wavers allocates nothing.
func (a *Array[V]) Pop() V {
	a.length--
	page, offset := a.length/PageLen, a.length%PageLen
	last := a.pages[page][offset]
	a.pages[page] = slices.Delete(a.pages[page], offset, offset+1)
	a.pages = slices.Delete(a.pages, page+1, len(a.pages))
	return last
}

// MakeRoom returns a page with room for one more value. Most lists are tiny, so the first page grows as needed.
func MakeRoom[V any](page []V, first bool) []V {
	if len(page) < cap(page) {
		return page
	}
	size := PageLen
	if first {
		size = min(max(2*len(page), 1), PageLen)
	}
	return append(make([]V, 0, size), page...)
}
