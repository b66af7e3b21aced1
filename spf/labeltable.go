package spf

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
)

// A LabelRoute is the entry of the label table for one Prefix-SID: what to do with a packet that has Label on top.
type LabelRoute struct {
	Label  lsa.Label    `json:"label"`
	Prefix netip.Prefix `json:"prefix,omitzero"`
	// NextHops are all of equal cost. Label is swapped for their Labels, or popped if they have none. The route's next
	// hops that cannot take the SID are left out. The slice is shared, so it must not be changed.
	NextHops []NextHop `json:"next-hops,omitempty"`
	// Backups are those of the route that can take the SID. Label is swapped for their Labels too.
	Backups []Backup `json:"backups,omitempty"`
	// Local says that the SID is the router's own: it pops Label and looks at what follows. There are no next hops.
	Local bool `json:"local,omitzero"`
	// Unlabeled says that no next hop can take the SID, so the packet goes on as plain IP over all of the route's. A label
	// below Label would reach a router that it is not meant for.
	Unlabeled bool `json:"unlabeled,omitzero"`
}

func (r LabelRoute) String() string {
	s := fmt.Sprintf("label %d for %v", r.Label, r.Prefix)
	switch {
	case r.Local:
		return s + " local"
	case r.Unlabeled:
		s += " unlabeled"
	}
	return s + joinHops(r.NextHops) + joinBackups(r.Backups)
}

// equal leaves out the backups, which stay until they are calculated again.
func (r LabelRoute) equal(other LabelRoute) bool {
	return r.Prefix == other.Prefix && r.Local == other.Local && r.Unlabeled == other.Unlabeled && slices.Equal(r.NextHops, other.NextHops)
}

type labelTable struct {
	entries    table.Table[lsa.Label, labelEntry]
	unreported table.Set
}

// A labelEntry without a prefix is a withdrawal that is still to be reported.
type labelEntry struct {
	LabelRoute
	reported bool
}

func (e labelEntry) Key() lsa.Label { return e.Label }
func (e labelEntry) exists() bool   { return e.Prefix.IsValid() }

func (t *labelTable) set(route LabelRoute) {
	if route.Label == 0 {
		return
	}
	slot, _ := t.entries.Insert(labelEntry{LabelRoute: LabelRoute{Label: route.Label}})
	if e := t.entries.Edit(slot); !e.equal(route) {
		e.LabelRoute = route
		t.unreported.Add(slot)
	}
}

func (t *labelTable) setBackups(label lsa.Label, backups []Backup) {
	if slot, found := t.entries.Find(label); found && !slices.EqualFunc(t.entries.At(slot).Backups, backups, Backup.equal) {
		t.entries.Edit(slot).Backups = backups
		t.unreported.Add(slot)
	}
}

// remove leaves the entry alone if another prefix has taken the label meanwhile.
func (t *labelTable) remove(label lsa.Label, prefix netip.Prefix) {
	slot, found := t.entries.Find(label)
	switch {
	case !found || t.entries.At(slot).Prefix != prefix:
	case t.entries.At(slot).reported:
		t.entries.Edit(slot).LabelRoute = LabelRoute{Label: label}
		t.unreported.Add(slot)
	default:
		t.unreported.Remove(slot)
		t.entries.Delete(slot)
	}
}

// LabelRoutes returns the label table, by label. It has the Prefix-SIDs of all routes. Adj-SIDs, and the SIDs of what the
// root itself redistributes, are the caller's to add.
func (c *Calculator) LabelRoutes() (routes []LabelRoute) {
	if c.mpls == nil {
		return nil
	}
	for _, e := range c.mpls.labels.entries.All() {
		if e.exists() {
			routes = append(routes, e.LabelRoute)
		}
	}
	slices.SortFunc(routes, func(a, b LabelRoute) int { return cmp.Compare(a.Label, b.Label) })
	return routes
}

// AppendLabelChanges is [Calculator.AppendChanges] for the label table, without a limit: it appends every label whose entry
// has changed since it last gave it. [Calculator.RepeatVia] covers labels too. When SR-MPLS is turned off, it withdraws all.
func (c *Calculator) AppendLabelChanges(routes []LabelRoute, withdrawn []lsa.Label) ([]LabelRoute, []lsa.Label) {
	if c.mpls == nil {
		return routes, withdrawn
	}
	t := &c.mpls.labels
	for slot, ok := t.unreported.Pop(); ok; slot, ok = t.unreported.Pop() {
		if e := t.entries.Edit(slot); e.exists() {
			e.reported = true
			routes = append(routes, e.LabelRoute)
		} else {
			withdrawn = append(withdrawn, e.Label)
			t.entries.Delete(slot)
		}
	}
	return routes, withdrawn
}
