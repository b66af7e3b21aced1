package ospfv3

import (
	"fmt"
	"log/slog"
	"net/netip"
	"time"

	"github.com/ospfv3/ospfv3/internal/enum"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/neighbor/bfd"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/spf"
	"github.com/ospfv3/ospfv3/transport"
)

// A Config describes a router. Zero values are the RFCs' defaults; where zero has a meaning of its own the field is a
// pointer, as in new(uint8(0)). The state of a link, such as its addresses and its MTU, is not configuration: see
// [Router.SetLink].
type Config struct {
	RouterID  RouterID // required
	Hostname  string   // advertised if set (RFC 5642); printable ASCII
	Instances []Instance
	Limits    Limits

	Transport transport.Transport // for [Router.Run] only, which requires it
	Sink      RouteSink           // for [Router.Run] only; nil leaves the routes to [Router.Snapshot]
	Seed      uint64              // with the Router ID, seeds every random choice
	// LSAPool may be nil. Routers that are given the same one share the memory of the LSAs that they receive.
	LSAPool *lsa.Pool

	// Logger may be nil, which logs nothing. Its handler may block and may call the router, but not in Enabled.
	// [Router.Step] calls it before it returns. [Router.Run] calls it from a goroutine of its own, and drops what is more than
	// 4,096 records behind: see [Counters.LostLogRecords].
	Logger *slog.Logger

	// State is what the router gave [Output.State] or SaveState before this start, if anything. A state that is damaged or
	// stale is logged, and the start is not graceful.
	State []byte
	// SaveState is [Output.State] for [Router.Run]. The router waits for it, and it must not call the router. A call that
	// fails is repeated, with delays that grow from 100 ms to 30 s, while the protocol goes on.
	SaveState func(state []byte) error
	// RoutesKept reports whether the forwarding table still has an instance's routes from before this start, as
	// fib.Kernel.HasRoutes does. [New] asks it for [GracefulRestart.Unplanned]. Nil says no.
	RoutesKept func(InstanceKey) bool
}

// Limits bound the memory that neighbors can make a router use. At a limit it refuses new LSAs or neighbors. Its own LSAs
// are counted apart and are always originated. If they take the LSDB past a limit, that is a [Problem].
type Limits struct {
	LSAs      int // in the LSDB of each instance; zero is 4,000,000
	Bytes     int // of those LSAs on the wire; zero is 1 GiB
	Neighbors int // on each interface; zero is 2,048
}

// An Instance is one run of the protocol, with an LSDB and a routing table of its own.
type Instance struct {
	Family Family
	// InstanceID names the instance, and is the default of its interfaces. It must be in the family's range (RFC 5838
	// §2.1), or from 128. Zero is the first of that range.
	InstanceID InstanceID
	Areas      []Area
	Externals  []External
	Internals  []Internal
	// SummaryAddresses are advertised in place of the router's own externals within them. One is of metric type 2 if any of
	// those is, and has the highest metric of its type. While one is advertised, the router has a discard route to it.
	SummaryAddresses []Range
	// ReferenceBandwidth, in bits per second, gives an interface without a Cost this divided by its link's speed, from 1 to
	// 65535. With zero, or on a link of unknown speed, that cost is 10.
	ReferenceBandwidth uint64

	// AnnouncementDelay gathers the changes of [Router.Announce] and its siblings for at most this long, up to a minute, so
	// that those which are made one by one share packets. Zero originates each at once.
	AnnouncementDelay time.Duration
	// MinLSInterval and MinLSArrival are those of RFC 2328 Appendix B. Lower them only on all routers together. The first
	// is up to a minute, and nil is 5 s. The second is at most the first and at most 1 s, and nil is 1 s.
	MinLSInterval, MinLSArrival *time.Duration

	SPF  SPFDelays
	Role Role
	// LastResort sets a [Speaker]'s R-bit, without which FRR takes none of its externals. Its links still have the highest
	// cost, so traffic passes through it only if its area has no other path.
	LastResort      bool
	StubRouter      StubRouter
	GracefulRestart GracefulRestart
	// AlternativeBorder selects the alternative ABR behavior of RFC 3509, in Cisco's interpretation. A router without the
	// backbone is then no ABR, and one without an adjacency in the backbone uses the summaries of all its areas.
	AlternativeBorder bool
	// ClearV6Bit has other routers leave this one out of their IPv6 routing calculation (RFC 5340 A.2): neither it nor
	// anything behind it is reachable, and it is no ABR. It still floods, and has its own routes. It is for [IPv6Unicast].
	ClearV6Bit bool
	// DoNotAge sets the DC-bit in the router's LSAs: it can hold LSAs that are not refreshed (RFC 1793 §2). Every router of
	// the network needs that, or demand circuits carry refreshes. DemandCircuit or FloodReduction on any interface implies it.
	DoNotAge bool

	ExtendedLSAs ExtendedMode
	// SRMPLS and SRv6 are the two kinds of Segment Routing. Each needs ExtendedLSAs.
	SRMPLS SRMPLS
	SRv6   SRv6

	FastReroute FastReroute
	// TERouterAddress is a stable IPv6 address of the router, for traffic engineering (RFC 5329 §3). Without it, an area in
	// which an interface has [Interface.TE] gets the lowest global one of a loopback.
	TERouterAddress netip.Addr
	// RouterInformation are TLVs of the application's for the router's first Router Information LSA (RFC 7770).
	RouterInformation []lsa.TLV
}

// Key returns the instance's name, as it is in a [RouteUpdate] and in events.
func (in Instance) Key() InstanceKey { return InstanceKey{in.Family, in.InstanceID}.resolved() }

// A Role is what part a router takes in forwarding.
type Role uint8

// The roles. A speaker and a listener learn all that a router does. But they are never DR, BDR or ABR,
// and have the R-bit clear and the highest cost on every link, so that no traffic passes through them. A speaker
// with externals needs [Instance.LastResort] beside FRR.
const (
	Forwarder Role = iota
	Speaker        // its externals, its internals and the prefixes of its passive interfaces and loopbacks are reachable
	Listener       // it announces no prefix
)

// String returns "forwarder", "speaker" or "listener".
func (r Role) String() string {
	if r > Listener {
		return fmt.Sprintf("Role(%d)", uint8(r))
	}
	return [...]string{"forwarder", "speaker", "listener"}[r]
}

// MarshalText writes what [Role.String] returns.
func (r Role) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// UnmarshalText reads what [Role.MarshalText] writes.
func (r *Role) UnmarshalText(text []byte) error { return enum.Parse(r, text, Forwarder, Listener) }

// A StubRouter turns transit traffic away, while its own prefixes stay reachable (RFC 6987).
type StubRouter struct {
	MaxMetric bool // its links cost 65535, so it is used if no other path is left
	NoTransit bool // its R-bit is clear, so it is not used even then; as an ABR it summarizes only its own prefixes
	// OnStartup limits both to this time after a start that is not graceful. Zero makes them permanent.
	OnStartup time.Duration
}

// GracefulRestart holds the parameters of RFC 5187 and RFC 3623.
type GracefulRestart struct {
	Enabled  bool          // for [Router.StopForRestart]
	Interval time.Duration // the grace period: whole seconds up to 1800; zero is 120 s
	NoHelper bool          // never enter helper mode
	// Unplanned makes the start after a crash graceful too (RFC 3623 §5). It needs Enabled, the stored state, and
	// [Config.RoutesKept]. The third crash within five minutes is followed by an ordinary start.
	Unplanned bool
	// AwaitAnnouncements keeps a graceful restart from ending before [Router.AnnouncementsComplete] is called. It still
	// ends with its grace period, or when a neighbor stops helping.
	AwaitAnnouncements bool
}

// FastReroute gives routes [Route.Backups], to carry their packets from a failure next to the router until convergence. See
// [spf.FastReroute] for the rules, and [RouteUpdate.Failed] for when to use them. Other routers need not take part.
type FastReroute struct {
	// Method is zero for none. [spf.TILFA] needs Segment Routing, here and in the routers that a backup is steered through.
	Method      spf.RepairMethod
	ProtectNode bool // avoid the next-hop router too, where a backup can
	AvoidSRLGs  bool // avoid the links that share an SRLG with the primary, going by [Interface.TE] in all routers
}

// SPFDelays are the parameters of [spf.Backoff]. Nil takes the default. Those are the values of RFC 8405 §6, but for
// LongDelay. Unless that is zero, it grows after a calculation of over 50,000 externals, up to 5 s.
type SPFDelays struct {
	InitialDelay *time.Duration // 50 ms
	ShortDelay   *time.Duration // 200 ms
	LongDelay    *time.Duration // 200 ms
	TimeToLearn  *time.Duration // 500 ms
	HoldDown     *time.Duration // 10 s
}

// An Area is an OSPF area and the router's interfaces in it. With interfaces that are up in more than one, the router is
// an area border router (ABR).
type Area struct {
	ID         AreaID // zero is the backbone
	Type       AreaType
	Interfaces []Interface
	// VirtualLinks cross this area, and belong to the backbone.
	VirtualLinks []VirtualLink

	// These have an effect in an ABR only.
	Ranges      []Range
	NoSummary   bool    // make a stub area or an NSSA totally stubby: its only summary is a default route
	DefaultCost *uint32 // of that default route; nil is 1
	NSSA        NSSABorder
	// Import decides which summaries are sent into the area, apart from the default route of a stub area or an NSSA. Export
	// decides which of the area's routes and ranges are summarized into other areas.
	Import, Export PrefixRules
}

// NSSABorder holds the parameters of RFC 3101 Appendix D for the ABR of an NSSA.
type NSSABorder struct {
	AlwaysTranslate   bool           // translate type 7 LSAs without an election
	StabilityInterval *time.Duration // for which a deposed translator goes on; nil is 40 s
	NoDefault         bool           // originate no type 7 default route
	NoRedistribution  bool           // keep the router's own externals out of the NSSA while it has a normal area for them
	DefaultMetricType uint8          // of that route; zero is 2
	// Ranges are type 7 address ranges: each is translated in place of the NSSA's externals within it (RFC 3101 §3.2).
	// While one is advertised, the router has a discard route to it.
	Ranges []Range
}

// An AreaType says which external routes an area carries. All routers in the area must agree on it.
type AreaType uint8

// The area types.
const (
	NormalArea AreaType = iota
	StubArea            // none (RFC 2328 §3.6)
	NSSA                // only its own (RFC 3101)
)

// String returns "normal", "stub" or "nssa".
func (t AreaType) String() string {
	if t > NSSA {
		return fmt.Sprintf("AreaType(%d)", uint8(t))
	}
	return [...]string{"normal", "stub", "nssa"}[t]
}

// MarshalText writes what [AreaType.String] returns.
func (t AreaType) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalText reads what [AreaType.MarshalText] writes.
func (t *AreaType) UnmarshalText(text []byte) error { return enum.Parse(t, text, NormalArea, NSSA) }

// A Range is advertised to other areas in place of the area's prefixes within it, at the highest of their costs. While
// any of those is reachable, the router has a discard route to the range.
type Range struct {
	Prefix netip.Prefix
	Hidden bool   // DoNotAdvertise: advertise neither the range nor its prefixes
	Tag    uint32 // for [NSSABorder.Ranges] and [Instance.SummaryAddresses] only
}

// A VirtualLink connects the router to the backbone, or joins two parts of that, across a transit area (RFC 2328 §15). Both ends must have
// it, and a global address. In a [Snapshot] it is an interface named "virtual:AREA:ROUTER".
type VirtualLink struct {
	RouterID RouterID // of the far end

	// These are as in [Interface].
	InstanceID                                                     *InstanceID
	Keys                                                           []Key
	HelloInterval, DeadInterval, RetransmitInterval, TransmitDelay time.Duration
}

// An Interface holds the parameters of RFC 5340 C.3.
type Interface struct {
	Name       string // of its link, which need not exist yet; with another InstanceID it can be in another area too
	Type       InterfaceType
	Cost       uint16      // zero is 10, or follows [Instance.ReferenceBandwidth]
	Priority   *uint8      // nil is 1; zero can never be DR or BDR
	Passive    bool        // advertise its prefixes, but send and accept nothing
	InstanceID *InstanceID // on this link; nil is that of the instance
	MTUIgnore  bool        // accept DD packets that state a larger MTU
	// Pattern makes Name a pattern as in [path.Match]. Each link that matches has such an interface for as long as it exists.
	// In an instance, an interface that names the link exactly wins, and then the first pattern.
	Pattern bool
	// AutoType makes the type [PointToPoint] on a link that the system calls so, as it does most tunnels, and else
	// [Broadcast]. Type must be left at zero.
	AutoType bool
	// SourceAddress, if set, is the link-local address that packets leave from. The interface is Down while its link
	// lacks it. Otherwise the source is the link's first link-local address.
	SourceAddress netip.Addr
	// Prefixes, if there are any, are advertised in place of the prefixes of the link's addresses (RFC 5340 C.3).
	Prefixes []netip.Prefix
	// HidePrefixes advertises none, which suits a link that only carries transit traffic. On a LAN all routers need it.
	HidePrefixes bool
	// NeighborCosts replace Cost for some neighbors of a [Hybrid] or [PointToMultipoint] interface (RFC 6845 §4.2).
	NeighborCosts map[RouterID]uint16
	// DemandCircuit keeps refreshes off the link, and on one without a DR also the Hellos of Full neighbors (RFC 1793). On a
	// point-to-point link one end's setting is enough. Only the link's going down, BFD or a probe then tells of a failure.
	DemandCircuit bool
	// DemandProbeInterval is how often a neighbor whose Hellos are suppressed is probed (RFC 3883). Zero is never.
	DemandProbeInterval time.Duration
	// FloodReduction keeps refreshes off the link, and leaves the Hellos alone.
	FloodReduction bool
	// SuppressLinkLSA is for point-to-point, point-to-multipoint and hybrid interfaces in an IPv6 family.
	SuppressLinkLSA bool
	// TE, unless nil, is advertised for traffic engineering while the interface has an adjacency (RFC 5329, RFC 7471).
	TE *lsa.TE
	// Keys turn on the authentication trailer (RFC 7166).
	Keys []Key
	BFD  BFD
	// NoBackups keeps the backups of [FastReroute] off the interface. Routes whose next hops are on it are still protected.
	NoBackups bool
	// Neighbors are for [NonBroadcast] and [PointToMultipoint]. Without any, the latter multicasts its Hellos, and
	// answers the routers that it hears.
	Neighbors []StaticNeighbor

	HelloInterval      time.Duration // whole seconds; zero is 10 s
	DeadInterval       time.Duration // whole seconds; zero is four times HelloInterval
	RetransmitInterval time.Duration // zero is 5 s
	TransmitDelay      time.Duration // whole seconds; zero is 1 s
	PollInterval       time.Duration // between Hellos to one of Neighbors that stays silent; zero is 120 s
}

// BFD holds the parameters of Bidirectional Forwarding Detection (RFC 5880) with each neighbor in state 2-Way or beyond. A
// session that fails takes its neighbor Down. One that never comes Up does nothing, so a neighbor without BFD becomes Full.
//
// Under [Router.Run] it needs a [transport.BFDProvider]. A host that calls [Router.Step] carries [Output.BFDPackets].
type BFD struct {
	Enabled     bool
	MinInterval time.Duration // for sending and for receiving, from 1 ms; zero is 300 ms
	Multiplier  uint8         // how many packets the neighbor may miss; zero is 3
	// Keys turn on keyed SHA-1. The first signs our packets, and all are accepted.
	Keys       []bfd.Key
	Meticulous bool // meticulous keyed SHA-1
}

// A Key is one Security Association of RFC 7166 §3. Of an interface's keys that are valid for sending, the one with the
// latest SendFrom is used, and of those the first. While none is valid the interface sends nothing.
type Key struct {
	ID        uint16
	Algorithm packet.Algorithm // zero is HMAC-SHA-256
	Secret    packet.Secret
	Variant   packet.Variant // zero is the RFC's

	// A zero time sets no bound.
	SendFrom, SendUntil     time.Time
	AcceptFrom, AcceptUntil time.Time
}

// A ConfigError says which field of a [Config] is at fault.
type ConfigError struct {
	// Field is a path in the names of RFC 9129, such as "instances[0].areas[0].interfaces[1].hello-interval".
	Field string
	Err   error // matches [errors.ErrUnsupported] if the protocol allows what was asked
}

func (e *ConfigError) Error() string { return e.Field + ": " + e.Err.Error() }

func (e *ConfigError) Unwrap() error { return e.Err }

// Validate returns a [ConfigError] for the first thing that [New] would refuse.
func (c Config) Validate() error {
	_, err := c.resolve()
	return err
}
