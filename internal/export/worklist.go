package export

import (
	"net/netip"

	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// A worklist holds the prefixes whose LSAs may have to change, each once. A prefix is first sorted into its ranges, and is
// then due to be originated.
type worklist struct {
	prefixes      table.Table[table.Prefix, listedPrefix]
	unsorted, due table.Set
}

type listedPrefix struct{ table.Prefix }

func (p listedPrefix) Key() table.Prefix { return p.Prefix }

func (w *worklist) add(prefix netip.Prefix) {
	slot, _ := w.prefixes.Insert(listedPrefix{table.PackPrefix(prefix)})
	w.due.Remove(slot)
	w.unsorted.Add(slot)
}

// takeUnsorted returns at most limit prefixes, and makes them due.
func (w *worklist) takeUnsorted(limit int) []netip.Prefix {
	taken := make([]netip.Prefix, min(limit, w.unsorted.Len()))
	for n := range taken {
		slot, _ := w.unsorted.Pop()
		w.due.Add(slot)
		taken[n] = w.prefixes.At(slot).Unpack()
	}
	return taken
}

// takeDue returns at most limit prefixes, and forgets them.
func (w *worklist) takeDue(limit int) []netip.Prefix {
	taken := make([]netip.Prefix, min(limit, w.due.Len()))
	for n := range taken {
		slot, _ := w.due.Pop()
		taken[n] = w.prefixes.At(slot).Unpack()
		w.prefixes.Delete(slot)
	}
	w.prefixes.FreeIfEmpty()
	return taken
}

// A walk visits one more element of something that may change meanwhile. It reports false at the end.
type walk func() bool

func walkTable[V any](values *table.View[V], visit func(*V)) walk {
	var next table.Slot
	return func() bool {
		if next >= values.End() {
			return false
		}
		if value := values.At(next); value != nil {
			visit(value)
		}
		next++
		return true
	}
}

func walkNames[V comparable](list *namedList[netip.Prefix, V], visit func(netip.Prefix)) walk {
	return walkTable(&list.entries.View, func(e *listEntry[netip.Prefix, V]) { visit(e.Name) })
}

// markAllPrefixes begins to list every prefix for which we have an LSA or may need one.
func (e *Exporter) markAllPrefixes() {
	e.allChanged = false
	e.work.add(e.DB.Family.Default())
	e.walks = []walk{walkTable(&e.lsids.View, e.markOriginated)}
	for _, s := range []*source{&e.Sources.configured, &e.Sources.announced} {
		e.walks = append(e.walks, walkNames(&s.externals, e.work.add), walkNames(&s.internals, e.work.add))
	}
	if !e.summarizes() {
		return
	}
	nextRouted := e.Routes.Prefixes()
	e.walks = append(e.walks, func() bool {
		prefix, ok := nextRouted()
		if ok {
			e.work.add(prefix)
		}
		return ok
	})
}

// markOriginated also withdraws an LSA from an area that we have left, or that is no longer an NSSA.
func (e *Exporter) markOriginated(entry *lsidEntry) {
	e.work.add(entry.prefix.Unpack())
	a := e.area(entry.domain.AreaID)
	if entry.domain != lsdb.AS() && (a == nil || entry.lsType == lsa.TypeNSSA && !a.isNSSA()) {
		e.set(entry.prefixKey, nil)
	}
}

func (e *Exporter) continueWalks() {
	for work := 0; work < sortedPerSlice && len(e.walks) > 0; work++ {
		if !e.walks[0]() {
			e.walks = e.walks[1:]
		}
	}
}
