package ospfv3

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/origin"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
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

	HelloInterval      time.Duration // whole seconds; zero is 10 s
	DeadInterval       time.Duration // whole seconds; zero is four times HelloInterval
	RetransmitInterval time.Duration // zero is 5 s
	TransmitDelay      time.Duration // whole seconds; zero is 1 s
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

// An instancePlan is an Instance that has been checked, with its defaults filled in and no memory of the host's.
type instancePlan struct {
	key        InstanceKey
	areas      []origin.Area // by Area ID
	externals  map[netip.Prefix]lsa.External
	backoff    spf.Backoff
	interfaces []interfacePlan
}

type interfacePlan struct {
	name     string
	cost     uint16
	priority uint8
	fixed    fixedParameters
}

// fixedParameters cannot change while an interface is up.
type fixedParameters struct {
	area                                   AreaID
	options                                lsa.Options
	kind                                   InterfaceType
	instanceID                             InstanceID
	passive, mtuIgnore                     bool
	hello, dead, retransmit, transmitDelay time.Duration
}

type linkInstance struct {
	link string
	id   InstanceID
}

func (c Config) plan() ([]instancePlan, error) {
	if c.RouterID == 0 {
		return nil, faulty("router-id", "required, and not 0.0.0.0")
	}
	if len(c.Instances) == 0 {
		return nil, faulty("instances", "at least one is required")
	}
	var plans []instancePlan
	names, onLinks := map[InstanceID]bool{}, map[linkInstance]bool{}
	for n, instance := range c.Instances {
		plan, err := instance.plan(onLinks)
		if err == nil && names[plan.key.InstanceID] {
			err = faulty("instance-id", "%d is that of another instance", plan.key.InstanceID)
		}
		if err != nil {
			return nil, err.within("instances", n)
		}
		names[plan.key.InstanceID], plans = true, append(plans, plan)
	}
	return plans, nil
}

func (in Instance) plan(onLinks map[linkInstance]bool) (plan instancePlan, err *ConfigError) {
	switch {
	case in.Family != lsa.IPv6Unicast:
		return plan, faulty("family", "%v: %w: only %v is supported", in.Family, errors.ErrUnsupported, lsa.IPv6Unicast)
	case len(in.Areas) == 0:
		return plan, faulty("areas", "one is required")
	}
	plan = instancePlan{key: InstanceKey{in.Family, in.InstanceID}}
	if err = checkInstanceID(in.InstanceID); err != nil {
		return plan, err
	}
	if plan.backoff, err = in.SPF.backoff(); err != nil {
		return plan, err
	}
	names := map[string]bool{}
	for n, area := range in.Areas {
		if err = plan.addArea(area, names, onLinks); err != nil {
			return plan, err.within("areas", n)
		}
	}
	slices.SortFunc(plan.areas, func(a, b origin.Area) int { return cmp.Compare(a.ID, b.ID) })
	plan.externals, err = in.planExternals()
	return plan, err
}

func (plan *instancePlan) addArea(a Area, names map[string]bool, onLinks map[linkInstance]bool) *ConfigError {
	area, err := a.plan()
	if err != nil {
		return err
	}
	if slices.ContainsFunc(plan.areas, func(other origin.Area) bool { return other.ID == a.ID }) {
		return faulty("id", "%v is in this instance already", a.ID)
	}
	plan.areas = append(plan.areas, area)
	for n, each := range a.Interfaces {
		i, err := each.plan(plan.key.InstanceID)
		i.fixed.area, i.fixed.options = area.ID, area.Options
		onLink := linkInstance{i.name, i.fixed.instanceID}
		switch {
		case err != nil:
		case names[i.name]:
			err = faulty("name", "%q is in this instance already", i.name)
		case onLinks[onLink]:
			err = faulty("instance-id", "another instance uses %d on %q", onLink.id, i.name)
		}
		if err != nil {
			return err.within("interfaces", n)
		}
		names[i.name], onLinks[onLink], plan.interfaces = true, true, append(plan.interfaces, i)
	}
	return nil
}

// checkInstanceID keeps to the ranges of RFC 5838 §2.1.
func checkInstanceID(id InstanceID) *ConfigError {
	const perFamily, firstUnassigned = 32, 128
	if id >= perFamily && id < firstUnassigned {
		return faulty("instance-id", "%d belongs to %v (RFC 5838 §2.1)", id, Family(id/perFamily))
	}
	return nil
}

func (d SPFDelays) backoff() (spf.Backoff, *ConfigError) {
	b := spf.DefaultBackoff()
	for _, each := range []struct {
		field    string
		from, to *time.Duration
	}{
		{"initial-delay", d.InitialDelay, &b.InitialDelay},
		{"short-delay", d.ShortDelay, &b.ShortDelay},
		{"long-delay", d.LongDelay, &b.LongDelay},
		{"time-to-learn", d.TimeToLearn, &b.TimeToLearn},
		{"hold-down", d.HoldDown, &b.HoldDown},
	} {
		if *each.to = valueOr(each.from, *each.to); *each.to < 0 || *each.to > time.Hour {
			return b, faulty("spf."+each.field, "%v is not from 0s to 1h", *each.to)
		}
	}
	if b.HoldDown <= b.TimeToLearn {
		return b, faulty("spf.hold-down", "%v must be longer than time-to-learn, %v (RFC 8405 §6)", b.HoldDown, b.TimeToLearn)
	}
	return b, nil
}

func (i Interface) plan(instanceID InstanceID) (interfacePlan, *ConfigError) {
	const longest = math.MaxUint16 * time.Second
	f := fixedParameters{
		kind: i.Type, instanceID: valueOr(i.InstanceID, instanceID), passive: i.Passive, mtuIgnore: i.MTUIgnore,
		hello:         cmp.Or(i.HelloInterval, 10*time.Second),
		retransmit:    cmp.Or(i.RetransmitInterval, 5*time.Second),
		transmitDelay: cmp.Or(i.TransmitDelay, time.Second),
	}
	f.dead = cmp.Or(i.DeadInterval, min(4*f.hello, longest))
	plan := interfacePlan{name: i.Name, cost: cmp.Or(i.Cost, 10), priority: valueOr(i.Priority, 1), fixed: f}
	seconds := func(d, limit time.Duration) bool { return d > 0 && d <= limit && d%time.Second == 0 }
	switch {
	case i.Name == "":
		return plan, faulty("name", "required")
	case i.Type != Broadcast && i.Type != PointToPoint:
		return plan, faulty("type", "unknown: %v", i.Type)
	case !seconds(f.hello, longest):
		return plan, faulty("hello-interval", "%v is not whole seconds from 1 to 65535", f.hello)
	case !seconds(f.dead, longest):
		return plan, faulty("dead-interval", "%v is not whole seconds from 1 to 65535", f.dead)
	case f.dead <= f.hello:
		return plan, faulty("dead-interval", "%v must be longer than hello-interval, %v", f.dead, f.hello)
	case f.retransmit < 10*time.Millisecond || f.retransmit > time.Hour:
		return plan, faulty("retransmit-interval", "%v is not from 10ms to 1h", f.retransmit)
	case !seconds(f.transmitDelay, lsa.MaxAgeDiff):
		return plan, faulty("transmit-delay", "%v is not whole seconds from 1 to 900", f.transmitDelay)
	}
	return plan, checkInstanceID(f.instanceID)
}

func valueOr[T any](p *T, otherwise T) T {
	if p == nil {
		return otherwise
	}
	return *p
}
