// Package timer orders deadlines. It reads no clock, and the zero time means never.
package timer

import (
	"container/heap"
	"time"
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
	if len(q.timers) == 0 {
		return time.Time{}
	}
	return q.timers[0].at
}

// Pop stops the first timer that is due and returns its value.
func (q *Queue[T]) Pop(now time.Time) (value T, ok bool) {
	if !Due(now, q.Next()) {
		return value, false
	}
	first := q.timers[0]
	heap.Pop(&q.timers)
	return first.Value, true
}

type timers[T any] []*Timer[T]

func (h *timers[T]) Len() int { return len(*h) }

func (h *timers[T]) Less(i, j int) bool {
	a := (*h)[i]
	b := (*h)[j]
	if c := a.at.Compare(b.at); c != 0 {
		return c < 0
	}
	return a.order < b.order
}

func (h *timers[T]) Swap(i, j int) {
	s := *h
	s[i], s[j] = s[j], s[i]
	s[i].place = i + 1
	s[j].place = j + 1
}

func (h *timers[T]) Push(x any) {
	t := x.(*Timer[T])
	*h = append(*h, t)
	t.place = len(*h)
}

func (h *timers[T]) Pop() any {
	s := *h
	last := s[len(s)-1]
	s[len(s)-1] = nil
	last.place = 0
	*h = s[:len(s)-1]
	return last
}
