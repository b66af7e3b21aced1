package conformance_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/packet"
)

func demandCircuit(i *ospfv3.Interface) { i.DemandCircuit = true }

func supportDoNotAge(routers ...*ospftest.Router) {
	for _, r := range routers {
		r.Configure(configure(func(in *ospfv3.Instance) { in.DoNotAge = true }))
	}
}

// packetsBetween returns a function that gives the types of the packets between two routers since it was last called.
func packetsBetween(net *ospftest.Network, a, b string) func() []packet.Type {
	var types []packet.Type
	net.Intercept(func(f *ospftest.Frame) bool {
		if f.From == a && f.To == b || f.From == b && f.To == a {
			types = append(types, packet.Type(f.Data[1]))
		}
		return true
	})
	return func() []packet.Type {
		taken := types
		types = nil
		return taken
	}
}

func routerLSAAt(net *ospftest.Network, at, from string) lsa.LSA {
	return held(net.Router(at), net.Router(from).ID(), lsa.TypeRouter)[0]
}

func doNotAgeLSAs(net *ospftest.Network) (count int) {
	for _, r := range net.Routers() {
		for _, l := range r.Database().All() {
			if l.DoNotAge() {
				count++
			}
		}
	}
	return count
}

func hasRoute(r *ospftest.Router, to string) bool {
	_, found := r.Routes().Get(prefix(to))
	return found
}

// figure1 is that of RFC 1793 §4.1. Only RTB is told that the circuit is on demand.
func figure1(t *testing.T) (*ospftest.Network, *ospftest.Link) {
	net := ospftest.New(t)
	supportDoNotAge(net.AddRouter("RTA"), net.AddRouter("RTB"), net.AddRouter("RTC"))
	net.AddSegment("Y", "RTA", "RTB")
	circuit := net.AddLink("RTB", "RTC")
	circuit.End("RTB").Configure(demandCircuit)
	return net, circuit
}

func TestDemandCircuitAsTheSoleConnection(t *testing.T) {
	net, circuit := figure1(t)
	h1 := net.Router("RTA").AddPrefix(prefix("2001:db8:1::/64"), 1).SetUp(false)
	var ddsOfRTC []lsa.Options
	net.Intercept(func(f *ospftest.Frame) bool {
		p, err := f.Packet()
		require.NoError(t, err)
		if dd, ok := p.Body.(*packet.Description); ok && f.From == "RTC" {
			ddsOfRTC = append(ddsOfRTC, dd.Options&lsa.OptionDC)
		}
		return true
	})
	onCircuit := packetsBetween(net, "RTB", "RTC")
	settle(t, net)

	assert.Equal(t, []lsa.Options{lsa.OptionDC}, slices.Compact(ddsOfRTC), "T0, figure 2")
	for from, want := range map[string][2]bool{"RTA": {false, true}, "RTB": {false, true}, "RTC": {true, false}} {
		assert.Equal(t, want, [2]bool{routerLSAAt(net, "RTB", from).DoNotAge(), routerLSAAt(net, "RTC", from).DoNotAge()}, "T1, table 1: %s", from)
	}

	net.GuardRoutes()
	net.Run(time.Minute)
	onCircuit()
	net.Run(24 * time.Hour)
	assert.Empty(t, onCircuit(), "T2 to T4")
	assert.Greater(t, routerLSAAt(net, "RTB", "RTA").Header().Seq, routerLSAAt(net, "RTC", "RTA").Header().Seq, "T4")
	net.CheckInvariants()

	h1.SetUp(true)
	net.Run(time.Second)
	assert.True(t, hasRoute(net.Router("RTC"), "2001:db8:1::/64"), "T5")
	net.Run(time.Minute)
	assert.NotContains(t, onCircuit(), packet.TypeHello)
	net.Run(time.Hour)
	assert.Empty(t, onCircuit(), "T6")

	circuit.SetUp(false)
	net.Run(lsa.MaxAge - time.Minute)
	assert.False(t, hasRoute(net.Router("RTC"), "2001:db8:1::/64"), "T8")
	assert.True(t, routerLSAAt(net, "RTA", "RTC").DoNotAge(), "T8")
	net.Run(lsa.MaxAge)
	assert.Empty(t, held(net.Router("RTA"), net.Router("RTC").ID(), lsa.TypeRouter), "T8, §2.3")
	assert.Empty(t, held(net.Router("RTB"), net.Router("RTC").ID(), lsa.TypeRouter), "T8, §2.3")
}

// RFC 1793 §4.2.
func TestDemandCircuitBesideALeasedLine(t *testing.T) {
	net := ospftest.New(t)
	for _, name := range []string{"RTA", "RTB", "RTC", "RTD", "RTE"} {
		supportDoNotAge(net.AddRouter(name))
	}
	net.AddLink("RTA", "RTB")
	leased := net.AddLink("RTB", "RTD")
	net.AddLink("RTB", "RTC").SetCost(100).End("RTB").Configure(demandCircuit)
	net.AddSegment("lan", "RTC", "RTD", "RTE")
	onCircuit := packetsBetween(net, "RTB", "RTC")
	settle(t, net)
	net.GuardRoutes()
	assert.Equal(t, []string{"RTD"}, net.NextHops("RTB", "RTE"))

	net.Run(2 * lsa.MaxAge)
	onCircuit()
	net.Run(lsa.MaxAge)
	assert.Empty(t, onCircuit(), "T1, T2")
	right := []string{"RTC", "RTD", "RTE"}
	for _, at := range right {
		assert.False(t, routerLSAAt(net, at, "RTA").DoNotAge(), "T2, table 3: at %s", at)
	}

	leased.SetUp(false)
	settle(t, net)
	for _, at := range right {
		assert.False(t, routerLSAAt(net, at, "RTA").DoNotAge(), "T3, table 4: at %s", at)
		assert.True(t, routerLSAAt(net, at, "RTB").DoNotAge(), "T3, table 4: at %s", at)
	}

	net.Run(2 * lsa.MaxAge)
	for _, at := range right {
		assert.True(t, routerLSAAt(net, at, "RTA").DoNotAge(), "T4, table 5: at %s", at)
	}
	onCircuit()
	net.Run(2 * lsa.MaxAge)
	assert.Empty(t, onCircuit())
	net.CheckInvariants()

	// RTY cannot process DoNotAge LSAs.
	net.AddRouter("RTY")
	net.LinkNamed("lan").Join("RTY")
	net.Run(2 * time.Minute)
	assert.Zero(t, doNotAgeLSAs(net), "T5")
	onCircuit()
	net.Run(lsa.MaxAge)
	since := onCircuit()
	assert.Contains(t, since, packet.TypeUpdate, "T5: refreshes are flooded")
	assert.NotContains(t, since, packet.TypeHello, "T5: Hellos are still suppressed")
	net.CheckInvariants()
}

// RFC 1793 §4.3: RT1 has data-link connections for two of its three circuits.
func TestOversubscribedDemandCircuits(t *testing.T) {
	net := ospftest.New(t)
	rt1 := net.AddRouter("RT1")
	for _, name := range []string{"RT2", "RT3", "RT4"} {
		supportDoNotAge(net.AddRouter(name))
		net.AddLink("RT1", name).End("RT1").Configure(demandCircuit)
	}
	h2 := net.Router("RT2").AddPrefix(prefix("2001:db8:2::/64"), 1)
	net.Router("RT4").AddPrefix(prefix("2001:db8:4::/64"), 1)
	closed := "RT4"
	net.Intercept(func(f *ospftest.Frame) bool { return f.From != closed && f.To != closed })

	net.Run(10 * time.Minute)
	assert.True(t, hasRoute(rt1, "2001:db8:2::/64"), "T0")
	assert.False(t, hasRoute(rt1, "2001:db8:4::/64"), "T0")

	closed = "RT2"
	net.Run(10 * time.Minute)
	assert.True(t, hasRoute(rt1, "2001:db8:4::/64"), "T1")

	h2.SetUp(false)
	net.Run(20 * time.Minute)
	assert.True(t, hasRoute(net.Router("RT3"), "2001:db8:2::/64"), "T2: the LSA is retransmitted, and the adjacency stands")

	closed = ""
	net.Run(time.Minute) // since retransmissions have backed off
	assert.False(t, hasRoute(net.Router("RT3"), "2001:db8:2::/64"))
	settle(t, net)
}

// A DD packet without the DC-bit refuses (RFC 1793 §3.2.1), so one from before the request must not be the last word.
func TestDemandCircuitThatIsAskedForInExStart(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	net.Link("a", "b").End("a").Configure(func(i *ospfv3.Interface) { i.DemandCircuit = true })
	stop := net.Intercept(func(f *ospftest.Frame) bool { return packet.Type(f.Data[1]) != packet.TypeDescription })
	net.Run(time.Second)
	net.Router("b").Configure(func(c *ospfv3.Config) { c.Instances[0].DoNotAge = true })
	net.Run(12 * time.Second)
	stop()
	net.GuardRoutes()
	net.Run(5 * time.Minute)
	for _, r := range net.Routers() {
		assert.True(t, r.Neighbors()[0].HellosSuppressed(), r.Name())
	}
}

func TestDemandCircuitsAreOffByDefault(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	net.Intercept(func(f *ospftest.Frame) bool {
		p, err := f.Packet()
		require.NoError(t, err)
		if hello, ok := p.Body.(*packet.Hello); ok && f.From == "a" {
			assert.Zero(t, hello.Options&lsa.OptionDC)
		}
		return true
	})
	net.Link("a", "b").End("b").Configure(demandCircuit)
	onLink := packetsBetween(net, "a", "b")
	settle(t, net)
	net.GuardRoutes()
	onLink()
	net.Run(2 * lsa.MaxAge)
	assert.Subset(t, onLink(), []packet.Type{packet.TypeHello, packet.TypeUpdate})
	assert.Zero(t, bodyOf(t, routerLSAAt(net, "b", "a")).(*lsa.Router).Options&lsa.OptionDC)
	assert.Zero(t, doNotAgeLSAs(net))
	net.CheckInvariants()
}

func TestFloodReductionLeavesOnlyHellos(t *testing.T) {
	net := ospftest.Line(t, "a", "b", "c")
	net.AddRouter("d")
	net.AddSegment("lan", "b", "c", "d")
	net.Link("a", "b").SetArea(1)
	net.Router("a").SetExternals(externals(3)...)
	net.ConfigureInterfaces(func(i *ospfv3.Interface) { i.FloodReduction = true })
	settle(t, net)
	net.GuardRoutes()
	net.Run(lsa.MaxAge)
	sent := map[packet.Type]bool{}
	net.Intercept(func(f *ospftest.Frame) bool { sent[packet.Type(f.Data[1])] = true; return true })
	net.Run(3 * lsa.MaxAge)
	assert.Equal(t, map[packet.Type]bool{packet.TypeHello: true}, sent)
	net.CheckInvariants()
}

// RFC 3623 Appendix A.
func TestGraceLSAAgesOnADemandCircuit(t *testing.T) {
	net, _ := figure1(t)
	helper, leaving := net.Router("RTC"), net.Router("RTB").Configure(configure(restarting))
	settle(t, net)
	require.True(t, routerLSAAt(net, "RTC", "RTB").DoNotAge())
	leaving.StopForRestart()
	net.Run(30 * time.Second)
	grace := held(helper, leaving.ID(), lsa.TypeGrace)
	require.Len(t, grace, 1)
	assert.False(t, grace[0].DoNotAge())
	assert.InDelta(t, 30, grace[0].Age().Seconds(), 1)
}

// RFC 1793 §2.5 and §2.5.1.
func TestRouterWithoutTheDCBitEndsDoNotAgeInEveryRegularArea(t *testing.T) {
	net := ospftest.Line(t, "one", "abr1", "abr2", "two")
	net.AddRouter("stub")
	net.Link("one", "abr1").SetArea(1)
	net.Link("abr2", "two").SetArea(2)
	net.AddLink("abr2", "stub").SetArea(3)
	net.SetAreaType(3, ospfv3.StubArea)
	for _, l := range net.Links() {
		for _, e := range l.Ends() {
			e.Configure(demandCircuit)
		}
	}
	net.Router("two").SetExternals(externals(3)...)
	inTwo, inStub := packetsBetween(net, "abr2", "two"), packetsBetween(net, "abr2", "stub")
	indications := func(at, from string) int {
		return len(slices.DeleteFunc(bodiesOf(t, net.Router(at), net.Router(from), lsa.TypeInterAreaRouter), func(b lsa.Body) bool {
			body := b.(*lsa.InterAreaRouter)
			return body.Destination != net.Router(from).ID() || body.Metric != lsa.Infinity || body.Options&lsa.OptionDC != 0
		}))
	}
	settle(t, net)
	net.GuardRoutes()
	net.Run(3 * lsa.MaxAge)
	require.True(t, routerLSAAt(net, "two", "abr2").DoNotAge())

	old := net.AddRouter("old")
	link := net.AddLink("one", "old").SetArea(1)
	settle(t, net)
	assert.Equal(t, []int{1, 1, 0}, []int{indications("abr2", "abr1"), indications("two", "abr2"), indications("stub", "abr2")})
	net.Run(time.Minute)
	inTwo()
	inStub()
	net.Run(5 * lsa.MaxAge)
	assert.Contains(t, inTwo(), packet.TypeUpdate)
	assert.Empty(t, inStub())
	for _, name := range []string{"old", "one", "abr1", "two"} {
		for _, l := range net.Router(name).Database().All() {
			assert.False(t, l.DoNotAge(), "%s has %v", name, l.Key())
		}
	}
	net.CheckInvariants()

	old.Stop()
	link.SetUp(false)
	net.Run(3 * lsa.MaxAge)
	assert.Zero(t, indications("two", "abr2"))
	inTwo()
	net.Run(2 * lsa.MaxAge)
	assert.Empty(t, inTwo())
	net.CheckInvariants()
}

// RFC 3883.
func TestProbingFindsASilentFailureOfADemandCircuit(t *testing.T) {
	for interval, want := range map[time.Duration]int{0: 1, 2 * time.Minute: 0} {
		net, circuit := figure1(t)
		circuit.End("RTB").Configure(func(i *ospfv3.Interface) { i.DemandProbeInterval = interval })
		fullWithRTC := func() int {
			return len(slices.DeleteFunc(slices.Clone(net.Router("RTB").Neighbors()), func(n ospfv3.NeighborStatus) bool {
				return n.Interface != circuit.Name() || n.State != neighbor.Full
			}))
		}
		settle(t, net)
		net.Run(lsa.MaxAge)
		require.Equal(t, 1, fullWithRTC())
		net.Router("RTC").Crash()
		net.Run(3 * time.Minute) // the interval, and ten times RxmtInterval
		assert.Equal(t, want, fullWithRTC(), "with an interval of %v", interval)

		net.Router("RTC").Restart()
		settle(t, net)
	}
}

// "b" holds the flush until "c" has acknowledged it, and meanwhile ignores the next instance (RFC 2328 §13 step 8).
func TestProbingEndsNoAdjacencyWhileOurSequenceNumberWraps(t *testing.T) {
	net := ospftest.Line(t, "a", "b", "c")
	forger := net.AddScripted("forger")
	net.AddLink("forger", "a")
	a := net.Router("a")
	net.Link("a", "b").End("a").Configure(func(i *ospfv3.Interface) {
		i.DemandCircuit, i.DemandProbeInterval, i.RetransmitInterval = true, time.Minute, time.Second
	})
	supportDoNotAge(net.Router("b"))
	net.Converge()
	stillUp := undisturbed(t, a)

	net.Router("c").Crash()
	forger.Flood(build(t, lsa.Header{AdvRouter: a.ID(), Seq: lsa.MaxSeq}, &lsa.Router{}))
	net.Run(2 * time.Minute)
	stillUp()
	assert.Less(t, routerLSAAt(net, "b", "a").Header().Seq, lsa.MaxSeq)
}

func TestProbingGoesOnAfterARestartThatNeverEnds(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	net.ConfigureInterfaces(func(i *ospfv3.Interface) { i.DemandCircuit, i.DemandProbeInterval = true, time.Minute })
	b := net.Router("b").Configure(configure(restarting))
	settle(t, net)
	b.StopForRestart()
	net.Run(time.Second)
	b.Crash()
	net.Run(5 * time.Minute)
	assert.Empty(t, net.Router("a").Neighbors())
}

// No indication-LSA passes from one non-backbone area to another (RFC 1793 §2.5.1), so the ASBR never hears of the old router.
func TestDoNotAgeExternalsOfAnASBRThatIsNotToldStay(t *testing.T) {
	net := ospftest.Line(t, "user", "asbr", "first", "second", "last")
	for n, l := range []*ospftest.Link{net.Link("user", "asbr"), net.Link("asbr", "first"), net.Link("first", "second"), net.Link("second", "last")} {
		for _, e := range l.SetArea(ospfv3.AreaID(max(n, 1))).Ends() {
			e.Configure(demandCircuit)
		}
	}
	net.Router("asbr").SetExternals(externals(1)...)
	net.GuardRoutes()
	net.AddRouter("old")
	net.AddLink("last", "old").SetArea(3)
	net.Run(10 * time.Minute)
	_, routed := net.Router("user").Routes().Get(externals(1)[0].Prefix)
	assert.True(t, routed)
	assert.Equal(t, lsa.InitialSeq, held(net.Router("user"), net.Router("asbr").ID(), lsa.TypeExternal)[0].Header().Seq, "it was never flushed")
}
