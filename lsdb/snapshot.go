package lsdb

import (
	"iter"
	"slices"
	"sort"
	"sync"
	"time"

	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
)

// A Snapshot is a database at one moment. It never changes and is safe for concurrent use. The zero value is empty.
type Snapshot struct {
	elapsed time.Duration // from the epoch
	count   int
	family  lsa.Family
	stores  []frozenStore // sorted by domain
}

type frozenStore struct {
	domain  Domain
	records table.View[record]

	once  sync.Once
	order []table.Slot
}

// Snapshot freezes the database with the ages of that time. It copies one pointer for every 255 LSAs; sorting is left
// to the first reader.
func (db *DB) Snapshot(now time.Time) *Snapshot {
	snapshot := &Snapshot{elapsed: now.Sub(db.epoch), count: db.count, family: db.Family, stores: make([]frozenStore, len(db.stores))}
	for i, s := range db.stores {
		snapshot.stores[i].domain = s.domain
		snapshot.stores[i].records = s.records.Snapshot()
	}
	return snapshot
}

// Family is that of the database.
func (s *Snapshot) Family() lsa.Family { return s.family }

// Len is the number of LSAs in all domains, flushed ones included.
func (s *Snapshot) Len() int { return s.count }

// Domains returns the AS, the areas and then the links that have a store.
func (s *Snapshot) Domains() []Domain {
	domains := make([]Domain, len(s.stores))
	for i := range s.stores {
		domains[i] = s.stores[i].domain
	}
	return domains
}

// In yields the LSAs of one domain in the order of [lsa.Key.Compare].
func (s *Snapshot) In(d Domain) iter.Seq[lsa.LSA] {
	return func(yield func(lsa.LSA) bool) {
		store := s.store(d)
		for _, slot := range store.sorted() {
			if !yield(s.aged(store.records.At(slot))) {
				return
			}
		}
	}
}

// All yields every LSA, domain by domain.
func (s *Snapshot) All() iter.Seq2[Domain, lsa.LSA] {
	return func(yield func(Domain, lsa.LSA) bool) {
		for _, d := range s.Domains() {
			for l := range s.In(d) {
				if !yield(d, l) {
					return
				}
			}
		}
	}
}

// Get returns one LSA of a domain.
func (s *Snapshot) Get(d Domain, key lsa.Key) (lsa.LSA, bool) {
	store := s.store(d)
	order := store.sorted()
	at, found := slices.BinarySearchFunc(order, key, func(slot table.Slot, key lsa.Key) int {
		return store.records.At(slot).Key().Compare(key)
	})
	if !found {
		return lsa.LSA{}, false
	}
	return s.aged(store.records.At(order[at])), true
}

func (s *Snapshot) store(d Domain) *frozenStore {
	if at, found := sort.Find(len(s.stores), func(i int) int { return d.Compare(s.stores[i].domain) }); found {
		return &s.stores[at]
	}
	return new(frozenStore)
}

func (s *Snapshot) aged(r *record) lsa.LSA { return aged(r.lsa, s.elapsed-r.installed()) }

func (s *frozenStore) sorted() []table.Slot {
	s.once.Do(func() { s.order = table.Sorted(&s.records, lsa.Key.Compare) })
	return s.order
}
