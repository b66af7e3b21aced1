// Package table holds millions of keyed values compactly. Unlike a map it gives each value a stable small number,
// iterates in a repeatable order, and takes snapshots without copying the values.
package table

import (
	"hash/maphash"
	"iter"
	"slices"
)

// PageLen is the number of slots in a page, which is what a write after a snapshot copies. One more would not
// leave room for the allocator's header, and cost up to a sixth in rounding.
const PageLen = 255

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
	free  []Slot
	seed  maphash.Seed
	index []cell // open addressing with linear probing
}

type cell struct {
	hash  uint32
	place Slot // the slot plus one, so that zero is empty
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
	p, i := v.pages[s.page()], s.offset()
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

// Sorted returns the used slots in the order of their values.
func (v *View[V]) Sorted(compare func(a, b *V) int) []Slot {
	slots := make([]Slot, 0, v.count)
	for s := range v.All() {
		slots = append(slots, s)
	}
	slices.SortFunc(slots, func(a, b Slot) int { return compare(v.At(a), v.At(b)) })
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
	c := t.probe(key, t.hash(key))
	return c.place - 1, c.place != 0
}

// Insert returns the slot of v's key. It stores v there only if the key is new.
func (t *Table[K, V]) Insert(v V) (s Slot, added bool) {
	if 4*t.count >= 3*len(t.index) {
		t.grow()
	}
	key := v.Key()
	hash := t.hash(key)
	c := t.probe(key, hash)
	if c.place != 0 {
		return c.place - 1, false
	}
	s = t.allocate()
	*c = cell{hash, s + 1}
	p, i := t.ownPage(s), s.offset()
	p.values[i] = v
	p.used[i/64] |= 1 << (i % 64)
	t.count++
	return s, true
}

// Edit returns the value in a used slot for writing. Its key must stay the same.
func (t *Table[K, V]) Edit(s Slot) *V { return &t.ownPage(s).values[s.offset()] }

// Delete frees a used slot.
func (t *Table[K, V]) Delete(s Slot) {
	mask := uint32(len(t.index) - 1)
	hole := t.hash((*t.At(s)).Key()) & mask
	for t.index[hole].place != s+1 {
		hole = (hole + 1) & mask
	}
	// Close the hole with each later cell of the run that would otherwise be cut off from its home.
	for next := (hole + 1) & mask; t.index[next].place != 0; next = (next + 1) & mask {
		if (next-t.index[next].hash)&mask >= (next-hole)&mask {
			t.index[hole], hole = t.index[next], next
		}
	}
	t.index[hole] = cell{}

	p, i := t.ownPage(s), s.offset()
	clear(p.values[i : i+1])
	p.used[i/64] &^= 1 << (i % 64)
	t.free = append(t.free, s)
	t.count--
}

// hash has a random seed, so that keys from the wire cannot be made to collide. No result depends on it.
func (t *Table[K, V]) hash(key K) uint32 { return uint32(maphash.Comparable(t.seed, key)) }

// probe returns the key's cell, or the empty one where it belongs.
func (t *Table[K, V]) probe(key K, hash uint32) *cell {
	mask := uint32(len(t.index) - 1)
	for i := hash & mask; ; i = (i + 1) & mask {
		if c := &t.index[i]; c.place == 0 || c.hash == hash && (*t.At(c.place - 1)).Key() == key {
			return c
		}
	}
}

func (t *Table[K, V]) grow() {
	if t.index == nil {
		t.seed = maphash.MakeSeed()
	}
	old := t.index
	t.index = make([]cell, max(8, 2*len(old)))
	mask := uint32(len(t.index) - 1)
	for _, c := range old {
		if c.place == 0 {
			continue
		}
		i := c.hash & mask
		for t.index[i].place != 0 {
			i = (i + 1) & mask
		}
		t.index[i] = c
	}
}

func (t *Table[K, V]) allocate() Slot {
	if last := len(t.free) - 1; last >= 0 {
		s := t.free[last]
		t.free = t.free[:last]
		return s
	}
	s := t.end
	if t.end++; s.offset() == 0 {
		t.pages = append(t.pages, &page[V]{epoch: t.epoch})
	}
	p := t.ownPage(s)
	p.values = extend(p.values, s)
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
