package main

import (
	"context"
	"net/url"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/control"
)

func newWatchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "watch",
		Short: "Follow a running router's neighbors, LSAs and routes",
		Long: `Print each change of an interface, a neighbor, an LSA or a route on a line, until interrupted.
The router never waits for the reader. One that falls behind gets a line that says how many events it has missed.`,
		Example: "  ospf3 watch\n  ospf3 watch --packets --json --control /run/ospf3/blue.sock",

		Args:              noArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	var socket string
	r := control.Request{Name: "watch", Args: url.Values{}}
	addControlFlag(cmd, &socket)
	addJSONFlag(cmd, &r.JSON)
	packets := cmd.Flags().Bool("packets", false, "also print every packet that is sent or received, decoded")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if *packets {
			r.Args.Set("packets", "true")
		}
		ctx, restoreSignals := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
		defer restoreSignals()
		context.AfterFunc(ctx, restoreSignals) // a second signal ends the process even while its output is blocked
		return control.Follow(ctx, socket, r, cmd.OutOrStdout())
	}
	return cmd
}
