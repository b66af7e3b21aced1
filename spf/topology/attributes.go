package topology

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

// This file has the elements of traffic engineering and Segment Routing. Each is about a router, a link or a prefix that is
// in the topology.

func (RouterAttributes) element() {}
func (LinkAttributes) element()   {}
func (PrefixSID) element()        {}
func (Locator) element()          {}

// RouterAttributes are what a router says it can do.
type RouterAttributes struct {
	ID           lsa.RouterID     `json:"router-id"`
	AreaID       lsa.AreaID       `json:"area-id"`
	Options      lsa.Options      `json:"options"`
	Capabilities lsa.Capabilities `json:"capabilities,omitzero"`
	TEAddr       netip.Addr       `json:"te-router-address,omitzero"` // a stable address (RFC 5329 §3)
	// SR has its algorithms, SRGB, SRLB and SID depths. A block that is not valid is left out (RFC 8660 §2.3).
	SR Frozen[lsa.SRCapabilities] `json:"segment-routing,omitzero"`
}

func (r RouterAttributes) compare(other RouterAttributes) int {
	return cmp.Or(cmp.Compare(r.ID, other.ID), cmp.Compare(r.AreaID, other.AreaID))
}

func (r RouterAttributes) String() string {
	sr := r.SR.Get().String()
	return fmt.Sprintf("attributes of router %v in area %v%s", r.ID, r.AreaID, traits(
		trait{fmt.Sprint("options ", r.Options), true},
		trait{fmt.Sprintf("capabilities 0x%08x", uint32(r.Capabilities)), r.Capabilities != 0},
		trait{fmt.Sprint("TE address ", r.TEAddr), r.TEAddr.IsValid()},
		trait{sr, sr != ""}))
}

// LinkAttributes are those of an [Attachment], or of one direction of a [Link].
type LinkAttributes struct {
	AreaID      lsa.AreaID      `json:"area-id"`
	RouterID    lsa.RouterID    `json:"router-id"`
	InterfaceID lsa.InterfaceID `json:"interface-id"`
	Neighbor    lsa.RouterID    `json:"neighbor-router-id"` // the far end, or the DR of the segment
	// TE has the attributes for SR Policy, or else those for all applications (RFC 9492 §5). Any that the E-Router-LSA does
	// not have come from the link's Intra-Area-TE-LSA.
	TE           Frozen[lsa.TE]                      `json:"te,omitzero"`
	Applications Frozen[[]lsa.ApplicationAttributes] `json:"application-attributes,omitzero"` // as advertised
	// Every SID has its Neighbor set. An End.X SID outside its router's locators is left out (RFC 9513 §9).
	AdjSIDs  Frozen[[]lsa.AdjSID]  `json:"adj-sids,omitzero"`
	EndXSIDs Frozen[[]lsa.EndXSID] `json:"end-x-sids,omitzero"`
	MSDs     Frozen[[]lsa.MSD]     `json:"msds,omitzero"`
}

func (l LinkAttributes) compare(other LinkAttributes) int {
	return cmp.Or(cmp.Compare(l.AreaID, other.AreaID), cmp.Compare(l.RouterID, other.RouterID),
		cmp.Compare(l.InterfaceID, other.InterfaceID), cmp.Compare(l.Neighbor, other.Neighbor))
}

func (l LinkAttributes) String() string {
	te := l.TE.Get().String()
	return fmt.Sprintf("attributes of link %v/%d to %v in area %v%s", l.RouterID, l.InterfaceID, l.Neighbor, l.AreaID, traits(
		trait{te, te != ""}, listTrait("adj-sids", l.AdjSIDs), listTrait("end-x-sids", l.EndXSIDs), listTrait("msds", l.MSDs),
		trait{fmt.Sprint(l.Applications.Get()), slices.ContainsFunc(l.Applications.Get(), hasMask)}))
}

func listTrait[T fmt.Stringer](name string, list Frozen[[]T]) trait {
	return trait{fmt.Sprint(name, " ", list.Get()), list != Frozen[[]T]{}}
}

// A PrefixSID is the SID that one router advertises for a [Prefix] and an algorithm. It is listed whether or not it
// conflicts with another, and whether or not the router advertises the algorithm: the labels in [Topology.Routes] mind both.
type PrefixSID struct {
	Prefix   netip.Prefix  `json:"prefix"`
	Type     spf.RouteType `json:"type"`
	AreaID   lsa.AreaID    `json:"area-id"`
	RouterID lsa.RouterID  `json:"router-id"`
	SID      lsa.PrefixSID `json:"sid"`
	// Node says that the prefix is a host address with the N-bit, so that this is a Node-SID (RFC 8362 §3.1.1).
	Node bool `json:"node,omitzero"`
}

func (p PrefixSID) compare(q PrefixSID) int {
	return cmp.Or(p.Prefix.Compare(q.Prefix), cmp.Compare(p.Type, q.Type), cmp.Compare(p.AreaID, q.AreaID),
		cmp.Compare(p.RouterID, q.RouterID), cmp.Compare(p.SID.Algorithm, q.SID.Algorithm))
}

func (p PrefixSID) String() string {
	return fmt.Sprintf("SID of %v %v at %v in area %v: %v%s", p.Prefix, p.Type, p.RouterID, p.AreaID, p.SID, traits(trait{"node", p.Node}))
}

// A Locator is one advertisement of an SRv6 locator (RFC 9513 §7.1).
type Locator struct {
	Prefix    netip.Prefix         `json:"prefix"`
	Type      spf.RouteType        `json:"type"`
	AreaID    lsa.AreaID           `json:"area-id"` // zero for [spf.External1] and [spf.External2]
	RouterID  lsa.RouterID         `json:"router-id"`
	Algorithm lsa.Algorithm        `json:"algorithm"`
	Metric    uint32               `json:"metric"`
	Options   lsa.PrefixOptions    `json:"prefix-options,omitzero"`
	EndSIDs   Frozen[[]lsa.EndSID] `json:"end-sids,omitzero"`
}

func (l Locator) compare(other Locator) int {
	return cmp.Or(cmp.Compare(l.RouterID, other.RouterID), cmp.Compare(l.AreaID, other.AreaID), l.Prefix.Compare(other.Prefix))
}

func (l Locator) String() string {
	return fmt.Sprintf("locator %v %v algorithm %d metric %d at %v in area %v%s", l.Prefix, l.Type, l.Algorithm, l.Metric, l.RouterID, l.AreaID,
		traits(trait{l.Options.String(), l.Options != 0}, listTrait("end-sids", l.EndSIDs)))
}

// RouterAttributesOf returns the attributes of a router. One that is not listed in [Topology.RouterAttributes] has only its
// options, which JSON does not keep.
func (t *Topology) RouterAttributesOf(r Router) RouterAttributes {
	return find(t.RouterAttributes, RouterAttributes{ID: r.ID, AreaID: r.AreaID, Options: t.options[areaRouter{r.AreaID, r.ID}]})
}

// LinkAttributesOf returns the attributes of both directions of a link. They are empty where none are advertised.
func (t *Topology) LinkAttributesOf(l Link) (fromA, fromB LinkAttributes) {
	return find(t.LinkAttributes, directionOf(l.AreaID, l.A, l.B.RouterID)), find(t.LinkAttributes, directionOf(l.AreaID, l.B, l.A.RouterID))
}

// AttachmentAttributesOf is [Topology.LinkAttributesOf] for the way from a router onto a segment.
func (t *Topology) AttachmentAttributesOf(a Attachment) LinkAttributes {
	return find(t.LinkAttributes, directionOf(a.Segment.AreaID, a.End, a.Segment.DR))
}

func directionOf(area lsa.AreaID, from End, neighbor lsa.RouterID) LinkAttributes {
	return LinkAttributes{AreaID: area, RouterID: from.RouterID, InterfaceID: from.InterfaceID, Neighbor: neighbor}
}

// find returns the element of a sorted list that has the name of like, or else like.
func find[E ordered[E]](sorted []E, like E) E {
	if at, found := slices.BinarySearchFunc(sorted, like, E.compare); found {
		return sorted[at]
	}
	return like
}
