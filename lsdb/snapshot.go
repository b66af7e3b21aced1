package lsdb

import (
	"iter"
	"slices"
	"sync"
	"time"

	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
)

// A Snapshot is a database at one moment. It never changes and is safe for concurrent use.
type Snapshot struct {
	elapsed time.Duration // from the epoch
	count   int
	stores  []frozenStore // sorted by domain
}

type frozenStore struct {
	domain  Domain
	records table.View[record]

	once  sync.Once
	order []table.Slot
}

// Snapshot freezes the database with the ages of that time. It copies one pointer for every 256 LSAs; sorting is left
// to the first reader.
func (db *DB) Snapshot(now time.Time) *Snapshot {
	snapshot := &Snapshot{elapsed: now.Sub(db.epoch), count: db.count, stores: make([]frozenStore, len(db.stores))}
	for i, s := range db.stores {
		snapshot.stores[i].domain, snapshot.stores[i].records = s.domain, s.records.Snapshot()
	}
	return snapshot
}

// Len is the number of LSAs in all domains, flushed ones included.
func (s *Snapshot) Len() int { return s.count }

// All yields every LSA with its domain: the AS, areas and then links, each in the order of [lsa.Key.Compare].
func (s *Snapshot) All() iter.Seq2[Domain, lsa.LSA] {
	return func(yield func(Domain, lsa.LSA) bool) {
		for i := range s.stores {
			store := &s.stores[i]
			for _, slot := range store.sorted() {
				if !yield(store.domain, s.aged(store.records.At(slot))) {
					return
				}
			}
		}
	}
}

// Get returns one LSA of a domain.
func (s *Snapshot) Get(d Domain, key lsa.Key) (lsa.LSA, bool) {
	for i := range s.stores {
		store := &s.stores[i]
		if store.domain != d {
			continue
		}
		order := store.sorted()
		at, found := slices.BinarySearchFunc(order, key, func(slot table.Slot, key lsa.Key) int {
			return store.records.At(slot).Key().Compare(key)
		})
		if found {
			return s.aged(store.records.At(order[at])), true
		}
	}
	return lsa.LSA{}, false
}

func (s *Snapshot) aged(r *record) lsa.LSA { return aged(r.lsa, s.elapsed-r.installed()) }

func (s *frozenStore) sorted() []table.Slot {
	s.once.Do(func() {
		s.order = s.records.Sorted(func(a, b *record) int { return a.Key().Compare(b.Key()) })
	})
	return s.order
}
