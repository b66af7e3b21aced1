// Package timer orders deadlines. It reads no clock, and the zero time means never.
package timer

import (
	"container/heap"
	"time"

	"github.com/ospfv3/ospfv3/internal/paged"
)

// Earliest returns the first of two deadlines.
func Earliest(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

// Due reports whether a deadline has come.
func Due(now, deadline time.Time) bool { return !deadline.IsZero() && !now.Before(deadline) }

// A Timer is one place in a [Queue]. The zero value is stopped. It must not be copied while it runs.
type Timer[T any] struct {
	Value T

	at    time.Time
	order uint64
	place int // the index in the heap, plus one
}

// A Queue yields timers by deadline, and those with equal deadlines in the order in which they were set.
type Queue[T any] struct {
	timers timers[T]
	order  uint64
}

// Set moves t to a new deadline, or stops it if that is never.
func (q *Queue[T]) Set(t *Timer[T], at time.Time) {
	running := t.place != 0
	if running && at.Equal(t.at) {
		return
	}
	q.order++
	t.at = at
	t.order = q.order
	switch {
	case running && at.IsZero():
		heap.Remove(&q.timers, t.place-1)
	case running:
		heap.Fix(&q.timers, t.place-1)
	case !at.IsZero():
		heap.Push(&q.timers, t)
	}
}

// Next returns the first deadline.
func (q *Queue[T]) Next() time.Time {
	if q.timers.Len() == 0 {
		return time.Time{}
	}
	return (*q.timers.At(0)).at
}

// Pop stops the first timer that is due and returns its value.
func (q *Queue[T]) Pop(now time.Time) (value T, ok bool) {
	if !Due(now, q.Next()) {
		return value, false
	}
	return heap.Pop(&q.timers).(*Timer[T]).Value, true
}

// timers are in pages, since a slice of a million would take too long to grow.
type timers[T any] struct{ paged.Array[*Timer[T]] }

func (h *timers[T]) Less(i, j int) bool {
	a := *h.At(i)
	b := *h.At(j)
	if c := a.at.Compare(b.at); c != 0 {
		return c < 0
	}
	return a.order < b.order
}

func (h *timers[T]) Swap(i, j int) {
	a := h.At(i)
	b := h.At(j)
	*a, *b = *b, *a
	(*a).place = i + 1
	(*b).place = j + 1
}

func (h *timers[T]) Push(x any) {
	t := x.(*Timer[T])
	h.Array.Push(t)
	t.place = h.Len()
}

func (h *timers[T]) Pop() any {
	last := h.Array.Pop()
	last.place = 0
	return last
}
