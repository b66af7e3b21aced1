package fib

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
)

// Notifications are gathered for this long, so that a burst is one batch, and a route that is deleted and added again is no change.
const gatherDelay = 10 * time.Millisecond

// A KernelRoute is a route that the kernel, the administrator or another daemon has put into the kernel's table.
type KernelRoute struct {
	Protocol Protocol
	Metric   uint32           // the kernel's preference among the routes to one prefix, where the lowest wins
	Discard  bool             // it is of type blackhole, unreachable or prohibit
	NextHops []ospfv3.NextHop // with Addr and InterfaceID only; none if it discards
}

// A SourceChange has all the routes that a prefix has now, by rising metric. A prefix that is gone has none.
type SourceChange struct {
	Prefix netip.Prefix
	Routes []KernelRoute
}

// A Source follows the IPv6 and IPv4 routes in one of the kernel's tables, for an application that redistributes them by a
// policy of its own. [Redistribute] has the usual policy.
//
// It leaves out the routes of [Config.Protocol], link-local, loopback and multicast prefixes, routes for certain sources or
// types of service only, and routes whose links have all lost their carrier. It is for one goroutine at a time.
type Source struct {
	config  Config
	conn    *conn
	events  *routeEvents
	wanted  func(netip.Prefix, Protocol) bool
	routes  map[table.Prefix][]sourceRoute
	changed map[table.Prefix]bool
	unsure  map[table.Prefix]bool // may have routes that only the next dump will show
	shared  hopCache
	dumping task
	started bool // Changes has returned the first table
}

// A sourceRoute is a KernelRoute as a Source keeps it.
type sourceRoute struct {
	hops     *hops
	metric   uint32
	protocol Protocol
	discard  bool
	usable   bool // at least one next hop is alive, and it is of a type that forwards or discards
}

// A routeEvent is a route as a notification or a dump describes it. Its hops are valid during the call that gets it.
type routeEvent struct {
	routeKey
	hops            []hop
	protocol        Protocol
	discard, usable bool
	deleted         bool
	replaces        bool // it is the first at its prefix and metric, or has taken the place of that
}

// OpenSource reads the table that config names. If wanted is not nil, the Source keeps only the routes that it accepts, which
// saves memory beside a large BGP table. It needs CAP_NET_ADMIN, and starts no goroutine.
// On systems other than Linux its error matches [errors.ErrUnsupported].
func OpenSource(config Config, wanted func(netip.Prefix, Protocol) bool) (*Source, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	config = config.withDefaults()
	conn, err := dial(config)
	if err != nil {
		return nil, fmt.Errorf("fib: %w", err)
	}
	s := &Source{config: config, conn: conn, routes: map[table.Prefix][]sourceRoute{}, changed: map[table.Prefix]bool{}, unsure: map[table.Prefix]bool{}, shared: newHopCache()}
	s.events, err = listenToRoutes(config)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("fib: %w", err), conn.close())
	}
	if err := s.setWanted(wanted); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// Close releases the sockets.
func (s *Source) Close() error { return errors.Join(s.events.close(), s.conn.close()) }

// Changes waits until prefixes have changed since the last call, and returns them in order. The first call returns the whole
// table at once, even if it is empty. Nothing is lost by calling late. It fails when ctx ends, and can be called again then.
func (s *Source) Changes(ctx context.Context) ([]SourceChange, error) {
	for s.started && len(s.changed) == 0 {
		if err := s.advance(ctx); err != nil {
			return nil, err
		}
	}
	return s.takeChanges(), nil
}

// takeAll returns the whole table, as the first call of Changes does.
func (s *Source) takeAll() []SourceChange {
	for prefix := range s.routes {
		s.changed[prefix] = true
	}
	return s.takeChanges()
}

func (s *Source) takeChanges() []SourceChange {
	s.started = true
	changes := make([]SourceChange, 0, len(s.changed))
	for prefix := range s.changed {
		changes = append(changes, s.describe(prefix))
	}
	s.changed = map[table.Prefix]bool{} // clear would keep the size of the first table, and walk it each time
	slices.SortFunc(changes, func(a, b SourceChange) int { return a.Prefix.Compare(b.Prefix) })
	return changes
}

func (s *Source) describe(prefix table.Prefix) SourceChange {
	change := SourceChange{Prefix: prefix.Unpack()}
	for _, r := range s.routes[prefix] {
		if !r.usable {
			continue
		}
		route := KernelRoute{Protocol: r.protocol, Metric: r.metric, Discard: r.discard}
		if !r.discard {
			for _, h := range r.hops.list() {
				route.NextHops = append(route.NextHops, ospfv3.NextHop{Addr: h.gateway, InterfaceID: lsa.InterfaceID(h.index)})
			}
		}
		change.Routes = append(change.Routes, route)
	}
	return change
}

// advance waits for notifications or for the time of a dump, and takes in what there is.
func (s *Source) advance(ctx context.Context) error {
	err := s.events.wait(ctx, s.dumping.due)
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case err == nil:
		time.Sleep(gatherDelay)
	case !errors.Is(err, os.ErrDeadlineExceeded):
		return fmt.Errorf("fib: wait for routes: %w", err)
	}
	drained, err := s.events.read(s.apply, s.scheduleDump)
	if err != nil {
		return fmt.Errorf("fib: read routes: %w", err)
	}
	// A notification from before a loss must not be applied after the dump that recovers from it.
	if drained && timer.Due(time.Now(), s.dumping.due) {
		result := s.dump()
		if s.dumping.finish(result) {
			s.config.Logger.Warn("cannot read kernel routes", "error", result.err)
		}
	}
	return nil
}

func (s *Source) scheduleDump() { s.dumping.schedule(settleDelay) }

// setWanted reads the table again for another choice of routes. After an error the old choice stands.
func (s *Source) setWanted(wanted func(netip.Prefix, Protocol) bool) error {
	if _, err := s.events.read(s.apply, s.scheduleDump); err != nil {
		return fmt.Errorf("fib: read routes: %w", err)
	}
	before := s.wanted
	s.wanted = wanted
	var result taskResult
	for range dumpTries {
		result = s.dump()
		if !result.again {
			break
		}
	}
	if result.err != nil {
		s.wanted = before
	}
	if result.err != nil || result.again {
		s.scheduleDump()
	}
	return result.err
}

func (s *Source) keeps(e routeEvent) bool {
	prefix := e.prefix.Unpack()
	return uint8(e.protocol) != s.config.Protocol && lsa.Routable(prefix) && (s.wanted == nil || s.wanted(prefix, e.protocol))
}

func (s *Source) routeOf(e routeEvent) sourceRoute {
	return sourceRoute{hops: s.shared.share(e.hops), metric: e.metric, protocol: e.protocol, discard: e.discard, usable: e.usable}
}

// apply follows a notification where it can mean only one thing. Where routes share a prefix and a metric, or one next hop of
// several comes or goes, the kernel's rules are intricate, and a dump shows what they have led to.
func (s *Source) apply(e routeEvent) {
	routes := s.routes[e.prefix]
	at, found := slices.BinarySearchFunc(routes, e.metric, func(r sourceRoute, metric uint32) int { return cmp.Compare(r.metric, metric) })
	alone := found && (at+1 == len(routes) || routes[at+1].metric != e.metric)
	switch {
	case !found && (e.deleted || !s.keeps(e)):
	case e.deleted && s.unsure[e.prefix]: // it may not have been the last route
		s.scheduleDump()
	case !found:
		s.set(e.prefix, slices.Insert(routes, at, s.routeOf(e)))
	case alone && e.deleted && routes[at].protocol == e.protocol && routes[at].hops.matches(e.hops, e.ipv4()):
		s.set(e.prefix, slices.Delete(routes, at, at+1))
	case alone && e.replaces && s.keeps(e):
		routes[at] = s.routeOf(e)
		s.set(e.prefix, routes)
	default:
		s.unsure[e.prefix] = true
		s.scheduleDump()
	}
}

func (s *Source) set(prefix table.Prefix, routes []sourceRoute) {
	s.changed[prefix] = true
	if len(routes) == 0 {
		delete(s.routes, prefix)
	} else {
		s.routes[prefix] = routes
	}
}

// dump reads the whole table. While IPv6 routes are being deleted a dump can skip others, so it then removes no IPv6 prefix,
// and asks to be repeated. A dump of IPv4 routes resumes at a prefix, and skips none.
func (s *Source) dump() taskResult {
	began := time.Now()
	fresh := make(map[table.Prefix][]sourceRoute, len(s.routes))
	inconsistent, err := s.conn.listAll(func(e routeEvent) {
		if !s.keeps(e) {
			return
		}
		route := s.routeOf(e)
		repeated := !e.ipv4() && slices.ContainsFunc(fresh[e.prefix], route.equal) // as after routes were added meanwhile
		if !repeated {
			fresh[e.prefix] = append(fresh[e.prefix], route)
		}
	})
	if err != nil {
		return taskResult{dumpTime: time.Since(began), err: fmt.Errorf("fib: list routes: %w", err)}
	}
	for prefix, routes := range fresh {
		slices.SortStableFunc(routes, func(a, b sourceRoute) int { return cmp.Compare(a.metric, b.metric) })
		if !slices.EqualFunc(routes, s.routes[prefix], sourceRoute.equal) {
			s.changed[prefix] = true
		}
	}
	for prefix, routes := range s.routes {
		switch _, listed := fresh[prefix]; {
		case listed:
		case inconsistent && prefix.Unpack().Addr().Is6():
			fresh[prefix] = routes
		default:
			s.changed[prefix] = true
		}
	}
	s.routes = fresh
	clear(s.unsure)
	return taskResult{dumpTime: time.Since(began), again: inconsistent}
}

func (r sourceRoute) equal(other sourceRoute) bool {
	sameHops := slices.Equal(r.hops.list(), other.hops.list())
	r.hops = other.hops
	return sameHops && r == other
}
