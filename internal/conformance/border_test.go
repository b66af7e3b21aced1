package conformance_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/ospftest"
)

func configure(change func(*ospfv3.Instance)) func(*ospfv3.Config) {
	return func(c *ospfv3.Config) { change(&c.Instances[0]) }
}

// The two examples of RFC 3101 §3.2. A cost of type 1 includes the 10 to the forwarding address.
func TestType7RangesAsInRFC3101(t *testing.T) {
	net, out, border, in := bordered(t)
	net.SetFamily(ospfv3.IPv4Unicast)
	net.SetAreaType(1, ospfv3.NSSA)
	whole := prefix("11.0.0.0/8")
	border.ConfigureArea(1, func(a *ospfv3.Area) {
		a.NSSA.Ranges = []ospfv3.Range{{Prefix: whole, Tag: 5}, {Prefix: prefix("11.9.0.0/16"), Hidden: true}}
	})
	translated := func(externals ...ospfv3.External) []lsa.Body {
		in.SetExternals(append(externals, ospfv3.External{Prefix: prefix("11.9.1.0/24"), Metric: 900}, ospfv3.External{Prefix: prefix("12.0.0.0/8"), NoPropagate: true})...)
		settle(t, net)
		return bodiesOf(t, out, border, lsa.TypeExternal)
	}
	first, second := ospfv3.External{Prefix: prefix("11.1.0.0/24"), MetricType: 1}, ospfv3.External{Prefix: prefix("11.2.0.0/24"), MetricType: 1, Metric: 1}
	third := ospfv3.External{Prefix: prefix("11.3.0.0/24"), Metric: 5}
	assert.Equal(t, []lsa.Body{&lsa.External{Flags: lsa.ExternalE | lsa.ExternalT, Prefix: whole, Metric: 6, Tag: 5}}, translated(first, second, third))
	third.MetricType, third.Metric = 1, 0
	assert.Equal(t, []lsa.Body{&lsa.External{Flags: lsa.ExternalT, Prefix: whole, Metric: 11, Tag: 5}}, translated(first, second, third))
	assert.Equal(t, []lsa.Body{&lsa.External{Flags: lsa.ExternalE | lsa.ExternalF, Prefix: whole, Metric: 3, ForwardingAddr: in.Addr()}},
		translated(ospfv3.External{Prefix: whole, Metric: 3}), "alone in its range, it is translated as it is")
	assert.Empty(t, translated())
}

func TestTranslatorRoleStabilityAndDefaultCanBeSet(t *testing.T) {
	net := ospftest.Ring(t, "out", "low", "in", "high")
	out, low, in, high := net.Router("out"), net.Router("low"), net.Router("in"), net.Router("high")
	net.SetAreaType(1, ospfv3.NSSA)
	net.Link("low", "in").SetArea(1)
	net.Link("in", "high").SetArea(1)
	in.SetExternals(externals(1)...)
	high.ConfigureArea(1, func(a *ospfv3.Area) {
		a.NSSA = ospfv3.NSSABorder{StabilityInterval: new(100 * time.Second), NoDefault: true}
	})
	settle(t, net)
	low.ConfigureArea(1, func(a *ospfv3.Area) { a.NSSA = ospfv3.NSSABorder{AlwaysTranslate: true, DefaultMetricType: 1} })
	net.Run(99 * time.Second)
	assert.Len(t, held(out, high.ID(), lsa.TypeExternal), 1)
	settle(t, net)
	assert.Empty(t, held(out, high.ID(), lsa.TypeExternal))
	assert.Len(t, held(out, low.ID(), lsa.TypeExternal), 1)
	assert.Equal(t, lsa.RouterB|lsa.RouterE|lsa.RouterNt, bodiesOf(t, in, low, lsa.TypeRouter)[0].(*lsa.Router).Flags)
	assert.Equal(t, "nssa-1 11 0", way(in, "::/0"))
	assert.Empty(t, held(in, high.ID(), lsa.TypeNSSA))
}

func TestExternalThatAnNSSACannotForwardToIsLoggedOnce(t *testing.T) {
	var log bytes.Buffer
	net, _, _, in := bordered(t)
	net.SetAreaType(1, ospfv3.NSSA)
	in.Configure(logTo(&log)).Configure(configure(func(in *ospfv3.Instance) {
		if a := &in.Areas[0]; len(a.Interfaces) > 1 {
			a.Interfaces = a.Interfaces[1:] // without its loopback
		}
	})).SetExternals(externals(3)...)
	net.Converge()
	assert.Equal(t, 1, bytes.Count(log.Bytes(), []byte("no interface in the NSSA has a routable address")))
}

// This is Figure 1 of RFC 3509: R3 is in areas 1 and 2, and not in the backbone.
func TestRouterInTwoAreasWithoutTheBackboneReachesItOnlyByRFC3509(t *testing.T) {
	net := ospftest.Ring(t, "r1", "r2", "r4", "r3")
	net.Link("r1", "r3").SetArea(1)
	net.Link("r3", "r4").SetArea(2)
	net.Link("r4", "r2").SetArea(2)
	r3 := net.Router("r3")
	flags := func() lsa.RouterFlags {
		return bodiesOf(t, net.Router("r4"), r3, lsa.TypeRouter)[0].(*lsa.Router).Flags
	}
	settle(t, net)
	assert.Equal(t, "none", way(r3, "2001:db8::1/128"))
	assert.Equal(t, lsa.RouterB, flags())
	r3.Configure(configure(func(in *ospfv3.Instance) { in.AlternativeBorder = true }))
	settle(t, net)
	assert.Equal(t, "inter-area 10 0", way(r3, "2001:db8::1/128"))
	assert.Zero(t, flags())
	assert.Empty(t, held(r3, r3.ID(), lsa.TypeInterAreaPrefix))
}

// RFC 2328 §12.4.3. One of the ABR's interfaces in the area waits for a neighbor that never comes.
func TestRangeIsAdvertisedAsEarlyAsItsPrefixesWouldBe(t *testing.T) {
	firstRoute := func(ranges ...ospfv3.Range) time.Duration {
		net, out, border, in := bordered(t)
		net.AddSegment("hosts", "border").SetArea(1)
		in.AddPrefix(prefix("2001:db8:102::/64"), 50)
		border.ConfigureArea(1, func(a *ospfv3.Area) { a.Ranges = ranges })
		for found := false; !found && net.Elapsed() < time.Minute; {
			net.Run(10 * time.Millisecond)
			_, found = out.Routes().Lookup(addr("2001:db8:102::1"))
		}
		return net.Elapsed()
	}
	without := firstRoute()
	require.Less(t, without, 40*time.Second)
	assert.Equal(t, without, firstRoute(ospfv3.Range{Prefix: prefix("2001:db8:100::/40")}))
}

// Each border router also holds the other's summary of the router, made of its own.
func TestRouterSummariesDoNotEchoEachOthersOptions(t *testing.T) {
	net := ospftest.Ring(t, "asbr", "left", "in", "right")
	net.Link("left", "in").SetArea(1)
	net.Link("in", "right").SetArea(1)
	asbr := net.Router("asbr").SetExternals(externals(1)...)
	for _, noTransit := range []bool{false, true, false} {
		asbr.Configure(configure(func(in *ospfv3.Instance) { in.StubRouter.NoTransit = noTransit }))
		settle(t, net)
		for _, name := range []string{"left", "right"} {
			summary := bodiesOf(t, net.Router("in"), net.Router(name), lsa.TypeInterAreaRouter)[0].(*lsa.InterAreaRouter)
			assert.Equal(t, noTransit, summary.Options&lsa.OptionR == 0)
		}
	}
}

func TestStubRouterIsTheLastResortOrNoneAtAll(t *testing.T) {
	for stub, last := range map[ospfv3.StubRouter][]string{{MaxMetric: true}: {"stub"}, {NoTransit: true}: nil} {
		net := ospftest.Ring(t, "a", "stub", "b", "far")
		long := net.Link("a", "far").SetCost(1000)
		net.Router("stub").Configure(configure(func(in *ospfv3.Instance) { in.StubRouter = stub }))
		settle(t, net)
		assert.Equal(t, []string{"far"}, net.NextHops("a", "b"))
		assert.Equal(t, "intra-area 10 0", way(net.Router("a"), "2001:db8::2/128"))
		long.SetUp(false)
		settle(t, net)
		assert.Equal(t, last, net.NextHops("a", "b"))
	}
}

func TestStubRouterOnStartupEnds(t *testing.T) {
	net := ospftest.Ring(t, "a", "stub", "b", "far")
	net.Link("a", "far").SetCost(1000)
	net.Router("stub").Configure(configure(func(in *ospfv3.Instance) {
		in.StubRouter = ospfv3.StubRouter{MaxMetric: true, NoTransit: true, OnStartup: time.Minute}
	}))
	net.Run(59 * time.Second)
	assert.Equal(t, []string{"far"}, net.NextHops("a", "b"))
	net.Run(2 * time.Second)
	assert.Equal(t, []string{"stub"}, net.NextHops("a", "b"))
	settle(t, net)
}

func TestListenerAnnouncesNothingAndASpeakerOnlyWhatIsItsOwn(t *testing.T) {
	for role, routes := range map[ospfv3.Role]int{ospfv3.Listener: 2, ospfv3.Speaker: 3} {
		net := ospftest.Line(t, "a", "guest", "b")
		net.Link("guest", "b").AddPrefix(prefix("2001:db8:2::/64"))
		net.AddSegment("lan", "a", "guest").AddPrefix(prefix("2001:db8:1::/64")).End("guest").SetPriority(255)
		guest := net.Router("guest").Configure(configure(func(in *ospfv3.Instance) { in.Role = role }))
		settle(t, net)
		assert.Equal(t, routes, net.Router("a").Routes().Len(), "its own loopback, the LAN, and a speaker's loopback")
		assert.Empty(t, held(guest, guest.ID(), lsa.TypeNetwork))
		assert.NotEqual(t, "none", way(guest, "2001:db8::3/128"))
	}
}

func TestOwnPrefixLeadsToTheInterfaceThatGivesItsMetric(t *testing.T) {
	for name, change := range map[string]func(*ospfv3.Instance){
		"speaker":     func(in *ospfv3.Instance) { in.Role = ospfv3.Speaker },
		"stub router": func(in *ospfv3.Instance) { in.StubRouter.MaxMetric = true },
	} {
		net, shared := ospftest.Line(t, "a", "b"), prefix("2001:db8:1::/64")
		net.AddSegment("lan", "a", "b").AddPrefix(shared).End("b").SetCost(10)
		dearer := net.Router("b").Configure(configure(change)).AddPrefix(shared, 30)
		settle(t, net)
		route, _ := net.Router("b").Routes().Get(shared)
		require.Len(t, route.NextHops, 1, name)
		assert.Equal(t, dearer.Name(), route.NextHops[0].Interface, name)
		assert.EqualValues(t, 30, route.Metric, name)
	}
}
