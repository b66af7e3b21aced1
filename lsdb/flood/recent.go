package flood

import (
	"time"

	"github.com/ospfv3/ospfv3/lsa"
)

const (
	longestDelay = 10 * time.Second // by which one packet can be overtaken by another
	revivalHold  = 30 * time.Second // for which the flush of an LSA that has come back outlasts other copies of it
	wrapMemory   = 15 * time.Minute
)

// Larger flushes are remembered by name alone, so that the limit on their number bounds their memory too.
const maxRememberedLen = 256

// recent remembers LSAs for a while. All that are added to one must stay for equally long.
type recent struct {
	memories keyedQueue[storeKey, memory]
	limit    int
}

type memory struct {
	until time.Time
	flush lsa.LSA // or zero
}

func (r *recent) add(held storeKey, until time.Time) { r.addFlush(held, until, lsa.LSA{}) }

func (r *recent) addFlush(held storeKey, until time.Time, flush lsa.LSA) {
	if flush.Len() > maxRememberedLen {
		flush = lsa.LSA{}
	}
	if r.memories.len() < r.limit {
		r.memories.push(held, memory{until, flush})
	}
}

func (r *recent) has(now time.Time, held storeKey) bool {
	m := r.memories.get(held)
	return m != nil && now.Before(m.until)
}

// flush returns the zero LSA unless one is remembered.
func (r *recent) flush(now time.Time, held storeKey) lsa.LSA {
	if !r.has(now, held) {
		return lsa.LSA{}
	}
	return r.memories.get(held).flush
}

// next is when the first is to be forgotten, or the zero time.
func (r *recent) next() time.Time {
	if _, m := r.memories.first(); m != nil {
		return m.until
	}
	return time.Time{}
}

// forget drops those whose time is over, and returns them.
func (r *recent) forget(now time.Time) (over []storeKey) {
	for held, m := range r.memories.all() {
		if now.Before(m.until) {
			break
		}
		r.memories.remove(held)
		over = append(over, held)
	}
	return over
}
