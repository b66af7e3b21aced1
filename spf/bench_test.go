package spf_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/ospfv3/ospfv3/lsa"
)

func newLargeMesh(b *testing.B) (*rig, mesh, *rand.Rand) {
	random, r := rand.New(rand.NewPCG(1, 0)), newRig(b)
	m := newMesh(random, 10_000, func() uint16 { return uint16(1 + random.IntN(100)) })
	r.load(m)
	r.Calculate()
	return r, m, random
}

// The root's links all change their cost, so the tree is grown anew and each of the 15,000 routes changes.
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
