package spf

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// A modelNetwork is routers and LANs, with distances by Floyd and Warshall. Node n is router n+1, or a LAN if it is
// modelRouters or more.
type modelNetwork struct {
	options [modelRouters]lsa.Options
	links   []modelLink
}

const (
	modelRouters = 8
	modelNodes   = modelRouters + 2
	modelDR      = 100 // the Router ID in the Network-LSAs
)

// A modelLink joins router a with a router or a LAN b. Its index is its Interface ID at both ends.
type modelLink struct {
	a, b           int
	costAB, costBA uint16
	oneWay         bool // b does not link back
}

func newModelNetwork(random *rand.Rand) (m modelNetwork) {
	for n := range m.options {
		m.options[n] = lsa.OptionV6 | lsa.OptionR
		switch random.IntN(10) {
		case 0:
			m.options[n] = lsa.OptionV6
		case 1:
			m.options[n] = lsa.OptionR
		}
	}
	for range 18 {
		l := modelLink{a: random.IntN(modelRouters), b: random.IntN(modelNodes), costAB: uint16(random.IntN(6))}
		if l.b < modelRouters {
			l.costBA = uint16(random.IntN(6))
		}
		// The check for a link back is by vertex and not by link, so a one-way link has no parallel one.
		parallel := slices.IndexFunc(m.links, func(o modelLink) bool { return o.a == l.a && o.b == l.b || o.a == l.b && o.b == l.a })
		l.oneWay = parallel < 0 && random.IntN(8) == 0
		if l.a != l.b && (parallel < 0 || !m.links[parallel].oneWay) {
			m.links = append(m.links, l)
		}
	}
	return m
}

// load returns the graph of the network's LSAs, and the vertex of each node.
func (m modelNetwork) load(t *testing.T) (*graph, [modelNodes]vertexIndex) {
	var routers [modelRouters]lsa.Router
	var lans [modelNodes]lsa.Network
	for n, l := range m.links {
		id := lsa.InterfaceID(n)
		out := lsa.RouterLink{Type: lsa.LinkPointToPoint, Metric: l.costAB, InterfaceID: id, NeighborInterfaceID: id, NeighborRouterID: lsa.RouterID(l.b + 1)}
		back := lsa.RouterLink{Type: lsa.LinkPointToPoint, Metric: l.costBA, InterfaceID: id, NeighborInterfaceID: id, NeighborRouterID: lsa.RouterID(l.a + 1)}
		if l.b >= modelRouters {
			out = lsa.RouterLink{Type: lsa.LinkTransit, Metric: l.costAB, InterfaceID: id, NeighborInterfaceID: lsa.InterfaceID(l.b), NeighborRouterID: modelDR}
		}
		routers[l.a].Links = append(routers[l.a].Links, out)
		switch {
		case l.oneWay:
		case l.b >= modelRouters:
			lans[l.b].Routers = append(lans[l.b].Routers, lsa.RouterID(l.a+1))
		default:
			routers[l.b].Links = append(routers[l.b].Links, back)
		}
	}
	db := new(lsdb.DB)
	c := New(db, 1)
	c.loaded = true
	var vertices [modelNodes]vertexIndex
	install := func(node int, id vertexID, body lsa.Body) {
		l, err := lsa.New(lsa.Header{AdvRouter: id.router, ID: lsa.ID(id.iface)}, body)
		require.NoError(t, err)
		db.Store(lsdb.Area(0)).Install(lsdb.Entry{LSA: l})
		vertices[node], _ = c.graph.vertices.Find(id)
	}
	for n := range modelNodes {
		if n < modelRouters {
			routers[n].Options = m.options[n]
			install(n, routerVertex(0, lsa.RouterID(n+1)), &routers[n])
		} else {
			install(n, networkVertex(0, modelDR, lsa.InterfaceID(n)), &lans[n])
		}
	}
	c.Calculate()
	return &c.graph, vertices
}

func (m modelNetwork) distances(failedNodes, failedLinks []int) (d [modelNodes][modelNodes]uint64) {
	for from := range d {
		for to := range d {
			if from != to {
				d[from][to] = unreachable
			}
		}
	}
	has := func(node int, option lsa.Options) bool { return node >= modelRouters || m.options[node]&option != 0 }
	for n, l := range m.links {
		if l.oneWay || slices.Contains(failedLinks, n) || slices.Contains(failedNodes, l.a) || slices.Contains(failedNodes, l.b) {
			continue
		}
		if has(l.b, lsa.OptionV6) {
			d[l.a][l.b] = min(d[l.a][l.b], uint64(l.costAB))
		}
		if has(l.a, lsa.OptionV6) {
			d[l.b][l.a] = min(d[l.b][l.a], uint64(l.costBA))
		}
	}
	for via := range d {
		if !has(via, lsa.OptionR) {
			continue
		}
		for from := range d {
			for to := range d {
				d[from][to] = min(d[from][to], d[from][via]+d[via][to])
			}
		}
	}
	return d
}

func TestDistancesFromAndToAnyRootWithExclusions(t *testing.T) {
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 0))
		m := newModelNetwork(random)
		g, vertices := m.load(t)
		for failures := range 4 { // on one graph, so that no calculation may leave a trace in it
			failedNodes := random.Perm(modelNodes)[:failures/2]
			failedLinks := random.Perm(len(m.links))[:failures%2*3]
			excluded := &exclusions{links: map[linkID]struct{}{}}
			for _, n := range failedNodes {
				excluded.vertices.Add(vertices[n])
			}
			for _, n := range failedLinks {
				excluded.links[linkID{vertices[m.links[n].a], lsa.InterfaceID(n), vertices[m.links[n].b]}] = struct{}{}
			}
			want := m.distances(failedNodes, failedLinks)
			var gotForward, gotReverse [modelNodes][modelNodes]uint64
			for root := range vertices {
				from := shortestDistances(g, vertices[root], forward, excluded)
				to := shortestDistances(g, vertices[root], reverse, excluded)
				for n, v := range vertices {
					gotForward[root][n] = uint64(from.path(v).distance)
					gotReverse[n][root] = uint64(to.path(v).distance)
				}
			}
			require.Equal(t, want, gotForward, "seed %d, without nodes %v and links %v", seed, failedNodes, failedLinks)
			require.Equal(t, want, gotReverse, "seed %d, without nodes %v and links %v", seed, failedNodes, failedLinks)
		}
	}
}
