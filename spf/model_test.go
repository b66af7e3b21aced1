package spf_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/spf"
)

// A world is LSA bodies by key. Its routes method is the naive model: it tries every path without a repeated vertex.
type world map[lsa.Key]lsa.Body

type place struct {
	router lsa.RouterID
	lan    bool
}

type arc struct {
	to   place
	cost uint32
	out  lsa.InterfaceID
}

func (w world) arcs(p place) (arcs []arc, options lsa.Options) {
	if network, ok := w[lsa.Key{Type: lsa.TypeNetwork, ID: 100, AdvRouter: p.router}].(*lsa.Network); ok && p.lan {
		for _, id := range network.Routers {
			arcs = append(arcs, arc{to: place{router: id}})
		}
	}
	if p.lan {
		return arcs, forwarding
	}
	for _, id := range []lsa.ID{1, 0} {
		if router, ok := w[lsa.Key{Type: lsa.TypeRouter, ID: id, AdvRouter: p.router}].(*lsa.Router); ok {
			options = router.Options
			for _, l := range router.Links {
				arcs = append(arcs, arc{place{l.NeighborRouterID, l.Type == lsa.LinkTransit}, uint32(l.Metric), l.InterfaceID})
			}
		}
	}
	return arcs, options
}

type answer struct {
	metric uint32
	hops   map[spf.NextHop]bool
}

func (w world) routes() map[netip.Prefix]answer {
	best := map[netip.Prefix]answer{}
	var walk func(trail []place, cost uint32, first spf.NextHop)
	walk = func(trail []place, cost uint32, first spf.NextHop) {
		here := trail[len(trail)-1]
		for _, body := range w {
			prefixes, ok := body.(*lsa.IntraAreaPrefix)
			if !ok || here != (place{prefixes.Referenced.AdvRouter, prefixes.Referenced.Type == lsa.TypeNetwork}) {
				continue
			}
			for _, p := range prefixes.Prefixes {
				metric := cost + uint32(p.Metric)
				if known, ok := best[p.Prefix]; p.Options&lsa.PrefixNU != 0 || ok && known.metric < metric {
					continue
				} else if !ok || known.metric > metric {
					best[p.Prefix] = answer{metric, map[spf.NextHop]bool{}}
				}
				if len(trail) > 1 {
					best[p.Prefix].hops[first] = true
				}
			}
		}
		arcs, options := w.arcs(here)
		for _, a := range arcs {
			back, theirs := w.arcs(a.to)
			if options&lsa.OptionR == 0 && len(trail) > 1 || theirs&lsa.OptionV6 == 0 || slices.Contains(trail, a.to) ||
				!slices.ContainsFunc(back, func(b arc) bool { return b.to == here }) {
				continue
			}
			hop := first
			if len(trail) == 1 {
				hop.InterfaceID = a.out
			}
			if hop.RouterID == 0 && !a.to.lan {
				hop.RouterID = a.to.router
			}
			walk(append(slices.Clip(trail), a.to), cost+a.cost, hop)
		}
	}
	if w[lsa.Key{Type: lsa.TypeRouter, AdvRouter: 1}] != nil || w[lsa.Key{Type: lsa.TypeRouter, ID: 1, AdvRouter: 1}] != nil {
		walk([]place{{router: 1}}, 0, spf.NextHop{})
	}
	return best
}

func randomLSA(r *rand.Rand) (lsa.Key, lsa.Body) {
	const routers, lans = 7, 2
	anyRouter := func() lsa.RouterID { return lsa.RouterID(1 + r.IntN(routers)) }
	key := lsa.Key{ID: lsa.ID(r.IntN(2)), AdvRouter: anyRouter()}
	switch r.IntN(7) {
	case 0:
		network := &lsa.Network{}
		for range 5 {
			network.Routers = append(network.Routers, anyRouter())
		}
		return lsa.Key{Type: lsa.TypeNetwork, ID: 100, AdvRouter: lsa.RouterID(1 + r.IntN(lans))}, network
	case 1, 2:
		body := &lsa.IntraAreaPrefix{Referenced: lsa.Key{Type: lsa.TypeRouter, AdvRouter: key.AdvRouter}}
		if r.IntN(3) == 0 {
			body.Referenced = lsa.Key{Type: lsa.TypeNetwork, ID: 100, AdvRouter: lsa.RouterID(1 + r.IntN(lans))}
		}
		for range r.IntN(4) {
			prefix := netip.MustParsePrefix(fmt.Sprintf("2001:db8:%x::/48", r.IntN(12)))
			body.Prefixes = append(body.Prefixes, lsa.AreaPrefix{Prefix: prefix, Metric: uint16(r.IntN(3)), Options: lsa.PrefixOptions(r.IntN(8) / 7)})
		}
		key.Type = lsa.TypeIntraAreaPrefix
		return key, body
	}
	router := &lsa.Router{Options: []lsa.Options{lsa.OptionV6, lsa.OptionR, forwarding}[min(r.IntN(16), 2)]}
	for range r.IntN(5) {
		link := to(key.AdvRouter, anyRouter(), uint16(1+r.IntN(3)))
		if r.IntN(4) == 0 {
			link = onLAN(lsa.RouterID(1+r.IntN(lans)), link.Metric)
		}
		link.InterfaceID = lsa.InterfaceID(1 + r.IntN(50))
		router.Links = append(router.Links, link)
	}
	key.Type = lsa.TypeRouter
	return key, router
}

func answers(routes map[netip.Prefix]spf.Route) map[netip.Prefix]answer {
	all := map[netip.Prefix]answer{}
	for prefix, route := range routes {
		all[prefix] = answer{route.Metric, map[spf.NextHop]bool{}}
		for _, hop := range route.NextHops {
			all[prefix].hops[hop] = true
		}
	}
	return all
}

func byPrefix(table *spf.Table) map[netip.Prefix]spf.Route {
	routes := map[netip.Prefix]spf.Route{}
	for route := range table.All() {
		routes[route.Prefix] = route
	}
	return routes
}

// After any history, the table is the model's, a fresh calculator's, and what a reader of the changes has.
func TestRandomHistoriesAgainstANaiveModel(t *testing.T) {
	multipath := 0
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		r := newRig(t)
		w := world{}
		read := map[netip.Prefix]spf.Route{}
		for step := range 250 {
			key, body := randomLSA(random)
			l := r.install(key.AdvRouter, key.ID, body)
			switch random.IntN(12) {
			case 0:
				r.put(l.WithAge(lsa.MaxAge))
				delete(w, key)
			case 1:
				r.db.Store(lsdb.Area(0)).Remove(key)
				delete(w, key)
			default:
				w[key] = body
			}
			limit := random.IntN(3)
			r.Start()
			if step%5 != 0 {
				r.Continue(limit)
			} else {
				r.Calculate()
				limit = 1000
			}
			routes, withdrawn := r.AppendChanges(nil, nil, limit)
			for _, route := range routes {
				read[route.Prefix] = route
			}
			maps.DeleteFunc(read, func(p netip.Prefix, _ spf.Route) bool { return slices.Contains(withdrawn, p) })
			if step%5 != 0 {
				continue
			}
			fresh := spf.New(&r.db, 1)
			fresh.Calculate()
			fresh.Close()
			require.Equal(t, w.routes(), answers(byPrefix(r.Table())), "seed %d step %d", seed, step)
			require.Equal(t, byPrefix(fresh.Table()), byPrefix(r.Table()), "seed %d step %d", seed, step)
			require.Equal(t, byPrefix(r.Table()), read, "seed %d step %d", seed, step)
			for _, route := range read {
				multipath += min(len(route.NextHops)/2, 1)
			}
		}
	}
	require.Greater(t, multipath, 500, "the graphs must have ties to be a test of them")
}
