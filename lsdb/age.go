package lsdb

import (
	"time"

	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
)

// An expiry is a time before which no LSA of some group reaches MaxAge. There is one for each page of records and one
// for the database, so aging needs no timer for each LSA. A page whose LSAs are refreshed on time is scanned about twice
// an hour.
type expiry struct {
	at  time.Duration // from the epoch
	set bool
}

var never = expiry{}

func (e *expiry) include(other expiry) {
	if other.set && (!e.set || other.at < e.at) {
		*e = other
	}
}

func (e *expiry) due(now time.Duration) bool { return e.set && e.at <= now }

func (r record) expiry() expiry {
	return expiry{at: r.installed() + lsa.MaxAge - r.lsa.Age(), set: r.lsa.Live() && !r.lsa.DoNotAge()}
}

func (s *Store) watchExpiry(slot table.Slot, r record) {
	page := int(slot / table.PageLen)
	if page == len(s.expiry) {
		s.expiry = append(s.expiry, never)
	}
	s.expiry[page].include(r.expiry())
	s.db.expiry.include(r.expiry())
}

// Deadline is when [DB.Expire] should next be called, or the zero time if nothing ages. It is rounded up to a whole
// second, so that LSAs which arrived together expire together.
func (db *DB) Deadline() time.Time {
	if !db.expiry.set {
		return time.Time{}
	}
	return db.epoch.Add((db.expiry.at + time.Second - 1).Truncate(time.Second))
}

// Expire sets the age of the LSAs that have aged out to MaxAge, and returns those changes (RFC 2328 §14). They stay in the
// database until they are removed.
func (db *DB) Expire(now time.Time) []Change {
	elapsed := now.Sub(db.epoch)
	if !db.expiry.due(elapsed) {
		return nil
	}
	var expired []Change
	db.expiry = never
	for _, s := range db.stores {
		for page := range s.expiry {
			if s.expiry[page].due(elapsed) {
				expired = s.expirePage(expired, page, elapsed)
			}
			db.expiry.include(s.expiry[page])
		}
	}
	for _, c := range expired {
		db.Store(c.Domain).Install(Entry{LSA: c.New, Installed: now})
	}
	return expired
}

func (s *Store) expirePage(expired []Change, page int, elapsed time.Duration) []Change {
	s.expiry[page] = never
	for i := range table.PageLen {
		r := s.records.At(table.Slot(page*table.PageLen + i))
		if r == nil {
			continue
		}
		if e := r.expiry(); e.due(elapsed) {
			expired = append(expired, Change{Domain: s.domain, Old: r.lsa, New: r.lsa.WithAge(lsa.MaxAge)})
		} else {
			s.expiry[page].include(e)
		}
	}
	return expired
}
