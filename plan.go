package ospfv3

import (
	"cmp"
	"errors"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/origin"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

// An instancePlan is an Instance that has been checked, with its defaults filled in and no memory of the host's.
type instancePlan struct {
	key        InstanceKey
	areas      []origin.Area // by Area ID
	externals  map[netip.Prefix]lsa.External
	backoff    spf.Backoff
	interfaces []interfacePlan
}

type interfacePlan struct {
	name      string
	cost      uint16
	priority  uint8
	fixed     fixedParameters
	neighbors []StaticNeighbor // fixed too
}

// fixedParameters cannot change while an interface is up.
type fixedParameters struct {
	area                                         AreaID
	options                                      lsa.Options
	kind                                         InterfaceType
	instanceID                                   InstanceID
	passive, mtuIgnore                           bool
	hello, dead, retransmit, transmitDelay, poll time.Duration
	transit                                      AreaID   // of a virtual link
	peer                                         RouterID // at its far end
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
		plan, err := instance.plan(c.RouterID, onLinks)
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

func (in Instance) plan(self RouterID, onLinks map[linkInstance]bool) (plan instancePlan, err *ConfigError) {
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
		if err = cmp.Or(plan.addArea(area, names, onLinks), plan.addVirtualLinks(area, self, names)); err != nil {
			return plan, err.within("areas", n)
		}
	}
	if !slices.ContainsFunc(in.Areas, func(a Area) bool { return a.ID == 0 }) && slices.ContainsFunc(in.Areas, func(a Area) bool { return len(a.VirtualLinks) > 0 }) {
		plan.areas = append(plan.areas, origin.Area{Options: NormalArea.options()})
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

func (plan *instancePlan) addVirtualLinks(transit Area, self RouterID, names map[string]bool) *ConfigError {
	for n, each := range transit.VirtualLinks {
		i, err := each.plan(transit, self, plan.key.InstanceID)
		if err == nil && names[i.name] {
			err = faulty("router-id", "%v is listed twice", each.RouterID)
		}
		if err != nil {
			return err.within("virtual-links", n)
		}
		names[i.name], plan.interfaces = true, append(plan.interfaces, i)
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
		poll:          cmp.Or(i.PollInterval, 2*time.Minute),
	}
	f.dead = cmp.Or(i.DeadInterval, min(4*f.hello, longest))
	plan := interfacePlan{name: i.Name, cost: cmp.Or(i.Cost, 10), priority: valueOr(i.Priority, 1), fixed: f, neighbors: slices.Clone(i.Neighbors)}
	seconds := func(d, limit time.Duration) bool { return d > 0 && d <= limit && d%time.Second == 0 }
	switch {
	case i.Name == "":
		return plan, faulty("name", "required")
	case i.Type > PointToMultipoint:
		return plan, faulty("type", "%v is none that an interface can have", i.Type)
	case len(i.Neighbors) > 0 && i.Type != NonBroadcast && i.Type != PointToMultipoint:
		return plan, faulty("neighbors", "an interface of type %v finds them by itself", i.Type)
	case !seconds(f.poll, longest):
		return plan, faulty("poll-interval", "%v is not whole seconds from 1 to 65535", f.poll)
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
	return plan, cmp.Or(checkInstanceID(f.instanceID), checkNeighbors(i.Neighbors))
}

func checkNeighbors(neighbors []StaticNeighbor) *ConfigError {
	seen := map[netip.Addr]bool{}
	for n, each := range neighbors {
		switch a := each.Addr; {
		case !a.IsValid():
			return faulty("address", "required").within("neighbors", n)
		case !a.Is6() || a.Is4In6() || !a.IsLinkLocalUnicast() || a.Zone() != "":
			return faulty("address", "%q is no link-local IPv6 address without a zone (RFC 5340 C.5)", a).within("neighbors", n)
		case seen[a]:
			return faulty("address", "%v is listed twice", a).within("neighbors", n)
		}
		seen[each.Addr] = true
	}
	return nil
}

func valueOr[T any](p *T, otherwise T) T {
	if p == nil {
		return otherwise
	}
	return *p
}
