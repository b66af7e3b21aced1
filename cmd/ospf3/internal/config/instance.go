package config

import (
	"cmp"
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/yamldoc"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/spf"
)

type instance struct {
	Family            ospfv3.Family       `yaml:"family"`
	InstanceID        *ospfv3.InstanceID  `yaml:"instance-id,omitempty"`
	Role              ospfv3.Role         `yaml:"role"`
	LastResort        bool                `yaml:"last-resort"`
	SPF               spfDelays           `yaml:"spf,omitempty"`
	MinLSInterval     *time.Duration      `yaml:"min-ls-interval,omitempty"`
	MinLSArrival      *time.Duration      `yaml:"min-ls-arrival,omitempty"`
	StubRouter        stubRouter          `yaml:"stub-router"`
	GracefulRestart   gracefulRestart     `yaml:"graceful-restart"`
	AlternativeBorder bool                `yaml:"alternative-border"`
	V6Bit             bool                `yaml:"v6-bit" default:"true"`
	DoNotAge          bool                `yaml:"do-not-age"`
	ExtendedLSAs      ospfv3.ExtendedMode `yaml:"extended-lsa"`
	TERouterAddress   *netip.Addr         `yaml:"te-router-address,omitempty"`
	SRMPLS            *srMPLS             `yaml:"segment-routing,omitempty"`
	SRv6              srv6                `yaml:"srv6,omitempty"`
	FastReroute       fastReroute         `yaml:"fast-reroute"`
	Externals         []external          `yaml:"external,omitempty"`
	Internals         []internal          `yaml:"internal,omitempty"`
	AutoCost          autoCost            `yaml:"auto-cost"`
	SummaryAddresses  []addressRange      `yaml:"summary-addresses,omitempty"`
	Redistribute      []redistribute      `yaml:"redistribute,omitempty"`
	DefaultRoute      defaultRoute        `yaml:"default-route"`
	KernelFilter      prefixRules         `yaml:"kernel-filter,omitempty"`
	InterfaceDefaults interfaceDefaults   `yaml:"interface-defaults,omitempty"`
	Areas             []area              `yaml:"areas"`
}

func (in *instance) Check(fields yamldoc.Fields) {
	hasInterfaces := slices.ContainsFunc(in.Areas, func(a area) bool { return len(a.Interfaces) > 0 })
	if len(in.Areas) > 0 && !hasInterfaces {
		fields.FailBelow(&in.Areas, "[0].interfaces", errors.New("at least one is required"))
	}
	in.checkRedistribution(fields)
	in.checkKernelFilter(fields)
}

func (in instance) convert() ospfv3.Instance {
	converted := ospfv3.Instance{
		Family:             in.Family,
		InstanceID:         orZero(in.InstanceID),
		Role:               in.Role,
		LastResort:         in.LastResort,
		SPF:                ospfv3.SPFDelays(in.SPF),
		MinLSInterval:      in.MinLSInterval,
		MinLSArrival:       in.MinLSArrival,
		StubRouter:         in.StubRouter.convert(),
		GracefulRestart:    in.GracefulRestart.convert(),
		AlternativeBorder:  in.AlternativeBorder,
		ClearV6Bit:         !in.V6Bit,
		DoNotAge:           in.DoNotAge,
		ExtendedLSAs:       in.ExtendedLSAs,
		TERouterAddress:    orZero(in.TERouterAddress),
		SRMPLS:             orZero(in.SRMPLS).convert(),
		SRv6:               ospfv3.SRv6{Locators: convertAll(in.SRv6.Locators, locator.convert)},
		FastReroute:        in.FastReroute.convert(),
		ReferenceBandwidth: in.AutoCost.convert(),
		SummaryAddresses:   convertAll(in.SummaryAddresses, addressRange.convert),
		Externals:          convertAll(in.Externals, external.convert),
		Internals:          convertAll(in.Internals, internal.convert),
		Areas:              convertAll(in.Areas, area.convert),
	}
	if in.InstanceID == nil {
		takeInstanceIDFromInterfaces(&converted)
	}
	return converted
}

// takeInstanceIDFromInterfaces gives an instance the Instance ID of its first interface. Interfaces that state none get
// the first of the family's range, and not that of the instance.
func takeInstanceIDFromInterfaces(in *ospfv3.Instance) {
	var first *ospfv3.InstanceID
	for _, a := range in.Areas {
		for n := range a.Interfaces {
			i := &a.Interfaces[n]
			i.InstanceID = cmp.Or(i.InstanceID, new(packet.FirstInstanceID(in.Family)))
			first = cmp.Or(first, i.InstanceID)
		}
	}
	in.InstanceID = orZero(first)
}

type spfDelays struct {
	InitialDelay *time.Duration `yaml:"initial-delay,omitempty"`
	ShortDelay   *time.Duration `yaml:"short-delay,omitempty"`
	LongDelay    *time.Duration `yaml:"long-delay,omitempty"`
	TimeToLearn  *time.Duration `yaml:"time-to-learn,omitempty"`
	HoldDown     *time.Duration `yaml:"hold-down,omitempty"`
}

type autoCost struct {
	Enabled            bool   `yaml:"enabled"`
	ReferenceBandwidth uint32 `yaml:"reference-bandwidth" default:"100000" check:"positive"` // in Mbit/s, as in RFC 9129
}

func (a autoCost) convert() (bitsPerSecond uint64) {
	if !a.Enabled {
		return 0
	}
	return uint64(a.ReferenceBandwidth) * 1_000_000
}

type stubRouter struct {
	MaxMetric bool          `yaml:"max-metric" default:"true"`
	NoTransit bool          `yaml:"no-transit"`
	OnStartup time.Duration `yaml:"on-startup,omitempty" check:"positive"`
}

// UnmarshalValue accepts a mapping, or a boolean that stands for max-metric alone.
func (s *stubRouter) UnmarshalValue(v yamldoc.Value) {
	type mapping stubRouter // without this method
	if v.IsMapping() {
		v.Decode((*mapping)(s))
	} else {
		v.Decode(&s.MaxMetric)
	}
}

func (s stubRouter) convert() ospfv3.StubRouter {
	return ospfv3.StubRouter{MaxMetric: s.MaxMetric, NoTransit: s.NoTransit, OnStartup: s.OnStartup}
}

type gracefulRestart struct {
	Enabled   bool          `yaml:"enabled"`
	Unplanned bool          `yaml:"unplanned"`
	Helper    bool          `yaml:"helper" default:"true"`
	Interval  time.Duration `yaml:"restart-interval,omitempty" check:"positive"`
}

func (g gracefulRestart) convert() ospfv3.GracefulRestart {
	return ospfv3.GracefulRestart{Enabled: g.Enabled, Unplanned: g.Unplanned, NoHelper: !g.Helper, Interval: g.Interval}
}

type fastReroute struct {
	Method     spf.RepairMethod `yaml:"method"`
	Protect    string           `yaml:"protect" default:"link" choices:"link,node"`
	AvoidSRLGs bool             `yaml:"avoid-srlgs"`
}

func (f fastReroute) convert() ospfv3.FastReroute {
	return ospfv3.FastReroute{Method: f.Method, ProtectNode: f.Protect == "node", AvoidSRLGs: f.AvoidSRLGs}
}

type external struct {
	Prefix         netip.Prefix `yaml:"prefix"`
	Metric         uint32       `yaml:"metric" default:"20"`
	MetricType     uint8        `yaml:"metric-type,omitempty" check:"positive"`
	Tag            uint32       `yaml:"tag"`
	ForwardingAddr *netip.Addr  `yaml:"forwarding-address,omitempty"`
	Propagate      bool         `yaml:"propagate" default:"true"`
	DN             bool         `yaml:"dn-bit"`
	NoUnicast      bool         `yaml:"no-unicast"`
}

func (e external) convert() ospfv3.External {
	return ospfv3.External{
		Prefix:         e.Prefix,
		Metric:         e.Metric,
		MetricType:     e.MetricType,
		Tag:            e.Tag,
		ForwardingAddr: orZero(e.ForwardingAddr),
		NoPropagate:    !e.Propagate,
		DN:             e.DN,
		NoUnicast:      e.NoUnicast,
	}
}

type internal struct {
	Prefix       netip.Prefix  `yaml:"prefix"`
	AreaID       ospfv3.AreaID `yaml:"area"`
	Metric       uint16        `yaml:"metric"`
	NoUnicast    bool          `yaml:"no-unicast"`
	LocalAddress bool          `yaml:"local-address"`
}

func (i internal) convert() ospfv3.Internal {
	return ospfv3.Internal{Prefix: i.Prefix, AreaID: i.AreaID, Metric: i.Metric, NoUnicast: i.NoUnicast, LocalAddress: i.LocalAddress}
}
