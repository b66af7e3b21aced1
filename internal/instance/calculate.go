package instance

import (
	"slices"
	"sort"
	"time"

	"github.com/ospfv3/ospfv3/internal/defaults"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/spf"
)

const (
	// prefixesPerSlice bounds the work of one call of Calculate, so that Hellos are not delayed.
	prefixesPerSlice = 2048

	// A slice takes about a millisecond. While changes keep coming, each calculation is followed by a pause of this much for
	// each of its slices, up to the long delay that RFC 8405 §6 suggests. So a large table keeps its share of the time.
	pausePerSlice = 4 * time.Millisecond
	longestPause  = 5 * time.Second

	retainTime = lsa.MinInterval + time.Second // the successor of a flushed LSA may have to wait for MinLSInterval
	// At a wrap, a router that still holds the flush drops the successor, which then waits for a retransmission. It holds
	// the flush for about RouterDeadInterval if one of its neighbors has crashed, and the retransmissions back off meanwhile.
	wrapRetainTime = retainTime + defaults.DeadInterval + defaults.RetransmitInterval<<defaults.MaxRetransmitDoublings
	maxRetained    = 4096
)

// A calculation is the schedule of the routing table calculation (RFC 8405).
type calculation struct {
	backoff       spf.Backoff
	revision      uint64 // of the calculator, as the back-off has seen it
	running       bool
	slices        int    // of the running or last one
	next, current SPFRun // the causes of the next one so far, and the running or last one
	log           []SPFRun
	retained      []retainedLSA // in the order of their ends
}

// A retainedLSA was flushed and is about to return. The calculation goes on using it, so that its routes need not go and
// come back.
type retainedLSA struct {
	domain lsdb.Domain
	key    lsa.Key
	until  time.Time
}

// Calculate does one slice of the routing table calculation, if that is due.
func (in *Instance) Calculate(now time.Time) {
	if in.shutdown.begun() {
		return // our own LSAs may be gone, but traffic flows until the neighbors have heard of that
	}
	c := &in.calculation
	for timer.Due(now, c.nextRelease()) {
		in.Routes.Release(c.retained[0].domain, c.retained[0].key)
		c.retained = c.retained[1:]
	}
	if revision := in.Routes.Revision(); revision != c.revision {
		c.revision = revision
		c.backoff.LongDelay = c.longDelay(in.settings.Backoff.LongDelay)
		c.backoff.Event(now)
	}
	if c.backoff.Fire(now) {
		in.startCalculation()
	}
	if c.running {
		c.slices++
		began := in.config.Host.Clock()
		done := in.Routes.Continue(prefixesPerSlice)
		c.current.Duration += in.config.Host.Clock().Sub(began)
		if done {
			in.endCalculation()
		}
	} else if in.frr.calculating { // from the next step on, so that the routes are on their way first
		in.continueBackups()
	}
	in.forgetFailures()
	in.checkFirstTable(now)
	if in.complete && in.routesCurrent() {
		in.exporter.CheckForwardingAddrs()
	}
}

func (c *calculation) longDelay(configured time.Duration) time.Duration {
	if configured == 0 {
		return 0
	}
	return max(configured, min(time.Duration(c.slices)*pausePerSlice, longestPause))
}

func (in *Instance) startCalculation() {
	c := &in.calculation
	if !c.running {
		c.slices = 0
		c.current = SPFRun{Time: in.now, Trigger: c.next.Trigger}
	}
	c.current.ChangedLSAs += c.next.ChangedLSAs
	c.next = SPFRun{}
	began := in.config.Host.Clock()
	if in.Routes.Start() {
		c.current.Tree = true
	}
	c.current.Duration += in.config.Host.Clock().Sub(began)
	c.running = true
}

func (in *Instance) endCalculation() {
	if in.calculation.current.Tree {
		in.exporter.RoutersChanged()
		in.updateOpaqueReachability()
	}
	in.calculation.running = false
	in.frr.calculating = in.FastReroute()
	in.noteLabelChanges()
	in.logCalculation()
	in.virtualLinksDirty = in.virtualLinks > 0
}

// routesReadable reports whether the routing table is whole, so that LSAs and virtual links can be derived from it.
func (in *Instance) routesReadable() bool { return !in.calculation.running && !in.shutdown.begun() }

// routesCurrent reports whether the routing table reflects the LSDB, and the LSDB all of our own LSAs.
func (in *Instance) routesCurrent() bool {
	return !in.ownLSAsDirty && !in.virtualLinksDirty && !in.exporter.Busy() && in.originator.Settled() &&
		len(in.gatherings) == 0 && in.announceAt.IsZero() && !in.calculation.running && in.calculation.backoff.Deadline().IsZero()
}

// retain reports whether the calculation is to go on using an LSA that has just been flushed.
func (in *Instance) retain(flush lsdb.Change) bool {
	c := &in.calculation
	wraps := flush.New.Header().Seq == lsa.MaxSeq // RFC 2328 §12.1.6
	if len(c.retained) == maxRetained || !wraps && !in.flushedOnRestartExit(flush) {
		return false
	}
	until := in.now.Add(retainTime)
	if wraps {
		until = in.now.Add(wrapRetainTime)
	}
	at := sort.Search(len(c.retained), func(n int) bool { return c.retained[n].until.After(until) })
	c.retained = slices.Insert(c.retained, at, retainedLSA{flush.Domain, flush.Key(), until})
	return true
}

func (c *calculation) nextRelease() time.Time {
	if len(c.retained) == 0 {
		return time.Time{}
	}
	return c.retained[0].until
}
