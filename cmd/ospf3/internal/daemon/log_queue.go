package daemon

import (
	"bytes"
	"io"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"
)

const (
	maxQueuedLog = 1 << 20
	// A process that ends waits this long for the reader of its log.
	logFlushTimeout = 2 * time.Second
)

// A LogQueue is a writer that never waits for its reader. It drops the records that do not fit, and logs how many once
// the reader catches up.
type LogQueue struct {
	flushed chan struct{}
	lost    atomic.Uint64 // records dropped since the start

	mu      sync.Mutex
	changed sync.Cond
	waiting []byte
	dropped int // and not yet logged
	closed  bool
}

// NewLogQueue starts a goroutine that writes to out until [LogQueue.Close].
func NewLogQueue(out io.Writer) *LogQueue {
	q := &LogQueue{flushed: make(chan struct{})}
	q.changed.L = &q.mu
	go q.drain(out)
	return q
}

// Write queues one record.
func (q *LogQueue) Write(record []byte) (int, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.waiting) >= maxQueuedLog {
		q.dropped++
		q.lost.Add(1)
	} else {
		q.waiting = append(q.waiting, record...)
	}
	q.changed.Signal()
	return len(record), nil
}

// drain ignores errors: a pipe whose reader has gone may get another.
func (q *LogQueue) drain(out io.Writer) {
	defer close(q.flushed)
	for {
		records, dropped := q.take()
		if len(records) == 0 {
			return
		}
		for line := range bytes.Lines(records) { // whole lines stay whole in a pipe that others write to
			_, _ = out.Write(line)
		}
		if dropped > 0 {
			slog.New(slog.NewTextHandler(out, nil)).Warn("log records were dropped, since their reader fell behind", "count", dropped)
		}
	}
}

// take waits for records, and returns none once the queue is closed and empty.
func (q *LogQueue) take() (records []byte, dropped int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.waiting) == 0 && !q.closed {
		q.changed.Wait()
	}
	records, dropped = q.waiting, q.dropped
	q.waiting, q.dropped = nil, 0
	return records, dropped
}

// Close waits a short time for the reader to take what is queued.
func (q *LogQueue) Close() {
	q.mu.Lock()
	q.closed = true
	q.changed.Signal()
	q.mu.Unlock()
	select {
	case <-q.flushed:
	case <-time.After(logFlushTimeout):
	}
}
