package spf_test

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

// A labNet is the naive model for backups. Its nodes are numbered from 1: first routers, then LANs, then destinations. A
// node's number is its Router ID, the Interface ID of the links to it, and its SID index.
type labNet struct {
	routers, lans, nodes int
	cost                 map[[2]int]int // one-way
	srgb                 map[int]int
	srlgs                map[[2]int][]uint32 // as the first of the two advertises them
	before               [][]int
}

const noPath = 1 << 28

func newLabNet(routers, lans int) *labNet {
	n := &labNet{routers: routers, lans: lans, nodes: routers + lans, cost: map[[2]int]int{}, srgb: map[int]int{}, srlgs: map[[2]int][]uint32{}}
	for r := 1; r <= routers; r++ {
		n.srgb[r] = 16000
	}
	return n
}

func (n *labNet) isLAN(v int) bool { return v > n.routers && v <= n.routers+n.lans }

func (n *labNet) next(v int) (nodes []int) {
	for w := 1; w <= n.nodes; w++ {
		if _, linked := n.cost[[2]int{v, w}]; linked {
			nodes = append(nodes, w)
		}
	}
	return nodes
}

// neighbors returns each router next to a router, with the node that its link leads to.
func (n *labNet) neighbors(r int) (hops [][2]int) {
	for _, w := range n.next(r) {
		if w <= n.routers {
			hops = append(hops, [2]int{w, w})
		}
		for _, across := range n.next(w) {
			if n.isLAN(w) && across != r && across <= n.routers {
				hops = append(hops, [2]int{w, across})
			}
		}
	}
	return hops
}

// An outage is a link of the root, a router, or both.
type outage struct {
	root, link, router int
	wholeLAN           bool // if the link leads to one
	withSRLGs          bool
}

func (n *labNet) hits(o outage, v, w int) bool {
	down := func(x int) bool { return x == o.router || x == o.link && n.isLAN(x) && o.wholeLAN }
	return down(v) || down(w) || v == o.root && w == o.link || v == o.link && w == o.root || o.withSRLGs && n.shareRisk(v, w, o.root, o.link)
}

func (n *labNet) shareRisk(v, w, x, y int) bool {
	of := func(a, b int) []uint32 { return slices.Concat(n.srlgs[[2]int{a, b}], n.srlgs[[2]int{b, a}]) }
	return slices.ContainsFunc(of(v, w), func(srlg uint32) bool { return slices.Contains(of(x, y), srlg) })
}

// setSRLGs puts the link from a router to a node into these groups alone.
func (n *labNet) setSRLGs(r *rig, v, w int, srlgs ...uint32) {
	n.srlgs[[2]int{v, w}] = srlgs
	link := lsa.TELink{Type: lsa.LinkPointToPoint, NeighborRouterID: lsa.RouterID(w), NeighborInterfaceID: lsa.InterfaceID(v), TE: lsa.TE{SRLGs: srlgs}}
	if n.isLAN(w) {
		link.Type = lsa.LinkTransit
		link.NeighborRouterID = lsa.RouterID(n.next(w)[0])
		link.NeighborInterfaceID = lsa.InterfaceID(w)
	}
	r.install(lsa.RouterID(v), lsa.ID(w), &lsa.IntraAreaTE{Links: []lsa.TELink{link}})
}

// distances is the algorithm of Floyd and Warshall.
func (n *labNet) distances(o outage) [][]int {
	d := make([][]int, n.nodes+1)
	for v := range d {
		d[v] = slices.Repeat([]int{noPath}, n.nodes+1)
		d[v][v] = 0
	}
	for link, cost := range n.cost {
		if !n.hits(o, link[0], link[1]) {
			d[link[0]][link[1]] = cost
		}
	}
	for k := range d {
		for v := range d {
			for w := range d {
				d[v][w] = min(d[v][w], d[v][k]+d[k][w])
			}
		}
	}
	return d
}

// avoids follows every shortest path from before the outage.
func (n *labNet) avoids(o outage, from, to int) bool {
	for _, w := range n.next(from) {
		if from != to && n.cost[[2]int{from, w}]+n.before[w][to] == n.before[from][to] && (n.hits(o, from, w) || !n.avoids(o, w, to)) {
			return false
		}
	}
	return n.before[from][to] < noPath
}

func loopbackOf(v int) netip.Prefix {
	return netip.MustParsePrefix(fmt.Sprintf("2001:db8::%x/128", v))
}

func srv6SID(router, link, neighbor int) netip.Addr {
	return netip.AddrFrom16([16]byte{0xfc, 0, byte(router >> 8), byte(router), 14: byte(link), 15: byte(neighbor)})
}

func adjLabel(link, neighbor int) int { return 100_000 + 100*link + neighbor }

// originate installs a router's LSAs in sparse mode.
func (n *labNet) originate(r *rig, v int) {
	id := lsa.RouterID(v)
	body := &lsa.Router{Flags: lsa.RouterB | lsa.RouterE, Options: forwarding | lsa.OptionE}
	for _, w := range n.next(v) {
		cost := uint16(n.cost[[2]int{v, w}])
		if n.isLAN(w) {
			body.Links = append(body.Links, lsa.RouterLink{
				Type: lsa.LinkTransit, Metric: cost, InterfaceID: lsa.InterfaceID(w), NeighborInterfaceID: lsa.InterfaceID(w), NeighborRouterID: lsa.RouterID(n.next(w)[0]),
			})
		} else if w <= n.routers {
			body.Links = append(body.Links, to(id, lsa.RouterID(w), cost))
		}
	}
	r.install(id, 0, body)
	r.install(id, 0, lsaview.Extend(body, lsa.IPv6Unicast, lsaview.Attributes{Link: func(l lsa.RouterLink) (a lsa.LinkAttributes) {
		for _, hop := range n.neighbors(v) {
			neighbor := lsa.RouterID(hop[1])
			if neighbor == l.NeighborRouterID {
				neighbor = 0
			}
			if hop[0] == int(l.InterfaceID) {
				a.AdjSIDs = append(a.AdjSIDs, lsa.AdjSID{Flags: lsa.AdjSIDV | lsa.AdjSIDL, Neighbor: neighbor, Value: uint32(adjLabel(hop[0], hop[1]))})
				a.EndXSIDs = append(a.EndXSIDs, lsa.EndXSID{Behavior: lsa.BehaviorEndX, Neighbor: neighbor, SID: srv6SID(v, hop[0], hop[1])})
			}
		}
		return a
	}}))
	r.srgb(id, lsa.Label(n.srgb[v]), 8000)
	r.sid(id, loopbackOf(v), uint32(v), 0)
	r.locator(id)
}

func (r *rig) locator(id lsa.RouterID) {
	end := srv6SID(int(id), 0, 0)
	r.install(id, 0, &lsa.SRv6Locator{Scope: lsa.ScopeArea, Locators: []lsa.Locator{{
		RouteType: lsa.LocatorIntraArea, Prefix: netip.PrefixFrom(end, 32), EndSIDs: []lsa.EndSID{{Behavior: lsa.BehaviorEnd, SID: end}},
	}}})
}

func (n *labNet) load(r *rig) {
	for v := 1; v <= n.routers; v++ {
		n.originate(r, v)
	}
	for v := n.routers + 1; n.isLAN(v); v++ {
		network := &lsa.Network{}
		for _, member := range n.next(v) {
			if member <= n.routers {
				network.Routers = append(network.Routers, lsa.RouterID(member))
			}
		}
		r.install(network.Routers[0], lsa.ID(v), network)
	}
	n.before = n.distances(outage{})
}

// walk follows a backup over all equal-cost paths, fails if one meets the outage, and returns their cost and how many
// segments came before the destination's own.
func (n *labNet) walk(t require.TestingT, o outage, b spf.Backup, destination int) (cost, segments int) {
	at := o.root
	cross := func(link, neighbor int) {
		require.Contains(t, n.neighbors(at), [2]int{link, neighbor})
		require.False(t, n.hits(o, at, link) || n.hits(o, link, neighbor), "%v crosses %v", b, o)
		cost += n.cost[[2]int{at, link}]
		at = neighbor
	}
	follow := func(to int) {
		require.True(t, n.avoids(o, at, to), "%v meets %v between %d and %d", b, o, at, to)
		cost += n.before[at][to]
		at = to
	}
	cross(int(b.InterfaceID), int(b.RouterID))
	labels := b.Labels.Labels()
	for i, label := range labels {
		if label >= 100_000 {
			cross(int(label-100_000)/100, int(label%100))
			segments++
			continue
		}
		index := int(label) - n.srgb[at]
		require.True(t, index >= 1 && index <= n.routers, "%v has a label that %d does not know", b, at)
		follow(index)
		if i < len(labels)-1 || index != destination {
			segments++
		}
	}
	for _, sid := range b.Segments {
		bytes := sid.As16()
		follow(int(bytes[3]))
		if bytes[14] != 0 {
			cross(int(bytes[14]), int(bytes[15]))
		}
		segments++
	}
	if n.delivers(o, at, destination) && !n.avoids(o, at, destination) {
		return cost + n.cost[[2]int{at, destination}], segments
	}
	follow(destination)
	return cost, segments
}

// delivers reports whether a router has a prefix itself, and so uses no route of OSPF for it (RFC 8518 §3).
func (n *labNet) delivers(o outage, router, destination int) bool {
	return destination > n.routers && slices.Contains(n.next(router), destination) && !n.hits(o, router, destination)
}

// alternates returns the neighbors that reach a destination without the outage: the loop-free alternates.
func (n *labNet) alternates(o outage, destination int) (hops [][2]int) {
	for _, hop := range n.neighbors(o.root) {
		if !n.hits(o, o.root, hop[0]) && !n.hits(o, hop[0], hop[1]) && (n.delivers(o, hop[1], destination) || n.avoids(o, hop[1], destination)) {
			hops = append(hops, hop)
		}
	}
	return hops
}

// outagesOf returns what takes all of a route's next hops away, the greatest first.
func (n *labNet) outagesOf(root int, route spf.Route, f spf.FastReroute) (outages []outage) {
	links, routers := map[int]bool{}, map[int]bool{}
	for _, hop := range route.NextHops {
		links[int(hop.InterfaceID)] = true
		routers[int(hop.RouterID)] = true
	}
	if routers[0] || len(links) == 0 {
		return nil
	}
	link := outage{root: root, wholeLAN: f.Method == spf.LFA}
	group := outage{root, int(route.NextHops[0].InterfaceID), 0, link.wholeLAN, true}
	others := 0
	for each := range n.srlgs {
		if each != [2]int{root, group.link} && each != [2]int{group.link, root} && n.shareRisk(each[0], each[1], root, group.link) {
			others++
		}
	}
	if f.AvoidSRLGs && others > 0 {
		if len(routers) == 1 && f.ProtectNode {
			outages = append(outages, outage{root, group.link, int(route.NextHops[0].RouterID), link.wholeLAN, true})
		}
		survives := func(h spf.NextHop) bool {
			return !n.hits(group, root, int(h.InterfaceID)) && !n.hits(group, int(h.InterfaceID), int(h.RouterID))
		}
		if !slices.ContainsFunc(route.NextHops, survives) {
			outages = append(outages, group)
		}
	}
	if len(links) == 1 {
		link.link = slices.Collect(maps.Keys(links))[0]
	}
	if len(routers) == 1 && f.ProtectNode {
		outages = append(outages, outage{root, link.link, int(route.NextHops[0].RouterID), link.wholeLAN, false})
	}
	if len(links) == 1 {
		outages = append(outages, link)
	}
	return outages
}

func hopsOf(backups []spf.Backup) (hops [][2]int) {
	for _, b := range backups {
		hops = append(hops, [2]int{int(b.InterfaceID), int(b.RouterID)})
	}
	return hops
}
