package spf

import (
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
)

// This file works out the outgoing labels of a route (RFC 8666 §6, RFC 8660 §2.10), and its entry in the label table.

// bindLabels binds the SID of the route that a destination is about to get, and returns its next hops with labels.
func (c *Calculator) bindLabels(d *destination, best *routeEntry) *hopSet {
	m := c.mpls
	old, wasBound := m.bindings[d.prefix]
	if !wasBound && m.counts[d.prefix] == 0 {
		delete(m.disputed, d.prefix)
		return best.hops
	}
	binding, bound := c.chooseSID(d, best)
	sameIndex := wasBound && bound && old.sid.Value == binding.sid.Value
	if wasBound && !sameIndex {
		m.unclaim(old.sid.Value, d.prefix)
	}
	if bound && !sameIndex {
		m.claim(binding.sid.Value, d.prefix)
	}
	hops := best.hops
	if bound && m.claims[binding.sid.Value][0] == d.prefix {
		var entry LabelRoute
		hops, entry = c.labelRoute(d, best, binding)
		binding.label = entry.Label
		m.labels.set(entry)
		if d.prefix.Unpack().IsSingleIP() {
			binding.node = c.soleAdvertiser(d, best)
		}
	}
	if old.node != binding.node || !sameIndex && binding.node != (vertexID{}) {
		c.markAllBackups() // any repair list may have the node segment
	}
	if old.label != binding.label {
		m.labels.remove(old.label, d.prefix.Unpack())
	}
	setOrDelete(m.bindings, d.prefix, binding, bound)
	return hops
}

// labelRoute returns the next hops of a route with their labels, and its entry for the label table. That has the label
// zero if the index is outside the root's own SRGB.
func (c *Calculator) labelRoute(d *destination, best *routeEntry, binding sidBinding) (*hopSet, LabelRoute) {
	entry := LabelRoute{Prefix: d.prefix.Unpack(), Local: binding.own}
	entry.Label, _ = c.labelAt(best.area, c.root, binding.sid.Value)
	if binding.own || best.hops == nil {
		entry.Local = true
		return best.hops, entry
	}
	labeled := *best.hops
	labeled.plain = best.hops
	labeled.hops = slices.Clone(labeled.hops)
	for i := range labeled.hops {
		hop := &labeled.hops[i]
		if labels, ok := c.outgoingLabels(d.prefix, best, binding.sid.Value, hop.RouterID); ok {
			hop.Labels = NewLabelStack(labels...)
			entry.NextHops = append(entry.NextHops, *hop)
		}
	}
	if entry.NextHops == nil {
		entry.Unlabeled = true
		entry.NextHops = best.hops.hops
	}
	return &labeled, entry
}

// outgoingLabels returns the label with which a router takes the packets of a route, or none if it wants it popped. It
// fails if the router knows no such label.
func (c *Calculator) outgoingLabels(prefix table.Prefix, best *routeEntry, index uint32, router lsa.RouterID) (_ []lsa.Label, ok bool) {
	// RFC 8666 §6: the flags count if the next hop itself advertises the SID, whether or not it gives the best path.
	role := best.routeType.role()
	sid, advertises := c.sidFrom(sidSource{prefix, router}, role, best.area)
	if sid.Flags&lsa.PrefixSIDM != 0 { // a mapping server's flags are ignored
		sid.Flags = 0
		advertises = advertises && role == lsaview.IntraAreaPrefix
	}
	switch {
	case advertises && sid.Value != index:
		return nil, false
	case advertises && sid.Flags&lsa.PrefixSIDNP == 0:
		return nil, true
	case advertises && sid.Flags&lsa.PrefixSIDE != 0 && c.db.Family.Is4():
		return []lsa.Label{lsa.LabelIPv4ExplicitNull}, true
	case advertises && sid.Flags&lsa.PrefixSIDE != 0:
		return []lsa.Label{lsa.LabelIPv6ExplicitNull}, true
	}
	label, ok := c.labelAt(best.area, router, index)
	return []lsa.Label{label}, ok
}

// labelAt maps an index to the label that it has at a router (RFC 8660 §2.4).
func (c *Calculator) labelAt(area lsa.AreaID, router lsa.RouterID, index uint32) (_ lsa.Label, ok bool) {
	information := c.information.Get(area, router)
	if !supportsSPF(&information.SR) {
		return 0, false
	}
	return information.SR.SRGB.Label(index)
}

// relabel ends a calculation: it labels again the routes that have won or lost their index to another.
func (c *Calculator) relabel() {
	if c.mpls == nil {
		return
	}
	for len(c.mpls.relabel) > 0 {
		prefix := c.mpls.relabel[0]
		c.mpls.relabel = c.mpls.relabel[1:]
		if slot, found := c.destinations.Find(prefix); found {
			best := c.destinations.At(slot).best
			best.hops = best.hops.withoutLabels()
			c.setRoute(slot, best)
		}
	}
}
