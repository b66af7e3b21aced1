package fib

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ospfv3/ospfv3"
)

// SetFilter keeps those routes of an instance out of the kernel whose prefixes the rules deny. It can be called at any time,
// and adds and removes the routes whose verdict changes. The router's own table and what it advertises stay as they are.
func (k *Kernel) SetFilter(instance ospfv3.InstanceKey, rules ospfv3.PrefixRules) error {
	if err := rules.Validate(instance.Family); err != nil {
		return err
	}
	of, unicast := k.ownerFor(ospfv3.Instance{Family: instance.Family, InstanceID: instance.InstanceID}.Key())
	k.mu.Lock()
	defer k.mu.Unlock()
	if !unicast || slices.Equal(rules, k.filters[of]) {
		return nil
	}
	k.filters[of] = slices.Clone(rules)
	var changes []change
	for key, want := range k.denied {
		if key.owner() == of && rules.Permits(key.prefix.Unpack()) {
			delete(k.denied, key)
			changes = append(changes, change{routeKey: key, want: want})
		}
	}
	for _, r := range k.routes.All() {
		key := r.Key()
		if _, local := k.local[key]; !local && !r.stale && key.owner() == of && !rules.Permits(key.prefix.Unpack()) {
			k.denied[key] = r.hops
			changes = append(changes, change{routeKey: key})
		}
	}
	if err := errors.Join(k.applyUnrequested(changes), k.applyUnrequested(k.overridesAfter(changes))); err != nil {
		return fmt.Errorf("fib: %w", err)
	}
	return nil
}
