package topology

import (
	"iter"
	"slices"

	"github.com/ospfv3/ospfv3/internal/hostname"
	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// A Tracker follows an LSDB as a topology, at a cost that depends on what changes and not on the size of the network. It
// gives what [FromLSAs] and [Diff] would. It is for one goroutine at a time.
//
// A running router has one behind each of its topology feeds. For any other LSDB:
//
//	db.Watch(func(c lsdb.Change) { tracker.Set(c.Domain, c.Key(), c.New) })
type Tracker struct {
	family   lsa.Family
	observer lsa.RouterID
	filter   Filter
	reader   lsaview.Reader

	pending map[lsaName]lsa.LSA // set since the last update; the zero LSA is one that is gone
	lsas    lsaList
	kinds   map[lsaKind]kindCount
	formats lsaview.Formats

	routers    map[lsa.RouterID]*trackedRouter
	areas      map[Area]int // how many routers say that of their area
	vertices   map[vertexName]*trackedVertex
	edges      map[edgeName]*trackedEdge
	offers     map[advertisedLink]linkOffer // with the metric zero in the key
	searches   uint64
	prefixes   map[prefixHolder]advertisements
	summaries  map[areaRouter]map[lsaName]lsa.RouterID // the ASBR in each Inter-Area-Router-LSA
	knownASBRs map[lsa.RouterID]int                    // how many visible routers are, or summarize, each possible ASBR

	last        *Topology // that [Tracker.Topology] has returned, unless it has to read all LSAs
	lastIsStale bool
	sinceLast   elementDelta
}

// A trackerUpdate is what one batch of changed LSAs has touched, and has changed so far.
type trackerUpdate struct {
	*Tracker
	batch         map[lsaName]lsa.LSA // nil for the first LSAs
	delta         elementDelta        // nil for those too
	staleSegments map[Segment]bool
	staleRouters  map[lsa.RouterID]bool
	staleEdges    map[edgeName]bool
	staleGroups   map[prefixGroup]bool
	touched       map[*trackedVertex]bool // their visibility may have changed
	asbrWasKnown  map[lsa.RouterID]bool
}

// NewTracker returns a tracker that starts with these LSAs. They and the observer are as for [FromLSAs].
func NewTracker(family lsa.Family, lsas iter.Seq2[lsdb.Domain, lsa.LSA], observer lsa.RouterID, filter Filter) *Tracker {
	filter.Areas = slices.Clone(filter.Areas)
	sorted := slices.DeleteFunc(sortLive(family, lsas), func(h scopedLSA) bool { return !filter.Passes(h.domain, h.Key().Type) })
	k := &Tracker{
		family: family, observer: observer, filter: filter, reader: lsaview.Reader{Format: lsaview.Either},
		pending: map[lsaName]lsa.LSA{}, lsas: lsaList{sorted, map[lsaName]lsa.LSA{}}, kinds: map[lsaKind]kindCount{},
		routers: map[lsa.RouterID]*trackedRouter{}, areas: map[Area]int{},
		vertices: map[vertexName]*trackedVertex{}, edges: map[edgeName]*trackedEdge{}, offers: map[advertisedLink]linkOffer{},
		prefixes: map[prefixHolder]advertisements{}, summaries: map[areaRouter]map[lsaName]lsa.RouterID{}, knownASBRs: map[lsa.RouterID]int{},
	}
	for _, h := range sorted {
		k.countKind(h, 1)
	}
	k.formats = k.chooseFormats()
	u := k.newUpdate(nil)
	for _, h := range sorted {
		u.replace(h.name(), lsa.LSA{}, h.LSA)
	}
	u.finish()
	return k
}

// Set takes the present instance of an LSA, which is the zero LSA if it is gone. The work is left to [Tracker.Changes].
func (k *Tracker) Set(d lsdb.Domain, key lsa.Key, l lsa.LSA) {
	if !k.filter.Passes(d, key.Type) {
		return
	}
	name := lsaName{d, key}
	switch old := k.lsas.get(name); {
	case !(lsdb.Change{Old: old, New: l}).Significant():
		delete(k.pending, name)
	case l.Live():
		k.pending[name] = l.In(k.family)
	default:
		k.pending[name] = lsa.LSA{}
	}
}

// Changes returns what the LSAs that were set since its last call have changed, in the order of [Diff].
func (k *Tracker) Changes() []Change {
	if len(k.pending) == 0 {
		return nil
	}
	u := k.newUpdate(k.pending)
	u.delta = elementDelta{}
	k.pending = map[lsaName]lsa.LSA{}
	u.updateFormats()
	for name, l := range u.batch {
		u.replace(name, k.lsas.get(name), l)
		k.lsas.set(name, l)
	}
	u.finish()
	k.lastIsStale = true
	if len(k.sinceLast)+len(u.delta) > len(k.lsas.sorted) { // patching would cost more than reading
		k.last = nil
		k.sinceLast = nil
	}
	for e, count := range u.delta {
		k.sinceLast.add(count, e)
	}
	return u.delta.changes()
}

// Topology returns the first topology, and later the one that the last call of [Tracker.Changes] has led to. After a change
// it copies the list of LSAs and the lists of elements that differ.
func (k *Tracker) Topology() *Topology {
	switch {
	case k.last == nil:
		k.last = read(k.family, slices.Clone(k.lsas.all()), k.observer)
		if k.filter.NoAttributes {
			k.last.RouterAttributes, k.last.LinkAttributes, k.last.PrefixSIDs = nil, nil, nil
		}
	case k.lastIsStale:
		k.last = k.patchLast()
	default:
		return k.last
	}
	k.sinceLast = elementDelta{}
	k.lastIsStale = false
	return k.last
}

func (k *Tracker) patchLast() *Topology {
	t := k.sinceLast.applyTo(k.last)
	t.inheritFrom(k.last)
	t.family = k.family
	t.lsas = slices.Clone(k.lsas.all())
	t.chooseFormats(k.observer)
	t.options = make(map[areaRouter]lsa.Options, len(t.Routers))
	t.remoteASBRs = map[lsa.RouterID]bool{}
	someCutOff := false
	for name, v := range k.vertices {
		someCutOff = someCutOff || v.hasRouterLSA && !v.visible
		if v.hasRouterLSA && v.visible {
			t.options[name.areaRouter] = v.options
			for _, asbr := range k.summaries[name.areaRouter] {
				t.remoteASBRs[asbr] = true
			}
		}
	}
	if someCutOff {
		t.keepRouterLSAs(k.isVisible)
	}
	return t
}

func (k *Tracker) newUpdate(batch map[lsaName]lsa.LSA) *trackerUpdate {
	return &trackerUpdate{
		Tracker: k, batch: batch, touched: map[*trackedVertex]bool{}, asbrWasKnown: map[lsa.RouterID]bool{},
		staleRouters: map[lsa.RouterID]bool{}, staleSegments: map[Segment]bool{}, staleEdges: map[edgeName]bool{}, staleGroups: map[prefixGroup]bool{},
	}
}

// replace takes the old and the new instance of an LSA. Either may be zero.
func (u *trackerUpdate) replace(name lsaName, old, now lsa.LSA) {
	switch role := lsaview.Either.Role(name.key.Type); {
	case role == lsaview.Router || name.key.Type == lsa.TypeIntraAreaTE || hostname.IsInformation(name.key.Type):
		u.setRouterLSA(name, now)
	case role == lsaview.Network:
		u.staleSegments[Segment{name.domain.AreaID, name.key.AdvRouter, lsa.InterfaceID(name.key.ID)}] = true
	case role == lsaview.InterAreaRouter:
		u.setASBRSummary(name, now)
	case role != lsaview.Link:
		u.replaceAdvertisements(scopedLSA{name.domain, old}, scopedLSA{name.domain, now})
	}
}

// finish works out what the replaced LSAs change. Each stage needs the results of those before it.
func (u *trackerUpdate) finish() {
	for id := range u.staleRouters {
		u.readLinks(id)
	}
	for s := range u.staleSegments {
		u.readMembers(s)
	}
	u.updateEdges()
	u.updateVisibility()
	u.updatePrefixes()
	for id := range u.staleRouters {
		u.describeRouter(id)
	}
}

// An lsaKind is all that [Topology.chooseFormats] asks of an LSA.
type lsaKind struct {
	domain     lsdb.Domain
	lsType     lsa.Type
	ofObserver bool
}

type kindCount struct {
	count  int
	sample scopedLSA // it may be gone since
}

// countKind reports whether an LSA is the first or the last of a kind that the formats depend on.
func (k *Tracker) countKind(h scopedLSA, count int) bool {
	key := h.Key()
	if role := lsaview.Either.Role(key.Type); role != lsaview.Router && role != lsaview.External {
		return false
	}
	kind := lsaKind{h.domain, key.Type, key.AdvRouter == k.observer}
	before := k.kinds[kind].count
	k.kinds[kind] = kindCount{before + count, h}
	if before+count == 0 {
		delete(k.kinds, kind)
	}
	return before == 0 || before+count == 0
}

func (k *Tracker) chooseFormats() lsaview.Formats {
	var samples Topology
	for _, kind := range k.kinds {
		samples.lsas = append(samples.lsas, kind.sample)
	}
	samples.chooseFormats(k.observer)
	return samples.formats
}

// updateFormats puts every LSA into the batch if an area is now read from the other format.
func (u *trackerUpdate) updateFormats() {
	kindsChanged := false
	for name, now := range u.batch {
		switch old := u.lsas.get(name); {
		case old.IsZero():
			kindsChanged = u.countKind(scopedLSA{name.domain, now}, 1) || kindsChanged
		case now.IsZero():
			kindsChanged = u.countKind(scopedLSA{name.domain, old}, -1) || kindsChanged
		}
	}
	if !kindsChanged {
		return
	}
	before := u.formats
	u.formats = u.chooseFormats()
	if before.Equal(&u.formats) {
		return
	}
	for _, h := range u.lsas.all() {
		setFirst(u.batch, h.name(), h.LSA)
	}
}

// counts reports whether an LSA is of the format that its area is read from. See [Topology.views].
func (k *Tracker) counts(name lsaName) bool {
	return name.key.AdvRouter != 0 && k.formats.In(name.domain).Role(name.key.Type) != lsaview.None
}
