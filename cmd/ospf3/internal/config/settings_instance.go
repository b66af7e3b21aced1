package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/packet"
)

const (
	maxInterfaceName      = 15
	defaultExternalMetric = 20
)

func readInstance(v value) (in ospfv3.Instance) {
	field := v.fields("family", "instance-id", "role", "spf", "stub-router", "graceful-restart", "alternative-border", "external", "internal", "areas")
	in.Family = choice(field("family"), ospfv3.IPv4Multicast)
	spf := field("spf").fields("initial-delay", "short-delay", "long-delay", "time-to-learn", "hold-down")
	in.SPF = ospfv3.SPFDelays{
		InitialDelay: spf("initial-delay").duration(),
		ShortDelay:   spf("short-delay").duration(),
		LongDelay:    spf("long-delay").duration(),
		TimeToLearn:  spf("time-to-learn").duration(),
		HoldDown:     spf("hold-down").duration(),
	}
	in.Role = choice(field("role"), ospfv3.Listener)
	in.StubRouter, in.AlternativeBorder = readStubRouter(field("stub-router")), field("alternative-border").boolean(false)
	restart := field("graceful-restart").fields("enabled", "helper", "restart-interval")
	in.GracefulRestart = ospfv3.GracefulRestart{
		Enabled: restart("enabled").boolean(false), NoHelper: !restart("helper").boolean(true), Interval: restart("restart-interval").interval(),
	}
	for _, each := range field("internal").list() {
		field := each.fields("prefix", "area", "metric")
		in.Internals = append(in.Internals, ospfv3.Internal{
			Prefix: field("prefix").prefix(), AreaID: ospfv3.AreaID(field("area").id()), Metric: orZero(number[uint16](field("metric"), 0)),
		})
	}
	for _, each := range field("external").list() {
		in.Externals = append(in.Externals, readExternal(each))
	}

	// An instance without an Instance ID of its own is named by that of its first interface.
	id := number[ospfv3.InstanceID](field("instance-id"), 0)
	stated, first := id != nil, true
	for _, each := range field("areas").list() {
		area := readArea(each)
		for n := range area.Interfaces {
			i := &area.Interfaces[n]
			if !stated && i.InstanceID == nil {
				i.InstanceID = new(packet.FirstInstanceID(in.Family))
			}
			if first {
				id, first = cmp.Or(id, i.InstanceID), false
			}
		}
		in.Areas = append(in.Areas, area)
	}
	if first && len(in.Areas) > 0 {
		v.doc.fail(v.path+".areas[0].interfaces", errors.New("at least one is required"))
	}
	in.InstanceID = orZero(id)
	return in
}

// choice reads the name of one of an enumeration's values, from zero to last.
func choice[T interface {
	~uint8
	fmt.Stringer
}](v value, last T) T {
	var names []string
	for each := T(0); each <= last; each++ {
		names = append(names, each.String())
	}
	return T(slices.Index(names, v.keyword(names...)))
}

// readStubRouter takes true for the maximum metric, for good.
func readStubRouter(v value) ospfv3.StubRouter {
	if !v.present() || v.node.Kind != yaml.MappingNode {
		return ospfv3.StubRouter{MaxMetric: v.boolean(false)}
	}
	field := v.fields("max-metric", "no-transit", "on-startup")
	return ospfv3.StubRouter{
		MaxMetric: field("max-metric").boolean(true), NoTransit: field("no-transit").boolean(false), OnStartup: field("on-startup").interval(),
	}
}

func readExternal(v value) ospfv3.External {
	field := v.fields("prefix", "metric", "metric-type", "tag", "forwarding-address", "propagate", "dn-bit")
	return ospfv3.External{
		Prefix:         field("prefix").prefix(),
		Metric:         *cmp.Or(number[uint32](field("metric"), 0), new(uint32(defaultExternalMetric))),
		MetricType:     orZero(number[uint8](field("metric-type"), 1)),
		Tag:            orZero(number[uint32](field("tag"), 0)),
		ForwardingAddr: field("forwarding-address").addr(),
		NoPropagate:    !field("propagate").boolean(true),
		DN:             field("dn-bit").boolean(false),
	}
}

func readArea(v value) ospfv3.Area {
	field := v.fields("id", "type", "summary", "default-cost", "ranges", "nssa", "virtual-links", "interfaces")
	area := ospfv3.Area{ID: ospfv3.AreaID(field("id").id())}
	area.Type = choice(field("type"), ospfv3.NSSA)
	area.NoSummary, area.DefaultCost = !field("summary").boolean(true), number[uint32](field("default-cost"), 0)
	area.Ranges, area.NSSA = readRanges(field("ranges")), readNSSA(field("nssa"))
	for _, each := range field("virtual-links").list() {
		area.VirtualLinks = append(area.VirtualLinks, readVirtualLink(each))
	}
	for _, each := range field("interfaces").list() {
		area.Interfaces = append(area.Interfaces, readInterface(each))
	}
	return area
}

func readRanges(v value) (ranges []ospfv3.Range) {
	for _, each := range v.list() {
		field := each.fields("prefix", "advertise", "tag")
		ranges = append(ranges, ospfv3.Range{Prefix: field("prefix").prefix(), Hidden: !field("advertise").boolean(true), Tag: orZero(number[uint32](field("tag"), 0))})
	}
	return ranges
}

func readNSSA(v value) ospfv3.NSSABorder {
	field := v.fields("translator-role", "translator-stability-interval", "default-route", "default-metric-type", "ranges")
	return ospfv3.NSSABorder{
		AlwaysTranslate:   field("translator-role").keyword("candidate", "always") == "always",
		StabilityInterval: field("translator-stability-interval").duration(),
		NoDefault:         !field("default-route").boolean(true),
		DefaultMetricType: orZero(number[uint8](field("default-metric-type"), 1)),
		Ranges:            readRanges(field("ranges")),
	}
}

func readVirtualLink(v value) ospfv3.VirtualLink {
	field := v.fields("router-id", "instance-id", "hello-interval", "dead-interval", "retransmit-interval", "transmit-delay", "keys")
	return ospfv3.VirtualLink{
		RouterID:           ospfv3.RouterID(field("router-id").id()),
		InstanceID:         number[ospfv3.InstanceID](field("instance-id"), 0),
		Keys:               readKeys(field("keys")),
		HelloInterval:      field("hello-interval").interval(),
		DeadInterval:       field("dead-interval").interval(),
		RetransmitInterval: field("retransmit-interval").interval(),
		TransmitDelay:      field("transmit-delay").interval(),
	}
}

func readInterface(v value) ospfv3.Interface {
	field := v.fields("name", "type", "cost", "priority", "passive", "instance-id", "hello-interval", "dead-interval",
		"retransmit-interval", "transmit-delay", "poll-interval", "mtu-ignore", "link-lsa-suppression", "neighbors", "keys")
	i := ospfv3.Interface{
		Name:               field("name").text(""),
		Type:               choice(field("type"), ospfv3.PointToMultipoint),
		Keys:               readKeys(field("keys")),
		SuppressLinkLSA:    field("link-lsa-suppression").boolean(false),
		Cost:               orZero(number[uint16](field("cost"), 1)),
		Priority:           number[uint8](field("priority"), 0),
		Passive:            field("passive").boolean(false),
		InstanceID:         number[ospfv3.InstanceID](field("instance-id"), 0),
		MTUIgnore:          field("mtu-ignore").boolean(false),
		HelloInterval:      field("hello-interval").interval(),
		DeadInterval:       field("dead-interval").interval(),
		RetransmitInterval: field("retransmit-interval").interval(),
		TransmitDelay:      field("transmit-delay").interval(),
		PollInterval:       field("poll-interval").interval(),
	}
	// Such an interface could never appear.
	if len(i.Name) > maxInterfaceName || output.Printable(i.Name) != i.Name || strings.ContainsAny(i.Name, " /:") {
		field("name").failf("%q cannot be a Linux interface: at most %d bytes, and no space, slash or colon", i.Name, maxInterfaceName)
	}
	for _, each := range field("neighbors").list() {
		field := each.fields("address", "priority", "router-id")
		priority := number[uint8](field("priority"), 0)
		i.Neighbors = append(i.Neighbors, ospfv3.StaticNeighbor{
			Addr: field("address").addr(), Eligible: priority == nil || *priority > 0, RouterID: ospfv3.RouterID(field("router-id").id()),
		})
	}
	return i
}
