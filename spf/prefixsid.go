package spf

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// This file finds the Prefix-SID of each route, and resolves conflicts. label.go turns it into labels.

// mpls is the state of SR-MPLS. It stands beside the prefix entries, so that those do not grow for routers without it.
type mpls struct {
	allStale   bool // an SRGB or a router's algorithms may have changed
	advertised map[sidSource][]sidEntry
	counts     map[table.Prefix]int // of the entries in advertised

	bindings map[table.Prefix]sidBinding
	claims   map[uint32][]table.Prefix // the prefixes that are bound to each index, the winner first
	relabel  []table.Prefix            // those that have won or lost their index in this calculation
	disputed map[table.Prefix]SIDConflict
	collided map[uint32]struct{} // the indexes with several claims

	labels labelTable
}

func newMPLS() *mpls {
	return &mpls{
		advertised: map[sidSource][]sidEntry{}, counts: map[table.Prefix]int{},
		bindings: map[table.Prefix]sidBinding{}, claims: map[uint32][]table.Prefix{},
		disputed: map[table.Prefix]SIDConflict{}, collided: map[uint32]struct{}{},
	}
}

type sidSource struct {
	prefix table.Prefix
	router lsa.RouterID
}

// A sidEntry is a Prefix-SID as one LSA advertises it.
type sidEntry struct {
	area lsa.AreaID
	role lsaview.Role
	id   lsa.ID
	sid  lsa.PrefixSID
}

// A sidBinding is the Prefix-SID of a route.
type sidBinding struct {
	sid   lsa.PrefixSID
	own   bool      // the root advertises it, and the route ends here
	label lsa.Label // its entry in the label table, or zero
	node  vertexID  // the router of which it is a node SID in effect, or the zero value
}

func (c *Calculator) applyPrefixSIDs(change lsdb.Change) {
	m := c.mpls
	c.eachSID(change.Domain, change.Old, func(source sidSource, e sidEntry) {
		list := m.advertised[source]
		if at := slices.Index(list, e); at >= 0 {
			setOrDelete(m.advertised, source, slices.Delete(list, at, at+1), len(list) > 1)
			setOrDelete(m.counts, source.prefix, m.counts[source.prefix]-1, m.counts[source.prefix] > 1)
		}
	})
	c.eachSID(change.Domain, change.New, func(source sidSource, e sidEntry) {
		m.advertised[source] = append(m.advertised[source], e)
		m.counts[source.prefix]++
	})
}

func setOrDelete[K comparable, V any](m map[K]V, key K, value V, keep bool) {
	if keep {
		m[key] = value
	} else {
		delete(m, key)
	}
}

// eachSID calls f for the Prefix-SIDs of a live extended LSA, and marks their routes.
func (c *Calculator) eachSID(d lsdb.Domain, l lsa.LSA, f func(sidSource, sidEntry)) {
	if c.reader.Role(l.Key().Type) < lsaview.IntraAreaPrefix {
		return
	}
	view := c.reader.ReadLive(l)
	for i := range view.Prefixes {
		if sid, ok := view.SID(i); ok && c.db.Family.Holds(view.Prefixes[i].Prefix.Addr()) {
			prefix := table.PackPrefix(view.Prefixes[i].Prefix)
			f(sidSource{prefix, l.Key().AdvRouter}, sidEntry{d.AreaID, view.Role, l.Key().ID, sid})
			c.markPrefix(prefix)
			c.revision++
		}
	}
}

// markStaleSIDs has all routes with a SID evaluated again, once for any number of changes to Router Information.
func (c *Calculator) markStaleSIDs() {
	if m := c.mpls; m != nil && m.allStale {
		m.allStale = false
		for _, prefix := range slices.SortedFunc(maps.Keys(m.counts), table.Prefix.Compare) {
			c.markPrefix(prefix)
		}
	}
}

// sidFrom returns the SID that a router advertises for a prefix, in the LSAs of a role in an area.
func (c *Calculator) sidFrom(source sidSource, role lsaview.Role, area lsa.AreaID) (sid lsa.PrefixSID, ok bool) {
	for _, e := range c.mpls.advertised[source] {
		if e.role != role || e.area != area {
			continue
		}
		if ok && e.sid != sid {
			return lsa.PrefixSID{}, false // RFC 8666 §6: of several, all are ignored
		}
		sid = e.sid
		ok = true
	}
	if !ok {
		return sid, false
	}
	// RFC 8666 §6: the router must advertise the algorithm. We cannot tell for an ASBR in another area.
	information := c.information.Get(area, source.router)
	return sid, supportsSPF(&information.SR) || role == lsaview.External && len(c.information[source.router]) == 0
}

// chooseSID is RFC 8666 §8.2 and §8.3: the SID of the best path's advertising router, or else of any other in the area.
//
// If they advertise different indexes there is none. Each router on the way would otherwise bind that of the one nearest
// to it, and get labels that it does not know.
func (c *Calculator) chooseSID(d *destination, best *routeEntry) (chosen sidBinding, ok bool) {
	m := c.mpls
	delete(m.disputed, d.prefix)
	if !best.exists() || best.discards() {
		return chosen, false
	}
	var from lsa.RouterID
	var lowest, highest uint32
	role := best.routeType.role()
	for i := d.firstPrefix; i != 0; i = c.prefixes.at(i).nextOfDestination {
		e := c.prefixes.at(i)
		sid, has := c.sidFrom(sidSource{d.prefix, e.advRouter}, role, best.area)
		if !has || !c.offers(d, e, role, best.area) {
			continue
		}
		if !ok {
			lowest = sid.Value
		}
		lowest = min(lowest, sid.Value)
		highest = max(highest, sid.Value)
		if own := e.advRouter == c.root && best.local; !ok || own || !chosen.own && preferredSource(e.advRouter, from, best.advRouter) {
			chosen = sidBinding{sid: sid, own: own}
			from = e.advRouter
		}
		ok = true
	}
	if lowest != highest {
		m.disputed[d.prefix] = SIDConflict{Prefix: d.prefix.Unpack(), Index: lowest, OtherIndex: highest}
		return sidBinding{}, false
	}
	return chosen, ok
}

// compareFECs is the tiebreak of RFC 8660 §2.5.1: the shorter prefix wins, then the lower address.
func compareFECs(a, b table.Prefix) int {
	p, q := a.Unpack(), b.Unpack()
	return cmp.Or(cmp.Compare(p.Bits(), q.Bits()), p.Addr().Compare(q.Addr()))
}

func (m *mpls) claim(index uint32, prefix table.Prefix) {
	list := m.claims[index]
	at, _ := slices.BinarySearchFunc(list, prefix, compareFECs)
	if at == 0 && len(list) > 0 {
		m.relabel = append(m.relabel, list[0])
	}
	m.setClaims(index, slices.Insert(list, at, prefix))
}

func (m *mpls) unclaim(index uint32, prefix table.Prefix) {
	list := m.claims[index]
	at, _ := slices.BinarySearchFunc(list, prefix, compareFECs)
	if at == 0 && len(list) > 1 {
		m.relabel = append(m.relabel, list[1])
	}
	m.setClaims(index, slices.Delete(list, at, at+1))
}

func (m *mpls) setClaims(index uint32, list []table.Prefix) {
	setOrDelete(m.claims, index, list, len(list) > 0)
	setOrDelete(m.collided, index, struct{}{}, len(list) > 1)
}

// inEffect returns the SID of a route, unless that has lost its index to another prefix.
func (m *mpls) inEffect(prefix table.Prefix) (sidBinding, bool) {
	b, bound := m.bindings[prefix]
	return b, bound && m.claims[b.sid.Value][0] == prefix
}

// PrefixSID returns the Prefix-SID of the route to a prefix, as an ABR advertises it in a summary or a translated
// external (RFC 8666 §8.2, §8.3). Unless the SID is the root's own, it has the NP-flag and no E-flag (§6). There is none
// for a prefix in [Calculator.SIDConflicts].
func (c *Calculator) PrefixSID(prefix netip.Prefix) (lsa.PrefixSID, bool) {
	if c.mpls == nil || !prefix.IsValid() {
		return lsa.PrefixSID{}, false
	}
	b, ok := c.mpls.inEffect(table.PackPrefix(prefix))
	if !ok {
		return lsa.PrefixSID{}, false
	}
	if !b.own {
		b.sid.Flags = b.sid.Flags&^lsa.PrefixSIDE | lsa.PrefixSIDNP
	}
	return b.sid, true
}

// A SIDConflict is a prefix that is routed without labels, because its Prefix-SID conflicts with another.
type SIDConflict struct {
	Prefix netip.Prefix `json:"prefix"`
	Index  uint32       `json:"index"`
	// Winner is the prefix that has the same index, and keeps it (RFC 8660 §2.5). If it is the zero value, the routers that
	// advertise Prefix disagree, and OtherIndex is what another of them says.
	Winner     netip.Prefix `json:"winner,omitzero"`
	OtherIndex uint32       `json:"other-index,omitzero"`
}

func (s SIDConflict) String() string {
	if s.Winner.IsValid() {
		return fmt.Sprintf("%v loses SID index %d to %v", s.Prefix, s.Index, s.Winner)
	}
	return fmt.Sprintf("%v is advertised with SID indexes %d and %d", s.Prefix, s.Index, s.OtherIndex)
}

// SIDConflicts returns the conflicts as of the last complete calculation, by prefix. It costs nothing if there is none.
func (c *Calculator) SIDConflicts() []SIDConflict {
	m := c.mpls
	if m == nil {
		return nil
	}
	conflicts := slices.Collect(maps.Values(m.disputed))
	for index := range m.collided {
		claims := m.claims[index]
		for _, loser := range claims[1:] {
			conflicts = append(conflicts, SIDConflict{Prefix: loser.Unpack(), Index: index, Winner: claims[0].Unpack()})
		}
	}
	slices.SortFunc(conflicts, func(a, b SIDConflict) int { return a.Prefix.Compare(b.Prefix) })
	return conflicts
}
