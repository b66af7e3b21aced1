// Package draw draws a topology as SVG or in the DOT language of Graphviz.
package draw

import (
	"fmt"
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

// A picture is what is drawn of a topology. All of its text is printable.
type picture struct {
	nodes  []node
	edges  []edge
	colors map[lsa.AreaID]string
}

// A node is a router, in all of its areas at once, or a segment: a transit network.
type node struct {
	label, details []string
	color          string
	segment        bool
	asbr           bool
	noTransit      bool
}

// An edge is a link, or leads from a router to a segment.
type edge struct {
	ends    [2]int
	costs   [2]uint16
	virtual bool
	color   string
	details string
}

func newPicture(t *topology.Topology) *picture {
	// These can be told apart with the common kinds of color blindness.
	palette := []string{"#0072b2", "#d55e00", "#009e73", "#aa4499", "#b58900", "#56a4d9", "#882255", "#777777"}
	p := &picture{colors: map[lsa.AreaID]string{}}
	for i, area := range t.Areas {
		p.colors[area.ID] = palette[i%len(palette)]
	}
	routers, segments := map[lsa.RouterID]int{}, map[topology.Segment]int{}
	for _, r := range t.Routers {
		if _, drawn := routers[r.ID]; !drawn {
			routers[r.ID], p.nodes = len(p.nodes), append(p.nodes, node{label: labelOf(r), color: p.colors[r.AreaID]})
		}
		p.nodes[routers[r.ID]].describe(r)
	}
	for _, s := range t.Segments {
		segments[s], p.nodes = len(p.nodes), append(p.nodes, node{details: []string{s.String()}, color: p.colors[s.AreaID], segment: true})
	}
	for _, l := range t.Links {
		p.edges = append(p.edges, edge{[2]int{routers[l.A.RouterID], routers[l.B.RouterID]}, [2]uint16{l.A.Cost, l.B.Cost}, l.Virtual, p.colors[l.AreaID], l.String()})
	}
	for _, a := range t.Attachments {
		p.edges = append(p.edges, edge{[2]int{routers[a.RouterID], segments[a.Segment]}, [2]uint16{a.Cost, a.Cost}, false, p.colors[a.Segment.AreaID], a.String()})
	}
	for _, prefix := range t.Prefixes {
		at, drawn := segments[prefix.Segment]
		if !drawn {
			at, drawn = routers[prefix.RouterID]
		}
		if drawn && prefix.Type != spf.InterArea {
			p.nodes[at].addPrefix(prefix)
		}
	}
	return p
}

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

func (n *node) describe(r topology.Router) {
	n.details = append(n.details, r.String())
	n.asbr, n.noTransit = n.asbr || r.Boundary, n.noTransit || !r.Transit
	if r.Border || len(n.details) > 1 {
		n.color = abrColor
	}
}

func (n *node) addPrefix(p topology.Prefix) {
	if n.segment && n.label == nil {
		n.label = []string{p.Prefix.String()}
	}
	if len(n.details) < maxDetails {
		n.details = append(n.details, fmt.Sprintf("%v %v metric %d", p.Prefix, p.Type, p.Metric))
	} else if len(n.details) == maxDetails {
		n.details = append(n.details, "and more")
	}
}
