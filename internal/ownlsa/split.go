package ownlsa

import (
	"net/netip"

	"github.com/ospfv3/ospfv3/lsa"
)

// maxSplitLen keeps an LSA within one packet at IPv6's minimum MTU, with room for an authentication trailer.
const maxSplitLen = 1120

// A splitter spreads the links or prefixes of one vertex over several LSAs.
//
// Each stays in the LSA that the LSDB has it in. If it moved, the LSA that it left could arrive first, as MinLSInterval or
// a lost packet holds the other back, and routes would be lost meanwhile.
type splitter[T any, K comparable] struct {
	key  func(T) K
	size func(T) int
	room int // in each LSA, in bytes
	// roomToGrow, if it is more than room, applies to the items that an LSA has already.
	roomToGrow int

	parts      []part[T]
	partOf     map[K]int // the index in parts of the LSA that has an item now
	partWithID map[lsa.ID]int
}

// A part is one LSA's share of the items.
type part[T any] struct {
	id    lsa.ID
	used  int
	items []T
}

// addLSA notes an LSA that may be used, with the items that the LSDB has in it.
func (s *splitter[T, K]) addLSA(id lsa.ID, items ...T) {
	if s.partOf == nil {
		s.partOf = make(map[K]int, len(items))
		s.partWithID = map[lsa.ID]int{}
	}
	at, known := s.partWithID[id]
	if !known {
		at = len(s.parts)
		s.partWithID[id] = at
		s.parts = append(s.parts, part[T]{id: id})
	}
	for _, item := range items {
		s.partOf[s.key(item)] = at
	}
}

// split returns the LSAs, of which some may be empty, each with its items in their given order. A new item goes into the
// first LSA that has room, or else into a new one with the ID that newID gives. If newID is nil, it is left out.
func (s *splitter[T, K]) split(items []T, newID func() lsa.ID) (_ []part[T], leftOut int) {
	const nowhere = -1
	places := make([]int, len(items))
	for i, item := range items {
		at, installed := s.partOf[s.key(item)]
		if !installed || !s.reserve(at, item, max(s.room, s.roomToGrow)) {
			at = nowhere
		}
		places[i] = at
	}
	tooFull := map[int]int{} // by the size of an item: how many of the first LSAs are known to lack room for it
	for i, item := range items {
		for places[i] == nowhere && tooFull[s.size(item)] < len(s.parts) {
			if at := tooFull[s.size(item)]; s.reserve(at, item, s.room) {
				places[i] = at
			} else {
				tooFull[s.size(item)]++
			}
		}
		if places[i] == nowhere && newID == nil {
			leftOut++
			continue
		}
		if places[i] == nowhere {
			places[i] = len(s.parts)
			s.parts = append(s.parts, part[T]{id: newID(), used: s.size(item)})
		}
		s.parts[places[i]].items = append(s.parts[places[i]].items, item)
	}
	return s.parts, leftOut
}

func (s *splitter[T, K]) reserve(at int, item T, room int) bool {
	used := s.parts[at].used + s.size(item)
	if used > room && s.parts[at].used > 0 { // a link with many LAN SIDs has an LSA to itself
		return false
	}
	s.parts[at].used = used
	return true
}

// linkIdentity leaves out what can change while a link stays the same link: its cost, and the DR of a transit network.
func linkIdentity(l lsa.RouterLink) lsa.RouterLink {
	name := lsa.RouterLink{Type: l.Type, InterfaceID: l.InterfaceID}
	if l.Type != lsa.LinkTransit {
		name.NeighborRouterID = l.NeighborRouterID
	}
	return name
}

func newLinkSplitter() *splitter[lsa.RouterLink, lsa.RouterLink] {
	return &splitter[lsa.RouterLink, lsa.RouterLink]{
		key: linkIdentity, size: func(lsa.RouterLink) int { return routerLinkLen }, room: maxSplitLen - routerLSAOverhead,
	}
}

func newPrefixSplitter(room int) *splitter[lsa.AreaPrefix, netip.Prefix] {
	return &splitter[lsa.AreaPrefix, netip.Prefix]{
		key:  func(p lsa.AreaPrefix) netip.Prefix { return p.Prefix },
		size: func(p lsa.AreaPrefix) int { return prefixLen(p.Prefix) },
		room: room,
	}
}
