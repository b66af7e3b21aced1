package draw

import (
	"fmt"
	"io"
	"strings"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/spf/topology"
)

// DOT writes the topology of an instance for Graphviz.
func DOT(w io.Writer, instance ospfv3.InstanceKey, t *topology.Topology) error {
	quoted := func(lines []string) string {
		escape, parts := strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;"), make([]string, len(lines))
		for i, line := range lines {
			parts[i] = escape.Replace(line)
		}
		return `"` + strings.Join(parts, `\n`) + `"`
	}
	p := newPicture(t)
	fmt.Fprintf(w, "graph %q {\n", instance)
	for i, node := range p.nodes {
		shape := "box"
		if node.segment {
			shape = "ellipse"
		}
		fmt.Fprintf(w, "  n%d [shape=%s, label=%s, tooltip=%s, color=%q];\n", i, shape, quoted(node.label), quoted(node.details), node.color)
	}
	for _, e := range p.edges {
		fmt.Fprintf(w, "  n%d -- n%d [color=%q, taillabel=%d", e.ends[0], e.ends[1], e.color, e.costs[0])
		if !p.nodes[e.ends[1]].segment {
			fmt.Fprintf(w, ", headlabel=%d", e.costs[1])
		}
		if e.virtual {
			fmt.Fprint(w, ", style=dashed")
		}
		fmt.Fprintln(w, "];")
	}
	_, err := fmt.Fprintln(w, "}")
	return err
}
