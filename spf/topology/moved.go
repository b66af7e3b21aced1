package topology

import (
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/spf"
)

// MovedRoutes is [DiffRoutes] for a router's tables in two databases, such as those before and after an event of package
// replay. In a database that is nil or lacks the router, it has no routes.
func MovedRoutes(before, after *lsdb.Snapshot, router lsa.RouterID) []RouteChange {
	db := &lsdb.DB{}
	var routes *spf.Calculator
	tableIn := func(snapshot *lsdb.Snapshot) *spf.Table {
		if snapshot == nil || snapshot.Len() == 0 {
			return new(spf.Table)
		}
		if routes == nil {
			db.Family = snapshot.Family()
			routes = spf.New(db, router)
		}
		become(db, snapshot)
		routes.Calculate()
		return routes.Table()
	}
	old := tableIn(before)
	return DiffRoutes(old, tableIn(after))
}

// become gives a database the LSAs of a snapshot.
func become(db *lsdb.DB, snapshot *lsdb.Snapshot) {
	for store := range db.Stores() {
		for e := range store.All() {
			if _, stays := snapshot.Get(store.Domain(), e.LSA.Key()); !stays {
				store.Remove(e.LSA.Key())
			}
		}
	}
	for domain, l := range snapshot.All() {
		scopedLSA{domain, l}.install(db)
	}
}
