package instance

import (
	"cmp"
	"maps"
	"slices"

	"github.com/ospfv3/ospfv3/internal/export"
	"github.com/ospfv3/ospfv3/internal/ownlsa"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// opaqueLSAs are our LSAs that routes are not calculated from, by domain.
type opaqueLSAs map[lsdb.Domain][]ownlsa.Draft

func (all opaqueLSAs) add(d lsdb.Domain, id lsa.ID, body lsa.Body) {
	all[d] = append(all[d], ownlsa.Draft{ID: id, Body: body})
}

// ownOpaqueLSAs returns our TE LSAs, the application's custom LSAs and our Router Information LSAs.
func (in *Instance) ownOpaqueLSAs() opaqueLSAs {
	all := opaqueLSAs{}
	for n := range in.activeAreas {
		in.addTELSAs(all, &in.activeAreas[n])
	}
	in.addCustomLSAs(all)
	in.addRouterInformation(all)
	if !slices.ContainsFunc(in.activeAreas, func(a export.ActiveArea) bool { return a.Config.FloodsExternals() }) {
		delete(all, lsdb.AS())
	}
	return all
}

func (in *Instance) addCustomLSAs(all opaqueLSAs) {
	customs := in.config.Sources.Announced.Customs
	byTypeAndID := func(a, b export.CustomKey) int { return cmp.Or(cmp.Compare(a.Type, b.Type), cmp.Compare(a.ID, b.ID)) }
	for _, key := range slices.SortedFunc(maps.Keys(customs), byTypeAndID) {
		if in.settings.Reserves(key.Type) {
			continue // announced under an earlier configuration
		}
		body := &lsa.Unknown{LSType: key.Type, Data: []byte(customs[key])}
		if key.Interface == "" {
			domain, _ := lsdb.Area(key.Area).For(key.Type)
			all.add(domain, key.ID, body)
			continue
		}
		for _, i := range in.InterfacesNamed(key.Interface) {
			if i.Speaks() {
				all.add(i.domain, key.ID, body)
			}
		}
	}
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
	isASBR := in.hadExternals || len(all[lsdb.AS()]) > 0
	if isASBR && named {
		all.add(lsdb.AS(), 0, information(lsa.ScopeAS, nil))
	}
	for _, a := range in.activeAreas {
		if !isASBR || !a.Config.FloodsExternals() || s.SR.enabled() {
			all.add(lsdb.Area(a.ID), 0, information(lsa.ScopeArea, s.SR.TLVs))
		}
	}
}
