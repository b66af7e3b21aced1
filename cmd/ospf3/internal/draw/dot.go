package draw

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/ospfv3/ospfv3"
)

// DOT writes the topology of an instance for Graphviz.
func DOT(w io.Writer, instance ospfv3.InstanceKey, s *Scene) error {
	quoted := func(lines []string) string {
		escape, parts := strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;"), make([]string, len(lines))
		for i, line := range lines {
			parts[i] = escape.Replace(line)
		}
		return `"` + strings.Join(parts, `\n`) + `"`
	}
	p := newPicture(s)
	rows := p.asFabric()
	fmt.Fprintf(w, "graph %q {\n", instance)
	for i, node := range p.nodes {
		shape := "box"
		if node.segment {
			shape = "ellipse"
		}
		fmt.Fprintf(w, "  n%d [shape=%s, label=%s, tooltip=%s, color=%q", i, shape, quoted(node.label), quoted(node.details), node.color)
		if node.mark != unmarked {
			fmt.Fprintf(w, ", style=filled, fillcolor=%q", markStyles[node.mark].color)
		}
		fmt.Fprintln(w, "];")
	}
	if rows != nil {
		fmt.Fprintln(w, "  ranksep=1.5;")
	}
	for tier, row := range rows {
		rank := "same"
		if tier == 0 {
			rank = "min"
		} else if tier == len(rows)-1 {
			rank = "max"
		}
		fmt.Fprintf(w, "  {rank=%s;", rank)
		for _, i := range row {
			fmt.Fprintf(w, " n%d;", i)
		}
		fmt.Fprintln(w, "}")
	}
	for _, e := range p.edges {
		fmt.Fprintf(w, "  n%d -- n%d [color=%q, taillabel=%d", e.ends[0], e.ends[1], cmp.Or(markStyles[e.mark].ink, e.color), e.costs[0])
		if !p.nodes[e.ends[1]].segment {
			fmt.Fprintf(w, ", headlabel=%d", e.costs[1])
		}
		if markStyles[e.mark].gone {
			fmt.Fprint(w, ", style=dotted")
		} else if e.virtual {
			fmt.Fprint(w, ", style=dashed")
		}
		if e.mark != unmarked {
			fmt.Fprint(w, ", penwidth=4")
		}
		fmt.Fprintln(w, "];")
	}
	_, err := fmt.Fprintln(w, "}")
	return err
}
