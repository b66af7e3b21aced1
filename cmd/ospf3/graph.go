package main

import (
	"encoding/json"
	"io"

	"github.com/spf13/cobra"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/draw"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/input"
	"github.com/ospfv3/ospfv3/spf/topology"
)

func newGraphCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "graph CAPTURE",
		Short: "Draw the topology in a capture",
		Long: `Draw the topology at the end of a capture, or with --router the part that this router is connected to.
CAPTURE is a pcap or pcapng file, a saved "ospf3 show database --json", or - for standard input.`,
		Example: `  ospf3 graph capture.pcapng > network.svg
  ospf3 graph capture.pcapng --format dot --router 192.0.2.1 --instance-id 64`,
		Args: oneInput,
	}
	selection := input.NewSelection(cmd.Flags())
	format := cmd.Flags().String("format", "svg", "the output `FORMAT`: svg, dot or json")
	completeFlag(cmd, "format", "svg", "dot", "json")
	cmd.RunE = func(cmd *cobra.Command, args []string) error { return graph(newScan(cmd, args[0]), selection, *format) }
	return cmd
}

func graph(s *input.Scan, selection *input.Selection, format string) error {
	var write func(io.Writer, ospfv3.InstanceKey, *topology.Topology) error
	switch format {
	case "svg":
		write = draw.SVG
	case "dot":
		write = draw.DOT
	case "json":
		write = writeTopology
	default:
		return usageErrorf("format %q is none of svg, dot and json", format)
	}
	return s.WithNetworks(selection, func(networks []input.Network) error {
		n := networks[0]
		if len(networks) > 1 {
			s.Warnf("this is instance %v, the first of %d; --instance-id picks another", n.Key, len(networks))
		}
		if selection.Router != 0 {
			n.Topology = topology.New(n.DB, selection.Router)
		}
		return write(s.Out, n.Key, n.Topology)
	})
}

func writeTopology(w io.Writer, instance ospfv3.InstanceKey, t *topology.Topology) error {
	return json.NewEncoder(w).Encode(struct {
		ospfv3.InstanceKey
		*topology.Topology
	}{instance, t})
}
