package origin

import (
	"iter"
	"maps"
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// describesInterfaces reports whether one of our LSAs is made from the router's interfaces, as against a single prefix.
func describesInterfaces(key lsa.Key) bool {
	switch key.Type {
	case lsa.TypeRouter, lsa.TypeNetwork, lsa.TypeLink:
		return true
	case lsa.TypeIntraAreaPrefix:
		return !isInternalID(key.ID)
	}
	return false
}

func (o *Originator) index(r *record) {
	if !describesInterfaces(r.key) {
		return
	}
	if o.ofInterfaces[r.domain] == nil {
		o.ofInterfaces[r.domain] = map[lsa.Key]*record{}
	}
	o.ofInterfaces[r.domain][r.key] = r
}

func (o *Originator) unindex(r *record) {
	delete(o.ofInterfaces[r.domain], r.key)
	if len(o.ofInterfaces[r.domain]) == 0 {
		delete(o.ofInterfaces, r.domain)
	}
}

// heldBodies yields the live LSAs about our interfaces that the LSDB has in a domain, in the order of their keys.
func (o *Originator) heldBodies(d lsdb.Domain) iter.Seq2[lsa.ID, lsa.Body] {
	return func(yield func(lsa.ID, lsa.Body) bool) {
		for _, key := range slices.SortedFunc(maps.Keys(o.ofInterfaces[d]), lsa.Key.Compare) {
			held, _ := o.db.Get(d, key)
			if !held.LSA.Live() {
				continue
			}
			if body, err := held.LSA.Body(); err == nil && !yield(key.ID, body) {
				return
			}
		}
	}
}

// A Name is an LSA's key and its domain.
type Name struct {
	Domain lsdb.Domain
	Key    lsa.Key
}

// Delayed returns the next instance of each LSA about our interfaces that has to wait, as for MinLSInterval. The zero LSA
// stands for a flush.
func (o *Originator) Delayed() map[Name]lsa.LSA {
	delayed := map[Name]lsa.LSA{}
	for _, records := range o.ofInterfaces {
		for _, r := range records {
			if r.pending {
				delayed[Name{r.domain, r.key}] = r.want.WithSeq(min(r.seq, lsa.MaxSeq-1) + 1).In(o.db.Family)
			}
		}
	}
	return delayed
}

// DelayedRevision grows whenever the result of [Originator.Delayed] may have changed.
func (o *Originator) DelayedRevision() uint64 { return o.delayedRevision }
