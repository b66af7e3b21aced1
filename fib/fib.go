// Package fib writes a router's routes into the Linux kernel.
//
// A [Kernel] is an [ospfv3.RouteSink]. Its routes carry a protocol number of their own, and it never replaces or
// deletes a route with another. Equal-cost next hops become a multipath route, and a route's new next hops are added
// before its old ones go, so that traffic flows throughout. Routes that an earlier run left behind keep forwarding
// until the first table is complete, and are then removed unless that table has them.
//
// A next hop's Interface ID is taken as the kernel's interface index, as it is with the raw transport.
package fib

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"sync"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
)

const (
	mainTable       = 254
	defaultProtocol = 89 // OSPF's IP protocol number. 188, "ospf", is FRR's, which would remove our routes as its own.
	defaultMetric   = 1100
	lastKernelOwned = 4 // RTPROT_STATIC

	// A wider route is cut to this. The kernel cannot list routes of many more.
	maxHops = 64
)

// Config says where routes go. The zero value is the main table of the process's own network namespace.
type Config struct {
	// Table is the routing table. That of a VRF puts the routes into the VRF. Zero is 254, the main table.
	Table uint32
	// Protocol marks our routes. Two routers that share a table need different ones. Zero is 89.
	Protocol uint8
	// Metric is the kernel's preference among routes to one prefix, where the lowest wins; the Instance ID is added to
	// it. Zero is 1100, which lets connected routes (256) and static ones (1024) win.
	Metric uint32
	// Namespace is the path of another network namespace, such as "/run/netns/blue". It needs CAP_SYS_ADMIN.
	Namespace string
}

// Validate returns what [Open] would refuse in c itself.
func (c Config) Validate() error {
	switch {
	case c.Protocol != 0 && c.Protocol <= lastKernelOwned:
		return &ospfv3.ConfigError{Field: "protocol", Err: fmt.Errorf("%d marks the kernel's or the administrator's routes", c.Protocol)}
	case c.Metric > math.MaxUint32-math.MaxUint8:
		return &ospfv3.ConfigError{Field: "metric", Err: fmt.Errorf("%d leaves no room for the Instance ID", c.Metric)}
	}
	return nil
}

// A Kernel is a [ospfv3.RouteSink] for one of the kernel's routing tables.
type Kernel struct {
	mu         sync.Mutex
	config     Config
	conn       *conn
	installed  table.Table[routeKey, installed]
	incomplete map[uint32]bool // by the metric of each instance that has sent an update
	lastHops   *hops           // the next route is likely to share them
	requests   []request
}

type routeKey struct {
	metric uint32
	prefix table.Prefix
}

// installed is a route of ours that the kernel has, or may have after a failure.
type installed struct {
	hops *hops
	routeKey
	stale bool // left by an earlier run
}

func (i installed) Key() routeKey { return i.routeKey }

type hop struct {
	gateway netip.Addr // none for a route onto a link
	index   uint32
}

// discards reports whether h is the zero hop, which stands for a route that drops its traffic.
func (h hop) discards() bool { return h == hop{} }

// hops are immutable, so that routes can share them. Nil is none.
type hops []hop

func (h *hops) list() []hop {
	if h == nil {
		return nil
	}
	return *h
}

// Open needs CAP_NET_ADMIN. On systems other than Linux its error matches [errors.ErrUnsupported].
func Open(config Config) (*Kernel, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	config.Table, config.Protocol = cmp.Or(config.Table, mainTable), cmp.Or(config.Protocol, defaultProtocol)
	config.Metric = cmp.Or(config.Metric, defaultMetric)
	conn, err := dial(config)
	if err != nil {
		return nil, fmt.Errorf("fib: %w", err)
	}
	k := &Kernel{config: config, conn: conn, incomplete: map[uint32]bool{}}
	err = conn.list(func(key routeKey, found []hop) {
		slot, _ := k.installed.Insert(installed{routeKey: key, stale: true})
		route := k.installed.Edit(slot)
		route.hops = k.share(append(found, route.hops.list()...))
	})
	if err != nil {
		return nil, errors.Join(fmt.Errorf("fib: list routes: %w", err), conn.close())
	}
	return k, nil
}

// Close leaves the routes as they are. A router that stops has withdrawn them before.
func (k *Kernel) Close() error { return k.conn.close() }

// UpdateRoutes implements [ospfv3.RouteSink]. Routes that the kernel refuses come back as [ospfv3.PrefixErrors].
func (k *Kernel) UpdateRoutes(_ context.Context, u ospfv3.RouteUpdate) error {
	if u.Instance.Family != lsa.IPv6Unicast {
		return fmt.Errorf("fib: %v: %w", u.Instance.Family, errors.ErrUnsupported)
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	metric := k.config.Metric + uint32(u.Instance.InstanceID)
	if _, seen := k.incomplete[metric]; !seen || u.Complete {
		k.incomplete[metric] = !u.Complete
	}
	var changes []change
	for _, prefix := range u.Withdrawn {
		changes = append(changes, change{routeKey: routeKey{metric, table.PackPrefix(prefix)}})
	}
	changes = slices.Grow(changes, len(u.Routes))
	for i := range u.Routes {
		r := &u.Routes[i]
		changes = append(changes, change{routeKey: routeKey{metric, table.PackPrefix(r.Prefix)}, want: k.hopsFor(r)})
	}
	failed := ospfv3.PrefixErrors{}
	if err := k.apply(changes, failed); err != nil {
		return err
	}
	if u.Complete {
		if err := k.sweep(); err != nil {
			return err
		}
	}
	if len(failed) > 0 {
		return failed
	}
	return nil
}

// hopsFor returns what the kernel should have for a route, which may be nothing.
func (k *Kernel) hopsFor(r *ospfv3.Route) *hops {
	if r.Local {
		return nil // the kernel has its connected route
	}
	list := make([]hop, 0, 8)
	if r.Discard {
		return k.share(append(list, hop{}))
	}
	for _, h := range r.NextHops {
		if !h.Addr.IsValid() {
			// Linux refuses a multipath route with a hop that has no gateway, and the link itself reaches the prefix.
			return k.share(append(list[:0], hop{index: uint32(h.InterfaceID)}))
		}
		if each := (hop{h.Addr, uint32(h.InterfaceID)}); len(list) < maxHops && !slices.Contains(list, each) {
			list = append(list, each)
		}
	}
	return k.share(list)
}

func (k *Kernel) share(list []hop) *hops {
	if len(list) == 0 {
		return nil
	}
	if !slices.Equal(list, k.lastHops.list()) {
		k.lastHops = new(hops(slices.Clone(list)))
	}
	return k.lastHops
}

// sweep removes an earlier run's routes, but for those of an instance that is still sending its first table.
func (k *Kernel) sweep() error {
	var changes []change
	for _, route := range k.installed.All() {
		if route.stale && !k.incomplete[route.metric] {
			changes = append(changes, change{routeKey: route.routeKey})
		}
	}
	failed := ospfv3.PrefixErrors{}
	if err := k.apply(changes, failed); err != nil || len(failed) == 0 {
		return err
	}
	// These are no prefixes of the update, so only a failure of the whole brings another try.
	return fmt.Errorf("fib: remove stale routes: %s", failed.Error())
}
