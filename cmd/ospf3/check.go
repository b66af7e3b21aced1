package main

import (
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/config"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/iface"
)

func newCheckCommand() *cobra.Command {
	var path string
	cmd := &cobra.Command{
		Use:   "check -c FILE",
		Short: "Validate a configuration",
		Long: `Validate a configuration, and print it whole, with its defaults filled in and its secrets hidden.
What is valid and surely wrong is a warning on standard error.
It needs no privileges, and the interfaces need not exist.`,
		Example: "  ospf3 check -c /etc/ospf3/ospf3.yaml",
		RunE: func(cmd *cobra.Command, _ []string) error {
			s, err := config.Load(path)
			if err != nil {
				return err
			}
			err = describeSettings(cmd.OutOrStdout(), s)
			for _, warning := range s.Warnings { // last, where they are seen
				fmt.Fprintln(cmd.ErrOrStderr(), "ospf3: warning:", output.Printable(warning))
			}
			return err
		},
	}
	addConfigFlag(cmd, &path)
	return cmd
}

// describeSettings lists the interfaces, and then the whole configuration, both with their defaults filled in.
func describeSettings(w io.Writer, s config.Settings) error {
	router, err := ospfv3.New(s.Router)
	if err != nil {
		return err
	}
	fmt.Fprintf(w, "The configuration of router %v is valid.\n\n", s.Router.RouterID)
	t := output.NewTable(w, "INSTANCE AREA INTERFACE TYPE COST PRIORITY HELLO DEAD RETRANSMIT PASSIVE")
	whole := s.RouterWithDefaults()
	for n, in := range router.Snapshot().Instances {
		for _, i := range withPatterns(in.Interfaces, whole.Instances[n]) {
			kind, cost := i.Type.String(), fmt.Sprint(i.Cost)
			if i.AutoType { // which only the link decides
				kind = "auto"
			}
			if i.Cost == 0 && i.Type != iface.Virtual {
				cost = "auto"
			}
			t.Row(in.Instance, i.AreaID, i.Name, kind, cost, *i.Priority, i.HelloInterval, i.DeadInterval, i.RetransmitInterval, i.Passive)
		}
	}
	if err := t.Flush(); err != nil {
		return err
	}
	fmt.Fprintln(w)
	return s.WriteYAML(w)
}

// withPatterns adds what a router without links does not show: the patterns, and which costs follow a link's speed.
func withPatterns(interfaces []ospfv3.InterfaceStatus, configured ospfv3.Instance) []ospfv3.InterfaceStatus {
	for _, a := range configured.Areas {
		for _, i := range a.Interfaces {
			if i.Pattern {
				interfaces = append(interfaces, ospfv3.InterfaceStatus{Interface: i, AreaID: a.ID})
			} else if i.Cost == 0 {
				at := slices.IndexFunc(interfaces, func(s ospfv3.InterfaceStatus) bool { return s.Name == i.Name && s.AreaID == a.ID })
				interfaces[at].Cost = 0
			}
		}
	}
	return interfaces
}
