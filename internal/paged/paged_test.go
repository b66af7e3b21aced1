package paged_test

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/paged"
)

func TestArrayIsASliceAcrossTheEndsOfPages(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var got paged.Array[int]
	var want []int
	for range 200 {
		length := max(random.IntN(4)*paged.PageLen+random.IntN(5)-2, 0)
		for len(want) < length {
			want = append(want, random.Int())
			got.Push(want[len(want)-1])
		}
		for ; len(want) > length; want = want[:len(want)-1] {
			require.Equal(t, want[len(want)-1], got.Pop())
		}
		require.Equal(t, length, got.Len())
		for i := range want {
			require.Equal(t, want[i], *got.At(i))
		}
	}
}
