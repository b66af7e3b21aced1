// Package fragment reassembles IP fragments, in bounded memory (RFC 8200 §4.5).
package fragment

import (
	"bytes"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/packet"
)

const (
	// MaxPackets are in reassembly at most, each of at most 64 KiB. The oldest is dropped for a new one.
	MaxPackets = 256
	// Timeout is how long after its first fragment a packet can still become whole.
	Timeout = time.Minute

	maxPieces = 1024
)

// A Key is what the fragments of one packet have in common.
type Key struct {
	Link     string
	Src, Dst netip.Addr
	ID       uint32
}

// A Piece is one fragment. It must not be empty, or end beyond 65,535 bytes.
type Piece struct {
	Offset   int
	Data     []byte
	More     bool
	Protocol uint8
}

// End is the offset behind its last byte.
func (p Piece) End() int { return p.Offset + len(p.Data) }

type assembly struct {
	Key
	protocol uint8
	started  time.Time
	pieces   []Piece // sorted, and without overlap
	have     int
	length   int  // zero until the last fragment has come
	done     bool // and kept only to recognize duplicates
}

func (a *assembly) countsAsMissing() int {
	if !a.done && a.protocol == packet.Protocol && a.Src.Is6() {
		return 1
	}
	return 0
}

// A Reassembler holds the packets that are not whole yet. The zero value has none.
type Reassembler struct {
	assemblies []*assembly // oldest first
	abandoned  int
}

// Add returns the whole payload and its protocol if this piece completes it. It keeps none of the piece's memory.
func (r *Reassembler) Add(now time.Time, key Key, p Piece) ([]byte, uint8) {
	a := r.find(now, key, p.Protocol)
	at, found := slices.BinarySearchFunc(a.pieces, p.Offset, func(each Piece, offset int) int { return each.Offset - offset })
	if found && bytes.Equal(a.pieces[at].Data, p.Data) {
		return nil, 0
	}
	overlaps := at > 0 && a.pieces[at-1].End() > p.Offset || at < len(a.pieces) && a.pieces[at].Offset < p.End()
	beyond := a.length > 0 && p.End() > a.length || !p.More && (a.length > 0 || at < len(a.pieces))
	if overlaps || beyond || len(a.pieces) == maxPieces { // another packet with the same identification
		r.abandoned += a.countsAsMissing()
		*a = assembly{Key: key, protocol: p.Protocol, started: now}
		at = 0
	}
	p.Data = bytes.Clone(p.Data)
	a.pieces = slices.Insert(a.pieces, at, p)
	a.have += len(p.Data)
	if p.Offset == 0 {
		a.protocol = p.Protocol
	}
	if !p.More {
		a.length = p.End()
	}
	a.done = a.have == a.length
	if !a.done {
		return nil, 0
	}
	whole := make([]byte, 0, a.length)
	for _, each := range a.pieces {
		whole = append(whole, each.Data...)
	}
	return whole, a.protocol
}

func (r *Reassembler) find(now time.Time, key Key, protocol uint8) *assembly {
	for _, a := range slices.Backward(r.assemblies) {
		if a.Key == key && now.Sub(a.started).Abs() <= Timeout {
			return a
		}
	}
	if len(r.assemblies) == MaxPackets {
		r.dropOldest()
	}
	r.assemblies = append(r.assemblies, &assembly{Key: key, protocol: protocol, started: now})
	return r.assemblies[len(r.assemblies)-1]
}

// Expire frees the packets whose time is up.
func (r *Reassembler) Expire(now time.Time) {
	for len(r.assemblies) > 0 && now.Sub(r.assemblies[0].started) > Timeout {
		r.dropOldest()
	}
}

func (r *Reassembler) dropOldest() {
	r.abandoned += r.assemblies[0].countsAsMissing()
	r.assemblies = slices.Delete(r.assemblies, 0, 1)
}

// Abandoned counts the OSPFv3 packets that were given up.
func (r *Reassembler) Abandoned() int { return r.abandoned }

// Waiting counts the OSPFv3 packets that may still become whole.
func (r *Reassembler) Waiting() (count int) {
	for _, a := range r.assemblies {
		count += a.countsAsMissing()
	}
	return count
}
