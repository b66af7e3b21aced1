package topology

import (
	"cmp"
	"fmt"
	"net/netip"
	"reflect"
	"slices"

	"github.com/ospfv3/ospfv3/internal/enum"
	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/spf"
)

// An Explanation says why a router's route to a prefix is what it is.
type Explanation struct {
	Route  spf.Route `json:"route,omitzero"` // zero if there is none
	Offers []Offer   `json:"offers"`         // those that were chosen come first
	// Hops are on the shortest paths to where the chosen offers and their forwarding addresses are, or to the ABRs
	// in front of those.
	Hops []Hop `json:"hops"`
	// LSAs produce the route: the chosen offers, the summaries that lead to them, and the routers and segments of Hops.
	// With labels they also have the SIDs of the prefix, and the Router Information that those depend on.
	LSAs []lsa.LSA `json:"lsas"`
	// SIDs are all that are advertised for the prefix. The labels of Route come from them, unless there is a conflict.
	SIDs         []PrefixSID       `json:"prefix-sids,omitempty"`
	SIDConflicts []spf.SIDConflict `json:"sid-conflicts,omitempty"`
}

// An Offer is a candidate path: one advertisement of the prefix, and whether the route uses it.
type Offer struct {
	Prefix  Prefix    `json:"advertisement"`
	LSA     lsa.Key   `json:"lsa"`
	Verdict Verdict   `json:"verdict"`
	Alone   spf.Route `json:"alone,omitzero"` // the route if no other LSA had the prefix, or zero
	// Locator is set if the advertisement is that of an SRv6 locator. Only a router with SRv6 can use it.
	Locator Locator `json:"locator,omitzero"`
}

// A Verdict is the reason why an offer was or was not used.
type Verdict uint8

// The verdicts.
const (
	Chosen        Verdict = iota
	Costlier              // it has a higher cost than the route, and the same type
	LessPreferred         // it costs no more, but its path is in a less preferred area (RFC 2328 §16.4.1, §16.8)
	WorseType             // intra-area beats inter-area, then external type 1, then type 2 (RFC 2328 §11)
	Unreachable           // there is no path to its router, its segment or its forwarding address
	Own                   // a router does not use its own summaries and externals
	// Unusable is all else: the NU-bit, an infinite metric, an advertiser without the B-bit or the E-bit, a summary
	// that an ABR has from outside the backbone.
	Unusable
)

func (v Verdict) String() string {
	if v > Unusable {
		return fmt.Sprintf("Verdict(%d)", uint8(v))
	}
	return [...]string{"chosen", "costlier", "less-preferred", "worse-type", "unreachable", "own", "unusable"}[v]
}

// MarshalText writes what [Verdict.String] returns.
func (v Verdict) MarshalText() ([]byte, error) { return []byte(v.String()), nil }

// UnmarshalText reads what [Verdict.MarshalText] writes.
func (v *Verdict) UnmarshalText(text []byte) error { return enum.Parse(v, text, Chosen, Unusable) }

// Explain gives the reason for a router's route to exactly this prefix, or for its having none.
func (t *Topology) Explain(router lsa.RouterID, prefix netip.Prefix) (Explanation, error) {
	if err := t.check(router); err != nil {
		return Explanation{}, err
	}
	db := t.database()
	routes := spf.New(db, router)
	routes.SetSegmentRouting(spf.SegmentRouting{SRv6: t.segmentRoutingOf(router).SRv6}) // labels decide no route
	routes.Calculate()
	x := &explainer{tree: t.treeOf(routes, router), db: db, cited: map[citation]bool{}}
	e := Explanation{Offers: x.evaluateOffers(prefix.Masked()), LSAs: []lsa.LSA{}}
	if e.Offers == nil {
		return Explanation{}, fmt.Errorf("prefix %v is %w", prefix, ErrUnknown)
	}
	x.trace(e.Offers)
	e.Hops = x.withHopsBefore(append([]Hop{}, x.finalHops...))
	for _, h := range e.Hops {
		x.citeHop(h)
	}
	x.addRouteAndSIDs(&e, prefix.Masked())
	for _, h := range t.lsas {
		if x.cited[x.citationOf(h.domain.AreaID, h.Key())] {
			e.LSAs = append(e.LSAs, h.LSA)
		}
	}
	return e, nil
}

// An explainer repeats none of the routing rules. It finds what each advertisement contributes by adding it to a
// private LSDB, taking it out, and calculating the route each time.
type explainer struct {
	*tree
	db        *lsdb.DB
	finalHops []Hop // the last hops towards the chosen offers
	cited     map[citation]bool
}

func (x *explainer) evaluateOffers(prefix netip.Prefix) (offers []Offer) {
	var with, without []scopedLSA
	for h, p := range x.advertisedPrefixes() {
		if p.Prefix == prefix {
			offers = append(offers, Offer{Prefix: p, LSA: h.Key()})
			with = append(with, h)
			without = append(without, x.withoutPrefix(h, prefix))
		}
	}
	for h, l := range x.advertisedLocators(prefix) {
		p := Prefix{Prefix: l.Prefix, Type: l.Type, AreaID: l.AreaID, RouterID: l.RouterID, Metric: l.Metric, Options: l.Options}
		offers = append(offers, Offer{Prefix: p, LSA: h.Key(), Locator: l})
		with = append(with, h)
		without = append(without, x.withoutPrefix(h, prefix))
	}
	try := func(lsas ...scopedLSA) spf.Route {
		for _, h := range lsas {
			h.install(x.db)
		}
		x.routes.Calculate()
		route, _ := x.routes.Route(prefix)
		return route
	}
	try(without...)
	for i := range offers {
		offers[i].Alone = try(with[i])
		try(without[i])
	}
	best := try(with...)
	for i := range offers {
		// An offer may be needed and yet not stand alone, as a transit area's summary is (RFC 2328 §16.3).
		needed := !reflect.DeepEqual(best, try(without[i]))
		try(with[i])
		if !needed {
			offers[i].Verdict = x.verdict(offers[i], best)
		}
	}
	slices.SortStableFunc(offers, func(a, b Offer) int {
		return cmp.Or(cmp.Compare(a.Verdict, b.Verdict), compareCost(a.Alone, b.Alone), a.Prefix.compare(b.Prefix))
	})
	return offers
}

// withoutPrefix returns the instance of an LSA that no longer advertises a prefix.
func (x *explainer) withoutPrefix(h scopedLSA, prefix netip.Prefix) scopedLSA {
	if x.role(h) != lsaview.IntraAreaPrefix {
		return scopedLSA{h.domain, h.WithAge(lsa.MaxAge)}
	}
	h.LSA = lsaview.Either.EditPrefixes(h.LSA, func(p lsaview.Prefix) (metric uint32, keep bool) { return p.Metric, p.Prefix != prefix })
	return h
}

func compareCost(a, b spf.Route) int {
	return cmp.Or(cmp.Compare(a.Type2Metric, b.Type2Metric), cmp.Compare(a.Metric, b.Metric))
}

// preferenceClass is the same for the types that compete by cost (RFC 3101 §2.5).
func preferenceClass(t spf.RouteType) spf.RouteType {
	switch t {
	case spf.NSSA1:
		return spf.External1
	case spf.NSSA2:
		return spf.External2
	}
	return t
}

// verdict says how an offer differs from the route.
func (x *explainer) verdict(o Offer, best spf.Route) Verdict {
	alone, p := o.Alone, o.Prefix
	elsewhere := alone.Type <= spf.InterArea && alone.AreaID != best.AreaID ||
		slices.ContainsFunc(alone.NextHops, func(h spf.NextHop) bool { return !slices.Contains(best.NextHops, h) })
	switch {
	case !alone.Prefix.IsValid() && p.RouterID == x.root && !p.onSegment() && p.Type != spf.IntraArea:
		return Own
	case !alone.Prefix.IsValid() && !x.reaches(p):
		return Unreachable
	case !alone.Prefix.IsValid():
		return Unusable
	case preferenceClass(alone.Type) != preferenceClass(best.Type):
		return WorseType
	case compareCost(alone, best) > 0:
		return Costlier
	case compareCost(alone, best) < 0 || elsewhere:
		return LessPreferred
	}
	return Chosen
}
