package ospfv3

import (
	"iter"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/hostname"
	"github.com/ospfv3/ospfv3/internal/instance"
	"github.com/ospfv3/ospfv3/internal/ownlsa"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/neighbor/bfd"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/spf"
)

// A Snapshot is all that a router knows at one moment. It is safe to keep, and to read from any goroutine.
type Snapshot struct {
	Time      time.Time
	RouterID  RouterID
	Instances []InstanceSnapshot // in the order of the configuration
	Counters  Counters
	BFD       []bfd.Status // the sessions, by link and address
}

// An InstanceSnapshot is one instance in a [Snapshot].
type InstanceSnapshot struct {
	Instance   InstanceKey
	Interfaces []InterfaceStatus // by name and area
	Neighbors  []NeighborStatus  // by interface and Router ID, and those in state Attempt last
	Database   *lsdb.Snapshot    // the LSDB
	Routes     *spf.Table
	// Idle says that no election, exchange, origination, retransmission, calculation or graceful restart is under way.
	Idle        bool
	Restarting  bool       // gracefully, so that Routes do not reach the sink yet
	Overflowing bool       // the LSDB has refused LSAs for its [Limits], and has had no room since
	Problems    []Problem  // those of the instance, and then those of its interfaces
	StubRouter  StubRouter // the stub router advertisement that is in effect now, for any reason; OnStartup is zero
	SPFRuns     []SPFRun   // the last 32, the oldest first
	SIDs        SIDTable   // empty without Segment Routing

	self        RouterID
	extended    ownlsa.ExtendedMode
	unreachable map[instance.AdvRouterKey]time.Time
}

// An SPFRun is one routing table calculation.
type SPFRun struct {
	Time time.Time // when it began
	// Duration is the time spent in it, without the pauses between its slices. Only [Router.Run] measures it.
	Duration time.Duration
	Tree     bool // the shortest-path tree was looked at, and not only prefixes
	// Trigger is the first of the ChangedLSAs since the run before. It is zero if the cause was an interface, a range or
	// an announcement of the router's own.
	Trigger     lsa.Key
	ChangedLSAs int
}

// ForeignLSAs yields the live opaque LSAs of other routers: what the [LSAEvent]s so far add up to.
func (s InstanceSnapshot) ForeignLSAs() iter.Seq[ForeignLSA] {
	return func(yield func(ForeignLSA) bool) {
		for domain, l := range s.Database.All() {
			key := l.Key()
			_, lost := s.unreachable[instance.AdvRouterKey{Domain: domain, RouterID: key.AdvRouter}]
			if l.Live() && instance.IsOpaque(key.Type, s.extended) && key.AdvRouter != s.self && !yield(ForeignLSA{domain, l, !lost}) {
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
	// Interface is the configuration, with its defaults filled in. With AutoType, Type is the one in use.
	Interface
	AreaID      AreaID
	State       iface.State
	WhyDown     string // for people to read; empty unless the state is Down
	InterfaceID lsa.InterfaceID
	MTU         int
	Addrs       []netip.Prefix
	DR, Backup  RouterID  // the DR and the BDR; zero is none
	Refusals    []Refusal // of the last dead interval; at most 16
}

// A NeighborStatus is one neighbor in a [Snapshot].
type NeighborStatus struct {
	neighbor.Info
	Interface      string
	AreaID         AreaID
	State          neighbor.State
	DeadAt         time.Time      // unless a Hello comes before; zero on a demand circuit that needs none
	Requests       int            // the length of the request list
	Unacknowledged int            // the length of the retransmission list
	Helped         bool           // we are the helper of its graceful restart, during which DeadAt does not count
	Role           iface.State    // on the link, as we see it: DR, Backup, DROther or PointToPoint
	Since          time.Time      // of its state, so the uptime of one that is Full; zero in state Attempt
	Flaps          int            // how often it has left Full since the interface was configured
	LastFlap       neighbor.Event // the event that caused the last of those
}

// HellosSuppressed reports whether the neighbor is on a demand circuit, where its inactivity timer has no effect (RFC 1793 §3.2.2).
func (n NeighborStatus) HellosSuppressed() bool {
	return n.State >= neighbor.Loading && n.DeadAt.IsZero()
}

// A Refusal says why a router that is heard on a link does not become a neighbor, or not an adjacent one.
type Refusal struct {
	Time     time.Time // of its last such packet
	RouterID RouterID
	Addr     netip.Addr
	Reason   DropReason
	Err      error
}

// Counters count from the router's start. A key that is missing stands for zero.
type Counters struct {
	Received   map[packet.Type]uint64 `json:"received"` // and accepted
	Sent       map[packet.Type]uint64 `json:"sent"`
	Dropped    map[DropReason]uint64  `json:"dropped"`
	SendErrors uint64                 `json:"send-errors"`
	SinkErrors uint64                 `json:"sink-errors"`
	// LostLogRecords were dropped under [Router.Run] while the log handler was 4,096 behind.
	LostLogRecords uint64 `json:"lost-log-records"`

	NeighborFlaps   uint64        `json:"neighbor-flaps"` // how often a neighbor has left Full
	SPFRuns         uint64        `json:"spf-runs"`
	SPFTime         time.Duration `json:"spf-nanoseconds"` // the sum of [SPFRun.Duration]
	Originations    uint64        `json:"originations"`    // new instances of our own LSAs, refreshes included
	Retransmissions uint64        `json:"retransmissions"` // of LSAs
}

func newCounters() Counters {
	return Counters{Received: map[packet.Type]uint64{}, Sent: map[packet.Type]uint64{}, Dropped: map[DropReason]uint64{}}
}

func (c Counters) clone() Counters {
	c.Received, c.Sent, c.Dropped = maps.Clone(c.Received), maps.Clone(c.Sent), maps.Clone(c.Dropped)
	return c
}

// A DropReason says why a packet, or one LSA of an update, was not accepted.
type DropReason string

// Reasons that point to a misconfiguration or a fault. They are logged as warnings.
const (
	DropTruncated        DropReason = "truncated"
	DropOversized        DropReason = "oversized"
	DropMalformed        DropReason = "malformed"
	DropVersion          DropReason = "version"
	DropType             DropReason = "type"
	DropChecksum         DropReason = "checksum"
	DropSource           DropReason = "source"    // not link-local
	DropRouterID         DropReason = "router-id" // zero, or ours
	DropArea             DropReason = "area"
	DropHelloInterval    DropReason = "hello-interval"
	DropDeadInterval     DropReason = "dead-interval"
	DropOptions          DropReason = "options" // another type of area
	DropFamily           DropReason = "family"  // no AF-bit
	DropTooManyNeighbors DropReason = "too-many-neighbors"
	DropMTU              DropReason = "mtu"
	DropSequence         DropReason = "sequence"    // the event SeqNumberMismatch
	DropBadRequest       DropReason = "bad-request" // the event BadLSReq
	DropLSAChecksum      DropReason = "lsa-checksum"
	DropLSAMalformed     DropReason = "lsa-malformed"
	DropLSAScope         DropReason = "lsa-scope"
	DropAuthMissing      DropReason = "auth-missing"    // no trailer
	DropAuthUnexpected   DropReason = "auth-unexpected" // a trailer in place of a checksum, and we have no keys
	DropAuthKeyID        DropReason = "auth-key-id"     // unknown, or not valid now
	DropAuthKey          DropReason = "auth-key"        // a wrong digest
	DropAuthAltered      DropReason = "auth-altered"    // a wrong digest with a key that has worked for that neighbor
	DropAuthReplay       DropReason = "auth-replay"
)

// Reasons that arise in normal operation, or have a log line of their own. They are logged at debug level.
const (
	DropInactive        DropReason = "inactive" // the link has no interface that is up and not passive
	DropInstance        DropReason = "instance"
	DropDestination     DropReason = "destination"
	DropOwnPacket       DropReason = "own-packet"
	DropUnknownNeighbor DropReason = "unknown-neighbor"
	DropNeighborState   DropReason = "neighbor-state"
	DropLSATooSoon      DropReason = "lsa-too-soon" // MinLSArrival
	DropDatabaseFull    DropReason = "database-full"
)

// Snapshot returns the router's state now, or without [Router.Run] as of the last step. The LSDBs and the routing tables are
// not copied, so it is quick however large they are.
func (r *Router) Snapshot() Snapshot {
	r.mu.Lock()
	defer r.mu.Unlock()
	s := Snapshot{Time: r.now, RouterID: r.id, Counters: r.counters.clone(), BFD: r.bfd.engine.Status()}
	s.Counters.NeighborFlaps = r.protocolCounters.NeighborFlaps
	s.Counters.SPFRuns = r.protocolCounters.SPFRuns
	s.Counters.SPFTime = r.protocolCounters.SPFTime
	s.Counters.Originations = r.protocolCounters.Originations
	s.Counters.Retransmissions = r.protocolCounters.Retransmissions
	s.Counters.LostLogRecords = r.logQueue.Lost()
	if r.driver != nil {
		s.Time = time.Now()
	}
	for _, in := range r.instances {
		if in.wanted != nil {
			s.Instances = append(s.Instances, in.snapshot(s.Time))
		}
	}
	return s
}

func (in *instanceSlot) snapshot(now time.Time) InstanceSnapshot {
	r := in.router
	reconfiguring := len(r.changes) > 0 || in.retiring && !r.stopping
	s := InstanceSnapshot{
		Instance: in.key, Database: in.DB.Snapshot(now), Routes: in.Routes.Table(), Problems: in.currentProblems(now),
		Idle: in.Idle(r.now) && !reconfiguring, Restarting: in.Restarting(), Overflowing: in.Overflowing(),
		self: in.config.routerID, unreachable: in.Unreachable(), extended: in.Extended(), SIDs: in.sidTable(),
	}
	s.StubRouter = StubRouter{MaxMetric: in.Mode().MaxMetric, NoTransit: in.Mode().NoTransit}
	for _, run := range in.SPFRuns() {
		s.SPFRuns = append(s.SPFRuns, SPFRun(run))
	}
	s.Interfaces = slices.Grow(s.Interfaces, len(in.Interfaces()))
	for _, i := range in.Interfaces() {
		s.Interfaces = append(s.Interfaces, in.interfaceStatus(i, now))
		s.Neighbors = appendNeighbors(s.Neighbors, i, now)
	}
	return s
}

func appendNeighbors(all []NeighborStatus, i *instance.Interface, now time.Time) []NeighborStatus {
	for n := range i.Neighbors() {
		status := NeighborStatus{Info: n.Info(), Interface: i.Name, AreaID: i.AreaID(), State: n.State(), DeadAt: n.DeadAt(), Helped: n.Helped()}
		history := i.History(status.RouterID)
		status.Since = history.Since
		status.Flaps = history.Flaps
		status.LastFlap = history.LastFlap
		status.Role = roleOn(i, status.RouterID)
		status.Requests, status.Unacknowledged = n.Lists()
		all = append(all, status)
	}
	for static, until := range i.Attempts(now) {
		info := neighbor.Info{RouterID: static.RouterID, Addr: static.Addr}
		all = append(all, NeighborStatus{Info: info, Interface: i.Name, AreaID: i.AreaID(), State: neighbor.Attempt, DeadAt: until, Role: roleOn(i, info.RouterID)})
	}
	return all
}

func roleOn(i *instance.Interface, id RouterID) iface.State {
	switch dr, bdr := i.Designated(); {
	case i.State() == iface.StatePointToPoint:
		return iface.StatePointToPoint
	case id == 0:
	case id == dr:
		return iface.StateDR
	case id == bdr:
		return iface.StateBackup
	}
	return iface.StateDROther
}

func (in *instanceSlot) interfaceStatus(i *instance.Interface, now time.Time) InterfaceStatus {
	link := i.Link()
	s := InterfaceStatus{
		Interface: in.configOf(i).clone(), AreaID: i.AreaID(), State: i.State(), WhyDown: in.whyDown(i),
		InterfaceID: link.InterfaceID, MTU: link.MTU, Addrs: slices.Clone(link.Addrs),
	}
	s.Pattern = false
	s.Type = i.Config().Type
	s.Cost = i.Cost // a virtual link's is that of its path
	s.DR, s.Backup = i.Designated()
	for _, each := range i.Refusals(now) {
		s.Refusals = append(s.Refusals, Refusal{each.Time, each.RouterID, each.Addr, packetDropReason(each.Err), each.Err})
	}
	return s
}
