package replay_test

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/internal/testenv"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb/replay"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/packet/capture"
	"github.com/ospfv3/ospfv3/spf"
	"github.com/ospfv3/ospfv3/spf/topology"
)

var historySeeds = flag.Int("history.seeds", 5, "how many random runs TestHistoryNamesEveryFaultAndNoOther makes")

func eventsIn(t *testing.T, file []byte) (events []replay.Event) {
	t.Helper()
	_, err := replay.History(bytes.NewReader(file), replay.Moment{}, replay.Moment{}, func(e replay.Event) error {
		events = append(events, e)
		return nil
	})
	require.NoError(t, err)
	return events
}

func headlines(events []replay.Event) (lines []string) {
	for _, e := range events {
		lines = append(lines, e.String())
	}
	return lines
}

func ofKind(events []replay.Event, kind replay.Kind) []replay.Event {
	return slices.DeleteFunc(slices.Clone(events), func(e replay.Event) bool { return e.Kind != kind })
}

func transcript(events []replay.Event) string {
	var b strings.Builder
	for _, e := range events {
		fmt.Fprintln(&b, e.Time.Format("15:04:05.000"), e, e.CutOff, e.Reconnected, e.Uncertain)
		for _, c := range e.Effects {
			fmt.Fprintln(&b, "    ", c.Time.Format("15:04:05.000"), c)
		}
	}
	return b.String()
}

// A faultRun injects faults into a ring with chords and a LAN, in which no single failure cuts anything off. A router
// that never fails hangs on r0 as the probe.
type faultRun struct {
	t      *testing.T
	net    *ospftest.Network
	random *rand.Rand
	size   int
	links  []*ospftest.Link
	lan    *ospftest.Link
	faults []injected
	tables map[time.Time]*spf.Table // of the probe
}

type injected struct {
	at   time.Time
	name string
}

func nameOfFault(kind replay.Kind, routers ...lsa.RouterID) string {
	routers = slices.DeleteFunc(routers, func(id lsa.RouterID) bool { return id == 0 })
	return fmt.Sprint(kind, slices.Sorted(slices.Values(routers)))
}

func newFaultRun(t *testing.T, seed uint64) *faultRun {
	r := &faultRun{t: t, net: ospftest.New(t), random: rand.New(rand.NewPCG(seed, 0)), tables: map[time.Time]*spf.Table{}}
	r.net.SetSeed(seed)
	r.size = 6 + r.random.IntN(7)
	name := func(i int) string { return fmt.Sprint("r", i%r.size) }
	for i := range r.size {
		r.net.AddRouter(name(i))
	}
	for i := range r.size {
		var l *ospftest.Link
		if r.random.IntN(4) == 0 {
			l = r.net.AddSegment(fmt.Sprint("ethernet", i), name(i), name(i+1))
		} else {
			l = r.net.AddLink(name(i), name(i+1))
		}
		if r.random.IntN(2) == 0 {
			l.AddPrefix(netip.MustParsePrefix(fmt.Sprintf("2001:db8:%x::/64", i+1)))
		}
		r.links = append(r.links, l)
	}
	r.links = append(r.links, r.net.AddLink(name(1), name(4)))
	r.lan = r.net.AddSegment("lan", name(0), name(2), name(3), name(5)).AddPrefix(netip.MustParsePrefix("2001:db8:ff::/64"))
	r.net.AddRouter("probe")
	r.net.AddLink("probe", "r0")
	return r
}

// expect notes a fault that was just injected, and lets it play out.
func (r *faultRun) expect(kind replay.Kind, routers ...lsa.RouterID) {
	r.faults = append(r.faults, injected{r.net.Now(), nameOfFault(kind, routers...)})
	r.net.Run(time.Duration(70+r.random.IntN(120)) * time.Second)
	r.tables[r.net.Now()] = r.net.Router("probe").Routes()
	r.net.Run(time.Second)
}

func (r *faultRun) strike(round int) {
	l := r.links[r.random.IntN(len(r.links))]
	a, b := r.net.Router(l.Ends()[0].Router()), r.net.Router(l.Ends()[1].Router())
	victim := r.net.Routers()[1+r.random.IntN(r.size-1)]
	switch r.random.IntN(9) {
	case 0:
		l.SetUp(false)
		r.expect(replay.LinkDown, a.ID(), b.ID())
		l.SetUp(true)
		r.expect(replay.LinkUp, a.ID(), b.ID())
	case 1:
		l.SetLoss(1)
		r.expect(replay.LinkDown, a.ID(), b.ID())
		l.SetLoss(0)
		r.expect(replay.LinkUp, a.ID(), b.ID())
	case 2:
		victim.Crash()
		r.expect(replay.RouterDown, victim.ID())
		victim.Restart()
		r.expect(replay.RouterUp, victim.ID())
	case 3:
		victim.Stop()
		r.expect(replay.RouterDown, victim.ID())
		victim.Restart()
		r.expect(replay.RouterUp, victim.ID())
	case 4:
		victim.Restart()
		r.expect(replay.RouterRestart, victim.ID())
	case 5:
		l.Ends()[0].SetCost(uint16(11 + round))
		r.expect(replay.CostChange, a.ID())
	case 6:
		stub := victim.AddPrefix(netip.MustParsePrefix(fmt.Sprintf("2001:db8:a:%x::/64", round)), 5)
		r.expect(replay.PrefixAdded, victim.ID())
		stub.SetUp(false)
		r.expect(replay.PrefixRemoved, victim.ID())
	case 7:
		victim.SetExternals(ospfv3.External{Prefix: netip.MustParsePrefix("2001:db8:e::/48")})
		r.expect(replay.PrefixAdded, victim.ID())
		victim.SetExternals()
		r.expect(replay.PrefixRemoved, victim.ID())
	case 8:
		end := r.lan.Ends()[r.random.IntN(4)]
		end.SetUp(false)
		r.expect(replay.LinkDown, r.net.Router(end.Router()).ID())
		end.SetUp(true)
		r.expect(replay.LinkUp, r.net.Router(end.Router()).ID())
	}
}

func routesOf(table *spf.Table) (routes []string) {
	for route := range table.All() {
		text := fmt.Sprint(route.Prefix, route.Type, route.Metric, route.Type2Metric)
		for _, hop := range route.NextHops {
			if hop.Addr.IsValid() {
				text += fmt.Sprint(" ", hop.Addr, hop.InterfaceID)
			}
		}
		routes = append(routes, text)
	}
	return routes
}

func tableAt(t *testing.T, file []byte, at replay.Moment, router lsa.RouterID) []string {
	input, err := replay.Read(bytes.NewReader(file), at)
	require.NoError(t, err)
	table, err := topology.New(input.Databases[0].LSDB, 0).Routes(router)
	require.NoError(t, err)
	return routesOf(table)
}

// rewritten returns a capture with the records that edit keeps.
func rewritten(t *testing.T, file []byte, edit func(*capture.Record) (keep bool)) []byte {
	var out bytes.Buffer
	reader, err := capture.NewReader(bytes.NewReader(file))
	require.NoError(t, err)
	writer := capture.NewWriter(&out)
	for record, err := reader.Next(); err == nil; record, err = reader.Next() {
		if edit(&record) {
			require.NoError(t, writer.Write(record))
		}
	}
	require.NoError(t, writer.Flush())
	return out.Bytes()
}

func TestHistoryNamesEveryFaultAndNoOther(t *testing.T) {
	for seed := range uint64(*historySeeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { newFaultRun(t, seed).checkHistory() })
	}
}

// checkHistory strikes ten times, and compares the events of two captures with what it did.
func (r *faultRun) checkHistory() {
	t := r.t
	var everywhere, atProbe bytes.Buffer
	r.net.Capture(&everywhere)
	r.net.Link("probe", "r0").Capture(&atProbe)
	r.expect(replay.Start)
	for round := range 10 {
		r.strike(round)
	}
	r.net.Run(20 * time.Second)

	for _, file := range [][]byte{everywhere.Bytes(), atProbe.Bytes()} {
		// A link that is failed three times running is rightly said to flap.
		events := slices.DeleteFunc(eventsIn(t, file), func(e replay.Event) bool { return e.Kind == replay.Flapping })
		for i, want := range r.faults {
			require.Greater(t, len(events), i, "%s is missing", want.name)
			e := events[i]
			if e.Kind != replay.LinkDown && e.Kind != replay.LinkUp {
				e.NeighborID = 0
			}
			context := fmt.Sprintf("injected at %v\n%s", want.at, transcript(events[i:min(i+3, len(events))]))
			require.Equal(t, want.name, nameOfFault(e.Kind, e.RouterID, e.NeighborID), context)
			require.WithinRange(t, e.Time, want.at, want.at.Add(55*time.Second), context)
			require.Empty(t, e.CutOff, context)
			require.Empty(t, e.Uncertain, context)
		}
		require.Len(t, events, len(r.faults), transcript(events[len(r.faults)-1:]))
	}

	probe := r.net.Router("probe").ID()
	for at, table := range r.tables {
		require.Equal(t, routesOf(table), tableAt(t, atProbe.Bytes(), replay.At(at), probe), "the router's own table at %v", at)
	}
	for _, fault := range r.faults[1:] { // in the midst of each
		at := fault.at.Add(time.Duration(r.random.Int64N(int64(time.Millisecond) << r.random.IntN(16))))
		cut := rewritten(t, atProbe.Bytes(), func(record *capture.Record) bool { return !record.Time.After(at) })
		require.Equal(t, tableAt(t, cut, replay.Moment{}, probe), tableAt(t, atProbe.Bytes(), replay.At(at), probe), at)
	}
}

// converged returns a network that has been captured from its start: on one link, or with a nil link on all.
func converged(net *ospftest.Network, link *ospftest.Link) *bytes.Buffer {
	var file bytes.Buffer
	if link == nil {
		net.Capture(&file)
	} else {
		link.Capture(&file)
	}
	net.Run(3 * time.Minute)
	return &file
}

func TestOutageSaysWhatWasCutOffAndWhenItWasBack(t *testing.T) {
	for _, outage := range []time.Duration{3 * time.Minute, 90 * time.Minute} {
		for _, everywhere := range []bool{false, true} {
			net := ospftest.Ring(t, "a", "b", "c", "d")
			net.Router("c").Configure(func(c *ospfv3.Config) { c.Hostname = "core" })
			net.AddRouter("e")
			net.AddRouter("f")
			net.AddLink("c", "e")
			net.AddLink("e", "f")
			link := net.Link("a", "b")
			if everywhere {
				link = nil
			}
			file := converged(net, link)
			net.Router("c").Crash()
			net.Run(outage)
			net.Router("c").Restart()
			net.Run(2 * time.Hour)

			events := eventsIn(t, file.Bytes())
			require.Equal(t, []string{
				"the capture begins, and shows 6 routers", "router 10.0.0.3 (core) is down", "router 10.0.0.3 (core) is up",
			}, headlines(events), transcript(events))
			behind := []lsa.RouterID{net.Router("e").ID(), net.Router("f").ID()}
			assert.Equal(t, behind, events[1].CutOff)
			assert.Equal(t, behind, events[2].Reconnected)
			assert.Equal(t, events[1].Time, events[2].DownSince)
			moved := topology.MovedRoutes(events[1].Before, events[1].After, net.Router("a").ID())
			require.Len(t, moved, 3)
			assert.True(t, moved[0].Lost())
			assert.Len(t, topology.MovedRoutes(events[2].Before, events[2].After, net.Router("a").ID()), 3)
		}
	}
}

func TestSingleCauses(t *testing.T) {
	for _, c := range []struct {
		name      string
		act       func(*ospftest.Network)
		want      []string
		uncertain string
	}{
		{"a leaf's only link", func(n *ospftest.Network) { n.Link("c", "leaf").SetUp(false) },
			[]string{"router 10.0.0.5 is down"}, "or only the link 10.0.0.3 - 10.0.0.5 is down: the capture cannot tell"},
		{"a new router", func(n *ospftest.Network) {
			n.AddRouter("new").SetExternals(ospfv3.External{Prefix: netip.MustParsePrefix("::/0")})
			n.AddLink("new", "c")
			n.AddLink("new", "d")
		}, []string{"router 10.0.0.6 is up"}, ""},
		{"two faults at once", func(n *ospftest.Network) {
			n.Link("c", "d").SetUp(false)
			n.Link("b", "c").SetCost(7)
		}, []string{"link 10.0.0.3 - 10.0.0.4 is down", "link 10.0.0.2 - 10.0.0.3 costs 7, was 10"}, ""},
		{"a DR that resigns", func(n *ospftest.Network) { n.LinkNamed("lan").End("d").SetPriority(0) },
			[]string{"10.0.0.3 is DR in place of 10.0.0.4"}, ""},
		{"a graceful restart", func(n *ospftest.Network) {
			n.Router("b").Configure(func(c *ospfv3.Config) { c.Instances[0].GracefulRestart.Enabled = true }).StopForRestart()
			n.Run(10 * time.Second)
			n.Router("b").Restart()
		}, []string{"router 10.0.0.2 restarted: gracefully"}, ""},
		{"no transit", func(n *ospftest.Network) {
			n.Router("d").Configure(func(c *ospfv3.Config) { c.Instances[0].StubRouter.NoTransit = true })
		}, []string{"router 10.0.0.4 changed its role: no longer a transit router"}, ""},
		{"the captured neighbor", func(n *ospftest.Network) { n.Router("b").Crash() },
			[]string{"10.0.0.1 no longer hears 10.0.0.2"}, "no LSA tells why, and the capture may miss changes until the adjacency is back"},
	} {
		t.Run(c.name, func(t *testing.T) {
			net := ospftest.Ring(t, "a", "b", "c", "d")
			net.AddRouter("leaf")
			net.AddLink("c", "leaf")
			net.AddSegment("lan", "a", "c", "d")
			file := converged(net, net.Link("a", "b"))
			c.act(net)
			net.Run(3 * time.Minute)
			events := eventsIn(t, file.Bytes())[1:]
			require.Equal(t, c.want, headlines(events), transcript(events))
			assert.Equal(t, c.uncertain, events[0].Uncertain)
		})
	}
}

// The lab's routers are FRR and BIRD.
func TestHistoryOfRecordedNetworks(t *testing.T) {
	dirs, err := os.ReadDir(testenv.Shared(t, "tables"))
	require.NoError(t, err)
	failures := map[string]string{
		"diamond": "link 192.0.2.2 - 192.0.2.4 is down", "lan": "link of 192.0.2.1 to the network of DR 192.0.2.1 is down",
	}
	for _, dir := range dirs {
		file, err := os.ReadFile(filepath.Join(testenv.Shared(t, "tables"), dir.Name(), "capture.pcapng"))
		require.NoError(t, err)
		events := slices.DeleteFunc(eventsIn(t, file), func(e replay.Event) bool { return e.Kind == replay.Start })
		if !strings.HasSuffix(dir.Name(), "-failure") {
			assert.Empty(t, headlines(events), dir.Name())
			continue
		}
		require.Len(t, events, 1, "%s\n%s", dir.Name(), transcript(events))
		if network, _, _ := strings.Cut(dir.Name(), "-"); failures[network] != "" {
			assert.Equal(t, failures[network], events[0].String())
			assert.Empty(t, events[0].CutOff, dir.Name())
		}
	}
}

func TestMoments(t *testing.T) {
	start := time.Date(2026, 1, 2, 22, 30, 0, 0, time.UTC)
	for text, want := range map[string]time.Duration{
		"+90s": 90 * time.Second, "23:00": 30 * time.Minute, "03:12:40.5": 4*time.Hour + 42*time.Minute + 40500*time.Millisecond,
		"01:00+02:00": 30 * time.Minute, "2026-01-03T00:00:00+01:00": 30 * time.Minute, "2026-01-02 22:31:00.000 UTC": time.Minute,
	} {
		m, err := replay.ParseMoment(text)
		require.NoError(t, err)
		assert.Equal(t, want, m.In(start).Sub(start), text)
	}
	for _, text := range []string{"", "90s", "-5s", "25:00", "yesterday"} {
		_, err := replay.ParseMoment(text)
		assert.Error(t, err, text)
	}
}

// FuzzInputs has the history and the readers of saved databases take anything.
func FuzzInputs(f *testing.F) {
	var file bytes.Buffer
	net := ospftest.Line(f, "a", "b", "c")
	net.AddSegment("lan", "a", "b", "c").Capture(&file)
	net.Converge()
	f.Add(file.Bytes())
	f.Add([]byte("Area Scoped Link State Database (Area 0.0.0.0)\n[Router Id:0.0.0.0 Adv:0.0.0.1]:\n00032001 00000000\n"))
	f.Fuzz(func(t *testing.T, file []byte) {
		input, err := replay.Read(bytes.NewReader(file), replay.Moment{})
		history, historyErr := replay.History(bytes.NewReader(file), replay.Moment{}, replay.Moment{}, func(replay.Event) error { return nil })
		if err == nil && historyErr == nil {
			require.Len(t, history.Databases, len(input.Databases))
		}
	})
}

func TestSummariesStandWithTheirCause(t *testing.T) {
	net := ospftest.Line(t, "a", "b", "c", "d")
	net.Link("b", "c").SetArea(1)
	net.Link("c", "d").SetArea(1)
	var backbone bytes.Buffer
	net.Link("a", "b").Capture(&backbone)
	file := converged(net, nil)
	net.Link("c", "d").SetCost(30)
	net.Run(time.Minute)
	assert.Equal(t, []string{"link 10.0.0.3 - 10.0.0.4 costs 30, was 10"}, headlines(eventsIn(t, file.Bytes())[1:]))
	assert.Equal(t, []string{"10.0.0.2 advertises 2001:db8::4/128 at metric 40, was 20: a summary into area 0.0.0.0"},
		headlines(eventsIn(t, backbone.Bytes())[1:]))
}

func TestSymptoms(t *testing.T) {
	for _, c := range []struct {
		kind replay.Kind
		act  func(*ospftest.Network)
		want string
		most int // events in all
	}{
		{replay.Flapping, func(n *ospftest.Network) {
			for i := range 10 {
				n.Link("c", "d").SetUp(i%2 == 1)
				n.Run(20 * time.Second)
			}
		}, "link 10.0.0.3 - 10.0.0.4 is flapping: down 3 times in 1m20s", 11},
		{replay.DuplicateRouterID, func(n *ospftest.Network) { n.Router("f").DuplicateID("c") },
			"two routers have the Router ID 10.0.0.3: its Router-LSA alternates", 3},
		{replay.DuplicateRouterID, func(n *ospftest.Network) {
			n.AddRouter("x")
			n.AddRouter("y").DuplicateID("x")
			n.AddLink("x", "y")
		}, `two routers have the Router ID 10.0.0.8: its Hellos on "x-y" come from both`, 1},
		{replay.RetransmissionStorm, func(n *ospftest.Network) {
			n.Intercept(func(f *ospftest.Frame) bool { return f.Link != "a-b" || packet.Type(f.Data[1]) != packet.TypeAck })
			n.Link("a", "b").End("a").SetCost(4)
		}, "10.0.0.1 keeps retransmitting LSAs", 3},
		{replay.StuckExchange, func(n *ospftest.Network) {
			n.Link("a", "b").SetUp(false).End("a").SetMTU(1400)
			n.Run(10 * time.Second)
			n.Link("a", "b").SetUp(true)
		}, "; its MTU is 1", 2},
	} {
		t.Run(string(c.kind), func(t *testing.T) {
			net := ospftest.Ring(t, "a", "b", "c", "d", "e", "f", "g")
			file := converged(net, nil)
			c.act(net)
			net.Run(20 * time.Minute)
			events := eventsIn(t, file.Bytes())[1:]
			found := ofKind(events, c.kind)
			require.Len(t, found, 1, transcript(events))
			assert.Contains(t, found[0].String(), c.want)
			assert.LessOrEqual(t, len(events), c.most, transcript(events))
		})
	}
}

func TestFlawedCapturesSayWhatIsUncertain(t *testing.T) {
	net := ospftest.Ring(t, "a", "b", "c", "d", "e")
	start := net.Now()
	file := converged(net, net.Link("a", "b"))
	net.Run(45 * time.Minute)
	net.Link("c", "d").SetUp(false)
	net.Run(5 * time.Minute)
	const failure = "link 10.0.0.3 - 10.0.0.4 is down"

	t.Run("it starts in the middle", func(t *testing.T) {
		events := eventsIn(t, rewritten(t, file.Bytes(), func(r *capture.Record) bool { return r.Time.Sub(start) > 10*time.Minute }))
		assert.Equal(t, []string{"the capture begins", failure}, headlines(events), "refreshes are no news")
		assert.Contains(t, events[0].Uncertain, "begins in the middle")
	})
	t.Run("its clock steps back", func(t *testing.T) {
		stepped := rewritten(t, file.Bytes(), func(r *capture.Record) bool {
			if r.Time.Sub(start) > 40*time.Minute {
				r.Time = r.Time.Add(-30 * time.Minute)
			}
			return true
		})
		events := eventsIn(t, stepped)
		require.Len(t, events, 3, transcript(events))
		assert.Equal(t, replay.ClockStep, events[1].Kind)
		assert.Equal(t, failure, events[2].String())
		assert.WithinDuration(t, start.Add(18*time.Minute), events[2].Time, time.Second)
		input, err := replay.Read(bytes.NewReader(stepped), replay.Moment{})
		require.NoError(t, err)
		assert.Contains(t, input.Warnings[0], "the clock steps back 1 times")
	})
	t.Run("two captures are joined", func(t *testing.T) {
		second := rewritten(t, file.Bytes(), func(r *capture.Record) bool {
			r.Interface = "other"
			return true
		})
		events := eventsIn(t, slices.Concat(file.Bytes(), second))
		assert.Len(t, ofKind(events, replay.MergedCapture), 1, transcript(events))
		assert.Len(t, ofKind(events, replay.LinkDown), 1, transcript(events))
		assert.Len(t, events, 4, transcript(events))
	})
	t.Run("it has a gap", func(t *testing.T) {
		events := eventsIn(t, rewritten(t, file.Bytes(), func(r *capture.Record) bool { return (r.Time.Sub(start) - 10*time.Minute).Abs() > time.Minute }))
		assert.Len(t, ofKind(events, replay.CaptureGap), 1)
	})
}
