package ospftest

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
)

const defaultDelay = time.Millisecond

type linkKind uint8

const (
	pointToPoint linkKind = iota
	segment
	stub     // one passive interface
	attached // one interface on a transport of the user's
)

// A Link is a point-to-point link or a shared segment. At first it is up and faultless, costs 10, takes 1 ms, and has
// no prefix. Its setters return it, so that they can be chained.
type Link struct {
	net         *Network
	name        string
	kind        linkKind
	loopback    bool
	networkType ospfv3.InterfaceType // of a segment
	area        *ospfv3.AreaID       // nil unless it was set
	ends        []*End
	prefixes    []netip.Prefix
	down        bool
	bridge      *bridge

	delay time.Duration
	faults
}

// AddLink joins two routers with a point-to-point link named "a-b".
func (n *Network) AddLink(a, b string) *Link {
	n.tb.Helper()
	if n.between(a, b) != nil {
		n.failf("%q and %q have a link already; AddParallelLink adds another", a, b)
		return standInLink()
	}
	return n.addLink(a+"-"+b, pointToPoint, a, b)
}

// AddParallelLink is [Network.AddLink] with a name of the caller's, for routers that may have a link already.
func (n *Network) AddParallelLink(name, a, b string) *Link {
	n.tb.Helper()
	return n.addLink(name, pointToPoint, a, b)
}

// AddSegment joins routers with a broadcast link.
func (n *Network) AddSegment(name string, routers ...string) *Link {
	n.tb.Helper()
	return n.addLink(name, segment, routers...)
}

func (n *Network) addLink(name string, kind linkKind, routers ...string) *Link {
	n.tb.Helper()
	if name == "" || n.linksByName[name] != nil {
		n.failf("a link needs a name of its own, not %q", name)
		return standInLink()
	}
	l := &Link{net: n, name: name, kind: kind, delay: defaultDelay}
	for i, router := range routers {
		if !l.admits(router, slices.Contains(routers[:i], router)) {
			return standInLink()
		}
	}
	n.links = append(n.links, l)
	n.linksByName[name] = l
	for _, router := range routers {
		l.attach(n.nodesByName[router])
	}
	return l
}

func standInLink() *Link { return New(nil).AddSegment("stand-in") }

func (l *Link) admits(router string, listed bool) bool {
	l.net.tb.Helper()
	x := l.net.node(router)
	if x != nil && (listed || x.end(l.name) != nil) {
		l.net.failf("%q is on a link named %q twice", router, l.name)
		return false
	}
	return x != nil
}

// Join puts one more router on a segment.
func (l *Link) Join(router string) *Link {
	l.net.tb.Helper()
	if l.kind != segment {
		l.net.failf("%q cannot join %q, which is no segment", router, l.name)
	} else if l.admits(router, false) {
		l.attach(l.net.nodesByName[router])
	}
	return l
}

func (l *Link) attach(x *node) {
	l.net.tb.Helper()
	e := &End{node: x, link: l, name: l.name, id: lsa.InterfaceID(len(x.ends) + 1), mtu: 1500}
	for slices.ContainsFunc(x.ends, func(other *End) bool { return other.id == e.id }) { // a twin has the IDs of its original
		e.id++
	}
	e.addr = netip.AddrFrom16([16]byte{0xfe, 0x80, 10: byte(x.number >> 24), byte(x.number >> 16), byte(x.number >> 8), byte(x.number), byte(e.id >> 8), byte(e.id)})
	for n := 2; x.end(e.name) != nil; n++ {
		e.name = fmt.Sprint(l.name, "#", n)
	}
	e.config = ospfv3.Interface{Name: e.name, Type: l.networkType, Passive: l.kind == stub}
	if l.kind == pointToPoint {
		e.config.Type = ospfv3.PointToPoint
	}
	l.ends = append(l.ends, e)
	x.ends = append(x.ends, e)
	x.endsByName[e.name] = e
	e.Configure(func(i *ospfv3.Interface) {
		for _, change := range l.net.defaults {
			if l.kind != stub {
				change(i)
			}
		}
	})
	l.updateStaticNeighbors()
	e.applyLinkState()
}

// Link returns the first point-to-point link between two routers.
func (n *Network) Link(a, b string) *Link {
	n.tb.Helper()
	if l := n.between(a, b); l != nil {
		return l
	}
	if n.node(a) != nil && n.node(b) != nil {
		n.failf("no point-to-point link between %q and %q", a, b)
	}
	return standInLink()
}

func (n *Network) between(a, b string) *Link {
	if x := n.nodesByName[a]; x != nil && a != b {
		for _, e := range x.ends {
			if l := e.link; l.kind == pointToPoint && (l.ends[0].node.name == b || l.ends[1].node.name == b) {
				return l
			}
		}
	}
	return nil
}

// LinkNamed returns a segment or a link by its name.
func (n *Network) LinkNamed(name string) *Link {
	n.tb.Helper()
	if l := n.linksByName[name]; l != nil {
		return l
	}
	n.failf("unknown link %q", name)
	return standInLink()
}

// Links returns the point-to-point links and the segments in the order in which they were added.
func (n *Network) Links() []*Link {
	return slices.DeleteFunc(slices.Clone(n.links), func(l *Link) bool { return l.kind > segment })
}

// Name returns the link's name, which is also that of the interface at each of its ends.
func (l *Link) Name() string { return l.name }

// Ends returns the interfaces on the link.
func (l *Link) Ends() []*End { return slices.Clone(l.ends) }

// End returns one router's interface on the link.
func (l *Link) End(router string) *End {
	l.net.tb.Helper()
	if at := slices.IndexFunc(l.ends, func(e *End) bool { return e.node.name == router }); at >= 0 {
		return l.ends[at]
	}
	l.net.failf("%q is not on the link %q", router, l.name)
	return New(nil).AddRouter("stand-in").ends[0]
}

// SetCost sets the cost at every end.
func (l *Link) SetCost(cost uint16) *Link {
	l.net.tb.Helper()
	for _, e := range l.ends {
		e.SetCost(cost)
	}
	return l
}

// AddPrefix gives every end an address in a prefix. Its last bits are the router's number.
func (l *Link) AddPrefix(prefix netip.Prefix) *Link {
	l.net.tb.Helper()
	prefix = prefix.Masked()
	if !lsa.Routable(prefix) || slices.Contains(l.prefixes, prefix) {
		l.net.failf("%v cannot be added to %q: it needs a routable prefix that it does not have yet", prefix, l.name)
		return l
	}
	l.prefixes = append(l.prefixes, prefix)
	return l.applyLinkState()
}

// SetUp gives or takes the carrier at every end, which the routers notice at once.
func (l *Link) SetUp(up bool) *Link {
	l.net.tb.Helper()
	l.down = !up
	return l.applyLinkState()
}

func (l *Link) applyLinkState() *Link {
	l.net.tb.Helper()
	for _, e := range l.ends {
		e.applyLinkState()
	}
	return l
}
