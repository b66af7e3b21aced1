package replay_test

import (
	"fmt"
	"log"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/lsdb/replay"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/packet"
)

func build(from lsa.RouterID, seq lsa.Seq, body lsa.Body) lsa.LSA {
	l, err := lsa.New(lsa.Header{AdvRouter: from, Seq: seq}, body)
	if err != nil {
		log.Fatal(err)
	}
	return l
}

func Example() {
	var heard replay.Replay
	l := build(1, lsa.InitialSeq, &lsa.Router{Links: []lsa.RouterLink{{Type: lsa.LinkPointToPoint, NeighborRouterID: 2}}})
	heard.Add(time.Unix(0, 0), "eth0", &packet.Packet{RouterID: 1, Body: &packet.Update{LSAs: []lsa.LSA{l}}})

	instance := heard.Instance(0)
	fmt.Println(instance.Routers()[0].ID)
	fmt.Println(instance.Missing())
	// Output:
	// 0.0.0.1
	// [Router 0.0.0.0 from 0.0.0.2 in area 0.0.0.0 (another LSA links to it)]
}

type ear struct{ replay.Replay }

func at(seconds float64) time.Time { return time.Unix(0, int64(seconds*1e9)) }

func (e *ear) update(seconds float64, link string, lsas ...lsa.LSA) {
	e.Add(at(seconds), link, &packet.Packet{Body: &packet.Update{LSAs: lsas}})
}

func (e *ear) ack(seconds float64, l lsa.LSA) {
	e.Add(at(seconds), "", &packet.Packet{Body: &packet.Ack{Headers: []lsa.Header{l.Header()}}})
}

func (e *ear) live() (all []string) {
	for _, in := range e.Instances() {
		for d, l := range in.DB.Snapshot(e.Now()).All() {
			if l.Live() {
				all = append(all, fmt.Sprintf("%d %v %s %v %d", in.ID, d, in.LinkName(d), l.Key().Type, l.Header().Seq))
			}
		}
	}
	return all
}

func TestInstancesAreasAndLinksAreKeptApart(t *testing.T) {
	var e ear
	for _, c := range []struct {
		instance packet.InstanceID
		area     lsa.AreaID
		link     string
		seq      lsa.Seq
	}{{0, 0, "a", 1}, {0, 1, "b", 2}, {64, 0, "a", 3}} {
		e.Add(at(0), c.link, &packet.Packet{InstanceID: c.instance, AreaID: c.area, Body: &packet.Update{LSAs: []lsa.LSA{
			build(1, c.seq, &lsa.Router{}), build(1, c.seq, &lsa.Unknown{LSType: 0x2020}), build(1, c.seq, &lsa.Unknown{LSType: 0xe020}),
			build(1, c.seq, &lsa.External{Prefix: netip.MustParsePrefix("::/0")}),
		}}})
	}
	assert.Equal(t, []string{
		"0 AS  AS-External 2", "0 area 0.0.0.0  Router 1", "0 area 0.0.0.1  Router 2",
		"0 link 1 in area 0.0.0.0 a 0x2020 1", "0 link 2 in area 0.0.0.1 b 0x2020 2",
		"64 AS  AS-External 3", "64 area 0.0.0.0  Router 3", "64 link 1 in area 0.0.0.0 a 0x2020 3",
	}, e.live())
	assert.Equal(t, []replay.Router{{ID: 1, Areas: []lsa.AreaID{0, 1}}}, e.Instance(0).Routers())
}

func TestLinkLSAIsOneWhateverItsLinkIsCalled(t *testing.T) {
	var e ear
	e.update(0, "bridge", build(1, 1, &lsa.Link{}))
	e.update(9, "port", build(1, 2, &lsa.Link{}))
	assert.Equal(t, []string{"0 link 1 in area 0.0.0.0 bridge Link 2"}, e.live())
}

func TestFlushStaleCopyAndRebirth(t *testing.T) {
	var e ear
	old := build(1, 9, &lsa.Router{})
	e.update(0, "", old, build(1, 8, &lsa.Router{}))
	assert.Equal(t, []string{"0 area 0.0.0.0  Router 9"}, e.live())
	e.update(10, "", old.WithAge(lsa.MaxAge))
	e.update(10.5, "", old)
	assert.Empty(t, e.live(), "a retransmission that crossed the flush")
	e.update(12, "", build(1, 1, &lsa.Router{}))
	e.ack(13, old.WithAge(lsa.MaxAge))
	assert.Equal(t, []string{"0 area 0.0.0.0  Router 1"}, e.live())
	assert.Empty(t, e.Instance(0).Missing(), "the acknowledgment was of its earlier life")
}

func TestAgeingOnTheCapturesClockFreesMemory(t *testing.T) {
	var e ear
	e.update(100, "", build(1, 1, &lsa.Router{}).WithAge(600*time.Second))
	e.Advance(at(0))
	e.Advance(at(3099))
	assert.Len(t, e.live(), 1)
	e.Advance(at(3100))
	assert.Empty(t, e.Instance(0).Routers())
	e.Advance(at(3200))
	lsas, _ := e.Instance(0).DB.Size()
	assert.Zero(t, lsas)
}

func TestDamagedLSAsAreCountedAndNotUsed(t *testing.T) {
	var e ear
	misSummed, err := lsa.Forge(lsa.Header{Seq: 1}, &lsa.Router{}, lsa.Override{Checksum: new(uint16(1))})
	require.NoError(t, err)
	e.update(0, "", misSummed, build(2, 1, &lsa.Unknown{LSType: lsa.TypeRouter}), build(3, 1, &lsa.Router{}))
	assert.Len(t, e.live(), 1)
	assert.Equal(t, 2, e.Instance(0).Damaged)
}

func TestGapsShowAndClose(t *testing.T) {
	var e ear
	evidence := func() (kinds []replay.Evidence) {
		for _, gap := range e.Instance(0).Missing() {
			kinds = append(kinds, gap.Evidence)
		}
		return kinds
	}
	e.Add(at(0), "", &packet.Packet{RouterID: 1, Body: &packet.Hello{DeadInterval: 40 * time.Second, Neighbors: []lsa.RouterID{2}}})
	assert.Equal(t, []replay.Evidence{replay.Speaking}, evidence())

	router := build(1, 1, &lsa.Router{Links: []lsa.RouterLink{{Type: lsa.LinkTransit, NeighborRouterID: 2}}})
	e.update(1, "", router)
	assert.Equal(t, []replay.Evidence{replay.Referenced}, evidence())
	e.update(2, "", build(2, 1, &lsa.Network{Routers: []lsa.RouterID{1}}))
	e.ack(3, router.WithAge(1000*time.Second))
	assert.Empty(t, evidence())

	for i, missed := range []lsa.LSA{router.WithSeq(2), router.WithSeq(2).WithAge(lsa.MaxAge), build(1, 1, &lsa.Link{})} {
		e.ack(float64(20+i), missed)
		assert.Equal(t, []replay.Evidence{replay.Mentioned}, evidence())
		e.update(float64(20+i), "elsewhere", missed)
		assert.Empty(t, evidence())
	}
}

func TestListenerOnARoutersLinksHoldsWhatTheRouterDoes(t *testing.T) {
	for seed := range uint64(30) {
		var e ear
		net := ospftest.Random(t, seed, 6, 8)
		net.AddSegment("lan", "r1", "r2", "r3").AddPrefix(netip.MustParsePrefix("2001:db8:1::/64"))
		net.Intercept(func(f *ospftest.Frame) bool {
			if p, err := f.Packet(); err == nil && (f.From == "r1" || f.To == "r1") {
				e.Add(f.Time, f.Link, p)
			}
			return true
		})
		for round, r := range net.Routers()[1:] {
			net.Run(time.Duration(seed*uint64(round)) * 700 * time.Millisecond)
			[]func(){r.Restart, r.Stop, r.Crash}[(int(seed)+round)%3]()
			net.Run(time.Duration(seed%5) * 20 * time.Minute)
			r.Restart()
			net.Converge()
			e.Advance(net.Now())

			headers := func(s *lsdb.Snapshot) (all []string) {
				for l := range s.In(lsdb.Area(0)) {
					if l.Live() {
						all = append(all, fmt.Sprint(l.Key(), l.Header().Seq, l.Header().Checksum))
					}
				}
				return all
			}
			require.Equal(t, headers(net.Router("r1").Database()), headers(e.Instance(0).DB.Snapshot(net.Now())), "seed %d", seed)
			require.Empty(t, e.Instance(0).Missing(), "seed %d", seed)
		}
	}
}
