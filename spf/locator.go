package spf

import (
	"net/netip"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// This file makes SRv6 locators one more source of prefixes (RFC 9513 §5).

func (c *Calculator) applyLocators(change lsdb.Change) {
	c.revision++
	c.markAllBackups()
	area, key := change.Domain.AreaID, change.Key()
	for _, l := range lsaview.Locators(change.Old) {
		c.removePrefix(area, key, l.Prefix)
	}
	for _, l := range lsaview.Locators(change.New) {
		role, p := lsaview.LocatorRole(l.RouteType), lsaview.LocatorPrefix(l)
		ownSummary := key.AdvRouter == c.root && role != lsaview.IntraAreaPrefix
		if l.Algorithm > lsa.AlgorithmStrictSPF || ownSummary || !c.usablePrefix(&p) {
			continue
		}
		at := routerVertex(area, key.AdvRouter)
		if role == lsaview.External {
			at = asbrVertex(key.AdvRouter)
		}
		c.addPrefix(area, key, at, role, &p)
	}
}

func (e *prefixEntry) isLocator() bool { return lsaview.IsLocator(e.lsType) }

// outranked reports whether a locator's entry gives no path, because another advertisement of the prefix is preferred.
//
// A plain prefix is, so that routers with and without SRv6 forward alike (RFC 9513 §5). We apply that only within one area
// and route type: an ABR's summary of a locator would otherwise win inside the locator's own area, and loop.
func (c *Calculator) outranked(d *destination, locator *prefixEntry) bool {
	role, area := locator.routeType.role(), c.graph.at(locator.vertex).id.area
	for i := d.firstPrefix; i != 0; i = c.prefixes.at(i).nextOfDestination {
		if e := c.prefixes.at(i); !e.isLocator() && c.offers(d, e, role, area) {
			return true
		}
	}
	return c.repeated(d, locator)
}

// repeated reports whether the same router has the locator in an LSA with a lower Link State ID (RFC 9513 §7.1).
func (c *Calculator) repeated(d *destination, locator *prefixEntry) bool {
	for i := d.firstPrefix; i != 0; i = c.prefixes.at(i).nextOfDestination {
		if e := c.prefixes.at(i); e.isLocator() && e.vertex == locator.vertex && e.id < locator.id {
			return true
		}
	}
	return false
}

// Locator returns the SRv6 locator that the route to a prefix leads to, as it is advertised, for an ABR to propagate or
// translate with a route type and metric of its own. It is that of the route's advertising router, or else of the
// lowest Router ID that offers a route of the same type in the same area. The root's own intra-area locators count too.
func (c *Calculator) Locator(prefix netip.Prefix) (lsa.Locator, bool) {
	d := c.find(prefix)
	if !c.sr.SRv6 || d == nil || !d.best.exists() || d.best.discards() {
		return lsa.Locator{}, false
	}
	var chosen *prefixEntry
	for i := d.firstPrefix; i != 0; i = c.prefixes.at(i).nextOfDestination {
		e := c.prefixes.at(i)
		if e.isLocator() && c.offers(d, e, d.best.routeType.role(), d.best.area) && !c.repeated(d, e) &&
			(chosen == nil || preferredSource(e.advRouter, chosen.advRouter, d.best.advRouter)) {
			chosen = e
		}
	}
	if chosen != nil {
		_, l := c.lsaInArea(d.best.area, chosen.key())
		for _, locator := range lsaview.Locators(l) {
			if locator.Prefix == prefix {
				return locator, true
			}
		}
	}
	return lsa.Locator{}, false
}

// preferredSource reports whether a's advertisement is taken before b's: first the best path's, then the lowest router's
// (RFC 8666 §8.2).
func preferredSource(a, b, ofBestPath lsa.RouterID) bool {
	return b != ofBestPath && (a == ofBestPath || a < b)
}
