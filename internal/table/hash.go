package table

import (
	"hash/maphash"
	"math/bits"
	"math/rand/v2"

	"github.com/ospfv3/ospfv3/lsa"
)

// A seed is random, so that keys from the wire cannot be made to collide. No result depends on it.
type seed struct {
	general maphash.Seed
	a, b    uint64
}

func newSeed() seed { return seed{maphash.MakeSeed(), rand.Uint64(), rand.Uint64()} }

// hashOf hashes the keys of the two largest tables by hand. maphash would hash an lsa.Key in pieces, because of its
// padding, and a lookup among 100,000 would take twice as long.
func hashOf[K comparable](s *seed, key K) uint32 {
	switch key := any(&key).(type) {
	case *lsa.Key:
		return s.mix(uint64(key.AdvRouter)<<32|uint64(key.ID), uint64(key.Type), 0)
	case *Prefix:
		high, low := key.words()
		return s.mix(high, low, uint64(key.bits))
	}
	return uint32(maphash.Comparable(s.general, key))
}

// mix multiplies and folds twice, as Go's maps do on processors without AES.
func (s *seed) mix(x, y, z uint64) uint32 {
	high, low := bits.Mul64(x^s.a, y^s.b)
	high, low = bits.Mul64(high^s.b, low^z^s.a)
	return uint32(high ^ low)
}
