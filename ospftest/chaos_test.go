package ospftest_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"runtime/debug"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/spf"
)

var (
	chaosSeeds = flag.Int("chaos.seeds", 100, "how many seeds each chaos test runs")
	chaosFirst = flag.Uint64("chaos.first", 1, "the first of those seeds")
	chaosSize  = flag.Int("chaos.routers", 12, "the most routers in a network, from 2")
)

func TestChaos(t *testing.T) { forEachSeed(t, func(*chaos) {}) }

func forEachSeed(t *testing.T, prepare func(*chaos)) {
	seeds := *chaosSeeds
	if testing.Short() {
		seeds = min(seeds, 30)
	}
	usual := debug.SetGCPercent(1000) // the heap is so small that the collector would run all the time
	t.Cleanup(func() { debug.SetGCPercent(usual) })
	for i := range uint64(seeds) {
		t.Run(fmt.Sprint("seed=", *chaosFirst+i), func(t *testing.T) {
			t.Parallel()
			c := newChaos(t, *chaosFirst+i)
			c.drawExtensions(*chaosFirst + i)
			prepare(c)
			c.run()
		})
	}
}

func (c *chaos) run() {
	if *chaosTrace {
		c.trace()
	}
	if c.random.IntN(2) == 0 { // else the storm strikes the network as it starts
		c.net.GuardRoutes()
	}
	c.storm()
	c.convergeAndCheck()
	c.repair()
	c.convergeAndCheck()
	c.checkLabeledPaths()
	c.smallChanges()
}

type chaos struct {
	*testing.T
	net      *ospftest.Network
	random   *rand.Rand
	stubs    []*ospftest.Link
	sinks    map[*ospftest.Router]*tableSink
	hello    time.Duration
	count    int
	inAreas  bool
	family   ospfv3.Family
	keys     []ospfv3.Key
	virtual  bool // there may be virtual links, so no cost is near 65535
	demand   bool // there may be demand circuits
	labeled  bool // SR-MPLS is on
	backups  spf.FastReroute
	features map[*ospftest.Router]*features

	multipoint             []*ospftest.Link // with a cost for each neighbor
	mixedKeys              bool
	mixedMTUs              []*ospftest.Link
	bundle                 []*ospftest.Link // very many parallel links
	routerWithManyPrefixes *ospftest.Router // has very many prefixes
	manyStubs              []*ospftest.Link // some of those
	spares                 []*ospftest.End  // routers' second interfaces on LANs
}

func pick[T any](c *chaos, items ...T) T { return items[c.random.IntN(len(items))] }

func (c *chaos) router() *ospftest.Router { return pick(c, c.net.Routers()...) }
func (c *chaos) link() *ospftest.Link     { return pick(c, c.net.Links()...) }
func (c *chaos) end() *ospftest.End       { return pick(c, c.link().Ends()...) }

func (c *chaos) cost() uint16 {
	if c.virtual {
		return pick[uint16](c, 1, 10, 10, 20, 30)
	}
	return pick[uint16](c, 1, 10, 10, 20, 30, 65535)
}

func (c *chaos) next() int {
	c.count++
	return c.count
}

func (c *chaos) prefix() netip.Prefix {
	n := c.next()
	if c.family.Is4() {
		return netip.PrefixFrom(netip.AddrFrom4([4]byte{10, byte(1 + n>>8), byte(n), 0}), pick(c, 24, 25, 26))
	}
	return netip.MustParsePrefix(fmt.Sprintf("2001:db8:%x::/%d", c.count, pick(c, 48, 64, 100)))
}

func newChaos(t *testing.T, seed uint64) *chaos {
	c := &chaos{T: t, random: rand.New(rand.NewPCG(seed, 2)), sinks: map[*ospftest.Router]*tableSink{}}
	size := 2 + c.random.IntN(*chaosSize-1)
	c.net = ospftest.Random(c, seed, size, min(size-1+c.random.IntN(size), size*(size-1)/2))
	c.hello = pick(c, time.Second, 2*time.Second, 10*time.Second)
	timers := ospfv3.Interface{HelloInterval: c.hello, RetransmitInterval: pick(c, time.Second, 2*time.Second, 5*time.Second), PollInterval: 3 * c.hello}
	manyLinks := c.random.IntN(25) == 0
	defaults := manyLinks || c.random.IntN(4) == 0
	if defaults {
		c.hello, timers = 10*time.Second, ospfv3.Interface{}
	}
	ignoreMTU := c.random.IntN(6) == 0
	c.family = pick(c, ospfv3.IPv6Unicast, ospfv3.IPv6Unicast, ospfv3.IPv6Unicast, ospfv3.IPv6Multicast, ospfv3.IPv4Unicast, ospfv3.IPv4Multicast)
	c.virtual = c.family == ospfv3.IPv6Unicast && c.random.IntN(2) == 0
	c.net.SetFamily(c.family)
	if c.random.IntN(3) == 0 {
		c.keys = []ospfv3.Key{c.key()}
	}
	c.net.ConfigureInterfaces(func(i *ospfv3.Interface) {
		i.HelloInterval, i.RetransmitInterval, i.PollInterval, i.Keys = timers.HelloInterval, timers.RetransmitInterval, timers.PollInterval, c.keys
		i.MTUIgnore, i.DemandProbeInterval = ignoreMTU, 4*c.hello
	})
	c.features = map[*ospftest.Router]*features{}
	for _, r := range c.net.Routers() {
		c.sinks[r] = &tableSink{routes: map[netip.Prefix]ospfv3.Route{}, random: c.random}
		r.SetID(ospfv3.RouterID(c.random.Uint32()<<8 | uint32(c.next()))).SetSink(c.sinks[r])
		c.features[r] = &features{restart: ospfv3.GracefulRestart{Enabled: true, Interval: pick(c, 5*time.Second, 2*time.Minute)}}
		r.Configure(c.features[r].apply)
		if !defaults && c.random.IntN(2) == 0 {
			r.Configure(noSPFDelay)
		}
	}
	for range c.random.IntN(2 * size) {
		c.grow()
	}
	if manyLinks {
		c.addBundle()
	}
	if c.random.IntN(8) == 0 {
		c.addManyPrefixes()
	}
	if c.random.IntN(3) == 0 {
		c.drawDemandCircuits()
	}
	for range pick(c, 0, 0, 5) {
		c.changeOption()
	}
	return c
}

func noSPFDelay(config *ospfv3.Config) {
	zero := new(time.Duration)
	config.Instances[0].SPF = ospfv3.SPFDelays{InitialDelay: zero, ShortDelay: zero, LongDelay: zero}
}

func (c *chaos) grow() {
	switch c.random.IntN(6) {
	case 0, 1:
		lan := c.net.AddSegment(fmt.Sprint("lan", c.next())).AddPrefix(c.prefix())
		routers := c.net.Routers()
		for _, i := range c.random.Perm(len(routers))[:1+c.random.IntN(min(len(routers), 6))] {
			lan.Join(routers[i].Name()).End(routers[i].Name()).SetCost(c.cost()).SetPriority(pick[uint8](c, 0, 1, 1, 2))
		}
		switch c.random.IntN(6) {
		case 0, 1:
			c.setSegmentType(lan)
		case 2:
			c.spares = append(c.spares, lan.JoinAgain(pick(c, lan.Ends()...).Router()).SetCost(c.cost()))
		}
	case 2:
		if a, b := c.router(), c.router(); a != b {
			c.net.AddParallelLink(fmt.Sprint("extra", c.next()), a.Name(), b.Name()).SetCost(c.cost())
		}
	case 3:
		for range pick(c, 1, 1, 1, 70) { // enough to need several LSAs
			c.net.Links()[0].AddPrefix(c.prefix())
		}
		c.link().AddPrefix(c.prefix())
	case 4:
		anycast := c.prefix()
		for range 1 + c.random.IntN(3) {
			c.stubs = append(c.stubs, c.router().AddPrefix(anycast, c.cost()))
		}
	case 5:
		c.link().SetDelay(pick(c, 10*time.Microsecond, 5*time.Millisecond, 150*time.Millisecond))
	}
}

func (c *chaos) restart(r *ospftest.Router) {
	r.Restart()
	c.sinks[r].restarted()
}

func (c *chaos) fault() {
	share := pick(c, 0.05, 0.2, 0.5, 1)
	c.do(
		func() { c.link().SetLoss(share) },
		func() { c.link().SetDuplication(share) },
		func() { c.link().SetReordering(share) },
		func() { c.link().SetCorruption(share) },
		func() { c.link().SetJitter(pick(c, 10*time.Millisecond, time.Second, 3*time.Second)) },
		func() { c.link().SetUp(c.random.IntN(2) == 0) },
		func() { c.link().SetUp(false).SetUp(true) },
		func() { c.end().SetUp(c.random.IntN(2) == 0) },
		func() { c.end().SetMuted(c.random.IntN(3) > 0) },
		c.changeMTU,
		func() { c.end().SetCost(c.cost()) },
		func() { c.end().SetPriority(pick[uint8](c, 0, 1, 200)) },
		func() { c.end().SetAddr(netip.MustParseAddr(fmt.Sprintf("fe80::1:0:0:%x", c.next()))) },
		func() { c.end().Configure(func(i *ospfv3.Interface) { i.Passive = !i.Passive }) },
		func() { c.net.Partition(c.router().Name(), c.router().Name(), c.router().Name()) },
		func() { c.router().Crash() },
		func() { c.router().Stop() },
		func() { c.restart(c.router()) },
		func() { c.restart(c.router()) },
		func() { c.sinks[c.router()].failures = share / 2 },
		func() {
			r := c.router()
			r.Crash()
			c.restart(c.renumber(r))
		},
		func() {
			if len(c.stubs) > 0 {
				pick(c, c.stubs...).SetUp(c.random.IntN(2) == 0)
			}
		},
		c.wrap,
		c.restartGracefully,
		c.restartGracefully,
		c.changeFeatures,
		c.changeFeatures,
		c.changeOption,
		c.changeOption,
		c.changeKeys,
		c.announceInternals,
		func() { c.renumber(c.router()) },
		func() {
			if r, l := c.router(), c.link(); r.Running() {
				r.Use(func(r *ospfv3.Router) { r.NeighborDown(l.Name(), c.router().ID()) })
			}
		},
		c.grow,
		c.net.Heal,
	)
}

// wrap brings one router's LSA to the end of its sequence numbers, by slipping it into the next update that it gets.
func (c *chaos) wrap() {
	r, seq := c.router(), lsa.MaxSeq-lsa.Seq(c.random.IntN(2))
	l, err := lsa.New(lsa.Header{AdvRouter: r.ID(), Seq: seq}, pick[lsa.Body](c, &lsa.Router{}, &lsa.IntraAreaPrefix{}))
	require.NoError(c.T, err)
	var stop func()
	stop = c.net.Intercept(func(f *ospftest.Frame) bool {
		mayPassThrough := f.Dst.IsGlobalUnicast() // on a virtual link between others
		if f.To == r.Name() && packet.Type(f.Data[1]) == packet.TypeUpdate && !mayPassThrough {
			p, err := f.Packet()
			require.NoError(c.T, err)
			update := p.Body.(*packet.Update)
			stop()
			if r.ID() == l.Key().AdvRouter {
				update.LSAs = append(update.LSAs, l)
				require.NoError(c.T, f.SetPacket(p))
			}
		}
		return true
	})
}

func (c *chaos) storm() {
	for range 5 + c.random.IntN(40) {
		if c.inAreas && c.random.IntN(4) == 0 {
			c.areaFault()
		} else {
			c.fault()
		}
		longest := pick(c, 10*time.Millisecond, 10*time.Millisecond, 2*time.Second, 2*time.Second, 6*c.hello, 6*c.hello)
		if c.hello > time.Second && c.bundle == nil && c.random.IntN(150) == 0 {
			longest = lsa.MaxAge + lsa.RefreshTime
		}
		c.net.Run(time.Duration(c.random.Int64N(int64(longest))))
	}
}

// heal ends what would keep a network from converging, and leaves down what is down.
func (c *chaos) heal() {
	c.net.Heal()
	c.settleKeys()
	for _, l := range c.mixedMTUs {
		c.setMTU(l, pick(c, 1280, 1500, 1500, 9000))
	}
	c.mixedMTUs = nil
	for _, sink := range c.sinks {
		sink.failures = 0
	}
	c.net.Run(4 * time.Second) // for the packets that jitter holds
}

func (c *chaos) setMTU(l *ospftest.Link, mtu int) {
	for _, e := range l.Ends() {
		e.SetMTU(mtu)
	}
}

func (c *chaos) changeMTU() {
	l := c.link()
	pick(c, l.Ends()...).SetMTU(pick(c, 1280, 1500, 9000, 9000))
	c.mixedMTUs = append(c.mixedMTUs, l)
}

func (c *chaos) convergeAndCheck() {
	c.heal()
	c.net.GuardRoutes()
	if hasChecksumCollision(c.net) {
		c.Log("waits for the refresh of an LSA whose checksum collides")
		c.net.Run(lsa.RefreshTime)
		c.net.GuardRoutes()
	}
	c.net.CheckInvariants()
	if !c.inAreas { // a default route or a range may lead nowhere
		require.Empty(c.T, slices.DeleteFunc(c.net.BlackHoles(), c.isOfCrashedRouter))
	}

	c.net.Run(8*c.hello + 31*time.Second) // by when every first table is complete
	c.net.Converge()
	c.net.CheckInvariants()
	for _, r := range c.net.Routers() {
		if r.Running() {
			want := map[netip.Prefix]ospfv3.Route{}
			for route := range r.Routes().All() {
				want[route.Prefix] = route
			}
			require.Equal(c.T, want, c.sinks[r].routes, "the sink of %s", r.Name())
			c.checkBackups(r)
		}
	}
}

// isOfCrashedRouter reports whether a path is there only because a router that does not run has kept its table: it begins at
// that router, or leads to a destination that no other has a route for.
func (c *chaos) isOfCrashedRouter(p ospftest.Path) bool {
	for _, r := range c.net.Routers() {
		for route := range r.Routes().All() {
			if route.Prefix.Addr() == p.Dst {
				return !c.net.Router(p.Routers[0]).Running()
			}
		}
	}
	return true
}

func (c *chaos) repair() {
	for _, l := range append(c.net.Links(), c.stubs...) {
		for _, e := range l.SetUp(true).Ends() {
			e.SetUp(true)
		}
	}
	for _, r := range c.net.Routers() {
		if !r.Running() {
			c.restart(r)
		}
	}
}

// A tableSink is a forwarding table that outlives its router, as the kernel's does.
type tableSink struct {
	routes   map[netip.Prefix]ospfv3.Route
	stale    map[netip.Prefix]bool
	random   *rand.Rand
	failures float64
}

func (s *tableSink) restarted() {
	s.stale = map[netip.Prefix]bool{}
	for prefix := range s.routes {
		s.stale[prefix] = true
	}
}

func (s *tableSink) UpdateRoutes(_ context.Context, u ospfv3.RouteUpdate) error {
	if s.failures > 0 && s.random.Float64() < s.failures {
		return errors.New("busy")
	}
	for _, route := range u.Routes {
		s.routes[route.Prefix] = route
		delete(s.stale, route.Prefix)
	}
	for _, prefix := range u.Withdrawn {
		delete(s.routes, prefix)
	}
	if u.Complete {
		for prefix := range s.stale {
			delete(s.routes, prefix)
		}
		s.stale = nil
	}
	return nil
}
