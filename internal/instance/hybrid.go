package instance

import (
	"slices"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/internal/ownlsa"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// hybridNeighbors returns the neighbors to which a hybrid interface has a link in our Router-LSA (RFC 6845 §4.6).
func (in *Instance) hybridNeighbors(i *Interface, d ownlsa.Interface) []ownlsa.Neighbor {
	if i.State() == iface.StateDR {
		return d.Adjacent
	}
	// None without a full adjacency to a DR that agrees on its role.
	dr := i.Neighbor(d.DR)
	if dr == nil || !dr.Adjacent() || dr.Info().DR != d.DR {
		return nil
	}
	// Else the DR, and each neighbor in state 2-Way or beyond to which the DR has a link.
	drLinks, _ := in.routerLinks(i.AreaID(), d.DR)
	linked := map[lsa.RouterID]bool{d.DR: true}
	for _, link := range drLinks {
		if link.InterfaceID == dr.Info().InterfaceID {
			linked[link.NeighborRouterID] = true
		}
	}
	return slices.DeleteFunc(slices.Clone(d.TwoWay), func(n ownlsa.Neighbor) bool { return !linked[n.RouterID] })
}

func (i *Interface) isHybrid() bool { return i.Config().Type == iface.Hybrid }

// A routerLSAIndex has the keys of each router's live Router-LSAs. Only a graceful restart and a hybrid interface need it.
type routerLSAIndex map[areaRouter][]lsa.Key

type areaRouter struct {
	area   lsa.AreaID
	router lsa.RouterID
}

// updateRouterLSAIndex builds the index when it becomes needed, and frees it afterward.
func (in *Instance) updateRouterLSAIndex() {
	in.hasHybrid = slices.ContainsFunc(in.interfaces, (*Interface).isHybrid)
	switch {
	case !in.hasHybrid && !in.restart.relearning:
		in.routerLSAs = nil
	case in.routerLSAs == nil:
		in.routerLSAs = routerLSAIndex{}
		for store := range in.DB.Stores() {
			for entry := range store.All() {
				if in.reader.Role(entry.LSA.Key().Type) == lsaview.Router {
					in.routerLSAs.update(lsdb.Change{Domain: store.Domain(), New: entry.LSA})
				}
			}
		}
	}
}

func (index routerLSAIndex) update(c lsdb.Change) {
	owner := areaRouter{c.Domain.AreaID, c.Key().AdvRouter}
	keys := slices.DeleteFunc(index[owner], func(key lsa.Key) bool { return key == c.Key() })
	if c.New.Live() {
		keys = append(keys, c.Key())
	}
	index[owner] = keys
	if len(keys) == 0 {
		delete(index, owner)
	}
}

func (in *Instance) onRouterLSA(c lsdb.Change) {
	if in.routerLSAs == nil {
		return
	}
	in.routerLSAs.update(c)
	isItsDR := func(i *Interface) bool {
		dr, _ := i.Designated()
		return i.isHybrid() && dr == c.Key().AdvRouter && dr != in.config.RouterID
	}
	if in.hasHybrid && c.Significant() && slices.ContainsFunc(in.interfaces, isItsDR) {
		in.ownLSAsDirty = true
	}
}
