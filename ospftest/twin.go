package ospftest

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/internal/ownlsa"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb/replay"
	"github.com/ospfv3/ospfv3/spf/topology"
)

// A Twin is a simulated copy of a real network: its routers, areas, links, costs, prefixes and externals. It has not run yet.
//
// A router's name is its hostname, or else its Router ID. Interface IDs, and the addresses that Link-LSAs give, are the real
// ones. Each ABR has a stand-in area with what it summarizes from areas that the input lacks.
type Twin struct {
	*Network
	// Unknown lists, for people, what the input could not tell and what was assumed in its place.
	Unknown []string
}

// ReadTwin builds the twin of the first instance in a capture, a saved database or FRR's database dump. For another
// instance or an earlier moment, give a result of [replay.Read] to [NewTwin]. tb may be nil.
func ReadTwin(tb TB, in io.Reader) *Twin {
	if tb != nil {
		tb.Helper()
	}
	input, err := replay.Read(in, replay.Moment{})
	if err != nil || len(input.Databases) == 0 {
		twin := &Twin{Network: New(tb)}
		twin.failf("no twin can be built: %w", cmp.Or(err, errors.New("the input has no LSA")))
		return twin
	}
	twin := NewTwin(tb, input.Databases[0])
	twin.Unknown = append(twin.Unknown, input.Warnings...)
	if len(input.Databases) > 1 {
		twin.Unknown = append(twin.Unknown, fmt.Sprintf("the input has %d instances, and this is the first", len(input.Databases)))
	}
	return twin
}

// NewTwin builds the twin of the network that a database describes. If that has an owner, the routers that are not connected
// with it are left out. tb may be nil.
func NewTwin(tb TB, db replay.Database) *Twin {
	b := &twinBuilder{
		Twin: &Twin{Network: New(tb), Unknown: slices.Clone(db.Warnings)}, db: db,
		routers: map[lsa.RouterID]*twinRouter{}, linkLSAs: map[realInterface]linkLSA{}, placed: map[placedPrefix]bool{},
		hasExtended: map[lsa.RouterID]bool{},
	}
	b.tb.Helper()
	if db.LSDB != nil {
		b.original = topology.New(db.LSDB, db.Owner)
	}
	if b.original == nil || len(b.original.Routers) == 0 {
		b.failf("no twin can be built: the input has no live Router-LSA")
		return b.Twin
	}
	b.SetFamily(db.LSDB.Family())
	b.readLSAs()
	if !b.hasLegacy {
		b.SetExtendedLSAs(ospfv3.ExtendedFull)
	}
	b.addRouters()
	b.addLinks()
	b.addSegments()
	b.addStubs()
	b.addBorders()
	b.addVirtualLinks()
	b.addExternals()
	b.finish()
	return b.Twin
}

// RouterByID returns the router that has a Router ID.
func (t *Twin) RouterByID(id ospfv3.RouterID) *Router {
	t.tb.Helper()
	if x := t.ids[id]; x != nil {
		return t.Router(x.name)
	}
	return t.Router(id.String())
}

type twinBuilder struct {
	*Twin
	db       replay.Database
	original *topology.Topology

	routers         map[lsa.RouterID]*twinRouter
	ordered         []*twinRouter
	linkLSAs        map[realInterface]linkLSA
	asbrSummaries   []asbrSummary
	placed          map[placedPrefix]bool // on a link already
	virtualLinks    []topology.Link
	lastStandInArea lsa.AreaID
	hasLegacy       bool                  // any router has a legacy Router-LSA
	hasExtended     map[lsa.RouterID]bool // an E-Router-LSA

	guessedPrefixes, unknownAddrs int
}

// A twinRouter is a router and what is gathered for its configuration.
type twinRouter struct {
	*Router
	original   []topology.Router // in each of its areas; none for a stand-in
	realIDs    map[*End]lsa.InterfaceID
	prefixes   []topology.Prefix // that it advertises
	internals  []ospfv3.Internal
	translator *twinRouter // a stand-in, if it needs one
}

func (r *twinRouter) in(area lsa.AreaID) bool {
	return slices.ContainsFunc(r.original, func(each topology.Router) bool { return each.AreaID == area })
}

type realInterface struct {
	router lsa.RouterID
	id     lsa.InterfaceID
}

type linkLSA struct {
	addr     netip.Addr
	prefixes []netip.Prefix
}

type placedPrefix struct {
	router lsa.RouterID
	area   lsa.AreaID
	prefix netip.Prefix
}

func (b *twinBuilder) unknown(format string, args ...any) {
	b.Unknown = append(b.Unknown, fmt.Sprintf(format, args...))
}

// readLSAs reads what a topology does not list.
func (b *twinBuilder) readLSAs() {
	reader := lsaview.Reader{Format: lsaview.Either}
	for domain, l := range b.db.LSDB.All() {
		switch view, key := reader.ReadLive(l), l.Key(); view.Role {
		case lsaview.Link:
			link := linkLSA{addr: view.Addr}
			for _, p := range view.Prefixes {
				link.prefixes = append(link.prefixes, p.Prefix)
			}
			at := realInterface{key.AdvRouter, lsa.InterfaceID(key.ID)}
			if _, known := b.linkLSAs[at]; !known || !key.Type.Extended() { // in sparse mode the legacy one counts
				b.linkLSAs[at] = link
			}
		case lsaview.Router:
			_, connected := slices.BinarySearchFunc(b.original.Routers, key.AdvRouter, func(r topology.Router, id lsa.RouterID) int { return cmp.Compare(r.ID, id) })
			b.hasLegacy = b.hasLegacy || connected && !key.Type.Extended()
			b.hasExtended[key.AdvRouter] = b.hasExtended[key.AdvRouter] || key.Type.Extended()
		case lsaview.InterAreaRouter:
			b.asbrSummaries = append(b.asbrSummaries, asbrSummary{domain.AreaID, key.AdvRouter, view.ASBR, view.ASBRMetric})
		}
	}
}

func (b *twinBuilder) addRouters() {
	for _, area := range b.original.Areas {
		if area.NSSA && area.ID != 0 {
			b.SetAreaType(area.ID, ospfv3.NSSA)
		} else if area.Stub && area.ID != 0 {
			b.SetAreaType(area.ID, ospfv3.StubArea)
		}
	}
	for _, original := range b.original.Routers {
		if b.routers[original.ID] == nil {
			b.addRouter(original.ID, original.Hostname)
		}
		b.routers[original.ID].original = append(b.routers[original.ID].original, original)
	}
	for _, p := range b.original.Prefixes {
		if r := b.routers[p.RouterID]; r != nil && b.usable(p) {
			r.prefixes = append(r.prefixes, p)
		}
	}
}

// usable reports whether routers calculate a route from a prefix (RFC 5340 §4.8).
func (b *twinBuilder) usable(p topology.Prefix) bool {
	return p.Options&lsa.PrefixNU == 0 && p.Metric < lsa.Infinity && lsa.Routable(p.Prefix)
}

func (b *twinBuilder) addRouter(id lsa.RouterID, hostname string) *twinRouter {
	_, notAnID := lsa.ParseRouterID(hostname)
	unprintable := strings.ContainsFunc(hostname, func(c rune) bool { return c < ' ' || c > '~' })
	if hostname != "" && (unprintable || len(hostname) > 255 || notAnID == nil || b.nodesByName[hostname] != nil) {
		b.unknown("%v is named by its Router ID, since its hostname %q is taken or is no name", id, hostname)
		hostname = ""
	}
	r := &twinRouter{Router: b.AddRouter(cmp.Or(hostname, id.String())), realIDs: map[*End]lsa.InterfaceID{}}
	r.SetID(id).SetLoopback(netip.Addr{})
	r.Configure(func(c *ospfv3.Config) {
		c.Hostname = hostname
		if b.hasExtended[id] {
			c.Instances[0].ExtendedLSAs = max(c.Instances[0].ExtendedLSAs, ospfv3.ExtendedSparse)
		}
		// Routers that predate RFC 5838 use any Instance ID for IPv6 unicast, and ours cannot.
		if family, assigned := b.db.InstanceID.Family(); !assigned || family == b.family {
			c.Instances[0].InstanceID = b.db.InstanceID
		}
	})
	b.routers[id] = r
	b.ordered = append(b.ordered, r)
	return r
}

// uniqueName returns a name that no link has yet.
func (b *twinBuilder) uniqueName(name string) string {
	unique := name
	for n := 2; b.linksByName[unique] != nil; n++ {
		unique = fmt.Sprint(name, "-", n)
	}
	return unique
}

func (b *twinBuilder) link(from, to *twinRouter, area lsa.AreaID) *Link {
	return b.AddParallelLink(b.uniqueName(from.name+"-"+to.name), from.name, to.name).SetArea(area)
}

func (b *twinBuilder) addLinks() {
	uses := map[realInterface]int{}
	for _, original := range b.original.Links {
		if original.Virtual {
			b.virtualLinks = append(b.virtualLinks, original)
			continue
		}
		l := b.link(b.routers[original.A.RouterID], b.routers[original.B.RouterID], original.AreaID)
		for i, end := range []topology.End{original.A, original.B} {
			b.copyEnd(l.ends[i], end)
			at := realInterface{end.RouterID, end.InterfaceID}
			uses[at]++
			if uses[at] == 2 {
				b.unknown("interface %d of %v is point-to-multipoint: here it is a point-to-point link to each neighbor, with other Interface IDs", at.id, at.router)
			}
		}
		b.addLinkPrefixes(l, original)
	}
}

func (b *twinBuilder) addSegments() {
	links := map[topology.Segment]*Link{}
	for _, s := range b.original.Segments {
		links[s] = b.AddSegment(b.uniqueName(fmt.Sprintf("lan-%v-%d", s.DR, s.InterfaceID))).SetArea(s.AreaID)
	}
	for _, a := range b.original.Attachments {
		l, r := links[a.Segment], b.routers[a.RouterID]
		l.attach(r.node)
		e := l.ends[len(l.ends)-1]
		b.copyEnd(e, a.End)
		if a.RouterID == a.Segment.DR {
			e.SetPriority(2)
		}
	}
	for _, p := range b.original.Prefixes {
		if l := links[p.Segment]; l != nil && b.usable(p) {
			l.AddPrefix(p.Prefix)
		}
	}
	if len(links) > 0 {
		b.unknown("priorities and BDRs: each DR has priority 2 and the others 1, and an NBMA network is a broadcast one")
	}
}

func (b *twinBuilder) copyEnd(e *End, original topology.End) {
	if original.Cost == 0 {
		b.unknown("interface %d of %v costs 0, and here 1", original.InterfaceID, original.RouterID)
	}
	e.SetCost(max(original.Cost, 1))
	b.routers[original.RouterID].realIDs[e] = original.InterfaceID
}

// finish gives the interfaces their real IDs and addresses, and the routers the rest of their configuration.
func (b *twinBuilder) finish() {
	for _, r := range b.ordered {
		r.assignInterfaceIDs()
		noTransit := slices.ContainsFunc(r.original, func(original topology.Router) bool { return !original.Transit })
		r.Configure(func(c *ospfv3.Config) {
			c.Instances[0].Internals = r.internals
			c.Instances[0].StubRouter.NoTransit = noTransit
		})
		if len(r.original) > 0 && len(b.original.Routers) > 1 && !slices.ContainsFunc(r.ends, func(e *End) bool { return e.link.kind != stub }) {
			b.unknown("%s has no link: it may be down, with its LSAs still in the database", r.name)
		}
	}
	b.assignAddresses()
	if b.guessedPrefixes > 0 {
		b.unknown("which links %d prefixes are on: each is put on a link between the two routers that advertise it at that link's costs", b.guessedPrefixes)
	}
	if b.unknownAddrs > 0 {
		b.unknown("the addresses of %d interfaces, whose Link-LSAs are not in the input", b.unknownAddrs)
	}
	b.unknown("timers, MTUs, keys, delays, BFD, TE and Segment Routing, and all that is configured but not advertised, such as links that are down")
}

func (r *twinRouter) assignInterfaceIDs() {
	taken := map[lsa.InterfaceID]bool{}
	var others []*End
	for _, e := range r.ends {
		if id := r.realIDs[e]; id != 0 && id < ownlsa.FirstOwnID && !taken[id] {
			e.id = id
			taken[id] = true
		} else {
			others = append(others, e)
		}
	}
	next := lsa.InterfaceID(1)
	for _, e := range others {
		for taken[next] {
			next++
		}
		e.id = next
		next++
	}
}
