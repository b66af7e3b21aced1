package ospfv3

import (
	"iter"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/hostname"
	"github.com/ospfv3/ospfv3/internal/instance"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/spf"
)

// A Snapshot is all that a router knows at one moment. It is safe to keep, and to read from any goroutine.
type Snapshot struct {
	Time      time.Time
	RouterID  RouterID
	Instances []InstanceSnapshot // in the order of the configuration
	Counters  Counters
}

// An InstanceSnapshot is one instance in a [Snapshot].
type InstanceSnapshot struct {
	Instance   InstanceKey
	Interfaces []InterfaceStatus // by name and area
	Neighbors  []NeighborStatus  // by interface and Router ID, and those in state Attempt last
	Database   *lsdb.Snapshot
	Routes     *spf.Table
	// Idle says that no election, exchange, origination, retransmission, calculation or graceful restart is under way.
	Idle        bool
	Restarting  bool      // gracefully, so that Routes are not passed on yet
	Overflowing bool      // the database has refused LSAs for its [Limits], and has had no room since
	Problems    []Problem // those of the instance, and then those of its interfaces

	self        RouterID
	unreachable map[instance.Sender]time.Time
}

// ForeignLSAs yields what the [LSAEvent]s so far add up to.
func (s InstanceSnapshot) ForeignLSAs() iter.Seq[ForeignLSA] {
	return func(yield func(ForeignLSA) bool) {
		for domain, l := range s.Database.All() {
			key := l.Key()
			_, lost := s.unreachable[instance.Sender{Domain: domain, RouterID: key.AdvRouter}]
			if l.Live() && instance.ForHost(key.Type) && key.AdvRouter != s.self && !yield(ForeignLSA{domain, l, !lost}) {
				return
			}
		}
	}
}

// Hostnames returns the names that routers give themselves (RFC 5642). They may hold any bytes. Of a router's several
// names it is that of the widest scope, as in a topology.
func (s InstanceSnapshot) Hostnames() map[RouterID]string {
	names := hostname.Names{}
	for _, l := range s.Database.All() {
		names.Add(l)
	}
	return names
}

// An InterfaceStatus is one interface in a [Snapshot].
type InterfaceStatus struct {
	// Interface is the configuration, with its defaults filled in.
	Interface
	AreaID      AreaID
	State       iface.State
	WhyDown     string // for people to read; empty unless the state is Down
	InterfaceID lsa.InterfaceID
	MTU         int
	Addrs       []netip.Prefix
	DR, Backup  RouterID  // zero is none
	Refusals    []Refusal // of the last dead interval; at most 16
}

// A NeighborStatus is one neighbor in a [Snapshot].
type NeighborStatus struct {
	neighbor.Info
	Interface      string
	AreaID         AreaID
	State          neighbor.State
	DeadAt         time.Time // unless a Hello comes before
	Requests       int       // the length of the request list
	Unacknowledged int       // the length of the retransmission list
	Helped         bool      // with its graceful restart, during which DeadAt does not count
}

// Snapshot returns the router's state now, or without [Router.Run] as of the last step. The databases and the routing
// tables are not copied, so it is quick however large they are.
func (r *Router) Snapshot() Snapshot {
	r.mu.Lock()
	defer r.mu.Unlock()
	s := Snapshot{Time: r.now, RouterID: r.id, Counters: r.counters.clone()}
	s.Counters.LostLogRecords = r.logQueue.Lost()
	if r.driver != nil {
		s.Time = time.Now()
	}
	for _, in := range r.instances {
		if in.wanted == nil {
			continue
		}
		each := InstanceSnapshot{
			Instance: in.key, Database: in.DB.Snapshot(s.Time), Routes: in.Routes.Table(), self: in.plan.routerID, unreachable: in.Unreachable(),
			Idle: in.Idle(r.now) && len(r.changes) == 0 && (!in.leaving || r.stopping), Restarting: in.Restarting(), Overflowing: in.Overflowing(),
		}
		each.Interfaces = slices.Grow(each.Interfaces, len(in.Ports()))
		each.Problems = in.problems.appendCurrent(nil, s.Time)
		for _, inner := range in.Ports() {
			p := in.port(inner)
			each.Interfaces = append(each.Interfaces, p.status(s.Time))
			each.Neighbors = p.appendNeighbors(each.Neighbors, s.Time)
			each.Problems = p.problems.appendCurrent(each.Problems, s.Time)
		}
		s.Instances = append(s.Instances, each)
	}
	return s
}

func (p *port) appendNeighbors(all []NeighborStatus, now time.Time) []NeighborStatus {
	for n := range p.Neighbors() {
		status := NeighborStatus{Info: n.Info(), Interface: p.Name, AreaID: p.plan.fixed.area, State: n.State(), DeadAt: n.DeadAt(), Helped: n.Helped()}
		status.Requests, status.Unacknowledged = n.Lists()
		all = append(all, status)
	}
	for static, until := range p.Attempts(now) {
		info := neighbor.Info{RouterID: static.RouterID, Addr: static.Addr}
		all = append(all, NeighborStatus{Info: info, Interface: p.Name, AreaID: p.plan.fixed.area, State: neighbor.Attempt, DeadAt: until})
	}
	return all
}

func (p *port) status(now time.Time) InterfaceStatus {
	f, facts := p.plan.fixed, p.Link()
	s := InterfaceStatus{
		Interface: Interface{
			Name: p.Name, Type: f.kind, Cost: p.Cost, Priority: new(p.plan.priority), Passive: f.passive,
			InstanceID: new(f.instanceID), MTUIgnore: f.mtuIgnore, Neighbors: slices.Clone(p.plan.neighbors), PollInterval: f.poll,
			Keys: slices.Clone(p.plan.keys), SuppressLinkLSA: p.plan.noLinkLSA,
			HelloInterval: f.hello, DeadInterval: f.dead, RetransmitInterval: f.retransmit, TransmitDelay: f.transmitDelay,
		},
		AreaID: f.area, State: p.State(), WhyDown: p.whyDown(), Refusals: p.currentRefusals(now),
		InterfaceID: facts.InterfaceID, MTU: facts.MTU, Addrs: slices.Clone(facts.Addrs),
	}
	s.DR, s.Backup = p.Designated()
	return s
}
