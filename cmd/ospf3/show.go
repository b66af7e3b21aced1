package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/control"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/report"
)

func newShowCommand() *cobra.Command {
	var socket string
	var asJSON bool
	ask := func(cmd *cobra.Command, topic string) error {
		return control.Ask(cmd.Context(), socket, control.Request{Name: topic, JSON: asJSON}, cmd.OutOrStdout())
	}
	show := &cobra.Command{
		Use:   "show TOPIC",
		Short: "Ask a running router",
		Example: `  ospf3 show neighbors
  ospf3 show routes --json --control /run/ospf3/blue.sock`,
	}
	addControlFlag(show, &socket)
	addJSONFlag(show, &asJSON)

	var names []string
	for _, topic := range report.Topics() {
		names = append(names, topic.Name)
		show.AddCommand(&cobra.Command{
			Use:     topic.Name,
			Aliases: topic.Aliases,
			Short:   topic.Summary,
			Example: fmt.Sprintf("  ospf3 show %s\n  ospf3 show %[1]s --json --control /run/ospf3/blue.sock", topic.Name),

			Args:              noArgs,
			ValidArgsFunction: cobra.NoFileCompletions,
			RunE:              func(cmd *cobra.Command, _ []string) error { return ask(cmd, topic.Name) },
		})
	}
	// This runs for an unknown topic, and for one after "--", where cobra looks for no subcommand.
	show.RunE = func(_ *cobra.Command, args []string) error {
		topic, rest, err := show.Find(args)
		if err != nil || topic == show {
			return usageErrorf("show needs one of %s, not %q", strings.Join(names, ", "), strings.Join(args, " "))
		}
		if err := topic.ValidateArgs(rest); err != nil {
			return err
		}
		topic.SetContext(show.Context())
		return topic.RunE(topic, rest)
	}
	return show
}
