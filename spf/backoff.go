package spf

import (
	"time"

	"github.com/ospfv3/ospfv3/internal/timer"
)

// A Backoff is the SPF delay of RFC 8405: it calculates soon after a single event, and later while events keep coming.
// The zero value never waits.
type Backoff struct {
	InitialDelay time.Duration // after the first event of a quiet network
	ShortDelay   time.Duration // after further events within TimeToLearn of the first
	LongDelay    time.Duration // after later ones
	TimeToLearn  time.Duration
	HoldDown     time.Duration // how long without an event makes the network quiet again

	// The three timers of RFC 8405 §5.3. The state follows from the last two.
	calculateAt, learnedAt, quietAt time.Time
}

// DefaultBackoff returns the values of RFC 8405 §6.
func DefaultBackoff() Backoff {
	return Backoff{
		InitialDelay: 50 * time.Millisecond,
		ShortDelay:   200 * time.Millisecond,
		LongDelay:    5 * time.Second,
		TimeToLearn:  500 * time.Millisecond,
		HoldDown:     10 * time.Second,
	}
}

// Event notes a change that calls for a calculation (RFC 8405 §5.4).
func (b *Backoff) Event(now time.Time) {
	delay := b.LongDelay
	switch {
	case !now.Before(b.quietAt):
		delay = b.InitialDelay
		b.learnedAt = now.Add(b.TimeToLearn)
	case now.Before(b.learnedAt):
		delay = b.ShortDelay
	}
	b.quietAt = now.Add(b.HoldDown)
	if b.calculateAt.IsZero() {
		b.calculateAt = now.Add(delay)
	}
}

// Deadline is when the next calculation is due, or the zero time.
func (b *Backoff) Deadline() time.Time { return b.calculateAt }

// Fire reports whether it is time to calculate, and if so clears the deadline.
func (b *Backoff) Fire(now time.Time) bool {
	due := timer.Due(now, b.calculateAt)
	if due {
		b.calculateAt = time.Time{}
	}
	return due
}
