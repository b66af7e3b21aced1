package spf

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// This file is the next-hop calculation of RFC 2328 §16.1.1 and RFC 5340 §4.8.2.

// An Interface is the state of one of a running router's interfaces that is not Down.
type Interface struct {
	ID   lsa.InterfaceID
	Name string
	// AreaID tells apart interfaces with one ID, on a link that is in several areas (RFC 5340 §2.4). Others need none.
	AreaID    lsa.AreaID
	Prefixes  []lsa.AreaPrefix // those configured on it, with its cost as their metric
	Addrs     []netip.Addr     // its own, which cannot be forwarded to
	Neighbors []Neighbor       // those in state 2-Way or beyond
	// Active is, for a standby interface, the one that holds the LSAs of its link (RFC 5340 §4.9).
	Active lsa.InterfaceID
	// TransitArea is, for a virtual link, the area that it crosses. Such an interface needs only this and its ID.
	TransitArea lsa.AreaID
}

// A Neighbor is a router that an [Interface] hears, and the source of its Hellos.
type Neighbor struct {
	RouterID lsa.RouterID
	Addr     netip.Addr
}

func (i Interface) equal(other Interface) bool {
	return i.ID == other.ID && i.AreaID == other.AreaID && i.Active == other.Active && i.TransitArea == other.TransitArea && i.Name == other.Name &&
		slices.Equal(i.Addrs, other.Addrs) && slices.Equal(i.Prefixes, other.Prefixes) && slices.Equal(i.Neighbors, other.Neighbors)
}

// SetInterfaces gives the calculator the root's interfaces, and it keeps the slice. Next hops then have names and
// always an address, and the next calculation avoids a failed link even if MinLSInterval holds the root's LSA back.
//
// Without this the root's links are taken from the database alone, and a next hop whose Link-LSA is missing has no
// address.
func (c *Calculator) SetInterfaces(interfaces []Interface) {
	f := &c.interfaces
	if f.live && slices.EqualFunc(f.all, interfaces, Interface.equal) {
		return
	}
	f.live = true
	f.all = interfaces
	f.stale = true
	c.treeStale = true
	c.revision++
}

// SetLocal says whether the root announces a prefix that is on none of its interfaces. With [Calculator.SetInterfaces],
// such a prefix in the root's own LSAs is otherwise taken for one whose interface has gone.
func (c *Calculator) SetLocal(prefix netip.Prefix, local bool) {
	f := &c.interfaces
	if f.announced[prefix] == local {
		return
	}
	if f.announced == nil {
		f.announced = map[netip.Prefix]bool{}
	}
	f.announced[prefix] = true
	if !local {
		delete(f.announced, prefix)
	}
	if slot, ok := c.destinations.Find(table.PackPrefix(prefix)); ok {
		c.dirty.Add(slot)
		c.revision++
	}
}

// RoutesVia reports whether, as of the last calculation, a neighbor on one of the root's interfaces can be a next hop.
func (c *Calculator) RoutesVia(area lsa.AreaID, id lsa.InterfaceID, neighbor lsa.RouterID) bool {
	return slices.ContainsFunc(c.pathTo(area, neighbor).hops.slice(), func(h NextHop) bool { return h.InterfaceID == id && h.RouterID == neighbor })
}

// RepeatVia is [Calculator.Repeat] for every route that has a next hop on an interface once the next calculation is
// done. A kernel drops the routes of an interface that goes down, however soon it returns.
func (c *Calculator) RepeatVia(id lsa.InterfaceID) {
	if c.interfaces.flapped == nil {
		c.interfaces.flapped = map[lsa.InterfaceID]bool{}
	}
	c.interfaces.flapped[id] = true
	c.revision++
}

// beginRepeating comes when a calculation starts, which may be before the last has ended.
func (f *rootInterfaces) beginRepeating() {
	if f.flapped != nil {
		maps.Copy(f.flapped, f.repeating)
		f.repeating = f.flapped
		f.flapped = nil
	}
}

func (c *Calculator) repeatFlapped() {
	ids := c.interfaces.repeating
	if len(ids) == 0 {
		return
	}
	c.interfaces.repeating = nil
	flapped := func(h NextHop) bool { return ids[h.InterfaceID] }
	var last *hopSet // most routes share their next hops with the one before
	var lastFlapped bool
	for slot, d := range c.destinations.All() {
		if d.best.hops != last {
			last = d.best.hops
			lastFlapped = slices.ContainsFunc(last.slice(), flapped)
		}
		if lastFlapped {
			c.unreported.Add(slot)
		} else if slices.ContainsFunc(d.best.hops.backupSlice(), func(b Backup) bool { return flapped(b.NextHop) }) {
			c.reportLater(slot)
		}
	}
	if c.mpls == nil {
		return
	}
	for slot, e := range c.mpls.labels.entries.All() {
		if slices.ContainsFunc(e.NextHops, flapped) {
			c.mpls.labels.unreported.Add(slot)
		}
	}
}

// rootInterfaces is what the next-hop calculation needs beside the graph (RFC 5340 §4.8.2).
type rootInterfaces struct {
	// live says that all comes from SetInterfaces, and not from the root's Link-LSAs.
	live      bool
	all       []Interface
	announced map[netip.Prefix]bool // by SetLocal
	stale     bool

	flapped, repeating map[lsa.InterfaceID]bool // of RepeatVia, before and during a calculation

	byID  map[lsa.InterfaceID][]*Interface
	local map[netip.Prefix]localPrefix
}

// find returns the root's interface, or nil.
func (f *rootInterfaces) find(area lsa.AreaID, id lsa.InterfaceID) (found *Interface) {
	for _, i := range f.byID[id] {
		if found == nil || i.AreaID == area {
			found = i
		}
	}
	return found
}

// A localPrefix is configured on the root's own interfaces. The hops are the cheapest of those.
type localPrefix struct {
	metric uint16
	hops   *hopSet
}

// refreshInterfaces reports whether there was anything to refresh.
func (c *Calculator) refreshInterfaces() bool {
	f := &c.interfaces
	if !f.stale {
		return false
	}
	f.stale = false
	if !f.live {
		f.all = c.interfacesInDatabase()
	}
	f.byID = map[lsa.InterfaceID][]*Interface{}
	f.local = map[netip.Prefix]localPrefix{}
	for n := range f.all {
		i := &f.all[n]
		f.byID[i.ID] = append(f.byID[i.ID], i)
		link := newHopSet(NextHop{InterfaceID: i.ID, Interface: i.Name})
		for _, p := range i.Prefixes {
			switch known, ok := f.local[p.Prefix]; {
			case !ok || p.Metric < known.metric:
				f.local[p.Prefix] = localPrefix{p.Metric, link}
			case p.Metric == known.metric:
				f.local[p.Prefix] = localPrefix{p.Metric, c.tree.unions.union(known.hops, link)}
			}
		}
	}
	return true
}

// interfacesInDatabase reads the root's own Link-LSAs.
func (c *Calculator) interfacesInDatabase() (interfaces []Interface) {
	for store := range c.db.Stores() {
		if store.Domain().Scope != lsa.ScopeLink {
			continue
		}
		for e := range store.All() {
			inUse := e.LSA.Key().Type == c.formats.inUse.In(store.Domain()).Type(lsaview.Link)
			if link := c.reader.ReadLive(e.LSA); inUse && link.Role == lsaview.Link && e.LSA.Key().AdvRouter == c.root {
				i := Interface{ID: lsa.InterfaceID(e.LSA.Key().ID)}
				for _, p := range link.Prefixes {
					i.Prefixes = append(i.Prefixes, lsa.AreaPrefix{Prefix: p.Prefix})
				}
				interfaces = append(interfaces, i)
			}
		}
	}
	return interfaces
}

// hopFromRoot returns the next hop over one of the root's own links, or nil if that link cannot be used.
func (c *Calculator) hopFromRoot(e edge) *hopSet {
	to := c.graph.at(e.to).id
	link := NextHop{InterfaceID: e.near}
	i := c.interfaces.find(to.area, e.near)
	if i != nil {
		link.Interface = i.Name
	}
	switch {
	case e.virtual && to.area != backbone:
		return nil
	case e.virtual && i != nil && i.TransitArea != backbone:
		return c.pathTo(i.TransitArea, to.router).hops.overVirtualLink()
	case e.virtual:
		return c.hopsOverVirtualLink(to.router, e.cost).overVirtualLink()
	case i == nil && c.interfaces.live:
		return nil
	case to.isNetwork():
		return newHopSet(link)
	case c.interfaces.live && !i.neighborAddr(to.router).IsValid():
		return nil
	}
	return newHopSet(c.appendHop(nil, link, to, e.far)...)
}

// hopsOverVirtualLink returns the next hops to the far end through a transit area. No LSA says which area that is, so
// it is one in which both ends have the V-bit: that in which they are the link's cost apart, or else the nearest.
func (c *Calculator) hopsOverVirtualLink(far lsa.RouterID, cost uint16) *hopSet {
	best := path{distance: unreachable}
	for _, area := range c.tree.areas {
		switch p := c.pathTo(area.id, far); {
		case area.id == backbone || !area.virtualEndpoint || p.flags&lsa.RouterV == 0:
		case p.distance == uint32(cost):
			return p.hops
		case p.distance < best.distance:
			best = p
		}
	}
	return best.hops
}

// hopsAcross returns the next hops to a router on a network that the root is attached to.
func (c *Calculator) hopsAcross(toNetwork *hopSet, network, router vertexIndex) *hopSet {
	var hops []NextHop
	w := c.graph.at(router)
	for _, hop := range toNetwork.hops {
		if hop.RouterID != 0 {
			hops = append(hops, hop) // an equal-cost path to the network through another router
			continue
		}
		for _, back := range w.edgesTo(network) {
			hops = c.appendHop(hops, hop, w.id, back.near)
		}
	}
	across := newHopSet(hops...)
	if across != nil && toNetwork.virtual {
		across.virtual = true
		across.resolved = c.hopsAcross(toNetwork.resolved, network, router)
	}
	return across
}

// appendHop appends the hop over a link to a router's interface, if it is usable.
func (c *Calculator) appendHop(hops []NextHop, link NextHop, to vertexID, far lsa.InterfaceID) []NextHop {
	hop := link
	key := c.formats.inUse.InArea(to.area).LinkKey(to.router, far)
	i := cmp.Or(c.interfaces.find(to.area, link.InterfaceID), &Interface{})
	hop.RouterID = to.router
	hop.Addr = c.addrInLinkLSA(lsdb.Link(to.area, cmp.Or(i.Active, link.InterfaceID)), key)
	if !hop.Addr.IsValid() && !c.db.Family.Is4() { // the source of a Hello is no IPv4 next hop (RFC 5838 §2.5)
		hop.Addr = i.neighborAddr(to.router)
	}
	if to.router == 0 || !hop.Addr.IsValid() && c.interfaces.live {
		return hops
	}
	return append(hops, hop)
}

// addrInLinkLSA returns a neighbor's next-hop address, or the zero value.
func (c *Calculator) addrInLinkLSA(link lsdb.Domain, key lsa.Key) netip.Addr {
	held := c.get(link, key)
	if !held.Live() && !c.interfaces.live {
		// An LSDB that is not the root's own numbers its links differently, so look on all of them.
		for store := range c.db.Stores() {
			if e, _ := store.Get(key); e.LSA.Live() {
				held = e.LSA
				break
			}
		}
	}
	if addr := c.reader.ReadLive(held).Addr; c.db.Family.Holds(addr) && isGateway(addr) {
		return addr
	}
	return netip.Addr{}
}

func isGateway(addr netip.Addr) bool {
	return addr.IsLinkLocalUnicast() && !addr.Is4In6() || addr.Is4() && addr.IsGlobalUnicast()
}

func (i *Interface) neighborAddr(id lsa.RouterID) netip.Addr {
	for _, n := range i.Neighbors {
		if n.RouterID == id {
			return n.Addr
		}
	}
	return netip.Addr{}
}
