package instance

import (
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/origin"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/spf"
)

const (
	// The last transmission has this long to arrive before the Hello that ends the adjacency.
	farewellGap = 50 * time.Millisecond
	sendingTime = time.Microsecond // of one more LSA
	// A neighbor that misses our Grace-LSA spoils the restart, so that is worth more tries than a flush.
	graceRepeats = 3
)

// A shutdown sends its last LSAs more than once, since a neighbor drops one that comes within MinLSArrival of the
// instance before it (RFC 2328 §13 step 5a).
type shutdown struct {
	begunAt, next time.Time
	repeats       int
	grace         *Grace // nil unless it is for a graceful restart
	done          bool
}

func (s *shutdown) begun() bool { return !s.begunAt.IsZero() }

// Stop flushes our LSAs, takes leave of the neighbors and withdraws all routes. It takes a little over a second, or two with very many LSAs.
func (in *Instance) Stop(now time.Time) {
	if !in.stop.begun() {
		in.stop = shutdown{begunAt: now, next: now.Add(origin.ArrivalGap), repeats: 1}
		in.setRestarting(false)
		in.originator.FlushNow(now, func(lsdb.Domain) bool { return true })
	}
}

// StopForRestart asks the neighbors for a grace period, and falls silent with its LSAs and its routes left as they are
// (RFC 3623 §2.1). It takes a little over three seconds at most.
func (in *Instance) StopForRestart(now time.Time, period time.Duration) {
	if in.stop.begun() {
		return
	}
	in.describe(now)
	grace := &Grace{Until: now.Add(period)}
	in.stop = shutdown{begunAt: now, next: now.Add(origin.ArrivalGap), repeats: graceRepeats, grace: grace}
	if in.Restarting() { // the neighbors still help with the one before
		*grace, in.stop.repeats = in.restart.Grace, 0
		return
	}
	in.originator.SetHold(origin.HoldAllButGrace) // a change that MinLSInterval has kept waiting would end the neighbors' help
	for _, p := range in.ports {
		if area := p.Config().AreaID; p.hasFull() && !slices.Contains(grace.Areas, area) {
			grace.Areas = append(grace.Areas, area)
		}
		if p.Speaks() {
			in.originator.Add(p.domain, lsa.ID(p.working), &lsa.Grace{Seconds: uint32(period / time.Second), Reason: lsa.RestartSoftware})
		}
	}
}

// Stopped reports whether the instance has left the network.
func (in *Instance) Stopped() bool { return in.stop.done }

// Grace returns what the next life needs, if the instance has stopped for a restart, or else nil.
func (in *Instance) Grace() *Grace {
	if !in.Stopped() {
		return nil
	}
	return in.stop.grace
}

func (in *Instance) continueStop(now time.Time) {
	s := &in.stop
	waiting := in.flooder.Unacknowledged() > 0 || s.grace != nil && !in.Restarting() && !in.originator.Settled()
	switch {
	case !s.begun() || s.done || waiting && now.Before(s.next):
	case waiting && s.repeats > 0:
		in.flooder.Retransmit(now)
		s.repeats--
		if s.repeats > 0 {
			s.next = now.Add(origin.ArrivalGap)
		} else {
			s.next = now.Add(farewellGap + min(time.Duration(in.flooder.Unacknowledged())*sendingTime, time.Second))
		}
	default:
		in.finishStop(now)
	}
}

func (in *Instance) finishStop(now time.Time) {
	in.originator.SetHold(origin.HoldAll)
	for _, p := range slices.Concat(in.standbys(), in.ports) { // none is to take over
		if in.stop.grace == nil {
			p.leave(now)
		} else {
			p.SetLink(now, iface.Link{})
		}
		in.follow(p)
	}
	if in.stop.grace == nil {
		in.Routes.SetInterfaces(nil)
		in.Routes.SetRanges(nil)
		in.Routes.Calculate()
		in.complete = true
	}
	in.stop.done, in.backoff = true, spf.Backoff{}
}

func (in *Instance) standbys() []*Port {
	return slices.DeleteFunc(slices.Clone(in.ports), func(p *Port) bool { return p.active == nil })
}
