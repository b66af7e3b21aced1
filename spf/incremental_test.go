package spf_test

import (
	"cmp"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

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

func routersIn(c *spf.Calculator, area lsa.AreaID) []spf.RouterRoute {
	return slices.SortedFunc(c.Routers(area), func(a, b spf.RouterRoute) int { return cmp.Compare(a.RouterID, b.RouterID) })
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
			require.Equal(t, routersIn(fresh, 0), routersIn(r.Calculator, 0), "seed %d step %d", seed, step)
			require.Equal(t, fresh.Transit(0), r.Transit(0), "seed %d step %d", seed, step)
			require.Equal(t, slices.Collect(fresh.Table().All()), slices.Collect(r.Table().All()), "seed %d step %d", seed, step)
			reached += len(routersIn(fresh, 0))
		}
	}
	assert.Greater(t, reached, 60*150*routers/2, "the meshes must hang together to be a test")
}
