package fib

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/internal/table"
)

// Expect names all of the router's instances, before it runs. Once each has completed its table, an earlier run's routes
// of any other instance or metric are removed too. Without Expect those stay, since their instance may still send its table.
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

// HasRoutes reports whether the kernel has routes of an instance from an earlier run, as it does after a crash and not after
// a reboot. It is for [ospfv3.Config.RoutesKept].
func (k *Kernel) HasRoutes(in ospfv3.InstanceKey) bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	wanted, unicast := k.ownerFor(in)
	for _, r := range k.routes.All() {
		if unicast && r.stale && r.Key().owner() == wanted {
			return true
		}
	}
	return false
}

// A dump that may have skipped entries is repeated at once up to this many times in all, and then after growing delays.
const dumpTries = 3

// readBack reads our routes from the kernel, and returns the slots of those that are as they should be. It marks unknown
// ones as stale, and records the rest as extra entries. An inconsistent dump may have missed some.
func (k *Kernel) readBack() (intact table.Set, inconsistent bool, err error) {
	before := k.extraEntries
	k.extraEntries = nil
	note := func(key routeKey, found []hop, object uint32) {
		if object != 0 {
			found = k.objects.hopsOf(object)
		}
		slot, added := k.routes.Insert(route{metric: key.metric, prefix: key.prefix, stale: true})
		if added {
			k.routes.Edit(slot).hops = k.shared.share(found)
			k.objects.moveRoute(nil, k.routes.At(slot).hops)
		}
		if k.routes.At(slot).hops.matches(found, key.ipv4()) {
			intact.Add(slot)
		} else {
			k.addExtraEntry(key, found)
		}
	}
	for range dumpTries {
		known := k.routes.Len()
		inconsistent, err = k.conn.list(note)
		if err != nil {
			k.extraEntries = before
			return intact, false, fmt.Errorf("list routes: %w", err)
		}
		if asExpected := k.routes.Len() == known && intact.Len() == known; asExpected || !inconsistent {
			break
		}
	}
	return intact, inconsistent, nil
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
	for key := range k.extraEntries { // what an earlier sweep has failed to remove
		if _, known := k.routes.Find(key); !known {
			changes = append(changes, change{routeKey: key})
		}
	}
	if err := k.applyUnrequested(changes); err != nil {
		return err
	}
	if err := k.applyUnrequested(k.outdatedOverrides()); err != nil || len(k.complete) == 0 {
		return err
	}
	return k.objects.sweep()
}

// applyUnrequested is apply for changes that no update has asked for.
func (k *Kernel) applyUnrequested(changes []change) error {
	failed := ospfv3.PrefixErrors{}
	if _, err := k.apply(changes, failed); err != nil || len(failed) == 0 {
		return err
	}
	// The router retries only the prefixes of its own update, so these must fail the update as a whole.
	return errors.New(failed.Error())
}
