package topology

import (
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
)

// This file keeps a [Tracker]'s prefixes, their SIDs and its locators.

// locatorRole stands for SRv6 Locator LSAs, which have no role.
const locatorRole = lsaview.None

// A prefixHolder stands for the prefixes at a router, or on the segments whose DR it is, that come from LSAs of one role.
type prefixHolder struct {
	areaRouter
	role lsaview.Role
}

// A prefixGroup names the advertisements that can displace or dispute one another.
type prefixGroup struct {
	prefixHolder
	prefix netip.Prefix
}

type advertisements map[netip.Prefix][]advertisement

// An advertisement is one prefix or locator in one LSA.
type advertisement struct {
	source  lsaName
	element Element          // a [Prefix] or a [Locator]
	sids    *[]lsa.PrefixSID // nil for none, in less memory than a slice
	counts  bool             // it is an element if it is located, and not only a bearer of SIDs
	located bool             // its router or segment is visible
}

func (u *trackerUpdate) replaceAdvertisements(old, now scopedLSA) {
	u.readAdvertisements(old, func(g prefixGroup, _ advertisement) { u.touchGroup(g) })
	u.readAdvertisements(now, func(g prefixGroup, a advertisement) {
		u.touchGroup(g)
		if u.prefixes[g.prefixHolder] == nil {
			u.prefixes[g.prefixHolder] = advertisements{}
		}
		held := u.prefixes[g.prefixHolder]
		held[g.prefix] = append(held[g.prefix], a)
	})
}

func (k *Tracker) readAdvertisements(h scopedLSA, each func(prefixGroup, advertisement)) {
	for _, l := range locatorsIn(h) {
		each(prefixGroup{prefixHolder{h.origin(), locatorRole}, l.Prefix}, advertisement{source: h.name(), element: l, counts: true})
	}
	view := k.reader.Read(h.LSA)
	for i, p := range prefixesIn(h, view) {
		a := advertisement{source: h.name(), element: p, counts: k.counts(h.name())}
		if i < len(view.PrefixAttributes) && len(view.PrefixAttributes[i].SIDs) > 0 && !k.filter.NoAttributes {
			a.sids = new(slices.Clone(view.PrefixAttributes[i].SIDs))
		}
		if k.family.Holds(p.Prefix.Addr()) {
			each(prefixGroup{prefixHolder{areaRouter{p.AreaID, p.RouterID}, view.Role}, p.Prefix}, a)
		}
	}
}

// touchGroup takes a group's elements out of the topology until updatePrefixes, and drops what came from the batch's LSAs.
func (u *trackerUpdate) touchGroup(g prefixGroup) {
	if u.batch == nil || u.staleGroups[g] {
		return
	}
	u.staleGroups[g] = true
	held := u.prefixes[g.prefixHolder]
	if len(held[g.prefix]) == 0 {
		return
	}
	u.delta.add(-1, groupElements(held[g.prefix])...)
	held[g.prefix] = slices.DeleteFunc(held[g.prefix], func(a advertisement) bool {
		_, replaced := u.batch[a.source]
		return replaced
	})
}

func (u *trackerUpdate) touchPrefixes(at areaRouter, roles ...lsaview.Role) {
	for _, role := range roles {
		holder := prefixHolder{at, role}
		for prefix := range u.prefixes[holder] {
			u.touchGroup(prefixGroup{holder, prefix})
		}
	}
}

// updatePrefixes puts the elements of the touched groups back, as they are now.
func (u *trackerUpdate) updatePrefixes() {
	if u.batch == nil { // all groups are new, and in order
		for holder, held := range u.prefixes {
			for _, group := range held {
				u.locate(holder.areaRouter, group)
			}
		}
		return
	}
	for id, wasKnown := range u.asbrWasKnown {
		if wasKnown != (u.knownASBRs[id] > 0) {
			u.touchPrefixes(areaRouter{0, id}, lsaview.External, locatorRole)
		}
	}
	for g := range u.staleGroups {
		held := u.prefixes[g.prefixHolder]
		group := held[g.prefix]
		slices.SortStableFunc(group, func(a, b advertisement) int { return a.source.compare(b.source) })
		u.locate(g.areaRouter, group)
		u.delta.add(1, groupElements(group)...)
		if len(group) == 0 {
			delete(held, g.prefix)
		}
		if len(held) == 0 {
			delete(u.prefixes, g.prefixHolder)
		}
		if g.role == locatorRole {
			u.staleRouters[g.router] = true // for its End.X SIDs
		}
	}
}

func (k *Tracker) locate(at areaRouter, group []advertisement) {
	for i := range group {
		group[i].located = k.isLocated(at, group[i])
	}
}

func (k *Tracker) isLocated(at areaRouter, a advertisement) bool {
	switch p, isPrefix := a.element.(Prefix); {
	case isPrefix && p.onSegment():
		return k.shows(p.Segment.vertexName())
	case a.source.domain.Scope == lsa.ScopeAS:
		return k.knownASBRs[at.router] > 0
	}
	return k.isVisible(at)
}

// groupElements returns what a group's advertisements add up to. They are in the order of their LSAs.
func groupElements(group []advertisement) []Element {
	if len(group) == 1 && group[0].sids == nil && group[0].counts && group[0].located {
		return []Element{group[0].element}
	}
	var t Topology
	for _, a := range group {
		switch p, isPrefix := a.element.(Prefix); {
		case !a.counts || !a.located:
		case isPrefix:
			t.Prefixes = append(t.Prefixes, p)
		default:
			t.Locators = append(t.Locators, a.element.(Locator))
		}
	}
	t.Prefixes = cheapestPrefixes(t.Prefixes)
	t.Locators = preferredLocators(t.Locators)
	for _, a := range group {
		if a.sids != nil {
			t.addSIDs(a.element.(Prefix), *a.sids)
		}
	}
	t.PrefixSIDs = undisputed(t.PrefixSIDs)
	return slices.Collect(t.All())
}

// locatorsAt returns a router's locators in an area, in any order. Those of AS scope count as the backbone's.
func (k *Tracker) locatorsAt(at areaRouter) (locators []Locator) {
	for _, group := range k.prefixes[prefixHolder{at, locatorRole}] {
		for _, e := range groupElements(group) {
			locators = append(locators, e.(Locator))
		}
	}
	return locators
}

// setASBRSummary takes an Inter-Area-Router-LSA, which may be zero.
func (u *trackerUpdate) setASBRSummary(name lsaName, l lsa.LSA) {
	abr := areaRouter{name.domain.AreaID, name.key.AdvRouter}
	if asbr, had := u.summaries[abr][name]; had && u.isVisible(abr) {
		u.countASBR(asbr, -1)
	}
	delete(u.summaries[abr], name)
	view := u.reader.Read(l)
	if view.Role == lsaview.None || !u.counts(name) {
		if len(u.summaries[abr]) == 0 {
			delete(u.summaries, abr)
		}
		return
	}
	if u.summaries[abr] == nil {
		u.summaries[abr] = map[lsaName]lsa.RouterID{}
	}
	u.summaries[abr][name] = view.ASBR
	if u.isVisible(abr) {
		u.countASBR(view.ASBR, 1)
	}
}

func (u *trackerUpdate) countASBR(id lsa.RouterID, count int) {
	setFirst(u.asbrWasKnown, id, u.knownASBRs[id] > 0)
	addCount(u.knownASBRs, id, count)
}
