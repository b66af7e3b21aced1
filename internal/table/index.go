package table

// An index leads from hashes to slots. A small one is one bucket, which doubles. A large one has a directory of buckets by
// the first bits of the hash, and splits or merges one at a time, so that no change takes long (extendible hashing).
type index struct {
	only      bucket
	directory []*bucket // a power of two of them; a bucket is in it once for each value of the bits that it ignores
	depth     uint8     // the bits that the directory uses
	size      int       // the cells of all buckets
}

// A bucket uses open addressing with linear probing, by the last bits of the hash.
type bucket struct {
	cells []cell // a power of two of them
	count int32
	depth uint8 // the first bits that its hashes have in common
}

const (
	maxBucketCells = 1024
	mergeCount     = maxBucketCells / 16 // two buckets with no more than this each become one
)

type cell struct {
	hash  uint32
	place Slot // the slot plus one, so that zero is empty
}

func (x *index) bucketOf(hash uint32) *bucket {
	if x.directory == nil {
		return &x.only
	}
	return x.directory[hash>>(32-x.depth)]
}

// bucketWithRoom is bucketOf before an insertion.
func (x *index) bucketWithRoom(hash uint32) *bucket {
	for {
		b := x.bucketOf(hash)
		switch {
		case int(b.count) < len(b.cells)/4*3:
			return b
		case len(b.cells) < maxBucketCells:
			x.double()
		default:
			x.split(hash)
		}
	}
}

func (x *index) double() {
	old := x.only.cells
	x.size = max(8, 2*len(old))
	x.only = bucket{cells: make([]cell, x.size)}
	for _, c := range old {
		if c.place != 0 {
			x.only.add(c)
		}
	}
}

// split divides the bucket of a hash by one more bit.
func (x *index) split(hash uint32) {
	if x.directory == nil {
		x.directory = []*bucket{new(x.only)}
		x.only = bucket{}
	}
	low := x.bucketOf(hash)
	if low.depth == x.depth {
		doubled := make([]*bucket, 0, 2*len(x.directory))
		for _, b := range x.directory {
			doubled = append(doubled, b, b)
		}
		x.directory = doubled
		x.depth++
	}
	old := [maxBucketCells]cell(low.cells)
	clear(low.cells)
	low.count = 0
	low.depth++
	high := &bucket{cells: make([]cell, maxBucketCells), depth: low.depth}
	x.size += maxBucketCells
	width := uint32(1) << (x.depth - low.depth) // of each half in the directory
	firstHigh := hash>>(32-x.depth)&^(width-1) | width
	for n := range width {
		x.directory[firstHigh+n] = high
	}
	for _, c := range &old {
		if c.place != 0 {
			x.bucketOf(c.hash).add(c)
		}
	}
}

// remove reports whether that has brought the size of the index down to a power of two.
func (x *index) remove(c cell) (halved bool) {
	x.bucketOf(c.hash).remove(c)
	for x.merge(c.hash) {
		halved = halved || x.size&(x.size-1) == 0
	}
	return halved
}

// merge undoes the last split of the bucket of a hash, if both halves are nearly empty.
func (x *index) merge(hash uint32) (merged bool) {
	kept := x.bucketOf(hash)
	if kept.depth == 0 || kept.count > mergeCount {
		return false
	}
	width := uint32(1) << (x.depth - kept.depth) // of each half in the directory
	firstOther := hash>>(32-x.depth)&^(width-1) ^ width
	other := x.directory[firstOther]
	if other.depth != kept.depth || other.count > mergeCount {
		return false
	}
	for _, c := range other.cells {
		if c.place != 0 {
			kept.add(c)
		}
	}
	for n := range width {
		x.directory[firstOther+n] = kept
	}
	kept.depth--
	x.size -= maxBucketCells
	if kept.depth == 0 {
		*x = index{only: *kept, size: x.size}
	}
	return true
}

// at takes any position, which wraps round.
func (b *bucket) at(i uint32) *cell { return &b.cells[i&uint32(len(b.cells)-1)] }

func (b *bucket) add(c cell) {
	i := c.hash
	for b.at(i).place != 0 {
		i++
	}
	*b.at(i) = c
	b.count++
}

func (b *bucket) remove(c cell) {
	hole, mask := c.hash, uint32(len(b.cells)-1)
	for *b.at(hole) != c {
		hole++
	}
	// Close the hole with each later cell of the run that would otherwise be unreachable from its hash position.
	for next := hole + 1; b.at(next).place != 0; next++ {
		if (next-b.at(next).hash)&mask >= (next-hole)&mask {
			*b.at(hole), hole = *b.at(next), next
		}
	}
	*b.at(hole) = cell{}
	b.count--
}
