package topology

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// Merge returns one topology from those of several routers, such as one in each area. Of each LSA it takes the most recent
// instance (RFC 2328 §13.1). They should be of one instance and of one moment: an LSA that one has seen flushed comes back if
// another still has it.
func Merge(topologies ...*Topology) (*Topology, error) {
	if len(topologies) == 0 {
		return nil, errors.New("there is no topology to merge")
	}
	family := topologies[0].family
	var lsas []scopedLSA
	var uncertainties []Uncertainty
	for _, t := range topologies {
		if err := t.check(); err != nil {
			return nil, err
		}
		if t.family != family {
			return nil, fmt.Errorf("a topology of %v cannot be merged with one of %v", t.family, family)
		}
		lsas = append(lsas, slices.DeleteFunc(slices.Clone(t.lsas), t.lingers)...)
		for _, u := range t.Uncertainties() {
			uncertainties = withUncertainty(uncertainties, u.Kind, u.Routers...)
		}
	}
	slices.SortStableFunc(lsas, func(a, b scopedLSA) int {
		if order := a.compare(b); order != 0 {
			return order
		}
		return lsa.Compare(b.Header(), a.Header())
	})
	merged := read(family, slices.CompactFunc(lsas, func(a, b scopedLSA) bool { return a.compare(b) == 0 }), 0)
	merged.derived.uncertainties = uncertainties
	return merged, nil
}

// lingers reports whether an LSA is from a router that the observer does not reach, which may have flushed it since. The LSAs of a
// transit network outlive their DR until the next is elected.
func (t *Topology) lingers(h scopedLSA) bool {
	if h.domain == lsdb.AS() {
		return lsaview.Either.Role(h.Key().Type) == lsaview.External && !t.knowsASBR(h.Key().AdvRouter)
	}
	_, known := t.router(h.domain.AreaID, h.Key().AdvRouter)
	segments := equalRange(t.Segments, func(s Segment) int {
		return Segment{AreaID: s.AreaID, DR: s.DR}.compare(Segment{AreaID: h.domain.AreaID, DR: h.Key().AdvRouter})
	})
	return !known && len(segments) == 0
}
