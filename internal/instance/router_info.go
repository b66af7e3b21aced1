package instance

import (
	"slices"

	"github.com/ospfv3/ospfv3/internal/ownlsa"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// opaqueLSAs are our LSAs that routes are not calculated from, by domain.
type opaqueLSAs map[lsdb.Domain][]ownlsa.Draft

func (all opaqueLSAs) add(d lsdb.Domain, id lsa.ID, body lsa.Body) {
	all[d] = append(all[d], ownlsa.Draft{ID: id, Body: body})
}

// ownOpaqueLSAs returns our TE LSAs and our Router Information LSAs.
func (in *Instance) ownOpaqueLSAs() opaqueLSAs {
	all := opaqueLSAs{}
	for n := range in.activeAreas {
		in.addTELSAs(all, &in.activeAreas[n])
	}
	in.addRouterInformation(all)
	if !in.floodsExternals() {
		delete(all, lsdb.AS())
	}
	return all
}

// addRouterInformation advertises the hostname, the application's TLVs and Segment Routing, if there is any (RFC 7770). An
// ASBR is named in the whole AS, and in the areas that LSAs of AS scope do not reach (RFC 5642 §3.1.1). The TLVs of Segment
// Routing have area scope (RFC 8665 §3).
func (in *Instance) addRouterInformation(all opaqueLSAs) {
	s := &in.settings
	named := s.Hostname != "" || len(s.Information) > 0
	if !named && !s.SR.enabled() {
		return
	}
	information := func(scope lsa.Scope, tlvs []lsa.TLV) lsa.Body {
		return &lsa.RouterInformation{Scope: scope, Capabilities: s.Capabilities, Hostname: s.Hostname, Others: slices.Concat(tlvs, s.Information)}
	}
	isASBR := in.hadExternals || in.originatesCustomASLSAs()
	if isASBR && named {
		all.add(lsdb.AS(), 0, information(lsa.ScopeAS, nil))
	}
	for _, a := range in.activeAreas {
		if !isASBR || !a.Config.FloodsExternals() || s.SR.enabled() {
			all.add(lsdb.Area(a.ID), 0, information(lsa.ScopeArea, s.SR.TLVs))
		}
	}
}
