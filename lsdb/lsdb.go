// Package lsdb is the link-state database (LSDB) of one OSPFv3 instance.
//
// A [DB] has one [Store] for each flooding domain: the AS, each area and each link (RFC 5340 §4.4.2). It reads no
// clock: an LSA's age follows from when it was installed and the time that the caller gives. [DB.Watch] is the feed
// of changes, [DB.Expire] finds what has reached MaxAge, and [DB.Snapshot] gives a view for other goroutines.
//
// The database installs whatever it is given. Deciding what is newer, and when to remove a flushed LSA, is the work of package
// flood. Only snapshots are safe for concurrent use.
package lsdb

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/lsa"
)

// A Domain is one instance of a flooding scope: the whole AS, one area, or one link.
type Domain struct {
	Scope       lsa.Scope
	AreaID      lsa.AreaID      // zero for the AS
	InterfaceID lsa.InterfaceID // the local interface; zero for an area and the AS
}

// AS returns the domain of the whole autonomous system.
func AS() Domain { return Domain{Scope: lsa.ScopeAS} }

// Area returns the domain of an area.
func Area(area lsa.AreaID) Domain { return Domain{Scope: lsa.ScopeArea, AreaID: area} }

// Link returns the domain of the link at a local interface.
func Link(area lsa.AreaID, id lsa.InterfaceID) Domain {
	return Domain{Scope: lsa.ScopeLink, AreaID: area, InterfaceID: id}
}

// For returns the domain of an LSA of type t that was received on link d. There is none if its scope is the reserved one
// (RFC 5340 §4.5.1).
func (d Domain) For(t lsa.Type) (Domain, bool) {
	switch t.Scope() {
	case lsa.ScopeLink:
		return d, true
	case lsa.ScopeArea:
		return Area(d.AreaID), true
	case lsa.ScopeAS:
		return AS(), true
	default:
		return Domain{}, false
	}
}

func (d Domain) String() string {
	switch d.Scope {
	case lsa.ScopeLink:
		return fmt.Sprintf("link %d in area %v", d.InterfaceID, d.AreaID)
	case lsa.ScopeArea:
		return fmt.Sprintf("area %v", d.AreaID)
	default:
		return "AS"
	}
}

// Compare puts wider domains first. It is the order of [Snapshot.All].
func (d Domain) Compare(other Domain) int {
	return cmp.Or(cmp.Compare(other.Scope, d.Scope), cmp.Compare(d.AreaID, other.AreaID), cmp.Compare(d.InterfaceID, other.InterfaceID))
}

// A DB holds the LSAs of one instance. The zero value is empty.
type DB struct {
	// Family must be set while the database is empty. Its LSAs come out as if by [lsa.LSA.In].
	Family lsa.Family

	stores   []*Store // sorted by domain
	watchers []*func(Change)
	count    int
	bytes    int

	epoch  time.Time // when the empty database got its first LSA; all times are kept relative to it
	expiry expiry
}

// Store returns the store of a domain, and creates it if there is none.
func (db *DB) Store(d Domain) *Store {
	i, found := db.find(d)
	if !found {
		db.stores = slices.Insert(db.stores, i, &Store{db: db, domain: d})
	}
	return db.stores[i]
}

// Get returns an LSA of a domain. Unlike [DB.Store] it creates no store.
func (db *DB) Get(d Domain, key lsa.Key) (Entry, bool) {
	if i, found := db.find(d); found {
		return db.stores[i].Get(key)
	}
	return Entry{}, false
}

// Stores yields every store: that of the AS, then those of areas, then those of links.
func (db *DB) Stores() iter.Seq[*Store] { return slices.Values(slices.Clone(db.stores)) }

// Drop removes a domain with all its LSAs. Its store must not be used again.
func (db *DB) Drop(d Domain) {
	i, found := db.find(d)
	if !found {
		return
	}
	s := db.stores[i]
	for e := range s.All() {
		s.Remove(e.LSA.Key())
	}
	db.stores = slices.Delete(db.stores, i, i+1)
}

func (db *DB) find(d Domain) (int, bool) {
	return slices.BinarySearchFunc(db.stores, d, func(s *Store, d Domain) int { return s.domain.Compare(d) })
}

// Size returns the number of LSAs in all domains, and their bytes on the wire.
func (db *DB) Size() (lsas, bytes int) { return db.count, db.bytes }

// A Change is one installation, expiry or removal.
type Change struct {
	Domain Domain
	Old    lsa.LSA // zero if the LSA is new
	New    lsa.LSA // zero if it was removed
}

// Key names the LSA that changed.
func (c Change) Key() lsa.Key {
	if c.New.IsZero() {
		return c.Old.Key()
	}
	return c.New.Key()
}

// Significant reports whether the change can alter routes: the contents differ, which they do not in a refresh (RFC 2328 §13.2).
func (c Change) Significant() bool {
	return c.Old.Live() != c.New.Live() || c.New.Live() && !c.New.SameBody(c.Old)
}

// Watch calls f after every change, until stop is called. f may read the database and must not change it.
func (db *DB) Watch(f func(Change)) (stop func()) {
	db.watchers = append(db.watchers, &f)
	return func() {
		// The copy keeps a running notification intact.
		db.watchers = slices.DeleteFunc(slices.Clone(db.watchers), func(each *func(Change)) bool { return each == &f })
	}
}

func (db *DB) notify(c Change) {
	db.bytes += c.New.Len() - c.Old.Len()
	for _, f := range db.watchers {
		(*f)(c)
	}
}
