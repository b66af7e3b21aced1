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

// ownOpaqueLSAs returns the application's custom LSAs and our Router Information LSAs.
func (in *Instance) ownOpaqueLSAs() opaqueLSAs {
	all := opaqueLSAs{}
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

// addRouterInformation advertises the hostname, if there is one (RFC 7770, RFC 5642). An ASBR is named in the whole AS, and
// in the areas that LSAs of AS scope do not reach (RFC 5642 §3.1.1).
func (in *Instance) addRouterInformation(all opaqueLSAs) {
	if in.settings.Hostname == "" {
		return
	}
	information := func(scope lsa.Scope) lsa.Body {
		return &lsa.RouterInformation{Scope: scope, Capabilities: in.settings.Capabilities, Hostname: in.settings.Hostname}
	}
	isASBR := in.hadExternals || len(all[lsdb.AS()]) > 0
	if isASBR {
		all.add(lsdb.AS(), 0, information(lsa.ScopeAS))
	}
	for _, a := range in.activeAreas {
		if !isASBR || !a.Config.FloodsExternals() {
			all.add(lsdb.Area(a.ID), 0, information(lsa.ScopeArea))
		}
	}
}
