package table

// An Array grows by pages. Unlike a slice that is appended to, it copies next to nothing and leaves no garbage.
// The zero value is empty. Pointers into it are valid until it is next extended.
type Array[V any] struct {
	pages [][]V
	end   Slot
}

// At returns the value in a slot.
func (a *Array[V]) At(s Slot) *V { return &a.pages[s.page()][s.offset()] }

// Extend adds a zero value and returns its slot.
func (a *Array[V]) Extend() Slot {
	s := a.end
	a.end++
	if s.offset() == 0 {
		a.pages = append(a.pages, nil)
	}
	a.pages[s.page()] = extend(a.pages[s.page()], s)
	return s
}

// extend adds the value for a slot to its page. Most tables are tiny, so the first page grows as needed.
func extend[V any](page []V, s Slot) []V {
	if page == nil && s > 0 {
		page = make([]V, 0, PageLen)
	}
	var zero V
	return append(page, zero)
}
