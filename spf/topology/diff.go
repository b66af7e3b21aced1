package topology

import (
	"fmt"
	"slices"
)

// A Change is an element that has come, gone or changed. If both are set they are of one kind and name the same thing.
type Change struct {
	Old Element // nil if it is new
	New Element // nil if it is gone
}

// String starts with "+", "-" or "~".
func (c Change) String() string {
	switch {
	case c.Old == nil:
		return fmt.Sprint("+ ", c.New)
	case c.New == nil:
		return fmt.Sprint("- ", c.Old)
	}
	return fmt.Sprintf("~ %v, was %v", c.New, c.Old)
}

// Diff returns what turns one topology into another. Taken in order, the changes never leave a link without its
// routers or a router without its area: what comes or changes is in the order of [Topology.All], and what goes follows
// in reverse.
func Diff(before, after *Topology) []Change {
	var d differences
	compareSorted(&d, before.Areas, after.Areas)
	compareSorted(&d, before.Routers, after.Routers)
	compareSorted(&d, before.Segments, after.Segments)
	compareSorted(&d, before.Attachments, after.Attachments)
	compareSorted(&d, before.Links, after.Links)
	compareSorted(&d, before.Prefixes, after.Prefixes)
	compareSorted(&d, before.RouterAttributes, after.RouterAttributes)
	compareSorted(&d, before.LinkAttributes, after.LinkAttributes)
	compareSorted(&d, before.PrefixSIDs, after.PrefixSIDs)
	compareSorted(&d, before.Locators, after.Locators)
	return d.inOrder()
}

type differences struct{ present, gone []Change }

func (d *differences) inOrder() []Change {
	slices.Reverse(d.gone)
	return append(d.present, d.gone...)
}

// An ordered element compares by what names it, and not by its costs or flags.
type ordered[E any] interface {
	Element
	comparable
	compare(E) int
}

func compareSorted[E ordered[E]](d *differences, before, after []E) {
	for len(before) > 0 || len(after) > 0 {
		switch {
		case len(after) == 0 || len(before) > 0 && before[0].compare(after[0]) < 0:
			d.gone = append(d.gone, Change{Old: before[0]})
			before = before[1:]
		case len(before) == 0 || before[0].compare(after[0]) > 0:
			d.present = append(d.present, Change{New: after[0]})
			after = after[1:]
		default:
			if before[0] != after[0] {
				d.present = append(d.present, Change{before[0], after[0]})
			}
			before = before[1:]
			after = after[1:]
		}
	}
}
