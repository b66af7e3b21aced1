package lsaview

import (
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
)

// This file says which SIDs can stand in a segment list that must hold a packet to one path.

// SupportsSPF reports whether a router takes part in Segment Routing by the shortest path (RFC 8665 §3.1).
func SupportsSPF(sr *lsa.SRCapabilities) bool {
	return slices.Contains(sr.Algorithms, lsa.AlgorithmSPF)
}

// SteersByLabel reports whether an Adj-SID is a label for one adjacency. One that stands for several may take another way.
func SteersByLabel(sid lsa.AdjSID) bool {
	return sid.Flags&(lsa.AdjSIDV|lsa.AdjSIDL|lsa.AdjSIDG) == lsa.AdjSIDV|lsa.AdjSIDL && lsa.Label(sid.Value) >= lsa.MinLabel
}

// SteersByEndX is [SteersByLabel] for SRv6.
func SteersByEndX(sid lsa.EndXSID) bool {
	return sid.Flags&lsa.EndXS == 0 && sid.Algorithm == lsa.AlgorithmSPF && isFlavorOf(sid.Behavior, lsa.BehaviorEndX)
}

// SteersByEnd reports whether a packet goes on to its next segment after this SID.
func SteersByEnd(sid lsa.EndSID) bool { return isFlavorOf(sid.Behavior, lsa.BehaviorEnd) }

// isFlavorOf reports whether b is End or End.X, plain or with any of PSP, USP and USD (RFC 8986 §10.2).
func isFlavorOf(b, plain lsa.Behavior) bool {
	const withUSD = 27 // how far those with USD lie behind the others
	return b >= plain && b < plain+4 || b >= plain+withUSD && b < plain+withUSD+4
}
