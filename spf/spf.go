// Package spf computes a router's routes from a link-state database: inside its areas, between areas, and to what lies
// outside the AS (RFC 5340 §4.8, RFC 2328 §16, RFC 3101 §2.5).
//
// A [Calculator] follows one database from any root. Changes to the database only mark what they touch.
// [Calculator.Calculate] then does the work that they call for: a changed prefix is evaluated alone, and a changed
// link runs Dijkstra's algorithm on the part of the tree behind it and evaluates the prefixes at the vertices that
// moved. The result is a [Table] to keep, or a stream from [Calculator.AppendChanges]. Only a Table is safe for
// concurrent use.
//
// That is all that a tool needs. The rest is for an application that composes a router of its own:
//
//   - [Calculator.Revision] and [Backoff] say when to calculate, and [Calculator.Start] and [Calculator.Continue] do it
//     in slices.
//   - All that the calculator knows of the root comes from the root's own LSAs, unless the methods that begin with Set
//     say more. So it has no route to what the root itself redistributes.
//   - [Calculator.OnEvaluate] and queries such as [Calculator.Boundaries] and [Calculator.Source] serve origination: what an
//     ABR summarizes or translates, and where a virtual link ends.
//
// Routes come from legacy or extended LSAs: see [Format]. [Calculator.SetSegmentRouting] adds MPLS labels and SRv6
// locators, and [Calculator.SetFastReroute] adds backups.
//
// # Where the RFC's steps are
//
//   - §16.1, the shortest-path tree: dijkstra.go, run by tree.go and incremental.go; §16.1.1, next hops: nexthop.go
//   - §16.1 stage 2, §16.2 and §16.3, intra-area and inter-area routes and transit areas: intra_inter.go
//   - §16.4 and RFC 3101 §2.5, external routes: external.go, with asbr.go and forwarding_addr.go
//   - steps 1 and 2 of §16.2 to §16.4, the LSAs that are skipped: prefix.go
//   - RFC 8362 §6, the format: format.go; RFC 8666 and RFC 8660, labels: prefixsid.go and label.go; RFC 9513: locator.go
//   - RFC 5286 and RFC 9855, backups: backup.go, with lfa.go, tilfa.go and srlg.go
package spf

import (
	"math"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

const backbone lsa.AreaID = 0

// A Calculator holds the routing table of one router.
type Calculator struct {
	db           *lsdb.DB
	root         lsa.RouterID
	unwatch      func()
	revision     uint64
	reader       lsaview.Reader
	formats      formats
	rootHadLinks bool // the root has had a link
	loaded       bool // other routers' LSAs are parsed: see loadDeferredLSAs

	graph      graph
	tree       tree
	interfaces rootInterfaces
	treeStale  bool

	prefixes        prefixEntries
	destinations    table.Table[table.Prefix, destination]
	asbrs           asbrTable
	forwardingAddrs forwardingAddrs
	dirty           table.Set      // destinations to evaluate
	dirtyExternal   table.Set      // those whose externals are to be evaluated, once the others are done
	unreported      table.Set      // destinations whose route has changed since AppendChanges last gave it
	deferred        table.Set      // those of which only the backups have changed
	backlog         []backlogEntry // some of the unreported, in the order in which to give them
	routeCount      int
	snapshot        *Table // nil once a route has changed

	ranges      map[table.Prefix]routeEntry // the root's area ranges
	type7Ranges map[table.Prefix]routeEntry
	ownDefaults map[lsa.AreaID]int // how many Inter-Area-Prefix-LSAs of the root have the default route
	retained    map[lsaName]lsa.LSA
	willReturn  func(lsdb.Change) bool
	onEvaluate  func(netip.Prefix)

	sr          SegmentRouting
	information lsaview.RouterInformation // kept while any Segment Routing is on
	mpls        *mpls                     // nil until SR-MPLS is first turned on
	frr         *fastReroute              // nil while it is off
}

// New returns a calculator for the router root. It knows what db holds now and watches it until it is closed.
func New(db *lsdb.DB, root lsa.RouterID) *Calculator {
	c := &Calculator{db: db, root: root, asbrs: newASBRTable(), ownDefaults: map[lsa.AreaID]int{}, retained: map[lsaName]lsa.LSA{}}
	c.tree.dijkstra = dijkstra{graph: &c.graph, nextHops: c}
	if db.Family == lsa.IPv6Unicast {
		c.graph.requiredOptions = lsa.OptionV6
	}
	c.reader.Format = lsaview.Either // roleOf picks the LSAs
	for d, l := range c.allLSAs {
		c.applyChange(lsdb.Change{Domain: d, New: l})
	}
	c.unwatch = db.Watch(c.onChange)
	return c
}

// Close stops watching the database.
func (c *Calculator) Close() { c.unwatch() }

// Revision grows with every change that calls for a calculation: the "IGP event" of RFC 8405.
func (c *Calculator) Revision() uint64 { return c.revision }

func (c *Calculator) allLSAs(yield func(lsdb.Domain, lsa.LSA) bool) {
	for store := range c.db.Stores() {
		for e := range store.All() {
			if !yield(store.Domain(), e.LSA) {
				return
			}
		}
	}
}

// loadDeferredLSAs parses the other routers' LSAs. That is put off until the root has a link, since no route can use
// them before, and takes a sixth of the work out of the first database exchange. They are loaded early if the LSDB grows
// large, to bound the time of that load.
func (c *Calculator) loadDeferredLSAs() {
	lsas, _ := c.db.Size()
	if c.loaded || !c.rootHadLinks && lsas <= 2*maxDeferred {
		return
	}
	revision := c.revision // each of these LSAs was counted when it arrived
	c.loaded = true
	for d, l := range c.allLSAs {
		if l.Key().AdvRouter != c.root {
			c.applyRoutingChange(lsdb.Change{Domain: d, New: l})
		}
	}
	c.revision = revision
}

// applyChange marks what a change of the LSDB affects, for the next calculation (RFC 5340 §4.5.3).
func (c *Calculator) applyChange(change lsdb.Change) {
	c.countFormat(change)
	c.applyRoutingChange(change)
	if c.sr != (SegmentRouting{}) && change.Significant() {
		c.applySRChange(change)
	}
	if c.frr != nil && change.Significant() {
		c.applyBackupChange(change.Domain.AreaID, change.Key(), change.New)
	}
}

// applyRoutingChange is the part for the LSAs of the format in use.
func (c *Calculator) applyRoutingChange(change lsdb.Change) {
	key := change.Key()
	role := c.roleOf(change)
	if role == lsaview.None || !change.Significant() {
		return
	}
	c.revision++
	own := key.AdvRouter == c.root
	if !c.loaded && !own && role != lsaview.Link {
		return
	}
	area := change.Domain.AreaID
	switch role {
	case lsaview.Router, lsaview.Network:
		c.graph.markStale(vertexOf(area, role, key), key.ID, change.New.Live())
		c.treeStale = true
		if role == lsaview.Router && own {
			c.graph.addArea(area)
			c.tree.rootChanged = true
			c.rootHadLinks = c.rootHadLinks || len(c.reader.Read(change.New).Links) > 0
		}
	case lsaview.Link:
		c.interfaces.stale = true
		c.treeStale = true
	case lsaview.InterAreaRouter:
		c.applyASBRSummary(change)
		c.treeStale = true
	default:
		c.removePrefixes(area, change.Old)
		c.addPrefixes(area, change.New)
		if role == lsaview.InterAreaPrefix && own {
			c.countOwnDefault(area, change.Old, -1)
			c.countOwnDefault(area, change.New, +1)
		}
	}
}

// Calculate brings the routes up to date.
func (c *Calculator) Calculate() {
	c.Start()
	c.Continue(math.MaxInt)
	c.ContinueBackups(math.MaxInt)
}

// Start is the first half of [Calculator.Calculate], for a caller that has other things to do: it brings the
// shortest-path tree up to date, and reports whether the path to any router may have changed.
func (c *Calculator) Start() (rerouted bool) {
	c.interfaces.beginRepeating()
	c.switchFormats()
	c.loadDeferredLSAs()
	c.markStaleSIDs()
	if !c.treeStale {
		return false
	}
	c.treeStale = false
	c.markAllBackups()
	interfacesChanged := c.refreshInterfaces()
	areasBefore := c.tree.areas
	c.updateTree(interfacesChanged)
	areasChanged := !slices.Equal(areasBefore, c.tree.areas)
	if areasChanged {
		c.asbrs.allStale = true
		for v := range c.graph.vertices.All() {
			c.markPrefixesAt(v)
		}
	}
	c.updateASBRs()
	if interfacesChanged || areasChanged {
		c.forwardingAddrs.markWithin(table.PackPrefix(c.db.Family.Default()))
	}
	return true
}

// Continue is the second half: it evaluates at most limit prefixes, and reports whether none is left.
func (c *Calculator) Continue(limit int) (done bool) {
	for ; limit > 0 && c.dirty.Len() > 0; limit-- {
		slot, _ := c.dirty.Pop()
		c.evaluateInternal(slot)
	}
	if c.dirty.Len() > 0 {
		return false
	}
	c.resolveForwardingAddrs()
	for ; limit > 0 && c.dirtyExternal.Len() > 0; limit-- {
		slot, _ := c.dirtyExternal.Pop()
		c.evaluateExternal(slot)
	}
	if c.dirtyExternal.Len() > 0 {
		return false
	}
	c.relabel()
	c.repeatFlapped()
	return true
}

// Distance returns the cost to a router in an area as of the last calculation, and whether it was reached.
func (c *Calculator) Distance(area lsa.AreaID, router lsa.RouterID) (uint32, bool) {
	if p := c.pathTo(area, router); p.reached() {
		return p.distance, true
	}
	return 0, false
}

// Reaches reports whether, as of the last calculation, the router that originates an LSA in a domain is reachable
// (RFC 5340 §4.4.4).
func (c *Calculator) Reaches(d lsdb.Domain, router lsa.RouterID) bool {
	if d.Scope != lsa.ScopeAS {
		return c.pathTo(d.AreaID, router).reached()
	}
	return c.routeToASBR(router).exists() ||
		slices.ContainsFunc(c.tree.areas, func(a attachedArea) bool { return c.pathTo(a.id, router).reached() })
}

func (c *Calculator) pathTo(area lsa.AreaID, router lsa.RouterID) path {
	if v, ok := c.graph.vertices.Find(routerVertex(area, router)); ok {
		return c.tree.path(v)
	}
	return path{distance: unreachable}
}
