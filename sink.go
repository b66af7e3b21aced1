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

	"github.com/ospfv3/ospfv3/internal/timer"
)

const (
	prefixesPerUpdate = 1024
	firstRetryDelay   = 100 * time.Millisecond
	longestRetryDelay = 30 * time.Second
	stopPatience      = 5 * time.Second
)

// A RouteSink is where a running router's routes go.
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

func (in *protocol) hasUpdate() bool {
	return (in.Routes.Unreported() > 0 || in.Complete() && !in.toldComplete) && !in.Restarting()
}

// nextUpdate uses the memory of spare, which may be the zero value.
func (in *protocol) nextUpdate(spare RouteUpdate) (RouteUpdate, bool) {
	if !in.hasUpdate() {
		return RouteUpdate{}, false
	}
	u := RouteUpdate{Instance: in.key}
	u.Routes, u.Withdrawn = in.Routes.AppendChanges(spare.Routes[:0], spare.Withdrawn[:0], prefixesPerUpdate)
	u.Complete = in.Complete() && !in.toldComplete && in.Routes.Unreported() == 0
	return u, true
}

// A delivery is what the sink has yet to take of one instance, beside the changes that its calculation keeps.
type delivery struct {
	toldComplete bool
	underWay     bool
	failed       map[netip.Prefix]bool
	retryAt      time.Time
	delay        time.Duration
	blocked      bool // a whole update failed, so nothing is sent before retryAt
}

func (v *delivery) owes() bool { return v.underWay || len(v.failed) > 0 }

func (in *protocol) next(now time.Time, spare RouteUpdate) (RouteUpdate, bool) {
	if timer.Due(now, in.retryAt) {
		for prefix := range in.failed {
			in.Routes.Repeat(prefix)
		}
		in.failed, in.retryAt, in.blocked = nil, time.Time{}, false
	}
	if in.blocked {
		return RouteUpdate{}, false
	}
	return in.nextUpdate(spare)
}

// record notes the outcome of an update that named these prefixes.
func (in *protocol) record(now time.Time, prefixes []netip.Prefix, complete bool, err error) {
	some, partial := errors.AsType[PrefixErrors](err)
	in.blocked = err != nil && !partial
	if in.failed == nil {
		in.failed = map[netip.Prefix]bool{}
	}
	in.toldComplete = in.toldComplete || complete && !in.blocked
	for _, prefix := range prefixes {
		if _, failed := some[prefix]; failed || in.blocked {
			in.failed[prefix] = true
		} else {
			delete(in.failed, prefix)
		}
	}
	switch owed := len(in.failed) > 0 || in.blocked; {
	case owed && in.retryAt.IsZero():
		in.delay = min(max(2*in.delay, firstRetryDelay), longestRetryDelay)
		in.retryAt = now.Add(in.delay)
	case !owed && !in.hasUpdate():
		in.retryAt, in.delay = time.Time{}, 0
	}
}

// deliver feeds the sink until the router has stopped and the sink has had one last try at everything.
func (d *driver) deliver(ctx context.Context) error {
	for {
		var busy bool
		var retryAt time.Time
		for _, in := range d.deliveries() {
			sent, _ := d.deliverOne(ctx, in, time.Now())
			busy, retryAt = busy || sent, timer.Earliest(retryAt, in.retryAt)
		}
		var retry <-chan time.Time
		if !retryAt.IsZero() {
			retry = time.After(time.Until(retryAt))
		}
		select {
		case <-d.stopped:
			return d.deliverLast(ctx)
		default:
			if busy {
				continue
			}
		}
		select {
		case <-d.stopped:
		case <-d.routesChanged:
		case <-retry:
		}
	}
}

func (d *driver) deliveries() []*protocol {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.Clone(d.instances)
}

func (d *driver) deliverLast(ctx context.Context) (last error) {
	for _, in := range d.deliveries() {
		in.retryAt, in.delay = time.Now(), longestRetryDelay
		// Time stands still for the loop, so that no second retry falls due.
		for now, sent := in.retryAt, true; sent; {
			var err error
			began := time.Now()
			sent, err = d.deliverOne(ctx, in, now)
			if err != nil {
				last = fmt.Errorf("ospfv3: routes may be left behind: %w", err)
				// One failed update does not excuse the others, unless the sink hangs or there are none.
				in.blocked = in.blocked && (time.Since(began) >= stopPatience || in.Routes.Unreported() == 0)
			}
		}
	}
	return last
}

func (d *driver) deliverOne(ctx context.Context, in *protocol, now time.Time) (sent bool, _ error) {
	d.mu.Lock()
	u, ok := in.next(now, d.spare)
	in.underWay = ok
	life := in.Instance
	d.mu.Unlock()
	if !ok {
		return false, nil
	}
	d.named = append(slices.Grow(d.named[:0], len(u.Withdrawn)+len(u.Routes)), u.Withdrawn...)
	for i := range u.Routes {
		d.named = append(d.named, u.Routes[i].Prefix)
	}
	if _, borrows := d.sink.(BorrowingSink); borrows {
		d.spare = u
	}
	err := d.callSink(ctx, u)
	d.mu.Lock()
	defer d.mu.Unlock()
	d.patience.Stop()
	d.patience, in.underWay = nil, false
	in.record(time.Now(), d.named, u.Complete && life == in.Instance, err)
	if err != nil {
		d.counters.SinkErrors++
		d.complain(complaintKey{topic: "sink"}, slog.LevelWarn, "cannot update routes", slog.Any("instance", in.key), slog.Any("error", err))
	}
	return true, err
}

// callSink ends the call's context if it runs for stopPatience after the router has stopped.
func (d *driver) callSink(ctx context.Context, u RouteUpdate) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	d.mu.Lock()
	d.patience = time.AfterFunc(stopPatience, cancel)
	if !d.left {
		d.patience.Stop()
	}
	d.mu.Unlock()
	return d.sink.UpdateRoutes(ctx, u)
}
