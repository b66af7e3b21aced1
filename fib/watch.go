package fib

import (
	"errors"
	"os"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/timer"
)

const (
	// A burst of notifications leads to one repair.
	settleDelay = 50 * time.Millisecond
	// A route that the kernel itself drops has usually lost its link. Let the router's new routes go first.
	kernelDelay       = time.Second
	longestRetryDelay = 30 * time.Second
	// Until it has lasted this long, a refusal is the normal gap between a link's failure and the router's new routes.
	warnDelay = 6 * time.Second
	// After each dump comes a pause this many times as long, so that no storm of notifications can starve the router's updates.
	dumpPauseFactor = 4
)

// A notification is a netlink event that means that the kernel's table may differ from ours.
type notification struct {
	link        uint32   // one that has changed; otherwise zero
	dropsRoutes bool     // that link has come up or lost an IPv4 address, and IPv4 drops routes without RTM_DELROUTE
	route       routeKey // one that was changed, and not by us
	byKernel    bool
	connected   bool // a connected route has changed, or an address that could have one
	object      bool // a next-hop object was changed, and not by us
	sid         bool // so was one of our labels or SRv6 SIDs
	lost        bool // notifications were dropped, so anything may have happened
}

func (n notification) delay() time.Duration {
	if n.byKernel || n.lost {
		return kernelDelay
	}
	return settleDelay
}

// A task is work that notifications ask for, and that is repeated until it succeeds.
type task struct {
	due, notBefore time.Time
	retryDelay     time.Duration
	failingSince   time.Time
}

// A taskResult is the result of one run of a task.
type taskResult struct {
	dumpTime time.Duration
	again    bool // although it has not failed
	err      error
}

// dueAfter returns when a notification would have the task done, and whether that is sooner than it is due.
func (c *task) dueAfter(delay time.Duration) (at time.Time, sooner bool) {
	at = time.Now().Add(max(delay, time.Until(c.notBefore)))
	return at, c.due.IsZero() || at.Before(c.due)
}

func (c *task) schedule(delay time.Duration) {
	if at, sooner := c.dueAfter(delay); sooner {
		c.due, c.retryDelay, c.failingSince = at, 0, time.Time{}
	}
}

// A watcher repairs the kernel's table between updates.
type watcher struct {
	*Kernel
	reconciling, refreshing, restoringObjects, restoringSIDs task
}

// run ends when the Kernel is closed.
func (w *watcher) run() {
	for {
		n, err := w.monitor.next(w.nextDue())
		switch {
		case w.closed.Load():
			return
		case err == nil:
			w.handle(n)
		case !errors.Is(err, os.ErrDeadlineExceeded):
			w.config.Logger.Error("kernel routes are no longer watched", "error", err)
			return
		case timer.Due(time.Now(), w.refreshing.due):
			w.do(&w.refreshing, w.refreshConnected)
		case timer.Due(time.Now(), w.restoringObjects.due):
			w.do(&w.restoringObjects, w.restoreObjects)
		case timer.Due(time.Now(), w.restoringSIDs.due):
			w.do(&w.restoringSIDs, w.restoreSIDs)
		default:
			w.do(&w.reconciling, w.reconcile)
		}
	}
}

func (w *watcher) nextDue() (at time.Time) {
	for _, t := range [...]*task{&w.reconciling, &w.refreshing, &w.restoringObjects, &w.restoringSIDs} {
		at = timer.Earliest(at, t.due)
	}
	return at
}

func (w *watcher) handle(n notification) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if n.lost || n.connected || w.connected.links[n.link] {
		w.refreshing.schedule(settleDelay)
	}
	if (n.lost || n.object) && len(w.objects.live) > 0 || n.link != 0 && w.objects.uses(n.link) {
		w.restoringObjects.schedule(settleDelay)
	}
	if w.objects.lostSome {
		w.objects.lostSome = false
		w.reconciling.schedule(kernelDelay)
	}
	if (n.lost || n.sid) && w.sids.written != nil {
		w.restoringSIDs.schedule(n.delay())
	}
	if _, sooner := w.reconciling.dueAfter(n.delay()); sooner && w.mayAffectRoutes(n) {
		w.reconciling.schedule(n.delay())
	}
}

func (k *Kernel) mayAffectRoutes(n notification) bool {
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

func (w *watcher) do(c *task, work func() taskResult) {
	result := work()
	if c.finish(result) && !w.closed.Load() {
		w.config.Logger.Warn("cannot restore kernel routes", "error", result.err)
	}
}

// finish says when the task is due again, and reports whether it has failed for long enough to warn of it.
func (c *task) finish(o taskResult) (warn bool) {
	now := time.Now()
	c.due, c.notBefore = time.Time{}, now.Add(dumpPauseFactor*o.dumpTime)
	if o.again || o.err != nil {
		c.retryDelay = min(2*max(c.retryDelay, settleDelay), longestRetryDelay)
		c.due = c.notBefore.Add(c.retryDelay)
	}
	switch {
	case o.err == nil:
		c.failingSince = time.Time{}
	case c.failingSince.IsZero():
		c.failingSince = now
	default:
		return now.Sub(c.failingSince) >= warnDelay
	}
	return false
}
