// Package fib writes a router's IPv6 and IPv4 unicast routes into the Linux kernel's FIB, and keeps them there.
//
// A [Kernel] is an [ospfv3.RouteSink]. Its routes carry a protocol number of their own, and it never replaces or
// deletes a route with another. Equal-cost next hops (ECMP) become a multipath route, and a route's new next hops are added
// before its old ones go, so that traffic flows throughout. Routes that an earlier run left behind keep forwarding
// until their instance's first table is complete, and are then removed unless that table has them.
//
// A route that someone else deletes or alters, or that the kernel drops with a link or an address, is put back.
//
// Linux goes on using the connected route of a link that has lost its carrier. While it does, the route to that prefix
// has a copy that the kernel prefers. An address with the flag noprefixroute has no connected route, and gets ours.
//
// With [ospfv3.FastReroute], routes with a backup or ECMP share the kernel's next-hop objects, so that a failover takes
// the same time for any number of routes. That needs Linux 5.13.
//
// With Segment Routing, routes push their labels, and [Kernel.ReplaceSIDs] writes MPLS routes and seg6local routes.
//
// A next hop's Interface ID is taken as the kernel's interface index, as it is with the raw transport.
//
// In the other direction, [Redistribute] announces the kernel's other routes as externals, and a [Source] reports them to
// an application that has a policy of its own.
package fib

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
)

// The defaults of a [Config].
const (
	DefaultTable    = 254 // main
	DefaultProtocol = 89  // OSPF's IP protocol number. 188, "ospf", is FRR's, which would remove our routes as its own.
	DefaultMetric   = 1100
)

const lastKernelOwned = 4 // RTPROT_STATIC

// Config says where routes go. The zero value is the main table of the process's own network namespace.
type Config struct {
	// Table is the routing table. That of a VRF puts the routes into the VRF. Zero is 254, the main table.
	Table uint32
	// Protocol marks our routes. Two routers that share a table need different ones. Zero is 89.
	Protocol uint8
	// Metric is the kernel's preference among routes to one prefix, where the lowest wins; the Instance ID is added to
	// it. Zero is 1100, which lets connected and static routes win.
	Metric uint32
	// Namespace is the path of another network namespace, such as "/run/netns/blue". It needs CAP_SYS_ADMIN.
	Namespace string
	// Logger is told of routes that were restored, or cannot be. Nil logs nothing.
	Logger *slog.Logger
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

func (c Config) withDefaults() Config {
	c.Table = cmp.Or(c.Table, DefaultTable)
	c.Protocol = cmp.Or(c.Protocol, DefaultProtocol)
	c.Metric = cmp.Or(c.Metric, DefaultMetric)
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	return c
}

// A Kernel is an [ospfv3.RouteSink] for one of the kernel's routing tables.
type Kernel struct {
	config  Config
	monitor *monitor
	watcher sync.WaitGroup
	closed  atomic.Bool

	mu     sync.Mutex
	conn   *conn
	routes table.Table[routeKey, route]
	// extraEntries are unwanted entries that the kernel may hold under a key, after a crash, a failure or someone else's change.
	extraEntries map[routeKey][]*hops
	// halfWritten are the routes of which the kernel may have only some entries, since their last change has failed.
	halfWritten map[routeKey]bool
	// local holds the links of each prefix that is configured on the router.
	local     map[routeKey][]uint32
	connected connected
	filters   map[owner]ospfv3.PrefixRules
	denied    map[routeKey]*hops // the routes that a filter keeps out of the kernel
	complete  map[owner]bool
	expected  []owner // nil until Expect is called
	shared    hopCache
	changes   []change
	requests  []request
	objects   objects
	features  features
	sids      sidState
}

// Open needs CAP_NET_ADMIN, and starts a goroutine that [Kernel.Close] ends.
// On systems other than Linux its error matches [errors.ErrUnsupported].
func Open(config Config) (*Kernel, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	config = config.withDefaults()
	conn, err := dial(config)
	if err != nil {
		return nil, fmt.Errorf("fib: %w", err)
	}
	k := &Kernel{config: config, conn: conn, local: map[routeKey][]uint32{}, complete: map[owner]bool{}, shared: newHopCache()}
	k.filters = map[owner]ospfv3.PrefixRules{}
	k.halfWritten = map[routeKey]bool{}
	k.denied = map[routeKey]*hops{}
	k.monitor, err = conn.listen()
	if err != nil {
		return nil, errors.Join(fmt.Errorf("fib: %w", err), conn.close())
	}
	k.objects = newObjects(conn, config)
	var inconsistent bool
	if k.supports(groupsFeature) {
		err = k.objects.adopt()
	}
	if err == nil {
		_, inconsistent, err = k.readBack()
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("fib: %w", err), k.Close())
	}
	w := &watcher{Kernel: k}
	if inconsistent {
		w.reconciling.schedule(settleDelay)
	}
	w.do(&w.refreshing, k.refreshConnected)
	k.watcher.Go(w.run)
	return k, nil
}

// Close leaves the routes as they are. A router that stops has withdrawn them before.
func (k *Kernel) Close() error {
	if k.closed.Swap(true) {
		return nil
	}
	defer k.watcher.Wait()
	return errors.Join(k.monitor.close(), k.conn.close())
}

// UpdateRoutes implements [ospfv3.RouteSink]. Routes that the kernel refuses come back as [ospfv3.PrefixErrors].
// The tables of the multicast families are not for forwarding unicast, and are ignored.
func (k *Kernel) UpdateRoutes(_ context.Context, u ospfv3.RouteUpdate) error {
	from, unicast := k.ownerFor(u.Instance)
	if !unicast {
		return nil
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	returned, err := k.objects.setFailed(from, u.Failed)
	if err != nil {
		return fmt.Errorf("fib: fail over: %w", err)
	}
	failed := ospfv3.PrefixErrors{}
	k.collectChanges(from, u)
	if _, err := k.apply(k.changes, failed); err != nil {
		return fmt.Errorf("fib: %w", err)
	}
	if _, err := k.apply(k.overridesAfter(k.changes), failed); err != nil {
		return fmt.Errorf("fib: %w", err)
	}
	if returned {
		if err := k.objects.restore(); err != nil {
			return fmt.Errorf("fib: %w", err)
		}
	}
	if u.Complete {
		k.complete[from] = true
		if err := k.sweep(); err != nil {
			return fmt.Errorf("fib: remove stale routes: %w", err)
		}
	}
	if len(failed) > 0 {
		return failed
	}
	return nil
}

// collectChanges turns an update into k.changes. Routes onto the router's own links come first, since the kernel refuses
// an IPv6 gateway that it has no route to.
func (k *Kernel) collectChanges(from owner, u ospfv3.RouteUpdate) {
	k.changes = slices.Grow(k.changes[:0], len(u.Withdrawn)+len(u.Routes))
	keyOf := func(prefix netip.Prefix) routeKey { return routeKey{from.metric, table.PackPrefix(prefix)} }
	for i := range u.Routes {
		if r := &u.Routes[i]; r.Local {
			key := keyOf(r.Prefix)
			k.recordLocal(key, r)
			delete(k.denied, key)
			k.changes = append(k.changes, change{routeKey: key, want: k.prefixRoute(key)})
		}
	}
	filter := k.filters[from]
	add := func(prefix netip.Prefix, want *hops) {
		key := keyOf(prefix)
		delete(k.local, key)
		delete(k.denied, key)
		if want != nil && !filter.Permits(prefix) {
			k.denied[key] = want
			want = nil
		}
		k.changes = append(k.changes, change{routeKey: key, want: want})
	}
	for _, prefix := range u.Withdrawn {
		add(prefix, nil)
	}
	for i := range u.Routes {
		if r := &u.Routes[i]; !r.Local {
			want := k.shared.hopsFor(r, k.pushesLabels(r))
			if u.FastReroute {
				want = k.groupFor(r, want)
			}
			add(r.Prefix, want)
		}
	}
}

// BorrowsUpdates implements [ospfv3.BorrowingSink].
func (*Kernel) BorrowsUpdates() {}

// An owner identifies the instance that a kernel route belongs to.
type owner struct {
	metric uint32
	ipv4   bool
}

func (k *Kernel) ownerFor(in ospfv3.InstanceKey) (_ owner, unicast bool) {
	ipv4 := in.Family == lsa.IPv4Unicast
	return owner{k.config.Metric + uint32(in.InstanceID), ipv4}, ipv4 || in.Family == lsa.IPv6Unicast
}
