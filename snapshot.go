package ospfv3

import (
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/iface"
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
	Interfaces []InterfaceStatus // by name
	Neighbors  []NeighborStatus  // by interface and Router ID
	Database   *lsdb.Snapshot
	Routes     *spf.Table
	// Idle says that no election, exchange, origination, retransmission or calculation is under way.
	Idle bool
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
	DR, Backup  RouterID // zero is none
}

// A NeighborStatus is one neighbour in a [Snapshot].
type NeighborStatus struct {
	neighbor.Info
	Interface      string
	AreaID         AreaID
	State          neighbor.State
	DeadAt         time.Time // unless a Hello comes before
	Requests       int       // the length of the request list
	Unacknowledged int       // the length of the retransmission list
}

// Snapshot returns the router's state now, or without [Router.Run] as of the last step. The databases and the routing
// tables are not copied, so it is quick however large they are.
func (r *Router) Snapshot() Snapshot {
	r.mu.Lock()
	defer r.mu.Unlock()
	s := Snapshot{Time: r.now, RouterID: r.id, Counters: r.counters.clone()}
	if r.driver != nil {
		s.Time = time.Now()
	}
	for _, in := range r.instances {
		each := InstanceSnapshot{Instance: in.key, Database: in.DB.Snapshot(s.Time), Routes: in.Routes.Table()}
		each.Idle = in.Idle(r.now) && len(r.changes) == 0
		for _, p := range in.Ports() {
			each.Interfaces = append(each.Interfaces, in.ports[p.Name].status())
			for n := range p.Neighbors() {
				status := NeighborStatus{Info: n.Info(), Interface: p.Name, AreaID: p.Config().AreaID, State: n.State(), DeadAt: n.DeadAt()}
				status.Requests, status.Unacknowledged = n.Lists()
				each.Neighbors = append(each.Neighbors, status)
			}
		}
		s.Instances = append(s.Instances, each)
	}
	return s
}

func (p *port) status() InterfaceStatus {
	f, facts := p.plan.fixed, p.Link()
	s := InterfaceStatus{
		Interface: Interface{
			Name: p.Name, Type: f.kind, Cost: p.Cost, Priority: new(p.plan.priority), Passive: f.passive,
			InstanceID: new(f.instanceID), MTUIgnore: f.mtuIgnore, Neighbors: slices.Clone(p.plan.neighbors), PollInterval: f.poll,
			HelloInterval: f.hello, DeadInterval: f.dead, RetransmitInterval: f.retransmit, TransmitDelay: f.transmitDelay,
		},
		AreaID: f.area, State: p.State(), WhyDown: p.whyDown(),
		InterfaceID: facts.InterfaceID, MTU: facts.MTU, Addrs: slices.Clone(facts.Addrs),
	}
	s.DR, s.Backup = p.Designated()
	return s
}
