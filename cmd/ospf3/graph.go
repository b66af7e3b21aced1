package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/draw"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/input"
	"github.com/ospfv3/ospfv3/lsdb/replay"
	"github.com/ospfv3/ospfv3/spf/topology"
)

func newGraphCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "graph INPUT",
		Short: "Draw the topology",
		Long:  "Draw the topology, or with --router the part that this router is connected to.\n" + inputHelp,
		Example: `  ospf3 graph capture.pcapng > network.svg
  ospf3 graph capture.pcapng --format dot --router 192.0.2.1 --instance-id 64
  ospf3 graph db.json --fail spine1 --path leaf1-leaf4
  ospf3 graph today.json --diff yesterday.json
  ospf3 graph capture.pcapng --at 03:13 --diff-at 03:10`,
		Args: oneInput,
	}
	var q graphQuery
	flags := cmd.Flags()
	selection := input.NewSelection(flags)
	flags.StringVar(&q.format, "format", "svg", "the output `FORMAT`: svg, dot or json")
	completeFlag(cmd, "format", "svg", "dot", "json")
	flags.StringVar(&q.path, "path", "", "highlight the shortest paths from one router to another: `FROM-TO`")
	addFailFlag(cmd, &q.faults, "highlight, with what it cuts off, the failure of")
	flags.StringVar(&q.earlier, "diff", "", "highlight what has changed since this other `INPUT`")
	input.MomentFlag(flags, &q.earlierAt, "diff-at", "highlight what has changed since this")
	cmd.RunE = func(cmd *cobra.Command, args []string) error { return graph(cmd, args[0], selection, q) }
	return cmd
}

// A graphQuery holds the flags of graph.
type graphQuery struct {
	format    string
	path      string
	faults    []string
	earlier   string
	earlierAt replay.Moment
}

func graph(cmd *cobra.Command, name string, selection *input.Selection, q graphQuery) error {
	write, known := map[string]func(io.Writer, ospfv3.InstanceKey, *draw.Scene) error{"svg": draw.SVG, "dot": draw.DOT, "json": writeTopology}[q.format]
	compares := q.earlier != "" || !q.earlierAt.IsZero()
	switch {
	case !known:
		return usageErrorf("format %q is none of svg, dot and json", q.format)
	case q.format == "json" && (compares || q.path != "" || q.faults != nil):
		return usageErrorf("only svg and dot can highlight")
	case compares && q.faults != nil:
		return usageErrorf("--fail does not go with --diff or --diff-at")
	case compares && name == "-" && cmp.Or(q.earlier, name) == "-":
		return usageErrorf("standard input cannot be read twice")
	}
	show := func(s *input.Scan, before, n input.Network) error {
		if selection.Router != 0 {
			n.Topology = topology.New(n.DB, selection.Router)
		}
		scene := draw.NewScene(n.Topology)
		if compares {
			scene.MarkChangesSince(topology.New(before.DB, cmp.Or(selection.Router, before.Owner)))
		}
		if err := q.highlight(scene, n); err != nil {
			return err
		}
		return write(s.Out, n.Key, scene)
	}
	s := newScan(cmd, name)
	if !compares {
		return s.WithNetwork(selection, func(n input.Network) error { return show(s, n, n) })
	}
	earlier := *selection
	earlier.At = q.earlierAt
	return withBoth(newScan(cmd, cmp.Or(q.earlier, name)), &earlier, s, selection, show)
}

// highlight marks the failures, and the paths that remain after them.
func (q graphQuery) highlight(scene *draw.Scene, n input.Network) error {
	remaining, err := whatIf(n, q.faults)
	if err != nil {
		return err
	}
	if q.faults != nil {
		scene.MarkFailure(remaining)
	}
	if q.path == "" {
		return nil
	}
	from, to, err := n.Pair(q.path)
	if err != nil {
		return err
	}
	paths, err := remaining.Paths(from, to)
	if err != nil {
		return err
	}
	if !scene.MarkPaths(paths, fmt.Sprintf("from %s to %s", n.Label(from), n.Label(to))) {
		return fmt.Errorf("no path leads from %s to %s", n.Label(from), n.Label(to))
	}
	return nil
}

func writeTopology(w io.Writer, instance ospfv3.InstanceKey, scene *draw.Scene) error {
	return json.NewEncoder(w).Encode(struct {
		ospfv3.InstanceKey
		*topology.Topology
	}{instance, scene.Topology})
}
