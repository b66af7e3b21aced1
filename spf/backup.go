package spf

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/enum"
	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
)

// This file says when backups are calculated, and keeps them with the routes. What fails and where a route leads is in
// backup_area.go, srlg.go and backup_exits.go, and the two methods are in lfa.go and tilfa.go.

// A RepairMethod is a way to find backups.
type RepairMethod uint8

// The methods.
const (
	NoRepair RepairMethod = iota
	// LFA takes every neighbor that does not send the traffic back through the failure (RFC 5286, RFC 8518).
	LFA
	// TILFA follows the path that the route takes after convergence, with labels or SRv6 segments as far as
	// [Calculator.SetSegmentRouting] allows (RFC 9855). Where SIDs are missing or too many, it falls back to [LFA].
	TILFA
)

// String returns "none", "lfa" or "ti-lfa".
func (m RepairMethod) String() string {
	if m > TILFA {
		return fmt.Sprintf("RepairMethod(%d)", uint8(m))
	}
	return [...]string{"none", "lfa", "ti-lfa"}[m]
}

// MarshalText writes what [RepairMethod.String] returns.
func (m RepairMethod) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText reads what [RepairMethod.MarshalText] writes.
func (m *RepairMethod) UnmarshalText(text []byte) error { return enum.Parse(m, text, NoRepair, TILFA) }

// FastReroute says which backups to calculate. The zero value is none, and the default.
//
// A route is protected against the failure of the link that all its next hops share. On a transit network [LFA] avoids
// the whole network (RFC 5286 §3.3), and [TILFA] the root's link to it. With ECMP over several links a route has no
// backup, since the other next hops are one. A backup stays in the route's area, and leads to a router. An attached route
// has none, and neither has one over a virtual link of the root's.
type FastReroute struct {
	Method RepairMethod
	// ProtectNode also avoids the next-hop router, where a backup can.
	ProtectNode bool
	// AvoidSRLGs also avoids every link of the area that shares an SRLG with the link, where a backup can and there are at
	// most 64. That goes before ProtectNode. A route whose next hops all share SRLGs then has a backup too.
	AvoidSRLGs bool
	// Excluded are the root's interfaces that carry no backup. Neither does a link to a router that is drained or carries
	// no transit (RFC 5286 §3.5).
	Excluded []lsa.InterfaceID
}

// A Backup is where to send a route's packets between the failure of its next hops and convergence. Its Labels are the
// whole stack, with the route's own label at the bottom unless that is popped.
type Backup struct {
	NextHop
	// Segments are the SRv6 SIDs to send the packet through, in that order, before it goes on to its destination. Many routes
	// share the slice, so it must not be changed.
	Segments []netip.Addr `json:"segments,omitempty"`
	// TunnelEnd is a SID that takes an outer header off, at the router where Segments end. A host that encapsulates the
	// packet appends it to them. Without one, it can only insert Segments into the packet itself.
	TunnelEnd netip.Addr `json:"tunnel-end,omitzero"`
	// NodeProtecting says that it was calculated to avoid the next-hop router too, and SRLGProtecting the links that share
	// an SRLG with the primary.
	NodeProtecting bool `json:"node-protecting,omitzero"`
	SRLGProtecting bool `json:"srlg-protecting,omitzero"`
}

func (b Backup) String() string {
	if len(b.Segments) > 0 {
		return fmt.Sprint(b.NextHop, " segments ", b.Segments)
	}
	return b.NextHop.String()
}

func (b Backup) equal(other Backup) bool {
	return b.NextHop == other.NextHop && b.TunnelEnd == other.TunnelEnd && slices.Equal(b.Segments, other.Segments) &&
		b.NodeProtecting == other.NodeProtecting && b.SRLGProtecting == other.SRLGProtecting
}

// fastReroute is the state of the backup calculation.
type fastReroute struct {
	FastReroute
	dirty       table.Set // destinations whose backups are to be calculated
	allStale    bool
	adjacencies map[vertexID][]adjacencySID // for TI-LFA
	risks       map[vertexID][]linkRisks    // for AvoidSRLGs

	// The rest holds until allStale is set.
	areas    map[lsa.AreaID]*repairArea
	shared   map[sharedBackupsKey]*hopSet
	covering map[table.Prefix]bool // the routes to forwarding addresses that backups were calculated from

	exits   []exit // scratch space
	repairs []repair
	key     []byte
}

// A sharedBackupsKey names the next hops and backups that routes without a SID have in common.
type sharedBackupsKey struct {
	primary *hopSet
	failure *failure
	repairs string
}

// SetFastReroute applies from the next calculation on, and keeps the slice in f. Turning it off removes the backups at once.
// After it is turned on or off, [Calculator.AppendChanges] gives the routes with ECMP again.
func (c *Calculator) SetFastReroute(f FastReroute) {
	var old FastReroute
	if c.frr != nil {
		old = c.frr.FastReroute
	}
	sameOptions := f.ProtectNode == old.ProtectNode && f.AvoidSRLGs == old.AvoidSRLGs && slices.Equal(f.Excluded, old.Excluded)
	if f.Method == old.Method && (f.Method == NoRepair || sameOptions) {
		return
	}
	c.revision++
	if f.Method == NoRepair || old.Method == NoRepair {
		for slot, d := range c.destinations.All() {
			if len(d.best.hops.slice()) > 1 {
				c.reportLater(slot)
			}
		}
	}
	if f.Method == NoRepair {
		c.frr = nil
		for slot := range c.destinations.All() {
			c.setBackups(slot, c.destinations.At(slot).best.hops.withBackups(nil), nil)
		}
		return
	}
	c.frr = &fastReroute{FastReroute: f, allStale: true, adjacencies: map[vertexID][]adjacencySID{}, risks: map[vertexID][]linkRisks{}}
	for d, l := range c.allLSAs {
		c.applyBackupChange(d.AreaID, l.Key(), l)
	}
}

// applyBackupChange takes from the present instance of an LSA what only backups need.
func (c *Calculator) applyBackupChange(area lsa.AreaID, key lsa.Key, l lsa.LSA) {
	c.setAdjacencySIDs(area, key, l)
	c.setRisks(area, key, l)
}

// markAllBackups is for a change that any backup may depend on.
func (c *Calculator) markAllBackups() {
	if c.frr != nil {
		c.frr.allStale = true
	}
}

func (f *fastReroute) markBackups(slot table.Slot, prefix table.Prefix) {
	f.dirty.Add(slot)
	f.allStale = f.allStale || f.covering[prefix]
}

// ContinueBackups is the third part of [Calculator.Calculate], to be called once [Calculator.Continue] is done and its routes
// are on their way. It does about the work of limit prefixes, and reports whether none is left. One step may run a few
// shortest-path calculations, after which it returns.
//
// A route whose backups have changed is given again by [Calculator.AppendChanges], after all other changes. A route that
// changes loses its backups until this has run. While a change of the database waits for a calculation, this does nothing and reports that it is done.
func (c *Calculator) ContinueBackups(limit int) (done bool) {
	f := c.frr
	if f == nil || c.treeStale || c.dirty.Len() > 0 || c.dirtyExternal.Len() > 0 {
		return true
	}
	if f.allStale {
		f.allStale = false
		f.areas = map[lsa.AreaID]*repairArea{}
		f.shared = map[sharedBackupsKey]*hopSet{}
		f.covering = map[table.Prefix]bool{}
		for slot := range c.destinations.All() {
			f.dirty.Add(slot)
		}
	}
	for ; limit > 0 && f.dirty.Len() > 0; limit-- {
		slot, _ := f.dirty.Pop()
		limit -= c.evaluateBackups(slot)
	}
	return f.dirty.Len() == 0
}

// evaluateBackups returns how much work it did beyond that for one prefix. If that was all it did, the destination is
// dirty again.
func (c *Calculator) evaluateBackups(slot table.Slot) (extraWork int) {
	f, d := c.frr, c.destinations.At(slot)
	primary := d.best.hops.withoutLabels()
	areaID, protectable := c.findExits(d)
	if !protectable {
		c.setBackups(slot, d.best.hops.withBackups(nil), nil)
		return 0
	}
	area := c.repairArea(areaID)
	before := area.work
	if f.Method == LFA && area.prepareNextNeighbor() || slices.ContainsFunc(area.failuresOf(primary), (*failure).prepareNextArc) {
		f.dirty.Add(slot)
		return area.work - before
	}
	failure := c.findRepairs(area, primary)
	if binding, labeled := c.bindingOf(d.prefix); labeled {
		backups, forLabel := c.labeledBackups(d, failure, binding.sid.Value)
		c.setBackups(slot, d.best.hops.withBackups(backups), forLabel)
	} else {
		c.setBackups(slot, f.sharedBackups(primary, failure), nil)
	}
	return area.work - before
}

// findRepairs fills f.repairs for the worst failure that has any, and returns that. It is nil if there are none.
func (c *Calculator) findRepairs(area *repairArea, primary *hopSet) *failure {
	f := c.frr
	f.repairs = f.repairs[:0]
	destination := c.target()
	for _, failure := range area.failuresOf(primary) {
		to := failure.leaves(destination)
		if f.Method == TILFA {
			f.repairs = c.appendTILFA(f.repairs, failure, to)
		}
		if len(f.repairs) == 0 {
			f.repairs = failure.appendLFA(f.repairs, to)
		}
		if len(f.repairs) > 0 {
			return failure
		}
	}
	return nil
}

// A repair is one backup, without what depends on the prefix.
type repair struct {
	neighbor int // in repairArea.neighbors
	cost     uint64
	end      vertexIndex // the router from which the packet takes the shortest path
	list     *repairList // nil if that is the neighbor
}

func (r repair) backup(f *failure) Backup {
	b := Backup{NextHop: f.area.neighbors[r.neighbor].hop, NodeProtecting: f.router != noVertex, SRLGProtecting: f.withSRLGs}
	if r.list != nil {
		b.Labels = NewLabelStack(r.list.labels...)
		b.Segments = r.list.segments
		b.TunnelEnd = r.list.tunnelEnd
	}
	return b
}

func (f *fastReroute) sharedBackups(primary *hopSet, failure *failure) *hopSet {
	if failure == nil {
		return primary
	}
	f.key = f.key[:0]
	for _, r := range f.repairs {
		f.key = binary.BigEndian.AppendUint64(f.key, uint64(r.neighbor)<<32|uint64(r.end))
		if r.list != nil && r.list.segments != nil {
			f.key = append(f.key, 0xff) // no neighbor's number begins so
		}
	}
	set, known := f.shared[sharedBackupsKey{primary, failure, string(f.key)}]
	if !known {
		backups := make([]Backup, len(f.repairs))
		for i, r := range f.repairs {
			backups[i] = r.backup(failure)
		}
		set = primary.withBackups(backups)
		f.shared[sharedBackupsKey{primary, failure, string(f.key)}] = set
	}
	return set
}

// labeledBackups adds a route's own label, from the SRGB of the router where each repair ends (RFC 9855 §7.1). Those that
// can take the label also serve its entry in the label table.
func (c *Calculator) labeledBackups(d *destination, failure *failure, index uint32) (backups, forLabel []Backup) {
	for _, r := range c.frr.repairs {
		b := r.backup(failure)
		own, ok := c.outgoingLabels(d.prefix, &d.best, index, c.graph.at(r.end).id.router)
		if ok && b.Segments == nil && b.Labels.Len()+len(own) <= failure.area.maxLabels {
			b.Labels = NewLabelStack(append(b.Labels.Labels(), own...)...)
			forLabel = append(forLabel, b)
		}
		backups = append(backups, b)
	}
	return backups, forLabel
}

func (c *Calculator) bindingOf(prefix table.Prefix) (sidBinding, bool) {
	if c.mpls == nil {
		return sidBinding{}, false
	}
	return c.mpls.inEffect(prefix)
}

// setBackups gives a route a set of the same next hops, if that has other backups.
func (c *Calculator) setBackups(slot table.Slot, hops *hopSet, forLabel []Backup) {
	d := c.destinations.At(slot)
	if binding, labeled := c.bindingOf(d.prefix); labeled {
		c.mpls.labels.setBackups(binding.label, forLabel)
	}
	if !slices.EqualFunc(d.best.hops.backupSlice(), hops.backupSlice(), Backup.equal) {
		c.destinations.Edit(slot).best.hops = hops
		c.reportLater(slot)
		c.snapshot = nil
	}
}
