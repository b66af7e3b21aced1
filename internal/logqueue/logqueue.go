// Package logqueue puts a queue between a logger and its handler, so that a handler which blocks holds up nobody who logs.
package logqueue

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/ospfv3/ospfv3/internal/mailbox"
)

// A Queue holds records until [Queue.Flush] gives them to the handler. It is safe for concurrent use.
type Queue struct {
	handler slog.Handler
	ready   chan struct{}

	mu             sync.Mutex
	entries        []entry
	limit          int // zero is none
	lost, reported uint64
}

type entry struct {
	record slog.Record
	derive func(slog.Handler) slog.Handler
}

// New returns a queue without a limit.
func New(handler slog.Handler) *Queue { return &Queue{handler: handler, ready: make(chan struct{}, 1)} }

// Logger returns a logger that calls nothing of the handler but Enabled.
func (q *Queue) Logger() *slog.Logger {
	return slog.New(queueHandler{q, func(h slog.Handler) slog.Handler { return h }})
}

// SetLimit has records dropped while so many wait.
func (q *Queue) SetLimit(records int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.limit = records
}

// Lost is how many records were dropped.
func (q *Queue) Lost() uint64 {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.lost
}

// Flush hands over the records that wait, and then a warning if any were lost behind them.
func (q *Queue) Flush() {
	q.mu.Lock()
	entries := q.entries
	lost := q.lost - q.reported
	q.entries = nil
	q.reported = q.lost
	q.mu.Unlock()

	ctx := context.Background()
	for _, e := range entries {
		_ = e.derive(q.handler).Handle(ctx, e.record) // slog.Logger drops the error too
	}
	if lost > 0 && q.handler.Enabled(ctx, slog.LevelWarn) {
		warning := slog.NewRecord(time.Now(), slog.LevelWarn, "log records were lost, since the handler is too slow", 0)
		warning.AddAttrs(slog.Uint64("lost", lost))
		_ = q.handler.Handle(ctx, warning)
	}
}

// Serve flushes records as they come, and once more when done is closed.
func (q *Queue) Serve(done <-chan struct{}) {
	for {
		select {
		case <-q.ready:
			q.Flush()
		case <-done:
			q.Flush()
			return
		}
	}
}

// queueHandler is the handler that fills a queue.
type queueHandler struct {
	queue  *Queue
	derive func(slog.Handler) slog.Handler
}

func (f queueHandler) Enabled(ctx context.Context, level slog.Level) bool {
	return f.queue.handler.Enabled(ctx, level)
}

func (f queueHandler) Handle(_ context.Context, record slog.Record) error {
	q := f.queue
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.limit > 0 && len(q.entries) >= q.limit {
		q.lost++
		return nil
	}
	q.entries = append(q.entries, entry{record.Clone(), f.derive})
	mailbox.Signal(q.ready)
	return nil
}

func (f queueHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return queueHandler{f.queue, func(h slog.Handler) slog.Handler { return f.derive(h).WithAttrs(attrs) }}
}

func (f queueHandler) WithGroup(name string) slog.Handler {
	return queueHandler{f.queue, func(h slog.Handler) slog.Handler { return f.derive(h).WithGroup(name) }}
}
