package ospfv3

import (
	"fmt"
	"log/slog"
	"time"

	"github.com/ospfv3/ospfv3/internal/enum"
	"github.com/ospfv3/ospfv3/transport"
)

// A Config describes a router. Zero values are the RFCs' defaults; where zero has a meaning of its own the field is a
// pointer, as in new(uint8(0)). Facts about links, such as addresses and MTUs, are not configuration: see
// [Router.SetLink].
type Config struct {
	RouterID  RouterID // required
	Hostname  string   // told to other routers if set (RFC 5642); printable ASCII
	Instances []Instance
	Limits    Limits

	Transport transport.Transport // for [Router.Run] only, which requires it
	Sink      RouteSink           // for [Router.Run] only; nil leaves the routes to [Router.Snapshot]
	Seed      uint64              // with the Router ID, decides all that is random

	// Logger may be nil, which logs nothing. Its handler may block and may call the router, but not in Enabled.
	// [Router.Step] calls it before it returns. [Router.Run] calls it from a goroutine of its own, and drops what is more than
	// 4,096 records behind: see [Counters.LostLogRecords].
	Logger *slog.Logger

	// State is what the router's last life gave [Output.State] or SaveState, if anything. One that is damaged or stale
	// is logged, and the start is an ordinary one.
	State []byte
	// SaveState is [Output.State] for [Router.Run]. The router waits for it, and it must not call the router. A call that
	// fails is repeated, with delays that grow from 100 ms to 30 s, while the protocol goes on.
	SaveState func(state []byte) error
}

// Limits bound what neighbors can make a router hold. Past one, it refuses what is new and keeps what it has. Its own LSAs
// are counted apart and are always originated. If they take the LSDB past a limit, that is a [Problem].
type Limits struct {
	LSAs      int // in the database of each instance; zero is 4,000,000
	Bytes     int // of those LSAs on the wire; zero is 1 GiB
	Neighbors int // on each interface; zero is 2,048
}

// An Instance is one run of the protocol, with a database and a routing table of its own.
type Instance struct {
	Family Family
	// InstanceID names the instance, and is the default of its interfaces. It must be in the family's range (RFC 5838
	// §2.1), or from 128. Zero is the first of that range.
	InstanceID InstanceID
	Areas      []Area
	Externals  []External
	Internals  []Internal

	SPF  SPFDelays
	Role Role
	// LastResort sets a [Speaker]'s R-bit, without which FRR takes none of its externals. Its links still have the highest
	// cost, so traffic passes through it only if its area has no other path.
	LastResort      bool
	StubRouter      StubRouter
	GracefulRestart GracefulRestart
	// AlternativeBorder follows RFC 3509, in Cisco's interpretation: without the backbone a router borders no areas, and
	// without an adjacency there it takes the summaries of all its areas.
	AlternativeBorder bool
}

// Key returns the instance's name, as it is in a [RouteUpdate] and in events.
func (in Instance) Key() InstanceKey { return InstanceKey{in.Family, in.InstanceID}.resolved() }

// A Role is what part a router takes in forwarding.
type Role uint8

// The roles. A speaker and a listener learn all that a router does. But they are never Designated Router, border no
// areas, and have the R-bit clear and the highest cost on every link, so that no traffic passes through them. A speaker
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
	NoTransit bool // its R-bit is clear, so it is not used even then, and it borders no areas
	// OnStartup limits both to so long after a start that is not graceful. Zero is for good.
	OnStartup time.Duration
}

// GracefulRestart holds the parameters of RFC 5187 and RFC 3623.
type GracefulRestart struct {
	Enabled  bool          // for [Router.StopForRestart]
	Interval time.Duration // how long neighbors are asked to wait: whole seconds up to 1800; zero is 120 s
	NoHelper bool          // do not help neighbors restart
}

// SPFDelays are the parameters of [spf.Backoff]. Nil takes the value of RFC 8405 §6.
type SPFDelays struct {
	InitialDelay *time.Duration // 50 ms
	ShortDelay   *time.Duration // 200 ms
	LongDelay    *time.Duration // 5 s
	TimeToLearn  *time.Duration // 500 ms
	HoldDown     *time.Duration // 10 s
}

// An Interface holds the parameters of RFC 5340 C.3.
type Interface struct {
	Name       string // of its link, which need not exist yet; with another InstanceID it can be in another area too
	Type       InterfaceType
	Cost       uint16      // zero is 10
	Priority   *uint8      // nil is 1; zero can never be Designated Router or Backup
	Passive    bool        // advertise its prefixes, but send and accept nothing
	InstanceID *InstanceID // on this link; nil is that of the instance
	MTUIgnore  bool        // accept neighbors whose MTU is larger
	// SuppressLinkLSA is for point-to-point and point-to-multipoint interfaces in an IPv6 family.
	SuppressLinkLSA bool
	// Keys turn on the authentication trailer (RFC 7166).
	Keys []Key
	// Neighbors are for [NonBroadcast] and [PointToMultipoint]. Without any, the latter multicasts its Hellos, and
	// answers the routers that it hears.
	Neighbors []StaticNeighbor

	HelloInterval      time.Duration // whole seconds; zero is 10 s
	DeadInterval       time.Duration // whole seconds; zero is four times HelloInterval
	RetransmitInterval time.Duration // zero is 5 s
	TransmitDelay      time.Duration // whole seconds; zero is 1 s
	PollInterval       time.Duration // between Hellos to one of Neighbors that stays silent; zero is 120 s
}

// A ConfigError says which field of a [Config] is at fault.
type ConfigError struct {
	// Field is a path in the names of RFC 9129, such as "instances[0].areas[0].interfaces[1].hello-interval".
	Field string
	Err   error // matches [errors.ErrUnsupported] if the protocol allows what was asked
}

func (e *ConfigError) Error() string { return e.Field + ": " + e.Err.Error() }

func (e *ConfigError) Unwrap() error { return e.Err }

func faulty(field, format string, args ...any) *ConfigError {
	return &ConfigError{Field: field, Err: fmt.Errorf(format, args...)}
}

func (e *ConfigError) within(parent string, index int) *ConfigError {
	e.Field = fmt.Sprintf("%s[%d].%s", parent, index, e.Field)
	return e
}

// Validate returns a [ConfigError] for the first thing that [New] would refuse.
func (c Config) Validate() error {
	_, err := c.plan()
	return err
}
