package topology

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/ospfv3/ospfv3/internal/enum"
	"github.com/ospfv3/ospfv3/lsa"
)

// An Uncertainty is something that a what-if could not know, and had to assume.
type Uncertainty struct {
	Kind    UncertaintyKind `json:"kind"`
	Routers []lsa.RouterID  `json:"routers"` // that it is about, sorted
}

// An UncertaintyKind says what is not known. More may be added.
type UncertaintyKind uint8

// The kinds. [Uncertainty.String] says what is assumed for each.
const (
	UnknownAreas           UncertaintyKind = iota + 1 // an ABR has an area, or a rule for its summaries, that the LSAs do not show
	UnknownTransitArea                                // a virtual link crosses an area that is not in the topology
	UnknownVirtualLinkAddr                            // the end of a virtual link must choose another address
	UnknownFilters                                    // an ABR that withholds some prefixes has new ones, or one has new externals to translate
	UnknownABRBehavior                                // an ABR has no adjacency in the backbone, where RFC 3509 makes a difference
	UnknownForwardingAddr                             // an ASBR in an NSSA must choose a forwarding address
	Unsettled                                         // the ABRs' LSAs keep changing
)

var uncertaintyKinds = [...]struct{ name, text string }{
	UnknownAreas:           {"unknown-areas", "the ABRs %s have areas or settings that are not known; what they advertise from those is taken to stay as it is"},
	UnknownTransitArea:     {"unknown-transit-area", "the virtual links of %s cross an area that is not known; they are taken to stay as they are"},
	UnknownVirtualLinkAddr: {"unknown-virtual-link-address", "the ABRs %s must choose another address for their virtual links; the host route to it is left out"},
	UnknownFilters:         {"unknown-filters", "the ABRs %s may have filters or ranges that do not show yet; what is new to them is taken to pass"},
	UnknownABRBehavior:     {"unknown-abr-behavior", "the ABRs %s have no adjacency in the backbone; they are taken to follow RFC 2328, and not RFC 3509"},
	UnknownForwardingAddr:  {"unknown-forwarding-address", "the ASBRs %s must choose another forwarding address; it is taken to be in one of their own prefixes"},
	Unsettled:              {"unsettled", "the summaries and translations of the ABRs %s keep changing; this is one of their states"},
}

func (k UncertaintyKind) isValid() bool { return k >= UnknownAreas && k <= Unsettled }

func (k UncertaintyKind) String() string {
	if !k.isValid() {
		return fmt.Sprintf("UncertaintyKind(%d)", uint8(k))
	}
	return uncertaintyKinds[k].name
}

// MarshalText writes what [UncertaintyKind.String] returns, such as "unknown-areas".
func (k UncertaintyKind) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// UnmarshalText reads what [UncertaintyKind.MarshalText] writes.
func (k *UncertaintyKind) UnmarshalText(text []byte) error {
	return enum.Parse(k, text, UnknownAreas, Unsettled)
}

// String says what is not known, and what was assumed in its place.
func (u Uncertainty) String() string {
	routers := strings.ReplaceAll(strings.Trim(fmt.Sprint(u.Routers), "[]"), " ", ", ")
	if !u.Kind.isValid() {
		return fmt.Sprint(u.Kind, " at ", routers)
	}
	return fmt.Sprintf(uncertaintyKinds[u.Kind].text, routers)
}

// Uncertainties returns what the [Topology.WhatIf] that made this topology had to assume, by kind. There are none in a single
// area, or in a topology that was read from a network.
func (t *Topology) Uncertainties() []Uncertainty { return t.derived.uncertainties }

// withUncertainty returns a list, in new memory, that has some routers under a kind.
func withUncertainty(list []Uncertainty, kind UncertaintyKind, routers ...lsa.RouterID) []Uncertainty {
	list = slices.Clone(list)
	at, found := slices.BinarySearchFunc(list, kind, func(u Uncertainty, kind UncertaintyKind) int { return cmp.Compare(u.Kind, kind) })
	if !found {
		list = slices.Insert(list, at, Uncertainty{Kind: kind})
	}
	list[at].Routers = sortedSet(slices.Concat(list[at].Routers, routers), cmp.Compare[lsa.RouterID])
	return list
}
