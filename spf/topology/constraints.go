package topology

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/ospfv3/ospfv3/internal/enum"
	"github.com/ospfv3/ospfv3/lsa"
)

// This file gives each arc its weight, and the constraints that it breaks.

// A Metric is what a path is shortest in.
type Metric uint8

// The metrics.
const (
	MetricIGP   Metric = iota // the interface's cost
	MetricTE                  // the TE metric, or the cost of a link that has none
	MetricDelay               // the delay in nanoseconds, or else the minimum delay; a link with neither is not used
)

func (m Metric) String() string {
	if m > MetricDelay {
		return fmt.Sprintf("Metric(%d)", uint8(m))
	}
	return [...]string{"igp", "te", "delay"}[m]
}

// MarshalText writes "igp", "te" or "delay".
func (m Metric) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText reads what [Metric.MarshalText] writes.
func (m *Metric) UnmarshalText(text []byte) error { return enum.Parse(m, text, MetricIGP, MetricDelay) }

// MaxWeight is the most that [PathOptions.Weight] may give a hop, so that no sum overflows.
const MaxWeight int64 = 1 << 40

// PathOptions say what makes a path short, and what it must avoid. The zero value is the IGP cost, with no constraint.
//
// Bandwidth, delay and admin groups are those of the direction in which the path takes a link. Across a segment they are
// those of the interface that sends. An SRLG counts whichever end advertises it.
type PathOptions struct {
	Metric Metric
	// Weight takes the place of Metric. It is asked once for each direction of each link, and for each way onto a segment,
	// whose hop has no To. A hop for which it returns false is not used. It must not change what te refers to.
	Weight func(h Hop, te lsa.TE) (weight int64, usable bool)

	// MinBandwidth is compared with the least that a link advertises of its maximum, reservable, residual and available
	// bandwidth, and of what is unreserved at priority 7. A link that advertises none of them is not used.
	MinBandwidth lsa.Bandwidth
	// These are numbers of admin groups, where 32 and up are extended ones. A link must be in none of the first, in one of
	// the second if there are any, and in all of the third.
	ExcludeGroups, IncludeAnyGroup, IncludeAllGroups []uint32
	ExcludeSRLGs                                     []uint32
	ExcludeRouters                                   []lsa.RouterID
	// ExcludeLinks has elements of the types [Link], [Attachment], [Segment] and [Area]. Their costs and flags do not
	// matter. [Hop.Over] gives the one that a hop takes.
	ExcludeLinks []Element
}

// Over returns the [Link] or the [Segment] that the hop takes. It does not know whether a link is virtual.
func (h Hop) Over() Element {
	switch {
	case h.Segment != Segment{}:
		return h.Segment
	case h.From.RouterID < h.To.RouterID:
		return Link{AreaID: h.AreaID, A: h.From, B: h.To}
	}
	return Link{AreaID: h.AreaID, A: h.To, B: h.From}
}

// A Constraint names a field of [PathOptions] that can rule a link out.
type Constraint uint8

// The constraints.
const (
	ByMetric Constraint = iota // the link advertises no delay
	ByWeight
	ByMinBandwidth
	ByExcludeGroups
	ByIncludeAnyGroup
	ByIncludeAllGroups
	ByExcludeSRLGs
	ByExcludeRouters
	ByExcludeLinks

	// byVirtual rules out virtual links, which carry no packet themselves. No option lifts it.
	byVirtual
)

func (c Constraint) String() string {
	if c >= byVirtual {
		return fmt.Sprintf("Constraint(%d)", uint8(c))
	}
	return [...]string{
		"metric", "weight", "min-bandwidth", "exclude-groups", "include-any-group", "include-all-groups",
		"exclude-srlgs", "exclude-routers", "exclude-links",
	}[c]
}

// MarshalText writes what [Constraint.String] returns, such as "min-bandwidth".
func (c Constraint) MarshalText() ([]byte, error) { return []byte(c.String()), nil }

// UnmarshalText reads what [Constraint.MarshalText] writes.
func (c *Constraint) UnmarshalText(text []byte) error {
	return enum.Parse(c, text, ByMetric, ByExcludeLinks)
}

// requirement says what a constraint asks of a path.
func (o *PathOptions) requirement(c Constraint) string {
	return [...]string{
		"an advertised delay on every link",
		"only links that the weight function allows",
		fmt.Sprintf("a bandwidth of at least %.6gMbit/s", o.MinBandwidth.BitsPerSecond()/1e6),
		fmt.Sprint("no link in the admin groups ", o.ExcludeGroups),
		fmt.Sprint("every link in one of the admin groups ", o.IncludeAnyGroup),
		fmt.Sprint("every link in all of the admin groups ", o.IncludeAllGroups),
		fmt.Sprint("no link in the SRLGs ", o.ExcludeSRLGs),
		fmt.Sprint("none of the excluded routers ", o.ExcludeRouters),
		"none of the excluded links",
	}[c]
}

// A constraintSet has one bit for each constraint.
type constraintSet uint16

const allConstraints = ^constraintSet(0)

func (c Constraint) when(broken bool) constraintSet {
	if broken {
		return 1 << c
	}
	return 0
}

// A request is two routers, and the graph as the options weigh it.
type request struct {
	*graph
	options  *PathOptions
	from, to vertex
	weights  []int64         // by arc, as if there were no constraint
	broken   []constraintSet // by arc
}

func (t *Topology) newRequest(from, to lsa.RouterID, o *PathOptions) (*request, error) {
	if err := cmp.Or(t.check(from, to), t.check(o.ExcludeRouters...), o.validate()); err != nil {
		return nil, err
	}
	g := t.graph()
	r := &request{g, o, g.routerVertex(from), g.routerVertex(to), slices.Clone(g.costs), make([]constraintSet, len(g.heads))}
	for _, id := range o.ExcludeRouters {
		r.exclude(ByExcludeRouters, g.outgoing[g.routerVertex(id)])
	}
	for _, id := range o.ExcludeSRLGs {
		r.exclude(ByExcludeSRLGs, g.srlgMembers()[id])
	}
	for _, e := range o.ExcludeLinks {
		arcs := g.arcsOf(e)
		if arcs == nil {
			return nil, fmt.Errorf("the excluded link %q is %w", fmt.Sprint(e), ErrUnknown)
		}
		r.exclude(ByExcludeLinks, arcs)
	}
	for i, l := range g.Links {
		if l.Virtual {
			r.exclude(byVirtual, []arcID{arcID(2 * i)})
		}
	}
	if !o.readsTE() {
		return r, nil
	}
	te := g.te()
	for a := range te {
		if err := r.weigh(arcID(a), &te[a]); err != nil {
			return nil, err
		}
	}
	return r, nil
}

func (o *PathOptions) validate() error {
	switch {
	case o.Metric > MetricDelay:
		return fmt.Errorf("%v is no metric", o.Metric)
	case o.Metric != MetricIGP && o.Weight != nil:
		return fmt.Errorf("both the metric %v and a weight function are given", o.Metric)
	case !(o.MinBandwidth >= 0):
		return fmt.Errorf("the minimum bandwidth %v is negative or not a number", o.MinBandwidth)
	}
	return nil
}

func (o *PathOptions) readsTE() bool {
	return o.Metric != MetricIGP || o.Weight != nil || o.MinBandwidth > 0 ||
		len(o.ExcludeGroups)+len(o.IncludeAnyGroup)+len(o.IncludeAllGroups) > 0
}

// exclude rules out both directions of some edges.
func (r *request) exclude(c Constraint, arcs []arcID) {
	for _, a := range arcs {
		r.broken[a] |= c.when(true)
		r.broken[a.reverse()] |= c.when(true)
	}
}

// arcsOf returns at least one direction of each edge of an element. It is nil if the element is not there, or is of a kind
// that has no edges.
func (g *graph) arcsOf(e Element) (arcs []arcID) {
	switch e := e.(type) {
	case Link:
		if at, found := slices.BinarySearchFunc(g.Links, e, Link.compare); found {
			return []arcID{arcID(2 * at)}
		}
	case Attachment:
		if at, found := slices.BinarySearchFunc(g.Attachments, e, Attachment.compare); found {
			return []arcID{arcID(2 * (len(g.Links) + at))}
		}
	case Segment:
		if slices.Contains(g.Segments, e) {
			return g.outgoing[g.segmentVertex(e)]
		}
	case Area:
		if slices.ContainsFunc(g.Areas, func(a Area) bool { return a.ID == e.ID }) {
			arcs = []arcID{}
		}
		for a := range arcID(len(g.heads)) {
			if g.hopOf(a).AreaID == e.ID {
				arcs = append(arcs, a)
			}
		}
	}
	return arcs
}

// weigh applies the options that look at an arc's TE attributes.
func (r *request) weigh(a arcID, te *arcTE) error {
	o := r.options
	if r.isSegment(r.tail(a)) || r.broken[a]&byVirtual.when(true) != 0 {
		return nil
	}
	r.broken[a] |= ByMinBandwidth.when(te.bandwidth < o.MinBandwidth) |
		ByExcludeGroups.when(te.countGroups(o.ExcludeGroups) > 0) |
		ByIncludeAnyGroup.when(len(o.IncludeAnyGroup) > 0 && te.countGroups(o.IncludeAnyGroup) == 0) |
		ByIncludeAllGroups.when(te.countGroups(o.IncludeAllGroups) < len(o.IncludeAllGroups))
	switch {
	case o.Weight != nil:
		weight, usable := o.Weight(r.hopOf(a), *te.all)
		if !usable {
			r.broken[a] |= ByWeight.when(true)
			return nil
		}
		if weight < 0 || weight > MaxWeight {
			return fmt.Errorf("the weight %d of the hop from %v is negative or above %d", weight, r.hopOf(a), MaxWeight)
		}
		r.weights[a] = weight
	case o.Metric == MetricTE && te.metric != notAdvertised:
		r.weights[a] = te.metric
	case o.Metric == MetricDelay && te.delay != notAdvertised:
		r.weights[a] = te.delay
	case o.Metric == MetricDelay:
		r.broken[a] |= ByMetric.when(true)
	}
	return nil
}

// weightsUnder bars the arcs that break one of these constraints.
func (r *request) weightsUnder(constraints constraintSet) []int64 {
	weights := slices.Clone(r.weights)
	for a, broken := range r.broken {
		if broken&constraints != 0 || !r.admits(arcID(a), r.to) {
			weights[a] = barred
		}
	}
	return weights
}
