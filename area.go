package ospfv3

import (
	"fmt"
	"net/netip"
	"reflect"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/enum"
	"github.com/ospfv3/ospfv3/internal/origin"
	"github.com/ospfv3/ospfv3/lsa"
)

// An Area is an OSPF area and the router's interfaces in it. With working interfaces in more than one, the router is
// an area border router.
type Area struct {
	ID         AreaID // zero is the backbone
	Type       AreaType
	Interfaces []Interface
	// VirtualLinks cross this area, and belong to the backbone.
	VirtualLinks []VirtualLink

	// These have an effect in an area border router only.
	Ranges      []Range
	NoSummary   bool    // send nothing but a default route into a stub area or an NSSA
	DefaultCost *uint32 // of that default route; nil is 1
	NSSA        NSSABorder
}

// NSSABorder holds the parameters of RFC 3101 Appendix D with which a router borders an NSSA.
type NSSABorder struct {
	AlwaysTranslate   bool           // whoever is elected
	StabilityInterval *time.Duration // for which a deposed translator goes on; nil is 40 s
	NoDefault         bool           // send no default route as an NSSA-LSA
	DefaultMetricType uint8          // of that route; zero is 2
	// Ranges are translated in place of the NSSA's externals within them (RFC 3101 §3.2). While one is, the router has a
	// route to it that discards.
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

// options is RFC 5340 §4.4.3.1 and RFC 5838 §2.2.
func (t AreaType) options(family Family) lsa.Options {
	options := lsa.OptionAF | lsa.OptionR | [...]lsa.Options{NormalArea: lsa.OptionE, NSSA: lsa.OptionN}[t]
	if !family.Is4() {
		options |= lsa.OptionV6
	}
	return options
}

// A Range is shown to other areas in place of the area's prefixes within it, at the largest of their costs. While it
// holds any, the router has a route to it that discards.
type Range struct {
	Prefix netip.Prefix
	Hidden bool   // show neither the range nor its prefixes
	Tag    uint32 // for [NSSABorder.Ranges] only
}

// A VirtualLink joins the router to the backbone, or mends it, across another area (RFC 2328 §15). Both ends must have
// it, and a global address. In a [Snapshot] it is an interface named "virtual:AREA:ROUTER".
type VirtualLink struct {
	RouterID RouterID // of the far end

	// These are as in [Interface].
	InstanceID                                                     *InstanceID
	Keys                                                           []Key
	HelloInterval, DeadInterval, RetransmitInterval, TransmitDelay time.Duration
}

func virtualLinkName(transit AreaID, far RouterID) string {
	return fmt.Sprintf("virtual:%v:%v", transit, far)
}

func (v VirtualLink) plan(transit Area, self RouterID, key InstanceKey) (interfacePlan, *ConfigError) {
	plan, err := Interface{
		Name: virtualLinkName(transit.ID, v.RouterID), Priority: new(uint8), InstanceID: v.InstanceID, Keys: v.Keys,
		HelloInterval: v.HelloInterval, DeadInterval: v.DeadInterval, RetransmitInterval: v.RetransmitInterval, TransmitDelay: v.TransmitDelay,
	}.plan(key)
	f := &plan.fixed
	f.kind, f.options, f.transit, f.peer = iface.Virtual, NormalArea.options(key.Family), transit.ID, v.RouterID
	if v.RouterID == 0 || v.RouterID == self {
		err = faulty("router-id", "required, and not our own")
	}
	return plan, err
}

func (a Area) plan(family Family) (plan origin.Area, err *ConfigError) {
	plan = origin.Area{ID: a.ID, NoSummary: a.NoSummary, DefaultCost: valueOr(a.DefaultCost, 1)}
	switch {
	case a.Type > NSSA:
		return plan, faulty("type", "unknown: %v", a.Type)
	case a.Type != NormalArea && a.ID == 0:
		return plan, faulty("type", "the backbone cannot be of type %v (RFC 2328 §3.6)", a.Type)
	case a.Type == NormalArea && a.NoSummary:
		return plan, faulty("summary", "only a stub area or an NSSA can go without summaries")
	case len(a.VirtualLinks) > 0 && (a.ID == 0 || a.Type != NormalArea):
		return plan, faulty("virtual-links", "none can cross the backbone, a stub area or an NSSA (RFC 2328 §15)")
	case len(a.VirtualLinks) > 0 && family != IPv6Unicast:
		return plan, faulty("virtual-links", "%v has none, since it routes no packets to their ends (RFC 5838 §2.8)", family)
	case plan.DefaultCost >= lsa.Infinity:
		return plan, faulty("default-cost", "%d is not below %d", plan.DefaultCost, lsa.Infinity)
	case a.Type != NSSA && !reflect.ValueOf(a.NSSA).IsZero():
		return plan, faulty("nssa", "the area is of type %v", a.Type)
	}
	plan.Options = a.Type.options(family)
	plan.Ranges, err = planRanges(a.Ranges, "ranges", family)
	if err != nil {
		return plan, err
	}
	if at := slices.IndexFunc(a.Ranges, func(r Range) bool { return r.Tag != 0 }); at >= 0 {
		return plan, faulty("tag", "only a range of an NSSA's externals has one").within("ranges", at)
	}
	return plan, a.NSSA.addTo(&plan, family)
}

func (n NSSABorder) addTo(plan *origin.Area, family Family) (err *ConfigError) {
	plan.NSSA = origin.NSSA{AlwaysTranslate: n.AlwaysTranslate, NoDefault: n.NoDefault, Stability: valueOr(n.StabilityInterval, 40*time.Second)}
	if plan.NSSA.Stability < 0 || plan.NSSA.Stability > time.Hour {
		return faulty("nssa.translator-stability-interval", "%v is not from 0s to 1h", plan.NSSA.Stability)
	}
	plan.NSSA.DefaultFlags, err = metricFlags("nssa.default-metric-type", n.DefaultMetricType)
	if err == nil {
		plan.NSSARanges, err = planRanges(n.Ranges, "nssa.ranges", family)
	}
	return err
}

func planRanges(ranges []Range, field string, family Family) (plan []origin.Range, _ *ConfigError) {
	for n, r := range ranges {
		twice := slices.ContainsFunc(ranges[:n], func(other Range) bool { return other.Prefix == r.Prefix })
		if err := checkPrefix(r.Prefix, family, twice); err != nil {
			return nil, err.within(field, n)
		}
		plan = append(plan, origin.Range(r))
	}
	return plan, nil
}
