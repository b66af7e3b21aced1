package flood

import (
	"cmp"
	"fmt"
	"math"

	"github.com/ospfv3/ospfv3/internal/defaults"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// Limits bound what neighbors can make a database hold. The last tenth of each is kept for the LSAs that describe
// links and their prefixes, so that a storm of others does not keep a new router out. Request lists and retransmission
// lists are no longer than the database may be.
//
// Self-originated LSAs are counted apart, so that they keep out no other router's. [Flooder.Originate] refuses none.
type Limits struct {
	LSAs  int // zero is 4,000,000
	Bytes int // on the wire; zero is 1 GiB
}

// SetLimits applies to LSAs that come from now on.
func (f *Flooder) SetLimits(l Limits) {
	l.LSAs = cmp.Or(max(l.LSAs, 0), defaults.MaxLSAs)
	l.Bytes = cmp.Or(max(l.Bytes, 0), defaults.MaxLSABytes)
	f.limits = l
	f.errFull = fmt.Errorf("%w: the limits are %d LSAs and %d bytes", ErrFull, l.LSAs, l.Bytes)
	f.late.setLimit(l.LSAs)
}

// describesTopology reports whether LSAs of a type describe an area's routers, links and prefixes, and not summaries or
// externals.
func describesTopology(t lsa.Type) bool {
	switch t {
	case lsa.TypeRouter, lsa.TypeNetwork, lsa.TypeLink, lsa.TypeIntraAreaPrefix, lsa.TypeGrace,
		lsa.TypeERouter, lsa.TypeENetwork, lsa.TypeELink, lsa.TypeEIntraAreaPrefix:
		return true
	}
	return false
}

// limitFor returns the part of a limit that an LSA may use. A router or network has its first prefixes in an
// Intra-Area-Prefix-LSA whose ID is zero or an Interface ID. Those with high IDs can hold any number of announcements,
// so they get no share of the reserve.
func limitFor(limit int, key lsa.Key) int {
	holdsPrefixes := key.Type == lsa.TypeIntraAreaPrefix || key.Type == lsa.TypeEIntraAreaPrefix
	if describesTopology(key.Type) && (!holdsPrefixes || key.ID <= math.MaxInt32) {
		return limit
	}
	return limit - limit/10
}

// A usage is the size of a part of the database.
type usage struct{ lsas, bytes int }

func (f *Flooder) countOwn(c lsdb.Change) {
	if c.Key().AdvRouter != f.self {
		return
	}
	f.own.bytes += c.New.Len() - c.Old.Len()
	switch {
	case c.Old.IsZero():
		f.own.lsas++
	case c.New.IsZero():
		f.own.lsas--
	}
}

func (f *Flooder) usageOfOthers() usage {
	lsas, bytes := f.db.Size()
	return usage{lsas - f.own.lsas, bytes - f.own.bytes}
}

// fits reports whether the database stays within its limits if l replaces old, which may be the zero LSA.
func (f *Flooder) fits(l, old lsa.LSA) bool {
	used := f.usageOfOthers()
	growth := l.Len() - old.Len()
	key := l.Key()
	if key.AdvRouter == f.self {
		used = f.own
	}
	countFits := !old.IsZero() || used.lsas < limitFor(f.limits.LSAs, key)
	bytesFit := growth <= 0 || used.bytes+growth <= limitFor(f.limits.Bytes, key)
	return countFits && bytesFit
}

// HasRoom reports whether the database is well below its limits, so that it is worth asking again for what it has
// refused.
func (f *Flooder) HasRoom() bool {
	used := f.usageOfOthers()
	return used.lsas < f.limits.LSAs-f.limits.LSAs/5 && used.bytes < f.limits.Bytes-f.limits.Bytes/5
}

// OverLimits reports whether the database as a whole is larger than its limits, as our own LSAs can make it.
func (f *Flooder) OverLimits() bool {
	lsas, bytes := f.db.Size()
	return lsas > f.limits.LSAs || bytes > f.limits.Bytes
}

// Incomplete reports whether the last exchange has left out LSAs that did not fit. The neighbor does not offer those
// again before their next refresh, or another exchange.
func (a *Adjacency) Incomplete() bool { return a.incomplete }
