package fib

import (
	"errors"
	"os"
	"slices"
	"syscall"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/internal/timer"
)

const (
	// A burst of notices leads to one repair.
	settleDelay = 50 * time.Millisecond
	// What the kernel drops by itself has mostly lost its link. The router's answer to that should not wait for us.
	kernelDelay       = time.Second
	longestRetryDelay = 30 * time.Second
	// Until retries are this far apart, a refusal is the normal gap between a link's failure and the router's new routes.
	warnDelay = 3 * time.Second
	// After each survey comes a rest this many times as long, so that no storm of notices can starve the router's updates.
	restFactor = 4
)

// A notice is a sign from the kernel that it may lack routes of ours. IPv4 drops routes without saying which.
type notice struct {
	link     uint32   // one that has come up or lost an IPv4 address; otherwise zero
	route    routeKey // one that was changed, and not by us
	byKernel bool
	lost     bool // notices were dropped, so anything may have happened
}

// watch repairs the table whenever it may be damaged, until the Kernel is closed.
func (k *Kernel) watch() {
	var due, rested time.Time
	var retryDelay time.Duration
	for {
		n, err := k.monitor.next(due)
		switch now := time.Now(); {
		case k.closed.Load():
			return
		case err == nil:
			at := now.Add(max(n.delay(), rested.Sub(now)))
			if timer.Earliest(due, at) != due && k.concerns(n) {
				due, retryDelay = at, 0
			}
		case errors.Is(err, os.ErrDeadlineExceeded):
			took, settled := k.heal(retryDelay >= warnDelay)
			if due, rested = (time.Time{}), time.Now().Add(restFactor*took); !settled {
				retryDelay = min(2*max(retryDelay, settleDelay), longestRetryDelay)
				due = rested.Add(retryDelay)
			}
		default:
			k.config.Logger.Error("kernel routes are no longer watched", "error", err)
			return
		}
	}
}

func (n notice) delay() time.Duration {
	if n.byKernel || n.lost {
		return kernelDelay
	}
	return settleDelay
}

func (k *Kernel) concerns(n notice) bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	if n.link == 0 {
		_, ours := k.routes.Find(n.route)
		return ours || n.lost
	}
	for _, r := range k.routes.All() {
		if slices.ContainsFunc(*r.hops, func(h hop) bool { return h.index == n.link }) {
			return true
		}
	}
	return false
}

// heal compares the kernel's table with ours and mends it. It is settled once there is nothing to do, so a repair is
// always checked by another survey.
func (k *Kernel) heal(warn bool) (surveyTime time.Duration, settled bool) {
	began := time.Now()
	damaged, err := k.findDamage()
	surveyTime = time.Since(began)
	r := repair{refused: ospfv3.PrefixErrors{}, linkless: map[*hops]bool{}}
	for err == nil && damaged.Len() > 0 {
		err = k.mendSome(&damaged, &r)
	}
	if err == nil && len(r.refused) > 0 {
		err = r.refused
	}
	if r.restored > 0 {
		k.config.Logger.Info("restored kernel routes", "count", r.restored)
	}
	if err != nil && warn && !k.closed.Load() {
		k.config.Logger.Warn("cannot restore kernel routes", "error", err)
	}
	return surveyTime, err == nil && r.restored == 0
}

func (k *Kernel) findDamage() (damaged table.Set, _ error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	intact, err := k.survey()
	if err != nil {
		return damaged, err
	}
	for slot, r := range k.routes.All() {
		strays := len(k.strays[r.Key()]) > 0
		k.routes.Edit(slot).absent = !intact.Has(slot) && !strays
		switch {
		case r.stale && r.absent:
			k.routes.Delete(slot)
		case !r.stale && (r.absent || strays):
			damaged.Add(slot)
		}
	}
	return damaged, nil
}

// A repair is the outcome so far of mending one survey's damage.
type repair struct {
	restored int
	refused  ospfv3.PrefixErrors
	linkless map[*hops]bool // one refusal stands for all routes with these hops
}

// mendSome holds the lock for one batch only. An update in between wins, since a route is read as it is by then.
func (k *Kernel) mendSome(damaged *table.Set, r *repair) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.changes = k.changes[:0]
	for len(k.changes) < changesAtOnce && damaged.Len() > 0 {
		slot, _ := damaged.Pop()
		if each := k.routes.At(slot); each != nil && !each.stale && !r.linkless[each.hops] {
			k.changes = append(k.changes, change{routeKey: each.Key(), want: each.hops})
		}
	}
	altered, err := k.apply(k.changes, r.refused)
	r.restored += altered
	for _, c := range k.changes {
		if refusal := r.refused[c.prefix.Unpack()]; errors.Is(refusal, syscall.ENETDOWN) || errors.Is(refusal, syscall.ENODEV) {
			r.linkless[c.want] = true
		}
	}
	return err
}
