package ospftest

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/ospfv3/ospfv3"
)

const maxPaths = 10_000

// An Outcome is how a packet's path ends.
type Outcome uint8

// The outcomes.
const (
	Delivered Outcome = iota // at the router with that address, onto a link with its prefix, or out of the AS
	BlackHole                // at a router with no route, or whose next hop cannot be reached
	Loop                     // at a router that it has passed before
	Guest                    // at a guest or on an attached link, where the network cannot follow it
)

func (o Outcome) String() string {
	if o > Guest {
		return fmt.Sprintf("Outcome(%d)", uint8(o))
	}
	return [...]string{"delivered", "black hole", "loop", "guest"}[o]
}

// A Path is the routers that a packet passes, by the routers' tables.
type Path struct {
	Dst     netip.Addr
	Routers []string // from the sender to where it ends
	Outcome Outcome
}

func (p Path) String() string {
	return fmt.Sprintf("to %v: %s: %v", p.Dst, strings.Join(p.Routers, " > "), p.Outcome)
}

// NextHops returns the routers that from sends to for the loopback of to, sorted and each once.
func (n *Network) NextHops(from, to string) (names []string) {
	n.tb.Helper()
	r := n.Router(from)
	route, _ := r.Routes().Lookup(n.Router(to).addr)
	for _, hop := range route.NextHops {
		if _, far := r.endsOf(hop); far != nil {
			names = append(names, far.node.name)
		} else if hop.Addr.IsValid() {
			names = append(names, hop.Addr.String())
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// endsOf returns the two ends of a next hop. The far one is nil if nobody on the link has its address.
func (r *Router) endsOf(hop ospfv3.NextHop) (near, far *End) {
	near = r.end(hop.Interface)
	if near != nil {
		far = near.endWithAddr(func(e *End) bool { return e != near && (e.nextHopAddr() == hop.Addr || e.owns(hop.Addr)) })
	}
	return near, far
}

// endWithAddr returns an end of the link that has an address, or nil. Of a router's several, it prefers one that works.
func (e *End) endWithAddr(has func(*End) bool) (far *End) {
	for _, each := range e.link.ends {
		if has(each) && (far == nil || !e.reaches(far)) {
			far = each
		}
	}
	return far
}

// A move is one thing that a router does with a packet: pass it to another, or end its path.
type move struct {
	to      *node
	outcome Outcome
	final   bool
	via     *[]string // the routers that it passes before, with the labels or segments of a backup
}

// after returns a trail with the routers that the move passes.
func (m move) after(trail []string) []string {
	if m.via == nil {
		return slices.Clone(trail)
	}
	return slices.Concat(trail, *m.via)
}

func (x *node) has(addr netip.Addr) bool {
	return slices.ContainsFunc(x.ends, func(e *End) bool { return e.up() && e.owns(addr) })
}

// lookUp returns the route that a packet takes, or else how its path ends here.
func (x *node) lookUp(dst netip.Addr) (route ospfv3.Route, end move) {
	r := x.router
	switch {
	case r == nil:
		return route, move{outcome: Guest, final: true}
	case r.forwards() && x.has(dst):
		return route, move{outcome: Delivered, final: true}
	}
	route, _ = r.forwarding().Lookup(dst)
	if r.forwards() && r.hasExternalFor(dst, route.Prefix.Bits()) || route.Local && len(route.NextHops) == 0 {
		return route, move{outcome: Delivered, final: true}
	}
	return route, move{outcome: BlackHole, final: len(route.NextHops) == 0}
}

func (x *node) forward(dst netip.Addr) (moves []move) {
	route, end := x.lookUp(dst)
	if end.final {
		return []move{end}
	}
	hops, backup := x.router.waysOut(route.NextHops, route.Backups)
	if backup != nil {
		return x.router.followBackup(backup, dst)
	}
	for _, hop := range hops {
		if m := x.router.move(hop, dst); !slices.Contains(moves, m) {
			moves = append(moves, m)
		}
	}
	return moves
}

func (r *Router) move(hop ospfv3.NextHop, dst netip.Addr) move {
	near, far := r.endsOf(hop)
	switch {
	case near == nil || !near.up():
		return move{outcome: BlackHole, final: true}
	case near.link.kind == attached:
		return move{outcome: Guest, final: true}
	case hop.Addr.IsValid() && hop.RouterID == 0 && far == nil: // a forwarding address outside the AS
		return move{outcome: Delivered, final: true}
	case !hop.Addr.IsValid():
		far = near.endWithAddr(func(e *End) bool { return e.owns(dst) })
		if far == nil {
			return move{outcome: Delivered, final: true}
		}
	}
	if far == nil || !near.reaches(far) {
		return move{outcome: BlackHole, final: true}
	}
	return move{to: far.node}
}

// Paths follows a packet from a router to an address over every equal-cost next hop. Parallel links count as one.
// It fails if there are more than 10,000 paths.
func (n *Network) Paths(from string, dst netip.Addr) (paths []Path) {
	n.tb.Helper()
	passed := map[*node]bool{} // a backup's labels or segments may take a packet through a router again, and that is no loop
	var walk func(x *node, trail []string)
	walk = func(x *node, trail []string) {
		trail = append(trail, x.name)
		if passed[x] {
			paths = append(paths, Path{dst, trail, Loop})
			return
		}
		passed[x] = true
		defer delete(passed, x)
		for _, m := range x.forward(dst) {
			if m.final {
				paths = append(paths, Path{dst, m.after(trail), m.outcome})
			} else if len(paths) <= maxPaths {
				walk(m.to, m.after(trail))
			}
		}
	}
	walk(n.Router(from).node, nil)
	if len(paths) > maxPaths {
		n.failf("more than %d paths lead from %q to %v", maxPaths, from, dst)
		return paths[:maxPaths]
	}
	return paths
}

// Loops returns a path into each loop in the routers' tables now.
func (n *Network) Loops() []Path { return n.search(Loop) }

// BlackHoles returns a path into each place where a packet is lost now although its sender has a route. Use it to find
// routes that lead nowhere. It is empty once a partitioned network has converged, since the routes are gone: ask
// [Network.Unreachable] what was cut off.
func (n *Network) BlackHoles() []Path { return n.search(BlackHole) }

// Unreachable returns a path for each running router and each destination that none of its packets reach now, whether it
// has a route or not. The destinations are what the running routers offer: their loopbacks, the prefixes of their working
// interfaces, and their announcements. Use it to find what a failure or a partition cuts off, and [Network.BlackHoles] to
// find routes that lose packets.
func (n *Network) Unreachable() (paths []Path) {
	routers := slices.DeleteFunc(n.Routers(), func(r *Router) bool { return !r.forwards() })
	for _, dst := range n.model().advertisedAddrs() {
		for _, r := range routers {
			if !r.delivers(dst, map[*node]bool{}) {
				paths = append(paths, r.firstPath(dst))
			}
		}
	}
	return paths
}

// advertisedAddrs returns the first address of each prefix that a running router has or announces.
func (m *model) advertisedAddrs() (addrs []netip.Addr) {
	for _, area := range m.areas {
		for prefix := range area.attachedPrefixes {
			addrs = append(addrs, prefix.Addr())
		}
	}
	for _, r := range m.routers {
		for _, external := range r.ownExternals() {
			if r.Running() {
				addrs = append(addrs, external.Prefix.Addr())
			}
		}
	}
	slices.SortFunc(addrs, netip.Addr.Compare)
	return slices.Compact(addrs)
}

// delivers reports whether any path ends at the destination, or at a guest.
func (x *node) delivers(dst netip.Addr, seen map[*node]bool) bool {
	seen[x] = true
	return slices.ContainsFunc(x.forward(dst), func(m move) bool {
		if m.final {
			return m.outcome == Delivered || m.outcome == Guest
		}
		return !seen[m.to] && m.to.delivers(dst, seen)
	})
}

func (x *node) firstPath(dst netip.Addr) Path {
	path := Path{Dst: dst}
	for !slices.Contains(path.Routers, x.name) {
		path.Routers = append(path.Routers, x.name)
		m := x.forward(dst)[0]
		if m.final {
			path.Outcome = m.outcome
			return path
		}
		x = m.to
	}
	path.Routers = append(path.Routers, x.name)
	path.Outcome = Loop
	return path
}

// search visits each router once for each prefix that any has a route to.
func (n *Network) search(wanted Outcome) (found []Path) {
	routers := n.Routers()
	for _, dst := range n.destinations() {
		done := map[*node]bool{} // false while it is on the trail
		var trail []string
		note := func(outcome Outcome, last ...string) {
			if outcome == wanted {
				found = append(found, Path{dst, slices.Concat(trail, last), outcome})
			}
		}
		var walk func(x *node)
		walk = func(x *node) {
			if finished, seen := done[x]; seen {
				if !finished {
					note(Loop, x.name)
				}
				return
			}
			done[x] = false
			trail = append(trail, x.name)
			for _, m := range x.forward(dst) {
				if m.final {
					note(m.outcome)
				} else {
					walk(m.to)
				}
			}
			done[x] = true
			trail = trail[:len(trail)-1]
		}
		for _, r := range routers {
			if _, ok := r.forwarding().Lookup(dst); ok {
				walk(r.node)
			}
		}
	}
	return found
}

// destinations returns the first address of every prefix in any table.
func (n *Network) destinations() (addrs []netip.Addr) {
	seen := map[netip.Addr]bool{}
	for _, r := range n.Routers() {
		for route := range r.forwarding().All() {
			if addr := route.Prefix.Addr(); !seen[addr] {
				seen[addr] = true
				addrs = append(addrs, addr)
			}
		}
	}
	slices.SortFunc(addrs, netip.Addr.Compare)
	return addrs
}
