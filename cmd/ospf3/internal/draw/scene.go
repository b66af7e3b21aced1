package draw

import (
	"fmt"
	"iter"
	"slices"

	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf/topology"
)

// A grid has astronomically many shortest paths.
const maxPathsMarked = 10_000

// A mark is a highlight.
type mark uint8

const (
	unmarked mark = iota
	onPath
	failed
	cutOff
	added
	removed
	changed
)

// A mark is drawn as a wide, pale band behind a line or a box. Those for what is gone also have a cross.
var markStyles = [...]struct {
	color, ink, legend string
	gone               bool
}{
	onPath:  {"#3fc1ff", "#0a84c1", "shortest paths", false},
	failed:  {"#ff5a5a", "#c40000", "failed", true},
	cutOff:  {"#ffa930", "#b86a00", "cut off", false},
	added:   {"#4cd964", "#1a8a31", "added", false},
	removed: {"#ff5a5a", "#c40000", "removed", true},
	changed: {"#ffa930", "#b86a00", "changed", false},
}

// A Scene is a topology and what is highlighted in it.
type Scene struct {
	*topology.Topology
	gone       topology.Topology // the elements of an earlier topology that are drawn too
	marks      map[topology.Element]mark
	routers    map[lsa.RouterID]mark
	notes      map[topology.Element]string
	pathLegend string
}

// NewScene returns a scene without highlights.
func NewScene(t *topology.Topology) *Scene {
	return &Scene{Topology: t, marks: map[topology.Element]mark{}, routers: map[lsa.RouterID]mark{}, notes: map[topology.Element]string{}}
}

// MarkPaths highlights paths, and reports whether there was any.
func (s *Scene) MarkPaths(paths iter.Seq[topology.Path], description string) bool {
	used := map[[2]topology.End]bool{}
	count := 0
	for path := range paths {
		s.pathLegend = output.Printable(fmt.Sprintf(" %s, at cost %d", description, path.Cost()))
		for _, h := range path {
			s.routers[h.From.RouterID] = onPath
			s.routers[h.To.RouterID] = onPath
			used[[2]topology.End{h.From, h.To}] = true
			if h.Segment != (topology.Segment{}) {
				s.marks[h.Segment] = onPath
				s.marks[topology.Attachment{End: h.From, Segment: h.Segment}] = onPath
				s.marks[topology.Attachment{End: h.To, Segment: h.Segment}] = onPath
			}
		}
		count++
		if count == maxPathsMarked {
			s.pathLegend += fmt.Sprintf(" (the first %d)", count)
			break
		}
	}
	for _, l := range s.Links {
		if used[[2]topology.End{l.A, l.B}] || used[[2]topology.End{l.B, l.A}] {
			s.marks[l] = onPath
		}
	}
	return count > 0
}

// MarkFailure highlights what a topology after some faults lacks, and the routers that those separate from its largest part.
func (s *Scene) MarkFailure(after *topology.Topology) {
	connected := largestPart(s.Topology, nil)
	remaining := largestPart(after, connected)
	for id := range connected {
		if !remaining[id] {
			s.routers[id] = cutOff
		}
	}
	for _, c := range topology.Diff(s.Topology, after) {
		if c.New == nil {
			s.mark(c.Old, failed)
		}
	}
}

// largestPart returns the most routers that links connect. If among is not nil, only parts of that count.
func largestPart(t *topology.Topology, among map[lsa.RouterID]bool) (largest map[lsa.RouterID]bool) {
	neighbors := map[lsa.RouterID][]lsa.RouterID{}
	join := func(a, b lsa.RouterID) {
		neighbors[a] = append(neighbors[a], b)
		neighbors[b] = append(neighbors[b], a)
	}
	for _, l := range t.Links {
		join(l.A.RouterID, l.B.RouterID)
	}
	for i, a := range t.Attachments {
		if i > 0 && t.Attachments[i-1].Segment == a.Segment {
			join(t.Attachments[i-1].RouterID, a.RouterID)
		}
	}
	seen := map[lsa.RouterID]bool{}
	for _, r := range t.Routers {
		part := map[lsa.RouterID]bool{}
		for queue := []lsa.RouterID{r.ID}; len(queue) > 0; queue = queue[1:] {
			if id := queue[0]; !seen[id] {
				seen[id] = true
				part[id] = true
				queue = append(queue, neighbors[id]...)
			}
		}
		if len(part) > len(largest) && (among == nil || among[r.ID]) {
			largest = part
		}
	}
	return largest
}

func (s *Scene) mark(e topology.Element, m mark) {
	s.marks[e] = m
	if r, isRouter := e.(topology.Router); isRouter {
		s.routers[r.ID] = m
	}
}

// MarkChangesSince highlights the differences from an earlier topology, and adds what is gone to the picture.
func (s *Scene) MarkChangesSince(before *topology.Topology) {
	changes := topology.Diff(before, s.Topology)
	for _, c := range changes {
		switch {
		case c.Old == nil:
			s.mark(c.New, added)
		case c.New != nil:
			s.mark(c.New, changed)
			s.notes[c.New] = fmt.Sprint("was ", c.Old)
		default:
			s.mark(c.Old, removed)
			s.keep(c.Old)
		}
	}
	// A router that only enters or leaves an area has changed, and so has one whose prefixes differ.
	has := func(t *topology.Topology, id lsa.RouterID) bool {
		return slices.ContainsFunc(t.Routers, func(r topology.Router) bool { return r.ID == id })
	}
	touched := map[lsa.RouterID]bool{}
	for _, c := range changes {
		for _, e := range []topology.Element{c.Old, c.New} {
			if p, isPrefix := e.(topology.Prefix); isPrefix && isOwn(p) && p.Segment == (topology.Segment{}) {
				touched[p.RouterID] = true
			} else if r, isRouter := e.(topology.Router); isRouter {
				touched[r.ID] = true
			}
		}
	}
	for id := range touched {
		if has(before, id) && has(s.Topology, id) {
			s.routers[id] = changed
		}
	}
}

func (s *Scene) keep(e topology.Element) {
	switch e := e.(type) {
	case topology.Area:
		s.gone.Areas = append(s.gone.Areas, e)
	case topology.Router:
		s.gone.Routers = append(s.gone.Routers, e)
	case topology.Segment:
		s.gone.Segments = append(s.gone.Segments, e)
	case topology.Attachment:
		s.gone.Attachments = append(s.gone.Attachments, e)
	case topology.Link:
		s.gone.Links = append(s.gone.Links, e)
	case topology.Prefix:
		s.gone.Prefixes = append(s.gone.Prefixes, e)
	}
}

// describe returns an element's text, and what it was if it has changed.
func (s *Scene) describe(e topology.Element) string {
	if note := s.notes[e]; note != "" {
		return output.Printable(e.String() + "; " + note)
	}
	return output.Printable(e.String())
}
