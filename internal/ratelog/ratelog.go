// Package ratelog limits how often a log line repeats.
package ratelog

import (
	"context"
	"log/slog"
	"maps"
	"time"
)

// interval is the least time between two log lines with one key.
const interval = 10 * time.Second

// A Key says which log lines are limited together.
type Key struct {
	Link  string // empty if they concern no link
	Topic string
}

// A Limiter passes on at most one record in 10 s for each key. The next one says how many were suppressed.
type Limiter struct {
	log    *slog.Logger
	topics map[Key]*topic
}

type topic struct {
	quietUntil time.Time
	suppressed int
}

// New returns a limiter that writes to log.
func New(log *slog.Logger) *Limiter { return &Limiter{log: log, topics: map[Key]*topic{}} }

// Log writes a record, unless one with this key was written a moment ago.
func (l *Limiter) Log(now time.Time, key Key, level slog.Level, message string, attrs ...slog.Attr) {
	t := l.topics[key]
	if t == nil {
		t = new(topic)
		l.topics[key] = t
	}
	if now.Before(t.quietUntil) {
		t.suppressed++
		return
	}
	if t.suppressed > 0 {
		attrs = append(attrs, slog.Int("suppressed", t.suppressed))
	}
	*t = topic{quietUntil: now.Add(interval)}
	l.log.LogAttrs(context.Background(), level, message, attrs...)
}

// ForgetLink frees what is kept for a link that is gone.
func (l *Limiter) ForgetLink(name string) {
	maps.DeleteFunc(l.topics, func(key Key, _ *topic) bool { return key.Link == name })
}
