package lsdb

import (
	"iter"
	"time"

	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
)

// An Entry is an LSA and how it came into the database.
type Entry struct {
	LSA       lsa.LSA // with the age that it had when it was installed
	Installed time.Time
	Flooded   bool // it was received by flooding and not on request, so MinLSArrival applies (RFC 2328 §13 step 5a)
}

// At returns the LSA with the age that it has at that time.
func (e Entry) At(now time.Time) lsa.LSA { return aged(e.LSA, now.Sub(e.Installed)) }

func aged(l lsa.LSA, held time.Duration) lsa.LSA {
	if l.DoNotAge() {
		return l
	}
	return l.WithAge(l.Age() + min(max(held, 0), lsa.MaxAge))
}

// A record is an Entry in less memory.
type record struct {
	lsa   lsa.LSA
	stamp time.Duration // twice the time from the epoch, plus one if flooded
}

func (r record) Key() lsa.Key             { return r.lsa.Key() }
func (r record) installed() time.Duration { return r.stamp >> 1 }

// A Store holds the LSAs of one domain.
type Store struct {
	db      *DB
	domain  Domain
	records table.Table[lsa.Key, record]
	expiry  []expiry // for each page of records
}

// Domain says which store this is.
func (s *Store) Domain() Domain { return s.domain }

// Len is the number of LSAs, flushed ones included.
func (s *Store) Len() int { return s.records.Len() }

// Get returns the held instance of an LSA.
func (s *Store) Get(key lsa.Key) (Entry, bool) {
	slot, ok := s.records.Find(key)
	if !ok {
		return Entry{}, false
	}
	return s.entry(s.records.At(slot)), true
}

func (s *Store) entry(r *record) Entry {
	return Entry{LSA: r.lsa, Installed: s.db.epoch.Add(r.installed()), Flooded: r.stamp&1 != 0}
}

// All yields the entries in an order that depends only on the store's history. The store may change meanwhile.
func (s *Store) All() iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		for _, r := range s.records.All() {
			if !yield(s.entry(r)) {
				return
			}
		}
	}
}

// Install replaces whatever instance is held. The store keeps e.LSA, so clone one that was parsed from a buffer.
// The zero LSA is ignored.
func (s *Store) Install(e Entry) Change {
	if e.LSA.IsZero() {
		return Change{Domain: s.domain}
	}
	e.LSA = e.LSA.In(s.db.Family)
	if s.db.count == 0 {
		s.db.epoch = e.Installed
		s.db.expiry = never
		for _, each := range s.db.stores {
			clear(each.expiry)
		}
	}
	r := record{lsa: e.LSA, stamp: e.Installed.Sub(s.db.epoch) << 1}
	if e.Flooded {
		r.stamp |= 1
	}
	change := Change{Domain: s.domain, New: e.LSA}
	slot, added := s.records.Insert(r)
	if added {
		s.db.count++
	} else {
		held := s.records.Edit(slot)
		change.Old = held.lsa
		*held = r
	}
	s.watchExpiry(slot, r)
	s.db.notify(change)
	return change
}

// Remove forgets an LSA, if it is held.
func (s *Store) Remove(key lsa.Key) {
	slot, ok := s.records.Find(key)
	if !ok {
		return
	}
	old := s.records.At(slot).lsa
	s.records.Delete(slot)
	s.db.count--
	s.db.notify(Change{Domain: s.domain, Old: old})
}

// A Cursor walks a store a little at a time. It yields the current instance of every LSA that was held when it was
// made and still is, and perhaps some that came later. It serves as a Database summary list that copies nothing.
type Cursor struct {
	store     *Store
	next, end table.Slot
	skipped   table.Set
}

// Cursor starts a walk.
func (s *Store) Cursor() *Cursor { return &Cursor{store: s, end: s.records.End()} }

// Next returns the next entry, or false at the end.
func (c *Cursor) Next() (Entry, bool) {
	for c.next < c.end {
		slot := c.next
		c.next++
		if r := c.store.records.At(slot); r != nil && !c.skipped.Has(slot) {
			return c.store.entry(r), true
		}
	}
	return Entry{}, false
}

// Skip leaves an LSA out of the rest of the walk.
func (c *Cursor) Skip(key lsa.Key) {
	if slot, ok := c.store.records.Find(key); ok && c.next <= slot && slot < c.end {
		c.skipped.Add(slot)
	}
}
