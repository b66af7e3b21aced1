package ospftest

import (
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/neighbor"
)

const (
	defaultConvergeLimit = 10 * time.Minute
	pollInterval         = 250 * time.Millisecond
	// A guest cannot be asked whether it is idle. By default this covers its MinLSInterval and its longest SPF delay.
	guestQuietTime = 11 * time.Second
	reportLines    = 20
)

// Converge is [Network.ConvergeWithin] ten minutes.
func (n *Network) Converge() {
	n.tb.Helper()
	n.ConvergeWithin(defaultConvergeLimit)
}

// ConvergeWithin runs until every router is idle, has the neighbors that its links allow, and agrees with them on
// the database. It looks four times a second. If that takes longer than limit, it fails with a report of who is stuck
// and what differs. With a guest on a link it also waits for 11 s in which nothing but Hellos is sent. A guest of
// [Network.AddNode] or [Network.AddTransport] that sends Hellos must become a neighbor of the simulated routers there.
func (n *Network) ConvergeWithin(limit time.Duration) {
	n.tb.Helper()
	quiet := time.Duration(0)
	if n.hasGuests() {
		quiet = guestQuietTime
		n.lastBusy = later(n.lastBusy, n.clock())
	}
	var suspect *Router // asked first, since a look at one router is much cheaper than at all
	for end := n.clock().Add(limit); ; {
		if err := n.run(max(min(pollInterval, end.Sub(n.now)), 0)); err != nil {
			n.failf("%w", err)
			return
		}
		if suspect == nil || suspect.settled() {
			suspect = n.firstUnsettled()
		}
		if suspect == nil && n.now.Sub(n.lastBusy) >= quiet && isEmpty(n.differentLSDBs) {
			n.guard.reset()
			return
		}
		if !n.now.Before(end) {
			text := report(n.unsettled)
			if text == "" {
				text = "\n  packets other than Hellos are still being sent"
			}
			n.failf("no convergence within %v:%s", limit, text)
			return
		}
	}
}

func (n *Network) hasGuests() bool {
	return slices.ContainsFunc(n.links, func(l *Link) bool {
		return l.kind == attached || slices.ContainsFunc(l.ends, (*End).isGuest)
	})
}

// A finder yields what is wrong, a line each.
type finder = iter.Seq[string]

func isEmpty(f finder) bool {
	for range f {
		return false
	}
	return true
}

func report(finders ...finder) string {
	var b strings.Builder
	for _, f := range finders {
		lines := 0
		for line := range f {
			lines++
			if lines > reportLines {
				b.WriteString("\n  and more")
				break
			}
			b.WriteString("\n  " + line)
		}
	}
	return b.String()
}

func (n *Network) firstUnsettled() *Router {
	for _, r := range n.Routers() {
		if !r.settled() {
			return r
		}
	}
	return nil
}

func (r *Router) settled() bool {
	return isEmpty(r.pendingWork) && isEmpty(r.wrongNeighbors) && isEmpty(r.formingVirtualLinks)
}

// unsettled puts causes before their effects.
func (n *Network) unsettled(yield func(string) bool) {
	for line := range n.duplicateIDs {
		if !yield(line) {
			return
		}
	}
	for _, find := range []func(*Router, func(string) bool){(*Router).wrongNeighbors, (*Router).formingVirtualLinks, (*Router).pendingWork} {
		for _, r := range n.Routers() {
			more := true
			find(r, func(line string) bool { more = yield(line); return more })
			if !more {
				return
			}
		}
	}
	n.differentLSDBs(yield)
}

func (n *Network) duplicateIDs(yield func(string) bool) {
	first := map[ospfv3.RouterID]*Router{}
	for _, r := range n.Routers() {
		switch other := first[r.id]; {
		case !r.Running():
		case other == nil:
			first[r.id] = r
		case !yield(fmt.Sprintf("%q and %q have a duplicate Router ID, %v", other.name, r.name, r.id)):
			return
		}
	}
}

func (r *Router) pendingWork(yield func(string) bool) {
	if !r.Running() || r.state().Idle && !r.stopping && r.sinkRetries == nil {
		return
	}
	why := "is electing, originating or calculating"
	for _, nb := range r.Neighbors() {
		if nb.Unacknowledged > 0 {
			why = fmt.Sprintf("waits for %s on %q to acknowledge %d LSAs", r.net.nameOf(nb.RouterID), nb.Interface, nb.Unacknowledged)
		}
	}
	if r.sinkRetries != nil {
		why = fmt.Sprintf("has a sink that has not taken %d prefixes", len(r.sinkRetries))
	}
	yield(fmt.Sprintf("%q %s", r.name, why))
}

func (n *Network) nameOf(id ospfv3.RouterID) string {
	if x := n.ids[id]; x != nil {
		return fmt.Sprintf("%q", x.name)
	}
	return id.String()
}

func (r *Router) wrongNeighbors(yield func(string) bool) {
	for _, e := range r.ends {
		if !e.runsOSPF() && e.link.kind != attached {
			continue
		}
		if line := e.wrongNeighbor(); line != "" && !yield(fmt.Sprintf("%q on %q %s%s", r.name, e.name, line, r.drops())) {
			return
		}
	}
}

func (r *Router) formingVirtualLinks(yield func(string) bool) {
	for _, i := range r.state().Interfaces {
		full := func(nb ospfv3.NeighborStatus) bool { return nb.Interface == i.Name && nb.State == neighbor.Full }
		if i.Type == iface.Virtual && i.State != iface.StateDown && !slices.ContainsFunc(r.Neighbors(), full) &&
			!yield(fmt.Sprintf("%q is not Full on %q%s", r.name, i.Name, r.drops())) {
			return
		}
	}
}

func (e *End) status() ospfv3.InterfaceStatus {
	for _, i := range e.node.router.state().Interfaces {
		if i.Name == e.name {
			return i
		}
	}
	return ospfv3.InterfaceStatus{}
}

// wrongNeighbor describes the first neighbor that is not as the link allows.
func (e *End) wrongNeighbor() string {
	n := e.node.net
	status := e.status()
	var present []*ospfv3.NeighborStatus
	for all := e.node.router.Neighbors(); len(all) > 0; all = all[1:] {
		if all[0].Interface == e.name {
			present = append(present, &all[0])
		}
	}
	designated := func(id ospfv3.RouterID) bool { return id == status.DR || id == status.Backup }
	settled := func(id ospfv3.RouterID) neighbor.State {
		if !e.electsDR() || designated(e.node.id) || designated(id) {
			return neighbor.Full
		}
		return neighbor.TwoWay
	}
	if standby := e.isStandby(); standby != (status.State == iface.StateStandby) {
		return fmt.Sprintf("is in state %v", status.State)
	} else if standby {
		return ""
	}
	for _, other := range e.link.ends {
		unheard := status.Type == ospfv3.NonBroadcast && settled(other.node.id) != neighbor.Full && (!e.eligible() || !other.eligible()) // RFC 2328 §9.5.1
		if !other.runsOSPF() || !other.reaches(e) || other.node == e.node || other.isStandby() || unheard {
			continue
		}
		at := slices.IndexFunc(present, func(nb *ospfv3.NeighborStatus) bool { return nb.RouterID == other.node.id })
		if at < 0 {
			return fmt.Sprintf("does not hear %q", other.node.name)
		}
		nb := present[at]
		want := neighbor.Init
		present = slices.Delete(present, at, at+1)
		if e.reaches(other) {
			want = settled(nb.RouterID)
		}
		theirs := other.status()
		switch {
		case nb.State != want:
			return fmt.Sprintf("has %q in state %v, not %v", other.node.name, nb.State, want)
		case nb.DeadAt.IsZero(): // Hellos are suppressed, so one that was lost is not repeated
		case nb.Addr != other.addr || nb.Priority != *theirs.Priority || nb.DR != theirs.DR || nb.Backup != theirs.Backup:
			return fmt.Sprintf("has not had the latest Hello of %q", other.node.name)
		case want != neighbor.Init && (theirs.DR != status.DR || theirs.Backup != status.Backup):
			return fmt.Sprintf("has DR %v and Backup %v, but %q has %v and %v", status.DR, status.Backup, other.node.name, theirs.DR, theirs.Backup)
		}
	}
	if guest := e.missingGuest(); guest != nil {
		return fmt.Sprintf("has no neighbor for %q, which sends Hellos", guest.node.name)
	}
	for _, nb := range present {
		guest := e.link.kind == attached || slices.ContainsFunc(e.link.ends, func(other *End) bool {
			return other.isGuest() && other.addr == nb.Addr && other.reaches(e) && e.reaches(other)
		})
		if !guest || nb.State != settled(nb.RouterID) {
			return fmt.Sprintf("still has %s in state %v", n.nameOf(nb.RouterID), nb.State)
		}
	}
	return ""
}

// missingGuest returns a guest on the link whose Hellos arrive, and which is a neighbor in none of the router's instances.
// A [Scripted] is left out, since it may be refused on purpose.
func (e *End) missingGuest() *End {
	for _, other := range e.link.ends {
		_, scripted := other.node.machine.(scriptedNode)
		speaking := other.isGuest() && !scripted && e.node.net.now.Sub(other.lastHello) < other.guestDeadInterval
		if speaking && other.reaches(e) && !e.hasNeighborAt(other) {
			return other
		}
	}
	return nil
}

func (e *End) hasNeighborAt(other *End) bool {
	for _, in := range e.node.router.Snapshot().Instances {
		for _, nb := range in.Neighbors {
			if nb.Interface == e.name && nb.Addr == other.addr && nb.State > neighbor.Attempt {
				return true
			}
		}
	}
	return false
}

// guestsWithoutAdjacency is the part of [Router.wrongNeighbors] that is about guests.
func (n *Network) guestsWithoutAdjacency(yield func(string) bool) {
	for _, l := range n.links {
		if !slices.ContainsFunc(l.ends, (*End).isGuest) {
			continue
		}
		for _, e := range l.ends {
			if !e.runsOSPF() {
				continue
			}
			if line := e.wrongNeighbor(); line != "" && !yield(fmt.Sprintf("%q on %q %s%s", e.node.name, e.name, line, e.node.router.drops())) {
				return
			}
		}
	}
}

// drops names the counters that explain why a neighbor is refused.
func (r *Router) drops() string {
	dropped := r.Snapshot().Counters.Dropped
	var counts []string
	for _, reason := range slices.Sorted(maps.Keys(dropped)) {
		if reason != ospfv3.DropLSATooSoon && reason != ospfv3.DropNeighborState {
			counts = append(counts, fmt.Sprintf("%d for %s", dropped[reason], reason))
		}
	}
	if len(counts) == 0 {
		return ""
	}
	return " (it has dropped packets: " + strings.Join(counts, ", ") + ")"
}
