package instance

import (
	"cmp"
	"maps"
	"slices"

	"github.com/ospfv3/ospfv3/internal/origin"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// describeExtras returns our LSAs that routing does not use: the host's own, and Router Information.
func (in *Instance) describeExtras() map[lsdb.Domain][]lsa.LSA {
	extras, customs := map[lsdb.Domain][]lsa.LSA{}, in.config.Sources.Announced.Customs
	floodsAS := slices.ContainsFunc(in.attached, func(a origin.Attachment) bool { return a.Options&lsa.OptionE != 0 })
	add := func(d lsdb.Domain, id lsa.ID, body lsa.Body) {
		if l, err := lsa.New(lsa.Header{ID: id, AdvRouter: in.config.RouterID}, body); err == nil && (floodsAS || d != lsdb.AS()) {
			extras[d] = append(extras[d], l)
		}
	}
	for _, key := range slices.SortedFunc(maps.Keys(customs), compareCustom) {
		body := &lsa.Unknown{LSType: key.Type, Data: []byte(customs[key])}
		if key.Interface == "" {
			domain, _ := lsdb.Area(key.Area).For(key.Type)
			add(domain, key.ID, body)
			continue
		}
		for _, p := range in.PortsNamed(key.Interface) {
			add(p.domain, key.ID, body) // the domain is zero, and so never declared, unless the port speaks
		}
	}
	if in.settings.Hostname == "" {
		return extras
	}
	// An AS boundary router is named to the whole AS, and to the areas that this does not reach (RFC 5642 §3.1.1).
	information := lsa.RouterInformation{Scope: lsa.ScopeAS, Capabilities: in.settings.Capabilities, Hostname: in.settings.Hostname}
	wide := in.hadExternals || len(extras[lsdb.AS()]) > 0
	if wide {
		add(lsdb.AS(), 0, &information)
	}
	for _, a := range in.attached {
		information.Scope = lsa.ScopeArea
		if !wide || a.Options&lsa.OptionE == 0 {
			add(lsdb.Area(a.ID), 0, &information)
		}
	}
	return extras
}

func compareCustom(a, b origin.CustomKey) int {
	return cmp.Or(cmp.Compare(a.Type, b.Type), cmp.Compare(a.ID, b.ID))
}
