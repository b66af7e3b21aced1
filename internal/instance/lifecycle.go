package instance

import (
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/origin"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/spf"
)

const (
	completionPoll = time.Second
	// A network that never settles still gets a first table, this long after twice the longest dead interval.
	completionGrace = 30 * time.Second
	// The second flush has this long to arrive before the Hello that ends the adjacency.
	farewellGap = 50 * time.Millisecond
)

// Complete reports whether the first table is done, so that routes from an earlier run which it lacks are stale.
func (in *Instance) Complete() bool { return in.complete }

// firstTableDone holds once every interface has had its chance to find neighbours, and the table leads to all of them.
func (in *Instance) firstTableDone(now time.Time) bool {
	running, longest := now.Sub(in.startedAt), time.Duration(0)
	done := in.tableCurrent()
	for _, p := range in.ports {
		longest = max(longest, p.Config().DeadInterval)
		done = done && in.portDone(p, running)
	}
	return done || running >= 2*longest+completionGrace && !in.calculating
}

func (in *Instance) portDone(p *Port, running time.Duration) bool {
	adjacent := false
	for n := range p.Neighbors() {
		if n.State() == neighbor.Full {
			if _, adjacent = in.Routes.Distance(p.Config().AreaID, n.Info().RouterID); !adjacent {
				return false
			}
		}
	}
	silent := p.Config().Passive || p.State() == iface.StateLoopback
	return !p.forming() && (adjacent || silent || running >= p.Config().DeadInterval)
}

// A shutdown flushes our LSAs twice, since a neighbour drops a flush that comes within MinLSArrival of the instance
// before it (RFC 2328 §13 step 5a).
type shutdown struct {
	phase shutdownPhase
	next  time.Time
}

type shutdownPhase uint8

const (
	running shutdownPhase = iota
	flushedOnce
	flushedTwice
	stopped
)

func (s *shutdown) begun() bool { return s.phase != running }

// Stop flushes our LSAs, takes leave of the neighbours and withdraws all routes. It takes a little over a second.
func (in *Instance) Stop(now time.Time) {
	if !in.stop.begun() {
		in.stop = shutdown{flushedOnce, now.Add(origin.ArrivalGap)}
		in.originator.FlushNow(now, func(lsdb.Domain) bool { return true })
	}
}

// Stopped reports whether the instance has left the network.
func (in *Instance) Stopped() bool { return in.stop.phase == stopped }

func (in *Instance) continueStop(now time.Time) {
	waiting := in.flooder.Unacknowledged() > 0
	switch {
	case !in.stop.begun() || in.Stopped() || waiting && !timer.Due(now, in.stop.next):
	case waiting && in.stop.phase == flushedOnce:
		in.flooder.Retransmit(now)
		in.stop = shutdown{flushedTwice, now.Add(farewellGap)}
	default:
		for _, p := range in.ports {
			p.Leave(now, p.send)
			in.follow(p)
		}
		in.Routes.SetInterfaces(nil)
		in.Routes.SetRanges(nil)
		in.Routes.Calculate()
		in.stop.phase, in.complete, in.calculating, in.rerouted = stopped, true, false, false
		in.backoff, in.wrap = spf.Backoff{}, wrapPause{}
	}
}
