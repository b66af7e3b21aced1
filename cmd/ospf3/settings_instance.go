package main

import (
	"cmp"
	"errors"
	"strings"

	"github.com/ospfv3/ospfv3"
)

const (
	maxInterfaceName      = 15
	defaultExternalMetric = 20
)

func readInstance(v value) (in ospfv3.Instance) {
	field := v.fields("family", "instance-id", "spf", "stub-router", "graceful-restart", "external", "areas")
	family := field("family").keyword("ipv6-unicast", "ipv6-multicast", "ipv4-unicast", "ipv4-multicast")
	v.doc.check("", in.Family.UnmarshalText([]byte(family)))
	spf := field("spf").fields("initial-delay", "short-delay", "long-delay", "time-to-learn", "hold-down")
	in.SPF = ospfv3.SPFDelays{
		InitialDelay: spf("initial-delay").duration(),
		ShortDelay:   spf("short-delay").duration(),
		LongDelay:    spf("long-delay").duration(),
		TimeToLearn:  spf("time-to-learn").duration(),
		HoldDown:     spf("hold-down").duration(),
	}
	field("stub-router").unsupportedIf(field("stub-router").boolean(false))
	restart := field("graceful-restart").fields("enabled", "helper", "restart-interval")
	restart("enabled").unsupportedIf(restart("enabled").boolean(false))
	restart("helper").unsupportedIf(restart("helper").boolean(false))
	restart("restart-interval").interval() // it has no effect while restart is off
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
				i.InstanceID = new(ospfv3.InstanceID)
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

func readExternal(v value) ospfv3.External {
	field := v.fields("prefix", "metric", "metric-type", "tag", "forwarding-address")
	return ospfv3.External{
		Prefix:         field("prefix").prefix(),
		Metric:         *cmp.Or(number[uint32](field("metric"), 0), new(uint32(defaultExternalMetric))),
		MetricType:     orZero(number[uint8](field("metric-type"), 1)),
		Tag:            orZero(number[uint32](field("tag"), 0)),
		ForwardingAddr: field("forwarding-address").addr(),
	}
}

func readArea(v value) ospfv3.Area {
	field := v.fields("id", "type", "summary", "default-cost", "ranges", "virtual-links", "interfaces")
	area := ospfv3.Area{ID: ospfv3.AreaID(field("id").id())}
	area.Type = map[string]ospfv3.AreaType{"stub": ospfv3.StubArea, "nssa": ospfv3.NSSA}[field("type").keyword("normal", "stub", "nssa")]
	area.NoSummary, area.DefaultCost = !field("summary").boolean(true), number[uint32](field("default-cost"), 0)
	for _, each := range field("ranges").list() {
		field := each.fields("prefix", "advertise")
		area.Ranges = append(area.Ranges, ospfv3.Range{Prefix: field("prefix").prefix(), Hidden: !field("advertise").boolean(true)})
	}
	for _, each := range field("virtual-links").list() {
		area.VirtualLinks = append(area.VirtualLinks, readVirtualLink(each))
	}
	for _, each := range field("interfaces").list() {
		area.Interfaces = append(area.Interfaces, readInterface(each))
	}
	return area
}

func readVirtualLink(v value) ospfv3.VirtualLink {
	field := v.fields("router-id", "hello-interval", "dead-interval", "retransmit-interval", "transmit-delay")
	return ospfv3.VirtualLink{
		RouterID:           ospfv3.RouterID(field("router-id").id()),
		HelloInterval:      field("hello-interval").interval(),
		DeadInterval:       field("dead-interval").interval(),
		RetransmitInterval: field("retransmit-interval").interval(),
		TransmitDelay:      field("transmit-delay").interval(),
	}
}

func readInterface(v value) ospfv3.Interface {
	field := v.fields("name", "type", "cost", "priority", "passive", "instance-id", "hello-interval", "dead-interval",
		"retransmit-interval", "transmit-delay", "poll-interval", "mtu-ignore", "neighbors", "keys")
	i := ospfv3.Interface{
		Name:               field("name").text(""),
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
	// Such an interface could never appear, and the router would wait for it in silence.
	if len(i.Name) > maxInterfaceName || printable(i.Name) != i.Name || strings.ContainsAny(i.Name, " /:") {
		field("name").failf("%q cannot be a Linux interface: at most %d bytes, and no space, slash or colon", i.Name, maxInterfaceName)
	}
	kind := field("type").keyword("broadcast", "point-to-point", "non-broadcast", "point-to-multipoint")
	for i.Type.String() != kind && i.Type < ospfv3.PointToMultipoint {
		i.Type++
	}
	for _, each := range field("neighbors").list() {
		field := each.fields("address", "priority")
		priority := number[uint8](field("priority"), 0)
		i.Neighbors = append(i.Neighbors, ospfv3.StaticNeighbor{Addr: field("address").addr(), Eligible: priority == nil || *priority > 0})
	}
	field("keys").unsupportedIf(len(field("keys").list()) > 0)
	return i
}
