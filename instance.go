package ospfv3

import (
	"log/slog"
	"math"
	"slices"

	"github.com/ospfv3/ospfv3/internal/instance"
	"github.com/ospfv3/ospfv3/internal/origin"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// A protocol is an instance as the router sees it. The instance inside is replaced when it has to start afresh.
type protocol struct {
	*instance.Instance
	key       InstanceKey
	plan      *instancePlan // that it runs by
	wanted    *instancePlan // the latest; nil if the configuration no longer has it
	leaving   bool          // it stops, to be replaced or removed
	unchecked []*port       // new ones, whose links may not exist
	sources   origin.Sources
	ports     map[portName]*port
	problems  problems
	delivery

	delayedRevision uint64 // as the topology feeds have been told
}

// port returns the router's side of one of the instance's ports.
func (in *protocol) port(p *instance.Port) *port {
	return in.ports[portName{p.Name, p.Config().AreaID}]
}

func (r *Router) instance(key InstanceKey) *protocol {
	if at := slices.IndexFunc(r.instances, func(in *protocol) bool { return in.key == key }); at >= 0 {
		return r.instances[at]
	}
	return nil
}

// planned returns the latest plan of an instance.
func (r *Router) planned(key InstanceKey) (*instancePlan, error) {
	if at := slices.IndexFunc(r.plans, func(plan *instancePlan) bool { return plan.key == key.resolved() }); at >= 0 {
		return r.plans[at], nil
	}
	return nil, faulty("instance", "the router has no instance %v", key.resolved())
}

func (r *Router) apply(plans []*instancePlan) {
	if r.stopping {
		return
	}
	r.id = plans[0].routerID
	var instances []*protocol
	for _, plan := range plans {
		in := r.instance(plan.key)
		if in == nil {
			in = &protocol{key: plan.key, ports: map[portName]*port{}, problems: problems{}}
			r.renew(in, plan)
		}
		in.wanted, instances = plan, append(instances, in)
	}
	for _, in := range r.instances {
		if !slices.Contains(instances, in) {
			in.wanted, in.sources.Announced, instances = nil, origin.Statements{}, append(instances, in)
		}
	}
	r.instances = instances
	// All removals come first, since an Instance ID on a link may pass from one instance to another.
	for _, in := range instances {
		in.leaving = in.leaving || in.wanted == nil || in.wanted.routerID != in.plan.routerID
		if in.leaving {
			in.Stop(r.now)
		} else {
			r.removePortsUnlike(in, in.wanted.interfaces)
		}
	}
	for _, in := range instances {
		if !in.leaving {
			r.follow(in, in.wanted)
		}
	}
}

// renew gives a protocol a new instance, which owes the sink what the old one did.
func (r *Router) renew(in *protocol, plan *instancePlan) {
	old, log := in.Instance, r.log.With("instance", in.key)
	in.plan, in.leaving, in.toldComplete = plan, false, false
	in.Instance = instance.New(instance.Config{
		RouterID: plan.routerID, Family: in.key.Family, Random: r.random, Log: log, Sources: &in.sources,
		OnForeign: func(d lsdb.Domain, l lsa.LSA, reachable bool) {
			r.publish(LSAEvent{Time: r.now, Instance: in.key, ForeignLSA: ForeignLSA{d, l, reachable}})
		},
		OnPrefixesLeftOut: func(p *instance.Port, count int) { r.reportPrefixesLeftOut(in.port(p), count) },
		OnContest: func(key lsa.Key) {
			r.complain(complaintKey{topic: "duplicate"}, slog.LevelError, "another router has our Router ID: it keeps overwriting our LSAs",
				slog.Any("instance", in.key), slog.String("lsa", key.String()))
			r.publish(DuplicateIDEvent{Time: r.now, Instance: in.key})
		},
	})
	in.SetTime(r.now)
	if old != nil {
		_, withdrawn := old.Routes.AppendChanges(nil, nil, math.MaxInt)
		for _, prefix := range withdrawn {
			in.Routes.Repeat(prefix)
		}
	}
}

// follow brings an instance, which has no port that the plan lacks, in line with it.
func (r *Router) follow(in *protocol, plan *instancePlan) {
	in.plan = plan
	in.Apply(plan.settings)
	in.Restate(in.sources.Configured.Replace(plan.statements))
	for _, i := range plan.interfaces {
		r.setPort(in, i)
	}
}

// replaceStopped starts anew, or forgets, the instances that a new configuration has stopped.
func (r *Router) replaceStopped() {
	for _, in := range r.instances {
		if in.leaving && in.Stopped() && !r.stopping {
			r.removePortsUnlike(in, nil)
			if in.wanted != nil {
				r.renew(in, in.wanted)
				r.follow(in, in.wanted)
			}
		}
	}
	r.instances = slices.DeleteFunc(r.instances, func(in *protocol) bool {
		return in.wanted == nil && in.Stopped() && (r.driver != nil && r.sink == nil || !in.hasUpdate() && !in.owes())
	})
}
