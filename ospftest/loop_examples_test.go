package ospftest_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/internal/testenv"
	"github.com/ospfv3/ospfv3/ospftest"
)

var recordLoops = flag.Bool("loops.record", false, "write what BIRD does with the loop examples to testdata")

// A loopExample is a small network that can be built of simulated routers and of BIRD. Its packet starts at the first router.
type loopExample struct {
	routers   []string
	links     []exampleLink
	areaTypes map[ospfv3.AreaID]ospfv3.AreaType
	virtual   []exampleLink // across their areas
	ranges    map[exampleArea]ospfv3.Range
	externals map[string]ospfv3.External
	dst       string
}

// An exampleLink without a second router is a stub link.
type exampleLink struct {
	a, b   string
	area   ospfv3.AreaID
	cost   uint16
	prefix string
}

type exampleArea struct {
	router string
	area   ospfv3.AreaID
}

// loopExamples has one example for each of the loopCauses.
var loopExamples = map[string]loopExample{
	"abr-ignores-summary": {
		routers: []string{"asbr", "stray", "abr"},
		links: []exampleLink{
			{"asbr", "stray", 1, 10, ""}, {"stray", "abr", 1, 10, ""},
			{"stray", "", 2, 10, "2001:db8:2::/64"}, {"abr", "", 0, 10, "2001:db8:1::/64"},
		},
		externals: map[string]ospfv3.External{"asbr": {Prefix: prefix("2001:db8::/32"), Metric: 20}},
		dst:       "2001:db8:1::99",
	},
	"virtual-path-discarded": {
		routers: []string{"asbr", "near", "far", "owner"},
		links: []exampleLink{
			{"asbr", "near", 0, 10, ""}, {"near", "far", 2, 10, "2001:db8:2::/64"},
			{"far", "owner", 0, 10, ""}, {"far", "owner", 1, 40, ""}, {"owner", "", 1, 10, "2001:db8:1::/64"},
		},
		virtual:   []exampleLink{{a: "near", b: "far", area: 2}},
		externals: map[string]ospfv3.External{"asbr": {Prefix: prefix("2001:db8::/32"), Metric: 20}},
		dst:       "2001:db8:1::99",
	},
	"transit-area-has-the-prefix": {
		routers: []string{"near", "between", "far", "other"},
		links: []exampleLink{
			{"near", "between", 1, 10, "2001:db8:2::/64"}, {"between", "far", 1, 10, "2001:db8:3::/64"}, {"near", "other", 1, 100, ""},
			{"far", "", 0, 10, "2001:db8:1::/64"}, {"other", "", 1, 10, "2001:db8:1::/64"}, {"near", "", 0, 10, "2001:db8:4::/64"},
		},
		virtual: []exampleLink{{a: "near", b: "far", area: 1}},
		dst:     "2001:db8:1::99",
	},
	"forwarding-address-unusable": {
		routers: []string{"asbr", "abr", "hider", "exit"},
		links: []exampleLink{
			{"asbr", "abr", 0, 10, ""}, {"abr", "hider", 0, 10, ""}, {"hider", "exit", 2, 10, ""},
			{"abr", "", 1, 10, "2001:db8:11::/64"}, {"exit", "", 2, 10, "2001:db8:12::/64"},
		},
		ranges: map[exampleArea]ospfv3.Range{
			{"abr", 1}:   {Prefix: prefix("2001:db8:10::/44")},
			{"hider", 2}: {Prefix: prefix("2001:db8:12::/48"), Hidden: true},
		},
		externals: map[string]ospfv3.External{
			"asbr": {Prefix: prefix("2001:db8:e0::/44"), Metric: 20},
			"exit": {Prefix: prefix("2001:db8:e1::/48"), Metric: 20, ForwardingAddr: netip.MustParseAddr("2001:db8:12::99")},
		},
		dst: "2001:db8:e1::99",
	},
	"nssa-has-two-defaults": {
		routers: []string{"between", "abr", "asbr"},
		links: []exampleLink{
			{"abr", "between", 1, 10, ""}, {"between", "asbr", 1, 10, "2001:db8:2::/64"}, {"abr", "", 0, 10, "2001:db8:1::/64"},
		},
		areaTypes: map[ospfv3.AreaID]ospfv3.AreaType{1: ospfv3.NSSA},
		externals: map[string]ospfv3.External{"asbr": {Prefix: prefix("::/0"), Metric: 20}},
		dst:       "2001:db8:e1::99",
	},
}

// A recordedLoop is what BIRD did with an example.
type recordedLoop struct {
	Version int                            `json:"version"`
	Peer    string                         `json:"peer"`
	Path    []string                       `json:"path"`
	Routes  map[string]map[string][]string `json:"routes"` // each router's in the kernel
}

func recordingOf(cause string) string { return "testdata/loops/" + cause + ".json" }

func readRecording(t *testing.T, cause string) (recorded recordedLoop) {
	text, err := os.ReadFile(recordingOf(cause))
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(text, &recorded))
	return recorded
}

func TestEachCauseOfALoopHasAnExampleInWhichBIRDLoopsAlike(t *testing.T) {
	for _, cause := range loopCauses {
		t.Run(cause.name, func(t *testing.T) {
			example := loopExamples[cause.name]
			net := example.simulate(t)
			net.Converge()
			paths := net.Paths(example.routers[0], netip.MustParseAddr(example.dst))
			require.Len(t, paths, 1)
			require.Equal(t, ospftest.Loop, paths[0].Outcome)
			assert.Equal(t, readRecording(t, cause.name).Path, paths[0].Routers)
			assert.Equal(t, cause.name, causeOf(net, paths[0]))
		})
	}
}

func TestInteropBIRDLoopsAsRecorded(t *testing.T) {
	for cause, example := range loopExamples {
		t.Run(cause, func(t *testing.T) {
			t.Parallel()
			hosts := example.startBIRD(t)
			want := example.simulate(t)
			want.Converge()
			seen := recordedLoop{Version: 1, Peer: strings.TrimSpace(hosts[0].Run("sh", "-c", "bird --version 2>&1"))}
			netlab.Eventually(t, func(c *assert.CollectT) {
				seen.Path, seen.Routes = example.follow(c, hosts)
				assert.Equal(c, want.Paths(example.routers[0], netip.MustParseAddr(example.dst))[0].Routers, seen.Path)
				if !*recordLoops {
					assert.Equal(c, readRecording(t, cause).Routes, seen.Routes)
				}
			})
			if *recordLoops {
				example.record(t, cause, hosts, seen)
			}
		})
	}
}

func (e loopExample) simulate(t *testing.T) *ospftest.Network {
	net := ospftest.New(t)
	for _, name := range e.routers {
		net.AddRouter(name)
	}
	for id, kind := range e.areaTypes {
		net.SetAreaType(id, kind)
	}
	for n, l := range e.links {
		if l.b == "" {
			net.Router(l.a).AddPrefix(prefix(l.prefix), l.cost).SetArea(l.area)
			continue
		}
		link := net.AddParallelLink(fmt.Sprint("link", n), l.a, l.b).SetArea(l.area).SetCost(l.cost)
		if l.prefix != "" {
			link.AddPrefix(prefix(l.prefix))
		}
	}
	for _, v := range e.virtual {
		for _, ends := range [][2]string{{v.a, v.b}, {v.b, v.a}} {
			net.Router(ends[0]).ConfigureArea(v.area, func(a *ospfv3.Area) {
				a.VirtualLinks = append(a.VirtualLinks, ospfv3.VirtualLink{RouterID: net.Router(ends[1]).ID()})
			})
		}
	}
	for at, r := range e.ranges {
		net.Router(at.router).ConfigureArea(at.area, func(a *ospfv3.Area) { a.Ranges = []ospfv3.Range{r} })
	}
	for name, external := range e.externals {
		net.Router(name).SetExternals(external)
	}
	return net
}

// number is that of the simulator: router n has the ID 10.0.0.n. Here it also has fe80::n on every link.
func (e loopExample) number(router string) int { return 1 + slices.Index(e.routers, router) }

func (e loopExample) startBIRD(t *testing.T) (hosts []*netlab.Namespace) {
	bird := testenv.Program(t, "bird")
	for range e.routers {
		hosts = append(hosts, netlab.New(t))
	}
	for n, l := range e.links {
		name, near := fmt.Sprint("link", n), hosts[e.number(l.a)-1]
		ends := []string{l.a}
		if l.b == "" {
			near.Connect(name, near, name+"x")
		} else {
			near.Connect(name, hosts[e.number(l.b)-1], name)
			ends = append(ends, l.b)
		}
		for _, end := range ends {
			hosts[e.number(end)-1].Address(name, fmt.Sprintf("fe80::%d/64", e.number(end)))
			if l.prefix != "" {
				hosts[e.number(end)-1].Address(name, strings.Replace(l.prefix, "::/", fmt.Sprintf("::%d/", e.number(end)), 1))
			}
		}
	}
	for n, host := range hosts {
		host.Start(bird, "-f", "-c", host.File("bird.conf", e.birdConfig(e.routers[n])), "-s", host.Dir+"/bird.ctl")
	}
	return hosts
}

func (e loopExample) birdConfig(router string) string {
	const timers = "hello 1; dead 10; retransmit 2;"
	areas := map[ospfv3.AreaID]string{}
	for n, l := range e.links {
		if l.a == router || l.b == router {
			areas[l.area] += fmt.Sprintf("interface \"link%d\" { type ptp; cost %d; stub %s; %s };\n", n, l.cost, onOff(l.b == ""), timers)
		}
	}
	for _, v := range e.virtual {
		if far, isEnd := map[string]string{v.a: v.b, v.b: v.a}[router]; isEnd {
			areas[v.area] += fmt.Sprintf("virtual link 10.0.0.%d { %s };\n", e.number(far), timers)
		}
	}
	var b strings.Builder
	fmt.Fprintf(&b, "router id 10.0.0.%d;\nprotocol device {}\nprotocol kernel { ipv6 { export where source != RTS_STATIC; }; }\n", e.number(router))
	if external, announces := e.externals[router]; announces {
		target, metric := "blackhole", "ospf_metric2"
		if external.ForwardingAddr.IsValid() {
			target = fmt.Sprint("via ", external.ForwardingAddr)
		}
		if external.MetricType == 1 {
			metric = "ospf_metric1"
		}
		fmt.Fprintf(&b, "protocol static { ipv6; route %v %s { %s = %d; }; }\n", external.Prefix, target, metric, external.Metric)
	}
	b.WriteString("protocol ospf v3 {\nipv6 { import all; export where source = RTS_STATIC; };\n")
	for id, body := range areas {
		if r, ranged := e.ranges[exampleArea{router, id}]; ranged {
			body += fmt.Sprintf("networks { %v%s; };\n", r.Prefix, map[bool]string{true: " hidden"}[r.Hidden])
		}
		kind := map[ospfv3.AreaType]string{
			ospfv3.StubArea: "stub; summary on; default cost 1;", ospfv3.NSSA: "nssa; summary on; default nssa on; default cost2 1;",
		}[e.areaTypes[id]]
		fmt.Fprintf(&b, "area %v { %s\n%s};\n", id, kind, body)
	}
	return b.String() + "}\n"
}

func onOff(on bool) string {
	if on {
		return "on"
	}
	return "off"
}

// follow returns the routers that the packet passes by the kernels' tables, until one has no gateway for it or has had it
// before, and those tables.
func (e loopExample) follow(t require.TestingT, hosts []*netlab.Namespace) (path []string, tables map[string]map[string][]string) {
	tables = map[string]map[string][]string{}
	for n, host := range hosts {
		routes, err := host.Routes("proto", "bird")
		require.NoError(t, err)
		tables[e.routers[n]] = routes
	}
	for at := 1; at != 0; {
		passed := slices.Contains(path, e.routers[at-1])
		path = append(path, e.routers[at-1])
		route, _ := hosts[at-1].Try("ip", "-6", "route", "get", e.dst)
		_, gateway, _ := strings.Cut(route, "via fe80::")
		at = 0
		if !passed {
			_, _ = fmt.Sscan(gateway, &at) // without a gateway the path ends
		}
	}
	return path, tables
}

// record waits until the tables have stood for longer than MinLSInterval, so that the loop is no passing one.
func (e loopExample) record(t *testing.T, cause string, hosts []*netlab.Namespace, seen recordedLoop) {
	loop := seen.Path
	time.Sleep(20 * time.Second)
	seen.Path, seen.Routes = e.follow(t, hosts)
	require.Equal(t, loop, seen.Path)
	text, err := json.MarshalIndent(seen, "", " ")
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(recordingOf(cause), append(text, '\n'), 0o644))
}
