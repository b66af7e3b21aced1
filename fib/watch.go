package fib

import (
	"errors"
	"os"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/timer"
)

const (
	// A burst of notices leads to one repair.
	settleDelay = 50 * time.Millisecond
	// What the kernel drops by itself has mostly lost its link. The router's answer to that should not wait for us.
	kernelDelay       = time.Second
	longestRetryDelay = 30 * time.Second
	// Until it has lasted this long, a refusal is the normal gap between a link's failure and the router's new routes.
	warnDelay = 6 * time.Second
	// After each dump comes a rest this many times as long, so that no storm of notices can starve the router's updates.
	restFactor = 4
)

// A notice is a sign from the kernel that its table may not be what we think.
type notice struct {
	link        uint32   // one that has changed; otherwise zero
	dropsRoutes bool     // that link has come up or lost an IPv4 address, and IPv4 drops routes without saying which
	route       routeKey // one that was changed, and not by us
	byKernel    bool
	connected   bool // a connected route has changed, or an address that could have one
	lost        bool // notices were dropped, so anything may have happened
}

func (n notice) delay() time.Duration {
	if n.byKernel || n.lost {
		return kernelDelay
	}
	return settleDelay
}

// A chore is work that notices ask for, and that is repeated until it succeeds.
type chore struct {
	due, rested  time.Time
	retryDelay   time.Duration
	failingSince time.Time
}

// An outcome is that of one try at a chore.
type outcome struct {
	dumpTime time.Duration
	again    bool // although it has not failed
	err      error
}

// dueAfter returns when a notice would have the chore done, and whether that is sooner than it is due.
func (c *chore) dueAfter(delay time.Duration) (at time.Time, sooner bool) {
	at = time.Now().Add(max(delay, time.Until(c.rested)))
	return at, c.due.IsZero() || at.Before(c.due)
}

func (c *chore) schedule(delay time.Duration) {
	if at, sooner := c.dueAfter(delay); sooner {
		c.due, c.retryDelay, c.failingSince = at, 0, time.Time{}
	}
}

// A watcher keeps the table right between updates.
type watcher struct {
	*Kernel
	healing, following chore
}

// run ends when the Kernel is closed.
func (w *watcher) run() {
	for {
		n, err := w.monitor.next(timer.Earliest(w.healing.due, w.following.due))
		switch {
		case w.closed.Load():
			return
		case err == nil:
			w.consider(n)
		case !errors.Is(err, os.ErrDeadlineExceeded):
			w.config.Logger.Error("kernel routes are no longer watched", "error", err)
			return
		case timer.Due(time.Now(), w.following.due):
			w.do(&w.following, w.followConnected)
		default:
			w.do(&w.healing, w.heal)
		}
	}
}

func (w *watcher) consider(n notice) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if n.lost || n.connected || w.connected.links[n.link] {
		w.following.schedule(settleDelay)
	}
	if _, sooner := w.healing.dueAfter(n.delay()); sooner && w.mayDamage(n) {
		w.healing.schedule(n.delay())
	}
}

func (k *Kernel) mayDamage(n notice) bool {
	if !n.dropsRoutes {
		return n.lost || n.link == 0 && k.find(n.route) != nil
	}
	for _, r := range k.routes.All() {
		if slices.ContainsFunc(*r.hops, func(h hop) bool { return h.index == n.link }) {
			return true
		}
	}
	return false
}

func (w *watcher) do(c *chore, work func() outcome) {
	o := work()
	now := time.Now()
	c.due, c.rested = time.Time{}, now.Add(restFactor*o.dumpTime)
	if o.again || o.err != nil {
		c.retryDelay = min(2*max(c.retryDelay, settleDelay), longestRetryDelay)
		c.due = c.rested.Add(c.retryDelay)
	}
	switch {
	case o.err == nil:
		c.failingSince = time.Time{}
	case c.failingSince.IsZero():
		c.failingSince = now
	case now.Sub(c.failingSince) >= warnDelay && !w.closed.Load():
		w.config.Logger.Warn("cannot restore kernel routes", "error", o.err)
	}
}
