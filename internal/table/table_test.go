package table_test

import (
	"maps"
	"math/rand/v2"
	"net/netip"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/table"
)

type pair struct{ key, value int }

func (p pair) Key() int { return p.key }

func contents(v *table.View[pair]) map[int]int {
	all := map[int]int{}
	for _, p := range v.All() {
		all[p.key] = p.value
	}
	return all
}

func TestTableIsAMapAndSnapshotsNeverChange(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	var got table.Table[int, pair]
	want, slots := map[int]int{}, map[int]table.Slot{}
	var snapshots []table.View[pair]
	var frozen []map[int]int
	for step := range 60_000 {
		key := r.IntN(1 + step/20)
		slot, found := got.Find(key)
		_, held := want[key]
		require.Equal(t, held, found)
		switch {
		case !found:
			slots[key], _ = got.Insert(pair{key, step})
			want[key] = step
		case slot != slots[key]:
			t.Fatalf("key %d moved from slot %d to %d", key, slots[key], slot)
		case r.IntN(2) == 0:
			got.Delete(slot)
			delete(want, key)
		default:
			got.Edit(slot).value = step
			want[key] = step
		}
		if step%997 == 0 {
			snapshots = append(snapshots, got.Snapshot())
			frozen = append(frozen, maps.Clone(want))
		}
	}
	require.Equal(t, want, contents(&got.View))
	for i := range snapshots {
		require.Equal(t, frozen[i], contents(&snapshots[i]))
		require.Len(t, frozen[i], snapshots[i].Len())
	}
}

func TestTableThatEmptiesAndFillsAgainKeepsItsSlotsAndSnapshots(t *testing.T) {
	var got table.Table[int, pair]
	want := map[int]int{}
	for round := range 3 {
		for key := range 20_000 {
			if _, added := got.Insert(pair{key, round}); added {
				want[key] = round
			}
		}
		kept, _ := got.Find(7000)
		snapshot, frozen := got.Snapshot(), maps.Clone(want)
		for slot, p := range got.All() {
			if p.key%1000 != 0 {
				delete(want, p.key)
				got.Delete(slot)
			}
		}
		slot, found := got.Find(7000)
		require.True(t, found)
		require.Equal(t, kept, slot)
		require.Equal(t, want, contents(&got.View))
		require.Equal(t, frozen, contents(&snapshot))
	}
}

func TestSetReachesEverySlotWhileALowOneKeepsComingBack(t *testing.T) {
	var set table.Set
	set.Add(900)
	set.Add(900)
	set.Add(3)
	require.Equal(t, 2, set.Len())
	popped := map[table.Slot]bool{}
	for range 2 {
		s, ok := set.Pop()
		require.True(t, ok)
		popped[s] = true
		set.Add(3)
	}
	require.Equal(t, map[table.Slot]bool{3: true, 900: true}, popped)
}

func TestPrefixKeepsItsFamily(t *testing.T) {
	for _, text := range []string{"::/0", "2001:db8::/48", "192.0.2.0/24", "::ffff:192.0.2.0/120"} {
		require.Equal(t, text, table.PackPrefix(netip.MustParsePrefix(text)).Unpack().String())
	}
}
