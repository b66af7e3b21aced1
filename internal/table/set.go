package table

import "math/bits"

// A Set holds slots at one bit each. The zero value is empty.
type Set struct {
	words  []uint64
	count  int
	cursor int // the word at which Pop resumes, so that no slot is starved
}

// Len is the number of slots in the set.
func (set *Set) Len() int { return set.count }

// Has reports whether s is in the set.
func (set *Set) Has(s Slot) bool {
	return int(s/64) < len(set.words) && set.words[s/64]&(1<<(s%64)) != 0
}

// Add puts s into the set.
func (set *Set) Add(s Slot) {
	if set.Has(s) {
		return
	}
	for int(s/64) >= len(set.words) {
		set.words = append(set.words, 0)
	}
	if set.count == 0 {
		set.cursor = int(s / 64)
	}
	set.words[s/64] |= 1 << (s % 64)
	set.count++
}

// Remove takes s out of the set.
func (set *Set) Remove(s Slot) {
	if set.Has(s) {
		set.words[s/64] &^= 1 << (s % 64)
		set.count--
	}
}

// Pop removes one slot and returns it.
func (set *Set) Pop() (Slot, bool) {
	if set.count == 0 {
		return 0, false
	}
	for set.words[set.cursor] == 0 {
		set.cursor++
		if set.cursor == len(set.words) {
			set.cursor = 0
		}
	}
	s := Slot(64*set.cursor + bits.TrailingZeros64(set.words[set.cursor]))
	set.Remove(s)
	return s, true
}
