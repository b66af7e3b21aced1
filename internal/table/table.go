// Package table holds millions of keyed values compactly. Unlike a map it gives each value a stable small number,
// iterates in a repeatable order, and takes snapshots without copying the values.
package table

import (
	"iter"
	"slices"

	"github.com/ospfv3/ospfv3/internal/paged"
)

// PageLen is the number of slots in a page, which is what a write after a snapshot copies.
const PageLen = paged.PageLen

// A Slot is the place of a value for as long as it is in the table.
type Slot int32

func (s Slot) page() uint32   { return uint32(s) / PageLen }
func (s Slot) offset() uint32 { return uint32(s) % PageLen }

// Keyed is a value that holds its own key, which spares the table a copy.
type Keyed[K comparable] interface{ Key() K }

// A Table maps keys to values. The zero value is empty. Pointers into it are valid until its next change or snapshot.
type Table[K comparable, V Keyed[K]] struct {
	View[V]
	epoch uint64 // pages of an earlier one are shared with a snapshot
	free  paged.Array[Slot]
	seed  seed
	index index
}

type page[V any] struct {
	epoch  uint64
	used   [(PageLen + 63) / 64]uint64
	values []V
}

// A View reads the values of a table, or of a snapshot of one.
type View[V any] struct {
	pages []*page[V]
	end   Slot
	count int
}

// Len is the number of values.
func (v *View[V]) Len() int { return v.count }

// End is one more than the highest slot that was ever used.
func (v *View[V]) End() Slot { return v.end }

// At returns the value in a slot for reading, or nil if there is none.
func (v *View[V]) At(s Slot) *V {
	if s >= v.end {
		return nil
	}
	p := v.pages[s.page()]
	i := s.offset()
	if p.used[i/64]&(1<<(i%64)) == 0 {
		return nil
	}
	return &p.values[i]
}

// All yields the values in the order of their slots. The table may change meanwhile.
func (v *View[V]) All() iter.Seq2[Slot, *V] {
	return func(yield func(Slot, *V) bool) {
		for s := Slot(0); s < v.end; s++ {
			if value := v.At(s); value != nil && !yield(s, value) {
				return
			}
		}
	}
}

// Sorted returns the used slots in the order of their keys. It sorts a copy of the keys, which is kinder to the cache.
func Sorted[K comparable, V Keyed[K]](v *View[V], compare func(a, b K) int) []Slot {
	type keyed struct {
		key  K
		slot Slot
	}
	all := make([]keyed, 0, v.count)
	for s, value := range v.All() {
		all = append(all, keyed{(*value).Key(), s})
	}
	slices.SortFunc(all, func(a, b keyed) int { return compare(a.key, b.key) })
	slots := make([]Slot, len(all))
	for i := range all {
		slots[i] = all[i].slot
	}
	return slots
}

// Snapshot returns a view that later changes do not touch, and that any goroutine may read.
func (t *Table[K, V]) Snapshot() View[V] {
	t.epoch++
	return View[V]{pages: slices.Clone(t.pages), end: t.end, count: t.count}
}

// Find returns the slot of a key.
func (t *Table[K, V]) Find(key K) (Slot, bool) {
	if t.count == 0 {
		return 0, false
	}
	hash := hashOf(&t.seed, key)
	c := t.probe(t.index.bucketOf(hash), key, hash)
	return c.place - 1, c.place != 0
}

// Insert returns the slot of v's key. It stores v there only if the key is new.
func (t *Table[K, V]) Insert(v V) (s Slot, added bool) {
	if t.index.size == 0 {
		t.seed = newSeed()
	}
	key := v.Key()
	hash := hashOf(&t.seed, key)
	b := t.index.bucketWithRoom(hash)
	c := t.probe(b, key, hash)
	if c.place != 0 {
		return c.place - 1, false
	}
	s = t.allocate()
	*c = cell{hash, s + 1}
	b.count++
	p := t.ownPage(s)
	i := s.offset()
	p.values[i] = v
	p.used[i/64] |= 1 << (i % 64)
	t.count++
	return s, true
}

// Edit returns the value in a used slot for writing. Its key must stay the same.
func (t *Table[K, V]) Edit(s Slot) *V { return &t.ownPage(s).values[s.offset()] }

// Delete frees a used slot.
func (t *Table[K, V]) Delete(s Slot) {
	hash := hashOf(&t.seed, (*t.At(s)).Key())
	halved := t.index.remove(cell{hash, s + 1})
	p := t.ownPage(s)
	i := s.offset()
	clear(p.values[i : i+1])
	p.used[i/64] &^= 1 << (i % 64)
	t.free.Push(s)
	t.count--
	if halved {
		t.freeEmptyPages()
	}
}

const tinyTable = 32

// FreeIfEmpty gives back the memory of an empty table that was not tiny. Its slots then start from zero again.
func (t *Table[K, V]) FreeIfEmpty() {
	if t.count == 0 && t.end > tinyTable {
		*t = Table[K, V]{}
	}
}

func (t *Table[K, V]) freeEmptyPages() {
	for n, p := range t.pages[:len(t.pages)-1] {
		if p.values != nil && p.used == [len(p.used)]uint64{} {
			t.pages[n] = &page[V]{epoch: t.epoch}
		}
	}
}

// probe returns the key's cell, or the empty one where it belongs.
func (t *Table[K, V]) probe(b *bucket, key K, hash uint32) *cell {
	for i := hash; ; i++ {
		if c := b.at(i); c.place == 0 || c.hash == hash && (*t.At(c.place - 1)).Key() == key {
			return c
		}
	}
}

func (t *Table[K, V]) allocate() Slot {
	if t.free.Len() > 0 {
		s := t.free.Pop()
		if t.pages[s.page()].values == nil {
			t.pages[s.page()] = &page[V]{epoch: t.epoch, values: make([]V, PageLen)}
		}
		return s
	}
	s := t.end
	t.end++
	if s.offset() == 0 {
		t.pages = append(t.pages, &page[V]{epoch: t.epoch})
	}
	p := t.ownPage(s)
	p.values = paged.MakeRoom(p.values, s.page() == 0)[:s.offset()+1]
	return s
}

// ownPage returns the page of a slot, after copying it if a snapshot shares it.
func (t *Table[K, V]) ownPage(s Slot) *page[V] {
	p := t.pages[s.page()]
	if p.epoch != t.epoch {
		p = &page[V]{epoch: t.epoch, used: p.used, values: append(make([]V, 0, cap(p.values)), p.values...)}
		t.pages[s.page()] = p
	}
	return p
}
