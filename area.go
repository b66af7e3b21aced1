package ospfv3

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/iface"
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

// options is RFC 5340 §4.4.3.1.
func (t AreaType) options() lsa.Options {
	return lsa.OptionV6 | lsa.OptionR | [...]lsa.Options{NormalArea: lsa.OptionE, NSSA: lsa.OptionN}[t]
}

// A Range is shown to other areas in place of the area's prefixes within it, at the largest of their costs. While it
// holds any, the router has a route to it that discards.
type Range struct {
	Prefix netip.Prefix
	Hidden bool // show neither the range nor its prefixes
}

// A VirtualLink joins the router to the backbone, or mends it, across another area (RFC 2328 §15). Both ends must have
// it, and a global address. In a [Snapshot] it is an interface named "virtual:AREA:ROUTER".
type VirtualLink struct {
	RouterID RouterID // of the far end

	// These are as in [Interface].
	HelloInterval, DeadInterval, RetransmitInterval, TransmitDelay time.Duration
}

func virtualLinkName(transit AreaID, far RouterID) string {
	return fmt.Sprintf("virtual:%v:%v", transit, far)
}

func (v VirtualLink) plan(transit Area, self RouterID, instanceID InstanceID) (interfacePlan, *ConfigError) {
	plan, err := Interface{
		Name: virtualLinkName(transit.ID, v.RouterID), Priority: new(uint8),
		HelloInterval: v.HelloInterval, DeadInterval: v.DeadInterval, RetransmitInterval: v.RetransmitInterval, TransmitDelay: v.TransmitDelay,
	}.plan(instanceID)
	f := &plan.fixed
	f.kind, f.options, f.transit, f.peer = iface.Virtual, NormalArea.options(), transit.ID, v.RouterID
	if v.RouterID == 0 || v.RouterID == self {
		err = faulty("router-id", "required, and not our own")
	}
	return plan, err
}

// An External is a route that the router brings into the AS (RFC 5340 §4.4.3.6).
type External struct {
	Prefix netip.Prefix
	Metric uint32 // below 2²⁴-1
	// MetricType 1 is added to the cost inside the AS, and 2 outweighs it. Zero is 2.
	MetricType uint8
	Tag        uint32
	// ForwardingAddr, if set, is where traffic is sent in place of this router. It must lie in a prefix that OSPF
	// routes, or every router ignores the external.
	ForwardingAddr netip.Addr
}

func (a Area) plan() (origin.Area, *ConfigError) {
	plan := origin.Area{ID: a.ID, NoSummary: a.NoSummary, DefaultCost: valueOr(a.DefaultCost, 1)}
	switch {
	case a.Type > NSSA:
		return plan, faulty("type", "unknown: %v", a.Type)
	case a.Type != NormalArea && a.ID == 0:
		return plan, faulty("type", "the backbone cannot be of type %v (RFC 2328 §3.6)", a.Type)
	case a.Type == NormalArea && a.NoSummary:
		return plan, faulty("summary", "only a stub area or an NSSA can go without summaries")
	case len(a.VirtualLinks) > 0 && (a.ID == 0 || a.Type != NormalArea):
		return plan, faulty("virtual-links", "none can cross the backbone, a stub area or an NSSA (RFC 2328 §15)")
	case plan.DefaultCost >= lsa.Infinity:
		return plan, faulty("default-cost", "%d is not below %d", plan.DefaultCost, lsa.Infinity)
	}
	plan.Options = a.Type.options()
	for n, r := range a.Ranges {
		twice := slices.ContainsFunc(a.Ranges[:n], func(other Range) bool { return other.Prefix == r.Prefix })
		if err := checkPrefix(r.Prefix, twice); err != nil {
			return plan, err.within("ranges", n)
		}
		plan.Ranges = append(plan.Ranges, origin.Range(r))
	}
	return plan, nil
}

func checkPrefix(p netip.Prefix, twice bool) *ConfigError {
	switch {
	case !p.IsValid():
		return faulty("prefix", "required")
	case !p.Addr().Is6() || !lsa.Routable(p):
		return faulty("prefix", "%v is no routable IPv6 prefix", p)
	case p != p.Masked():
		return faulty("prefix", "%v has bits beyond its length, unlike %v", p, p.Masked())
	case twice:
		return faulty("prefix", "%v is listed twice", p)
	}
	return nil
}

func (in Instance) planExternals() (map[netip.Prefix]lsa.External, *ConfigError) {
	if len(in.Externals) > 0 && !slices.ContainsFunc(in.Areas, func(a Area) bool { return a.Type != StubArea }) {
		return nil, faulty("external", "a router in stub areas only can bring in no route (RFC 2328 §3.6)")
	}
	bodies := make(map[netip.Prefix]lsa.External, len(in.Externals))
	for n, e := range in.Externals {
		_, twice := bodies[e.Prefix]
		if err := cmp.Or(checkPrefix(e.Prefix, twice), e.check()); err != nil {
			return nil, err.within("external", n)
		}
		body := lsa.External{Prefix: e.Prefix, Metric: e.Metric, Tag: e.Tag, ForwardingAddr: e.ForwardingAddr}
		if e.MetricType != 1 {
			body.Flags = lsa.ExternalE
		}
		bodies[e.Prefix] = body
	}
	return bodies, nil
}

func (e External) check() *ConfigError {
	switch to := e.ForwardingAddr; {
	case e.Metric >= lsa.Infinity:
		return faulty("metric", "%d is not below %d, which means unreachable", e.Metric, lsa.Infinity)
	case e.MetricType > 2:
		return faulty("metric-type", "%d is neither 1 nor 2", e.MetricType)
	case to.IsValid() && (!to.Is6() || to.Is4In6() || !to.IsGlobalUnicast() || to.Zone() != ""):
		return faulty("forwarding-address", "%q is no global IPv6 address (RFC 5340 A.4.7)", to)
	}
	return nil
}
