package spf

import (
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// SegmentRouting says in which kinds of Segment Routing the root takes part. The zero value is none, and the default.
type SegmentRouting struct {
	// MPLS gives next hops their [NextHop.Labels], and fills the label table (RFC 8666, RFC 8660). The root's own SRGB and
	// Prefix-SIDs are those in its LSAs, as for any router.
	MPLS bool
	// SRv6 routes the locators of the algorithms 0 and 1 (RFC 9513 §5). An own locator needs [Calculator.SetLocal], as
	// any prefix on no interface does.
	SRv6 bool
}

// SetSegmentRouting applies from the next calculation on. With it [Calculator.OnEvaluate] also tells of a prefix whose
// [Calculator.PrefixSID] or [Calculator.Locator] may have changed.
func (c *Calculator) SetSegmentRouting(sr SegmentRouting) {
	if sr == c.sr {
		return
	}
	c.releaseAll()
	for d, l := range c.allLSAs {
		c.applySRChange(lsdb.Change{Domain: d, Old: l})
	}
	c.sr = sr
	c.information = lsaview.RouterInformation{}
	c.markAllBackups()
	if sr.MPLS && c.mpls == nil {
		c.mpls = newMPLS()
	}
	for d, l := range c.allLSAs {
		c.applySRChange(lsdb.Change{Domain: d, New: l})
	}
	c.revision++
}

func (c *Calculator) applySRChange(change lsdb.Change) {
	switch t := change.Key().Type; {
	case c.sr.SRv6 && lsaview.IsLocator(t):
		c.applyLocators(change)
	case c.sr.MPLS && t.Extended():
		c.applyPrefixSIDs(change)
	case c.sr != SegmentRouting{} && c.information.Set(change.Domain, change.Key(), change.New):
		if c.mpls != nil {
			c.mpls.allStale = true
		}
		c.markAllBackups()
		c.revision++
	}
}

// markPrefix has the route to a prefix evaluated again, if anything advertises it.
func (c *Calculator) markPrefix(prefix table.Prefix) {
	if slot, found := c.destinations.Find(prefix); found {
		c.dirty.Add(slot)
	}
}

// role returns that of the LSAs which give routes of a type.
func (t RouteType) role() lsaview.Role {
	switch {
	case t == IntraArea:
		return lsaview.IntraAreaPrefix
	case t == InterArea:
		return lsaview.InterAreaPrefix
	case t.isNSSA():
		return lsaview.NSSA
	}
	return lsaview.External
}

// offers reports whether an entry gives a path to d, from an LSA of this role in this area.
func (c *Calculator) offers(d *destination, e *prefixEntry, role lsaview.Role, area lsa.AreaID) bool {
	switch {
	case e.routeType.role() != role || c.graph.at(e.vertex).id.area != area:
		return false
	case e.routeType.isExternal():
		return c.intraASPath(d, e).exists()
	case e.routeType == InterArea:
		return c.tree.path(e.vertex).flags&lsa.RouterB != 0
	}
	return c.tree.path(e.vertex).reached()
}

// supportsSPF reports whether a router takes part in Segment Routing by the shortest path (RFC 8665 §3.1).
func supportsSPF(sr *lsa.SRCapabilities) bool {
	return slices.Contains(sr.Algorithms, lsa.AlgorithmSPF)
}
