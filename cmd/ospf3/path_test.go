package main

import (
	"bytes"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/ospftest"
)

// square has two ways from a to c. That through b is cheap, slow and thin, and in the admin groups 0 and 40.
func square(t *testing.T) *ospftest.Network {
	net := withHostnames(ospftest.Ring(t, "a", "b", "c", "d"))
	net.Link("a", "d").SetCost(15)
	for n, l := range net.Links() {
		te := lsa.TE{Metric: new(uint32(3)), Delay: new(time.Millisecond), MaxBandwidth: new(lsa.Bandwidth(10e9 / 8)), SRLGs: []uint32{7}}
		if n < 2 {
			te = lsa.TE{Delay: new(5 * time.Millisecond), MaxBandwidth: new(lsa.Bandwidth(1e9 / 8)), ExtendedAdminGroup: []uint32{1, 1 << 8}, SRLGs: []uint32{7, 8}}
		}
		for _, e := range l.Ends() {
			e.Configure(func(i *ospfv3.Interface) { i.TE = &te })
		}
	}
	return net
}

func TestPath(t *testing.T) {
	net := square(t)
	files := map[string]string{"TE": fileWith(t, string(saved(t, net, "a")))}
	net.EnableSRMPLS()
	net.EnableSRv6()
	net.Router("d").Configure(func(c *ospfv3.Config) { c.Instances[0].SRMPLS = ospfv3.SRMPLS{} })
	net.Converge()
	var topology bytes.Buffer
	require.NoError(t, net.Router("a").Topology().Save(&topology))
	files["SR"] = fileWith(t, topology.String())

	const viaB, viaD = `cost 20: a/2 > b/3 > c\n`, `cost 25: a/3 > d/2 > c\n`
	runCases(t, files, []commandCase{
		{"path TE a c", 0, "^" + viaB + "$", ""},
		{"path TE a a", 0, "^cost 0: a\n$", ""},
		{"path TE 10.0.0.1 c --metric te", 0, "^TE metric 6, " + viaD + "$", ""},
		{"path TE a c --metric delay --count 5", 0, "^delay 2ms, " + viaD + "delay 10ms, " + viaB + "$", ""},
		{"path TE a c --min-bandwidth 10000000000", 0, "^" + viaD + "$", ""},
		{"path TE a c --min-bandwidth 1G", 0, "^" + viaB + "$", ""},
		{"path TE a c --exclude-groups 1", 0, "^" + viaD + "$", ""},
		{"path TE a c --exclude-groups 0x10000000000", 0, "^" + viaD + "$", ""},
		{"path TE a c --exclude-groups 6", 0, "^" + viaB + "$", ""},
		{"path TE a c --metric te --include-any-group 3", 0, viaB, ""},
		{"path TE a c --exclude-srlg 8", 0, "^" + viaD + "$", ""},
		{"path TE a c --exclude-router b", 0, "^" + viaD + "$", ""},
		{"path TE a c --fail b-c", 0, "^" + viaD + "$", ""},
		{"path TE a c --disjoint node", 0, "^" + viaB + viaD + "$", ""},
		{"path TE a c --disjoint link --metric delay --json", 0,
			`^{.*"cost":2000,"igp-cost":25,"routers":\["10.0.0.1","10.0.0.4","10.0.0.3"\].*}\n{.*"cost":10000,.*}\n$`, ""},
		{"path SR a c", 0, "^" + viaB + `    labels \[16003\]\n    segments \[5f00:0:3:1::\]\n$`, ""},
		{"path SR a c --metric te --json", 0, `}\],"segments":\["5f00:0:4:\w+::"\]}`, "SR-MPLS: no SID holds a packet to the hop from 10.0.0.4/2"},

		{"path TE a c --min-bandwidth 11G --json", 1, "^$", "no path from 10.0.0.1 to 10.0.0.3 has a bandwidth of at least 11000Mbit/s"},
		{"path TE a c --include-all-groups 3", 1, "^$", "has every link in all of the admin groups [0 1]"},
		{"path TE a c --disjoint srlg", 1, "^$", "every path takes SRLG 7"},
		{"path TE a z", 1, "^$", "router z is not in the topology"},
		{"path TE a", 2, "^$", "an input and two routers are required"},
		{"path TE a c --metric hops", 2, "^$", "is none of igp, te, delay"},
		{"path TE a c --disjoint area", 2, "^$", "is none of link, node, srlg"},
		{"path TE a c --disjoint link --count 2", 2, "^$", "does not go with --disjoint"},
		{"path TE a c --min-bandwidth -1", 2, "^$", "it takes bits per second"},
		{"path TE a c --exclude-groups red", 2, "^$", "lowest bit is group 0"},
		{"path TE a c --exclude-srlg 4294967296", 2, "^$", "a number of 32 bits"},
	})
}

func TestQuestionsToCapturesWithExtendedLSAs(t *testing.T) {
	for _, mode := range []ospfv3.ExtendedMode{ospfv3.ExtendedSparse, ospfv3.ExtendedFull} {
		var file bytes.Buffer
		net := square(t)
		net.SetExtendedLSAs(mode)
		net.EnableSRMPLS()
		net.EnableSRv6()
		net.Capture(&file)
		net.Run(2 * time.Minute)
		net.Link("b", "c").SetUp(false)
		net.Run(2 * time.Minute)
		runCases(t, map[string]string{"CAPTURE": fileWith(t, file.String())}, []commandCase{
			{"timeline CAPTURE --router a", 0, `^.* shows 4 routers\n.* link 10.0.0.2 \(b\) - 10.0.0.3 \(c\) is down\n    route: 2001:db8::3/128 intra-area metric 25`, ""},
			{"diff CAPTURE CAPTURE --at +1m --at end", 0, `- attributes of link 10.0.0.2/3 .*\n- link 10.0.0.2/3 cost 10 and 10.0.0.3/2 cost 10 in area 0.0.0.0\n$`, ""},
			{"diff CAPTURE CAPTURE --at +1m --at end --json", 0, `"change": ?"removed", ?"kind": ?"link-attributes"`, ""},
			{"diff CAPTURE CAPTURE --at +1m --at end --router a", 0, `2001:db8::3/128 .* metric 20 .* labels \[16003\] .* metric 25 `, ""},
			{"audit CAPTURE --at +1m", 0, "^Of 8 failures, 0 cut routers off", ""},
			{"audit CAPTURE", 0, "^Of 7 failures, 5 cut routers off", ""},
			{"path CAPTURE a c --at +1m", 0, "^cost 20", ""},
			{"routes CAPTURE --router a --explain 2001:db8::3", 0, `labels \[16003\](.|\n)*Prefix-SIDs:\n  SID of 2001:db8::3/128`, ""},
			{"routes CAPTURE --router a --explain 5f00:0:3:1::", 0, `chosen +25 +locator 5f00:0:3::/48`, ""},
		})
	}
}

func TestFailuresAcrossAreas(t *testing.T) {
	net := withHostnames(ospftest.Ring(t, "a", "b", "x", "y", "c"))
	for _, l := range [][2]string{{"b", "x"}, {"x", "y"}, {"y", "c"}} {
		net.Link(l[0], l[1]).SetArea(1)
	}
	net.Router("x").AddPrefix(netip.MustParsePrefix("2001:db8:a:1::/64"), 1)
	net.Router("y").AddPrefix(netip.MustParsePrefix("2001:db8:a:2::/64"), 1)
	for _, abr := range []string{"b", "c"} {
		net.Router(abr).ConfigureArea(1, func(a *ospfv3.Area) { a.Ranges = []ospfv3.Range{{Prefix: netip.MustParsePrefix("2001:db8:a::/48")}} })
	}
	files := map[string]string{"ABR": fileWith(t, string(saved(t, net, "b"))), "BACKBONE": fileWith(t, string(saved(t, net, "a")))}
	runCases(t, files, []commandCase{
		{"routes ABR --router a --fail b-x --changes", 0, `2001:db8::3/128 +inter-area metric 20 .* inter-area metric 30 `, "ABRs"},
		{"routes BACKBONE --fail b --changes", 0, "2001:db8::3/128", "ABRs"},
		{"audit ABR", 0, `link x/3 - y/2\n    partitions area: 0.0.0.1\n    a range discards: 2001:db8:a:1::/64, 2001:db8:a:2::/64\n`, "only the areas in"},
		{"audit ABR --json", 0, `"black-holed-prefixes"`, "only the areas in"},
	})
}
