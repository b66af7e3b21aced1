package ospftest

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/spf"
	"github.com/ospfv3/ospfv3/spf/topology"
)

// A Router is a simulated [ospfv3.Router]. The n-th has the Router ID 10.0.0.n, and 2001:db8::n on a loopback.
type Router struct {
	*node
	addr          netip.Addr
	loopbackSet   bool
	areaConfigs   map[ospfv3.AreaID]ospfv3.Area // what ConfigureArea has set
	externals     []ospfv3.External
	announced     ospfv3.Announcements
	externalIndex *externalIndex // nil until the model asks for it
	configChanges []func(*ospfv3.Config)
	applied       ospfv3.Config    // as last configured
	instance      ospfv3.Instance  // the first of those
	storedState   []byte           // the Config.State for its next start
	keptFIB       *spf.Table       // by which it forwards during a graceful restart
	sids          ospfv3.SIDTable  // as it was last given out
	failed        []ospfv3.NextHop // likewise
	current       *ospfv3.Router   // nil while it does not run
	starting      bool
	stopping      bool
	restarts      uint64
	startedAt     time.Time
	snapshot      *ospfv3.Snapshot // until the next step

	hasReducedFlooding bool // at any time, since its LSAs outlast the setting

	sink          ospfv3.RouteSink
	sinkRetries   map[netip.Prefix]bool // what the sink has failed to take
	retryComplete bool                  // and that includes the end of the first table
}

// AddRouter adds a router, which starts when the network next runs.
func (n *Network) AddRouter(name string) *Router {
	n.tb.Helper()
	r := &Router{node: n.addNode(name), starting: true, areaConfigs: map[ospfv3.AreaID]ospfv3.Area{}}
	r.router = r
	r.addStub("lo", r.chooseLoopback(), true)
	r.scheduleStep()
	return r
}

func (r *Router) chooseLoopback() netip.Prefix {
	r.addr = withHost(netip.MustParsePrefix("2001:db8::/64"), r.number)
	if r.net.family.Is4() {
		r.addr = withHost(netip.MustParsePrefix("10.0.0.0/8"), r.number)
	}
	return netip.PrefixFrom(r.addr, r.addr.BitLen())
}

// Router returns the simulated router with that name.
func (n *Network) Router(name string) *Router {
	n.tb.Helper()
	if found := n.node(name); found != nil && found.router != nil {
		return found.router
	} else if found != nil {
		n.failf("%q is a guest, not a simulated router", name)
	}
	return New(nil).AddRouter("stand-in")
}

// Routers returns the simulated routers in the order in which they were added.
func (n *Network) Routers() (routers []*Router) {
	for _, x := range n.nodes {
		if x.router != nil {
			routers = append(routers, x.router)
		}
	}
	return routers
}

// Name returns the router's name.
func (r *Router) Name() string { return r.name }

// ID returns its Router ID.
func (r *Router) ID() ospfv3.RouterID { return r.id }

// Addr returns the address on its loopback.
func (r *Router) Addr() netip.Addr { return r.addr }

// SetLoopback replaces the address on the router's loopback. The zero address leaves it without one, so that it advertises
// only the prefixes that it is given; [Network.NextHops] to it is then empty.
func (r *Router) SetLoopback(addr netip.Addr) *Router {
	r.net.tb.Helper()
	host := netip.PrefixFrom(addr, addr.BitLen())
	if addr.IsValid() && !lsa.Routable(host) {
		r.net.failf("%v cannot be the loopback of %q: it is not routable", addr, r.name)
		return r
	}
	r.addr = addr.WithZone("")
	r.loopbackSet = true
	lo := r.ends[0].link
	lo.prefixes = nil
	if addr.IsValid() {
		lo.prefixes = []netip.Prefix{host}
	}
	lo.applyLinkState()
	return r
}

// SetID gives the router a Router ID that no other has.
func (r *Router) SetID(id ospfv3.RouterID) *Router {
	r.net.tb.Helper()
	r.setID(id, false)
	return r
}

// DuplicateID is [Router.SetID] with the Router ID of another router, on purpose.
func (r *Router) DuplicateID(other string) *Router {
	r.net.tb.Helper()
	if found := r.net.node(other); found != nil {
		r.setID(found.id, true)
	}
	return r
}

// AddPrefix gives the router a passive interface with this prefix and cost, and returns its link.
func (r *Router) AddPrefix(prefix netip.Prefix, cost uint16) *Link {
	r.net.tb.Helper()
	return r.addStub(fmt.Sprint("stub", len(r.ends)), prefix, false).SetCost(cost)
}

func (r *Router) addStub(name string, prefix netip.Prefix, loopback bool) *Link {
	r.net.tb.Helper()
	l := &Link{net: r.net, name: name, kind: stub, loopback: loopback, delay: defaultDelay}
	r.net.links = append(r.net.links, l)
	l.attach(r.node)
	return l.AddPrefix(prefix)
}

// Configure changes the router's configuration, such as its logger or its SPF delays, now and after restarts.
// change is called again whenever the configuration is built. Use [End.Configure] for interfaces and
// [Router.ConfigureArea] for areas, so that the model behind [Network.CheckInvariants] knows of them. All that this
// package says of a router is about its first instance.
func (r *Router) Configure(change func(*ospfv3.Config)) *Router {
	r.net.tb.Helper()
	r.configChanges = append(r.configChanges, change)
	if !r.reconfigure() {
		r.configChanges = r.configChanges[:len(r.configChanges)-1]
	}
	return r
}

// Use calls f with the router that runs, which it starts if need be, for what this package has no method of its own.
// A restart makes another router, so subscribe with [Router.Context].
// The model behind [Network.CheckInvariants] does not see what f does, so announce with [Router.SetAnnouncements].
func (r *Router) Use(f func(*ospfv3.Router)) *Router {
	r.net.tb.Helper()
	r.beforeStep()
	if r.current == nil {
		r.net.failf("router %q does not run", r.name)
		return r
	}
	r.net.guard.touchRouter(r)
	f(r.current)
	r.changed()
	return r
}

// SetSink gives the router's route changes from now on to sink. It is called within [Network.Run], and so replays
// exactly. What it fails to take comes again after a second.
func (r *Router) SetSink(sink ospfv3.RouteSink) *Router {
	r.sink = sink
	return r
}

func (r *Router) config() ospfv3.Config {
	config := ospfv3.Config{RouterID: r.id, Seed: r.net.seed + r.restarts<<32, State: r.storedState}
	config.Instances = []ospfv3.Instance{{Family: r.net.family, Areas: r.areas(), Externals: r.externals}}
	r.addExtensions(&config.Instances[0])
	for _, change := range r.configChanges {
		change(&config)
	}
	r.spareListener(&config)
	return config
}

func (r *Router) reconfigure() (ok bool) {
	r.net.tb.Helper()
	config := r.config()
	var err error
	switch {
	case config.Sink != nil || config.Transport != nil:
		err = errors.New("a sink is set with SetSink, and the network is the transport")
	case r.current == nil:
		err = config.Validate()
	default:
		err = r.current.Reconfigure(config)
		if err == nil {
			r.changed()
		}
	}
	if err != nil {
		r.net.failf("router %q: %w", r.name, err)
		return false
	}
	compare := r.net.guard.watchConfig(r)
	r.applied = config
	r.instance = config.Instances[0]
	r.externalIndex = nil
	r.hasReducedFlooding = r.hasReducedFlooding || r.instance.DoNotAge || slices.ContainsFunc(r.instance.Areas, reducesFlooding)
	compare()
	return true
}

func (r *Router) changed() {
	r.snapshot = nil
	r.scheduleStep()
}

// Snapshot returns all that the router knows as of its last step. One that does not run knows nothing.
func (r *Router) Snapshot() ospfv3.Snapshot {
	if r.current == nil {
		nothing := ospfv3.InstanceSnapshot{Database: new(lsdb.Snapshot), Routes: new(spf.Table)}
		return ospfv3.Snapshot{Time: r.net.now, RouterID: r.id, Instances: []ospfv3.InstanceSnapshot{nothing}}
	}
	if r.snapshot == nil {
		r.snapshot = new(r.current.Snapshot())
	}
	return *r.snapshot
}

func (r *Router) state() *ospfv3.InstanceSnapshot { return &r.Snapshot().Instances[0] }

// Routes returns the routing table.
func (r *Router) Routes() *spf.Table { return r.state().Routes }

// Neighbors returns the neighbors, by interface and Router ID.
func (r *Router) Neighbors() []ospfv3.NeighborStatus { return r.state().Neighbors }

// Database returns the link-state database.
func (r *Router) Database() *lsdb.Snapshot { return r.state().Database }

// withHost returns the address of a prefix that has n in its last bits, as far as they are the host's.
func withHost(prefix netip.Prefix, n int) netip.Addr {
	base := prefix.Masked().Addr()
	b := base.As16()
	host := n & (1<<min(base.BitLen()-prefix.Bits(), 24) - 1)
	b[13], b[14], b[15] = b[13]|byte(host>>16), b[14]|byte(host>>8), b[15]|byte(host)
	if base.Is4() {
		return netip.AddrFrom16(b).Unmap()
	}
	return netip.AddrFrom16(b)
}

// Topology returns the network as the router knows it.
func (r *Router) Topology() *topology.Topology {
	if r.current != nil {
		if known, err := r.current.Topology(r.instance.Key()); err == nil {
			return known
		}
	}
	return topology.New(r.Database(), r.id)
}

func reducesFlooding(a ospfv3.Area) bool {
	return slices.ContainsFunc(a.Interfaces, func(i ospfv3.Interface) bool { return i.DemandCircuit || i.FloodReduction })
}
