package replay

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// A Router is one that has a live Router-LSA.
type Router struct {
	ID      lsa.RouterID
	Areas   []lsa.AreaID // sorted
	Options lsa.Options  // of all its Router-LSAs together
}

// Routers returns the routers that a table can be computed for, by Router ID.
func (in *Instance) Routers() []Router {
	found := map[lsa.RouterID]Router{}
	in.eachLive(in.formats(), func(d lsdb.Domain, key lsa.Key, view *lsaview.View) {
		if view.Role == lsaview.Router {
			r := found[key.AdvRouter]
			r.ID = key.AdvRouter
			r.Areas = slices.Compact(append(r.Areas, d.AreaID))
			r.Options |= view.Options
			found[r.ID] = r
		}
	})
	return slices.SortedFunc(maps.Values(found), func(a, b Router) int { return cmp.Compare(a.ID, b.ID) })
}

// formats says for each area whether routes are calculated from legacy or from extended LSAs (RFC 8362 §6).
func (in *Instance) formats() lsaview.Formats {
	var census lsaview.Census
	for store := range in.DB.Stores() {
		for e := range store.All() {
			if e.At(in.replay.now).Live() {
				census.Count(store.Domain(), e.LSA.Key().Type, 1)
			}
		}
	}
	return census.Formats()
}

// eachLive calls f for each live LSA that routes are calculated from.
func (in *Instance) eachLive(formats lsaview.Formats, f func(lsdb.Domain, lsa.Key, *lsaview.View)) {
	for store := range in.DB.Stores() {
		reader := lsaview.Reader{Format: formats.In(store.Domain())}
		for e := range store.All() {
			if view := reader.ReadLive(e.At(in.replay.now)); view.Role != lsaview.None {
				f(store.Domain(), e.LSA.Key(), view)
			}
		}
	}
}

// A Gap is an LSA that the routers have and the database lacks, or holds in an older instance.
type Gap struct {
	Domain   lsdb.Domain // for a Link-LSA, its area
	Key      lsa.Key     // for a router without any Router-LSA, the Link State ID is zero
	Evidence Evidence
}

// Evidence is how a [Gap] shows.
type Evidence uint8

// The kinds of evidence.
const (
	Mentioned  Evidence = iota // a Database Description or a Link State Acknowledgment had its header
	Referenced                 // another LSA links to it
	Speaking                   // its router sends Hellos that list neighbors
)

func (g Gap) String() string {
	how := [...]string{"a description or an acknowledgment names it", "another LSA links to it", "its router sends Hellos"}
	return fmt.Sprintf("%v in %v (%s)", g.Key, g.Domain, how[min(g.Evidence, Speaking)])
}

// Missing returns the gaps that the packets reveal, by area and key. A capture that starts after the database exchange
// has many, until the routers have refreshed their LSAs. An empty result is no proof that nothing is missing.
func (in *Instance) Missing() []Gap {
	now, formats := in.replay.now, in.formats()
	gaps := map[scopedKey]Evidence{}
	described := map[scopedKey]bool{}
	wanted := map[scopedKey]Evidence{}
	routerAt := func(d lsdb.Domain, id lsa.RouterID) scopedKey {
		return scopedKey{d, formats.In(d).RouterKey(id)}
	}
	for s, until := range in.helloSenders {
		if !until.Before(now) {
			wanted[routerAt(lsdb.Area(s.area), s.router)] = Speaking
		}
	}
	in.eachLive(formats, func(d lsdb.Domain, key lsa.Key, view *lsaview.View) {
		if view.Role == lsaview.Router {
			described[routerAt(d, key.AdvRouter)] = true
		}
		for _, link := range view.Links {
			if link.Type == lsa.LinkTransit {
				wanted[scopedKey{d, formats.In(d).NetworkKey(link.NeighborRouterID, link.NeighborInterfaceID)}] = Referenced
			} else {
				wanted[routerAt(d, link.NeighborRouterID)] = Referenced
			}
		}
		for _, id := range view.AttachedRouters {
			wanted[routerAt(d, id)] = Referenced
		}
	})
	for at, evidence := range wanted {
		// A flush that was heard explains why an LSA that others still link to is gone.
		if _, held := in.DB.Get(at.domain, at.key); !held && !described[at] {
			gaps[at] = evidence
		}
	}
	for at, m := range in.seenHeaders {
		if !m.expired(now) {
			gaps[at] = Mentioned
		}
	}
	var missing []Gap
	for at, evidence := range gaps {
		missing = append(missing, Gap{at.domain, at.key, evidence})
	}
	slices.SortFunc(missing, func(a, b Gap) int {
		return cmp.Or(cmp.Compare(a.Domain.AreaID, b.Domain.AreaID), a.Key.Compare(b.Key), cmp.Compare(a.Domain.InterfaceID, b.Domain.InterfaceID))
	})
	return missing
}
