package flood

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestListIsAQueueWithKeys(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	var got keyedQueue[int, int]
	var order []int
	values := map[int]int{}
	for step := range 30_000 {
		key, draining := random.IntN(600), step/1500%2 == 1
		if len(order) > 0 && draining && random.IntN(2) == 0 {
			key = order[0]
		}
		want, held := values[key]
		require.Equal(t, held, got.get(key) != nil)
		order = without(order, key)
		if draining || random.IntN(4) == 0 {
			value, removed := got.remove(key)
			require.True(t, removed == held && value == want, "step %d", step)
			delete(values, key)
		} else {
			got.push(key, step)
			order, values[key] = append(order, key), step
		}
		var keys []int
		for key := range got.all() {
			keys = append(keys, key)
		}
		require.True(t, slices.Equal(order, keys) && got.len() == len(order), "step %d", step)
	}
}
