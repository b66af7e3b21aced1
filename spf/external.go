package spf

import (
	"cmp"

	"github.com/ospfv3/ospfv3/lsa"
)

// This file chooses the external route to one destination: RFC 2328 §16.4, which RFC 3101 §2.5 extends to NSSAs. The two
// number their steps alike. Steps 1 and 2 are done when an LSA is read, in prefix.go, and step 6a in evaluateExternal.
// RFC1583Compatibility is always disabled.

// An externalPath is the path that one AS-External-LSA or NSSA-LSA describes.
type externalPath struct {
	routeEntry
	preference int // of its intra-AS path, by §16.4.1
	lsType     lsa.Type
	id         lsa.ID
}

// bestExternalPath returns the external route to a prefix, if there is one.
func (c *Calculator) bestExternalPath(d *destination) externalPath {
	var best externalPath
	needsPBit := c.hasType5Default(d)
	for i := d.firstPrefix; i != 0; i = c.prefixes.at(i).nextOfDestination {
		e := c.prefixes.at(i)
		if !e.routeType.isExternal() || e.isLocator() && c.outranked(d, e) {
			continue
		}
		if needsPBit && e.routeType.isNSSA() && e.options&lsa.PrefixP == 0 {
			continue
		}
		// Step 3: find the path to the ASBR or the forwarding address, and skip the LSA if there is none.
		intraAS := c.intraASPath(d, e)
		if !intraAS.exists() {
			continue
		}
		// Step 4: X is the cost of that path, and Y the metric in the LSA.
		x, y := intraAS.metric, e.metric
		// Step 5: a type 1 path costs X+Y. A type 2 path costs X, and has the type 2 cost Y.
		candidate := externalPath{preference: intraAS.preference(), lsType: e.lsType, id: e.id, routeEntry: routeEntry{
			hops: intraAS.hops, metric: x + y, tag: e.tag, area: c.graph.at(e.vertex).id.area,
			advRouter: e.advRouter, routeType: e.routeType, options: e.options,
		}}
		if e.routeType.isType2() {
			candidate.metric = x
			candidate.type2Metric = y
		}
		// Step 6: a preferred path replaces the present ones, and one of equal preference adds its next hops (ECMP).
		switch order := candidate.compare(best); {
		case !best.exists() || order < 0:
			best = candidate
		case order == 0:
			hops := c.tree.unions.union(best.hops, candidate.hops)
			if candidate.winsTie(best) {
				best = candidate
			}
			best.hops = hops
		}
	}
	return best
}

// intraASPath is step 3: the path to the ASBR, or to the forwarding address if the LSA has one.
func (c *Calculator) intraASPath(d *destination, e *prefixEntry) routeEntry {
	if e.routeType.isNSSA() {
		return c.intraNSSAPath(d, e)
	}
	// The ASBR must be reachable, with a forwarding address too. routeToASBR has chosen its preferred entry.
	toASBR := c.asbrs.entries[e.advRouter]
	if !toASBR.exists() || e.forwardingAddr == 0 {
		return toASBR
	}
	// The forwarding address needs an intra-area or inter-area path, through an area that takes type 5 LSAs.
	toAddr := c.forwardingAddrs.all[e.forwardingAddr].route
	if !c.tree.area(toAddr.area).externalCapable {
		return routeEntry{}
	}
	return toAddr
}

// intraNSSAPath is RFC 3101 §2.5 step 3 for an NSSA-LSA (type 7).
func (c *Calculator) intraNSSAPath(d *destination, e *prefixEntry) routeEntry {
	// The ASBR must be reachable within the originating NSSA.
	area := c.graph.at(e.vertex).id.area
	toASBR := c.tree.path(e.vertex)
	if toASBR.flags&lsa.RouterE == 0 || c.tree.area(area).externalCapable {
		return routeEntry{}
	}
	if d.prefix.Unpack().Bits() == 0 && c.ignoresType7Default(area, e) {
		return routeEntry{}
	}
	if e.forwardingAddr == 0 {
		return routeEntry{hops: toASBR.hops, metric: toASBR.distance, area: area, routeType: IntraArea}
	}
	// The forwarding address needs an intra-area path through the same NSSA.
	toAddr := c.forwardingAddrs.all[e.forwardingAddr].route
	if toAddr.routeType != IntraArea || toAddr.area != area {
		return routeEntry{}
	}
	return toAddr
}

// ignoresType7Default is from RFC 3101 §2.5 step 3: an ABR skips a type 7 default route if its P-bit is clear, or if
// the ABR imports no summaries into the NSSA. The latter shows in the default that it originates there as a summary
// (§2.7), which the NSSA's routers prefer and follow back to it.
func (c *Calculator) ignoresType7Default(area lsa.AreaID, e *prefixEntry) bool {
	return c.tree.isABR() && e.options&lsa.PrefixP == 0 || c.ownDefaults[area] > 0
}

// hasType5Default reports whether d is the default route, and a root that is in several areas without being an ABR (RFC 3509)
// has a type 5 path to it. That root too skips a type 7 default with the P-bit clear, since the ABR that has originated it may
// forward through the root.
func (c *Calculator) hasType5Default(d *destination) bool {
	if len(c.tree.areas) < 2 || c.tree.isABR() || d.prefix.Unpack().Bits() != 0 {
		return false
	}
	for i := d.firstPrefix; i != 0; i = c.prefixes.at(i).nextOfDestination {
		if e := c.prefixes.at(i); e.routeType.isExternal() && !e.routeType.isNSSA() && c.intraASPath(d, e).exists() {
			return true
		}
	}
	return false
}

// compare is steps 6b to 6d. It is negative if p is preferred.
func (p externalPath) compare(other externalPath) int {
	// Step 6b: type 1 is preferred to type 2.
	if p.routeType.isType2() != other.routeType.isType2() {
		if p.routeType.isType2() {
			return 1
		}
		return -1
	}
	return cmp.Or(
		cmp.Compare(p.type2Metric, other.type2Metric), // step 6b: the smallest type 2 metric
		cmp.Compare(p.preference, other.preference),   // step 6c: the preferred intra-AS path
		cmp.Compare(p.metric, other.metric),           // step 6d: the least cost
	)
}

// winsTie is RFC 3101 §2.5 step 6e. Of two equal paths, it says whose LSA is the source of the route.
func (p externalPath) winsTie(other externalPath) bool {
	return cmp.Or(
		cmp.Compare(p.priority(), other.priority()), // 1 and 2: type 7 with the P-bit, then type 5
		cmp.Compare(p.advRouter, other.advRouter),   // 3: the higher Router ID
		// The rest only makes the result independent of the order in which the LSAs arrived.
		cmp.Compare(p.tag, other.tag),
		cmp.Compare(p.options, other.options),
		cmp.Compare(p.area, other.area),
		cmp.Compare(p.id, other.id),
	) > 0
}

func (p externalPath) priority() int {
	switch {
	case !p.routeType.isNSSA():
		return 1
	case p.options&lsa.PrefixP != 0:
		return 2
	}
	return 0
}

// preference is RFC 2328 §16.4.1: intra-area paths through non-backbone areas are preferred to all other intra-AS
// paths, whatever they cost. The lower value is preferred.
func (r routeEntry) preference() int {
	if r.routeType == IntraArea && r.area != backbone {
		return 0
	}
	return 1
}
