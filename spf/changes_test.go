package spf_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

func TestChangesThatPileUpComeOnceEachAndByAddress(t *testing.T) {
	r := newRig(t)
	r.star(0, normal, spoke{2, 10, lsa.RouterE})
	var lsas []lsa.LSA
	for id, n := range rand.New(rand.NewPCG(1, 0)).Perm(1000) {
		lsas = append(lsas, r.in(0, 2, lsa.ID(id), &lsa.External{Prefix: numbered(0, n)}))
	}
	r.Calculate()
	read, _ := r.AppendChanges(nil, nil, 100)
	for _, l := range lsas[:500] { // some of these have been given, and the others never will be
		r.put(l.WithAge(lsa.MaxAge))
	}
	r.Calculate()
	for r.Unreported() > 0 {
		routes, withdrawn := r.AppendChanges(nil, nil, 100)
		read = slices.DeleteFunc(append(read, routes...), func(route spf.Route) bool { return slices.Contains(withdrawn, route.Prefix) })
	}
	assert.Equal(t, slices.Collect(r.Table().All()), read)
}
