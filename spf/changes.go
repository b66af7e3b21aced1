package spf

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/table"
)

// maxBacklog bounds the time and the memory that one call of AppendChanges spends on sorting.
const maxBacklog = 1 << 15

// A backlogEntry is a destination that was unreported when the backlog was sorted.
type backlogEntry struct {
	order uint64
	slot  table.Slot
}

// Unreported is the number of prefixes that [Calculator.AppendChanges] has yet to give. With [FastReroute] it may count one twice.
func (c *Calculator) Unreported() int { return c.unreported.Len() + c.deferred.Len() }

// reportLater is for a route whose next hops are as they were, so that it delays none whose have changed.
func (c *Calculator) reportLater(slot table.Slot) {
	if !c.unreported.Has(slot) {
		c.deferred.Add(slot)
	}
}

// AppendChanges appends at most limit prefixes whose routes have changed since it last gave them. However often one has
// changed in between, it comes once and as it is now, so a reader may be as slow as it likes.
func (c *Calculator) AppendChanges(routes []Route, withdrawn []netip.Prefix, limit int) ([]Route, []netip.Prefix) {
	if len(c.backlog) == 0 && c.unreported.Len() > limit {
		c.sortBacklog()
	}
	for left := min(limit, c.Unreported()); left > 0 && c.Unreported() > 0; left-- {
		slot := c.nextUnreported()
		c.deferred.Remove(slot)
		d := c.destinations.Edit(slot)
		d.reported = d.best.exists()
		if !d.reported {
			withdrawn = append(withdrawn, d.prefix.Unpack())
			c.freeIfUnused(slot)
			continue
		}
		routes = append(slices.Grow(routes, left), d.route())
	}
	if len(c.backlog) == 0 || c.unreported.Len() == 0 {
		c.backlog = nil
	}
	return routes, withdrawn
}

// sortBacklog puts changes that have piled up roughly in the order of their addresses. Most forwarding tables are
// trees, and that of Linux takes a large one a quarter faster so.
func (c *Calculator) sortBacklog() {
	c.backlog = make([]backlogEntry, min(c.unreported.Len(), maxBacklog))
	for i := range c.backlog {
		slot, _ := c.unreported.Pop()
		c.backlog[i] = backlogEntry{c.destinations.At(slot).prefix.Leading(), slot}
	}
	for _, p := range c.backlog {
		c.unreported.Add(p.slot)
	}
	slices.SortFunc(c.backlog, func(a, b backlogEntry) int { return cmp.Compare(a.order, b.order) })
}

func (c *Calculator) nextUnreported() table.Slot {
	for len(c.backlog) > 0 {
		slot := c.backlog[0].slot
		c.backlog = c.backlog[1:]
		if c.unreported.Has(slot) {
			c.unreported.Remove(slot)
			return slot
		}
	}
	slot, found := c.unreported.Pop()
	if !found {
		slot, _ = c.deferred.Pop()
	}
	return slot
}

// Repeat makes [Calculator.AppendChanges] give a prefix again, as a route or as withdrawn, for a reader that has lost it.
func (c *Calculator) Repeat(prefix netip.Prefix) {
	if prefix.IsValid() {
		slot, _ := c.destinations.Insert(destination{prefix: table.PackPrefix(prefix.Masked())})
		c.destinations.Edit(slot).reported = true
		c.unreported.Add(slot)
	}
}
