package spf

import (
	"iter"
	"net/netip"
	"slices"
	"sort"
	"sync"

	"github.com/ospfv3/ospfv3/internal/table"
)

// A Table is the routes at one moment. It never changes and is safe for concurrent use. The zero value is empty.
type Table struct {
	destinations table.View[destination]
	count        int

	once    sync.Once
	order   []table.Slot // of the destinations that have a route, by prefix
	lengths [129]bool    // the prefix lengths among them
}

// Table returns the routes as they are now. It copies one pointer for every 255; sorting is left to the first reader.
func (c *Calculator) Table() *Table {
	if c.snapshot == nil {
		c.snapshot = &Table{destinations: c.destinations.Snapshot(), count: c.routeCount}
	}
	return c.snapshot
}

// Prefixes returns a function that gives the prefix of another route at each call, in no particular order, and false at the
// end. The routes may change between two calls: it misses none that is there throughout.
func (c *Calculator) Prefixes() (next func() (netip.Prefix, bool)) {
	var slot table.Slot
	return func() (netip.Prefix, bool) {
		for slot < c.destinations.End() {
			d := c.destinations.At(slot)
			slot++
			if d != nil && d.best.exists() {
				return d.prefix.Unpack(), true
			}
		}
		return netip.Prefix{}, false
	}
}

// Len is the number of routes.
func (t *Table) Len() int { return t.count }

// All yields the routes in the order of [netip.Prefix.Compare].
func (t *Table) All() iter.Seq[Route] {
	return func(yield func(Route) bool) {
		for _, slot := range t.sorted() {
			if !yield(t.destinations.At(slot).route()) {
				return
			}
		}
	}
}

// Get returns the route to exactly this prefix.
func (t *Table) Get(prefix netip.Prefix) (Route, bool) {
	order := t.sorted()
	packed := table.PackPrefix(prefix)
	i, found := sort.Find(len(order), func(i int) int { return packed.Compare(t.destinations.At(order[i]).prefix) })
	if !found {
		return Route{}, false
	}
	return t.destinations.At(order[i]).route(), true
}

// Lookup returns the route with the longest prefix that holds addr (RFC 5340 §4.3.1).
func (t *Table) Lookup(addr netip.Addr) (Route, bool) {
	t.sorted()
	for bits := addr.BitLen(); bits >= 0; bits-- {
		if t.lengths[bits] {
			prefix, _ := addr.Prefix(bits)
			if route, ok := t.Get(prefix); ok {
				return route, true
			}
		}
	}
	return Route{}, false
}

func (t *Table) sorted() []table.Slot {
	t.once.Do(func() {
		t.order = table.Sorted(&t.destinations, table.Prefix.Compare)
		t.order = slices.DeleteFunc(t.order, func(slot table.Slot) bool { return !t.destinations.At(slot).best.exists() })
		for _, slot := range t.order {
			t.lengths[t.destinations.At(slot).prefix.Unpack().Bits()] = true
		}
	})
	return t.order
}
