package ospfv3

import (
	"fmt"
	"log/slog"
	"time"

	"github.com/ospfv3/ospfv3/transport"
)

// A Config describes a router. Zero values are the RFCs' defaults; where zero has a meaning of its own the field is a
// pointer, as in new(uint8(0)). Facts about links, such as addresses and MTUs, are not configuration: see
// [Router.SetLink].
type Config struct {
	RouterID  RouterID // required
	Instances []Instance

	Transport transport.Transport // for [Router.Run] only, which requires it
	Sink      RouteSink           // for [Router.Run] only; nil leaves the routes to [Router.Snapshot]
	Logger    *slog.Logger        // nil logs nothing
	Seed      uint64              // with the Router ID, decides all that is random
}

// An Instance is one run of the protocol, with a database and a routing table of its own.
type Instance struct {
	Family     Family     // only IPv6 unicast is supported
	InstanceID InstanceID // names the instance, and is the default of its interfaces
	SPF        SPFDelays
	Areas      []Area
	Externals  []External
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
	Name       string // of its link, which need not exist yet
	Type       InterfaceType
	Cost       uint16      // zero is 10
	Priority   *uint8      // nil is 1; zero can never be Designated Router or Backup
	Passive    bool        // advertise its prefixes, but send and accept nothing
	InstanceID *InstanceID // on this link; nil is that of the instance
	MTUIgnore  bool        // accept neighbours whose MTU is larger
	// Neighbors are for [NonBroadcast] and [PointToMultipoint]. Without any, the latter multicasts its Hellos.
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
