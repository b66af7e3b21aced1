package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/config"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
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
	for _, in := range router.Snapshot().Instances {
		for _, i := range in.Interfaces {
			kind := i.Type.String()
			if i.AutoType { // which only the link decides
				kind = "auto"
			}
			t.Row(in.Instance, i.AreaID, i.Name, kind, i.Cost, *i.Priority, i.HelloInterval, i.DeadInterval, i.RetransmitInterval, i.Passive)
		}
	}
	if err := t.Flush(); err != nil {
		return err
	}
	fmt.Fprintln(w)
	return s.WriteYAML(w)
}
