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

// customLSAs are the application's own (RFC 5340 §4.4.4), but for those of a type that the settings have reserved since.
//
// One of them may take the place of an LSA of the router's, or leave it to that. So they are withdrawn before our other LSAs
// are built, and set afterward.
type customLSAs struct {
	byPlace map[customPlace]map[export.CustomKey]bool
	due     []export.CustomKey // to be set
}

// A customPlace is where the application wants an LSA flooded. What the scope does not need is zero.
type customPlace struct {
	scope lsa.Scope
	area  lsa.AreaID
	link  string
}

func placeOf(key export.CustomKey) customPlace {
	return customPlace{key.Type.Scope(), key.Area, key.Interface}
}

// domainsOf returns those of a place in which we are active. A link has one for each of its areas.
func (in *Instance) domainsOf(place customPlace) (domains []lsdb.Domain) {
	switch place.scope {
	case lsa.ScopeLink:
		for _, i := range in.InterfacesNamed(place.link) {
			if i.Speaks() {
				domains = append(domains, i.domain)
			}
		}
	case lsa.ScopeArea:
		if slices.ContainsFunc(in.activeAreas, func(a export.ActiveArea) bool { return a.ID == place.area }) {
			domains = append(domains, lsdb.Area(place.area))
		}
	default:
		if in.floodsExternals() {
			domains = append(domains, lsdb.AS())
		}
	}
	return domains
}

func (in *Instance) originatesCustomASLSAs() bool {
	return len(in.customs.byPlace[customPlace{scope: lsa.ScopeAS}]) > 0 && in.floodsExternals()
}

// updateCustomLSA comes when one may have been announced, changed or withdrawn.
func (in *Instance) updateCustomLSA(key export.CustomKey) {
	c, place := &in.customs, placeOf(key)
	wasASBR := in.originatesCustomASLSAs()
	switch _, announced := in.config.Sources.Custom(key); {
	case announced && !in.settings.Reserves(key.Type):
		if c.byPlace[place] == nil {
			c.byPlace[place] = map[export.CustomKey]bool{}
		}
		c.byPlace[place][key] = true
		c.due = append(c.due, key)
	case c.byPlace[place][key]:
		for _, d := range in.domainsOf(place) {
			in.encoder.Withdraw(d, key.Type, key.ID)
		}
		delete(c.byPlace[place], key)
		if len(c.byPlace[place]) == 0 {
			delete(c.byPlace, place)
		}
	}
	if key.Type == lsa.TypeIntraAreaTE || wasASBR != in.originatesCustomASLSAs() {
		in.rebuildAtOnce()
	}
}

func (c *customLSAs) sortedIn(place customPlace) []export.CustomKey {
	return slices.SortedFunc(maps.Keys(c.byPlace[place]), func(a, b export.CustomKey) int {
		return cmp.Or(cmp.Compare(a.Type, b.Type), cmp.Compare(a.ID, b.ID))
	})
}

// markCustomLSAsDue comes when we have become active in a domain of a place.
func (in *Instance) markCustomLSAsDue(place customPlace) {
	in.customs.due = append(in.customs.due, in.customs.sortedIn(place)...)
}

// withdrawCustomLSAs comes when we leave one.
func (in *Instance) withdrawCustomLSAs(place customPlace, d lsdb.Domain) {
	for _, key := range in.customs.sortedIn(place) {
		in.encoder.Withdraw(d, key.Type, key.ID)
	}
}

func (in *Instance) setDueCustomLSAs() {
	for _, key := range in.customs.due {
		if !in.customs.byPlace[placeOf(key)][key] || in.shutdown.begun() {
			continue
		}
		data, _ := in.config.Sources.Custom(key)
		for _, d := range in.domainsOf(placeOf(key)) {
			in.encoder.Set(d, ownlsa.Draft{ID: key.ID, Body: &lsa.Unknown{LSType: key.Type, Data: []byte(data)}})
		}
	}
	in.customs.due = nil
}
