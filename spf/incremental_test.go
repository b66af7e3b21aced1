package spf_test

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/spf"
)

// numbered returns the nth /64 of a group.
func numbered(group byte, n int) netip.Prefix {
	return netip.PrefixFrom(netip.AddrFrom16([16]byte{0x3f, 0xff, 0, group, byte(n >> 24), byte(n >> 16), byte(n >> 8), byte(n)}), 64)
}

// A mesh is a ring of routers with as many random chords. Router 0 does not exist.
type mesh [][]lsa.RouterLink

func newMesh(random *rand.Rand, size int, cost func() uint16) mesh {
	m := make(mesh, 1+size)
	for i := range size {
		for _, j := range []int{(i + 1) % size, random.IntN(size)} {
			a, b := lsa.RouterID(1+i), lsa.RouterID(1+j)
			m[a], m[b] = append(m[a], to(a, b, cost())), append(m[b], to(b, a, cost()))
		}
	}
	return m
}

// load gives each router one or two prefixes.
func (r *rig) load(m mesh) {
	for id := 1; id < len(m); id++ {
		r.router(lsa.RouterID(id), m[id]...)
		r.advertise(lsa.RouterID(id), []lsa.AreaPrefix{{Prefix: numbered(0, id)}, {Prefix: numbered(1, id)}}[:1+id%2]...)
	}
}

func backboneRouters(c *spf.Calculator) []spf.RouterRoute {
	return slices.SortedFunc(c.Routers(0), func(a, b spf.RouterRoute) int { return cmp.Compare(a.RouterID, b.RouterID) })
}

// The meshes have many ties, links of cost zero, one-way links and segments, and the root's own LSA seldom changes.
func TestRepairedTreeIsTheOneGrownFromNothing(t *testing.T) {
	const routers, segments = 40, 4
	reached := 0
	for seed := range uint64(60) {
		random, r := rand.New(rand.NewPCG(seed, 1)), newRig(t)
		anyRouter := func() lsa.RouterID { return lsa.RouterID(1 + random.IntN(routers)) }
		cost := func() uint16 { return uint16(random.IntN(4) + int(seed%2)) }
		m := newMesh(random, routers, cost)
		members := map[lsa.RouterID][]lsa.RouterID{}
		for i := range 5 * segments {
			dr, id := lsa.RouterID(1+i%segments), anyRouter()
			m[id], members[dr] = append(m[id], onLAN(dr, cost())), append(members[dr], id)
		}
		r.load(m)
		change := func(id lsa.RouterID) {
			body := &lsa.Router{Options: normal, Flags: lsa.RouterFlags(random.IntN(4) | random.IntN(60)/59*int(lsa.RouterV))}
			if random.IntN(12) == 0 {
				body.Options ^= []lsa.Options{lsa.OptionR, lsa.OptionV6}[random.IntN(2)]
			}
			for _, link := range m[id] {
				link.Metric = cost()
				if random.IntN(8) > 0 {
					body.Links = append(body.Links, link)
				}
			}
			l := r.install(id, 0, body)
			if random.IntN(12) == 0 && id != 1 {
				r.db.Store(lsdb.Area(0)).Remove(l.Key())
			}
		}
		change(1)
		for step := range 150 {
			for range 1 + random.IntN(3) {
				id := anyRouter()
				switch random.IntN(8) {
				case 0:
					dr := 1 + id%segments
					r.lan(dr, members[dr][random.IntN(2):]...)
				case 1:
					r.in(0, id, 0, &lsa.External{Prefix: numbered(2, int(id)), Metric: uint32(random.IntN(2)) * lsa.Infinity})
				case 2:
					r.install(id, 0, &lsa.InterAreaRouter{Destination: anyRouter(), Metric: uint32(cost())})
				default:
					change(id)
				}
			}
			r.Calculate()
			fresh := spf.New(&r.db, 1)
			fresh.Calculate()
			fresh.Close()
			require.Equal(t, backboneRouters(fresh), backboneRouters(r.Calculator), "seed %d step %d", seed, step)
			require.Equal(t, fresh.Transit(0), r.Transit(0), "seed %d step %d", seed, step)
			require.Equal(t, slices.Collect(fresh.Table().All()), slices.Collect(r.Table().All()), "seed %d step %d", seed, step)
			reached += len(backboneRouters(fresh))
		}
	}
	assert.Greater(t, reached, 60*150*routers/2, "the meshes must hang together to be a test")
}

// The root has parallel links, is on two LANs, and on one of them twice. Its links, its interfaces and the Link-LSAs keep changing.
func TestRepairAfterAChangeAtTheRootIsTheTreeGrownFromNothing(t *testing.T) {
	const routers, lans = 12, 2
	routes := 0
	for seed := range uint64(30) {
		random, r := rand.New(rand.NewPCG(seed, 2)), newRig(t)
		cost := func() uint16 { return uint16(random.IntN(3) + int(seed%2)) }
		anyAddr := func() netip.Addr { return netip.AddrFrom16([16]byte{0xfe, 0x80, 15: byte(1 + random.IntN(2))}) }
		m := newMesh(random, routers, cost)
		type hop struct {
			near, far lsa.InterfaceID
			router    lsa.RouterID
		}
		var hops []hop
		for n := range 6 {
			far, id := lsa.RouterID(2+random.IntN(3)), lsa.InterfaceID(50+n)
			m[1] = append(m[1], lsa.RouterLink{Type: lsa.LinkPointToPoint, InterfaceID: id, NeighborInterfaceID: id, NeighborRouterID: far})
			m[far] = append(m[far], lsa.RouterLink{Type: lsa.LinkPointToPoint, InterfaceID: id, NeighborInterfaceID: id, NeighborRouterID: 1})
		}
		for _, link := range m[1] {
			hops = append(hops, hop{link.InterfaceID, link.NeighborInterfaceID, link.NeighborRouterID})
		}
		for n := range lans + 1 {
			dr, near := lsa.RouterID(2+n%lans), lsa.InterfaceID(200+n)
			m[1] = append(m[1], lsa.RouterLink{Type: lsa.LinkTransit, InterfaceID: near, NeighborInterfaceID: 100, NeighborRouterID: dr})
			for _, id := range []lsa.RouterID{dr, dr + 2, dr + 4} {
				m[id] = append(m[id], onLAN(dr, cost()))
				hops = append(hops, hop{near, 100, id})
			}
			r.lan(dr, 1, dr, dr+2, dr+4)
		}
		r.load(m)

		var interfaces []spf.Interface
		changeInterfaces := func() {
			interfaces = nil
			for _, link := range m[1] {
				i := spf.Interface{ID: link.InterfaceID, Name: "eth", Prefixes: []lsa.AreaPrefix{{Prefix: target, Metric: cost()}}}
				for _, h := range hops {
					if h.near == i.ID && random.IntN(12) > 0 {
						i.Neighbors = append(i.Neighbors, spf.Neighbor{RouterID: h.router, Addr: netip.MustParseAddr("fe80::9")})
					}
				}
				if random.IntN(12) > 0 {
					interfaces = append(interfaces, i)
				}
			}
			r.SetInterfaces(interfaces)
		}
		for step := range 100 {
			for range 1 + random.IntN(2) {
				switch kind := random.IntN(4); {
				case kind == 0 && seed%4 < 2:
					changeInterfaces()
				case kind <= 1:
					h := hops[random.IntN(len(hops))]
					l, err := lsa.New(lsa.Header{AdvRouter: h.router, ID: lsa.ID(h.far), Seq: 1}, &lsa.Link{Addr: anyAddr()})
					require.NoError(t, err)
					r.db.Store(lsdb.Link(0, h.near)).Install(lsdb.Entry{LSA: l.WithAge(time.Duration(random.IntN(4)/3) * lsa.MaxAge)})
				default:
					id := lsa.RouterID(1 + (kind-2)*random.IntN(routers))
					m[id][random.IntN(len(m[id]))].Metric = cost()
					r.router(id, slices.DeleteFunc(slices.Clone(m[id]), func(lsa.RouterLink) bool { return random.IntN(12) == 0 })...)
				}
			}
			r.Calculate()
			fresh := spf.New(&r.db, 1)
			if interfaces != nil {
				fresh.SetInterfaces(interfaces)
			}
			fresh.Calculate()
			fresh.Close()
			require.Equal(t, backboneRouters(fresh), backboneRouters(r.Calculator), "seed %d step %d", seed, step)
			require.Equal(t, slices.Collect(fresh.Table().All()), slices.Collect(r.Table().All()), "seed %d step %d", seed, step)
			routes += fresh.Table().Len()
		}
	}
	assert.Greater(t, routes, 30*100*routers, "the meshes must hang together to be a test")
}

func TestPrefixInManyLSAsHasTheMetricOfTheBestThatIsLeft(t *testing.T) {
	random, r := rand.New(rand.NewPCG(1, 3)), newRig(t)
	r.line(10, 1, 2)
	metrics := map[lsa.ID]uint16{}
	for step := range 3000 {
		id, metric := lsa.ID(random.IntN(5*(1+step/100%8))), uint16(random.IntN(1000))
		l := r.install(2, id, &lsa.IntraAreaPrefix{
			Referenced: lsa.Key{Type: lsa.TypeRouter, AdvRouter: 2}, Prefixes: []lsa.AreaPrefix{{Prefix: target, Metric: metric}},
		})
		metrics[id] = metric
		if len(metrics) > 1 && random.IntN(2) == 0 {
			r.put(l.WithAge(lsa.MaxAge))
			delete(metrics, id)
		}
		require.Equal(t, fmt.Sprint(10+slices.Min(slices.Collect(maps.Values(metrics))), " [2]"), r.way(), "step %d", step)
	}
}
