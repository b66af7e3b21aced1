package topology

import (
	"cmp"
	"fmt"
	"net/netip"
	"strings"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

// An Element is an [Area], a [Router], a [Segment], an [Attachment], a [Link] or a [Prefix], or it is
// [RouterAttributes], [LinkAttributes], a [PrefixSID] or a [Locator]. All of them are comparable, so they can be the
// keys of a map. More kinds may be added.
type Element interface {
	fmt.Stringer
	element()
}

func (Area) element()       {}
func (Router) element()     {}
func (Segment) element()    {}
func (Attachment) element() {}
func (Link) element()       {}
func (Prefix) element()     {}

// An Area is an area with at least one router.
type Area struct {
	ID lsa.AreaID `json:"area-id"`
	// Stub says that it takes no AS-External-LSAs, and NSSA that it has externals of its own all the same.
	Stub bool `json:"stub,omitzero"`
	NSSA bool `json:"nssa,omitzero"`
}

func (a Area) compare(b Area) int { return cmp.Compare(a.ID, b.ID) }

func (a Area) String() string {
	return fmt.Sprintf("area %v%s", a.ID, traits(trait{"stub", a.Stub && !a.NSSA}, trait{"NSSA", a.NSSA}))
}

// A Router is a router as one area sees it. An ABR is listed once for each of its areas.
type Router struct {
	ID       lsa.RouterID `json:"router-id"`
	AreaID   lsa.AreaID   `json:"area-id"`
	Hostname string       `json:"hostname,omitzero"` // as it came from the wire (RFC 5642)
	Border   bool         `json:"border,omitzero"`   // it is an ABR: the B-bit
	Boundary bool         `json:"boundary,omitzero"` // it is an ASBR: the E-bit
	Transit  bool         `json:"transit"`           // paths may lead through it: the R-bit
}

func (r Router) compare(other Router) int {
	return cmp.Or(cmp.Compare(r.ID, other.ID), cmp.Compare(r.AreaID, other.AreaID))
}

func (r Router) String() string {
	name := r.ID.String()
	if r.Hostname != "" {
		name += fmt.Sprintf(" %q", r.Hostname)
	}
	return fmt.Sprintf("router %s in area %v%s", name, r.AreaID,
		traits(trait{"border", r.Border}, trait{"AS boundary", r.Boundary}, trait{"no transit", !r.Transit}))
}

// A Segment is a transit network (broadcast or NBMA), named by its Designated Router's interface. With another DR it is
// another segment.
type Segment struct {
	AreaID      lsa.AreaID      `json:"area-id"`
	DR          lsa.RouterID    `json:"dr-router-id"`
	InterfaceID lsa.InterfaceID `json:"dr-interface-id"`
}

func (s Segment) compare(other Segment) int {
	return cmp.Or(cmp.Compare(s.AreaID, other.AreaID), cmp.Compare(s.DR, other.DR), cmp.Compare(s.InterfaceID, other.InterfaceID))
}

func (s Segment) String() string {
	return fmt.Sprintf("segment %v/%d in area %v", s.DR, s.InterfaceID, s.AreaID)
}

// An End is a router's interface, and the cost of sending from it.
type End struct {
	RouterID    lsa.RouterID    `json:"router-id"`
	InterfaceID lsa.InterfaceID `json:"interface-id"`
	Cost        uint16          `json:"cost"`
}

func (e End) compare(other End) int {
	return cmp.Or(cmp.Compare(e.RouterID, other.RouterID), cmp.Compare(e.InterfaceID, other.InterfaceID))
}

func (e End) String() string { return fmt.Sprintf("%v/%d cost %d", e.RouterID, e.InterfaceID, e.Cost) }

// An Attachment is a router's interface on a segment. Both its Router-LSA and the DR's Network-LSA list it.
type Attachment struct {
	End
	Segment Segment `json:"segment"`
}

func (a Attachment) compare(b Attachment) int {
	return cmp.Or(a.Segment.compare(b.Segment), a.End.compare(b.End))
}

func (a Attachment) String() string { return fmt.Sprintf("attachment %v to %v", a.End, a.Segment) }

// A Link is a point-to-point or virtual link that both of its routers advertise. A has the lower Router ID.
type Link struct {
	AreaID  lsa.AreaID `json:"area-id"`
	A       End        `json:"a"`
	B       End        `json:"b"`
	Virtual bool       `json:"virtual,omitzero"`
}

func (l Link) compare(other Link) int {
	return cmp.Or(cmp.Compare(l.AreaID, other.AreaID), l.A.compare(other.A), l.B.compare(other.B))
}

func (l Link) String() string {
	return fmt.Sprintf("link %v and %v in area %v%s", l.A, l.B, l.AreaID, traits(trait{"virtual", l.Virtual}))
}

// A Prefix is one advertisement of a prefix. Several routers may advertise the same one.
type Prefix struct {
	Prefix netip.Prefix  `json:"prefix"`
	Type   spf.RouteType `json:"type"`    // of the route that it would give
	AreaID lsa.AreaID    `json:"area-id"` // zero for [spf.External1] and [spf.External2]
	// The prefix is at RouterID, or on Segment, whose DR is then RouterID.
	RouterID       lsa.RouterID      `json:"router-id"`
	Segment        Segment           `json:"segment,omitzero"`
	Metric         uint32            `json:"metric"` // from there
	Options        lsa.PrefixOptions `json:"prefix-options,omitzero"`
	Tag            uint32            `json:"tag,omitzero"`
	ForwardingAddr netip.Addr        `json:"forwarding-address,omitzero"`
}

func (p Prefix) compare(q Prefix) int {
	return cmp.Or(p.Prefix.Compare(q.Prefix), cmp.Compare(p.Type, q.Type), cmp.Compare(p.AreaID, q.AreaID),
		cmp.Compare(p.RouterID, q.RouterID), p.Segment.compare(q.Segment), p.ForwardingAddr.Compare(q.ForwardingAddr))
}

func (p Prefix) onSegment() bool { return p.Segment != Segment{} }
func (p Prefix) external() bool  { return p.Type == spf.External1 || p.Type == spf.External2 }

func (p Prefix) String() string {
	s := fmt.Sprintf("prefix %v %v metric %d ", p.Prefix, p.Type, p.Metric)
	switch {
	case p.onSegment():
		s += fmt.Sprint("on ", p.Segment)
	case p.external():
		s += fmt.Sprint("at ", p.RouterID)
	default:
		s += fmt.Sprintf("at %v in area %v", p.RouterID, p.AreaID)
	}
	return s + traits(trait{fmt.Sprint("forward to ", p.ForwardingAddr), p.ForwardingAddr.IsValid()},
		trait{fmt.Sprint("tag ", p.Tag), p.Tag != 0}, trait{p.Options.String(), p.Options != 0})
}

type trait struct {
	name  string
	holds bool
}

// traits lists those that hold, as in " (border, no transit)".
func traits(all ...trait) string {
	var names []string
	for _, t := range all {
		if t.holds {
			names = append(names, t.name)
		}
	}
	if names == nil {
		return ""
	}
	return " (" + strings.Join(names, ", ") + ")"
}
