package origin

import (
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/spf"
)

const backbone lsa.AreaID = 0

// An Area holds the parameters of RFC 5340 C.2.
type Area struct {
	ID          lsa.AreaID
	Options     lsa.Options // the E-bit and the N-bit say what kind it is
	NoSummary   bool
	DefaultCost uint32
	Ranges      []Range
	NSSARanges  []Range
	NSSA        NSSA
}

// NSSA holds the parameters of RFC 3101 Appendix D.
type NSSA struct {
	AlwaysTranslate, NoDefault bool
	Stability                  time.Duration
	DefaultFlags               lsa.ExternalFlags
}

// A Stance is what a router does for others.
type Stance struct {
	Alternative bool // it borders areas by the rules of RFC 3509
	MaxMetric   bool // its links cost the most that they can (RFC 6987 §2)
	NoTransit   bool // its R-bit is clear (RFC 6987 §2.1)
	NoBorder    bool // it is no ABR, whatever its areas
	NoPrefixes  bool // it has neither externals nor internals, whatever the host says
}

// A Range stands for the prefixes of an area that lie within it.
type Range struct {
	Prefix netip.Prefix
	Hidden bool
	Tag    uint32
}

func (a *Area) normal() bool        { return a.Options&lsa.OptionE != 0 }
func (a *Area) nssa() bool          { return a.Options&lsa.OptionN != 0 }
func (a *Area) domain() lsdb.Domain { return lsdb.Area(a.ID) }

func (a *Area) equal(other *Area) bool {
	return a.ID == other.ID && a.Options == other.Options && a.NoSummary == other.NoSummary &&
		a.DefaultCost == other.DefaultCost && a.NSSA == other.NSSA &&
		slices.Equal(a.Ranges, other.Ranges) && slices.Equal(a.NSSARanges, other.NSSARanges)
}

// An Attachment is an area and our interfaces in it that are not Down.
type Attachment struct {
	Area
	Ports    []Port
	Transit  bool       // a virtual link of ours across it is Full
	Endpoint netip.Addr // ours, if a virtual link is configured across it
}

// hasInterface reports whether a next hop leaves by one of our interfaces in the area.
func (a *Attachment) hasInterface(h spf.NextHop) bool {
	return slices.ContainsFunc(a.Ports, func(p Port) bool { return p.Link().InterfaceID == h.InterfaceID })
}

// hasHop is [Attachment.hasInterface] for a hop that also leads to a neighbor in the area, if it leads to a router.
func (a *Attachment) hasHop(h spf.NextHop) bool {
	return slices.ContainsFunc(a.Ports, func(p Port) bool {
		return p.Link().InterfaceID == h.InterfaceID && (h.RouterID == 0 || p.Neighbor(h.RouterID) != nil)
	})
}

// carries reports whether any next hop of a route from another area leads into this one. A link can be in both (RFC 5340
// §2.4), and then counts for the route's own.
func (a *Attachment) carries(hops []spf.NextHop, from *Attachment) bool {
	return slices.ContainsFunc(hops, func(h spf.NextHop) bool { return a.hasInterface(h) && !from.hasHop(h) })
}

// Addrs returns our routable addresses in the area: those of loopbacks, then of stub links, then the others, which is
// the preference of RFC 3101 §2.3.
func (a *Attachment) Addrs() []netip.Prefix {
	var ranked [3][]netip.Prefix
	for _, p := range a.Ports {
		if p.Config().Type == iface.Virtual {
			continue
		}
		rank := 1
		if p.State() == iface.StateLoopback {
			rank = 0
		} else if a.activeFor(p).onNetwork() {
			rank = 2
		}
		for _, each := range p.Link().Addrs {
			if p.Config().Family.Holds(each.Addr()) && each.Addr().IsGlobalUnicast() && lsa.Routable(each) {
				ranked[rank] = append(ranked[rank], each)
			}
		}
	}
	return slices.Concat(ranked[:]...)
}

// activeFor returns the port that speaks for p on its link, which is mostly p itself.
func (a *Attachment) activeFor(p Port) Port {
	if p.State() == iface.StateStandby {
		for _, active := range a.Ports {
			if slices.ContainsFunc(active.Standbys, func(standby Port) bool { return standby.Interface == p.Interface }) {
				return active
			}
		}
	}
	return p
}
