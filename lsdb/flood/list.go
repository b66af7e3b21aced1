package flood

import "iter"

// A list is a queue whose entries can also be found and removed by key. The zero value is empty.
// Pointers into it are valid until the next push.
type list[K comparable, V any] struct {
	places map[K]int32
	nodes  []node[K, V] // a ring through nodes[0], which holds no entry
	free   int32
}

type node[K comparable, V any] struct {
	key        K
	value      V
	prev, next int32
}

// An emptied list that grew past this gives its memory back.
const keepNodes = 256

func (l *list[K, V]) len() int { return len(l.places) }

func (l *list[K, V]) get(key K) *V {
	if i, ok := l.places[key]; ok {
		return &l.nodes[i].value
	}
	return nil
}

// push puts an entry last, in place of any with that key.
func (l *list[K, V]) push(key K, value V) {
	if l.nodes == nil {
		l.places, l.nodes = map[K]int32{}, make([]node[K, V], 1, 4)
	}
	i, ok := l.places[key]
	switch {
	case ok:
		l.unlink(i)
	case l.free != 0:
		i, l.free = l.free, l.nodes[l.free].next
	default:
		i = int32(len(l.nodes))
		l.nodes = append(l.nodes, node[K, V]{})
	}
	last := l.nodes[0].prev
	l.nodes[i] = node[K, V]{key: key, value: value, prev: last}
	l.nodes[last].next, l.nodes[0].prev, l.places[key] = i, i, i
}

func (l *list[K, V]) remove(key K) (value V, ok bool) {
	i, ok := l.places[key]
	if !ok {
		return value, false
	}
	value = l.nodes[i].value
	l.unlink(i)
	l.nodes[i], l.free = node[K, V]{next: l.free}, i
	if delete(l.places, key); len(l.places) == 0 && len(l.nodes) > keepNodes {
		*l = list[K, V]{}
	}
	return value, true
}

func (l *list[K, V]) unlink(i int32) {
	prev, next := l.nodes[i].prev, l.nodes[i].next
	l.nodes[prev].next, l.nodes[next].prev = next, prev
}

// first returns the oldest entry, or a nil value if there is none.
func (l *list[K, V]) first() (key K, value *V) {
	if l.len() == 0 {
		return key, nil
	}
	n := &l.nodes[l.nodes[0].next]
	return n.key, &n.value
}

// all yields the entries, oldest first. The loop may remove the entry that it is at, and no other.
func (l *list[K, V]) all() iter.Seq2[K, *V] {
	return func(yield func(K, *V) bool) {
		if l.len() == 0 {
			return
		}
		for i := l.nodes[0].next; i != 0; {
			n := &l.nodes[i]
			i = n.next
			if !yield(n.key, &n.value) {
				return
			}
		}
	}
}
