package spf_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

func newLargeMesh(b *testing.B) (*rig, mesh, *rand.Rand) {
	random, r := rand.New(rand.NewPCG(1, 0)), newRig(b)
	m := newMesh(random, 10_000, func() uint16 { return uint16(1 + random.IntN(100)) })
	r.load(m)
	r.Calculate()
	return r, m, random
}

// The root's links all change their cost, so all of the tree is grown anew and each of the 15,000 routes changes.
func BenchmarkFullCalculation(b *testing.B) {
	r, m, _ := newLargeMesh(b)
	for step := uint16(1); b.Loop(); step = -step {
		for i := range m[1] {
			m[1][i].Metric += step
		}
		r.router(1, m[1]...)
		r.Calculate()
	}
}

// The root's link to a router with no other link changes its cost, and that router's Link-LSA its address.
func BenchmarkOwnLinkChanges(b *testing.B) {
	r, m, _ := newLargeMesh(b)
	leaf := lsa.RouterID(len(m))
	r.router(leaf, to(leaf, 1, 1))
	r.advertise(leaf, lsa.AreaPrefix{Prefix: target})
	for n := 0; b.Loop(); n++ {
		r.router(1, append(m[1], to(1, leaf, uint16(1+n%2)))...)
		r.install(leaf, 1, &lsa.Link{Addr: netip.AddrFrom16([16]byte{0xfe, 0x80, 15: byte(n)})})
		r.Calculate()
	}
}

func BenchmarkCostOfARandomLinkChanges(b *testing.B) {
	r, m, random := newLargeMesh(b)
	var times []time.Duration
	for b.Loop() {
		id := lsa.RouterID(1 + random.IntN(len(m)-1))
		m[id][random.IntN(len(m[id]))].Metric = uint16(1 + random.IntN(100))
		began := time.Now()
		r.router(id, m[id]...)
		r.Calculate()
		times = append(times, time.Since(began))
	}
	slices.Sort(times)
	b.ReportMetric(float64(times[len(times)/2]), "median-ns")
}

// A tenth of the externals have forwarding addresses, none of them in the prefix that changes.
func BenchmarkPrefixChangesBesideExternals(b *testing.B) {
	for _, externals := range []int{0, 100_000} {
		b.Run(fmt.Sprint(externals), func(b *testing.B) {
			r := newRig(b)
			r.star(0, normal, spoke{2, 10, lsa.RouterE}, spoke{3, 10, 0})
			r.advertise(2, lsa.AreaPrefix{Prefix: numbered(0, 2)})
			forwarder := numbered(0, 2).Addr()
			for i := range externals {
				body := &lsa.External{Prefix: numbered(2, i)}
				if i%10 == 0 {
					forwarder = forwarder.Next()
					body.ForwardingAddr = forwarder
				}
				r.in(0, 2, lsa.ID(i), body)
			}
			versions := []lsa.LSA{r.advertise(3, lsa.AreaPrefix{Prefix: target}), r.advertise(3, lsa.AreaPrefix{Prefix: target, Metric: 1})}
			r.Calculate()
			r.AppendChanges(nil, nil, math.MaxInt)
			for i := 0; b.Loop(); i++ {
				r.put(versions[i%2])
				r.Calculate()
				r.AppendChanges(nil, nil, 1)
			}
		})
	}
}

// One link far from the root changes its cost, so every backup is calculated again. The root has eight neighbors.
func BenchmarkBackups(b *testing.B) {
	for _, c := range []struct {
		name    string
		routers int
		spf.FastReroute
	}{
		{"LFA", 10_000, spf.FastReroute{Method: spf.LFA, ProtectNode: true}},
		{"TI-LFA", 1000, spf.FastReroute{Method: spf.TILFA}},
		{"TI-LFA-node", 1000, spf.FastReroute{Method: spf.TILFA, ProtectNode: true}},
	} {
		b.Run(c.name, func(b *testing.B) {
			random, r := rand.New(rand.NewPCG(1, 0)), newRig(b)
			m := newMesh(random, c.routers, func() uint16 { return uint16(1 + random.IntN(100)) })
			for far := lsa.RouterID(100); len(m[1]) < 8; far += 100 {
				m[1] = append(m[1], to(1, far, 50))
				m[far] = append(m[far], to(far, 1, 50))
			}
			r.load(m)
			if c.Method == spf.TILFA {
				r.addSIDs(m)
			}
			r.SetFastReroute(c.FastReroute)
			r.Calculate()
			last := lsa.RouterID(c.routers)
			for step := uint16(1); b.Loop(); step = -step {
				m[last][0].Metric += step
				r.router(last, m[last]...)
				r.Calculate()
			}
		})
	}
}

func (r *rig) addSIDs(m mesh) {
	r.SetSegmentRouting(spf.SegmentRouting{MPLS: true})
	adjSID := func(l lsa.RouterLink) lsa.LinkAttributes {
		return lsa.LinkAttributes{AdjSIDs: []lsa.AdjSID{{Flags: lsa.AdjSIDV | lsa.AdjSIDL, Value: 100_000 + uint32(l.InterfaceID)}}}
	}
	for id := lsa.RouterID(1); int(id) < len(m); id++ {
		r.srgb(id, 16000, 8000)
		r.sid(id, loopbackOf(int(id)), uint32(id), 0)
		r.install(id, 0, lsaview.Extend(&lsa.Router{Links: m[id]}, lsa.IPv6Unicast, lsaview.Attributes{Link: adjSID}))
	}
}
