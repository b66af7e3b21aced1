package instance

import (
	"time"

	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

const (
	// The successor of a flushed LSA may have to wait for MinLSInterval.
	retainTime  = lsa.MinInterval + time.Second
	maxRetained = 4096
)

// A retainedLSA was flushed and is about to return. The calculation goes on using it, so that its routes need not go and
// come back.
type retainedLSA struct {
	domain lsdb.Domain
	key    lsa.Key
	until  time.Time
}

// retain decides that for a flush.
func (in *Instance) retain(flush lsdb.Change) bool {
	// A flush has to precede the first sequence number again (RFC 2328 §12.1.6).
	wraps := flush.New.Header().Seq == lsa.MaxSeq
	if len(in.retained) == maxRetained || !wraps && !in.help.relapses(in.now, flush) {
		return false
	}
	in.retained = append(in.retained, retainedLSA{flush.Domain, flush.Key(), in.now.Add(retainTime)})
	return true
}

func (in *Instance) releaseRetained(now time.Time) {
	for timer.Due(now, in.nextRelease()) {
		in.Routes.Release(in.retained[0].domain, in.retained[0].key)
		in.retained = in.retained[1:]
	}
}

func (in *Instance) nextRelease() time.Time {
	if len(in.retained) == 0 {
		return time.Time{}
	}
	return in.retained[0].until
}
