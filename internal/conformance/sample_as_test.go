package conformance_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/ospftest"
)

// samplePrefixes carries the destinations of RFC 2328 Figure 2 over to IPv6.
var samplePrefixes = map[string]string{
	"N1": "2001:db8:1:1::/64", "N2": "2001:db8:1:2::/64", "N3": "2001:db8:1:3::/64", "N4": "2001:db8:1:4::/64",
	"N6": "2001:db8:2:6::/64", "N7": "2001:db8:2:7::/64", "N8": "2001:db8:2:8::/64",
	"N9": "2001:db8:3:9::/64", "N10": "2001:db8:3:10::/64", "N11": "2001:db8:3:11::/64", "H1": "2001:db8:3:f::/64", "N9-N11,H1": "2001:db8:3::/48",
	"Ia": "2001:db8:a::/64", "Ib": "2001:db8:b::/64",
	"N12": "2001:db8:e12::/48", "N13": "2001:db8:e13::/48", "N14": "2001:db8:e14::/48", "N15": "2001:db8:e15::/48",
}

// sampleAS is Figure 2, or with areas Figure 6 without its virtual link.
func sampleAS(t *testing.T, withAreas bool) *ospftest.Network {
	net := ospftest.New(t)
	rt := func(n int) string { return fmt.Sprint("RT", n) }
	for n := range 12 {
		net.AddRouter(rt(n + 1))
	}
	place := func(l *ospftest.Link, area ospfv3.AreaID) *ospftest.Link {
		if withAreas {
			l.SetArea(area)
		}
		return l
	}
	for _, l := range [][4]int{{3, 6, 8, 6}, {4, 5, 8, 8}, {5, 6, 7, 6}, {5, 7, 6, 6}, {6, 10, 7, 5}} {
		net.AddLink(rt(l[0]), rt(l[1])).SetCost(uint16(l[2])).End(rt(l[1])).SetCost(uint16(l[3]))
	}
	for _, n := range []struct {
		name  string
		area  ospfv3.AreaID
		costs [][2]int // router and cost
	}{
		{"N3", 1, [][2]int{{1, 1}, {2, 1}, {3, 1}, {4, 1}}}, {"N6", 2, [][2]int{{7, 1}, {8, 1}, {10, 1}}},
		{"N8", 2, [][2]int{{10, 3}, {11, 2}}}, {"N9", 3, [][2]int{{9, 1}, {11, 1}, {12, 1}}},
		{"N1", 1, [][2]int{{1, 3}}}, {"N2", 1, [][2]int{{2, 3}}}, {"N4", 1, [][2]int{{3, 2}}}, {"N7", 2, [][2]int{{8, 4}}},
		{"N10", 3, [][2]int{{12, 2}}}, {"N11", 3, [][2]int{{9, 3}}}, {"H1", 3, [][2]int{{12, 10}}},
		{"Ib", 0, [][2]int{{6, 7}}}, {"Ia", 0, [][2]int{{10, 5}}}, // each end advertises the other's address
	} {
		l := place(net.AddSegment(n.name), n.area).AddPrefix(prefix(samplePrefixes[n.name]))
		for _, each := range n.costs {
			l.Join(rt(each[0])).End(rt(each[0])).SetCost(uint16(each[1]))
		}
	}
	external := func(name string, metric uint32) ospfv3.External {
		return ospfv3.External{Prefix: prefix(samplePrefixes[name]), Metric: metric, MetricType: 1}
	}
	net.Router("RT5").SetExternals(external("N12", 8), external("N13", 8), external("N14", 8))
	net.Router("RT7").SetExternals(external("N12", 2), external("N15", 9))
	return net
}

// assertTable takes rows of destination, path type, cost and next hop, as the RFC prints them.
func assertTable(t *testing.T, net *ospftest.Network, router string, rows ...string) {
	t.Helper()
	net.Converge()
	for _, row := range rows {
		name, _, _ := strings.Cut(row, " ")
		route, _ := net.Router(router).Routes().Get(netip.MustParsePrefix(samplePrefixes[name]))
		got := fmt.Sprint(name, " ", route.Type, " ", route.Metric)
		for _, hop := range route.NextHops {
			if at := slices.IndexFunc(net.Routers(), func(r *ospftest.Router) bool { return r.ID() == hop.RouterID }); at >= 0 {
				got += " " + net.Routers()[at].Name()
			}
		}
		assert.Equal(t, row, got)
	}
	assert.Empty(t, net.Loops())
}

func TestTable12OfRFC2328(t *testing.T) {
	net := sampleAS(t, false)
	assertTable(t, net, "RT6",
		"N1 intra-area 10 RT3", "N2 intra-area 10 RT3", "N3 intra-area 7 RT3", "N4 intra-area 8 RT3", "Ib intra-area 7", "Ia intra-area 12 RT10",
		"N6 intra-area 8 RT10", "N7 intra-area 12 RT10", "N8 intra-area 10 RT10", "N9 intra-area 11 RT10", "N10 intra-area 13 RT10",
		"N11 intra-area 14 RT10", "H1 intra-area 21 RT10",
		"N12 external-1 10 RT10", "N13 external-1 14 RT5", "N14 external-1 14 RT5", "N15 external-1 17 RT10")
	net.CheckInvariants()
}

func TestTables13And14OfRFC2328(t *testing.T) {
	net := sampleAS(t, true)
	join := func(area ospfv3.AreaID, a, b string) {
		for from, to := range map[string]string{a: b, b: a} {
			net.Router(from).ConfigureArea(area, func(c *ospfv3.Area) { c.VirtualLinks = []ospfv3.VirtualLink{{RouterID: net.Router(to).ID()}} })
		}
	}
	join(2, "RT10", "RT11")
	net.Router("RT11").ConfigureArea(3, func(a *ospfv3.Area) { a.Ranges = []ospfv3.Range{{Prefix: prefix(samplePrefixes["N9-N11,H1"])}} })
	assertTable(t, net, "RT4",
		"N1 intra-area 4 RT1", "N2 intra-area 4 RT2", "N3 intra-area 1", "N4 intra-area 3 RT3", "Ib intra-area 22 RT5", "Ia intra-area 27 RT5",
		"N6 inter-area 15 RT5", "N7 inter-area 19 RT5", "N8 inter-area 18 RT5", "N9-N11,H1 inter-area 36 RT5",
		"N12 external-1 16 RT5", "N13 external-1 16 RT5", "N14 external-1 16 RT5", "N15 external-1 23 RT5")

	join(1, "RT3", "RT4")
	assertTable(t, net, "RT4", "Ib intra-area 16 RT3", "Ia intra-area 21 RT3", "N9-N11,H1 inter-area 30 RT3")
}
