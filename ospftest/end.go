package ospftest

import (
	"cmp"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/internal/defaults"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/transport"
)

// An End is one router's interface on one link. Its setters return it, so that they can be chained.
type End struct {
	node   *node
	link   *Link
	name   string // that of the link, unless the router is on it twice
	id     lsa.InterfaceID
	addr   netip.Addr
	config ospfv3.Interface
	mtu    int
	down   bool
	muted  bool
	groups []netip.Addr
	hosts  map[netip.Prefix]netip.Addr // in a twin, its addresses in the link's prefixes

	lastLinkState     transport.Link // as of its last change
	lastHello         time.Time      // that was sent from here
	guestDeadInterval time.Duration  // the RouterDeadInterval in a guest's last Hello

	lastBFDFrom map[netip.Addr]time.Time // when a packet last arrived here
}

// Router returns the name of the router or the guest that the interface belongs to.
func (e *End) Router() string { return e.node.name }

// InterfaceID returns the Interface ID. A router's loopback has 1, and its other interfaces follow in order.
func (e *End) InterfaceID() lsa.InterfaceID { return e.id }

// Addr returns the link-local address.
func (e *End) Addr() netip.Addr { return e.addr }

// Configure changes the interface's parameters, but for its name and type. See [Link.SetType].
func (e *End) Configure(change func(*ospfv3.Interface)) *End {
	n := e.node.net
	n.tb.Helper()
	before := e.config
	change(&e.config)
	switch {
	case e.config.Name != before.Name || e.config.Type != before.Type && e.link.kind != attached:
		e.config = before
		n.failf("the name and the type of the interface of %q on %q are those of the link", e.node.name, e.link.name)
	case e.node.router != nil && !e.node.router.reconfigure():
		e.config = before
	}
	return e
}

// SetCost sets the cost of sending from this end.
func (e *End) SetCost(cost uint16) *End {
	e.node.net.tb.Helper()
	if cost == 0 {
		e.node.net.failf("the cost of %q on %q must be more than zero", e.node.name, e.link.name)
		return e
	}
	return e.Configure(func(i *ospfv3.Interface) { i.Cost = cost })
}

// SetPriority sets the Router Priority.
func (e *End) SetPriority(priority uint8) *End {
	e.node.net.tb.Helper()
	e.Configure(func(i *ospfv3.Interface) { i.Priority = &priority })
	e.link.updateStaticNeighbors()
	return e
}

// SetMTU sets this end's MTU, which is 1500 at first. It loses the frames that are larger.
func (e *End) SetMTU(mtu int) *End {
	e.node.net.tb.Helper()
	if mtu < 1280 || mtu > math.MaxUint16 {
		e.node.net.failf("an MTU is from 1280 to 65535, not %d", mtu)
		return e
	}
	e.mtu = mtu
	return e.applyLinkState()
}

// SetAddr changes the link-local address.
func (e *End) SetAddr(addr netip.Addr) *End {
	e.node.net.tb.Helper()
	if !addr.Is6() || !addr.IsLinkLocalUnicast() {
		e.node.net.failf("%v is no IPv6 link-local address", addr)
		return e
	}
	e.addr = addr
	e.link.updateStaticNeighbors()
	return e.applyLinkState()
}

// SetUp gives or takes the carrier at this end alone. The others must find out by its silence.
func (e *End) SetUp(up bool) *End {
	e.node.net.tb.Helper()
	e.down = !up
	return e.applyLinkState()
}

// SetMuted makes the link one-way: all that this end sends is lost, while it still hears the others.
func (e *End) SetMuted(muted bool) *End {
	if muted {
		e.node.net.guard.touchLink(e.link)
	}
	e.muted = muted
	return e
}

func (e *End) up() bool { return !e.down && !e.link.down }

func (e *End) cost() uint32 { return uint32(cmp.Or(e.config.Cost, defaults.Cost)) }

func (e *End) eligible() bool {
	return (e.config.Priority == nil || *e.config.Priority > 0) && (e.isGuest() || e.node.router.instance.Role == ospfv3.Forwarder)
}

func (e *End) electsDR() bool {
	return e.config.Type == ospfv3.Broadcast || e.config.Type == ospfv3.NonBroadcast || e.config.Type == ospfv3.Hybrid
}

// hostIn returns the end's address in a prefix of its link.
func (e *End) hostIn(p netip.Prefix) netip.Addr {
	if addr, set := e.hosts[p]; set {
		return addr
	}
	return withHost(p, e.node.number)
}

// familyAddrs returns the end's addresses in the network's family.
func (e *End) familyAddrs() (hosts []netip.Prefix) {
	for _, p := range e.link.prefixes {
		if e.node.net.family.Holds(p.Addr()) {
			hosts = append(hosts, netip.PrefixFrom(e.hostIn(p), p.Bits()))
		}
	}
	return hosts
}

// nextHopAddr is the address that others use as their next hop to this end.
func (e *End) nextHopAddr() netip.Addr {
	if !e.node.net.family.Is4() {
		return e.addr
	}
	for _, p := range e.link.prefixes {
		if p.Addr().Is4() {
			return e.hostIn(p)
		}
	}
	if e.isGuest() {
		return netip.Addr{}
	}
	return e.node.router.addr
}

func (e *End) addrs() (addrs []netip.Prefix) {
	if e.link.bridge != nil {
		return e.link.bridge.linkState.Addrs
	}
	addrs = append(addrs, netip.PrefixFrom(e.addr, 64))
	for _, p := range e.link.prefixes {
		addrs = append(addrs, netip.PrefixFrom(e.hostIn(p), p.Bits()))
	}
	return addrs
}

func (e *End) linkState() transport.Link {
	state := transport.Link{Name: e.name, InterfaceID: e.id, MTU: e.mtu, Up: e.up(), Loopback: e.link.loopback, Addrs: e.addrs()}
	if b := e.link.bridge; b != nil {
		state.MTU = b.linkState.MTU
		state.Up = state.Up && b.linkState.Up
	}
	return state
}

func (e *End) applyLinkState() *End {
	x := e.node
	x.net.tb.Helper()
	before := e.lastLinkState
	e.lastLinkState = e.linkState()
	x.net.guard.compareLinkState(e, before, e.lastLinkState)
	if x.machine == nil {
		return e
	}
	if err := x.machine.SetLink(e.linkState()); err != nil {
		x.net.failf("%q refuses the link %q: %w", x.name, e.link.name, err)
	}
	x.scheduleStep()
	if x.router != nil {
		x.router.changed()
	}
	return e
}

func (e *End) setGroup(group netip.Addr, join bool) {
	e.groups = slices.DeleteFunc(e.groups, func(each netip.Addr) bool { return each == group })
	if join {
		e.groups = append(e.groups, group)
	}
	if e.link.bridge != nil {
		e.link.bridge.setGroup(group, join)
	}
}

// inGroup reports whether the end is in a group. A guest is in all.
func (e *End) inGroup(group netip.Addr) bool { return e.isGuest() || slices.Contains(e.groups, group) }

func (e *End) isGuest() bool { return e.node.router == nil }

func (e *End) owns(addr netip.Addr) bool {
	return slices.ContainsFunc(e.link.prefixes, func(p netip.Prefix) bool { return p.Contains(addr) && e.hostIn(p) == addr })
}

// reaches reports whether anything that e sends can arrive at other.
func (e *End) reaches(other *End) bool {
	return e != other && e.up() && other.up() && !e.muted && e.link.loss < 1 && e.node.partition == other.node.partition
}
