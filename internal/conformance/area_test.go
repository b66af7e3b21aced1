package conformance_test

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/spf"
)

func bodiesOf(t *testing.T, at, from *ospftest.Router, kind lsa.Type) (bodies []lsa.Body) {
	t.Helper()
	for _, l := range held(at, from.ID(), kind) {
		bodies = append(bodies, bodyOf(t, l))
	}
	return bodies
}

func settle(t *testing.T, net *ospftest.Network) {
	t.Helper()
	net.Converge()
	net.CheckInvariants()
}

// bordered is "out" in the backbone, "border", and "in" in area 1.
func bordered(t *testing.T) (net *ospftest.Network, out, border, in *ospftest.Router) {
	net = ospftest.Line(t, "out", "border", "in")
	net.Link("border", "in").SetArea(1)
	return net, net.Router("out"), net.Router("border"), net.Router("in")
}

func externals(count int) (all []ospfv3.External) {
	for n := range count {
		all = append(all, ospfv3.External{Prefix: prefix(fmt.Sprintf("2001:db8:e%03x::/48", n)), Metric: 20})
	}
	return all
}

func TestRangeHasItsLargestCostAndDiscardsWhileItHoldsAPrefix(t *testing.T) {
	net, out, border, in := bordered(t)
	shown, hidden := prefix("2001:db8:100::/40"), prefix("2001:db8:1ff::/48")
	border.ConfigureArea(1, func(a *ospfv3.Area) { a.Ranges = []ospfv3.Range{{Prefix: shown}, {Prefix: hidden, Hidden: true}} })
	near, far := in.AddPrefix(prefix("2001:db8:101::/64"), 1), in.AddPrefix(prefix("2001:db8:102::/64"), 50)
	in.AddPrefix(prefix("2001:db8:1ff::/64"), 900)
	loopback := &lsa.InterAreaPrefix{Prefix: netip.PrefixFrom(in.Addr(), 128), Metric: 10}
	for _, step := range []struct {
		metric uint32
		then   *ospftest.Link
	}{{60, far}, {11, near}} {
		settle(t, net)
		assert.ElementsMatch(t, []lsa.Body{loopback, &lsa.InterAreaPrefix{Prefix: shown, Metric: step.metric}}, bodiesOf(t, out, border, lsa.TypeInterAreaPrefix))
		route, _ := border.Routes().Get(shown)
		assert.True(t, route.Discard)
		step.then.SetUp(false)
	}
	settle(t, net)
	assert.Equal(t, []lsa.Body{loopback}, bodiesOf(t, out, border, lsa.TypeInterAreaPrefix))
	_, ok := border.Routes().Get(shown)
	assert.False(t, ok)
}

// RFC 5340 §4.4.3.5 and §4.4.3.6, whose Link State ID 123 is arbitrary.
func TestExternalAndItsRouterSummaryAsInRFC5340(t *testing.T) {
	net, rt7, rt4, in := bordered(t)
	net.Link("out", "border").SetCost(14)
	rt7.SetExternals(ospfv3.External{Prefix: prefix("2001:db8:a00::/40"), Metric: 2, Tag: 7})
	settle(t, net)
	assert.Equal(t, []lsa.Body{&lsa.InterAreaRouter{Options: v6er, Metric: 14, Destination: rt7.ID()}}, bodiesOf(t, in, rt4, lsa.TypeInterAreaRouter))
	assert.Equal(t, []lsa.Body{&lsa.External{Flags: lsa.ExternalE | lsa.ExternalT, Metric: 2, Prefix: prefix("2001:db8:a00::/40"), Tag: 7}},
		bodiesOf(t, in, rt7, lsa.TypeExternal))
}

// FRR 8.4 would miss the bit later. See TestInterop, "second area comes up late".
func TestASBRSetsItsBBitWhileItAwaitsItsSecondArea(t *testing.T) {
	flags := func(at, of *ospftest.Router) lsa.RouterFlags {
		return bodiesOf(t, at, of, lsa.TypeRouter)[0].(*lsa.Router).Flags
	}
	net, out, border, _ := bordered(t)
	second := net.Link("border", "in").SetUp(false)
	settle(t, net)
	assert.Zero(t, flags(out, border), "no ASBR, so RFC 2328 §12.4.1 holds")
	border.SetExternals(externals(1)...)
	settle(t, net)
	assert.Equal(t, lsa.RouterB|lsa.RouterE, flags(out, border))
	second.SetUp(true)
	settle(t, net)
	second.SetUp(false)
	settle(t, net)
	assert.Equal(t, lsa.RouterE, flags(out, border), "the area has been up")

	net, _, border, in := bordered(t)
	net.SetAreaType(1, ospfv3.NSSA)
	net.Link("out", "border").SetArea(2).SetUp(false)
	border.SetExternals(externals(1)...)
	settle(t, net)
	assert.Equal(t, lsa.RouterE, flags(in, border), "an NSSA could elect it as translator")
}

// An external with the NU-bit is no route (RFC 5340 §4.8.5), so it cannot stand in for the discard route.
func TestRangeOfExternalsDiscardsBesideAnOwnExternalWithTheNUBit(t *testing.T) {
	whole := prefix("2001:db8:e000::/36")
	unrouted := ospfv3.External{Prefix: whole, Metric: 1, NoUnicast: true}
	discards := func(r *ospftest.Router) bool {
		route, _ := r.Routes().Get(whole)
		return route.Discard
	}
	net, out, border, in := bordered(t)
	net.SetAreaType(1, ospfv3.NSSA)
	in.SetExternals(externals(2)...)
	border.SetExternals(unrouted).ConfigureArea(1, func(a *ospfv3.Area) { a.NSSA.Ranges = []ospfv3.Range{{Prefix: whole}} })
	settle(t, net)
	assert.True(t, discards(border), "a type 7 range")

	in.SetExternals()
	out.SetExternals(append(externals(2), unrouted)...)
	out.Configure(func(c *ospfv3.Config) { c.Instances[0].SummaryAddresses = []ospfv3.Range{{Prefix: whole}} })
	net.Converge()
	assert.True(t, discards(out), "a summary address")
}

// "abr" sends by "both" what it has no route for, so "both" must not follow the default route of "abr".
func TestAlternativeABRPrefersAType5DefaultToThatOfAnNSSAsABR(t *testing.T) {
	net := ospftest.Line(t, "backbone", "abr", "both", "asbr")
	net.SetAreaType(2, ospfv3.NSSA)
	net.Link("abr", "both").SetArea(1)
	net.Link("both", "asbr").SetArea(1)
	net.AddParallelLink("nssa", "abr", "both").SetArea(2)
	both := net.Router("both").Configure(func(c *ospfv3.Config) { c.Instances[0].AlternativeBorder = true })
	defaultFrom := func() ospfv3.RouterID {
		settle(t, net)
		route, _ := both.Routes().Get(prefix("::/0"))
		return route.AdvRouter
	}
	assert.Equal(t, net.Router("abr").ID(), defaultFrom())
	net.Router("asbr").SetExternals(ospfv3.External{Prefix: prefix("::/0"), Metric: 20})
	assert.Equal(t, net.Router("asbr").ID(), defaultFrom())
	net.Link("both", "asbr").SetUp(false)
	assert.Equal(t, net.Router("abr").ID(), defaultFrom())
}

func TestAreaChangesItsTypeAndBack(t *testing.T) {
	net, out, border, in := bordered(t)
	out.SetExternals(externals(3)...)
	border.ConfigureArea(1, func(a *ospfv3.Area) { a.DefaultCost = new(uint32(7)) })
	for _, step := range []struct {
		kind      ospfv3.AreaType
		want      string
		summaries int
	}{
		{ospfv3.NormalArea, "2001:db8:e000::/48 external-2 20 20", 1},
		{ospfv3.StubArea, "::/0 inter-area 17 0", 0},
		{ospfv3.NSSA, "::/0 nssa-2 10 7", 0},
		{ospfv3.NormalArea, "2001:db8:e000::/48 external-2 20 20", 1},
	} {
		net.SetAreaType(1, step.kind)
		settle(t, net)
		r, _ := in.Routes().Lookup(addr("2001:db8:e000::1"))
		assert.Equal(t, step.want, fmt.Sprint(r.Prefix, r.Type, r.Metric, r.Type2Metric))
		assert.Len(t, held(in, border.ID(), lsa.TypeInterAreaRouter), step.summaries, step.kind)
	}
}

func TestAreaWithoutSummariesGetsADefaultAlone(t *testing.T) {
	for _, kind := range []ospfv3.AreaType{ospfv3.StubArea, ospfv3.NSSA} {
		net, _, border, in := bordered(t)
		net.SetAreaType(1, kind)
		border.ConfigureArea(1, func(a *ospfv3.Area) { a.NoSummary = true })
		settle(t, net)
		assert.Equal(t, []lsa.Body{&lsa.InterAreaPrefix{Prefix: prefix("::/0"), Metric: 1}}, bodiesOf(t, in, border, lsa.TypeInterAreaPrefix))
		assert.Empty(t, held(in, border.ID(), lsa.TypeNSSA))
	}
}

func TestTranslationsStayAsTheyAreWhileOthersChange(t *testing.T) {
	net, out, border, in := bordered(t)
	net.SetAreaType(1, ospfv3.NSSA)
	in.SetExternals(externals(3)...)
	settle(t, net)
	identities := func() (all []string) {
		for _, l := range held(out, border.ID(), lsa.TypeExternal) {
			all = append(all, fmt.Sprint(l.Key(), l.Header().Seq))
		}
		return all
	}
	before := identities()
	require.Len(t, before, 3)
	assert.Contains(t, bodiesOf(t, out, border, lsa.TypeExternal),
		&lsa.External{Flags: lsa.ExternalE | lsa.ExternalF, Metric: 20, Prefix: prefix("2001:db8:e000::/48"), ForwardingAddr: in.Addr()})

	in.SetExternals(externals(4)...)
	unrelated := border.AddPrefix(prefix("2001:db8:1::/64"), 1)
	settle(t, net)
	unrelated.SetUp(false)
	settle(t, net)
	assert.Len(t, identities(), 4)
	assert.Subset(t, identities(), before)
}

func TestDeposedTranslatorGoesOnForTheStabilityInterval(t *testing.T) {
	net := ospftest.Ring(t, "out", "low", "in", "high")
	out, low, high := net.Router("out"), net.Router("low"), net.Router("high")
	net.SetAreaType(1, ospfv3.NSSA)
	net.Link("low", "in").SetArea(1)
	joining := net.Link("in", "high").SetArea(1).SetUp(false)
	net.Router("in").SetExternals(externals(1)...)
	settle(t, net)
	translators := func() [2]int {
		return [2]int{len(held(out, low.ID(), lsa.TypeExternal)), len(held(out, high.ID(), lsa.TypeExternal))}
	}
	assert.Equal(t, [2]int{1, 0}, translators())
	joining.SetUp(true)
	net.Run(39 * time.Second)
	assert.Equal(t, [2]int{1, 1}, translators())
	settle(t, net)
	assert.Equal(t, [2]int{0, 1}, translators())
}

func TestExternalFollowsItsForwardingAddress(t *testing.T) {
	net, out, _, in := bordered(t)
	e := ospfv3.External{Prefix: prefix("2001:db8:e::/48"), Metric: 5, MetricType: 1, ForwardingAddr: addr("2001:db8:f::99")}
	out.SetExternals(e, ospfv3.External{Prefix: prefix("2001:db8:f::/48")})
	metric := func() uint32 {
		settle(t, net)
		route, _ := in.Routes().Get(e.Prefix)
		return route.Metric
	}
	assert.Zero(t, metric(), "only another external covers the address")
	covering := out.AddPrefix(prefix("2001:db8:f::/64"), 3)
	assert.EqualValues(t, 28, metric())
	covering.SetUp(false)
	assert.Zero(t, metric())
}

func TestLinkStateIDsOutliveARestartInAnotherOrder(t *testing.T) {
	net, out, border, _ := bordered(t)
	all := externals(50)
	border.SetExternals(all...)
	ids := func() map[lsa.Key]string {
		settle(t, net)
		found := map[lsa.Key]string{}
		for _, l := range append(held(out, border.ID(), lsa.TypeExternal), held(out, border.ID(), lsa.TypeInterAreaPrefix)...) {
			found[l.Key()] = bodyOf(t, l).String()
		}
		return found
	}
	before := ids()
	require.Len(t, before, 51)
	slices.Reverse(all)
	border.Restart()
	border.SetExternals(all...)
	assert.Equal(t, before, ids())
	net.Run(2 * time.Hour)
	assert.Equal(t, before, ids())
}

func TestExternalsWhoseFirstChoiceOfIDIsTheSameAreBothAnnounced(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	net.Router("a").SetExternals(ospfv3.External{Prefix: prefix("2001:db8:25e7:6980::/64")}, ospfv3.External{Prefix: prefix("2001:db8:fea4:6a6b::/64")})
	settle(t, net)
	both := held(net.Router("b"), net.Router("a").ID(), lsa.TypeExternal)
	require.Len(t, both, 2)
	assert.Equal(t, both[0].Key().ID+1, both[1].Key().ID)
}

func TestCleanStopOfABorderRouterLeavesNothingInAnyScope(t *testing.T) {
	net, out, border, in := bordered(t)
	net.SetAreaType(1, ospfv3.NSSA)
	border.ConfigureArea(1, func(a *ospfv3.Area) { a.Ranges = []ospfv3.Range{{Prefix: prefix("2001:db8::/64")}} })
	sunk := map[netip.Prefix]spf.Route{}
	border.SetSink(ospfv3.RouteSinkFunc(func(_ context.Context, u ospfv3.RouteUpdate) error {
		for _, route := range u.Routes {
			sunk[route.Prefix] = route
		}
		for _, gone := range u.Withdrawn {
			delete(sunk, gone)
		}
		return nil
	}))
	in.SetExternals(externals(1)...)
	settle(t, net)
	require.True(t, sunk[prefix("2001:db8::/64")].Discard)
	border.SetExternals(externals(2)...)
	net.Run(100 * time.Millisecond)
	border.Stop()
	net.Run(2 * time.Second)
	assert.Empty(t, sunk)
	for _, r := range []*ospftest.Router{out, in} {
		for _, l := range r.Database().All() {
			assert.False(t, l.Live() && l.Key().AdvRouter == border.ID(), l)
		}
	}
}
