package fib

import (
	"errors"
	"syscall"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/internal/table"
)

// heal compares the kernel's table with ours and mends it. It is settled once a survey that was not disturbed finds
// nothing to do, so a repair is always checked by another survey.
func (k *Kernel) heal() outcome {
	began := time.Now()
	damaged, disturbed, err := k.findDamage()
	surveyTime := time.Since(began)
	r := repair{refused: ospfv3.PrefixErrors{}, linkless: map[*hops]bool{}}
	for err == nil && damaged.Len() > 0 {
		err = k.mendSome(&damaged, &r)
	}
	if err == nil {
		err = k.sweepLate()
	}
	if err == nil && len(r.refused) > 0 {
		err = r.refused
	}
	if r.restored > 0 {
		k.config.Logger.Info("restored kernel routes", "count", r.restored)
	}
	return outcome{dumpTime: surveyTime, again: disturbed || r.restored > 0, err: err}
}

// sweepLate removes the stale routes that a survey has found after their instance's table was complete.
func (k *Kernel) sweepLate() error {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.sweep()
}

func (k *Kernel) findDamage() (damaged table.Set, disturbed bool, _ error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	intact, disturbed, err := k.survey()
	if err != nil {
		return damaged, false, err
	}
	for slot, r := range k.routes.All() {
		strays := len(k.strays[r.Key()]) > 0
		absent := !intact.Has(slot) && !strays
		switch {
		case r.stale && absent && !disturbed:
			k.routes.Delete(slot)
		case !r.stale:
			k.routes.Edit(slot).absent = absent
			if absent || strays {
				damaged.Add(slot)
			}
		}
	}
	return damaged, disturbed, nil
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
