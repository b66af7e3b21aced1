package ospfv3

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/ospfv3/ospfv3/internal/mailbox"
	"github.com/ospfv3/ospfv3/internal/ratelog"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/transport"
)

const (
	joinRetryGap        = time.Second
	maxQueuedLogRecords = 4096
)

// Run drives the router on the clock until ctx ends or [Router.Stop] is called. It then stops cleanly, waits for the
// sink to remove the routes, and returns nil. It returns an error if the transport fails, if the last
// [Config.SaveState] does three times, or if the sink does not take the last withdrawals; it waits at most 5 s for each
// call of the sink, and as long for the log handler. No goroutine is left behind, but for one in a log handler that never
// returns.
//
// A router runs once. Run works inside testing/synctest if the transport does.
func (r *Router) Run(ctx context.Context) error {
	if r.transport == nil {
		return configErrorf("transport", "required by Run")
	}
	d := &driver{Router: r, alarm: time.NewTimer(0), stopSignal: make(chan struct{}), routesChanged: make(chan struct{}, 1)}
	d.bfdWanted = make(chan struct{}, 1)
	defer d.alarm.Stop()
	d.states = &stateStore{save: r.saveState, log: r.log, failed: make(chan struct{}, 1)}
	r.mu.Lock()
	if r.driver != nil {
		r.mu.Unlock()
		return errors.New("ospfv3: the router has run already")
	}
	r.driver = d
	udp, noBFD := d.useBFDSockets()
	d.requestBFD()
	r.mu.Unlock()
	defer r.serveLog()()

	// The transport and the sink outlive ctx, since a clean stop needs them.
	background, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	var running sync.WaitGroup
	var transportErr, sinkErr, stateErr error
	running.Go(func() { d.serveBFD(background, udp, noBFD) })
	running.Go(func() { stateErr = d.states.serve(d.stopSignal) })
	running.Go(func() {
		transportErr = r.transport.Serve(background, d)
		if background.Err() == nil {
			transportErr = cmp.Or(transportErr, errors.New("ospfv3: the transport stopped serving"))
			r.Stop()
		}
	})
	delivered := make(chan struct{})
	running.Go(func() {
		defer close(delivered)
		if r.sink != nil {
			sinkErr = d.deliver(background)
		}
	})
	d.loop(ctx)
	<-delivered
	cancel()
	running.Wait()

	r.CloseSubscriptions()
	return errors.Join(transportErr, sinkErr, stateErr)
}

// serveLog writes the log from a goroutine until stop is called.
func (r *Router) serveLog() (stop func()) {
	done, written := make(chan struct{}), make(chan struct{})
	r.logQueue.SetLimit(maxQueuedLogRecords)
	go func() {
		defer close(written)
		r.logQueue.Serve(done)
	}()
	return func() {
		close(done)
		select {
		case <-written:
		case <-time.After(sinkStopTimeout):
		}
	}
}

// A driver steps the router from whichever goroutine has something for it. The router's lock guards its fields.
type driver struct {
	*Router
	alarm         *time.Timer
	alarmAt       time.Time
	stopSignal    chan struct{} // closed once the router has stopped
	routesChanged chan struct{}
	bfdWanted     chan struct{}
	sinkTimer     *time.Timer // cancels the running call of the sink, if there is one
	states        *stateStore
	hasStopped    bool

	// These are of the last update, and only for the goroutine that delivers.
	updated []netip.Prefix
	spare   RouteUpdate // if the sink has only borrowed it

	sidRetries sinkRetries // only for that goroutine too

	unjoined []GroupChange
	rejoinAt time.Time
}

func (d *driver) loop(ctx context.Context) {
	done := ctx.Done()
	for {
		select {
		case <-d.stopSignal:
			return
		case <-done:
			done = nil
			d.Stop()
		case <-d.alarm.C:
			d.mu.Lock()
			d.alarmAt = time.Time{}
			d.step(nil)
			d.mu.Unlock()
		}
	}
}

// Receive implements [transport.Handler].
func (d *driver) Receive(packets []transport.Packet) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.step(packets)
}

// step is [Router.Step] on the clock. Packets leave before routes are calculated, so that flooding goes on meanwhile.
func (d *driver) step(received []transport.Packet) {
	if d.hasStopped {
		d.changes = nil
		return
	}
	d.runProtocol(time.Now(), received)
	if state := d.takeState(); state != nil && d.saveState != nil {
		d.states.store(state)
	}
	d.changeGroups()
	if len(d.out.packets) > 0 {
		if err := d.transport.Send(d.out.packets); err != nil {
			d.sendFailed(err)
		}
	}
	deadline := timer.Earliest(d.calculate(), d.rejoinAt)
	for _, in := range d.instances {
		if d.sink == nil && len(d.watchers) > 0 && in.hasUpdate() { // only the watchers take them
			u, _ := in.nextUpdate(RouteUpdate{})
			in.completeSent = in.completeSent || u.Complete
			deadline = d.now
		} else if in.hasUpdate() {
			mailbox.Signal(d.routesChanged)
		}
	}
	if _, takesSIDs := d.sink.(SIDSink); takesSIDs && d.hasSIDUpdate() {
		mailbox.Signal(d.routesChanged)
	}
	d.hasStopped = d.stopped()
	if d.hasStopped {
		close(d.stopSignal)
		if d.sinkTimer != nil {
			d.sinkTimer.Reset(sinkStopTimeout)
		}
	} else if !timer.Earliest(deadline, d.alarmAt).Equal(d.alarmAt) {
		// An alarm that is too early costs one idle step, which is less than moving it for every packet.
		d.alarmAt = deadline
		d.alarm.Reset(time.Until(deadline))
	}
}

func (d *driver) changeGroups() {
	groups, ok := d.transport.(transport.Multicaster)
	if !ok {
		return
	}
	changes := d.out.groups
	if timer.Due(d.now, d.rejoinAt) {
		changes = append(d.unjoined, changes...)
		d.unjoined = nil
		d.rejoinAt = time.Time{}
	}
	for _, c := range changes {
		d.unjoined = slices.DeleteFunc(d.unjoined, func(u GroupChange) bool { return u.Link == c.Link && u.Group == c.Group })
		verb, change := "leave", groups.Leave
		if c.Join {
			verb, change = "join", groups.Join
		}
		err := change(c.Link, c.Group)
		if err == nil {
			continue
		}
		d.limitedLog.Log(d.now, ratelog.Key{Link: c.Link, Topic: verb}, slog.LevelWarn, fmt.Sprintf("cannot %s a multicast group", verb),
			slog.String("interface", c.Link), slog.Any("group", c.Group), slog.Any("error", err))
		if c.Join {
			d.unjoined = append(d.unjoined, c)
			d.rejoinAt = timer.Earliest(d.rejoinAt, d.now.Add(joinRetryGap))
		}
	}
}
