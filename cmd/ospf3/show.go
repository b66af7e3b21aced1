package main

import (
	"context"
	"io"

	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/control"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/report"
)

func show(ctx context.Context, args []string, stdout io.Writer) error {
	flags := newFlags()
	path, asJSON := flags.String("control", control.DefaultPath, ""), flags.Bool("json", false, "")
	if err := parse(flags, args, 1); err != nil {
		return err
	}
	topic, format := flags.Arg(0), "text"
	if _, ok := report.Find(topic); !ok {
		return usageErrorf("show needs one of neighbors, interfaces, database, routes and counters, not %q", topic)
	}
	if *asJSON {
		format = "json"
	}
	return control.Ask(ctx, *path, topic, format, stdout)
}
