package flood

import (
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// dropStaleAcks takes back the delayed acknowledgments of a flush whose LSA has come back since, and of an LSA that has
// been flushed since. The neighbor would take one for the answer to a later copy, which we have not accepted.
func (l *Link) dropStaleAcks() {
	if f := l.flooder; f.maxAgeList.len() == 0 && f.gone.next().IsZero() {
		return
	}
	l.delayedAcks = slices.DeleteFunc(l.delayedAcks, func(h lsa.Header) bool {
		held, ok := l.get(h.Key())
		return ok && held.LSA.Header().Seq == h.Seq && held.LSA.Live() != (h.Age < lsa.MaxAge)
	})
}

// flushAgain answers the acknowledgment of a live LSA whose flush has just left. A late copy has reached a neighbor that
// never saw the flush, and which would keep it until MaxAge.
func (l *Link) flushAgain(now time.Time, acked lsa.Header) {
	f, store := l.flooder, l.storeFor(acked.Type)
	flush := f.gone.flush(now, storeKey{store, acked.Key()})
	if h := flush.Header(); flush.IsZero() || acked.Age >= lsa.MaxAge || lsa.Compare(h, acked) <= 0 || h.Seq == lsa.MaxSeq && acked.Seq != h.Seq {
		return // the last is the successor of a wrap
	}
	if _, held := store.Get(acked.Key()); !held {
		f.now = now
		f.install(store, lsdb.Entry{LSA: flush, Installed: now}, source{})
	}
}
