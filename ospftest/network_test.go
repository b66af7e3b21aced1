package ospftest_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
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
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/transport"
)

var prefix = netip.MustParsePrefix

// A spy is a TB that works out where the testing package would place a failure.
type spy struct {
	helpers       map[string]bool
	message, file string
	logged        string
	cleanups      []func()
}

func callers() *runtime.Frames {
	pcs := make([]uintptr, 32)
	return runtime.CallersFrames(pcs[:runtime.Callers(3, pcs)])
}

func (s *spy) Helper() {
	frame, _ := callers().Next()
	s.helpers[frame.Function] = true
}

func (s *spy) Fatalf(format string, args ...any) {
	frames := callers()
	frame, _ := frames.Next()
	for s.helpers[frame.Function] {
		frame, _ = frames.Next()
	}
	if s.message == "" {
		s.message, s.file = fmt.Sprintf(format, args...), filepath.Base(frame.File)
	}
}

func (s *spy) Logf(format string, args ...any) { s.logged += fmt.Sprintf(format, args...) }
func (s *spy) Failed() bool                    { return s.message != "" }
func (s *spy) Cleanup(f func())                { s.cleanups = append(s.cleanups, f) }

type spinner struct{}

func (spinner) SetLink(transport.Link) error { return nil }
func (spinner) Step(now time.Time, _ ...transport.Packet) ospfv3.Output {
	return ospfv3.Output{Deadline: now}
}

type brokenWriter struct{}

func (brokenWriter) Write([]byte) (int, error) { return 0, errors.New("disk full") }

func TestMisuseFailsAtTheCallersLineAndNamesTheCause(t *testing.T) {
	type network = ospftest.Network
	for _, tc := range []struct {
		cause  string
		misuse func(*network)
	}{
		{`unknown router "x"`, func(n *network) { n.Router("x").Crash() }},
		{`unknown router "y"`, func(n *network) { n.AddLink("a", "y").SetLoss(1) }},
		{`unknown router "z"`, func(n *network) { n.NextHops("a", "z") }},
		{`unknown router "w"`, func(n *network) { n.Partition("w") }},
		{`unknown link "lan"`, func(n *network) { n.LinkNamed("lan").Join("a") }},
		{`a name of its own, not "a"`, func(n *network) { n.AddRouter("a") }},
		{`a name of its own, not "a-b"`, func(n *network) { n.AddSegment("a-b") }},
		{`"b" and "a" have a link already`, func(n *network) { n.AddLink("b", "a") }},
		{`"a" is on a link named "a-a" twice`, func(n *network) { n.AddLink("a", "a") }},
		{`"a" is on a link named "lan" twice`, func(n *network) { n.AddSegment("lan", "a").Join("a") }},
		{`"a" is on a link named "lo" twice`, func(n *network) { n.AddSegment("lo", "a") }},
		{`which is no segment`, func(n *network) { n.Link("a", "b").Join("c") }},
		{`no point-to-point link between`, func(n *network) { n.Link("a", "c").End("a") }},
		{`"c" is not on the link "a-b"`, func(n *network) { n.Link("a", "b").End("c").SetCost(1) }},
		{`10.0.0.2, which is that of "b"`, func(n *network) { n.Router("a").SetID(n.Router("b").ID()) }},
		{`cannot change while it runs`, func(n *network) { s := n.AddScripted("s"); n.AddLink("a", "s"); n.Run(0); s.SetID(9) }},
		{`SetFamily after the network has run`, func(n *network) { n.Run(0); n.SetFamily(ospfv3.IPv4Unicast) }},
		{`only a segment has a choice`, func(n *network) { n.Link("a", "b").SetType(ospfv3.NonBroadcast) }},
		{`which has no Designated Router`, func(n *network) { n.Link("a", "b").JoinAgain("a") }},
		{`a share from 0 to 1, not 20`, func(n *network) { n.Link("a", "b").SetLoss(20) }},
		{`must be more than zero and at most`, func(n *network) { n.Link("a", "b").SetDelay(0) }},
		{`cost of "a" on "a-b" must be more`, func(n *network) { n.Link("a", "b").SetCost(0) }},
		{`an MTU is from 1280`, func(n *network) { n.Link("a", "b").End("a").SetMTU(576) }},
		{`224.0.0.0/24 cannot be added`, func(n *network) { n.Router("a").AddPrefix(prefix("224.0.0.0/24"), 1) }},
		{`hello-interval: 1ms is not whole`, func(n *network) {
			n.ConfigureInterfaces(func(i *ospfv3.Interface) { i.HelloInterval = time.Millisecond })
		}},
		{`SetSeed after the network has run`, func(n *network) { n.Run(0); n.SetSeed(2) }},
		{`cannot run for -1s`, func(n *network) { n.Run(-time.Second) }},
		{`is a guest`, func(n *network) { n.AddScripted("s"); n.Router("s") }},
		{`"s" is on no link`, func(n *network) { n.AddScripted("s").Send(&packet.Ack{}) }},
		{`a scripted neighbor sits on one`, func(n *network) { n.AddScripted("s"); n.AddLink("a", "s"); n.AddLink("b", "s") }},
		{`"spin" never lets time pass`, func(n *network) { n.AddNode("spin", spinner{}); n.Run(time.Second) }},
		{`capture: disk full`, func(n *network) { n.Capture(brokenWriter{}); n.Converge() }},
		{`cannot be run from a hook`, func(n *network) { n.Intercept(func(*ospftest.Frame) bool { n.Run(0); return true }); n.Converge() }},
		{"a sink is set with SetSink", func(n *ospftest.Network) {
			n.Router("a").Configure(func(c *ospfv3.Config) { c.Sink = new(tableSink) })
		}},
		{`call Converge first`, func(n *network) { n.CheckInvariants() }},
		{`no convergence within 1ms`, func(n *network) { n.ConvergeWithin(time.Millisecond) }},
	} {
		s := &spy{helpers: map[string]bool{}}
		tc.misuse(ospftest.Line(s, "a", "b", "c"))
		assert.Contains(t, s.message, tc.cause)
		assert.Contains(t, s.message, "seed 1")
		assert.Equal(t, "network_test.go", s.file, tc.cause)

		plain := ospftest.Line(nil, "a", "b", "c")
		tc.misuse(plain)
		assert.ErrorContains(t, plain.Err(), tc.cause)
	}
	for _, generate := range []func(ospftest.TB){
		func(tb ospftest.TB) { ospftest.Ring(tb, "a", "b") },
		func(tb ospftest.TB) { ospftest.Ring(tb, "a", "b", "a") },
		func(tb ospftest.TB) { ospftest.Grid(tb, 0, 1) },
		func(tb ospftest.TB) { ospftest.LeafSpine(tb, 1, 0) },
		func(tb ospftest.TB) { ospftest.Random(tb, 7, 3, 4) },
	} {
		s := &spy{helpers: map[string]bool{}}
		generate(s)
		assert.Equal(t, "network_test.go", s.file, s.message)
		s.cleanups[0]()
		assert.Contains(t, s.logged, "seed", "any failure of the test prints it")
	}
}

func TestGenerators(t *testing.T) {
	for _, c := range []struct {
		name           string
		net            *ospftest.Network
		routers, links int
		from, to       string
		paths          int
	}{
		{"line", ospftest.Line(t, "a", "b", "c"), 3, 2, "a", "c", 1},
		{"ring", ospftest.Ring(t, "a", "b", "c", "d"), 4, 4, "a", "c", 2},
		{"grid", ospftest.Grid(t, 3, 4), 12, 17, "r1c1", "r3c4", 10}, // 5 choose 2
		{"leaf-spine", ospftest.LeafSpine(t, 4, 3), 7, 12, "leaf1", "leaf4", 3},
		{"random", ospftest.Random(t, 5, 20, 19), 20, 19, "r1", "r20", 1}, // a tree
	} {
		c.net.Converge()
		c.net.CheckInvariants()
		assert.Len(t, c.net.Routers(), c.routers, c.name)
		assert.Len(t, c.net.Links(), c.links, c.name)
		paths := c.net.Paths(c.from, c.net.Router(c.to).Addr())
		assert.Len(t, paths, c.paths, c.name)
		for _, p := range paths {
			assert.Equal(t, ospftest.Delivered, p.Outcome)
		}
	}
}

func TestReportSaysWhyANetworkDoesNotConverge(t *testing.T) {
	dropUpdatesToC := func(f *ospftest.Frame) bool { return f.To != "c" || packet.Type(f.Data[1]) != packet.TypeUpdate }
	for _, tc := range []struct {
		want   string
		impair func(*ospftest.Network)
	}{
		{`"b" on "a-b" has "a" in state exstart, not full`, func(n *ospftest.Network) { n.Link("a", "b").End("b").SetMTU(9000) }},
		{`"a" on "a-b" does not hear "b" (it has dropped packets: 600 for hello-interval`, func(n *ospftest.Network) {
			n.Link("a", "b").End("b").Configure(func(i *ospfv3.Interface) { i.HelloInterval = time.Second })
		}},
		{`"b" waits for "c" on "b-c" to acknowledge 1 LSAs
  Router 0.0.0.0 from 10.0.0.1 is seq 0x80000002 checksum`, func(n *ospftest.Network) {
			n.Converge()
			n.Intercept(dropUpdatesToC)
			n.Link("a", "b").End("a").SetCost(3)
		}},
		{` for router-id`, func(n *ospftest.Network) { n.Router("a").DuplicateID("b") }},
	} {
		net := ospftest.Line(nil, "a", "b", "c")
		tc.impair(net)
		net.Converge()
		assert.ErrorContains(t, net.Err(), tc.want)
	}
}

func TestInvariantsSeeAWrongRouteALoopAndABlackHole(t *testing.T) {
	net := ospftest.Ring(nil, "a", "b", "c", "d", "e")
	net.Converge()
	net.Run(time.Minute)
	net.Router("a").Configure(func(c *ospfv3.Config) { c.Instances[0].SPF.InitialDelay = new(time.Minute) })
	net.Link("b", "c").SetUp(false)
	c := net.Router("c").Addr()
	assert.Contains(t, net.BlackHoles(), ospftest.Path{Dst: c, Routers: []string{"a", "b"}, Outcome: ospftest.BlackHole})

	net.Run(time.Second)
	loop := ospftest.Path{Dst: c, Routers: []string{"a", "b", "a"}, Outcome: ospftest.Loop}
	assert.Equal(t, []ospftest.Path{loop}, net.Loops())
	assert.Equal(t, []ospftest.Path{loop}, net.Paths("a", c))
	net.CheckInvariants()
	assert.ErrorContains(t, net.Err(), "to 2001:db8::3: a > b > a: loop")
	assert.ErrorContains(t, net.Err(), `"a" to 2001:db8::3/128 has metric 20 via fe80::2:2 on "a-b"; the model has metric 30 via fe80::5:3 on "e-a"`)
}

func TestPathsEndAtTheOwnerOrOnTheLink(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	net.AddRouter("c")
	net.AddSegment("lan", "b", "c").AddPrefix(prefix("2001:db8:1::/64"))
	net.Converge()
	for _, tc := range []struct {
		dst  string
		want string
	}{
		{"2001:db8:1::3", "a > b > c: delivered"}, {"2001:db8:1::99", "a > b: delivered"}, {"2001:db8:2::", "a: black hole"},
	} {
		assert.Equal(t, "[to "+tc.dst+": "+tc.want+"]", fmt.Sprint(net.Paths("a", netip.MustParseAddr(tc.dst))))
	}
}

// A counter is a stepped node that sends numbered packets, and notes what arrives.
type counter struct {
	link     transport.Link
	toSend   int
	arrived  []int
	damaged  int
	earliest time.Duration
	latest   time.Duration
}

func (c *counter) SetLink(l transport.Link) error {
	c.link = l
	return nil
}

func (c *counter) Step(now time.Time, received ...transport.Packet) (out ospfv3.Output) {
	for _, p := range received {
		if !bytes.Equal(p.Data[:2], p.Data[2:]) {
			c.damaged++
			continue
		}
		c.latest = now.Sub(now.Truncate(time.Hour))
		c.arrived = append(c.arrived, int(p.Data[0])<<8|int(p.Data[1]))
		if c.earliest == 0 {
			c.earliest = c.latest
		}
	}
	for i := range c.toSend {
		data := bytes.Repeat([]byte{byte(i >> 8), byte(i)}, 2)
		out.Packets = append(out.Packets, transport.Packet{Link: c.link.Name, Src: c.link.Addrs[0].Addr(), Dst: packet.AllSPFRouters(), Data: data})
	}
	c.toSend = 0
	return out
}

func TestEachFaultDoesWhatItSays(t *testing.T) {
	const sent = 2000
	across := func(fault func(*ospftest.Network, *ospftest.Link)) *counter {
		net, far := ospftest.New(t), &counter{}
		net.AddNode("near", &counter{toSend: sent})
		net.AddNode("far", far)
		fault(net, net.AddLink("near", "far"))
		net.Run(time.Minute)
		return far
	}
	type (
		network = ospftest.Network
		link    = ospftest.Link
	)
	clean := across(func(n *network, l *link) {
		l.SetLoss(1).SetJitter(time.Second).End("near").SetMuted(true)
		n.Partition("far")
		n.Heal()
	})
	assert.Len(t, clean.arrived, sent)
	assert.True(t, slices.IsSorted(clean.arrived))
	assert.Equal(t, time.Millisecond, clean.latest)

	assert.InDelta(t, 0.8*sent, len(across(func(_ *network, l *link) { l.SetLoss(0.2) }).arrived), 60)
	assert.InDelta(t, 1.2*sent, len(across(func(_ *network, l *link) { l.SetDuplication(0.2) }).arrived), 60)
	assert.InDelta(t, 0.2*sent, across(func(_ *network, l *link) { l.SetCorruption(0.2) }).damaged, 60)
	reordered := across(func(_ *network, l *link) { l.SetReordering(0.2) })
	assert.Len(t, reordered.arrived, sent)
	assert.False(t, slices.IsSorted(reordered.arrived))
	slow := across(func(_ *network, l *link) { l.SetDelay(2 * time.Second).SetJitter(time.Second) })
	assert.InDelta(t, 2.005, slow.earliest.Seconds(), 0.005)
	assert.InDelta(t, 2.995, slow.latest.Seconds(), 0.005)
	assert.Len(t, across(func(_ *network, l *link) { l.End("far").SetMuted(true) }).arrived, sent)
	for _, cut := range []func(*network, *link){
		func(_ *network, l *link) { l.End("near").SetMuted(true) },
		func(_ *network, l *link) { l.End("far").SetUp(false) },
		func(_ *network, l *link) { l.SetUp(false) },
		func(n *network, _ *link) { n.Partition("far") },
	} {
		assert.Empty(t, across(cut).arrived)
	}
}

func TestOneWayLinkConvergesInInit(t *testing.T) {
	net := ospftest.Ring(t, "a", "b", "c")
	net.Link("a", "b").End("a").SetMuted(true)
	net.Converge()
	net.CheckInvariants()
	assert.Equal(t, neighbor.Init, net.Router("a").Neighbors()[0].State)
	assert.Equal(t, []string{"c"}, net.NextHops("a", "b"))
}

func TestHookRewritesAPacket(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	stop := net.Intercept(func(f *ospftest.Frame) bool {
		p, err := f.Packet()
		require.NoError(t, err)
		p.AreaID = 7
		require.NoError(t, f.SetPacket(p))
		return f.From == "a"
	})
	net.Run(time.Second)
	assert.Equal(t, map[ospfv3.DropReason]uint64{ospfv3.DropArea: 1}, net.Router("b").Snapshot().Counters.Dropped)
	assert.Empty(t, net.Router("a").Snapshot().Counters.Dropped)
	stop()
	net.Converge()
}

func TestSameSeedGivesTheSameBytes(t *testing.T) {
	record := func(seed uint64) []byte {
		var file bytes.Buffer
		c := newChaos(t, seed)
		c.net.Capture(&file)
		c.storm()
		c.repair()
		c.convergeAndCheck()
		c.net.Run(lsa.RefreshTime)
		return file.Bytes()
	}
	for seed := range uint64(5) {
		require.True(t, bytes.Equal(record(seed), record(seed)), "seed %d", seed)
	}
	lossy := func(seed uint64) []byte {
		var file bytes.Buffer
		net := ospftest.Line(t, "a", "b")
		net.SetSeed(seed)
		net.Link("a", "b").SetLoss(0.3).Capture(&file)
		net.Run(time.Minute)
		return file.Bytes()
	}
	require.False(t, bytes.Equal(lossy(1), lossy(2)))
}

func TestWiresharkReadsTheCaptureAndFindsNothingWrong(t *testing.T) {
	tshark := func(file []byte, args ...string) string {
		path := filepath.Join(t.TempDir(), "capture.pcapng")
		require.NoError(t, os.WriteFile(path, file, 0o600))
		out, err := exec.Command(testenv.Program(t, "tshark"), append([]string{"-r", path}, args...)...).Output()
		require.NoError(t, err)
		return string(out)
	}
	distinct := func(out string) []string {
		return slices.Compact(slices.Sorted(slices.Values(strings.Fields(strings.ReplaceAll(out, ",", " ")))))
	}
	var whole, one, none bytes.Buffer
	net := ospftest.Line(t, "a", "b", "c")
	net.Capture(&whole)
	net.AddSegment("lan", "a", "b", "c").AddPrefix(prefix("2001:db8:1::/64")).AddPrefix(prefix("2001:db8:2::/100")).Capture(&one)
	net.Link("b", "c").SetUp(false).Capture(&none)
	net.Converge()
	net.Router("c").Stop()
	net.Converge()

	sent := 0
	for _, r := range net.Routers()[:2] {
		for _, count := range r.Snapshot().Counters.Sent {
			sent += int(count)
		}
	}
	assert.Equal(t, sent, strings.Count(tshark(whole.Bytes(), "-Y", "ospf.srcrouter != 10.0.0.3", "-O", "ospf"), "[correct]"))
	assert.Empty(t, tshark(whole.Bytes(), "-Y", "_ws.malformed || _ws.expert || !ospf"))
	assert.Equal(t, []string{"0x0008", "0x2001", "0x2002", "0x2009", "1", "2", "3", "4", "5", "a-b", "lan"},
		distinct(tshark(whole.Bytes(), "-T", "fields", "-e", "frame.interface_name", "-e", "ospf.msg", "-e", "ospf.v3.lsa")))
	assert.Equal(t, []string{"lan"}, distinct(tshark(one.Bytes(), "-T", "fields", "-e", "frame.interface_name")))
	assert.Empty(t, tshark(none.Bytes()))
}

func TestDOTKeepsNamesAsText(t *testing.T) {
	const odd = "x\"];\\N &lt;\n"
	net := ospftest.Line(t, "a", odd)
	net.Link("a", odd).SetUp(false).End("a").SetCost(5)
	net.AddSegment("lan", "a").AddPrefix(prefix("2001:db8:1::/64"))
	var dot strings.Builder
	require.NoError(t, net.WriteDOT(&dot))
	assert.Equal(t, `graph ospf {
	node [shape=box];
	r1 [label="a\n10.0.0.1\n2001:db8::1/128"];
	r2 [label="x\"];\\N &amp;lt;�\n10.0.0.2\n2001:db8::2/128"];
	r1 -- r2 [taillabel=5, headlabel=10, label="", style=dashed];
	s3 [shape=ellipse, label="lan\n2001:db8:1::/64"];
	r1 -- s3 [taillabel=10];
}
`, dot.String())
}

func TestScriptedNeighborBecomesFullAndSaysWhatItIsTold(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	peer := net.AddScripted("peer").SetID(1)
	link := net.AddLink("a", "peer")
	for _, body := range []lsa.Body{
		&lsa.Router{Options: lsa.OptionV6, Links: []lsa.RouterLink{{
			Type: lsa.LinkPointToPoint, InterfaceID: link.End("peer").InterfaceID(), NeighborRouterID: net.Router("a").ID(),
		}}},
		&lsa.IntraAreaPrefix{Referenced: lsa.Key{Type: lsa.TypeRouter, AdvRouter: 1}, Prefixes: []lsa.AreaPrefix{{Prefix: prefix("2001:db8:5::/48")}}},
	} {
		l, err := lsa.New(lsa.Header{AdvRouter: 1, Seq: 1}, body)
		require.NoError(t, err)
		peer.Flood(l)
	}
	net.Converge()
	net.CheckInvariants()
	assert.Equal(t, "[to 2001:db8:5::1: b > a > peer: guest]", fmt.Sprint(net.Paths("b", netip.MustParseAddr("2001:db8:5::1"))))

	key := lsa.Key{Type: lsa.TypeRouter, AdvRouter: net.Router("b").ID()}
	_, ok := peer.Database().Get(lsdb.Area(0), key)
	assert.True(t, ok)
	peer.Received()
	peer.Send(&packet.Request{Keys: []lsa.Key{key}})
	net.Run(10 * time.Millisecond)
	assert.Equal(t, key, peer.Received()[0].Body.(*packet.Update).LSAs[0].Key())
}

func TestRealRouterRunsOnTheFarSideOfAnAttachedTransport(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var wire transport.Wire
		var near, far transport.Memory
		require.NoError(t, errors.Join(near.Attach("eth0", &wire), far.Attach("eth0", &wire, prefix("2001:db8:1::1/64"))))
		outsider, err := ospfv3.New(ospfv3.Config{
			RouterID: 1, Transport: &far, Instances: []ospfv3.Instance{{Areas: []ospfv3.Area{{Interfaces: []ospfv3.Interface{{Name: "eth0"}}}}}},
		})
		require.NoError(t, err)
		ctx, stop := context.WithCancel(t.Context())
		done := make(chan error)
		go func() { done <- outsider.Run(ctx) }()

		net := ospftest.Grid(t, 3, 3)
		net.Converge()
		net.Router("r1c1").Attach(&near, ospfv3.Interface{Name: "eth0"})
		net.Converge()
		net.CheckInvariants()
		assert.Equal(t, 9+1, outsider.Snapshot().Instances[0].Routes.Len())
		assert.Equal(t, 9+1, net.Router("r3c3").Routes().Len())

		wire.SetUp(false)
		net.Converge()
		assert.Equal(t, 9, net.Router("r3c3").Routes().Len())
		stop()
		require.NoError(t, <-done)
	})
}

// RFC 2328 §13.1 takes two copies for the same while their ages are within 15 minutes, which adds up from hop to hop.
func TestAgesMayDriftApartAlongALine(t *testing.T) {
	net := ospftest.Line(t, "a", "b", "c", "d")
	a := net.Router("a").SetExternals(ospfv3.External{Prefix: netip.MustParsePrefix("2001:db8:e::/48")})
	net.Intercept(func(f *ospftest.Frame) bool {
		p, err := f.Packet()
		require.NoError(t, err)
		if update, ok := p.Body.(*packet.Update); ok && f.From < f.To {
			for i, l := range update.LSAs {
				if l.Key().Type == lsa.TypeExternal {
					update.LSAs[i] = l.WithAge(l.Age() + 14*time.Minute)
				}
			}
			require.NoError(t, f.SetPacket(p))
		}
		return true
	})
	net.ConvergeWithin(time.Minute)
	net.CheckInvariants()
	age := func(r *ospftest.Router) time.Duration { return slices.Collect(r.Database().In(lsdb.AS()))[0].Age() }
	assert.Greater(t, age(net.Router("d"))-age(a), 42*time.Minute)
}

// Otherwise the copies of a packet that is in a loop would double 63 times.
func TestRouterDoesNotForwardADuplicate(t *testing.T) {
	net := ospftest.Line(t, "a", "b", "c")
	a, c := net.Router("a"), net.Router("c")
	net.Link("a", "b").SetArea(1).SetDuplication(1)
	net.Link("b", "c").SetArea(1)
	for _, tc := range []struct {
		from *ospftest.Router
		to   *ospftest.Router
	}{{a, c}, {c, a}} {
		tc.from.ConfigureArea(1, func(a *ospfv3.Area) { a.VirtualLinks = []ospfv3.VirtualLink{{RouterID: tc.to.ID()}} })
	}
	net.Converge()
	sent := map[string]int{}
	net.Intercept(func(f *ospftest.Frame) bool {
		if f.Dst == c.Addr() {
			sent[f.From]++
		}
		return true
	})
	net.Run(time.Minute)
	assert.Equal(t, map[string]int{"a": 6, "b": 6}, sent)
}
