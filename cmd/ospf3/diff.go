package main

import (
	"fmt"
	"net/netip"
	"reflect"
	"slices"

	"github.com/spf13/cobra"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/input"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/lsdb/replay"
	"github.com/ospfv3/ospfv3/spf"
	"github.com/ospfv3/ospfv3/spf/topology"
)

func newDiffCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "diff INPUT INPUT",
		Short: "Print what differs between two topologies, or a router's tables in them",
		Long:  "Print what turns the first topology into the second, or with --router the routes that differ.\n" + inputHelp,
		Example: `  ospf3 diff monday.json tuesday.json
  ospf3 diff capture.pcapng capture.pcapng --at 03:10 --at 03:13 --router core-1
  ospf3 diff before.pcapng after.pcapng --instance-id 64 --json`,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) < 2 {
				return usageErrorf("two inputs are required")
			}
			if args[0] == "-" && args[1] == "-" {
				return usageErrorf("only one input can be standard input")
			}
			return noArgs(cmd, args[2:])
		},
	}
	selection := input.NewInstanceSelection(cmd.Flags())
	selection.AddRouterFlag("compare the tables of this `ROUTER`, by Router ID or hostname")
	var moments []replay.Moment
	cmd.Flags().Func("at", "use the captures as they were at this `TIME`; given twice, one for each; \"end\" is an input as it is", func(text string) error {
		var m replay.Moment
		var err error
		if text != "end" {
			m, err = replay.ParseMoment(text)
		}
		moments = append(moments, m)
		return err
	})
	var asJSON bool
	addJSONFlag(cmd, &asJSON)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(moments) > 2 {
			return usageErrorf("--at can be given once or twice")
		}
		first, second := *selection, *selection
		if len(moments) > 0 {
			first.At = moments[0]
			second.At = moments[len(moments)-1]
		}
		return withBoth(newScan(cmd, args[0]), &first, newScan(cmd, args[1]), &second, func(s *input.Scan, before, after input.Network) error {
			if selection.HasRouter() {
				return diffTables(s, before, after, first, second, asJSON)
			}
			return diffTopologies(s, after.Key, topology.Diff(before.Topology, after.Topology), asJSON)
		})
	}
	return cmd
}

// withBoth calls use with a network of the second input, and the same instance of the first. It writes to s.
func withBoth(first *input.Scan, a *input.Selection, second *input.Scan, b *input.Selection, use func(s *input.Scan, before, after input.Network) error) error {
	return first.WithNetworks(a, func(earlier []input.Network) error {
		return second.WithNetwork(b, func(after input.Network) error {
			at := slices.IndexFunc(earlier, func(n input.Network) bool { return n.Key == after.Key })
			if at < 0 && earlier[0].Key.Family != after.Key.Family {
				return fmt.Errorf("%s has no instance %v, as %s does", first.Name, after.Key, second.Name)
			}
			return use(second, earlier[max(at, 0)], after)
		})
	})
}

type changeJSON struct {
	ospfv3.InstanceKey
	Change string           `json:"change"`
	Kind   string           `json:"kind"`
	Old    topology.Element `json:"old,omitempty"`
	New    topology.Element `json:"new,omitempty"`
}

func diffTopologies(s *input.Scan, instance ospfv3.InstanceKey, changes []topology.Change, asJSON bool) error {
	if !asJSON {
		for _, c := range changes {
			fmt.Fprintln(s.Out, output.Printable(c.String()))
		}
		return nil
	}
	array := output.NewArray[changeJSON](s.Out)
	for _, c := range changes {
		switch {
		case c.Old == nil:
			array.Add(changeJSON{instance, "added", topology.KindOf(c.New), nil, c.New})
		case c.New == nil:
			array.Add(changeJSON{instance, "removed", topology.KindOf(c.Old), c.Old, nil})
		default:
			array.Add(changeJSON{instance, "changed", topology.KindOf(c.New), c.Old, c.New})
		}
	}
	return array.End("")
}

func diffTables(s *input.Scan, before, after input.Network, first, second input.Selection, asJSON bool) error {
	old, err := s.ViewOf(before, first.Router).Routes(first.Router)
	if err != nil {
		return err
	}
	now, err := s.ViewOf(after, second.Router).Routes(second.Router)
	if err != nil {
		return err
	}
	changes := slices.DeleteFunc(topology.DiffRoutes(old, now), differsOnlyInLinkLSAs)
	return printChanges(s, after.Key, changes, "PREFIX FIRST SECOND", asJSON)
}

// differsOnlyInLinkLSAs reports whether one input merely lacks the Link-LSAs that give a route's next hops.
func differsOnlyInLinkLSAs(c topology.RouteChange) bool {
	a, b := c.Old, c.New
	a.NextHops = slices.Clone(a.NextHops)
	b.NextHops = slices.Clone(b.NextHops)
	if a.Attached && b.Attached && (len(a.NextHops) == 0 || len(b.NextHops) == 0) {
		a.NextHops = b.NextHops
	}
	for i := range min(len(a.NextHops), len(b.NextHops)) {
		if hops := [...]*spf.NextHop{&a.NextHops[i], &b.NextHops[i]}; !hops[0].Addr.IsValid() || !hops[1].Addr.IsValid() {
			hops[0].Addr = netip.Addr{}
			hops[1].Addr = netip.Addr{}
		}
	}
	a.AdvRouter = b.AdvRouter
	a.Local = b.Local
	return reflect.DeepEqual(a, b)
}
