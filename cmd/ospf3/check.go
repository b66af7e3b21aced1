package main

import (
	"fmt"
	"io"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/config"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
)

func check(args []string, stdout io.Writer) error {
	path, err := parseWithConfig(newFlags(), args)
	if err != nil {
		return err
	}
	s, err := config.Load(path)
	if err != nil {
		return err
	}
	return describeSettings(stdout, s)
}

// describeSettings shows what a file has come to mean, with its defaults.
func describeSettings(w io.Writer, s config.Settings) error {
	router, err := ospfv3.New(s.Router)
	if err != nil {
		return err
	}
	fmt.Fprintf(w, "The configuration of router %v is valid.\n\n", s.Router.RouterID)
	t := output.NewTable(w, "INSTANCE AREA INTERFACE TYPE COST PRIORITY HELLO DEAD RETRANSMIT PASSIVE")
	for _, in := range router.Snapshot().Instances {
		for _, i := range in.Interfaces {
			t.Row(in.Instance, i.AreaID, i.Name, i.Type, i.Cost, *i.Priority, i.HelloInterval, i.DeadInterval, i.RetransmitInterval, i.Passive)
		}
	}
	return t.Flush()
}
