package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/spf/topology"
)

func graph(args []string, std streams) error {
	flags := newFlags()
	chosen, format := newSelection(flags), flags.String("format", "svg", "")
	s, err := newScan(std, flags, args)
	if err != nil {
		return err
	}
	write, known := map[string]func(io.Writer, network) error{"svg": writeSVG, "dot": writeDOT, "json": writeTopology}[*format]
	if !known {
		return usageErrorf("format %q is none of svg, dot and json", *format)
	}
	return s.withNetworks(chosen, func(networks []network) error {
		n := networks[0]
		if len(networks) > 1 {
			s.warnf("this is instance %v, the first of %d; --instance-id picks another", n.key, len(networks))
		}
		if chosen.router != 0 {
			n.Topology = topology.New(n.db, chosen.router)
		}
		return write(s.out, n)
	})
}

func writeTopology(w io.Writer, n network) error {
	return json.NewEncoder(w).Encode(struct {
		ospfv3.InstanceKey
		*topology.Topology
	}{n.key, n.Topology})
}

func writeDOT(w io.Writer, n network) error {
	quoted := func(lines []string) string {
		escape, parts := strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;"), make([]string, len(lines))
		for i, line := range lines {
			parts[i] = escape.Replace(line)
		}
		return `"` + strings.Join(parts, `\n`) + `"`
	}
	p := newPicture(n.Topology)
	fmt.Fprintf(w, "graph %q {\n", n.key)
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
