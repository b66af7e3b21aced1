package instance

import (
	"time"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

const (
	pauseLength = 3 * time.Second
	pauseGap    = time.Minute // so that a stream of flushes cannot keep routes from being calculated
)

// A pause holds the calculation back after the flush of an LSA that is about to return, so that routes need not go and
// come back. See [wraps] and [helping.relapses].
type pause struct {
	wanted bool
	until  time.Time
}

// wraps reports the flush that has to precede the first sequence number again (RFC 2328 §12.1.6).
func wraps(c lsdb.Change) bool {
	return c.Old.Live() && !c.New.Live() && c.New.Header().Seq == lsa.MaxSeq
}

func (p *pause) holds(now time.Time) bool {
	if p.wanted && !now.Before(p.until.Add(pauseGap)) {
		p.until = now.Add(pauseLength)
	}
	p.wanted = false
	return now.Before(p.until)
}
