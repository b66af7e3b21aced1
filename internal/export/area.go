package export

import (
	"net/netip"
	"reflect"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/ownlsa"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

const backbone lsa.AreaID = 0

// An AreaConfig holds the parameters of RFC 5340 C.2.
type AreaConfig struct {
	ID          lsa.AreaID
	Options     lsa.Options // the E-bit and the N-bit give the area's type
	NoSummary   bool
	DefaultCost uint32
	Ranges      []Range
	Type7Ranges []Range
	NSSA        NSSAConfig
	// Import decides which summaries go into the area, and Export which of its routes and ranges go into others.
	Import, Export Filter
}

// A Filter is a prefix list.
type Filter interface{ Permits(netip.Prefix) bool }

func permits(f Filter, prefix netip.Prefix) bool { return f == nil || f.Permits(prefix) }

// An NSSAConfig holds the parameters of RFC 3101 Appendix D.
type NSSAConfig struct {
	AlwaysTranslate   bool
	StabilityInterval time.Duration
	NoDefault         bool
	NoRedistribution  bool
	DefaultFlags      lsa.ExternalFlags
}

// FloodsExternals reports whether the area takes LSAs of AS scope.
func (a AreaConfig) FloodsExternals() bool { return ownlsa.FloodsExternals(a.Options) }

// IsStub reports whether the area takes no external routes of any type.
func (a AreaConfig) IsStub() bool { return !a.FloodsExternals() && !ownlsa.IsNSSA(a.Options) }

func (a *AreaConfig) equal(other *AreaConfig) bool {
	return a.ID == other.ID && a.Options == other.Options && a.NoSummary == other.NoSummary &&
		a.DefaultCost == other.DefaultCost && a.NSSA == other.NSSA &&
		reflect.DeepEqual(a.Import, other.Import) && reflect.DeepEqual(a.Export, other.Export) &&
		slices.Equal(a.Ranges, other.Ranges) && slices.Equal(a.Type7Ranges, other.Type7Ranges)
}

// An ActiveArea is an area in which the router has a Router-LSA.
type ActiveArea struct {
	ownlsa.Area
	Config AreaConfig
}

// An areaState is what an exporter keeps for one active area.
type areaState struct {
	ActiveArea
	transit             bool // TransitCapability (RFC 2328 §6)
	ranges, type7Ranges ranges
	ownPrefixes         map[netip.Prefix]bool // of our interfaces; kept only by an ABR whose R-bit is clear

	// These are for an NSSA.
	translator        translator
	ownAddrs          []netip.Prefix // the candidates for a forwarding address
	warnedOfNoAddress bool
}

func newAreaState(config AreaConfig, isABR bool) *areaState {
	if !isABR {
		return new(areaState)
	}
	return &areaState{ranges: newRanges(config.Ranges), type7Ranges: newRanges(config.Type7Ranges)}
}

func (e *Exporter) area(id lsa.AreaID) *areaState {
	if at := slices.IndexFunc(e.areas, func(a *areaState) bool { return a.ID == id }); at >= 0 {
		return e.areas[at]
	}
	return nil
}

func (a *areaState) floodsExternals() bool { return ownlsa.FloodsExternals(a.Options) }
func (a *areaState) isNSSA() bool          { return ownlsa.IsNSSA(a.Options) }
func (a *areaState) isStub() bool          { return !a.floodsExternals() && !a.isNSSA() }

// holdsNextHop reports whether any next hop of a route from another area lies in this one. A link can be in both areas
// (RFC 5340 §2.4). A next hop on it then counts for the route's own area, if the neighbor is in that too.
func (a *areaState) holdsNextHop(hops []spf.NextHop, routeArea *areaState) bool {
	return slices.ContainsFunc(hops, func(h spf.NextHop) bool {
		return a.interfaceOf(h) != nil && !routeArea.hasNeighborOf(h)
	})
}

func (a *areaState) interfaceOf(h spf.NextHop) *ownlsa.Interface {
	for n := range a.Interfaces {
		if a.Interfaces[n].ID == h.InterfaceID {
			return &a.Interfaces[n]
		}
	}
	return nil
}

func (a *areaState) hasNeighborOf(h spf.NextHop) bool {
	i := a.interfaceOf(h)
	return i != nil && (h.RouterID == 0 || slices.ContainsFunc(i.TwoWay, func(n ownlsa.Neighbor) bool { return n.RouterID == h.RouterID }))
}
