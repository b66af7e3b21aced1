package topology

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/spf"
)

// A routing gives every router's next hops toward another router. In one area a single search from the destination finds them
// all. Between areas only the routers' own tables can tell.
type routing struct {
	*graph
	addrs  map[lsa.RouterID]netip.Prefix
	db     *lsdb.DB
	tables map[vertex]*spf.Table
}

func newRouting(g *graph) *routing {
	r := &routing{graph: g, addrs: g.routerAddrs(), db: &lsdb.DB{Family: g.family}, tables: map[vertex]*spf.Table{}}
	if len(r.addrs) > 0 {
		for _, h := range g.lsasToward(r.addrs) {
			h.install(r.db)
		}
	}
	return r
}

// lsasToward leaves out the externals that hold none of these addresses, which may be most of the LSAs.
func (t *Topology) lsasToward(addrs map[lsa.RouterID]netip.Prefix) []scopedLSA {
	sorted := slices.SortedFunc(maps.Values(addrs), netip.Prefix.Compare)
	return slices.DeleteFunc(slices.Clone(t.lsas), func(h scopedLSA) bool {
		if role := lsaview.Either.Role(h.Key().Type); role != lsaview.External && role != lsaview.NSSA {
			return false
		}
		external := externalIn(h.LSA).Prefix
		at, _ := slices.BinarySearchFunc(sorted, external.Addr(), func(p netip.Prefix, first netip.Addr) int { return p.Addr().Compare(first) })
		return at == len(sorted) || !external.Contains(sorted[at].Addr())
	})
}

// routerAddrs returns the longest prefix that each router alone advertises. A single area needs none.
func (t *Topology) routerAddrs() map[lsa.RouterID]netip.Prefix {
	if len(t.Areas) < 2 {
		return nil
	}
	addrs := map[lsa.RouterID]netip.Prefix{}
	for _, p := range t.Prefixes {
		if p.Type != spf.IntraArea || p.Options&lsa.PrefixNU != 0 || p.Prefix.Bits() <= addrs[p.RouterID].Bits() {
			continue
		}
		elsewhere := func(other Prefix) bool { return other.RouterID != p.RouterID || other.onSegment() }
		if !slices.ContainsFunc(t.intraAreaAdvertisementsOf(p.Prefix), elsewhere) {
			addrs[p.RouterID] = p.Prefix
		}
	}
	return addrs
}

func (r *routing) toward(to lsa.RouterID) func(vertex) []hopArcs {
	if prefix, has := r.addrs[to]; has {
		return r.byTables(prefix)
	}
	return r.byDistance(r.routersWithID(to)[0].AreaID, r.routerVertex(to))
}

func (r *routing) byDistance(area lsa.AreaID, goal vertex) func(vertex) []hopArcs {
	weights := r.costsIn(area, goal)
	s := r.searchToward(goal, weights)
	// Over links of cost zero, which RFC 2328 C.3 forbids, only the order in which routers are reached prevents a loop.
	rank := make([]int, len(r.outgoing))
	for n := 1; ; n++ {
		v, more := s.next(unvisited)
		if !more {
			break
		}
		rank[v] = n
	}
	return func(v vertex) (hops []hopArcs) {
		for h := range r.hopsFrom(v) {
			next := r.heads[h.last]
			nearer := rank[next] > 0 && rank[next] < rank[v]
			if nearer && weights[h.first] != barred && weights[h.last] != barred && s.distances[next]+weights[h.first] == s.distances[v] {
				hops = append(hops, h)
			}
		}
		return hops
	}
}

func (r *routing) byTables(prefix netip.Prefix) func(vertex) []hopArcs {
	var summaries []Prefix
	for covering := range prefixesAround(prefix) {
		summaries = append(summaries, r.advertisementsOf(covering)...)
	}
	return func(v vertex) (hops []hopArcs) {
		route, _ := r.tableOf(v).Lookup(prefix.Addr())
		// An ABR discards what is in a range of its own and has no longer route (RFC 2328 §11.1). Its table here lacks that route.
		isOwnRange := func(p Prefix) bool {
			return p.Type == spf.InterArea && p.RouterID == r.routerIDs[v] && p.Prefix.Bits() > 0 &&
				(p.Prefix.Bits() > route.Prefix.Bits() || p.Prefix == route.Prefix && route.Type == spf.InterArea && p.AreaID == route.AreaID)
		}
		if slices.ContainsFunc(summaries, isOwnRange) {
			return nil
		}
		for _, next := range route.NextHops {
			for h := range r.hopsFrom(v) {
				if hop := r.wholeHop(h); hop.From.InterfaceID == next.InterfaceID && hop.To.RouterID == next.RouterID {
					hops = append(hops, h)
					break
				}
			}
		}
		return hops
	}
}

func (r *routing) tableOf(v vertex) *spf.Table {
	if r.tables[v] == nil {
		c := calculate(r.db, r.routerIDs[v])
		r.tables[v] = c.Table()
		c.Close()
	}
	return r.tables[v]
}
