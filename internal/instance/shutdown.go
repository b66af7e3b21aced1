package instance

import (
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/defaults"
	"github.com/ospfv3/ospfv3/internal/ownlsa"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

const (
	arrivalGap = lsa.MinArrival + defaults.ArrivalMargin
	// The last retransmission has this long to arrive before the Hello that ends the adjacency.
	lastHelloDelay = 50 * time.Millisecond
	sendTimePerLSA = time.Microsecond
	// A neighbor that misses our Grace-LSA ends the graceful restart, so that is worth more tries than a flush.
	graceRetransmissions = 3

	// A clean stop goes on while the neighbors acknowledge so many flushes between two retransmissions, and as many are left.
	manyFlushes = 1000
	longestStop = time.Minute
)

// A shutdown sends its last LSAs more than once, since a neighbor drops one that comes within MinLSArrival of the
// instance before it (RFC 2328 §13 step 5a).
type shutdown struct {
	begunAt, next   time.Time
	retransmissions int    // that are left
	unacknowledged  int    // at the last one, or when all LSAs had been flushed
	grace           *Grace // nil unless it is for a graceful restart
	flushing        bool   // some of our LSAs have yet to be flushed
	done            bool
}

func (s *shutdown) begun() bool { return !s.begunAt.IsZero() }

// Stop flushes our LSAs, ends the adjacencies and withdraws all routes. It takes a little over a second, or with very many
// LSAs as long as the neighbors need for those, up to a minute.
func (in *Instance) Stop(now time.Time) {
	if in.shutdown.begun() {
		return
	}
	in.shutdown = shutdown{begunAt: now, retransmissions: 1}
	in.endRestart()
	in.continueFlushing(now)
}

func (in *Instance) continueFlushing(now time.Time) {
	s := &in.shutdown
	s.flushing = !in.originator.FlushAll(now)
	s.next = now.Add(arrivalGap)
	s.unacknowledged = in.flooder.Unacknowledged()
}

// StopForRestart originates Grace-LSAs, and stops with its other LSAs and its routes left as they are (RFC 3623 §2.1). It
// takes a little over three seconds at most.
func (in *Instance) StopForRestart(now time.Time, period time.Duration) {
	if in.shutdown.begun() {
		return
	}
	in.rebuildOwnLSAs(now)
	in.shutdown = shutdown{begunAt: now, next: now.Add(arrivalGap)}
	if in.Restarting() { // the neighbors still help with the restart before
		in.shutdown.grace = new(in.restart.Grace)
		return
	}
	grace := &Grace{Until: now.Add(period)}
	for _, i := range in.interfaces {
		if i.hasAdjacency() && !slices.Contains(grace.Areas, i.AreaID()) {
			grace.Areas = append(grace.Areas, i.AreaID())
		}
		if i.Speaks() {
			body := &lsa.Grace{Seconds: uint32(period / time.Second), Reason: lsa.RestartSoftware}
			in.encoder.Add(i.domain, ownlsa.Draft{ID: lsa.ID(i.id), Body: body})
		}
	}
	in.shutdown.grace = grace
	in.shutdown.retransmissions = graceRetransmissions
}

// Stopped reports whether the instance has left the network.
func (in *Instance) Stopped() bool { return in.shutdown.done }

// Grace returns what the next start needs, if the instance has stopped for a restart, or else nil.
func (in *Instance) Grace() *Grace {
	if !in.Stopped() {
		return nil
	}
	return in.shutdown.grace
}

func (in *Instance) continueShutdown(now time.Time) {
	s := &in.shutdown
	if !s.begun() || s.done {
		return
	}
	if s.flushing {
		in.continueFlushing(now)
	}
	left := in.flooder.Unacknowledged()
	progressing := s.grace == nil && min(left, s.unacknowledged-left) >= manyFlushes && now.Sub(s.begunAt) < longestStop
	graceLSAsPending := s.grace != nil && !in.Restarting() && !in.originator.Settled()
	waiting := left > 0 || graceLSAsPending
	switch {
	case s.flushing, waiting && now.Before(s.next):
	case progressing:
		in.flooder.Retransmit(now)
		s.unacknowledged = left
		s.retransmissions = 1
		s.next = now.Add(arrivalGap)
	case waiting && s.retransmissions > 0:
		in.flooder.Retransmit(now)
		s.unacknowledged = left
		s.retransmissions--
		s.next = now.Add(arrivalGap)
		if s.retransmissions == 0 {
			s.next = now.Add(lastHelloDelay + min(time.Duration(left)*sendTimePerLSA, time.Second))
		}
	default:
		in.finishShutdown(now)
	}
}

func (in *Instance) finishShutdown(now time.Time) {
	// The standbys go first, so that none takes over.
	for _, i := range slices.Concat(in.standbys, in.interfaces) {
		if in.shutdown.grace == nil {
			i.shutDown(now)
		} else {
			i.SetLink(now, iface.Link{})
		}
		in.syncInterface(i)
	}
	if in.shutdown.grace == nil {
		in.Routes.SetInterfaces(nil)
		in.Routes.SetRanges(nil)
		in.Routes.Calculate()
		in.complete = true
		in.sr.changed = in.sr.changed || in.settings.SR.enabled()
	}
	in.shutdown.done = true
	in.calculation.backoff = spf.Backoff{}
}
