package fib

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
)

// vrfDefaultMetric is that of the unreachable default route with which Linux's documentation ends the table of a VRF.
const vrfDefaultMetric = 4278198272

// A Redistribution says which of the kernel's routes one instance announces as externals.
type Redistribution struct {
	Instance ospfv3.InstanceKey
	// Rules are tried in order. The first that permits one of a prefix's routes gives the prefix its attributes, whichever of
	// those routes the kernel prefers.
	Rules        []RedistributionRule
	DefaultRoute DefaultRoute
}

// A RedistributionRule selects routes by their protocol and their prefix.
type RedistributionRule struct {
	Source   Protocol
	Prefixes ospfv3.PrefixRules // none is all, the default route included
	Attributes
}

// A DefaultRoute is originated as an external. It goes before any rule that permits the same prefix.
type DefaultRoute struct {
	Originate bool // while the kernel has a default route that is not ours
	Always    bool // with Originate: whatever the kernel has
	Attributes
}

// Attributes are those of the [ospfv3.External] that a route becomes.
type Attributes struct {
	Metric     uint32 // below 2²⁴-1
	MetricType uint8  // zero is 2
	Tag        uint32
}

// Validate returns an [ospfv3.ConfigError] for the first thing that [Redistribute] would refuse in r itself. Its field is a path
// such as "redistribute[0].prefixes[1].le" or "default-route.metric".
func (r Redistribution) Validate() error {
	for n, rule := range r.Rules {
		err := errors.Join(rule.Prefixes.Validate(r.Instance.Family), rule.validate())
		if err != nil {
			return within(fmt.Sprintf("redistribute[%d]", n), err)
		}
	}
	return within("default-route", r.DefaultRoute.validate())
}

func within(parent string, err error) error {
	if invalid, ok := errors.AsType[*ospfv3.ConfigError](err); ok {
		return &ospfv3.ConfigError{Field: parent + "." + invalid.Field, Err: invalid.Err}
	}
	return err
}

func (a Attributes) validate() error {
	switch {
	case a.Metric >= lsa.Infinity:
		return &ospfv3.ConfigError{Field: "metric", Err: fmt.Errorf("%d is not below %d, which means unreachable", a.Metric, lsa.Infinity)}
	case a.MetricType > 2:
		return &ospfv3.ConfigError{Field: "metric-type", Err: fmt.Errorf("%d is neither 1 nor 2", a.MetricType)}
	}
	return nil
}

func (a Attributes) external(prefix netip.Prefix) ospfv3.External {
	return ospfv3.External{Prefix: prefix, Metric: a.Metric, MetricType: a.MetricType, Tag: a.Tag}
}

// clone returns a copy that shares no memory, and has the Instance ID filled in.
func (r Redistribution) clone() Redistribution {
	r.Instance = ospfv3.Instance{Family: r.Instance.Family, InstanceID: r.Instance.InstanceID}.Key()
	r.Rules = slices.Clone(r.Rules)
	for n := range r.Rules {
		r.Rules[n].Prefixes = slices.Clone(r.Rules[n].Prefixes)
	}
	return r
}

func (r Redistribution) defaultPrefix() netip.Prefix {
	if r.Instance.Family.Is4() {
		return netip.PrefixFrom(netip.IPv4Unspecified(), 0)
	}
	return netip.PrefixFrom(netip.IPv6Unspecified(), 0)
}

// readsKernel reports whether the kernel's table has any bearing on what is announced.
func (r Redistribution) readsKernel() bool {
	return len(r.Rules) > 0 || r.DefaultRoute.Originate && !r.DefaultRoute.Always
}

// wants reports whether a route could lead to an announcement.
func (r Redistribution) wants(prefix netip.Prefix, protocol Protocol) bool {
	_, announced := r.decide(prefix, []KernelRoute{{Protocol: protocol}})
	return announced
}

// decide says whether a prefix with these routes is announced, and how.
func (r Redistribution) decide(prefix netip.Prefix, routes []KernelRoute) (_ Attributes, announced bool) {
	if !r.Instance.Family.Holds(prefix.Addr()) {
		return Attributes{}, false
	}
	if prefix.Bits() == 0 {
		routes = slices.DeleteFunc(slices.Clone(routes), func(k KernelRoute) bool { return k.Discard && k.Metric == vrfDefaultMetric })
		if d := r.DefaultRoute; d.Originate && (d.Always || len(routes) > 0) {
			return d.Attributes, true
		}
	}
	for _, rule := range r.Rules {
		fromSource := slices.ContainsFunc(routes, func(k KernelRoute) bool { return k.Protocol == rule.Source })
		if fromSource && rule.Prefixes.Permits(prefix) {
			return rule.Attributes, true
		}
	}
	return Attributes{}, false
}
