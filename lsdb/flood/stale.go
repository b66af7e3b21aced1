package flood

import (
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
)

// dropStaleAcks takes back the delayed acknowledgments of a flush whose LSA has come back since, and of an LSA that has
// been flushed since. The neighbour would take one for the answer to a later copy, which we have not accepted.
func (l *Link) dropStaleAcks() {
	if f := l.flooder; f.flushes.len() == 0 && f.gone.next().IsZero() {
		return
	}
	l.acks = slices.DeleteFunc(l.acks, func(h lsa.Header) bool {
		held, ok := l.get(h.Key())
		return ok && held.LSA.Header().Seq == h.Seq && held.LSA.Live() != (h.Age < lsa.MaxAge)
	})
}
