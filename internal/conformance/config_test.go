package conformance_test

import (
	"errors"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/packet"
)

func configOf(id string, interfaces ...ospfv3.Interface) ospfv3.Config {
	return ospfv3.Config{RouterID: ospfv3.MustParseRouterID(id), Instances: []ospfv3.Instance{{Areas: []ospfv3.Area{{Interfaces: interfaces}}}}}
}

func TestZeroValuesAreTheDefaultsAndAMeaningfulZeroStays(t *testing.T) {
	r, err := ospfv3.New(configOf("192.0.2.1", ospfv3.Interface{Name: "a"}, ospfv3.Interface{Name: "b", Priority: new(uint8), HelloInterval: time.Second}))
	require.NoError(t, err)
	interfaces := r.Snapshot().Instances[0].Interfaces
	assert.Equal(t, ospfv3.Interface{
		Name: "a", Type: ospfv3.Broadcast, Cost: 10, Priority: new(uint8(1)), InstanceID: new(ospfv3.InstanceID),
		HelloInterval: 10 * time.Second, DeadInterval: 40 * time.Second, RetransmitInterval: 5 * time.Second, TransmitDelay: time.Second, PollInterval: 2 * time.Minute,
	}, interfaces[0].Interface)
	assert.Equal(t, "no such link", interfaces[0].WhyDown)
	assert.Zero(t, *interfaces[1].Priority)
	assert.Equal(t, 4*time.Second, interfaces[1].DeadInterval)
}

func TestBadConfigurationNamesItsFieldAndChangesNothing(t *testing.T) {
	const second = "instances[0].areas[0].interfaces[1]."
	type parts struct {
		*ospfv3.Config
		in *ospfv3.Instance
		i  *ospfv3.Interface
	}
	good := func() ospfv3.Config {
		return configOf("192.0.2.1", ospfv3.Interface{Name: "a"}, ospfv3.Interface{Name: "b"})
	}
	external := func(e ospfv3.External) func(parts) {
		return func(p parts) { p.in.Externals = []ospfv3.External{e} }
	}
	r, err := ospfv3.New(good())
	require.NoError(t, err)
	r.Step(time.Unix(0, 0))
	before := r.Snapshot().Instances[0].Interfaces
	for _, c := range []struct {
		field  string
		change func(parts)
	}{
		{"router-id", func(p parts) { p.RouterID = 0 }},
		{"instances", func(p parts) { p.Instances = nil }},
		{"instances[0].family", func(p parts) { p.in.Family = 4 }},
		{"hostname", func(p parts) { p.Hostname = "a\nb" }},
		{"limits", func(p parts) { p.Limits.LSAs = -1 }},
		{"instances[0].instance-id", func(p parts) { p.in.Family, p.in.InstanceID = ospfv3.IPv4Unicast, 96 }},
		{"instances[0].role", func(p parts) { p.in.Role = 3 }},
		{"instances[0].role", func(p parts) { p.in.Role, p.in.Externals = ospfv3.Listener, externals(1) }},
		{"instances[0].stub-router.on-startup", func(p parts) { p.in.StubRouter.OnStartup = time.Minute }},
		{"instances[0].graceful-restart.restart-interval", func(p parts) { p.in.GracefulRestart.Interval = time.Hour }},
		{"instances[0].internal[0].area", func(p parts) { p.in.Internals = []ospfv3.Internal{{Prefix: prefix("::/0"), AreaID: 1}} }},
		{"instances[0].external[0].prefix", func(p parts) { p.in.Family, p.in.Externals = ospfv3.IPv4Unicast, externals(1) }},
		{"instances[0].external[0].forwarding-address", external(ospfv3.External{Prefix: prefix("::/0"), ForwardingAddr: addr("192.0.2.1")})},
		{"instances[0].external[0].referenced-type", external(ospfv3.External{Prefix: prefix("::/0"), ReferencedID: 1})},
		{"instances[0].areas[0].nssa", func(p parts) { p.in.Areas[0].NSSA.AlwaysTranslate = true }},
		{"instances[0].areas[0].ranges[0].tag", func(p parts) { p.in.Areas[0].Ranges = []ospfv3.Range{{Prefix: prefix("::/0"), Tag: 1}} }},
		{"instances[0].areas[0].virtual-links", func(p parts) {
			p.in.Family, p.in.Areas[0].ID, p.in.Areas[0].VirtualLinks = ospfv3.IPv6Multicast, 1, []ospfv3.VirtualLink{{RouterID: 2}}
		}},
		{"instances[0].areas[0].virtual-links", func(p parts) {
			p.in.Areas[0].Type, p.in.Areas[0].ID, p.in.Areas[0].VirtualLinks = ospfv3.StubArea, 1, []ospfv3.VirtualLink{{RouterID: 2}}
		}},
		{second + "bfd", func(p parts) { p.i.BFD = ospfv3.BFD{Enabled: true, MinInterval: time.Microsecond} }},
		{"instances[0].summary-addresses[0].prefix", func(p parts) { p.in.SummaryAddresses = []ospfv3.Range{{}} }},
		{"instances[0].areas[0].import[0].prefix", func(p parts) { p.in.Areas[0].Import = ospfv3.PrefixRules{{}} }},
		{"instances[0].announcement-delay", func(p parts) { p.in.AnnouncementDelay = -1 }},
		{"instances[0].min-ls-arrival", func(p parts) { p.in.MinLSArrival = new(2 * time.Second) }},
		{"instances[0].min-ls-interval", func(p parts) { p.in.MinLSInterval = new(time.Second / 2) }},
		{"instances[0].graceful-restart.unplanned", func(p parts) { p.in.GracefulRestart.Unplanned = true }},
		{second + "type", func(p parts) { p.i.AutoType, p.i.Type = true, ospfv3.PointToPoint }},
		{second + "source-address", func(p parts) { p.i.SourceAddress = netip.MustParseAddr("2001:db8::1") }},
		{second + "link-lsa-suppression", func(p parts) { p.i.SuppressLinkLSA = true }},
		{second + "link-lsa-suppression", func(p parts) {
			p.in.Family, p.i.Type, p.i.SuppressLinkLSA = ospfv3.IPv4Unicast, ospfv3.PointToPoint, true
		}},
		{second + "keys[0].algorithm", func(p parts) { p.i.Keys = []ospfv3.Key{{Secret: packet.NewSecret("a"), Algorithm: 9}} }},
		{second + "keys[0].send-until", func(p parts) {
			p.i.Keys = []ospfv3.Key{{Secret: packet.NewSecret("a"), SendFrom: time.Unix(2, 0), SendUntil: time.Unix(1, 0)}}
		}},
		{"instances[0].instance-id", func(p parts) { p.in.InstanceID = 64 }},
		{"instances[1].instance-id", func(p parts) { p.Instances = append(p.Instances, ospfv3.Instance{Areas: []ospfv3.Area{{}}}) }},
		{"instances[0].areas", func(p parts) { p.in.Areas = nil }},
		{"instances[0].areas[1].id", func(p parts) { p.in.Areas = append(p.in.Areas, ospfv3.Area{}) }},
		{"instances[0].areas[1].interfaces[0].name", func(p parts) {
			p.in.Areas = append(p.in.Areas, ospfv3.Area{ID: 1, Interfaces: []ospfv3.Interface{{Name: "a"}}})
		}},
		{"instances[0].areas[0].summary", func(p parts) { p.in.Areas[0].NoSummary = true }},
		{"instances[0].areas[0].default-cost", func(p parts) { p.in.Areas[0].DefaultCost = new(uint32(1<<24 - 1)) }},
		{"instances[0].areas[0].ranges[0].prefix", func(p parts) { p.in.Areas[0].Ranges = []ospfv3.Range{{}} }},
		{"instances[0].areas[0].ranges[0].prefix", func(p parts) { p.in.Areas[0].Ranges = []ospfv3.Range{{Prefix: prefix("10.0.0.0/8")}} }},
		{"instances[0].external", func(p parts) { p.in.Areas[0].ID, p.in.Areas[0].Type, p.in.Externals = 1, ospfv3.StubArea, externals(1) }},
		{"instances[0].external[1].prefix", func(p parts) { p.in.Externals = append(externals(1), externals(1)...) }},
		{"instances[0].external[0].prefix", external(ospfv3.External{Prefix: prefix("fe80::/64")})},
		{"instances[0].external[0].prefix", external(ospfv3.External{Prefix: prefix("2001:db8::1/64")})},
		{"instances[0].external[0].metric", external(ospfv3.External{Prefix: prefix("::/0"), Metric: 1<<24 - 1})},
		{"instances[0].external[0].metric-type", external(ospfv3.External{Prefix: prefix("::/0"), MetricType: 3})},
		{"instances[0].external[0].forwarding-address", external(ospfv3.External{Prefix: prefix("::/0"), ForwardingAddr: addr("fe80::1")})},
		{"instances[0].external[0].forwarding-address", external(ospfv3.External{Prefix: prefix("::/0"), ForwardingAddr: addr("::")})},
		{"instances[0].areas[0].type", func(p parts) { p.in.Areas[0].Type = ospfv3.StubArea }},
		{"instances[0].areas[0].type", func(p parts) { p.in.Areas[0].Type = 9 }},
		{"instances[0].spf.long-delay", func(p parts) { p.in.SPF.LongDelay = new(-time.Second) }},
		{"instances[0].spf.hold-down", func(p parts) { p.in.SPF.TimeToLearn = new(time.Minute) }},
		{"instances[0].areas[0].virtual-links", func(p parts) { p.in.Areas[0].VirtualLinks = []ospfv3.VirtualLink{{RouterID: 2}} }},
		{"instances[0].areas[0].virtual-links[0].router-id", func(p parts) {
			p.in.Areas[0].ID, p.in.Areas[0].VirtualLinks = 1, []ospfv3.VirtualLink{{RouterID: p.RouterID}}
		}},
		{"instances[0].areas[0].virtual-links[1].router-id", func(p parts) {
			p.in.Areas[0].ID, p.in.Areas[0].VirtualLinks = 1, []ospfv3.VirtualLink{{RouterID: 2}, {RouterID: 2}}
		}},
		{second + "neighbors[0].address", func(p parts) {
			p.i.Type, p.i.Neighbors = ospfv3.NonBroadcast, []ospfv3.StaticNeighbor{{Addr: addr("2001:db8::1")}}
		}},
		{second + "poll-interval", func(p parts) { p.i.PollInterval = -time.Second }},
		{second + "name", func(p parts) { p.i.Name = "" }},
		{second + "name", func(p parts) { p.i.Name = "a" }},
		{second + "type", func(p parts) { p.i.Type = 9 }},
		{second + "instance-id", func(p parts) { p.i.InstanceID = new(ospfv3.InstanceID(127)) }},
		{second + "hello-interval", func(p parts) { p.i.HelloInterval = 1500 * time.Millisecond }},
		{second + "hello-interval", func(p parts) { p.i.HelloInterval = -time.Second }},
		{second + "dead-interval", func(p parts) { p.i.DeadInterval = 65536 * time.Second }},
		{second + "dead-interval", func(p parts) { p.i.DeadInterval = 10 * time.Second }},
		{second + "retransmit-interval", func(p parts) { p.i.RetransmitInterval = 1 }},
		{second + "transmit-delay", func(p parts) { p.i.TransmitDelay = time.Hour }},
		{"instances[1].areas[0].interfaces[0].instance-id", func(p parts) {
			clash := ospfv3.Interface{Name: "b", InstanceID: new(ospfv3.InstanceID)}
			p.Instances = append(p.Instances, ospfv3.Instance{InstanceID: 1, Areas: []ospfv3.Area{{Interfaces: []ospfv3.Interface{clash}}}})
		}},
	} {
		config := good()
		config.Instances[0].Areas[0].Interfaces[0].Cost = 99
		c.change(parts{&config, &config.Instances[0], &config.Instances[0].Areas[0].Interfaces[1]})
		_, newErr := ospfv3.New(config)
		for _, err := range []error{newErr, config.Validate(), r.Reconfigure(config)} {
			fault, ok := errors.AsType[*ospfv3.ConfigError](err)
			require.True(t, ok, c.field)
			assert.Equal(t, c.field, fault.Field)
		}
	}
	r.Step(time.Unix(1, 0))
	assert.Equal(t, before, r.Snapshot().Instances[0].Interfaces)
}
