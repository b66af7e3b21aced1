package main

import (
	"encoding/json"
	"io"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/draw"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/input"
	"github.com/ospfv3/ospfv3/spf/topology"
)

func graph(args []string, std streams) error {
	flags := newFlags()
	chosen, format := input.NewSelection(flags), flags.String("format", "svg", "")
	s, err := newScan(std, flags, args)
	if err != nil {
		return err
	}
	write, known := map[string]func(io.Writer, ospfv3.InstanceKey, *topology.Topology) error{"svg": draw.SVG, "dot": draw.DOT, "json": writeTopology}[*format]
	if !known {
		return usageErrorf("format %q is none of svg, dot and json", *format)
	}
	return s.WithNetworks(chosen, func(networks []input.Network) error {
		n := networks[0]
		if len(networks) > 1 {
			s.Warnf("this is instance %v, the first of %d; --instance-id picks another", n.Key, len(networks))
		}
		if chosen.Router != 0 {
			n.Topology = topology.New(n.DB, chosen.Router)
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
