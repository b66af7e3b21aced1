package flood

import "time"

const (
	longestDelay = 10 * time.Second // by which one packet can be overtaken by another
	wrapMemory   = 15 * time.Minute
)

// recent remembers LSAs for a while. All that are added to one must stay for equally long.
type recent struct {
	until list[heldKey, time.Time]
}

func (r *recent) add(held heldKey, until time.Time) {
	if r.until.len() < maxLSAs {
		r.until.push(held, until)
	}
}

func (r *recent) has(now time.Time, held heldKey) bool {
	until := r.until.get(held)
	return until != nil && now.Before(*until)
}

func (r *recent) forget(now time.Time) {
	for held, until := range r.until.all() {
		if now.Before(*until) {
			return
		}
		r.until.remove(held)
	}
}
