package ospftest_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/internal/testenv"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb/replay"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/spf"
)

// A recordedCase is a capture, and the table that FRR or BIRD had in that router's place.
type recordedCase struct {
	Router      lsa.RouterID
	InstanceID  ospfv3.InstanceID `json:"instance-id"`
	Routes      []spf.Route
	NotCompared []struct{ Prefix netip.Prefix } `json:"not-compared"`
	capture     []byte
}

func readRecordedCase(t *testing.T, name string) (c recordedCase) {
	dir := filepath.Join(testenv.Shared(t, "tables"), name)
	text, err := os.ReadFile(filepath.Join(dir, "case.json"))
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(text, &c))
	c.capture, err = os.ReadFile(filepath.Join(dir, "capture.pcapng"))
	require.NoError(t, err)
	return c
}

func (c recordedCase) twin(t *testing.T) *ospftest.Twin {
	input, err := replay.Read(bytes.NewReader(c.capture), replay.Moment{})
	require.NoError(t, err)
	at := slices.IndexFunc(input.Databases, func(db replay.Database) bool { return db.InstanceID == c.InstanceID })
	twin := ospftest.NewTwin(t, input.Databases[at])
	twin.Converge()
	return twin
}

// comparableRoutes gives types, metrics and the next hops that are routers.
func comparableRoutes(routes []spf.Route, withInterfaceIDs bool) map[string]string {
	table := map[string]string{}
	for _, r := range routes {
		var hops []string
		for _, hop := range r.NextHops {
			if !withInterfaceIDs {
				hop.InterfaceID = 0
			}
			if hop.Addr.IsValid() {
				hops = append(hops, fmt.Sprint(hop.Addr, "/", hop.InterfaceID))
			}
		}
		slices.Sort(hops)
		table[r.Prefix.String()] = fmt.Sprint(r.Type, " ", r.Metric, " ", r.Type2Metric, hops)
	}
	return table
}

func (c recordedCase) requireTableOf(t *testing.T, twin *ospftest.Twin, withInterfaceIDs bool) {
	got := comparableRoutes(slices.Collect(twin.RouterByID(c.Router).Routes().All()), withInterfaceIDs)
	for _, r := range c.NotCompared {
		delete(got, r.Prefix.String())
	}
	require.Equal(t, comparableRoutes(c.Routes, withInterfaceIDs), got, strings.Join(twin.Unknown, "\n"))
}

func TestTwinsHaveTheRecordedTables(t *testing.T) {
	cases, err := os.ReadDir(testenv.Shared(t, "tables"))
	require.NoError(t, err)
	require.NotEmpty(t, cases)
	for _, each := range cases {
		t.Run(each.Name(), func(t *testing.T) {
			c := readRecordedCase(t, each.Name())
			twin := c.twin(t)
			c.requireTableOf(t, twin, each.Name() != "point-to-multipoint-r1") // the hub's one interface is several in the twin
			// BIRD advertises the address of a virtual link in two areas, for which the model has no interface at its own router.
			if each.Name() != "virtual-link-r3" && each.Name() != "virtual-link-r4" {
				twin.CheckInvariants()
			}
		})
	}
}

func TestTwinsFailAsRecorded(t *testing.T) {
	id := func(n int) lsa.RouterID { return ospfv3.MustParseRouterID(fmt.Sprint("192.0.2.", n)) }
	diamond := func(twin *ospftest.Twin) { twin.Link(id(2).String(), id(4).String()).SetUp(false) }
	lan := func(twin *ospftest.Twin) {
		at := slices.IndexFunc(twin.Links(), func(l *ospftest.Link) bool { return len(l.Ends()) == 4 })
		twin.Links()[at].End(id(1).String()).SetUp(false)
	}
	for name, fail := range map[string]func(*ospftest.Twin){"diamond-r1": diamond, "diamond-r4": diamond, "lan-r3": lan, "lan-r4": lan} {
		t.Run(name, func(t *testing.T) {
			twin := readRecordedCase(t, name).twin(t)
			fail(twin)
			twin.Converge()
			after := readRecordedCase(t, name+"-failure")
			// BIRD advertises its own address on a link that has lost carrier. RFC 5340 §4.4.3.9 leaves a Down interface out.
			after.Routes = slices.DeleteFunc(after.Routes, func(r spf.Route) bool { return r.Prefix.String() == "2001:db8:f:24::4/128" })
			after.requireTableOf(t, twin, true)
			twin.CheckInvariants()
		})
	}
}

func TestTwinOfFRRsDumpHasTheLabsRoutes(t *testing.T) {
	dump, err := os.Open(testenv.Shared(t, "expected/frr-database-dump.txt"))
	require.NoError(t, err)
	defer dump.Close()
	twin := ospftest.ReadTwin(t, dump)
	twin.Converge()
	route, _ := twin.Router("192.0.2.5").Routes().Get(netip.MustParsePrefix("2001:db8:c001::/48"))
	assert.Equal(t, "2001:db8:c001::/48 inter-area metric 12 via fe80::5:3 on 192.0.2.3-192.0.2.5", route.String())
	assert.Contains(t, strings.Join(twin.Unknown, "\n"), "the routers and links behind the ABR 192.0.2.3")
}

// randomAreas has a backbone ring, and three areas of any type with one or two ABRs each.
func randomAreas(t *testing.T, seed uint64) *ospftest.Network {
	random := rand.New(rand.NewPCG(seed, 7))
	net := ospftest.Ring(t, "b0", "b1", "b2", "b3", "b4")
	prefix := func(area, n int) netip.Prefix {
		return netip.MustParsePrefix(fmt.Sprintf("2001:db8:%d:%d::/64", area+1, n))
	}
	for area := 1; area <= 3; area++ {
		id := ospfv3.AreaID(area)
		kind := ospfv3.AreaType(random.IntN(3))
		net.SetAreaType(id, kind)
		x, y, z := fmt.Sprint("x", area), fmt.Sprint("y", area), fmt.Sprint("z", area)
		for _, name := range []string{x, y, z} {
			net.AddRouter(name)
		}
		net.AddSegment("lan"+x, x, y, z).SetArea(id).AddPrefix(prefix(area, 1))
		net.Router(z).AddPrefix(prefix(area, 2), 3)
		ranged := random.IntN(2) == 0
		for i, inner := range []string{x, y}[:1+random.IntN(2)] {
			abr := fmt.Sprint("b", (area+2*i)%5)
			net.AddLink(abr, inner).SetArea(id).AddPrefix(prefix(area, 3+i))
			net.Router(abr).ConfigureArea(id, func(a *ospfv3.Area) {
				if ranged {
					a.Ranges = []ospfv3.Range{{Prefix: netip.PrefixFrom(prefix(area, 0).Addr(), 48)}}
				}
			})
		}
		if kind != ospfv3.StubArea {
			net.Router(z).SetExternals(ospfv3.External{Prefix: prefix(9, area), Metric: 7, MetricType: uint8(1 + random.IntN(2))})
		}
	}
	net.Router("b0").SetExternals(ospfv3.External{Prefix: prefix(9, 0), Metric: 20})
	for _, l := range net.Links() {
		for _, e := range l.Ends() {
			e.SetCost(uint16(1 + random.IntN(20)))
		}
	}
	for _, r := range net.Routers() {
		r.Configure(func(c *ospfv3.Config) { c.Hostname = r.Name() })
	}
	return net
}

func TestTwinOfAnyRoutersDatabaseHasItsTable(t *testing.T) {
	for seed := range uint64(6) {
		net := randomAreas(t, seed)
		net.Converge()
		for _, r := range net.Routers() {
			t.Run(fmt.Sprint(seed, "/", r.Name()), func(t *testing.T) {
				twin := ospftest.NewTwin(t, replay.Database{LSDB: r.Database(), Owner: r.ID()})
				twin.Converge()
				require.Equal(t, comparableRoutes(slices.Collect(r.Routes().All()), true),
					comparableRoutes(slices.Collect(twin.Router(r.Name()).Routes().All()), true), strings.Join(twin.Unknown, "\n"))
			})
		}
	}
}

func TestTwinOfACaptureWithExtendedLSAs(t *testing.T) {
	for seed, mode := range []ospfv3.ExtendedMode{ospfv3.ExtendedSparse, ospfv3.ExtendedFull} {
		var file bytes.Buffer
		net := randomAreas(t, uint64(seed))
		net.SetExtendedLSAs(mode)
		net.EnableSRv6()
		net.Capture(&file)
		net.Converge()
		twin := ospftest.ReadTwin(t, &file)
		assert.NotContains(t, strings.Join(twin.Unknown, "\n"), "missing")
		for _, each := range []*ospftest.Network{net, twin.Network} {
			each.Link("b0", "b1").SetUp(false)
			each.Converge()
		}
		for _, r := range net.Routers() {
			require.Equal(t, comparableRoutes(slices.Collect(r.Routes().All()), true),
				comparableRoutes(slices.Collect(twin.Router(r.Name()).Routes().All()), true), "%v at %s", mode, r.Name())
		}
		hasLegacy := false
		for _, l := range twin.Router("b0").Database().All() {
			hasLegacy = hasLegacy || l.Key().Type == lsa.TypeRouter
		}
		assert.Equal(t, mode == ospfv3.ExtendedSparse, hasLegacy)
	}
}

func TestTwinCanGrowAndRefusesBadInput(t *testing.T) {
	var file bytes.Buffer
	net := ospftest.Line(t, "a", "b", "c")
	net.Link("a", "b").Capture(&file)
	net.Converge()
	twin := ospftest.ReadTwin(t, &file)
	twin.AddLink("10.0.0.1", "10.0.0.3")
	twin.Converge()
	assert.Equal(t, []string{"10.0.0.3"}, twin.NextHops("10.0.0.1", "10.0.0.3"))
	twin.CheckInvariants()

	assert.ErrorContains(t, ospftest.ReadTwin(nil, strings.NewReader("hello")).Err(), "not a pcap")
	assert.ErrorContains(t, ospftest.NewTwin(nil, replay.Database{}).Err(), "no live Router-LSA")
}

func TestLoopbackIsSetOrLeftOut(t *testing.T) {
	net := ospftest.Line(t, "a", "b", "c")
	net.Router("b").SetLoopback(netip.Addr{})
	net.Converge()
	net.Router("c").SetLoopback(netip.MustParseAddr("2001:db8:7::7"))
	net.Converge()
	net.CheckInvariants()
	var prefixes []string
	for route := range net.Router("a").Routes().All() {
		prefixes = append(prefixes, route.Prefix.String())
	}
	assert.Equal(t, []string{"2001:db8::1/128", "2001:db8:7::7/128"}, prefixes)
	assert.Equal(t, []string{"b"}, net.NextHops("a", "c"))
}

func TestSubscriptionsCloseWhenTheRouterRestarts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // a channel that stays open is a deadlock
		net := ospftest.Line(t, "a", "b")
		a := net.Router("a")
		events := a.Events(t.Context())
		var feed *ospfv3.TopologyFeed
		a.Use(func(r *ospfv3.Router) { feed, _ = r.WatchTopology(t.Context(), ospfv3.InstanceKey{}) })
		net.Converge()
		require.NotNil(t, feed)
		a.Restart()
		count := 0
		for range events {
			count++
		}
		assert.Positive(t, count)
		for feed.Wait() {
			feed.Changes()
		}
	})
}

// This is the way that docs/testing.md shows.
func TestTransportGuestEndsInsideItsBubble(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		net := ospftest.Line(t, "a")
		config := ospfv3.Config{RouterID: 7, Transport: net.AddTransport("guest"), Instances: []ospfv3.Instance{{
			Areas: []ospfv3.Area{{Interfaces: []ospfv3.Interface{{Name: "a-guest", Type: ospfv3.PointToPoint}}}},
		}}}
		net.AddLink("a", "guest")
		guest, err := ospfv3.New(config)
		require.NoError(t, err)
		ctx, stop := context.WithCancel(t.Context())
		ended := make(chan error, 1)
		go func() { ended <- guest.Run(ctx) }()
		net.Converge()
		require.Len(t, net.Router("a").Topology().Routers, 2)

		stop()
		net.Run(5 * time.Second)
		require.NoError(t, <-ended)
		assert.Len(t, net.Router("a").Topology().Routers, 1)
	})
}

func TestConvergeNamesADuplicateRouterID(t *testing.T) {
	net := ospftest.Line(nil, "a", "b", "c", "d")
	net.Router("d").DuplicateID("a")
	net.ConvergeWithin(time.Minute)
	assert.ErrorContains(t, net.Err(), "1m0s:\n  \"a\" and \"d\" have a duplicate Router ID, 10.0.0.1")
}
