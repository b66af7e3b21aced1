package flood

import (
	"iter"

	"github.com/ospfv3/ospfv3/internal/table"
)

// A keyedQueue is a queue whose entries can also be found and removed by key. The zero value is empty.
// Pointers into it are valid until the next push.
type keyedQueue[K comparable, V any] struct {
	nodes          table.Table[K, node[K, V]]
	oldest, newest position
}

// A position is a slot of nodes plus one, so that zero is none.
type position = table.Slot

type node[K comparable, V any] struct {
	value      V
	key        K
	prev, next position
}

func (n node[K, V]) Key() K { return n.key }

func (l *keyedQueue[K, V]) len() int { return l.nodes.Len() }

func (l *keyedQueue[K, V]) at(p position) *node[K, V] { return l.nodes.Edit(p - 1) }

// find tries the oldest entry first, since answers and acknowledgments mostly come in order.
func (l *keyedQueue[K, V]) find(key K) position {
	if l.oldest == 0 || l.at(l.oldest).key == key {
		return l.oldest
	}
	if slot, ok := l.nodes.Find(key); ok {
		return slot + 1
	}
	return 0
}

func (l *keyedQueue[K, V]) get(key K) *V {
	if p := l.find(key); p != 0 {
		return &l.at(p).value
	}
	return nil
}

// add returns the entry of a key, which it puts last if it is new.
func (l *keyedQueue[K, V]) add(key K) *V {
	slot, added := l.nodes.Insert(node[K, V]{key: key})
	if added {
		l.join(l.newest, slot+1)
		l.join(slot+1, 0)
	}
	return &l.at(slot + 1).value
}

// push puts an entry last, in place of any with that key.
func (l *keyedQueue[K, V]) push(key K, value V) {
	slot, added := l.nodes.Insert(node[K, V]{key: key})
	p := slot + 1
	n := l.at(p)
	if !added {
		l.join(n.prev, n.next)
	}
	n.value = value
	l.join(l.newest, p)
	l.join(p, 0)
}

func (l *keyedQueue[K, V]) remove(key K) (value V, ok bool) {
	value, ok = l.removeKeepingMemory(key)
	if ok {
		l.freeIfEmpty()
	}
	return value, ok
}

func (l *keyedQueue[K, V]) freeIfEmpty() { l.nodes.FreeIfEmpty() }

// removeKeepingMemory is for a queue that is about to fill again.
func (l *keyedQueue[K, V]) removeKeepingMemory(key K) (value V, ok bool) {
	p := l.find(key)
	if p == 0 {
		return value, false
	}
	n := l.at(p)
	value = n.value
	l.join(n.prev, n.next)
	l.nodes.Delete(p - 1)
	return value, true
}

// join links two entries. Position zero stands for an end of the queue.
func (l *keyedQueue[K, V]) join(prev, next position) {
	if prev == 0 {
		l.oldest = next
	} else {
		l.at(prev).next = next
	}
	if next == 0 {
		l.newest = prev
	} else {
		l.at(next).prev = prev
	}
}

// first returns the oldest entry, or a nil value if there is none.
func (l *keyedQueue[K, V]) first() (key K, value *V) {
	if l.oldest == 0 {
		return key, nil
	}
	n := l.at(l.oldest)
	return n.key, &n.value
}

// all yields the entries, oldest first. The loop may remove the entry that it is at, and no other.
func (l *keyedQueue[K, V]) all() iter.Seq2[K, *V] {
	return func(yield func(K, *V) bool) {
		for p := l.oldest; p != 0; {
			n := l.at(p)
			p = n.next
			if !yield(n.key, &n.value) {
				return
			}
		}
	}
}
