//go:build unix

package main

import (
	"encoding/json"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/config"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/report"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/ospftest"
)

const hostileName = "c\x1b[2J\n\xff"

// showingABR serves router a of a network that has every type of LSA. It is 10.0.0.1, and has b (10.0.0.2, called "bee") on
// a LAN in the backbone, c in NSSA 1, and d at the end of a virtual link across area 2. c has a hostile hostname.
func showingABR(t *testing.T, family ospfv3.Family) func(args ...string) string {
	net := ospftest.New(t)
	net.SetFamily(family)
	a, b, c, d := net.AddRouter("a"), net.AddRouter("b"), net.AddRouter("c"), net.AddRouter("d")
	net.SetAreaType(1, ospfv3.NSSA)
	lan := net.AddSegment("lan", "a", "b")
	net.AddParallelLink("to-c", "a", "c").SetArea(1)
	net.AddParallelLink("to-d", "a", "d").SetArea(2)
	fromB, fromC := netip.MustParsePrefix("2001:db8:b::/48"), netip.MustParsePrefix("2001:db8:c::/48")
	if family.Is4() {
		fromB, fromC = netip.MustParsePrefix("198.51.100.0/24"), netip.MustParsePrefix("203.0.113.0/24")
	} else {
		a.ConfigureArea(2, func(area *ospfv3.Area) { area.VirtualLinks = []ospfv3.VirtualLink{{RouterID: d.ID()}} })
		d.ConfigureArea(2, func(area *ospfv3.Area) { area.VirtualLinks = []ospfv3.VirtualLink{{RouterID: a.ID()}} })
	}
	b.SetExternals(ospfv3.External{Prefix: fromB, Metric: 20, Tag: 7}).Configure(func(c *ospfv3.Config) { c.Hostname = "bee" })
	hostnameTLV := append([]byte{0, 7, 0, byte(len(hostileName))}, hostileName+"\x00"...)
	c.SetAnnouncements(ospfv3.Announcements{Externals: []ospfv3.External{{Prefix: fromC, MetricType: 1}}, LSAs: []ospfv3.CustomLSA{
		{Type: lsa.TypeAreaInformation, ID: 1, AreaID: 1, Data: hostnameTLV}, {Type: 0xbfff, AreaID: 1, Data: []byte("data")},
	}})
	s := report.State{Started: net.Now()}
	a.Configure(func(c *ospfv3.Config) { c.Hostname = "ay" })
	net.Converge()
	lan.SetUp(false)
	net.Converge()
	lan.SetUp(true)
	net.Converge()
	net.Run(time.Minute)
	a.Configure(func(c *ospfv3.Config) { s.Settings = config.Settings{Router: *c} })
	a.Use(func(r *ospfv3.Router) { s.Topology = r.Topology })
	s.Snapshot = a.Snapshot()
	return showingState(t, func() report.State { return s })
}

// valuesOf returns the distinct values of a field in what show prints with --json.
func valuesOf(t *testing.T, field, printed string) (values []string) {
	if strings.HasPrefix(printed, "{") { // a database
		_, lsas, _ := strings.Cut(printed, `"lsas":`)
		printed = strings.TrimSuffix(lsas, "}\n")
	}
	var objects []map[string]json.RawMessage
	require.NoError(t, json.Unmarshal([]byte(printed), &objects))
	seen := map[string]bool{}
	for _, object := range objects {
		if value := strings.Trim(string(object[field]), `"`); !seen[value] {
			seen[value] = true
			values = append(values, value)
		}
	}
	return values
}

func TestFiltersSelect(t *testing.T) {
	show := showingABR(t, ospfv3.IPv6Unicast)
	for _, c := range []struct{ args, field, want string }{
		{"database --type Router", "type", "8193"},
		{"database --type 0x2002", "type", "8194"},
		{"database --type 5", "type", "16389"},
		{"database --type as-external", "adv-router", "10.0.0.1 10.0.0.2"},
		{"database --type external --self", "adv-router", "10.0.0.1"},
		{"database --adv-router bee", "adv-router", "10.0.0.2"},
		{"database --adv-router 10.0.0.3", "area-id", "0.0.0.1"},
		{"database --area 0", "area-id", "0.0.0.0"},
		{"database --interface to-d", "adv-router", "10.0.0.1 10.0.0.4"},
		{"database --family ipv4-unicast", "type", ""},
		{"neighbors --interface lan", "router-id", "10.0.0.2"},
		{"neighbors --interface lan", "role", "dr"},
		{"neighbors --router bee", "flaps", "1"},
		{"neighbors --area 2", "flaps", "0"},
		{"neighbors --router 10.0.0.3", "interface", "to-c"},
		{"interfaces --area 1", "name", "to-c"},
		{"routes 2001:db8:b::/48", "tag", "7"},
		{"routes 2001:db8:b::/64", "prefix", ""},
		{"routes 2001:db8:b::99", "prefix", "2001:db8:b::/48"},
		{"routes 192.0.2.1", "prefix", ""},
		{"routes --type nssa-1", "prefix", "2001:db8:c::/48"},
		{"routes --adv-router bee", "prefix", "2001:db8::2/128 2001:db8:b::/48"},
		{"routes --interface lan --area 0", "prefix", "2001:db8::2/128"},
		{"routes --explain=2001:db8:b::99", "prefix", "2001:db8:b::/48"},
		{"spf", "scope", "tree prefixes"},
	} {
		assert.ElementsMatch(t, strings.Fields(c.want), valuesOf(t, c.field, show(append(strings.Fields(c.args), "--json")...)), c.args)
	}
	assert.Equal(t, 2, strings.Count(show("database", "--type", "network"), "\n"))
	assert.Regexp(t, `\(bee\) +full .* dr +\dm\d+s +1, last by KillNbr\n$`, show("neighbors", "--interface", "lan"))
	assert.Contains(t, show("routes", "--explain", "2001:db8:b::/48"), "Router 10.0.0.1 to 2001:db8:b::/48: external-2")
	assert.Regexp(t, `tree +Router 0\.0\.0\.0 from 10\.0\.0\.\d`, show("spf"))
}

func TestDetailHasOneFieldOnEachLine(t *testing.T) {
	show := showingABR(t, ospfv3.IPv6Unicast)
	assert.Regexp(t, `^family: ipv6-unicast
instance-id: 0
area-id: 0.0.0.1
type: Router
lsa-id: 0.0.0.0
adv-router: 10.0.0.3
seq-num: 0x8000000\d
age: \d+
checksum: 0x\w{4}
length: 40
checksum-ok: true
body:
  flags: E
  options: V6.N.R.AF
  links:
    - type: point-to-point
      metric: 10
      interface-id: \d
      neighbor-interface-id: \d
      neighbor-router-id: 10.0.0.1

$`, show("database", "--type", "router", "--adv-router", "10.0.0.3", "--detail"))
	assert.Contains(t, show("neighbors", "--detail"), "\nlast-flap: KillNbr\n")
	assert.Contains(t, show("routes", "2001:db8:b::1", "--detail"), "\ntag: 7\n")
}

func TestTextFromTheWireStaysText(t *testing.T) {
	show := showingABR(t, ospfv3.IPv6Unicast)
	for _, args := range []string{"database", "database --detail", "neighbors", "neighbors --detail", "state --yang", "routes --explain 2001:db8:c::1"} {
		printed := show(strings.Fields(args)...)
		assert.NotContains(t, printed, "\x1b", args)
		assert.NotContains(t, printed, "[2J\n", args)
	}
	assert.Contains(t, show("database", "--detail"), `hostname: c\x1b[2J\n`)
}

func TestStateIsValidInTheModelOfRFC9129(t *testing.T) {
	modules, err := filepath.Glob("../../../shared/specs/yang/*.yang")
	require.NoError(t, err)
	if modules == nil {
		t.Skip("the YANG modules are not in ../shared/specs/yang")
	}
	yanglint, err := exec.LookPath("yanglint")
	if err != nil && os.Getenv("OSPFV3_REQUIRE_LAB") == "" {
		t.Skip("yanglint is not installed")
	}
	implemented := []string{"ietf-interfaces", "iana-if-type", "ietf-routing", "ietf-ospf"}
	validate := func(state string) (string, error) {
		path := filepath.Join(t.TempDir(), "state.json")
		require.NoError(t, os.WriteFile(path, []byte(state), 0o600))
		args := []string{"-t", "data", "-p", filepath.Dir(modules[0])}
		for _, module := range modules {
			if name, _, _ := strings.Cut(filepath.Base(module), "@"); slices.Contains(implemented, name) {
				args = append(args, module)
			}
		}
		out, err := exec.Command(yanglint, append(args, path)...).CombinedOutput()
		return string(out), err
	}
	for _, family := range []ospfv3.Family{ospfv3.IPv6Unicast, ospfv3.IPv4Unicast} {
		state := showingABR(t, family)("state", "--yang")
		out, err := validate(state)
		assert.NoError(t, err, out)
		for _, body := range strings.Fields("router network inter-area-prefix inter-area-router as-external nssa link intra-area-prefix router-information") {
			assert.Contains(t, state, `"body":{"`+body+`":`)
		}
		assert.Equal(t, !family.Is4(), strings.Contains(state, `"transit-area-id":"0.0.0.2","router-id":"10.0.0.4"`))

		_, err = validate(strings.Replace(state, `"state":"full"`, `"state":"fine"`, 1))
		assert.Error(t, err, "yanglint looks at the neighbors")
	}
	out, err := validate(showingDemandCircuit(t)("state", "--yang"))
	assert.NoError(t, err, out)
	out, err = validate(showing(t)("state", "--yang"))
	assert.NoError(t, err, "with a link that does not exist: %s", out)
}
