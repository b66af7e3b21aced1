package export

import "github.com/ospfv3/ospfv3/internal/table"

// editsPerSlice bounds the entries of one list that one call of [Sources.Advance] looks at.
const editsPerSlice = 2048

// A Named is one announcement.
type Named[K, V comparable] struct {
	Name  K
	Value V
}

// An Edit says what to do with some announcements.
type Edit uint8

// The edits.
const (
	Add     Edit = iota // each in place of the one with its name
	Remove              // only their names count
	Replace             // add them, and then remove all others
)

// A namedList is the announcements of one kind from one source, and the edits that wait.
type namedList[K, V comparable] struct {
	entries    table.Table[K, listEntry[K, V]]
	edits      []listEdit[K, V]
	released   int    // how many of the edits may be applied
	generation uint32 // counts the edits that replace
}

type listEntry[K, V comparable] struct {
	Named[K, V]
	generation uint32 // that of the list when it was last added
}

func (e listEntry[K, V]) Key() K { return e.Name }

type listEdit[K, V comparable] struct {
	edit       Edit
	left       []Named[K, V]
	generation uint32
	next       table.Slot // of the entries that a replacement has yet to look at
}

func (l *namedList[K, V]) get(name K) (value V, ok bool) {
	slot, ok := l.entries.Find(name)
	if ok {
		value = l.entries.At(slot).Value
	}
	return value, ok
}

func (l *namedList[K, V]) queue(edit Edit, named []Named[K, V]) {
	if len(named) == 0 && (edit != Replace || l.entries.Len()+len(l.edits) == 0) {
		return
	}
	if edit == Replace {
		l.generation++
	}
	l.edits = append(l.edits, listEdit[K, V]{edit: edit, left: named, generation: l.generation})
}

func (l *namedList[K, V]) release() { l.released = len(l.edits) }

func (l *namedList[K, V]) busy() bool { return l.released > 0 }

func (l *namedList[K, V]) advance() (changed []K) {
	for work := 0; work < editsPerSlice && l.busy(); work++ {
		switch e := &l.edits[0]; {
		case len(e.left) > 0:
			if l.apply(e, e.left[0]) {
				changed = append(changed, e.left[0].Name)
			}
			e.left = e.left[1:]
		case e.edit == Replace && e.next < l.entries.End():
			if old := l.entries.At(e.next); old != nil && old.generation != e.generation {
				changed = append(changed, old.Name)
				l.entries.Delete(e.next)
			}
			e.next++
		default:
			l.endEdit()
		}
	}
	return changed
}

func (l *namedList[K, V]) apply(e *listEdit[K, V], named Named[K, V]) (changed bool) {
	if e.edit == Remove {
		slot, found := l.entries.Find(named.Name)
		if found {
			l.entries.Delete(slot)
		}
		return found
	}
	slot, added := l.entries.Insert(listEntry[K, V]{Named: named})
	entry := l.entries.Edit(slot)
	changed = added || entry.Value != named.Value
	*entry = listEntry[K, V]{named, e.generation}
	return changed
}

func (l *namedList[K, V]) endEdit() {
	l.edits[0] = listEdit[K, V]{}
	l.edits = l.edits[1:]
	l.released--
	l.entries.FreeIfEmpty()
}
