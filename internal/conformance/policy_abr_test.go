package conformance_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/ospftest"
)

func TestABRFiltersSummariesIntoAndOutOfAnArea(t *testing.T) {
	net, out, border, in := bordered(t)
	out.AddPrefix(prefix("2001:db8:b:1::/64"), 1)
	out.AddPrefix(prefix("2001:db8:c:1::/64"), 1)
	in.AddPrefix(prefix("2001:db8:1:1::/64"), 1)
	in.AddPrefix(prefix("2001:db8:2:1::/64"), 1)
	has := func(r *ospftest.Router, to string) bool { _, ok := r.Routes().Get(prefix(to)); return ok }
	allBut := func(denied string) ospfv3.PrefixRules {
		return ospfv3.PrefixRules{{Prefix: prefix(denied), LE: 128, Deny: true}, {Prefix: prefix("::/0"), LE: 128}}
	}
	settle(t, net)

	border.ConfigureArea(1, func(a *ospfv3.Area) {
		a.Import = ospfv3.PrefixRules{{Prefix: prefix("2001:db8:b::/48"), GE: 64}}
		a.Export = allBut("2001:db8:2::/48")
	})
	settle(t, net)
	assert.True(t, has(in, "2001:db8:b:1::/64"))
	assert.False(t, has(in, "2001:db8:c:1::/64"))
	assert.True(t, has(out, "2001:db8:1:1::/64"))
	assert.False(t, has(out, "2001:db8:2:1::/64"))

	net.SetAreaType(1, ospfv3.StubArea)
	border.ConfigureArea(1, func(a *ospfv3.Area) {
		a.Ranges = []ospfv3.Range{{Prefix: prefix("2001:db8:1::/48")}, {Prefix: prefix("2001:db8:2::/48")}}
	})
	settle(t, net)
	assert.True(t, has(in, "::/0"), "no list keeps a stub area's default route out")
	assert.True(t, has(out, "2001:db8:1::/48"))
	assert.False(t, has(out, "2001:db8:2::/48"))

	border.ConfigureArea(1, func(a *ospfv3.Area) { a.Import, a.Export = nil, nil })
	settle(t, net)
	assert.True(t, has(in, "2001:db8:c:1::/64") && has(out, "2001:db8:2::/48"))
}

func TestASBRAdvertisesASummaryInPlaceOfItsExternals(t *testing.T) {
	const whole = "2001:db8:e::/48"
	for _, areaType := range []ospfv3.AreaType{ospfv3.NormalArea, ospfv3.NSSA} {
		net, out, _, asbr := bordered(t)
		net.SetAreaType(1, areaType)
		summarize := func(summaries ...ospfv3.Range) {
			asbr.Configure(configure(func(in *ospfv3.Instance) { in.SummaryAddresses = summaries }))
			settle(t, net)
		}
		first := ospfv3.External{Prefix: prefix("2001:db8:e:1::/64"), Metric: 30, MetricType: 1}
		second := ospfv3.External{Prefix: prefix("2001:db8:e:2::/64"), Metric: 7}
		asbr.SetExternals(first, second, ospfv3.External{Prefix: prefix("2001:db8:f::/48")})
		summarize(ospfv3.Range{Prefix: prefix(whole), Tag: 9})
		route, _ := out.Routes().Get(prefix(whole))
		assert.Equal(t, uint32(7), route.Type2Metric)
		assert.Equal(t, uint32(9), route.Tag)
		_, leaked := out.Routes().Get(first.Prefix)
		assert.False(t, leaked)
		assert.Equal(t, ospftest.Delivered, net.Paths("out", first.Prefix.Addr())[0].Outcome)
		assert.Equal(t, ospftest.BlackHole, net.Paths("out", prefix("2001:db8:e:3::/64").Addr())[0].Outcome, "and no loop by the NSSA's default route")

		asbr.SetExternals(first)
		settle(t, net)
		assert.Equal(t, "external-1 50 0", way(out, whole))

		summarize(ospfv3.Range{Prefix: prefix(whole), Hidden: true})
		assert.Equal(t, 3, out.Routes().Len())
		summarize()
		assert.Equal(t, "external-1 50 0", way(out, first.Prefix.String()))
	}
}
