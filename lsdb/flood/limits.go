package flood

import (
	"cmp"
	"fmt"

	"github.com/ospfv3/ospfv3/lsa"
)

// Limits bound what neighbours can make a database hold. The last tenth of each is kept for the LSAs that describe
// links and their prefixes, so that a storm of others does not keep a new router out. Request lists and retransmission
// lists are no longer than the database may be.
type Limits struct {
	LSAs  int // zero is 4,000,000
	Bytes int // on the wire; zero is 1 GiB
}

// SetLimits applies to LSAs that come from now on.
func (f *Flooder) SetLimits(l Limits) {
	l.LSAs, l.Bytes = cmp.Or(max(l.LSAs, 0), 4_000_000), cmp.Or(max(l.Bytes, 0), 1<<30)
	f.limits, f.refusal = l, fmt.Errorf("%w: the limits are %d LSAs and %d bytes", ErrFull, l.LSAs, l.Bytes)
	f.gone.limit, f.revived.limit, f.wrapped.limit = l.LSAs, l.LSAs, l.LSAs
}

// describesTopology reports whether LSAs of a type say what is attached to what, as against routes from elsewhere.
func describesTopology(t lsa.Type) bool {
	return t == lsa.TypeRouter || t == lsa.TypeNetwork || t == lsa.TypeLink || t == lsa.TypeIntraAreaPrefix || t == lsa.TypeGrace
}

// share is how much of a limit is open to LSAs of a type.
func share(limit int, t lsa.Type) int {
	if describesTopology(t) {
		return limit
	}
	return limit - limit/10
}

// fits reports whether the database stays within its limits if l replaces old, which may be the zero LSA.
func (f *Flooder) fits(l, old lsa.LSA) bool {
	lsas, bytes := f.db.Size()
	growth, t := l.Len()-old.Len(), l.Key().Type
	return (lsas < share(f.limits.LSAs, t) || !old.IsZero()) && (growth <= 0 || bytes+growth <= share(f.limits.Bytes, t))
}

// HasRoom reports whether the database is well below its limits, so that it is worth asking again for what it has
// refused.
func (f *Flooder) HasRoom() bool {
	lsas, bytes := f.db.Size()
	return lsas < f.limits.LSAs-f.limits.LSAs/5 && bytes < f.limits.Bytes-f.limits.Bytes/5
}

// Incomplete reports whether the last exchange has left out LSAs that did not fit. The neighbour does not offer those
// again before their next refresh, or another exchange.
func (a *Adjacency) Incomplete() bool { return a.incomplete }
