package conformance_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/transport"
)

// A forwarder is a sink whose behavior a test decides.
type forwarder struct {
	mu        sync.Mutex
	routes    map[netip.Prefix]ospfv3.Route
	updates   []ospfv3.RouteUpdate
	completed int
	before    func(context.Context, ospfv3.RouteUpdate) error
}

func (f *forwarder) behave(before func(context.Context, ospfv3.RouteUpdate) error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.before, f.updates = before, nil
}

func (f *forwarder) UpdateRoutes(ctx context.Context, u ospfv3.RouteUpdate) (err error) {
	f.mu.Lock()
	before := f.before
	f.mu.Unlock()
	if before != nil {
		err = before(ctx, u)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.updates = append(f.updates, u)
	failed, partial := errors.AsType[ospfv3.PrefixErrors](err)
	if err != nil && !partial {
		return err
	}
	for _, r := range u.Routes {
		if failed[r.Prefix] == nil {
			f.routes[r.Prefix] = r
		}
	}
	for _, p := range u.Withdrawn {
		if failed[p] == nil {
			delete(f.routes, p)
		}
	}
	if u.Complete {
		f.completed++
	}
	return err
}

func (f *forwarder) table() map[netip.Prefix]ospfv3.Route {
	f.mu.Lock()
	defer f.mu.Unlock()
	return maps.Clone(f.routes)
}

// A bench is a router under Run, linked to the simulated router "a".
type bench struct {
	*ospfv3.Router
	net  *ospftest.Network
	sink *forwarder
	stop func() error
}

func onBench(t *testing.T, test func(*testing.T, *bench)) {
	synctest.Test(t, func(t *testing.T) {
		b := &bench{net: ospftest.Line(t, "a", "b"), sink: &forwarder{routes: map[netip.Prefix]ospfv3.Route{}}}
		config := configOf("192.0.2.1", ospfv3.Interface{Name: "a-run", Type: ospfv3.PointToPoint})
		config.Transport, config.Sink = b.net.AddTransport("run"), b.sink
		b.net.AddLink("a", "run")
		var err error
		b.Router, err = ospfv3.New(config)
		require.NoError(t, err)
		b.stop = start(b.Router)
		defer b.stop() //nolint:errcheck // tests that care have called it
		test(t, b)
	})
}

func start(r *ospfv3.Router) (stop func() error) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- r.Run(ctx) }()
	return sync.OnceValue(func() error {
		cancel()
		return <-done
	})
}

func (b *bench) table() map[netip.Prefix]ospfv3.Route {
	routes := map[netip.Prefix]ospfv3.Route{}
	for r := range b.Snapshot().Instances[0].Routes.All() {
		routes[r.Prefix] = r
	}
	return routes
}

func TestRunDeliversRoutesAndEventsAndCleansUp(t *testing.T) {
	onBench(t, func(t *testing.T, b *bench) {
		b.net.Converge()
		require.Len(t, b.sink.table(), 2)
		assert.Equal(t, b.table(), b.sink.table())
		events := b.Events(t.Context())

		b.Stop()
		b.net.Run(2 * time.Second)
		require.NoError(t, b.stop())
		assert.Empty(t, b.sink.table())
		assert.Equal(t, 1, b.sink.completed)
		var got []ospfv3.Event
		for e := range events {
			got = append(got, e)
		}
		require.Len(t, got, 3)
		assert.Equal(t, neighbor.Transition{From: neighbor.Full, To: neighbor.Down, Event: neighbor.KillNbr}, got[0].(ospfv3.NeighborEvent).Transition)
		assert.False(t, got[1].(ospfv3.NeighborWatchEvent).Watch)
		assert.Equal(t, iface.StateDown, got[2].(ospfv3.InterfaceEvent).To)
		assert.ErrorContains(t, b.Run(t.Context()), "has run already")
		_, open := <-b.Events(t.Context())
		assert.False(t, open)
	})
}

func TestBlockedSinkDelaysNothingAndGetsEachPrefixOnce(t *testing.T) {
	onBench(t, func(t *testing.T, b *bench) {
		b.net.Converge()
		events, release := b.Events(t.Context()), make(chan struct{})
		b.sink.behave(func(context.Context, ospfv3.RouteUpdate) error {
			<-release
			return nil
		})
		for cost := range uint16(10) {
			b.net.Link("a", "b").SetCost(cost + 20)
			b.net.Run(30 * time.Second)
		}
		close(release)
		synctest.Wait()
		assert.Empty(t, events, "the adjacency never moved")
		assert.Len(t, b.sink.updates, 2, "the one that blocked, and all the rest merged")
		assert.Equal(t, b.table(), b.sink.table())
	})
}

func TestSinkThatFailsAtRandomEndsAtTheRightTable(t *testing.T) {
	for seed := range uint64(20) {
		onBench(t, func(t *testing.T, b *bench) {
			sinkDice, dice := rand.New(rand.NewPCG(seed, 0)), rand.New(rand.NewPCG(seed, 1))
			b.sink.behave(func(_ context.Context, u ospfv3.RouteUpdate) error {
				time.Sleep(time.Duration(sinkDice.IntN(8)) * time.Second)
				if sinkDice.IntN(3) == 0 {
					return errors.New("busy")
				}
				failed := ospfv3.PrefixErrors{}
				for _, p := range u.Withdrawn[:sinkDice.IntN(len(u.Withdrawn)+1)] {
					failed[p] = errors.New("refused")
				}
				for _, r := range u.Routes[:sinkDice.IntN(len(u.Routes)+1)] {
					failed[r.Prefix] = errors.New("refused")
				}
				return failed
			})
			var stubs []*ospftest.Link
			for i := range 5 {
				stubs = append(stubs, b.net.Router("b").AddPrefix(prefix(fmt.Sprintf("2001:db8:%d::/64", i+1)), 1))
			}
			for range 60 {
				stubs[dice.IntN(len(stubs))].SetUp(dice.IntN(2) == 0)
				b.net.Run(6 * time.Second)
			}
			b.sink.behave(nil)
			b.net.Run(time.Minute)
			assert.Equal(t, b.table(), b.sink.table())
			assert.Equal(t, 1, b.sink.completed)
			assert.NotZero(t, b.Snapshot().Counters.SinkErrors)
		})
	}
}

func TestOnlyTheFailedPrefixComesAgainWithGrowingDelays(t *testing.T) {
	onBench(t, func(t *testing.T, b *bench) {
		b.net.Converge()
		bad := prefix("2001:db8:bad::/64")
		b.sink.behave(func(context.Context, ospfv3.RouteUpdate) error {
			return ospfv3.PrefixErrors{bad: errors.New("refused")}
		})
		b.net.Router("b").AddPrefix(bad, 1)
		b.net.Router("b").AddPrefix(prefix("2001:db8:1::/64"), 1)
		b.net.Run(2 * time.Minute)
		b.sink.mu.Lock()
		defer b.sink.mu.Unlock()
		assert.Len(t, b.sink.updates, 1+9+2, "after 0.1 s to 25.6 s, and then every 30 s")
		for _, u := range b.sink.updates[1:] {
			require.Len(t, u.Routes, 1)
			assert.Equal(t, bad, u.Routes[0].Prefix)
		}
	})
}

func TestStopGivesUpOnASinkThatHangs(t *testing.T) {
	onBench(t, func(t *testing.T, b *bench) {
		b.net.Converge()
		b.sink.behave(func(ctx context.Context, _ ospfv3.RouteUpdate) error {
			<-ctx.Done()
			return ctx.Err()
		})
		began := time.Now()
		assert.ErrorContains(t, b.stop(), "routes may be left behind")
		assert.Less(t, time.Since(began), 12*time.Second)
	})
}

func TestSlowReaderGetsOneResyncAndThenEventsAgain(t *testing.T) {
	r, err := ospfv3.New(configOf("192.0.2.1", ospfv3.Interface{Name: "eth0", Passive: true}))
	require.NoError(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	events := r.Events(ctx)
	flap := func(times int) {
		for i := range 2 * times {
			require.NoError(t, r.SetLink(transport.Link{Name: "eth0", InterfaceID: 1, Up: i%2 == 0}))
		}
		assert.Len(t, r.Step(time.Unix(0, 0)).Events, 2*times, "a step loses none")
	}
	flap(200)
	for range 256 {
		assert.IsType(t, ospfv3.InterfaceEvent{}, <-events)
	}
	flap(1)
	assert.Equal(t, ospfv3.ResyncEvent{}, <-events)
	flap(1)
	cancel()
	count := 0
	for range events {
		count++
	}
	assert.Equal(t, 2, count)
}

// A moody transport fails on demand.
type moody struct {
	transport.Memory
	fail  chan error
	joins []time.Time
}

func (m *moody) Serve(ctx context.Context, h transport.Handler) error {
	if err := h.SetLink(transport.Link{Name: "eth0", InterfaceID: 1, Up: true, Addrs: []netip.Prefix{prefix("fe80::1/64")}}); err != nil {
		return err
	}
	select {
	case <-ctx.Done():
		return nil
	case err := <-m.fail:
		return err
	}
}

func (m *moody) Leave(string, netip.Addr) error { return nil }

func (m *moody) Join(string, netip.Addr) error {
	m.joins = append(m.joins, time.Now())
	if len(m.joins) < 3 {
		return errors.New("no memory")
	}
	return nil
}

func TestFailedJoinIsRetriedAndAFailedTransportEndsRun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := &moody{fail: make(chan error)}
		config := configOf("192.0.2.1", ospfv3.Interface{Name: "eth0"})
		r, err := ospfv3.New(config)
		require.NoError(t, err)
		assert.ErrorContains(t, r.Run(t.Context()), "transport: required")

		config.Transport = m
		r, err = ospfv3.New(config)
		require.NoError(t, err)
		began, broken := time.Now(), errors.New("broken")
		time.AfterFunc(15*time.Second, func() { m.fail <- broken })
		assert.ErrorIs(t, r.Run(t.Context()), broken)
		assert.Equal(t, []time.Time{began, began.Add(time.Second), began.Add(2 * time.Second)}, m.joins)
		assert.Equal(t, uint64(3), r.Snapshot().Counters.SendErrors, "two Hellos and the farewell, on a link that Memory lacks")
	})
}

func TestStopTriesEveryWithdrawalDespiteAFailure(t *testing.T) {
	onBench(t, func(t *testing.T, b *bench) {
		stub := b.net.Router("b").AddPrefix(prefix("2001:db8:1::/64"), 1)
		for i := range 2100 {
			stub.AddPrefix(prefix(fmt.Sprintf("2001:db8:2:%x::/64", i)))
		}
		b.net.Converge()
		failures := 2
		b.sink.behave(func(context.Context, ospfv3.RouteUpdate) error {
			failures--
			if failures >= 0 {
				return errors.New("busy")
			}
			return nil
		})
		require.Error(t, b.stop())
		assert.LessOrEqual(t, len(b.sink.table()), 2048)
		assert.GreaterOrEqual(t, len(b.sink.updates), 3)
	})
}
