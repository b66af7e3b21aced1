// Package ospftest runs whole OSPFv3 networks inside a unit test, as httptest does for HTTP. Its routers are the ones
// that ship, and they exchange encoded packets over simulated links on virtual time.
//
//	net := ospftest.Ring(t, "a", "b", "c", "d")
//	net.Converge()
//	net.Link("a", "b").SetUp(false)
//	net.Converge()
//	fmt.Println(net.NextHops("a", "b")) // [d]
//	net.CheckInvariants()
//
// Nothing happens between calls of [Network.Run] and [Network.Converge], so a network can be built, tuned and changed
// at any point. One seed decides every fault and every random choice of the routers: the same calls with the same
// seed give the same packets at the same times, byte for byte.
//
// Misuse, a network that does not converge and a broken invariant fail the test at the caller's line. Outside a test,
// pass nil for the [TB] and ask [Network.Err]. A network is not safe for concurrent use.
//
// A guest is a node that is not a simulated [Router]. Other code joins in through [Router.SetSink], [Network.AddScripted], [Network.AddNode], [Network.AddTransport] and
// [Router.Attach].
package ospftest

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
)

// TB is the part of [testing.TB] that a network uses.
type TB interface {
	Helper()
	Fatalf(format string, args ...any)
	Logf(format string, args ...any)
	Failed() bool
	Cleanup(func())
}

// noTest is the TB of a network outside a test.
type noTest struct{}

func (noTest) Helper()               {}
func (noTest) Fatalf(string, ...any) {}
func (noTest) Logf(string, ...any)   {}
func (noTest) Failed() bool          { return false }
func (noTest) Cleanup(func())        {}

// A Network is routers, the links between them, and a clock.
type Network struct {
	tb     TB
	err    error
	seed   uint64
	random *rand.Rand
	family ospfv3.Family

	nodes       []*node
	nodesByName map[string]*node
	ids         map[ospfv3.RouterID]*node
	links       []*Link
	linksByName map[string]*Link
	defaults    []func(*ospfv3.Interface)
	areaTypes   map[ospfv3.AreaID]ospfv3.AreaType
	extensions  extensions

	lsaPool        lsa.Pool
	lsaPoolCleared time.Time

	now        time.Time
	started    bool
	running    bool
	runErr     error // ends the current run
	events     timer.Queue[event]
	batch      []*node   // that are due now, and have yet to step
	lastBusy   time.Time // when the last thing but a Hello was to arrive
	partitions int       // of partitions
	hooks      []*func(*Frame) bool
	taps       []*tap
	guard      *guard    // nil unless routes are guarded
	realTime   *realTime // nil unless the network runs on the clock
}

// New returns an empty network with seed 1. Its clock starts at midnight UTC on 1 January 2000. tb may be nil.
func New(tb TB) *Network {
	if tb == nil {
		tb = noTest{}
	}
	n := &Network{
		tb: tb, now: epoch(),
		nodesByName: map[string]*node{}, ids: map[ospfv3.RouterID]*node{}, linksByName: map[string]*Link{},
		areaTypes: map[ospfv3.AreaID]ospfv3.AreaType{},
	}
	n.SetSeed(1)
	open := n
	tb.Cleanup(func() {
		open.Close()
		if open.tb.Failed() {
			open.tb.Logf("ospftest: seed %d, at %v of virtual time", open.seed, open.Elapsed())
		}
		open = nil // package testing keeps this function for as long as the parent test runs
	})
	return n
}

func epoch() time.Time { return time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC) }

// SetSeed chooses another run of the same network. It must come before the network first runs.
func (n *Network) SetSeed(seed uint64) {
	n.tb.Helper()
	if n.started {
		n.failf("SetSeed after the network has run")
		return
	}
	n.seed = seed
	n.random = rand.New(rand.NewPCG(seed, 0))
}

// SetFamily chooses what the routers route, before the network first runs. In an IPv4 family the n-th has 10.0.0.n on
// its loopback.
func (n *Network) SetFamily(family ospfv3.Family) {
	n.tb.Helper()
	if n.started || family > ospfv3.IPv4Multicast {
		n.failf("SetFamily after the network has run, or with an unknown family")
		return
	}
	n.family = family
	for _, r := range n.Routers() {
		if !r.loopbackSet {
			r.ends[0].link.prefixes[0] = r.chooseLoopback()
			r.ends[0].applyLinkState()
		}
		r.reconfigure()
	}
}

// Err returns the first failure. After one the network goes on as well as it can, and a router or a link that could
// not be found or made is a stand-in that belongs to no network.
func (n *Network) Err() error { return n.err }

func (n *Network) failf(format string, args ...any) {
	n.tb.Helper()
	err := fmt.Errorf("ospftest (seed %d): %w", n.seed, fmt.Errorf(format, args...))
	if n.err == nil {
		n.err = err
	}
	n.tb.Fatalf("%v", err)
}

// Now returns the virtual time.
func (n *Network) Now() time.Time { return n.now }

// Elapsed returns the virtual time since the network was made.
func (n *Network) Elapsed() time.Duration { return n.now.Sub(epoch()) }

// ConfigureInterfaces changes every interface on a link or a segment, those that are added later too.
func (n *Network) ConfigureInterfaces(change func(*ospfv3.Interface)) {
	n.tb.Helper()
	n.defaults = append(n.defaults, change)
	for _, l := range n.links {
		for _, e := range l.ends {
			if l.kind != stub {
				e.Configure(change)
			}
		}
	}
}

// Run lets virtual time pass.
func (n *Network) Run(d time.Duration) {
	n.tb.Helper()
	if err := n.run(d); err != nil {
		n.failf("%w", err)
	}
}

// Routers share the bytes of an LSA that reaches them within this time.
const lsaPoolTime = time.Minute

// A node that is stepped this often at one instant will never let time pass.
const maxStepsAtOnce = 100_000

func (n *Network) run(d time.Duration) error {
	switch {
	case d < 0:
		return fmt.Errorf("cannot run for %v", d)
	case n.running:
		return errors.New("the network cannot be run from a hook, a sink or a node")
	}
	n.started = true
	n.running = true
	defer func() { n.running = false }()
	for end := n.clock().Add(d); ; {
		next := timer.Earliest(n.events.Next(), end)
		if n.realTime != nil && !n.realTime.await(n, next) {
			continue
		}
		n.now = later(n.now, next)
		if n.now.Sub(n.lsaPoolCleared) > lsaPoolTime {
			n.lsaPool.Clear()
			n.lsaPoolCleared = n.now
		}
		e, due := n.events.Pop(n.now)
		if !due {
			break
		}
		n.handle(e)
		if n.runErr != nil || !timer.Due(n.now, n.events.Next()) {
			n.stepBatch()
		}
		if n.runErr != nil {
			break
		}
	}
	err := errors.Join(n.runErr, n.flushTaps())
	n.runErr = nil
	return err
}

// An event is the step of a node, or else an act.
type event struct {
	node *node
	act  func()
}

func (n *Network) handle(e event) {
	switch {
	case e.node == nil:
		n.stepBatch()
		e.act()
	case !e.node.mayStepWithOthers():
		n.stepBatch()
		if e.node.prepareStep() {
			e.node.carryOut(e.node.stepMachine())
		}
	case e.node.prepareStep():
		n.batch = append(n.batch, e.node)
	}
}

func (n *Network) schedule(at time.Time, act func()) {
	n.events.Set(&timer.Timer[event]{Value: event{act: act}}, at)
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
