package fib

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/internal/table"
)

// Expect names all of the router's instances, before it runs. Once each has completed its table, an earlier run's routes
// of any other instance or metric are removed too. Without Expect those stay, since their instance may be yet to speak.
func (k *Kernel) Expect(instances ...ospfv3.InstanceKey) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.expected = []owner{}
	for _, in := range instances {
		if o, unicast := k.ownerFor(in); unicast {
			k.expected = append(k.expected, o)
		}
	}
}

// A dump that may have skipped entries is repeated at once up to this many times in all, and then after growing delays.
const dumpTries = 3

// survey reads our routes from the kernel, and returns the slots of those that are as they should be. It takes unknown
// ones as stale, and notes the rest as strays. If it was disturbed, it may have missed some.
func (k *Kernel) survey() (intact table.Set, disturbed bool, err error) {
	before := k.strays
	k.strays = nil
	note := func(key routeKey, found []hop) {
		slot, added := k.routes.Insert(route{metric: key.metric, prefix: key.prefix, stale: true})
		if added {
			k.routes.Edit(slot).hops = k.shared.share(found)
		}
		if k.routes.At(slot).hops.matches(found, key.ipv4()) {
			intact.Add(slot)
		} else {
			k.addStray(key, found)
		}
	}
	for range dumpTries {
		known := k.routes.Len()
		disturbed, err = k.conn.list(note)
		if err != nil {
			k.strays = before
			return intact, false, fmt.Errorf("list routes: %w", err)
		}
		if asExpected := k.routes.Len() == known && intact.Len() == known; asExpected || !disturbed {
			break
		}
	}
	return intact, disturbed, nil
}

// sweep removes the stale routes that no instance can claim any more.
func (k *Kernel) sweep() error {
	allComplete := k.expected != nil && !slices.ContainsFunc(k.expected, func(o owner) bool { return !k.complete[o] })
	var changes []change
	for _, r := range k.routes.All() {
		if r.stale && (allComplete || k.complete[r.Key().owner()]) {
			changes = append(changes, change{routeKey: r.Key()})
		}
	}
	for key := range k.strays { // what an earlier sweep has failed to remove
		if _, known := k.routes.Find(key); !known {
			changes = append(changes, change{routeKey: key})
		}
	}
	if err := k.applyWhole(changes); err != nil {
		return err
	}
	return k.applyWhole(k.outdatedOverrides())
}

// applyWhole is apply for changes that no update has asked for.
func (k *Kernel) applyWhole(changes []change) error {
	failed := ospfv3.PrefixErrors{}
	if _, err := k.apply(changes, failed); err != nil || len(failed) == 0 {
		return err
	}
	// These are no prefixes of the update, so only a failure of the whole brings another try.
	return errors.New(failed.Error())
}
