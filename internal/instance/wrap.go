package instance

import (
	"time"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

const (
	wrapPauseLength = 3 * time.Second
	wrapPauseGap    = time.Minute // so that a stream of wraps cannot keep routes from being calculated
)

// A wrapPause holds the calculation back while a sequence number wraps. The LSA has to be flushed before its
// successor can follow (RFC 2328 §12.1.6), and routes need not go and come back for that. The same goes for
// [helping.relapses].
type wrapPause struct {
	noticed bool
	until   time.Time
}

func (w *wrapPause) notice(c lsdb.Change) {
	if c.Old.Live() && !c.New.Live() && c.New.Header().Seq == lsa.MaxSeq {
		w.noticed = true
	}
}

func (w *wrapPause) holds(now time.Time) bool {
	if w.noticed && !now.Before(w.until.Add(wrapPauseGap)) {
		w.until = now.Add(wrapPauseLength)
	}
	w.noticed = false
	return now.Before(w.until)
}
