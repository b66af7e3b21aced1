package spf

import "math/bits"

// candidates is the candidate list of RFC 2328 §16.1: a binary heap, ordered by distance and with networks before
// routers (step 3). An entry packs the distance, routerBit and the vertex. A vertex that comes closer is pushed again,
// and its older entry is skipped.
type candidates []uint64

const routerBit = 1 << 31

func (h *candidates) push(distance uint32, network bool, v vertexIndex) {
	item := uint64(distance)<<32 | uint64(v)
	if !network {
		item |= routerBit
	}
	s := append(*h, item)
	i := len(s) - 1
	for ; i > 0 && s[(i-1)/2] > item; i = (i - 1) / 2 {
		s[i] = s[(i-1)/2]
	}
	s[i] = item
	*h = s
}

func (h *candidates) pop() vertexIndex {
	s := *h
	top := s[0]
	item := s[len(s)-1]
	s = s[:len(s)-1]
	*h = s
	if len(s) > 0 {
		i := 0
		for child := 1; child < len(s); i, child = child, 2*child+1 {
			if child+1 < len(s) {
				_, less := bits.Sub64(s[child+1], s[child], 0) // picks the smaller child without an unpredictable branch
				child += int(less)
			}
			if item <= s[child] {
				break
			}
			s[i] = s[child]
		}
		s[i] = item
	}
	return vertexIndex(top & (routerBit - 1))
}
