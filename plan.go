package ospfv3

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/ospfv3/ospfv3/internal/instance"
	"github.com/ospfv3/ospfv3/internal/origin"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/spf"
)

// An instancePlan is an Instance that has been checked, with its defaults filled in and no memory of the host's. It
// never changes.
type instancePlan struct {
	routerID     RouterID
	key          InstanceKey
	role         Role
	settings     instance.Settings
	statements   origin.Statements
	interfaces   []interfacePlan
	maxNeighbors int
	gracePeriod  time.Duration // zero if it does not restart gracefully
}

type linkInstance struct {
	link string
	id   InstanceID
}

func (c Config) plan() ([]*instancePlan, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	var plans []*instancePlan
	names, onLinks := map[InstanceID]bool{}, map[linkInstance]bool{}
	for n, each := range c.Instances {
		plan := &instancePlan{
			routerID: c.RouterID, key: each.Key(), maxNeighbors: c.Limits.Neighbors,
			settings: instance.Settings{Hostname: c.Hostname, Limits: flood.Limits{LSAs: c.Limits.LSAs, Bytes: c.Limits.Bytes}},
		}
		err := plan.fill(each, onLinks)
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

func (c Config) check() *ConfigError {
	const longestHostname = 255
	switch {
	case c.RouterID == 0:
		return faulty("router-id", "required, and not 0.0.0.0")
	case len(c.Instances) == 0:
		return faulty("instances", "at least one is required")
	case len(c.Hostname) > longestHostname || strings.ContainsFunc(c.Hostname, func(r rune) bool { return r < ' ' || r > '~' }):
		return faulty("hostname", "%q is not up to %d printable ASCII characters (RFC 5642 §3.1)", c.Hostname, longestHostname)
	case min(c.Limits.LSAs, c.Limits.Bytes, c.Limits.Neighbors) < 0:
		return faulty("limits", "none can be negative")
	}
	return nil
}

func (plan *instancePlan) fill(in Instance, onLinks map[linkInstance]bool) (err *ConfigError) {
	switch {
	case in.Family > IPv4Multicast:
		return faulty("family", "unknown: %v", in.Family)
	case len(in.Areas) == 0:
		return faulty("areas", "one is required")
	}
	err = cmp.Or(checkInstanceID(plan.key.InstanceID, in.Family), plan.setStance(in), plan.setRestart(in.GracefulRestart))
	if err != nil {
		return err
	}
	plan.settings.Backoff, err = in.SPF.backoff()
	if err != nil {
		return err
	}
	names := map[portName]bool{}
	for n, area := range in.Areas {
		err = cmp.Or(plan.addArea(area, names, onLinks), plan.addVirtualLinks(area, names))
		if err != nil {
			return err.within("areas", n)
		}
	}
	if plan.checkArea(0) != nil && slices.ContainsFunc(in.Areas, func(a Area) bool { return len(a.VirtualLinks) > 0 }) {
		plan.settings.Areas = append(plan.settings.Areas, origin.Area{Options: NormalArea.options(in.Family)})
	}
	slices.SortFunc(plan.settings.Areas, func(a, b origin.Area) int { return cmp.Compare(a.ID, b.ID) })
	plan.statements, err = Announcements{Externals: in.Externals, Internals: in.Internals}.plan(plan)
	return err
}

func (plan *instancePlan) setStance(in Instance) *ConfigError {
	stub, s := in.StubRouter, &plan.settings
	switch {
	case in.Role > Listener:
		return faulty("role", "unknown: %v", in.Role)
	case in.LastResort && in.Role != Speaker:
		return faulty("last-resort", "it is for a speaker, and this is a %v", in.Role)
	case stub.OnStartup < 0 || stub.OnStartup > 0 && !stub.MaxMetric && !stub.NoTransit:
		return faulty("stub-router.on-startup", "%v: it must be positive, and needs max-metric or no-transit", stub.OnStartup)
	}
	aside, permanent := in.Role != Forwarder, stub.OnStartup == 0
	plan.role, s.Stub, s.StubFor = in.Role, origin.Stance{MaxMetric: stub.MaxMetric, NoTransit: stub.NoTransit}, stub.OnStartup
	s.Stance = origin.Stance{
		Alternative: in.AlternativeBorder, NoPrefixes: in.Role == Listener,
		MaxMetric: aside || permanent && stub.MaxMetric, NoTransit: aside && !in.LastResort || permanent && stub.NoTransit,
		NoBorder: aside || permanent && stub.NoTransit,
	}
	s.Capabilities |= lsa.CanBeStubRouter
	return nil
}

func (plan *instancePlan) setRestart(g GracefulRestart) *ConfigError {
	period := cmp.Or(g.Interval, 2*time.Minute)
	if period < 0 || period > lsa.RefreshTime || period%time.Second != 0 {
		return faulty("graceful-restart.restart-interval", "%v is not whole seconds from 1 to 1800 (RFC 3623 §2.1)", period)
	}
	if g.Enabled {
		plan.gracePeriod = period
		plan.settings.Capabilities |= lsa.CanRestartGracefully
	}
	if !g.NoHelper {
		plan.settings.Capabilities |= lsa.CanHelpRestart
	}
	return nil
}

func (plan *instancePlan) hasArea(match func(origin.Area) bool) bool {
	return slices.ContainsFunc(plan.settings.Areas, match)
}

func (plan *instancePlan) checkArea(id AreaID) *ConfigError {
	if !plan.hasArea(func(a origin.Area) bool { return a.ID == id }) {
		return faulty("area", "the instance has no area %v", id)
	}
	return nil
}

func (plan *instancePlan) addArea(a Area, names map[portName]bool, onLinks map[linkInstance]bool) *ConfigError {
	area, err := a.plan(plan.key.Family)
	if err != nil {
		return err
	}
	if plan.checkArea(a.ID) == nil {
		return faulty("id", "%v is in this instance already", a.ID)
	}
	plan.settings.Areas = append(plan.settings.Areas, area)
	for n, each := range a.Interfaces {
		i, err := each.plan(plan.key)
		i.fixed.area, i.fixed.options = area.ID, area.Options
		if plan.role != Forwarder {
			i.priority = 0
		}
		onLink := linkInstance{i.name, i.fixed.instanceID}
		switch {
		case err != nil:
		case names[i.portName()]:
			err = faulty("name", "%q is in this area already", i.name)
		case onLinks[onLink] && slices.ContainsFunc(plan.interfaces, func(other interfacePlan) bool { return other.name == i.name }):
			err = faulty("name", "%q is in this instance already, and needs another instance-id in each area (RFC 5340 §2.4)", i.name)
		case onLinks[onLink]:
			err = faulty("instance-id", "another instance uses %d on %q", onLink.id, i.name)
		}
		if err != nil {
			return err.within("interfaces", n)
		}
		names[i.portName()], onLinks[onLink], plan.interfaces = true, true, append(plan.interfaces, i)
	}
	return nil
}

func (plan *instancePlan) addVirtualLinks(transit Area, names map[portName]bool) *ConfigError {
	if len(transit.VirtualLinks) > 0 && plan.role != Forwarder {
		return faulty("virtual-links", "a %v borders no areas", plan.role)
	}
	for n, each := range transit.VirtualLinks {
		i, err := each.plan(transit, plan.routerID, plan.key)
		if err == nil && names[i.portName()] {
			err = faulty("router-id", "%v is listed twice", each.RouterID)
		}
		if err != nil {
			return err.within("virtual-links", n)
		}
		names[i.portName()], plan.interfaces = true, append(plan.interfaces, i)
	}
	return nil
}

func checkInstanceID(id InstanceID, family Family) *ConfigError {
	if owner, assigned := id.Family(); assigned && owner != family {
		return faulty("instance-id", "%d belongs to %v (RFC 5838 §2.1)", id, owner)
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
		*each.to = valueOr(each.from, *each.to)
		if *each.to < 0 || *each.to > time.Hour {
			return b, faulty("spf."+each.field, "%v is not from 0s to 1h", *each.to)
		}
	}
	if b.HoldDown <= b.TimeToLearn {
		return b, faulty("spf.hold-down", "%v must be longer than time-to-learn, %v (RFC 8405 §6)", b.HoldDown, b.TimeToLearn)
	}
	return b, nil
}

func valueOr[T any](p *T, otherwise T) T {
	if p == nil {
		return otherwise
	}
	return *p
}
