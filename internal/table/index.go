package table

// An index leads from hashes to slots, by open addressing with linear probing. It is in pages and doubles in place, so
// that it leaves no garbage.
type index struct {
	pages [][]cell
	size  uint32 // a power of two, or zero
}

const cellsPerPage = 1024

type cell struct {
	hash  uint32
	place Slot // the slot plus one, so that zero is empty
}

// at takes any position, which wraps round.
func (x *index) at(i uint32) *cell {
	i &= x.size - 1
	return &x.pages[i/cellsPerPage][i%cellsPerPage]
}

func (x *index) add(c cell) {
	i := c.hash
	for x.at(i).place != 0 {
		i++
	}
	*x.at(i) = c
}

func (x *index) take(i uint32) (c cell) {
	c, *x.at(i) = *x.at(i), c
	return c
}

func (x *index) remove(c cell) {
	hole, mask := c.hash, x.size-1
	for *x.at(hole) != c {
		hole++
	}
	// Close the hole with each later cell of the run that would otherwise be unreachable from its hash position.
	for next := hole + 1; x.at(next).place != 0; next++ {
		if (next-x.at(next).hash)&mask >= (next-hole)&mask {
			*x.at(hole), hole = *x.at(next), next
		}
	}
	x.take(hole)
}

func (x *index) grow() {
	old := x.size
	x.size = max(8, 2*old)
	if x.size <= cellsPerPage {
		first := make([]cell, x.size)
		if old > 0 {
			copy(first, x.pages[0])
		}
		x.pages = append(x.pages[:0], first)
	}
	for uint32(len(x.pages)) < x.size/cellsPerPage {
		x.pages = append(x.pages, make([]cell, cellsPerPage))
	}
	// Taken in order, a cell never lands beyond its old place in either half, and so never behind one that has yet to
	// move. That does not hold for the first run, which may have wrapped round.
	var firstRun []cell
	for i := uint32(0); x.at(i).place != 0; i++ {
		firstRun = append(firstRun, x.take(i))
	}
	for i := range old {
		if c := x.take(i); c.place != 0 {
			x.add(c)
		}
	}
	for _, c := range firstRun {
		x.add(c)
	}
}

func (x *index) shrink(size uint32) {
	old := x.pages
	*x = index{size: size}
	for range size / cellsPerPage {
		x.pages = append(x.pages, make([]cell, cellsPerPage))
	}
	for _, page := range old {
		for _, c := range page {
			if c.place != 0 {
				x.add(c)
			}
		}
	}
}
