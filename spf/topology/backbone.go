package topology

import (
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// LacksBackbone reports whether a router is an ABR that this topology does not show in the backbone. Its real inter-area
// routes then come from summaries that are not here (RFC 2328 §16.2), so ask [Topology.WithoutSummaries] for its table.
func (t *Topology) LacksBackbone(router lsa.RouterID) bool {
	_, inBackbone := t.router(0, router)
	return !inBackbone && slices.ContainsFunc(t.routersWithID(router), func(r Router) bool { return r.Border })
}

// WithoutSummaries returns the topology without the Inter-Area-Prefix-LSAs and Inter-Area-Router-LSAs of any area but the backbone.
func (t *Topology) WithoutSummaries() *Topology {
	return FromLSAs(t.family, func(yield func(lsdb.Domain, lsa.LSA) bool) {
		for _, h := range t.lsas {
			role := lsaview.Either.Role(h.Key().Type)
			summary := role == lsaview.InterAreaPrefix || role == lsaview.InterAreaRouter
			if (!summary || h.domain.AreaID == 0) && !yield(h.domain, h.LSA) {
				return
			}
		}
	}, 0)
}
