package neighbor

import (
	"time"

	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
)

// probeLimit is how many probes may go unanswered (RFC 3883 Appendix A).
const probeLimit = 10

// demand is a neighbor's part of a demand circuit (RFC 1793 §3.2, RFC 3883).
type demand struct {
	wanted bool // we ask to suppress Hellos
	agreed bool // so does the neighbor

	probeAt    time.Time
	unanswered int
}

// SetDemand says whether we ask the neighbor to suppress Hellos, by the DC-bit of our DD packets (RFC 1793 §3.2.1).
func (n *Neighbor) SetDemand(now time.Time, wanted bool) {
	if wanted != n.demand.wanted && n.waivesHellos() {
		n.restartInactivity(now)
	}
	begins := wanted && !n.demand.wanted
	n.demand.wanted = wanted
	// The options of an exchange cannot change (RFC 2328 §10.6), and a DD packet without the DC-bit would be a refusal.
	switch {
	case begins && n.state == ExStart:
		n.enterExStart(now)
	case begins && n.state == Exchange:
		n.Handle(now, SeqNumberMismatch)
	}
}

// AgreesToDemand reports whether the neighbor's last Hello or DD packet had the DC-bit.
func (n *Neighbor) AgreesToDemand() bool { return n.demand.agreed }

// HellosSuppressed reports whether the neighbor needs no Hellos, and sends none (RFC 1793 §3.2.2).
func (n *Neighbor) HellosSuppressed() bool { return n.waivesHellos() && n.state == Full }

// waivesHellos reports whether the inactivity timer has no effect.
func (n *Neighbor) waivesHellos() bool {
	return n.demand.wanted && n.demand.agreed && n.state >= Loading
}

func (n *Neighbor) ddOptions() lsa.Options {
	if n.demand.wanted {
		return n.config.Options | lsa.OptionDC
	}
	return n.config.Options
}

func (n *Neighbor) noteDemandOptions(now time.Time, options lsa.Options) {
	if n.waivesHellos() {
		n.restartInactivity(now) // in case that ends here
	}
	n.demand.agreed = options&lsa.OptionDC != 0
}

// noteAlive comes after each packet from the neighbor.
func (n *Neighbor) noteAlive(now time.Time) {
	n.demand.unanswered = 0
	n.demand.probeAt = time.Time{}
	if n.waivesHellos() && n.config.ProbeInterval > 0 {
		n.demand.probeAt = now.Add(n.config.ProbeInterval)
	}
}

// probe is RFC 3883 §2.1. An LSA that stays unacknowledged starts the probes too. On a virtual link it always does, since
// nothing else would tell that the far end has dropped the adjacency.
func (n *Neighbor) probe(now time.Time) {
	d := &n.demand
	if !n.waivesHellos() {
		d.probeAt = time.Time{}
		return
	}
	if n.helped { // the probe that falls due meanwhile is sent when the help ends
		return
	}
	next := now.Add(n.link.Config().RetransmitInterval)
	if n.adjacency.Unacknowledged() > 0 && (n.config.ProbeInterval > 0 || n.config.Virtual) {
		d.probeAt = timer.Earliest(d.probeAt, next)
	}
	switch {
	case !timer.Due(now, d.probeAt):
	case d.unanswered == probeLimit:
		n.Handle(now, InactivityTimer)
	default:
		d.unanswered++
		d.probeAt = next
		n.adjacency.Probe(now)
	}
}
