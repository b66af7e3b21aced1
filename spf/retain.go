package spf

import (
	"cmp"
	"maps"
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

type lsaName struct {
	domain lsdb.Domain
	key    lsa.Key
}

// RetainFlushed sets a function that is asked, when an LSA is flushed, whether it is about to return, as it is at the wrap
// of its sequence number. If so, the calculation uses its last live instance until the next one comes, or until
// [Calculator.Release]. The function must not call the calculator. Nil retains nothing.
func (c *Calculator) RetainFlushed(returns func(flush lsdb.Change) bool) { c.willReturn = returns }

// Release ends the use of a flushed LSA. It does nothing if that is not retained.
func (c *Calculator) Release(d lsdb.Domain, key lsa.Key) {
	if last, retained := c.retained[lsaName{d, key}]; retained {
		delete(c.retained, lsaName{d, key})
		c.applyChange(lsdb.Change{Domain: d, Old: last})
	}
}

// releaseAll makes the LSAs in use those of the database, for a caller that reads all of that again.
func (c *Calculator) releaseAll() {
	byName := func(a, b lsaName) int {
		return cmp.Or(a.key.Compare(b.key), cmp.Compare(a.domain.AreaID, b.domain.AreaID), cmp.Compare(a.domain.InterfaceID, b.domain.InterfaceID))
	}
	for _, name := range slices.SortedFunc(maps.Keys(c.retained), byName) {
		c.Release(name.domain, name.key)
	}
}

// onChange takes the database's changes, and passes on what is not about a retained LSA.
func (c *Calculator) onChange(change lsdb.Change) {
	flushed := change.Old.Live() && !change.New.Live()
	if !flushed && len(c.retained) == 0 {
		c.applyChange(change)
		return
	}
	name := lsaName{change.Domain, change.Key()}
	switch last, retained := c.retained[name]; {
	case retained && change.New.Live():
		delete(c.retained, name)
		c.applyChange(lsdb.Change{Domain: change.Domain, Old: last, New: change.New})
	case flushed && (c.loaded || name.key.AdvRouter == c.root) && c.shouldRetain(change):
		c.retained[name] = change.Old
	default:
		c.applyChange(change)
	}
}

func (c *Calculator) shouldRetain(flush lsdb.Change) bool {
	return c.willReturn != nil && c.roleOf(flush) != lsaview.None && c.willReturn(flush)
}

// get returns the instance of an LSA that the calculation uses, or the zero LSA.
func (c *Calculator) get(d lsdb.Domain, key lsa.Key) lsa.LSA {
	e, _ := c.db.Get(d, key)
	if last, retained := c.retained[lsaName{d, key}]; retained {
		return last
	}
	return e.LSA
}
