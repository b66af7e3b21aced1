package timer_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/timer"
)

func TestQueueOrdersByDeadlineThenBySetting(t *testing.T) {
	at := func(s int64) time.Time { return time.Unix(s, 0) }
	var q timer.Queue[string]
	timers := map[string]*timer.Timer[string]{}
	for _, name := range []string{"moved", "tied first", "stopped", "tied second", "late"} {
		timers[name] = &timer.Timer[string]{Value: name}
		q.Set(timers[name], at(5))
	}
	q.Set(timers["moved"], at(1))
	q.Set(timers["stopped"], time.Time{})
	q.Set(timers["late"], at(9))

	var fired []string
	for name, ok := q.Pop(at(5)); ok; name, ok = q.Pop(at(5)) {
		fired = append(fired, name)
	}
	require.Equal(t, []string{"moved", "tied first", "tied second"}, fired)
	require.Equal(t, at(9), q.Next())
}
