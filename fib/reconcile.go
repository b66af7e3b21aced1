package fib

import (
	"errors"
	"syscall"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/internal/table"
)

// reconcile compares the kernel's table with ours and repairs it. It is repeated until a dump that was consistent finds
// nothing to do, so a repair is always checked by another dump.
func (k *Kernel) reconcile() taskResult {
	began := time.Now()
	damaged, inconsistent, err := k.findDamage()
	dumpTime := time.Since(began)
	r := repair{refused: ospfv3.PrefixErrors{}, linkDownHops: map[*hops]bool{}}
	for err == nil && damaged.Len() > 0 {
		err = k.repairBatch(&damaged, &r)
	}
	if err == nil {
		err = k.lockAndSweep()
	}
	if err == nil && len(r.refused) > 0 {
		err = r.refused
	}
	if r.restored > 0 {
		k.config.Logger.Info("restored kernel routes", "count", r.restored)
	}
	return taskResult{dumpTime: dumpTime, again: inconsistent || r.restored > 0, err: err}
}

// lockAndSweep removes the stale routes that a dump has found after their instance's table was complete.
func (k *Kernel) lockAndSweep() error {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.sweep()
}

func (k *Kernel) findDamage() (damaged table.Set, inconsistent bool, _ error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	intact, inconsistent, err := k.readBack()
	if err != nil {
		return damaged, false, err
	}
	for slot, r := range k.routes.All() {
		extraEntries := len(k.extraEntries[r.Key()]) > 0
		absent := !intact.Has(slot) && !extraEntries
		switch {
		case r.stale && absent && !inconsistent:
			k.objects.moveRoute(r.hops, nil)
			k.routes.Delete(slot)
		case !r.stale:
			k.routes.Edit(slot).absent = absent
			if absent || extraEntries {
				damaged.Add(slot)
			}
		}
	}
	return damaged, inconsistent, nil
}

// A repair holds the results so far of restoring the routes that one dump found missing or altered.
type repair struct {
	restored     int
	refused      ospfv3.PrefixErrors
	linkDownHops map[*hops]bool // one refusal stands for all routes with these hops
}

// repairBatch holds the lock for one batch only. An update between two batches is not undone, since each batch reads
// the current routes.
func (k *Kernel) repairBatch(damaged *table.Set, r *repair) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.changes = k.changes[:0]
	for len(k.changes) < changesPerBatch && damaged.Len() > 0 {
		slot, _ := damaged.Pop()
		if each := k.routes.At(slot); each != nil && !each.stale && !r.linkDownHops[each.hops] {
			k.changes = append(k.changes, change{routeKey: each.Key(), want: each.hops})
		}
	}
	altered, err := k.apply(k.changes, r.refused)
	r.restored += altered
	for _, c := range k.changes {
		if refusal := r.refused[c.prefix.Unpack()]; errors.Is(refusal, syscall.ENETDOWN) || errors.Is(refusal, syscall.ENODEV) {
			r.linkDownHops[c.want] = true
		}
	}
	return err
}
