// Package ownlsa builds the LSAs that describe a router's interfaces (RFC 5340 §4.4.3): its Router-LSAs, Network-LSAs,
// Link-LSAs and Intra-Area-Prefix-LSAs. They are pure functions of plain values and of the LSDB.
//
// The [Encoder] is the one way from any of the router's own LSAs to the originator, and the only place that knows their
// format on the wire.
package ownlsa

import (
	"iter"
	"log/slog"
	"maps"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/lsdb/origin"
)

// Sizes on the wire (RFC 5340 A.4).
const (
	routerLSAOverhead = lsa.HeaderLen + 4
	prefixLSAOverhead = lsa.HeaderLen + 12
	linkLSAOverhead   = lsa.HeaderLen + 24
	routerLinkLen     = 16
)

func prefixLen(p netip.Prefix) int { return 4 + (p.Bits()+31)/32*4 }

// A Draft is one of our LSAs before it is encoded.
type Draft struct {
	ID   lsa.ID
	Body lsa.Body
}

// A Name is an LSA's key and its domain.
type Name struct {
	Domain lsdb.Domain
	Key    lsa.Key
}

// An Encoder encodes drafts and hands them to the originator.
type Encoder struct {
	db         *lsdb.DB
	originator *origin.Originator
	self       lsa.RouterID
	log        *slog.Logger
	reader     lsaview.Reader

	mode        ExtendedMode
	attributes  Attributes
	hasExtended map[Name]bool // the drafts that are originated as extended LSAs

	replaced map[lsdb.Domain][]lsa.Key            // by the last call of Replace
	inLSDB   map[lsdb.Domain]map[lsa.Key]struct{} // those of ours that describe interfaces
	revision uint64
}

// NewEncoder returns an encoder for the router self.
func NewEncoder(db *lsdb.DB, originator *origin.Originator, self lsa.RouterID, log *slog.Logger) *Encoder {
	e := &Encoder{
		db: db, originator: originator, self: self, log: log,
		replaced: map[lsdb.Domain][]lsa.Key{}, inLSDB: map[lsdb.Domain]map[lsa.Key]struct{}{}, hasExtended: map[Name]bool{},
	}
	db.Watch(e.onLSDBChange)
	return e
}

// Set originates or changes one LSA.
func (e *Encoder) Set(d lsdb.Domain, draft Draft) {
	if err := e.set(d, draft); err != nil {
		e.log.Error("cannot originate an LSA", "type", draft.Body.Type(), "id", draft.ID, "error", err)
		e.Withdraw(d, draft.Body.Type(), draft.ID)
	}
}

func (e *Encoder) set(d lsdb.Domain, draft Draft) error {
	if e.mode != ExtendedOff || len(e.hasExtended) > 0 {
		if role := lsaview.Legacy.Role(draft.Body.Type()); role != lsaview.None {
			return e.setFormats(d, draft, role)
		}
	}
	return e.originator.Set(d, draft.ID, draft.Body)
}

// Withdraw flushes one LSA, in each format. The type is that of its draft.
func (e *Encoder) Withdraw(d lsdb.Domain, t lsa.Type, id lsa.ID) {
	e.originator.Withdraw(d, t, id)
	e.withdrawExtended(d, lsa.Key{Type: t, ID: id, AdvRouter: e.self})
}

// InUse reports whether an LSA has been set, and not withdrawn since.
func (e *Encoder) InUse(d lsdb.Domain, t lsa.Type, id lsa.ID) bool {
	if key, ok := e.extendedKey(d, lsa.Key{Type: t, ID: id, AdvRouter: e.self}); ok {
		t = key.Type
	}
	desired, _ := e.originator.Desired(d, t, id)
	return !desired.IsZero()
}

// Replace sets the drafts in a domain, and withdraws the others that its last call for that domain has set.
func (e *Encoder) Replace(d lsdb.Domain, drafts []Draft) {
	before := map[lsa.Key]lsa.LSA{}
	for _, key := range e.replaced[d] {
		before[key], _ = e.originator.Desired(d, key.Type, key.ID)
	}
	for _, key := range e.replaced[d] {
		e.Withdraw(d, key.Type, key.ID)
	}
	countBefore := len(e.replaced[d])
	delete(e.replaced, d)
	for _, draft := range drafts {
		e.Add(d, draft)
	}
	differs := func(key lsa.Key) bool {
		after, _ := e.originator.Desired(d, key.Type, key.ID)
		return after.IsZero() != before[key].IsZero() || !after.IsZero() && !after.SameBody(before[key])
	}
	if len(e.replaced[d]) != countBefore || slices.ContainsFunc(e.replaced[d], differs) {
		e.revision++
	}
}

// Add sets one more LSA, as if the last [Encoder.Replace] of its domain had held it.
func (e *Encoder) Add(d lsdb.Domain, draft Draft) {
	e.Set(d, draft)
	key := lsa.Key{Type: draft.Body.Type(), ID: draft.ID, AdvRouter: e.self}
	e.replaced[d] = append(e.replaced[d], key)
	if extended, ok := e.extendedKey(d, key); ok {
		e.replaced[d] = append(e.replaced[d], extended)
	}
}

// Delayed returns the next instance of each LSA that describes interfaces and has to wait, as for MinLSInterval. The zero
// LSA stands for a flush.
func (e *Encoder) Delayed() map[Name]lsa.LSA {
	delayed := map[Name]lsa.LSA{}
	addWaiting := func(d lsdb.Domain, keys iter.Seq[lsa.Key]) {
		for key := range keys {
			if next, waiting := e.originator.Desired(d, key.Type, key.ID); waiting && e.DescribesInterfaces(key) {
				delayed[Name{d, key}] = next.In(e.db.Family)
			}
		}
	}
	for d, keys := range e.replaced {
		addWaiting(d, slices.Values(keys))
	}
	for d, keys := range e.inLSDB {
		addWaiting(d, maps.Keys(keys))
	}
	return delayed
}

// Revision grows whenever the result of [Encoder.Delayed] may have changed while the LSDB has not.
func (e *Encoder) Revision() uint64 { return e.revision + e.originator.Postponed() }

// DescribesInterfaces reports whether one of our LSAs is built from the router's interfaces, and not for a single prefix.
func (e *Encoder) DescribesInterfaces(key lsa.Key) bool {
	return describesInterfaces(e.mode.Role(key.Type), key.ID)
}

func describesInterfaces(role lsaview.Role, id lsa.ID) bool {
	switch role {
	case lsaview.Router, lsaview.Network, lsaview.Link:
		return true
	case lsaview.IntraAreaPrefix:
		return !IsInternalID(id)
	}
	return false
}

func (e *Encoder) onLSDBChange(c lsdb.Change) {
	key := c.Key()
	switch {
	case key.AdvRouter != e.self || !describesInterfaces(lsaview.Either.Role(key.Type), key.ID):
	case c.New.IsZero():
		delete(e.inLSDB[c.Domain], key)
		if len(e.inLSDB[c.Domain]) == 0 {
			delete(e.inLSDB, c.Domain)
		}
	case e.inLSDB[c.Domain] == nil:
		e.inLSDB[c.Domain] = map[lsa.Key]struct{}{key: {}}
	default:
		e.inLSDB[c.Domain][key] = struct{}{}
	}
}

// installed yields our live LSAs that describe interfaces as the LSDB has them in a domain, in the order of their keys. One that
// is flushed and about to return, as at a wrap of its sequence number, comes as it will be.
func (e *Encoder) installed(d lsdb.Domain) iter.Seq[Draft] {
	return func(yield func(Draft) bool) {
		keys := slices.AppendSeq(slices.Clone(e.replaced[d]), maps.Keys(e.inLSDB[d]))
		slices.SortFunc(keys, lsa.Key.Compare)
		for _, key := range slices.Compact(keys) {
			l := e.liveOrReturning(d, key)
			if l.IsZero() || !e.DescribesInterfaces(key) {
				continue
			}
			if body := e.DraftOf(l); body != nil && !yield(Draft{key.ID, body}) {
				return
			}
		}
	}
}

func (e *Encoder) liveOrReturning(d lsdb.Domain, key lsa.Key) lsa.LSA {
	if entry, _ := e.db.Get(d, key); entry.LSA.Live() {
		return entry.LSA
	}
	if next, waiting := e.originator.Desired(d, key.Type, key.ID); waiting {
		return next.In(e.db.Family)
	}
	return lsa.LSA{}
}
