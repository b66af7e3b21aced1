package main

import (
	"bytes"
	"encoding/base64"
	"encoding/xml"
	"fmt"
	"maps"
	"math"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/report"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/ospftest"
)

// saved returns what "show database --json" prints for a router, once its network has converged.
func saved(t testing.TB, net *ospftest.Network, router string) []byte {
	net.Converge()
	var file bytes.Buffer
	require.NoError(t, report.DatabaseJSON(&file, report.State{Snapshot: net.Router(router).Snapshot()}))
	return file.Bytes()
}

// campus has five routers, and one of everything that is drawn.
func campus(t testing.TB) *ospftest.Network {
	net := ospftest.Ring(t, "a", "b", "c")
	net.AddRouter("d").Configure(func(c *ospfv3.Config) { c.Hostname = "library-1" })
	net.AddRouter("e")
	net.Link("a", "b").End("b").SetCost(25)
	net.AddParallelLink("twin", "b", "c").SetCost(100)
	net.AddSegment("lan", "a", "d", "e").SetArea(1).AddPrefix(netip.MustParsePrefix("2001:db8:f::/64"))
	net.Router("c").SetExternals(ospfv3.External{Prefix: netip.MustParsePrefix("::/0"), Metric: 5})
	return net
}

type svgRect struct {
	X      float64 `xml:"x,attr"`
	Y      float64 `xml:"y,attr"`
	Width  float64 `xml:"width,attr"`
	Height float64 `xml:"height,attr"`
}

type svgFile struct {
	svgRect
	Texts []string `xml:"text"`
	Paths []struct {
		D string `xml:"d,attr"`
	} `xml:"path"`
	Nodes []struct {
		Title string   `xml:"title"`
		Rect  svgRect  `xml:"rect"`
		Label []string `xml:"text"`
	} `xml:"g"`
}

func drawn(t *testing.T, file []byte, args ...string) (svg svgFile) {
	status, stdout, stderr := piped(t, file, append([]string{"graph", "-"}, args...)...)
	require.Zero(t, status, stderr)
	require.NoError(t, xml.Unmarshal([]byte(stdout), &svg))
	for i, node := range svg.Nodes {
		a := node.Rect
		require.True(t, a.X >= 0 && a.Y >= 0 && a.X+a.Width <= svg.Width && a.Y+a.Height <= svg.Height, "%v is off the page", node.Label)
		for _, other := range svg.Nodes[:i] {
			b := other.Rect
			require.False(t, a.X < b.X+b.Width && b.X < a.X+a.Width && a.Y < b.Y+b.Height && b.Y < a.Y+a.Height, "%v covers %v", node.Label, other.Label)
		}
	}
	return svg
}

func TestGraphOfASmallNetwork(t *testing.T) {
	file := saved(t, campus(t), "a")
	svg := drawn(t, file)
	assert.Equal(t, svg, drawn(t, file), "the same every time")
	require.Len(t, svg.Nodes, 6)
	assert.Len(t, svg.Paths, 7)
	assert.Equal(t, []string{"library-1", "10.0.0.4"}, svg.Nodes[3].Label)
	assert.Equal(t, []string{"2001:db8:f::/64"}, svg.Nodes[5].Label)
	assert.Contains(t, svg.Nodes[2].Title, "::/0 external-2 metric 5")
	assert.Subset(t, svg.Texts, []string{"10", "25", "100", "■ area 0.0.0.1"})

	_, dot, _ := piped(t, file, "graph", "-", "--format", "dot")
	assert.Contains(t, dot, `n0 -- n1 [color="#0072b2", taillabel=10, headlabel=25];`)
	_, text, _ := piped(t, file, "graph", "-", "--format", "json")
	assert.Contains(t, text, `"a":{"router-id":"10.0.0.1","interface-id":2,"cost":10},"b":{"router-id":"10.0.0.2","interface-id":2,"cost":25}}`)
	status, _, stderr := piped(t, file, "graph", "-", "--format", "png")
	assert.Equal(t, 2, status)
	assert.Contains(t, stderr, `format "png" is none of`)
}

func TestGraphOfAGridIsAGrid(t *testing.T) {
	svg := drawn(t, saved(t, ospftest.Grid(t, 8, 12), "r1c1"))
	assert.Contains(t, svg.Texts, "where no cost is shown, it is 10")
	assert.NotContains(t, svg.Texts, "10")
	shortest, longest := math.Inf(1), 0.0
	for _, path := range svg.Paths {
		var p [6]float64
		_, err := fmt.Sscanf(path.D, "M%f %f Q%f %f %f %f", &p[0], &p[1], &p[2], &p[3], &p[4], &p[5])
		require.NoError(t, err)
		length := math.Hypot(p[4]-p[0], p[5]-p[1])
		shortest, longest = min(shortest, length), max(longest, length)
	}
	assert.Less(t, longest, 1.5*shortest)
}

func TestGraphOfDenseSingleAndPartitionedNetworks(t *testing.T) {
	assert.Len(t, drawn(t, saved(t, ospftest.LeafSpine(t, 40, 2), "leaf1")).Nodes, 42)
	assert.Len(t, drawn(t, saved(t, ospftest.Line(t, "a"), "a")).Nodes, 1)
	file := lineCapture(t, 0, func(n *ospftest.Network) {
		n.Converge()
		n.Router("c").Crash()
	})
	assert.Len(t, drawn(t, file).Nodes, 3)
	assert.Len(t, drawn(t, file, "--router", "10.0.0.1").Nodes, 2)
}

func TestHostnamesStayText(t *testing.T) {
	const name = "</text>\"\\N&\x1b\xff\n"
	var entries []string
	for _, body := range []lsa.Body{&lsa.Router{}, &lsa.RouterInformation{Scope: lsa.ScopeArea, Hostname: name}} {
		l, err := lsa.New(lsa.Header{AdvRouter: 1}, body)
		require.NoError(t, err)
		entries = append(entries, fmt.Sprintf(`{"area-id":"0","raw":%q}`, base64.StdEncoding.EncodeToString(l.Append(nil))))
	}
	file := []byte(`{"version":1,"lsas":[` + strings.Join(entries, ",") + "]}")
	const shown = `</text>"\N&\x1b` + "\ufffd" + `\n`
	assert.Equal(t, []string{shown, "0.0.0.1"}, drawn(t, file).Nodes[0].Label)
	_, dot, _ := piped(t, file, "graph", "-", "--format", "dot")
	assert.Contains(t, dot, `label="</text>\"\\N&amp;\\x1b`+"\ufffd"+`\\n\n0.0.0.1"`)
	_, list, _ := piped(t, file, "routes", "-")
	assert.Contains(t, list, shown)
}

func TestGraphMarksRoles(t *testing.T) {
	svg := drawn(t, saved(t, campus(t), "a"))
	assert.Equal(t, []string{"10.0.0.1", "ABR"}, svg.Nodes[0].Label)
	assert.Equal(t, []string{"10.0.0.3", "ASBR"}, svg.Nodes[2].Label)
	assert.Equal(t, []string{"10.0.0.5", "DR"}, svg.Nodes[4].Label)
}

// clos has two pods of three leaves and two spines, under two super-spines. Its links are Ethernets with a DR.
func clos(t testing.TB) *ospftest.Network {
	net := ospftest.New(t)
	join := func(lower string, uppers ...string) {
		net.AddRouter(lower)
		for _, upper := range uppers {
			net.AddSegment(lower+upper, lower, upper)
		}
	}
	join("super1")
	join("super2")
	for _, pod := range []string{"a", "b"} {
		join("spine1"+pod, "super1", "super2")
		join("spine2"+pod, "super1", "super2")
		for leaf := range 3 {
			join(fmt.Sprint("leaf", leaf+1, pod), "spine1"+pod, "spine2"+pod)
		}
	}
	return withHostnames(net)
}

func TestGraphDrawsFabricsInTiers(t *testing.T) {
	rowsOf := func(net *ospftest.Network, router string) (rows []string) {
		names := map[float64][]string{}
		for _, node := range drawn(t, saved(t, net, router)).Nodes {
			middle := math.Round((node.Rect.Y + node.Rect.Height/2) / 20)
			names[middle] = append(names[middle], node.Label[0][:4])
		}
		for _, y := range slices.Sorted(maps.Keys(names)) {
			rows = append(rows, strings.Join(slices.Compact(names[y]), " "))
		}
		return rows
	}
	fabric := withHostnames(ospftest.LeafSpine(t, 8, 3))
	fabric.Link("leaf2", "spine1").SetUp(false)
	assert.Equal(t, []string{"spin", "leaf"}, rowsOf(fabric, "leaf1"))
	assert.Equal(t, []string{"supe", "spin", "leaf"}, rowsOf(clos(t), "super1"))
}

func TestGraphHighlights(t *testing.T) {
	const path, gone, changed, added = `fillcolor="#3fc1ff"`, `fillcolor="#ff5a5a"`, `fillcolor="#ffa930"`, `fillcolor="#4cd964"`
	net := withHostnames(ospftest.Ring(t, "a", "b", "c", "d"))
	net.AddRouter("e")
	net.AddLink("b", "e")
	before := fileWith(t, string(saved(t, net, "a")))
	net.Link("b", "e").SetUp(false)
	net.Link("c", "d").SetCost(3)
	net.AddRouter("f")
	net.AddLink("d", "f")
	runCases(t, map[string]string{"BEFORE": before, "AFTER": fileWith(t, string(saved(t, net, "a")))}, []commandCase{
		{"graph BEFORE --format dot --fail b --path a-c", 0,
			"n0 .*" + path + ".*\n  n1 .*" + gone + ".*\n  n2 .*" + path + ".*\n  n3 .*" + path + ".*\n  n4 .*" + changed, ""},
		{"graph BEFORE --path a-c", 0, "shortest paths from a to c, at cost 20", ""},
		{"graph BEFORE --fail b-10.0.0.5", 0, "▬ failed(?s:.*)▬ cut off", ""},
		{"graph AFTER --diff BEFORE --format dot", 0, "n4 .*" + gone + ".*\n  n5 .*" + added + "(?s:.*)n2 -- n3 .*penwidth=4(?s:.*)n1 -- n4 .*dotted", ""},
		{"graph BEFORE --fail b --path a-10.0.0.5", 1, "^$", "no path leads from a to 10.0.0.5"},
		{"graph BEFORE --path a-c --format json", 2, "^$", "only svg and dot"},
	})
}
