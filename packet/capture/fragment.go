package capture

import (
	"bytes"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/packet"
)

const (
	// At most this many packets are in reassembly, each of at most 64 KiB. The oldest gives way.
	maxAssemblies   = 256
	maxPieces       = 1024
	assemblyTimeout = time.Minute // RFC 8200 §4.5
)

type piece struct {
	offset int
	data   []byte
}

func (p piece) end() int { return p.offset + len(p.data) }

type assemblyKey struct {
	src, dst netip.Addr
	id       uint32
}

type assembly struct {
	assemblyKey
	protocol uint8
	started  time.Time
	pieces   []piece // sorted, and without overlap
	have     int
	length   int  // zero until the last fragment has come
	done     bool // and kept only to recognise duplicates
}

func (a *assembly) owed() int {
	if !a.done && a.protocol == packet.Protocol && a.src.Is6() {
		return 1
	}
	return 0
}

type reassembler struct {
	assemblies []*assembly // oldest first
	abandoned  int
}

func (r *Reader) fragment(e envelope, protocol uint8, id uint32, p piece, more bool) {
	const protoICMP, protoTCP, protoICMPv6 = 1, 6, 58
	switch {
	case p.offset == 0 && !more:
		r.payload(e, protocol, p.data)
	case protocol == protoICMP || protocol == protoTCP || protocol == protoICMPv6 || p.end() > math.MaxUint16 || len(p.data) == 0:
	case e.missing > 0:
		if protocol == packet.Protocol && e.src.Is6() && r.snapped() {
			r.cutBySnapLength()
		}
	default:
		if whole, protocol := r.fragments.add(r.frame.time, assemblyKey{e.src, e.dst, id}, protocol, p, more); whole != nil {
			r.payload(e, protocol, whole)
		}
	}
}

// add returns the whole payload if this piece completes it.
func (f *reassembler) add(now time.Time, key assemblyKey, protocol uint8, p piece, more bool) ([]byte, uint8) {
	a := f.find(now, key, protocol)
	at, found := slices.BinarySearchFunc(a.pieces, p.offset, func(each piece, offset int) int { return each.offset - offset })
	if found && bytes.Equal(a.pieces[at].data, p.data) {
		return nil, 0
	}
	overlaps := at > 0 && a.pieces[at-1].end() > p.offset || at < len(a.pieces) && a.pieces[at].offset < p.end()
	beyond := a.length > 0 && p.end() > a.length || !more && (a.length > 0 || at < len(a.pieces))
	if overlaps || beyond || len(a.pieces) == maxPieces { // another packet with the same identification
		f.abandoned += a.owed()
		*a, at = assembly{assemblyKey: key, protocol: protocol, started: now}, 0
	}
	a.pieces, a.have = slices.Insert(a.pieces, at, piece{p.offset, bytes.Clone(p.data)}), a.have+len(p.data)
	if p.offset == 0 {
		a.protocol = protocol
	}
	if !more {
		a.length = p.end()
	}
	if a.done = a.have == a.length; !a.done {
		return nil, 0
	}
	whole := make([]byte, 0, a.length)
	for _, each := range a.pieces {
		whole = append(whole, each.data...)
	}
	return whole, a.protocol
}

func (f *reassembler) find(now time.Time, key assemblyKey, protocol uint8) *assembly {
	for _, a := range slices.Backward(f.assemblies) {
		if a.assemblyKey == key && now.Sub(a.started).Abs() <= assemblyTimeout {
			return a
		}
	}
	if len(f.assemblies) == maxAssemblies {
		f.abandoned += f.assemblies[0].owed()
		f.assemblies = slices.Delete(f.assemblies, 0, 1)
	}
	f.assemblies = append(f.assemblies, &assembly{assemblyKey: key, protocol: protocol, started: now})
	return f.assemblies[len(f.assemblies)-1]
}

func (f *reassembler) incomplete() int {
	count := f.abandoned
	for _, a := range f.assemblies {
		count += a.owed()
	}
	return count
}
