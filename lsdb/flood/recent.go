package flood

import "time"

const (
	longestDelay = 10 * time.Second // by which one packet can be overtaken by another
	revivalHold  = 30 * time.Second // for which the flush of an LSA that has come back outlasts other copies of it
	wrapMemory   = 15 * time.Minute
)

// recent remembers LSAs for a while. All that are added to one must stay for equally long.
type recent struct {
	until list[heldKey, time.Time]
	limit int
}

func (r *recent) add(held heldKey, until time.Time) {
	if r.until.len() < r.limit {
		r.until.push(held, until)
	}
}

func (r *recent) has(now time.Time, held heldKey) bool {
	until := r.until.get(held)
	return until != nil && now.Before(*until)
}

// next is when the first is to be forgotten, or the zero time.
func (r *recent) next() time.Time {
	if _, until := r.until.first(); until != nil {
		return *until
	}
	return time.Time{}
}

// forget drops those whose time is over, and returns them.
func (r *recent) forget(now time.Time) (over []heldKey) {
	for held, until := range r.until.all() {
		if now.Before(*until) {
			break
		}
		r.until.remove(held)
		over = append(over, held)
	}
	return over
}
