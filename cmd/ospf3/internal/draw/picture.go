// Package draw draws a topology as SVG or in the DOT language of Graphviz.
package draw

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
	"github.com/ospfv3/ospfv3/spf/topology"
)

const (
	maxLabelLen = 32 // characters
	maxDetails  = 20 // lines
	abrColor    = "#222222"
)

// A picture is what is drawn of a scene. All of its text is printable.
type picture struct {
	nodes   []node
	routers int // they are the first nodes
	edges   []edge
	areas   []topology.Area
	colors  map[lsa.AreaID]string
}

// A node is a router, in all of its areas at once, or a segment: a transit network.
type node struct {
	label, details []string
	color          string
	segment        bool
	abr, asbr, dr  bool
	noTransit      bool
	mark           mark
}

// An edge is a link, or leads from a router to a segment.
type edge struct {
	ends    [2]int
	costs   [2]uint16
	dr      [2]bool // that end is the DR's interface
	virtual bool
	color   string
	details string
	mark    mark
}

func newPicture(s *Scene) *picture {
	// These can be told apart with the common kinds of color blindness.
	palette := []string{"#0072b2", "#d55e00", "#009e73", "#aa4499", "#b58900", "#56a4d9", "#882255", "#777777"}
	p := &picture{colors: map[lsa.AreaID]string{}, areas: slices.Concat(s.Areas, s.gone.Areas)}
	for i, area := range p.areas {
		p.colors[area.ID] = palette[i%len(palette)]
	}
	routers, segments := map[lsa.RouterID]int{}, map[topology.Segment]int{}
	allRouters := slices.Concat(s.Routers, s.gone.Routers)
	slices.SortStableFunc(allRouters, func(a, b topology.Router) int { return cmp.Compare(a.ID, b.ID) })
	for _, r := range allRouters {
		if _, drawn := routers[r.ID]; !drawn {
			routers[r.ID] = len(p.nodes)
			p.nodes = append(p.nodes, node{label: labelOf(r), color: p.colors[r.AreaID], mark: s.routers[r.ID]})
		}
		p.nodes[routers[r.ID]].describe(r, s.describe(r))
	}
	p.routers = len(p.nodes)
	for _, segment := range slices.Concat(s.Segments, s.gone.Segments) {
		segments[segment] = len(p.nodes)
		p.nodes = append(p.nodes, node{details: []string{segment.String()}, color: p.colors[segment.AreaID], segment: true, mark: s.marks[segment]})
	}
	for _, l := range slices.Concat(s.Links, s.gone.Links) {
		p.edges = append(p.edges, edge{
			ends: [2]int{routers[l.A.RouterID], routers[l.B.RouterID]}, costs: [2]uint16{l.A.Cost, l.B.Cost},
			virtual: l.Virtual, color: p.colors[l.AreaID], details: s.describe(l), mark: s.marks[l],
		})
	}
	for _, a := range slices.Concat(s.Attachments, s.gone.Attachments) {
		isDR := a.RouterID == a.Segment.DR && a.InterfaceID == a.Segment.InterfaceID
		p.edges = append(p.edges, edge{
			ends: [2]int{routers[a.RouterID], segments[a.Segment]}, costs: [2]uint16{a.Cost, a.Cost}, dr: [2]bool{isDR},
			color: p.colors[a.Segment.AreaID], details: s.describe(a), mark: s.marks[a],
		})
		if isDR && s.marks[a] != removed {
			p.nodes[routers[a.RouterID]].dr = true
		}
	}
	for _, prefix := range slices.Concat(s.Prefixes, s.gone.Prefixes) {
		at, drawn := segments[prefix.Segment]
		if !drawn {
			at, drawn = routers[prefix.RouterID]
		}
		if drawn && isOwn(prefix) {
			p.nodes[at].addPrefix(prefix, s.marks[prefix])
		}
	}
	for i := range p.nodes {
		p.nodes[i].addRoles()
	}
	return p
}

func isOwn(p topology.Prefix) bool { return p.Type != spf.InterArea }

func labelOf(r topology.Router) []string {
	name := output.Printable(r.Hostname)
	if utf8.RuneCountInString(name) > maxLabelLen {
		name = string([]rune(name)[:maxLabelLen-1]) + "…"
	}
	if name == "" {
		return []string{r.ID.String()}
	}
	return []string{name, r.ID.String()}
}

func (n *node) describe(r topology.Router, text string) {
	n.details = append(n.details, text)
	n.abr = n.abr || r.Border
	n.asbr = n.asbr || r.Boundary
	n.noTransit = n.noTransit || !r.Transit
	if r.Border || len(n.details) > 1 {
		n.color = abrColor
	}
}

// addRoles ends the label with a line such as "ABR DR".
func (n *node) addRoles() {
	var roles []string
	for i, has := range []bool{n.abr, n.asbr, n.dr} {
		if has {
			roles = append(roles, [...]string{"ABR", "ASBR", "DR"}[i])
		}
	}
	if roles != nil {
		n.label = append(n.label, strings.Join(roles, " "))
	}
}

func (n *node) hasRoles() bool { return n.abr || n.asbr || n.dr }

func (n *node) addPrefix(p topology.Prefix, m mark) {
	if n.segment && n.label == nil {
		n.label = []string{p.Prefix.String()}
	}
	text := fmt.Sprintf("%v %v metric %d", p.Prefix, p.Type, p.Metric)
	if m != unmarked {
		text += " (" + markStyles[m].legend + ")"
	}
	if len(n.details) < maxDetails {
		n.details = append(n.details, text)
	} else if len(n.details) == maxDetails {
		n.details = append(n.details, "and more")
	}
}
