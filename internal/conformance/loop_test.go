package conformance_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/ospftest"
)

func pathOf(net *ospftest.Network, from, to string) string {
	return net.Paths(from, addr(to))[0].String()
}

// RFC 3101 §2.5 step 3.
func TestABRThatSendsNoSummariesIgnoresAType7Default(t *testing.T) {
	net := ospftest.Line(t, "exit", "abr", "middle", "asbr")
	net.SetAreaType(1, ospfv3.NSSA)
	net.Link("abr", "middle").SetArea(1)
	net.Link("middle", "asbr").SetArea(1)
	abr := net.Router("abr")
	net.Router("exit").SetExternals(ospfv3.External{Prefix: prefix("::/0"), Metric: 20})
	net.Router("asbr").SetExternals(ospfv3.External{Prefix: prefix("::/0"), Metric: 10})
	for _, noSummary := range []bool{true, false, true} {
		abr.ConfigureArea(1, func(a *ospfv3.Area) { a.NoSummary, a.NSSA.NoDefault = noSummary, true })
		settle(t, net)
		if noSummary {
			assert.Equal(t, "to 2001:db8:f::1: middle > abr > exit: delivered", pathOf(net, "middle", "2001:db8:f::1"))
			assert.Empty(t, held(abr, abr.ID(), lsa.TypeExternal))
		} else {
			assert.Equal(t, "to 2001:db8:f::1: abr > middle > asbr: delivered", pathOf(net, "abr", "2001:db8:f::1"))
		}
		fromLSDB, err := abr.Topology().Routes(abr.ID())
		require.NoError(t, err)
		got, _ := fromLSDB.Get(prefix("::/0"))
		want, _ := abr.Routes().Get(prefix("::/0"))
		assert.Equal(t, want.AdvRouter, got.AdvRouter, "a tool that has only the LSDB agrees")
	}
}

// RFC 2328 §11.1, as for an area's range.
func TestType7RangeDiscardsWhileItIsAdvertised(t *testing.T) {
	net := ospftest.Line(t, "asbr", "abr", "core", "exit")
	net.SetAreaType(1, ospfv3.NSSA)
	net.Link("asbr", "abr").SetArea(1)
	asbr, abr, whole := net.Router("asbr"), net.Router("abr"), prefix("2001:db8:7::/48")
	net.Router("exit").SetExternals(ospfv3.External{Prefix: prefix("::/0"), Metric: 20})
	abr.ConfigureArea(1, func(a *ospfv3.Area) { a.NSSA.Ranges = []ospfv3.Range{{Prefix: whole}} })
	part := ospfv3.External{Prefix: prefix("2001:db8:7:1::/64"), Metric: 20}
	unused := func() string {
		settle(t, net)
		return pathOf(net, "core", "2001:db8:7:2::1")
	}

	asbr.SetExternals(part)
	assert.Equal(t, "to 2001:db8:7:2::1: core > abr: black hole", unused())
	assert.Equal(t, "to 2001:db8:7:1::1: core > abr > asbr: delivered", pathOf(net, "core", "2001:db8:7:1::1"))
	route, _ := abr.Routes().Get(whole)
	assert.Equal(t, "2001:db8:7::/48 external-2 metric 0 type2-metric 21 discard", route.String())

	asbr.SetExternals(part, ospfv3.External{Prefix: whole, Metric: 20})
	assert.Equal(t, "to 2001:db8:7:2::1: core > abr > asbr: delivered", unused())

	asbr.SetExternals()
	assert.Equal(t, "to 2001:db8:7:2::1: core > exit: delivered", unused())
	assert.Equal(t, "none", way(abr, whole.String()))
}

// RFC 2328 §16.3. The backbone's path to the prefix costs 40, but far advertises its own of 50 into the transit area.
func TestPathWithAnUnresolvedVirtualNextHopIsDiscarded(t *testing.T) {
	net := ospftest.Line(t, "near", "middle", "far", "owner")
	near, far := net.Router("near"), net.Router("far")
	net.Link("near", "middle").SetArea(2).AddPrefix(prefix("2001:db8:21::/64"))
	net.Link("middle", "far").SetArea(2).AddPrefix(prefix("2001:db8:22::/64"))
	slow := net.AddParallelLink("slow", "far", "owner").SetArea(1).SetCost(40)
	net.Router("owner").AddPrefix(prefix("2001:db8:1::/64"), 10).SetArea(1)
	joinVirtually(2, near, far)
	settle(t, net)
	assert.Equal(t, "none", way(near, "2001:db8:1::/64"))
	assert.Equal(t, "intra-area 30 0", way(near, "2001:db8::4/128"), "which the transit area's summary resolves")

	slow.SetCost(10)
	settle(t, net)
	assert.Equal(t, "inter-area 40 0", way(near, "2001:db8:1::/64"))

	slow.SetCost(11)
	net.AddLink("near", "owner").SetCost(30)
	settle(t, net)
	assert.Equal(t, "to 2001:db8:1::1: near > owner: delivered", pathOf(net, "near", "2001:db8:1::1"), "the real one of two equal paths stays")
	assert.Len(t, net.Paths("near", addr("2001:db8:1::1")), 1)
}

func TestAlternativeABRsWithoutABackboneDoNotTakeEachOthersStubDefault(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	net.SetAreaType(1, ospfv3.StubArea)
	net.Link("a", "b").SetArea(1)
	for n, r := range net.Routers() {
		r.Configure(configure(func(in *ospfv3.Instance) { in.AlternativeBorder = true })).AddPrefix(subnet(n), 1).SetArea(0)
	}
	settle(t, net)
	assert.Equal(t, "to 2001:db8:f::1: a: black hole", pathOf(net, "a", "2001:db8:f::1"))
	assert.Equal(t, "inter-area 11 0", way(net.Router("a"), subnet(1).String()))
}
