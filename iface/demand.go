package iface

import (
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/packet"
)

// DoNotAge says how far RFC 1793 applies to an interface's area.
type DoNotAge uint8

// The degrees of support.
const (
	DoNotAgeOff DoNotAge = iota // our LSAs lack the DC-bit
	// DoNotAgeSupported says that they have it, and another router's do not. Hellos can be suppressed, but LSAs are flooded
	// as on any link (§2.5).
	DoNotAgeSupported
	DoNotAgeAllowed // all LSAs of the area have the DC-bit
)

// SetDoNotAge tells the interface of its area. A demand circuit and flood reduction do nothing while it is [DoNotAgeOff].
func (i *Interface) SetDoNotAge(now time.Time, support DoNotAge) {
	i.doNotAge = support
	i.updateDemand(now)
}

// isDemandCircuit is RFC 1793 §3.2.1 and §3.4: one end's configuration is enough on a point-to-point link, and a virtual link
// needs none.
func (i *Interface) isDemandCircuit() bool {
	return i.doNotAge != DoNotAgeOff && (i.config.DemandCircuit || i.config.Type == Virtual || i.askedForDemand)
}

// suppressesHellos reports whether we ask for that. An election needs Hellos (§3.2).
func (i *Interface) suppressesHellos() bool { return i.isDemandCircuit() && !i.config.Type.electsDR() }

// noteDemandRequest comes before a Hello is processed.
func (i *Interface) noteDemandRequest(h *packet.Hello) {
	i.askedForDemand = i.config.Type == PointToPoint && h.Options&lsa.OptionDC != 0
}

// updateDemand comes after anything that may have changed a neighbor's state or the DC-bits.
func (i *Interface) updateDemand(now time.Time) {
	if !i.Speaks() || i.doNotAge == DoNotAgeOff && !i.demandInUse {
		return
	}
	i.demandInUse = i.doNotAge != DoNotAgeOff
	if len(i.neighbors) == 0 {
		i.askedForDemand = false
	}
	for _, n := range i.neighbors {
		n.SetDemand(now, i.suppressesHellos())
		i.trackDeadline(n)
	}
	if i.suppressesHellos() != i.helloHadDCBit && len(i.neighbors) > 0 {
		i.hellos.sendSoon(now)
	}
	// Until we have a neighbor's LSAs, only its DC-bit tells that it can process DoNotAge LSAs.
	unknown := func(n *neighbor.Neighbor) bool {
		return (n.State() == neighbor.Exchange || n.State() == neighbor.Loading) && !n.AgreesToDemand()
	}
	wanted := i.isDemandCircuit() || i.config.FloodReduction
	i.flooding.SetDoNotAgeAllowed(now, i.doNotAge == DoNotAgeAllowed)
	i.flooding.SetFloodReduction(now, wanted && i.doNotAge == DoNotAgeAllowed && !slices.ContainsFunc(i.neighbors, unknown))
}

// withholdsHello reports whether a periodic Hello to all routers on the link is left out. A demand circuit with no neighbor
// is polled (§3.1), once it has been tried for RouterDeadInterval.
func (i *Interface) withholdsHello(now time.Time) bool {
	if len(i.neighbors) > 0 {
		i.alone = attemptTimers{}
		return !slices.ContainsFunc(i.neighbors, func(n *neighbor.Neighbor) bool { return !n.HellosSuppressed() })
	}
	if i.alone.attemptUntil.IsZero() {
		i.alone.attemptUntil = now.Add(i.config.DeadInterval)
	}
	if i.config.Type == Virtual || now.Before(i.alone.attemptUntil) || !now.Before(i.alone.pollAt) {
		i.alone.pollAt = now.Add(i.config.PollInterval)
		return false
	}
	return true
}

// withoutSuppressed takes the destinations out of a periodic Hello that need none.
func (i *Interface) withoutSuppressed(now time.Time, targets []netip.Addr) []netip.Addr {
	if !i.suppressesHellos() {
		return targets
	}
	withheld := i.withholdsHello(now)
	return slices.DeleteFunc(targets, func(dst netip.Addr) bool {
		if dst.IsMulticast() || i.config.Type == Virtual {
			return withheld
		}
		return slices.ContainsFunc(i.neighbors, func(n *neighbor.Neighbor) bool { return n.Info().Addr == dst && n.HellosSuppressed() })
	})
}
