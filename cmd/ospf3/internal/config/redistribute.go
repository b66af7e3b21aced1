package config

import (
	"errors"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/yamldoc"
	"github.com/ospfv3/ospfv3/fib"
)

type redistribute struct {
	Source     source      `yaml:"source" check:"required"`
	Prefixes   prefixRules `yaml:"prefixes,omitempty"`
	Metric     uint32      `yaml:"metric" default:"20"`
	MetricType uint8       `yaml:"metric-type" default:"2" check:"positive"`
	Tag        uint32      `yaml:"tag"`
}

func (r redistribute) convert() fib.RedistributionRule {
	return fib.RedistributionRule{
		Source:     r.Source.Protocol,
		Prefixes:   r.Prefixes.convert(),
		Attributes: fib.Attributes{Metric: r.Metric, MetricType: r.MetricType, Tag: r.Tag},
	}
}

type source struct{ fib.Protocol }

func (s *source) UnmarshalValue(v yamldoc.Value) {
	var word yamldoc.Word
	v.Decode(&word)
	if err := s.UnmarshalText([]byte(word)); err != nil {
		v.Failf("%w", err)
	}
}

type defaultRoute struct {
	Originate  bool   `yaml:"originate"`
	Always     bool   `yaml:"always"`
	Metric     uint32 `yaml:"metric" default:"1"`
	MetricType uint8  `yaml:"metric-type" default:"2" check:"positive"`
	Tag        uint32 `yaml:"tag"`
}

func (d defaultRoute) convert() fib.DefaultRoute {
	return fib.DefaultRoute{
		Originate:  d.Originate,
		Always:     d.Always,
		Attributes: fib.Attributes{Metric: d.Metric, MetricType: d.MetricType, Tag: d.Tag},
	}
}

type prefixRules []prefixRule

type prefixRule struct {
	Prefix netip.Prefix `yaml:"prefix"`
	GE     uint8        `yaml:"ge,omitempty"`
	LE     uint8        `yaml:"le,omitempty"`
	Deny   bool         `yaml:"deny"`
}

func (rules prefixRules) convert() ospfv3.PrefixRules {
	return convertAll(rules, func(r prefixRule) ospfv3.PrefixRule { return ospfv3.PrefixRule(r) })
}

// checkRedistribution refuses what the router would refuse only once a route is announced.
func (in *instance) checkRedistribution(fields yamldoc.Fields) {
	var field any
	switch {
	case len(in.Redistribute) > 0:
		field = &in.Redistribute
	case in.DefaultRoute.Originate:
		field = &in.DefaultRoute
	default:
		return
	}
	if in.Role == ospfv3.Listener {
		fields.Failf(field, "a listener announces no prefix")
	}
	if len(in.Areas) > 0 && !slices.ContainsFunc(in.Areas, func(a area) bool { return a.Type != ospfv3.StubArea }) {
		fields.Failf(field, "a router in stub areas only can bring in no route (RFC 2328 §3.6)")
	}
}

func (in *instance) checkKernelFilter(fields yamldoc.Fields) {
	err := in.KernelFilter.convert().Validate(in.Family)
	if invalid, ok := errors.AsType[*ospfv3.ConfigError](err); ok {
		fields.FailBelow(&in.KernelFilter, invalid.Field[len("prefixes"):], invalid.Err)
	}
}

func (in instance) redistribution(key ospfv3.InstanceKey) fib.Redistribution {
	return fib.Redistribution{Instance: key, Rules: convertAll(in.Redistribute, redistribute.convert), DefaultRoute: in.DefaultRoute.convert()}
}
