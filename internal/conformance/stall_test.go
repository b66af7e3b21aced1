package conformance_test

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/transport"
)

// A handlerFunc is a log handler for every level.
type handlerFunc func(slog.Record)

func (handlerFunc) Enabled(context.Context, slog.Level) bool        { return true }
func (f handlerFunc) WithAttrs([]slog.Attr) slog.Handler            { return f }
func (f handlerFunc) WithGroup(string) slog.Handler                 { return f }
func (f handlerFunc) Handle(_ context.Context, r slog.Record) error { f(r); return nil }

// runBesideA starts a router under Run on a link to the simulated router "a".
func runBesideA(t *testing.T, keys []ospfv3.Key, change func(*ospfv3.Config)) (*ospftest.Network, *ospfv3.Router) {
	net := ospftest.New(t)
	net.AddRouter("a")
	config := configOf("192.0.2.1", ospfv3.Interface{Name: "a-run", Type: ospfv3.PointToPoint, Keys: keys}, ospfv3.Interface{Name: "spare", Passive: true})
	config.Transport = net.AddTransport("run")
	setKeys(net.AddLink("a", "run").End("a"), keys...)
	change(&config)
	r, err := ospfv3.New(config)
	require.NoError(t, err)
	return net, r
}

func TestBlockedLogHandlerCostsRecordsAndNoAdjacency(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var blocked atomic.Bool
		var handled, reportedLost atomic.Uint64
		open := make(chan struct{})
		var r *ospfv3.Router
		handler := handlerFunc(func(record slog.Record) {
			r.Snapshot()
			if blocked.Load() {
				<-open
			}
			if record.Message == "interface" {
				handled.Add(1)
			}
			record.Attrs(func(a slog.Attr) bool {
				if a.Key == "lost" {
					reportedLost.Add(a.Value.Uint64())
				}
				return true
			})
		})
		net, r := runBesideA(t, nil, func(c *ospfv3.Config) { c.Logger = slog.New(handler) })
		stop := start(r)
		net.Converge()
		net.Run(2 * time.Minute)
		check := undisturbed(t, net.Router("a"))

		blocked.Store(true)
		handled.Store(0)
		const changes = 6000
		for n := range changes {
			require.NoError(t, r.SetLink(transport.Link{Name: "spare", InterfaceID: 9, Up: n%2 == 0}))
			synctest.Wait()
		}
		net.Run(5 * time.Minute)
		check()
		lost := r.Snapshot().Counters.LostLogRecords
		assert.Equal(t, uint64(changes-1-4096), lost, "one is in the handler, and 4,096 wait")

		close(open)
		synctest.Wait()
		assert.Equal(t, lost, reportedLost.Load())
		assert.Equal(t, changes-lost, handled.Load())
		assert.NoError(t, stop())
	})
}

func TestRunEndsAlthoughTheLogHandlerIsBlocked(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		open := make(chan struct{})
		defer close(open)
		net, r := runBesideA(t, nil, func(c *ospfv3.Config) { c.Logger = slog.New(handlerFunc(func(slog.Record) { <-open })) })
		stop := start(r)
		net.Converge()
		began := time.Now()
		assert.NoError(t, stop())
		assert.Less(t, time.Since(began), 7*time.Second)
	})
}

func TestLogHandlerMayCallASteppedRouter(t *testing.T) {
	var r *ospfv3.Router
	calls := 0
	config := configOf("192.0.2.1", ospfv3.Interface{Name: "eth0", Passive: true})
	config.Logger = slog.New(handlerFunc(func(slog.Record) { calls += len(r.Snapshot().Instances) }))
	r, err := ospfv3.New(config)
	require.NoError(t, err)
	require.NoError(t, r.SetLink(transport.Link{Name: "eth0", InterfaceID: 1, Up: true}))
	r.Step(time.Unix(1, 0))
	assert.Equal(t, 1, calls)
}

func TestFailedSaveStateIsRepeatedUntilItWorks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var mu sync.Mutex
		var stored []byte
		failures, calls := 0, 0
		failNext := func(n int) (callsSoFar int, state []byte) {
			mu.Lock()
			defer mu.Unlock()
			failures = n
			return calls, stored
		}
		net, r := runBesideA(t, []ospfv3.Key{key(1, "secret")}, func(c *ospfv3.Config) {
			c.SaveState = func(state []byte) error {
				mu.Lock()
				defer mu.Unlock()
				calls++
				if failures > 0 {
					failures--
					return errors.New("disk full")
				}
				stored = state
				return nil
			}
		})
		failNext(10)
		stop := start(r)
		net.Run(time.Second)
		assert.Equal(t, neighbor.Full, net.Router("a").Neighbors()[0].State)
		net.Run(10 * time.Minute)
		count, first := failNext(2)
		assert.Equal(t, 11, count)
		assert.NotEmpty(t, first)

		assert.NoError(t, stop(), "the state of the stop is tried again too")
		_, last := failNext(0)
		assert.NotEqual(t, first, last)
	})
}
