// Package spf computes a router's routes from a link-state database: inside its areas, between areas, and to what lies
// outside the AS (RFC 5340 §4.8, RFC 2328 §16, RFC 3101 §2.5).
//
// A [Calculator] follows one database from any root. Changes to the database only mark what they touch.
// [Calculator.Calculate] then does the work that they call for: a changed prefix is evaluated alone, and a changed
// link runs Dijkstra's algorithm on the part of the tree behind it and evaluates the prefixes at the vertices that
// moved. The result is a [Table] to keep, or a stream from [Calculator.AppendChanges]. Only a Table is safe for
// concurrent use.
//
// That is all that a tool needs. The rest is for a host that composes a router of its own:
//
//   - [Calculator.Revision] and [Backoff] say when to calculate, and [Calculator.Start] and [Calculator.Continue] do it
//     in slices.
//   - All that the calculator knows of the root comes from the root's own LSAs, unless the methods that begin with Set
//     say more. So it has no route to what the root itself brings into the AS.
//   - [Calculator.OnEvaluate] and queries such as [Calculator.Boundaries] and [Calculator.Source] serve origination: what a
//     border router summarizes or translates, and where a virtual link ends.
package spf

import (
	"math"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

const (
	backbone    lsa.AreaID = 0
	linklessLen            = lsa.HeaderLen + 4 // of a Router-LSA
)

// A Calculator holds the routing table of one router.
type Calculator struct {
	db           *lsdb.DB
	root         lsa.RouterID
	unwatch      func()
	revision     uint64
	bodies       lsa.Decoder
	rootHadLinks bool // the root has had a link
	loaded       bool // other routers' LSAs are followed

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
	backlog         []backlogEntry // some of those, in the order in which to give them
	routeCount      int
	snapshot        *Table // nil once a route has changed

	ranges      map[table.Prefix]routeEntry // the root's area ranges
	type7Ranges map[table.Prefix]routeEntry
	ownDefaults map[lsa.AreaID]int // how many Inter-Area-Prefix-LSAs of the root have the default route
	retained    map[lsaName]lsa.LSA
	willReturn  func(lsdb.Change) bool
	onEvaluate  func(netip.Prefix)
}

// New returns a calculator for the router root. It knows what db holds now and follows it until it is closed.
func New(db *lsdb.DB, root lsa.RouterID) *Calculator {
	c := &Calculator{db: db, root: root, asbrs: newASBRTable(), ownDefaults: map[lsa.AreaID]int{}, retained: map[lsaName]lsa.LSA{}}
	if db.Family == lsa.IPv6Unicast {
		c.graph.requiredOptions = lsa.OptionV6
	}
	c.loadLSAs(func(lsa.Key) bool { return true })
	c.unwatch = db.Watch(c.onChange)
	return c
}

// Close stops following the database.
func (c *Calculator) Close() { c.unwatch() }

// Revision grows with every change that calls for a calculation: the "IGP event" of RFC 8405.
func (c *Calculator) Revision() uint64 { return c.revision }

func (c *Calculator) loadLSAs(match func(lsa.Key) bool) {
	for store := range c.db.Stores() {
		for e := range store.All() {
			if match(e.LSA.Key()) {
				c.applyChange(lsdb.Change{Domain: store.Domain(), New: e.LSA})
			}
		}
	}
}

// loadDeferredLSAs reads the other routers' LSAs once they can matter, or before that would be a long pause. Passing them over till
// then takes a sixth of the work out of a first database exchange, and they are read faster in one go.
func (c *Calculator) loadDeferredLSAs() {
	if lsas, _ := c.db.Size(); !c.loaded && (c.rootHadLinks || lsas > 2*maxDeferred) {
		revision := c.revision
		c.loaded = true
		c.loadLSAs(func(key lsa.Key) bool { return key.AdvRouter != c.root })
		c.revision = revision
	}
}

func (c *Calculator) applyChange(change lsdb.Change) {
	if !change.Significant() {
		return
	}
	key := change.Key()
	if !c.loaded && key.AdvRouter != c.root && key.Type.Routing() && key.Type != lsa.TypeLink {
		c.revision++
		return
	}
	switch key.Type {
	case lsa.TypeRouter, lsa.TypeNetwork:
		c.graph.markStale(change.Domain.AreaID, key, change.New.Live())
		if key.Type == lsa.TypeRouter && key.AdvRouter == c.root {
			c.graph.addArea(change.Domain.AreaID)
			c.tree.needsFullSPF, c.rootHadLinks = true, c.rootHadLinks || change.New.Len() > linklessLen
		}
		c.treeStale = true
	case lsa.TypeLink:
		c.interfaces.stale, c.treeStale = true, true
	case lsa.TypeInterAreaRouter:
		c.applyASBRSummary(change)
		c.treeStale = true
	case lsa.TypeIntraAreaPrefix, lsa.TypeInterAreaPrefix, lsa.TypeExternal, lsa.TypeNSSA:
		c.removePrefixes(change.Domain.AreaID, change.Old)
		c.addPrefixes(change.Domain.AreaID, change.New)
		if key.Type == lsa.TypeInterAreaPrefix && key.AdvRouter == c.root {
			c.countOwnDefault(change.Domain.AreaID, change.Old, -1)
			c.countOwnDefault(change.Domain.AreaID, change.New, +1)
		}
	default:
		return
	}
	c.revision++
}

// Calculate brings the routes up to date.
func (c *Calculator) Calculate() {
	c.Start()
	c.Continue(math.MaxInt)
}

// Start is the first half of [Calculator.Calculate], for a caller that has other things to do: it brings the
// shortest-path tree up to date, and reports whether the way to any router may have changed.
func (c *Calculator) Start() (rerouted bool) {
	f := &c.interfaces
	f.repeating, f.flapped = append(f.repeating, f.flapped...), nil
	c.loadDeferredLSAs()
	if !c.treeStale {
		return false
	}
	c.treeStale = false
	interfacesChanged, areasBefore := c.refreshInterfaces(), c.tree.areas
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
