package fib

import (
	"fmt"
	"iter"
	"math"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/internal/table"
)

// Connected routes are left to the kernel, with two exceptions:
//
//   - An address with the flag noprefixroute has none. Its prefix gets a route onto the link, at the instance's metric.
//   - The connected route of a link without carrier stays, marked linkdown, and hides every other route to its prefix.
//     The route that OSPF has then gets an override: a copy that the kernel prefers to the connected route. An override's
//     metric is below those of all instances, which is how a later run recognizes it.

// A subnet is a prefix on one link.
type subnet struct {
	prefix table.Prefix
	link   uint32
}

// connected is what the kernel last said of its connected routes in our table, and of its addresses.
type connected struct {
	best       map[table.Prefix]connectedRoute
	linkDown   map[subnet]bool
	links      map[uint32]bool // those with a connected route
	suppressed map[subnet]bool // all of its addresses have the flag noprefixroute
}

// A connectedRoute stands for those to one prefix that have the lowest metric. Of several, the kernel may use any.
type connectedRoute struct {
	metric   uint32
	linkDown bool
}

func newConnected() connected {
	return connected{map[table.Prefix]connectedRoute{}, map[subnet]bool{}, map[uint32]bool{}, map[subnet]bool{}}
}

func (c *connected) addRoute(key routeKey, link uint32, linkDown bool) {
	c.links[link], c.linkDown[subnet{key.prefix, link}] = true, linkDown
	if best, known := c.best[key.prefix]; !known || key.metric < best.metric || key.metric == best.metric && linkDown {
		c.best[key.prefix] = connectedRoute{key.metric, linkDown}
	}
}

func (c *connected) addAddress(s subnet, suppressed bool) {
	others, known := c.suppressed[s]
	c.suppressed[s] = suppressed && (others || !known)
}

// refreshConnected reads the connected routes and the addresses, and changes those routes of ours that depend on them.
func (k *Kernel) refreshConnected() (o taskResult) {
	k.mu.Lock()
	defer k.mu.Unlock()
	began, fresh := time.Now(), newConnected()
	for range dumpTries {
		o.again, o.err = k.conn.listConnected(&fresh)
		if !o.again || o.err != nil {
			break
		}
	}
	o.dumpTime = time.Since(began)
	if o.err != nil {
		o.err = fmt.Errorf("list connected routes: %w", o.err)
		return o
	}
	k.connected = fresh
	var changes []change
	for key := range k.local {
		changes = k.appendIfOutdated(changes, key, k.prefixRoute(key))
	}
	o.err = k.applyUnrequested(append(changes, k.outdatedOverrides()...))
	return o
}

func (k *Kernel) appendIfOutdated(changes []change, key routeKey, want *hops) []change {
	r := k.find(key)
	if r == nil && want == nil || r != nil && !r.absent && !r.stale && r.hops.matches(want.list(), key.ipv4()) {
		return changes
	}
	return append(changes, change{routeKey: key, want: want})
}

func (k *Kernel) recordLocal(key routeKey, r *ospfv3.Route) {
	var links []uint32
	for _, h := range r.NextHops {
		if !h.Addr.IsValid() && !r.Prefix.IsSingleIP() {
			links = append(links, uint32(h.InterfaceID))
		}
	}
	k.local[key] = links
}

// prefixRoute returns what the kernel should have from us for a local prefix, which is mostly nothing.
func (k *Kernel) prefixRoute(key routeKey) *hops {
	for _, link := range k.local[key] {
		if k.connected.suppressed[subnet{key.prefix, link}] {
			return k.shared.share(linkHop(link))
		}
	}
	return nil
}

// instanceKeys yields the key that each instance has for a prefix, in the kernel's order of preference.
func (k *Kernel) instanceKeys(prefix table.Prefix) iter.Seq[routeKey] {
	return func(yield func(routeKey) bool) {
		for id := range uint32(math.MaxUint8 + 1) {
			if !yield(routeKey{k.config.Metric + id, prefix}) {
				return
			}
		}
	}
}

// overrideKey reports whether a prefix's connected route is linkdown, and which key would beat it.
func (k *Kernel) overrideKey(prefix table.Prefix) (_ routeKey, hidden bool) {
	best := k.connected.best[prefix]
	key := routeKey{max(min(best.metric, k.config.Metric), 1) - 1, prefix}
	return key, best.linkDown && (key.metric > 0 || key.ipv4()) // to IPv6, metric 0 means 1024
}

// overrideHops returns what the override of a hidden prefix should be, and whether any instance has a route to it.
func (k *Kernel) overrideHops(prefix table.Prefix) (_ *hops, routed bool) {
	for key := range k.instanceKeys(prefix) {
		if links, local := k.local[key]; local { // by another interface on the same LAN
			for _, link := range links {
				if !k.connected.linkDown[subnet{prefix, link}] {
					return k.shared.share(linkHop(link)), true
				}
			}
			return nil, true
		}
		switch r := k.find(key); {
		case r == nil:
		case key.metric < k.connected.best[prefix].metric: // it beats the connected route without an override
			return nil, true
		default:
			return r.hops, true
		}
	}
	return nil, false
}

// overridesAfter returns the changes to overrides that follow from changes that were applied.
func (k *Kernel) overridesAfter(applied []change) (changes []change) {
	for _, c := range applied {
		if key, hidden := k.overrideKey(c.prefix); hidden {
			want, _ := k.overrideHops(c.prefix)
			changes = append(changes, change{routeKey: key, want: want})
		}
	}
	return changes
}

// outdatedOverrides returns the changes that make all overrides right, those of an earlier run included.
func (k *Kernel) outdatedOverrides() (changes []change) {
	for prefix := range k.connected.best {
		key, hidden := k.overrideKey(prefix)
		if !hidden {
			continue
		}
		want, routed := k.overrideHops(prefix)
		if r := k.find(key); routed || r != nil && (!r.stale || k.anyComplete(key.ipv4())) {
			changes = k.appendIfOutdated(changes, key, want)
		}
	}
	for _, r := range k.routes.All() {
		if r.metric < k.config.Metric && k.isNeedlessOverride(r) {
			changes = append(changes, change{routeKey: r.Key()})
		}
	}
	return changes
}

// isNeedlessOverride spares the routes of an earlier run that had a lower [Config.Metric]: they are not overrides.
func (k *Kernel) isNeedlessOverride(r *route) bool {
	if key, hidden := k.overrideKey(r.prefix); hidden && key == r.Key() {
		return false
	}
	if _, connected := k.connected.best[r.prefix]; connected || !r.stale {
		return true
	}
	return k.hasInstanceRoute(r)
}

func (k *Kernel) hasInstanceRoute(r *route) bool {
	for key := range k.instanceKeys(r.prefix) {
		if twin := k.find(key); twin != nil && !twin.absent {
			return true
		}
	}
	return false
}

func (k *Kernel) anyComplete(ipv4 bool) bool {
	for o := range k.complete {
		if o.ipv4 == ipv4 {
			return true
		}
	}
	return false
}
