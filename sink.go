package ospfv3

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/ratelog"
	"github.com/ospfv3/ospfv3/internal/timer"
)

const (
	prefixesPerUpdate = 1024
	firstRetryDelay   = 100 * time.Millisecond
	longestRetryDelay = 30 * time.Second
	sinkStopTimeout   = 5 * time.Second
)

// A RouteSink is where a running router's routes go: the FIB.
type RouteSink interface {
	// UpdateRoutes applies changes to the forwarding table, and may keep u. Calls come from one goroutine. One may
	// block for as long as it likes without delaying the protocol, but must return when ctx ends. Changes that pile up
	// meanwhile are merged, so that each prefix comes once and as it is by then.
	//
	// After an error the prefixes come again, as they are by then, with delays that grow from 100 ms to 30 s.
	// A [PrefixErrors] fails only the prefixes in it. So a route that the sink has may come again, and one that it
	// lacks may be withdrawn.
	UpdateRoutes(ctx context.Context, u RouteUpdate) error
}

// A BorrowingSink is a [RouteSink] that is done with an update's Routes and Withdrawn when UpdateRoutes returns. The
// router then uses that memory again, and so needs less at its peak. A type that embeds one makes the same promise.
type BorrowingSink interface {
	RouteSink
	BorrowsUpdates() // is never called
}

// RouteSinkFunc makes a function a [RouteSink].
type RouteSinkFunc func(ctx context.Context, u RouteUpdate) error

// UpdateRoutes calls f.
func (f RouteSinkFunc) UpdateRoutes(ctx context.Context, u RouteUpdate) error { return f(ctx, u) }

// A RouteUpdate is changes to one instance's routes. No prefix is in it twice.
type RouteUpdate struct {
	Instance  InstanceKey
	Routes    []Route // new, or in place of the route to that prefix
	Withdrawn []netip.Prefix
	// Complete is set once, when this update finishes the instance's first table. Routes from an earlier run that no
	// update has named by now are stale. That is when every interface has its adjacencies or has waited a dead
	// interval for one, and at the latest 30 s after two dead intervals.
	Complete bool

	// FastReroute says that the instance has [FastReroute] on. The routes with ECMP come again when that changes.
	FastReroute bool
	// Failed are all the neighbors, by RouterID and interface, that have failed and that routes may still name. A sink can
	// move their traffic to a route's other next hops, or else to its Backups, at once. With FastReroute, an update without
	// routes comes ahead of all others when a neighbor fails or returns. One that no route names any more is left out.
	Failed []NextHop
}

// PrefixErrors is the error of a [RouteSink] that has applied all of an update but these prefixes.
type PrefixErrors map[netip.Prefix]error

func (e PrefixErrors) Error() string {
	if len(e) == 0 {
		return "no prefix failed"
	}
	first := slices.MinFunc(slices.Collect(maps.Keys(e)), netip.Prefix.Compare)
	if len(e) == 1 {
		return fmt.Sprintf("%v: %v", first, e[first])
	}
	return fmt.Sprintf("%v: %v (and %d more prefixes)", first, e[first], len(e)-1)
}

func (in *instanceSlot) hasUpdate() bool {
	return (in.Routes.Unreported() > 0 || in.Complete() && !in.completeSent || in.FailuresChanged()) && !in.Restarting()
}

// nextUpdate uses the memory of spare, which may be the zero value.
func (in *instanceSlot) nextUpdate(spare RouteUpdate) (RouteUpdate, bool) {
	if !in.hasUpdate() {
		return RouteUpdate{}, false
	}
	urgent := in.FailuresChanged()
	u := RouteUpdate{Instance: in.key, FastReroute: in.FastReroute(), Failed: in.TakeFailures()}
	if urgent {
		return u, true
	}
	u.Routes, u.Withdrawn = in.Routes.AppendChanges(spare.Routes[:0], spare.Withdrawn[:0], prefixesPerUpdate)
	u.Complete = in.Complete() && !in.completeSent && in.Routes.Unreported() == 0
	in.watchRoutes(u)
	return u, true
}

// sinkRetries are the updates of one instance that the sink has failed, or has yet to answer.
type sinkRetries struct {
	inFlight bool
	failed   map[netip.Prefix]bool
	at       time.Time // of the next retry; only the goroutine that calls the sink uses it
	delay    time.Duration
	blocked  bool // a whole update has failed, so nothing is sent before the retry
}

func (s *sinkRetries) outstanding() bool { return s.inFlight || len(s.failed) > 0 }

// takeDue returns the prefixes that are to be sent again now.
func (s *sinkRetries) takeDue(now time.Time) map[netip.Prefix]bool {
	if !timer.Due(now, s.at) {
		return nil
	}
	due := s.failed
	*s = sinkRetries{delay: s.delay}
	return due
}

// record notes the outcome of an update with these prefixes. The delay starts over once the sink has taken everything.
func (s *sinkRetries) record(now time.Time, prefixes []netip.Prefix, err error, moreToSend bool) {
	if s.failed == nil {
		s.failed = map[netip.Prefix]bool{}
	}
	some, _ := errors.AsType[PrefixErrors](err)
	s.inFlight = false
	s.blocked = failsWholeUpdate(err)
	for _, prefix := range prefixes {
		if _, failed := some[prefix]; failed || s.blocked {
			s.failed[prefix] = true
		} else {
			delete(s.failed, prefix)
		}
	}
	switch needsRetry := len(s.failed) > 0 || s.blocked; {
	case needsRetry && s.at.IsZero():
		s.delay = min(max(2*s.delay, firstRetryDelay), longestRetryDelay)
		s.at = now.Add(s.delay)
	case !needsRetry && !moreToSend:
		s.at = time.Time{}
		s.delay = 0
	}
}

func failsWholeUpdate(err error) bool {
	_, partial := errors.AsType[PrefixErrors](err)
	return err != nil && !partial
}

// deliver feeds the sink until the router has stopped and the sink has had one last try at everything.
func (d *driver) deliver(ctx context.Context) error {
	for {
		var busy bool
		d.deliverFailures(ctx)
		_ = d.deliverSIDs(ctx, time.Now()) // it has logged the error, and tries again
		retryAt := d.sidRetries.at
		for _, in := range d.currentInstances() {
			sent, _ := d.deliverOne(ctx, in, time.Now())
			busy = busy || sent
			retryAt = timer.Earliest(retryAt, in.retries.at)
		}
		var retry <-chan time.Time
		if !retryAt.IsZero() {
			retry = time.After(time.Until(retryAt))
		}
		select {
		case <-d.stopSignal:
			return d.deliverLast(ctx)
		default:
			if busy {
				continue
			}
		}
		select {
		case <-d.stopSignal:
		case <-d.routesChanged:
		case <-retry:
		}
	}
}

// deliverFailures goes before the labels, and before the routes of every instance.
func (d *driver) deliverFailures(ctx context.Context) {
	d.mu.Lock()
	var urgent []*instanceSlot
	for _, in := range d.instances {
		if in.FailuresChanged() {
			urgent = append(urgent, in)
		}
	}
	d.mu.Unlock()
	for _, in := range urgent {
		_, _ = d.deliverOne(ctx, in, time.Now()) // it has logged the error, and every update repeats the failures
	}
}

func (d *driver) currentInstances() []*instanceSlot {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.Clone(d.instances)
}

func (d *driver) deliverLast(ctx context.Context) (last error) {
	if err := d.deliverSIDs(ctx, time.Now().Add(longestRetryDelay)); err != nil {
		last = fmt.Errorf("ospfv3: labels and SIDs may be left behind: %w", err)
	}
	for _, in := range d.currentInstances() {
		now := time.Now() // for the whole loop, so that no second retry falls due
		in.retries.at = now
		in.retries.delay = longestRetryDelay
		for {
			began := time.Now()
			sent, err := d.deliverOne(ctx, in, now)
			if !sent {
				break
			}
			if err != nil {
				last = fmt.Errorf("ospfv3: routes may be left behind: %w", err)
				// The other updates are still tried, unless the sink hangs or there are none.
				sinkHangs := time.Since(began) >= sinkStopTimeout
				in.retries.blocked = in.retries.blocked && (sinkHangs || in.Routes.Unreported() == 0)
			}
		}
	}
	return last
}

func (d *driver) deliverOne(ctx context.Context, in *instanceSlot, now time.Time) (sent bool, _ error) {
	d.mu.Lock()
	for prefix := range in.retries.takeDue(now) {
		in.Routes.Repeat(prefix)
	}
	if in.retries.blocked || !in.hasUpdate() {
		d.mu.Unlock()
		return false, nil
	}
	u, _ := in.nextUpdate(d.spare)
	in.retries.inFlight = true
	instanceAtSend := in.Instance
	d.mu.Unlock()

	// The sink may keep and change the update, so its prefixes are noted first.
	d.updated = append(slices.Grow(d.updated[:0], len(u.Withdrawn)+len(u.Routes)), u.Withdrawn...)
	for i := range u.Routes {
		d.updated = append(d.updated, u.Routes[i].Prefix)
	}
	if _, borrows := d.sink.(BorrowingSink); borrows && len(d.updated) > 0 {
		d.spare = u
	}
	err := d.callSink(ctx, func(ctx context.Context) error { return d.sink.UpdateRoutes(ctx, u) })

	d.mu.Lock()
	defer d.mu.Unlock()
	d.sinkTimer.Stop()
	d.sinkTimer = nil
	if u.Complete && instanceAtSend == in.Instance && !failsWholeUpdate(err) {
		in.completeSent = true
	}
	in.retries.record(time.Now(), d.updated, err, in.hasUpdate())
	if err != nil {
		d.counters.SinkErrors++
		d.limitedLog.Log(d.now, ratelog.Key{Topic: "sink"}, slog.LevelWarn, "cannot update routes", slog.Any("instance", in.key), slog.Any("error", err))
	}
	return true, err
}

// callSink cancels the call's context if it runs for sinkStopTimeout after the router has stopped.
func (d *driver) callSink(ctx context.Context, call func(context.Context) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	d.mu.Lock()
	d.sinkTimer = time.AfterFunc(sinkStopTimeout, cancel)
	if !d.hasStopped {
		d.sinkTimer.Stop()
	}
	d.mu.Unlock()
	return call(ctx)
}
