package ownlsa

import (
	"math"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
)

// The Link State IDs of our Intra-Area-Prefix-LSAs:
//
//	0                       the first LSA for the router itself
//	below FirstOwnID        the first LSA for a transit network, by our Interface ID there
//	from FirstOwnID         InternalIDs of them, for announced prefixes
//	from the highest, down  further LSAs for the router and its networks
const (
	FirstOwnID  = 1 << 31 // above every Interface ID that a host may give
	InternalIDs = 1 << 30
)

// IsInternalID reports whether the Intra-Area-Prefix-LSA with this Link State ID is for an announced prefix.
func IsInternalID(id lsa.ID) bool { return id-FirstOwnID < InternalIDs }

// addPrefixLSAs adds the Intra-Area-Prefix-LSAs that refer to one Router-LSA or Network-LSA (RFC 5340 §4.4.3.9).
func (b *areaBuilder) addPrefixLSAs(referenced lsa.Key, prefixes []lsa.AreaPrefix) {
	newID := b.freeIDs(lsa.TypeIntraAreaPrefix, math.MaxUint32, -1)
	parts, _ := b.prefixSplitter(referenced).split(mergeDuplicates(prefixes), newID)
	for _, p := range parts {
		if len(p.items) > 0 {
			b.drafts = append(b.drafts, Draft{p.id, &lsa.IntraAreaPrefix{Referenced: referenced, Prefixes: p.items}})
		}
	}
}

func (b *areaBuilder) prefixSplitter(referenced lsa.Key) *splitter[lsa.AreaPrefix, netip.Prefix] {
	if b.prefixes[referenced] == nil {
		b.prefixes[referenced] = b.newPrefixSplitter(maxSplitLen - prefixLSAOverhead)
		b.prefixes[referenced].addLSA(referenced.ID)
	}
	return b.prefixes[referenced]
}

// mergeDuplicates sorts prefixes in place. Of duplicates it joins the options and keeps the lowest metric (§4.4.3.9).
func mergeDuplicates(prefixes []lsa.AreaPrefix) []lsa.AreaPrefix {
	slices.SortFunc(prefixes, func(a, b lsa.AreaPrefix) int { return a.Prefix.Compare(b.Prefix) })
	kept := prefixes[:0]
	for _, p := range prefixes {
		if last := len(kept) - 1; last >= 0 && kept[last].Prefix == p.Prefix {
			kept[last].Options |= p.Options
			kept[last].Metric = min(p.Metric, kept[last].Metric)
		} else {
			kept = append(kept, p)
		}
	}
	return kept
}
